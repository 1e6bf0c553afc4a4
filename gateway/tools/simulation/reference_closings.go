package simulation

import (
	"cmp"
	"slices"
	"time"
)

// closing is a value that a previous tag may get.
type closing struct {
	reset  origin
	before []origin      // from which the result may have counted until then
	on     date          // its time of reset_at, or else
	roseAt time.Duration // when its condition rose

	seenAt time.Duration // when the gateway could first act on it

	isSettled bool // the owner may have written it
	isOwed    bool // the tag must get it
	isOwn     bool // no other gateway had the right to write it
	isFinal   bool // the tag has got it, with a sample on each side of the reset
}

// isWrittenBy reports whether the value of another gateway is this closing value, or a later one.
func (c *closing) isWrittenBy(a *author) bool {
	return a.by != nil && (c.on != 0 && a.servedSurely >= c.on && a.arrivedAt > c.reset.from-2*clocksDiffer || c.roseAt != 0 && a.sampledAt > c.roseAt)
}

// closeAll is for when no closing value is owed any more.
func (t *tally) closeAll() {
	for i := range t.closings {
		t.closings[i].isOwed = false
	}
}

// settleClosings follows a change of the previous tag that a standby has read.
func (t *tally) settleClosings(changedAt time.Duration) {
	for i := range t.closings {
		// It tells a change from before the reset by Dest, if that is a total's.
		if c := &t.closings[i]; !t.takesPresets() || c.seenAt < t.readAt || changedAt > cmp.Or(c.roseAt, c.reset.from-clocksDiffer) {
			c.isOwed, c.isSettled = false, true
		}
	}
}

// inheritClosings leaves a successor those that the owner has had no time to write.
func (t *tally) inheritClosings(previous *cell, now time.Duration) {
	for i := range t.closings {
		c := &t.closings[i]
		c.isOwed = c.isOwed && !c.isOwn && now < c.reset.from+clocksDiffer*4/10 && max(previous.strayAt, previous.arrivedAt) < c.reset.from-clocksDiffer
	}
}

// expectClosing returns what a closing value may be. The sample after the reset may have yet to come.
func (l *ladderScan) expectClosing(t *tally, c *closing) (expected []expectation) {
	along := t.trail
	if t.last.at <= c.reset.to {
		between := t.between
		between.isBlurred = true
		rest := l.stretchOf(t.last, sample{at: max(l.now(), c.reset.to) + 1, isPaused: true}, &between)
		if rest.isStraight, rest.isLong = false, false; t.goesBySpeed() || !t.hasSampled {
			rest.least = 0
		}
		if rest.isLossless = false; t.goesBySpeed() || l.stretched(c.reset.to-t.last.at)+t.last.doubt >= t.period {
			if rest.mayBeLong = true; t.skipsGaps {
				rest.least = 0
			}
		}
		along = append(slices.Clip(along), rest)
	}
	for _, o := range candidates(c.before, c.reset.during) {
		expected = append(expected, t.expect(along, &o, c.reset.during))
	}
	if len(expected) == 0 {
		expected = append(expected, expectation{value: anywhere, shortness: shortness{may: true}})
	}
	return expected
}

// checkClosing follows each cycle of the rung of a previous tag.
func (l *ladderScan) checkClosing(m *watched, shown status) {
	t := m.tally
	if m.isShortUntil = min(m.isShortUntil, l.now()); shown.isUsable() && !shown.isGood() {
		m.isShortUntil = never
	}
	if shown.isIdle() {
		l.checkNoneIsOwed(m)
	}
	if !shown.isUsable() || shown.isRepeated {
		return
	}
	var expected []expectation
	matched := -1
	for i := range t.closings {
		c := &t.closings[i]
		if c.isFinal && shown.isGood() {
			continue
		}
		each := l.expectClosing(t, c)
		if expected = append(expected, each...); matched < 0 && slices.ContainsFunc(each, func(e expectation) bool { return e.admits(shown) }) {
			matched = i
			l.count(closingChecked, shown.isGood() && !slices.ContainsFunc(each, func(e expectation) bool { return e.value == anywhere }))
			l.count(closingWithoutSample, shown.isGood() && t.last.at < c.reset.from)
		}
	}
	if len(expected) == 0 {
		l.fail(4, "m%d's previous tag gets %v, and no closing value is due", m.id, shown.value)
	}
	if l.judgeOverTime(m, "'s closing value", shown, expected); matched < 0 {
		return
	}
	t.closings = slices.Clone(t.closings[matched:])
	c := &t.closings[0]
	c.isFinal = c.isFinal || shown.isGood() && len(t.closings) == 1 && t.last.at-t.last.doubt > c.reset.to && c.reset.kind != atUnknown && c.reset.isSure
	t.closeAll()
}

// checkNoneIsOwed follows "No closing value is lost, even if a source is bad or the gateway is down at that time".
func (l *ladderScan) checkNoneIsOwed(m *watched) {
	t := m.tally
	if len(t.closings) == 0 || !t.hasSampled {
		return
	}
	c := &t.closings[len(t.closings)-1]
	isDue := c.isOwed && t.trail[0].to < c.reset.from && (c.reset.kind == atRise || c.reset.to < t.confirmedAt)
	mayBeNone := func(e expectation) bool {
		return !e.exists || e.value == anywhere || e.may && !t.aggregate.Accumulates()
	}
	if isDue && !slices.ContainsFunc(l.expectClosing(t, c), mayBeNone) {
		l.fail(4, "m%d's closing value of %v is lost", m.id, c.reset.to)
	}
}

// checkClosingWrite follows the write of a previous tag.
func (l *ladderScan) checkClosingWrite(m *watched, w *write) {
	t := m.tally
	if w.arrived || !w.isKnown && w.err == nil { // whether or not the page has shown that
		t.closeAll()
	}
	if w.isKnown {
		t.previousHas = w.value.Float64()
	}
	if len(t.closings) == 0 {
		return
	}
	c := &t.closings[len(t.closings)-1]
	// "At a reset previous gets the closing value at once, before Dest drops"
	if i := slices.IndexFunc(l.writes, func(other *write) bool { return other.tag == m.closes }); i >= 0 && w.isKnown && !l.writes[i].follows.has(w.tag) {
		l.fail(4, "%v is written before %v has its closing value", m.closes, w.tag)
	}
	if c.reset.isSure && c.isOwn && l.isShown && l.folder.fullUntil < c.reset.from && l.folder.savedAt < c.reset.from {
		l.fail(4, "%v writes %v, and has not saved the reset", l.cycle, w.tag)
	}
	if owner := &w.replaced.author; w.arrived && w.replaced.strayAt == 0 && owner.by != nil && owner.by.folder != l.folder && l.isShown && t.repeatsOwner(owner, w) {
		l.fail(4, "%v gets %v, and the owner has written that closing value", w.tag, w.value)
	}
	l.count(closingInherited, !c.isOwn && l.isPaired)
}

// repeatsOwner reports whether the gateway has watched the owner write each closing value that it may have,
// after its own reset. If that was before, the two close different times.
func (t *tally) repeatsOwner(owner *author, w *write) bool {
	isWatched := slices.ContainsFunc(t.trail, func(s stretch) bool {
		return s.from < owner.sampledAt && owner.arrivedAt < s.to && s.length() < 2*t.period
	})
	return isWatched && w.value.Float64() != w.replaced.value && !slices.ContainsFunc(t.closings, func(c closing) bool {
		return c.isOwn || !c.isWrittenBy(owner) || c.seenAt+t.period > owner.sampledAt
	})
}
