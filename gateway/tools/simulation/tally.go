package simulation

import (
	"slices"
	"time"

	"cptgw/mapping"
)

// tally is what one gateway should know of a result over time. It goes into the data folder with each
// save, and so is lost and found with the gateway's own memory. Where the requests leave open what
// the gateway has done, it keeps each possibility, until a result shows which it was.
type tally struct {
	rung
	trail    trail
	last     sample // zero before the first
	between  interlude
	origins  []origin
	closings []closing

	open          *cycle // has read for it at readAt, and may have taken the pending sample
	pending       sample
	mayBeSample   bool
	readAt        time.Duration
	confirmedAt   time.Duration // the time of the last cycle that has surely run
	longestPeriod time.Duration // in the last stretch

	// A result that began before the first of these times may be incomplete, and one that began before the second must be.
	excusedAt, flawedAt  time.Duration
	flawedBy             time.Duration // unless it ended before this
	unknownUntil         time.Duration // a window that began before this cannot be checked
	widest               time.Duration // of its windows
	newUntil             time.Duration // a $Name that it reads may have its old formula
	isDropped, mayBeGone bool          // no mapping has it, and has had none for long
	hasSampled           bool          // surely
	startsShort          shortness

	resets
	custody
}

// shortness says whether a result is incomplete.
type shortness struct{ may, must bool }

// origin is an event from which a result may count.
type origin struct {
	during // when
	kind   originKind
	value  span // of a total then
	shortness
	isSure  bool   // the gateway has acted on it
	awaited *cycle // it will have, once this has run
}

type originKind uint8

const (
	atStart originKind = iota
	atUnknown
	atResult // that the page has shown
	atPreset
	atRise // of the reset condition
	atTime // of reset_at
	atJump // likewise, but nobody knows just when
)

func (t *tally) clone() *tally {
	copied := *t
	copied.origins, copied.closings, copied.between.rungs = slices.Clone(t.origins), slices.Clone(t.closings), slices.Clone(t.between.rungs)
	return &copied
}

func cloneTallies(tallies []*tally) []*tally {
	tallies = slices.Clone(tallies)
	for i, t := range tallies {
		tallies[i] = t.clone()
	}
	return tallies
}

// forget is for when nobody can tell what the gateway remembers.
func (t *tally) forget(now time.Duration) {
	unknown := origin{during: instant(now), kind: atUnknown, value: anywhere, shortness: shortness{may: true}, isSure: true}
	t.origins, t.closings = []origin{unknown}, []closing{{reset: unknown, before: []origin{unknown}}}
	t.unknownUntil, t.flawedAt, t.between.isBlurred = never, 0, true
	t.mayBeLow, t.isLow, t.isChanged, t.servedAtMost = true, false, true, date(never)
}

// become follows a reload, or a start with another file.
func (t *tally) become(r rung, now time.Duration) {
	old := t.rung
	if old.isUnread = r.isUnread; old == r {
		t.rung = r
		return
	}
	if t.rung, t.isChanged, t.widest = r, true, max(t.widest, r.reach()); old.id != r.id || old.signal != r.signal || old.aggregate != r.aggregate {
		t.between.rungs = nil
		t.forget(now)
	}
	t.between.rungs = append(t.between.rungs, r)
	t.doubtCalendar()
}

// candidates returns the origins from which a result may count, once it has come to some time.
func candidates(origins []origin, end during) []origin {
	for i, o := range slices.Backward(origins) {
		if o.isSure && o.isPast(end) {
			return origins[i:]
		}
	}
	return origins
}

func (o *origin) isPast(end during) bool { return o.kind != atTime || o.to <= end.from }

// take adds a sample that the gateway has surely taken, on some date.
func (t *tally) take(p *Plant, s sample, on date) {
	now, between := p.now(), &t.between
	if t.last.at == 0 {
		t.begin(s)
	}
	t.allowForReloads(s, now)
	t.allowForNames(s)
	next := p.stretchOf(t.last, s, between)
	t.allowForClock(&next, now)
	if !t.hasSampled { // there is no gap before the first
		if next.least, next.isStraight, next.isLong = 0, false, false; t.reach() > 0 {
			t.excuse(s.at)
		}
	}
	t.longestPeriod = 0
	for _, r := range between.rungs {
		t.longestPeriod = max(t.longestPeriod, r.period)
	}
	t.trail, t.last, t.hasSampled, t.setBackAt, t.sampledOn = append(t.trail, next), s, true, 0, on
	t.between = interlude{rungs: append(between.rungs[:0], t.rung)}
}

// allowForReloads is for those since the last sample. Another formula makes a window or a statistic incomplete, and a longer window must fill.
func (t *tally) allowForReloads(next sample, now time.Duration) {
	rungs := t.between.rungs
	hasNewFormula := !t.aggregate.Accumulates() && slices.ContainsFunc(rungs, func(r rung) bool { return r.factor != t.factor || r.spelling != t.spelling })
	hasGrown := slices.ContainsFunc(rungs, func(r rung) bool { return r.reach() < t.reach() })
	if hasNewFormula || hasGrown {
		t.excuse(now)
	}
	if hasNewFormula && rungs[0].factor != t.factor && t.hasSampled {
		t.flawedAt, t.flawedBy = t.last.at, next.at
	}
	if t.skipsGaps && (hasGrown || hasNewFormula && t.aggregate == mapping.Rate) || t.unknownUntil == never {
		t.unknownUntil = now
	}
}

// allowForNames follows "an increase loses that one period": a $Name may take until its next tick to show a new formula.
func (t *tally) allowForNames(next sample) {
	switch {
	case !t.goesBySpeed() || !t.operands[0].tag.isName():
	case len(t.between.rungs) > 1:
		t.newUntil = next.at + t.period
	case t.last.at < t.newUntil:
		t.between.rungs = append(t.between.rungs, t.rung)
	}
}

// allowForClock is for one that was set while the gateway was down, or since its last save.
func (t *tally) allowForClock(next *stretch, now time.Duration) {
	between := &t.between
	if between.slipped() == 0 {
		return
	}
	if t.reach() > 0 {
		t.unknownUntil, t.flawedAt = now, 0
	}
	if t.setBackAt != 0 && !next.isLossless && len(between.rungs) == 1 && !between.isBlurred { // it knows that it cannot tell how long that was
		if next.isLong = true; t.reach() > 0 {
			t.flawedAt = t.setBackAt
		}
	}
	if next.hasStop { // only a sample just after the start can show that a counter has lost nothing
		t.excuse(now)
	}
}

// begin follows what may be the first sample.
func (t *tally) begin(s sample) {
	if t.last = s; t.reach() > 0 {
		if t.unknownUntil == 0 {
			t.flawedAt = s.at - s.doubt // the window is not full
		}
	} else if !t.takesPresets() && len(t.origins) == 0 {
		t.origins = []origin{{during: instant(s.at), shortness: t.startsShort, isSure: true}}
	}
}

func (t *tally) excuse(until time.Duration) { t.excusedAt = max(t.excusedAt, until) }

// blur follows a cycle of which nobody knows whether it has taken a sample.
func (t *tally) blur(s sample, mayHaveSampled bool) {
	between := &t.between
	if t.last.at == 0 {
		t.begin(s)
	}
	between.isBlurred, between.lag = true, max(between.lag, s.lag)
	if mayHaveSampled {
		between.hole, between.readAt = between.longestHole(t.last.at, s.at), s.at
	}
}
