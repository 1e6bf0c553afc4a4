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

const foreignHostAnswer = "this gateway has no password, so it does not answer to a name that a web site could have; " +
	"use its IP address or its computer's name, give this name in --listen, or set a password with `cptgw password USER --web.config.file FILE`"

// privateSuffixes end the names that nobody can register in the public DNS.
var privateSuffixes = []string{".localhost", ".local", ".internal", ".home.arpa", ".localdomain", ".lan", ".home", ".corp"}

// ownNames are the DNS names that are known to be the gateway's.
type ownNames []string

func newOwnNames(listen string) ownNames {
	computer, _ := os.Hostname()
	return ownNames{hostName(computer), hostName(listen)}
}

// isForeign reports whether a request came under a name that may be another site's. That is how DNS rebinding looks:
// a site points its own name at the gateway's address, and a visitor's browser then lets the site's scripts read the answers.
func (names ownNames) isForeign(r *http.Request, security *tls.Config) bool {
	// Only a browser can be misused in that way, so Prometheus and scripts on other computers may use any name.
	// A page can empty its browser's Accept-Language, but cannot remove the header.
	if _, isBrowser := r.Header["Accept-Language"]; !isBrowser && !isFromThisComputer(r) {
		return false
	}
	name := hostName(r.Host)
	if _, err := netip.ParseAddr(name); err == nil || slices.Contains(names, name) {
		return false
	}
	// A name without a dot is localhost, a computer on the plant's network or a container. An HTTP/1.0 probe sends no name at all.
	if !strings.Contains(name, ".") || slices.ContainsFunc(privateSuffixes, func(suffix string) bool { return strings.HasSuffix(name, suffix) }) {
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
