package main

import (
	"cmp"
	"fmt"
	"io"
	"strings"

	"cptgw/internal/base/text"
	"cptgw/internal/studio/importer"
)

func printCurves(w io.Writer, r *importer.Result, flags importOptions) {
	into := text.Printable(cmp.Or(flags.output, "standard output"))
	for _, c := range r.Curves.Each {
		printCurve(w, c, into)
	}
	if r.Backup != "" {
		fmt.Fprintln(w, "The old file is kept as", r.Backup)
	}
	for _, note := range r.Notes {
		fmt.Fprintln(w, strings.Join(text.Wrap("Note: ", note, summaryWidth), "\n"))
	}
	switch first := r.Curves.Each[0]; {
	case len(r.Curves.Undefined) > 0:
		const most = 50
		fmt.Fprintf(w, "\n%s cannot run yet, since it calls what it does not define: %s.\nImport each with --curve, or define it under functions, or correct the call.\n",
			into, text.List(r.Curves.Undefined, most))
	case len(r.Curves.Users) > 0:
		fmt.Fprintf(w, "\nAt the next reload, that changes %s.\n", text.Some("mapping", r.Curves.Users))
	case !first.Replaced:
		fmt.Fprintf(w, "\nUse a curve in an expression, as in %s(Level).\n", first.Name)
	}
}

func printCurve(w io.Writer, c importer.Curve, into string) {
	switch points := text.Count(len(c.Points), "point"); {
	case c.Same:
		fmt.Fprintf(w, "The curve %s in %s already has these %s.\n", c.Name, into, points)
	case c.Replaced:
		fmt.Fprintf(w, "Replaced the curve %s in %s with %s.\n", c.Name, into, points)
	default:
		fmt.Fprintf(w, "Wrote the curve %s to %s, with %s.\n", c.Name, into, points)
	}
	first, last := c.Points[0], c.Points[len(c.Points)-1]
	for i, axis := range []string{"X", "Y"} {
		fmt.Fprintf(w, "  %s is %s, from %s to %s.\n", axis, c.Headings[i], first[i], last[i])
	}
}
