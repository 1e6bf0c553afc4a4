package sheet

import (
	"archive/zip"
	"bytes"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/xuri/excelize/v2"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// workbook returns a file whose sheet has that XML, so that cells can be stored just as Excel stores them.
// Styles 1 to 4 are a date, a percentage, a number followed by ms, and one with no decimals.
func workbook(t *testing.T, rows, after string) string {
	t.Helper()
	file := excelize.NewFile()
	for _, style := range []excelize.Style{{NumFmt: 16}, {NumFmt: 9}, {CustomNumFmt: new(`0" ms"`)}, {NumFmt: 1}} {
		_, err := file.NewStyle(&style)
		must(t, err)
	}
	saved, err := file.WriteToBuffer()
	must(t, err)
	parts, err := zip.NewReader(bytes.NewReader(saved.Bytes()), int64(saved.Len()))
	must(t, err)
	var out strings.Builder
	archive := zip.NewWriter(&out)
	for _, part := range parts.File {
		if part.Name != "xl/worksheets/sheet1.xml" {
			must(t, archive.Copy(part))
		}
	}
	sheet, err := archive.Create("xl/worksheets/sheet1.xml")
	must(t, err)
	_, err = io.WriteString(sheet, `<worksheet xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"><sheetData>`+rows+"</sheetData>"+after+"</worksheet>")
	must(t, err)
	must(t, archive.Close())
	return out.String()
}

// xmlRow takes each cell as its text, or as what follows <c r="A1" if it starts with a space or a >.
func xmlRow(line int, cells ...string) string {
	xml := fmt.Sprintf(`<row r="%d">`, line)
	for i, cell := range cells {
		if !strings.HasPrefix(cell, " ") && !strings.HasPrefix(cell, ">") {
			cell = ` t="inlineStr"><is><t>` + cell + "</t></is>"
		}
		xml += fmt.Sprintf(`<c r="%c%d"%s</c>`, 'A'+i, line, cell)
	}
	return xml + "</row>"
}

func TestCellsOfAWorkbook(t *testing.T) {
	for _, c := range []struct{ key, cell, want string }{
		{"expression", `><f>FT101*2</f><v>0</v>`, "expression=FT101*2"},
		{"expression", ` t="e"><f>-Line.Good+_xludf.SQR(Level)</f><v>#NAME?</v>`, "expression=-Line.Good+SQR(Level)"},
		{"expression", `><f>Level/2</f>`, "expression=Level/2"},
		{"expression", ` t="str"><f>"TK"&amp;A3&amp;"*2"</f><v>TK7*2</v>`, "expression=TK7*2"},
		{"expression", ` t="str"><f>Z1</f><v>Level*2</v>`, "expression=Level*2"},
		{"expression", ` s="1"><v>46024</v>`, "f.csv:4:2: this expression is a date"},
		{"expression", ` t="e"><v>#NAME?</v>`, "Excel took this expression for a formula"},
		{"reset_at", ` s="1"><v>0.91666666666666663</v>`, "reset_at=22:00:00"},
		{"enable", ` t="b"><v>0</v>`, "enable=AFI()"},
		{"enable", ` t="b"><f>B3&gt;5</f><v>1</v>`, "enable=B3>5"},
		{"enable", `><f>"XIC("&amp;A1&amp;")"</f>`, "does not hold the result"},
		{"max", `><f>25*4</f><v>100</v>`, "max=100"},
		{"max", ` s="4"><v>1.2339999999999999</v>`, "max=1.234"},
		{"max", "99,5", "max=99.5"},
		{"max", `><v>123456789012</v>`, "max=123456789012"},
		{"max", `><v>1.23456789012345E+17</v>`, "has been rounded to 15 digits"},
		{"max", ` s="2"><v>0.95</v>`, "could mean 0.95 or 95"},
		{"period", ` s="3"><v>500</v>`, "period=500 ms"},
		{"Rate (s)", `><v>0.5</v>`, "period=0.5s"},
		{"Max gap", ` s="3"><v>1500</v>`, "max_gap=1500 ms"},
		{"Max gap (min)", `><v>0.5</v>`, "max_gap=0.5min"},
		{"max_gap", ` s="1"><v>0.001</v>`, "this max_gap is a date or a time"},
		{"On I/O fault", "ignore", "on_io_fault=ignore"},
		{"description", ` t="e"><f>-spare</f><v>#NAME?</v>`, "description=-spare"},
	} {
		first := "expression"
		if c.key == first {
			first = "dest"
		}
		got := summary(workbook(t, xmlRow(1, "Line 1 sums")+xmlRow(3, strings.ToUpper(first), c.key)+xmlRow(4, "A", c.cell), ""))
		if !strings.Contains(got, c.want) {
			t.Errorf("%s %s gave %s, want %s", c.key, c.cell, got, c.want)
		}
	}
}

func TestFilledAndMergedCellsReachEveryRow(t *testing.T) {
	got := summary(workbook(t, xmlRow(1, "dest", "expression", "enable")+
		xmlRow(2, "X", `><f t="shared" ref="B2:B3" si="0">FT101*2</f><v>0</v>`, "Run")+
		xmlRow(3, "Y", `><f t="shared" si="0"/><v>0</v>`)+xmlRow(4, "Z", "A"), `<mergeCells><mergeCell ref="C2:C3"/></mergeCells>`))
	if want := "dest=X|expression=FT101*2|enable=Run\ndest=Y|expression=FT102*2|enable=Run\ndest=Z|expression=A"; got != want {
		t.Errorf("got %s", got)
	}
}

func TestTheFirstVisibleTableIsReadAndTheOthersAreNamed(t *testing.T) {
	file := excelize.NewFile()
	must(t, file.SetCellValue("Sheet1", "A1", "Formula"))
	for _, name := range []string{"Old", "Tanks", "Pumps"} {
		_, err := file.NewSheet(name)
		must(t, err)
		must(t, file.SetSheetRow(name, "B2", &[]string{"Destination", "Formula"}))
		must(t, file.SetSheetRow(name, "B3", &[]string{name, "A"}))
	}
	must(t, file.SetSheetVisible("Old", false))
	saved, err := file.WriteToBuffer()
	must(t, err)
	for wanted, want := range map[string]string{
		"":      "&{f[Tanks] [{3 3 [{dest Tanks 2} {expression A 3}] false}] [only the sheet Tanks was read, and not Old, Pumps;",
		"pumps": "&{f[Pumps] [{3 3 [{dest Pumps 2} {expression A 3}] false}] []",
		"Fans":  `there is no sheet "Fans"; the workbook has Sheet1, Old, Tanks, Pumps`,
	} {
		if got := fmt.Sprint(Read("f", bytes.NewReader(saved.Bytes()), wanted)); !strings.Contains(got, want) {
			t.Errorf("the sheet %q gave %s", wanted, got)
		}
	}
}

func TestWorkbooksThatAreTooLargeOrDamaged(t *testing.T) {
	header := xmlRow(1, "dest", "expression") + xmlRow(2, "X", "Y")
	var wide, large strings.Builder
	for line := 3; line < 200; line++ {
		fmt.Fprintf(&wide, `<row r="%d"><c r="XFD%[1]d"/></row>`, line)
	}
	archive := zip.NewWriter(&large)
	_, err := archive.CreateRaw(&zip.FileHeader{Name: "xl/sharedStrings.xml", UncompressedSize64: maxUnpackedBytes + 1})
	must(t, err)
	must(t, archive.Close())
	whole := workbook(t, header, "")
	for content, want := range map[string]string{
		large.String():                                                        "larger than the limit of 64 MiB",
		workbook(t, header+wide.String(), ""):                                 "more than 2000000 cells",
		workbook(t, header+`<row r="3"><c`, ""):                               "damaged",
		workbook(t, header+`<row r="-3"/>`, ""):                               "damaged",
		workbook(t, header+strings.Repeat("<row/>", maxUnnumberedRows+1), ""): "without their numbers",
		whole[:len(whole)/2]:                                                  "damaged",
	} {
		if got := summary(content); !strings.Contains(got, want) {
			t.Errorf("got %.200s, want %s", got, want)
		}
	}
}

func TestATextThatManyRowsShareCountsForEach(t *testing.T) {
	const rows = 3000
	table := xmlRow(1, "dest", "expression") + xmlRow(2, "D", strings.Repeat("A+", 8000)+"A")
	for line := 3; line <= rows; line++ {
		table += xmlRow(line, "D")
	}
	file := workbook(t, table, fmt.Sprintf(`<mergeCells><mergeCell ref="B2:B%d"/></mergeCells>`, rows))
	if _, err := Read("f.xlsx", strings.NewReader(file), ""); err == nil || !strings.Contains(err.Error(), "32 MiB of text") {
		t.Errorf("got %.200v", err)
	}
}

func TestAFormulaThatManyRowsShareCountsForEach(t *testing.T) {
	file := &excelFile{textBytes: maxCellText - 10}
	var err error
	file.File, err = excelize.OpenReader(strings.NewReader(workbook(t, xmlRow(1, `><f>Level_In_Tank*2</f><v>0</v>`), "")))
	must(t, err)
	defer file.Close()
	sheet, err := openSheet(file, "Sheet1")
	must(t, err)
	if _, err := sheet.typed("expression", 1, 1, "0"); err == nil || !strings.Contains(err.Error(), "32 MiB of text") {
		t.Errorf("got %v", err)
	}
}

func TestTheTextOfAllSheetsCountsTogether(t *testing.T) {
	file, long := excelize.NewFile(), strings.Repeat("x", 30_000)
	for _, name := range []string{"Tanks", "Pumps"} {
		_, err := file.NewSheet(name)
		must(t, err)
		must(t, file.SetSheetCol(name, "A1", new(slices.Repeat([]string{long}, 600))))
	}
	saved, err := file.WriteToBuffer()
	must(t, err)
	if got := summary(saved.String()); !strings.Contains(got, "32 MiB of text") {
		t.Errorf("got %.200s", got)
	}
}

func TestTextsAndStylesAreCounted(t *testing.T) {
	for _, part := range []string{"<sst><si/><si/></sst>", "<styleSheet><cellXfs><xf/><xf/></cellXfs></styleSheet>"} {
		size := extent{textsAndStyles: maxTextsAndStyles - 1}
		if err := size.add(strings.NewReader(part)); err == nil || !strings.Contains(err.Error(), "texts and styles") {
			t.Errorf("%s gave %v", part, err)
		}
	}
}
