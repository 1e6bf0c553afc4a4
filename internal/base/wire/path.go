package wire

import (
	"fmt"
	"math"

	"cptgw/logix"
)

// ProgramPrefix starts the symbol of a program, as in Program:Main.
const ProgramPrefix = "Program:"

// SegmentKind is the first byte of a path segment, without its width.
type SegmentKind uint8

// The segments of a request path (1756-PM020, page 16).
const (
	ClassSegment     SegmentKind = 0x20
	InstanceSegment  SegmentKind = 0x24
	ElementSegment   SegmentKind = 0x28
	AttributeSegment SegmentKind = 0x30
	NameSegment      SegmentKind = 0x91
)

const (
	width16, width32 = 1, 2 // the low bits of a logical segment
	widthMask        = 3

	portMask        = 0x0F
	extendedPort    = 0x0F // a 16-bit port number follows
	extendedLink    = 0x10 // the link is text with a length
	segmentTypeMask = 0xE0 // zero for a port segment
)

// Segment is one step of a request path.
type Segment struct {
	Kind   SegmentKind
	Number uint32
	Name   []byte // for NameSegment
}

// AppendLogical appends a numbered segment in its shortest form.
func AppendLogical(buf []byte, kind SegmentKind, n uint32) []byte {
	if n <= math.MaxUint8 {
		return append(buf, byte(kind), byte(n))
	}
	return appendWideLogical(buf, kind, n)
}

func appendWideLogical(buf []byte, kind SegmentKind, n uint32) []byte {
	if n <= math.MaxUint16 {
		return AppendUint16(append(buf, byte(kind)|width16, 0), uint16(n))
	}
	return AppendUint32(append(buf, byte(kind)|width32, 0), n)
}

// AppendObject appends the path of an object in its shortest form.
func AppendObject(buf []byte, class Class, instance uint32) []byte {
	return AppendLogical(AppendLogical(buf, ClassSegment, uint32(class)), InstanceSegment, instance)
}

// appendLogixObject appends the path of an object with an instance of 16 bits
// or more, the only form that 1756-PM020 shows for the Logix classes.
func appendLogixObject(buf []byte, class Class, instance uint32) []byte {
	return appendWideLogical(AppendLogical(buf, ClassSegment, uint32(class)), InstanceSegment, instance)
}

// appendName appends a name of at most 255 bytes.
func appendName(buf []byte, name string) []byte {
	return appendPadded(append(buf, byte(NameSegment), byte(len(name))), name)
}

// appendProgram appends the segment that leads into a program's scope, or
// nothing for the empty name.
func appendProgram(buf []byte, program string) []byte {
	if program == "" {
		return buf
	}
	buf = append(append(buf, byte(NameSegment), byte(len(ProgramPrefix)+len(program))), ProgramPrefix...)
	return appendPadded(buf, program) // the prefix has an even length
}

// AppendTagPath appends a path without its bit number. A symbol instance other
// than 0 takes the place of the tag's name. Subscripts are sent as they are:
// the caller turns the index of a BOOL array into that of a word.
func AppendTagPath(buf []byte, path logix.Path, instance uint32) []byte {
	buf = appendProgram(buf, path.Program)
	for i, segment := range path.Segments {
		if i == 0 && instance != 0 {
			buf = appendLogixObject(buf, ClassSymbol, instance)
		} else {
			buf = appendName(buf, segment.Name)
		}
		for _, index := range segment.Index {
			buf = AppendLogical(buf, ElementSegment, uint32(index))
		}
	}
	return buf
}

// ParseSegments appends the segments of a request path to buf.
func ParseSegments(buf []Segment, path []byte) ([]Segment, error) {
	r := NewReader(path)
	for r.Len() > 0 {
		first := r.Uint8()
		segment := Segment{Kind: SegmentKind(first &^ widthMask)}
		switch {
		case SegmentKind(first) == NameSegment:
			segment = Segment{Kind: NameSegment, Name: r.padded(int(r.Uint8()))}
		case !segment.Kind.isLogical() || first&widthMask > width32:
			return buf, fmt.Errorf("path segment 0x%02X is not known", first)
		case first&widthMask == width16:
			r.Uint8()
			segment.Number = uint32(r.Uint16())
		case first&widthMask == width32:
			r.Uint8()
			segment.Number = r.Uint32()
		default:
			segment.Number = uint32(r.Uint8())
		}
		buf = append(buf, segment)
	}
	return buf, r.Err()
}

func (k SegmentKind) isLogical() bool {
	return k == ClassSegment || k == InstanceSegment || k == ElementSegment || k == AttributeSegment
}

// padded consumes n bytes, and a pad if n is odd.
func (r *Reader) padded(n int) []byte {
	field := r.Bytes(n)
	r.Bytes(n % 2)
	return field
}

// AppendRoute appends a port segment for each hop.
func AppendRoute(buf []byte, route logix.Route) []byte {
	for _, hop := range route {
		first := byte(min(hop.Port, extendedPort))
		if hop.Address == "" {
			buf = append(buf, first)
		} else {
			buf = append(buf, first|extendedLink, byte(len(hop.Address)))
		}
		if first == extendedPort {
			buf = AppendUint16(buf, hop.Port)
		}
		if hop.Address == "" {
			buf = append(buf, hop.Link)
		} else {
			buf = appendPadded(buf, hop.Address)
		}
	}
	return buf
}

// ParseRoute decodes the port segments at the front of a path, and returns what follows them.
func ParseRoute(path []byte) (route logix.Route, rest []byte, err error) {
	r := NewReader(path)
	for r.Len() > 0 && r.data[0]&segmentTypeMask == 0 {
		first, length := r.Uint8(), 0
		if first&extendedLink != 0 {
			length = int(r.Uint8())
		}
		hop := logix.Hop{Port: uint16(first & portMask)}
		if hop.Port == extendedPort {
			hop.Port = r.Uint16()
		}
		if first&extendedLink != 0 {
			hop.Address = string(r.padded(length))
		} else {
			hop.Link = r.Uint8()
		}
		route = append(route, hop)
	}
	rest = r.Rest()
	return route, rest, r.Err()
}
