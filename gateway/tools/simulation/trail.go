package simulation

import (
	"sort"
	"time"

	"cptgw/mapping"
)

// sample is a reading that a result over time has taken in.
type sample struct {
	at       time.Duration // the middle of its read
	doubt    time.Duration // how far from that the gateway may have dated it
	lag      time.Duration // how far from that the signal may have had the value
	isPaused bool
}

// stretch is the time between two samples that a gateway has surely taken, with what it may make of that.
type stretch struct {
	during
	least, most time.Duration // that it counts
	level       span          // of the input or, for an increase or a rate, of its speed
	start, end  float64       // of the level, if it is straight
	slack       float64       // in the integral, for readings that are not quite of their times
	doubt       time.Duration // of that sample
	hole        during        // the longest time that surely had no sample
	last        span          // the value of its last sample, unless that is paused

	hasStop              bool // so nobody knows where in it a gap lies
	isAlone              bool // the gateway has taken no sample in between
	isStraight, isLumped bool // the latter if any piece of it may get all
	mayBeLong, isLong    bool // too long to bridge
	isLossless           bool // and that matters only to a piece of it
}

// interlude is what has happened to a result since its last sure sample.
type interlude struct {
	rungs     []rung        // that it has been
	isBlurred bool          // it may have taken other samples,
	lag       time.Duration // with up to this lag,
	readAt    time.Duration // and the last of them then
	hole      during        // the longest time that surely had none
	slip      time.Duration // by how much the clock has been set, all told

	isRestarted, hasStoodBy bool
	hasWatchedReset         bool // in a cycle that had no sample
}

// longestBridge is the time between two samples from which on whole ticks of more than max_gap are missing.
func (r *rung) longestBridge() time.Duration { return r.maxGap.Truncate(r.period) + 3*r.period/2 }

func (r *rung) goesBySpeed() bool {
	return r.aggregate == mapping.Increase || r.aggregate == mapping.Rate
}

// input returns what the rung makes of some values of its signal.
func (r *rung) input(values span) span {
	values = values.widened(1).times(float64(r.factor)) // a DINT has no fractions
	if r.signal.tag != wave {
		values = values.widened(-float64(r.factor))
	}
	if cutoff := float64(r.cutoff); cutoff != 0 && values.lo <= cutoff {
		if values.lo = 0; values.hi <= cutoff {
			values.hi = 0
		}
	}
	return values
}

// stretchOf works out from the plant's signals what a gateway may make of the time between two samples.
func (p *Plant) stretchOf(a, b sample, between *interlude) stretch {
	r := &between.rungs[len(between.rungs)-1]
	lag := max(a.lag, b.lag, between.lag) + time.Millisecond
	s, around := stretch{during: during{a.at, b.at}, level: nowhere, last: nowhere, doubt: b.doubt, isAlone: !between.isBlurred}, during{max(a.at-lag, 0), b.at + lag}
	c := p.controllers[r.signal.controller]
	values, isStraight := speeds(r.signal.tag, around), false
	if !r.goesBySpeed() {
		values, isStraight = c.course(r.signal.tag, around)
		if last, _ := c.course(r.signal.tag, during{b.at - b.lag, b.at + b.lag}); !b.isPaused {
			s.last = r.input(last)
		}
	}
	for i := range between.rungs {
		if each := &between.rungs[i]; r.goesBySpeed() {
			s.level = s.level.hull(values.times(float64(each.factor)))
		} else {
			s.level = s.level.hull(each.input(values))
		}
	}
	p.judgeLength(&s, a, b, between)
	p.countTime(&s, a, b, between, around)
	speed, height, seconds := slope*float64(r.factor|2), max(-s.level.lo, s.level.hi), s.length().Seconds()
	s.slack = height * (a.doubt + b.doubt).Seconds()
	switch {
	case r.goesBySpeed():
		if s.slack += height * (a.lag + b.lag + 2*between.lag + time.Millisecond).Seconds(); r.aggregate == mapping.Rate && s.length() >= meterLap-2*lag {
			s.level = span{-speed, speed} // nobody knows how often it has rolled over
		}
	case isStraight && r.signal.tag == wave && s.least == s.length() && !a.isPaused && !b.isPaused && !s.mayBeLong && len(between.rungs) == 1 && s.level.lo > 0:
		s.isStraight, s.start, s.end = true, waveAt(s.from)*float64(r.factor), waveAt(s.to)*float64(r.factor)
		s.slack += slope * float64(r.factor) * lag.Seconds() * seconds
	}
	if r.aggregate == mapping.Total || r.aggregate == mapping.Rate || between.isRestarted {
		s.slack += 1.02 * p.drift * height * seconds
	}
	return s
}

