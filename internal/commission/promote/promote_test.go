package promote

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"cptgw/internal/commission"
	"cptgw/mapping"
	"cptgw/tools/testkit"
	"cptgw/tools/testkit/mappingtest"
)

const oneController = "controllers: [{name: line, address: 192.0.2.10}]\nmappings:\n"

// verifyOutput is what verify --json prints if all mappings are proven, but for the idle ones.
func verifyOutput(config string, idle ...string) string {
	loaded := testkit.Must(mapping.Parse("line.yaml", strings.NewReader(config)))
	var lines strings.Builder
	for _, m := range loaded.Mappings {
		e := commission.Evidence{Proven: true, Digest: commission.ControllersOf(loaded).Digest(m)}
		if slices.Contains(idle, m.Name) {
			e.Proven, e.NotProven = false, "its only result was 0"
		}
		fmt.Fprintf(&lines, "%s\n", testkit.Must(json.Marshal(commission.Finding{Mapping: m.Name, Evidence: e})))
	}
	return lines.String()
}

func proving(config string, idle ...string) (e Evidence) {
	if err := e.read(strings.NewReader(verifyOutput(config, idle...))); err != nil {
		panic(err)
	}
	return e
}

// carryOut returns the file afterwards, and the reasons by mapping.
func carryOut(t *testing.T, config string, request Request) (after string, reasons map[string]string) {
	t.Helper()
	file := testkit.File(t, "line.yaml", config)
	plan, err := Prepare(file, request)
	if err != nil {
		t.Fatal(err)
	}
	backup := testkit.Must(plan.Save())
	after, reasons = string(testkit.Must(os.ReadFile(file))), map[string]string{}
	if (backup == "") != (after == config) || backup != "" && string(testkit.Must(os.ReadFile(backup))) != config {
		t.Errorf("the backup %q is not the old file", backup)
	}
	for _, o := range plan.Outcomes {
		if o.Reason != "" {
			reasons[o.Mapping] = o.Reason
		}
	}
	return after, reasons
}

func TestOnlyTheModesChange(t *testing.T) {
	for name, marked := range map[string]string{
		"comments and quotes": "  # mode: shadow, for now\n  - dest: shadow\n    Mode:   '«SHADOW→write»'  # shadow\n\n    expression: A\n",
		"one line":            "  [{name: é, dest: X, expression: A, mode: «shadow→write»}, {mode: «shadow→write», dest: Y, expression: A}]",
		"pasted spaces":       "  - {dest:\u00A0X,\u200B\u200B expression: A, mode: «shadow→write»}\n",
		"the next line":       "  - dest: X\n    mode:\n      «shadow→write»\n    expression: A\n  - dest: Y\n    mode: >-\n      «shadow→write»\n    expression: A\n",
		"an alias":            "  - {dest: idle, expression: A, mode: «&m →»shadow}\n  - {dest: Y, expression: A, mode: «*m→write»}\n",
		"an anchor":           "  - {dest: X, expression: A, mode: «&shadow →»«shadow→write»}\n  - {dest: idle, expression: A, mode: «*shadow→shadow»}\n",
		"an heir":             "  - &m {dest: idle, expression: A, mode: shadow}\n  - <<: *m\n«→    mode: write\n»    dest: Y\n",
		"an ancestor":         "  - &m {dest: X, expression: A, mode: «shadow→write»}\n  - {«→mode: shadow, »<<: *m, dest: idle}\n",
		"no Dest, or writing": "  - {name: n, type: REAL, expression: A}\n  - {dest: X, expression: A}\n",
	} {
		t.Run(name, func(t *testing.T) {
			before, want := testkit.Sides(oneController + marked)
			if got, _ := carryOut(t, before, Request{Evidence: proving(before, "idle")}); got != want {
				t.Errorf("got\n%s\nwant\n%s", got, want)
			}
		})
	}
}

const withTags = `controllers:
  - name: line  # Füllanlage
    address: 192.0.2.10
«→    heartbeat: 'GW_Heartbeat'
»  - {name: beating, address: 192.0.2.11, heartbeat: Own}
  - {name: quiet, address: 192.0.2.12}
mappings:
  - controller: line
    mode: «shadow→write»  # °C
«→    valid: 'GW_Line_Yield_2_OK'
»    dest: Line.Yield
    expression: A
  - {controller: line, mode: «shadow→write», dest: Other, expression: A, valid: gw_line_yield_ok}
  - {«→valid: 'GW_Tank_i_OK', »controller: line, mode: «shadow→write», dest: 'Tank[i]', expression: A, enable: Up}
  - {«→valid: 'GW_Tank_i_OK', »controller: line, mode: «shadow→write», dest: 'Tank[i]', expression: B, enable: Down}
  - {«→valid: 'GW_Pasteuri_Holding_Tube_Temperat_OK', »controller: line, mode: «shadow→write», program: Pasteuriser, dest: Holding_Tube.Temperatur, expression: A}
  - {«→"valid": "GW_X_OK", »"controller": "beating", "mode": "«shadow→write»", "dest": "X", "expression": "A"}
  - {controller: quiet, mode: shadow, dest: idle, expression: A}
  - {controller: quiet, dest: Writing, expression: A}`

