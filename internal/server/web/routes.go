package web

import (
	"cmp"
	"fmt"
	"net/http"
)

const contentSecurityPolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
	"base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"

func routes(api *api) http.Handler {
	config := api.config
	scrapes := newRequestQueue()

	mux := http.NewServeMux()
	addPage(mux)
	mux.HandleFunc("GET /metrics", func(w http.ResponseWriter, r *http.Request) {
		scrapes.serve(w, r, func() { config.Metrics.ServeHTTP(w, r) })
	})
	mux.HandleFunc("GET /api/v1/status", api.serveStatus)
	mux.HandleFunc("GET /api/v1/status.csv", api.serveCSV)
	mux.HandleFunc("GET /api/v1/events", api.serveEvents)
	mux.HandleFunc("GET /api/v1/mapping", api.serveMapping)
	mux.HandleFunc("GET /-/healthy", func(w http.ResponseWriter, _ *http.Request) { sendText(w, "cptgw is healthy") })
	mux.HandleFunc("GET /-/ready", func(w http.ResponseWriter, _ *http.Request) { sendText(w, "cptgw is ready") })
	api.addChangeRoutes(mux)
	return withHeaders(mux)
}

func sendText(w http.ResponseWriter, line string) {
	w.Header().Set("Content-Type", "text/plain; charset=utf-8")
	fmt.Fprintln(w, line)
}

func withHeaders(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		header := w.Header()
		// A policy in the web configuration file wins, so that the page can be framed in an HMI.
		header.Set("Content-Security-Policy", cmp.Or(header.Get("Content-Security-Policy"), contentSecurityPolicy))
		header.Set("X-Content-Type-Options", "nosniff")
		header.Set("Referrer-Policy", "no-referrer")
		header.Set("Cache-Control", "no-store")
		next.ServeHTTP(w, r)
	})
}
