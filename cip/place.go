package cip

import (
	"fmt"
	"math"
	"slices"

	"cptgw/internal/base/catalog"
	"cptgw/internal/base/wire"
	"cptgw/logix"
)

const noBit = -1

// place is where a tag's value lies, in the terms of the wire.
type place struct {
	path     logix.Path // with no bit number, and with the word of a BOOL array as its index
	word     logix.Type // the type of what path names
	bit      int        // the bit of that word, or noBit
	instance uint32     // of the symbol, if it may be read that way

	// Set for a member of a structure that may be read whole.
	parent *template
	member *catalog.Field
}

// locate finds a tag's place, or says why it has none. The caller holds p.mu.
func (p *project) locate(tag logix.Tag) (place, error) {
	if err := tag.CheckReadable(); err != nil {
		return place{}, err
	}
	if len(tag.Path.Segments) == 0 || slices.ContainsFunc(tag.Path.Subscripts(), func(i int) bool { return i < 0 }) {
		return place{}, fmt.Errorf("%q is not a tag; give a name, and subscripts from 0 up", tag.Path)
	}
	at := place{path: tag.Path.WithoutBit(), word: tag.Type, bit: noBit}
	host, err := p.consult(tag, &at)
	if err != nil {
		return place{}, err
	}
	if index, indexed := lastIndex(at.path); tag.Path.HasBit {
		at.word, at.bit = host, tag.Path.Bit
	} else if indexed && tag.Type == logix.BOOL && host != logix.BOOL {
		at.path, at.word, at.bit = withLastIndex(at.path, index/wire.WordBits), logix.DWORD, index%wire.WordBits
	}
	if at.bit >= 8*at.word.Size() {
		return place{}, fmt.Errorf("%s was not looked up, so the type that holds the bit is not known", tag.Path)
	}
	// Room for the longest service around the path, in a Multiple Service Packet.
	const room = wire.MultipleRequestSize + wire.MultipleEntrySize + 2 + 2 + 2*8
	var scratch [wire.MaxPathSize]byte
	if size := len(wire.AppendTagPath(scratch[:0], at.path, 0)); size > min(wire.MaxPathSize, p.size-room) {
		return place{}, fmt.Errorf("the name %s is too long for one request; use an alias with a shorter name", tag.Path)
	}
	return at, nil
}

// consult adds what the project knows of a tag to its place, and returns the
// type on the wire of what its path names without a bit number.
func (p *project) consult(tag logix.Tag, at *place) (logix.Type, error) {
	if p.estimate {
		if suitsInstance(tag) {
			at.instance = 1
		}
		return logix.LINT, nil
	}
	if p.learnsTypes() {
		return p.learnedTypes[arrayKey(tag.Path)], nil
	}
	found, err := catalog.Resolve(p, tag.Path, nil)
	if err != nil {
		// Its former instance and offset may be another's by now, so it goes by name.
		if host, known := p.interim.Load().formerHost(tag.Path); known {
			return host, nil
		}
		return 0, &lockedError{p, err}
	}
	last := found.Steps[len(found.Steps)-1].Field
	if p.byInstance && suitsInstance(tag) && found.Root.Instance <= math.MaxUint16 { // no client is known to send a wider one
		at.instance = found.Root.Instance
	}
	// Offsets hold only for as long as the stamp does.
	if n := len(found.Steps); n > 1 && p.stamp != nil && len(last.Dims) == 0 && found.Type == tag.Type {
		parent := p.layouts[found.Steps[n-2].Field.Struct]
		if p.readsWhole(parent) && last.Offset+last.Bit/8+last.Atomic.Size() <= parent.Size {
			at.parent, at.member = parent, last
		}
	}
	return hostOf(&found), nil
}

// hostOf returns the type on the wire that a bit of a tag or a member would be taken from.
func hostOf(found *catalog.Resolved) logix.Type {
	if last := found.Steps[len(found.Steps)-1].Field; last.Atomic != logix.BOOL {
		return last.Atomic
	}
	return logix.DWORD
}

// suitsInstance leaves out program tags, for which pycomm3 withdrew instances after
// errors, and BOOL arrays, whose index by instance is reported to count bits and not words.
func suitsInstance(tag logix.Tag) bool {
	_, indexed := lastIndex(tag.Path)
	return tag.Path.Program == "" && (tag.Type != logix.BOOL || tag.Path.HasBit || !indexed)
}

func lastIndex(path logix.Path) (index int, ok bool) {
	if last := path.Segments[len(path.Segments)-1].Index; len(last) > 0 {
		return last[len(last)-1], true
	}
	return 0, false
}

// withLastIndex returns a path with its very last subscript replaced, or as it is if it ends with none.
func withLastIndex(path logix.Path, index int) logix.Path {
	if old, ok := lastIndex(path); !ok || old == index {
		return path
	}
	path.Segments = slices.Clone(path.Segments)
	last := &path.Segments[len(path.Segments)-1]
	last.Index = slices.Clone(last.Index)
	last.Index[len(last.Index)-1] = index
	return path
}

// rows numbers the rows of arrays in the order in which they are met. A row is
// the elements that differ in their last subscript only, so neighbours in it
// are neighbours in memory whatever the array's size. Anything else is a row of one.
type rows map[rowKey]int

type rowKey struct {
	path string
	kind wire.DataType
	solo int // keeps apart what must not share a service
}

func (r rows) find(path logix.Path, kind wire.DataType, solo int) (row, element int) {
	element, _ = lastIndex(path)
	key := rowKey{withLastIndex(path, 0).Key(), kind, solo}
	row, known := r[key]
	if !known {
		row = len(r)
		r[key] = row
	}
	return row, element
}
