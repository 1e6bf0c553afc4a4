package expr

import (
	"slices"
	"strings"
	"sync"
)

const (
	maxSourceBytes = 16 << 10
	maxNesting     = 100
)

// Expression is the parsed expression of a CPT instruction. It is immutable.
type Expression struct{ tree }

// Parse reads a CPT expression, which may use cptgw's built-in functions and $Name. It
// also reads a Dest, which is an expression of one operand. The error is an [*Error].
func Parse(source string) (*Expression, error) { return (*Library)(nil).Parse(source) }

// IsCPT reports whether a CPT instruction could hold the expression: it has no $Name, no
// curve, and no function but Rockwell's. How its tags are spelt is not judged.
func (e *Expression) IsCPT() bool { return e.extensions == nil }

// String returns the source.
func (e *Expression) String() string { return e.source }

// Operands returns the distinct tags of the expression, letter case ignored.
// A tag in a subscript comes before the operand that it indexes. The paths are
// shared: do not change them.
func (e *Expression) Operands() []Operand { return e.allOperands() }

// IsTag reports whether the whole text is one operand, the last of Operands.
// That may be a mapping's result: see [Operand.Result].
func (e *Expression) IsTag() bool {
	root := e.nodes[e.root()]
	return root.op == opTag && root.form == bare && strings.TrimSpace(e.source) == strings.TrimSpace(e.source[root.start:root.end])
}

// Rewrite returns the source with leading names replaced, in subscripts too.
// The leading name is the tag with its program, if any: Tank in Tank[i].Level.
// Subscripts, members and a controller prefix stay. An empty replacement keeps
// the name. Put a negative number in parentheses. A range is offered once, as its
// first element, and $Name is not offered.
func (e *Expression) Rewrite(replace func(Operand) string) string { return e.rewrite(replace) }

// parser reads the text by recursive descent, with no separate list of tokens. At the first mistake it panics with an
// [*Error], which parse recovers, as go/parser does.
type parser struct {
	tree
	pos            int
	depth, deepest int
	size           size
	mayCompare     bool           // comparisons are allowed here: in a rung, or in the condition of an IF
	rangeMayStart  int            // the offset at which a range is allowed, which is the start of an aggregate's latest value; or -1
	operandOf      map[string]ref // the index of each operand, by the key that intern makes
	library        *Library

	// These are nil unless the text is the body of a function.
	defining *definition
	builder  *builder
}

// parse reads all of the source with one rule of the grammar, and returns a tree that shares no memory with the
// parser.
func parse(source string, library *Library, whole func(*parser)) (t tree, err error) {
	defer func() {
		switch thrown := recover().(type) {
		case nil:
		case *Error:
			err = thrown
		default:
			panic(thrown)
		}
	}()
	p := idleParsers.Get().(*parser)
	defer idleParsers.Put(p)
	clear(p.operandOf)
	*p = parser{
		tree: tree{source, p.nodes[:0], p.literals[:0], p.operands[:0], nil},
		size: size{bytes: len(source)}, rangeMayStart: -1, operandOf: p.operandOf, library: library,
	}
	if len(source) > maxSourceBytes {
		p.fail(0, "the text has %d bytes and the limit is %d; split it into several mappings", len(source), maxSourceBytes)
	}
	whole(p)
	if p.extensions != nil {
		slices.Sort(p.extensions.digests)
		p.extensions.digests = exactCopy(slices.Compact(p.extensions.digests))
		p.extensions.guards = p.findGuards()
	}
	return tree{source, cachedNodes.copyOf(p.nodes), cachedLiterals.copyOf(p.literals), exactCopy(p.operands), p.extensions}, nil
}

// idleParsers keeps parsers for reuse. Their buffers would otherwise be most of the garbage from loading a large file.
var idleParsers = sync.Pool{New: func() any { return &parser{operandOf: map[string]ref{}} }}

func (p *parser) failWith(err *Error) { panic(err) }

func (p *parser) fail(offset int, format string, args ...any) {
	p.failWith(p.errorAt(offset, format, args...))
}

// enter counts one more level of nesting, until leave.
func (p *parser) enter(offset int) {
	p.depth++
	p.noteDepth(offset, p.depth)
}

// noteDepth records that the text is nested this deep, and fails past the limit.
func (p *parser) noteDepth(offset, depth int) {
	if p.deepest = max(p.deepest, depth); depth > maxNesting {
		p.fail(offset, "this is nested more than %d deep; simplify it, or split it into several mappings", maxNesting)
	}
}

func (p *parser) leave() { p.depth-- }

// add appends a node that starts at its operator and ends here.
func (p *parser) add(o op, at int, left, right ref) ref {
	p.nodes = append(p.nodes, node{op: o, left: left, right: right, at: uint16(at), start: uint16(at), end: uint16(p.pos)})
	return p.root()
}

// extend marks the text as using something that no controller has, and returns the tree's extensions.
func (p *parser) extend() *extensions {
	if p.extensions == nil {
		p.extensions = &extensions{}
	}
	return p.extensions
}

func (p *parser) addList(list []ref) (start ref) {
	ext := p.extend()
	ext.lists = append(ext.lists, list...)
	return ref(len(ext.lists) - len(list))
}

