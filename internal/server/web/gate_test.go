package web

import (
	"bytes"
	"context"
	"crypto/tls"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"cptgw/internal/server/webfile"
)

func (s site) overTLS(security *tls.Config) site {
	transport := &http.Transport{DisableKeepAlives: true, ForceAttemptHTTP2: true, TLSClientConfig: security}
	return site{strings.Replace(s.url, "http:", "https:", 1), &http.Client{Transport: transport}}
}

func (s site) expectClosed(t *testing.T, why string) {
	t.Helper()
	for _, route := range everyRoute {
		if got := s.ask(t, route, loginAs("alice")); got.code != http.StatusServiceUnavailable || got.body != ClosedAnswer+"\n" {
			t.Errorf("%s, %s: status %d: %s", why, route, got.code, got.body)
		}
	}
}

func TestFaultyFileAtTheStartClosesThePageUntilItIsMended(t *testing.T) {
	folder := t.TempDir()
	pool, file := makeCertificate(t, folder), filepath.Join(folder, "web.yml")
	s := serve(t, obedient(Config{WebConfigFile: file}))
	s.expectClosed(t, "missing")
	for _, content := range []string{"", "basic_auth_users:\n", "basic_auth_users: {alice: plain}"} {
		writeFile(t, folder, "web.yml", []byte(content))
		s.expectClosed(t, content)
	}
	writeFile(t, folder, "web.yml", []byte(tlsLines+userLines(t, "alice")))
	s.ask(t, "GET /", loginAs("alice")).expect(t, http.StatusBadRequest)
	s = s.overTLS(&tls.Config{RootCAs: pool})
	s.ask(t, "GET /").expect(t, http.StatusUnauthorized)
	s.ask(t, "GET /", loginAs("alice")).expect(t, http.StatusOK)
}

func TestRunningGatewayGivesUpNoProtection(t *testing.T) {
	folder := t.TempDir()
	pool, users := makeCertificate(t, folder), userLines(t, "alice")
	put := func(content string) string { return writeFile(t, folder, "web.yml", []byte(content)) }
	s := serve(t, obedient(Config{WebConfigFile: put(tlsLines + users)})).overTLS(&tls.Config{RootCAs: pool})
	for why, content := range map[string]string{"empty": "", "no users": tlsLines, "no TLS": users} {
		put(content)
		s.expectClosed(t, why)
		put(tlsLines + users)
		s.ask(t, "GET /", loginAs("alice")).expect(t, http.StatusOK)
	}
	check(t, os.Remove(filepath.Join(folder, "key.pem")))
	s.expectClosed(t, "no key")
	s.overTLS(&tls.Config{RootCAs: makeCertificate(t, folder)}).ask(t, "GET /", loginAs("alice")).expect(t, http.StatusOK)
}

func TestChangesApplyToAConnectionThatIsOpen(t *testing.T) {
	folder := t.TempDir()
	makeCertificate(t, folder)
	put := func(content string) string { return writeFile(t, folder, "web.yml", []byte(content)) }
	s := serve(t, Config{WebConfigFile: put(userLines(t, "alice", "bob"))})
	s.client.Transport = &http.Transport{}
	defer s.client.CloseIdleConnections()
	s.ask(t, "GET /", loginAs("alice")).expect(t, http.StatusOK)
	s.ask(t, "GET /", loginAs("bob")).expect(t, http.StatusOK)

	put(strings.Replace(userLines(t, "alice"), "alice", "bob", 1)) // Alice leaves, and Bob gets her password
	s.ask(t, "GET /", loginAs("alice")).expect(t, http.StatusUnauthorized)
	s.ask(t, "GET /", loginAs("bob")).expect(t, http.StatusUnauthorized)
	s.ask(t, "GET /", loginWith("bob", "alice's")).expect(t, http.StatusOK)

	put(tlsLines + userLines(t, "bob"))
	s.ask(t, "GET /", loginAs("bob")).expect(t, http.StatusBadRequest, "https://")
}

func TestOtherKeysOfTheToolkitApply(t *testing.T) {
	folder := t.TempDir()
	security := &tls.Config{RootCAs: makeCertificate(t, folder)}
	put := func(content string) string { return writeFile(t, folder, "web.yml", []byte(content)) }
	s := serve(t, Config{WebConfigFile: put(tlsLines)}).overTLS(security)
	protocol := func() string {
		response, err := s.client.Get(s.url)
		if err != nil {
			return "none"
		}
		defer response.Body.Close()
		return response.Proto
	}
	for content, want := range map[string]string{
		tlsLines: "HTTP/2.0",
		tlsLines + "http_server_config: {http2: no}":                                   "HTTP/1.1",
		strings.Replace(tlsLines, "{", "{client_auth_type: RequireAnyClientCert, ", 1): "none",
	} {
		put(content)
		if got := protocol(); got != want {
			t.Errorf("%s: got %s, want %s", content, got, want)
		}
	}
	put(tlsLines + "rate_limit: {interval: 1h, burst: 1}")
	s.ask(t, "GET /").expect(t, http.StatusOK)
	s.ask(t, "GET /").expect(t, http.StatusTooManyRequests)
	put(tlsLines)
	s.ask(t, "GET /").expect(t, http.StatusOK)
}

