package gateway

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"cptgw/expr"
	"cptgw/gateway/internal/plan"
	"cptgw/internal/base/duration"
	"cptgw/logix"
	"cptgw/mapping"
)

var (
	errCouldBeTotal = errors.New("this mapping adds to its own Dest in every scan; over_time: total, with per and with only the rate as its expression, " +
		"goes by the time that has passed and loses no step to rounding")
	errCouldBeIncrease = errors.New("this mapping adds up the changes of a tag; if that is a counter, over_time: increase, with only the counter as its expression, " +
		"needs no tag for the last value and allows for a restart or a rollover")
	errCouldBeRate = errors.New("this mapping takes the change of a tag since the last scan; over_time: rate, with per and with only that tag as its expression, " +
		"needs no tag for the last value and goes by the time that has passed")

	errNeverWhole = errors.New("nothing resets this result, so after one gap longer than max_gap it stays incomplete for good; " +
		"add reset or reset_at, or set on_gap: skip if it may miss some time")
	errWholeByHand = errors.New("nothing resets this total, so after one gap longer than max_gap it stays incomplete until someone sets Dest; " +
		"add reset or reset_at, or set on_gap: skip if it may miss some time")
	errPairWithoutValid = errors.New("only a valid tag tells a gateway that takes over that this total is whole; without one, a takeover may call it and the controller's other sums incomplete; add one")
)

// adviseOnTime finds the mappings that over_time would serve better, and the results over time that are likely to disappoint. A
// mapping in shadow gets no advice to change, since it is there to be compared with its rung.
func (s *subject) adviseOnTime() {
	for _, p := range s.plan.Scans {
		for i := range p.Rungs {
			switch r := &p.Rungs[i]; {
			case r.Err != nil || r.Formula.Program == nil:
			case r.Is(plan.OverTime):
				s.adviseOnOverTime(r)
			case r.Shadow || r.Rising || r.Array != nil:
			case r.Is(plan.Sum):
				s.adviseOnSum(p, r)
			case r.Is(plan.Difference) && r.Group == plan.None && r.Earlier == plan.None && subtractsLast(p, r):
				s.advise(r, "expression", errCouldBeRate)
			}
		}
	}
}

// advise adds advice that does not name the item of a for_each, so that a block gets one line and not one for each item.
func (s *subject) advise(r *plan.Rung, key string, advice error) {
	s.advice = append(s.advice, mapping.Problem{Position: r.Mapping.Position(key), Message: advice.Error()})
}

func (s *subject) adviseOnOverTime(r *plan.Rung) {
	m, o := r.Mapping, r.Mapping.OverTime
	isEndless := o.Window == 0 && o.Reset == nil && len(o.ResetAt) == 0
	switch {
	case o.Window > 0 && o.Window < m.Period:
		s.advise(r, "window", fmt.Errorf("the window is shorter than the period of %s, so it never holds two samples; lengthen window, or shorten period", duration.Format(m.Period)))
	case !isEndless || m.SkipGaps || o.Aggregate == mapping.Increase: // a counter loses nothing in a gap
	case r.Accumulates():
		s.advise(r, "over_time", errWholeByHand)
	default:
		s.advise(r, "over_time", errNeverWhole)
	}
	if isEndless && o.Aggregate.Accumulates() && r.Type.IsInteger() && r.Type.Size() < logix.DINT.Size() {
		s.advise(r, "dest", fmt.Errorf("nothing resets this total, and it is held once it outgrows its %s; use a DINT or a REAL, or add reset or reset_at", r.Type))
	}
	if s.controller.Owner != nil && r.Accumulates() && r.Writes() && m.Valid == nil && !m.SkipGaps {
		s.advise(r, "dest", errPairWithoutValid)
	}
}

// adviseOnSum suggests over_time, but only if one such mapping could replace the sum and all the rungs that clear it.
func (s *subject) adviseOnSum(p *plan.Scan, sum *plan.Rung) {
	group := &p.Groups[sum.Group]
	if group.Circuit != "" || !carriesDest(p, sum) {
		return
	}
	for _, i := range group.Members {
		switch r := &p.Rungs[i]; {
		case r == sum:
		case r.Key == sum.Key:
			if !clears(r) {
				return
			}
		case r.Is(plan.InLoop), r.Is(plan.Difference) && !sum.Is(plan.Lossless):
			return
		}
	}
	switch {
	case sum.Is(plan.Lossless):
		s.advise(sum, "expression", errCouldBeIncrease)
	case !sum.Is(plan.Difference):
		s.advise(sum, "expression", errCouldBeTotal)
	}
}

// carriesDest reports whether a rung reads its own Dest and passes it on, however large it is. That tells a total from a peak, a sum
// with a limit and an index that wraps, which the plan also calls sums.
func carriesDest(p *plan.Scan, r *plan.Rung) bool {
	inputs := p.Inputs[r.Formula.First:r.Formula.End]
	own := slices.IndexFunc(inputs, func(in plan.Input) bool { return in.Slot == r.Dest && in.Bit < 0 })
	if own < 0 {
		return false
	}
	values := make([]logix.Value, len(inputs))
	for i, in := range inputs {
		values[i] = valueOfType(in.Type, float64(i+1)) // all different, so that no difference is a divisor of 0
	}
	large := math.Ldexp(1, 8*min(r.Type.Size(), 4)-2)
	for _, dest := range [...]float64{large, -large} {
		if values[own] = valueOfType(r.Type, dest); values[own].Float64() != dest { // it has no sign
			continue
		}
		if share := r.Formula.Program.Eval(values).Value.Float64() / dest; share < 0.5 || math.IsNaN(share) {
			return false
		}
	}
	return true
}

func valueOfType(t logix.Type, number float64) logix.Value {
	if t == logix.BOOL {
		return logix.Bool(true)
	}
	return expr.Store(number, t, logix.Family5580).Value
}

func clears(r *plan.Rung) bool {
	return r.Condition != nil && r.Formula.Program != nil && r.Formula.First == r.Formula.End && r.Formula.Program.Eval(nil).Value.Float64() == 0
}

// subtractsLast tells a change from the other uses of a last value, such as a mean of two or an edge.
func subtractsLast(p *plan.Scan, r *plan.Rung) bool {
	inputs, e := p.Inputs[r.Formula.First:r.Formula.End], r.Mapping.Expression
	for a := range inputs {
		for b := range a {
			if (inputs[a].Delayed || inputs[b].Delayed) && e.Subtracts(a, b) {
				return true
			}
		}
	}
	return false
}