func (p *parser) addListed(o op, at int, list []ref) ref {
	return p.add(o, at, p.addList(list), ref(len(list)))
}

// addPrefix appends a node that ends with its operand.
func (p *parser) addPrefix(o op, at int, operand ref) ref {
	r := p.add(o, at, operand, 0)
	p.nodes[r].end = p.nodes[operand].end
	return r
}

// addInfix appends a node that spans its two operands.
func (p *parser) addInfix(o op, at int, left, right ref) ref {
	r := p.add(o, at, left, right)
	p.nodes[r].start, p.nodes[r].end = p.nodes[left].start, p.nodes[right].end
	return r
}

// close reads the bracket that ends a value, for the one opened at that offset.
func (p *parser) close(opened int, closer byte) {
	switch {
	case p.accept(closer):
	case p.atEnd():
		p.fail(opened, "this %c is never closed; add a %c", p.source[opened], closer)
	default:
		p.failAfterValue(string(closer))
	}
}

func (p *parser) wholeExpression() {
	switch {
	case p.atEnd():
		p.fail(0, "the expression is empty; write one such as Level * 2.5")
	case p.peek() == '=':
		p.fail(p.pos, "an expression does not start with =; remove it")
	}
	p.expression()
	if !p.atEnd() {
		p.failAfterValue("")
	}
}

func (p *parser) expression() ref { return p.binary(levelLogicalOr) }

// binary = unary { operator binary }, for operators of that level or tighter.
func (p *parser) binary(lowest level) ref {
	left := p.unary(p.power)
	for {
		o, found := p.peekOperator()
		if !found || o.level() < lowest {
			return left
		}
		at := p.takeOperator(o)
		left = p.addInfix(o, at, left, p.binary(o.level()+1))
		p.refuseUnknownOrder(p.nodes[left])
	}
}

// takeOperator moves past o and returns its offset.
func (p *parser) takeOperator(o op) int {
	at := p.pastSpace(p.pos)
	p.refuseOutsideCMP(o)
	p.pos = at + len(o.String())
	return at
}

func (p *parser) refuseOutsideCMP(o op) {
	if o.is(onlyInCMP) && !p.mayCompare {
		p.fail(p.pos, "%s belongs in the CMP instruction of a rung condition, or in the condition of an IF, as in IF(a > b, 1, 0); an expression here can only compute a number", o)
	}
}

// refuseUnknownOrder refuses a CMP that Rockwell's manuals of different years
// would read differently.
func (p *parser) refuseUnknownOrder(n node) {
	for _, side := range [...]node{p.nodes[n.left], p.nodes[n.right]} {
		comparing := n.op.level() == levelCompare && (side.op.level() == levelCompare || side.op.is(bitwise) && side.op != opNot)
		negating := side.op == opLogicalNot && side.end <= n.at && !n.op.isLogical()
		if side.form == bare && (comparing || negating) {
			p.failWith(p.errorAt(int(n.at), "it is not certain whether %s or %s comes first; add parentheses, and join comparisons with && or ||",
				side.op, n.op).assuming(ruleCompareOrder))
		}
	}
}

// unary = { "-" | "+" | "NOT" | "!" } operand
func (p *parser) unary(operand func() ref) ref {
	var o op
	switch c := p.peek(); {
	case c == '-':
		if literal, found := p.negativeLiteral(); found {
			return literal
		}
		o = opNegate
	case c == '+':
		o = opAdd
	case c == '!':
		o = opLogicalNot
	case strings.EqualFold(p.word(), "NOT") && !p.wordStartsPath():
		o = opNot
	default:
		return operand()
	}
	at := p.takeOperator(o)
	p.enter(at)
	defer p.leave()
	if o == opAdd {
		return p.unary(operand)
	}
	return p.addPrefix(o, at, p.unary(operand))
}

// power = primary { "**" { sign } primary }
func (p *parser) power() ref {
	left := p.primary()
	for p.atPower() {
		at := p.takeOperator(opPower)
		left = p.addInfix(opPower, at, left, p.unary(p.primary))
	}
	return left
}

func (p *parser) atPower() bool { return strings.HasPrefix(p.source[p.pastSpace(p.pos):], "**") }

// primary = number | call | dollarName | operand | "(" expression ")"
func (p *parser) primary() ref {
	c := p.peek()
	_, isOperator := binaryOperators[strings.ToUpper(p.word())]
	switch {
	case p.atNumber():
		start := p.pos
		return p.literal(start, p.number(), false)
	case c == '(':
		return p.group()
	case isOperator && !p.wordStartsPath():
		p.fail(p.pos, "%s needs a value on each side, as in a %[1]s b", strings.ToUpper(p.word()))
	case p.atCall():
		return p.call()
	case c == '$':
		return p.dollarName()
	case !isNameStart(c) && c != '\\':
		p.failExpecting("a tag, a number or (")
	case p.defining != nil:
		return p.parameter()
	}
	return p.operand()
}

func (p *parser) group() ref {
	opened := p.pos
	p.enter(opened)
	defer p.leave()
	p.pos++
	inner := p.expression()
	p.close(opened, ')')
	n := &p.nodes[inner]
	n.form, n.start, n.end = grouped, uint16(opened), uint16(p.pos)
	return inner
}
