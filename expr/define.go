package expr

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"cptgw/logix"
)

// maxFunctions bounds the memory of a library. Each function is stored with all the functions that it calls written
// out.
const maxFunctions = 1000

// Definition is a [Constant], a [Function] or a [Curve].
type Definition interface{ defineIn(*builder) }

// Constant is a number that a text uses as $Name.
type Constant struct {
	Name  string // with no $
	Value string // a literal with an optional sign, which gives it its type
}

// Function is an expression of its parameters, which is written out where it is called.
type Function struct {
	Heading string // the name and the parameters, as in F_to_C(f)
	Body    string
}

// Curve is a function of one value, which is linear between its points.
type Curve struct {
	Name   string
	Points []Point // X must rise
	Clamp  bool    // outside the table, the nearer end's Y is the answer
}

// Point is one row of a curve's table.
type Point struct{ X, Y float64 }

// DefinitionError is what is wrong with one definition.
type DefinitionError struct {
	Index int // among the definitions
	Part  Part
	Point int // among the curve's points, if Part is InPoint
	// Err has an offset in the value or the body if Part is InBody. Otherwise its offset is in the name or the heading.
	Err *Error
}

// Part is where in a definition its mistake is.
type Part uint8

// The parts of a definition.
const (
	InName  Part = iota // the name, a function's heading, or a curve as a whole
	InBody              // a constant's value or a function's body
	InPoint             // one point of a curve
)

// NewLibrary checks definitions, which may come in any order. It returns at most one error for each, in their order.
//
// A library with errors can still be used to look for mistakes in other texts. A text that uses a refused definition
// gets an [Error] with Secondary set.
func NewLibrary(definitions []Definition) (*Library, []DefinitionError) {
	return build(&Library{}, definitions)
}

func build(library *Library, definitions []Definition) (*Library, []DefinitionError) {
	library.byName = make(map[string]*definition, len(definitions))
	b := builder{library: library, unreadBodies: map[*definition]unreadBody{}}
	for i, each := range definitions {
		b.index = i
		each.defineIn(&b)
	}
	for _, d := range b.functions {
		b.readBody(d)
	}
	slices.SortFunc(b.problems, func(x, y DefinitionError) int { return cmp.Compare(x.Index, y.Index) })
	return b.library, b.problems
}

// builder fills a library. It learns every name first, and then reads the functions' bodies.
type builder struct {
	library      *Library
	problems     []DefinitionError
	index        int // of the definition whose name is being read
	functions    []*definition
	unreadBodies map[*definition]unreadBody // the functions whose bodies are still unread
	calling      []*definition              // the functions whose bodies are being read, each called by the one before
}

// unreadBody is the body of a function whose heading has been read, with its index among the definitions.
type unreadBody struct {
	index  int
	source string
}

func (b *builder) refuseName(err *Error) {
	b.problems = append(b.problems, DefinitionError{Index: b.index, Part: InName, Err: err})
}

// declare adds a name to the library, marked as refused until the caller has checked its definition. If the name
// itself cannot be used, declare reports that and returns nil.
func (b *builder) declare(k kind, name string, in *tree) *definition {
	if reason := b.whyNotName(k, name); reason != "" {
		b.refuseName(in.errorAt(strings.Index(in.source, name), "%s", reason))
		return nil
	}
	d := &definition{name: name, kind: k, isRefused: true}
	b.library.byName[strings.ToUpper(name)] = d
	return d
}

func (b *builder) whyNotName(k kind, name string) string {
	upper := strings.ToUpper(name)
	_, isFunction := functions[upper]
	_, isInstruction := instructions[upper]
	switch err, other := logix.CheckName(name), b.library.find(name); {
	case k == constantKind && strings.HasPrefix(name, "$"):
		return "a constant is defined without its $; remove it here, and keep it where the constant is used"
	case err != nil:
		return fmt.Sprintf("a %s is named as a tag is, and %s", k, strings.ReplaceAll(err.Error(), name, abridge(name)))
	case other != nil:
		return fmt.Sprintf("there is already a %s named %s, and letter case does not count; rename one of them", other.kind, other.name)
	case k == constantKind: // the $ keeps $Max and $Limit apart from MAX and LIMIT
	case isFunction || isOperatorWord(name):
		return fmt.Sprintf("%s is built in; give the %s another name", upper, k)
	case isInstruction || whyRefused(upper) != "":
		return fmt.Sprintf("%s is a ladder instruction; give the %s another name", upper, k)
	}
	return ""
}

