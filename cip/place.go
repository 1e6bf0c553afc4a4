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

// place says how to address a tag's value in a request.
type place struct {
	path     logix.Path // has no bit number; for a BOOL array, its index counts 32-bit words
	word     logix.Type // the type of what path names
	bit      int        // the bit of that word, or noBit
	instance uint32     // the symbol's instance id, or 0 if the tag must be read by name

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
	host, err := p.refinePlace(tag, &at)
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

// refinePlace adds to a place the shortcuts that the project allows: a symbol instance, or a structure
// that can be read whole. It returns the type on the wire of the tag's path without its bit number.
func (p *project) refinePlace(tag logix.Tag, at *place) (logix.Type, error) {
	if p.isEstimate {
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
		// After an edit, the tag's old instance and offset may belong to another tag, so it is read by name.
		if host, known := p.interim.Load().formerBitHolder(tag.Path); known {
			return host, nil
		}
		return 0, &lockedError{p, err}
	}
	last := found.Steps[len(found.Steps)-1].Field
	if p.byInstance && suitsInstance(tag) && found.Root.Instance <= math.MaxUint16 { // no client is known to send a wider one
		at.instance = found.Root.Instance
	}
	// A member's offset can be trusted only while a change stamp shows that the project is the same.
	if n := len(found.Steps); n > 1 && p.stamp != nil && len(last.Dims) == 0 && found.Type == tag.Type {
		parent := p.layouts[found.Steps[n-2].Field.Struct]
		if p.readsWhole(parent) && last.Offset+last.Bit/8+last.Atomic.Size() <= parent.Size {
			at.parent, at.member = parent, last
		}
	}
	return bitHolder(&found), nil
}

// bitHolder returns the type on the wire from which a bit of this tag or member would be taken.
func bitHolder(found *catalog.Resolved) logix.Type {
	if last := found.Steps[len(found.Steps)-1].Field; last.Atomic != logix.BOOL {
		return last.Atomic
	}
	return logix.DWORD
}

// suitsInstance reports whether a tag may be read by its instance id. Program tags may not, since
// pycomm3 stopped doing so after errors. Elements of BOOL arrays may not, since by instance their
// index is reported to count bits and not words.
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

// rows numbers the rows of arrays in the order in which they are met. A row is the elements that
// differ only in their last subscript, so neighbours in a row are neighbours in memory whatever the
// array's size. A value that is no element of an array is a row of one.
type rows map[rowKey]int

type rowKey struct {
	path string
	kind wire.DataType
	solo int // 0, or a number of its own for a tag that must not share a service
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
