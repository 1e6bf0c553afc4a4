package simulation

import (
	"slices"
	"time"
)

// completed checks what the status page and the valid tags say after a cycle.
func (r *reference) completed(cy *cycle) {
	c := &r.controllers[cy.controller]
	if cy.running == cy {
		cy.running = nil
	}
	r.report.cycles++
	r.judge(cy)
	if !c.standby {
		for i, m := range cy.mappings {
			r.checkState(cy, i, m)
		}
		for i, m := range cy.mappings {
			r.noteDriver(cy, i, m)
		}
		for _, m := range cy.mappings {
			r.checkValid(cy, m)
		}
	}
	for i, m := range cy.mappings {
		r.checkEdge(cy, &cy.verdicts[i], m)
		m.shown = m.status()
		r.countState(m, m.shown.state)
	}
	cy.lastBegan, cy.lastGap = cy.began, cy.began-cy.lastBegan
}

// checkState demands a good result of a mapping that shows one.
func (r *reference) checkState(cy *cycle, i int, m *watched) {
	v, now := &cy.verdicts[i], m.status()
	computed, good := now.evaluations != m.shown.evaluations, now.state == "ok" || now.state == "differs"
	if m.rising && !computed {
		if good && m.shown.state != "ok" && m.shown.state != "differs" && !v.mayRise {
			r.fail(2, "m%d is ok, and has had no edge", m.id)
		}
		return
	}
	if now.state == "disabled" && v.acts {
		r.fail(5, "m%d is disabled, and its condition is not false", m.id)
	}
	if !computed {
		m.standing = m.earlier
		m.standing.inLoop = m.standing.inLoop || v.inLoop
	} else {
		m.standing.inLoop = m.standing.inLoop && (v.inLoop || now.isHeld())
		m.standing.results = slices.DeleteFunc(slices.Clone(v.results), func(x result) bool { return !same(x.number, now.value.Float64()) })
	}
	if !good {
		return
	}
	at := slices.IndexFunc(v.results, func(x result) bool {
		return x.isGood() && same(x.number, now.value.Float64()) && (x.stands || computed)
	})
	if at < 0 {
		r.fail(2, "m%d is ok with %v, which is no result of good, fresh samples", m.id, now.value)
		return
	}
	x := v.results[at]
	for _, writer := range v.needs {
		// The result itself passes on, whatever becomes of its write.
		switch state := writer.status().state; {
		case !computed, !writer.status().isHeld(), state == "write_failed", state == "stale", state == "math_fault" && writer.writesFaults:
		case state == "contested" && writer.shown.state != state: // its own read-back has just shown that
		default:
			r.fail(2, "m%d is ok, and reads the Dest of m%d, which is %s", m.id, writer.id, state)
		}
	}
	elsewhere := slices.ContainsFunc(v.results, func(y result) bool { return y.dest != x.dest && same(x.number, y.number) })
	if !elsewhere && m.writes() && r.isLast(cy, i, x.dest) && !r.isCurrent(cy, x.dest, true) {
		r.fail(3, "m%d is ok with %v, and its Dest has %v", m.id, now.value, cy.known[x.dest].number)
	}
}

// isLast reports whether no later rung may act on a Dest.
func (r *reference) isLast(cy *cycle, i int, t tag) bool {
	for j := i + 1; j < len(cy.mappings); j++ {
		if m := cy.mappings[j]; m.mayWrite(cy.controller, t) && (cy.verdicts[j].dests.has(t) || m.status().isHeld()) {
			return false
		}
	}
	return true
}

// noteDriver remembers what a cycle has left in each Dest. It is called in file order, so the last rung counts.
func (r *reference) noteDriver(cy *cycle, i int, m *watched) {
	v, now := &cy.verdicts[i], m.status()
	if now.state != "stale" && cy.inRun { // else the gateway has not followed its subscript
		m.drove = v.dests
	}
	for t := dest0; t < valid0 && m.writes(); t++ {
		memory := &r.controllers[cy.controller].tags[t]
		if memory.heldBy == m && (!v.drives(t) || !now.isHeld()) {
			if memory.heldBy = nil; v.drives(t) {
				memory.recoveredAt = cy.began
			}
		}
		if !v.dests.has(t) || now.state == "disabled" || m.rising && now.evaluations == m.shown.evaluations {
			continue
		}
		if memory.heldBy = nil; v.drives(t) && now.isHeld() && cy.inRun && (cy.read[t].at != 0 && m.drove == t.set() || !m.dest.indexed) && (now.state != "math_fault" || !m.writesFaults) {
			memory.heldBy = m
		}
		if has := cy.known[t]; has.ok && (now.state == "ok" && r.isCurrent(cy, t, true) || now.value.Type() != 0 && has.is(now.value.Float64()) && now.state != "fallback") {
			memory.stored = sample{has.number, r.now(), true}
			if memory.onBad.is(has.number) {
				memory.onBad = sample{}
			}
		}
		if m.rising || v.drives(t) {
			memory.byEdge = m.rising && now.state == "ok"
		}
		if v.drives(t) && r.isLast(cy, i, t) {
			r.checkReadBack(cy, m, t)
		}
	}
}

