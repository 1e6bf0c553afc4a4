package simulation

import (
	"math"
	"slices"
	"time"
)

// clocksDiffer is by how much those of two gateways may.
const clocksDiffer = time.Minute

// custody is what a gateway should know of the tags of a result over time, which others may write too.
type custody struct {
	holds, sent float64       // what Dest was last known to have, and a write that may have arrived since
	largest     float64       // of all that it may have been since
	taken       time.Duration // when the value arrived that the gateway has last surely seen there
	lookedAt    time.Duration // when that was; 0 for never
	presetAt    time.Duration // of the last
	ownersReset date          // that the open cycle has seen in Dest, and must not repeat

	previousHas float64
	previousAt  time.Duration // when that changed, if a standby has seen it

	isRestored, wasUnsaved   bool // until Dest has been looked at
	isShared, isInherited    bool // it stands by or has, and another gateway has written meanwhile
	hasJoined                bool // it began while another gateway may have been counting
	isHandedOn, wasTakenOver bool // since its last result
}

// author tells who has put a value in a tag, if a gateway has.
type author struct {
	by                   *reference
	sampledAt, arrivedAt time.Duration
	servedSurely, served date // the times of reset_at that the value has had, and may have had
}

func (r *reference) authorOf(cy *cycle, w *write) author {
	a := author{by: r, sampledAt: cy.began, arrivedAt: r.now()}
	for _, m := range cy.mappings {
		if t := m.tally; t != nil && m.dest.tag == w.tag {
			a.servedSurely, a.served = max(t.servedSurely, r.wall().add(cy.began-r.now())), max(t.served, t.servedAtMost)
		} else if m.ledger != nil && m.dest.tag == w.tag {
			r.controllers[cy.controller].cells[w.tag].hasHeldSum = true
		}
	}
	return a
}

// changedAt returns when the value arrived.
func (found *reading) changedAt() time.Duration {
	if found.strayAt != 0 {
		return found.strayAt
	}
	return found.arrivedAt
}

// lookAtDests follows a read.
func (r *reference) lookAtDests(cy *cycle, t *tally) {
	if found := &cy.scan.read[t.previous]; t.previous != noTag && found.isGood && found.at >= cy.began && found.value != t.previousHas {
		if t.previousHas = found.value; t.isShared { // "The successor writes a closing value only if the owner has not."
			t.previousAt = found.changedAt()
			t.settleClosings(found.changedAt())
		}
	}
	if valid := &cy.scan.read[t.valid]; t.isInherited && t.takesPresets() && (t.valid == noTag || valid.value == 0) {
		t.excuse(r.now())
	}
	found := &cy.scan.read[t.dest.tag]
	t.largest = max(t.largest, math.Abs(t.holds), math.Abs(t.sent), math.Abs(found.value))
	switch {
	case !t.takesPresets() || !found.isGood || found.at < cy.began:
	case t.lookedAt == 0: // "A total with no memory starts from Dest"
		o := origin{during: during{cy.began, r.now()}, value: exactly(found.value), shortness: t.startsShort}
		if len(t.origins) > 0 {
			o.must, o.may = false, true
		} else {
			o.awaited = cy
		}
		if r.mayBeOnBad(t, found.value) {
			o.value, o.may = anywhere, true
		}
		if t.isShared {
			o.from, o.value.hi = min(o.from, found.sampledAt), o.value.hi+float64(t.band)
		}
		t.origins = append(t.origins, o)
	case found.changedAt() == t.taken, found.strayAt == 0 && found.by == r:
	case found.strayAt != 0:
		r.addPreset(cy, t, found, found.value != t.holds && found.value != t.sent)
	case r.isPaired:
		r.followOwner(cy, t, found)
	case t.wasUnsaved || t.isChanged || t.between.slip > 0 || r.controllers[t.controller].cells[t.dest.tag].strayAt > t.lookedAt-t.period:
		// It is of the process before, which went on from something that it did not live to save.
		t.origins = append(t.origins, origin{during: during{found.sampledAt, r.now()}, kind: atPreset, value: exactly(found.value), shortness: shortness{may: true}})
	}
}

