package simulation

import (
	"errors"
	"math"
	"slices"
	"time"

	"cptgw/gateway/terms"
	"cptgw/logix"
)

// write is one write of a cycle.
type write struct {
	tag        tag
	value      logix.Value
	readsFirst bool // the gateway reads the tag in the same packet, just before it writes

	err          error
	before       logix.Value // the value that this read found
	replaced     reading
	arrived      bool
	isKnown      bool   // the gateway was told that the write arrived
	follows      tagSet // the writes of its cycle that had been answered when it was ordered
	raisedValids tagSet // the valid tags that were raised when it arrived; for the heartbeat, when it was ordered
	pendingDests tagSet // for a valid tag, the Dests of its cycle that had not arrived before it
}

// heartbeatStillTime is for how long a second gateway's heartbeat must stand still before this gateway may write.
const heartbeatStillTime = 1500 * time.Millisecond

// ordered checks a write at the moment when the engine orders it.
func (r *reference) ordered(cy *cycle, w *write) {
	v, now := &r.views[cy.controller], r.now()
	for _, earlier := range cy.writes {
		if earlier.isKnown {
			w.follows |= earlier.tag.set()
		}
	}
	cy.decided, cy.writes = true, append(cy.writes, w)
	if w.tag.isOfIdiom() {
		r.controllers[cy.controller].cells[w.tag].note(w.value.Float64(), now)
	}
	switch {
	case !cy.mayWrite:
		r.fail(1, "%v writes %v, and has not seen Run and the right project", cy, w.tag)
	case w.tag == decoy:
		r.fail(1, "%v writes the controller tag that has the name of a program tag", cy)
	case now < v.quietUntil && r.controllers[cy.controller].cells[heartbeatTag].disturbedUntil <= v.quietUntil-heartbeatStillTime:
		r.fail(1, "%v writes %v while a second gateway moves the heartbeat", cy, w.tag)
	case cy.period > time.Second && max(r.folder.savedAt, r.folder.fullUntil) < cy.began && cy.isOfSum(w.tag):
		r.fail(4, "%v writes %v, and has not saved", cy, w.tag) // a sum with a period above one second is saved before each write
	case w.tag == heartbeatTag:
		w.raisedValids = r.raisedValids(cy.controller)
		for _, m := range r.mappings {
			if m.controller == cy.controller && m.scan != cy.scan && m.writes() && w.raisedValids.has(m.valid) && now > v.vouchedUntil[m.valid] {
				r.fail(3, "the heartbeat moves while %v is true, and m%d has no current good result", m.valid, m.id)
			}
		}
	case w.tag.isValid() && w.value.Bool():
		v.vouchedUntil[w.tag] = now + r.currentFor(cy) // checkValid corrects this at the end of the cycle
	}
}

func (cy *cycle) isOfSum(t tag) bool {
	return slices.ContainsFunc(cy.mappings, func(m *watchedMapping) bool { return m.ledger != nil && m.dest.tag == t })
}

// raisedValids returns the valid tags that are true, except those that someone else has set or that no gateway can see.
func (r *reference) raisedValids(controller int) (raised tagSet) {
	for t := valid0; t < heartbeatTag; t++ {
		if cell := &r.controllers[controller].cells[t]; cell.isTrue() && !cell.isStray && cell.isVisible() {
			raised |= t.set()
		}
	}
	return raised
}

// left checks that a write leaves the gateway within the age limit.
func (r *reference) left(cy *cycle) {
	if age := r.now() - cy.began; age > r.maxAge(cy.scanKey) {
		r.fail(1, "%v sends a write %v after its read", cy, age)
	}
}

func (r *reference) arrived(cy *cycle, w *write, replaced reading) {
	w.arrived, w.replaced = true, replaced
	switch {
	case w.tag == heartbeatTag:
		r.views[cy.controller].heartbeatAt = r.now()
		r.count(heartbeatMoved, true)
	case w.tag.isValid():
		r.count(validRaised, w.value.Bool())
		r.count(validCleared, !w.value.Bool())
		w.pendingDests = r.pendingDests(cy)
	case w.tag != decoy:
		w.raisedValids = r.raisedValids(cy.controller)
	}
}

// pendingDests returns the Dests whose writes have been ordered, and have not arrived.
func (r *reference) pendingDests(cy *cycle) (pending tagSet) {
	for _, w := range cy.writes {
		if w.tag < valid0 && !w.arrived {
			pending |= w.tag.set()
		}
	}
	return pending
}

