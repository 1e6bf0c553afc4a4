package main

import (
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"cptgw/internal/base/text"
	"cptgw/internal/commission/promote"
)

// promotion is a plan, and what was done with it.
type promotion struct {
	*promote.Plan
	file, backup                    string
	undo, isNew, wantsValid, dryRun bool
}

// print prints the outcome. It returns errReported if a named mapping
// was left in its mode, or if mappings were left and nothing changed.
func (p promotion) print(command *cobra.Command, asJSON, named bool) error {
	out, changed, left := command.OutOrStdout(), 0, 0
	for _, o := range p.Outcomes {
		if o.Changed {
			changed++
		} else if o.Reason != "" {
			left++
		}
	}
	var err error
	if asJSON {
		err, out = printJSONLines(out, p.Outcomes), command.ErrOrStderr()
	} else {
		err = p.printTable(out)
	}
	if p.dryRun {
		p.printLines(out)
	}
	p.printSummary(out, changed, left)
	if err == nil && left > 0 && (named || len(p.Lines) == 0) {
		return errReported
	}
	return err
}

func (p promotion) printTable(out io.Writer) error {
	if len(p.Outcomes) == 0 {
		return nil
	}
	t := newTable(out, "MAPPING", "MODE", "DETAIL")
	for _, o := range p.Outcomes {
		switch {
		case o.Reason != "":
			t.row(o.Mapping, o.Mode, o.Reason)
		case !o.Changed && o.GainsValid:
			t.row(o.Mapping, o.Mode, "given the valid tag "+o.Valid)
		case !o.Changed && p.wantsValid && o.Valid == "":
			t.row(o.Mapping, o.Mode, "as it was; name it to give it a valid tag")
		case !o.Changed:
			t.row(o.Mapping, o.Mode, "as it was")
		case p.undo:
			t.row(o.Mapping, o.Mode, "was write")
		case o.Valid != "":
			t.row(o.Mapping, o.Mode, "promoted, with the valid tag "+o.Valid)
		default:
			t.row(o.Mapping, o.Mode, "promoted")
		}
	}
	fmt.Fprintln(t)
	return t.Flush()
}

func (p promotion) printLines(out io.Writer) {
	for _, line := range p.Lines {
		fmt.Fprintf(out, "%s:%d\n", text.Printable(p.file), line.Number)
		added := line.New
		if added[0] == line.Old {
			fmt.Fprintln(out, " ", text.Printable(line.Old))
			added = added[1:]
		} else {
			fmt.Fprintln(out, "-", text.Printable(line.Old))
		}
		for _, line := range added {
			fmt.Fprintln(out, "+", text.Printable(line))
		}
	}
	if len(p.Lines) > 0 {
		fmt.Fprintln(out)
	}
}

func (p promotion) printSummary(out io.Writer, changed, left int) {
	from, to := "shadow", "write"
	if p.undo {
		from, to = to, from
	}
	summary := fmt.Sprintf("%s from %s to %s", text.Count(changed, "mapping"), from, to)
	if left > 0 {
		summary += fmt.Sprintf(", and %d left in %s", left, from)
	}
	switch {
	case len(p.Lines) == 0:
		fmt.Fprintf(out, "%s. The file is as it was.\n", summary)
		return
	case p.dryRun:
		fmt.Fprintf(out, "%s. This was a dry run: the file is as it was.\n", summary)
		return
	}
	fmt.Fprintf(out, "%s. The old file is %s.\n\n", summary, text.Printable(p.backup))
	const keepRungs = " Keep the rungs until it writes: see docs/handover.md."
	ladder := fmt.Sprintf("make the new tags and the watchdog, and import them into Studio 5000:\n  cptgw ladder --config %s -o gateway.L5X\n", shellWord(p.file))
	switch {
	case p.undo:
		fmt.Fprintln(out, "First put back any rung that you have deleted, or its Dest will have no writer. Then reload the gateway.")
	case p.isNew:
		fmt.Fprintln(out, "Nothing was proven: see that no ladder writes these Dests.\nNext, "+ladder+"Then start or reload the gateway.")
	case p.AddsTags:
		fmt.Fprintln(out, "Next, "+ladder+"Then start or reload the gateway."+keepRungs)
	default:
		fmt.Fprintln(out, "Next, start or reload the gateway."+keepRungs)
	}
}
