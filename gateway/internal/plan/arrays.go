package plan

import (
	"slices"

	"cptgw/expr"
	"cptgw/logix"
)

// Array is a tag with computed subscripts.
type Array struct {
	ID       int32     // its number within its scan
	Tag      logix.Tag // with 0 for each computed subscript
	computed []int     // which of its subscripts are computed

	base logix.Path // Tag.Path, unless that starts with an alias
}

// Element returns the element with these subscripts, and that element's path from the base tag.
func (a *Array) Element(subscripts []int) (element logix.Tag, base logix.Path) {
	element = a.Tag
	element.Path = element.Path.WithSubscripts(subscripts)
	return element, withLastSubscripts(a.base, subscripts)
}

// withLastSubscripts replaces the last subscripts of a path. The base of an alias may have further subscripts in front,
// which stay.
func withLastSubscripts(base logix.Path, subscripts []int) logix.Path {
	all := base.Subscripts()
	copy(all[max(0, len(all)-len(subscripts)):], subscripts)
	return base.WithSubscripts(all)
}

func computedSubscripts(operand expr.Operand) (computed []int) {
	for i := range operand.Path.Subscripts() {
		if operand.Computed(i) {
			computed = append(computed, i)
		}
	}
	return computed
}

// shapeOf returns a path's shape: a key that is the same for all elements of an array. It is empty for a path with no
// subscripts.
func shapeOf(path logix.Path) string {
	count := len(path.Subscripts())
	if count == 0 {
		return ""
	}
	return path.WithoutBit().WithSubscripts(make([]int, count)).Key()
}

// Arrays knows the arrays that mappings write through computed subscripts. It keeps elements apart if they differ in a
// subscript that no mapping computes. For example, Grid[I,0] can never be Grid[2,1].
type Arrays struct {
	computed map[string][]int // by shape, the subscripts that some Dest computes
	written  map[string]bool  // by key
}

func (a *Arrays) add(dests []*Array) {
	if len(dests) == 0 {
		return
	}
	a.computed, a.written = map[string][]int{}, map[string]bool{}
	for _, dest := range dests {
		shape, shift := shapeOf(dest.base), len(dest.base.Subscripts())-len(dest.Tag.Path.Subscripts())
		for _, i := range dest.computed {
			i += shift
			if i >= 0 && !slices.Contains(a.computed[shape], i) {
				a.computed[shape] = append(a.computed[shape], i)
			}
		}
	}
	for _, dest := range dests {
		a.written[a.keyOf(dest.base)] = true
	}
}

func (a *Arrays) keyOf(base logix.Path) string {
	subscripts := base.Subscripts()
	for _, i := range a.computed[shapeOf(base)] {
		subscripts[i] = 0
	}
	return base.WithoutBit().WithSubscripts(subscripts).Key()
}

// Of returns the key of the array in which a Dest with computed subscripts may select this tag. It returns "" if no such
// Dest can.
func (a *Arrays) Of(base logix.Path) string {
	if a.computed[shapeOf(base)] == nil {
		return ""
	}
	if key := a.keyOf(base); a.written[key] {
		return key
	}
	return ""
}

// OfDest is Of for a Dest with computed subscripts.
func (a *Arrays) OfDest(dest *Array) string { return a.keyOf(dest.base) }
