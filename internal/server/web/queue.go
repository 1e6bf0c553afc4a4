package web

import (
	"net/http"
	"time"
)

// A scrape, or a request for every mapping, takes memory for each mapping,
// so only a few of a kind are answered at once.
const (
	maxAtOnce = 3
	maxWait   = 10 * time.Second
)

// requestQueue lets maxAtOnce requests through at a time. The others wait their turn.
type requestQueue chan struct{}

func newRequestQueue() requestQueue { return make(requestQueue, maxAtOnce) }

// serve calls answer when it is the request's turn, or refuses the request after maxWait.
func (q requestQueue) serve(w http.ResponseWriter, r *http.Request, answer func()) {
	select {
	case q <- struct{}{}:
		defer func() { <-q }()
		answer()
	case <-time.After(maxWait):
		w.Header().Set("Retry-After", "5")
		http.Error(w, "the gateway is busy with other requests of this kind; ask less often", http.StatusServiceUnavailable)
	case <-r.Context().Done():
	}
}
