package main

import (
	"bytes"
	"crypto/tls"
	"log"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"cptgw/internal/server/daemon"
)

func TestHealth(t *testing.T) {
	for name, test := range map[string]struct {
		status int
		tls    *tls.Config
		exit   int
		says   string
		quiet  bool // the server logs nothing
	}{
		"plain":                   {status: 200, says: "answers", quiet: true},
		"password":                {status: 401, says: "answers", quiet: true},
		"rate limit":              {status: 429, says: "answers", quiet: true},
		"TLS and password":        {status: 401, tls: &tls.Config{}, says: "answers", quiet: true},
		"client certificate":      {tls: &tls.Config{ClientAuth: tls.RequireAnyClientCert}, says: "answers"},
		"the same with TLS 1.2":   {tls: &tls.Config{ClientAuth: tls.RequireAnyClientCert, MaxVersion: tls.VersionTLS12}, says: "answers"},
		"optional certificate":    {status: 500, tls: &tls.Config{ClientAuth: tls.RequestClientCert}, exit: 1, says: "500"},
		"a proxy with no gateway": {status: 503, exit: 1, says: "503 Service Unavailable"},
		"another program":         {status: 404, exit: 1, says: "404 Not Found"},
		"redirect":                {status: 302, exit: 1, says: "302 Found"},
	} {
		t.Run(name, func(t *testing.T) {
			server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				if r.URL.Path != "/-/healthy" {
					t.Errorf("asked for %s", r.URL)
				}
				w.Header().Set("Location", "/elsewhere")
				w.WriteHeader(test.status)
			}))
			var logged bytes.Buffer
			server.Config.ErrorLog = log.New(&logged, "", 0)
			if server.TLS = test.tls; test.tls != nil {
				server.StartTLS()
			} else {
				server.Start()
			}
			_, port, _ := net.SplitHostPort(server.Listener.Addr().String())
			t.Setenv("CPTGW_LISTEN", ":"+port)
			stdout, stderr := expectExit(t, test.exit, "health")
			server.Close()
			if !strings.Contains(stdout+stderr, test.says) {
				t.Errorf("got %q, want %q in it", stdout+stderr, test.says)
			}
			if test.quiet && logged.Len() > 0 {
				t.Errorf("the server logged: %s", &logged)
			}
		})
	}
}

func TestHealthOfAServerThatHangsUp(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) }))
	defer server.Close()
	address := server.Listener.Addr().String()
	if _, stderr := expectExit(t, 1, "health", "--listen", address); !strings.Contains(stderr, "no healthy gateway at "+address) {
		t.Error(stderr)
	}
}

func TestHealthAddress(t *testing.T) {
	for listen, want := range map[string]string{
		":9818": "127.0.0.1:9818", "0.0.0.0:1": "127.0.0.1:1", "[::]:1": "127.0.0.1:1", "[::1]:1": "[::1]:1", "localhost:1": "localhost:1",
	} {
		if got := (daemon.Client{Listen: listen}).Address(); got != want {
			t.Errorf("%q: got %q, want %q", listen, got, want)
		}
	}
	for _, listen := range []string{"9818", "", "localhost:", "http://localhost:9818"} {
		expectExit(t, exitUsage, "health", "--listen", listen)
	}
}
