package desktest

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"cptgw/internal/base/text"
	"cptgw/internal/commission/desktest/timeline"
	"cptgw/internal/studio/sheet"
)

const maxRows = 10_000_000

// survey is what the first pass learns of the whole table.
type survey struct {
	numbers    *sheet.Numbers
	unitsLine  int // 0 unless the first row has the units of the columns
	rowCount   int
	span       time.Duration  // from the first row to the last, which only the second pass can tell
	noReadings map[string]int // how often each noReadingWord was found
	nans       int            // how many cells hold NaN
}

// valueSurvey is what the cells of a variable's columns show of its type.
type valueSurvey struct {
	hasInteger, hasFraction, hasTruthWord bool
	hasOtherThanBit                       bool   // some value is neither 0 nor 1, however those are spelt
	ambiguous                             string // a number such as 1,250, whose meaning depends on the whole table's decimal mark
}

// eachRow passes over the rows that have a cell in a column that is used.
func (t *test) eachRow(progress func(share float64), visit func(sheet.Record) error) error {
	t.startPass()
	for row, err := range t.table.Rows(progress) {
		if err := cmp.Or(err, t.ctx.Err()); err != nil {
			return err
		}
		if row.Line == t.unitsLine {
			continue
		}
		if t.rowCount > 0 || !t.isUnitsRow(row.Cells) { // a row of units has no qualities
			if err := t.applyQualities(row); err != nil {
				return err
			}
		}
		if t.hasContent(row.Cells) {
			if err := visit(row); err != nil {
				return err
			}
		}
	}
	return nil
}

func (c *columns) hasContent(cells []string) bool {
	return c.timeOf(cells) != "" || slices.ContainsFunc(c.inputs, func(in *input) bool { return cells[in.column] != "" }) ||
		slices.ContainsFunc(c.expectations, func(e *expectation) bool { return cells[e.column] != "" })
}

func (c *columns) timeOf(cells []string) string {
	switch {
	case !c.isTimed():
		return ""
	case c.dateColumn != noColumn:
		return timeline.Join(cells[c.dateColumn], cells[c.timeColumn])
	}
	return cells[c.timeColumn]
}

func (t *test) surveyRows() error {
	t.numbers, t.noReadings = t.table.Numbers(), map[string]int{}
	t.times.Numbers = t.numbers
	if err := t.eachRow(t.progressOf("reading the table"), t.surveyRow); err != nil {
		return err
	} else if t.rowCount == 0 {
		return t.problem(t.table.Header.Line, 0, errors.New("there are no rows below the header; add one for each case or time"))
	}
	if err := t.checkZeroQuality(); err != nil {
		return err
	}
	for _, in := range t.inputs {
		if seen := &in.variable.values; seen.ambiguous != "" {
			number, _ := t.numbers.Plain(seen.ambiguous) // the next pass tells of an error
			seen.hasInteger, seen.hasFraction = true, seen.hasFraction || number == "" || strings.Contains(number, ".")
		}
	}
	t.noteSurvey()
	t.noteQualities()
	return nil
}

func (t *test) surveyRow(row sheet.Record) error {
	if t.rowCount == 0 && t.unitsLine == 0 && t.isUnitsRow(row.Cells) {
		t.unitsLine = row.Line
		t.note(fmt.Sprintf("row %d has no values, so it was taken for units and left out", row.Line))
		return nil
	}
	t.rowCount++
	if t.rowCount > maxRows {
		return t.problem(row.Line, 0, fmt.Errorf("there are more than %d rows; split the table", maxRows))
	}
	if err := t.surveyTime(row.Cells); err != nil {
		return t.problem(row.Line, max(t.timeColumn, 0), err)
	}
	if err := t.checkSuspects(row); err != nil {
		return err
	}
	for _, in := range t.inputs {
		if cell := row.Cells[in.column]; cell != "" {
			if err := t.surveyInput(in, cell); err != nil {
				return t.problem(row.Line, in.column, fmt.Errorf("%s: %w", in.name, err))
			}
		}
	}
	for _, e := range t.expectations {
		if cell := row.Cells[e.column]; cell != "" {
			t.numbers.Observe(cell)
			e.filled++
		}
	}
	return nil
}

