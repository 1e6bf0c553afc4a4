package web

import (
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"reflect"
	"strings"
	"testing"

	"cptgw/gateway"
	"cptgw/mapping"
)

// The names are spelled out here, because they are a promise.
func TestStatus(t *testing.T) {
	s := serve(t, Config{Gateway: startPlant(t), Version: "1.2.3"})
	got := s.ask(t, "GET /api/v1/status")
	got.expect(t, http.StatusOK,
		`{"version":"1.2.3","time":"20`, `"health":"warning","verdict":"problems"`,
		`"totals":{"mappings":6,"problems":3,"shadow":1,"states":{"bad_source":0,`, `"ok":2`, `"matched":6`,
		`{"name":"line1","address":"127.0.0.1:`, `"path":"1,0","model":"\u003ci\u003eL83E\\x1b[2J"`,
		`"family":"5580","project":"Bottling","up":true`,
		`"mode":"run","writable":true,"warnings":[],"mappings":5,"problems":2,"requests":`,
		`"writes":{"accepted":1,"refused":0,"unknown":0,"dropped":0},"scans":[{"period_seconds":0.02,"mappings":5,"completed":`,
		`"mode":"run","writable":false,"reason":"`, `"owned":true,"health":"warning","state":"ok"}`, `"health":"fault","state":"wrong_project","configured_project":"Other"}`,
		`{"name":"litres","controller":"line1","dest":"Litres","expression":"Level * 2.5","enable":"XIC(Running)","trigger":"level",`+
			`"period_seconds":0.02,"shadow":false,"health":"good","state":"ok","problem":false,"since":"20`,
		`"value":"25","type":"REAL","dest_value":"25","evaluations":`,
		`"value":"4611686018427387905","type":"LINT"`,
		`"shadow":true,"health":"warning","state":"differs","problem":true,"reason":"the result is 20 and the controller has 7"`,
		`"dest_value":"7","agreement":"differs"`, `"program":"Mixer"`,
		`"unit":"l","warnings":[],"stored":true,"last_good_value":"25","last_good_time":"20`, `"owned":true`,
		`"warnings":["twice: the result differed from the controller's in `, `"warned":1,"warnings":1,"controllers":2,"offline":0,"connecting":0,"other_problems":3,"warning_kinds":{"differed":1}}`,
		`"proven":false,"not_proven":"it differed `, `"ever_differed":true,"lowest":"20","highest":"20","distinct":"1","distinct_agreed":"0","digest":"`,
	)
	if kind := got.header.Get("Content-Type"); kind != "application/json" || strings.Contains(got.body, "<") {
		t.Errorf("a browser could take this %s for markup:\n%s", kind, got.body)
	}
	for _, m := range s.status(t, "state=math_fault,disabled,wrong_project").Mappings {
		if m.Value != "" || m.Reason == "" {
			t.Errorf("%s has the value %q and the reason %q; want only a reason", m.Name, m.Value, m.Reason)
		}
	}
}

func TestSettingsShowUnlessTheyAreAtTheirDefaults(t *testing.T) {
	s := serve(t, Config{Gateway: newGateway(t, `
controllers: [{name: line1, address: '127.0.0.1:1', project: '*'}]
mappings:
  - {name: loose, dest: A, expression: A + 1, on_fault: write, on_overflow: write, on_io_fault: ignore, max_gap: 0s, on_gap: skip}
  - {name: plain, dest: B, expression: B + 1}`)})
	s.ask(t, "GET /api/v1/status?filter=loose").expect(t, http.StatusOK, `"configured_project":"*"`,
		`"on_fault":"write","on_overflow":"write","on_io_fault":"ignore","max_gap_seconds":0,"on_gap":"skip"`)
	if got := s.status(t, "filter=plain").Mappings[0].policyJSON; got != (policyJSON{}) {
		t.Errorf("a mapping with the defaults has %+v", got)
	}
}

func TestStatusNamesTheRunningFile(t *testing.T) {
	process := gateway.Process{File: "plant\x1b.yaml", Revision: 12, LoadedAt: justNow, StartedAt: lastNight, NewListen: ":9819"}
	serve(t, Config{Gateway: inProcess(t, process)}).ask(t, "GET /api/v1/status").expect(t, http.StatusOK,
		`"file":"plant\\x1b.yaml","revision":12,"loaded_at":"1999-12-31T23:59:59Z","started_at":"1999-12-31T03:00:00Z","new_listen":":9819"`)
}

