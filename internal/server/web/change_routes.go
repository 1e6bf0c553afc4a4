package web

import (
	"encoding/json"
	"errors"
	"fmt"
	"mime"
	"net/http"
	"path/filepath"
	"strconv"

	"cptgw/internal/server/revisions"
	"cptgw/internal/studio/change"
)

// ConfigFile is the running configuration's file, with the revisions that ran before it.
type ConfigFile interface {
	Running() (source change.Source, digest string)
	Revisions() ([]revisions.Revision, error)
	Revision(number int) ([]byte, error)
	// CheckEditable reports why no edit could be saved now.
	CheckEditable() error
	// Propose checks, previews or applies an edit. The error is a [change.Refusal] if the edit itself has mistakes.
	Propose(Proposal) (Verdict, error)
}

func (a *api) addChangeRoutes(mux *http.ServeMux) {
	mux.Handle("POST /-/reload", reloadHandler(a.config.Reload))
	mux.Handle("POST /-/preview", a.previewHandler(a.config.PreviewReload))
	mux.Handle("POST /-/drain", drainHandler(a.config.Drain))
	mux.HandleFunc("GET /api/v1/config", a.withFile(a.serveConfig))
	mux.HandleFunc("GET /api/v1/revisions", a.withFile(a.serveRevisions))
	mux.HandleFunc("GET /api/v1/editor", a.withFile(a.serveEditor))
	offers, edits := newRequestQueue(), newRequestQueue()
	mux.HandleFunc("GET /api/v1/tags", a.forEditors(offers, a.serveTags))
	mux.HandleFunc("PUT /api/v1/config", a.forEditors(edits, a.takeFile))
	mux.HandleFunc("POST /api/v1/edits", a.forEditors(edits, a.takeEdit))
}

func (a *api) withFile(serve http.HandlerFunc) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if a.config.File == nil {
			http.Error(w, "this gateway has no configuration file", http.StatusConflict)
			return
		}
		serve(w, r)
	}
}

// forEditors lets only editors through. It refuses anyone else before a byte of their upload is read.
func (a *api) forEditors(queue requestQueue, serve func(w http.ResponseWriter, r *http.Request, user string)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		user, refusal := a.editorOf(r)
		if refusal != nil {
			http.Error(w, refusal.Error(), http.StatusForbidden)
			return
		}
		a.withFile(func(w http.ResponseWriter, r *http.Request) { queue.serve(w, r, func() { serve(w, r, user) }) })(w, r)
	}
}

func sendJSON[T any](a *api, w http.ResponseWriter, r *http.Request, status int, answer T) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	a.logIfUnsent(r, json.NewEncoder(w).Encode(answer))
}

// serveConfig sends the file exactly as it was loaded, even if the file on disk has changed since.
func (a *api) serveConfig(w http.ResponseWriter, r *http.Request) {
	var number int
	err := eachParameter(r.URL.RawQuery, func(key, value string) (err error) {
		if key != "revision" {
			return errors.New("it is not known; use revision, or nothing for the running file")
		}
		number, err = parseCount(value, 1)
		return err
	})
	if err != nil {
		http.Error(w, err.Error(), http.StatusBadRequest)
		return
	}
	a.dumps.serve(w, r, func() {
		source, digest := a.config.File.Running()
		name := filepath.Base(source.Config.File)
		if number != 0 {
			if source.Text, err = a.config.File.Revision(number); err != nil {
				http.Error(w, err.Error(), http.StatusBadRequest)
				return
			}
			name, digest = fmt.Sprintf("revision-%d-%s", number, name), revisions.Digest(source.Text)
		}
		w.Header().Set("Content-Type", "application/yaml")
		w.Header().Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": name}))
		w.Header().Set("ETag", strconv.Quote(digest))
		_, err = w.Write(source.Text)
		a.logIfUnsent(r, err)
	})
}

// RevisionList is /api/v1/revisions.
type RevisionList struct {
	Running   int                  `json:"running,omitempty"`
	Digest    string               `json:"sha256"` // of the running file
	Revisions []revisions.Revision `json:"revisions"`
}

func (a *api) serveRevisions(w http.ResponseWriter, r *http.Request) {
	a.dumps.serve(w, r, func() {
		list, err := a.config.File.Revisions()
		if err != nil {
			http.Error(w, err.Error(), http.StatusConflict)
			return
		}
		_, digest := a.config.File.Running()
		sendJSON(a, w, r, http.StatusOK, RevisionList{a.config.Gateway.Process().Revision, digest, list})
	})
}
