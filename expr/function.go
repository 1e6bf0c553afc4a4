package expr

import (
	"slices"
	"sort"
	"strings"

	"cptgw/internal/base/text"
)

// A function is parsed once, and a call copies its nodes into the caller's tree. No node stands
// for the call itself, so everything that reads a tree sees the written-out expression. A
// parameter that is used twice becomes two references to the nodes of one argument.
//
// Messages must still quote the copied nodes from the function's own text. So each call is given a range of
// offsets beyond the end of the caller's source, and [tree.locate] turns such an offset into a place in the body.

// body is a parsed function, with the functions that it calls written out.
type body struct {
	tree
	heading    string
	parameters []parameter
	size       size
	deepest    int
}

type parameter struct {
	name   string
	offset int // in the heading
	uses   int
	// isNumber means that the parameter is used outside the condition of an IF, so its argument cannot be a comparison.
	isNumber bool
}

// size is how large a text is with its functions written out.
type size struct{ bytes, elements int }

// call is a place where a function was written out.
type call struct {
	function *definition
	at       int // the offset of its name
	base     int // the offset that stands for the start of its body
}

func indexOfParameter(parameters []parameter, name string) int {
	return slices.IndexFunc(parameters, func(p parameter) bool { return strings.EqualFold(p.name, name) })
}

func (b *body) names(yield func(string) bool) {
	for _, p := range b.parameters {
		if !yield(p.name) {
			return
		}
	}
}

func (b *body) parameterNames() string { return strings.Join(slices.Collect(b.names), ", ") }

// setTree takes the parsed body, and counts the uses of each parameter. It refuses an unused parameter, since the tags
// in that argument would be read and then have no effect.
func (b *body) setTree(t tree) *Error {
	b.tree = t
	for n := range b.walkAll(b.root()) {
		if n.op == opParameter {
			b.parameters[n.left].uses++
		}
	}
	for _, p := range b.parameters {
		if p.uses == 0 {
			heading := tree{source: b.heading}
			return heading.errorAt(p.offset, "the function does not use its parameter %s; use it or remove it", p.name)
		}
	}
	return nil
}

// parameter reads a name in the body of a function, where a name is a parameter and never a tag.
func (p *parser) parameter() ref {
	at, name, parameters := p.pos, p.word(), p.defining.body.parameters
	index := indexOfParameter(parameters, name)
	if index < 0 {
		p.failNonParameter(at, name)
	}
	p.pos += len(name)
	if c := p.byteAt(p.pos); c == '[' || c == '.' || c == ':' {
		p.fail(p.pos, "the parameter %s is one number, and has no elements, members or bits; pass the part that you need", name)
	}
	parameters[index].isNumber = parameters[index].isNumber || !p.mayCompare
	return p.add(opParameter, at, ref(index), 0)
}

// failNonParameter refuses a name in the body of a function that is neither a parameter nor a $constant.
func (p *parser) failNonParameter(at int, name string) {
	if p.byteAt(at) == '$' {
		if near := text.Nearest(name, slices.Values(p.library.ConstantNames())); near != "" {
			p.fail(at, "there is no constant $%s; did you mean $%s?", abridge(name), near)
		}
		p.fail(at, "there is no constant $%s, and a function cannot use a mapping's result; define the constant, or pass the value as a parameter", abridge(name))
	}
	if d := p.library.find(name); d != nil && d.kind == constantKind {
		p.failBareConstant(d)
	}
	if near := text.Nearest(name, p.defining.body.names); near != "" && len(name) > 2 {
		p.fail(at, "%s is not a parameter of %s; did you mean %s?", abridge(name), p.defining.name, near)
	}
	p.fail(at, "%s is not a parameter of %s, and a function cannot use a tag; pass the value as a parameter", p.describeNext(), p.defining.name)
}

func (p *parser) failBareConstant(d *definition) {
	p.fail(p.pos, "%s is a constant; write $%[1]s", d.name)
}

// definedCall = name "(" [ expression { "," expression } ] ")"
func (p *parser) definedCall(d *definition) ref {
	at := p.pos
	if d.kind == constantKind {
		p.failBareConstant(d)
	}
	if p.builder != nil {
		p.readCallee(d)
	}
	p.dependOn(d, at)
	if d.kind == curveKind {
		return p.curveCall(d)
	}
	outer := p.deepest
	p.deepest = p.depth
	arguments := p.argumentsOf(d)
	p.addSize(at, d.body.size)
	if p.size.bytes > maxSourceBytes {
		p.fail(at, "with %s written out, the text is longer than the limit of %d bytes; compute a part of it in a mapping of its own", d.name, maxSourceBytes)
	}
	p.noteDepth(at, p.deepest+d.body.deepest)
	p.deepest = max(p.deepest, outer)
	return p.writeOut(d, at, arguments)
}

