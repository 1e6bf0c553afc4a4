package metrics

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"

	"cptgw/gateway"
	"cptgw/gateway/terms"
	"cptgw/logix"
)

func of(name string) string { return `{controller="line1",mapping="` + name + `"}` }

func TestSeriesOfEachState(t *testing.T) {
	for _, state := range terms.States() {
		held := `mapping_held{controller="line1",mapping="m",state="` + state.String() + `"}`
		want := page{"mapping_ok" + of("m"): 0, held: 1}
		switch state {
		case terms.StateOK, terms.StateDiffers:
			want = page{"mapping_ok" + of("m"): 1, "mapping_value" + of("m"): 1.5}
		case terms.StateIncomplete:
			want = page{"mapping_ok" + of("m"): 0, "mapping_value" + of("m"): 1.5}
		case terms.StateDisabled, terms.StateStandby:
			want = page{"mapping_ok" + of("m"): 1}
		}
		p := scrape(t, NewCollector(onLine1(inState("m", state)), Options{}))
		p.expect(t, want)
		if got := p.count("mapping_"); got != len(want) {
			t.Errorf("%s: %d series, want %d", state, got, len(want))
		}
	}
}

func TestValuesKeepTheirSign(t *testing.T) {
	for value, want := range map[logix.Value]float64{
		logix.Dint(0): 0, logix.Dint(-7): -7, logix.FromBits(logix.ULINT, 1<<63): 1 << 63, logix.Lreal(0.1): 0.1,
	} {
		m := inState("m", terms.StateOK)
		m.Value = value
		scrape(t, NewCollector(onLine1(m), Options{})).expect(t, page{"mapping_value" + of("m"): want})
	}
}

func TestEventCountersBeginAtZero(t *testing.T) {
	source := onLine1(inState("m", terms.StateOK))
	c := NewCollector(source, Options{})
	expect := func(overflows, overwritten, differences float64) {
		t.Helper()
		scrape(t, c).expect(t, page{
			"mapping_overflows_total" + of("m"):          overflows,
			"mapping_overwritten_total" + of("m"):        overwritten,
			"mapping_shadow_differences_total" + of("m"): differences,
		})
	}
	expect(absent, absent, absent)
	source.mappings[0].Overflows = 1
	expect(0, absent, absent)
	source.mappings[0].Overwritten, source.mappings[0].Differed = 2, 3
	expect(1, 0, 0)
	source.mappings = append([]gateway.MappingStatus{inState("new", terms.StateOK)}, source.mappings...)
	expect(1, 2, 3) // a reload that leaves the mapping alone must not look like a reset
}

func TestEveryScraperSeesAnEventCounterBeginAtZero(t *testing.T) {
	source := onLine1(inState("m", terms.StateOK))
	handler := NewCollector(source, Options{}).Handler(nil)
	expect := func(address, agent, want string) {
		t.Helper()
		request, response := httptest.NewRequest(http.MethodGet, "/metrics", nil), httptest.NewRecorder()
		request.RemoteAddr = address
		request.Header.Set("User-Agent", agent)
		handler.ServeHTTP(response, request)
		_, after, _ := strings.Cut(response.Body.String(), "cptgw_mapping_overwritten_total"+of("m")+" ")
		if got, _, _ := strings.Cut(after, "\n"); got != want {
			t.Errorf("%s at %s reads %q, want %q", agent, address, got, want)
		}
	}
	expect("192.0.2.1:1001", "Prometheus", "")
	expect("192.0.2.2:1001", "Prometheus", "")
	source.mappings[0].Overwritten = 5
	expect("192.0.2.1:1002", "Firefox", "0")
	expect("192.0.2.1:1003", "Prometheus", "0")
	expect("192.0.2.1:1004", "Prometheus", "5")
	expect("192.0.2.2:1001", "Prometheus", "0")
	expect("192.0.2.2:1001", "Prometheus", "5")
	expect("192.0.2.3:1001", "Prometheus", "5") // it is new, and must not take old events for new ones
}

func TestReloadRenamesSeries(t *testing.T) {
	source := onLine1(inState("old", terms.StateOK))
	c := NewCollector(source, Options{})
	scrape(t, c).expect(t, page{"mapping_ok" + of("old"): 1})
	source.mappings[0] = inState("new", terms.StateOK)
	scrape(t, c).expect(t, page{"mapping_ok" + of("old"): absent, "mapping_ok" + of("new"): 1})
}

func TestMappingListedTwiceDoesNotFailTheScrape(t *testing.T) {
	source := onLine1(inState("m", terms.StateOK), inState("m", terms.StateWaiting))
	c := NewCollector(source, Options{})
	scrape(t, c).expect(t, page{"mapping_ok" + of("m"): 1})
	source.mappings = source.mappings[1:]
	scrape(t, c).expect(t, page{"mapping_ok" + of("m"): 0})
}

func TestNamesStayText(t *testing.T) {
	for name, label := range map[string]string{
		`\Filler.Out[1,2]`: `\\Filler.Out[1,2]`, `a"} 1`: `a\"} 1`, "Füllstand 液位": "Füllstand 液位", "a\n\xff": `a\\n` + "\uFFFD",
	} {
		scrape(t, NewCollector(onLine1(inState(name, terms.StateOK)), Options{})).expect(t, page{"mapping_ok" + of(label): 1})
	}
}

func TestOmitMappingsKeepsTheTotals(t *testing.T) {
	all, c := scrape(t, eventful()), eventful()
	c.options.OmitMappings = true
	few := scrape(t, c)
	if few.count("mapping_") != 0 || len(few) != len(all)-all.count("mapping_") {
		t.Errorf("%d series, %d of mappings; with mappings %d and %d", len(few), few.count("mapping_"), len(all), all.count("mapping_"))
	}
}

func TestConcurrentScrapes(t *testing.T) {
	c := eventful()
	var scrapers sync.WaitGroup
	for range 4 {
		scrapers.Go(func() {
			for range 5 {
				scrape(t, c).expect(t, page{"mapping_value" + of("shadowed"): 1.5, `shadow_differences_total{controller="line1"}`: 33})
			}
		})
	}
	scrapers.Wait()
}
