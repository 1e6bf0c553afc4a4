package report

import (
	_ "embed"
	"html/template"
	"io"
	"strings"
)

//go:embed report.html
var page string

// htmlOpening is the fixed start of the page, by which an earlier report is recognised.
var htmlOpening, _, _ = strings.Cut(page, "{{")

func writeHTML(out io.Writer, c *content) error {
	// Parsed here, so that no other command pays for it at start-up.
	t, err := template.New("report").Parse(page)
	if err != nil {
		return err
	}
	return t.Execute(out, c)
}
