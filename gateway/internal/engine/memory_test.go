package engine

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"cptgw/mapping"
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

// All scans wait for a swap, so it searches only among the mappings between the first change and the last.
func TestUnchangedEndsOfAFileCostASwapNoAllocation(t *testing.T) {
	jobOf := func(ends int, middle string) *Job {
		text := "controllers: [{name: a, address: 192.0.2.1}]\nmappings:\n"
		for i, expression := range slices.Concat(slices.Repeat([]string{"Src"}, ends), strings.Fields(middle), slices.Repeat([]string{"Src"}, ends)) {
			text += fmt.Sprintf("  - {dest: %s%d, expression: %[1]s}\n", expression, i)
		}
		config, err := mapping.Parse("test.yaml", strings.NewReader(text))
		if err != nil {
			t.Fatal(err)
		}
		return &Job{Controller: config.Controllers[0], Tasks: []*Task{{Mappings: config.Mappings}}}
	}
	allocations := func(ends int, middle string) float64 {
		before, after := jobOf(ends, "Old"), jobOf(ends, middle)
		c := New(Options{}).Open(before.Controller, 0)
		c.Configure(before)
		return testing.AllocsPerRun(10, func() { c.recordsFor(after) })
	}
	for _, middle := range []string{"Old", "New"} {
		if few, many := allocations(1, middle), allocations(20, middle); many > few {
			t.Errorf("with %s in the middle: %v allocations for 3 mappings, and %v for 41", middle, few, many)
		}
	}
}
