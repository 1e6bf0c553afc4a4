package simulation

import (
	"slices"
	"time"

	"cptgw/mapping"
)

// tally is what one gateway should know of a result over time. It goes into the model data folder with each save, so it is
// lost and restored together with the gateway's own memory. Where the requests leave open what the gateway has done, the
// tally keeps every possibility until a result shows which one happened.
type tally struct {
	rung
	trail    trail
	last     sample // the last sure sample; zero before the first
	between  sinceSample
	origins  []origin
	closings []closing

	open          *cycle // the cycle that read for it at readAt, and may have taken the pending sample
	pending       sample
	mayBeSample   bool
	readAt        time.Duration
	confirmedAt   time.Duration // the time of the last cycle that has surely run
	longestPeriod time.Duration // the longest period that it had during the last stretch

	mayBeIncompleteBefore time.Duration // a result that began before this may be incomplete
	isIncompleteBefore    time.Duration // a result that began before this must be incomplete,
	incompleteFrom        time.Duration // unless it ended before this

	unknownUntil     time.Duration // a window that began before this cannot be checked
	widest           time.Duration // the longest window that it has had
	newUntil         time.Duration // until then, a $Name that it reads may still have its old formula
	isDropped        bool          // no mapping has it
	mayBeGone        bool          // it has been dropped for so long that the gateway may have forgotten it
	hasSampled       bool          // it has surely taken a sample
	startsIncomplete incompleteness

	resets
	tagKnowledge
}

// incompleteness says whether a result may be incomplete, and whether it must be.
type incompleteness struct{ may, must bool }

// origin is an event from which a result may count.
type origin struct {
	timeRange // when the event happened
	kind      originKind
	value     valueRange // the value of a total at that time
	incompleteness
	isSure  bool   // the gateway has surely acted on the event
	awaited *cycle // the origin becomes sure once this cycle has run
}

type originKind uint8

const (
	atStart originKind = iota
	atUnknown
	atResult // a result that the page has shown
	atPreset
	atRise // a rise of the reset condition
	atTime // a time of reset_at
	atJump // a time of reset_at whose true time is unknown, as when the clock was set
)

func (t *tally) clone() *tally {
	copied := *t
	copied.origins = slices.Clone(t.origins)
	copied.closings = slices.Clone(t.closings)
	copied.between.rungs = slices.Clone(t.between.rungs)
	return &copied
}

func cloneTallies(tallies []*tally) []*tally {
	tallies = slices.Clone(tallies)
	for i, t := range tallies {
		tallies[i] = t.clone()
	}
	return tallies
}

// forget accepts any result from now on. It is for when nobody can tell what the gateway remembers.
func (t *tally) forget(now time.Duration) {
	unknown := origin{timeRange: instant(now), kind: atUnknown, value: anyValue, incompleteness: incompleteness{may: true}, isSure: true}
	t.origins, t.closings = []origin{unknown}, []closing{{reset: unknown, before: []origin{unknown}}}
	t.unknownUntil = never
	t.isIncompleteBefore = 0
	t.between.hasUnseenCycle = true
	t.mayBeLow = true
	t.isLow = false
	t.isChanged = true
	t.servedAtMost = date(never)
}

// become takes the new version of the rung, after a reload or a start with another file.
func (t *tally) become(r rung, now time.Duration) {
	old := t.rung
	old.isUnread = r.isUnread
	if old == r {
		t.rung = r
		return
	}
	t.rung, t.isChanged, t.widest = r, true, max(t.widest, r.reach())
	if old.id != r.id || old.signal != r.signal || old.aggregate != r.aggregate {
		t.between.rungs = nil
		t.forget(now)
	}
	t.between.rungs = append(t.between.rungs, r)
	t.doubtCalendar()
}

// candidates returns the origins from which a result at the time end may count: the last sure one, and all after it.
func candidates(origins []origin, end timeRange) []origin {
	for i, o := range slices.Backward(origins) {
		if o.isSure && o.isPast(end) {
			return origins[i:]
		}
	}
	return origins
}

func (o *origin) isPast(end timeRange) bool { return o.kind != atTime || o.to <= end.from }

