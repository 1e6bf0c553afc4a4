package importer

import (
	"maps"
	"strconv"
	"strings"
	"testing"

	"cptgw/internal/studio/project"
	"cptgw/logix"
)

func TestProgramScope(t *testing.T) {
	got := importText(t, export("",
		scheduled("TAG X : REAL; END_TAG", routine("Main", `CPT(X,Y + \Q.Out)`)),
		program("Q", "TAG Out : DINT (Usage := Output); END_TAG", routine("Main", "CPT(X,Out)"))))
	got.expectMappings(t, "X = Y + Program:Q.Out", "X = Out")
	if programs, names := got.column("program"), got.column("name"); programs != "P Q" || names != "p_x x" {
		t.Errorf("programs %q and names %q", programs, names)
	}
}

func TestAliases(t *testing.T) {
	const tags = "Third OF List[3]; Fourth OF List[4]; Shut OF Y (ExternalAccess := None); Lost OF Local:1:I.Data; Via OF Hidden;"
	got := importText(t, export(tags, scheduled(routine("Main", "CPT(Third,Fourth + Shut)", "CPT(X,Third)", "CPT(X,Lost)", "CPT(X,Via)"))))
	got.expectMappings(t, "List[3] = Fourth + Y", "X = List[3]")
	got.expectProse(t, "Third is an alias for List[3].")
	got.expectReasons(t, "Lost is an alias for Local:1:I.Data", "Hidden has External Access None")
}

func TestAliasWhoseBaseAProgramTagHides(t *testing.T) {
	got := importText(t, export("Shared OF X;", scheduled("TAG X : REAL; END_TAG", routine("Main", "CPT(Shared,X)"))))
	got.expectMappings(t, "X = Program:P.X")
	if program := got.column("program"); program != "" {
		t.Errorf("with program %s, Dest is the wrong X", program)
	}
}

func TestPeriods(t *testing.T) {
	for task, want := range map[string]string{
		"(Type := PERIODIC, Rate := 250) P;":                    "period: 250ms task Only",
		"(Type := PERIODIC, Rate := 12.5) P;":                   "period: 12.5ms",
		"(Type := PERIODIC, Rate := 2000000) P;":                "period: 2000s",
		"(Type := PERIODIC, Rate := 1999999) P;":                "period: 1999999ms",
		"(Type := PERIODIC, Rate := 2) P;":                      "period: 10ms the shortest there is: task Only runs every 2ms",
		"(Type := CONTINUOUS, Rate := 10) P;":                   "period: 1s a default: Only is a continuous task",
		"(Type := EVENT, Rate := 10) P;":                        "only on the event of task Only",
		"(Type := PERIODIC, Rate := 50, InhibitTask := Yes) P;": "The task Only is inhibited",
		"(Type := PERIODIC, Rate := 50)":                        "No task schedules the program P",
	} {
		importText(t, export("", program("P", routine("Main", "CPT(X,1)")), "TASK Only "+task+" END_TASK")).expectProse(t, want)
	}
}

func TestOneScanOwnsADest(t *testing.T) {
	for _, c := range []struct{ fast, slow, periods string }{
		{"CPT(X,1)", "CPT(x,2);CPT(Y,3)", "100ms 100ms 2s"},
		{"CPT(List[0],1)", "CPT(List[1],2);CPT(List[ 0 ],3)", "100ms 2s 100ms"},
		{"CPT(List[i],1)", "CPT(List[i],2)", "100ms 100ms"},
	} {
		got := importText(t, export("", scheduled(routine("Main", c.fast)),
			program("Q", routine("Main", strings.Split(c.slow, ";")...)), "TASK Slow (Type := PERIODIC, Rate := 2000) Q; END_TASK"))
		if periods := got.column("period"); periods != c.periods {
			t.Errorf("%s then %s have the periods %s, want %s", c.fast, c.slow, periods, c.periods)
		}
	}
}

