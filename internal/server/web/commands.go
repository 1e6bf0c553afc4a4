package web

import (
	"errors"
	"fmt"
	"net/http"
	"net/netip"
	"net/url"
	"strings"
	"sync"
	"unicode/utf8"

	"cptgw/internal/commission/preview"
	"cptgw/internal/server/revisions"
)

// Orders are what the gateway can be told to do over HTTP. An order that is nil is switched off.
type Orders struct {
	// Reload loads the configuration file again, and tells what changed.
	Reload func(ReloadOrder) (changes string, err error)
	// PreviewReload tells what that would do.
	PreviewReload func() (*preview.Preview, error)
	// Drain hands the controllers over, or takes that back.
	Drain func(drain bool) (answer string, err error)
	// File is nil if the configuration came from no file.
	File ConfigFile
}

// ReloadOrder says how to reload.
type ReloadOrder struct {
	Origin revisions.Origin
	Force  bool   // even if working mappings would stop
	Digest string // if set, the reload is refused unless the file has this SHA-256
}

// PlainReload is a reload with no options, as SIGHUP orders it.
var PlainReload = ReloadOrder{Origin: revisions.Origin{How: revisions.ByReload}}

const reloadingIsOff = "reloading over HTTP is switched off; start `cptgw run` with --web.enable-reload, or send it SIGHUP"

func reloadHandler(reload func(ReloadOrder) (changes string, err error)) http.Handler {
	if reload == nil {
		return switchedOff(reloadingIsOff)
	}
	return guardOrder("reload", func(w http.ResponseWriter, r *http.Request) {
		order, err := parseReloadOrder(r)
		if err != nil {
			http.Error(w, err.Error(), http.StatusBadRequest)
			return
		}
		answer, err := ReloadAnswer(reload(order))
		if err != nil {
			http.Error(w, err.Error(), http.StatusInternalServerError)
			return
		}
		sendText(w, answer)
	})
}

// parseReloadOrder refuses what it does not know, so that a guess such as dry_run=true does not reload.
func parseReloadOrder(r *http.Request) (ReloadOrder, error) {
	order := PlainReload
	order.Origin.User = visitorOf(r).user
	err := eachParameter(r.URL.RawQuery, func(key, value string) (err error) {
		switch key {
		case "force":
			order.Force, err = parseSwitch(value)
		case "reason":
			order.Origin.Reason, err = parseReason(value)
		case "sha256":
			order.Digest = value
		case "restores":
			order.Origin.How = revisions.ByRollback
			order.Origin.Restores, err = parseCount(value, 1)
		default:
			err = errors.New("it is not known; use force or reason, and /-/preview for a dry run")
		}
		return err
	})
	return order, err
}

func parseSwitch(value string) (bool, error) {
	if value != "true" && value != "false" {
		return false, fmt.Errorf("found %q; write true or false", value)
	}
	return value == "true", nil
}

// parseReason keeps a reason as it was typed, but on one line.
func parseReason(value string) (string, error) {
	const longest = 500
	reason := strings.Join(strings.Fields(value), " ")
	if length := utf8.RuneCountInString(reason); length > longest {
		return "", fmt.Errorf("the reason has %d characters, and the limit is %d; shorten it", length, longest)
	}
	return reason, nil
}

func (a *api) previewHandler(previewReload func() (*preview.Preview, error)) http.Handler {
	if previewReload == nil {
		return switchedOff(reloadingIsOff)
	}
	return guardOrder("reload", func(w http.ResponseWriter, r *http.Request) {
		p, err := previewReload()
		if err != nil {
			http.Error(w, "a reload would be refused:\n"+err.Error(), http.StatusInternalServerError)
			return
		}
		sendJSON(a, w, r, http.StatusOK, p)
	})
}

// ReloadAnswer puts the outcome of a reload into words for whoever ordered it.
func ReloadAnswer(changes string, err error) (string, error) {
	if err != nil {
		return "", fmt.Errorf("the configuration was not reloaded, and the old one keeps running:\n%w", err)
	}
	return strings.TrimSpace("the configuration was reloaded\n" + changes), nil
}

func drainHandler(drain func(bool) (answer string, err error)) http.Handler {
	if drain == nil {
		return switchedOff("draining over HTTP is switched off; start `cptgw run` with --web.enable-reload")
	}
	return guardOrder("drain", func(w http.ResponseWriter, r *http.Request) {
		// A mistyped undo must not drain.
		undo := r.URL.RawQuery == "undo=true"
		if !undo && r.URL.RawQuery != "" {
			http.Error(w, "use /-/drain, or /-/drain?undo=true to take it back", http.StatusBadRequest)
			return
		}
		answer, err := drain(!undo)
		if err != nil {
			http.Error(w, err.Error(), http.StatusConflict)
			return
		}
		sendText(w, answer)
	})
}

func switchedOff(why string) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { http.Error(w, why, http.StatusForbidden) })
}

// guardOrder refuses an order that comes from another site's web page, and carries out one order at a time.
func guardOrder(command string, obey http.HandlerFunc) http.Handler {
	var crossOrigin http.CrossOriginProtection
	var oneAtATime sync.Mutex
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if crossOrigin.Check(r) != nil || mayBeRebound(r) {
			http.Error(w, "a web page may not "+command+" the gateway; use `cptgw "+command+"`", http.StatusForbidden)
			return
		}
		oneAtATime.Lock()
		defer oneAtATime.Unlock()
		obey(w, r)
	})
}

// mayBeRebound reports whether a browser sent the request to a DNS name.
// Another site can point its own name at the gateway's address, loopback
// included, and its pages then pass for the gateway's own. Browsers send Origin
// with every POST; curl and scripts do not, and may use any name.
func mayBeRebound(r *http.Request) bool {
	if r.Header.Get("Origin") == "" {
		return false
	}
	host := (&url.URL{Host: r.Host}).Hostname()
	_, err := netip.ParseAddr(host)
	return err != nil && !strings.EqualFold(host, "localhost")
}