// judgeLength decides whether a stretch may be, or must be, a gap.
func (p *Plant) judgeLength(s *stretch, a, b sample, between *interlude) {
	r := &between.rungs[len(between.rungs)-1]
	shortest, longest := never, time.Duration(0)
	for i := range between.rungs {
		shortest, longest = min(shortest, between.rungs[i].longestBridge()), max(longest, between.rungs[i].maxGap+3*between.rungs[i].period/2)
	}
	if len(between.rungs) == 1 {
		longest = shortest
	}
	stopped, watched := between.stopped(p, s.during)
	doubt := a.doubt + b.doubt + time.Duration(1.02*p.drift*float64(s.length())) + time.Millisecond
	if s.hasStop = stopped > 0; between.isBlurred && r.signal.controller != r.controller {
		doubt += between.lag
	}
	s.hole = between.longestHole(a.at, b.at)
	hole := s.hole.length() - doubt - between.slipped()
	if stopped > 0 { // each side of a stop is a stretch of its own to the gateway
		hole = (hole - stopped) / time.Duration(1+len(p.controllers[r.controller].stops))
	}
	s.mayBeLong, s.isLong = s.length()-watched+doubt >= shortest || between.slipped() > 0, hole > longest
	if r.aggregate == mapping.Increase && r.enable.tag == noTag && !r.hasResetRule() && len(between.rungs) == 1 {
		hasFallen := !r.rollsOver && during{s.from - a.lag, s.to + b.lag}.passes(meterLap)
		s.isLossless = !hasFallen
		s.isLong = s.isLong && (!hasFallen || !between.isBlurred && meterAt(s.to+b.lag) < meterAt(s.from-a.lag) && during{s.from + a.lag, s.to - b.lag}.passes(meterLap))
	} else if r.aggregate == mapping.Increase && (len(between.rungs) > 1 || r.enable.tag == noTag && between.hasWatchedReset) {
		s.isLong = false
	}
}

func (i *interlude) longestHole(from, to time.Duration) during {
	if last := (during{max(from, i.readAt), to}); last.length() > i.hole.length() {
		return last
	}
	return i.hole
}

// stopped returns for how long the controller was out of Run, and how much of that the result knows of.
func (i *interlude) stopped(p *Plant, d during) (total, watched time.Duration) {
	c := p.controllers[i.rungs[0].controller]
	if total, watched = c.stopped(d); p.isPaired || i.isRestarted || i.hasStoodBy || c.downloadedAt >= d.from {
		return total, 0
	}
	return total, watched
}

// slipped returns by how much the gateway may be wrong about the length of time that it was down.
func (i *interlude) slipped() time.Duration {
	if !i.isRestarted {
		return 0
	}
	return i.slip
}

// countTime decides how much of a stretch a result may take in.
func (p *Plant) countTime(s *stretch, a, b sample, between *interlude, around during) {
	r, length := &between.rungs[len(between.rungs)-1], s.length()
	c := p.controllers[r.controller]
	stopped, watched := between.stopped(p, around)
	if p.isPaired { // a late read of the owner tag may tell of a stop that is over
		stopped, _ = c.stopped(during{around.from - stopDoubt, around.to})
	}
	enabled := exactly(1)
	if r.enable.tag != noTag {
		enabled = c.cells[r.enable.tag].values(around)
	}
	isPlain := !between.isBlurred && stopped == 0 && between.slipped() == 0 && len(between.rungs) == 1
	s.least, s.most = length, length
	switch missed := max(length-r.period, 0) / 2; {
	case enabled.hi == 0, isPlain && (a.isPaused && b.isPaused || r.goesBySpeed() && (a.isPaused || b.isPaused)):
		s.least, s.most = 0, 0
		return
	case enabled.lo == 1, isPlain && !a.isPaused && !b.isPaused:
	case isPlain && !s.mayBeLong && p.drift == 0 && a.doubt+b.doubt == 0 && a.isPaused:
		s.least, s.most = missed, missed
	case isPlain && !s.mayBeLong && p.drift == 0 && a.doubt+b.doubt == 0:
		s.least, s.most = length-missed, length-missed
	default:
		s.least = 0
	}
	if r.aggregate == mapping.Increase {
		s.isLumped = stopped > 0 || between.slipped() > 0
		switch {
		case len(between.rungs) > 1 || around.length() >= meterLap || r.enable.tag != noTag && (stopped > 0 || s.mayBeLong):
			s.least = 0
		case !r.rollsOver && around.passes(meterLap): // "A fall is a restart from 0"
			s.least, s.isLumped = max(min(s.least, s.to-around.to.Truncate(meterLap)), 0), true
		}
		return
	}
	if stopped > 0 || between.slipped() > 0 || s.mayBeLong && (r.skipsGaps || r.reach() > 0) || r.aggregate == mapping.Rate && len(between.rungs) > 1 {
		s.least = 0
	}
	s.most = max(s.most-watched, 0) + min(between.slipped(), max(r.longestBridge(), 2*r.period))
}

