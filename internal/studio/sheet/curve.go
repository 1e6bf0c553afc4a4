package sheet

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"iter"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/xuri/excelize/v2"

	"cptgw/internal/base/text"
	"cptgw/mapping"
)

// Curve is two columns of numbers in a sheet. X rises.
type Curve struct {
	Points   [][2]string // spelt as in a configuration
	Headings [2]string   // printable; the column's letter if it has none
	Column   string      // the whole heading of Y, if [Columns] chose it
}

// ReadCurves is [Read] for the points of curves. If cells are at fault, it returns only the error. The notes are safe to print.
func ReadCurves(name string, source io.Reader, sheet string, chosen Columns) (curves []Curve, notes []string, err error) {
	c := &curveReader{reader: &reader{Table: &Table{Name: name}}, chosen: chosen}
	if err := c.load(source, sheet, c); err != nil {
		return nil, nil, err
	}
	if len(c.problems) > 0 {
		return nil, nil, c.problems
	}
	return c.curves, slices.Compact(c.Notes), nil
}

type curveReader struct {
	*reader
	chosen  Columns
	curves  []Curve
	curve   Curve  // the one that is being read
	columns [2]int // the columns of its X and Y, from 0
}

// chooseSheet refuses to choose among several sheets of numbers, since another tank's table looks just as good.
func (c *curveReader) chooseSheet(file *excelFile, names []string) (*worksheet, error) {
	var chosen *worksheet // the first sheet, until one has columns of numbers
	var tables []string
	for _, name := range names {
		sheet, err := openSheet(file, name)
		if err != nil {
			return nil, err
		}
		chosen = cmp.Or(chosen, sheet)
		if visible, _ := file.GetSheetVisible(name); visible && usualColumns(slices.Values(sheet.rows)) != nil {
			chosen, tables = sheet, append(tables, name)
		}
	}
	if len(tables) <= 1 {
		return chosen, nil
	}
	return nil, fmt.Errorf("the sheets %s all have columns of numbers; choose one with --sheet", text.List(tables, maxListed))
}

// separatorOf tries the comma last, since it also splits 0,5;1,5 into numbers.
func (c *curveReader) separatorOf(content string) rune {
	for _, separator := range "\t;|" {
		if strings.ContainsRune(content, separator) && usualColumns(records(content, separator)) != nil {
			return separator
		}
	}
	return ','
}

// numberColumns returns the columns in which a row has a number, however that is to be read.
func numberColumns(fields []string) (columns []int) {
	for i, field := range fields {
		if field != "" && new(Numbers).Observe(withoutTextMarks(field)) != NoNumber {
			columns = append(columns, i)
		}
	}
	return columns
}

// usualColumns returns the columns that hold numbers in most rows near the top.
// It is nil unless at least two rows have numbers in the same two or more columns.
func usualColumns(rows iter.Seq[record]) (usual []int) {
	counts, most, seen := map[string]int{}, 1, 0
	for row := range rows {
		if columns := numberColumns(row.fields); len(columns) >= 2 {
			key := fmt.Sprint(columns)
			if counts[key]++; counts[key] > most {
				usual, most = columns, counts[key]
			}
		}
		if seen++; seen == 2*headerSearchRows {
			break
		}
	}
	return usual
}

// looksLikeCurve reports whether a sheet that was read for mappings has columns of numbers, and no column of expressions or Dests.
func looksLikeCurve(header record, rows iter.Seq[record]) bool {
	mayBeExpression := func(heading string) bool {
		key, _ := keyOf(heading)
		return cmp.Or(key, misspeltKey(heading)) == "expression" || key == "dest"
	}
	return !slices.ContainsFunc(header.fields, mayBeExpression) && usualColumns(rows) != nil
}

func (c *curveReader) read(records iter.Seq[record]) {
	if c.chosen.X != "" {
		c.readChosen(records)
		return
	}
	columns := usualColumns(records)
	if columns == nil {
		c.report(1, 1, "there are no two columns of numbers; a curve takes two rows or more, with X in one column and Y to its right, and any unit in the heading")
		return
	}
	c.columns = [2]int(columns)
	above, rows := c.rowsOfPoints(records)
	switch {
	case len(c.problems) > 0:
	case len(columns) > 2:
		c.refuseColumns(above, rows[0], columns)
	default:
		c.checkHeading(above)
		c.orient(above)
		rows = c.withoutFooter(rows)
		numbers := c.newNumbers()
		for _, r := range rows {
			c.observe(numbers, r, c.columns[:])
		}
		c.readPoints(rows, numbers)
	}
}

