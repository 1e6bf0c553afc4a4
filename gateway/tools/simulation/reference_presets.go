package simulation

import (
	"math"
	"slices"
	"time"
)

// maxClockDifference is how far apart the clocks of two gateways may be.
const maxClockDifference = time.Minute

// tagKnowledge is what a gateway should know of the Dest and the previous tag of a result over time, which others may write
// too.
type tagKnowledge struct {
	holds, sent float64       // Dest's last known value, and a write that may have arrived since
	largest     float64       // the largest magnitude that Dest may have had since
	taken       time.Duration // when the value arrived that the gateway last surely saw in Dest
	lookedAt    time.Duration // when the gateway saw it; 0 for never
	presetAt    time.Duration // when the last preset was made
	ownersReset date          // a reset by the owner that the open cycle has seen in Dest, and must not repeat

	previousHas float64
	previousAt  time.Duration // when the previous tag changed, if a standby saw that

	isRestored, wasUnsaved bool // true from a start until the gateway has looked at Dest
	// isShared means that the gateway stands by or just did; isInherited, that another gateway wrote meanwhile.
	isShared, isInherited    bool
	hasJoined                bool // it began while another gateway may have been counting
	isHandedOn, wasTakenOver bool // a restart or a takeover has come since its last result
}

// author tells which gateway put a value in a tag. It is zero if none has.
type author struct {
	by                   *reference
	sampledAt, arrivedAt time.Duration
	// The value has surely had the resets up to the first date, and may have had those up to the second.
	servedSurely, served date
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

// changedAt returns when the value arrived in the tag.
func (found *reading) changedAt() time.Duration {
	if found.strayAt != 0 {
		return found.strayAt
	}
	return found.arrivedAt
}

// lookAtDests handles what a read has found in the Dest and the previous tag of a result over time.
func (r *reference) lookAtDests(cy *cycle, t *tally) {
	if found := &cy.scan.read[t.previous]; t.previous != noTag && found.isGood && found.at >= cy.began && found.value != t.previousHas {
		t.previousHas = found.value
		if t.isShared { // a successor writes a closing value only if the owner has not
			t.previousAt = found.changedAt()
			t.settleClosings(found.changedAt())
		}
	}
	if valid := &cy.scan.read[t.valid]; t.isInherited && t.takesPresets() && (t.valid == noTag || valid.value == 0) {
		t.allowIncomplete(r.now())
	}
	found := &cy.scan.read[t.dest.tag]
	t.largest = max(t.largest, math.Abs(t.holds), math.Abs(t.sent), math.Abs(found.value))
	switch {
	case !t.takesPresets() || !found.isGood || found.at < cy.began:
	case t.lookedAt == 0: // a total with no memory starts from Dest
		o := origin{timeRange: timeRange{cy.began, r.now()}, value: exactly(found.value), incompleteness: t.startsIncomplete}
		if len(t.origins) > 0 {
			o.must, o.may = false, true
		} else {
			o.awaited = cy
		}
		if r.mayBeOnBad(t, found.value) {
			o.value, o.may = anyValue, true
		}
		if t.isShared {
			o.from, o.value.hi = min(o.from, found.sampledAt), o.value.hi+float64(t.deadband)
		}
		t.origins = append(t.origins, o)
	case found.changedAt() == t.taken, found.strayAt == 0 && found.by == r:
	case found.strayAt != 0:
		r.addPreset(cy, t, found, found.value != t.holds && found.value != t.sent)
	case r.isPaired:
		r.followOwner(cy, t, found)
	case t.wasUnsaved || t.isChanged || t.between.slip > 0 || r.controllers[t.controller].cells[t.dest.tag].strayAt > t.lookedAt-t.period:
		// The previous process wrote this value, and went on from something that it did not save before it ended.
		t.origins = append(t.origins, origin{timeRange: timeRange{found.sampledAt, r.now()}, kind: atPreset, value: exactly(found.value), incompleteness: incompleteness{may: true}})
	}
}

func (r *reference) mayBeOnBad(t *tally, value float64) bool {
	return t.hasOnBad && value == float64(t.onBad) || slices.Contains(r.controllers[t.controller].cells[t.dest.tag].suspects, value)
}

// addPreset adds the origin for someone else's value in Dest. A preset counts from when the gateway sees it.
func (r *reference) addPreset(cy *cycle, t *tally, found *reading, isVisible bool) {
	now, isOwn := r.now(), !t.isRestored && !t.isShared
	o := origin{timeRange: timeRange{min(found.strayAt, cy.began-t.pending.doubt), now}, kind: atPreset, value: exactly(found.value)}
	if !t.skipsGaps {
		o.to = min(now, found.strayAt+r.withDrift(max(t.maxGap+2*t.slowest(), 2*t.period+time.Second))+now-cy.began)
	}
	o.may = !isOwn || r.withDrift(now-t.lookedAt)+t.pending.doubt >= t.longestBridge() || len(t.between.rungs) > 1
	// After a crash, a value that the total may have passed through is taken for the gateway's own.
	if isVisible && !r.mayBeOnBad(t, found.value) && (isOwn || found.value < t.holds && !t.wasUnsaved && now > t.resetSeenAt+maxClockDifference+now-t.lookedAt) {
		o.awaited = cy
	}
	if found.strayAt != t.presetAt && t.presetAt != 0 && now < t.presetAt+3*contestTime+3*t.period { // it may be a second writer
		t.allowIncomplete(now + r.withDrift(contestTime))
	}
	if t.isShared {
		t.mayResetWithOwner(r.wall(), now, found.value)
	}
	t.presetAt, t.origins = found.strayAt, append(t.origins, o)
}

// mayResetWithOwner allows for a standby that takes a fall of Dest for the reset of an owner whose clock is ahead.
func (t *tally) mayResetWithOwner(wall date, now time.Duration, value float64) {
	since := wall.add(t.confirmedAt - now - time.Second)
	for _, from := range [...]date{since, max(since, min(t.servedAtMost, wall.add(maxClockDifference)))} {
		if next := t.resetAt.after(from); next < wall.add(maxClockDifference+time.Second) && math.Abs(value) <= t.largest/10 {
			t.servedAtMost = max(t.servedAtMost, next)
			t.addReset(origin{timeRange: timeRange{t.confirmedAt, now}, kind: atJump}, next, 0)
		}
	}
}

// followOwner handles a change of Dest by the owner. A standby takes the owner's total from Dest whenever Dest moves.
func (r *reference) followOwner(cy *cycle, t *tally, found *reading) {
	now := r.now()
	isWatched := !t.isRestored && r.withDrift(now-t.lookedAt) <= 2*t.period+time.Second
	valid := &cy.scan.read[t.valid]
	o := origin{timeRange: timeRange{min(found.sampledAt, cy.began), now}, kind: atPreset, value: exactly(found.value)}
	o.may = !isWatched || t.valid == noTag || valid.value == 0
	if !t.skipsGaps {
		o.to = min(now, found.arrivedAt+r.withDrift(max(2*t.period+time.Second, t.longestBridge()))+now-cy.began)
	}
	isAfterReset := t.resetSeenAt != 0 && t.lookedAt < t.resetSeenAt+r.withDrift(maxClockDifference)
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

// safeClockDifference is a little less than maxClockDifference, to leave a margin.
const safeClockDifference = maxClockDifference * 9 / 10

// isFromBeforeReset reports whether the owner's total lacks a reset that this gateway has just had, and nothing else may explain that.
func (r *reference) isFromBeforeReset(t *tally, found *reading) bool {
	lacked := t.resetAt.after(found.served)
	isPlain := found.by.hasRung(t.rung) && !t.isInDoubt && !t.hasResetRule() && r.controllers[0].cells[t.dest.tag].strayAt < r.now()-2*maxClockDifference
	return isPlain && lacked <= t.servedSurely && lacked > max(t.servedAtMost, r.wall().add(-safeClockDifference))
}

// showsEarlyReset reports whether the owner's total has plainly had the reset that this gateway's clock has yet to reach.
func (r *reference) showsEarlyReset(t *tally, found *reading, next date) bool {
	isPlain := !t.between.hasUnseenCycle && !t.isInDoubt && math.Abs(found.value) < t.holds/20 && !r.mayBeOnBad(t, found.value)
	return isPlain && t.servedAtMost < next && next <= found.servedSurely && next > r.wall().add(time.Second) && next < r.wall().add(safeClockDifference)
}

func (r *reference) hasRung(wanted rung) bool {
	return slices.ContainsFunc(r.mappings, func(m *watchedMapping) bool { return m.rung == wanted })
}

// confirmLooks records what a cycle that has surely run saw in Dest and in the valid tag.
func (r *reference) confirmLooks(cy *cycle, t *tally, hasSampled bool) {
	isActive := r.views[cy.controller].isActive
	if valid := &cy.scan.read[t.valid]; t.isInherited && t.takesPresets() && t.valid != noTag && valid.isGood && valid.value == 0 && !t.between.hasUnseenCycle && isActive {
		t.isIncompleteBefore = t.pending.at // the owner left the valid tag false
	}
	r.count(ownerAhead, t.ownersReset > t.served)
	if t.ownersReset > t.served {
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

// noteWriteOverTime handles the write of a result's Dest. The gateway reads Dest again in the same packet, so it may find
// a preset that it has just overwritten.
func (l *ladderScan) noteWriteOverTime(t *tally, w *write) {
	if w.arrived && w.replaced.strayAt != 0 && w.replaced.strayAt != t.taken && t.takesPresets() {
		known := len(t.origins)
		l.addPreset(l.cycle, t, &w.replaced, w.replaced.value != t.holds && w.replaced.value != l.scan.read[w.tag].value && w.isKnown && w.before.Type() != 0 && l.isShown)
		l.controllers[l.controller].cells[w.tag].disturb(l.now())
		for i := known; i < len(t.origins); i++ {
			o := &t.origins[i]
			o.isSure, o.awaited = o.awaited != nil, nil
			l.count(presetOverwritten, o.isSure)
		}
	}
	t.sent = w.value.Float64()
	if w.isKnown {
		t.holds = t.sent
	}
}

// inheritTallies handles a claim of the lease. follows means that another gateway wrote since this one last did.
func (r *reference) inheritTallies(follows, watched bool) {
	now := r.now()
	for _, t := range r.tallies {
		t.closeCycle()
		if !follows {
			if t.isInherited { // it has yet to look at an earlier takeover
				t.allowIncomplete(now + recoveryTime)
			}
			for i := 0; t.isInherited && i < len(t.origins); i++ { // a blank owner tag tells the gateway nothing
				t.origins[i].must = false
			}
			t.hasJoined, t.isInherited = false, false
			continue
		}
		t.isInherited = true
		t.isShared = true
		t.isHandedOn = true
		t.wasTakenOver = true
		isReady := watched && t.hasSampled && now > t.trail[0].to+recoveryTime+2*t.period
		for i := range t.origins {
			switch o := &t.origins[i]; {
			case o.kind != atStart || !t.hasJoined:
			case !t.takesPresets(): // it has not seen all since the last reset
				o.must = !t.skipsGaps
			case isReady && o.value != anyValue && !r.folder.wasWiped && t.valid != noTag && !r.controllers[0].cells[t.dest.tag].hasHeldSum:
				o.may = false
			}
		}
		if !t.hasSampled {
			t.startsIncomplete.may = true
			t.allowIncomplete(now)
		}
		t.inheritClosings(&r.controllers[0].cells[t.previous], now)
	}
}