func TestLongReloadErrorIsAbridged(t *testing.T) {
	s := serve(t, Config{Gateway: inProcess(t, gateway.Process{ReloadError: errors.New(strings.Repeat("€", 100_000))})})
	if got := s.status(t, "").ReloadError; len(got) > 17_000 || !strings.HasSuffix(got, "€...\n`cptgw check` lists every problem") {
		t.Errorf("got %d bytes, ending in %q", len(got), got[max(0, len(got)-60):])
	}
}

func TestStatusParameters(t *testing.T) {
	s := serve(t, Config{Gateway: startPlant(t)})
	for _, test := range []struct {
		parameters, want string
		matched          int
	}{
		{"", "litres big twice ratio odd elsewhere", 6},
		{"order=problems", "ratio twice elsewhere litres big odd", 6},
		{"order=problems&offset=2&limit=2", "elsewhere litres", 6},
		{"order=problems&limit=1", "ratio", 6},
		{"offset=4", "odd elsewhere", 6},
		{"offset=2147483647&limit=2147483647", "", 6},
		{"limit=0", "", 6},
		{"only=problems", "twice ratio elsewhere", 3},
		{"only=shadow", "twice", 1},
		{"state=ok,disabled", "litres big odd", 3},
		{"controller=LINE2", "elsewhere", 1},
		{"controller=line", "", 0},
		{"filter=LEVEL", "litres twice odd", 3},
		{"filter=running+level&limit=1", "litres", 2},
		{"filter=ladder", "twice", 1},
		{"filter=mixer+line2", "elsewhere", 1},
		{"filter=math_fault", "ratio", 1},
		{"filter=F%C3%9CLLER", "odd", 1},
		{"filter=.*", "", 0},
		{"filter=full", "litres", 1},
		{"filter=level+ok", "litres", 1},
		{"filter=level&only=problems", "twice", 1},
		{"filter=level&only=shadow", "twice", 1},
		{"filter=level&controller=line2", "", 0},
		{"filter=level&order=problems&offset=1", "litres odd", 3},
		{"order=problems&offset=4", "big odd", 6},
		{"filter=Rung+false", "odd", 1},
		{"filter=awaiting+an+edge", "odd", 1},
		{"filter=math+fault+zero", "ratio", 1},
		{"filter=wrong+project&only=problems", "elsewhere", 1},
		{"filter=shadow", "twice", 1},
		{"filter=controller+has+7", "twice", 1},
		{"filter=differed", "twice", 1},
		{"filter=l&offset=1&limit=4", "big twice ratio odd", 6},
		{"filter=l&offset=2147483647&limit=4", "", 6},
		{"only=warnings&order=problems", "twice", 1},
	} {
		// A page and a whole list are made in different ways.
		for _, parameters := range []string{test.parameters, test.parameters + "&limit=50"} {
			if strings.Count(parameters, "limit") > 1 {
				continue
			}
			status := s.status(t, parameters)
			var names []string
			for _, m := range status.Mappings {
				names = append(names, strings.Replace(m.Name, oddName, "odd", 1))
			}
			if got := strings.Join(names, " "); got != test.want || status.Matched != test.matched || status.Totals.Mappings != 6 {
				t.Errorf("?%s gives %q, %d of %d; want %q, %d of 6", parameters, got, status.Matched, status.Totals.Mappings, test.want, test.matched)
			}
		}
	}
	if got := s.status(t, "controller_limit=1"); len(got.Controllers) != 1 || got.Controllers[0].Name != "line2" || got.Totals.Controllers != 2 {
		t.Errorf("the most troubled of %d controllers: %+v", got.Totals.Controllers, got.Controllers)
	}
}

