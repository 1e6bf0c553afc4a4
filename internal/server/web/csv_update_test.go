package web

import (
	"strings"
	"testing"

	"cptgw/internal/studio/change"
	"cptgw/mapping"
	"cptgw/tools/testkit"
)

func TestTheCSVChangesOnlyWhatWasEditedInIt(t *testing.T) {
	const file = everyKey + `  - {controller: line1, dest: Count, expression: '1.0', period: 0.5 s, min: 16#FF, description: "Two\n  lines\e", labels: {a: 'x; b=y'}}
  - {controller: line1, dest: Count, expression: A, period: 0.5 s}
  - {for_each: [{n: 1, k: 5 + 1}, {n: 2, k: -3}], controller: line1, dest: 'Y[{n}]', expression: '{k} * A', description: 'No. {n}'}
`
	from := change.Source{Text: []byte(file), Config: testkit.Must(mapping.Parse("line.yaml", strings.NewReader(file)))}
	page := serve(t, Config{Gateway: newGateway(t, file)}).ask(t, "GET /api/v1/status.csv?order=problems").body
	for sheet, want := range map[string]string{
		page:                                   file,
		strings.Replace(page, "65536", "4", 1): strings.Replace(file, "65536", "4", 1),
	} {
		draft, err := change.MergeSheet(from, "page.csv", []byte(sheet), "", "")
		check(t, err)
		if string(draft.Text) != want || draft.Notes != nil {
			t.Errorf("got the notes %q and\n%s", draft.Notes, draft.Text)
		}
	}
}
