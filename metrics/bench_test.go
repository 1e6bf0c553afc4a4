package metrics

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"cptgw/expr"
	"cptgw/gateway"
	"cptgw/gateway/terms"
	"cptgw/logix"
	"cptgw/mapping"
	"cptgw/tools/testkit"
)

// fleet has 500 mappings on each controller.
func fleet(mappings int, state terms.State) *fixed {
	var f fixed
	for i := range mappings {
		if i%500 == 0 {
			scan := gateway.ScanStatus{Period: time.Second, LastSuccess: time.Now()}
			for bucket := range 12 {
				scan.Histogram = append(scan.Histogram, gateway.Bucket{UpTo: time.Millisecond << bucket})
			}
			controller := &mapping.Controller{Name: fmt.Sprint("line", i/500)}
			f.controllers = append(f.controllers, gateway.ControllerStatus{Controller: controller, Scans: []gateway.ScanStatus{scan}})
		}
		m := inState(fmt.Sprintf("Area%03d.Result%03d", i/500, i*7%500), state)
		m.Mapping.Controller = f.controllers[i/500].Controller
		m.Mapping.Dest = testkit.Must(expr.Parse(m.Mapping.Name))
		if state == terms.StateOK {
			m.Value, m.Stored = logix.Real(float32(i)/7), true
		}
		f.mappings = append(f.mappings, m)
	}
	return &f
}

// withLabels gives each mapping a unit and two labels.
func withLabels(f *fixed) *fixed {
	for i, m := range f.mappings {
		m.Mapping.Unit, m.Mapping.Labels = "m³/h", []mapping.Label{{Name: "area", Value: "North"}, {Name: "meter", Value: fmt.Sprint("FT", i)}}
	}
	return f
}

func BenchmarkScrape(b *testing.B) {
	for _, size := range []int{10_000, 100_000} {
		run := func(name string, source *fixed, options Options) {
			b.Run(fmt.Sprint(size, "/", name), func(b *testing.B) {
				handler := NewCollector(source, options).Handler(nil)
				request := httptest.NewRequest(http.MethodGet, "/metrics", nil)
				request.Header.Set("Accept-Encoding", "gzip")
				serve := func() {
					response := &httptest.ResponseRecorder{} // without a Body it keeps nothing
					if handler.ServeHTTP(response, request); response.Code != http.StatusOK {
						b.Fatal("status", response.Code)
					}
				}
				serve()
				b.ReportAllocs()
				for b.Loop() {
					serve()
				}
			})
		}
		run("ok", fleet(size, terms.StateOK), Options{})
		run("labelled", withLabels(fleet(size, terms.StateOK)), Options{})
		run("held", fleet(size, terms.StateOffline), Options{})
		run("omitted", fleet(size, terms.StateOK), Options{OmitMappings: true})
	}
}

func TestHealthyMappingsCostNoAllocations(t *testing.T) {
	allocations := func(mappings int) float64 {
		handler := NewCollector(withLabels(fleet(mappings, terms.StateOK)), Options{}).Handler(nil)
		request := httptest.NewRequest(http.MethodGet, "/metrics", nil)
		return testing.AllocsPerRun(5, func() { handler.ServeHTTP(&httptest.ResponseRecorder{}, request) })
	}
	if few, many := allocations(1), allocations(500); many > few+50 {
		t.Errorf("%v allocations for 500 mappings, and %v for one", many, few)
	}
}
