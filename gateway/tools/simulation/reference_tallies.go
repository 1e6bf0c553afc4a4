package simulation

import (
	"slices"
	"time"

	"cptgw/gateway/terms"
	"cptgw/logix"
	"cptgw/mapping"
)

// This file keeps each tally up to date with the reads, the reloads and the restarts of its gateway.

// longestDropped is a little less than the time for which the gateway remembers the history of a removed mapping.
const longestDropped = 9 * time.Minute

// restoreTallies takes the tallies from the data folder when a process starts.
func (r *reference) restoreTallies() {
	r.tallies = cloneTallies(r.folder.tallies)
	for _, t := range r.tallies {
		t.closeCycle()
		t.between.isRestarted = true
		t.isRestored = true
		t.isDropped = true
		t.wasUnsaved = r.folder.ending == unsaved
		t.setBackAt = 0
		if t.hasSampled && t.between.slip == 0 && r.wall().add(time.Second) < t.sampledOn && r.folder.ending == stopped {
			t.setBackAt = r.now()
		}
		t.between.hasUnseenCycle = t.between.hasUnseenCycle || r.folder.ending != stopped
		t.noteClock(r.folder.clockError)
	}
}

// listTallies gives each result over time its tally. A tally belongs to the Dest, and not to the mapping.
func (r *reference) listTallies() {
	now := r.now()
	for _, m := range r.mappings {
		m.tally = nil
		dest := m.dest
		if m.closes != noTag {
			dest.tag = m.closes
		} else if !m.isOverTime() {
			continue
		}
		i := slices.IndexFunc(r.tallies, func(t *tally) bool { return t.dest == dest })
		if i < 0 {
			i, r.tallies = len(r.tallies), append(r.tallies, r.newTally(m))
		}
		m.tally = r.tallies[i]
		if m.isOverTime() {
			m.tally.become(m.rung, now)
		}
	}
	for _, t := range r.tallies {
		isListed := slices.ContainsFunc(r.mappings, func(m *watchedMapping) bool { return m.tally == t })
		if t.isDropped && (r.generations > 1 || !slices.Contains(r.firstRungs, t.rung)) && now+t.between.slipped() > t.last.at+longestDropped {
			t.mayBeGone = true
		}
		if isListed && t.isDropped && (t.mayBeGone || !t.hasSampled) {
			t.forget(now)
		}
		t.isDropped, t.mayBeGone = !isListed, t.mayBeGone && !isListed
	}
}

func (r *reference) newTally(m *watchedMapping) *tally {
	t := &tally{rung: m.rung, widest: m.reach(), between: sinceSample{rungs: []rung{m.rung}}}
	t.served = r.wall()
	t.servedSurely = r.wall()
	t.isChanged = true
	t.isInDoubt = true
	t.clockError = r.folder.clockError
	isFirst := slices.Contains(r.firstRungs, m.rung) && r.generations == 1
	t.startsIncomplete.must = r.folder.ending == damaged && isFirst && !r.isPaired && !m.skipsGaps
	// A sum that wrote the tag before may have left it marked as incomplete.
	t.hasJoined = r.isPaired && (r.holder != r || !r.views[0].isActive)
	t.startsIncomplete.may = r.folder.wasWiped || t.hasJoined || r.controllers[m.controller].cells[m.dest.tag].hasHeldSum
	return t
}

// sampleOf returns the sample that a cycle has read for a result.
func (r *reference) sampleOf(cy *cycle, t *tally) (s sample, mayBeOne bool) {
	s.at = (cy.began + cy.answeredAt) / 2
	found := &cy.scan.read[t.signal.tag]
	if t.enable.tag != noTag {
		enable := &cy.scan.read[t.enable.tag]
		s.isPaused = enable.isGood && enable.value == 0
		s.lag = max(enable.at-s.at, 0)
	}
	// The sample is dated after Run was seen again.
	if stopped, _ := r.controllers[t.controller].stopped(timeRange{t.last.at, r.now()}); stopped > 0 {
		s.doubt = r.now() - s.at
	}
	if t.signal.controller == t.controller {
		s.lag = max(s.lag, s.at-cy.began, found.at-s.at)
		if t.operands[0].tag.isName() && found.at < cy.began {
			s.lag = s.at // the scan is too slow, and another of its parts has computed the $Name
		}
		return s, found.isGood && !found.isFaulted || s.isPaused || t.aggregate == mapping.Increase && t.enable.tag == noTag
	}
	oldest := cy.began
	note := func(other *reading) {
		if other.isGood && other.at >= cy.began-r.maxAge(cy.scanKey) {
			oldest = min(oldest, other.askedAt)
		}
	}
	for _, part := range [...]int{0, samplerPart} {
		note(&r.scanOf(scanKey{t.signal.controller, cy.period, part}).seen[t.signal.tag])
	}
	for i := range cy.replaced {
		if old := &cy.replaced[i]; old.tag == t.signal.tag && old.controller == t.signal.controller && !t.isImportFresh(cy, r) {
			note(&old.reading)
		}
	}
	s.doubt = max(s.doubt, s.at-oldest)
	s.lag = max(s.doubt, r.now()-s.at)
	return s, true
}

