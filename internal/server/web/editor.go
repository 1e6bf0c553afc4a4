package web

import (
	"errors"
	"fmt"
	"net/http"
	"slices"

	"cptgw/internal/server/webfile"
)

var (
	errEditingOff = errors.New("editing is switched off; start `cptgw run` with --web.enable-edit, and name those who may edit with --web.editors")
	errNoLogin    = errors.New("editing needs a login, and this gateway has no passwords; " +
		"give each editor one with `cptgw password USER --web.config.file FILE`, and run the gateway with that --web.config.file")
	errNoTLS = errors.New("editing needs TLS, since other computers can reach this gateway; " +
		"add it with `cptgw certificate --web.config.file FILE`, or let the gateway listen on 127.0.0.1")
	errOtherOrigin = errors.New("the request came from another site's page; edit on the gateway's own page, " +
		"and if that is behind a reverse proxy, use https:// or let the proxy pass on the browser's Host")
)

// editorOf returns the user who sent a request, or "" if no password was checked.
// The refusal says why the request may not change the configuration, and is nil if it may.
func (a *api) editorOf(r *http.Request) (user string, refusal error) {
	who := visitorOf(r)
	switch {
	case len(a.config.Editors) == 0:
		refusal = errEditingOff
	case who.user == "":
		refusal = errNoLogin
	case !who.protected:
		refusal = errNoTLS
	case !slices.Contains(a.config.Editors, who.user):
		refusal = fmt.Errorf("the user %q may only look; log in as an editor, or add this name to --web.editors and restart the gateway", who.user)
	case isFromOtherOrigin(r):
		refusal = errOtherOrigin
	}
	return who.user, refusal
}

// isFromOtherOrigin judges every request as if it were a POST, because http.CrossOriginProtection lets every GET pass.
func isFromOtherOrigin(r *http.Request) bool {
	asPost := *r
	asPost.Method = http.MethodPost
	return new(http.CrossOriginProtection).Check(&asPost) != nil
}

// editingWarnings tell why editors will be refused, before one of them tries.
func editingWarnings(editors []string, settings webfile.Settings, loopback bool) (warnings []string) {
	if len(editors) == 0 {
		return nil
	}
	if settings.TLS == nil && !loopback {
		warnings = append(warnings, "nobody can edit: "+errNoTLS.Error())
	}
	if len(settings.Hashes) == 0 {
		return append(warnings, "nobody can edit: "+errNoLogin.Error())
	}
	for _, editor := range editors {
		if _, found := settings.Hashes[editor]; !found {
			warnings = append(warnings, fmt.Sprintf("the editor %q has no password, and cannot log in; "+
				"check the spelling and the capitals in --web.editors, or set one with `cptgw password USER --web.config.file FILE`", editor))
		}
	}
	return warnings
}
