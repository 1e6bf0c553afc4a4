package catalog

import (
	"fmt"
	"slices"
	"strings"

	"cptgw/logix"
)

// Resolved is what a path names, and the way there.
type Resolved struct {
	logix.Tag
	Root  *Tag
	Steps []Step // one for each segment of the path
}

// Step is the field that one segment names.
type Step struct {
	Field   *Field
	Element int // counted in storage order; 0 without subscripts
}

// Resolve follows a path in the catalog.
func (c *Catalog) Resolve(path logix.Path, load func(*Struct) error) (Resolved, error) {
	return Resolve(c, path, load)
}

// Resolve follows a path. If load is not nil it is called before the members
// of a structure are used, so that types can be fetched on demand.
// The result spells the path as the project does.
func Resolve(d Directory, path logix.Path, load func(*Struct) error) (Resolved, error) {
	if len(path.Segments) == 0 {
		return Resolved{}, fmt.Errorf("the tag name is empty")
	}
	root := d.Find(path.Program, path.Segments[0].Name)
	if root == nil {
		return Resolved{}, explainMissing(d, path, load)
	}
	found := Resolved{Root: root, Steps: make([]Step, 0, len(path.Segments))}
	found.Path = logix.Path{Program: root.Program, Segments: make([]logix.Segment, 0, len(path.Segments))}
	found.Safety, found.Constant, found.Feed = root.Safety, root.Constant, root.Feed
	field := &root.Field
	for i, segment := range path.Segments {
		var err error
		if i > 0 {
			if field, err = found.member(field.Struct, segment.Name, load); err != nil {
				return Resolved{}, err
			}
		}
		if field.Struct != nil && load != nil {
			_ = load(field.Struct) // for its name; an error matters only once a member is wanted
		}
		if err = found.enter(field, segment.Index); err != nil {
			return Resolved{}, err
		}
	}
	if path.HasBit {
		if err := found.enterBit(path.Bit); err != nil {
			return Resolved{}, err
		}
	}
	if slices.EqualFunc(found.Path.Segments, path.Segments, func(a, b logix.Segment) bool { return a.Name == b.Name }) {
		found.Path.Segments = path.Segments // callers keep both for long, and one copy will do
	}
	return found, nil
}

func (r *Resolved) member(parent *Struct, name string, load func(*Struct) error) (*Field, error) {
	switch {
	case len(r.Dims) > 0:
		return nil, fmt.Errorf("%s is an array, %s; give a subscript before .%s", r.Path, r.TypeName(), name)
	case parent == nil:
		return nil, fmt.Errorf("%s has type %s, which has no member %s; remove .%[3]s", r.Path, r.Type, name)
	case load != nil:
		if err := load(parent); err != nil {
			return nil, fmt.Errorf("the data type of %s could not be read: %w", r.Path, err)
		}
	}
	for i := range parent.Members {
		if member := &parent.Members[i]; !member.Hidden && strings.EqualFold(member.Name, name) {
			return member, nil
		}
	}
	names := func(yield func(string) bool) {
		for _, member := range parent.Members {
			if !member.Hidden && !yield(member.Name) {
				return
			}
		}
	}
	return nil, fmt.Errorf("%s (%s) has no member %s; %s", r.Path, parent.Name, name, adviceOnMember(name, names))
}

func (r *Resolved) enter(field *Field, index []int) error {
	r.Path.Segments = append(r.Path.Segments, logix.Segment{Name: field.Name})
	r.Type, r.Struct, r.Dims, r.Access = field.Atomic, "", field.Dims, max(r.Access, field.Access)
	if field.Struct != nil {
		r.Struct = field.Struct.Name
	}
	step := Step{Field: field}
	if len(index) > 0 {
		if len(field.Dims) == 0 {
			return fmt.Errorf("%s has type %s and is not an array; remove the subscript", r.Path, r.TypeName())
		}
		if len(index) != len(field.Dims) {
			return fmt.Errorf("%s is %s; give one subscript for each dimension, not %d", r.Path, r.TypeName(), len(index))
		}
		for i, size := range field.Dims {
			if index[i] < 0 || index[i] >= size {
				return fmt.Errorf("subscript %d is outside %s, which is %s; use 0 to %d", index[i], r.Path, r.TypeName(), size-1)
			}
			step.Element = step.Element*size + index[i]
		}
		r.Path.Segments[len(r.Path.Segments)-1].Index = index
		r.Dims, r.Bounds = nil, append(r.Bounds, field.Dims...)
	}
	r.Steps = append(r.Steps, step)
	return nil
}

func (r *Resolved) enterBit(bit int) error {
	width := 8 * r.Type.Size()
	switch {
	case len(r.Dims) > 0 || width == 0 || r.Type == logix.BOOL || r.Type.IsFloat():
		return fmt.Errorf("%s has type %s, and only integers have numbered bits; remove .%d", r.Path, r.TypeName(), bit)
	case bit < 0 || bit >= width:
		return fmt.Errorf("%s has type %s, which has no bit %d; use 0 to %d", r.Path, r.Type, bit, width-1)
	}
	r.Path.Bit, r.Path.HasBit, r.Type = bit, true, logix.BOOL
	return nil
}
