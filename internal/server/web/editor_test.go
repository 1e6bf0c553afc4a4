package web

import (
	"crypto/tls"
	"encoding/base64"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"golang.org/x/crypto/bcrypt"
)

const tlsLines = "tls_server_config: {cert_file: cert.pem, key_file: key.pem}\n"

var (
	onLoopback     = &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)}
	onEveryNetwork = &net.TCPAddr{IP: net.IPv6unspecified}
)

// userLines gives each user the password that loginAs sends.
func userLines(t *testing.T, users ...string) string {
	t.Helper()
	lines := "basic_auth_users:\n"
	for _, user := range users {
		hash, err := bcrypt.GenerateFromPassword([]byte(user+"'s"), bcrypt.MinCost)
		check(t, err)
		lines += fmt.Sprintf("  %s: '%s'\n", user, hash)
	}
	return lines
}

func loginAs(user string) string { return loginWith(user, user+"'s") }

func loginWith(user, password string) string {
	return "Authorization: Basic " + base64.StdEncoding.EncodeToString([]byte(user+":"+password))
}

func TestWhoMayEdit(t *testing.T) {
	folder := t.TempDir()
	makeCertificate(t, folder)
	users := userLines(t, "alice", "carol")
	alice, editors := loginAs("alice"), []string{"alice", "bob"}
	for name, test := range map[string]struct {
		file          string
		editors       []string
		listener      net.Addr
		headers       []string
		user, refusal string
	}{
		"a script":            {users, editors, onLoopback, []string{alice}, "alice", ""},
		"a DNS name with TLS": {users + tlsLines, editors, onEveryNetwork, []string{alice, "Origin: https://gateway.example", "Sec-Fetch-Site: same-origin"}, "alice", ""},
		"a proxy with TLS":    {users, editors, onLoopback, []string{alice, "Origin: https://proxy.example", "Sec-Fetch-Site: same-origin"}, "alice", ""},
		"a proxy with Host":   {users, editors, onLoopback, []string{alice, "Origin: http://gateway.example"}, "alice", ""},

		"switched off":        {users, nil, onLoopback, []string{alice}, "alice", "--web.enable-edit"},
		"no file":             {"", editors, onLoopback, []string{alice}, "", "needs a login"},
		"no users":            {tlsLines, editors, onLoopback, []string{alice}, "", "needs a login"},
		"an empty name":       {"", []string{""}, onLoopback, nil, "", "needs a login"},
		"no TLS":              {users, editors, onEveryNetwork, []string{alice, "X-Forwarded-Proto: https"}, "alice", "needs TLS"},
		"one who only looks":  {users, editors, onLoopback, []string{loginAs("carol")}, "carol", `"carol" may only look`},
		"another site":        {users, editors, onLoopback, []string{alice, "Origin: https://other.example", "Sec-Fetch-Site: cross-site"}, "alice", "another site"},
		"another port":        {users, editors, onLoopback, []string{alice, "Sec-Fetch-Site: same-site"}, "alice", "another site"},
		"the same over HTTP":  {users, editors, onLoopback, []string{alice, "Origin: http://gateway.example:1"}, "alice", "another site"},
		"a frame's null site": {users, editors, onLoopback, []string{alice, "Origin: null"}, "alice", "another site"},
	} {
		config := Config{Listen: "gateway.example:80", Editors: test.editors}.withDefaults()
		if test.file != "" {
			config.WebConfigFile = writeFile(t, folder, "web.yml", []byte(test.file))
		}
		for _, method := range []string{http.MethodGet, http.MethodPost, http.MethodPut} {
			request := httptest.NewRequest(method, "http://gateway.example/", nil)
			if strings.Contains(test.file, tlsLines) {
				request.TLS = &tls.ConnectionState{}
			}
			for _, header := range test.headers {
				key, value, _ := strings.Cut(header, ": ")
				request.Header.Set(key, value)
			}
			user, refusal := "not asked", error(nil)
			newGate(config, test.listener).guard(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
				user, refusal = (&api{config: config}).editorOf(r)
			})).ServeHTTP(httptest.NewRecorder(), request)
			if user != test.user || (refusal == nil) != (test.refusal == "") || !strings.Contains(fmt.Sprint(refusal), test.refusal) {
				t.Errorf("%s, %s: got %q and %v; want %q and %q", name, method, user, refusal, test.user, test.refusal)
			}
		}
	}
}
