package desktest

import (
	"path/filepath"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"

	"cptgw/tools/testkit"
)

func TestWorkbook(t *testing.T) {
	book := excelize.NewFile()
	defer book.Close()
	start := time.Date(2024, 1, 2, 23, 59, 59, 0, time.UTC)
	for cell, values := range map[string][]string{"A1": {"Line 1"}, "A3": {"Time", "In", "N", "expect Out", "expect Out"}} {
		testkit.Must(0, book.SetSheetRow("Sheet1", cell, &values))
	}
	testkit.Must(0, book.SetSheetCol("Sheet1", "A4", &[]time.Time{start, start.Add(time.Second)}))
	testkit.Must(0, book.SetSheetRow("Sheet1", "B4", &[]float64{48.75, 2, 97.5, 97.5}))
	testkit.Must(0, book.SetSheetRow("Sheet1", "B5", &[]float64{5.125, 2, 10, 10}))
	testkit.Must(0, book.SetCellStyle("Sheet1", "E5", "E5", testkit.Must(book.NewStyle(&excelize.Style{CustomNumFmt: new("0.0")}))))

	var notes []string
	options := trial{mappings: "dest: Out, expression: 'In * N'"}.options(t, &notes)
	options.Table = filepath.Join(t.TempDir(), "t.xlsx")
	testkit.Must(0, book.SaveAs(options.Table))
	report, err := Run(t.Context(), options)
	if err != nil {
		t.Fatal(err)
	}
	if report.Checked != 4 || report.Failed != 1 || report.span != time.Second {
		t.Fatal(report.Summary())
	}
	if f := report.Failures[0]; f.Line != 5 || f.Column != 5 || f.Expected != "10.0" || f.Value != "10.25" || f.Time != "2024-01-03" {
		t.Errorf("the failure is %s", f)
	}
	wantNotes(t, notes, []string{"taken for DINTs: N", "accepted 10.25 for 10 in row 5"})
}
