package main

import (
	"cmp"
	"fmt"
	"io"
	"strings"

	"cptgw/internal/base/text"
	"cptgw/internal/studio/importer"
)

const summaryWidth = 96

func printImportSummary(w io.Writer, r *importer.Result, flags importOptions) {
	into := text.Printable(cmp.Or(flags.output, "standard output"))
	paragraph := func(first, words string) { fmt.Fprintln(w, strings.Join(text.Wrap(first, words, summaryWidth), "\n")) }
	switch {
	case r.Merge != nil:
		printMerge(w, r, into)
	case r.FromSheet:
		fmt.Fprintf(w, "Wrote %s to %s. Rows with a dest and no mode are in shadow.\n", text.Count(r.Mappings, "mapping"), into)
	case r.Found == 0:
		fmt.Fprintf(w, "The export has no CPT instruction. Wrote no mappings to %s.\n", into)
	case r.Mappings == 0:
		fmt.Fprintf(w, "Imported 0 of %s. Wrote no mappings to %s.\n", text.Count(r.Found, "CPT"), into)
	default:
		fmt.Fprintf(w, "Imported %d of %s. Wrote %s in shadow to %s.\n", r.Imported, text.Count(r.Found, "CPT"), text.Count(r.Mappings, "mapping"), into)
	}
	if r.Backup != "" && r.Merge == nil {
		fmt.Fprintf(w, "The old file may be the only copy of your formulas and edits, so it is kept as %s\nTo add to a file instead of replacing it, use --merge.\n", r.Backup)
	}
	const mostReasons, mostEntries = 10, 3
	others := r.Unlisted
	for i, omission := range r.Omissions {
		if i == 0 {
			fmt.Fprintln(w, "\nNot imported:")
		} else if i >= mostReasons {
			others += omission.Count
			continue
		}
		shown := omission.First[:min(len(omission.First), mostEntries)]
		for _, entry := range shown {
			fmt.Fprintln(w, " ", entry)
		}
		if more := omission.Count - len(shown); more > 0 {
			fmt.Fprintf(w, "  and %d more\n", more)
		}
		paragraph("    Why: ", omission.Reason)
	}
	if others > 0 {
		fmt.Fprintf(w, "  and %d more for other reasons, which --json lists\n", others)
	}
	const mostNames = 10
	if len(r.Trivial) > 0 {
		fmt.Fprintln(w, "\nImported, but not worth moving, since they only copy a value:")
		paragraph("  ", text.List(r.Trivial, mostNames))
	}
	if len(r.ToReview) > 0 && r.Merge == nil {
		fmt.Fprintf(w, "\nTo review, %d of %d:\n", len(r.ToReview), r.Mappings)
		paragraph("  ", text.List(r.ToReview, mostNames))
		paragraph("    Why: ", "the gateway's result may not be ladder's. The review key of each has the cause and the remedy. "+
			"Such a mapping runs in shadow, and cannot write until you have dealt with that and removed the key")
	}
	if len(r.Notes) > 0 {
		fmt.Fprintln(w)
	}
	for _, note := range r.Notes {
		paragraph("Note: ", note)
	}
}

func printStepsAfterImport(w io.Writer, r *importer.Result, file string, flags importOptions) {
	config, hasAddress := shellWord(cmp.Or(flags.output, "FILE")), flags.address != "" || r.Merge != nil
	switch {
	case r.Merge != nil && r.Merge.Changed > 0:
		fmt.Fprintf(w, "\nNext, check the tags, and see what a running gateway would do otherwise:\n  cptgw check --config %s\n  cptgw reload --dry-run\n", config)
		return
	case r.Mappings == 0, r.Merge != nil && len(r.Merge.Added) == 0:
		return
	case flags.output == "":
		fmt.Fprint(w, "\nSave the configuration with -o FILE.")
	}
	switch {
	case r.FromSheet && !hasAddress:
		fmt.Fprintf(w, "\nNext, put the controller's address in the file, and check the tags:\n  cptgw check --config %s\n", config)
	case r.FromSheet:
		fmt.Fprintf(w, "\nNext, check the tags against the controller:\n  cptgw check --config %s\n", config)
	case !hasAddress:
		fmt.Fprintf(w, "\nNext, put the controller's address in the file, or rehearse in another terminal with:\n  cptgw sim --export %s\n", shellWord(file))
		fmt.Fprintf(w, "Then compare the results with the controller's own:\n  cptgw verify --config %s\n", config)
	default:
		fmt.Fprintf(w, "\nNext, compare the results with the controller's own:\n  cptgw verify --config %s\n", config)
	}
	if r.FromSheet && r.Merge == nil {
		fmt.Fprintln(w, "The steps from there to a gateway that writes are at the top of the configuration.")
	}
}
