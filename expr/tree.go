package expr

import (
	"iter"
	"strings"

	"cptgw/logix"
)

// ref is the index of a node. Sixteen bits are enough for refs and for source offsets, because a text is at most
// maxSourceBytes long with its functions written out, and its ranges add at most maxValues nodes.
type ref uint16

// node is one step of an expression or a rung. It is small and has no pointers, because a large configuration keeps a
// million nodes.
type node struct {
	op   op
	form form
	// left and right are the operands of an operator, with these exceptions:
	//   - A literal has its index in tree.literals in left.
	//   - A tag has its index in tree.operands in left, and in right the offset at which its leading name ends.
	//   - A curve has its index in extensions.curves in right.
	//   - An operator that takes a list has the start of that in extensions.lists in left, and its length in right.
	left, right ref
	at          uint16 // the offset of the operator, or of a tag's leading name
	start, end  uint16 // the whole text, parentheses included
}

// form is how a node stands in the text.
type form uint8

const (
	bare     form = iota
	grouped       // in parentheses of its own
	enclosed      // a whole call of a function, or a whole argument of one
	element       // one of the tags of a range
)

// tree is a parsed text. A node comes after its operands, so the root is last.
type tree struct {
	source     string
	nodes      []node
	literals   []logix.Value
	operands   []storedOperand
	extensions *extensions // nil for a text that a controller would take
}

// extensions is what a tree needs for the names and functions that are cptgw's own.
type extensions struct {
	lists    []ref
	curves   []*definition
	calls    []call
	guards   []guard
	elements map[ref]string // the text of each operand that comes from a range
	digests  []uint64       // of the definitions that are used, each once
}

func (t *tree) list(n node) []ref { return t.extensions.lists[n.left:][:n.right] }

// inputs returns how many operands a node has.
func (n node) inputs() int {
	if n.op.is(takesList) {
		return int(n.right)
	}
	return int(n.op.operands())
}

func (t *tree) input(n node, i int) ref {
	switch {
	case n.op.is(takesList):
		return t.list(n)[i]
	case i == 0:
		return n.left
	}
	return n.right
}

func (t *tree) root() ref { return ref(len(t.nodes) - 1) }

// walk yields the nodes under root, operands before their operator. It leaves
// out subscripts, bit numbers and the conditions of IFs, which are computed apart.
func (t *tree) walk(root ref) iter.Seq[node] {
	return func(yield func(node) bool) { t.visit(root, yield) }
}

func (t *tree) visit(r ref, yield func(node) bool) bool {
	n := t.nodes[r]
	if n.op == opBitOf {
		return yield(n)
	}
	if n.op.is(takesList) {
		for _, value := range t.valuesOf(n) {
			if !t.visit(value, yield) {
				return false
			}
		}
	}
	return (n.op.operands() < 1 || t.visit(n.left, yield)) &&
		(n.op.operands() < 2 || t.visit(n.right, yield)) && yield(n)
}

// valuesOf returns the list of a node, without the condition of an IF.
func (t *tree) valuesOf(n node) []ref {
	if n.op == opIf {
		return t.list(n)[1:]
	}
	return t.list(n)
}

// walkAll is like walk, and also yields the nodes of subscripts, bit numbers and the conditions of IFs.
func (t *tree) walkAll(root ref) iter.Seq[node] {
	return func(yield func(node) bool) { t.visitAll(root, yield) }
}

func (t *tree) visitAll(r ref, yield func(node) bool) bool {
	n := t.nodes[r]
	for i := range n.inputs() {
		if !t.visitAll(t.input(n, i), yield) {
			return false
		}
	}
	if n.op == opTag {
		for _, subscript := range t.operands[n.left].computedSubscripts() {
			if !t.visitAll(subscript.root, yield) {
				return false
			}
		}
	}
	return yield(n)
}

// find returns the first node under root that is wanted.
func (t *tree) find(root ref, wanted func(node) bool) (node, bool) {
	for n := range t.walk(root) {
		if wanted(n) {
			return n, true
		}
	}
	return node{}, false
}

// text returns the source of a node for a message.
func (t *tree) text(n node) string {
	rest, _ := t.locate(int(n.start))
	written := rest[:n.end-n.start]
	switch n.form {
	case grouped:
		written = written[1 : len(written)-1]
	case element:
		written = t.operandText(n.left)
	}
	return abridge(written)
}

// spelling returns an operator as the user wrote it, in upper case, or the name of a curve.
func (t *tree) spelling(n node) string {
	if n.op == opCurve {
		return t.curveOf(n).name
	}
	rest, _ := t.locate(int(n.at))
	if word := wordAt(rest, 0); word != "" && !n.op.is(onlyInCMP) {
		return strings.ToUpper(word)
	}
	return n.op.String()
}

// abridge returns parsed text on one line, with the middle left out if it is long.
func abridge(source string) string {
	const kept = 45 // bytes at each end
	if len(source) > 2*kept+len(" ... ") {
		source = strings.ToValidUTF8(source[:kept]+" ... "+source[len(source)-kept:], "")
	}
	return strings.Join(strings.Fields(source), " ")
}
