package webfile

import (
	"bytes"
	"encoding/pem"
	"maps"
	"net/http/httptest"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"cptgw/internal/server/credentials"
	"cptgw/tools/testkit"
)

// These have the form of a hash, and no password is known for them.
var hashA, hashB = "$2a$04$" + strings.Repeat("a", 53), "$2a$04$" + strings.Repeat("b", 53)

var hashes = strings.NewReplacer("HASH_A", hashA, "HASH_B", hashB)

func put(t *testing.T, path, content string) string {
	t.Helper()
	if err := os.WriteFile(path, []byte(hashes.Replace(content)), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func newFile(t *testing.T, content string) string {
	t.Helper()
	return put(t, filepath.Join(t.TempDir(), "web.yml"), content)
}

// beside returns the content of every file in the folder of path.
func beside(path string) map[string]string {
	files, folder := map[string]string{}, filepath.Dir(path)
	for _, entry := range testkit.Must(os.ReadDir(folder)) {
		files[entry.Name()] = string(testkit.Must(os.ReadFile(filepath.Join(folder, entry.Name()))))
	}
	return files
}

func wantMode(t *testing.T, path string, want os.FileMode) {
	t.Helper()
	if got := testkit.Must(os.Stat(path)).Mode().Perm(); got != want && runtime.GOOS != "windows" {
		t.Errorf("%s has the mode %o, want %o", path, got, want)
	}
}

func wantError(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got %v, want %q", err, want)
	}
}

func TestFaultyFiles(t *testing.T) {
	for content, want := range map[string]string{
		"":                         "is empty",
		"\xEF\xBB\xBF\r\n":         "is empty",
		"\xFF\xFE":                 "is empty",
		"# to do\n":                "is empty",
		"---\n":                    "is empty",
		"{}":                       "is empty",
		"\x00\x00\x00\x00":         "not UTF-8",
		"basic_auth":               "line 1: expected a key",
		"basic_auth_users:\n":      "line 1: basic_auth_users names no user",
		"tls_server_config:\n":     "line 1: tls_server_config names no certificate",
		"http_server_config:\n":    "line 1: the file ends",
		"basic_auth_user: {}":      "line 1: the key basic_auth_user does not belong",
		"basic_auth_users: sesame": "line 1: this is the wrong kind of value",

		"basic_auth_users:\n\ta: HASH_A":                                    "line 2: YAML cannot read this line; indent with spaces",
		"basic_auth_users: {a: sesame}":                                     `the password of "a"`,
		"basic_auth_users: {a: " + hashA[:59] + "}":                         `the password of "a"`,
		"basic_auth_users:\n  a: HASH_A\nbasic_auth_users: sesame":          `line 3: "basic_auth_users" stands at line 1 too`,
		"http_server_config: {headers: {X-Frame-Options: all}}":             "use deny or sameorigin",
		"basic_auth_users:\n  a: HASH_A\n  a: HASH_B":                       `line 3: "a" stands at line 2 too`,
		"rate_limit: {burst: 1}\n---\nbasic_auth_users: {a: HASH_A}":        "line 2: what follows --- would be ignored",
		"rate_limit: {burst: 1}\nbasic_auth_users:\n  # a: HASH_A":          "names no user",
		"tls_server_config: {cert_file: cert.pem, key_file: key.pem}":       "failed to read cert_file",
		"http_server_config: {headers: {Access-Control-Allow-Origin: '*'}}": "cannot be set",
	} {
		_, err := Load(newFile(t, content))
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "sesame") {
			t.Errorf("%q: got %v, want %q and no password", content, err, want)
		}
	}
	_, err := Load(t.TempDir())
	wantError(t, err, "a folder")
}

