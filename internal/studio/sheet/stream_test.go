package sheet

import (
	"archive/zip"
	"bytes"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"golang.org/x/text/transform"

	"cptgw/tools/testkit"
)

// streamed returns the rows below the header that has the most cells called a or b, and then the notes.
func streamed(t *testing.T, content, sheet string) (string, error) {
	t.Helper()
	s, err := OpenStream(t.Context(), testkit.File(t, "f", content), StreamOptions{Sheet: sheet, Score: func(cells []string) int {
		return 2 * len(slices.DeleteFunc(slices.Clone(cells), func(cell string) bool { return cell != "a" && cell != "b" }))
	}})
	if err != nil {
		return "", err
	}
	defer s.Close()
	var rows []string
	for row, err := range s.Rows(func(float64) {}) {
		if err != nil {
			return "", err
		}
		if rows = append(rows, fmt.Sprint(row.Line, ":", strings.Join(row.Cells, "|"))); len(row.Cells) != len(s.Header.Cells) {
			t.Errorf("row %q has not the width of the header", row.Cells)
		}
	}
	return strings.Join(append(rows, s.Notes...), " "), nil
}

func TestStreamText(t *testing.T) {
	for content, want := range map[string]string{
		"a,b\n1,2\n3": "2:1|2 3:3|",
		"title, with a comma\r\ra;b\r1,5;2\r\x1a": "4:1,5|2",
		"a\tb\r\r\n\"x\ny\"\t6\" pipe\r\r\n\t2\t": "2:x\ny|6\" pipe 4:|2",
		"\xFF\xFEa\x00,\x00b\x00\n\x001\x00":      "2:1|",
		"a,b\n" + strings.Repeat("\n", 1e5) + "1": "100002:1|",
	} {
		if got, err := streamed(t, content, ""); got != want || err != nil {
			t.Errorf("%.40q gives %q, %v", content, got, err)
		}
	}
}

func TestLineFeedsInPieces(t *testing.T) {
	got, err := io.ReadAll(transform.NewReader(iotest.OneByteReader(strings.NewReader("a\r\nb\r\r\nc\r\rd\x1a\r\x1a")), lineFeeds{}))
	if string(got) != "a\nb\nc\n\nd\x1a\n" || err != nil {
		t.Errorf("got %q, %v", got, err)
	}
}

// packed returns a workbook with a hidden sheet, and a visible one that has these cells below its header.
func packed(properties, rows string) string {
	const header = `<worksheet><sheetData><row r="2"><c r="A2" t="s"><v>0</v></c><c t="inlineStr"><is><t>b</t></is></c></row>`
	longText := "<si><t>" + strings.Repeat("x", 30_000) + "</t></si>"
	var content bytes.Buffer
	archive := zip.NewWriter(&content)
	for name, part := range map[string]string{
		"_rels/.rels": `<Relationships><Relationship Type="x/officeDocument" Target="xl/workbook.xml"/></Relationships>`,
		"xl/_rels/workbook.xml.rels": `<Relationships><Relationship Id="1" Type="x/worksheet" Target="1.xml"/><Relationship Id="2" Type="x/worksheet" Target="/xl/2.xml"/>` +
			`<Relationship Type="x/sharedStrings" Target="texts.xml"/><Relationship Type="x/styles" Target="styles.xml"/></Relationships>`,
		"xl/workbook.xml": `<workbook xmlns:r="r"><workbookPr ` + properties + `/><sheets><sheet name="Old" state="hidden" r:id="1"/><sheet name="New" r:id="2"/></sheets></workbook>`,
		"xl/texts.xml":    `<sst><si><t>a</t></si><si><r><t>Bad </t></r><r><t>Input</t></r></si>` + longText + `</sst>`,
		"xl/styles.xml": `<styleSheet><numFmts><numFmt numFmtId="164" formatCode="#,##0.000&quot; m.3&quot;"/></numFmts>` +
			`<cellXfs><xf/><xf numFmtId="22"/><xf numFmtId="2"/><xf numFmtId="164"/><xf numFmtId="10"/></cellXfs></styleSheet>`,
		"xl/1.xml": header + `<row><c><v>1</v></c></row></sheetData></worksheet>`,
		"xl/2.xml": header + rows,
	} {
		testkit.Must(io.WriteString(testkit.Must(archive.Create(name)), part))
	}
	testkit.Must(0, archive.Close())
	return content.String()
}

func withRow(cells string) string { return `<row r="5">` + cells + `</row></sheetData></worksheet>` }

