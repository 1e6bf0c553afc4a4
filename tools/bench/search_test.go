package bench

import (
	"slices"
	"testing"
)

// search finds how many mappings fit, in few trials, since each takes seconds.
type search struct {
	sizes []int // those with two significant digits
	try   func(mappings int) outcome
	tried map[int]outcome
}

func newSearch(ceiling int, try func(mappings int) outcome) search {
	s := search{try: try, tried: map[int]outcome{}}
	for size, step := 0, 1; size <= ceiling; size += step {
		if s.sizes = append(s.sizes, size); size == 100*step {
			step *= 10
		}
	}
	return s
}

// most returns the largest size that keeps its period within a busy share. It assumes that all below it do.
func (s search) most(share float64) int {
	fits, fails := 0, len(s.sizes)
	for guess := 1000; fits+1 < fails; {
		at, _ := slices.BinarySearch(s.sizes, guess)
		if at = max(min(at, len(s.sizes)-1), fits+1); at >= fails {
			at = max((fits+fails)/2, fails-4) // the answer is likely to be close below
		}
		o, isKnown := s.tried[at]
		if !isKnown {
			o = s.try(s.sizes[at])
			s.tried[at] = o
		}
		if o.IsKept && o.Busy <= share {
			fits = at
		} else {
			fails = at
		}
		guess = int(float64(s.sizes[at]) * share / o.Busy) // the cost is nearly in proportion
	}
	return s.sizes[fits]
}

func TestSearchFindsTheLargestSizeThatFits(t *testing.T) {
	for _, c := range []struct {
		name             string
		full, kept, want int // full is the size that would take all of the controller's time
	}{
		{"by the share", 7_000, 7_000, 3_500},
		{"by the period", 7_000, 2_345, 2_300},
		{"below the first guess", 555, 555, 270},
		{"nothing", 555, 0, 0},
		{"the ceiling", 900_000, 900_000, 50_000},
	} {
		s := newSearch(50_000, func(mappings int) outcome {
			return outcome{Busy: float64(mappings) / float64(c.full), IsKept: mappings <= c.kept}
		})
		if got := s.most(0.5); got != c.want {
			t.Errorf("%s: found %d, want %d", c.name, got, c.want)
		}
	}
}
