package expr

import (
	"maps"
	"regexp"
	"slices"
	"strings"

	"cptgw/internal/base/text"
)

// Condition is a parsed rung condition. It is immutable.
type Condition struct{ tree }

// ParseCondition reads rung text as Studio 5000 copies it, such as
// XIC(Run)[XIO(Hold),GRT(Level,5.0)], or as its rung editor shows it, such as
// XIC Run BST XIO Hold NXB GRT Level 5.0 BND, or a bare BOOL tag or bit.
// Instructions that keep state or write a tag are refused. The error is an [*Error].
func ParseCondition(source string) (*Condition, error) { return (*Library)(nil).ParseCondition(source) }

// IsLadder is as [Expression.IsCPT], for the instructions of a rung.
func (c *Condition) IsLadder() bool { return c.extensions == nil }

// String returns the source.
func (c *Condition) String() string { return c.source }

// Operands is as [Expression.Operands].
func (c *Condition) Operands() []Operand { return c.allOperands() }

// Rewrite is as [Expression.Rewrite].
func (c *Condition) Rewrite(replace func(Operand) string) string { return c.rewrite(replace) }

// instruction is an input instruction, with its operands as a message names them.
type instruction struct {
	op       op
	operands []string
}

var (
	twoSources   = []string{"Source A", "Source B"}
	limitTest    = instruction{opLimit, []string{"Low Limit", "Test", "High Limit"}}
	instructions = map[string]instruction{
		"NOP": {opTrue, nil}, "AFI": {opFalse, nil},
		"XIC": {opXIC, []string{"Bit"}}, "XIO": {opXIO, []string{"Bit"}},
		"EQU": {opEqual, twoSources}, "EQ": {opEqual, twoSources},
		"NEQ": {opNotEqual, twoSources}, "NE": {opNotEqual, twoSources},
		"LES": {opLess, twoSources}, "LT": {opLess, twoSources},
		"LEQ": {opLessEqual, twoSources}, "LE": {opLessEqual, twoSources},
		"GRT": {opGreater, twoSources}, "GT": {opGreater, twoSources},
		"GEQ": {opGreaterEqual, twoSources}, "GE": {opGreaterEqual, twoSources},
		"LIM": limitTest, "LIMIT": limitTest,
		"MEQ": {opMaskEqual, []string{"Source", "Mask", "Compare"}},
		"CMP": {opCompare, []string{"Expression"}},
	}
)

// refusedInstructions are the instructions that a condition cannot hold, each group with its own explanation.
var refusedInstructions = []struct{ names, reason string }{
	{"ONS OSR OSF", "keeps state in the controller, which cannot be followed from outside; remove it and use trigger: rising"},
	{"TON TOF RTO TONR TOFR RTOR CTU CTD CTUD", "keeps state in the controller, which cannot be followed from outside; leave it in the ladder and test its bit, as in XIC(Timer.DN)"},
	{"DTR FSC FAL SQI SQO SQL FBC DDT", "keeps state in the controller, which cannot be followed from outside; let the ladder set a BOOL, and test that with XIC"},
	{"OTE OTL OTU RES MOV MOVE MVM CLR COP CPS FLL BTD CPT ADD SUB MUL DIV MOD NEG ABS SQR SQRT AND OR XOR NOT GSV SSV MSG JSR JMP LBL RET MCR",
		"acts on the controller, and a condition may only test; keep just the input instructions in front of it"},
}

// wholeCondition = ( series | asciiRung | operand ) [ ";" ]
func (p *parser) wholeCondition() {
	p.mayCompare = true
	p.refuseNegatedBit()
	switch c := p.peek(); {
	case p.atEnd():
		p.fail(0, "the condition is empty; name a BOOL tag, or write rung text such as XIC(Run)")
	case c == '[' || c == ';' || p.atCall():
		p.series()
	case p.atASCIIRung():
		p.asciiRung()
	default:
		p.bareBit()
	}
	if p.accept(';') && !p.atEnd() {
		p.fail(p.pastSpace(p.pos), "a condition is one rung; remove what follows the ;")
	}
	if !p.atEnd() {
		p.failExpecting("an instruction such as XIC(Run), or [ to start a branch")
	}
}

// negatedBit matches NOT Run, NOT(Run) and !Run.
var negatedBit = regexp.MustCompile(`(?i)^\s*(?:NOT\b|!)\s*(?:\(\s*([a-z_\\][\w.:,\[\]]*)\s*\)|([a-z_\\][\w.:,\[\]]*))[\s;]*$`)

func (p *parser) refuseNegatedBit() {
	if c := p.peek(); c != '!' && !p.atWord("NOT") {
		return
	}
	if bit := negatedBit.FindStringSubmatch(p.source); bit != nil {
		p.fail(p.pos, "a rung tests for a bit that is off with XIO; write XIO(%s)", abridge(bit[1]+bit[2]))
	}
	p.fail(p.pos, "a rung cannot be negated; use XIO for each bit that must be off, as in XIO(Hold)XIC(Run), or the opposite comparison")
}

