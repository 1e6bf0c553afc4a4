package simulation

import (
	"fmt"
	"time"
)

// expectation is what a result should be.
type expectation struct {
	value span
	shortness
	exists bool // surely
}

func (e *expectation) admits(shown status) bool {
	if !shown.isGood() {
		return e.may
	}
	return !e.must && e.value.widened(rounding).has(shown.value)
}

// expect returns what a result should be at some end, if it counts from an origin.
func (t *tally) expect(along trail, o *origin, end during) expectation {
	start := o.during
	if o.kind == atResult { // the stretch before has been accounted for
		along = along.after(start.to)
	}
	g := along.gather(start, end, 2*t.slowest())
	e := expectation{g.result(t.aggregate, o.value), o.shortness, g.sure > 0 || t.aggregate.Accumulates()}
	if o.kind == atUnknown {
		e.value = anywhere
	}
	e.may = e.may || g.mayLackTime && !t.skipsGaps || o.from <= t.excusedAt
	e.must = e.must || !t.skipsGaps && (g.lacksTime || o.to < t.flawedAt && max(t.flawedAt, t.flawedBy) <= end.from)
	return e
}

// slowest returns the longest period by which it may go at present.
func (t *tally) slowest() time.Duration { return max(t.period, t.longestPeriod) }

// expectWindow returns what a window should come to at its last sample.
func (t *tally) expectWindow(drift float64) expectation {
	window, end := t.reach(), instant(t.last.at)
	edge := end.to - window
	// "A window is at most about 100 spans, so its old edge is known to 2% of the window", unless one interval is longer than that.
	doubt := 2*t.last.doubt + time.Duration(1.02*drift*float64(window)) + time.Millisecond
	rough := t.widest / 50
	if inside := t.trail.after(edge); len(inside) > 0 {
		if s := &inside[0]; s.isStraight && s.isAlone && s.length() > rough && s.from < edge-doubt && edge+doubt < s.to {
			rough = 0
		}
	}
	spare := min(t.period, window)/4 + doubt
	start := during{edge - doubt - rough, edge + doubt + rough}
	if edge-doubt <= t.excusedAt { // it may pass for full a little early
		start.to += spare
	}
	g := t.trail.gather(start, end, spare)
	e := expectation{value: g.result(t.aggregate, nowhere)}
	e.may = !t.skipsGaps && (g.mayLackTime || edge-doubt <= t.excusedAt)
	isFlawed := !t.skipsGaps && t.flawedAt != 0 && edge+spare < t.flawedAt
	e.must = isFlawed || !t.skipsGaps && t.trail.gather(instant(edge+spare), end, 0).lacksTime
	if t.unknownUntil != 0 && edge-doubt-rough <= t.unknownUntil {
		e.value, e.may, e.must = anywhere, true, isFlawed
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
