package expr

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"cptgw/logix"
)

const (
	maxDimensions = 3
	maxBit        = 63
)

// Operand is a tag that an expression or a condition reads.
//
// In a condition, Word.3 is a BOOL operand whose Path has a bit. Word.[i] is
// two integer operands, Word and i.
type Operand struct {
	Text       string     // as written
	Offset     int        // of its first use in the source, in bytes
	Controller string     // line2 in line2::Total; else empty
	Path       logix.Path // constant subscripts are filled in; computed ones are 0
	Indirect   bool       // some subscript is computed from tags

	computed *[]computedSubscript // nil unless Indirect
}

type computedSubscript struct {
	position int // in Path.Subscripts
	root     ref
}

// Result returns Name if the operand is $Name, the result of a mapping. It returns "" for a tag. A result's operand
// has no Controller, and its Path is the one segment $Name.
func (o Operand) Result() string {
	if !strings.HasPrefix(o.Text, "$") {
		return ""
	}
	return o.Text[1:]
}

// Computed reports whether the subscript with that index in Path.Subscripts is computed from tags.
func (o Operand) Computed(subscript int) bool {
	return slices.ContainsFunc(o.computedSubscripts(), func(c computedSubscript) bool { return c.position == subscript })
}

func (o Operand) computedSubscripts() []computedSubscript {
	if o.computed == nil {
		return nil
	}
	return *o.computed
}

// wordStartsPath reports whether the next word is followed by a colon, a subscript or a member, as only a tag can be.
// This tells the module tag Mod:1:I from the operator MOD.
func (p *parser) wordStartsPath() bool {
	end := p.pos + len(p.word())
	c := p.byteAt(end)
	return c == ':' || c == '[' || c == '.' && isNameStart(p.byteAt(end+1))
}

// operand = [ controller "::" ] head [ subscripts ] { "." name [ subscripts ] } [ "." bit ]
func (p *parser) operand() ref {
	o, mayBeRange := Operand{Offset: p.pos}, p.pos == p.rangeMayStart
	if word := p.word(); word != "" && strings.HasPrefix(p.source[p.pos+len(word):], "::") {
		o.Controller = word
		p.pos += len(word) + len("::")
	}
	headStart := p.pos
	o.Path = p.head()
	headEnd := p.pos
	elements := p.subscripts(&o, nil)
	for p.byteAt(p.pos) == '.' && !p.atRangeDots() && !isDigit(p.byteAt(p.pos+1)) && p.byteAt(p.pos+1) != '[' {
		p.pos++
		if p.byteAt(p.pos) == '@' {
			property := "@" + wordAt(p.source, p.pos+1)
			p.failName(p.pos, property, logix.CheckName(property))
		}
		o.Path.Segments = append(o.Path.Segments, logix.Segment{Name: p.name("a member or a bit number after the dot")})
		elements = p.subscripts(&o, elements)
	}
	end := p.pos
	bitNumber, computedBit := p.bit(&o.Path)
	if !computedBit {
		end = p.pos
	}
	o.Text = p.source[o.Offset:end]
	tag := node{op: opTag, right: ref(headEnd), at: uint16(headStart), start: uint16(o.Offset), end: uint16(end)}
	if elements != nil {
		if c := p.peek(); !mayBeRange || computedBit || c != ',' && c != ')' && !p.atEnd() {
			p.fail(elements.start, "a range must stand alone as a value of MIN, MAX, SUM, AVE or MEDIAN; write one such as SUM(%s)", abridge(o.Text))
		}
		return p.expand(o, elements, tag)
	}
	tag.left = p.intern(o)
	p.nodes = append(p.nodes, tag)
	if computedBit {
		return p.add(opBitOf, o.Offset, p.root(), bitNumber)
	}
	return p.root()
}

func (p *parser) name(wanted string) string {
	name := p.word()
	if name == "" {
		if p.pastSpace(p.pos) > p.pos {
			p.fail(p.pos, "expected %s, found a space", wanted)
		}
		p.failExpecting(wanted)
	}
	if err := logix.CheckName(name); err != nil {
		p.failName(p.pos, name, err)
	}
	p.pos += len(name)
	return name
}

func (p *parser) failName(offset int, name string, err error) {
	p.fail(offset, "%s", strings.ReplaceAll(err.Error(), name, abridge(name)))
}

var statusFlags = []string{"S:FS", "S:N", "S:Z", "S:V", "S:C", "S:MINOR"}

// head = [ ( "\" | "Program:" ) name "." ] name [ [ ":" slot ] ":" name ]
func (p *parser) head() logix.Path {
	var path logix.Path
	if prefix := p.programPrefix(); prefix > 0 {
		p.pos += prefix
		if path.Program = p.name("the name of a program"); p.byteAt(p.pos) != '.' {
			p.fail(p.pos, "a program needs a tag after it, as in Program:%s.Count", path.Program)
		}
		p.pos++
	}
	start := p.pos
	name := p.name("a tag")
	for p.byteAt(p.pos) == ':' && p.byteAt(p.pos+1) != '=' {
		p.pos++
		p.pos += len(p.word())
	}
	if module := p.source[start:p.pos]; module != name {
		name = module
		if _, err := logix.ParsePath(name); err != nil || p.programPrefixAt(start) {
			p.fail(start, "%s is not a tag; a module tag looks like Local:1:I, and a tag of another controller like line2::Total", abridge(name))
		}
		if p.byteAt(p.pos) != '.' && slices.Contains(statusFlags, strings.ToUpper(name)) {
			p.fail(start, "%s is a status flag of the controller's own scan, which cannot be read from outside; use a tag", name)
		}
	}
	path.Segments = []logix.Segment{{Name: name}}
	return path
}

