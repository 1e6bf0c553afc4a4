package metrics

import (
	"iter"
	"net/http"
	"net/http/httptest"
	"strconv"
	"strings"
	"testing"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"cptgw/gateway"
	"cptgw/gateway/terms"
	"cptgw/logix"
	"cptgw/mapping"
)

// fixed is a Source whose status the test sets.
type fixed struct {
	controllers []gateway.ControllerStatus
	mappings    []gateway.MappingStatus
	process     gateway.Process
	warnings    []gateway.Warning
}

func (f *fixed) Health() gateway.Health {
	health := gateway.Health{Process: f.process, ControllerWarnings: f.warnings, Totals: gateway.Totals{Mappings: len(f.mappings)}}
	for _, c := range f.controllers {
		health.Controllers = append(health.Controllers, gateway.ControllerSummary{ControllerStatus: c})
	}
	return health
}

func (f *fixed) Mappings(gateway.Filter) iter.Seq[*gateway.MappingStatus] {
	return func(yield func(*gateway.MappingStatus) bool) {
		for i := range f.mappings {
			if !yield(&f.mappings[i]) {
				return
			}
		}
	}
}

var line1 = &mapping.Controller{Name: "line1"}

func onLine1(mappings ...gateway.MappingStatus) *fixed {
	return &fixed{controllers: []gateway.ControllerStatus{{Controller: line1}}, mappings: mappings}
}

func inState(name string, state terms.State) gateway.MappingStatus {
	m := gateway.MappingStatus{Mapping: &mapping.Mapping{Name: name, Controller: line1}, State: state}
	if state == terms.StateOK || state == terms.StateDiffers || state == terms.StateIncomplete {
		m.Value = logix.Real(1.5)
	}
	return m
}

// registered returns what a registry needs to gather the collector's metrics, always as the same scraper.
func registered(c *Collector) prometheus.Collector {
	return unchecked(func(out chan<- prometheus.Metric) { c.takeSnapshot(scraper{}).collectAll(out) })
}

// page holds a scrape: values by series, as the text format spells them
// without the prefix cptgw_.
type page map[string]float64

// scrape goes through a registry that refuses a series that comes twice, or has a bad label.
func scrape(t *testing.T, c *Collector) page {
	t.Helper()
	registry := prometheus.NewPedanticRegistry()
	registry.MustRegister(registered(c))
	response := httptest.NewRecorder()
	promhttp.HandlerFor(registry, promhttp.HandlerOpts{}).ServeHTTP(response, httptest.NewRequest(http.MethodGet, "/metrics", nil))
	if response.Code != http.StatusOK {
		t.Errorf("status %d: %s", response.Code, response.Body)
	}
	p := page{}
	for line := range strings.Lines(response.Body.String()) {
		if line, isSample := strings.CutPrefix(strings.TrimSpace(line), "cptgw_"); isSample {
			space := strings.LastIndexByte(line, ' ')
			value, err := strconv.ParseFloat(line[space+1:], 64)
			if err != nil {
				t.Error(err)
			}
			p[line[:space]] = value
		}
	}
	return p
}

// absent stands in a wanted page for a series that must not be there.
const absent = -1e300

func (p page) differencesFrom(want page) (differences []string) {
	show := func(v float64) string {
		if v == absent {
			return "absent"
		}
		return strconv.FormatFloat(v, 'g', -1, 64)
	}
	for series, value := range want {
		got, found := p[series]
		if !found {
			got = absent
		}
		if got != value {
			differences = append(differences, series+" is "+show(got)+", want "+show(value))
		}
	}
	return differences
}

func (p page) expect(t *testing.T, want page) {
	t.Helper()
	for _, difference := range p.differencesFrom(want) {
		t.Error(difference)
	}
}

func (p page) count(prefix string) (n int) {
	for series := range p {
		if strings.HasPrefix(series, prefix) {
			n++
		}
	}
	return n
}
