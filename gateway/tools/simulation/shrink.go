package simulation

import (
	"slices"
	"time"
)

// shrink returns a smaller case that fails the same check, together with that case's failure.
func (c *testCase) shrink(broken *brokenPromise) (*testCase, *brokenPromise) {
	try := func(change func(*testCase)) bool {
		smaller := *c
		smaller.config, smaller.history = c.config.clone(), slices.Clone(c.history)
		change(&smaller)
		if smaller.String() == c.String() || len(smaller.config.listed()) == 0 {
			return false
		}
		again := smaller.run(&Report{}, nil)
		if again == nil || again.rule != broken.rule {
			return false
		}
		c, broken = &smaller, again
		return true
	}
	for before := ""; before != c.String(); {
		before = c.String()
		for size := len(c.history); size > 0; size /= 2 {
			for end := len(c.history); end >= size; end-- {
				if try(func(c *testCase) { c.dropEvents(end-size, end, true) }) || try(func(c *testCase) { c.dropEvents(end-size, end, false) }) || size > 1 {
					end -= size - 1
				}
			}
		}
		for _, r := range c.config.rungs {
			try(func(c *testCase) { c.config.rungs = slices.DeleteFunc(c.config.rungs, r.goesWith) })
		}
		for _, simplify := range simplerRungs {
			for i := range c.config.rungs {
				try(func(c *testCase) { c.config.rungs[i].simplify(simplify) })
			}
			for i := range c.history {
				try(func(c *testCase) { c.history[i].rung.simplify(simplify) })
			}
		}
		for i := range c.history {
			try(func(c *testCase) { c.history[i].cue = atOnce })
			try(func(c *testCase) { c.history[i].after = c.history[i].after.Round(time.Second) })
			try(func(c *testCase) { c.history[i].after = min(c.history[i].after, time.Second) })
		}
		try(func(c *testCase) { c.config.inProgram, c.config.usesAlias = false, false })
		for i := range c.config.controllers {
			try(func(c *testCase) { c.config.controllers[i].heartbeat = false })
			try(func(c *testCase) { c.config.controllers[i].project = false })
			try(func(c *testCase) { c.config.controllers[i].dropped = true })
		}
	}
	return c, broken
}

// dropEvents removes some events. With keepTimes, the later events stay at about the same times.
func (c *testCase) dropEvents(from, to int, keepTimes bool) {
	for _, e := range c.history[from:to] {
		if keepTimes && to < len(c.history) {
			c.history[to].after += e.after
		}
	}
	c.history = slices.Delete(c.history, from, to)
}

// simplify changes a rung unless it belongs to an idiom, whose meaning depends on every one of its rungs.
func (r *rung) simplify(change func(*rung)) {
	if r.idiom == 0 {
		change(r)
	}
}

var simplerRungs = []func(*rung){
	func(r *rung) { r.enable, r.rising = operand{}, false },
	func(r *rung) { r.operands[1] = operand{} },
	func(r *rung) { r.operands = [3]operand{r.operands[1]} },
	func(r *rung) { r.min, r.max = 0, 0 },
	func(r *rung) { r.deadband = 0 },
	func(r *rung) { r.hasOnBad = false },
	func(r *rung) { r.valid = noTag },
	func(r *rung) { r.divides = false },
	func(r *rung) { r.writesFaults = false },
	func(r *rung) { r.inShadow = false },
}