// isUnitsRow reports whether a row has only words, such as the units under a historian's headings. It is false
// for a table without times, where such a row may be a mistyped case that must not pass unseen.
func (t *test) isUnitsRow(cells []string) bool {
	isValue := func(cell string) bool {
		kind, _ := readWord(cell)
		return t.table.Numbers().Observe(cell) != sheet.NoNumber || kind != unknownWord && kind != noReadingWord
	}
	return t.isTimed() && !strings.ContainsAny(t.timeOf(cells), "0123456789") && !slices.ContainsFunc(cells, isValue)
}

func (t *test) surveyTime(cells []string) error {
	switch cell := t.timeOf(cells); {
	case cell != "":
		return t.times.Observe(cell)
	case t.isTimed():
		return errors.New("this row has no time; fill it in, or delete the row")
	case t.rowCount == 1:
		if i := slices.IndexFunc(t.unused, func(h heading) bool { return timeline.IsStamp(cells[h.column]) }); i >= 0 {
			t.note(fmt.Sprintf("%.40q seems to hold times, and each row was run as a case of its own; to run the rows one after another, head that column time", t.unused[i].text))
		}
	}
	return nil
}

func (t *test) surveyInput(in *input, cell string) error {
	seen := &in.variable.values
	in.filled++
	if in.isPreset || in.base.HasBit {
		seen = &valueSurvey{} // such a column says nothing of the variable's type
	}
	switch t.numbers.Observe(cell) {
	case sheet.Whole:
		seen.hasInteger = true
	case sheet.Fractional:
		seen.hasFraction = true
	case sheet.TwoFaced:
		seen.ambiguous = cell
	case sheet.NoNumber:
		return t.surveyWord(seen, cell)
	}
	seen.hasOtherThanBit = seen.hasOtherThanBit || !isZeroOrOne(cell)
	return nil
}

func isZeroOrOne(number string) bool {
	fraction := strings.TrimRight(number[1:], "0")
	return (number[0] == '0' || number[0] == '1') && (len(number) == 1 || fraction == "." || fraction == ",")
}

func (s *survey) surveyWord(seen *valueSurvey, cell string) error {
	switch kind, value := readWord(cell); kind {
	case unknownWord:
		return notANumber(cell, "bad for a tag that cannot be read")
	case noReadingWord:
		if s.noReadings[cell] > 0 || len(s.noReadings) < mostListed {
			s.noReadings[strings.Clone(cell)]++
		}
	case truthWord:
		seen.hasTruthWord = true
	case radixWord:
		seen.hasInteger, seen.hasOtherThanBit = true, true
	case floatWord:
		seen.hasFraction, seen.hasOtherThanBit = true, seen.hasOtherThanBit || value != "NaN"
		if value == "NaN" {
			s.nans++
		}
	}
	return nil
}

// noteSurvey tells the user what the first pass has assumed, and what looks like a mistake.
func (t *test) noteSurvey() {
	if words := slices.Sorted(maps.Keys(t.noReadings)); len(words) > 0 {
		t.note("these were read as bad: " + listOf(words, func(word string) string {
			return fmt.Sprintf("%.40q in %s", word, text.Count(t.noReadings[word], "cell"))
		}))
	}
	if t.nans > 0 {
		t.note(fmt.Sprintf("NaN, in %s, is a value to a REAL or an LREAL, and makes any other tag unreadable; write bad where there was no reading", text.Count(t.nans, "cell")))
	}
	var overwritten, whole []*input
	for _, in := range t.inputs {
		if seen := in.variable.values; in.isPreset && t.isTimed() && in.filled == t.rowCount && t.rowCount > 2 {
			overwritten = append(overwritten, in)
		} else if t.table.FromWorkbook && in.variable.typeSource == "" && in.variable.highestBit < 0 && seen.hasOtherThanBit && !seen.hasFraction {
			whole = append(whole, in)
		}
	}
	if empty := slices.DeleteFunc(slices.Clone(t.expectations), func(e *expectation) bool { return e.filled > 0 }); len(empty) > 0 {
		t.note("these columns are empty, so they expect nothing: " + listOf(empty, func(e *expectation) string { return e.text }))
	}
	name := func(in *input) string { return in.name }
	if len(overwritten) > 0 {
		t.note(fmt.Sprintf("every row overwrites what the gateway writes to %s; to compare with a column instead, put expect in front of its heading", listOf(overwritten, name)))
	}
	if len(whole) > 0 {
		t.note(fmt.Sprintf("a workbook stores 10.0 as 10, so these were taken for DINTs: %s; to say otherwise, head a column as in %s:REAL", listOf(whole, name), whole[0].name))
	}
}