func (r *reference) mayBeOnBad(t *tally, value float64) bool {
	return t.hasOnBad && value == float64(t.onBad) || slices.Contains(r.controllers[t.controller].cells[t.dest.tag].suspects, value)
}

// addPreset follows "A preset counts from when it is seen".
func (r *reference) addPreset(cy *cycle, t *tally, found *reading, isVisible bool) {
	now, isOwn := r.now(), !t.isRestored && !t.isShared
	o := origin{during: during{min(found.strayAt, cy.began-t.pending.doubt), now}, kind: atPreset, value: exactly(found.value)}
	if !t.skipsGaps {
		o.to = min(now, found.strayAt+r.stretched(max(t.maxGap+2*t.slowest(), 2*t.period+time.Second))+now-cy.began)
	}
	o.may = !isOwn || r.stretched(now-t.lookedAt)+t.pending.doubt >= t.longestBridge() || len(t.between.rungs) > 1
	// After a crash, a value that the total may have passed through is taken for the gateway's own.
	if isVisible && !r.mayBeOnBad(t, found.value) && (isOwn || found.value < t.holds && !t.wasUnsaved && now > t.resetSeenAt+clocksDiffer+now-t.lookedAt) {
		o.awaited = cy
	}
	if found.strayAt != t.presetAt && t.presetAt != 0 && now < t.presetAt+3*contestTime+3*t.period { // it may be a second writer
		t.excuse(now + r.stretched(contestTime))
	}
	if t.isShared {
		t.mayResetWithOwner(r.wall(), now, found.value)
	}
	t.presetAt, t.origins = found.strayAt, append(t.origins, o)
}

// mayResetWithOwner allows for a standby that takes a fall of Dest for the reset of an owner whose clock is ahead.
func (t *tally) mayResetWithOwner(wall date, now time.Duration, value float64) {
	since := wall.add(t.confirmedAt - now - time.Second)
	for _, from := range [...]date{since, max(since, min(t.servedAtMost, wall.add(clocksDiffer)))} {
		if next := t.resetAt.after(from); next < wall.add(clocksDiffer+time.Second) && math.Abs(value) <= t.largest/10 {
			t.servedAtMost = max(t.servedAtMost, next)
			t.addReset(origin{during: during{t.confirmedAt, now}, kind: atJump}, next, 0)
		}
	}
}

// followOwner follows "A standby [...] takes the owner's total from Dest whenever that moves".
func (r *reference) followOwner(cy *cycle, t *tally, found *reading) {
	now := r.now()
	isWatched := !t.isRestored && r.stretched(now-t.lookedAt) <= 2*t.period+time.Second
	valid := &cy.scan.read[t.valid]
	o := origin{during: during{min(found.sampledAt, cy.began), now}, kind: atPreset, value: exactly(found.value)}
	if o.may = !isWatched || t.valid == noTag || valid.value == 0; !t.skipsGaps {
		o.to = min(now, found.arrivedAt+r.stretched(max(2*t.period+time.Second, t.longestBridge()))+now-cy.began)
	}
	isAfterReset := t.resetSeenAt != 0 && t.lookedAt < t.resetSeenAt+r.stretched(clocksDiffer)
	if r.isFromBeforeReset(t, found) {
		r.count(ownerBehind, true)
		return // the owner's clock has yet to reach the reset, which must not be undone
	}
	if isWatched && !isAfterReset && found.value != t.holds && found.value != t.sent && !r.mayBeOnBad(t, found.value) {
		o.awaited = cy
	}
	if next := t.resetAt.after(t.served); isWatched && r.showsEarlyReset(t, found, next) {
		t.ownersReset = next
	}
	t.mayResetWithOwner(r.wall(), now, found.value)
	t.origins = append(t.origins, o)
}

// surelyWithin is a little less than clocksDiffer.
const surelyWithin = clocksDiffer * 9 / 10

// isFromBeforeReset reports whether the owner's total lacks a reset that this gateway has just had, and nothing else may explain that.
func (r *reference) isFromBeforeReset(t *tally, found *reading) bool {
	lacked := t.resetAt.after(found.served)
	isPlain := found.by.hasRung(t.rung) && !t.isInDoubt && !t.hasResetRule() && r.controllers[0].cells[t.dest.tag].strayAt < r.now()-2*clocksDiffer
	return isPlain && lacked <= t.servedSurely && lacked > max(t.servedAtMost, r.wall().add(-surelyWithin))
}

