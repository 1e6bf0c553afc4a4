package expr

import (
	"math"
	"slices"

	"cptgw/logix"
)

// shortStep is one step of a shortcut. A shortcut is a flat list of steps that computes the commonest expressions, + -
// * / in REAL or DINT, about eight times as fast as the machine. It keeps one running result, and saves that in a slot
// while it computes the right side of an operator.
//
// A shortcut handles only ordinary numbers. At an overflow, a zero divisor, a denormal, an infinity or a NaN it gives
// up, and the machine evaluates the whole expression. So the rules for those cases are written only once.
type shortStep struct {
	// start is the index of an operand, or -1. If there is one, the step first saves the running result in slot, and
	// replaces it with that operand.
	start  int32
	action action
	slot   uint32
	bits   uint32 // a literal in the working type, or the index of an operand
}

// action is an operator, together with where its other value comes from: a literal, a tag or a slot. Each combination
// has its own case, so that a step costs one jump.
type action uint32

const (
	mulLiteral action = iota
	divLiteral
	addLiteral
	subLiteral
	mulTag
	divTag
	addTag
	subTag
	mulSaved // the saved result is the left side
	divSaved
	addSaved
	subSaved
	startLiteral // saves the running result in slot, and replaces it with a literal
)

const savedSlots = 4

// newShortcut returns nil for a program that only the machine can run.
func newShortcut(p *Program) []shortStep {
	b := shortcutBuilder{Program: p, steps: make([]shortStep, 0, len(p.tree.nodes)), unsupported: p.working != logix.REAL && p.working != logix.DINT}
	if b.emit(p.tree.nodes[p.tree.root()], 0); b.unsupported {
		return nil
	}
	return cachedShortcuts.copyOf(b.steps)
}

type shortcutBuilder struct {
	*Program
	steps       []shortStep
	unsupported bool
}

// emit appends steps that save the running result in slot, and put the value of n in its place.
func (b *shortcutBuilder) emit(n node, slot uint32) {
	b.unsupported = b.unsupported || slot >= savedSlots
	switch {
	case b.unsupported:
	case n.op == opLiteral:
		b.steps = append(b.steps, shortStep{-1, startLiteral, slot, b.bitsOf(n)})
	case n.op == opTag:
		b.steps = append(b.steps, shortStep{int32(b.bitsOf(n)), addLiteral, slot, 0})
	case n.op == opNegate:
		b.steps = append(b.steps, shortStep{-1, startLiteral, slot, 0})
		b.apply(opSub, b.tree.nodes[n.left], -1, slot)
	case n.op == opMul || n.op == opDiv || n.op == opAdd || n.op == opSub:
		left, right := b.tree.nodes[n.left], b.tree.nodes[n.right]
		if left.op == opTag && right.op <= opTag {
			b.apply(n.op, right, int32(b.bitsOf(left)), slot)
			return
		}
		b.emit(left, slot)
		b.apply(n.op, right, -1, slot)
	default:
		b.unsupported = true
	}
}

// apply appends the steps that combine the running result with the right side of an operator. Start is as in
// shortStep.
func (b *shortcutBuilder) apply(o op, right node, start int32, slot uint32) {
	which := action(slices.Index([]op{opMul, opDiv, opAdd, opSub}, o))
	switch right.op {
	case opLiteral:
		b.steps = append(b.steps, shortStep{start, mulLiteral + which, slot, b.bitsOf(right)})
	case opTag:
		b.steps = append(b.steps, shortStep{start, mulTag + which, slot, b.bitsOf(right)})
	default:
		b.emit(right, slot+1)
		b.steps = append(b.steps, shortStep{start, mulSaved + which, slot + 1, 0})
	}
}

// bitsOf returns what shortStep.bits holds for a tag or a literal. It also notes one that a shortcut cannot handle.
func (b *shortcutBuilder) bitsOf(value node) uint32 {
	t := b.tree.typeOf(value, b.types)
	b.unsupported = b.unsupported || t != logix.REAL && rank(t) > 0
	if value.op == opLiteral {
		m := b.machine()
		return uint32(m.convert(b.tree.literals[value.left], b.working).Bits())
	}
	for _, subscript := range b.tree.operands[value.left].computedSubscripts() {
		b.unsupported = b.unsupported || b.tree.nodes[subscript.root].op != opTag // its arithmetic can set the flags
	}
	return uint32(value.left)
}

