package desktest

import (
	"errors"
	"fmt"
	"time"

	"cptgw/internal/base/duration"
	"cptgw/internal/base/text"
	"cptgw/internal/commission/desktest/timeline"
	"cptgw/internal/studio/sheet"
	"cptgw/logix"
)

// Either limit takes some minutes to reach.
const (
	maxCycles  = 100_000_000
	maxResults = 2_000_000_000
)

// row is one row of the table, with its cells read.
type row struct {
	line     int
	cells    []string
	time     time.Time       // zero in a table of cases
	readings []logix.Reading // for each input; zero for an empty cell
	wanted   []wanted        // for each expectation; zero for an empty cell
}

// rowReader reads the rows of one pass.
type rowReader struct {
	*test
	clock *timeline.Reader // nil in a table of cases
}

func (t *test) newRowReader() (*rowReader, error) {
	if !t.isTimed() {
		return &rowReader{test: t}, nil
	}
	clock, err := t.times.Reader()
	if err != nil {
		return nil, t.problem(t.table.Header.Line, t.timeColumn, err)
	}
	return &rowReader{t, clock}, nil
}

// each visits every row with the one after it, which is nil for the last.
func (r *rowReader) each(progress func(share float64), visit func(current, next *row) error) error {
	current, next := &row{}, &row{}
	err := r.eachRow(progress, func(record sheet.Record) error {
		current, next = next, current
		if err := r.read(record, next); err != nil || current.line == 0 {
			return err
		}
		return visit(current, next)
	})
	if err != nil {
		return err
	} else if next.line == 0 {
		return errors.New("the table has lost its rows while it was being read; run the test again")
	}
	return visit(next, nil)
}

func (r *rowReader) read(record sheet.Record, into *row) (err error) {
	*into = row{line: record.Line, cells: append(into.cells[:0], record.Cells...), readings: into.readings[:0], wanted: into.wanted[:0]}
	if r.clock != nil {
		if into.time, err = r.clock.Next(r.timeOf(record.Cells)); err != nil {
			return r.problem(record.Line, r.timeColumn, err)
		}
	}
	for _, in := range r.inputs {
		var reading logix.Reading
		if cell := record.Cells[in.column]; cell != "" {
			if reading, err = readInput(cell, in.tag.Value().Type(), r.numbers); err != nil {
				return r.problem(record.Line, in.column, in.explain(err))
			}
		}
		into.readings = append(into.readings, reading)
	}
	for _, e := range r.expectations {
		w, err := e.read(record.Cells[e.column], r.numbers)
		if err != nil {
			return r.problem(record.Line, e.column, fmt.Errorf("%s: %w", e.text, err))
		}
		into.wanted = append(into.wanted, w)
	}
	return nil
}

// explain names the column in an error about a cell. If the column's type was only guessed, it says how to give another.
func (in *input) explain(err error) error {
	if v := in.variable; v.typeSource == "" && v.typ == logix.DINT && !in.base.HasBit {
		return fmt.Errorf("%s: %w, or give the column a type, as in %[1]s:LINT", in.name, err)
	}
	return fmt.Errorf("%s: %w", in.name, err)
}

// hasSameTimeAs reports whether the next row has the same time, so that no scan sees this row alone.
func (current *row) hasSameTimeAs(next *row) bool {
	return next != nil && !current.time.IsZero() && next.time.Equal(current.time)
}

// checkRows finds what is wrong with a cell or a time before anything runs.
func (t *test) checkRows() error {
	r, err := t.newRowReader()
	if err != nil {
		return err
	}
	var first time.Time
	hidden := 0
	err = r.each(t.progressOf("checking the table"), func(current, next *row) error {
		if first.IsZero() {
			first = current.time
		}
		if current.hasSameTimeAs(next) {
			hidden++
			return t.refuseUnseenExpectation(current, next)
		}
		t.span = current.time.Sub(first)
		return t.checkWork(current)
	})
	if err != nil || r.clock == nil {
		return err
	}
	for _, note := range r.clock.Notes() {
		t.note(note)
	}
	if hidden > 0 {
		t.note(fmt.Sprintf("the row below has the same time for %s, and scans see only the last of such rows; if the times have lost their seconds, export them in full", text.Count(hidden, "row")))
	}
	return nil
}

func (t *test) refuseUnseenExpectation(current, next *row) error {
	for i, w := range current.wanted {
		if w.kind != wantsNothing {
			return t.problem(current.line, t.expectations[i].column,
				fmt.Errorf("line %d has the same time, so no scan sees this row and it cannot be checked; give each row a time of its own", next.line))
		}
	}
	return nil
}

// checkWork refuses a row that would take too many scans to reach.
func (t *test) checkWork(current *row) error {
	cycles, results := t.desk.Work(t.span)
	if !t.isTimed() {
		cycles, results = cycles*float64(t.rowCount), results*float64(t.rowCount)
	}
	if cycles <= maxCycles && results <= maxResults {
		return nil
	}
	work := fmt.Sprintf("%.0f scans with %.0f results, and the limits are %d and %d", cycles, results, maxCycles, maxResults)
	if !t.isTimed() {
		return t.problem(current.line, 0, fmt.Errorf("%d cases would take %s; split the table or the configuration", t.rowCount, work))
	}
	return t.problem(current.line, t.timeColumn, fmt.Errorf("the time %.60q is %s after the first row's, which would take %s; correct the time, split the table or lengthen the periods",
		t.timeOf(current.cells), duration.Roughly(t.span), work))
}
