package main

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"cptgw/gateway"
	"cptgw/internal/commission/desktest"
)

type testOptions struct {
	exports       []string
	sheet, output string
	asJSON        bool
}

func newTestCommand() *cobra.Command {
	var o testOptions
	command := &cobra.Command{
		Use:   "test --config FILE [flags] TABLE",
		Short: "Run the calculations on a table of inputs, with no controller",
		Long: `Run a configuration on a simulated clock, with the tag values that a table gives,
and compare the results with what the table expects. No controller is needed.

TABLE is a CSV file or an Excel workbook:

  time,Flow,Running:BOOL,expect Total,expect yield
  0,3600.0,1,0,
  10,3600.0,1,10.0,97.5
  20,bad,1,,bad_source

A column that is headed with a tag's name sets that tag. An empty cell keeps the
tag's last value, and the word bad makes the tag unreadable.

A column headed 'expect NAME' checks a mapping or a Dest. Each cell holds a state,
or a value to which the result must round. The exit status is 1 if one fails.

The time column holds seconds, or dates and times. In a table without a time
column, each row is a case of its own and starts from a fresh gateway.`,
		Example: `  cptgw test --config line1.yaml cases.csv
  cptgw test --config line1.yaml --export Line1.L5X cases.xlsx
  cptgw test --config line1.yaml -o results.csv historian.csv`,
		DisableFlagsInUseLine: true,
		Args:                  arguments(1, 1),
		RunE:                  func(command *cobra.Command, args []string) error { return o.run(command, args[0]) },
	}
	addConfigFlag(command)
	command.Flags().StringArrayVar(&o.exports, "export", nil, "take types, aliases and the family from this L5X or L5K `[CONTROLLER=]FILE`; repeat it for each controller")
	command.Flags().StringVar(&o.sheet, "sheet", "", "the `NAME` of the workbook's sheet (default: the one whose header fits best)")
	command.Flags().StringVarP(&o.output, "output", "o", "", "save every result at each row in this CSV `FILE`")
	addJSONFlag(command, &o.asJSON)
	return command
}

func (o *testOptions) run(command *cobra.Command, table string) error {
	config, err := loadConfig(settingsOf(command))
	if err != nil {
		return err
	}
	exports, err := openExports(config, o.exports)
	if err != nil {
		return err
	}
	out, progress := bufio.NewWriter(command.OutOrStdout()), newTestProgress(command.ErrOrStderr())
	options := desktest.Options{Config: config, Exports: map[string]gateway.Project{}, Table: table, Sheet: o.sheet, Output: o.output, Note: progress.note, Progress: progress.show}
	for controller, p := range exports {
		options.Exports[controller.Name] = gateway.Project{Symbols: p, Identity: p.Identity()}
	}
	if o.asJSON {
		options.Each = func(check *desktest.Check) error { return printJSON(out, check) }
	}
	report, err := desktest.Run(command.Context(), options)
	progress.clear()
	if err == nil {
		err = o.print(out, report)
	}
	if err = cmp.Or(err, out.Flush()); err != nil {
		return err
	}
	if report.Failed > 0 {
		return errReported
	}
	return nil
}

type testSummaryLine struct {
	Kind         string `json:"kind"`
	Rows         int    `json:"rows"`
	Expectations int    `json:"expectations"`
	Failed       int    `json:"failed"`
	Passed       bool   `json:"passed"`
}

func (o *testOptions) print(out io.Writer, report *desktest.Report) error {
	if o.asJSON {
		return printJSON(out, testSummaryLine{"summary", report.Rows, report.Checked, report.Failed, report.Failed == 0})
	}
	for _, failure := range report.Failures {
		fmt.Fprintf(out, "%s\n\n", failure)
	}
	fmt.Fprintln(out, report.Summary())
	if o.output != "" {
		fmt.Fprintf(out, "The results are in %s.\n", shellWord(o.output))
	}
	return nil
}

// testProgress shows how far a test has got. On a terminal it rewrites one line, and
// elsewhere it adds a line every ten seconds. A short run shows nothing.
type testProgress struct {
	out        io.Writer
	isTerminal bool
	due        time.Time
	width      int // of the line that a terminal shows
}

func newTestProgress(out io.Writer) *testProgress {
	return &testProgress{out: out, isTerminal: isTerminal(out), due: time.Now().Add(progressInterval)}
}

func (p *testProgress) show(stage string, share float64) {
	if time.Until(p.due) > 0 {
		return
	}
	line := fmt.Sprintf("%s: %.0f%%", stage, 100*share)
	if !p.isTerminal {
		fmt.Fprintln(p.out, line)
		p.due = time.Now().Add(10 * time.Second)
		return
	}
	p.clear()
	fmt.Fprint(p.out, line)
	p.due, p.width = time.Now().Add(time.Second/2), len(line)
}

func (p *testProgress) clear() {
	if p.width > 0 {
		fmt.Fprintf(p.out, "\r%s\r", strings.Repeat(" ", p.width))
		p.width = 0
	}
}

func (p *testProgress) note(note string) {
	p.clear()
	fmt.Fprintln(p.out, "note:", note)
}
