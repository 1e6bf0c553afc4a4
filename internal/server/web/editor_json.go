package web

import (
	"net/http"
	"strings"

	"cptgw/internal/base/text"
	"cptgw/internal/studio/change"
)

// editorJSON is /api/v1/editor: what the page needs to begin an edit.
// The texts that the page will send back are not escaped, so that they return as the file has them.
type editorJSON struct {
	Digest string `json:"sha256"`
	User   string `json:"user,omitempty"`
	// Refusal says why this user cannot edit now.
	Refusal string `json:"refusal,omitempty"`
	// NoRevisions says why the gateway has no revisions to list.
	NoRevisions string         `json:"no_revisions,omitempty"`
	Constants   []constantJSON `json:"constants"`
	Controllers []string       `json:"controllers"`
	Entry       *entryJSON     `json:"entry,omitempty"`
}

type constantJSON struct {
	Name        string `json:"name"`
	Value       string `json:"value"`
	Unit        string `json:"unit,omitempty"`
	Description string `json:"description,omitempty"`
}

type entryJSON struct {
	Keys     map[string]string `json:"keys"`
	Mappings int               `json:"mappings"`
	ForEach  string            `json:"for_each,omitempty"`
	Review   []string          `json:"review,omitempty"`
}

// serveEditor queues with the downloads, because it parses the whole file.
func (a *api) serveEditor(w http.ResponseWriter, r *http.Request) {
	a.dumps.serve(w, r, func() {
		source, digest := a.config.File.Running()
		user, refusal := a.editorOf(r)
		out := editorJSON{Digest: digest, User: text.Printable(user), Constants: []constantJSON{}}
		if refusal == nil {
			refusal = a.config.File.CheckEditable()
		}
		if refusal != nil {
			out.Refusal = strings.TrimPrefix(refusal.Error(), ErrOutdated.Error()+": ") // no edit has been tried yet
		}
		if a.config.Gateway.Process().Revision == 0 {
			if _, err := a.config.File.Revisions(); err != nil {
				out.NoRevisions = err.Error()
			}
		}
		for _, constant := range change.Constants(source) {
			out.Constants = append(out.Constants, constantJSON(constant))
		}
		for _, c := range source.Config.Controllers {
			out.Controllers = append(out.Controllers, c.Name)
		}
		if name := r.URL.Query().Get("mapping"); name != "" {
			entry, err := change.EntryOf(source, name)
			if err != nil {
				http.Error(w, err.Error(), http.StatusNotFound)
				return
			}
			out.Entry = new(entryJSON(entry))
		}
		sendJSON(a, w, r, http.StatusOK, out)
	})
}