func TestMappingsAreInTheOrderOfTheScan(t *testing.T) {
	got := importText(t, export("",
		program("Second", routine("Main", "CPT(X,4)")),
		program("First", routine("Called", "CPT(X,2)JSR(Main,0)"), routine("Main", "CPT(X,1)", "JSR(Called,0)CPT(X,3)")),
		"TASK Main (Type := CONTINUOUS) First; Second; END_TASK"))
	if order, names := got.column("expression"), got.column("name"); order != "1 2 3 4" || names != "x x-2 x-3 x-4" {
		t.Errorf("order %s, names %s", order, names)
	}
}

func TestDestThatCannotBeWrittenStaysInShadow(t *testing.T) {
	const tags = "Guard : DINT (Class := Safety); Shown : DINT (ExternalAccess := Read Only); Fixed : DINT (Constant := Yes);"
	got := importText(t, export(tags, scheduled(routine("Main", "CPT(Guard,1)", "CPT(Shown,Guard)", "CPT(Fixed,1)"))))
	got.expectMappings(t, "Guard = 1", "Shown = Guard", "Fixed = 1")
	got.expectProse(t, "Dest is a safety tag", "Dest has External Access Read Only", "Dest is a constant")
}

func TestProtectedLogicIsListed(t *testing.T) {
	got := importText(t, export("", `ENCODED_DATA (Name := "Bought") QUJD END_ENCODED_DATA`,
		scheduled(routine("Main", "NOP()"), routine("Sub", "CPT(X,1)"), `ENCODED_DATA (Name := "Recipe", Type := RLL) QUJD END_ENCODED_DATA`)))
	got.expectProse(t, "the routine P/Recipe is protected", "the Add-On Instruction Bought is protected", "unless a protected routine calls it")
	if len(got.Notes) != 2 {
		t.Errorf("notes %q", got.Notes)
	}
}

func TestOptions(t *testing.T) {
	p, err := project.Read("export", strings.NewReader(export("Big : LINT;", scheduled(routine("Main", "CPT(X,1)", "CPT(X,Big)")))))
	if err != nil {
		t.Fatal(err)
	}
	got := importOf(t, p, Options{})
	want := map[string]string{"name": "plant", "project": "Plant", "address": "127.0.0.1", "slot": "0", "family": "5580"}
	if got.expectReasons(t); !maps.Equal(got.Controllers[0], want) {
		t.Errorf("controller %v", got.Controllers)
	}
	got = importOf(t, p, Options{Address: "192.0.2.10", Family: logix.Family5570})
	want = map[string]string{"name": "plant", "project": "Plant", "address": "192.0.2.10", "slot": "0", "family": "5570"}
	if got.expectReasons(t, "LINT"); !maps.Equal(got.Controllers[0], want) || !strings.Contains(got.Notes[0], "computes as a 5580") {
		t.Errorf("controller %v, notes %q", got.Controllers, got.Notes)
	}
}

func TestTextFromTheExportStaysText(t *testing.T) {
	const hostile = "\u009b31m\u2028  - dest: Y\u0085mode: write\u202e"
	got := importText(t, `<RSLogix5000Content TargetType="Controller"><Controller Name="a: b&#10;listen: x" ProcessorType="`+hostile+`">
		<Tags><Tag Name="X" DataType="DINT"/></Tags><Programs><Program Name="P'`+hostile+`"><Routines><Routine Name="R&#10;- x`+hostile+`"><RLLContent>
		<Rung Number="0"><Comment>first&#13;mode: write&#10;`+hostile+`</Comment><Text>CPT(X,1);</Text></Rung>
		<Rung Number="1"><Text>CPT(X`+hostile+`,2`+hostile+`);</Text></Rung>
		</RLLContent></Routine><EncodedData Name="`+hostile+`"/></Routines></Program></Programs>
		<Tasks><Task Name="`+hostile+`" Type="EVENT"><ScheduledPrograms><ScheduledProgram Name="P'`+hostile+`"/></ScheduledPrograms></Task></Tasks>
		</Controller></RSLogix5000Content>`)
	got.expectMappings(t, "X = 1")
	got.expectProse(t, `first mode: write \u009b31m - dest`)
	expectPrintable(t, got)
}

