package doctor

import (
	"cmp"
	"slices"

	"cptgw/logix"
)

// watched is the values that one tag has had, in each way of reading it.
type watched struct {
	path                logix.Path
	byShortcut, plainly series
}

// agrees reports whether the two ways seem to read the same tag. The value may be changing, so it is
// enough that both saw one same value, or that both saw changes and their ranges overlap.
func (w *watched) agrees() bool {
	a, b := w.byShortcut.values, w.plainly.values
	if slices.ContainsFunc(a, func(v logix.Value) bool { return slices.Contains(b, v) }) {
		return true
	}
	bySize := func(x, y logix.Value) int { return cmp.Compare(x.Float64(), y.Float64()) }
	return len(a) > 1 && len(b) > 1 &&
		bySize(slices.MinFunc(a, bySize), slices.MaxFunc(b, bySize)) <= 0 && bySize(slices.MinFunc(b, bySize), slices.MaxFunc(a, bySize)) <= 0
}

// isSettled reports whether more reads are needless: the two ways agree, or the tag cannot be read even by name.
func (w *watched) isSettled() bool {
	return w.agrees() || len(w.plainly.values) == 0 && w.plainly.err != nil
}

// series holds the different values of a tag, and its last refusal.
type series struct {
	values []logix.Value
	err    error
}

func (s *series) add(reading logix.Reading) {
	if reading.Err != nil {
		s.err = reading.Err
	} else if !slices.Contains(s.values, reading.Value) {
		s.values = append(s.values, reading.Value)
	}
}
