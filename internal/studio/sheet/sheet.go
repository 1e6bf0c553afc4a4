// Package sheet reads tables from an Excel workbook, or from CSV or TSV. A table of mappings or of a curve's
// points is read whole. A table of test cases can be of any length, and is read as a [Stream].
//
// It undoes what a spreadsheet does to text, and refuses what cannot be undone.
// Whether the values make a good mapping is for the configuration to say.
package sheet

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"
	"strings"

	"cptgw/internal/base/text"
	"cptgw/mapping"
)

const (
	maxFileSize = 64 << 20
	maxRows     = 200_000
	maxProblems = 100
	maxListed   = 20     // names in one message
	dosEndMark  = "\x1A" // Ctrl-Z, with which some Windows tools end a file
)

// Table is the rows below a header.
type Table struct {
	Name  string // the file's name, followed by the sheet's in brackets if there are several
	Rows  []Row
	Notes []string // for the user; they are safe to print

	FromWorkbook bool

	columns []column
}

// Heading returns a column's heading and the key that it stands for, such as Formula and expression.
// Both are empty if the heading is the key itself. Columns count from 1.
func (t *Table) Heading(number int) (heading, key string) {
	if number >= 1 && number <= len(t.columns) {
		if c := t.columns[number-1]; c.key != "" && squeeze(c.heading) != squeeze(c.key) {
			return text.Printable(c.heading), c.key
		}
	}
	return "", ""
}

// Column returns the number of the first column that holds a key, or 0 if none does.
// For the key labels, that is a column of all labels or the column of the label with that name.
func (t *Table) Column(key, label string) int {
	return 1 + slices.IndexFunc(t.columns, func(c column) bool { return c.key == key && (c.label == "" || strings.EqualFold(c.label, label)) })
}

// Row is one mapping. It has an expression if the table has a column for that.
type Row struct {
	Line  int    // where the row starts in the file
	Width int    // how many cells it has, empty ones too. A line of text can end before the header does
	Cells []Cell // in the order of the configuration reference, with comment last
	// HasTruthValue is set if the row's enable is TRUE or FALSE. In a CSV file, that may be Excel's result of a condition that it took for a formula.
	HasTruthValue bool
}

// Cell is a value that is not empty.
type Cell struct {
	Key    string // a key of a mapping in lower case, or comment
	Value  string // for labels, a line "name: value" for each label; a row can have several such cells
	Column int    // 1 is the spreadsheet's column A
}

// Read returns the table of mappings in a file. If sheet is empty, a workbook's sheet is chosen by its header.
// If cells are at fault, the error is [mapping.Problems], and comes with the
// other rows so that they can be checked too.
func Read(name string, source io.Reader, sheet string) (*Table, error) {
	return (&reader{Table: &Table{Name: name}}).readMappings(source, sheet)
}

// ReadChanges is [Read] for a table of changes to existing mappings. It needs a name or dest column, and no expression column.
func ReadChanges(name string, source io.Reader, sheet string) (*Table, error) {
	return (&reader{Table: &Table{Name: name}, holdsChanges: true}).readMappings(source, sheet)
}

func (t *reader) readMappings(source io.Reader, sheet string) (*Table, error) {
	if err := t.load(source, sheet, t); err != nil {
		return nil, err
	}
	if t.settleNumbers(t.Rows); len(t.problems) > 0 {
		t.Rows = t.withoutFaulty(t.Rows)
		return t.Table, t.problems
	}
	return t.Table, nil
}

// subject has the steps that differ between reading mappings and reading curves.
type subject interface {
	chooseSheet(file *excelFile, names []string) (*worksheet, error)
	separatorOf(content string) rune
	read(records iter.Seq[record])
}

