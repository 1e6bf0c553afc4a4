package expr

import (
	"math"

	"cptgw/logix"
)

// machine is the state of one evaluation. Its methods, here and in integer.go, float.go and convert.go, define the
// arithmetic of results, explanations, conditions and subscripts alike.
//
// Every value that eval returns has the working type, and is never a denormal or -0.0.
type machine struct {
	*tree
	family         logix.Family
	working        logix.Type
	conditionTypes []logix.Type // by node: the working type of each condition

	overflows        int // a count, so that a trace can tell which steps overflowed
	fault            bool
	invalid          bool
	outsideCurve     bool
	hasComputed      bool // an operator has run, so a NaN may be computed and not read from a tag
	assumed          ruleSet
	err              error         // a bad bit number
	trace            *[]tracedStep // nil unless explaining
	wrappedSubscript *node         // a subscript that overflowed on a 5570, if any

	test      *Test // nil unless a condition is being decided
	condition *ref  // the root of the IF's condition that is being evaluated, if any
	decision  Decision
}

func (m *machine) is5570() bool { return m.family == logix.Family5570 }

func (m *machine) overflowIf(overflowed bool) {
	if overflowed {
		m.overflows++
	}
}

// zeroDivisor is a minor fault on every controller (1756-RM003N, pages 277 and 281).
func (m *machine) zeroDivisor() {
	m.overflows++
	m.fault, m.invalid = true, true
}

func (m *machine) eval(r ref, values []logix.Value) logix.Value {
	n := m.nodes[r]
	var a, b, result logix.Value
	isValue := n.op <= opTag
	if isValue {
		a = m.read(n, values)
	} else if n.op.isExtension() || n.op == opBitOf {
		return m.evalExtension(n, values)
	} else if a = m.eval(n.left, values); n.op.operands() == 2 {
		b = m.eval(n.right, values)
	}
	before := m.overflows
	if isValue {
		result = m.convert(a, m.working)
		m.assumed.addIf(m.overflows > before, ruleNegativeToUnsigned)
	} else {
		result = m.apply(n.op, a, b)
	}
	if m.trace != nil || m.isDeciding() && (m.overflows > before || !isFinite(result.Float64())) {
		m.record(tracedStep{node: n, left: a, right: b, result: result, overflowed: m.overflows > before}, before)
	}
	return result
}

// evalExtension is eval for the nodes that no CPT has: cptgw's own functions, and the bit Word.[i] in the condition of
// an IF.
func (m *machine) evalExtension(n node, values []logix.Value) logix.Value {
	step := tracedStep{node: n}
	switch n.op {
	case opBitOf:
		step.left = logix.Bool(m.bit(n, values))
		step.result, step.hasNoAnswer = m.convert(step.left, m.working), m.err != nil
	case opIf:
		branch, isTrue := m.choose(n, values)
		step.result = m.eval(branch, values)
		step.left, step.right = step.result, logix.Bool(isTrue)
	case opCurve:
		m.evalCurve(&step, values)
	case opClamp:
		step.result = m.evalClamp(&step, values)
	case opMedian:
		step.result = m.evalMedian(&step, values)
	default:
		step.result = m.evalAggregate(&step, values)
	}
	if step.hasNoAnswer && !step.hasFiniteInputs() {
		step.result, step.overflowed = m.floatResult(math.NaN(), m.working), true
	}
	m.invalid = m.invalid || step.hasNoAnswer
	if m.trace != nil || m.isDeciding() {
		m.record(step, m.overflows)
	}
	return step.result
}

// read returns a tag or literal in its own type.
func (m *machine) read(n node, values []logix.Value) logix.Value {
	if n.op == opLiteral {
		return m.literals[n.left]
	}
	for _, subscript := range m.operands[n.left].computedSubscripts() {
		m.applySubscriptFlags(subscript.root, values)
	}
	return values[n.left]
}

// applySubscriptFlags runs the arithmetic of a subscript only for its effect on the flags: on a 5570, an overflow
// there sets S:V (1756-RM100F, page 123). The caller has already loaded the element.
func (m *machine) applySubscriptFlags(root ref, values []logix.Value) {
	if m.nodes[root].op == opTag {
		return
	}
	outer := *m // saved and restored, because a second machine would be allocated on the heap
	m.working, m.trace, m.test, m.condition = logix.DINT, nil, nil, nil
	m.eval(root, values)
	outer.assumed = m.assumed
	if m.is5570() && m.overflows > outer.overflows {
		outer.overflows++
		outer.wrappedSubscript = &m.nodes[root]
	}
	*m = outer
}

func (m *machine) apply(o op, a, b logix.Value) logix.Value {
	m.hasComputed = true
	switch {
	case o.is(onlyInCMP):
		return m.convert(logix.Bool(decide(m.family, o, a, b)), m.working)
	case m.working.IsInteger():
		return m.applyToIntegers(o, a, b)
	case o.is(bitwise):
		m.assumed.add(ruleBitwiseInFloat)
	case o == opToBCD || o == opFromBCD:
		m.assumed.add(ruleBCDOfFloat)
	default:
		return m.floatResult(m.applyToFloats(o, a.Float64(), b.Float64()), m.working)
	}
	whole := wholeTypeOf(m.working)
	if a = m.convert(a, whole); o.operands() == 2 {
		b = m.convert(b, whole)
	}
	return m.convert(m.applyToIntegers(o, a, b), m.working)
}

// wholeTypeOf returns the type in which a float expression takes its bitwise and BCD steps.
func wholeTypeOf(float logix.Type) logix.Type {
	if float == logix.LREAL {
		return logix.LINT
	}
	return logix.DINT
}

// store converts the value of the expression for Dest, and sets the flags.
func (m *machine) store(v logix.Value, dest logix.Type) Result {
	before := m.overflows
	var stored logix.Value
	if dest.IsFloat() {
		stored = m.floatResult(v.Float64(), dest)
		m.invalid = m.invalid || !isFinite(stored.Float64())
	} else {
		stored = m.convert(v, dest)
		m.assumed.addIf(m.overflows > before && v.Type().IsInteger() && v.Type().IsSigned() != dest.IsSigned(), ruleSignChangeStore)
	}
	overflowed := m.overflows > 0
	return Result{
		Value:  stored,
		Flags:  Flags{N: stored.Float64() < 0, Z: stored.Bits() == 0, V: overflowed},
		Fault:  m.fault || overflowed && m.is5570(), // 1756-RM006K, page 539
		Doubts: Doubts{Invalid: m.invalid, OutsideCurve: m.outsideCurve},
	}
}

func isFinite(f float64) bool { return math.Abs(f) <= math.MaxFloat64 }