// showsEarlyReset reports whether the owner's total has plainly had the reset that this gateway's clock has yet to reach.
func (r *reference) showsEarlyReset(t *tally, found *reading, next date) bool {
	isPlain := !t.between.isBlurred && !t.isInDoubt && math.Abs(found.value) < t.holds/20 && !r.mayBeOnBad(t, found.value)
	return isPlain && t.servedAtMost < next && next <= found.servedSurely && next > r.wall().add(time.Second) && next < r.wall().add(surelyWithin)
}

func (r *reference) hasRung(wanted rung) bool {
	return slices.ContainsFunc(r.mappings, func(m *watched) bool { return m.rung == wanted })
}

// confirmLooks follows a cycle that has surely run.
func (r *reference) confirmLooks(cy *cycle, t *tally, hasSampled bool) {
	isActive := r.views[cy.controller].isActive
	if valid := &cy.scan.read[t.valid]; t.isInherited && t.takesPresets() && t.valid != noTag && valid.isGood && valid.value == 0 && !t.between.isBlurred && isActive {
		t.flawedAt = t.pending.at // the owner has not vouched for it
	}
	if r.count(ownerAhead, t.ownersReset > t.served); t.ownersReset > t.served {
		t.served, t.servedSurely, t.next = t.ownersReset, t.ownersReset, 0
	}
	if isActive {
		t.isInherited, t.isShared = false, false
	}
	if found := &cy.scan.read[t.dest.tag]; found.isGood && found.at >= cy.began && (hasSampled || !t.isRestored && isActive) {
		t.holds, t.taken, t.lookedAt, t.isHandedOn = found.value, found.changedAt(), cy.began, t.isHandedOn || t.isRestored
		t.isRestored, t.wasUnsaved, t.largest = false, false, 0
	}
}

// noteWriteOverTime follows the write of a result's Dest, in which the gateway reads that again.
func (l *ladderScan) noteWriteOverTime(t *tally, w *write) {
	if w.arrived && w.replaced.strayAt != 0 && w.replaced.strayAt != t.taken && t.takesPresets() {
		known := len(t.origins)
		l.addPreset(l.cycle, t, &w.replaced, w.replaced.value != t.holds && w.replaced.value != l.scan.read[w.tag].value && w.isKnown && w.before.Type() != 0 && l.isShown)
		l.controllers[l.controller].cells[w.tag].trouble(l.now())
		for i := known; i < len(t.origins); i++ {
			o := &t.origins[i]
			o.isSure, o.awaited = o.awaited != nil, nil
			l.count(presetOverwritten, o.isSure)
		}
	}
	if t.sent = w.value.Float64(); w.isKnown {
		t.holds = t.sent
	}
}

// inheritTallies follows a claim of the lease.
func (r *reference) inheritTallies(follows, watched bool) {
	now := r.now()
	for _, t := range r.tallies {
		if t.closeCycle(); !follows {
			if t.isInherited { // it has yet to look at an earlier takeover
				t.excuse(now + recoveryTime)
			}
			for i := 0; t.isInherited && i < len(t.origins); i++ { // "A blank owner tag tells it nothing"
				t.origins[i].must = false
			}
			t.hasJoined, t.isInherited = false, false
			continue
		}
		t.isInherited, t.isShared, t.isHandedOn, t.wasTakenOver = true, true, true, true
		isReady := watched && t.hasSampled && now > t.trail[0].to+recoveryTime+2*t.period
		for i := range t.origins {
			switch o := &t.origins[i]; {
			case o.kind != atStart || !t.hasJoined:
			case !t.takesPresets(): // it has not seen all since the last reset
				o.must = !t.skipsGaps
			case isReady && o.value != anywhere && !r.folder.wasDamaged && t.valid != noTag && !r.controllers[0].cells[t.dest.tag].hasHeldSum:
				o.may = false
			}
		}
		if !t.hasSampled {
			t.startsShort.may = true
			t.excuse(now)
		}
		t.inheritClosings(&r.controllers[0].cells[t.previous], now)
	}
}