func TestFilterFollowsAReload(t *testing.T) {
	const plant = "controllers: [{name: line1, address: '127.0.0.1:1'}]\nmappings: [{name: %s, dest: A, expression: Level}]"
	g := newGateway(t, fmt.Sprintf(plant, "before"))
	s := serve(t, Config{Gateway: g})
	before := s.status(t, "filter=after&limit=50").Matched
	config, err := mapping.Parse("plant.yaml", strings.NewReader(fmt.Sprintf(plant, "after")))
	check(t, err)
	check(t, g.Reload(config))
	if after := s.status(t, "filter=after&limit=50").Matched; before != 0 || after != 1 {
		t.Errorf("%d matched before the reload and %d after", before, after)
	}
}

func TestBadParameters(t *testing.T) {
	s := serve(t, Config{})
	for path, want := range map[string]string{
		"status?limit=-1":                           `parameter "limit": found "-1"; write a whole number`,
		"status?offset=x":                           `parameter "offset": found "x"`,
		"status?state=ok,held":                      `found "held"; write one or more of [waiting ok `,
		"status?only=good":                          "write problems, warnings or shadow",
		"status.csv?limit=x":                        `parameter "limit": found "x"`,
		"events?limit=0":                            "write a whole number, 1 or more",
		"events?only=shadow":                        "write problems, or leave it out",
		"events?name=a":                             "use filter, from, to, before, mapping, controller, only or limit",
		"status?order=name":                         "write problems, or leave it out",
		"status?fliter=a":                           `parameter "fliter": it is not known; use filter,`,
		"status?limit=1&limit=2":                    "is given 2 times",
		"status?filter=%zz":                         "the parameters cannot be read",
		"mapping":                                   "say which mapping",
		"status?filter=" + strings.Repeat("a+", 17): "it has 17 words and the limit is 16",
	} {
		s.ask(t, "GET /api/v1/"+path).expect(t, http.StatusBadRequest, want)
	}
}

func TestMappingDetail(t *testing.T) {
	s := serve(t, Config{Gateway: startPlant(t)})
	ask := func(name string) answer { return s.ask(t, "GET /api/v1/mapping?name="+url.QueryEscape(name)) }
	ask("litres").expect(t, http.StatusOK, `{"name":"litres"`,
		`"evaluation":{"enable_operands":[{"text":"Running","value":"1","type":"BOOL"}],`+
			`"operands":[{"text":"Level","value":"10","type":"REAL"}],`+
			`"steps":[{"text":"Level","value":"10"},{"text":"Level * 2.5","value":"25","note":"10 * 2.5"}],`+
			`"result":{"value":"25","type":"REAL","flags":{"N":false,"Z":false,"V":false},"fault":false,"working_type":"REAL","why":"`,
		`"approximate":[],"assumed_rules":[]},"dest_value":"25"},"events":[]}`)
	ask("ratio").expect(t, http.StatusOK, `"result":{"value":"NaN"`)
	ask("twice").expect(t, http.StatusOK, `"comparisons":{"agreed":0,"differed":`,
		`"difference":{"enable_operands":[],"operands":[{"text":"Level","value":"10"`, `"dest_value":"7"},`)
	ask(oddName).expect(t, http.StatusOK, `"trigger":"rising"`, `"operands":[],"steps":[]}`)
	ask("gone").expect(t, http.StatusNotFound, `no mapping is named "gone"`)
}

func TestEveryJSONNameIsDocumented(t *testing.T) {
	manual, err := os.ReadFile("../../../docs/http.md")
	check(t, err)
	ofEvents, err := os.ReadFile("../../../docs/history.md")
	check(t, err)
	manual = append(manual, ofEvents...)
	var visit func(reflect.Type)
	visit = func(kind reflect.Type) {
		if kind.Kind() == reflect.Slice || kind.Kind() == reflect.Pointer {
			kind = kind.Elem()
		}
		if !strings.HasSuffix(kind.Name(), "JSON") {
			return
		}
		for field := range kind.Fields() {
			name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
			if field.IsExported() && !field.Anonymous && !strings.Contains(string(manual), "`"+name+"`") {
				t.Errorf("docs/http.md does not tell of `%s` (%s.%s)", name, kind.Name(), field.Name)
			}
			visit(field.Type)
		}
	}
	visit(reflect.TypeFor[statusJSON]())
	visit(reflect.TypeFor[detailJSON]())
	visit(reflect.TypeFor[eventsJSON]())
}
