package metrics

import (
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"

	dto "github.com/prometheus/client_model/go"
	"github.com/prometheus/common/expfmt"

	"cptgw/gateway"
	"cptgw/gateway/terms"
	"cptgw/logix"
	"cptgw/mapping"
)

// labelled has mappings of which no two have the same label names.
func labelled(t *testing.T) *fixed {
	t.Helper()
	config, err := mapping.Parse("test.yaml", strings.NewReader(`
controllers: [{name: line1, address: '127.0.0.1:1'}]
mappings:
  - {name: bare, type: DINT, expression: '1'}
  - {name: flow, dest: 'Flow[1,2]', expression: '1', unit: m³/h, labels: {zone: 'a"} 1', area: 'C:\new'}}
  - {name: level, type: DINT, expression: '1', unit: 'in"', labels: {tank: 液位}}
  - {name: plain, dest: Plain, expression: '1'}
`))
	if err != nil {
		t.Fatal(err)
	}
	source := onLine1()
	for _, m := range config.Mappings {
		source.mappings = append(source.mappings, gateway.MappingStatus{Mapping: m, State: terms.StateOK, Value: logix.Dint(1), Stored: m.Dest != nil})
	}
	return source
}

func TestResultsCarryTheirOwnLabelsInEveryFormat(t *testing.T) {
	want := []string{
		`area=C:\new controller=line1 dest=Flow[1,2] mapping=flow unit=m³/h zone=a"} 1`,
		`controller=line1 dest=Plain mapping=plain`,
		`controller=line1 mapping=bare`,
		`controller=line1 mapping=level tank=液位 unit=in"`,
	}
	for _, format := range []expfmt.FormatType{expfmt.TypeTextPlain, expfmt.TypeProtoDelim} {
		request, response := httptest.NewRequest(http.MethodGet, "/metrics", nil), httptest.NewRecorder()
		request.Header.Set("Accept", string(expfmt.NewFormat(format)))
		NewCollector(labelled(t), Options{}).Handler(nil).ServeHTTP(response, request)
		var (
			got    []string
			family dto.MetricFamily
		)
		for decoder := expfmt.NewDecoder(response.Body, expfmt.NewFormat(format)); decoder.Decode(&family) == nil; {
			if family.GetName() == mappingValue.name {
				got = append(got, spellLabels(&family)...)
			}
		}
		if slices.Sort(got); !slices.Equal(got, want) {
			t.Errorf("%s has\n%s", expfmt.NewFormat(format), strings.Join(got, "\n"))
		}
	}
}

func spellLabels(family *dto.MetricFamily) (series []string) {
	for _, metric := range family.GetMetric() {
		var pairs []string
		for _, label := range metric.GetLabel() {
			pairs = append(pairs, label.GetName()+"="+label.GetValue())
		}
		series = append(series, strings.Join(pairs, " "))
	}
	return series
}

func TestOnlyTheResultCarriesTheLabels(t *testing.T) {
	scrape(t, NewCollector(labelled(t), Options{})).expect(t, page{"mapping_ok" + of("flow"): 1, "mapping_ok" + of("level"): 1})
}

// A label that came twice would fail every scrape.
func TestLoaderRefusesTheLabelsOfTheseSeries(t *testing.T) {
	for _, f := range mappingFamilies {
		for _, name := range f.labels {
			_, err := mapping.Parse("test.yaml", strings.NewReader(
				"controllers: [{name: c, address: '127.0.0.1:1'}]\nmappings: [{dest: A, expression: '1', labels: {"+name+": x}}]"))
			if err == nil || !strings.Contains(err.Error(), "reserved") {
				t.Errorf("the label %s of %s: %v", name, f.name, err)
			}
		}
	}
}
