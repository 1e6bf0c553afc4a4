package web

import (
	"encoding/csv"
	"net/http"
	"strings"
	"testing"

	"cptgw/internal/studio/importer"
	"cptgw/mapping"
	"cptgw/tools/testkit"
)

func TestCSV(t *testing.T) {
	got := serve(t, Config{Gateway: startPlant(t)}).ask(t, "GET /api/v1/status.csv?controller=line1&order=problems")
	got.expect(t, http.StatusOK, "\uFEFFname,controller,program,dest,description,expression,enable,value,unit,",
		"\r\nlitres,line1,,Litres,\"'=Tank, \"\"full\"\"\",Level * 2.5,XIC(Running),25,l,REAL,false,ok,20", ",'4611686018427387905,,LINT,")
	rows, err := csv.NewReader(strings.NewReader(got.body)).ReadAll()
	check(t, err)
	if len(rows) != 6 || rows[1][0] != "ratio" || rows[5][0] != oddName || !strings.HasPrefix(got.header.Get("Content-Disposition"), "attachment") {
		t.Errorf("got %q with the headers %v", rows, got.header)
	}
}

func TestCellsStayWhatTheyAre(t *testing.T) {
	for text, want := range map[string]string{"Level * 2": "Level * 2", "TRUE": "'TRUE", "\t=A1": `\t=A1`, "a\r\n=A1": `a\r\n=A1`} {
		if got := textCell(text); got != want {
			t.Errorf("the text %q becomes %q, want %q", text, got, want)
		}
	}
}

const everyKey = `
controllers: [{name: line1, address: '127.0.0.1:1'}, {name: line2, address: '127.0.0.1:2'}]
mappings:
  - {controller: line1, program: Main, dest: 'List[i]', type: LINT, expression: "-A +\n line2::B", enable: 'GRT(A,1)', period: 12.5ms,
     on_bad: -1, on_fault: write, on_overflow: write, on_io_fault: ignore, max_gap: 1 min, on_gap: skip,
     min: -1.234, max: 4611686018427387905, deadband: 0.125, valid: Flags.3, description: '=Tank;-5, "full"', unit: '1/2'}
  - {name: '=12', controller: line2, dest: Count, expression: 1/2, enable: Run, trigger: rising, mode: shadow, review: ['+1, first', "It's second"]}
  - {name: shown, controller: line2, type: REAL, expression: Count, period: 1h}
  - {for_each: {n: 1..2}, controller: line2, dest: 'X{n}', valid: 'OK{n}', expression: A}
  - {controller: line2, dest: Today, expression: A, over_time: total, per: 1h, cutoff: -0.5, reset: 'GRT(A,9)', reset_at: ['06:00', '18:30:15'], previous: Yesterday,
     labels: {area: '=North, 2', meter: FT1}}
  - {controller: line2, dest: Speed, expression: A, over_time: rate, per: 1m, window: 10s, rollover: 65536}
  - {controller: line2, dest: Peak, expression: A, over_time: maximum, reset_at: ['06:00']}
`

func TestTheCSVCanBeImportedAgain(t *testing.T) {
	page := serve(t, Config{Gateway: newGateway(t, everyKey)}).ask(t, "GET /api/v1/status.csv?order=problems")
	var yaml strings.Builder
	result, err := importer.Import(t.Context(), testkit.File(t, "page.csv", page.body), &yaml, importer.Options{})
	check(t, err)
	if notes := strings.Join(result.Notes, "\n"); strings.Contains(notes, "left out") || !strings.Contains(notes, "has no modes") {
		t.Errorf("the notes are %s", notes)
	}
	imported := testkit.Must(mapping.Parse("imported", strings.NewReader(yaml.String()))).Mappings
	expected := strings.NewReplacer("mode: shadow, ", "", "dest:", "mode: shadow, dest:", "\\n ", " ").Replace(everyKey)
	for i, want := range testkit.Must(mapping.Parse("expected", strings.NewReader(expected))).Mappings {
		if i >= len(imported) || !want.Equal(imported[i]) {
			t.Errorf("%s has changed in:\n%s", want.Name, &yaml)
		}
	}
}

func TestReviewIsShown(t *testing.T) {
	site := serve(t, Config{Gateway: newGateway(t, everyKey)})
	for _, request := range []string{"GET /api/v1/status", "GET /api/v1/mapping?name=%3D12"} {
		site.ask(t, request).expect(t, http.StatusOK, `"review":["+1, first","It's second"]`)
	}
}
