package desktest

import (
	"strings"
	"testing"

	"cptgw/gateway"
	exports "cptgw/internal/studio/project"
	"cptgw/mapping"
	"cptgw/tools/testkit"
)

const oneController = "time_zone: Europe/Berlin\ncontrollers: [{name: line1, address: '192.0.2.10', family: 5580}]\n"

// trial is a configuration and a table, with what running them must give.
type trial struct {
	name     string
	head     string // of the configuration; empty for oneController
	mappings string // one on each line
	export   string // the text of an L5X file for line1
	table    string

	failures string // the first line of each, without the file's name
	says     string // a part of a failure, or of the error that refuses the table
	notes    []string
}

func (c trial) config(tb testing.TB) *mapping.Config {
	tb.Helper()
	file := c.head
	if file == "" {
		file = oneController
	}
	file += "mappings:\n"
	for line := range strings.Lines(strings.TrimSpace(c.mappings)) {
		file += "  - {" + strings.TrimSpace(line) + "}\n"
	}
	config, err := mapping.Parse("c.yaml", strings.NewReader(file))
	if err != nil {
		tb.Fatal(err)
	}
	return config
}

// unindented lets a table be written at the depth of the code around it.
func unindented(table string) string {
	return strings.ReplaceAll(strings.TrimPrefix(table, "\n"), "\t\t", "")
}

func (c trial) options(tb testing.TB, notes *[]string) Options {
	tb.Helper()
	o := Options{
		Config: c.config(tb), Table: testkit.File(tb, "t.csv", unindented(c.table)),
		Note: func(note string) { *notes = append(*notes, note) }, Progress: func(string, float64) {},
	}
	if c.export != "" {
		p, err := exports.Open(testkit.File(tb, "p.L5X", c.export), exports.SkipValues)
		if err != nil {
			tb.Fatal(err)
		}
		o.Exports = map[string]gateway.Project{"line1": {Symbols: p, Identity: p.Identity()}}
	}
	return o
}

func runTrials(t *testing.T, trials []trial) {
	for _, c := range trials {
		t.Run(c.name, func(t *testing.T) {
			var notes []string
			options := c.options(t, &notes)
			report, err := Run(t.Context(), options)
			if err != nil {
				t.Fatal(err)
			}
			var firstLines, whole []string
			for _, failure := range report.Failures {
				first, _, _ := strings.Cut(strings.TrimPrefix(failure.String(), options.Table+":"), "\n")
				firstLines, whole = append(firstLines, first), append(whole, failure.String())
			}
			if all := strings.Join(whole, "\n"); strings.Join(firstLines, "\n") != unindented(c.failures) || !strings.Contains(all, c.says) {
				t.Errorf("want the failures\n%s\nwith %q, got\n%s", c.failures, c.says, all)
			}
			wantNotes(t, notes, c.notes)
		})
	}
}

func wantNotes(t *testing.T, notes, parts []string) {
	t.Helper()
	for i := range max(len(notes), len(parts)) {
		if len(notes) != len(parts) || !strings.Contains(notes[i], parts[i]) {
			t.Fatalf("want the notes %q, got %q", parts, notes)
		}
	}
}

func runRefusals(t *testing.T, trials []trial) {
	for _, c := range trials {
		t.Run(c.name, func(t *testing.T) {
			options := c.options(t, new([]string))
			options.Each = func(*Check) error {
				t.Error("a row was checked before the table was refused")
				return nil
			}
			if _, err := Run(t.Context(), options); err == nil || !strings.Contains(err.Error(), c.says) {
				t.Errorf("want an error with %q, got %v", c.says, err)
			}
		})
	}
}
