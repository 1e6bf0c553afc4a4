package simulation

import (
	"slices"
	"time"

	"cptgw/gateway/terms"
)

// The checks in this file are promises 5 and 6: a mapping is held only if something that it depends on was disturbed.

const (
	recoveryTime    = 5 * time.Second  // the longest that a mapping may take to be good again
	contestTime     = 14 * time.Second // the same for a contested Dest
	strayNoticeTime = 10 * time.Second // the longest that someone else's value in a Dest may go unseen
	contestStrays   = 3                // how many stray writes make a Dest contested
)

// judgeState checks a mapping's state after each cycle, and records the disturbances that the state shows.
func (l *ladderScan) judgeState(m *watchedMapping, shown status, computed *results) {
	now, c := l.now(), l.controllers[l.controller]
	switch isFault := shown.state == terms.StateMathFault || shown.state == terms.StateOutOfRange; {
	case shown.isHealthy() || shown.state == terms.StateIncomplete:
		if m.healthySince == 0 {
			m.healthySince = now
		}
	case isFault && computed.mayBeUnfit:
		m.disturb(now)
		fallthrough
	default:
		m.healthySince = 0
	}
	if shown.state == terms.StateContested && (c.cells[heartbeatTag].strays == 0 || now > max(c.disturbedUntil, c.cells[heartbeatTag].disturbedUntil)+recoveryTime) {
		l.judgeContest(m)
	}
	if shown.state == terms.StateWaiting && c.rivalAt > 0 && now < c.disturbedUntil+recoveryTime {
		m.gatedAt = now // it may be watching the heartbeat
	}
	if shown.state == terms.StateWaiting && m.rising && !m.last.isGood() && m.readsLaterRung() {
		m.disturb(now) // it may be a difference between two edges, and have seen only the first
	}
	if !shown.isHealthy() {
		// An operand may have held on_bad until a later rung of this cycle replaced that.
		for _, o := range m.sources() {
			if found := l.scan.read[o.tag]; o.controller == l.controller && l.view().published[o.tag].isOrdinary && slices.Contains(c.cells[o.tag].suspects, found.value) {
				m.disturb(now)
			}
		}
	}
	if shown.state == terms.StateFallback {
		for t := range m.dest.tags().each {
			c.cells[t].suspect(shown.value)
		}
	}
	if m.rising && m.writes() {
		l.judgeTrigger(m, shown, computed)
	}
	if shown.state == terms.StateContested {
		m.contestedAt = now
		m.disturb(m.falseAt + m.period) // until then it had no result with which to try a write
	}
	// When a rung condition turns true the gateway reads the operands again, and another controller may be slow to give
	// them.
	if shown.state == terms.StateWaiting && m.falseAt != 0 && l.began <= m.falseAt+l.withDrift(2*l.period) && l.isLinked(l.period) {
		m.disturb(now)
	}
}

func (l *ladderScan) judgeContest(m *watchedMapping) {
	strays := 0
	for t := range m.dest.tags().each {
		strays += l.controllers[l.controller].cells[t].strays
	}
	if strays == 0 || strays < contestStrays && !m.rising {
		l.fail(5, "m%d is contested, and someone else has written its Dest only %d times", m.id, strays)
	}
}

func (l *ladderScan) judgeTrigger(m *watchedMapping, shown status, computed *results) {
	c, known := l.controllers[l.controller], &l.knowledge[l.controller]
	// After a restart, Program mode or a gap longer than timeout, a rising trigger is not good until its next edge.
	gap := l.began - m.sampledAt
	if m.group == nil && shown.isGood() && gap > l.withDrift(2*l.period+l.view().timeout) && m.sampledAt != 0 && c.editedAt < m.sampledAt-l.maxAge(l.scanKey) {
		l.fail(3, "m%d is ok, and may have missed an edge in the last %v", m.id, gap)
	}
	m.sampledAt = l.began
	if shown.isHealthy() || shown.isUsable() {
		return
	}
	l.suspectDest(m)
	// If the last edge gave no good result, Dest stays bad until a good edge.
	found := l.scan.seen[m.dest.tag]
	isLone := m.group == nil && !m.dest.indexed && !l.sharesDest(m)
	if isLone && shown.state == terms.StateOutOfRange && m.last.isHealthy() && computed.mayBeUnfit && found.isGood {
		known.unfit, known.unfitValues[m.dest.tag] = known.unfit|m.dest.tag.set(), found.value
	}
}

