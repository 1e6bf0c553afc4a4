package engine

import (
	"math"
	"slices"

	"cptgw/logix"
)

// Tolerance is the relative difference that a comparison accepts of approximate functions.
const Tolerance = 1e-5

// MostDistinct is where the counts of different results stop.
const MostDistinct = 16

// Agreement is how a shadow result compares with the controller's own Dest.
type Agreement uint8

// The two are read a moment apart, and ladder runs in between. So a difference
// counts only once the operands and Dest have stood still for two ticks.
const (
	NotCompared Agreement = iota
	Agrees
	Disagrees
)

// Comparison is the record of a mapping in shadow.
type Comparison struct {
	Agreement                   Agreement
	Agreed, Differed, Unsettled uint64
	DifferedAt                  Time
	Difference                  *Evaluation // the first in the latest run of differences

	Lowest, Highest  logix.Value
	Results, Matched []uint64 // the bits of the different results compared, and of those that agreed
	ValidSeen        bool     // the valid tag was true while it agreed

	fingerprint uint64 // of the operands and Dest, while they disagree
	began       bool   // a run of differences, in this cycle
}

// wantsSecondLook reports whether the result was unequal to Dest, and the next
// cycle is to tell whether the values were moving.
func (c *Comparison) wantsSecondLook() bool { return c != nil && c.fingerprint != 0 }

// shadowValue returns a Dest on which an earlier rung has acted in shadow, for another such rung.
func (e *evaluation) shadowValue(at Slot) (logix.Value, bool) {
	slot := &e.slots[at]
	earlier := slot.shadow
	if e.c.e.Options.Verify {
		// The controller has its own result, unless a later rung has used the tag again.
		if slot.finalShadow <= earlier {
			return e.reading(at)
		}
		e.cycle.needsSecondPass = true
	}
	if !e.isGood(earlier) {
		return e.heldByRung(earlier)
	}
	ours := e.resultOf(earlier)
	if agree(ours, slot.Value, e.plan.Rungs[earlier].approximate) {
		return slot.Value, true // the last digits that the controller's next rung used
	}
	return ours, true
}

func agree(ours, theirs logix.Value, approximate bool) bool {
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
	if !approximate || math.IsInf(a, 0) || math.IsInf(b, 0) {
		return false
	}
	return math.Abs(a-b) <= Tolerance*max(math.Abs(a), math.Abs(b)) ||
		ours.Type().IsInteger() && within(ours, theirs, logix.FromBits(logix.ULINT, 1))
}

// compare judges the outcome of a rung in shadow against what its Dest has.
func (s *Scan) compare(index int, dest logix.Value) {
	record, r, o := s.Records[index], &s.plan.Rungs[index], &s.cycle.outcomes[index]
	if record.Comparison == nil {
		record.Comparison = &Comparison{}
	}
	c, rising := record.Comparison, r.Mapping.Rising
	earlier := c.fingerprint
	c.fingerprint = 0
	switch {
	case o.action == idle && o.Computed:
		return // the last edge's verdict stands
	case !o.Computed || s.slots[o.dest].shadow != int32(index) || !isSet(dest) || rising && s.readsOwnDest(r, o.dest):
		// Ladder leaves only the last result in a shared Dest, and has already counted an edge when we see it.
		c.Agreement = NotCompared
		return
	case agree(o.Value, dest, r.approximate):
		c.Agreement = Agrees
		c.Agreed++
		if t := s.slots[o.dest].tag; t == nil || t.scan == nil { // agreeing with this gateway's own writes shows nothing
			c.cover(o.Value, true)
		}
		c.ValidSeen = c.ValidSeen || r.Valid != NoSlot && s.slots[r.Valid].Value == logix.Bool(true)
		return
	}
	c.fingerprint = fingerprint(s.valuesOf(&r.Formula), o.dest, dest)
	if c.fingerprint != earlier || !s.cycle.onTick {
		c.Unsettled++
	} else {
		c.began, c.Agreement, c.DifferedAt = c.Agreement != Disagrees, Disagrees, s.c.e.now
		c.cover(o.Value, false)
		if c.Differed++; c.Differed == 1 {
			s.Changes++
		}
		s.c.Counts.Differed++
	}
	if rising && earlier != 0 {
		c.fingerprint = 0 // an edge gets one second look
	}
	if c.Agreement == Disagrees && o.State == OK {
		o.State = Differs
	}
}

func (s *Scan) readsOwnDest(r *Rung, dest Slot) bool {
	return slices.ContainsFunc(s.plan.Inputs[r.Formula.First:r.Formula.End], func(in Input) bool {
		return in.Slot == dest || in.Special != nil && in.Special.Array != nil && in.Special.Array.slot == dest
	})
}

// cover adds a result to those that have been compared.
func (c *Comparison) cover(result logix.Value, agreed bool) {
	bits := result.Bits()
	if result.Type().IsFloat() && (result.Float64() == 0 || math.IsNaN(result.Float64())) {
		bits = 0 // neither -0 nor a NaN is a further result
	}
	add := func(list []uint64) []uint64 {
		if len(list) < MostDistinct && !slices.Contains(list, bits) {
			return append(list, bits)
		}
		return list
	}
	if c.Results = add(c.Results); agreed {
		c.Matched = add(c.Matched)
	}
	if !atMost(result, result) { // NaN
		return
	}
	if c.Lowest.Type() != result.Type() || atMost(result, c.Lowest) {
		c.Lowest = result
	}
	if c.Highest.Type() != result.Type() || atMost(c.Highest, result) {
		c.Highest = result
	}
}

// fingerprint is never 0, which stands for none.
func fingerprint(operands []logix.Value, at Slot, dest logix.Value) uint64 {
	const multiplier = 0x9E3779B97F4A7C15
	hash := uint64(at)*multiplier + dest.Bits()
	for _, v := range operands {
		hash = (hash ^ hash>>29) * multiplier
		hash += v.Bits()
	}
	return max(hash, 1)
}
