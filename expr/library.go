package expr

import (
	"crypto/sha256"
	"encoding/binary"
	"iter"
	"slices"
	"strings"

	"cptgw/logix"
)

// Library holds the constants, functions and curves of one file. It is immutable,
// and its names ignore letter case. A nil Library is valid and empty.
type Library struct {
	byName    map[string]*definition // by name in upper case
	undefined map[string]string      // the unknown names as written, by name in upper case; nil except in a [NewDraftLibrary]
}

// definition is one constant, function or curve of a library. Its kind says which of value, body and table is set.
type definition struct {
	name      string
	kind      kind
	isRefused bool // its mistake has been reported; the name stays known, so that its users are not blamed as well
	digest    uint64

	value logix.Value
	body  *body
	table *curveTable
}

// kind is what a message calls a definition.
type kind string

const (
	constantKind kind = "constant"
	functionKind kind = "function"
	curveKind    kind = "curve"
)

// Parse is as the function [Parse], and also knows the library's names.
func (l *Library) Parse(source string) (*Expression, error) {
	t, err := parse(source, l, (*parser).wholeExpression)
	if err != nil {
		return nil, err
	}
	return &Expression{t}, nil
}

// ParseCondition is as the function [ParseCondition], and also knows the library's names.
func (l *Library) ParseCondition(source string) (*Condition, error) {
	t, err := parse(source, l, (*parser).wholeCondition)
	if err != nil {
		return nil, err
	}
	return &Condition{t}, nil
}

// ConstantNames returns the names of the constants as they were defined, with no $, in sorted order.
func (l *Library) ConstantNames() []string { return slices.Sorted(l.names(constantKind)) }

// Constant returns the value of a constant, or the zero Value if there is no constant of that name.
func (l *Library) Constant(name string) logix.Value {
	if d := l.find(name); d != nil {
		return d.value
	}
	return logix.Value{}
}

func (l *Library) names(kinds ...kind) iter.Seq[string] {
	return func(yield func(string) bool) {
		if l == nil {
			return
		}
		for _, d := range l.byName {
			if slices.Contains(kinds, d.kind) && !yield(d.name) {
				return
			}
		}
	}
}

func (l *Library) find(name string) *definition {
	if l == nil {
		return nil
	}
	return l.byName[strings.ToUpper(name)]
}

// dependOn notes that the text uses a definition, which it names at that offset. It fails if that definition was
// refused.
func (p *parser) dependOn(d *definition, at int) {
	if d.isRefused {
		err := p.errorAt(at, "the %s %s has a mistake of its own; correct that first", d.kind, d.name)
		err.Secondary = true
		p.failWith(err)
	}
	ext := p.extend()
	ext.digests = append(ext.digests, d.digest)
}

// dollarName = "$" name
func (p *parser) dollarName() ref {
	at := p.pos
	p.pos++
	name := p.word()
	if name == "" {
		p.fail(at, "$ needs the name of a constant or a mapping right after it, as in $Patm")
	}
	p.pos += len(name)
	written, d := p.source[at:p.pos], p.library.find(name)
	switch c := p.byteAt(p.pos); {
	case c == '[' || c == '.' && !p.atRangeDots():
		p.fail(p.pos, "%s is one number, and has no elements, members or bits; remove what follows the name", abridge(written))
	case d != nil && d.kind == constantKind:
		p.dependOn(d, at)
		return p.addLiteral(at, d.value)
	case d != nil && p.byteAt(p.pastSpace(p.pos)) == '(':
		p.fail(at, "%s is a %s, which is called without a $; remove it", d.name, d.kind)
	case p.defining != nil:
		p.failNonParameter(at, name)
	}
	p.extend()
	result := Operand{Text: written, Offset: at, Path: logix.Path{Segments: []logix.Segment{{Name: written}}}}
	return p.add(opTag, at, p.intern(result), ref(p.pos))
}

// setDigest hashes the definition's kind, name and content.
func (d *definition) setDigest(content []byte) {
	sum := sha256.Sum256(slices.Concat([]byte(string(d.kind)+" "+strings.ToUpper(d.name)+" "), content))
	d.digest = binary.BigEndian.Uint64(sum[:])
}

// Definitions returns a hash of exactly the constants, functions and curves that the text uses,
// through functions too. It is the same on every platform, and 0 only if the text uses none.
func (e *Expression) Definitions() uint64 { return e.definitions() }

// Definitions is as [Expression.Definitions].
func (c *Condition) Definitions() uint64 { return c.definitions() }

func (t *tree) definitions() (hash uint64) {
	if t.extensions == nil || len(t.extensions.digests) == 0 {
		return 0
	}
	for _, digest := range t.extensions.digests {
		hash ^= digest
	}
	return max(hash, 1)
}
