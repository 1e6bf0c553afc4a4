package scan

import (
	"cmp"
	"errors"

	"cptgw/gateway/internal/plan"
	"cptgw/gateway/saved"
	"cptgw/gateway/terms"
)

// Edge remembers a rung condition. Only EdgeLow followed by true is a rise.
type Edge uint8

// The states of a condition.
const (
	EdgeUnknown Edge = iota
	EdgeLow
	EdgeHigh
	EdgePending // it is true, and the rung has yet to act on that
)

// SuspectEdge marks a trigger that nobody has watched for a while. If its condition is found true, that counts as a missed edge.
func (r *Rung) SuspectEdge() { r.Edge, r.SampledIn = EdgeLow, 0 }

// looksForEdge reports whether a rising trigger tests its condition, which it does once a tick.
// It looks again if a group runs late, since that may act on the same condition, as a reset does.
func (e *evaluation) looksForEdge() bool {
	memory := e.memory.Rungs[e.index]
	if group := e.rung.Group; group != plan.None {
		return !e.Groups[group].isDone || memory.Edge == EdgeUnknown || memory.SampledIn == 0 // a group that is done cannot act on an edge, but the condition must be known for the next tick
	}
	return e.clock.NewTick || e.groupIsDue || memory.SecondLook || memory.SampledIn != e.clock.Tick || memory.Edge != EdgeLow && memory.Edge != EdgeHigh
}

// hasRisen reports whether the rung acts. If not, its outcome is complete.
func (e *evaluation) hasRisen(isTrue bool) bool {
	memory, o := e.memory.Rungs[e.index], e.outcome
	was := memory.Edge
	// In a gap longer than the timeout a whole pulse may have passed, and an edge that is found afterwards is too old to act on.
	watched := was != EdgeUnknown && min(cmp.Or(e.clock.EditedAt, e.clock.Tick), e.clock.Tick)-memory.SampledIn-e.plan.Period <= e.plan.Timeout
	hasRisen := was == EdgePending || was == EdgeLow && isTrue
	if o.edge, o.unbroken = EdgeLow, o.unbroken && watched; isTrue {
		o.edge = EdgeHigh
	}
	switch {
	case isTrue && (hasRisen && watched || memory.SecondLook):
		o.byEdge = true
		e.noteTrue()
		return true
	case hasRisen && e.rung.Group == plan.None && (!e.rung.Shadow || e.rung.IsNamed):
		e.fail(terms.StateStale, errEdgeMissed)
		e.holdElement()
		o.byEdge, o.unbroken = true, false
		return false
	case hasRisen:
		e.loseEvent()
	}
	e.keepLastEdge(watched)
	return false
}

// noteTrue has the operands of a rung read again if its condition has just turned true.
// Ladder fills a buffer and then sets the bit, and they may have been read before either.
func (e *evaluation) noteTrue() {
	e.outcome.edge = EdgeHigh
	if e.hasJustTurnedTrue() {
		e.Rose = append(e.Rose, e.index)
	}
}

func (e *evaluation) hasJustTurnedTrue() bool {
	return e.outcome.edge == EdgeHigh && e.memory.Rungs[e.index].Edge != EdgeHigh && !e.rung.Compares()
}

// knownTrueAt returns when the rung's condition was first known to be true, if it has just turned true. Otherwise it returns 0.
func (e *evaluation) knownTrueAt() Time {
	switch memory := e.memory.Rungs[e.index]; {
	case !e.hasJustTurnedTrue():
		return 0
	case memory.Edge == EdgePending: // with a new time in each cycle, two scans that read each other would wait for each other for ever
		return memory.pendingSince
	}
	return e.clock.Confirmed
}

// loseEvent makes the sums of the rung's group incomplete.
func (e *evaluation) loseEvent() {
	if e.rung.Group != plan.None {
		e.openGap(e.rung.Group, saved.EventMissed, 0)
	}
}

// keepEdgesPending lets a rung that had to wait act later, if its condition is still true by then.
func (e *evaluation) keepEdgesPending() {
	for _, index := range e.Rose {
		r, o := &e.plan.Rungs[index], &e.Outcomes[index]
		waits := o.Quality == Waiting && !errors.Is(o.Err, errNoInterval)
		switch {
		case r.Group != plan.None:
			waits = e.Groups[r.Group].isHeld()
		case o.Usable() && o.Dest != plan.NoSlot && r.Drives():
			waits = e.Driven(o.Dest).Quality == Waiting
		}
		if waits {
			o.edge, o.byEdge = EdgePending, false
		}
	}
}
