package web

import (
	"embed"
	"net/http"
	"path"
)

//go:embed page
var pageFiles embed.FS

// contentTypes takes the place of package mime. That asks the Windows registry, where .js
// is often text/plain, and browsers refuse to run a script of that type.
var contentTypes = map[string]string{
	".html": "text/html; charset=utf-8",
	".css":  "text/css; charset=utf-8",
	".js":   "text/javascript; charset=utf-8",
	".svg":  "image/svg+xml",
}

// addPage serves the status page. Its URLs are all relative and nothing
// redirects, so it works under a reverse proxy's path prefix.
func addPage(mux *http.ServeMux) {
	mux.HandleFunc("GET /{$}", func(w http.ResponseWriter, r *http.Request) { servePageFile(w, r, "index.html") })
	mux.HandleFunc("GET /page/{file}", func(w http.ResponseWriter, r *http.Request) { servePageFile(w, r, r.PathValue("file")) })
}

func servePageFile(w http.ResponseWriter, r *http.Request, name string) {
	content, err := pageFiles.ReadFile("page/" + name)
	if err != nil {
		http.NotFound(w, r)
		return
	}
	w.Header().Set("Content-Type", contentTypes[path.Ext(name)])
	_, _ = w.Write(content) // a browser that has left needs no answer
}