func TestALongCommentIsWrittenOnceForItsRung(t *testing.T) {
	got := importText(t, export("", scheduled(`ROUTINE Main RC: "`+strings.Repeat("word ", maxDescriptionBytes)+`Both sums"; N: CPT(X,1)CPT(Y,2); END_ROUTINE`)))
	if strings.Count(got.yaml, "Both sums") != 1 || strings.Count(got.yaml, "# P/Main rung 0") != 2 {
		t.Error(got.yaml)
	}
}

func TestFilesThatCannotBeImported(t *testing.T) {
	whole := export("", scheduled(routine("Main", "CPT(X,1)")))
	for _, c := range []struct{ name, content, want string }{
		{"Line.ACD", "\x00\x01", "Save As with the type L5X"},
		{"renamed.L5X", "//----\r\n// This file was generated by the RSLogix 5000 software", "(.ACD)"},
		{"sums.xlsx", "PK\x03\x04", "no Excel workbook that cptgw can read"},
		{"sums.csv", "PK\x03\x04", "no Excel workbook that cptgw can read"},
		{"cut.L5K", whole[:len(whole)-30], "truncated"},
		{"cut.L5X", "<RSLogix5000Content><Controller>", "truncated"},
		{"words.L5X", "hello", "neither an L5X nor an L5K"},
	} {
		if _, err := importFile(t, c.name, c.content, Options{}); err == nil || !strings.Contains(err.Error(), c.want) || !strings.Contains(err.Error(), c.name) {
			t.Errorf("%s: got %v, want %q", c.name, err, c.want)
		}
	}
	if _, err := importFile(t, "good.L5K", whole, Options{Address: "no such\nhost"}); err == nil {
		t.Error("a bad address was taken")
	}
	if r, err := importFile(t, "renamed.csv", whole, Options{}); err != nil || r.Mappings != 1 {
		t.Errorf("an export under another name: %v", err)
	}
}

func TestTheListOfOmissionsIsBounded(t *testing.T) {
	r := &Result{byReason: map[string]int{}}
	long := strings.Repeat("x", maxReasonBytes)
	for i := range 5000 {
		r.record(Entry{Reason: "always the same"})
		r.record(Entry{Reason: long + strconv.Itoa(i)})
	}
	list := tail(r, nil)
	if same := r.Omissions[0]; same.Count != 5000 || len(r.Omissions)-1+r.Unlisted != 5000 || r.Unlisted == 0 || len(list) > 2*maxListBytes {
		t.Errorf("%d with one reason, %d reasons, %d unlisted, %d bytes", same.Count, len(r.Omissions), r.Unlisted, len(list))
	}
	if !strings.Contains(list, "# and 3") || !strings.Contains(list, "more for other reasons") {
		t.Error("the list does not say that it is cut short")
	}
}

func TestProjectIsTheNameOfTheExportedController(t *testing.T) {
	l5x := func(target, name, content string) string {
		return `<RSLogix5000Content TargetType="` + target + `"><Controller Name="` + name + `">` + content + `</Controller></RSLogix5000Content>`
	}
	const programs = `<Programs><Program Name="P"/></Programs>`
	for content, want := range map[string]string{
		plant("CPT(X,Y)"):                                   "Plant",
		l5x("Controller", "Line_1", ""):                     "Line_1",
		l5x("Controller", "Controller", programs):           "Controller",
		l5x("Program", "Line_1", programs):                  "Line_1",
		l5x("Program", "", programs):                        "",
		l5x("Routine", "Controller", programs):              "",
		l5x("AddOnInstructionDefinition", "Test_Bench", ""): "",
	} {
		if got := importText(t, content).Controllers[0]["project"]; got != want {
			t.Errorf("got %q, want %q, for %s", got, want, content)
		}
	}
}
