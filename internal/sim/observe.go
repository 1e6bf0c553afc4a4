package sim

import (
	"slices"
	"time"

	"cptgw/internal/base/catalog"
	"cptgw/internal/base/wire"
	"cptgw/logix"
)

// Write is a client's accepted write of one atomic value, changed or not.
// A Read-Modify-Write is one Write for each bit that it sets or clears.
type Write struct {
	Path       logix.Path // from the tag that the client named, in the project's spelling
	Old, New   logix.Value
	Mode       logix.Mode
	Project    string
	ByInstance bool
	Link       int        // numbers the TCP connections from 1
	Triad      wire.Triad // of the CIP connection; zero for an unconnected write
	Time       time.Time
}

// OnWrite sets a function that sees each Write; nil removes it. It is called
// under the controller's lock, and must not call the controller's methods.
func (c *Controller) OnWrite(observe func(Write)) { c.locked(func() { c.onWrite = observe }) }

// part is an atomic part of a tag.
type part struct {
	field
	path logix.Path
}

// observe runs change, and tells OnWrite of the parts that it wrote.
func (c *Controller) observe(x *call, t *target, parts []part, change func()) {
	writes := make([]Write, len(parts))
	for i := range parts {
		writes[i] = Write{
			Path: parts[i].path, Old: c.project.load(&parts[i].field),
			Mode: c.device.mode, Project: c.project.name, ByInstance: t.byInstance,
			Link: x.linkNumber, Triad: x.triad, Time: time.Now(),
		}
	}
	change()
	for i, write := range writes {
		write.New = c.project.load(&parts[i].field)
		c.onWrite(write)
	}
}

// partsWithin returns the parts of a target that start in a range of its bytes.
func (t *target) partsWithin(from, to int) []part {
	start := t.start()
	return appendParts(nil, part{t.field, t.path}, start+from, start+to)
}

func appendParts(parts []part, whole part, from, to int) []part {
	switch {
	case whole.offset >= to || whole.offset+whole.size() <= from:
	case len(whole.dims) > 0:
		first, end := max(from-whole.offset, 0), min(to-whole.offset, whole.size())
		if size := whole.elementSize(); whole.isBoolArray() {
			first, end = 8*first, 8*end
		} else {
			first, end = first/size, (end+size-1)/size
		}
		for i := first; i < end; i++ {
			parts = appendParts(parts, whole.elementPart(i), from, to)
		}
	case whole.template != nil:
		for i := range whole.template.members {
			if member := &whole.template.members[i]; !member.hidden {
				path := whole.path
				path.Segments = append(slices.Clip(path.Segments), logix.Segment{Name: member.name})
				parts = appendParts(parts, part{whole.member(member), path}, from, to)
			}
		}
	case whole.offset >= from:
		parts = append(parts, whole)
	}
	return parts
}

// bitParts returns the bits of a target's first element that are set in mask.
func (t *target) bitParts(mask uint64) []part {
	whole := part{t.field, t.path}
	if len(t.dims) > 0 && !t.isBoolArray() {
		whole = whole.elementPart(t.first)
	}
	var parts []part
	for bit := range 8 * t.elementSize() {
		switch {
		case mask>>bit&1 == 0:
		case t.isBoolArray():
			parts = append(parts, whole.elementPart(t.first*wire.WordBits+bit))
		case t.atomic == logix.BOOL:
			if bit == 0 {
				parts = append(parts, whole)
			}
		default:
			path := whole.path
			path.Bit, path.HasBit = bit, true
			parts = append(parts, part{whole.bitAt(bit), path})
		}
	}
	return parts
}

func (p part) elementPart(element int) part {
	path := p.path
	path.Segments = slices.Clone(path.Segments)
	path.Segments[len(path.Segments)-1].Index = catalog.Subscripts(element, p.dims)
	return part{p.element(element), path}
}
