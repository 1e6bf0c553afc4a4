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
	lag      time.Duration // how far from that time the reading may really have been taken
	isPaused bool          // enable was false
}

// stretch is the time between two samples that a gateway has surely taken, together with what the gateway may rightly make
// of that time.
type stretch struct {
	timeRange
	least, most time.Duration // how much of the time it may count
	level       valueRange    // the range of the input; for an increase or a rate, of the input's slope
	start, end  float64       // the input at each end, if isStraight
	slack       float64       // the error in the integral that inexact sample times may cause
	doubt       time.Duration // the doubt of the sample at its end
	hole        timeRange     // the longest part that surely had no sample
	last        valueRange    // the value of the sample at its end; empty if that is paused

	hasStop              bool // the controller left Run in it, so the place of a gap in it is unknown
	isAlone              bool // the gateway has taken no sample in between
	isStraight, isLumped bool // isLumped means that the gateway may credit the whole stretch to any part of it.
	mayBeLong, isLong    bool // longer than max_gap, so too long to bridge
	isLossless           bool // a counter lost nothing in it, so a gap matters only if the stretch is split
}

// sinceSample is what has happened to a result since the last sample that it has surely taken.
type sinceSample struct {
	rungs          []rung        // each version of the rung in that time, oldest first
	hasUnseenCycle bool          // a cycle ended unseen, and may have taken a sample
	lag            time.Duration // the greatest lag of such a sample
	readAt         time.Duration // the time of the last such sample
	hole           timeRange     // the longest time that surely had no sample
	slip           time.Duration // by how much the clock has been set, in all

	isRestarted, hasStoodBy bool
	hasWatchedReset         bool // a cycle without a sample has read the reset condition
}

// longestBridge is the time between two samples at which the missing whole ticks begin to exceed max_gap.
func (r *rung) longestBridge() time.Duration { return r.maxGap.Truncate(r.period) + 3*r.period/2 }

// usesSlope reports whether the result depends on the slope of its input, and not on the level.
func (r *rung) usesSlope() bool {
	return r.aggregate == mapping.Increase || r.aggregate == mapping.Rate
}

// input returns the range of the rung's expression for a range of its signal, after factor and cutoff.
func (r *rung) input(values valueRange) valueRange {
	values = values.widened(1).times(float64(r.factor)) // Wave is read as a DINT, so it may be one count off
	if r.signal.tag != wave {
		values = values.widened(-float64(r.factor))
	}
	if cutoff := float64(r.cutoff); cutoff != 0 && values.lo <= cutoff {
		values.lo = 0
		if values.hi <= cutoff {
			values.hi = 0
		}
	}
	return values
}

