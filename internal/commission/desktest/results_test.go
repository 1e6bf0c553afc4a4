package desktest

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"cptgw/tools/testkit"
)

func TestResultsFile(t *testing.T) {
	c := trial{
		mappings: "name: '=twice', " + double + "\nname: big, type: LINT, expression: 'N', enable: 'GRT(N,0)'",
		table:    "Timestamp,In,N:LINT\n2024-01-31T05:00:00Z,-1.25,9007199254740993\n2024-01-31T05:00:01.5Z,bad,0\n2024-01-31T05:00:02Z,,",
	}
	want := byteOrderMark + strings.ReplaceAll(unindented(`
		table_row,time,'=twice,'=twice state,big,big state
		2,2024-01-31 06:00:00,-2.5,ok,'9007199254740993,ok
		3,2024-01-31 06:00:01.5,-2.5,ok,'9007199254740993,ok
		4,2024-01-31 06:00:02,,bad_source,,disabled
		`), "\n", "\r\n")
	output := filepath.Join(t.TempDir(), "results.csv")
	for range 2 { // it replaces its own file
		options := c.options(t, new([]string))
		options.Output = output
		report, err := Run(t.Context(), options)
		if err != nil {
			t.Fatal(err)
		}
		if got := string(testkit.Must(os.ReadFile(output))); got != want || !strings.Contains(report.Summary(), "nothing was checked") {
			t.Errorf("%s\n%s", report.Summary(), got)
		}
	}
}

func TestResultsReplaceNoOtherFile(t *testing.T) {
	options := trial{mappings: double, table: "In\n1"}.options(t, new([]string))
	options.Config.File = testkit.File(t, "c.yaml", "")
	link := filepath.Join(t.TempDir(), "link.csv")
	if err := os.Link(options.Table, link); err != nil {
		t.Fatal(err)
	}
	for output, want := range map[string]string{
		options.Table: "is the table", link: "is the table", options.Config.File: "is the configuration", testkit.File(t, "other.csv", "a,b"): "did not write it",
	} {
		options.Output = output
		if _, err := Run(t.Context(), options); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want an error with %q, got %v", want, err)
		}
	}
}
