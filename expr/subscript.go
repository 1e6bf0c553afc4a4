package expr

import (
	"fmt"
	"math"

	"cptgw/logix"
)

// subscript reads one subscript or bit number. If it has no tags, it is computed at once, leaves no nodes in the tree,
// and is returned as index. Otherwise root is its last node.
func (p *parser) subscript(opened int) (root ref, index int, isConstant bool) {
	p.enter(opened)
	defer p.leave()
	nodes, literals := len(p.nodes), len(p.literals)
	root, isConstant = p.expression(), true
	for n := range p.walk(root) {
		switch {
		case n.op == opTag:
			isConstant = false
		case n.op == opBitOf:
			p.fail(int(n.at), "%s is a bit, and a subscript needs an integer", p.text(n))
		case n.op == opLiteral && p.literals[n.left].Type() != logix.DINT:
			p.fail(int(n.at), "%s cannot be in a subscript; use a whole number with no point or suffix", p.text(n))
		case n.op != opLiteral && !n.op.is(inSubscript):
			p.fail(int(n.at), "%s cannot be in a subscript; compute the index into a DINT tag first", p.spelling(n))
		}
	}
	if isConstant {
		index = p.constantIndex(root)
		p.nodes, p.literals = p.nodes[:nodes], p.literals[:literals]
	}
	return root, index, isConstant
}

// constantIndex computes a subscript that has no tags. The parser does not know the controller's family, so both
// families must give the same index.
func (p *parser) constantIndex(root ref) int {
	start := int(p.nodes[root].start)
	index, err := p.index(logix.Family5580, root, nil)
	if err != nil {
		p.fail(start, "%v", err)
	}
	if older, _ := p.index(logix.Family5570, root, nil); older != index {
		p.fail(start, "the subscript %s depends on the controller family; write its value", p.text(p.nodes[root]))
	}
	return index
}

// index computes a subscript or a bit number. It fails for a zero divisor on every family. A 5570 would go on with a
// minor fault, but its quotient is only an assumed rule, and an assumption must not choose an element.
func (t *tree) index(family logix.Family, root ref, values []logix.Value) (int, error) {
	n := t.nodes[root]
	m := machine{tree: t, family: family, working: logix.DINT}
	var index logix.Value
	if n.op == opTag {
		index = values[n.left] // a bare index may be any integer
	} else {
		index = m.eval(root, values)
	}
	switch {
	case m.invalid && !m.fault:
		return 0, fmt.Errorf("the subscript %s has a CLAMP whose low limit is above its high limit", t.text(n))
	case m.invalid:
		return 0, fmt.Errorf("the subscript %s divides by zero", t.text(n))
	case m.overflows > 0 && family == logix.Family5580:
		return 0, fmt.Errorf("the subscript %s overflows a DINT", t.text(n))
	case index.Bits() > math.MaxInt32:
		return 0, fmt.Errorf("the subscript %s is %s, which is outside any array", t.text(n), index)
	}
	return int(index.Int64()), nil
}

func (t *tree) subscripts(family logix.Family, operand int, values []logix.Value, buf []int) ([]int, error) {
	o, first := &t.operands[operand], len(buf)
	for _, segment := range o.segments {
		buf = append(buf, segment.Index...)
	}
	for _, subscript := range o.computedSubscripts() {
		index, err := t.index(family, subscript.root, values)
		if err != nil {
			return buf[:first], fmt.Errorf("%s: %w", abridge(t.operandText(ref(operand))), err)
		}
		buf[first+subscript.position] = index
	}
	return buf, nil
}

// checkSubscripts checks the types in every subscript and bit number (1756-RM006K, page 551).
func (c *checker) checkSubscripts() {
	for _, o := range c.operands {
		for _, subscript := range o.computedSubscripts() {
			c.checkSubscript(subscript.root)
		}
	}
	for _, n := range c.nodes {
		if n.op == opBitOf {
			c.checkSubscript(n.right)
			if word := c.nodes[n.left]; !c.Types[word.left].IsInteger() {
				c.refuseType(word, "only an integer has numbered bits")
			}
		}
	}
}

func (c *checker) checkSubscript(root ref) {
	isBare := c.nodes[root].op == opTag
	for n := range c.walk(root) {
		if n.op != opTag {
			c.checkOperator(n)
			continue
		}
		switch t := c.Types[n.left]; {
		case !t.IsInteger():
			c.refuseType(n, "a subscript needs an integer; use a DINT")
		case !isBare && t != logix.SINT && t != logix.INT && t != logix.DINT:
			c.refuseType(n, "a subscript can compute only with SINT, INT and DINT; use it alone as the subscript, or use a DINT")
		default:
			c.checkNumber(n)
		}
	}
}
