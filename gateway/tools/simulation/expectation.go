package simulation

import (
	"fmt"
	"time"
)

// expectation is what a result should be.
type expectation struct {
	value valueRange
	incompleteness
	exists bool // the gateway must have a result
}

func (e *expectation) admits(shown status) bool {
	if !shown.isGood() {
		return e.may
	}
	return !e.must && e.value.widened(rounding).has(shown.value)
}

// expect returns what a result should be at the time end, if it counts from an origin.
func (t *tally) expect(along trail, o *origin, end timeRange) expectation {
	start := o.timeRange
	if o.kind == atResult { // that result already includes the stretch before it
		along = along.after(start.to)
	}
	g := along.gather(start, end, 2*t.slowest())
	e := expectation{g.result(t.aggregate, o.value), o.incompleteness, g.sure > 0 || t.aggregate.Accumulates()}
	if o.kind == atUnknown {
		e.value = anyValue
	}
	e.may = e.may || g.mayLackTime && !t.skipsGaps || o.from <= t.mayBeIncompleteBefore
	e.must = e.must || !t.skipsGaps && (g.lacksTime || o.to < t.isIncompleteBefore && max(t.isIncompleteBefore, t.incompleteFrom) <= end.from)
	return e
}

// slowest returns the longest period that the gateway may be using for the result at present.
func (t *tally) slowest() time.Duration { return max(t.period, t.longestPeriod) }

// expectWindow returns what a window should come to at its last sample.
func (t *tally) expectWindow(drift float64) expectation {
	window, end := t.reach(), instant(t.last.at)
	edge := end.to - window
	// The gateway keeps a window as about 100 spans, so it knows the old edge only to 2% of the window, unless a single
	// interval between samples is longer than that.
	doubt := 2*t.last.doubt + time.Duration(driftMargin*drift*float64(window)) + time.Millisecond
	rough := t.widest / 50
	if inside := t.trail.after(edge); len(inside) > 0 {
		if s := &inside[0]; s.isStraight && s.isAlone && s.length() > rough && s.from < edge-doubt && edge+doubt < s.to {
			rough = 0
		}
	}
	spare := min(t.period, window)/4 + doubt
	start := timeRange{edge - doubt - rough, edge + doubt + rough}
	if edge-doubt <= t.mayBeIncompleteBefore { // the window may count as full a little early
		start.to += spare
	}
	g := t.trail.gather(start, end, spare)
	e := expectation{value: g.result(t.aggregate, noValue)}
	e.may = !t.skipsGaps && (g.mayLackTime || edge-doubt <= t.mayBeIncompleteBefore)
	isFlawed := !t.skipsGaps && t.isIncompleteBefore != 0 && edge+spare < t.isIncompleteBefore
	e.must = isFlawed || !t.skipsGaps && t.trail.gather(instant(edge+spare), end, 0).lacksTime
	if t.unknownUntil != 0 && edge-doubt-rough <= t.unknownUntil {
		e.value, e.may, e.must = anyValue, true, isFlawed
	}
	return e
}

func (e expectation) String() string {
	text := fmt.Sprintf("%.1f to %.1f", e.value.lo, e.value.hi)
	switch {
	case e.must:
		return text + " but incomplete"
	case e.may:
		return text + " or incomplete"
	}
	return text
}