// suspectDest records Dest's value after what may have been a failed edge.
func (l *ladderScan) suspectDest(m *watchedMapping) {
	for t := range m.dest.tags().each {
		cell := &l.controllers[l.controller].cells[t]
		cell.suspect(cell.value.Float64())
		cell.suspect(l.scan.seen[t].value)
	}
}

// checkExcused fails if a mapping is not healthy and nothing that it depends on was disturbed.
func (r *reference) checkExcused(m *watchedMapping, shown status) {
	switch {
	case m.dest.tag.isName() && shown.isDisabled(): // the readers of a $Name wait while it is disabled
		m.disturb(r.now() + auditInterval)
	case shown.isHealthy() && !shown.lags:
	case !r.isExcused(m):
		r.fail(5, "m%d is %v, and nothing that it depends on has given cause", m.id, shown.state)
	case m.rising: // a rising trigger waits for its next edge
		m.disturb(r.now() + auditInterval)
	}
}

// isExcused reports whether anything that a mapping depends on was disturbed lately.
func (r *reference) isExcused(m *watchedMapping) bool {
	now, allowed := r.now(), recoveryTime+m.extraRecovery
	var latest time.Duration
	for _, other := range m.dependencies {
		latest = max(latest, r.disturbedUntil(other))
		if !slices.Contains(other.dependencies, m) || other.last.state != terms.StateContested {
			latest = max(latest, other.contestedAt)
		}
		if other.contestedAt != 0 && now < other.contestedAt+recoveryTime+m.extraRecovery+other.period {
			allowed = contestTime + m.extraRecovery
		}
	}
	return now <= latest+r.withDrift(allowed)
}

// disturbedUntil returns until when a mapping itself, one of its tags or one of its controllers was disturbed.
func (r *reference) disturbedUntil(m *watchedMapping) time.Duration {
	if m.ledger != nil && m.ledger.mayBeIncomplete { // its ledger has found a cause for it to be incomplete
		if shown := m.show(); shown.state == terms.StateIncomplete || shown.isDisabled() {
			m.disturb(r.now() + auditInterval)
		}
	}
	if r.isRightlyRefused(m) {
		m.disturb(r.now() + auditInterval)
	}
	until := max(m.disturbedUntil, min(m.mayBeIncompleteUntil, r.now()))
	use := func(controller int, t tag) {
		c := r.controllers[controller]
		until = max(until, c.disturbedUntil, c.cells[t].disturbedUntil)
		if !r.views[controller].isActive {
			until = max(until, r.now())
		}
	}
	use(m.controller, m.valid)
	if m.divides {
		use(m.controller, divisor)
	}
	for i, o := range [...]operand{m.dest, m.enable, m.operands[0], m.operands[1], m.operands[2]} {
		if o.indexed {
			use(m.controller, index)
		} else if o.tag == input && !m.ignoresInputsFaults {
			use(o.controller, inputFault)
		}
		for t := range o.tags().each {
			if (i > 0 || m.group != nil) && r.mayHoldNoResult(o.controller, t) {
				r.controllers[o.controller].cells[t].disturb(r.now() + auditInterval)
			}
			// The Dest of an incomplete sum stays uncertain after its mapping is removed.
			if t.isOfIdiom() && r.views[o.controller].published[t].isUnwritten && m.show().state == terms.StateIncomplete {
				r.controllers[o.controller].cells[t].disturb(r.now() + auditInterval)
			}
			if cell := &r.controllers[o.controller].cells[t]; i > 0 && t >= dest0 && cell.isStray && r.now() < cell.strayAt+strayNoticeTime {
				cell.disturb(r.now()) // the gateway never passes someone else's value on as good
			}
			use(o.controller, t)
		}
	}
	return until
}

// mayHoldNoResult reports whether the gateway may rightly refuse a tag's value. A Dest that still holds on_bad is not an
// ordinary tag, and a group never goes on from on_bad.
func (r *reference) mayHoldNoResult(controller int, t tag) bool {
	cell, v := &r.controllers[controller].cells[t], &r.views[controller]
	value := cell.value.Float64()
	return (value == alarm || slices.Contains(cell.suspects, value)) && (v.published[t].isOrdinary || t.isElement() || v.lastGood[t].count == 0 || v.lastGood[t].has(value))
}

