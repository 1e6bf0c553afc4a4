package gateway_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"cptgw/gateway"
	"cptgw/internal/sim"
	"cptgw/internal/studio/project"
	"cptgw/logix"
)

// expectProblems takes the start of each problem, and then words in it.
func expectProblems(t *testing.T, report gateway.Report, want ...[2]string) {
	t.Helper()
	if len(report.Problems) != len(want) {
		t.Fatalf("want %d problems, got:\n%s", len(want), report.Problems.Error())
	}
	for i, w := range want {
		if got := report.Problems[i].Error(); !strings.HasPrefix(got, "test.yaml:"+w[0]) || !strings.Contains(got, w[1]) {
			t.Errorf("problem %d is %q, want %q", i, got, w)
		}
	}
}

func TestCheckListsEveryProblem(t *testing.T) {
	onFakeClock(t, func(t *testing.T) {
		p := newPLCWith(t, sim.Config{Family: logix.Family5570, Project: "Line"}, "Level REAL", "Count DINT", "Out DINT", "Big LINT", "Locked DINT readonly", "Total DINT")
		other, down := newPLC(t, "Speed DINT"), newPLC(t)
		down.SetRefusing(true)
		report, err := gateway.Check(t.Context(), configure(t,
			[]string{p.as("plc", "project: Wrong", "heartbeat: Level"), other.as("other"), down.as("down")},
			"controller: plc, dest: Out, expression: 'Levle + Big + other::Sped'",
			"controller: plc, dest: Locked, expression: Big",
			"controller: plc, dest: Count, expression: 'other::Speed / 3', valid: Nothing",
			"controller: plc, dest: Total, expression: Total + Count / 3, deadband: 5",
			"controller: plc, name: unknown, type: DINT, expression: 'down::X'"), inMemory(gateway.Options{}))
		if err != nil {
			t.Fatal(err)
		}
		expectProblems(t, report,
			[2]string{"2:", `project "Line", not "Wrong"`},
			[2]string{"2:", "heartbeat needs a DINT"},
			[2]string{"4:", down.address},
			[2]string{"6:47:", "did you mean Level?"},
			[2]string{"6:61:", "on other, there is no tag Sped; did you mean Speed?"},
			[2]string{"7:", "Read Only"},
			[2]string{"7:", "LINT"},
			[2]string{"8:", "no tag Nothing"},
			[2]string{"9:", "warning: no mapping resets this sum"},
			[2]string{"9:", "warning: Count / 3 is an integer division"})
		if s := p.Stats(); len(report.Controllers) != 2 || s.WriteServices != 0 || s.Connections != 0 {
			t.Errorf("%d controllers were checked, with %+v", len(report.Controllers), s)
		}
	})
}

func TestCheckNamesAMissingValidTagAsWritten(t *testing.T) {
	onFakeClock(t, func(t *testing.T) {
		p := newPLC(t, "Program:Main.Out DINT")
		report, err := gateway.Check(t.Context(), configure(t, []string{p.as("plc")}, "program: Main, dest: Out, expression: '1', valid: Out_OK"), inMemory(gateway.Options{}))
		if err != nil {
			t.Fatal(err)
		}
		if expectProblems(t, report, [2]string{"4:", "no tag Out_OK"}); strings.Contains(report.Problems.Error(), "Main") {
			t.Errorf("the tag is to be made in controller scope: %s", report.Problems.Error())
		}
	})
}

func TestCheckPointsAtAWrongRoute(t *testing.T) {
	onFakeClock(t, func(t *testing.T) {
		p := newPLC(t, "Out DINT")
		for _, route := range []string{"slot: 3", "path: '1,4'"} {
			line := p.as("plc", route)
			report, err := gateway.Check(t.Context(), configure(t, []string{line}, "dest: Out, expression: '1'"), inMemory(gateway.Options{}))
			if err != nil {
				t.Fatal(err)
			}
			if column := report.Problems[0].Column; column <= len("  - {")+strings.Index(line, route) {
				t.Errorf("%s: %s", route, report.Problems.Error())
			}
		}
	})
}