func (r *reference) answered(cy *cycle, w *write, err error) {
	known := &r.knowledge[cy.controller]
	w.isKnown = err == nil
	if w.isKnown && w.tag != decoy {
		r.shareReading(cy, w.tag, reading{value: w.value.Float64(), at: cy.began, isGood: true, inRun: true})
		known.raised &^= w.tag.set()
		if w.tag.isValid() && w.value.Bool() {
			known.raised |= w.tag.set()
		}
	} else if errors.Is(err, logix.ErrNotSent) {
		r.controllers[cy.controller].cells[w.tag].disturb(r.now())
	}
}

// noteHeartbeat handles the reading of a heartbeat that none of the simulated gateways wrote.
func (r *reference) noteHeartbeat(cy *cycle, found reading) {
	c, v := r.controllers[cy.controller], &r.views[cy.controller]
	if !v.hasHeartbeat || r.isPaired || found.strayAt == v.rivalAt {
		return
	}
	// The gateway drops what it remembers of the Dests, since the other gateway has written them.
	r.forgetSums(cy.controller)
	c.disturb(r.now() + heartbeatStillTime + time.Second)
	r.knowledge[cy.controller].unfit = 0
	v.rivalAt = found.strayAt
	if found.strayAt == c.rivalAt && found.value > 0 && cy.began > v.boundAt && cy.mayWrite && v.isActive {
		v.quietUntil = r.now() + heartbeatStillTime
	}
}

// checkWrites checks the cycle's writes, once its rungs have run.
func (l *ladderScan) checkWrites() {
	var raised tagSet
	for _, w := range l.writes {
		switch {
		case w.tag < valid0:
			l.checkDestWrite(w, raised)
		case w.tag.isValid() && w.value.Bool():
			raised |= w.tag.set()
			l.checkRaise(w)
		}
	}
	if !l.isShown {
		return
	}
	for t := range l.surelySet.each {
		if !t.isName() {
			l.checkDest(t, l.dests[t])
		}
	}
	for _, m := range l.cycle.mappings {
		if m.writes() && m.valid != noTag {
			l.checkValid(m)
		}
	}
}

func (l *ladderScan) checkDestWrite(w *write, raised tagSet) {
	d, value, cell := l.dests[w.tag], w.value.Float64(), &l.controllers[l.controller].cells[w.tag]
	if d == nil {
		l.fail(1, "%v writes %v = %v, and no rung acts on that", l.cycle, w.tag, value)
		return
	}
	mayFallBack := !d.shown.isKnown || d.shown.state == terms.StateFallback || isUnwritten(d.shown.state)
	isFallback := mayFallBack && slices.ContainsFunc(l.cycle.mappings, func(m *watchedMapping) bool {
		return m.writes() && m.dest.tags().has(w.tag) && m.hasOnBad && float64(m.onBad) == value
	})
	isResult := d.has(value) && !(isFallback && value == alarm)
	if !isFallback && !isResult {
		l.fail(1, "%v writes %v = %v, which is neither a result nor on_bad", l.cycle, w.tag, value)
	}
	l.count(resultWritten, isResult)
	l.count(fallbackWritten, !isResult)
	if isFallback {
		cell.suspect(value)
	}
	if known := &l.knowledge[l.controller]; !isResult && w.isKnown {
		known.unfit, known.unfitValues[w.tag] = known.unfit|w.tag.set(), value
	} else if w.isKnown && !isFallback {
		known.unfit &^= w.tag.set()
	}
	isDoubtful := !isResult || !d.mayBeGood || l.isShown && d.shown.state == terms.StateBadSource
	for _, m := range l.cycle.mappings {
		switch {
		case !m.writes() || m.dest.tag != w.tag || m.dest.indexed:
		case isDoubtful && w.raisedValids.has(m.valid):
			l.fail(3, "%v gets %v, which is no good result, while %v is true", w.tag, value, m.valid)
		case raised.has(m.valid):
			l.fail(3, "%v is raised before %v is written", m.valid, w.tag)
		}
	}
	if isResult && d.writer.meaning.measure == counts {
		l.checkLastIsWritten(d.writer, w)
	}
	if w.tag.isOfIdiom() && w.arrived && w.replaced.strayAt != 0 && w.replaced.value != l.scan.read[w.tag].value {
		l.noteOverwrittenReset(w)
	}
	if m := d.writer; m.closes != noTag {
		l.checkClosingWrite(m, w)
	} else if m.isOverTime() {
		if !l.isShown && w.arrived && w.raisedValids.has(m.valid) && m.tally.open == l.cycle {
			l.checkVouchedWrite(m, value)
		}
		l.noteWriteOverTime(m.tally, w)
	}
}

