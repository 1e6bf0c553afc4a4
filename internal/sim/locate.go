package sim

import (
	"fmt"

	"cptgw/internal/base/wire"
	"cptgw/logix"
)

// element returns one element, counted in storage order. An element of a BOOL array is a bit.
func (f field) element(i int) field {
	if f.isBoolArray() {
		return f.bitAt(i)
	}
	f.offset, f.dims = f.offset+i*f.elementSize(), nil
	return f
}

func (f field) bitAt(bit int) field {
	f.atomic, f.dims, f.offset, f.bit = logix.BOOL, nil, f.offset+bit/8, uint8(bit%8)
	return f
}

func (f field) member(member *field) field {
	inner := *member
	inner.offset, inner.access = f.offset+member.offset, max(f.access, member.access)
	return inner
}

// locate follows a path as ladder does, regardless of External Access.
func (p *project) locate(path logix.Path) (*symbol, field, error) {
	var root *symbol
	if s := p.scope(path.Program); s != nil && len(path.Segments) > 0 {
		root = lookUp(s.byName, path.Segments[0].Name)
	}
	if root == nil {
		return nil, field{}, fmt.Errorf("%w: %s", logix.ErrNoTag, path)
	}
	at := root.field
	for i, segment := range path.Segments {
		if i > 0 {
			var member *field
			if at.template != nil && len(at.dims) == 0 {
				member = lookUp(at.template.byName, segment.Name)
			}
			if member == nil {
				return nil, at, fmt.Errorf("%s: %s has no member %s", path, at.name, segment.Name)
			}
			at = at.member(member)
		}
		if len(segment.Index) > 0 {
			element, ok := flatten(segment.Index, at.dims)
			if !ok {
				return nil, at, fmt.Errorf("%s: %s has the dimensions %v, and no element %v", path, at.name, at.dims, segment.Index)
			}
			at = at.element(element)
		}
	}
	if path.HasBit {
		if len(at.dims) > 0 || !hasBits(at.atomic) || path.Bit < 0 || path.Bit >= 8*at.atomic.Size() {
			return nil, at, fmt.Errorf("%s: %s has no bit %d", path, at.name, path.Bit)
		}
		at = at.bitAt(path.Bit)
	}
	return root, at, nil
}

func hasBits(t logix.Type) bool { return t.Size() > 0 && t != logix.BOOL && !t.IsFloat() }

func flatten(index, dims []int) (element int, ok bool) {
	if len(index) != len(dims) {
		return 0, false
	}
	for i, size := range dims {
		if index[i] < 0 || index[i] >= size {
			return 0, false
		}
		element = element*size + index[i]
	}
	return element, true
}

func (p *project) load(at *field) logix.Value {
	if at.atomic == logix.BOOL {
		return logix.Bool(p.memory[at.offset]>>at.bit&1 != 0)
	}
	return wire.Value(at.atomic, p.memory[at.offset:])
}

func (p *project) store(at *field, value logix.Value) {
	if at.atomic == logix.BOOL {
		p.memory[at.offset] = p.memory[at.offset]&^(1<<at.bit) | byte(value.Bits())<<at.bit
		return
	}
	wire.AppendValue(p.memory[:at.offset], value) // in place
}