// isImportFresh reports whether the cycle has waited for the other controller's sample of its tick.
func (t *tally) isImportFresh(cy *cycle, r *reference) bool {
	return cy.onTime && r.now() < cy.began+2*time.Millisecond && r.now() > r.controllers[t.signal.controller].disturbedUntil+recoveryTime+2*cy.period
}

// readTallies handles each read of a cycle. The gateway may act on the read, however the cycle ends.
func (r *reference) readTallies(cy *cycle) {
	for _, m := range cy.mappings {
		t := m.tally
		if !m.isOverTime() || t == nil || t.rung != m.rung {
			continue
		}
		if t.open != cy {
			t.closeCycle()
		}
		// The controller may show a run that the data folder does not know of.
		if f := r.folder; t.readAt <= f.endedAt && f.mayLackARun && !r.isPaired {
			t.allowIncomplete(r.now() + recoveryTime)
		}
		t.readAt, t.isShared = r.now(), t.isShared || !r.views[cy.controller].isActive
		t.startsIncomplete.may = t.startsIncomplete.may || t.isShared && r.isPaired
		t.between.hasStoodBy = t.between.hasStoodBy || !r.views[cy.controller].isActive
		t.serveCalendar(r.now(), r.wall(), r.drift)
		// A rival may have written Dest since the last sample. And after a takeover, a reset that came early may have been a preset.
		if r.controllers[cy.controller].rivalAt > t.last.at || t.isInherited && max(t.served, t.servedAtMost) > r.wall() {
			t.allowIncomplete(r.now() + recoveryTime)
		}
		if !cy.mayWrite {
			continue
		}
		t.open = cy
		t.pending, t.mayBeSample = r.sampleOf(cy, t)
		if found := &cy.scan.read[switch1]; t.hasResetRule() && found.isGood && found.at >= cy.began {
			t.watchReset(cy, switch1.enables(found.value), r.controllers[t.controller].cells[switch1].strayAt)
		}
		r.lookAtDests(cy, t)
	}
}

// closeCycle ends the open cycle, which has not shown what it did.
func (t *tally) closeCycle() {
	if t.open != nil {
		t.noteUnseenCycle(t.pending, t.mayBeSample)
		t.open, t.ownersReset = nil, 0
	}
}

// confirm records that a cycle has surely run a result's rung.
func (r *reference) confirm(cy *cycle, t *tally, hasSampled bool) {
	if t.open != cy {
		return
	}
	t.pending, t.mayBeSample = r.sampleOf(cy, t)
	t.serveCalendar(r.now(), r.wall(), r.drift)
	t.confirmRise(cy)
	if r.clockSetAt < cy.began { // otherwise the gateway may have used either the old date or the new one
		t.confirmCalendar(r.wall().add(t.pending.at - t.pending.doubt - r.now()))
	}
	for i := range t.origins {
		if o := &t.origins[i]; o.awaited == cy {
			o.isSure, o.awaited = true, nil
		}
	}
	r.confirmLooks(cy, t, hasSampled)
	t.between.hasWatchedReset = t.between.hasWatchedReset || !hasSampled && cy.scan.read[switch1].isGood
	t.open = nil
	if hasSampled {
		slip := t.between.slip
		t.take(r.Plant, t.pending, r.wall().add(cy.began-t.pending.doubt-r.now()))
		if r.clockSetAt >= cy.began {
			t.between.slip = slip
		}
	}
	t.origins = candidates(t.origins, instant(t.pending.at-t.pending.doubt))
}

// hasMiddle reports whether a time on the gateway's clock is the middle of the cycle's first read.
func (cy *cycle) hasMiddle(at time.Duration) bool {
	half := (cy.answeredAt - cy.began) / 2
	return (at - cy.beganOnClock - half).Abs() <= half/20
}

// followed ends a cycle of a standby, whose page shows no result but does show the time of the last sample.
func (r *reference) followed(cy *cycle) {
	for _, m := range cy.mappings {
		if m.isOverTime() && m.tally.open == cy && m.hasSampledIn(cy) {
			r.confirm(cy, m.tally, true)
		}
	}
}

// auditStandby checks that a standby keeps taking samples for its results over time.
func (r *reference) auditStandby(m *watchedMapping) {
	if c := r.controllers[m.controller]; r.isPaired && m.isOverTime() && m.show().state == terms.StateStandby &&
		r.now() > max(m.tally.last.at, m.disturbedUntil, c.disturbedUntil, c.cells[m.signal.tag].disturbedUntil, c.cells[switch0].disturbedUntil,
			c.cells[switch1].disturbedUntil, c.cells[inputFault].disturbedUntil, c.cells[m.dest.tag].disturbedUntil)+r.withDrift(recoveryTime+m.period) && c.mode == logix.ModeRun {
		r.Plant.fail(5, "a standby takes no samples for m%d", m.id)
	}
}