// take adds a sample that the gateway has surely taken. on is the date that the computer's clock showed.
func (t *tally) take(p *Plant, s sample, on date) {
	now, between := p.now(), &t.between
	if t.last.at == 0 {
		t.begin(s)
	}
	t.allowForReloads(s, now)
	t.allowForNames(s)
	next := p.stretchOf(t.last, s, between)
	t.allowForClock(&next, now)
	if !t.hasSampled { // there is no gap before the first sample
		next.least, next.isStraight, next.isLong = 0, false, false
		if t.reach() > 0 {
			t.allowIncomplete(s.at)
		}
	}
	t.longestPeriod = 0
	for _, r := range between.rungs {
		t.longestPeriod = max(t.longestPeriod, r.period)
	}
	t.trail = append(t.trail, next)
	t.last = s
	t.hasSampled = true
	t.setBackAt = 0
	t.sampledOn = on
	t.between = sinceSample{rungs: append(between.rungs[:0], t.rung)}
}

// allowForReloads allows for the reloads since the last sample. A new formula makes a window or a statistic incomplete,
// and a longer window has to fill.
func (t *tally) allowForReloads(next sample, now time.Duration) {
	rungs := t.between.rungs
	hasNewFormula := !t.aggregate.Accumulates() && slices.ContainsFunc(rungs, func(r rung) bool { return r.factor != t.factor || r.spelling != t.spelling })
	hasGrown := slices.ContainsFunc(rungs, func(r rung) bool { return r.reach() < t.reach() })
	if hasNewFormula || hasGrown {
		t.allowIncomplete(now)
	}
	if hasNewFormula && rungs[0].factor != t.factor && t.hasSampled {
		t.isIncompleteBefore, t.incompleteFrom = t.last.at, next.at
	}
	if t.skipsGaps && (hasGrown || hasNewFormula && t.aggregate == mapping.Rate) || t.unknownUntil == never {
		t.unknownUntil = now
	}
}

// allowForNames lets an increase or a rate lose one more period after a reload, since a $Name may take until its next tick
// to show a new formula.
func (t *tally) allowForNames(next sample) {
	switch {
	case !t.usesSlope() || !t.operands[0].tag.isName():
	case len(t.between.rungs) > 1:
		t.newUntil = next.at + t.period
	case t.last.at < t.newUntil:
		t.between.rungs = append(t.between.rungs, t.rung)
	}
}

// allowForClock allows for a clock that was set while the gateway was down, or after its last save.
func (t *tally) allowForClock(next *stretch, now time.Duration) {
	between := &t.between
	if between.slipped() == 0 {
		return
	}
	if t.reach() > 0 {
		t.unknownUntil, t.isIncompleteBefore = now, 0
	}
	// The gateway knows that it cannot tell how long it was down.
	if t.setBackAt != 0 && !next.isLossless && len(between.rungs) == 1 && !between.hasUnseenCycle {
		next.isLong = true
		if t.reach() > 0 {
			t.isIncompleteBefore = t.setBackAt
		}
	}
	if next.hasStop { // only a sample just after the start can show that a counter has lost nothing
		t.allowIncomplete(now)
	}
}

// begin records what may be the first sample.
func (t *tally) begin(s sample) {
	t.last = s
	if t.reach() > 0 {
		if t.unknownUntil == 0 {
			t.isIncompleteBefore = s.at - s.doubt // the window is not full
		}
	} else if !t.takesPresets() && len(t.origins) == 0 {
		t.origins = []origin{{timeRange: instant(s.at), incompleteness: t.startsIncomplete, isSure: true}}
	}
}

// allowIncomplete lets any result that began before a time be incomplete.
func (t *tally) allowIncomplete(until time.Duration) {
	t.mayBeIncompleteBefore = max(t.mayBeIncompleteBefore, until)
}

// noteUnseenCycle records a cycle that may or may not have taken a sample.
func (t *tally) noteUnseenCycle(s sample, mayHaveSampled bool) {
	between := &t.between
	if t.last.at == 0 {
		t.begin(s)
	}
	between.hasUnseenCycle, between.lag = true, max(between.lag, s.lag)
	if mayHaveSampled {
		between.hole, between.readAt = between.longestHole(t.last.at, s.at), s.at
	}
}