// load reads a workbook or a text file for a subject.
func (t *reader) load(source io.Reader, sheet string, s subject) error {
	name := t.Name
	content, err := io.ReadAll(io.LimitReader(source, maxFileSize+1))
	switch kind := text.KindOf(content); {
	case err != nil:
	case len(content) > maxFileSize:
		err = fmt.Errorf("the file is larger than %d MiB; split it", maxFileSize>>20)
	case kind == text.Workbook:
		t.FromWorkbook = true
		err = t.readWorkbook(content, sheet, s)
	case kind == text.OldWorkbook:
		err = errOldWorkbook
	case sheet != "":
		err = errNoSheets
	default:
		err = t.readText(content, s)
	}
	if errors.Is(err, ErrExport) {
		return err
	} else if err != nil {
		return errors.New(text.Printable(name + ": " + err.Error()))
	}
	return nil
}

// IsWorkbook reports whether a file that starts with these bytes is an Excel workbook, old or new.
func IsWorkbook(start []byte) bool {
	kind := text.KindOf(start)
	return kind == text.Workbook || kind == text.OldWorkbook
}

// reader is a table being read.
type reader struct {
	*Table
	separator     rune       // 0 in a workbook
	worksheet     *worksheet // nil in a text file
	problems      mapping.Problems
	statusColumns []string // the headings to ignore in the status page's CSV; nil for any other file
	holdsChanges  bool     // see [ReadChanges]
}

func (t *reader) readText(raw []byte, s subject) error {
	decoded, err := decode(bytes.NewReader(raw))
	if err != nil {
		return err
	}
	all, err := io.ReadAll(decoded)
	if err != nil {
		return err
	}
	content := string(all)
	if err := refuseOtherKinds(content); err != nil {
		return err
	}
	if t.holdsChanges && studioExport.MatchString(content[:min(len(content), 4096)]) {
		return ErrExport
	}
	if text.EncodingOf(raw).HasWindows1252 {
		t.note("the file is not Unicode, so it was read as Windows-1252; if names or comments look wrong, save it as CSV UTF-8")
	}
	t.separator = s.separatorOf(content)
	s.read(records(content, t.separator))
	return nil
}

func (t *reader) read(records iter.Seq[record]) {
	header, score := findHeader(records)
	if product := scadaProductOf(header.fields); product != "" {
		t.report(header.line, 1, scadaAdvice, product)
		return
	}
	if looksLikeCurve(header, records) && (!t.holdsChanges || !hasHeadings(header.fields, "name")) {
		t.report(1, 1, "this sheet has columns of numbers and no expression column; for the points of a curve, such as a strapping table, add --curve NAME, or for mappings name the columns, as in dest,expression,period")
		return
	}
	if score == 0 {
		t.report(1, 1, "there is no header row; name the columns above the first mapping, as in dest,expression,period")
	}
	if score == 0 || !t.readHeader(header) {
		return
	}
	for record := range records {
		switch {
		case len(t.problems) > maxProblems:
			return
		case record.err != nil:
			t.report(record.line, len(record.fields)+1, "%v", record.err)
		case record.line <= header.line || slices.Equal(record.fields, header.fields) || isRemark(record.fields):
		case len(t.Rows) == maxRows:
			t.report(record.line, 1, "there are more than %d rows; split the file", maxRows)
			t.Rows = nil
			return
		default:
			if row, isMapping := t.readRow(record); isMapping {
				t.Rows = append(t.Rows, row)
			}
		}
	}
	t.restoreOrder(header.fields, records)
	if len(t.Rows) == 0 && len(t.problems) == 0 {
		t.report(header.line, 1, "there are no rows below the header; add one for each mapping")
	}
}

// isRemark reports whether a row holds nothing but a first cell that starts with #.
func isRemark(fields []string) bool {
	return strings.HasPrefix(fields[0], "#") && !isExcelError(fields[0]) && strings.Join(fields[1:], "") == ""
}

