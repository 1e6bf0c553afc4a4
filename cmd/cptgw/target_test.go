package main

import (
	"fmt"
	"strings"
	"testing"

	"cptgw/internal/base/text"
	"cptgw/internal/commission/inspect"
	"cptgw/internal/sim"
	"cptgw/logix"
)

func commissioningBench(t *testing.T) *bench {
	t.Helper()
	return newBench(t, sim.Config{Project: "Line" + steering},
		"type Vessel Level:REAL Name:STRING", "Tank Vessel", "type Lock Secret:DINT:none", "Safe Lock", "Grid INT[2,2]", "Total LINT", "Names STRING[2]",
		"type Short LEN:DINT DATA:SINT[4]", "Code Short", "Limit REAL readonly", "Huge DINT[200000]", "Program:Filler.Count DINT")
}

func (b *bench) setText(tag, content string) {
	b.set(tag+".LEN", logix.Dint(int32(len(content))))
	for i, character := range []byte(content) {
		b.set(fmt.Sprintf("%s.DATA[%d]", tag, i), logix.Int(logix.SINT, int64(character)))
	}
}

func wantTable(t *testing.T, got string, rows ...string) {
	t.Helper()
	if want := strings.Join(rows, "\n") + "\n"; squeezed(got) != want {
		t.Errorf("got\n%swant\n%s", got, want)
	}
}

func TestTags(t *testing.T) {
	b := commissioningBench(t)
	for pattern, rows := range map[string][]string{
		"imi":              {"Limit REAL Read Only"},
		"?o*":              {"Code Short Read/Write", "Total LINT Read/Write", "Program:Filler.Count DINT Read/Write"},
		"program:filler.*": {"Program:Filler.Count DINT Read/Write"},
		"Code.":            {"Code.LEN DINT Read/Write", "Code.DATA SINT[4] Read/Write"},
		"(":                {},
	} {
		stdout, stderr := expectExit(t, 0, "tags", b.Addr(), pattern)
		wantTable(t, stdout, append([]string{"TAG TYPE EXTERNAL ACCESS"}, rows...)...)
		wantAll(t, stderr, `5580 rules, project Line\x1b[2J: `+text.Count(len(rows), "tag"))
	}
	stdout, _ := expectExit(t, 0, "tags", b.Addr(), "grid", "--json")
	wantTable(t, stdout, `{"tag":"Grid","type":"INT[2,2]","access":"Read/Write"}`)
	b.wantNoWrite()
	b.wantClosed()
}

func TestRead(t *testing.T) {
	b := commissioningBench(t)
	b.set("Grid[1,0]", logix.Int(logix.INT, -3))
	b.set("Total", logix.Int(logix.LINT, 1<<62+1))
	b.setText("Tank.Name", "Cold tank")
	b.setText("Names[1]", "a"+steering+"\xb0")
	b.setText("Code", "ABCD")
	stdout, _ := expectExit(t, 0, "read", b.Addr(), "tank", "Grid", "In.2", "Names", "Code", "Code.LEN")
	wantTable(t, stdout, "Tank.Level REAL 0", "Tank.Name STRING 'Cold tank'",
		"Grid[0,0] INT 0", "Grid[0,1] INT 0", "Grid[1,0] INT -3", "Grid[1,1] INT 0", "In.2 BOOL 1",
		"Names[0] STRING ''", `Names[1] STRING 'a\x1b[2J°'`, "Code Short 'ABCD'", "Code.LEN DINT 4")

	stdout, _ = expectExit(t, 0, "read", b.Addr(), "--json", "Total", "Names[0]")
	wantTable(t, stdout, `{"tag":"Total","value":"4611686018427387905","type":"LINT"}`, `{"tag":"Names[0]","value":"","type":"STRING"}`)
	b.wantNoWrite()
	b.wantClosed()
}

func TestReadGoesOnPastABadTag(t *testing.T) {
	b := commissioningBench(t)
	b.set("Code.LEN", logix.Dint(5))
	stdout, stderr := expectExit(t, exitFailed, "read", b.Addr(), "Totl", "Code", "Safe", "In")
	wantTable(t, stdout, "In DINT 21")
	wantAll(t, stderr, "Total", "Code.LEN is 5", "Safe.Secret: access is denied")

	stdout, _ = expectExit(t, exitFailed, "read", b.Addr(), "--json", "Totl", "In")
	if lines := decodeLines[inspect.Line](t, stdout); len(lines) != 2 || lines[0].Error == "" || lines[0].Value != nil || *lines[1].Value != "21" {
		t.Error(stdout)
	}
	_, stderr = expectExit(t, exitFailed, "read", b.Addr(), "Huge")
	wantAll(t, stderr, "name an element")
}

