package engine

import (
	"math"
	"slices"

	"cptgw/gateway/internal/plan"
	"cptgw/gateway/internal/scan"
	"cptgw/gateway/terms"
	"cptgw/logix"
)

// trackResult gives the track this scan's result. A rising trigger needs one between
// its edges too, since ladder took its operands at some moment before we saw the edge.
func (s *Scan) trackResult(c *Comparison, r *plan.Rung, o *scan.Outcome) {
	c.operands, c.earlier = c.earlier[:0], c.operands
	result := o.Value
	if o.Computed && o.Action != scan.Idle {
		c.operands = append(c.operands, s.memory.Values[r.Formula.First:r.Formula.End]...)
	} else if result = s.peek(c, r); !scan.IsSet(result) {
		c.track.interrupt()
		return
	}
	skew := 0.0
	if c.track.known > 0 && len(c.operands) > 1 {
		skew = c.skew(r, result.Float64())
	}
	c.track.add(result, skew)
}

// peek returns what a rising trigger would compute now. It gives no value if that would take a further read.
func (s *Scan) peek(c *Comparison, r *plan.Rung) (result logix.Value) {
	if !r.Rising || r.Formula.Program == nil {
		return result
	}
	for _, in := range s.plan.Inputs[r.Formula.First:r.Formula.End] {
		if in.Slot == plan.NoSlot || !s.tags[in.Slot].Fresh || s.tags[in.Slot].Err != nil {
			return result
		}
		value := s.tags[in.Slot].Value
		if in.Bit >= 0 {
			value = logix.Bool(value.Bits()>>in.Bit&1 != 0)
		}
		c.operands = append(c.operands, value)
	}
	if computed := r.Formula.Program.Eval(c.operands); !computed.Invalid {
		result = computed.Value
	}
	return result
}

// skew returns how far the result can be off because its operands were read at different moments. That is the part of their movement
// since the last scan which has cancelled out: A - B stands still while both count up, and yet it is off if the two were read in
// different packets.
func (c *Comparison) skew(r *plan.Rung, result float64) float64 {
	each := 0.0
	for i, now := range c.operands {
		if c.earlier[i] != now {
			c.operands[i] = c.earlier[i]
			each += math.Abs(r.Formula.Program.Eval(c.operands).Value.Float64() - result)
			c.operands[i] = now
		}
	}
	if cancelled := each - math.Abs(result-c.track.results[0].Float64()); cancelled > 0 && isFinite(cancelled) {
		return cancelled
	}
	return 0
}

// keyThatHolds returns the key by which the gateway would hold a result if the mapping wrote, or "".
func (s *Scan) keyThatHolds(r *plan.Rung, o *scan.Outcome) string {
	m, isInvalid, overflows := r.Mapping, false, o.Overflow
	if c := r.Condition; c != nil && c.Test != nil {
		decision, _ := c.Test.Eval(s.memory.Values[c.First:c.End]) // it has just been evaluated without an error
		isInvalid, overflows = decision.Invalid, overflows || decision.Overflow
	}
	isInvalid = isInvalid || !isFinite(o.Value.Float64()) || o.State == terms.StateMathFault ||
		slices.ContainsFunc(s.memory.Values[r.Formula.First:r.Formula.End], func(v logix.Value) bool { return !isFinite(v.Float64()) })
	switch {
	case o.InputFault:
		return "on_io_fault"
	case isInvalid && !m.WriteFaults:
		return "on_fault"
	case overflows && !m.WriteOverflows && !m.WriteFaults:
		return "on_overflow"
	case r.Limits.Admits(o.Value):
		return ""
	case scan.IsSet(r.Limits.Min) && !plan.AtMost(r.Limits.Min, o.Value):
		return "min"
	}
	return "max"
}

func (s *Scan) readsOwnDest(r *plan.Rung, dest plan.Slot) bool {
	return slices.ContainsFunc(s.plan.Inputs[r.Formula.First:r.Formula.End], func(in plan.Input) bool {
		return in.Slot == dest || r.Array != nil && in.Special != nil && in.Special.Array != nil && in.Special.Array.Tag.Path.Key() == r.Array.Tag.Path.Key()
	})
}
