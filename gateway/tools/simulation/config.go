package simulation

import (
	"slices"
	"strings"
	"time"
)

// form is the shape of an expression of the operands a, b and c.
type form uint8

const (
	mix           form = iota // (a + b + offset) MOD modulus, which mixes any two tags into a bounded result
	plus                      // a + b, or a + offset if there is no b
	copied                    // a, or offset if there is no a
	minus                     // a - b
	plusIncrement             // a + (b - c) * 2
	average                   // (a + b) / 2
	scaled                    // a * 1000 / 1000
	multiplied                // a * factor, as the input of over_time
)

// rung is a mapping.
type rung struct {
	id, controller     int
	period, maxGap     time.Duration
	dest, enable       operand
	operands           [3]operand
	form               form
	offset             int
	min, max, deadband int // 0 means that the key is not set
	onBad              int
	valid              tag

	idiom   int // the id of the first rung of its idiom; 0 if it belongs to no idiom
	meaning meaning
	overTime
	closes   tag  // if set, the rung is not in the file: it stands for the previous tag of the mapping with this Dest
	isUnread bool // its Dest is a $Name that no rung reads

	divides                                            bool // the expression divides by the tag Divisor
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

// settings are the keys of one controller. A reload that changes them ends the controller's connection.
type settings struct {
	timeout                     time.Duration
	renamed                     int
	heartbeat, project, dropped bool
}

// config is a configuration file. A reload makes a changed copy.
type config struct {
	controllers []settings
	rungs       []rung
	renamed     int // 0 or 1; it is part of the name of every mapping
	lastID      int
	edition     int // counts the edits, so that the gateways of a pair can compare their files

	hasOverTime bool // the file may use over_time and $Name
	season      season
	lasts       time.Duration // roughly how long the case runs

	inProgram bool // every mapping has the key program
	usesAlias bool // operands name one tag by its alias; a Dest always uses the base tag
}

func (c *config) clone() *config {
	copied := *c
	copied.controllers, copied.rungs = slices.Clone(c.controllers), slices.Clone(c.rungs)
	return &copied
}

// listed returns the rungs that are in the file. It leaves out each rung that uses a dropped controller, together with the
// other rungs of its idiom.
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

// goesWith reports whether two rungs are the same rung, or belong to the same idiom.
func (r *rung) goesWith(other rung) bool {
	return r.id == other.id || r.idiom != 0 && r.idiom == other.idiom
}

func controllerName(controller int) string { return string(rune('a' + controller)) }

func (c *config) nameOf(controller int) string {
	return controllerName(controller) + strings.Repeat("x", c.controllers[controller].renamed)
}
