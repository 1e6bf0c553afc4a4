package simulation

import (
	"math/rand/v2"
	"slices"
	"time"

	"cptgw/mapping"
)

// dice makes the choices of one seed.
type dice struct{ *rand.Rand }

func newDice(seed uint64) dice { return dice{rand.New(rand.NewPCG(seed, 0))} }

func (d dice) chance(percent int) bool { return d.IntN(100) < percent }

func (d dice) upTo(most time.Duration) time.Duration {
	return time.Duration(d.Int64N(int64(most/time.Millisecond)+1)) * time.Millisecond
}

func pick[T any](d dice, from ...T) T { return from[d.IntN(len(from))] }

// period returns a scan period. It is seldom short, since a short period costs many cycles for each fault.
func (d dice) period() time.Duration {
	const ms = time.Millisecond
	if d.chance(3) {
		return pick(d, 10*ms, 50*ms, 100*ms, 100*ms)
	}
	return pick(d, 250*ms, 500*ms, 700*ms, time.Second, time.Second, time.Second, 2*time.Second, 5*time.Second, time.Minute, time.Hour, time.Hour)
}

// periodIn returns a period, which is often that of a mapping in the configuration.
func (d dice) periodIn(c *config) time.Duration {
	if len(c.rungs) > 0 && d.chance(60) {
		return pick(d, c.rungs...).period
	}
	return d.period()
}

func (d dice) timeout() time.Duration {
	return pick(d, 500*time.Millisecond, time.Second, 2*time.Second)
}

// config makes a configuration, for a case that lasts about the given time.
func (d dice) config(controllers int, seed uint64, lasts time.Duration) *config {
	// An alias would hide a loop through several controllers from the gateway, so only a lone controller gets one.
	c := &config{inProgram: d.chance(40), usesAlias: controllers == 1 && d.chance(50)}
	for range controllers {
		c.controllers = append(c.controllers, settings{timeout: d.timeout(), heartbeat: d.chance(75), project: d.chance(60)})
	}
	if seed >= FirstSeedOverTime {
		c.hasOverTime, c.season, c.lasts = true, season(d.IntN(int(seasonCount))), lasts
		c.insert(d, d.idiom(c)...)
	}
	for range pick(d, 0, 1, 2, 3) {
		c.insert(d, d.idiom(c)...)
	}
	for count := pick(d, 1, 3, 4+controllers, 6+controllers); len(c.rungs) < count; {
		c.insert(d, d.rung(c))
	}
	return c
}

// insert puts rungs at random places in the file, and keeps their order.
func (c *config) insert(d dice, rungs ...rung) {
	at := 0
	for _, r := range rungs {
		at += d.IntN(len(c.rungs) + 1 - at)
		c.rungs, c.lastID = slices.Insert(c.rungs, at, r), max(c.lastID, r.id)
		at++
	}
}

// rung makes a mapping that fits into the configuration, and that often reads or shares the Dests of its other mappings.
func (d dice) rung(c *config) rung {
	c.lastID++
	r := rung{id: c.lastID, controller: d.IntN(len(c.controllers)), period: d.periodIn(c), maxGap: mapping.DefaultMaxGap, offset: 1 + d.IntN(999)}
	if d.chance(93) {
		r.dest = d.writable(r.controller)
	}
	if name := c.freeName(r.controller); c.hasOverTime && name.tag != noTag && d.chance(35) {
		r.dest = name
	}
	for _, other := range c.rungs {
		if other.sharesDestWith(&r) {
			r.period = other.period
		}
	}
	r.operands[0] = d.source(c, &r)
	if d.chance(60) {
		r.operands[1] = d.source(c, &r)
	}
	switch n := d.IntN(100); {
	case n < 15:
		r.enable, r.rising = operand{r.controller, pick(d, switch0, switch1), false}, true
	case n < 30:
		r.enable = operand{r.controller, pick(d, switch0, switch1), false}
	case n < 37:
		r.enable = d.source(c, &r)
	}
	d.policy(c, &r)
	return r
}

// sharesDestWith reports whether two rungs write the same tag. The array counts as one tag, since all of its writers must
// have the same period.
func (r *rung) sharesDestWith(other *rung) bool {
	return r.controller == other.controller && r.dest.tag != noTag &&
		(r.dest.tag == other.dest.tag || r.dest.tag.isElement() && other.dest.tag.isElement())
}

func (d dice) writable(controller int) operand {
	switch n := d.IntN(100); {
	case n < 12:
		return operand{controller, element0, true}
	case n < 22:
		return operand{controller, element0 + tag(d.IntN(elementCount)), false}
	}
	return operand{controller, dest0 + tag(d.IntN(destCount)), false}
}

