package main

import (
	"fmt"
	"io"

	"cptgw/gateway/terms"
	"cptgw/internal/base/text"
	"cptgw/internal/commission"
	"cptgw/mapping"
)

func printVerification(out io.Writer, v *commission.Verification, asJSON bool) error {
	if asJSON {
		return printJSONLines(out, v.Findings)
	}
	if err := printVerdictTable(out, v); err != nil {
		return err
	}
	for _, f := range v.Findings {
		if m := f.Status; m.Difference != nil {
			fmt.Fprintf(out, "%s: %s = %s\n  The controller has %s, and cptgw computes %s.\n%s\n\n", f.Mapping, f.Dest,
				text.Printable(m.Mapping.Expression.String()), f.DestValue, f.Result, indent(m.Difference.Explanation.String(), "  "))
		}
	}
	printTally(out, v)
	return nil
}

func printTally(out io.Writer, v *commission.Verification) {
	fmt.Fprintf(out, "%s: %s.\n", text.Count(len(v.Findings), "mapping"), v.Tally)
	for _, remark := range v.Remarks() {
		fmt.Fprintln(out, remark)
	}
}

// printVerdictTable prints a row for each mapping. If a controller's trouble kept
// its mappings from running, it prints that trouble once in place of their rows.
func printVerdictTable(out io.Writer, v *commission.Verification) error {
	blocked := map[*mapping.Controller]int{}
	for _, c := range v.Controllers {
		if !c.Writable {
			blocked[c.Controller] = 0
		}
	}
	var rows []commission.Finding
	for _, f := range v.DifferencesFirst() {
		m := f.Status
		_, troubled := blocked[m.Mapping.Controller]
		if troubled && f.Verdict == commission.Failed && (concernsController(m.State) || m.State == terms.StateWaiting) {
			blocked[m.Mapping.Controller]++
		} else {
			rows = append(rows, f)
		}
	}
	if len(rows) > 0 {
		t := newTable(out, "MAPPING", "VERDICT", "DETAIL")
		for _, f := range rows {
			t.row(f.Mapping, string(f.Verdict), f.Detail())
		}
		if err := t.Flush(); err != nil {
			return err
		}
		fmt.Fprintln(out)
	}
	for _, c := range v.Controllers {
		if n, troubled := blocked[c.Controller]; troubled {
			fmt.Fprintf(out, "Controller %s: %s\n", text.Printable(c.Controller.Name), c.Reason)
			if n > 0 {
				fmt.Fprintf(out, "  %s could not be computed.\n", text.Count(n, "mapping"))
			}
			fmt.Fprintln(out)
		}
	}
	return nil
}
