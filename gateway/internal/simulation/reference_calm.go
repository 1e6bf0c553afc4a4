package simulation

import (
	"slices"
	"time"
)

// troubleOf returns when there last was a cause for trouble with a whole scan.
func (r *reference) troubleOf(s *scanMemory) time.Duration {
	c, memory := r.Plant.controllers[s.controller], &r.controllers[s.controller]
	if memory.standby || memory.finishing {
		return r.now()
	}
	at := max(c.troubledUntil, c.stalledUntil[s.period])
	if r.now() < r.settledAt+time.Second { // a new plan waits for the writes of all the controller's scans
		for _, until := range c.stalledUntil {
			at = max(at, until)
		}
	}
	return at
}

// troubleAt returns when there last was a cause for a mapping to be held: in what it
// uses, or in the mappings that it depends on. Anything else must leave it alone.
func (r *reference) troubleAt(m *watched) time.Duration {
	at, group := m.troubledAt, append(make([]*watched, 0, 16), m)
	for i := 0; i < len(group); i++ {
		at = max(at, r.ownTroubleAt(group[i]))
		for _, other := range group[i].verdict.upstream {
			if !slices.Contains(group, other) && slices.Contains(r.mappings, other) {
				group = append(group, other)
			}
		}
	}
	m.troubledAt = min(at, r.now())
	return m.troubledAt
}

func (r *reference) ownTroubleAt(m *watched) time.Duration {
	at := m.troubledAt
	for controller, c := range r.Plant.controllers {
		if !m.uses(controller) {
			continue
		}
		if at = max(at, r.troubleOf(r.scan(controller, m.period))); r.now() < r.settledAt+time.Second &&
			(!slices.Contains(r.wanted, m.rung) || !slices.Contains(r.controllers[controller].file, m.rung)) {
			return r.now() // a reload is changing it
		}
		for t := range tagCount {
			if m.verdict.touches[controller].has(t) {
				at = max(at, c.cells[t].troubledUntil)
			}
		}
	}
	if m.loop != nil {
		at = max(at, r.rivalUntil(m.controller))
	}
	return at
}

// rivalUntil returns until when the gateway may take a rival to be running. It takes a second to see one.
func (r *reference) rivalUntil(controller int) time.Duration {
	moved := r.cell(controller, beat).strayAt
	if moved == 0 {
		return longAgo
	}
	until := max(moved+time.Second, r.controllers[controller].rivalSeenAt) + rivalLingers
	if r.controllers[controller].beats && r.controllers[controller].beatBefore < until {
		return max(until, r.now()) // it takes a read of the heartbeat to see that it has gone
	}
	return until
}

// audit checks, a few times a second, that all which has been left in peace for five seconds works.
func (r *reference) audit() {
	if r.reloadingSince != 0 || slices.ContainsFunc(r.controllers[:], func(c controllerMemory) bool { return c.finishing }) {
		r.settledAt = r.now()
	}
	if r.now() < r.auditedAt+200*time.Millisecond {
		return
	}
	r.auditedAt = r.now()
	for _, m := range r.mappings {
		r.countState(m, m.status().state)
		if r.isCalm(m) {
			r.auditMapping(m)
		}
	}
	reloadDue := r.reloadingSince
	for controller := range r.Plant.controllers {
		r.auditController(controller)
		reloadDue = max(reloadDue, r.troubleOfWrites(controller), r.controllers[controller].boundBy)
	}
	if r.reloadingSince != 0 && r.now() > reloadDue+recoveryTime {
		r.fail(5, "a reload does not end")
	}
}

func (r *reference) isCalm(m *watched) bool { return r.now() > r.troubleAt(m)+recoveryTime }

func (r *reference) auditMapping(m *watched) {
	r.count(calmChecked, true)
	now := m.status()
	if now.isHeld() && !m.heldByEdge {
		r.fail(5, "m%d is %s, and has had no cause since %v", m.id, now.state, m.troubledAt)
	}
	limit := m.period + time.Duration(2*r.drift*float64(m.period)) + 100*time.Millisecond
	if m.scan.lastBegan <= m.scan.shiftedAt+m.period {
		limit += min(m.period, time.Second)
	}
	if due := m.scan.lastBegan + limit; r.now() > due && r.now() > due+r.waitForOthers(m.scan) {
		r.fail(6, "m%d has had no scan since %v", m.id, m.scan.lastBegan)
	}
	if m.valid == noTag || !m.writes() || now.state != "ok" || m.scan.running != nil ||
		m.rising && !m.dest.indexed && !r.controllers[m.controller].tags[m.dest.tag].byEdge {
		return
	}
	for _, other := range m.scan.mappings {
		if other != m && (other.valid == m.valid || other.dest.tags()&m.dest.tags() != 0) &&
			(m.rising || other.rising || m.dest.indexed && other.valid == m.valid || !r.isCalm(other)) {
			return
		}
	}
	cell, memory := r.cell(m.controller, m.valid), &r.controllers[m.controller].tags[m.valid]
	rivalGoneAt := max(cell.strayAt, r.cell(m.controller, beat).strayAt, r.troubleOfWrites(m.controller)) // it takes the heartbeat's scan to see that
	if !cell.isTrue() && (cell.strayAt < memory.readAt || cell.strayAt == memory.rivalLeftAt && r.now() > rivalGoneAt+recoveryTime) {
		r.fail(5, "m%d is ok, and %v is false", m.id, m.valid)
	}
}