func (t *reader) readRow(record record) (row Row, isMapping bool) {
	if row.Line, row.Width = record.line, len(record.fields); t.FromWorkbook {
		row.Width = len(t.columns)
	}
	if t.separator == ',' && len(record.fields) > len(t.columns) && t.reportSplitNumber(record) {
		return row, false
	}
	problems := len(t.problems)
	for i, field := range record.fields {
		switch {
		case i < len(t.columns) && t.columns[i].key != "":
			if t.columns[i].key == "enable" {
				row.HasTruthValue = strings.EqualFold(field, "TRUE") || strings.EqualFold(field, "FALSE")
			}
			if value, err := t.valueOf(record.line, i, field); err != nil {
				t.report(record.line, i+1, "%v", err)
			} else if value != "" {
				row.Cells = append(row.Cells, Cell{Key: t.columns[i].key, Value: value, Column: i + 1})
			}
		case field == "", i < len(t.columns) && t.columns[i].heading != "":
		case t.worksheet != nil:
			t.report(record.line, i+1, "%.60q is in a column with no heading; give the column one", field)
			return row, false
		default:
			t.report(record.line, i+1, "%.60q is in a column with no heading; give the column one, or put double quotes round a cell that holds %q", field, t.separator)
			return row, false
		}
	}
	slices.SortStableFunc(row.Cells, func(a, b Cell) int { return cmp.Compare(slices.Index(keys, a.Key), slices.Index(keys, b.Key)) })
	if len(row.Cells) == 0 || isProse(row.Cells[0].Key) || row.Cells[0].Key == "labels" { // the cells are sorted, so the row has nothing but prose and labels
		return row, false
	}
	if len(t.problems) == problems && t.columnWith("expression") >= 0 && !slices.ContainsFunc(row.Cells, func(c Cell) bool { return c.Key == "expression" }) {
		t.report(record.line, t.columnWith("expression")+1, "this row has no expression; fill it in or delete the row")
	}
	return row, true
}

// valueOf returns what the user typed into a cell of a key's column.
func (t *reader) valueOf(line, index int, field string) (value string, err error) {
	c := t.columns[index]
	if t.worksheet != nil {
		if field, err = t.worksheet.typed(c.key, line, index+1, field); err != nil {
			return "", err
		}
	}
	switch {
	case field == "":
		return "", nil
	case c.key == "labels":
		return t.labelsIn(c, field)
	case t.statusColumns != nil && (isProse(c.key) || c.key == "name"):
		return withoutGuards(field), nil
	}
	if value, err = restore(c.key, field); value != "" && isDigit(value[len(value)-1]) {
		value += c.unit
	}
	return value, err
}

// reportSplitNumber looks in a row that is wider than the header for a decimal
// comma without quotes, which would move every later value to the wrong key.
func (t *reader) reportSplitNumber(record record) bool {
	for i, field := range record.fields[:len(t.columns)] {
		next := record.fields[i+1]
		if field != "" && next != "" && isDigit(field[len(field)-1]) && isDigit(next[0]) {
			t.report(record.line, i+1, "this row has more cells than the header, so %.60q may be one cell; use a decimal point, or put double quotes round a cell that holds a comma", field+","+next)
			return true
		}
	}
	return false
}

func isDigit(c byte) bool { return '0' <= c && c <= '9' }

func (t *reader) note(format string, args ...any) {
	t.Notes = append(t.Notes, text.Printable(fmt.Sprintf(format, args...)))
}

func (t *reader) report(line, column int, format string, args ...any) {
	problem := mapping.Problem{Position: mapping.Position{File: t.Name, Line: line, Column: column}}
	switch {
	case len(t.problems) < maxProblems:
		problem.Message = text.Printable(fmt.Sprintf(format, args...))
	case len(t.problems) == maxProblems:
		problem.Message = fmt.Sprintf("more than %d problems; mend these and import again", maxProblems)
	default:
		return
	}
	t.problems = append(t.problems, problem)
}

// withoutFaulty returns the rows that were read without a problem. If a row were checked
// without its faulty cell, the user would be told of mistakes that it does not have.
func (t *reader) withoutFaulty(rows []Row) []Row {
	if len(t.problems) > maxProblems || slices.ContainsFunc(t.columns, func(c column) bool { return c.refused }) {
		return nil
	}
	return slices.DeleteFunc(rows, func(row Row) bool {
		return slices.ContainsFunc(t.problems, func(p mapping.Problem) bool { return p.Line == row.Line })
	})
}
