package doctor

import (
	"context"
	"fmt"
	"slices"

	"cptgw/internal/base/text"
	"cptgw/internal/base/wire"
	"cptgw/logix"
)

const (
	samplesOfAKind = 500
	maxNesting     = 32
)

// sample holds paths to compare the two ways of reading with: whole tags, array elements and structure
// members, since each has its own shortcut.
type sample struct{ whole, elements, members []logix.Path }

func (s *sample) all() []logix.Path { return slices.Concat(s.whole, s.elements, s.members) }

// add takes an atomic tag or member, or some elements of an atomic array.
func (s *sample) add(tag logix.Tag) {
	kind, paths := &s.whole, []logix.Path{tag.Path}
	if len(tag.Path.Segments) > 1 {
		kind = &s.members
	}
	if len(tag.Dims) > 0 {
		kind, paths = &s.elements, someElements(tag)
	}
	if len(*kind) < samplesOfAKind {
		*kind = append(*kind, paths...)
	}
}

// someElements returns a run at the start of an array, one around the second
// word of a BOOL array, and the very last element.
func someElements(array logix.Tag) (paths []logix.Path) {
	last := lastIndex(array)
	for _, i := range []int{0, 1, 2, wire.WordBits - 1, wire.WordBits, wire.WordBits + 1} {
		if i < last[len(last)-1] {
			paths = append(paths, element(array, append(make([]int, len(last)-1), i)))
		}
	}
	return append(paths, element(array, last))
}

func lastIndex(array logix.Tag) []int {
	last := make([]int, len(array.Dims))
	for i, size := range array.Dims {
		last[i] = size - 1
	}
	return last
}

func element(array logix.Tag, index []int) logix.Path {
	path := array.Path
	path.Segments = slices.Clone(path.Segments)
	path.Segments[len(path.Segments)-1].Index = index
	return path
}

func (e *examination) tagList(ctx context.Context) verdict {
	offered := e.client.Abilities()
	if !offered.TagList {
		return Warning.because("check each name in the configuration with cptgw check")
	}
	var err error
	if e.tags, err = e.client.List(ctx); err != nil {
		return Failed.because("%v", err)
	}
	inPrograms := 0
	for _, tag := range e.tags {
		if tag.Path.Program != "" {
			inPrograms++
		}
	}
	v := e.aliases(ctx)
	v.detail = fmt.Sprintf("%s, %d of them in programs; %s", text.Count(len(e.tags), "tag"), inPrograms, v.detail)
	switch {
	case len(e.tags) == 0:
		return Warning.because("the controller lists no tag; download a project, and check that External Access is not None")
	case !offered.ExternalAccess && v.Outcome != Failed:
		return Warning.because("%s; this firmware does not tell External Access, so a Dest that cannot be written shows only at its first write", v.detail)
	}
	return v
}

// templates reads the description of every data type that a tag uses, and collects the sample as it goes.
func (e *examination) templates(ctx context.Context) verdict {
	if len(e.tags) == 0 {
		return Skipped.because("there is no list of tags to take the data types from")
	}
	w := typeWalk{examination: e, seen: map[string]bool{}}
	for _, tag := range e.tags {
		w.visit(ctx, tag, 0)
	}
	if len(w.faults) > 0 {
		return Failed.because("%d of %s cannot be used: %s; other tags are not affected, so copy what you need from these to a DINT or REAL in the controller",
			len(w.faults), text.Count(len(w.seen), "data type"), firstFew(w.faults))
	}
	return OK.because("%s with %s", text.Count(len(w.seen), "data type"), text.Count(w.members, "member"))
}

type typeWalk struct {
	*examination
	seen    map[string]bool // by the name of the type
	members int
	faults  []string
}

func (w *typeWalk) visit(ctx context.Context, tag logix.Tag, depth int) {
	if tag.Type != 0 {
		if tag.Access != logix.NoAccess {
			w.sample.add(tag)
		}
		return
	}
	if w.seen[tag.Struct] || depth > maxNesting || w.stage < loaded {
		return
	}
	w.seen[tag.Struct] = true
	path := tag.Path
	if len(tag.Dims) > 0 { // the last element, where a wrong size shows most
		path = element(tag, lastIndex(tag))
	}
	members, err := w.client.Members(ctx, path)
	if err != nil {
		w.faults = append(w.faults, fmt.Sprintf("%s: %v", tag.Struct, err))
		w.reconnectIfLost(ctx)
	}
	w.members += len(members)
	for _, member := range members {
		w.visit(ctx, member, depth+1)
	}
}
