package ladder_test

import (
	"bytes"
	"context"
	"encoding/xml"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"cptgw/internal/studio/ladder"
	"cptgw/internal/studio/project"
	"cptgw/logix"
	"cptgw/mapping"
	"cptgw/tools/testkit"
)

// existing is a project with the programs P and Q.
const existing = `<RSLogix5000Content SchemaRevision="1.0" SoftwareRevision="33.00" TargetType="Controller">
<Controller Use="Target" Name="Line" ProcessorType="1756-L83E" MajorRev="33" MinorRev="11"><Tags>
<Tag Name="Count" TagType="Base" DataType="DINT"/><Tag Name="Level" TagType="Base" DataType="REAL"/>
<Tag Name="Big" TagType="Base" DataType="LINT"/><Tag Name="Short" TagType="Base" DataType="REAL" Dimensions="2"/>
<Tag Name="Pump_Usable" TagType="Base" DataType="BOOL"/>
<Tag Name="Old_Usable" TagType="Base" DataType="BOOL" ExternalAccess="Read Only"/>
</Tags><Programs>
<Program Name="P"><Tags><Tag Name="Local_OK" TagType="Base" DataType="BOOL"/></Tags></Program><Program Name="Q"/>
</Programs></Controller></RSLogix5000Content>`

func read(t *testing.T, content []byte) *project.Project {
	t.Helper()
	p, err := project.Read("f.L5X", bytes.NewReader(content))
	if err != nil {
		t.Fatalf("%v in:\n%s", err, content)
	}
	return p
}

func configure(t *testing.T, controllerKeys string, mappings ...string) *mapping.Config {
	t.Helper()
	config, err := mapping.Parse("f.yaml", strings.NewReader(
		"controllers: [{name: line, address: 192.0.2.10, "+controllerKeys+"}]\nmappings:\n  - {"+strings.Join(mappings, "}\n  - {")+"}\n"))
	if err != nil {
		t.Fatal(err)
	}
	return config
}