func TestTagsAreAddedInTheFilesOwnEncoding(t *testing.T) {
	for name, e := range map[string]encoding.Encoding{
		"UTF-8": unicode.UTF8, "UTF-8 with a mark": unicode.UTF8BOM, "Windows-1252": charmap.Windows1252,
		"UTF-16": unicode.UTF16(unicode.LittleEndian, unicode.UseBOM),
	} {
		t.Run(name, func(t *testing.T) {
			stored := func(s string) string { return testkit.Must(e.NewEncoder().String(strings.ReplaceAll(s, "\n", "\r\n"))) }
			before, want := testkit.Sides(withTags)
			got, _ := carryOut(t, stored(before), Request{Evidence: proving(before, "idle"), Valid: true, Heartbeat: "GW_Heartbeat"})
			if got != stored(want) {
				t.Errorf("got\n%s\nwant\n%s", got, want)
			}
		})
	}
}

func TestUndo(t *testing.T) {
	before, want := testkit.Sides(oneController + `  - {dest: X, expression: A, mode: «write→shadow», valid: OK}
  - «→mode: shadow
    »expression: >
      A +
      B
    dest: Y
  - {«→mode: shadow, »dest: Total, expression: Total + A}
  - {name: n, type: REAL, expression: A}
`)
	if got, _ := carryOut(t, before, Request{Undo: true}); got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
	if got, _ := carryOut(t, before, Request{Undo: true, Names: []string{"x"}}); got != strings.Replace(before, "write", "shadow", 1) {
		t.Errorf("more than X changed:\n%s", got)
	}
}

func TestEvidenceForAnotherFormulaDoesNotCount(t *testing.T) {
	const verified = `controllers: [{name: line, address: 192.0.2.10}, {name: far, address: 192.0.2.11}, {name: unused, address: 192.0.2.12}]
mappings: [{name: m, controller: line, mode: shadow, dest: X, enable: Go, expression: 'far::Flow * 12.5'}]`
	for _, c := range []struct {
		old, replacement string
		counts           bool
	}{
		{"12.5", "9999.0", false}, {"dest: X", "dest: Y", false}, {"Go", "Stop", false}, {"name: m", "name: m, program: P", false},
		{"name: m", "name: m, trigger: rising", false}, {"name: m", "name: m, type: DINT", false}, {"name: m", "name: m, on_bad: 0", false},
		{"name: m", "name: m, on_fault: write", false}, {"name: m", "name: m, min: 0", false}, {"name: m", "name: m, max: 0", false},
		{"name: m", "name: m, deadband: 1", false}, {"controller: line", "controller: unused", false},
		{"2.10", "2.20", false}, {"2.10", "2.10, slot: 2", false}, {"2.10", "2.10, family: 5570", false}, {"2.11", "2.21", false},
		{"2.12", "2.22", true}, {"2.10", "2.10, heartbeat: Beat, timeout: 5s, project: Line", true},
		{"name: m", "name: renamed, period: 5s, valid: OK, description: Litres", true},
	} {
		edited := strings.Replace(verified, c.old, c.replacement, 1)
		after, reasons := carryOut(t, edited, Request{Evidence: proving(verified)})
		if (after != edited) != c.counts || !c.counts && !strings.Contains(reasons["m"], "changed since") {
			t.Errorf("%s for %s: promoted is %t, with %q", c.replacement, c.old, after != edited, reasons)
		}
	}
}

func TestWhatIsLeftInShadow(t *testing.T) {
	for name, c := range map[string]struct {
		mappings []string
		names    []string
		want     map[string]string
	}{
		"an idle plant": {[]string{"dest: idle, expression: A", "dest: X, expression: idle"}, nil, map[string]string{"idle": "its only result was 0"}},
		"a total":       {[]string{"dest: T, program: P, expression: 'Program:P.t + A'"}, nil, map[string]string{"P/T": "feeds back"}},
		"a total in two steps": {
			[]string{"dest: In, expression: A", "dest: Next, expression: T + In", "dest: T, program: P, expression: Next", "dest: Out, expression: T", "dest: T, enable: Reset, expression: 0"},
			nil, map[string]string{"Next": "feeds back", "P/T": "feeds back", "T": "shares its Dest with P/T", "Out": "a scratch tag"},
		},
		"a shared Dest": {
			[]string{"dest: X, expression: A", "name: idle, program: P, dest: x, enable: Jog, expression: B", "dest: 'Program:Q.X', expression: A"},
			nil, map[string]string{"X": "shares its Dest with idle", "idle": "not proven"},
		},
		"a shared Dest, half named": {[]string{"dest: X, expression: A", "dest: X, enable: Jog, expression: B"}, []string{"X"}, map[string]string{"X": "with X#2"}},
	} {
		t.Run(name, func(t *testing.T) {
			config := oneController + "  - {mode: shadow, " + strings.Join(c.mappings, "}\n  - {mode: shadow, ") + "}\n"
			after, reasons := carryOut(t, config, Request{Evidence: proving(config, "idle"), Names: c.names})
			for _, m := range testkit.Must(mapping.Parse("", strings.NewReader(after))).Mappings {
				want, left := c.want[m.Name]
				if m.Shadow != (left || c.names != nil) || !strings.Contains(reasons[m.Name], want) {
					t.Errorf("%s: shadow is %t, with the reason %q", m.Name, m.Shadow, reasons[m.Name])
				}
			}
		})
	}
}