func (p *parser) bareBit() {
	const hint = "a condition is one BOOL tag or rung text, such as XIC(Run)XIO(Hold) or CMP(Level > 5.0)"
	start := p.pos
	if p.peek() == '$' {
		p.fail(start, "$%s is a number, and a condition needs a BOOL or a comparison; write one such as GRT($%[1]s,0)", abridge(wordAt(p.source, p.pos+1)))
	}
	if c := p.peek(); !isNameStart(c) && c != '\\' {
		p.refuseStrayText()
		p.fail(start, "found %s; %s", p.describeNext(), hint)
	}
	p.addPrefix(opXIC, start, p.operand())
	if p.peek() != ';' && !p.atEnd() {
		p.refuseStrayText()
		p.fail(p.pos, "found %s after %s; %s", p.describeNext(), p.text(p.nodes[p.root()]), hint)
	}
}

// series = { instruction | branch }
func (p *parser) series() ref {
	return p.inSeries(func() func() ref {
		switch c := p.peek(); {
		case c == '[':
			return p.branch
		case isNameStart(c):
			return p.instruction
		}
		return nil
	})
}

// inSeries reads instructions and branches, and joins them in series. Upcoming returns the method that reads the next
// one, or nil at the end of the series.
func (p *parser) inSeries(upcoming func() func() ref) ref {
	whole, isEmpty := ref(0), true
	for element := upcoming(); element != nil; element = upcoming() {
		at := p.pos
		if next := element(); isEmpty {
			whole, isEmpty = next, false
		} else {
			whole = p.addInfix(opSeries, at, whole, next)
		}
	}
	if isEmpty {
		return p.add(opTrue, p.pos, 0, 0)
	}
	return whole
}

// branch = "[" series { "," series } "]"
func (p *parser) branch() ref {
	opened := p.pos
	p.enter(opened)
	defer p.leave()
	p.pos++
	whole := p.series()
	for p.accept(',') {
		at := p.pos - 1
		whole = p.addInfix(opBranch, at, whole, p.series())
	}
	switch {
	case p.atEnd():
		p.fail(opened, "this [ is never closed; add a ]")
	case !p.accept(']'):
		p.failExpecting("an instruction, a comma or ]")
	}
	return whole
}

// instruction = name "(" [ argument { "," argument } ] ")"
func (p *parser) instruction() ref {
	at, name := p.pos, strings.ToUpper(p.word())
	in, known := instructions[name]
	if !p.atCall() {
		p.fail(at, "expected an instruction such as XIC(Run), found %s; instructions in series simply follow each other", p.describeNext())
	}
	if !known {
		p.failUnknownInstruction(name)
	}
	opened := p.pastSpace(at + len(name))
	p.pos = opened + 1
	var args [3]ref
	for i := range in.operands {
		if p.peek() == ')' {
			p.failOperandCount(name, in)
		}
		if i > 0 && !p.accept(',') {
			p.failAfterValue("a comma")
		}
		args[i] = p.checkArgument(name, in.op, p.expression())
	}
	if p.peek() == ',' || len(in.operands) == 0 && p.peek() != ')' {
		p.refuseStrayText()
		p.failOperandCount(name, in)
	}
	p.close(opened, ')')
	return p.addInstruction(in, at, args)
}

func (p *parser) addInstruction(in instruction, at int, args [3]ref) ref {
	switch {
	case in.op.level() == levelCompare:
		return p.add(opCompare, at, p.add(in.op, at, args[0], args[1]), 0)
	case len(in.operands) == 3:
		return p.add(in.op, at, args[0], p.add(opPair, at, args[1], args[2]))
	}
	return p.add(in.op, at, args[0], 0)
}

// checkArgument returns r if the instruction can take it as an operand, and fails otherwise.
func (p *parser) checkArgument(name string, o op, r ref) ref {
	n := p.nodes[r]
	isTag := n.op == opTag || n.op == opBitOf
	switch {
	case o == opCompare || isTag:
	case o == opXIC || o == opXIO:
		p.fail(int(n.start), "%s takes a BOOL tag or a bit; to test a value, use CMP, as in CMP(Level > 5.0)", name)
	case n.op != opLiteral:
		p.fail(int(n.start), "%s takes only tags and numbers; to compute, use CMP, as in CMP(a + 1 > b)", name)
	}
	return r
}

func (p *parser) failOperandCount(name string, in instruction) {
	p.fail(p.pos, "%s has the wrong number of operands; write %[1]s(%s)", name, strings.Join(in.operands, ","))
}

// whyRefused returns the explanation for one of refusedInstructions, or "" for any other name.
func whyRefused(name string) string {
	for _, refused := range refusedInstructions {
		if slices.Contains(strings.Fields(refused.names), name) {
			return refused.reason
		}
	}
	return ""
}

func (p *parser) failUnknownInstruction(name string) {
	if reason := whyRefused(name); reason != "" {
		p.fail(p.pos, "%s %s", name, reason)
	}
	if _, isFunction := functions[name]; isFunction || p.library.find(name) != nil {
		p.fail(p.pos, "%s is not an instruction; to compute in a condition, use CMP, as in CMP(MAX(a, b) > 5.0)", p.word())
	}
	if nearest := text.Nearest(name, maps.Keys(instructions)); nearest != "" {
		p.fail(p.pos, "%s cannot be used in a condition; did you mean %s?", p.word(), nearest)
	}
	p.fail(p.pos, "%s cannot be used in a condition; use XIC, XIO, EQU, NEQ, LES, LEQ, GRT, GEQ, LIM, MEQ or CMP", abridge(p.word()))
}
