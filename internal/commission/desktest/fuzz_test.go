package desktest

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"cptgw/internal/base/text"
)

func FuzzTable(f *testing.F) {
	for _, table := range []string{
		"time,Flow,Run:BOOL,i,List[0],expect Total,expect Out\n0,3600.0,1,0,2,1.0,\n10,bad,,1,16#FF,bad_source,1e3",
		"Title\nDate;Time;Flow;Run;i;List[1].3;expect OK;expect Totals[1]\n31.01.2024;6:00 AM;1.234,5;TRUE;1;#N/A;1;NaN",
		"Flow\tRun\tline1::i:SINT\t\"List[2]\"\tTotal\texpect $Out:DINT\n'1\t=\"0\"\t2\t-Inf\t5\t2#101",
	} {
		f.Add([]byte(table))
	}
	c := trial{mappings: sum + ", enable: Run, valid: OK\ndest: Out, expression: 'List[i]', program: P\ndest: 'Totals[i]', expression: 'Flow'"}
	file := filepath.Join(f.TempDir(), "t.csv")
	f.Fuzz(func(t *testing.T, table []byte) {
		if err := os.WriteFile(file, table, 0o600); err != nil {
			t.Fatal(err)
		}
		ctx, stop := context.WithCancel(t.Context())
		defer stop()
		var shown []string
		steps := 0
		report, err := Run(ctx, Options{Config: c.config(t), Table: file, Note: func(note string) { shown = append(shown, note) }, Progress: func(string, float64) {
			if steps++; steps > 2000 { // two rows can be years apart
				stop()
			}
		}})
		if err == nil {
			shown = append(shown, report.Summary())
			for _, failure := range report.Failures {
				shown = append(shown, failure.String())
			}
		} else if !errors.Is(err, context.Canceled) && !strings.Contains(err.Error(), "t.csv") && !strings.Contains(err.Error(), "c.yaml") {
			t.Errorf("the error does not say where: %v", err)
		}
		for line := range strings.SplitSeq(strings.Join(shown, "\n"), "\n") {
			if text.Printable(line) != line {
				t.Errorf("%q could steer a terminal", line)
			}
		}
	})
}