func TestUsersThatWereAppendedAreMerged(t *testing.T) {
	path := newFile(t, "basic_auth_users:\n  al: HASH_A # days\nrate_limit: {burst: 1}\nbasic_auth_users:\n  bob: HASH_A\n\nbasic_auth_users:\n  al: HASH_B\n")
	if got, err := Load(path); err != nil || !maps.Equal(got.Hashes, map[string]string{"al": hashB, "bob": hashA}) || got.RateLimit.Burst != 1 {
		t.Errorf("got %+v and %v", got, err)
	}
	testkit.Must(RemoveUser(path, "bob"))
	if got, want := beside(path)["web.yml"], "basic_auth_users:\n  al: \"HASH_B\" # days\nrate_limit: {burst: 1}\n"; got != hashes.Replace(want) {
		t.Errorf("the file is:\n%s", got)
	}
}

func TestSetPasswordKeepsTheRest(t *testing.T) {
	const added = "basic_auth_users:\n  \"bob\": \"HASH_B\"\n"
	for before, after := range map[string]string{
		"":                                 added,
		"# Line 1\n":                       "# Line 1\n\n" + added,
		"basic_auth_users:\n":              added,
		"basic_auth_users: # all shifts\n": "basic_auth_users: # all shifts\n  \"bob\": \"HASH_B\"\n",
		"basic_auth_users:\n  bob: plain # days\n":                             "basic_auth_users:\n  bob: \"HASH_B\" # days\n",
		"# Top\nrate_limit: {burst: 5, interval: 1s} # HMI\n":                  "# Top\nrate_limit: {burst: 5, interval: 1s} # HMI\n" + added,
		"\xEF\xBB\xBFbasic_auth_users:\r\n  # F\xFCller\r\n  al: 'HASH_A'\r\n": "basic_auth_users:\r\n  # Füller\r\n  al: 'HASH_A'\r\n  \"bob\": \"HASH_B\"\r\n",
	} {
		path := newFile(t, before)
		if err := os.Chmod(path, 0o640); err != nil {
			t.Fatal(err)
		}
		_, err := SetPassword(path, "bob", hashB)
		if got := beside(path); err != nil || !maps.Equal(got, map[string]string{"web.yml": hashes.Replace(after)}) {
			t.Errorf("%q: got %q and %v", before, got, err)
		}
		wantMode(t, path, 0o640)
	}
}

func TestNamesStayText(t *testing.T) {
	path := filepath.Join(t.TempDir(), "web.yml")
	names := []string{"no", "007", "null", "~", "<<", "*a", "# b", `"q'`, `PLANT\kim`, "{a, b}", "Jörg", strings.Repeat("long ", 40) + "name"}
	for i, name := range names {
		outcome, err := SetPassword(path, name, hashA)
		if err != nil || outcome.Created != (i == 0) {
			t.Fatalf("%q: created %t, %v", name, outcome.Created, err)
		}
	}
	slices.Sort(names)
	if got := slices.Sorted(maps.Keys(testkit.Must(Load(path)).Hashes)); !slices.Equal(got, names) {
		t.Errorf("got %q, want %q", got, names)
	}
	wantMode(t, path, 0o600)
}

func TestRemoveUser(t *testing.T) {
	const before = "basic_auth_users:\n  # Days\n  al: HASH_A # Al\n  # Nights\n  bob: HASH_B # Bob\n"
	for user, after := range map[string]string{
		"al":  "basic_auth_users:\n  # Days\n  # Nights\n  bob: HASH_B # Bob\n",
		"bob": "basic_auth_users:\n  # Days\n  al: HASH_A # Al\n  # Nights\n",
	} {
		path := newFile(t, before)
		_, err := RemoveUser(path, user)
		if got := beside(path); err != nil || !maps.Equal(got, map[string]string{"web.yml": hashes.Replace(after)}) {
			t.Errorf("%s: got %q and %v", user, got, err)
		}
	}
}

