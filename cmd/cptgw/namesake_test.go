package main

import (
	"strings"
	"testing"

	"cptgw/internal/sim"
	"cptgw/tools/testkit"
)

func benchWithNames(t *testing.T, mappings string, tags ...string) *bench {
	b := newBench(t, sim.Config{}, append(tags, "P REAL")...)
	b.save("controllers: [{name: line, address: '" + b.Addr() + "', timeout: 20s}]\nconstants: {Pa: 14.7}\nmappings:\n" + mappings)
	return b
}

func TestAForgottenDollarIsNoNearMiss(t *testing.T) {
	b := benchWithNames(t, "  - {name: Pabs, type: REAL, expression: P + pa}\n  - {dest: Out, expression: Pabs * 2}\n")
	for _, args := range [][]string{
		{"check"}, {"check", "--export", walkthroughExport}, {"run", "--once"}, {"test", testkit.File(t, "t.csv", "P,expect Out\n1,31.4\n")},
	} {
		stdout, stderr := expectExit(t, exitFailed, append(args, "--config", b.file)...)
		wantAll(t, stdout+stderr, "write $Pa for the constant of that name", "write $Pabs for the result of that name")
		if strings.Contains(stdout+stderr, "did you mean P?") {
			t.Errorf("%v printed:\n%s%s", args, stdout, stderr)
		}
	}
}

func TestATagThatIsNamedLikeAConstantGetsOneWarning(t *testing.T) {
	// A result that charts the tag of its name is no cause for one.
	b := benchWithNames(t, `
  - {name: P, type: REAL, expression: P}
  - {name: In, type: REAL, expression: In * 2 + Pa}
  - {dest: Out, expression: P + Pa}`, "Pa REAL")
	report, _ := expectExit(t, 0, "check", "--config", b.file)
	if wantAll(t, report, ":6:49: warning: this reads the tag Pa; write $Pa for the constant"); strings.Count(report, "this reads the tag") != 1 {
		t.Error(report)
	}
	_, notes := expectExit(t, 0, "test", "--config", b.file, testkit.File(t, "t.csv", "P,In,Pa,expect Out\n1,1,2,3\n"))
	if wantAll(t, notes, "if no tag is meant, write $Pa"); strings.Count(notes, "reads the tag") != 1 {
		t.Error(notes)
	}
}
