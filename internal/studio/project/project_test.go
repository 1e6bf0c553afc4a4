package project

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"

	"cptgw/logix"
)

var plants = []string{"testdata/plant.L5X", "testdata/plant.L5K"}

// bothFormats runs a test on the same project as L5X and as L5K.
func bothFormats(t *testing.T, test func(*testing.T, *Project)) {
	for _, file := range plants {
		t.Run(file, func(t *testing.T) { test(t, open(t, file)) })
	}
}

func open(t *testing.T, file string, options ...Option) *Project {
	t.Helper()
	p, err := Open(file, options...)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func contentOf(t testing.TB, file string) string {
	t.Helper()
	content, err := os.ReadFile(file)
	if err != nil {
		t.Fatal(err)
	}
	return strings.ReplaceAll(string(content), "\r\n", "\n")
}

func parse(t *testing.T, content string) *Project {
	t.Helper()
	p, err := Read("export", strings.NewReader(content))
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func pathOf(t *testing.T, name string) logix.Path {
	t.Helper()
	path, err := logix.ParsePath(name)
	if err != nil {
		t.Fatal(err)
	}
	return path
}

func describe(t *testing.T, p *Project, name string) string {
	t.Helper()
	answers, err := p.Lookup(t.Context(), []logix.Path{pathOf(t, name)})
	if err != nil {
		t.Fatal(err)
	}
	if err := answers[0].Err; errors.Is(err, logix.ErrNoTag) {
		return "absent: " + err.Error()
	} else if err != nil {
		return "unusable: " + err.Error()
	}
	tag := answers[0].Tag
	return fmt.Sprintf("%s %s safety=%t constant=%t", tag.TypeName(), tag.Access, tag.Safety, tag.Constant)
}

func expectTags(t *testing.T, p *Project, want map[string]string) {
	t.Helper()
	for name, start := range want {
		if got := describe(t, p, name); !strings.HasPrefix(got, start) {
			t.Errorf("%s is %q, want it to start with %q", name, got, start)
		}
	}
}

func TestTags(t *testing.T) {
	bothFormats(t, func(t *testing.T, p *Project) {
		expectTags(t, p, map[string]string{
			"tanks[1].level":           "REAL Read/Write safety=false constant=false",
			"Tanks[0].Full":            "BOOL Read Only",
			"Tanks[0].Secret":          "DINT None",
			"Tanks[0].Dwell.DN":        "BOOL Read/Write",
			"Tanks[0].ZZZZZZZZZZTank1": "unusable: Tanks[0] (Tank) has no member",
			"Grid":                     "DINT[2,3]",
			"Grid[2,0]":                "unusable: subscript 2 is outside",
			"Limit":                    "REAL Read/Write safety=false constant=true",
			"Guard":                    "DINT Read/Write safety=true",
			"Program:Spare.Stop":       "BOOL Read/Write safety=true",
			"Scaler.Out":               "REAL Read Only",
			"Scaler.Count":             "DINT None",
			"Scaler.Runs":              "DINT Read Only",
			"Scaler.Vessel":            "unusable: Scaler (Scale) has no member Vessel",
			"Bought.Result":            "DINT Read/Write",
			"Loop.PV":                  "unusable: the type of Loop.PV is not known: the export does not list the members of RAMP_SOAK",
			"Past":                     "INT[2]",
			"Sign":                     "BOOL Read/Write",
			"Egg":                      "unusable: Egg is an alias for Chicken: the aliases lead round in a circle",
			"Nothing":                  "absent",
			"Local:9:I.Data":           "absent: no such tag: the export does not describe the module tag Local:9:I",
			"Program:Filler.Guard":     "absent",
			// None of these may fall through to a controller tag.
			"Program:Filler.Speed":  "INT None",
			"Program:Filler.Rate":   "INT None",
			"Program:Filler.Link":   "DINT None",
			"Program:Filler.Shared": "unusable: Program:Filler.Shared is an alias for Absent: Absent is not in the export",
		})
		if got := p.Catalog().Find("", "Sign").AliasFor.String(); got != "Tanks[0].History[1].15" {
			t.Errorf("the base of Sign is %s", got)
		}
	})
}

func TestModuleTags(t *testing.T) {
	expectTags(t, open(t, plants[0], SkipValues), map[string]string{
		"Local:4:I.Ch0.Data": "REAL Read Only",
		"Flow":               "REAL Read Only",
		"Rack:I.Data":        "SINT[2]",
		"Rack:1:I.3":         "BOOL",
	})
}

func TestValues(t *testing.T) {
	want := map[string]string{
		"Tanks[0].Level": "1.5", "Tanks[0].Full": "1", "Tanks[0].History[1]": "-7", "Tanks[0].Secret": "9", "Tanks[1].Open": "1",
		"Tanks[0].Dwell.PRE": "500", "Tanks[0].Dwell.ACC": "500", "Tanks[0].Dwell.EN": "1", "Tanks[0].Dwell.DN": "1",
		"Grid[1,0]": "255", "Grid[1,2]": "-1", "Flags[1]": "1", "Limit": "+Inf", "Speed": "5",
		"Label.LEN": "3", "Label.DATA[0]": "97", "Label.DATA[1]": "59", "Label.DATA[2]": "39",
		"Scaler.EnableIn": "1", "Scaler.Raw": "12", "Scaler.Gain": "2", "Scaler.Out": "24",
		"Scaler.Seen": "1", "Scaler.Count": "77", "Scaler.Runs": "77",
	}
	bothFormats(t, func(t *testing.T, p *Project) {
		got := map[string]string{}
		for path, value := range p.Values() {
			got[path.String()] += value.String()
		}
		if !maps.Equal(got, want) {
			t.Errorf("got  %v\nwant %v", got, want)
		}
	})
	for path := range open(t, plants[1], SkipValues).Values() {
		t.Errorf("%s was kept despite SkipValues", path)
	}
}

func TestValuesThatDoNotFitTheirTypeAreReported(t *testing.T) {
	p := parse(t, "CONTROLLER C TAG\nT : TIMER := [0,5];\nN : DINT := 3;\nEND_TAG END_CONTROLLER")
	if values := valuesOf(p); len(values) != 1 || values["N"] != logix.Dint(3) {
		t.Errorf("values %v", values)
	}
	if warnings := p.Identity().Warnings; len(warnings) != 1 || !strings.Contains(warnings[0], "T at line 2") {
		t.Errorf("warnings %q", warnings)
	}
}

func TestLogic(t *testing.T) {
	bothFormats(t, func(t *testing.T, p *Project) {
		identity := logix.Identity{Project: "Plant", Model: "1756-L83E", Revision: "33", Family: logix.Family5580}
		if !reflect.DeepEqual(p.Identity(), identity) || p.Slot != 2 || !p.HasSlot || !p.Whole {
			t.Errorf("identity %+v, slot %d, whole %t", p.Identity(), p.Slot, p.Whole)
		}
		task := &Task{"Fast", "periodic", 12500 * time.Microsecond, true, []string{"Filler", "Spare"}}
		if !reflect.DeepEqual(p.Tasks, []*Task{task}) {
			t.Errorf("task %+v", p.Tasks[0])
		}
		filler := p.Programs[0]
		if filler.MainRoutine != "Main" || filler.Disabled || !p.Programs[1].Disabled {
			t.Errorf("programs %+v, %+v", filler, p.Programs[1])
		}
		if rungs := filler.Routines[0].Rungs; rungs[0].Comment != "Two\nlines" || rungs[0].Edit != "" || rungs[1].Edit != "rN" {
			t.Errorf("rungs %+v", rungs)
		}
		if recipe := filler.Routines[3]; recipe.Name != "Recipe" || !recipe.Protected || !p.AddOn("vendor").Protected {
			t.Error("protected logic is not marked")
		}
		var statements []string
		for _, s := range filler.Routines[1].Statements {
			statements = append(statements, fmt.Sprint(s.Number, " ", s.Instruction, " ", s.Conditional))
		}
		if want := []string{"0 VENDOR(Bought) false", "1 :=(Tanks[0].Open,1) true", "1 JSR(Blocks,0) true"}; !slices.Equal(statements, want) {
			t.Errorf("statements %q", statements)
		}
	})
}

func TestFamilyByProcessor(t *testing.T) {
	for model, want := range map[string]string{
		"1756-L73S": "5570 0", "1769-L33ERM": "5570 0", "1769-L16ER-BB1B": "5570 0", "1756-L63": "5570 1", "1769-L35E": "5570 1",
		"1756-L81ES": "5580 0", "5069-L306ER": "5580 0", "Mystery": "auto 1", "": "auto 0",
	} {
		identity := parse(t, `CONTROLLER C (ProcessorType := "`+model+`") END_CONTROLLER`).Identity()
		if got := fmt.Sprint(identity.Family, len(identity.Warnings)); got != want {
			t.Errorf("%q gives family and warnings %s, want %s", model, got, want)
		}
	}
}

func TestOwnTypeMayBeCalledTime(t *testing.T) {
	p := parse(t, "CONTROLLER C DATATYPE Time DINT Hour; END_DATATYPE TAG Now : Time; END_TAG END_CONTROLLER")
	expectTags(t, p, map[string]string{"Now.Hour": "DINT"})
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	for _, file := range plants {
		clean := strings.Replace(contentOf(t, file), "lines", "lïnes", 1)
		utf16, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(strings.Replace(clean, "UTF-8", "UTF-16", 1))
		if err != nil {
			t.Fatal(err)
		}
		want := parse(t, clean)
		for name, content := range map[string]string{
			"byte-order mark":    "\uFEFF" + clean,
			"UTF-16":             utf16,
			"Windows-1252":       strings.ReplaceAll(clean, "ï", "\xEF"),
			"CRLF":               strings.ReplaceAll(clean, "\n", "\r\n"),
			"CR":                 strings.ReplaceAll(clean, "\n", "\r"),
			"no final newline":   strings.TrimSpace(clean),
			"non-breaking space": strings.ReplaceAll(clean, "1 + ", "1\u00a0+\u00a0"),
			"DOS end mark":       clean + "\x1a",
		} {
			got := parse(t, content)
			rung, wantRung := got.Programs[0].Routines[0].Rungs[0], want.Programs[0].Routines[0].Rungs[0]
			if rung.Text != wantRung.Text || rung.Comment != wantRung.Comment || !maps.Equal(valuesOf(got), valuesOf(want)) {
				t.Errorf("%s with %s reads differently: %+v", file, name, rung)
			}
		}
	}
}

func TestLocalTagsComeFromRawDataInOlderExports(t *testing.T) {
	const export = `<RSLogix5000Content><Controller><AddOnInstructionDefinitions><AddOnInstructionDefinition Name="Count">
		<Parameters><Parameter Name="EnableIn" DataType="BOOL" Usage="Input"/><Parameter Name="Step" DataType="SINT" Usage="Input"/></Parameters>
		<LocalTags><LocalTag Name="Seen" DataType="BOOL"/><LocalTag Name="Last" DataType="INT"/><LocalTag Name="Sum" DataType="REAL"/>
		<LocalTag Name="Bits" DataType="BOOL" Dimensions="32"/></LocalTags></AddOnInstructionDefinition></AddOnInstructionDefinitions>
		<Tags><Tag Name="C" DataType="Count"><Data>%s</Data>
		<Data Format="Decorated"><Structure DataType="Count"><DataValueMember Name="Step" DataType="SINT" Value="5"/></Structure></Data>
		</Tag></Tags></Controller></RSLogix5000Content>`
	p := parse(t, fmt.Sprintf(export, "02 00 00 00 05 00 FE FF\n00 00 C0 3F 00 02 00 00"))
	if got := fmt.Sprint(valuesOf(p), p.Identity().Warnings); got != "map[C.Bits[9]:1 C.Last:-2 C.Seen:1 C.Step:5 C.Sum:1.5] []" {
		t.Error(got)
	}
	p = parse(t, fmt.Sprintf(export, "02 00 00 00 05 00 FE FF"))
	if got := fmt.Sprint(valuesOf(p), p.Identity().Warnings); !strings.HasPrefix(got, "map[C.Step:5] [some stored values of 1 tags") {
		t.Error(got)
	}
}

func TestSettingsGiveTheValuesOfMembers(t *testing.T) {
	for _, export := range []string{
		`CONTROLLER Plant TAG Ask : MESSAGE (MessageType := CIP Generic, TargetObject := 5, ObjectType := 16#0093); High : ALARM_ANALOG (HLimit := 7.5); END_TAG END_CONTROLLER`,
		`<RSLogix5000Content><Controller><Tags>
		<Tag Name="Ask" DataType="MESSAGE"><Data Format="Message"><MessageParameters TargetObject="5" ObjectType="16#0093"/></Data></Tag>
		<Tag Name="High" DataType="ALARM_ANALOG"><Data Format="Alarm"><AlarmAnalogParameters HLimit="7.5"/></Data></Tag>
		</Tags></Controller></RSLogix5000Content>`,
	} {
		p, err := Read("export", strings.NewReader(export))
		if err != nil {
			t.Fatal(err)
		}
		if got := fmt.Sprint(valuesOf(p)); got != "map[Ask.Class:147 Ask.Instance:5 High.HLimit:7.5]" {
			t.Errorf("got %v", got)
		}
	}
}