func plan(t *testing.T, target ladder.Target, controllerKeys string, mappings ...string) *ladder.Plan {
	t.Helper()
	config := configure(t, controllerKeys, mappings...)
	target.Controller = config.Controllers[0]
	p, err := ladder.New(t.Context(), config, target)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func known(t *testing.T) ladder.Target { return ladder.Target{Symbols: read(t, []byte(existing))} }

// wantTags reads the files back, and compares all but the three tags of every watchdog.
func wantTags(t *testing.T, p *ladder.Plan, want ...string) {
	t.Helper()
	var got []string
	for _, r := range p.Routines {
		back := read(t, p.L5X(r))
		for declared := range back.Catalog().Tags() {
			tag, err := back.Tag(logix.Path{Program: declared.Program, Segments: []logix.Segment{{Name: declared.Name}}})
			if err != nil {
				t.Fatal(err)
			}
			if isReadOnly := tag.Access == logix.ReadOnly; !slices.Contains([]string{"GW_Alive", "GW_LastHeartbeat", "GW_Silence"}, declared.Name) {
				if got = append(got, tag.Path.String()+" "+tag.TypeName()); isReadOnly != strings.Contains(declared.Name, "_Usable") {
					t.Errorf("%s has the access %s", tag.Path, tag.Access)
				}
			}
		}
	}
	if !slices.Equal(slices.Sorted(slices.Values(got)), slices.Sorted(slices.Values(want))) {
		t.Errorf("got  %q\nwant %q", got, want)
	}
}

func rungsOf(p *project.Project) (rungs []string) {
	for _, rung := range p.Programs[0].Routines[0].Rungs {
		rungs = append(rungs, rung.Text)
	}
	return rungs
}

func wantRungs(t *testing.T, p *ladder.Plan, routine int, want ...string) {
	t.Helper()
	got := rungsOf(read(t, p.L5X(p.Routines[routine])))
	for _, rung := range want {
		if !slices.Contains(got, rung) {
			t.Errorf("no %s in %q", rung, got)
		}
	}
}

func wantWarnings(t *testing.T, p *ladder.Plan, parts ...string) {
	t.Helper()
	if !slices.EqualFunc(p.Warnings, parts, func(w mapping.Problem, part string) bool { return strings.Contains(w.Message, part) }) {
		t.Errorf("got the warnings:\n%v\nwant %q", p.Warnings, parts)
	}
}

// The shipped routine is run scan by scan in the tests of package project.
func TestTheRungsAreThoseOfTheShippedWatchdog(t *testing.T) {
	shipped, err := project.Open("../../../configs/watchdog.L5X")
	if err != nil {
		t.Fatal(err)
	}
	p := plan(t, known(t), "heartbeat: GW_Heartbeat", "dest: Level, expression: Count, valid: Yield_OK")
	if got := rungsOf(read(t, p.L5X(p.Routines[0]))); !slices.Equal(got, rungsOf(shipped)) {
		t.Errorf("got %q", got)
	}
}

func TestEveryKindOfTag(t *testing.T) {
	p := plan(t, ladder.Target{}, "heartbeat: Beat, owner: Own",
		"for_each: {n: 1..3}, dest: 'Litres[{n}]', type: REAL, expression: A, valid: 'Flags[3{n}]'",
		"dest: 'Grid[1,2]', type: INT, expression: A, valid: Status.3, mode: shadow",
		"dest: Sum, type: LREAL, expression: A, valid: Status.40",
		"dest: Sum, expression: B, valid: Status.40",
		"name: shown, type: REAL, expression: A")
	wantTags(t, p, "Beat DINT", "Own DINT[8]", "Litres REAL[4]", "Grid INT[2,3]", "Sum LREAL", "Flags BOOL[64]", "Status LINT",
		"Flags_31_Usable BOOL", "Flags_32_Usable BOOL", "Flags_33_Usable BOOL", "Status_3_Usable BOOL", "Status_40_Usable BOOL")
	wantWarnings(t, p, "Sum has type LREAL")

	back, referred := read(t, p.L5X(p.Routines[0])), map[string]bool{}
	for _, in := range back.Programs[0].Routines[0].Instructions() {
		for _, operand := range in.Operands {
			if path, err := logix.ParsePath(operand); err == nil && operand != "S:FS" {
				referred[path.Segments[0].Name] = true
				if _, err := back.Tag(path); err != nil {
					t.Error(err)
				}
			}
		}
	}
	for _, tag := range p.Routines[0].Tags {
		isWritten := false
		for range back.WritesTo(back.Place(nil, tag.Path().String()), nil) {
			isWritten = true
		}
		if !referred[tag.Name] || isWritten != (tag.Role == ladder.Watchdog) {
			t.Errorf("%s: referred to is %t, and written is %t", tag.Name, referred[tag.Name], isWritten)
		}
	}
}

func TestPreset(t *testing.T) {
	for keys, want := range map[string]string{"timeout: 5s": "3000", "owner: Own": "6000", "owner: Own, timeout: 1s": "6000", "owner: Own, timeout: 5s": "9000"} {
		p := plan(t, ladder.Target{}, keys, "dest: D, expression: A")
		var got []string
		for path, value := range read(t, p.L5X(p.Routines[0])).Values() {
			got = append(got, fmt.Sprint(path, "=", value))
		}
		if !slices.Equal(got, []string{"GW_Silence.PRE=" + want}) {
			t.Errorf("%s gave %s, want %s", keys, got, want)
		}
		wantWarnings(t, p, "add heartbeat: 'GW_Heartbeat'")
	}
}

func TestAPairsPresetAllowsForSlowReplies(t *testing.T) {
	if p := plan(t, ladder.Target{Reply: 150 * time.Millisecond}, "owner: Own", "dest: D, expression: A"); p.Preset != 9*time.Second {
		t.Errorf("the preset is %v", p.Preset)
	}
}

func TestANewDestHasTheTypeOfItsExpression(t *testing.T) {
	p := plan(t, known(t), "heartbeat: Count",
		"dest: Whole, expression: Count + 1", "dest: Scaled, expression: Count * 2.5", "dest: Long, expression: Big + Count",
		"dest: Total, expression: Total + Count", "dest: Chained, expression: Whole * 2", "dest: Guess, expression: Nowhere + 1",
		"dest: Shared, expression: Count", "dest: Shared, expression: Level", "dest: Stated, expression: Level", "dest: Stated, type: INT, expression: Level")
	wantTags(t, p, "Whole DINT", "Scaled REAL", "Long LINT", "Total DINT", "Chained DINT", "Guess REAL", "Shared REAL", "Stated INT")
	for _, tag := range p.Routines[0].Tags {
		if strings.HasPrefix(tag.TypeSource, "assumed") != (tag.Name == "Guess") {
			t.Errorf("%s: %q", tag.Name, tag.TypeSource)
		}
	}
}

func TestA5570GetsOnlyTheTypesThatItComputes(t *testing.T) {
	for keys, identity := range map[string]logix.Identity{"family: 5570": {}, "family: auto": {Family: logix.Family5570}} {
		p := plan(t, ladder.Target{Identity: identity}, "heartbeat: Beat, "+keys,
			"dest: Stated, type: LREAL, expression: '1'", "dest: Fine, expression: '0.1L'", "dest: Long, expression: '1L'", "dest: Whole, expression: '1'")
		wantTags(t, p, "Beat DINT", "Fine REAL", "Long REAL", "Whole DINT")
		wantWarnings(t, p, "Stated is left out: CPT does not take LREAL")
	}
}

// These names are in users' controllers, with rungs that test them.
func TestUsableBitsKeepTheNamesOfEarlierReleases(t *testing.T) {
	p := plan(t, ladder.Target{}, "heartbeat: Beat",
		"dest: A, expression: X, valid: GW_inProgram_Reactor_Temp_Average_OK", `dest: B, expression: X, valid: \MainProgram.Reactor_Temperature_Average_OK`)
	wantRungs(t, p, 0, "XIC(GW_Alive)XIC(GW_inProgram_Reactor_Temp_Average_OK)OTE(GW_inProgram_Reactor_Temp_Average_Usable);")
	wantRungs(t, p, 1, "XIC(GW_Alive)XIC(Reactor_Temperature_Average_OK)OTE(MainProgram_Reactor_Temperat_71C4_Usable);")
}

func TestWhatCannotBeCreatedIsNamed(t *testing.T) {
	p := plan(t, known(t), "heartbeat: Count",
		"dest: Tank.Litres, expression: Level", "dest: 'List[Count]', expression: Level", "dest: 'Short[2]', expression: Level",
		"dest: 'Huge[9999,9999]', expression: Level", "dest: 'Local:2:O', expression: Level", "dest: D, program: Absent, expression: Level",
		"dest: E, type: INT, expression: Level", "dest: E, type: REAL, expression: Level")
	wantTags(t, p, "E INT")
	wantWarnings(t, p, "structure", "computed", "Short[2] is left out", "too large", "module", "Absent", "use two tags")
}

func TestNoTagIsReplacedOrHidden(t *testing.T) {
	mappings := []string{
		"program: P, dest: Level, expression: Count, valid: Level_OK", "program: Q, dest: Level, expression: Count, valid: Level_OK",
		"program: P, dest: Out, expression: Count, valid: Local_OK", "program: Q, dest: Out, expression: Level",
		"program: Q, dest: Only, expression: Count, valid: Pump_OK", `dest: \Q.Named, expression: Count, valid: Old_OK`,
	}
	p := plan(t, known(t), "heartbeat: Count", mappings...)
	wantTags(t, p, "Level_OK BOOL", "Level_Usable BOOL", "Program:P.Out DINT", "Program:Q.Out REAL", "P_Local_Usable BOOL",
		"Only DINT", "Pump_OK BOOL", "Pump_Usable_2 BOOL", "Program:Q.Named DINT", "Old_OK BOOL")
	wantRungs(t, p, 0, "XIC(GW_Alive)XIC(Pump_OK)OTE(Pump_Usable_2);", "XIC(GW_Alive)XIC(Old_OK)OTE(Old_Usable);")
	wantRungs(t, p, 1, "XIC(GW_Alive)XIC(Local_OK)OTE(P_Local_Usable);")
	wantWarnings(t, p, "the bit to test for Only is Pump_Usable_2")

	p = plan(t, ladder.Target{}, "heartbeat: Count", mappings[2:4]...)
	wantTags(t, p, "Count DINT", "Local_OK BOOL", "Local_Usable BOOL")
	wantWarnings(t, p, "several scopes", "several scopes")
}

func TestASecondImportAddsOnlyWhatIsNew(t *testing.T) {
	const first = "dest: A, type: REAL, expression: X, valid: A_OK"
	before := plan(t, ladder.Target{}, "heartbeat: Beat", first)
	p := plan(t, ladder.Target{Symbols: read(t, before.L5X(before.Routines[0]))}, "heartbeat: Beat, owner: Own", first, "dest: B, expression: A, valid: B_OK")
	wantTags(t, p, "Own DINT[8]", "B REAL", "B_OK BOOL", "B_Usable BOOL")
	wantRungs(t, p, 0, "XIC(GW_Alive)XIC(A_OK)OTE(A_Usable);", "XIC(GW_Alive)XIC(B_OK)OTE(B_Usable);")
	wantWarnings(t, p, "set GW_Silence.PRE to 6000")
}

func TestNamesOfUsableBitsAreLegalAndDistinct(t *testing.T) {
	long := strings.Repeat("Long_", 7)
	p := plan(t, ladder.Target{}, "heartbeat: Beat", "for_each: ["+long+"1_OK, "+long+"2_OK, A_OK, A_Valid, A, _OK, _A.B.1], dest: 'Out[0]', expression: X, enable: '{v}', valid: '{v}'")
	names := map[string]bool{}
	for _, tag := range p.Routines[0].Tags {
		if err := logix.CheckName(tag.Name); err != nil || names[tag.Name] {
			t.Errorf("%s: %v", tag.Name, err)
		}
		names[tag.Name] = true
	}
	if got := bytes.Count(p.L5X(p.Routines[0]), []byte("OTE(")); got != 7 {
		t.Errorf("got %d rungs for 7 valid tags", got)
	}
}

func TestInstructionsAreSpelledForTheVersion(t *testing.T) {
	p := plan(t, ladder.Target{Identity: logix.Identity{Revision: "36.11"}}, "heartbeat: Beat", "dest: D, expression: A")
	wantRungs(t, p, 0, "NE(Beat,GW_LastHeartbeat)[MOVE(Beat,GW_LastHeartbeat) ,RES(GW_Silence) ,OTL(GW_Alive) ];", "AFI()EQ(D,0)NOP();")
}

func TestADescriptionStaysText(t *testing.T) {
	p := plan(t, ladder.Target{Identity: logix.Identity{Project: `"><x`}}, "heartbeat: Beat", `dest: D, expression: A, description: "a]]><b> & é\e", unit: '%'`)
	var file struct {
		Descriptions []string `xml:"Controller>Tags>Tag>Description"`
	}
	if err := xml.Unmarshal(p.L5X(p.Routines[0]), &file); err != nil || strings.TrimSpace(file.Descriptions[1]) != `a]]><b> & é\x1b (%)` {
		t.Errorf("got %q, %v", file.Descriptions, err)
	}
}

type lostController struct{}

func (lostController) Lookup(context.Context, []logix.Path) ([]logix.Lookup, error) {
	return nil, os.ErrDeadlineExceeded
}

func TestALostControllerIsNoMissingTag(t *testing.T) {
	config := configure(t, "heartbeat: Beat", "dest: D, expression: A")
	if _, err := ladder.New(t.Context(), config, ladder.Target{Controller: config.Controllers[0], Symbols: lostController{}}); !errors.Is(err, os.ErrDeadlineExceeded) {
		t.Errorf("got %v", err)
	}
}

// Every element of ours, with its parent and each of its attributes, must occur in a real export.
func TestTheFormIsThatOfRealExports(t *testing.T) {
	corpus := testkit.Corpus(t)
	files, _ := filepath.Glob(filepath.Join(corpus, "exports", "*.L5X"))
	seen := map[string]bool{"Program>Tags Use": true} // the routine exports of the corpus use no program tag
	for _, file := range files {
		content, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		for _, form := range formsOf(content) {
			seen[form] = true
		}
	}
	p := plan(t, ladder.Target{}, "heartbeat: Beat, owner: Own", `dest: \P.D, expression: A, valid: 'Flags[1]'`)
	for _, r := range p.Routines {
		content := p.L5X(r)
		if regexp.MustCompile(`[^\r]\n`).Match(content) {
			t.Error("a line does not end in CRLF")
		}
		for _, form := range formsOf(content) {
			if !seen[form] {
				t.Errorf("no real export has %s", form)
			}
		}
	}
}

func formsOf(content []byte) (forms []string) {
	open := []string{""}
	for decoder := xml.NewDecoder(bytes.NewReader(content)); ; {
		switch token, _ := decoder.Token(); token := token.(type) {
		case nil:
			return forms
		case xml.EndElement:
			open = open[:len(open)-1]
		case xml.StartElement:
			element := open[len(open)-1] + ">" + token.Name.Local
			forms, open = append(forms, element), append(open, token.Name.Local)
			for _, attribute := range token.Attr {
				forms = append(forms, element+" "+attribute.Name.Local)
			}
		}
	}
}

func TestResultsOverTimeAndTheirPreviousTags(t *testing.T) {
	p := plan(t, known(t), "heartbeat: Count, family: 5580",
		"dest: Hours, expression: '1', over_time: total, per: 1h, reset_at: '06:00', previous: 'Old[1]'",
		"dest: Made, expression: Count, over_time: increase, reset: Pump_Usable, previous: Made_Before",
		"dest: Big, expression: Count, over_time: maximum, reset: Pump_Usable, previous: Peak",
		"dest: Mean, expression: Count, over_time: average, reset: Pump_Usable, previous: Tank.Mean")
	wantTags(t, p, "Hours REAL", "Old REAL[2]", "Made DINT", "Made_Before DINT", "Peak LINT", "Mean REAL")
	wantRungs(t, p, 0, "AFI()EQU(Peak,0)NOP();")
	if wantWarnings(t, p, "Tank is missing"); p.Warnings[0].Column < 80 {
		t.Errorf("the warning is not at previous: %v", p.Warnings)
	}
}

func TestANamedResultIsNoTag(t *testing.T) {
	p := plan(t, known(t), "heartbeat: Count, family: 5580",
		"name: wide, type: LREAL, expression: Level", "dest: Twice, expression: $wide * 2, valid: Twice_OK", "dest: Choice, expression: 'IF(Pump_Usable, Count, 0)'")
	wantTags(t, p, "Twice LREAL", "Twice_OK BOOL", "Twice_Usable BOOL", "Choice DINT")
	if !bytes.Contains(p.L5X(p.Routines[0]), []byte("none can stand in")) {
		t.Error("the rung's comment offers no word on a fallback")
	}
}