func TestStreamWorkbook(t *testing.T) {
	for cell, want := range map[string]string{
		`<c><v>97.499999999999986</v></c>`:                     "97.5|",
		`<c r="B5"><v>100000</v></c>`:                          "|100000",
		`<c s="2"><v>10</v></c><c s="2"><v>1.2345</v></c>`:     "10.00|1.2345",
		`<c s="3"><v>0.5</v></c><c s="4"><v>0.975</v></c>`:     "0.500|97.5%",
		`<c s="1"><v>45322.250005787</v></c>`:                  "2024-01-31 06:00:00.5|",
		`<c s="1"><v>45322</v></c><c s="1"><v>1.25</v></c>`:    "2024-01-31|30:00:00.000",
		`<c t="s"><v>1</v></c><c t="b"><v>1</v></c>`:           "Bad Input|TRUE",
		`<c><f>1+1</f><v>2</v></c><c t="e"><v>#N/A</v></c>`:    "2|#N/A",
		`<c><v>1</v></c><c t="str"><f>""</f><v></v></c>`:       "1|",
		`<c><v>1</v></c></row><mergeCell ref="B5:B6"/><row>`:   "1| a cell that is merged downwards, such as B5:B6, counts only in its first row",
		`<c><v>1</v></c></row><mergeCell ref="A1:B2"/><row>  `: "1|",
	} {
		if got, err := streamed(t, packed("", withRow(cell)), ""); got != "5:"+want || err != nil {
			t.Errorf("%s gives %q, %v", cell, got, err)
		}
	}
	if got, err := streamed(t, packed(`date1904="1"`, withRow(`<c s="1"><v>43860</v></c>`)), ""); got != "5:2024-01-31|" || err != nil {
		t.Errorf("a date from 1904 is %q, %v", got, err)
	}
	if got, err := streamed(t, packed("", withRow("")), "old"); got != "3:1|" || err != nil {
		t.Errorf("the hidden sheet has %q, %v", got, err)
	}
}

func TestRefusedStreams(t *testing.T) {
	for _, c := range []struct{ content, sheet, want string }{
		{"", "", "the file is empty"},
		{"x,y\n", "", "no header row"},
		{"a,b\n", "New", "has no sheets"},
		{"a;;b\n1;2;3", "", `f:2:2: "2" is in a column with no heading`},
		{"a,b\n1,\"2\n", "", "f:2:2: this cell starts with a double quote"},
		{"a,b\n" + strings.Repeat("1", 3<<20), "", "longer than 1 MiB"},
		{"\xD0\xCF\x11\xE0\xA1\xB1\x1A\xE1", "", "old Excel workbook"},
		{"PK\x03\x04", "", "damaged"},
		{packed("", `<row><c><v>1</v></c></row>`), "", "damaged"},
		{packed("", withRow(`<c t="s"><v>9</v></c>`)), "", "damaged"},
		{packed("", withRow(`<c r="B5"><f>1+1</f></c>`)), "", "the formula in B5"},
		{packed("", withRow(strings.Repeat(`<c t="s"><v>2</v></c>`, 1200))), "", "repeat a long text"},
		{packed("", withRow("")), "Other", "the workbook has Old, New"},
	} {
		if _, err := streamed(t, c.content, c.sheet); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("want an error with %q, got %v", c.want, err)
		}
	}
}

func TestNumbers(t *testing.T) {
	for _, c := range []struct {
		separator   rune
		cells, want string
	}{
		{',', "1.250|-3|+1e3|−0.50", "1.250|-3|+1e3|-0.50"},
		{',', "1,250|999.5|1,234,567.80|1'000", "1250|999.5|1234567.80|1000"},
		{';', "1,250|1.250|0,5|1 234,50|1,5E+03", "1.250|1250|0.5|1234.50|1.5E+03"},
		{';', "1,250|1.250|5", "?|?|5"},
		{',', "1,250|1.250|0,5|0.5", "?|?|0.5|0.5"},
		{',', "-|.|1.2.3|5 kg", "?|?|?|?"},
	} {
		numbers, cells := Numbers{separator: c.separator}, strings.Split(c.cells, "|")
		for _, cell := range cells {
			numbers.Observe(cell)
		}
		for i, cell := range cells {
			var err error
			if cells[i], err = numbers.Plain(cell); err != nil {
				cells[i] = "?"
			}
		}
		if got := strings.Join(cells, "|"); got != c.want {
			t.Errorf("%s gives %s", c.cells, got)
		}
	}
}

func FuzzStreamedSheet(f *testing.F) {
	f.Add(withRow(`<c r="A5" s="1"><v>45322.25</v></c><c t="s"><f>A1</f><v>1</v></c></row><mergeCell ref="B5:B6"/><row><c s="3"><v>-1e9</v></c>`))
	f.Fuzz(func(t *testing.T, rows string) {
		if _, err := streamed(t, packed("", rows), ""); err != nil && !strings.Contains(err.Error(), "; ") {
			t.Errorf("the error has no remedy: %v", err)
		}
	})
}