func (c Constant) defineIn(b *builder) {
	d := b.declare(constantKind, c.Name, &tree{source: c.Name})
	if d == nil {
		return
	}
	t, err := parse(c.Value, nil, (*parser).wholeConstant)
	if problem, failed := errors.AsType[*Error](err); failed {
		b.problems = append(b.problems, DefinitionError{Index: b.index, Part: InBody, Err: problem})
		return
	}
	d.value, d.isRefused = t.literals[0], false
	d.setDigest(fmt.Appendf(nil, "%s %d", d.value.Type(), d.value.Bits()))
}

// wholeConstant = [ "+" | "-" ] number
func (p *parser) wholeConstant() {
	const hint = "a constant is one number, such as 14.696, -40 or 16#FF"
	isNegative := p.accept('-')
	if !isNegative {
		p.accept('+')
	}
	if !p.atNumber() {
		p.refuseStrayText()
		p.fail(p.pos, "found %s; %s", p.describeNext(), hint)
	}
	start := p.pos
	n := p.number()
	if isNegative && !n.takesMinus() {
		p.fail(start, "%s cannot be negative; write a decimal number with no U", abridge(p.source[start:p.pos]))
	}
	p.literal(start, n, isNegative)
	if !p.atEnd() {
		p.refuseStrayText()
		p.fail(p.pos, "found %s after the number; %s, and a formula belongs in a function", p.describeNext(), hint)
	}
}

func (f Function) defineIn(b *builder) {
	var name string
	var parameters []parameter
	_, err := parse(f.Heading, nil, func(p *parser) {
		p.peek()
		name = p.word()
		parameters = p.heading()
	})
	problem, failed := errors.AsType[*Error](err)
	if failed && b.whyNotName(functionKind, name) != "" {
		b.refuseName(problem)
		return
	}
	heading := &tree{source: f.Heading}
	switch d := b.declare(functionKind, name, heading); {
	case d == nil:
	case failed:
		b.refuseName(problem)
	case len(b.functions) == maxFunctions:
		b.refuseName(heading.errorAt(0, "there are more than %d functions; give similar ones a parameter, and keep one", maxFunctions))
	default:
		d.body = &body{heading: f.Heading, parameters: parameters}
		b.functions, b.unreadBodies[d] = append(b.functions, d), unreadBody{b.index, f.Body}
	}
}

// heading = name "(" [ name { "," name } ] ")"
func (p *parser) heading() (parameters []parameter) {
	const hint = "a function's heading is its name and its parameters, as in F_to_C(f)"
	p.name("the name of a function, as in F_to_C(f)")
	if !p.accept('(') {
		p.fail(p.pos, "expected (, found %s; %s", p.describeNext(), hint)
	}
	for more := p.peek() != ')'; more; more = p.accept(',') {
		p.peek()
		at := p.pos
		name := p.name("the name of a parameter")
		switch {
		case isOperatorWord(name):
			p.fail(at, "%s is an operator; give the parameter another name", strings.ToUpper(name))
		case indexOfParameter(parameters, name) >= 0:
			p.fail(at, "there is already a parameter named %s, and letter case does not count; rename one of them", name)
		}
		parameters = append(parameters, parameter{name: name, offset: at})
	}
	if !p.accept(')') || !p.atEnd() {
		p.refuseStrayText()
		p.fail(p.pos, "found %s; %s", p.describeNext(), hint)
	}
	return parameters
}

// readBody parses a function's body, unless that has been done. The bodies of the functions that it calls are read on
// the way.
func (b *builder) readBody(d *definition) {
	unread, isUnread := b.unreadBodies[d]
	if !isUnread {
		return
	}
	delete(b.unreadBodies, d)
	b.calling = append(b.calling, d)
	t, err := parse(unread.source, b.library, func(p *parser) {
		p.builder, p.defining = b, d
		p.wholeExpression()
		d.body.size, d.body.deepest = p.size, p.deepest
	})
	b.calling = b.calling[:len(b.calling)-1]
	if problem, failed := errors.AsType[*Error](err); failed {
		if !problem.Secondary {
			b.problems = append(b.problems, DefinitionError{Index: unread.index, Part: InBody, Err: problem})
		}
		return
	}
	if problem := d.body.setTree(t); problem != nil {
		b.problems = append(b.problems, DefinitionError{Index: unread.index, Part: InName, Err: problem})
		return
	}
	d.isRefused = false
	d.setDigest([]byte(strings.ToUpper(d.body.parameterNames()) + ":" + unread.source))
}

// readCallee reads the body of a function that the current body calls, and refuses a circle of calls.
func (p *parser) readCallee(callee *definition) {
	first := slices.Index(p.builder.calling, callee)
	if first < 0 {
		p.builder.readBody(callee)
		return
	}
	var circle []string
	for _, d := range p.builder.calling[first:] {
		circle = append(circle, d.name)
	}
	p.fail(p.pos, "%s calls %s; a function cannot call itself, so take one of these calls out",
		p.defining.name, abridge(strings.Join(circle, ", which calls ")))
}