// checkLoad allows a scan no cycle between its ticks while all is quiet.
func (r *reference) checkLoad(s *scanMemory) {
	if r.now() >= s.lastBegan+s.period*9/10 || r.drift > 0 || r.now() < max(r.settledAt, s.shiftedAt)+recoveryTime {
		return
	}
	for controller := range r.Plant.controllers {
		c := &r.controllers[controller]
		quietSince := max(c.beatTroubledAt, r.troubleOfWrites(controller), r.rivalUntil(controller), c.interruptedAt)
		for t := dest0; t < tagCount; t++ {
			quietSince = max(quietSince, c.tags[t].overwrittenAt+contestQuiet, r.cell(controller, t).troubledUntil)
		}
		for _, until := range r.Plant.controllers[controller].stalledUntil {
			quietSince = max(quietSince, until)
		}
		if r.now() < quietSince+recoveryTime {
			return
		}
	}
	if s.lastBegan > s.shiftedAt+2*s.period+recoveryTime && s.lastGap >= s.period*9/10 &&
		!slices.ContainsFunc(r.mappings, func(m *watched) bool { return r.now() < r.troubleAt(m)+2*recoveryTime }) {
		r.fail(0, "%v catches up, and nothing has called for that", s)
	}
}

// waitForOthers is how long a scan may wait for a source that is in trouble.
func (r *reference) waitForOthers(s *scanMemory) time.Duration {
	if slices.ContainsFunc(r.mappings, func(m *watched) bool { return !r.isCalm(m) }) {
		return 2 * min(r.maxAge(s)/4, time.Second) // in the last cycle, and in this one
	}
	return 0
}

// troubleOfWrites returns when there last was a cause for trouble with a controller, or a scan that writes to it.
func (r *reference) troubleOfWrites(controller int) time.Duration {
	at := r.troubleOf(&scanMemory{scanKey: scanKey{controller: controller}})
	for _, m := range r.mappings {
		if m.controller == controller && (m.writes() || m.valid != noTag) { // a crash may have left a shadow's valid tag true
			at = max(at, r.troubleOf(m.scan))
		}
	}
	return at
}

// auditController demands a heartbeat, and that the valid tags of dropped mappings are cleared.
func (r *reference) auditController(controller int) {
	c, troubledAt := &r.controllers[controller], r.troubleOfWrites(controller)
	c.beatTroubledAt = max(c.beatTroubledAt, troubledAt, r.cell(controller, beat).troubledUntil)
	for t := valid0; t < beat; t++ {
		cell, memory := r.cell(controller, t), &c.tags[t]
		if memory.listedAt == 0 && !r.isListed(controller, t) {
			continue
		}
		// A valid tag that cannot be read may be true, for all that the gateway knows.
		c.beatTroubledAt = max(c.beatTroubledAt, cell.troubledUntil)
		for _, m := range r.mappings {
			if m.controller == controller && m.valid == t && m.inShadow && !r.isListed(controller, t) && (cell.isTrue() || m.scan.known[t].is(1)) {
				c.beatTroubledAt = r.now() // the gateway must not clear it
			}
		}
		switch {
		case r.isListed(controller, t):
			memory.droppedAt = r.now()
		case !cell.isTrue():
			memory.raised = false
		case memory.raised && r.now() > max(memory.droppedAt, c.beatTroubledAt, r.settledAt)+recoveryTime:
			r.fail(3, "%v of a dropped mapping is still true", t)
		}
	}
	if c.beats && r.now() > c.beatTroubledAt+recoveryTime && r.now() > c.beatAt+watchdogTime {
		r.fail(6, "the heartbeat of %s has stood still since %v", controllerName(controller), c.beatAt)
	}
}

// rivalLeft has the valid tags that it cleared put right at any period, if the gateway has seen it.
func (r *reference) rivalLeft(controller int) {
	c := &r.controllers[controller]
	for t := valid0; t < beat && c.rivalSeenAt != 0 && r.now() < c.rivalSeenAt+2*time.Second; t++ {
		c.tags[t].rivalLeftAt = r.now()
	}
}

// reloaded demands that the mappings in force are those of the file.
func (r *reference) reloaded() {
	r.reloadingSince = 0
	if len(r.mappings) != len(r.wanted) || slices.ContainsFunc(r.mappings, func(m *watched) bool { return !slices.Contains(r.wanted, m.rung) }) {
		r.fail(1, "a reload has returned, and other mappings are in force than those of the file")
	}
}

// closed demands that an orderly end has cleared the valid tags, if nothing kept it from that.
func (r *reference) closed(controller int) {
	c, model := &r.controllers[controller], r.Plant.controllers[controller]
	for _, m := range r.mappings {
		cell := r.cell(controller, m.valid)
		calm := r.now() > max(model.troubledUntil, model.stalledUntil[m.period], cell.troubledUntil)+recoveryTime && !c.standby
		if m.controller == controller && m.writes() && calm && cell.isTrue() && c.tags[m.valid].raised && cell.strayAt < c.tags[m.valid].readAt {
			r.fail(3, "the gateway has left %s, and %v is true", controllerName(controller), m.valid)
		}
	}
	r.interrupted(controller)
}
