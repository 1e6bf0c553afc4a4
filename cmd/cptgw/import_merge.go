package main

import (
	"cmp"
	"fmt"
	"io"
	"strings"

	"cptgw/internal/base/text"
	"cptgw/internal/studio/importer"
)

func printMerge(w io.Writer, r *importer.Result, into string) {
	m := r.Merge
	if !r.FromSheet {
		fmt.Fprintf(w, "Imported %d of %s. ", r.Imported, text.Count(r.Found, "CPT"))
	}
	if m.Changed > 0 {
		fmt.Fprintf(w, "Changed %s. ", text.Count(m.Changed, "mapping"))
	}
	fmt.Fprintf(w, "Added %s to %s, which already had %d the same.\n", text.Count(len(m.Added), "mapping"), into, m.Same)
	if r.Backup != "" {
		fmt.Fprintln(w, "The old file is kept as", r.Backup)
	}
	list := func(heading string, names []string) {
		const most = 50
		if len(names) > most {
			names = append(names[:most:most], fmt.Sprintf("and %d more", len(names)-most))
		}
		if len(names) > 0 {
			fmt.Fprintf(w, "\n%s:\n%s\n", heading, strings.Join(text.Wrap("  ", strings.Join(names, ", "), summaryWidth), "\n"))
		}
	}
	for i, c := range m.Changes {
		if i == 0 {
			fmt.Fprintln(w, "\nChanged:")
		}
		fmt.Fprintf(w, "  %s (line %d): %s\n    old: %s\n    new: %s\n", c.Name, c.Line, c.Key, cmp.Or(c.Existing, "(none)"), cmp.Or(c.Imported, "(none)"))
	}
	list("Added, in shadow", m.Added)
	for i, d := range m.Differences {
		if i == 0 {
			fmt.Fprintln(w, "\nDifferent, and left as the configuration has it:")
		}
		fmt.Fprintf(w, "  %s (line %d): %s\n    configuration: %s\n    import:        %s\n", d.Name, d.Line, d.Key, cmp.Or(d.Existing, "(none)"), cmp.Or(d.Imported, "(none)"))
	}
	list("Only in the configuration, and kept", m.OnlyInFile)
	list("Commented out in the configuration, so not added", m.CommentedOut)
	printReviews(w, m.Reviews, false, "Added to review, which keeps a mapping in shadow until you remove the key")
	printReviews(w, m.Reviews, true, "In doubt, but set to write and so left as they are. Deal with each reason, or use cptgw promote --undo")
}

// printReviews prints the reviews of the mappings that write, or else
// of those in shadow. It prints the heading only if there are any.
func printReviews(w io.Writer, reviews []importer.Review, writes bool, heading string) {
	for _, review := range reviews {
		if review.Writes != writes {
			continue
		}
		if heading != "" {
			fmt.Fprintf(w, "\n%s:\n", strings.Join(text.Wrap("", heading, summaryWidth), "\n"))
			heading = ""
		}
		fmt.Fprintf(w, "  %s (line %d)\n", review.Name, review.Line)
		for _, reason := range review.Reasons {
			fmt.Fprintln(w, strings.Join(text.Wrap("    - ", reason, summaryWidth), "\n"))
		}
	}
}
