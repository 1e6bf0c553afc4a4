package web

import (
	"context"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

func writeFile(t *testing.T, folder, name string, content []byte) string {
	t.Helper()
	file := filepath.Join(folder, name)
	check(t, os.WriteFile(file, content, 0o600))
	return file
}

// makeCertificate leaves cert.pem and key.pem in folder, and returns a pool that trusts them.
func makeCertificate(t *testing.T, folder string) *x509.CertPool {
	t.Helper()
	public, private, err := ed25519.GenerateKey(rand.Reader)
	check(t, err)
	template := &x509.Certificate{DNSNames: []string{"gateway.example"}, IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}, NotAfter: time.Now().Add(time.Hour)}
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, public, private)
	check(t, err)
	key, err := x509.MarshalPKCS8PrivateKey(private)
	check(t, err)
	certificate = pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate})
	writeFile(t, folder, "cert.pem", certificate)
	writeFile(t, folder, "key.pem", pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key}))
	pool := x509.NewCertPool()
	pool.AppendCertsFromPEM(certificate)
	return pool
}

func TestTLSAndPasswordsCoverEveryRoute(t *testing.T) {
	folder := t.TempDir()
	pool := makeCertificate(t, folder)
	file := writeFile(t, folder, "web.yml", []byte(tlsLines+userLines(t, "engineer")))
	s := serve(t, obedient(Config{WebConfigFile: file, Gateway: startPlant(t)}))
	s.client.Transport.(*http.Transport).TLSClientConfig = &tls.Config{RootCAs: pool}
	for _, route := range everyRoute {
		s.ask(t, route).expect(t, http.StatusUnauthorized)
		s.ask(t, route, loginWith("engineer", "wrong")).expect(t, http.StatusUnauthorized)
		s.ask(t, route, loginWith("stranger", "engineer's")).expect(t, http.StatusUnauthorized)
		s.ask(t, route, loginAs("engineer")).expect(t, http.StatusOK)
	}
	s.url = strings.Replace(s.url, "https:", "http:", 1)
	s.ask(t, "GET /", loginAs("engineer")).expect(t, http.StatusBadRequest, "HTTPS")
}

func TestWebConfigMayReplaceThePolicy(t *testing.T) {
	file := writeFile(t, t.TempDir(), "web.yml", []byte(`http_server_config: {headers: {Content-Security-Policy: "default-src 'self'"}}`))
	if got := serve(t, Config{WebConfigFile: file}).ask(t, "GET /").header.Get("Content-Security-Policy"); got != "default-src 'self'" {
		t.Errorf("the policy is %q", got)
	}
}

func TestListenRefusals(t *testing.T) {
	taken := strings.TrimPrefix(serve(t, Config{}).url, "http://")
	for _, test := range []struct {
		config Config
		want   string
	}{
		{Config{}, `cannot listen on "": write a host and a port`},
		{Config{Listen: "9818"}, "write a host and a port"},
		{Config{Listen: "127.0.0.1:99999"}, "write a host and a port"},
		{Config{Listen: taken}, "choose another with --listen"},
	} {
		if _, err := Listen(test.config); err == nil || !strings.Contains(err.Error(), test.want) {
			t.Errorf("Listen(%q) = %v; want %q", test.config.Listen, err, test.want)
		}
	}
}

func TestShutdownDoesNotWaitForAStuckRequest(t *testing.T) {
	t.Parallel()
	ctx, stop := context.WithCancel(t.Context())
	server, err := Listen(Config{Listen: "127.0.0.1:0", Orders: ordersThatCall(func() {
		stop()
		<-t.Context().Done()
	})})
	check(t, err)
	client, err := net.Dial("tcp", server.listener.Addr().String())
	check(t, err)
	defer client.Close()
	fmt.Fprint(client, "POST /-/reload HTTP/1.0\r\n\r\n")
	check(t, server.Serve(ctx))
	if n, err := client.Read(make([]byte, 1)); err == nil {
		t.Errorf("read %d bytes; want the connection cut", n)
	}
}
