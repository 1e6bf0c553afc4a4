package simulation

import (
	"slices"
	"time"
)

// resets is what a gateway should know of when a result is reset.
type resets struct {
	isLow, mayBeLow bool // whether the reset condition surely was false, or may have been, at the gateway's last look
	isRising        bool // the gateway may not have acted on the last atRise origin yet

	// Every time of reset_at up to served has an origin. The gateway has surely carried out those up to servedSurely. It
	// may have carried out those up to servedAtMost, even if the clock does not show them yet.
	served, servedSurely, servedAtMost date
	next                               date          // the first reset after served; 0 until it is needed
	clockError                         time.Duration // the error of the computer's clock, as last known
	// These say that the clock was set, or the rung was changed, since a cycle last surely ran. A reset may then lie
	// anywhere in that time.
	isInDoubt, isChanged bool
	doubted              int           // how many origins were added for that doubt
	sampledOn            date          // the date of the last sample
	setBackAt            time.Duration // when the gateway started with a clock that showed a date before sampledOn
	resetSeenAt          time.Duration // the time of the last reset that may have come
}

// wall returns what the computer's clock shows.
func (r *reference) wall() date { return r.epoch.add(r.now() + r.folder.clockError) }

// noteClock checks whether the computer's clock has been set.
func (t *tally) noteClock(clockError time.Duration) {
	if by := clockError - t.clockError; by != 0 {
		t.clockError, t.between.slip = clockError, t.between.slip+by.Abs()
		t.doubtCalendar()
	}
}

// doubtCalendar makes the resets that no cycle has confirmed unsure again.
func (t *tally) doubtCalendar() {
	for i := range t.origins {
		if o := &t.origins[i]; o.kind == atTime && o.to > t.confirmedAt {
			o.isSure = false
		}
	}
	for i := range t.closings {
		if c := &t.closings[i]; c.reset.kind == atTime && c.reset.to > t.confirmedAt {
			c.isOwed = false
		}
	}
	t.servedAtMost = max(t.servedAtMost, t.served)
	t.served = t.servedSurely
	t.next = 0
	t.isInDoubt = true
}

// serveCalendar gives an origin to each time of reset_at that the clock has passed.
func (t *tally) serveCalendar(now time.Duration, wall date, drift float64) {
	if t.servedSurely > wall.add(longestSetBack) {
		t.served, t.servedSurely, t.next, t.isChanged = wall.add(t.confirmedAt-now), wall.add(t.confirmedAt-now), 0, true
	}
	if t.isInDoubt {
		t.serveInDoubt(now, wall)
		return
	}
	for {
		if t.next == 0 {
			t.next = t.resetAt.after(t.served)
		}
		if t.next > wall {
			break
		}
		at := now - time.Duration(wall-t.next)
		doubt := time.Duration(driftMargin * drift * float64(now-t.last.at))
		if t.signal.controller != t.controller {
			doubt += max(t.last.doubt, t.between.lag)
		}
		t.addReset(origin{timeRange: timeRange{at - doubt, at + doubt}, kind: atTime, isSure: t.next > t.servedAtMost}, t.next, 0)
		t.served, t.next = t.next, 0
	}
	t.served = max(t.served, wall)
}

func (t *tally) serveInDoubt(now time.Duration, wall date) {
	t.served = max(t.served, wall)
	if slices.ContainsFunc(t.between.rungs, func(r rung) bool { return r.resetAt.after(t.servedSurely) <= t.served }) {
		for range 2 { // the second reset closes a period that has no sample
			t.addReset(origin{timeRange: timeRange{t.last.at - t.last.doubt, now}, kind: atTime}, 0, 0)
		}
		t.doubted += 2
	}
}