// stretchOf works out from the plant's signals what a gateway may make of the time between two samples.
func (p *Plant) stretchOf(a, b sample, between *sinceSample) stretch {
	r := &between.rungs[len(between.rungs)-1]
	lag := max(a.lag, b.lag, between.lag) + time.Millisecond
	s, around := stretch{timeRange: timeRange{a.at, b.at}, level: noValue, last: noValue, doubt: b.doubt, isAlone: !between.hasUnseenCycle}, timeRange{max(a.at-lag, 0), b.at + lag}
	c := p.controllers[r.signal.controller]
	values, isStraight := slopes(r.signal.tag, around), false
	if !r.usesSlope() {
		values, isStraight = c.signalRange(r.signal.tag, around)
		if last, _ := c.signalRange(r.signal.tag, timeRange{b.at - b.lag, b.at + b.lag}); !b.isPaused {
			s.last = r.input(last)
		}
	}
	for i := range between.rungs {
		if each := &between.rungs[i]; r.usesSlope() {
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
	case r.usesSlope():
		s.slack += height * (a.lag + b.lag + 2*between.lag + time.Millisecond).Seconds()
		if r.aggregate == mapping.Rate && s.length() >= meterLap-2*lag {
			s.level = valueRange{-speed, speed} // the counter may have rolled over any number of times
		}
	case isStraight && r.signal.tag == wave && s.least == s.length() && !a.isPaused && !b.isPaused && !s.mayBeLong && len(between.rungs) == 1 && s.level.lo > 0:
		s.isStraight, s.start, s.end = true, waveAt(s.from)*float64(r.factor), waveAt(s.to)*float64(r.factor)
		s.slack += slope * float64(r.factor) * lag.Seconds() * seconds
	}
	if r.aggregate == mapping.Total || r.aggregate == mapping.Rate || between.isRestarted {
		s.slack += driftMargin * p.drift * height * seconds
	}
	return s
}

// judgeLength decides whether a stretch may be, or must be, a gap.
func (p *Plant) judgeLength(s *stretch, a, b sample, between *sinceSample) {
	r := &between.rungs[len(between.rungs)-1]
	shortest, longest := never, time.Duration(0)
	for i := range between.rungs {
		shortest, longest = min(shortest, between.rungs[i].longestBridge()), max(longest, between.rungs[i].maxGap+3*between.rungs[i].period/2)
	}
	if len(between.rungs) == 1 {
		longest = shortest
	}
	stopped, watched := between.stopped(p, s.timeRange)
	doubt := a.doubt + b.doubt + time.Duration(driftMargin*p.drift*float64(s.length())) + time.Millisecond
	s.hasStop = stopped > 0
	if between.hasUnseenCycle && r.signal.controller != r.controller {
		doubt += between.lag
	}
	s.hole = between.longestHole(a.at, b.at)
	hole := s.hole.length() - doubt - between.slipped()
	if stopped > 0 { // the gateway judges each side of a stop as a stretch of its own
		hole = (hole - stopped) / time.Duration(1+len(p.controllers[r.controller].stops))
	}
	s.mayBeLong, s.isLong = s.length()-watched+doubt >= shortest || between.slipped() > 0, hole > longest
	if r.aggregate == mapping.Increase && r.enable.tag == noTag && !r.hasResetRule() && len(between.rungs) == 1 {
		hasFallen := !r.rollsOver && timeRange{s.from - a.lag, s.to + b.lag}.passes(meterLap)
		s.isLossless = !hasFallen
		s.isLong = s.isLong && (!hasFallen || !between.hasUnseenCycle && meterAt(s.to+b.lag) < meterAt(s.from-a.lag) && timeRange{s.from + a.lag, s.to - b.lag}.passes(meterLap))
	} else if r.aggregate == mapping.Increase && (len(between.rungs) > 1 || r.enable.tag == noTag && between.hasWatchedReset) {
		s.isLong = false
	}
}

func (i *sinceSample) longestHole(from, to time.Duration) timeRange {
	if last := (timeRange{max(from, i.readAt), to}); last.length() > i.hole.length() {
		return last
	}
	return i.hole
}

// stopped returns for how long the controller was out of Run, and how much of that time the result surely knows of.
func (i *sinceSample) stopped(p *Plant, d timeRange) (total, watched time.Duration) {
	c := p.controllers[i.rungs[0].controller]
	total, watched = c.stopped(d)
	if p.isPaired || i.isRestarted || i.hasStoodBy || c.downloadedAt >= d.from {
		return total, 0
	}
	return total, watched
}

// slipped returns by how much the gateway may be wrong about how long it was down.
func (i *sinceSample) slipped() time.Duration {
	if !i.isRestarted {
		return 0
	}
	return i.slip
}

// countTime decides how much of a stretch a result may count.
func (p *Plant) countTime(s *stretch, a, b sample, between *sinceSample, around timeRange) {
	r, length := &between.rungs[len(between.rungs)-1], s.length()
	c := p.controllers[r.controller]
	stopped, watched := between.stopped(p, around)
	if p.isPaired { // a late read of the owner tag may tell of a stop that is over
		stopped, _ = c.stopped(timeRange{around.from - stopDoubt, around.to})
	}
	enabled := exactly(1)
	if r.enable.tag != noTag {
		enabled = c.cells[r.enable.tag].values(around)
	}
	isPlain := !between.hasUnseenCycle && stopped == 0 && between.slipped() == 0 && len(between.rungs) == 1
	s.least, s.most = length, length
	switch missed := max(length-r.period, 0) / 2; {
	case enabled.hi == 0, isPlain && (a.isPaused && b.isPaused || r.usesSlope() && (a.isPaused || b.isPaused)):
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
		case !r.rollsOver && around.passes(meterLap): // without rollover, a fall is a restart from 0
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
	sure, unsure time.Duration // the time that it must have counted, and the time that it may have counted as well
	integral     valueRange    // over the time that it must have counted
	extra        float64       // the most that the unsure time can add
	unsureLevel  valueRange    // the range of the input in the unsure time
	level        valueRange    // the range of the input in all of the time
	peaks        valueRange    // some sample was no higher than lo, and some sample was no lower than hi
	slack        float64

	mayLackTime, lacksTime bool
}

// gather adds up the stretches from start to end, each of which is known only as an interval. A gap that reaches into that
// time by no more than spare may go unnoticed.
func (t trail) gather(start, end timeRange, spare time.Duration) gathered {
	g := gathered{unsureLevel: noValue, level: noValue, peaks: noValue}
	outer, inner := timeRange{start.from, end.to}, timeRange{start.to, end.from}
	for i := len(t) - 1; i >= 0 && t[i].to >= outer.from; i-- {
		s := &t[i]
		if s.from > outer.to {
			continue
		}
		piece, isWhole := s.within(inner), s.from >= inner.from && s.to <= inner.to
		if inner.from <= s.to-s.doubt && s.to <= inner.to && s.last.lo <= s.last.hi {
			g.peaks = valueRange{min(g.peaks.lo, s.last.hi), max(g.peaks.hi, s.last.lo)}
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
		g.sure, g.integral = g.sure+least, g.integral.plus(mean.times(least.Seconds()))
		if most > least {
			g.unsure, g.extra, g.unsureLevel = g.unsure+most-least, g.extra+s.level.hi*(most-least).Seconds(), g.unsureLevel.hull(s.level)
		}
	}
	return g
}

// result returns the range that an aggregate may come to. A total or an increase begins at from.
func (g *gathered) result(aggregate mapping.Aggregate, from valueRange) valueRange {
	sure, unsure := g.sure.Seconds(), g.unsure.Seconds()
	switch {
	case aggregate.Accumulates():
		return from.plus(valueRange{g.integral.lo, g.integral.hi + g.extra}).widened(g.slack)
	case aggregate == mapping.Minimum:
		return valueRange{g.level.lo, min(g.peaks.lo, g.level.hi)}
	case aggregate == mapping.Maximum:
		return valueRange{max(g.peaks.hi, g.level.lo), g.level.hi}
	case sure == 0 && aggregate == mapping.Rate:
		return anyValue
	case sure == 0:
		return g.level
	}
	mean := g.integral.times(1 / sure)
	if unsure > 0 {
		mean = mean.hull(g.integral.plus(g.unsureLevel.times(unsure)).times(1 / (sure + unsure)))
	}
	return mean.widened(g.slack / sure)
}

// rounding is how far rounding to a DINT can move a result.
const rounding = 0.5 + 1e-3