func (d dice) source(c *config, r *rung) operand {
	if c.hasOverTime && d.chance(30) {
		if name := d.nameFor(c, r); name.tag != noTag {
			return name
		}
	}
	controller := r.controller
	if d.chance(25) {
		controller = d.IntN(len(c.controllers))
	}
	switch n := d.IntN(100); {
	case n < 12 && r.dest.tag != noTag && !r.dest.tag.isName():
		return r.dest
	case n < 45 && len(c.rungs) > 0:
		if other := pick(d, c.rungs...); other.dest.tag != noTag && r.mayRead(other.dest) {
			return other.dest
		}
	case n < 62:
		return d.writable(controller)
	}
	return operand{controller, pick(d, flow, flow, level, level, level, input), false}
}

// policy chooses the keys that do not change which mapping reads which: limits, deadband, on_bad, valid and mode.
func (d dice) policy(c *config, r *rung) {
	r.divides, r.writesFaults, r.ignoresInputsFaults = d.chance(20), d.chance(25), d.chance(15)
	r.min = 0
	r.max = 0
	r.deadband = 0
	r.onBad = 0
	r.hasOnBad = false
	r.valid = noTag
	r.inShadow = false
	if d.chance(15) {
		r.max = 8000
	}
	if r.dest.tag == noTag || r.dest.tag.isName() {
		r.writesFaults = false
		return
	}
	r.inShadow = d.chance(7)
	if d.chance(15) {
		r.deadband = pick(d, 100, 3000)
	}
	if !r.rising && d.chance(40) {
		r.hasOnBad, r.onBad = true, pick(d, alarm, alarm, alarm, 0)
	} else if d.chance(10) {
		r.min = 1500
	}
	if valid := valid0 + tag(d.IntN(validCount)); d.chance(75) {
		r.valid = valid
	}
	for _, other := range c.rungs {
		if other.id != r.id && other.controller == r.controller && other.dest == r.dest && other.valid != noTag && d.chance(40) {
			r.valid = other.valid
		}
	}
	for _, other := range c.rungs {
		if other.id != r.id && r.takesValidOf(&other) {
			r.valid = noTag
		}
	}
}

// edited returns the configuration that a reload brings. An edit that names a
// rung or a controller which is not there changes nothing, so that a case can be shrunk.
func (c *config) edited(e *event) *config {
	if next := c.clone(); next.edit(e) {
		return next
	}
	return c
}

// edit applies a reload's change, and reports whether a user could still write the configuration.
func (c *config) edit(e *event) bool {
	d := newDice(e.seed)
	at := slices.IndexFunc(c.rungs, func(r rung) bool { return r.id == e.rung.id })
	s := &c.controllers[e.controller]
	switch e.kind {
	case addMapping:
		if !slices.ContainsFunc(c.rungs, e.added[0].goesWith) {
			c.insert(d, e.added...)
		}
	case changeMapping:
		if at >= 0 && e.rung.idiom == 0 {
			c.rungs[at] = e.rung
		} else if at >= 0 && e.rung.isOverTime() && c.rungs[at].hasRevision(e.rung) {
			c.rungs[at].overTime = e.rung.overTime
		}
	case dropMapping:
		c.rungs = slices.DeleteFunc(c.rungs, e.rung.goesWith)
	case moveMapping:
		moved := slices.DeleteFunc(slices.Clone(c.rungs), func(r rung) bool { return !r.goesWith(e.rung) })
		c.rungs = slices.DeleteFunc(c.rungs, e.rung.goesWith)
		c.insert(d, moved...)
	case changePeriod:
		for i := range c.rungs {
			if r := &c.rungs[i]; r.goesWith(e.rung) || r.sharesDestWith(&e.rung) {
				r.period = e.rung.period
			}
		}
	case renameMappings:
		c.renamed = (c.renamed + 1) % 2
	case renameController:
		s.renamed = (s.renamed + 1) % 2
	case changeSettings:
		s.timeout, s.heartbeat, s.project = d.timeout(), d.chance(75), d.chance(60)
	case dropController: // drops the controller, or brings a dropped one back
		s.dropped = !s.dropped
	}
	return len(c.listed()) > 0 && !slices.ContainsFunc(c.rungs, func(r rung) bool {
		return r.isOverTime() && r.period < shortestOverTime || slices.ContainsFunc(c.rungs, func(other rung) bool {
			return other.sharesDestWith(&r) && (other.period != r.period || r.dest.tag.isName() && other.id != r.id) || other.takesValidOf(&r) || other.takesTagsOf(&r)
		})
	})
}

// takesTagsOf reports whether two different idioms would use the same block of Dests.
func (r *rung) takesTagsOf(other *rung) bool {
	return r.controller == other.controller && r.idiom != 0 && other.idiom != 0 && r.idiom != other.idiom && r.dest.tag.isOfIdiom() &&
		(r.dest.tag-idiom0)/idiomSize == (other.dest.tag-idiom0)/idiomSize
}

// takesValidOf reports whether two rungs with different Dests would share a valid tag.
func (r *rung) takesValidOf(other *rung) bool {
	return r.controller == other.controller && r.valid != noTag && r.valid == other.valid && r.dest != other.dest
}