func TestABlockTurnsWhole(t *testing.T) {
	before, want := testkit.Sides(oneController + `  - for_each: {n: '01..03'}
    mode: «shadow→write»
«→    valid: 'GW_TK{n}_Litres_OK'
»    dest: 'TK{n}.Litres'
    expression: 'TK{n}.Level * 12.5'
`)
	if got, _ := carryOut(t, before, Request{Evidence: proving(before), Valid: true}); got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
	got, reasons := carryOut(t, before, Request{Evidence: proving(before, "TK02.Litres")})
	if got != before || !strings.Contains(reasons["TK03.Litres"], "for_each block with TK02.Litres") {
		t.Errorf("%q\n%s", reasons, got)
	}
}

func TestRefusalsLeaveTheFileAlone(t *testing.T) {
	for _, c := range []struct {
		mappings string
		request  Request
		want     string
	}{
		{"  - {name: yield, dest: X, expression: A, mode: shadow}", Request{Names: []string{"yeild"}}, "did you mean yield?"},
		{"  - {name: yield, dest: X, expression: A, mode: shadow}", Request{Names: []string{"x"}}, "did you mean yield?"},
		{"  - {name: n, type: REAL, expression: A}", Request{Names: []string{"n"}}, "has no Dest"},
		{"  - {dest: X, expression: A, mode: shadow}\n  - {dest: X, expression: A, mode: shadow, period: 2s}", Request{}, "would overwrite each other"},
		{"  - {dest: X, expression: A, mode: shadow}", Request{Heartbeat: "X"}, "also the heartbeat"},
		{"  - &m {dest: X, expression: A, mode: shadow}\n  - {<<: *m, dest: idle}", Request{Valid: true}, "line.yaml:4:5: nothing was changed"},
		{"  - {for_each: {t: [A.B, C]}, dest: '{t}', expression: A, mode: shadow}", Request{Valid: true}, "add valid to this entry yourself"},
	} {
		config := oneController + c.mappings
		c.request.Evidence = proving(config, "idle")
		file := testkit.File(t, "line.yaml", config)
		if _, err := Prepare(file, c.request); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s\ngot %v, want %q", c.mappings, err, c.want)
		}
		if len(testkit.Must(os.ReadDir(filepath.Dir(file)))) != 1 || string(testkit.Must(os.ReadFile(file))) != config {
			t.Errorf("%s\nthe folder has changed", c.mappings)
		}
	}
}

func TestACommentInAnotherCodePageSurvives(t *testing.T) {
	// Shift JIS, with bytes that Windows-1252 has no character for.
	before, want := testkit.Sides(oneController + "  - dest: X\n    mode: «shadow→write»  # \x90\x85\x88\xCA\x81\x42\n«→    valid: 'GW_X_OK'\n»    expression: A\n")
	if got, _ := carryOut(t, before, Request{Evidence: proving(before), Valid: true}); got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestAForgottenValidTagCanBeAddedLater(t *testing.T) {
	before, want := testkit.Sides("controllers: [{«→heartbeat: 'Beat', »name: line, address: 192.0.2.10}]\nmappings:\n" +
		"  - {«→valid: 'GW_X_OK', »dest: X, expression: A, mode: write}\n  - {dest: idle, expression: A}\n")
	for _, request := range []Request{{Names: []string{"x"}}, {New: true, Names: []string{"X"}}} {
		if after, _ := carryOut(t, before, request); after != before {
			t.Errorf("with no tag asked for, the file became:\n%s", after)
		}
		request.Valid, request.Heartbeat = true, "Beat"
		if after, _ := carryOut(t, before, request); after != want {
			t.Errorf("got:\n%s\nwant:\n%s", after, want)
		}
	}
}

func TestAnAddedKeyIsNotLostToACut(t *testing.T) {
	const start = oneController + "  - dest: X\n    expression: A\n"
	promoted, _ := carryOut(t, start+"    mode: shadow\n", Request{New: true, Names: []string{"X"}, Valid: true})
	undone, _ := carryOut(t, start, Request{Undo: true})
	for _, whole := range []string{promoted, undone} {
		mappingtest.ExpectCutsToChangeNoMapping(t, whole)
	}
}

func TestEvidenceOutlivesAReview(t *testing.T) {
	verified, settled := testkit.Sides(oneController + "  - {dest: X, mode: shadow, «review: [Why], →»expression: A}\n")
	if after, reasons := carryOut(t, settled, Request{Evidence: proving(verified)}); after == settled {
		t.Errorf("it was left: %q", reasons)
	}
}