// checkLastIsWritten checks that nothing can count twice: Last must be written before the sum that takes in its
// difference. The gateway may stop after any write, and another gateway may then go on from the tags.
func (l *ladderScan) checkLastIsWritten(sum *watchedMapping, w *write) {
	for _, m := range sum.group {
		if m.form == copied && m.operands[0].tag == counter && l.writesTo(m.dest.tags()&^w.follows) {
			l.fail(4, "%v takes in a difference before %v is known to have moved on", w.tag, m.dest.tag)
		}
	}
}

func (l *ladderScan) checkRaise(w *write) {
	i := slices.IndexFunc(l.cycle.mappings, func(m *watchedMapping) bool { return m.writes() && m.valid == w.tag })
	if i < 0 || l.isShown && !l.vouches(w.tag) || !l.cycle.mappings[i].dest.indexed && w.pendingDests.has(l.cycle.mappings[i].dest.tag) {
		l.fail(3, "%v raises %v without a good result in its Dest", l.cycle, w.tag)
	}
}

// vouches reports whether a valid tag may be true: one of its rungs has a good result, and all of them are healthy.
func (l *ladderScan) vouches(valid tag) (hasResult bool) {
	for _, m := range l.cycle.mappings {
		if !m.writes() || m.valid != valid {
			continue
		}
		if !m.last.isHealthy() || l.lags || !m.dest.indexed && l.surelySet.has(m.dest.tag) && !l.dests[m.dest.tag].mayBeGood {
			return false
		}
		hasResult = hasResult || m.last.isGood()
	}
	return hasResult
}

// checkDest checks that a Dest holds the result that the page shows.
func (l *ladderScan) checkDest(t tag, d *pendingDest) {
	if !d.shown.isUsable() {
		return
	}
	l.knowledge[l.controller].unfit &^= t.set()
	cell, found := &l.controllers[l.controller].cells[t], l.scan.seen[t]
	if has := cell.value.Float64(); math.Abs(has-d.shown.value) <= float64(d.writer.deadband) || d.has(has) {
		return
	}
	// The gateway must see someone else's value in a Dest within 10 s, at any period.
	isUnseen := cell.isStray && (found.strayAt != cell.strayAt || found.at < l.began)
	if !isUnseen || l.began > max(cell.strayAt, l.controllers[l.controller].disturbedUntil)+10*time.Second {
		l.fail(3, "m%d is %v with %v, and %v holds %v", d.writer.id, d.shown.state, d.shown.value, t, cell.value)
	}
}

func (l *ladderScan) checkValid(m *watchedMapping) {
	c, v, now := l.controllers[l.controller], l.view(), l.now()
	if l.vouches(m.valid) {
		v.vouchedUntil[m.valid] = now + l.currentFor(l.cycle)
		return
	}
	cell := &c.cells[m.valid]
	v.vouchedUntil[m.valid] = 0
	if !cell.isTrue() || cell.isStray && cell.strayAt >= l.scan.seen[m.valid].at || !cell.isVisible() {
		return
	}
	hasBeaten := slices.ContainsFunc(l.writes, func(w *write) bool { return w.tag == heartbeatTag && w.raisedValids.has(m.valid) })
	// The heartbeat travels with the results, so it cannot know that one of those will fail.
	hasFailed := slices.ContainsFunc(l.cycle.mappings, func(other *watchedMapping) bool { return isUnwritten(other.last.state) })
	// The tag came back into reach during this cycle, and the writes of that one cycle still arrive.
	isJustBack := cell.disturbedUntil > l.began && cell.disturbedUntil <= now
	if hasBeaten && !hasFailed && !isJustBack || now > max(c.disturbedUntil, cell.disturbedUntil, v.boundAt)+recoveryTime && v.isActive {
		l.fail(3, "%v stays true, and m%d is %v", m.valid, m.id, m.last.state)
	}
}