// argumentsOf reads the arguments of a call. An argument counts towards the size of the text once for each use of its
// parameter.
func (p *parser) argumentsOf(d *definition) []ref {
	at, parameters := p.pos, d.body.parameters
	return p.arguments(d.name, d.body.parameterNames(), len(parameters), func(i int) ref {
		start, before := p.pos, p.size
		argument := p.expressionOrCondition(!parameters[i].isNumber)
		if n := &p.nodes[argument]; n.form == bare {
			n.form = enclosed
		}
		copies := parameters[i].uses - 1
		p.addSize(at, size{copies * (p.pos - start + p.size.bytes - before.bytes), copies * (p.size.elements - before.elements)})
		return argument
	})
}

// addSize adds to the size of the text. The count of bytes stops just past its limit, so that multiplying it by the
// uses of a parameter cannot overflow.
func (p *parser) addSize(at int, by size) {
	p.size = size{min(p.size.bytes+by.bytes, maxSourceBytes+1), p.size.elements + by.elements}
	if p.size.elements > maxValues {
		p.fail(at, "the ranges of this text have more than %d elements in all; compute a part of it in a mapping of its own", maxValues)
	}
}

// writeOut copies a function's nodes into the tree, for a call that starts at the offset at and ends at the parser's
// position. It returns the root of the copy.
func (p *parser) writeOut(d *definition, at int, arguments []ref) ref {
	from, ext, base := &d.body.tree, p.extend(), p.firstFreeOffset()
	ext.calls = append(ext.calls, call{d, at, base})
	if from.extensions != nil {
		ext.digests = append(ext.digests, from.extensions.digests...)
	}
	moved := make([]ref, len(from.nodes))
	for i, n := range from.nodes {
		if n.op == opParameter {
			moved[i] = arguments[n.left]
			continue
		}
		n = p.relink(n, from, moved)
		n.at, n.start, n.end = n.at+uint16(base), n.start+uint16(base), n.end+uint16(base)
		p.nodes = append(p.nodes, n)
		moved[i] = p.root()
	}
	// Messages quote the root of the body as the call, such as F_to_C(T), and not as the body's text.
	root := &p.nodes[moved[from.root()]]
	root.form, root.start, root.end = enclosed, uint16(at), uint16(p.pos)
	return moved[from.root()]
}

// relink changes a node that is copied from another tree, so that it refers to this tree's literals, lists and nodes.
// Moved gives the new place of each node that has been copied so far.
func (p *parser) relink(n node, from *tree, moved []ref) node {
	switch {
	case n.op == opLiteral:
		p.literals = append(p.literals, from.literals[n.left])
		n.left = ref(len(p.literals) - 1)
	case n.op == opCurve:
		n.left, n.right = moved[n.left], p.addCurve(from.curveOf(n))
	case n.op.is(takesList):
		list := slices.Clone(from.list(n))
		for i, r := range list {
			list[i] = moved[r]
		}
		n.left = p.addList(list)
	case n.op.operands() == 2:
		n.left, n.right = moved[n.left], moved[n.right]
	default:
		n.left = moved[n.left]
	}
	return n
}

// firstFreeOffset returns the first offset that stands neither for the source nor for the body of a call. The end of a
// text counts as an offset in it, since an error can point there.
func (t *tree) firstFreeOffset() int {
	if t.extensions == nil || len(t.extensions.calls) == 0 {
		return len(t.source) + 1
	}
	last := t.extensions.calls[len(t.extensions.calls)-1]
	return last.base + last.function.body.firstFreeOffset()
}

// callAt returns the call in whose body an offset lies, or nil if it lies in the source.
func (t *tree) callAt(offset int) *call {
	if offset <= len(t.source) || t.extensions == nil {
		return nil
	}
	calls := t.extensions.calls
	return &calls[sort.Search(len(calls), func(i int) bool { return calls[i].base > offset })-1]
}

// locate returns the text from an offset on, and the function whose body that is, if any.
func (t *tree) locate(offset int) (rest string, function *definition) {
	for c := t.callAt(offset); c != nil; c = t.callAt(offset) {
		t, offset, function = &c.function.body.tree, offset-c.base, c.function
	}
	return t.source[offset:], function
}

// inFunction returns ", in F_to_C" for an offset that lies inside that function, and else "".
func (t *tree) inFunction(offset uint16) string {
	if _, function := t.locate(int(offset)); function != nil {
		return ", in " + function.name
	}
	return ""
}
