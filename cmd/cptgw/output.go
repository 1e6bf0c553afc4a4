package main

import (
	"encoding/json"
	"fmt"
	"io"
	"os"
	"strings"
	"text/tabwriter"

	"golang.org/x/term"

	"cptgw/internal/base/text"
)

// printJSON prints an object as one line. encoding/json lets invisible characters
// through, so the object's text must already have been made printable.
func printJSON[T any](out io.Writer, object T) error {
	encoder := json.NewEncoder(out)
	encoder.SetEscapeHTML(false)
	return encoder.Encode(object)
}

// table aligns columns, and keeps the text in them from steering the terminal.
type table struct{ *tabwriter.Writer }

func newTable(out io.Writer, headings ...string) table {
	t := table{tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)}
	if len(headings) > 0 {
		t.row(headings...)
	}
	return t
}

func (t table) row(cells ...string) {
	for i, cell := range cells {
		cells[i] = text.Printable(cell)
	}
	fmt.Fprintln(t, strings.Join(cells, "\t"))
}

func indent(lines, prefix string) string {
	return prefix + strings.ReplaceAll(lines, "\n", "\n"+prefix)
}

func printJSONLines[T any](out io.Writer, objects []T) error {
	for _, object := range objects {
		if err := printJSON(out, object); err != nil {
			return err
		}
	}
	return nil
}

// shellWord quotes a file name in the one way that Windows and Unix shells share.
func shellWord(file string) string {
	if file = text.Printable(file); strings.ContainsAny(file, " &()';") {
		return `"` + file + `"`
	}
	return file
}

func warnTo(stderr io.Writer) func(string) {
	return func(warning string) { fmt.Fprintln(stderr, "warning:", text.Printable(warning)) }
}

func isTerminal(w io.Writer) bool {
	file, ok := w.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}
