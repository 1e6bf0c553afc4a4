package sheet

import (
	"iter"
	"slices"
	"strings"

	"cptgw/internal/base/text"
)

// Columns choose curves by their headings, from a sheet that may have any number of columns.
// The zero value takes the one curve of a sheet with two.
type Columns struct {
	X string
	Y []string // if there are none, every other column that has numbers
}

// readChosen reads a curve for each Y.
func (c *curveReader) readChosen(records iter.Seq[record]) {
	header, found := c.findHeadings(records)
	if !found {
		return
	}
	x, ys := c.columnHeaded(header, c.chosen.X), c.columnsOfY(header, records)
	if len(c.problems) > 0 {
		return
	}
	if ys = slices.DeleteFunc(ys, func(y int) bool { return y == x && c.chosen.Y == nil }); len(ys) == 0 || slices.Contains(ys, x) {
		c.report(header.line, x+1, "%.60q is X, and a curve needs its Y from another column of numbers; add or choose one", c.chosen.X)
		return
	}
	numbers := c.newNumbers()
	for r := range below(header, records) { // a number in any column can settle the decimal mark of another
		if c.separator == ',' && len(r.fields) > len(header.fields) && len(numberColumns(r.fields)) > 1 {
			c.report(r.line, len(header.fields)+1, "this row has more cells than the headings, so its numbers may be in the wrong columns%s", c.commaAdvice())
			return
		}
		c.observe(numbers, r, append([]int{x}, ys...))
	}
	for _, y := range ys {
		c.columns = [2]int{x, y}
		above, rows := c.rowsOfPoints(c.withoutOtherCurves(header, records))
		if c.checkHeading(above); len(c.problems) > 0 {
			return
		}
		rows = c.withoutFooter(rows)
		// A shorter tank's column ends early.
		for len(rows) > 0 && rows[len(rows)-1].field(y) == "" {
			rows = rows[:len(rows)-1]
		}
		if len(rows) < 2 {
			c.report(header.line, y+1, "a curve takes two points or more, and %s has %d; fill the column in, or leave it out", headingIn(header, y), len(rows))
			return
		}
		c.curve = Curve{Headings: [2]string{headingIn(header, x), headingIn(header, y)}, Column: text.OneLine(header.field(y))}
		if c.readPoints(rows, numbers); len(c.problems) > 0 {
			return
		}
	}
}

func isHeaded(cell, heading string) bool {
	return cell != "" && strings.EqualFold(text.OneLine(withoutTextMarks(cell)), text.OneLine(heading))
}

// findHeadings takes the first row that has the heading of X and some other cell. The other headings may be numbers, such as those of tanks.
func (c *curveReader) findHeadings(records iter.Seq[record]) (header record, found bool) {
	header, score := bestRow(records, func(fields []string) int {
		isX := func(cell string) bool { return isHeaded(cell, c.chosen.X) }
		if slices.ContainsFunc(fields, isX) && slices.ContainsFunc(fields, func(cell string) bool { return cell != "" && !isX(cell) }) {
			return 2
		}
		return 0
	})
	if score == 0 {
		c.report(1, 1, "no row of headings has %.60q; give --x-column the whole heading of X, as the sheet spells it", c.chosen.X)
	}
	return header, score > 0
}

// columnHeaded returns the column with a heading. It reports a problem if the heading is missing, or is there twice.
func (c *curveReader) columnHeaded(header record, heading string) int {
	is := func(cell string) bool { return isHeaded(cell, heading) }
	column := slices.IndexFunc(header.fields, is)
	if column < 0 {
		headings := slices.DeleteFunc(slices.Clone(header.fields), func(cell string) bool { return cell == "" })
		c.report(header.line, 1, "no column is headed %.60q; choose among %s", heading, text.Clip(text.List(headings, maxListed), 400))
	} else if slices.ContainsFunc(header.fields[column+1:], is) {
		c.report(header.line, column+1, "several columns are headed %.60q; give each a heading of its own", heading)
	}
	return column
}

func (c *curveReader) columnsOfY(header record, records iter.Seq[record]) (columns []int) {
	for _, heading := range c.chosen.Y {
		columns = append(columns, c.columnHeaded(header, heading))
	}
	if columns != nil {
		return columns
	}
	hasNumber := make([]bool, len(header.fields))
	for r := range below(header, records) {
		for _, column := range numberColumns(r.fields[:min(len(r.fields), len(hasNumber))]) {
			hasNumber[column] = true
		}
	}
	for column, heading := range header.fields {
		switch {
		case hasNumber[column] && heading == "":
			c.report(header.line, column+1, "this column has numbers and no heading to name its curve; give it one, or delete it")
		case hasNumber[column]:
			columns = append(columns, column)
		case heading != "":
			c.note("the column %.40q has no numbers, and was left out", heading)
		}
	}
	return columns
}

// below yields the rows under the headings, but not the copies of those on later pages.
func below(header record, records iter.Seq[record]) iter.Seq[record] {
	return func(yield func(record) bool) {
		for r := range records {
			if r.line > header.line && !slices.Equal(r.fields, header.fields) && !yield(r) {
				return
			}
		}
	}
}

// withoutOtherCurves empties the cells of the other curves. Cells past the last heading stay, so that they are refused later.
func (c *curveReader) withoutOtherCurves(header record, records iter.Seq[record]) iter.Seq[record] {
	return func(yield func(record) bool) {
		for r := range below(header, records) {
			if r.err == nil && !isRemark(r.fields) {
				r.fields = slices.Clone(r.fields)
				for column := range min(len(r.fields), len(header.fields)) {
					if !slices.Contains(c.columns[:], column) {
						r.fields[column] = ""
					}
				}
			}
			if !yield(r) {
				return
			}
		}
	}
}