// programPrefix returns the length of the \ or Program: that comes next, or 0.
func (p *parser) programPrefix() int {
	switch {
	case p.byteAt(p.pos) == '\\':
		return 1
	case p.programPrefixAt(p.pos):
		return len("Program:")
	}
	return 0
}

func (p *parser) programPrefixAt(offset int) bool {
	word := wordAt(p.source, offset)
	return strings.EqualFold(word, "Program") && p.byteAt(offset+len(word)) == ':'
}

// subscripts = "[" index { "," index } "]", where index = expression [ ".." expression ]
//
// An operand can have one range. Elements is the range found in its earlier subscripts, or nil, and the result is the
// range found so far.
func (p *parser) subscripts(o *Operand, elements *subscriptRange) *subscriptRange {
	opened := p.pos
	if p.byteAt(opened) != '[' {
		return elements
	}
	p.pos++
	segment, earlier := &o.Path.Segments[len(o.Path.Segments)-1], len(o.Path.Subscripts())
	for more := true; more; more = p.accept(',') {
		if len(segment.Index) == maxDimensions {
			p.fail(p.pastSpace(p.pos), "%s has too many subscripts; an array has at most %d dimensions", segment.Name, maxDimensions)
		}
		start := p.pastSpace(p.pos)
		root, index, isConstant := p.subscript(opened)
		if p.peek() == ':' && p.byteAt(p.pos+1) != '=' {
			p.fail(p.pos, "a range is written with two dots, and includes both ends; replace the colon, as in SUM(Temps[0..19])")
		}
		if p.atRangeDots() {
			if elements != nil {
				p.fail(start, "a tag can have only one range; list the rows apart, as in SUM(Grid[0,0..3], Grid[1,0..3])")
			}
			elements = p.rangeFrom(start, index, isConstant)
			elements.position = earlier + len(segment.Index)
		}
		if !isConstant {
			computed := append(o.computedSubscripts(), computedSubscript{earlier + len(segment.Index), root})
			o.Indirect, o.computed = true, &computed
		}
		segment.Index = append(segment.Index, index)
	}
	p.close(opened, ']')
	if p.byteAt(p.pos) == '[' {
		p.fail(p.pos, "write all subscripts in one pair of brackets, as in %s[1,2]", segment.Name)
	}
	return elements
}

// bit = digits | "[" expression "]"
//
// A constant bit number goes into the path, and a computed one is returned.
func (p *parser) bit(path *logix.Path) (number ref, isComputed bool) {
	if p.byteAt(p.pos) != '.' || p.atRangeDots() {
		return 0, false
	}
	p.pos++
	start, isConstant := p.pos, true
	var err error
	if p.byteAt(start) == '[' {
		p.pos++
		number, path.Bit, isConstant = p.subscript(start)
		p.close(start, ']')
	} else {
		path.Bit, err = strconv.Atoi(p.word())
		p.pos += len(p.word())
	}
	switch c := p.byteAt(p.pos); {
	case err != nil || path.Bit > maxBit:
		p.fail(start, "%s is not a bit number; those go from 0 to %d", abridge(p.source[start:p.pos]), maxBit)
	case c == '.' || c == '[':
		p.fail(p.pos, "nothing can follow a bit number")
	case !isConstant && !p.mayCompare:
		p.fail(start, "a bit is a BOOL, which CPT does not take; test it in the rung condition with XIC, or as the condition of an IF")
	}
	path.HasBit = isConstant
	return number, !isConstant
}

// intern returns the index of o among the operands, adding it if it is new.
func (p *parser) intern(o Operand) ref {
	key := strings.ToLower(o.Controller + "::" + o.Path.String())
	if o.Indirect {
		key += p.subscriptKey(o)
	}
	index, seen := p.operandOf[key]
	if !seen {
		index = ref(len(p.operands))
		p.operandOf[key] = index
		p.operands = append(p.operands, o.stored())
	} else if first := &p.operands[index]; o.Offset < int(first.text.start) {
		first.text = o.spanWithin(o.Text) // the outer Word of Word.[Word AND 7]
	}
	return index
}

// subscriptKey is equal for computed subscripts that differ only in spacing,
// parentheses and letter case.
func (p *parser) subscriptKey(o Operand) string {
	var key []byte
	for _, subscript := range o.computedSubscripts() {
		key = fmt.Appendf(key, "[%d]", subscript.position)
		for n := range p.walk(subscript.root) {
			var detail uint64
			switch n.op {
			case opLiteral:
				detail = p.literals[n.left].Bits()
			case opTag:
				detail = uint64(n.left)
			default:
				detail = uint64(n.inputs())
			}
			key = fmt.Appendf(key, "%d:%d,", n.op, detail)
		}
	}
	return string(key)
}

// rewrite is [Expression.Rewrite].
func (t *tree) rewrite(replace func(Operand) string) string {
	uses := slices.DeleteFunc(slices.Clone(t.nodes), func(n node) bool { return n.op != opTag || t.source[n.at] == '$' })
	slices.SortStableFunc(uses, func(a, b node) int { return cmp.Compare(a.at, b.at) })
	uses = slices.CompactFunc(uses, func(a, b node) bool { return a.at == b.at }) // the elements of a range
	var out strings.Builder
	copied := 0
	for _, use := range uses {
		if name := replace(t.operand(int(use.left))); name != "" {
			out.WriteString(t.source[copied:use.at])
			out.WriteString(name)
			copied = int(use.right)
		}
	}
	return out.String() + t.source[copied:]
}