// watchReset handles a reading of the reset condition.
func (t *tally) watchReset(cy *cycle, isTrue bool, changedAt time.Duration) {
	if !isTrue {
		t.mayBeLow, t.isRising = true, false
		return
	}
	if t.mayBeLow {
		// If an earlier cycle may have acted on this edge, its origin becomes sure once this cycle has run. The result may
		// count from either cycle.
		o := origin{timeRange: timeRange{t.pending.at - t.pending.doubt, t.pending.at}, kind: atRise}
		if i := t.lastRise(); t.isRising && i >= 0 && t.origins[i].awaited != nil {
			t.origins[i].awaited = cy
			if t.origins[i].to == o.to {
				return
			}
		} else if t.isLow {
			o.awaited = cy
		}
		t.addReset(o, 0, changedAt)
	}
	t.isLow, t.isRising = false, true
}

func (t *tally) lastRise() int {
	return slices.IndexFunc(t.origins, func(o origin) bool { return o.kind == atRise && o.awaited != nil })
}

func (t *tally) addReset(o origin, on date, roseAt time.Duration) {
	if t.last.at == 0 {
		t.begin(sample{at: max(o.from, 1)})
		t.between.hasUnseenCycle = true
	}
	t.resetSeenAt = o.to
	if t.previous != noTag {
		t.closings = append(t.closings, closing{reset: o, before: slices.Clone(t.origins), on: on, roseAt: roseAt, isOwed: o.isSure, isOwn: !t.isShared, seenAt: t.readAt})
	}
	t.origins = append(t.origins, o)
}

// confirmRise records the reset condition as a cycle that has surely run saw it.
func (t *tally) confirmRise(cy *cycle) {
	if found := &cy.scan.read[switch1]; t.hasResetRule() && found.isGood && found.at >= cy.began {
		isTrue := switch1.enables(found.value)
		for i := range t.closings {
			if c := &t.closings[i]; c.reset.awaited == cy && isTrue {
				c.isOwed, c.reset.isSure = !c.isSettled && (c.isOwn || t.previousAt < c.roseAt), true
			}
		}
		t.isLow, t.mayBeLow, t.isRising = !isTrue, !isTrue, false
	}
	for i := range t.origins {
		if o := &t.origins[i]; o.kind == atRise && o.awaited != cy {
			o.awaited = nil
		}
	}
}

// confirmCalendar records the resets that a cycle has surely carried out. on is the date of the cycle's read.
func (t *tally) confirmCalendar(on date) {
	if t.isInDoubt {
		// The clock has been set, and a time that it now shows as past has had its reset.
		isServed := !t.isChanged && t.resetAt.after(max(t.servedSurely, t.servedAtMost)) <= on
		for i := len(t.origins) - 1; i >= 0 && t.doubted > 0; i-- {
			if o := &t.origins[i]; o.kind == atTime {
				t.doubted--
				o.kind, o.isSure = atJump, isServed && t.doubted == 0
			}
		}
		if t.servedAtMost == date(never) {
			t.servedAtMost = on.add(longestSetBack)
		}
		t.servedAtMost = max(t.servedAtMost, t.served)
		t.served = max(t.servedSurely, on)
		t.next = 0
		if t.isChanged && t.servedSurely > on && !t.hasSampled {
			t.served, t.servedSurely = on, on
		}
	}
	t.servedSurely = max(t.servedSurely, on)
	t.confirmedAt = t.pending.at - t.pending.doubt
	t.isInDoubt = false
	t.isChanged = false
	t.doubted = 0
}

// countCalendar counts the rare dates at which a result has been found right.
func (l *ladderScan) countCalendar(t *tally, o *origin) {
	change, _, _ := l.file.season.moment()
	wall, last := l.wall(), &t.trail[len(t.trail)-1]
	before := wall.add(-last.length())
	l.count(skippedTimeChecked, l.file.season == spring && o.kind == atTime && before < change && change <= wall &&
		slices.ContainsFunc(t.resetAt[:], func(at time.Duration) bool { return at > 2*time.Hour+1 && at < 3*time.Hour }))
	l.count(repeatedTimeChecked, l.file.season == autumn && wall > change && wall < change.add(time.Hour) && t.resetAt.after(before.add(-time.Hour)) <= wall.add(-time.Hour))
	l.count(setBackChecked, wall < t.servedSurely && t.resetAt != timesOfDay{} && t.resetAt.after(before) <= wall)
	l.count(setForwardChecked, o.kind == atJump && o.isSure)
}
