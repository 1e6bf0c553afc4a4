package web

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"runtime"
	"strings"
	"testing"
)

// pageViews are what an open page asks each second.
var pageViews = []struct{ name, route string }{
	{"first", "status?order=problems&limit=50&controller_limit=6"},
	{"later", "status?order=problems&limit=50&controller_limit=6&offset=900"},
	{"narrow filter", "status?order=problems&limit=50&controller_limit=6&filter=raw[777]"},
	{"broad filter", "status?order=problems&limit=50&controller_limit=6&filter=span"},
	{"state's words", "status?order=problems&limit=50&controller_limit=6&filter=waiting"},
	{"no row's words", "status?order=problems&limit=50&controller_limit=6&filter=rung+false"},
	{"panel", "mapping?name=m999"},
}

// largePlant serves a gateway that is never run.
func largePlant(t testing.TB, controllers, mappings int) http.Handler {
	var config strings.Builder
	config.WriteString("controllers:\n")
	for c := range controllers {
		fmt.Fprintf(&config, "  - {name: plc%d, address: '127.0.0.1:%d'}\n", c, 1+c)
	}
	config.WriteString("mappings:\n")
	for m := range mappings {
		fmt.Fprintf(&config, "  - {name: m%d, controller: plc%d, dest: 'Scaled[%[1]d]', expression: '(Raw[%[1]d] - 4.0) * Span / 16.0'}\n", m, m%controllers)
	}
	return routes(newAPI(Config{Gateway: newGateway(t, config.String())}.withDefaults()))
}

func get(t testing.TB, handler http.Handler, route string) {
	response := &httptest.ResponseRecorder{} // without a Body it keeps nothing
	if handler.ServeHTTP(response, httptest.NewRequest(http.MethodGet, "/api/v1/"+route, nil)); response.Code != http.StatusOK {
		t.Fatalf("%s: status %d", route, response.Code)
	}
}

func TestAnOpenPageAllocatesNoMoreInALargerPlant(t *testing.T) {
	allocated := func(handler http.Handler, route string) uint64 {
		get(t, handler, route) // a filter searches once
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		get(t, handler, route)
		runtime.ReadMemStats(&after)
		return after.TotalAlloc - before.TotalAlloc
	}
	small, large := largePlant(t, 2, 1000), largePlant(t, 2, 10_000)
	for _, view := range pageViews {
		// The margin is for buffers that a pool has let go.
		if few, many := allocated(small, view.route), allocated(large, view.route); many > 2*few+64<<10 {
			t.Errorf("%s: %d bytes for 10,000 mappings, and %d for 1,000", view.name, many, few)
		}
	}
}

func BenchmarkOpenPage(b *testing.B) {
	for _, size := range []struct{ controllers, mappings int }{{2, 1000}, {2, 100_000}, {200, 100_000}} {
		handler := largePlant(b, size.controllers, size.mappings)
		for _, view := range pageViews {
			b.Run(fmt.Sprintf("%d on %d/%s", size.mappings, size.controllers, view.name), func(b *testing.B) {
				get(b, handler, view.route)
				b.ReportAllocs()
				for b.Loop() {
					get(b, handler, view.route)
				}
			})
		}
	}
}
