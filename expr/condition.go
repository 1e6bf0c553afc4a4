package expr

import (
	"fmt"
	"math"
	"slices"

	"cptgw/logix"
)

// Test is a condition bound to a controller family and to types. It is
// immutable and safe for concurrent use. It takes values as a [Program] does.
type Test struct {
	tree    *tree
	types   []logix.Type
	working []logix.Type // by node: the working type of each comparing instruction, and of each IF's condition
	guarded []ref        // the operands that IsNAN or IsINF tests
	family  logix.Family

	hasChoices bool
}

// Decision is what came of a rung condition. Only instructions that ran count,
// and nothing after a false instruction in series runs.
type Decision struct {
	True bool // the controller's own answer
	// Invalid means that an instruction met a zero divisor, or a NaN or an infinity.
	// An operand that the condition tests with IsNAN or IsINF may be either, and
	// so may what is computed from it.
	Invalid      bool
	Overflow     bool // an integer step overflowed
	OutsideCurve bool // as in [Result]
}

// Compile is as [Expression.Compile].
func (c *Condition) Compile(options Options) (*Test, error) {
	check, err := newChecker(&c.tree, options)
	if err != nil {
		return nil, err
	}
	t := &Test{tree: &c.tree, types: slices.Clone(options.Types), working: make([]logix.Type, len(c.nodes)), family: options.Family}
	t.hasChoices = c.hasChoices()
	c.typeConditions(t.types, t.working)
	check.checkSubscripts()
	check.checkConditions()
	for i, n := range c.nodes {
		check.checkInstruction(ref(i))
		if n.op == opCompare || n.op == opLimit {
			t.working[i], _ = c.workingType(ref(i), t.types)
		}
		if operand, found := c.testedBy(n); found {
			t.guarded = append(t.guarded, operand)
		}
	}
	if err := check.err(); err != nil {
		return nil, err
	}
	return t, nil
}

func (c *checker) checkInstruction(r ref) {
	switch n := c.nodes[r]; n.op {
	case opXIC, opXIO:
		if bit := c.nodes[n.left]; c.typeOf(bit, c.Types) != logix.BOOL {
			c.refuseType(bit, fmt.Sprintf("a contact needs a BOOL or a bit; to test a number, compare it, as in NEQ(%s,0)", c.text(bit)))
		}
	case opCompare:
		c.checkArithmetic(n.left)
	case opLimit, opMaskEqual:
		for _, operand := range c.threeOperands(n) {
			if value := c.nodes[operand]; n.op == opMaskEqual && c.typeOf(value, c.Types).IsFloat() {
				c.refuseType(value, "MEQ takes only integers")
			} else {
				c.checkNumber(value)
			}
		}
	}
}

// threeOperands returns the operands of LIM or MEQ. A node holds only two, so the last two are under an opPair.
func (t *tree) threeOperands(n node) [3]ref {
	pair := t.nodes[n.right]
	return [3]ref{n.left, pair.left, pair.right}
}

// Eval decides the rung. It fails where a controller would
// fault on the bit number of Word.[i], and allocates only then.
func (t *Test) Eval(values []logix.Value) (Decision, error) {
	m := t.machine()
	isTrue := t.passes(&m, t.tree.root(), values)
	return Decision{
		True:         isTrue && m.err == nil,
		Invalid:      m.decision.Invalid,
		Overflow:     m.decision.Overflow || m.wrappedSubscript != nil,
		OutsideCurve: m.outsideCurve,
	}, m.err
}

func (t *Test) machine() machine {
	return machine{tree: t.tree, family: t.family, conditionTypes: t.working, test: t}
}

// IsFalseBefore reports whether the rung is already false before it reaches the first instruction that uses the
// operand. It needs only the values of earlier operands. So in LES(i,4)GRT(Table[i],0), the caller need not have
// Table[i] while i is 4 or more. A branch counts as one instruction.
func (t *Test) IsFalseBefore(operand int, values []logix.Value) bool {
	m := t.machine()
	isFalse, _ := t.failsBefore(&m, t.tree.root(), operand, values)
	return isFalse && m.err == nil && !m.outsideCurve
}

