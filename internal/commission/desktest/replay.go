package desktest

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"cptgw/internal/commission/desktest/timeline"
	"cptgw/logix"
)

const running = "running the scans"

// replayer is the pass that runs the scans.
type replayer struct {
	*rowReader
	report  *Report
	results *resultFile // nil without an output
	start   time.Time   // zero until the first row of a table with times
}

func (t *test) replay() (*Report, error) {
	rows, err := t.newRowReader()
	if err != nil {
		return nil, err
	}
	if t.Output == "" && !slices.ContainsFunc(t.expectations, func(e *expectation) bool { return e.filled > 0 }) {
		return nil, fmt.Errorf("%s expects nothing, so nothing was checked; fill in a column such as %s, or save the results with -o results.csv", t.table.Name, t.exampleExpectation())
	}
	r := &replayer{rowReader: rows, report: &Report{Rows: t.rowCount, span: t.span, isTimed: t.isTimed()}}
	if t.Output != "" {
		if r.results, err = t.createResults(); err != nil {
			return nil, err
		}
		defer r.results.discard()
	}
	progress := t.progressOf(running)
	if t.isTimed() { // advanceTo reports the share of the time, which is a better measure than the share of the file
		progress = func(float64) {}
	}
	if err := rows.each(progress, r.play); err != nil {
		return nil, err
	}
	r.sumUp()
	if r.results != nil {
		return r.report, r.results.finish()
	}
	return r.report, nil
}

func (t *test) exampleExpectation() string {
	if len(t.Config.Mappings) == 0 {
		return "expect Total"
	}
	return "expect " + t.Config.Mappings[0].Name
}

// play runs the scans up to a row's time, sets the row's inputs, runs the scans of that time, and checks the row.
func (r *replayer) play(current, next *row) error {
	at := current.time
	if !r.isTimed() {
		at = timeline.Midnight(r.Config.Zone)
	}
	if r.start.IsZero() || !r.isTimed() {
		r.restart(at)
	} else if err := r.advanceTo(at); err != nil {
		return err
	}
	for i, reading := range current.readings {
		if reading != (logix.Reading{}) {
			r.inputs[i].set(reading)
		}
	}
	if current.hasSameTimeAs(next) {
		return nil
	}
	limit := at.Add(time.Hour) // far more than any catching up takes
	if next != nil && r.isTimed() {
		limit = next.time
	}
	r.desk.Scan(at, limit)
	if r.results != nil {
		if err := r.results.add(current.line, r.spellTime(current)); err != nil {
			return err
		}
	}
	return r.check(current)
}

// restart begins a new gateway, with every tag as it was at the start.
func (r *replayer) restart(at time.Time) {
	for _, p := range r.plant.projects {
		p.clear()
	}
	for _, in := range r.inputs {
		in.restart()
	}
	r.start = at
	r.desk.Start(at)
}

func (r *replayer) advanceTo(at time.Time) error {
	for {
		now, ran := r.desk.Advance(at)
		r.Progress(running, float64(now.Sub(r.start))/float64(max(r.span, 1)))
		if err := r.ctx.Err(); err != nil || !ran {
			return err
		}
	}
}

func (r *replayer) spellTime(current *row) string {
	if r.clock == nil {
		return ""
	}
	return r.clock.Spell(current.time)
}

func (r *replayer) check(current *row) error {
	for i, w := range current.wanted {
		if w.kind == wantsNothing {
			continue
		}
		e := r.expectations[i]
		found := e.find()
		passed := w.isMetBy(found)
		e.checked++
		if !passed {
			e.failed++
		} else if r.table.FromWorkbook && e.looseMatch == "" && isLooseMatch(w, found.value) {
			e.looseMatch = fmt.Sprintf("%s for %s in row %d", found.value, w.value, current.line)
		}
		isShown := !passed && len(r.report.Failures) < mostFailures
		if !isShown && r.Each == nil {
			continue
		}
		check := r.describe(current, e, w, found, passed)
		if isShown {
			check.row = r.quoteInputs(current)
			r.report.Failures = append(r.report.Failures, check)
		}
		if r.Each != nil {
			if err := r.Each(check); err != nil {
				return err
			}
		}
	}
	return nil
}

// isLooseMatch reports whether a result would have failed if the whole number had been typed with a decimal.
func isLooseMatch(w wanted, value logix.Value) bool {
	return w.kind == wantsRounded && !strings.ContainsAny(w.value, ".E") && math.Abs(value.Float64()-math.Round(value.Float64())) > 0.05
}

// sumUp adds the counts of each column to the report.
func (r *replayer) sumUp() {
	for _, e := range r.expectations {
		r.report.Checked, r.report.Failed = r.report.Checked+e.checked, r.report.Failed+e.failed
		if e.failed > 0 {
			r.report.failedColumns = append(r.report.failedColumns, fmt.Sprintf("%s (%d of %d)", e.name, e.failed, e.checked))
		}
		if e.looseMatch != "" {
			r.note(fmt.Sprintf("%s accepted %s, since a workbook stores 10.0 as 10; to be stricter, format the cells to show their decimals", e.text, e.looseMatch))
		}
	}
}
