package expr

import (
	"slices"

	"cptgw/logix"
)

// tracedStep is the outcome of evaluating one node. It is recorded for an explanation, and to decide whether a
// condition is valid.
type tracedStep struct {
	node node
	// left and right are the values of an operator's operands, with these exceptions. For a tag or a literal, left is its
	// value before conversion. For an operator that takes a list, left is an input that is not finite, if there is one.
	// For an IF, right is the condition's answer.
	left, right  logix.Value
	result       logix.Value
	overflowed   bool
	hasNoAnswer  bool // one of cptgw's own functions has no answer for these inputs
	outsideCurve bool // the X of a curve is outside its table
	guarded      bool // it reads a tag that may be NaN or infinite, since the condition tests for that

	fault, invalid bool // the machine's flags after this step
}

// isDeciding reports whether a rung condition or the condition of an IF is being evaluated.
func (m *machine) isDeciding() bool { return m.test != nil || m.condition != nil }

// record notes whether a step makes the current condition invalid or overflows it, and adds the step to the trace if
// there is one. Overflows is the machine's count from before the step.
func (m *machine) record(step tracedStep, overflows int) {
	if step.readsNonFinite() {
		operand := step.node.left
		step.guarded = m.test != nil && slices.Contains(m.test.guarded, operand) || m.isGuarded(m.condition, operand)
	}
	switch {
	case m.test != nil:
		m.decision.Invalid = m.decision.Invalid || step.invalidatesCondition()
		m.decision.Overflow = m.decision.Overflow || step.overflowsInteger()
	case m.condition == nil:
	case step.invalidatesCondition(): // a NaN in an IF's condition never reaches Dest, where store would notice it
		m.invalid = true
	case !step.hasFiniteInputs(): // passing on a guarded NaN or infinity is no overflow
		m.overflows, step.overflowed = overflows, false
	}
	if m.trace != nil {
		step.fault, step.invalid = m.fault, m.invalid
		*m.trace = append(*m.trace, step)
	}
}

// invalidatesCondition reports whether the step divides by zero, has no answer, or brings in a NaN or an infinity. A
// step that only passes one on is not blamed for it.
func (s tracedStep) invalidatesCondition() bool {
	switch {
	case s.dividesByZero() || s.hasNoAnswer:
		return true
	case isFinite(s.result.Float64()):
		return false
	case s.node.op == opTag:
		return !s.guarded
	}
	return s.hasFiniteInputs()
}

func (s tracedStep) dividesByZero() bool {
	return (s.node.op == opDiv || s.node.op == opMod) && s.right.Float64() == 0
}

func (s tracedStep) hasFiniteInputs() bool {
	return isFinite(s.left.Float64()) && isFinite(s.right.Float64())
}

func (s tracedStep) readsNonFinite() bool {
	return s.node.op == opTag && !s.hasFiniteInputs() && !s.guarded
}

// overflowsInteger reports whether the step set S:V because an integer overflowed, and not for a zero divisor, a NaN
// or an infinity.
func (s tracedStep) overflowsInteger() bool {
	return s.overflowed && !s.dividesByZero() && s.hasFiniteInputs() && isFinite(s.result.Float64())
}