// isSpecialFloat reports whether the bits are those of a denormal, an infinity or a NaN.
func isSpecialFloat(bits uint32) bool {
	const exponentOne = 1 << 24 // once the sign is shifted out
	return bits<<1-exponentOne >= 254*exponentOne && bits<<1 != 0
}

// realOf converts an operand to a REAL. A denormal or an infinity becomes NaN, so that the step's result is NaN too
// and the shortcut gives up.
func realOf(v logix.Value) float32 {
	bits := uint32(v.Bits())
	if v.Type() != logix.REAL {
		return float32(int32(bits))
	}
	if isSpecialFloat(bits) {
		bits = realNaN
	}
	return math.Float32frombits(bits)
}

func (p *Program) evalReal(values []logix.Value) Result {
	var saved [savedSlots]float32
	var result float32
	for _, step := range p.shortcut {
		if step.start >= 0 {
			saved[step.slot%savedSlots], result = result, realOf(values[step.start])
		}
		switch step.action {
		case mulLiteral:
			result *= math.Float32frombits(step.bits)
		case divLiteral:
			result /= math.Float32frombits(step.bits)
		case addLiteral:
			result += math.Float32frombits(step.bits)
		case subLiteral:
			result -= math.Float32frombits(step.bits)
		case mulTag:
			result *= realOf(values[step.bits])
		case divTag:
			result /= realOf(values[step.bits])
		case addTag:
			result += realOf(values[step.bits])
		case subTag:
			result -= realOf(values[step.bits])
		case mulSaved:
			result *= saved[step.slot%savedSlots]
		case divSaved:
			result = saved[step.slot%savedSlots] / result
		case addSaved:
			result += saved[step.slot%savedSlots]
		case subSaved:
			result = saved[step.slot%savedSlots] - result
		case startLiteral:
			saved[step.slot%savedSlots], result = result, math.Float32frombits(step.bits)
		}
		if result = float32(result); isSpecialFloat(math.Float32bits(result)) { // the conversion forbids a fused multiply-add
			return p.evalOnMachine(values)
		}
	}
	if p.dest != logix.REAL || result == 0 {
		return p.store(logix.Real(result))
	}
	return Result{Value: logix.Real(result), Flags: Flags{N: result < 0}}
}

// quotientOf divides two DINTs. For a zero divisor it returns a number beyond a DINT, so that the shortcut gives up as
// it does for an overflow.
func quotientOf(a, b int64) int64 {
	switch {
	case b > 0 && a >= 0:
		return int64(uint32(a) / uint32(b)) // the quickest division
	case b == 0:
		return math.MaxInt64
	}
	return a / b
}

// eval runs the shortcut if there is one, and else the machine. The DINT shortcut is written out here, since one more
// call would add a quarter to its time.
func (p *Program) eval(values []logix.Value) Result {
	if p.shortcut == nil {
		return p.evalOnMachine(values)
	}
	if p.working == logix.REAL {
		return p.evalReal(values)
	}
	var saved [savedSlots]int64
	var result int64
	for _, step := range p.shortcut {
		if step.start >= 0 {
			saved[step.slot%savedSlots], result = result, values[step.start].Int64()
		}
		switch step.action {
		case mulLiteral:
			result *= int64(int32(step.bits))
		case divLiteral:
			result = quotientOf(result, int64(int32(step.bits)))
		case addLiteral:
			result += int64(int32(step.bits))
		case subLiteral:
			result -= int64(int32(step.bits))
		case mulTag:
			result *= values[step.bits].Int64()
		case divTag:
			result = quotientOf(result, values[step.bits].Int64())
		case addTag:
			result += values[step.bits].Int64()
		case subTag:
			result -= values[step.bits].Int64()
		case mulSaved:
			result *= saved[step.slot%savedSlots]
		case divSaved:
			result = quotientOf(saved[step.slot%savedSlots], result)
		case addSaved:
			result += saved[step.slot%savedSlots]
		case subSaved:
			result = saved[step.slot%savedSlots] - result
		case startLiteral:
			saved[step.slot%savedSlots], result = result, int64(int32(step.bits))
		}
		if int64(int32(result)) != result {
			return p.evalOnMachine(values)
		}
	}
	if p.dest != logix.DINT {
		return p.store(logix.Dint(int32(result)))
	}
	return Result{Value: logix.Dint(int32(result)), Flags: Flags{N: result < 0, Z: result == 0}}
}
