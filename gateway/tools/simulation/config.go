package simulation

import (
	"slices"
	"strings"
	"time"
)

// form is the shape of an expression of the operands a, b and c.
type form uint8

const (
	mix           form = iota // (a + b + offset) MOD modulus
	plus                      // a + b, or else a + offset
	copied                    // a, or else offset
	minus                     // a - b
	plusIncrement             // a + (b - c) * 2
	average                   // (a + b) / 2
	scaled                    // a * 1000 / 1000
	multiplied                // a * factor, over time
)

// rung is a mapping.
type rung struct {
	id, controller int
	period, maxGap time.Duration
	dest, enable   operand
	operands       [3]operand
	form           form
	offset         int
	min, max, band int // 0 for none
	onBad          int
	valid          tag

	idiom   int // the id of its idiom's first rung; 0 for none
	meaning meaning
	overTime
	closes   tag  // it stands for the previous tag of the rung with this Dest, and is not in the file
	isUnread bool // its Dest is a name that no rung reads

	divides                                            bool // by the tag Divisor
	hasOnBad, rising, inShadow, skipsGaps              bool
	writesFaults, writesOverflows, ignoresInputsFaults bool
}

func (r *rung) writes() bool { return r.dest.tag != noTag && !r.inShadow && !r.isUnread }

func (r *rung) sources() [4]operand {
	return [...]operand{r.enable, r.operands[0], r.operands[1], r.operands[2]}
}

func (r *rung) uses(controller int) bool {
	sources := r.sources()
	return r.controller == controller ||
		slices.ContainsFunc(sources[:], func(o operand) bool { return o.tag != noTag && o.controller == controller })
}

// settings are those of one controller. A change to them ends its connection.
type settings struct {
	timeout                     time.Duration
	renamed                     int
	heartbeat, project, dropped bool
}

// config is a configuration file. A reload makes a changed copy.
type config struct {
	controllers []settings
	rungs       []rung
	renamed     int // how often the mappings were
	lastID      int
	edition     int // counts the edits in a pair

	hasOverTime bool // and $Name
	season      season
	lasts       time.Duration // about how long its case does

	inProgram bool // every mapping has the key program
	usesAlias bool // for operands; a Dest is spelled by its base
}

func (c *config) clone() *config {
	copied := *c
	copied.controllers, copied.rungs = slices.Clone(c.controllers), slices.Clone(c.rungs)
	return &copied
}

// listed leaves out the rungs that use a dropped controller, each with all of its idiom.
func (c *config) listed() []rung {
	rungs := slices.Clone(c.rungs)
	for i, s := range c.controllers {
		for _, r := range c.rungs {
			if s.dropped && r.uses(i) {
				rungs = slices.DeleteFunc(rungs, r.goesWith)
			}
		}
	}
	for i := range rungs {
		if r := &rungs[i]; r.isOverTime() && r.signal.controller != r.controller {
			r.spelling = c.controllers[r.signal.controller].renamed
		}
	}
	if c.hasOverTime {
		return withNamesBound(rungs)
	}
	return rungs
}

// goesWith reports whether two rungs are one, or of one idiom.
func (r *rung) goesWith(other rung) bool {
	return r.id == other.id || r.idiom != 0 && r.idiom == other.idiom
}

func controllerName(controller int) string { return string(rune('a' + controller)) }

func (c *config) nameOf(controller int) string {
	return controllerName(controller) + strings.Repeat("x", c.controllers[controller].renamed)
}
