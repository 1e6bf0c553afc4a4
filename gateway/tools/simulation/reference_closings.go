package simulation

import (
	"cmp"
	"slices"
	"time"
)

// closing is a value that a previous tag may get.
type closing struct {
	reset  origin
	before []origin      // the origins from which the result may have counted until the reset
	on     date          // the date of the reset, if reset_at caused it
	roseAt time.Duration // when the reset condition rose, if that caused it

	seenAt time.Duration // when the gateway could first act on it

	isSettled bool // the previous owner may have written it
	isOwed    bool // the previous tag must still get it
	isOwn     bool // no other gateway had the right to write it
	isFinal   bool // the tag has got it, computed with a sample on each side of the reset
}

// isWrittenBy reports whether what another gateway wrote is this closing value, or a later one.
func (c *closing) isWrittenBy(a *author) bool {
	return a.by != nil && (c.on != 0 && a.servedSurely >= c.on && a.arrivedAt > c.reset.from-2*maxClockDifference || c.roseAt != 0 && a.sampledAt > c.roseAt)
}

// closeAll records that no closing value is owed any more.
func (t *tally) closeAll() {
	for i := range t.closings {
		t.closings[i].isOwed = false
	}
}

// settleClosings handles a change of the previous tag that a standby has read.
func (t *tally) settleClosings(changedAt time.Duration) {
	for i := range t.closings {
		// For a total, Dest tells the standby whether the change came before the reset.
		if c := &t.closings[i]; !t.takesPresets() || c.seenAt < t.readAt || changedAt > cmp.Or(c.roseAt, c.reset.from-maxClockDifference) {
			c.isOwed, c.isSettled = false, true
		}
	}
}

// inheritClosings keeps, for a successor, only the closing values that the owner had no time to write.
func (t *tally) inheritClosings(previous *cell, now time.Duration) {
	for i := range t.closings {
		c := &t.closings[i]
		c.isOwed = c.isOwed && !c.isOwn && now < c.reset.from+maxClockDifference*4/10 && max(previous.strayAt, previous.arrivedAt) < c.reset.from-maxClockDifference
	}
}

// expectClosing returns what a closing value may be. The first sample after the reset may not have been taken yet.
func (l *ladderScan) expectClosing(t *tally, c *closing) (expected []expectation) {
	along := t.trail
	if t.last.at <= c.reset.to {
		between := t.between
		between.hasUnseenCycle = true
		rest := l.stretchOf(t.last, sample{at: max(l.now(), c.reset.to) + 1, isPaused: true}, &between)
		rest.isStraight, rest.isLong = false, false
		if t.usesSlope() || !t.hasSampled {
			rest.least = 0
		}
		rest.isLossless = false
		if t.usesSlope() || l.withDrift(c.reset.to-t.last.at)+t.last.doubt >= t.period {
			rest.mayBeLong = true
			if t.skipsGaps {
				rest.least = 0
			}
		}
		along = append(slices.Clip(along), rest)
	}
	for _, o := range candidates(c.before, c.reset.timeRange) {
		expected = append(expected, t.expect(along, &o, c.reset.timeRange))
	}
	if len(expected) == 0 {
		expected = append(expected, expectation{value: anyValue, incompleteness: incompleteness{may: true}})
	}
	return expected
}

// checkClosing checks what the page shows for a previous tag, after each cycle.
func (l *ladderScan) checkClosing(m *watchedMapping, shown status) {
	t := m.tally
	m.mayBeIncompleteUntil = min(m.mayBeIncompleteUntil, l.now())
	if shown.isUsable() && !shown.isGood() {
		m.mayBeIncompleteUntil = never
	}
	if shown.isDisabled() {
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
		expected = append(expected, each...)
		if matched < 0 && slices.ContainsFunc(each, func(e expectation) bool { return e.admits(shown) }) {
			matched = i
			l.count(closingChecked, shown.isGood() && !slices.ContainsFunc(each, func(e expectation) bool { return e.value == anyValue }))
			l.count(closingWithoutSample, shown.isGood() && t.last.at < c.reset.from)
		}
	}
	if len(expected) == 0 {
		l.fail(4, "m%d's previous tag gets %v, and no closing value is due", m.id, shown.value)
	}
	l.judgeOverTime(m, "'s closing value", shown, expected)
	if matched < 0 {
		return
	}
	t.closings = slices.Clone(t.closings[matched:])
	c := &t.closings[0]
	c.isFinal = c.isFinal || shown.isGood() && len(t.closings) == 1 && t.last.at-t.last.doubt > c.reset.to && c.reset.kind != atUnknown && c.reset.isSure
	t.closeAll()
}

// checkNoneIsOwed checks that no closing value is lost, even if a source was bad or the gateway was down at the reset.
func (l *ladderScan) checkNoneIsOwed(m *watchedMapping) {
	t := m.tally
	if len(t.closings) == 0 || !t.hasSampled {
		return
	}
	c := &t.closings[len(t.closings)-1]
	isDue := c.isOwed && t.trail[0].to < c.reset.from && (c.reset.kind == atRise || c.reset.to < t.confirmedAt)
	mayBeNone := func(e expectation) bool {
		return !e.exists || e.value == anyValue || e.may && !t.aggregate.Accumulates()
	}
	if isDue && !slices.ContainsFunc(l.expectClosing(t, c), mayBeNone) {
		l.fail(4, "m%d's closing value of %v is lost", m.id, c.reset.to)
	}
}

// checkClosingWrite checks the write of a previous tag.
func (l *ladderScan) checkClosingWrite(m *watchedMapping, w *write) {
	t := m.tally
	if w.arrived || !w.isKnown && w.err == nil { // it may have arrived, whether or not the page shows that
		t.closeAll()
	}
	if w.isKnown {
		t.previousHas = w.value.Float64()
	}
	if len(t.closings) == 0 {
		return
	}
	c := &t.closings[len(t.closings)-1]
	// The previous tag must get the closing value before Dest starts again.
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

// repeatsOwner reports whether the gateway has watched the owner write every closing value that the gateway may have, each
// after the gateway's own reset. If the owner wrote before that reset, the two gateways close different periods.
func (t *tally) repeatsOwner(owner *author, w *write) bool {
	isWatched := slices.ContainsFunc(t.trail, func(s stretch) bool {
		return s.from < owner.sampledAt && owner.arrivedAt < s.to && s.length() < 2*t.period
	})
	return isWatched && w.value.Float64() != w.replaced.value && !slices.ContainsFunc(t.closings, func(c closing) bool {
		return c.isOwn || !c.isWrittenBy(owner) || c.seenAt+t.period > owner.sampledAt
	})
}
