package main

import (
	"fmt"
	"os"
	"runtime"
	"strings"
	"testing"
	"time"

	"cptgw/internal/commission/desktest"
	"cptgw/tools/testkit"
)

const yieldConfig = `controllers: [{name: line1, address: '192.0.2.10'}]
mappings: [{name: yield, dest: Line.Yield, expression: 'Good * 100.0 / Count'}]`

func TestDeskTestFails(t *testing.T) {
	config := testkit.File(t, "c.yaml", yieldConfig)
	table := testkit.File(t, "t.csv", "time,Good,Count,"+steering+",expect yield\n0,39,40,,97.5\n10,1,3,,33.4\n")
	stdout, stderr := expectExit(t, exitFailed, "test", "--config", config, table)
	wantAll(t, stdout, "t.csv:3:5: yield: expected 33.4, got 33.333332\n Time: 10\n Row: Good = 1, Count = 3\n", "Good * 100.0 / Count = 33.333332", "Failed: 1 of 2 expectations in 2 rows over 10s.")
	wantAll(t, stderr, `note: columns that no mapping uses were left out: "\x1b[2J"`)

	stdout, _ = expectExit(t, exitFailed, "test", "--json", "--config", config, table)
	checks, summary := decodeLines[desktest.Check](t, stdout), decodeLines[testSummaryLine](t, stdout)
	if len(checks) != 3 || summary[2] != (testSummaryLine{Kind: "summary", Rows: 2, Expectations: 2, Failed: 1}) {
		t.Fatal(stdout)
	}
	if passed, failed := checks[0], checks[1]; !passed.Passed || passed.Value != "97.5" || failed.Passed || failed.Line != 3 || failed.Expected != "33.4" || len(failed.Steps) != 4 {
		t.Error(stdout)
	}
}

func TestDeskTestRefuses(t *testing.T) {
	config := testkit.File(t, "c.yaml", yieldConfig)
	_, stderr := expectExit(t, exitFailed, "test", "--config", config, testkit.File(t, "t.csv", "Good,Count,expect yield\n1,"+steering+",1"))
	wantAll(t, stderr, `t.csv:2:2: Count: "\x1b[2J" is not a number`)
	expectExit(t, exitUsage, "test", "--config", config)
	expectExit(t, exitUsage, "test", "t.csv")
}

func TestDeskTestTakesAnExport(t *testing.T) {
	config := testkit.File(t, "c.yaml", "controllers: [{name: line1, address: '192.0.2.10'}]\nmappings: [{name: level, type: REAL, expression: 'Level'}]")
	stdout, _ := expectExit(t, 0, "test", "--config", config, "--export", "../../configs/walkthrough.L5X", testkit.File(t, "t.csv", "LevelScale.Out,expect level\n12.5,12.5"))
	wantAll(t, stdout, "Passed: 1 expectation in 1 case.")
}

func TestDeskTestReadsAPipe(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("a pipe has no name here")
	}
	read, write, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	defer read.Close()
	testkit.Must(write.WriteString("Good,Count,expect yield\n1,2,50\n2.5,10,25\n"))
	write.Close()
	stdout, _ := expectExit(t, 0, "test", "--config", testkit.File(t, "c.yaml", yieldConfig), fmt.Sprint("/dev/fd/", read.Fd()))
	wantAll(t, stdout, "Passed: 2 expectations")
}

func TestDeskTestProgress(t *testing.T) {
	for isTerminal, want := range map[bool]string{false: "running: 25%\nnote: a\n", true: "running: 25%\r            \rnote: a\n"} {
		var out strings.Builder
		p := &testProgress{out: &out, isTerminal: isTerminal, due: time.Now().Add(time.Hour)}
		p.show("running", 0.1)
		p.due = time.Time{}
		p.show("running", 0.25)
		if p.note("a"); out.String() != want {
			t.Errorf("the progress is %q", &out)
		}
	}
}
