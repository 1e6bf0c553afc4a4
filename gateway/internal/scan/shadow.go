package scan

import (
	"math"

	"cptgw/gateway/internal/plan"
	"cptgw/gateway/terms"
	"cptgw/logix"
)

// Shadowed returns the last rung to act on a tag in shadow, or plan.None.
func (r *Result) Shadowed(at plan.Slot) int32 {
	if c := &r.cells[at]; c.shadowedIn == r.pass {
		return c.shadow
	}
	return plan.None
}

// shadowResult returns the value that a rung in shadow sees in a Dest on which an earlier rung in shadow has acted.
func (e *evaluation) shadowResult(at plan.Slot) (_ Sample, found bool) {
	c := &e.cells[at]
	if driven := e.Driven(at); driven != nil && driven.Driver > c.shadow {
		return Sample{}, false
	}
	// In verify the controller has its own result, unless a later rung has used the tag again.
	if e.clock.Verifies && (c.lastShadowIn != e.call || c.lastShadow <= c.shadow) {
		return e.reading(e.plan.Rungs[c.shadow].Type, at), true
	}
	earlier := &e.plan.Rungs[c.shadow]
	s := e.Outcomes[c.shadow].asSeenByReaders(earlier.Mapping)
	if theirs := e.samples.Tags[at].Value; s.Usable() && Agree(s.Value, theirs, earlier) {
		s.Value = theirs // the last digits that the controller's next rung used
	}
	if s.State == terms.StateMathFault && s.Usable() {
		s = good(s.Value, s.Time) // ladder passes it on, so the next rung can be compared
	}
	return s, true
}

// noteLastShadows notes, after verify's first pass, the last rung that acts on each Dest. It reports whether any rungs share a Dest.
func (e *evaluation) noteLastShadows() (shared bool) {
	for i := range e.Outcomes {
		if o := &e.Outcomes[i]; o.Action != Idle && o.Dest != plan.NoSlot && e.plan.Rungs[i].Shadow {
			c := &e.cells[o.Dest]
			shared, c.lastShadowIn, c.lastShadow = shared || c.lastShadowIn == e.call, e.call, int32(i)
		}
	}
	return shared
}

// Agree reports whether a rung's result is the controller's.
func Agree(ours, theirs logix.Value, r *plan.Rung) bool {
	switch {
	case ours == theirs:
		return true
	case ours.Type() != theirs.Type():
		return false
	}
	a, b := ours.Float64(), theirs.Float64()
	if ours.Type().IsFloat() && (a == b || math.IsNaN(a) && math.IsNaN(b)) {
		return true
	}
	if r.Formula.Program == nil || !r.Formula.Program.Approximate() || math.IsInf(a, 0) || math.IsInf(b, 0) {
		return false
	}
	return math.Abs(a-b) <= terms.Tolerance*max(math.Abs(a), math.Abs(b)) ||
		ours.Type().IsInteger() && plan.Within(ours, theirs, logix.FromBits(logix.ULINT, 1))
}
