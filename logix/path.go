package logix

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

const (
	maxNameLength = 40 // 1756-PM004, tag names
	maxDimensions = 3
	maxBit        = 63
	programPrefix = "Program:"
)

// Path names a tag or a part of one, such as Program:Filler.Tank[2].Level.
// Every subscript is a number. Paths share their slices: treat them as read-only.
type Path struct {
	Program  string    // empty for a controller tag
	Segments []Segment // the tag, then its members
	Bit      int       // the bit of an integer, if HasBit
	HasBit   bool
}

// Segment is one name of a Path with its subscripts, if any.
type Segment struct {
	Name  string
	Index []int
}

// String returns the path as Studio 5000 and HMIs write it.
func (p Path) String() string {
	text := make([]byte, 0, 64)
	if p.Program != "" {
		text = append(append(append(text, programPrefix...), p.Program...), '.')
	}
	for i, segment := range p.Segments {
		if i > 0 {
			text = append(text, '.')
		}
		text = append(text, segment.Name...)
		separator := byte('[')
		for _, index := range segment.Index {
			text = strconv.AppendInt(append(text, separator), int64(index), 10)
			separator = ','
		}
		if len(segment.Index) > 0 {
			text = append(text, ']')
		}
	}
	if p.HasBit {
		text = strconv.AppendInt(append(text, '.'), int64(p.Bit), 10)
	}
	return string(text)
}

// Key returns a text that is equal for equal paths. Logix ignores letter case.
func (p Path) Key() string { return strings.ToLower(p.String()) }

// WithoutBit returns the path of the integer that holds the bit p.
func (p Path) WithoutBit() Path {
	p.Bit, p.HasBit = 0, false
	return p
}

// Subscripts returns every subscript of the path, from left to right.
func (p Path) Subscripts() []int {
	var all []int
	for _, segment := range p.Segments {
		all = append(all, segment.Index...)
	}
	return all
}

// WithSubscripts returns a copy of p with its subscripts replaced from left to right.
func (p Path) WithSubscripts(subscripts []int) Path {
	p.Segments = slices.Clone(p.Segments)
	for i := range p.Segments {
		index := slices.Clone(p.Segments[i].Index)
		subscripts = subscripts[copy(index, subscripts):]
		p.Segments[i].Index = index
	}
	return p
}

// CheckName reports why Logix would refuse the name of a tag, member or program.
func CheckName(name string) error {
	switch property := strings.ToLower(name); {
	case property == "@alarms" || property == "@alarmset":
		return fmt.Errorf("%s belongs to a tag-based alarm, which is not supported; have the ladder copy the value to a tag, and use that", name)
	case strings.HasPrefix(name, "@"):
		return fmt.Errorf("%q is not a name; for an extended property such as @Max, have the ladder copy the value to a tag, and use that", name)
	}
	for _, r := range name {
		if r > 0x7F || !isNameByte(byte(r)) {
			return fmt.Errorf("name %q holds %q; Logix names have only letters, digits and underscores", name, r)
		}
	}
	switch {
	case name == "":
		return errors.New("a name is missing")
	case isDigit(name[0]):
		return fmt.Errorf("name %q starts with a digit; Logix names start with a letter or an underscore", name)
	case len(name) > maxNameLength:
		return fmt.Errorf("name %q has %d characters; Logix allows %d", name, len(name), maxNameLength)
	case strings.Contains(name, "__"):
		return fmt.Errorf("name %q has two underscores in a row, which Logix does not allow", name)
	case strings.HasSuffix(name, "_"):
		return fmt.Errorf("name %q ends with an underscore, which Logix does not allow", name)
	}
	return nil
}

func isDigit(c byte) bool { return '0' <= c && c <= '9' }

func isNameByte(c byte) bool { return c == '_' || isDigit(c) || 'a' <= c|0x20 && c|0x20 <= 'z' }
