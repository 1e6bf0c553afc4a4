package expr

import (
	"slices"
	"strconv"
	"strings"
)

// subscriptRange is the first..last in one subscript of an operand.
type subscriptRange struct {
	position    int // in Path.Subscripts
	first, last int
	start, end  int // offsets
}

func (p *parser) atRangeDots() bool { return strings.HasPrefix(p.source[p.pos:], "..") }

// rangeFrom reads the dots and the last subscript of a range. The caller has read the first subscript, which began at
// the offset start.
func (p *parser) rangeFrom(start, first int, isConstant bool) *subscriptRange {
	p.pos += len("..")
	p.peek()
	second := p.pos
	_, last, endsConstant := p.subscript(start)
	end := len(strings.TrimRight(p.source[:p.pos], " "))
	switch written := abridge(p.source[start:end]); {
	case !isConstant || !endsConstant:
		if isConstant {
			start = second
		}
		p.fail(start, "the range %s depends on a value that is read; its ends must be numbers or constants", written)
	case last < first:
		p.fail(start, "the range %s runs backwards, from %d to %d; put the lower end first", written, first, last)
	case last-first >= maxValues:
		p.fail(start, "the range %s has %d elements and the limit is %d; split it between several mappings", written, int64(last-first)+1, maxValues)
	}
	return &subscriptRange{first: first, last: last, start: start, end: end}
}

// expand appends a tag node for each element of an operand with a range, and returns the last.
// The nodes are alike but for their operands.
func (p *parser) expand(o Operand, r *subscriptRange, tag node) ref {
	p.addSize(r.start, size{elements: r.last - r.first + 1})
	ext := p.extend()
	if ext.elements == nil {
		ext.elements = map[ref]string{}
	}
	before, after := p.source[o.Offset:r.start], p.source[r.end:tag.end]
	subscripts := o.Path.Subscripts()
	tag.form = element
	for i := range r.last - r.first + 1 {
		subscripts[r.position] = r.first + i
		o.Path = o.Path.WithSubscripts(subscripts)
		known := len(p.operands)
		if tag.left = p.intern(o); len(p.operands) > known {
			ext.elements[tag.left] = before + strconv.Itoa(r.first+i) + after
		}
		p.nodes = append(p.nodes, tag)
	}
	return p.root()
}

// elementsOf returns the nodes of the range that ends with last, or else just that node.
func (p *parser) elementsOf(last ref) []ref {
	list := []ref{last}
	for r := last; r > 0 && p.nodes[r].form == element && p.nodes[r-1].form == element && p.nodes[r-1].at == p.nodes[r].at; r-- {
		list = append(list, r-1)
	}
	slices.Reverse(list)
	return list
}

// operandText returns an operand as it was written. For an element of a range, the element's subscript replaces the
// range.
func (t *tree) operandText(index ref) string {
	if t.extensions != nil {
		if text, isElement := t.extensions.elements[index]; isElement {
			return text
		}
	}
	return t.textOf(t.operands[index].text)
}
