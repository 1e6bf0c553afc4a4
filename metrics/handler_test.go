package metrics

import (
	"compress/gzip"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	dto "github.com/prometheus/client_model/go"
	"github.com/prometheus/common/expfmt"

	"cptgw/gateway/terms"
	"cptgw/logix"
)

func serveOnce(handler http.Handler, acceptEncoding string) *httptest.ResponseRecorder {
	request, response := httptest.NewRequest(http.MethodGet, "/metrics", nil), httptest.NewRecorder()
	request.Header.Set("Accept-Encoding", acceptEncoding)
	handler.ServeHTTP(response, request)
	return response
}

// byFamily returns the sorted lines that follow each HELP line.
func byFamily(t *testing.T, body string) map[string][]string {
	families := map[string][]string{}
	for _, block := range strings.Split(body, "# HELP ")[1:] {
		name, _, _ := strings.Cut(block, " ")
		if families[name] != nil {
			t.Errorf("%s comes twice", name)
		}
		families[name] = slices.Sorted(strings.Lines(block))
	}
	return families
}

func TestHandlerAndRegistryGiveTheSameFamilies(t *testing.T) {
	varied := func() *Collector {
		c := eventful()
		source := c.source.(*fixed)
		for _, state := range terms.States() {
			source.mappings = append(source.mappings, inState("in "+state.String(), state))
		}
		for name, value := range map[string]logix.Value{
			`\Filler.Out[1,2]`: logix.Real(0.1), `a"} 1`: logix.Dint(-7), "液位": logix.Lreal(1e300), "a\n\xff": logix.Dint(0),
		} {
			m := inState(name, terms.StateOK)
			m.Value = value
			source.mappings = append(source.mappings, m)
		}
		source.mappings = append(source.mappings, labelled(t).mappings...)
		return c
	}
	probe := prometheus.NewGauge(prometheus.GaugeOpts{Name: "probe", Help: "Another collector's."})
	gathering, others := prometheus.NewPedanticRegistry(), prometheus.NewRegistry()
	streaming := varied()
	gathering.MustRegister(registered(varied()), probe)
	others.MustRegister(probe)

	for range 2 { // the counters of mappings have their counts in the second scrape
		want := byFamily(t, serveOnce(promhttp.HandlerFor(gathering, promhttp.HandlerOpts{}), "").Body.String())
		got := byFamily(t, serveOnce(streaming.Handler(others), "").Body.String())
		if len(got) != len(families)+1 || len(want) != len(got) {
			t.Errorf("%d families streamed and %d gathered; want %d", len(got), len(want), len(families)+1)
		}
		for name := range want {
			if !slices.Equal(got[name], want[name]) {
				t.Errorf("streamed:\n%s\ngathered:\n%s", got[name], want[name])
			}
		}
	}
}

func TestHandlerCompressesWhenAsked(t *testing.T) {
	handler := NewCollector(onLine1(inState("m", terms.StateOK)), Options{}).Handler(nil)
	plain := serveOnce(handler, "").Body.String()
	for header, want := range map[string]bool{
		"gzip": true, "zstd, GZIP; q=0.5": true, "gzip;q=0": false, "gzip;q=0.000": false, "identity": false, "br": false,
	} {
		response := serveOnce(handler, header)
		if got := response.Header().Get("Content-Encoding") == "gzip"; got != want {
			t.Fatalf("Accept-Encoding %q: compressed %t", header, got)
		}
		var body io.Reader = response.Body
		if want {
			var err error
			if body, err = gzip.NewReader(body); err != nil {
				t.Fatal(err)
			}
		}
		if got, err := io.ReadAll(body); err != nil || string(got) != plain {
			t.Errorf("Accept-Encoding %q: %v, or another answer:\n%s", header, err, got)
		}
	}
}

func TestHandlerAnswersInProtobufOnlyWhenThatIsPreferred(t *testing.T) {
	const protobuf = "application/vnd.google.protobuf;proto=io.prometheus.client.MetricFamily;encoding=delimited"
	others := prometheus.NewRegistry()
	others.MustRegister(prometheus.NewGauge(prometheus.GaugeOpts{Name: "probe"}))
	handler := NewCollector(onLine1(inState("m", terms.StateOK)), Options{}).Handler(others)
	for accept, want := range map[string]expfmt.FormatType{
		protobuf + ";q=0.6,text/plain;version=0.0.4;q=0.3":                                    expfmt.TypeProtoDelim,
		protobuf + ";q=0.2,text/plain;version=0.0.4;q=0.3":                                    expfmt.TypeTextPlain,
		"application/openmetrics-text;version=1.0.0,text/plain;version=0.0.4;q=0.5,*/*;q=0.1": expfmt.TypeTextPlain,
		"": expfmt.TypeTextPlain,
	} {
		request, response := httptest.NewRequest(http.MethodGet, "/metrics", nil), httptest.NewRecorder()
		request.Header.Set("Accept", accept)
		handler.ServeHTTP(response, request)
		format := expfmt.ResponseFormat(response.Header())
		var (
			names  []string
			family dto.MetricFamily
		)
		for decoder := expfmt.NewDecoder(response.Body, format); decoder.Decode(&family) == nil; {
			names = append(names, family.GetName())
		}
		if format.FormatType() != want || !slices.Contains(names, "cptgw_mapping_ok") || !slices.Contains(names, "probe") {
			t.Errorf("Accept %q: %s, with %q", accept, format, names)
		}
	}
}
