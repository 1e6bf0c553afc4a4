package expr

import (
	"cmp"

	"cptgw/logix"
)

// Adds reports whether an operand enters the result once, and only through + and -,
// as Total does in Total + Flow / 3600.0, which may roll over. The toggle 1 - X does not add X.
func (e *Expression) Adds(operand int) bool {
	return e.uses(operand) == 1 && e.signOf(e.root(), operand, rolledOver) > 0
}

// Subtracts reports whether two operands enter the result once each, as terms of
// one sum with opposite signs, as in (Count - Last) * K.
func (e *Expression) Subtracts(a, b int) bool {
	return e.uses(a) == 1 && e.uses(b) == 1 && e.opposes(a, b, plain)
}

// Compares reports whether the result sets two operands against each other: as a
// quotient, or as terms with opposite signs, which may be scaled.
func (e *Expression) Compares(a, b int) bool {
	divides := func(n node) bool {
		return n.op == opDiv && (e.has(n.left, a) && e.has(n.right, b) || e.has(n.left, b) && e.has(n.right, a))
	}
	_, found := e.find(e.root(), divides)
	return found || e.opposes(a, b, scaled)
}

// termForm is what may be done to an operand that still counts as a term.
type termForm uint8

const (
	plain termForm = iota
	scaled
	rolledOver
)

// longestCycle tells (Step + 1) MOD 8, which goes round, from a total that rolls over at 1,000,000.
const longestCycle = 100

// rollsOver reports whether a node only keeps its left operand within a wide range.
func (t *tree) rollsOver(n node) bool {
	if n.op != opMod && n.op != opAnd {
		return n.op == opAbs && len(t.operands) > 1 // ABS(X - 1) is a toggle
	}
	limit := t.nodes[n.right]
	return limit.op != opLiteral || t.literals[limit.left].Float64() > longestCycle
}

func (t *tree) opposes(a, b int, form termForm) bool {
	for r, n := range t.nodes {
		if (n.op == opAdd || n.op == opSub) && t.signOf(ref(r), a, form)*t.signOf(ref(r), b, form) < 0 {
			return true
		}
	}
	return false
}

// uses counts those in subscripts too.
func (t *tree) uses(operand int) (count int) {
	for _, n := range t.nodes {
		if n.op == opTag && int(n.left) == operand {
			count++
		}
	}
	return count
}

func (t *tree) has(root ref, operand int) bool {
	_, found := t.find(root, func(n node) bool { return n.op == opTag && int(n.left) == operand })
	return found
}

// signOf returns 1 or -1 for an operand that is a term of the sum at r, and else 0.
func (t *tree) signOf(r ref, operand int, form termForm) int {
	switch n := t.nodes[r]; {
	case n.op == opTag && int(n.left) == operand:
		return 1
	case n.op == opNegate:
		return -t.signOf(n.left, operand, form)
	case n.op == opAdd, n.op == opMul && form == scaled:
		return cmp.Or(t.signOf(n.left, operand, form), t.signOf(n.right, operand, form))
	case n.op == opSub:
		return cmp.Or(t.signOf(n.left, operand, form), -t.signOf(n.right, operand, form))
	case n.op == opDiv && form == scaled, form == rolledOver && t.rollsOver(n):
		return t.signOf(n.left, operand, form)
	}
	return 0
}

// IsLinearIn reports whether the expression, multiplied out, is a sum of terms that
// each have exactly one chosen operand, perhaps scaled by factors that have none. The sum may roll over.
// Total + (Count - Last) * K is linear in Total, Count and Last; Total + 1 is not linear in Total.
func (e *Expression) IsLinearIn(chosen func(operand int) bool) bool {
	root := e.root()
	if n := e.nodes[root]; n.op == opMod && e.rollsOver(n) && e.dependenceOf(n.right, chosen) == independent {
		root = n.left
	}
	return e.dependenceOf(root, chosen) == linear
}

// dependence is how a part of an expression depends on the chosen operands.
type dependence uint8

const (
	independent dependence = iota
	linear
	nonlinear
)

func (t *tree) dependenceOf(r ref, chosen func(operand int) bool) dependence {
	n := t.nodes[r]
	if n.op == opTag {
		return t.dependenceOfTag(int(n.left), chosen)
	}
	var left, right dependence
	if n.op.operands() > 0 {
		left = t.dependenceOf(n.left, chosen)
	}
	if n.op.operands() > 1 {
		right = t.dependenceOf(n.right, chosen)
	}
	isSum, isScaled := n.op == opAdd || n.op == opSub, n.op == opMul || n.op == opDiv
	switch {
	case left == independent && right == independent:
		return independent
	case n.op == opNegate, isSum && left == right, isScaled && right == independent:
		return left
	case n.op == opMul && left == independent:
		return right
	}
	return nonlinear
}

func (t *tree) dependenceOfTag(operand int, chosen func(operand int) bool) dependence {
	for _, subscript := range t.operands[operand].computedSubscripts() {
		if t.dependenceOf(subscript.root, chosen) != independent {
			return nonlinear
		}
	}
	if chosen(operand) {
		return linear
	}
	return independent
}

// Step returns what a sum means to add to an operand: the value of the expression
// with that operand at 0, before the conversion to Dest. It does not allocate.
// It changes values during the call, and restores them.
func (p *Program) Step(values []logix.Value, operand int) float64 {
	kept := values[operand]
	values[operand] = logix.FromBits(p.types[operand], 0)
	unconverted := *p
	unconverted.dest = p.working
	step := unconverted.eval(values)
	values[operand] = kept
	// An unsigned sum that counts down has just wrapped below 0.
	switch {
	case step.Flags.V && p.working == logix.UDINT:
		return logix.FromBits(logix.DINT, step.Value.Bits()).Float64()
	case step.Flags.V && p.working == logix.ULINT:
		return logix.FromBits(logix.LINT, step.Value.Bits()).Float64()
	}
	return step.Value.Float64()
}
