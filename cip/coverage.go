package cip

import (
	"cmp"
	"math"
	"slices"
)

// coverage is the set of instance ids for which a scope's tag list has been read. Pages are normally
// read in order from the start. After an online edit, some are read out of order.
type coverage struct {
	next  uint32          // every instance below next has been read
	done  bool            // the whole list has been read
	ahead []instanceRange // the ranges read beyond next, sorted by their first instance
}

type instanceRange struct{ first, last uint32 }

func (c *coverage) cover(first, last uint32) {
	at, _ := slices.BinarySearchFunc(c.ahead, first, func(s instanceRange, first uint32) int { return cmp.Compare(s.first, first) })
	c.ahead = slices.Insert(c.ahead, at, instanceRange{first, last})
	for ; len(c.ahead) > 0 && c.ahead[0].first <= c.next; c.ahead = c.ahead[1:] {
		if end := c.ahead[0].last; end == math.MaxUint32 {
			c.done = true
		} else {
			c.next = max(c.next, end+1)
		}
	}
}

func (c *coverage) covers(instance uint32) bool {
	return c.done || instance < c.next || slices.ContainsFunc(c.ahead, func(s instanceRange) bool { return s.first <= instance && instance <= s.last })
}