// trail is the stretches of one result, oldest first.
type trail []stretch

// after returns the stretches that end after a time.
func (t trail) after(at time.Duration) trail {
	return t[sort.Search(len(t), func(i int) bool { return t[i].to > at }):]
}

// gathered is what a result may have taken in over some time.
type gathered struct {
	sure, unsure time.Duration // the time that it has counted, and that it may have counted too
	integral     span          // over the sure time
	extra        float64       // at most, over the other
	unsureLevel  span
	level        span // of all the time
	peaks        span // some sample was no higher than lo, and some no lower than hi
	slack        float64

	mayLackTime, lacksTime bool
}

// gather covers the time from some start to some end. A gap that reaches in by no more than spare may go unnoticed.
func (t trail) gather(start, end during, spare time.Duration) gathered {
	g := gathered{unsureLevel: nowhere, level: nowhere, peaks: nowhere}
	outer, inner := during{start.from, end.to}, during{start.to, end.from}
	for i := len(t) - 1; i >= 0 && t[i].to >= outer.from; i-- {
		s := &t[i]
		if s.from > outer.to {
			continue
		}
		piece, isWhole := s.within(inner), s.from >= inner.from && s.to <= inner.to
		if inner.from <= s.to-s.doubt && s.to <= inner.to && s.last.lo <= s.last.hi {
			g.peaks = span{min(g.peaks.lo, s.last.hi), max(g.peaks.hi, s.last.lo)}
		}
		g.level, g.slack = g.level.hull(s.level), g.slack+s.slack
		g.mayLackTime = g.mayLackTime || s.mayBeLong && (!s.isLossless || !isWhole)
		g.lacksTime = g.lacksTime || s.isLong && !s.isLossless && (s.hole.within(inner) == s.hole || !s.hasStop && s.hole.within(inner).length() > spare+s.doubt)
		least, most := max(s.least-(s.length()-piece.length()), 0), min(s.most, s.within(outer).length()+max(s.most-s.length(), 0))
		if s.isLumped && !isWhole {
			least, most = 0, s.most
		}
		mean := s.level
		if s.isStraight && least > 0 {
			mean = exactly(s.start + (s.end-s.start)*float64(piece.from+piece.to-2*s.from)/float64(2*s.length()))
		}
		if g.sure, g.integral = g.sure+least, g.integral.plus(mean.times(least.Seconds())); most > least {
			g.unsure, g.extra, g.unsureLevel = g.unsure+most-least, g.extra+s.level.hi*(most-least).Seconds(), g.unsureLevel.hull(s.level)
		}
	}
	return g
}

// result returns what an aggregate may come to, which begins at some value if it accumulates.
func (g *gathered) result(aggregate mapping.Aggregate, from span) span {
	sure, unsure := g.sure.Seconds(), g.unsure.Seconds()
	switch {
	case aggregate.Accumulates():
		return from.plus(span{g.integral.lo, g.integral.hi + g.extra}).widened(g.slack)
	case aggregate == mapping.Minimum:
		return span{g.level.lo, min(g.peaks.lo, g.level.hi)}
	case aggregate == mapping.Maximum:
		return span{max(g.peaks.hi, g.level.lo), g.level.hi}
	case sure == 0 && aggregate == mapping.Rate:
		return anywhere
	case sure == 0:
		return g.level
	}
	mean := g.integral.times(1 / sure)
	if unsure > 0 {
		mean = mean.hull(g.integral.plus(g.unsureLevel.times(unsure)).times(1 / (sure + unsure)))
	}
	return mean.widened(g.slack / sure)
}

// rounding is what a DINT takes off a result.
const rounding = 0.5 + 1e-3
