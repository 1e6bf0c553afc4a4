package web

import (
	"context"
	"crypto/tls"
	"errors"
	"net"
	"net/http"
	"net/netip"
	"slices"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"cptgw/internal/server/webfile"
)

// ClosedAnswer is all that anyone is told while the web configuration file is faulty.
const ClosedAnswer = "the gateway runs, but its page is closed until the file of --web.config.file is mended; the gateway's log says how"

// gateInterval is how soon a fault of the file is logged when nobody visits.
const gateInterval = 2 * time.Second

// gate decides which requests are answered. It replaces the server of Prometheus's exporter-toolkit, which lets everyone in when the
// file is empty, cannot start on a faulty file, cannot switch to TLS later, and does not tell whose password it has checked.
type gate struct {
	config    Config
	loopback  bool // no other computer can reach the port
	names     ownNames
	passwords *passwords

	mu       sync.Mutex
	rules    rules
	warnings []string // as last logged
}

// rules come from one reading of the file, so that a request is never judged by two.
type rules struct {
	webfile.Settings // from the last reading that had no fault
	fault            error
	limiter          *rate.Limiter // nil without a limit
}

// visitor is what the gate has found out about the sender of a request.
type visitor struct {
	user      string // empty unless the password was checked
	protected bool   // by TLS, or by a port on loopback
}

type visitorKey struct{}

func visitorOf(r *http.Request) visitor {
	found, _ := r.Context().Value(visitorKey{}).(visitor)
	return found
}

func newGate(config Config, address net.Addr) *gate {
	return &gate{config: config, loopback: isLoopback(address), names: newOwnNames(config.Listen), passwords: newPasswords()}
}

// current reads the file again and returns its rules. It logs each fault and warning once.
func (g *gate) current() rules {
	g.mu.Lock()
	defer g.mu.Unlock()
	if file := g.config.WebConfigFile; file != "" {
		before := g.rules.fault
		g.rules = g.rules.after(webfile.Load(file))
		switch fault := g.rules.fault; {
		case fault != nil && (before == nil || before.Error() != fault.Error()):
			g.config.Logger.Error("the status page and the metrics are closed until the file of --web.config.file is mended; the calculations go on",
				"file", file, "reason", fault.Error())
		case fault == nil && before != nil:
			g.config.Logger.Info("the file of --web.config.file is mended, and the status page is served again", "file", file, "tls", g.rules.TLS != nil)
		}
	}
	if g.rules.fault == nil {
		warnings := editingWarnings(g.config.Editors, g.rules.Settings, g.loopback)
		for _, warning := range warnings {
			if !slices.Contains(g.warnings, warning) {
				g.config.Logger.Warn(warning)
			}
		}
		g.warnings = warnings
	}
	return g.rules
}

// after returns the rules that follow a reading of the file. A running gateway never gives up its passwords or its TLS, since a file
// that is only half written is often valid YAML without them.
func (r rules) after(next webfile.Settings, err error) rules {
	switch {
	case err != nil:
		r.fault = err
	case len(r.Hashes) > 0 && len(next.Hashes) == 0:
		r.fault = errors.New("the file has lost its users; add one with `cptgw password USER --web.config.file FILE`, or restart the gateway to let everyone in")
	case r.TLS != nil && next.TLS == nil:
		r.fault = errors.New("the file has lost its certificate; add it with `cptgw certificate --web.config.file FILE`, or restart the gateway to do without TLS")
	default:
		if limit := next.RateLimit; limit.Interval == 0 {
			r.limiter = nil
		} else if limit != r.RateLimit {
			r.limiter = rate.NewLimiter(rate.Every(limit.Interval), limit.Burst)
		}
		r.Settings, r.fault = next, nil
	}
	return r
}

func (g *gate) watch(ctx context.Context) {
	for tick := time.Tick(gateInterval); ; {
		select {
		case <-ctx.Done():
			return
		case <-tick:
			g.current()
		}
	}
}

// guard passes a request on to next only if the rules allow it.
func (g *gate) guard(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		rules := g.current()
		for name, value := range rules.Headers {
			w.Header().Set(name, value)
		}
		switch {
		case rules.fault != nil:
			w.Header().Set("Connection", "close") // the mended file may ask for TLS
			http.Error(w, ClosedAnswer, http.StatusServiceUnavailable)
		case rules.TLS != nil && r.TLS == nil: // the connection is older than the certificate
			w.Header().Set("Connection", "close")
			http.Error(w, "the gateway now uses TLS; write https:// in its address", http.StatusBadRequest)
		case len(rules.Hashes) == 0 && g.names.isForeign(r, rules.TLS):
			http.Error(w, foreignHostAnswer, http.StatusForbidden)
		case len(rules.Hashes) == 0 && r.URL.Path == configRoute && !isFromThisComputer(r) && !hasClientCertificate(r):
			http.Error(w, noDownloadAnswer, http.StatusForbidden)
		case rules.limiter != nil && !rules.limiter.Allow():
			http.Error(w, http.StatusText(http.StatusTooManyRequests), http.StatusTooManyRequests)
		default:
			user, admitted := g.passwords.admit(r, rules.Hashes)
			if !admitted {
				w.Header().Set("WWW-Authenticate", `Basic realm="cptgw", charset="UTF-8"`)
				http.Error(w, http.StatusText(http.StatusUnauthorized), http.StatusUnauthorized)
				return
			}
			who := visitor{user: user, protected: r.TLS != nil || g.loopback}
			next.ServeHTTP(w, r.WithContext(context.WithValue(r.Context(), visitorKey{}, who)))
		}
	})
}

// The page shows every formula, but only the file has its comments, and only the revisions have what was taken out.
const (
	configRoute      = "/api/v1/config"
	noDownloadAnswer = "this gateway has no password, so it gives its configuration file only to its own computer; " +
		"fetch the file there, or set a password with `cptgw password USER --web.config.file FILE`"
)

func isFromThisComputer(r *http.Request) bool {
	remote, err := netip.ParseAddrPort(r.RemoteAddr)
	local, isTCP := r.Context().Value(http.LocalAddrContextKey).(*net.TCPAddr)
	return err == nil && (remote.Addr().IsLoopback() || isTCP && local.IP.Equal(remote.Addr().AsSlice()))
}

func hasClientCertificate(r *http.Request) bool { return r.TLS != nil && len(r.TLS.VerifiedChains) > 0 }

// gatedListener gives each connection the TLS that the file asks for at that moment.
type gatedListener struct {
	net.Listener
	gate *gate
}

func (l gatedListener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	if config := l.gate.current().TLS; config != nil {
		return tls.Server(conn, config), nil
	}
	return conn, nil
}