const auditInterval = time.Second

// audit looks, about twice a second, for what should have happened and has not.
func (r *reference) audit() {
	now := r.now()
	if now < r.auditedAt+auditInterval/2 {
		return
	}
	r.auditedAt = now
	for _, m := range r.mappings {
		shown := m.show()
		r.countState(m, shown)
		if m.inShadow || !r.views[m.controller].isActive {
			r.auditStandby(m)
			continue
		}
		r.checkExcused(m, shown)
		if shown.isGood() && now > m.healthySince+recoveryTime {
			r.auditGood(m)
		}
	}
	for controller, c := range r.controllers {
		if v := &r.views[controller]; v.isActive && now > max(c.disturbedUntil, v.reloadedAt)+r.withDrift(recoveryTime) {
			r.auditController(controller)
		}
	}
}

func (r *reference) auditGood(m *watchedMapping) {
	c, now := r.controllers[m.controller], r.now()
	if slices.ContainsFunc(r.open, func(cy *cycle) bool { return cy.scan == m.scan }) {
		return
	}
	since := now - min(r.withDrift(m.period)+time.Second, strayNoticeTime)
	if m.writes() && !m.dest.tag.isName() && max(m.scan.shownAt, c.disturbedUntil+recoveryTime) < since {
		r.fail(5, "m%d is ok, and its scan has not run since %v", m.id, m.scan.shownAt)
	}
	if valid := &c.cells[m.valid]; m.valid == noTag || valid.isTrue() || now < valid.strayAt+strayNoticeTime {
		return
	}
	isUnsound := func(other *watchedMapping) bool {
		return !other.show().isHealthy() || other.healthySince == 0 || now < other.healthySince+recoveryTime || r.isExcused(other)
	}
	if !slices.ContainsFunc(m.scan.mappings, func(other *watchedMapping) bool { return other.isTiedTo(m) && isUnsound(other) }) {
		r.fail(5, "m%d is ok, and %v stays false", m.id, m.valid)
	}
}

func (r *reference) auditController(controller int) {
	c, v, calmSince := r.controllers[controller], &r.views[controller], r.now()-r.withDrift(recoveryTime)
	var used tagSet
	for _, m := range r.mappings {
		if m.controller == controller && m.writes() {
			used |= m.valid.set()
		}
	}
	// The heartbeat may stop only for a reason that concerns a written tag.
	mustBeat := v.hasHeartbeat && c.cells[heartbeatTag].disturbedUntil < calmSince
	for t := valid0; t < heartbeatTag; t++ {
		cell := &c.cells[t]
		switch {
		case max(cell.disturbedUntil, cell.strayAt) >= calmSince:
			mustBeat = false
		case cell.isTrue() && !used.has(t) && r.isShadowed(controller, t) && !r.knowledge[controller].raised.has(t):
			mustBeat = false
			cell.disturb(r.now())
		case cell.isTrue() && !cell.isStray && !used.has(t) && r.knowledge[controller].raised.has(t):
			r.fail(3, "%v has left the configuration, and is still true", t)
		}
	}
	if mustBeat && v.heartbeatAt < calmSince {
		r.fail(6, "the heartbeat of %s stands still", controllerName(controller))
	}
}

func (r *reference) isShadowed(controller int, valid tag) bool {
	return slices.ContainsFunc(r.mappings, func(m *watchedMapping) bool { return m.controller == controller && m.valid == valid })
}

// load counts the cycles of a scan.
type load struct {
	since  time.Duration
	cycles int
}

// checkLoad fails if a scan runs too often. It allows for the scan's ticks, its retries, and a few cycles for each tick of
// a scan that it may wait for.
func (r *reference) checkLoad(cy *cycle) {
	const window, spare = 10 * time.Second, 40
	l := &cy.scan.load
	l.cycles++
	if cy.began < l.since+window {
		return
	}
	most, elapsed := spare, cy.began-l.since
	for key := range r.scans {
		most += 3 * int(1+elapsed/min(key.period, time.Second))
	}
	if l.cycles > most && l.since > r.lastEventAt {
		r.fail(0, "%v has run %d cycles in %v of calm", cy, l.cycles, elapsed)
	}
	*l = load{since: cy.began}
}