func TestWrite(t *testing.T) {
	b := commissioningBench(t)
	b.SetMode(logix.ModeProgram)
	stdout, stderr := expectExit(t, 0, "write", b.Addr(), "Tank.Level=72.5", "In.1=1", "In.0=0", "Grid[1,1]=16#FF")
	wantTable(t, stdout, "Tank.Level REAL 72.5 (was 0)", "In.1 BOOL 1 (was 0)", "In.0 BOOL 0 (was 1)", "Grid[1,1] INT 255 (was 0)")
	if got := b.value("Tank.Level") + " " + b.value("In") + " " + b.value("Grid[1,1]"); got != "72.5 22 255" || stderr != "" {
		t.Errorf("the controller has %s\n%s", got, stderr)
	}
	stdout, _ = expectExit(t, 0, "write", b.Addr(), "--json", "Total=9223372036854775807")
	wantTable(t, stdout, `{"tag":"Total","value":"9223372036854775807","type":"LINT","old":"0"}`)
	b.wantClosed()
}

func TestWriteSendsNothingIfOneIsRefused(t *testing.T) {
	b := commissioningBench(t)
	for refused, want := range map[string]string{
		"In=1.5": "does not fit DINT", "Limit=1": "Read Only", "Tank=1": "members", "Nope=1": "no tag Nope", "out=2": "twice", "Out.3=1": "twice",
	} {
		_, stderr := expectExit(t, exitFailed, "write", b.Addr(), "Out=1", refused)
		wantAll(t, stderr, want, "Nothing was written")
	}
	b.wantNoWrite()
}

func TestWriteRefusesAnAliasBesideItsBase(t *testing.T) {
	b := newBench(t, sim.Config{}, "Other alias Out", "Flag alias Out.3")
	for _, alias := range []string{"Other=2", "Flag=1"} {
		_, stderr := expectExit(t, exitFailed, "write", b.Addr(), "Out=1", alias)
		wantAll(t, stderr, "named twice", "Nothing was written")
	}
	b.wantNoWrite()
}

func TestWriteTellsWhatBecameOfIt(t *testing.T) {
	b := commissioningBench(t)
	b.OnRequest(func(sim.Request) sim.Fault { // ladder that keeps Out at 7
		_ = b.Set("Out", logix.Dint(7))
		return sim.Fault{}
	})
	_, stderr := expectExit(t, 0, "write", b.Addr(), "Out=1")
	wantAll(t, stderr, "reads back as 7")

	b.OnRequest(func(request sim.Request) (fault sim.Fault) {
		if request.Writes > 0 {
			fault.Action = sim.CutBeforeReply
		}
		return fault
	})
	stdout, stderr := expectExit(t, exitFailed, "write", b.Addr(), "Out=1")
	wantAll(t, stderr, "outcome is unknown")
	if stdout != "" || strings.Contains(stderr, "Nothing was written") {
		t.Errorf("a write that may have arrived printed:\n%s%s", stdout, stderr)
	}
}

func TestRoutes(t *testing.T) {
	const path = "1,2,2,192.0.2.20,1,0"
	route, err := logix.ParseRoute(path)
	if err != nil {
		t.Fatal(err)
	}
	b := newBench(t, sim.Config{Route: route})
	stdout, _ := expectExit(t, 0, "read", b.Addr(), "--path", path, "In")
	wantTable(t, stdout, "In DINT 21")
	_, stderr := expectExit(t, exitFailed, "read", b.Addr(), "--slot", "3", "In")
	wantAll(t, stderr, "by path 1,3")
}

func TestCtrlCWhileAControllerIsSilent(t *testing.T) {
	for _, line := range []string{"read ADDRESS In --timeout 1h", "check --config FILE", "run --once --config FILE"} {
		b := newBench(t, sim.Config{})
		b.SetSilent(true)
		args := strings.Fields(line)
		for i, arg := range args {
			args[i] = strings.NewReplacer("ADDRESS", b.Addr(), "FILE", b.file).Replace(arg)
		}
		command := launch(t, args...)
		waitUntil(t, "it has connected", func() bool { return b.Stats().Accepts > 0 })
		command.stop(exitFailed)
		wantAll(t, command.stderr.String(), "cptgw: interrupted")
	}
}

func TestReadGoesOnPastATypeThatIsNotDescribed(t *testing.T) {
	b := newBench(t, sim.Config{Quirks: sim.Quirks{BrokenTemplate: "Sealed"}}, "Blank 16#00", "Odd 16#FF", "type Sealed Level:REAL", "Box Sealed")
	stdout, stderr := expectExit(t, exitFailed, "read", b.Addr(), "Blank", "Odd", "Box", "In")
	wantTable(t, stdout, "In DINT 21")
	wantAll(t, stderr, "Blank has a data type that the controller does not describe", "Odd has type 16#FF", "the data type of Box could not be read")
}

func TestTagsSaysWhenNothingMatches(t *testing.T) {
	_, stderr := expectExit(t, 0, "tags", commissioningBench(t).Addr(), "Tank.Level")
	wantAll(t, stderr, "0 tags", "end its name with a dot")
}
