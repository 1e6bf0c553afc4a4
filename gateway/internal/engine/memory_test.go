package engine

import (
	"fmt"
	"maps"
	"slices"
	"testing"
)

// DescribeMemory lets a transcript see what is kept, which no request shows.
func DescribeMemory(e *Engine) string {
	text := fmt.Sprint("names ", slices.Sorted(maps.Keys(e.byName)))
	for _, c := range e.controllers {
		text += fmt.Sprintf("; %s has %d scans and remembers %v", c.Config.Name, len(c.Scans), slices.Sorted(maps.Keys(c.tags)))
	}
	return text
}

func TestOnlyABurstOfNoticesGivesUpItsRoom(t *testing.T) {
	for count, kept := range map[int]bool{10: true, 10_000: false} {
		c := &Controller{e: New(Options{})}
		for range count {
			c.tell(Notice{})
		}
		if _, notices := c.e.News(); len(notices) != count || (cap(c.e.notices) > 0) != kept {
			t.Errorf("%d of %d notices are told, and room for %d is kept", len(notices), count, cap(c.e.notices))
		}
	}
}