func TestRefusedChangeLeavesEverythingAlone(t *testing.T) {
	setPassword := func(path string) (Outcome, error) { return SetPassword(path, "bob", hashB) }
	removeBob := func(path string) (Outcome, error) { return RemoveUser(path, "bob") }
	setCertificate := func(path string) (Outcome, error) {
		_, outcome, err := SetCertificate(path, "", nil, 1)
		return outcome, err
	}
	for _, test := range []struct {
		content string
		change  func(string) (Outcome, error)
		want    string
	}{
		{"rate_limit: {burst: 1}\nbasic_auth_users: {bob: HASH_B}", removeBob, "the last user"},
		{"basic_auth_users: {al: HASH_A, Bob: HASH_B}", removeBob, `no user "bob"`},
		{"\n\ncontrollers: []", setPassword, "line 3: the key controllers"},
		{"basic_auth_users: {al: plain}", setPassword, `the password of "al"`},
		{"basic_auth_users: {al: plain}", setCertificate, `the password of "al"`},
		{"basic_auth_users: {bob: &both HASH_A, al: *both}", setPassword, "unknown anchor"},
	} {
		path := newFile(t, test.content)
		before := beside(path)
		_, err := test.change(path)
		wantError(t, err, test.want)
		if after := beside(path); !maps.Equal(before, after) {
			t.Errorf("%q became %q", before, after)
		}
	}
}

func TestRenewalReplacesOnlyTheCertificate(t *testing.T) {
	path := newFile(t, "basic_auth_users:\n  al: HASH_A # days\n")
	renew := func(names ...string) (credentials.Certificate, map[string]string) {
		t.Helper()
		made, outcome, err := SetCertificate(path, "", names, 1)
		if err != nil || outcome.TLS == nil {
			t.Fatal(outcome, err)
		}
		return made, beside(path)
	}
	_, first := renew("192.0.2.5")
	if want := "basic_auth_users:\n  al: HASH_A # days\ntls_server_config:\n  cert_file: \"cptgw.crt\"\n  key_file: \"cptgw.key\"\n"; first["web.yml"] != hashes.Replace(want) {
		t.Errorf("the file is:\n%s", first["web.yml"])
	}
	made, second := renew()
	wantMode(t, made.KeyFile, 0o600)
	if len(second) != 3 || second["cptgw.crt"] == first["cptgw.crt"] || second["cptgw.key"] != first["cptgw.key"] || second["web.yml"] != first["web.yml"] {
		t.Errorf("%q became %q", first, second)
	}
	if !slices.Contains(made.Names, "192.0.2.5") {
		t.Errorf("the renewal has the names %q", made.Names)
	}
	if err := os.Remove(made.KeyFile); err != nil {
		t.Fatal(err)
	}
	if made, third := renew("192.0.2.6"); third["cptgw.key"] == first["cptgw.key"] || slices.Contains(made.Names, "192.0.2.5") {
		t.Errorf("the key or a name was kept: %q", made.Names)
	}
}

func TestRenewalFindsTheCertificateInAnotherFolder(t *testing.T) {
	first := testkit.Must(credentials.MakeCertificate(t.TempDir(), nil, 1))
	content := "tls_server_config:\n  cert_file: '" + first.CertFile + "'\n  key_file: '" + first.KeyFile + "'\n  min_version: TLS13\n"
	path, old := newFile(t, content), testkit.Must(os.ReadFile(first.CertFile))
	_, _, err := SetCertificate(path, "", nil, 1)
	if err != nil || !maps.Equal(beside(path), map[string]string{"web.yml": content}) || bytes.Equal(old, testkit.Must(os.ReadFile(first.CertFile))) {
		t.Errorf("got %q and %v", beside(path), err)
	}
}

func TestSomeoneElsesCertificateIsNotReplaced(t *testing.T) {
	server := httptest.NewTLSServer(nil)
	server.Close()
	path := newFile(t, "")
	put(t, filepath.Join(filepath.Dir(path), "cptgw.crt"), string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw})))
	_, _, err := SetCertificate(path, "", nil, 1)
	wantError(t, err, "cptgw did not make it")
}
