package expr

import (
	"slices"

	"cptgw/logix"
)

// Increment returns the amount that a sum tries to add to an operand in one scan, however much of it is then lost to
// rounding. That is the value of the expression with the operand at 0, before the conversion to Dest.
//
// Step does not allocate. It changes values during the call, and restores them.
func (p *Program) Increment(values []logix.Value, operand int) float64 {
	if p.tree.selectsValues() {
		return p.stepByDifference(values, operand)
	}
	kept := values[operand]
	values[operand] = logix.FromBits(p.types[operand], 0)
	unconverted := *p
	unconverted.dest = p.working
	step := unconverted.eval(values)
	values[operand] = kept
	// In an unsigned type a negative step has wrapped around, so it is read back as signed.
	switch {
	case step.Flags.V && p.working == logix.UDINT:
		return logix.FromBits(logix.DINT, step.Value.Bits()).Float64()
	case step.Flags.V && p.working == logix.ULINT:
		return logix.FromBits(logix.LINT, step.Value.Bits()).Float64()
	}
	return step.Value.Float64()
}

// selectsValues reports whether the tree has IF, MIN, MAX, MEDIAN or CLAMP.
func (t *tree) selectsValues() bool {
	return t.extensions != nil && slices.ContainsFunc(t.nodes, func(n node) bool { return n.op.is(selects) })
}

// stepByDifference is Step for an expression that selects values, where setting the operand to 0 might select another
// one. It subtracts the operand from the result, and computes floats in 64 bits so that a small step is not rounded
// away. It returns 0 for a total that is being reset or is at its limit.
func (p *Program) stepByDifference(values []logix.Value, operand int) float64 {
	m := p.machine()
	if m.working.IsFloat() {
		m.working = logix.LREAL
	}
	if !m.reachesResult(p.tree.root(), operand, values) {
		return 0
	}
	return m.eval(p.tree.root(), values).Float64() - values[operand].Float64()
}

// reachesResult reports whether the operand is part of the value of r, given what each IF, MIN, MAX, MEDIAN and CLAMP
// selects.
func (m *machine) reachesResult(r ref, operand int, values []logix.Value) bool {
	n := m.nodes[r]
	if n.op == opIf {
		branch, _ := m.choose(n, values)
		return m.reachesResult(branch, operand, values)
	}
	for i := range n.inputs() {
		input := m.input(n, i)
		if m.reachesResult(input, operand, values) && (!n.op.is(selects) || m.eval(input, values) == m.eval(r, values)) {
			return true
		}
	}
	return n.op == opTag && int(n.left) == operand
}
