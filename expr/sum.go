package expr

import (
	"cmp"
	"slices"
)

// Adds reports whether the expression adds to an operand, as Total + Flow / 3600.0 adds to Total. The operand must
// enter the result once, with a positive sign, and only through + and -. The sum may then roll over, as with MOD
// 1000000. The toggle 1 - X does not add to X.
//
// Where IF, MIN, MAX, MEDIAN or CLAMP selects a value, it is enough that one of the values adds. So a total with a
// reset or a limit is a sum. The peak hold MAX(Peak, X) is one too, because it may have missed the peak during a gap.
func (e *Expression) Adds(operand int) bool { return e.termSignsOf(e.root(), operand)&added != 0 }

// termSigns is the set of ways in which an operand can be a term of a value: added, subtracted or absent. It can have
// several members, since a function such as IF selects among values. It is empty if the operand always enters in some
// other way, such as a product.
type termSigns uint8

const (
	absent termSigns = 1 << iota
	added
	subtracted
)

func (w termSigns) negated() termSigns { return w&absent | w&added<<1 | w&subtracted>>1 }

// plus returns the signs for the sum of two values. The operand must be absent from at least one of them.
func (w termSigns) plus(other termSigns) (sum termSigns) {
	if w&absent != 0 {
		sum |= other
	}
	if other&absent != 0 {
		sum |= w
	}
	return sum
}

func (t *tree) termSignsOf(r ref, operand int) termSigns {
	n := t.nodes[r]
	switch {
	case n.op == opTag && int(n.left) == operand:
		return added
	case n.op == opTag && t.countUses(r, operand) > 0: // in a subscript
		return 0
	case n.op == opNegate:
		return t.termSignsOf(n.left, operand).negated()
	case n.op == opSub:
		return t.termSignsOf(n.left, operand).plus(t.termSignsOf(n.right, operand).negated())
	case n.op.is(selects):
		var either termSigns
		for _, value := range t.valuesOf(n) {
			either |= t.termSignsOf(value, operand)
		}
		return either
	}
	all := absent
	for i := range n.inputs() {
		input := t.termSignsOf(t.input(n, i), operand)
		if isTerm := n.op == opAdd || n.op == opSum || i == 0 && t.rollsOver(n); !isTerm {
			input &= absent
		}
		all = all.plus(input)
	}
	return all
}

// Subtracts reports whether two operands enter the result once each, as terms of
// one sum with opposite signs, as in (Count - Last) * K.
func (e *Expression) Subtracts(a, b int) bool {
	return e.countUses(e.root(), a) == 1 && e.countUses(e.root(), b) == 1 && e.haveOppositeSigns(a, b, plain)
}

// Compares reports whether the result sets two operands against each other. They may be the two sides of a quotient or
// of a comparison, or values of one MIN, MAX, MEDIAN or CLAMP. They may also be terms with opposite signs, even if
// each is scaled, selected or put through a curve first.
func (e *Expression) Compares(a, b int) bool {
	contrasts := func(n node) bool {
		if n.op.is(selects) && n.op != opIf {
			return e.anyContainsOperand(e.list(n), a) && e.anyContainsOperand(e.list(n), b)
		}
		return (n.op == opDiv || n.op.level() == levelCompare) && (e.containsOperand(n.left, a) && e.containsOperand(n.right, b) || e.containsOperand(n.left, b) && e.containsOperand(n.right, a))
	}
	for root := range e.conditions() {
		if _, found := e.find(root, contrasts); found {
			return true
		}
	}
	_, found := e.find(e.root(), contrasts)
	return found || e.haveOppositeSigns(a, b, scaled)
}

// termForm says how strictly signOf takes the word "term". A plain term is the operand itself. A scaled term may also
// be multiplied, divided, selected or put through a curve.
type termForm uint8

const (
	plain termForm = iota
	scaled
)

// longestCycle is the largest modulus that makes a step counter, such as (Step + 1) MOD 8. With a larger one, such as
// 1,000,000, the expression is taken for a total that rolls over.
const longestCycle = 100

// rollsOver reports whether a node leaves its left operand as it is within a wide range, as MOD 1000000, AND 16#7FFF
// and ABS do for a total.
func (t *tree) rollsOver(n node) bool {
	if n.op != opMod && n.op != opAnd {
		return n.op == opAbs && len(t.operands) > 1 // ABS(X - 1) is a toggle
	}
	limit := t.nodes[n.right]
	return limit.op != opLiteral || t.literals[limit.left].Float64() > longestCycle
}

// haveOppositeSigns reports whether some sum in the tree has a and b as terms with opposite signs.
func (t *tree) haveOppositeSigns(a, b int, form termForm) bool {
	for r, n := range t.nodes {
		if (n.op == opAdd || n.op == opSub || n.op == opSum || n.op == opAverage) && t.signOf(ref(r), a, form)*t.signOf(ref(r), b, form) < 0 {
			return true
		}
	}
	return false
}

// countUses counts the uses of an operand under root, also in subscripts and in the conditions of IFs.
func (t *tree) countUses(root ref, operand int) (count int) {
	for n := range t.walkAll(root) {
		if n.op == opTag && int(n.left) == operand {
			count++
		}
	}
	return count
}

func (t *tree) containsOperand(root ref, operand int) bool {
	_, found := t.find(root, func(n node) bool { return n.op == opTag && int(n.left) == operand })
	return found
}

func (t *tree) anyContainsOperand(roots []ref, operand int) bool {
	return slices.ContainsFunc(roots, func(root ref) bool { return t.containsOperand(root, operand) })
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
	case (n.op == opDiv || n.op == opCurve) && form == scaled:
		return t.signOf(n.left, operand, form)
	case n.op == opSum, n.op.is(takesList) && form == scaled:
		for _, value := range t.valuesOf(n) {
			if sign := t.signOf(value, operand, form); sign != 0 {
				return sign
			}
		}
	}
	return 0
}

// IsLinearIn reports whether the expression, once multiplied out, is a sum in which each term has exactly one chosen
// operand. A term may be scaled by factors that have no chosen operand, and the sum may roll over.
//
// Total + (Count - Last) * K is linear in Total, Count and Last. Total + 1 is not linear in Total, because its second
// term has no chosen operand.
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
	if n.op.is(takesList) {
		return t.dependenceOfList(n, chosen)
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

func (t *tree) dependenceOfList(n node, chosen func(operand int) bool) dependence {
	list := t.list(n)
	first := t.dependenceOf(list[0], chosen)
	differs := func(r ref) bool { return t.dependenceOf(r, chosen) != first }
	if first != independent && n.op.is(selects) || slices.ContainsFunc(list[1:], differs) {
		return nonlinear
	}
	return first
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
