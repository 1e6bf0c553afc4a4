package scan

import (
	"errors"
	"slices"

	"cptgw/gateway/internal/plan"
	"cptgw/gateway/terms"
	"cptgw/logix"
)

// A scan also runs between its ticks, so that a held mapping recovers soon after the cause has gone.
// In such a cycle, a rung that already has a good result for the tick repeats it and is not computed again.

// chooseReruns marks the Dests that are not good, so that all their rungs are computed again. A difference that only waits for its
// next tick is left out, since its Last may share its Dest.
func (e *evaluation) chooseReruns() {
	for i := range e.plan.Rungs {
		r, memory := &e.plan.Rungs[i], e.memory.Rungs[i]
		awaitsInterval := memory.Last.Operand == 0 && errors.Is(memory.Last.Err, errNoInterval)
		if r.Drives() && r.Dest != plan.NoSlot && !awaitsInterval && !e.mayRepeat(r, memory, memory.Dest) {
			e.cells[r.Dest].rerunIn = e.call
		}
	}
	if len(e.plan.Tallies) > 0 {
		e.rerunSourcesOverTime()
	}
}

// rerunSourcesOverTime also marks the Dests that feed a result over time which is run again. That result takes a new sample, and
// must not be given a value from the start of the tick.
func (e *evaluation) rerunSourcesOverTime() {
	for i := len(e.plan.Rungs) - 1; i >= 0; i-- {
		r := &e.plan.Rungs[i]
		hasSlot := r.Drives() && r.Dest != plan.NoSlot
		if !r.IsFollowed || hasSlot && e.cells[r.Dest].rerunIn != e.call || !hasSlot && e.mayRepeat(r, e.memory.Rungs[i], nil) {
			continue
		}
		first, end := r.Inputs()
		for _, in := range e.plan.Inputs[first:end] {
			if in.Writer != plan.None && in.Slot != plan.NoSlot {
				e.cells[in.Slot].rerunIn = e.call
			}
		}
	}
}

// mayRepeat reports whether a rung's last outcome, and its Dest if it has one, are still good.
func (e *evaluation) mayRepeat(r *plan.Rung, memory *Rung, d *Dest) bool {
	last := &memory.Last
	if last.Action == Idle {
		return last.Quality == Good
	}
	return last.Quality == Good && last.Value.Type() == r.Type && r.Formula.Program != nil &&
		(d == nil || !d.Ordinary && d.Result.Quality == Good && !IsSet(d.Displaced))
}

// keepsLastOutcome gives a level rung the outcome that it has for this tick, so that a cycle
// between ticks adds nothing to a total and keeps a difference's interval.
func (e *evaluation) keepsLastOutcome() bool {
	r, memory := e.rung, e.memory.Rungs[e.index]
	switch {
	case r.Rising || r.Compares():
		return false
	case r.Group != plan.None:
		if e.Groups[r.Group].isDone {
			e.repeatInGroup()
		}
		return e.Groups[r.Group].isDone
	case e.clock.NewTick:
		return false
	case r.Is(plan.Difference) && !r.Is(plan.OverTime) && memory.Last.Usable(): // its Last has moved on, so it cannot be computed again
		return (memory.Last.Action == Idle || memory.Last.Value.Type() == r.Type) && e.repeat()
	case r.Dest != plan.NoSlot && r.Drives():
		return e.cells[r.Dest].rerunIn != e.call && e.repeat()
	}
	element := e.lastDest()
	if element == plan.NoSlot || !r.Drives() {
		return e.mayRepeat(r, memory, nil) && e.repeat()
	}
	return e.mayRepeat(r, memory, e.memory.Dests[element]) && e.repeat()
}

