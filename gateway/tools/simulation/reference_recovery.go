package simulation

import (
	"slices"
	"time"

	"cptgw/gateway/terms"
)

// These checks are promises 5 and 6: nothing is held without a cause that it depends on.

const (
	recoveryTime  = 5 * time.Second
	contestTime   = 14 * time.Second // "A contested Dest can take 14 s."
	strangerTime  = 10 * time.Second
	contestStrays = 3
)

// judgeState follows each cycle of a mapping.
func (l *ladderScan) judgeState(m *watched, shown status, computed *results) {
	now, c := l.now(), l.controllers[l.controller]
	switch isFault := shown.state == terms.StateMathFault || shown.state == terms.StateOutOfRange; {
	case shown.isSound() || shown.state == terms.StateIncomplete:
		if m.soundSince == 0 {
			m.soundSince = now
		}
	case isFault && computed.mayBeUnfit:
		m.trouble(now)
		fallthrough
	default:
		m.soundSince = 0
	}
	if shown.state == terms.StateContested && (c.cells[beat].strays == 0 || now > max(c.troubledUntil, c.cells[beat].troubledUntil)+recoveryTime) {
		l.judgeContest(m)
	}
	if shown.state == terms.StateWaiting && c.rivalAt > 0 && now < c.troubledUntil+recoveryTime {
		m.gatedAt = now // it may be watching the heartbeat
	}
	if shown.state == terms.StateWaiting && m.rising && !m.last.isGood() && m.readsLaterRung() {
		m.trouble(now) // it may be a difference between two edges, and this the first
	}
	if !shown.isSound() {
		// An operand may have held on_bad until a later rung of this cycle replaced that.
		for _, o := range m.sources() {
			if found := l.scan.read[o.tag]; o.controller == l.controller && l.view().worth[o.tag].isOrdinary && slices.Contains(c.cells[o.tag].suspects, found.value) {
				m.trouble(now)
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
		m.trouble(m.falseAt + m.period) // there was no result to try until then
	}
	// "When a rung condition turns true, the gateway reads the operands again", and another controller may be slow to give them.
	if shown.state == terms.StateWaiting && m.falseAt != 0 && l.began <= m.falseAt+l.stretched(2*l.period) && l.isLinked(l.period) {
		m.trouble(now)
	}
}

func (l *ladderScan) judgeContest(m *watched) {
	strays := 0
	for t := range m.dest.tags().each {
		strays += l.controllers[l.controller].cells[t].strays
	}
	if strays == 0 || strays < contestStrays && !m.rising {
		l.fail(5, "m%d is contested, and someone else has written its Dest only %d times", m.id, strays)
	}
}

func (l *ladderScan) judgeTrigger(m *watched, shown status, computed *results) {
	c, known := l.controllers[l.controller], &l.knowledge[l.controller]
	// "After a restart, Program mode or a gap longer than timeout, it is false until the next edge."
	gap := l.began - m.sampledAt
	if m.group == nil && shown.isGood() && gap > l.stretched(2*l.period+l.view().timeout) && m.sampledAt != 0 && c.editedAt < m.sampledAt-l.maxAge(l.scanKey) {
		l.fail(3, "m%d is ok, and may have missed an edge in the last %v", m.id, gap)
	}
	if m.sampledAt = l.began; shown.isSound() || shown.isUsable() {
		return
	}
	l.suspectDest(m)
	// "The last edge of a rising trigger gave no good result [...] It stays until a good edge"
	found := l.scan.seen[m.dest.tag]
	isLone := m.group == nil && !m.dest.indexed && !l.sharesDest(m)
	if isLone && shown.state == terms.StateOutOfRange && m.last.isSound() && computed.mayBeUnfit && found.isGood {
		known.unfit, known.unfitValues[m.dest.tag] = known.unfit|m.dest.tag.set(), found.value
	}
}

// suspectDest follows what may have been an edge that failed.
func (l *ladderScan) suspectDest(m *watched) {
	for t := range m.dest.tags().each {
		cell := &l.controllers[l.controller].cells[t]
		cell.suspect(cell.value.Float64())
		cell.suspect(l.scan.seen[t].value)
	}
}

func (r *reference) checkExcused(m *watched, shown status) {
	switch {
	case m.dest.tag.isName() && shown.isIdle(): // "its readers wait while it is disabled"
		m.trouble(r.now() + auditInterval)
	case shown.isSound() && !shown.lags:
	case !r.isExcused(m):
		r.fail(5, "m%d is %v, and nothing that it depends on has given cause", m.id, shown.state)
	case m.rising: // "a rising trigger [waits] for its next edge"
		m.trouble(r.now() + auditInterval)
	}
}

// isExcused reports whether anything that a mapping depends on has had trouble lately.
func (r *reference) isExcused(m *watched) bool {
	now, allowed := r.now(), recoveryTime+m.patience
	var latest time.Duration
	for _, other := range m.causes {
		if latest = max(latest, r.troubledUntil(other)); !slices.Contains(other.causes, m) || other.last.state != terms.StateContested {
			latest = max(latest, other.contestedAt)
		}
		if other.contestedAt != 0 && now < other.contestedAt+recoveryTime+m.patience+other.period {
			allowed = contestTime + m.patience
		}
	}
	return now <= latest+r.stretched(allowed)
}

// troubledUntil returns until when a mapping has had a cause of its own.
func (r *reference) troubledUntil(m *watched) time.Duration {
	if m.ledger != nil && m.ledger.mayBeShort { // its ledger has found a cause
		if shown := m.show(); shown.state == terms.StateIncomplete || shown.isIdle() {
			m.trouble(r.now() + auditInterval)
		}
	}
	if r.isRightlyRefused(m) {
		m.trouble(r.now() + auditInterval)
	}
	until := max(m.troubledUntil, min(m.isShortUntil, r.now()))
	use := func(controller int, t tag) {
		c := r.controllers[controller]
		if until = max(until, c.troubledUntil, c.cells[t].troubledUntil); !r.views[controller].isActive {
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
				r.controllers[o.controller].cells[t].trouble(r.now() + auditInterval)
			}
			// "The Dest of an incomplete sum stays uncertain for ten minutes after its mapping is removed."
			if t.isOfIdiom() && r.views[o.controller].worth[t].isUnwritten && m.show().state == terms.StateIncomplete {
				r.controllers[o.controller].cells[t].trouble(r.now() + auditInterval)
			}
			if cell := &r.controllers[o.controller].cells[t]; i > 0 && t >= dest0 && cell.isStray && r.now() < cell.strayAt+strangerTime {
				cell.trouble(r.now()) // "It never passes that value on as good"
			}
			use(o.controller, t)
		}
	}
	return until
}

// mayHoldNoResult follows "a Dest is an ordinary tag [...] unless it still holds on_bad", and a group "never goes on from on_bad".
func (r *reference) mayHoldNoResult(controller int, t tag) bool {
	cell, v := &r.controllers[controller].cells[t], &r.views[controller]
	value := cell.value.Float64()
	return (value == alarm || slices.Contains(cell.suspects, value)) && (v.worth[t].isOrdinary || t.isElement() || v.lastGood[t].count == 0 || v.lastGood[t].has(value))
}

const auditInterval = time.Second

// audit looks for what should have happened, and has not.
func (r *reference) audit() {
	now := r.now()
	if now < r.auditedAt+auditInterval/2 {
		return
	}
	r.auditedAt = now
	for _, m := range r.mappings {
		shown := m.show()
		if r.countState(m, shown); m.inShadow || !r.views[m.controller].isActive {
			r.auditStandby(m)
			continue
		}
		r.checkExcused(m, shown)
		if shown.isGood() && now > m.soundSince+recoveryTime {
			r.auditGood(m)
		}
	}
	for controller, c := range r.controllers {
		if v := &r.views[controller]; v.isActive && now > max(c.troubledUntil, v.reloadedAt)+r.stretched(recoveryTime) {
			r.auditController(controller)
		}
	}
}

func (r *reference) auditGood(m *watched) {
	c, now := r.controllers[m.controller], r.now()
	if slices.ContainsFunc(r.open, func(cy *cycle) bool { return cy.scan == m.scan }) {
		return
	}
	since := now - min(r.stretched(m.period)+time.Second, strangerTime)
	if m.writes() && !m.dest.tag.isName() && max(m.scan.shownAt, c.troubledUntil+recoveryTime) < since {
		r.fail(5, "m%d is ok, and its scan has not run since %v", m.id, m.scan.shownAt)
	}
	if valid := &c.cells[m.valid]; m.valid == noTag || valid.isTrue() || now < valid.strayAt+strangerTime {
		return
	}
	isUnsound := func(other *watched) bool {
		return !other.show().isSound() || other.soundSince == 0 || now < other.soundSince+recoveryTime || r.isExcused(other)
	}
	if !slices.ContainsFunc(m.scan.mappings, func(other *watched) bool { return other.isTiedTo(m) && isUnsound(other) }) {
		r.fail(5, "m%d is ok, and %v stays false", m.id, m.valid)
	}
}

func (r *reference) auditController(controller int) {
	c, v, calmSince := r.controllers[controller], &r.views[controller], r.now()-r.stretched(recoveryTime)
	var used tagSet
	for _, m := range r.mappings {
		if m.controller == controller && m.writes() {
			used |= m.valid.set()
		}
	}
	// "The heartbeat stops only for a reason that concerns a written tag."
	mustBeat := v.beats && c.cells[beat].troubledUntil < calmSince
	for t := valid0; t < beat; t++ {
		cell := &c.cells[t]
		switch {
		case max(cell.troubledUntil, cell.strayAt) >= calmSince:
			mustBeat = false
		case cell.isTrue() && !used.has(t) && r.isShadowed(controller, t) && !r.knowledge[controller].raised.has(t):
			mustBeat = false
			cell.trouble(r.now())
		case cell.isTrue() && !cell.isStray && !used.has(t) && r.knowledge[controller].raised.has(t):
			r.fail(3, "%v has left the configuration, and is still true", t)
		}
	}
	if mustBeat && v.beatAt < calmSince {
		r.fail(6, "the heartbeat of %s stands still", controllerName(controller))
	}
}

func (r *reference) isShadowed(controller int, valid tag) bool {
	return slices.ContainsFunc(r.mappings, func(m *watched) bool { return m.controller == controller && m.valid == valid })
}

// load counts the cycles of a scan.
type load struct {
	since  time.Duration
	cycles int
}

// checkLoad allows a scan its ticks, its retries, and a few cycles for each tick of a scan that it may wait for.
func (r *reference) checkLoad(cy *cycle) {
	const window, spare = 10 * time.Second, 40
	l := &cy.scan.load
	if l.cycles++; cy.began < l.since+window {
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
