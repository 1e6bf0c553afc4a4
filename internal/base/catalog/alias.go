package catalog

import (
	"slices"

	"cptgw/logix"
)

// Rebase puts base in the place of a path's tag, which is an alias for it.
func Rebase(path, base logix.Path) logix.Path {
	base.Segments = slices.Concat(base.Segments, path.Segments[1:])
	if index := path.Segments[0].Index; index != nil {
		base.Segments[len(base.Segments)-len(path.Segments)].Index = index
	}
	if path.HasBit {
		base.Bit, base.HasBit = path.Bit, true
	}
	return base
}