// rowsOfPoints returns the rows from the first point on, and the last one before it that has X or Y.
func (c *curveReader) rowsOfPoints(records iter.Seq[record]) (above record, rows []record) {
	for r := range records {
		switch cells := c.cellsOf(r); {
		case r.err != nil:
			c.report(r.line, len(r.fields)+1, "%v", r.err)
			return above, nil
		case isBlank(r.fields), isRemark(r.fields), cells == [2]string{} && len(numberColumns(r.fields)) < 2:
		case rows == nil && len(numberColumns(cells[:])) < 2:
			above = record{line: r.line, fields: slices.Clone(r.fields)}
		case above.fields != nil && cells == c.cellsOf(above) && numberColumns(cells[:]) == nil: // a printed table repeats its headings on each page
		case len(rows) == mapping.MaxPoints:
			c.report(r.line, 1, "there are more than %d points; leave out those that lie on a straight line", mapping.MaxPoints)
			return above, nil
		default:
			rows = append(rows, record{line: r.line, fields: slices.Clone(r.fields)})
		}
	}
	return above, rows
}

func (c *curveReader) cellsOf(r record) (cells [2]string) {
	for i, column := range c.columns {
		cells[i] = r.field(column)
	}
	return cells
}

func (r record) field(column int) string {
	if column < len(r.fields) {
		return r.fields[column]
	}
	return ""
}

func headingIn(header record, column int) string {
	letter, _ := excelize.ColumnNumberToName(column + 1) // empty past Excel's last column
	return cmp.Or(text.Clip(text.OneLine(header.field(column)), 40), "column "+cmp.Or(letter, strconv.Itoa(column+1)))
}

func (c *curveReader) commaAdvice() string {
	if c.separator == ',' {
		return "; if a comma has split one number in two, save the sheet with semicolons, or write numbers like 1210.5"
	}
	return ""
}

func (c *curveReader) refuseColumns(header, first record, columns []int) {
	headings := make([]string, len(columns))
	for i, column := range columns {
		headings[i] = headingIn(header, column)
	}
	c.report(first.line, columns[2]+1, "there are %d columns of numbers (%s), and a curve takes two; choose them by their headings with --x-column X --curve NAME=Y, or take a curve from each with --x-column X --curve NAME{}%s",
		len(columns), text.List(headings, maxListed), c.commaAdvice())
}

// checkHeading refuses a row of headings with one number in it, since that may be the first point with a typing mistake.
func (c *curveReader) checkHeading(above record) {
	cells := c.cellsOf(above)
	if numbers := numberColumns(cells[:]); numbers != nil {
		other := 1 - numbers[0]
		c.report(above.line, c.columns[other]+1, "%c is %.60q, which is not a number; correct it if this is the first point, or else put a row of headings below it", "XY"[other], cells[other])
	}
}

var (
	axisHeading   = regexp.MustCompile(`(?i)^[XY]($|[ _:(\[])`)
	levelHeading  = regexp.MustCompile(`(?i)level|height|depth|\bdip\b|innage|ullage|\bmm\b`)
	volumeHeading = regexp.MustCompile(`(?i)\bvol|capacity|\blit(re|er)|\bgal|barrel|\bbbl`)
)

// axisOf returns X for a heading such as "x" or "X Level", and likewise Y. For any other it is empty.
func axisOf(heading string) string {
	if axisHeading.MatchString(heading) {
		return strings.ToUpper(heading[:1])
	}
	return ""
}

// orient lets the headings say which column is X. Both columns of a tank's table rise, so nothing else would show that they are swapped.
func (c *curveReader) orient(above record) {
	cells := c.cellsOf(above)
	switch axes := axisOf(cells[0]) + axisOf(cells[1]); {
	case axes == "YX":
		slices.Reverse(c.columns[:])
	case axes != "XY" && volumeHeading.MatchString(cells[0]) && levelHeading.MatchString(cells[1]):
		c.report(above.line, c.columns[0]+1, "X is the left column, so this curve would give %.40q from %.40q; for the other way swap the columns, or start the headings with X and Y to say which you mean", cells[1], cells[0])
	}
	for i, column := range c.columns {
		c.curve.Headings[i] = headingIn(above, column)
	}
}