// repeat gives the rung its last outcome again. It reports false if that Dest cannot be found.
func (e *evaluation) repeat() bool {
	memory, o := e.memory.Rungs[e.index], e.outcome
	dest := e.lastDest()
	if e.rung.Array != nil && e.rung.Writes() && memory.Last.Action == Idle {
		dest = plan.NoSlot // a rung that is false has no element
	}
	if dest == plan.NoSlot && e.rung.HasDest && memory.Last.Action == Store {
		return false
	}
	edge, unbroken := o.edge, o.unbroken
	*o = memory.Last
	o.Time, o.Dest, o.Repeated, o.edge, o.unbroken = e.clock.Began, dest, true, edge, unbroken
	if e.rung.Array != nil && dest != plan.NoSlot {
		if e.noteElement(memory.Element); e.clock.ReadsBack {
			e.read(dest)
		}
	}
	return true
}

// repeatInGroup is the outcome of a level rung whose group has already run in this tick.
func (e *evaluation) repeatInGroup() {
	r, memory := e.rung, e.memory.Rungs[e.index]
	last := &memory.Last
	if r.Condition != nil && memory.Edge == EdgeLow {
		e.idle()
		return
	}
	if r.Condition != nil && memory.Edge == EdgeUnknown && !e.passesCondition() {
		return
	}
	o, dest := e.outcome, e.lastDest()
	stands := last.Usable() && last.Value.Type() == r.Type && last.Action == Store || last.rejected
	wasHeld := !last.Usable() && last.Operand > 0 // the group has run without it, since a later rung has the same Dest
	switch {
	case (stands && !e.isOutdated(dest) || wasHeld) && e.repeat():
	case dest != plan.NoSlot:
		e.showOwnValue(dest)
	case e.locateDest() && o.Dest != plan.NoSlot:
		e.showOwnValue(o.Dest)
	}
}

// isOutdated reports whether Dest has had another value since the rung's last result, from a reset or from a rung that a reload has
// removed. The value of a later member of the group does not count, since that member will repeat it.
func (e *evaluation) isOutdated(dest plan.Slot) bool {
	if dest == plan.NoSlot {
		return false
	}
	driver := e.memory.Dests[dest].Driver
	return driver != e.memory.Rungs[e.index] && !slices.ContainsFunc(e.plan.Groups[e.rung.Group].Members, func(i int32) bool {
		return i > e.index && e.memory.Rungs[i] == driver && driver.Last.Quality != Waiting
	})
}

// keepCountValid keeps a count valid between its edges, and has Dest catch up with it.
func (e *evaluation) keepCountValid(dest plan.Slot) bool {
	if l := e.memory.Dests[dest].Loop; !e.memory.Rungs[e.index].Dest.Loop.HasRun || l.Rejected || !IsSet(l.Value) {
		return false
	}
	e.showOwnValue(dest)
	return true
}

// showOwnValue gives the rung the last good value of its Dest as its outcome. That value may have come from the data folder or from
// a reset.
func (e *evaluation) showOwnValue(dest plan.Slot) {
	r, o := e.rung, e.outcome
	if o.Dest != dest {
		e.noteElement(e.memory.Rungs[e.index].Element)
	}
	if o.Repeated, o.Dest = true, dest; e.clock.ReadsBack {
		e.read(dest)
	}
	l := e.loopAt(dest)
	value, gap := l.present.value, e.gapOf(l)
	switch {
	case l.memory.Rejected || !r.Is(plan.Carried|plan.InLoop) || r.Is(plan.Scratch) || r.Is(plan.Difference) && !r.Is(plan.InLoop):
		e.fail(terms.StateWaiting, errNextTick)
	case !IsSet(value):
		e.fail(terms.StateBadSource, errNoLastGood)
	case !r.Limits.Admits(value) || !areFinite([]logix.Value{value}):
		e.fail(terms.StateWaiting, errNextTick)
	case gap != nil:
		o.Action, o.Value, o.Quality, o.Cause = Store, value, Uncertain, Cause{State: terms.StateIncomplete, Err: gap}
	default:
		o.Action, o.Sample = Store, good(value, e.clock.Began)
	}
}