// checkReadBack demands that a Dest is read back, and is contested if it is overwritten time after time.
func (r *reference) checkReadBack(cy *cycle, m *watched, t tag) {
	memory, state := &r.controllers[cy.controller].tags[t], m.status().state
	if state == "ok" && cy.began-cy.readAt[t] > max(cy.period, time.Second) {
		r.fail(3, "m%d is ok, and its Dest was last read back at %v", m.id, cy.readAt[t])
	}
	inLoop := slices.ContainsFunc(cy.mappings, func(m *watched) bool { return m.loop != nil && m.mayWrite(cy.controller, t) })
	switch {
	case inLoop, state != "ok" && state != "contested", m.shown.state != "ok" && m.shown.state != "contested", cy.lastBegan != memory.strikeCycle, cy.read[t].at != 0 && !cy.putRight.has(t):
		memory.strikes = 0
	case cy.putRight.has(t):
		if memory.strikes++; memory.strikes == 1 {
			memory.strikesAt = cy.began
		}
		if memory.strikes >= 3 && cy.began-memory.strikesAt >= 3*time.Second && memory.strikesAt > max(cy.shiftedAt, r.troubleOf(cy.scanMemory)) {
			if r.count(contestDemanded, true); state != "contested" {
				r.fail(3, "m%d is ok, and its Dest has been overwritten %d times in a row", m.id, memory.strikes)
			}
		}
	}
	memory.strikeCycle = cy.began
}

// checkValid demands that a valid tag which should be false is so, or that the gateway has a reason.
func (r *reference) checkValid(cy *cycle, m *watched) {
	if m.valid == noTag || !m.writes() {
		return
	}
	cell, memory := r.cell(cy.controller, m.valid), &r.controllers[cy.controller].tags[m.valid]
	memory.judgedAt = max(memory.judgedAt, cy.read[m.valid].at)
	held := slices.ContainsFunc(cy.mappings, func(other *watched) bool {
		return other.valid == m.valid && other.writes() && !other.rising && other.status().isHeld()
	})
	if !held && r.mayBeTrue(cy, m.valid, true) {
		memory.raised, memory.vouchesFor = memory.raised || cy.known[m.valid].is(1) && cell.isTrue(), m.verdict.dests
		if !m.dest.indexed {
			memory.vouchesFor = m.dest.tags()
		}
		return
	}
	memory.trueUntil = 0
	if !cell.isTrue() || !cy.inRun || cell.strayAt >= cy.readAt[m.valid] {
		return
	}
	// A cycle that is late leaves the clearing to the next, and a tag that has refused is left alone for a second.
	late := r.now()-cy.began > time.Duration(float64(r.maxAge(cy.scanMemory))*(1-2*r.drift))
	if !late && !cy.failed.has(m.valid) && r.now() > max(cell.troubledUntil, r.troubleOf(cy.scanMemory))+time.Second {
		r.fail(3, "%v is true, and m%d is %s with no current good result", m.valid, m.id, m.status().state)
	}
}

// checkEdge counts an edge as used, and demands that one is not missed.
func (r *reference) checkEdge(cy *cycle, v *verdict, m *watched) {
	if !m.rising {
		return
	}
	now := m.status()
	computed := now.evaluations != m.shown.evaluations
	calm := r.troubleAt(m)+recoveryTime < m.lowAt
	if v.mayRise && m.lowAt != 0 && m.lowAt == cy.lastBegan && cy.began >= m.lowAt+m.period && cy.shiftedAt+2*m.period < m.lowAt && calm {
		if r.count(edgeDemanded, true); !computed {
			r.fail(6, "m%d has missed an edge", m.id)
		}
	}
	if computed && !v.mayRise {
		r.fail(4, "m%d has computed without a new edge", m.id)
	}
	// An edge stays pending while a later rung on its Dest waits.
	if computed && !slices.ContainsFunc(cy.mappings, func(other *watched) bool { return other.status().state == "waiting" }) {
		m.sawLow = false
	}
	m.heldByEdge = now.isHeld() && (v.mayRise || m.heldByEdge && now.state == m.shown.state)
	if m.lowAt = 0; v.isLow && cy.began >= cy.lastBegan+m.period {
		m.lowAt = cy.began
	}
}