// withoutFooter leaves out the words below a table. A cell that starts with a digit may be a mistyped point, so its row stays.
func (c *curveReader) withoutFooter(rows []record) []record {
	mayBePoint := func(cell string) bool {
		return cell != "" && (isExcelError(cell) || strings.ContainsAny(cell[:1], "0123456789+-.,"))
	}
	end := len(rows)
	for end > 0 && !slices.ContainsFunc(rows[end-1].fields, mayBePoint) && numberColumns(rows[end-1].fields) == nil {
		end--
	}
	if end < len(rows) {
		c.note("the text from row %d on was left out", rows[end].line)
	}
	return rows[:end]
}

func (c *curveReader) newNumbers() *Numbers {
	// Only a file that commas divide is sure to have decimal points.
	if c.separator == ',' {
		return &Numbers{separator: ','}
	}
	return &Numbers{separator: ';'}
}

func (c *curveReader) observe(numbers *Numbers, r record, columns []int) {
	for _, column := range columns {
		if cell := r.field(column); cell != "" && !c.isStoredNumber(r.line, column) {
			numbers.Observe(withoutTextMarks(cell))
		}
	}
}

func (c *curveReader) readPoints(rows []record, numbers *Numbers) {
	lastX, lastLine := 0.0, 0
	for _, r := range rows {
		point, ok := c.pointIn(r, numbers)
		if !ok {
			return // one problem is enough, since a wrong format would give one for every row
		}
		x, _ := strconv.ParseFloat(point[0], 64) // pointIn has tried it
		if lastLine > 0 && x <= lastX {
			c.report(r.line, c.columns[0]+1, "X must rise, and row %d has %s after %s in row %d; correct it, or sort the sheet by %s with the smallest first and each X once",
				r.line, point[0], c.curve.Points[len(c.curve.Points)-1][0], lastLine, c.curve.Headings[0])
			return
		}
		c.curve.Points, lastX, lastLine = append(c.curve.Points, point), x, r.line
	}
	c.curves = append(c.curves, c.curve)
}

func (c *curveReader) pointIn(r record, numbers *Numbers) (point [2]string, ok bool) {
	for _, column := range numberColumns(r.fields) {
		if !slices.Contains(c.columns[:], column) {
			c.report(r.line, column+1, "%.60q is a number outside the columns of X and Y; move it there or delete it%s", r.fields[column], c.commaAdvice())
			return point, false
		}
	}
	for i, column := range c.columns {
		var err error
		if point[i], err = c.numberIn(r, column, "XY"[i:i+1], numbers); err != nil {
			c.report(r.line, column+1, "%v", err)
			return point, false
		}
	}
	return point, true
}

// isStoredNumber reports whether a workbook stores a cell as a number and not as text. Its decimal mark is then always a point.
func (c *curveReader) isStoredNumber(line, column int) bool {
	if c.worksheet == nil {
		return false
	}
	cell, _ := excelize.CoordinatesToCellName(column+1, line) // cannot fail for a cell that has been read
	kind, _ := c.worksheet.file.GetCellType(c.worksheet.name, cell)
	return kind == excelize.CellTypeUnset || kind == excelize.CellTypeNumber
}

func (c *curveReader) numberIn(r record, column int, axis string, numbers *Numbers) (value string, err error) {
	cell := r.field(column)
	stored, err := strconv.ParseFloat(cell, 64)
	isStored := err == nil && c.isStoredNumber(r.line, column)
	switch {
	case cell == "":
		return "", fmt.Errorf("this row has no %s; fill it in or delete the row", axis)
	case isStored:
		name, _ := excelize.CoordinatesToCellName(column+1, r.line)
		value, err = c.worksheet.number(axis, name, stored)
	default:
		value, err = numbers.Plain(withoutTextMarks(cell))
	}
	switch _, notReal := strconv.ParseFloat(value, 32); {
	case errors.Is(err, ErrNoNumber):
		return "", fmt.Errorf("%s is %.60q, which is not a number; write it like 1234.5 with any unit in the heading, or delete the row", axis, cell)
	case err != nil && c.worksheet == nil:
		return "", fmt.Errorf("%w, or import the workbook itself", err)
	case err == nil && notReal != nil:
		return "", fmt.Errorf("%s is %.60s, which is too large for a REAL; correct it, or use a larger unit", axis, cell)
	}
	return value, err
}