// failsBefore is IsFalseBefore for the instructions under r. Known is false once it reaches one that needs the operand
// or a later one.
func (t *Test) failsBefore(m *machine, r ref, operand int, values []logix.Value) (isFalse, known bool) {
	if n := m.nodes[r]; n.op == opSeries {
		if isFalse, known = t.failsBefore(m, n.left, operand, values); isFalse || !known {
			return isFalse, known
		}
		return t.failsBefore(m, n.right, operand, values)
	}
	if t.tree.hasOperandFrom(r, operand) {
		return false, false
	}
	return !t.passes(m, r, values), true
}

// hasOperandFrom reports whether the nodes under root use this operand or a later one.
func (t *tree) hasOperandFrom(root ref, operand int) bool {
	for n := range t.walkAll(root) {
		if n.op == opTag && int(n.left) >= operand {
			return true
		}
	}
	return false
}

// Subscripts is as [Program.Subscripts].
func (t *Test) Subscripts(operand int, values []logix.Value, buf []int) ([]int, error) {
	return t.tree.subscripts(t.family, operand, values, buf)
}

// passes reports whether power flows through a node. As on a rung, nothing
// after a false instruction runs, and every leg of a branch does.
func (t *Test) passes(m *machine, r ref, values []logix.Value) bool {
	n := m.nodes[r]
	m.working = t.working[r]
	switch n.op {
	case opSeries:
		return t.passes(m, n.left, values) && t.passes(m, n.right, values)
	case opBranch:
		upper, lower := t.passes(m, n.left, values), t.passes(m, n.right, values)
		return upper || lower
	case opXIC, opXIO:
		return m.bit(m.nodes[n.left], values) == (n.op == opXIC)
	case opCompare:
		return m.eval(n.left, values).Bool()
	case opLimit:
		operands := m.threeOperands(n)
		return withinLimits(m.eval(operands[0], values), m.eval(operands[1], values), m.eval(operands[2], values))
	case opMaskEqual:
		var bits [3]uint64
		for i, operand := range m.threeOperands(n) {
			bits[i] = zeroFilled(m.read(m.nodes[operand], values))
		}
		return bits[0]&bits[1] == bits[2]&bits[1]
	}
	return n.op == opTrue
}

// withinLimits is the LIM instruction. If low is above high, it is true on the limits and outside them. Rockwell lists
// the instructions that compare a NaN differently on a 5570. LIM is not among them, so it needs no family.
func withinLimits(low, test, high logix.Value) bool {
	aboveLow, belowHigh := compare(opLessEqual, low, test), compare(opLessEqual, test, high)
	if compare(opGreater, low, high) {
		return aboveLow || belowHigh
	}
	return aboveLow && belowHigh
}

// zeroFilled returns the bits of an integer without the extension of its sign.
func zeroFilled(v logix.Value) uint64 { return v.Bits() & (math.MaxUint64 >> (64 - width(v.Type()))) }

// bit reads a BOOL, or Word.[i].
func (m *machine) bit(n node, values []logix.Value) bool {
	if n.op == opTag {
		return m.read(n, values).Bool()
	}
	word := m.read(m.nodes[n.left], values)
	m.applySubscriptFlags(n.right, values)
	number, err := m.index(m.family, n.right, values)
	if err == nil && number >= width(word.Type()) {
		err = fmt.Errorf("the bit number is %d, and %s has bits 0 to %d", number, withArticle(word.Type()), width(word.Type())-1)
	}
	if err != nil && m.err == nil {
		m.err = fmt.Errorf("%s: %w", m.text(n), err)
	}
	return word.Bits()>>number&1 != 0
}
