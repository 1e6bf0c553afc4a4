package expr

import (
	"iter"
	"slices"

	"cptgw/logix"
)

// IF(condition, a, b) acts like two rungs, each with a CMP in front of a CPT. As in a CMP, the condition has
// a working type of its own, and a tag in it may be NaN or infinite if the condition tests that tag with IsNAN
// or IsINF. The branch that is not chosen is not evaluated.

// choice = "IF" "(" expression "," expression "," expression ")"
func (p *parser) choice() ref {
	at := p.pos
	return p.addListed(opIf, at, p.arguments("IF", "condition, a, b", 3, func(i int) ref { return p.expressionOrCondition(i == 0) }))
}

// expressionOrCondition reads an expression. Comparisons and BOOLs are accepted in it if allowed is true, or if the
// enclosing text already accepts them.
func (p *parser) expressionOrCondition(allowed bool) ref {
	outer := p.mayCompare
	p.mayCompare = outer || allowed
	r := p.expression()
	p.mayCompare = outer
	return r
}

// conditions yields the root of the condition of each IF.
func (t *tree) conditions() iter.Seq[ref] {
	return func(yield func(ref) bool) {
		if t.extensions == nil {
			return
		}
		for _, n := range t.nodes {
			if n.op == opIf && !yield(t.list(n)[0]) {
				return
			}
		}
	}
}

func (t *tree) hasChoices() bool {
	return t.extensions != nil && slices.ContainsFunc(t.nodes, func(n node) bool { return n.op == opIf })
}

// typeConditions puts the working type of each IF's condition into working, by node.
func (t *tree) typeConditions(types, working []logix.Type) {
	for root := range t.conditions() {
		working[root], _ = t.workingType(root, types)
	}
}

func (c *checker) checkConditions() {
	for root := range c.conditions() {
		c.checkCondition(root)
	}
}

// checkCondition checks the condition of an IF. A BOOL may stand alone or under !, &&, ^^ and ||, but not in
// arithmetic or in a comparison.
func (c *checker) checkCondition(r ref) {
	switch n := c.nodes[r]; {
	case n.op.isLogical() || n.op == opLogicalNot:
		for _, side := range sides(n) {
			c.checkCondition(side)
		}
	case c.typeOf(n, c.Types) != logix.BOOL:
		for value := range c.walk(r) {
			if c.typeOf(value, c.Types) == logix.BOOL {
				c.refuseType(value, "IF cannot compute with it or compare it; let it stand alone, or use !, && and ||, as in IF(Run && !Hold, a, b)")
			}
		}
		c.checkArithmetic(r)
	}
}

// choose evaluates the condition of an IF in the condition's own working type, and returns the branch to take.
func (m *machine) choose(n node, values []logix.Value) (branch ref, isTrue bool) {
	list := m.list(n)
	working, condition := m.working, m.condition
	m.working, m.condition = m.conditionTypes[list[0]], &list[0]
	isTrue = m.eval(list[0], values).Bool()
	m.working, m.condition = working, condition
	if isTrue {
		return list[1], true
	}
	return list[2], false
}

// guard records that the condition of an IF tests an operand with IsNAN or IsINF. Within that condition, the operand
// may be NaN or infinite without a fault.
type guard struct{ condition, operand ref }

// findGuards runs once the whole text is parsed, because a function may test a parameter that its caller fills with a
// tag.
func (t *tree) findGuards() (guards []guard) {
	for root := range t.conditions() {
		for n := range t.walk(root) {
			if operand, found := t.testedBy(n); found {
				guards = append(guards, guard{root, operand})
			}
		}
	}
	return guards
}

// testedBy returns the operand, if n is IsNAN or IsINF of a tag.
func (t *tree) testedBy(n node) (operand ref, found bool) {
	if n.op != opIsNaN && n.op != opIsInf {
		return 0, false
	}
	return t.nodes[n.left].left, t.nodes[n.left].op == opTag
}

// isGuarded reports whether the condition of an IF tests the operand with IsNAN or IsINF. A nil condition guards
// nothing.
func (t *tree) isGuarded(condition *ref, operand ref) bool {
	return condition != nil && slices.Contains(t.extensions.guards, guard{*condition, operand})
}

// Use is what an evaluation does with an operand.
type Use uint8

// An operand that is used in several ways has the last of them in this list.
const (
	Unused   Use = iota // it is only in branches that were not chosen, so it need not have been read
	Tested              // it is only in conditions that test it with IsNAN or IsINF, so it may be NaN or infinite
	Computed            // the result rests on its value
)

// HasChoices reports whether the expression has an IF. Without one, every operand is Computed.
func (p *Program) HasChoices() bool { return len(p.types) > len(p.tree.operands) }

// Uses fills in the use of each operand, following the branches that these values choose.
// An operand that could not be read may have any value of its type: if it helps to choose
// a branch, it is itself used. Uses allocates only as Eval does.
func (p *Program) Uses(values []logix.Value, into []Use) {
	m := p.machine()
	clear(into)
	m.markUses(p.tree.root(), nil, values, into)
}

// HasChoices is as [Program.HasChoices].
func (t *Test) HasChoices() bool { return t.hasChoices }

// Uses is as [Program.Uses]. It counts the operands of every instruction, also of one that a false instruction keeps
// from running.
func (t *Test) Uses(values []logix.Value, into []Use) {
	m := t.machine()
	clear(into)
	m.markUses(t.tree.root(), nil, values, into)
}

// markUses marks the operands under r. The condition is the root of the IF's condition that holds r, or nil outside
// any.
func (m *machine) markUses(r ref, condition *ref, values []logix.Value, into []Use) {
	switch n := m.nodes[r]; n.op {
	case opTag:
		use := Computed
		if m.isGuarded(condition, n.left) {
			use = Tested
		}
		into[n.left] = max(into[n.left], use)
		for _, subscript := range m.operands[n.left].computedSubscripts() {
			m.markUses(subscript.root, nil, values, into)
		}
	case opIf:
		m.markUses(m.list(n)[0], &m.list(n)[0], values, into)
		branch, _ := m.choose(n, values)
		m.markUses(branch, condition, values, into)
	default:
		for i := range n.inputs() {
			m.markUses(m.input(n, i), condition, values, into)
		}
	}
}