func TestAnotherSitesHostIsRefused(t *testing.T) {
	s := serve(t, obedient(Config{}))
	for _, route := range everyRoute {
		s.ask(t, route, "Host: other.example:9818").expect(t, http.StatusForbidden, "set a password")
	}
	for _, host := range []string{"gateway.local.example", "localhost.other.example", "127.0.0.1.other.example", "other.notlocal", "other.example."} {
		s.ask(t, "GET /", "Host: "+host).expect(t, http.StatusForbidden)
	}
	computer, err := os.Hostname()
	check(t, err)
	for _, host := range []string{
		"127.0.0.1:9818", "[::1]:1", "[::1]", "192.0.2.5", "LocalHost.:1", "line1.localhost", "host.docker.internal:9818", computer,
		"cptgw:9818", "gateway.plant.local", "cptgw.default.svc.cluster.local", "gateway.lan",
	} {
		s.ask(t, "GET /", "Host: "+host).expect(t, http.StatusOK)
	}

	folder := t.TempDir()
	s = serve(t, Config{WebConfigFile: writeFile(t, folder, "users.yml", []byte(userLines(t, "alice")))})
	s.ask(t, "GET /", "Host: proxy.example", loginAs("alice")).expect(t, http.StatusOK)

	security := &tls.Config{RootCAs: makeCertificate(t, folder)}
	s = serve(t, Config{WebConfigFile: writeFile(t, folder, "tls.yml", []byte(tlsLines))}).overTLS(security)
	s.ask(t, "GET /", "Host: gateway.example").expect(t, http.StatusOK)
	s.ask(t, "GET /", "Host: other.example").expect(t, http.StatusForbidden)
}

// statusOverTheNetwork passes a request through a gate as if it had reached the gateway at 192.0.2.5. It dials nothing.
func statusOverTheNetwork(t *testing.T, config Config, from, target string, headers ...string) int {
	ctx := context.WithValue(t.Context(), http.LocalAddrContextKey, &net.TCPAddr{IP: net.ParseIP("192.0.2.5")})
	request, w := httptest.NewRequestWithContext(ctx, http.MethodGet, target, nil), httptest.NewRecorder()
	request.RemoteAddr = from + ":50000"
	request.SetBasicAuth("alice", "alice's")
	for _, name := range headers {
		request.Header.Set(name, "")
	}
	newGate(config.withDefaults(), onEveryNetwork).guard(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {})).ServeHTTP(w, request)
	return w.Code
}

func TestAnotherSitesHostIsRefusedOnANetworkToo(t *testing.T) {
	for host, want := range map[string]int{"other.example": http.StatusForbidden, "gateway.example": http.StatusOK, "192.0.2.5": http.StatusOK} {
		if got := statusOverTheNetwork(t, Config{Listen: "gateway.example:9818"}, "192.0.2.9", "http://"+host+":9818/metrics", "Accept-Language"); got != want {
			t.Errorf("a browser, as %s: status %d, want %d", host, got, want)
		}
	}
	if got := statusOverTheNetwork(t, Config{}, "192.0.2.9", "http://other.example:9818/metrics"); got != http.StatusOK {
		t.Errorf("Prometheus got the status %d", got)
	}
}

func TestAnotherComputerNeedsALoginToDownloadTheConfiguration(t *testing.T) {
	secured := Config{WebConfigFile: writeFile(t, t.TempDir(), "web.yml", []byte(userLines(t, "alice")))}
	for _, c := range []struct {
		config     Config
		from, path string
		want       int
	}{
		{Config{}, "192.0.2.9", "/api/v1/config", http.StatusForbidden},
		{Config{}, "192.0.2.9", "/api/v1/%63onfig?revision=1", http.StatusForbidden},
		{Config{}, "192.0.2.9", "/api/v1/status", http.StatusOK},
		{Config{}, "192.0.2.5", "/api/v1/config", http.StatusOK},
		{Config{}, "127.0.0.1", "/api/v1/config", http.StatusOK},
		{secured, "192.0.2.9", "/api/v1/config", http.StatusOK},
	} {
		if got := statusOverTheNetwork(t, c.config, c.from, "http://192.0.2.5:9818"+c.path); got != c.want {
			t.Errorf("%s from %s: status %d, want %d", c.path, c.from, got, c.want)
		}
	}
}

func TestEachTroubleIsLoggedOnceWithNoVisitor(t *testing.T) {
	folder, users := t.TempDir(), userLines(t, "alice")
	synctest.Test(t, func(t *testing.T) {
		var log bytes.Buffer
		config := Config{Editors: []string{"alice", "Bob"}, Logger: slog.New(slog.NewTextHandler(&log, nil))}
		expectOnce := func(parts ...string) {
			t.Helper()
			for _, part := range parts {
				if strings.Count(log.String(), part) != 1 || strings.Count(log.String(), "\n") != len(parts) {
					t.Errorf("want %d lines, with %q once:\n%s", len(parts), part, &log)
				}
			}
			log.Reset()
		}
		newGate(config, onEveryNetwork).current()
		expectOnce("nobody can edit: editing needs a login", "nobody can edit: editing needs TLS")

		config.WebConfigFile = filepath.Join(folder, "web.yml")
		g := newGate(config, onLoopback)
		leaveWith := func(content string) {
			writeFile(t, folder, "web.yml", []byte(content))
			ctx, cancel := context.WithTimeout(t.Context(), 10*time.Second)
			defer cancel()
			g.watch(ctx)
		}
		leaveWith(users)
		expectOnce(`the editor \"Bob\" has no password`)
		leaveWith("")
		expectOnce("the file is empty")
		leaveWith(users)
		expectOnce("served again")
	})
}

func BenchmarkGate(b *testing.B) {
	file := filepath.Join(b.TempDir(), "web.yml")
	_, _, err := webfile.SetCertificate(file, "", nil, 1)
	check(b, err)
	g := newGate(Config{WebConfigFile: file}.withDefaults(), onLoopback)
	for b.Loop() {
		check(b, g.current().fault)
	}
}
