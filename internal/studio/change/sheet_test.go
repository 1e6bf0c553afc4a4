package change

import (
	"testing"

	"github.com/xuri/excelize/v2"

	"cptgw/tools/testkit"
)

func merging(content string) operation {
	return func(from Source) (*Draft, error) { return MergeSheet(from, "sums.csv", []byte(content), "", "") }
}

func TestMergeSheet(t *testing.T) {
	expect(t, head+"  - {dest: X, valid: OK, expression: «A→B»}\n", merging("dest,expression,mode\nX,B,shadow\n"), "leaves the mode of X")
	expect(t, working+"«→\n  # Line 2\n  - mode: 'shadow'\n    dest: 'Y'\n    expression: 'B'\n»", merging("dest,expression,mode\nY,B,write\n"), "adds 1 mapping: Y")
	for _, dest := range []string{"New", "X"} {
		expect(t, working+"  - {«→mode: shadow, »name: n, dest: «Y→"+dest+"», expression: B}\n", merging("name,dest\nn,"+dest+"\n"), "n is new to its Dest")
	}
	expect(t, head+"  - {dest: X, mode: shadow, review: Why, expression: A}\n", merging("dest,mode,review\nX,write,\n"), "the mode of X, the review of X")

	if p := refused(t, working, merging("dest,expression\nX,A\nY,A +\n"), "expression"); p.Line != 3 {
		t.Errorf("got %+v", p)
	}
	refused(t, working, merging(`<?xml version="1.0"?><RSLogix5000Content/>`), "upload a CSV file")
	refused(t, "controllers: [{name: a, address: 192.0.2.10}, {name: b, address: 192.0.2.11}]", merging("dest,expression\nX,A\n"), "choose one")
}

func TestMergeWorkbook(t *testing.T) {
	book := excelize.NewFile()
	testkit.Must(book.NewSheet("Limits"))
	for cell, row := range map[string][]any{"A1": {"Dest", "Min", "Max"}, "A2": {"X", 0.5}} {
		if err := book.SetSheetRow("Limits", cell, &row); err != nil {
			t.Fatal(err)
		}
	}
	content := testkit.Must(book.WriteToBuffer()).Bytes()
	expect(t, head+"  - {dest: X, min: «0→0.5», «max: 9, →»expression: A}\n", func(from Source) (*Draft, error) {
		return MergeSheet(from, "limits.xlsx", content, "", "line")
	}, "")
}