const export = `<RSLogix5000Content TargetType="Controller"><Controller Name="Line" ProcessorType="1756-L73S">
<Tags>
<Tag Name="Guard" TagType="Base" DataType="DINT" Class="Safety"/>
<Tag Name="Pi" TagType="Base" DataType="REAL" Constant="true"/>
<Tag Name="Hidden" TagType="Base" DataType="DINT" ExternalAccess="None"/>
<Tag Name="Table" TagType="Base" DataType="DINT" Dimensions="4"/>
<Tag Name="Out" TagType="Base" DataType="DINT"/>
</Tags>
<Programs><Program Name="Main" MainRoutineName="Main"><Routines><Routine Name="Main" Type="RLL"><RLLContent>
<Rung Number="0" Type="N"><Text>MOV(1,Out);</Text></Rung>
</RLLContent></Routine></Routines></Program></Programs>
</Controller></RSLogix5000Content>`

func TestCheckAgainstAnExport(t *testing.T) {
	t.Parallel()
	p, err := project.Read("line.L5X", strings.NewReader(export))
	if err != nil {
		t.Fatal(err)
	}
	report, err := gateway.CheckAgainst(t.Context(), configure(t, []string{"name: line, address: 192.0.2.10", "name: other, address: 192.0.2.11"},
		"controller: line, dest: Guard, expression: '1'",
		"controller: line, dest: Pi, expression: 'Hidden + Table[4]'",
		"controller: line, dest: Out, expression: Guard",
		"controller: line, name: fine, dest: Guard, mode: shadow, expression: 'other::Unknown'"),
		map[string]gateway.Project{"line": {Symbols: p, Identity: p.Identity()}})
	if err != nil {
		t.Fatal(err)
	}
	expectProblems(t, report,
		[2]string{"3:", "warning: there is no export"},
		[2]string{"5:", "safety tag"},
		[2]string{"6:", "constant"},
		[2]string{"6:", "External Access None"},
		[2]string{"6:", "use 0 to 3"},
		[2]string{"8:", "warning: this mapping can run only in shadow: Guard is a safety tag"})
}

func TestRunOnce(t *testing.T) {
	onFakeClock(t, func(t *testing.T) {
		near, far, down := newPLC(t, "Total DINT", "Out DINT", "Out_OK BOOL", "Beat DINT", "Lost DINT"), newPLC(t, "A DINT", "B DINT"), newPLC(t, "X DINT")
		far.set("A=4")
		down.SetRefusing(true)
		status, err := gateway.New(configure(t, []string{near.as("near", "heartbeat: Beat"), far.as("far"), down.as("down")},
			"controller: near, dest: Total, expression: Total + 1",
			"controller: near, dest: Out, expression: 'far::A + Total', valid: Out_OK, period: 1h",
			"controller: near, dest: Lost, expression: 'down::X'",
			"controller: far, dest: B, expression: 'near::Beat + 2'",
			"controller: down, dest: X, expression: '1'"), inMemory(gateway.Options{})).RunOnce(t.Context())
		if err != nil {
			t.Fatal(err)
		}
		var got []string
		for _, m := range status.Mappings {
			got = append(got, fmt.Sprint(m.Mapping.Name, " ", m.State, " ", m.Value))
		}
		if want := "Total ok 1|Lost bad_source |Out ok 5|B ok 2|X offline "; strings.Join(got, "|") != want {
			t.Errorf("got %q, want %q", got, want)
		}
		near.expectWrites("Total=1", "Out=5")
		if n := near.Stats().Connections + far.Stats().Connections; n != 0 {
			t.Errorf("%d connections are still open", n)
		}
	})
}

func TestRunOnceKeepsSourcesFreshForAControllerThatIsSlowToLoad(t *testing.T) {
	onFakeClock(t, func(t *testing.T) {
		near, far := newPLC(t, "Out DINT"), newPLC(t, "A DINT")
		far.set("A=4")
		near.SetLatency(150 * time.Millisecond) // each answer is in time, but connecting takes many
		g := gateway.New(configure(t, []string{near.as("near", "timeout: 700ms"), far.as("far")},
			"controller: near, dest: Out, expression: 'far::A', on_bad: -1"), inMemory(gateway.Options{}))
		if _, err := g.RunOnce(t.Context()); err != nil {
			t.Fatal(err)
		}
		near.expectWrites("Out=4")
	})
}
