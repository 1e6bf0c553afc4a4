package inspect

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"

	"cptgw/cip"
	"cptgw/internal/base/text"
	"cptgw/logix"
)

// Bounds on what Read makes of a whole array or structure.
const (
	maxValues = 100_000
	maxDepth  = 32
)

var errTooMuch = fmt.Errorf("that is more than %d values, or nested more than %d deep; name an element or a member", maxValues, maxDepth)

// Line is one value, or why there is none, and a line of read --json and write --json. Its text is printable.
type Line struct {
	Tag   string  `json:"tag"`
	Value *string `json:"value,omitempty"` // a STRING may be empty
	Type  string  `json:"type,omitempty"`
	Old   string  `json:"old,omitempty"` // before a write
	Error string  `json:"error,omitempty"`

	IsText bool `json:"-"` // Value is the characters of a STRING
}

// reading gathers the atomic tags behind some paths, and the lines that show them.
type reading struct {
	client *cip.Client
	tags   []logix.Tag
	lines  []Line
	ends   []int // for each line, the index in tags after its last tag

	visited int // counts every element visited, so that a huge array with no readable member ends too
}

// Read reads tags once. An array or a structure gives a line for each value in it, and a STRING one line.
func Read(ctx context.Context, client *cip.Client, paths []logix.Path) ([]Line, error) {
	found, err := client.Lookup(ctx, paths)
	if err != nil {
		return nil, err
	}
	r := reading{client: client}
	for i, lookup := range found {
		if lookup.Err != nil {
			r.refuse(paths[i], lookup.Err)
		} else if err := r.expand(ctx, lookup.Tag, 0); err != nil {
			return nil, err
		}
	}
	readings := make([]logix.Reading, len(r.tags))
	if _, err := client.NewBatch(r.tags).Read(ctx, readings); err != nil {
		return nil, err
	}
	start := 0
	for i, end := range r.ends {
		if line := &r.lines[i]; line.IsText {
			line.takeText(readings[start:end])
		} else if end > start {
			line.take(readings[start])
		}
		start = end
	}
	return r.lines, nil
}

func (l *Line) take(reading logix.Reading) {
	if reading.Err != nil {
		l.Error = text.Printable(reading.Err.Error())
	} else {
		l.Value, l.Type = new(reading.Value.String()), reading.Value.Type().String()
	}
}

// takeText takes LEN, and then each element of DATA.
func (l *Line) takeText(readings []logix.Reading) {
	if i := slices.IndexFunc(readings, func(r logix.Reading) bool { return r.Err != nil }); i >= 0 {
		l.take(readings[i])
		return
	}
	length, data := readings[0].Value.Int64(), readings[1:]
	if length < 0 || length > int64(len(data)) {
		l.Error = fmt.Sprintf("%s.LEN is %d, and the string holds 0 to %d characters; read %[1]s.DATA to see them", l.Tag, length, len(data))
		return
	}
	characters := make([]byte, length)
	for i := range characters {
		characters[i] = byte(data[i].Value.Bits())
	}
	if !utf8.Valid(characters) { // such as a degree sign typed on Windows
		characters, _ = charmap.Windows1252.NewDecoder().Bytes(characters) // this decoder never fails
	}
	l.Value = new(text.Printable(string(characters)))
}

// addLine ends a line, which shows the tags gathered since the one before.
func (r *reading) addLine(path logix.Path, line Line) {
	line.Tag = text.Printable(path.String())
	r.lines, r.ends = append(r.lines, line), append(r.ends, len(r.tags))
}

func (r *reading) refuse(path logix.Path, err error) {
	r.addLine(path, Line{Error: text.Printable(err.Error())})
}

func (r *reading) expand(ctx context.Context, tag logix.Tag, depth int) error {
	r.visited++
	switch {
	case r.visited > maxDepth*maxValues || len(r.tags) >= maxValues || depth > maxDepth:
		return errTooMuch
	case tag.Access == logix.NoAccess && depth > 0:
	case len(tag.Dims) > 0:
		return r.expandArray(ctx, tag, depth)
	case tag.Type == 0:
		return r.expandStructure(ctx, tag, depth)
	case tag.CheckReadable() != nil:
		r.refuse(tag.Path, tag.CheckReadable())
	default:
		r.tags = append(r.tags, tag)
		r.addLine(tag.Path, Line{})
	}
	return nil
}

func (r *reading) expandStructure(ctx context.Context, structure logix.Tag, depth int) error {
	members, err := r.client.Members(ctx, structure.Path)
	if err != nil { // if the connection has failed, the read that follows reports it
		r.refuse(structure.Path, err)
		return ctx.Err()
	}
	first := len(r.lines)
	for _, member := range members {
		if err := r.expand(ctx, member, depth+1); err != nil {
			return err
		}
	}
	if isString(members) { // one line takes the place of those just made
		r.lines, r.ends = r.lines[:first], r.ends[:first]
		r.addLine(structure.Path, Line{Type: text.Printable(structure.TypeName()), IsText: true})
	}
	return nil
}

// isString knows STRING and the user's own string types by their two members.
func isString(members []logix.Tag) bool {
	is := func(member logix.Tag, name string, t logix.Type, dimensions int) bool {
		last := member.Path.Segments[len(member.Path.Segments)-1]
		return strings.EqualFold(last.Name, name) && member.Type == t && len(member.Dims) == dimensions && member.Access != logix.NoAccess
	}
	return len(members) == 2 && is(members[0], "LEN", logix.DINT, 0) && is(members[1], "DATA", logix.SINT, 1)
}

func (r *reading) expandArray(ctx context.Context, array logix.Tag, depth int) error {
	index := make([]int, len(array.Dims))
	for index[0] < array.Dims[0] {
		element := array
		element.Dims, element.Bounds = nil, slices.Concat(array.Bounds, array.Dims)
		element.Path.Segments = slices.Clone(array.Path.Segments)
		element.Path.Segments[len(array.Path.Segments)-1].Index = slices.Clone(index)
		if err := r.expand(ctx, element, depth+1); err != nil {
			return err
		}
		last := len(index) - 1
		for index[last]++; last > 0 && index[last] >= array.Dims[last]; index[last]++ {
			index[last], last = 0, last-1
		}
	}
	return nil
}
