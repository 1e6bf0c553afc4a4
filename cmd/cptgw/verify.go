package main

import (
	"cmp"
	"fmt"
	"io"
	"time"

	"github.com/spf13/cobra"

	"cptgw/gateway"
	"cptgw/internal/base/duration"
	"cptgw/internal/base/text"
	"cptgw/internal/commission"
	"cptgw/internal/commission/report"
)

type verifyOptions struct {
	planned, report string
	strict, asJSON  bool
}

func newVerifyCommand() *cobra.Command {
	var flags verifyOptions
	command := &cobra.Command{
		Use:   "verify --config FILE",
		Short: "Compare results with the controller's own Dest values",
		Long: `Run every mapping in shadow for a time, and report whether its result agrees
with the value that the controller's own rung left in Dest. It never writes.

Values that move are judged over many scans. A change of Dest while the rung
is false is a difference too. A mapping is proven once it has agreed on three
different results that it would have written, and never differed.
For promote, keep the evidence with --json > evidence.json.

The exit status is 1 if a mapping differs or could not be computed, and with
--strict unless all are proven. Ctrl-C reports what has been seen so far.
If no controller can be reached at the start, it stops at once.`,
		Example: `  cptgw verify --config line1.yaml
  cptgw verify --config line1.yaml --for "8 hours" --report line1.html
  cptgw verify --config line1.yaml --for 1d --strict --json`,
		Args: func(command *cobra.Command, args []string) error {
			if _, err := duration.Parse(flags.planned); err != nil && len(args) == 1 {
				flags.planned += " " + args[0] // --for 8 hours, without quotes
				return nil
			}
			return fileGoesIn("config")(command, args)
		},
		RunE: func(command *cobra.Command, _ []string) error { return verify(command, flags) },
	}
	addConfigFlag(command)
	command.Flags().StringVar(&flags.planned, "for", "10s", "compare for this `TIME`, such as 5m, \"8 hours\" or 1d")
	command.Flags().StringVar(&flags.report, "report", "", "also write a report to this .html or .csv `FILE`")
	command.Flags().BoolVar(&flags.strict, "strict", false, "fail unless every mapping is proven")
	addJSONFlag(command, &flags.asJSON)
	addDiagnosticFlags(command)
	return command
}

func verify(command *cobra.Command, flags verifyOptions) error {
	planned, err := duration.Parse(flags.planned)
	if err != nil {
		return usagef("--for is %q; give a time with its unit, such as 10s, 5m, \"8 hours\" or 1d", flags.planned)
	}
	if planned <= 0 {
		return usagef("--for is %s; give a time such as 10s or 5m", planned)
	}
	var reportFile report.File
	if flags.report != "" {
		if reportFile, err = report.Named(flags.report); err != nil {
			return usagef("--report: %w", err)
		}
		if err := reportFile.CheckWritable(); err != nil {
			return err
		}
	}
	config, err := loadConfig(settingsOf(command))
	if err != nil {
		return err
	}
	if len(config.Mappings) == 0 {
		return fmt.Errorf("%s has no mappings, so there is nothing to verify", config.File)
	}
	diagnostics, err := openDiagnostics(command)
	if err != nil {
		return err
	}
	defer diagnostics.finish()

	stderr := command.ErrOrStderr()
	if warning := commission.WarnIfTooShort(config, planned); warning != "" {
		fmt.Fprintln(stderr, "warning:", warning)
	}
	fmt.Fprintf(stderr, "Comparing for %s. Nothing is written.\n", planned)
	options := gateway.Options{DialContext: diagnostics.dial, Logger: diagnostics.logger}
	v, err := commission.Verify(command.Context(), config, options, planned, progressOn(stderr, planned))
	if isTerminal(stderr) {
		fmt.Fprintln(stderr)
	}
	if err != nil {
		return err
	}

	// Save the report before printing, and return its error only afterwards, so that a failure of one output does not lose the other.
	var unsaved error
	if flags.report != "" && v.ComparedNothing() && reportFile.Exists() {
		defer fmt.Fprintf(stderr, "Nothing was compared, so the earlier report in %s is kept.\n", text.Printable(flags.report))
	} else if flags.report != "" {
		if unsaved = reportFile.Save(v, currentBuild().String()); unsaved == nil {
			defer fmt.Fprintf(stderr, "The report is in %s.\n", text.Printable(flags.report))
		}
	}
	if flags.asJSON {
		printTally(stderr, v)
	}
	if err := cmp.Or(printVerification(command.OutOrStdout(), v, flags.asJSON), unsaved); err != nil {
		return err
	}
	if !v.Passed(flags.strict) {
		return errReported
	}
	return nil
}

// progressOn shows progress on one line that is rewritten if out is
// a terminal. Otherwise it prints a new line at least once a minute.
func progressOn(out io.Writer, planned time.Duration) commission.Progress {
	every, start, end := min(max(time.Second, planned/5), time.Minute), "", "\n"
	if isTerminal(out) {
		every, start, end = time.Second, "\r", "   "
	}
	return commission.Progress{Every: every, Show: func(elapsed time.Duration, tally commission.Tally) {
		fmt.Fprintf(out, "%s%s of %s: %s%s", start, elapsed.Round(time.Second), planned, tally, end)
	}}
}
