package web

import (
	"crypto/tls"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"os"
	"slices"
	"strings"
)

const foreignHostAnswer = "this gateway has no password, so on its own computer it answers only to localhost, the computer's name or an IP address; " +
	"use one of those, let a reverse proxy send one as Host, or set a password with `cptgw password USER --web.config.file FILE`"

// ownNames are the DNS names that no other site can have.
type ownNames []string

func newOwnNames(listen string) ownNames {
	computer, _ := os.Hostname()
	short, _, _ := strings.Cut(computer, ".")
	// The empty name is that of an HTTP/1.0 probe, and never a browser's.
	return ownNames{"", "localhost", hostName(computer), hostName(short), hostName(listen)}
}

// isForeign reports whether a request came over loopback under another site's
// name. A site can point its name at 127.0.0.1, and a browser then lets that
// site's scripts read our answers. A port that is open to every network is
// reached in the same way, so it is the connection's address that counts.
func (names ownNames) isForeign(r *http.Request, security *tls.Config) bool {
	if local, _ := r.Context().Value(http.LocalAddrContextKey).(net.Addr); !isLoopback(local) {
		return false
	}
	name := hostName(r.Host)
	if _, err := netip.ParseAddr(name); err == nil || slices.Contains(names, name) {
		return false
	}
	// Nobody can register these. Docker Desktop reaches loopback as host.docker.internal.
	if strings.HasSuffix(name, ".localhost") || strings.HasSuffix(name, ".internal") {
		return false
	}
	return security == nil || security.Certificates[0].Leaf.VerifyHostname(name) != nil
}

func hostName(hostAndPort string) string {
	return strings.ToLower(strings.TrimSuffix((&url.URL{Host: hostAndPort}).Hostname(), "."))
}

func isLoopback(address net.Addr) bool {
	tcp, ok := address.(*net.TCPAddr)
	return ok && tcp.IP.IsLoopback()
}
