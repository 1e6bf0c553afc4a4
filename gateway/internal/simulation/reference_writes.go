package simulation

import (
	"errors"
	"math"
	"slices"
	"time"

	"cptgw/logix"
)

// write is one tag of a request, with how the reference explains it.
type write struct {
	tag   tag
	value logix.Value
	err   error

	sampled         time.Duration // the oldest reading in it
	isOnBad, isGood bool
	mover           *watched // the rung of a loop, if nothing else explains it
	edge            *watched // the rising trigger, likewise
	speakers        tagSet   // the valid tags that speak for its Dest
}

// move is the last step of a Dest that feeds itself.
type move struct {
	at     time.Duration
	tick   time.Duration // the earliest time at which its period can have begun
	period time.Duration
	number float64
	by     *reference
}

// ordered checks the writes that a cycle asks for.
func (r *reference) ordered(cy *cycle, writes []write) {
	c, first := &r.controllers[cy.controller], cy.verdicts == nil
	if r.judge(cy); first {
		if !cy.inRun || !c.mayWrite {
			r.fail(1, "%v writes to a controller that it has not just seen in Run, with the right project", cy)
		}
	}
	if c.standby {
		r.fail(1, "%v writes while the gateway stands by", cy)
	}
	for i := range writes {
		w := &writes[i]
		if w.sampled = cy.began; cy.read[w.tag].is(w.value.Float64()) && cy.known[w.tag].is(w.value.Float64()) && w.value.Type() != logix.REAL {
			r.fail(0, "%v writes %v to %v, which it has just read there", cy, w.value, w.tag)
		}
		speaks := func(m *watched) bool { return m.writes() && m.valid == w.tag }
		switch {
		case w.tag == beat && c.beats:
			r.checkBeat(cy)
		case !w.tag.isValid():
			r.explain(cy, w)
		case !w.value.Bool() && (slices.ContainsFunc(cy.mappings, speaks) || c.tags[w.tag].listedAt != 0):
		case !r.mayBeTrue(cy, w.tag, true):
			r.fail(3, "%v writes %v to %v, whose Dest has no current good result", cy, w.value, w.tag)
		}
	}
}

// decided notes what a cycle may have computed or vouched for, in case it is cut short.
func (r *reference) decided(cy *cycle) {
	if c, found := &r.controllers[cy.controller], cy.read[beat]; found.at != 0 && r.now()-cy.began <= r.maxAge(cy.scanMemory) {
		if cy.inRun && !c.standby && found.ok && found.number > 0 && c.beat.ok && c.beat.at > c.interruptedAt && c.beat.number != found.number {
			c.rivalSeenAt = found.at
		}
		c.beat, c.beatBefore = found, c.beat.at
	}
	for i, m := range cy.mappings {
		v := &cy.verdicts[i]
		if m.verdict.upstream != nil || v.troubled {
			r.troubleAt(m)
		}
		if m.verdict = *v; v.troubled {
			m.troubledAt = r.now()
		}
		for t := dest0; t < valid0 && m.hasOnBad && m.onBad == 0; t++ {
			if memory := &r.controllers[cy.controller].tags[t]; m.mayWrite(cy.controller, t) {
				memory.mayBeZeroed = true
			}
		}
		for _, x := range v.results {
			if m.writes() && !x.stands {
				r.controllers[cy.controller].tags[x.dest].result = sample{x.number, cy.began, true}
			}
		}
		m.earlier = m.standing
		if m.sawLow = m.sawLow || v.isLow; len(v.results) > 0 && !m.rising {
			m.standing = standing{v.results, cy.began, m.loop != nil || m.standing.inLoop}
		}
		if memory := &r.controllers[cy.controller].tags[m.valid]; m.valid != noTag && m.writes() && r.mayBeTrue(cy, m.valid, false) {
			memory.trueUntil = cy.began + m.period + 2*r.maxAge(cy.scanMemory)
		}
	}
}

// explain finds the rungs that a write to a Dest can be from: the last to act on it.
func (r *reference) explain(cy *cycle, w *write) {
	number, explanations := w.value.Float64(), 0
	w.sampled = 0
	var source *watched
	for i, m := range slices.Backward(cy.mappings) {
		v := &cy.verdicts[i]
		if !m.mayWrite(cy.controller, w.tag) {
			continue
		}
		if m.hasOnBad && number == float64(m.onBad) && v.dests.has(w.tag) || m.hasOnBad && number == float64(m.onBad) && !m.dest.indexed {
			w.isOnBad, w.sampled = true, cy.began
		}
		for _, x := range v.results {
			if x.dest == w.tag && same(x.number, number) {
				if w.sampled, w.isGood = max(w.sampled, x.sampled), w.isGood || x.isGood(); source != m || x.stands {
					explanations++
				}
				if source = m; x.stands {
					explanations++
				}
				r.count(faultWritten, x.faulted)
			}
		}
		if v.drives(w.tag) {
			break
		}
	}
	switch {
	case explanations == 0 && !w.isOnBad:
		r.fail(1, "%v writes %v to %v, which is neither on_bad nor a result of good, fresh samples", cy, w.value, w.tag)
	case explanations > 0 && w.isOnBad: // on_bad: 0, and a result of 0
		w.isOnBad = false
	case explanations != 1:
	case source.rising:
		w.edge = source
	case source.loop != nil && !r.isCut(source):
		w.mover = source
	}
	for i, m := range cy.mappings {
		if m.mayWrite(cy.controller, w.tag) && (!m.dest.indexed || cy.verdicts[i].drives(w.tag)) {
			w.speakers |= m.valid.set()
		}
	}
	for t := valid0; t < beat; t++ {
		if memory := &r.controllers[cy.controller].tags[t]; memory.raised && memory.vouchesFor.has(w.tag) && !r.isListed(cy.controller, t) {
			w.speakers |= t.set()
		}
	}
}

// isCut reports whether a loop may be none for now: it passes through another rung
// that is disabled, and a tag or a controller on the way cannot be bound.
func (r *reference) isCut(m *watched) bool {
	sources := m.sources()
	return !slices.Contains(sources[:], m.dest) &&
		slices.ContainsFunc(m.loop, func(other *watched) bool { return other != m && other.enable.tag != noTag }) &&
		slices.ContainsFunc(m.loop, func(other *watched) bool { return r.now() < r.ownTroubleAt(other)+recoveryTime })
}

func (r *reference) isListed(controller int, valid tag) bool {
	return slices.ContainsFunc(r.mappings, func(m *watched) bool { return m.controller == controller && m.valid == valid && m.writes() })
}

// left checks a request as it leaves the gateway.
func (r *reference) left(cy *cycle, writes []write) {
	for _, w := range writes {
		if age := r.now() - w.sampled; float64(age) > float64(r.maxAge(cy.scanMemory))*(1+2*r.drift) {
			r.fail(1, "%v writes %v from samples that are %v old", cy, w.tag, age)
		}
	}
}

// arrived checks a write as the controller accepts it.
func (r *reference) arrived(cy *cycle, w *write) {
	c := &r.controllers[cy.controller]
	switch memory := &c.tags[w.tag]; {
	case w.tag == beat:
		c.beatAt = r.now()
		r.count(heartbeatMoved, true)
		return
	case w.tag.isValid():
		memory.raised = w.value.Bool()
		r.count(validRaised, memory.raised)
		r.count(validCleared, !memory.raised)
		return
	case w.isOnBad:
		memory.onBad = sample{w.value.Float64(), r.now(), true}
	default:
		memory.onBad = sample{}
	}
	r.count(fallbackWritten, w.isOnBad)
	r.count(resultWritten, w.isGood)
	for t := valid0; t < beat && !w.isGood; t++ {
		if cell := r.cell(cy.controller, t); w.speakers.has(t) && cell.isTrue() && cell.strayAt < c.tags[t].readAt && (!c.tags[t].hidden || c.tags[t].raised) {
			r.fail(3, "%v gets %v, which is no good result, while %v is true", w.tag, w.value, t)
		}
	}
	if w.edge != nil {
		w.edge.sawLow = false
	}
	if w.mover != nil {
		r.checkMove(cy, w)
	}
}

// checkMove looks for ticks, a period apart or more, such that each move has one of its own.
func (r *reference) checkMove(cy *cycle, w *write) {
	last, c := &r.moves[cy.controller][w.tag], &r.controllers[cy.controller]
	period := time.Duration(float64(cy.period) * (1 - 2*r.drift))
	tick := max(cy.began-cy.period-min(cy.period, time.Second)-(cy.period-period), r.startedAt)
	found := cy.read[w.tag]
	isNoResult := !w.mover.admits(found.number) || math.IsNaN(found.number) || found.number == alarm || found.number == 0 && c.tags[w.tag].mayBeZeroed
	wasReset := isNoResult && r.cell(cy.controller, w.tag).strayAt >= last.at
	// A program that starts again, and takes over from nobody, knows nothing of earlier moves.
	if last.at != 0 && (last.by == r || c.tookOverAt != 0 && c.tookOverAt <= cy.began) && !wasReset {
		if tick = max(tick, last.tick+min(period, last.period)); tick > cy.began {
			r.fail(4, "%v feeds itself, and moves at %v and again in the same period of %v", w.tag, last.at, cy.period)
		}
	}
	*last = move{r.now(), tick, period, w.value.Float64(), r}
	r.count(loopMoved, true)
}

// answered takes the outcome of a write, as the gateway learns it.
func (r *reference) answered(cy *cycle, w *write, err error) {
	memory, now := &r.controllers[cy.controller].tags[w.tag], sample{w.value.Float64(), r.now(), true}
	unknown := errors.Is(err, logix.ErrOutcomeUnknown)
	if cy.answered = r.now(); (err == nil || unknown) && !w.isOnBad && w.tag < valid0 {
		if err == nil && w.isGood && cy.read[w.tag].ok && memory.stored.at > r.controllers[cy.controller].interruptedAt && !memory.stored.is(cy.read[w.tag].number) {
			cy.putRight |= w.tag.set()
		}
		if memory.stored = now; now.number != 0 {
			memory.surelyStored = now
		}
	}
	if err != nil {
		cy.failed |= w.tag.set()
	}
	if err == nil || unknown {
		now.ok = !unknown
		if cy.known[w.tag] = now; w.tag == beat {
			now.ok = now.ok && cy.began >= r.controllers[cy.controller].interruptedAt
			r.controllers[cy.controller].beat = now
		}
	}
}

// mayBeTrue reports whether a valid tag may be true: none of its rungs is surely
// held, one may be good, and each Dest has, or is to get, a good result.
func (r *reference) mayBeTrue(cy *cycle, valid tag, stored bool) (enabled bool) {
	for i, m := range cy.mappings {
		if v := &cy.verdicts[i]; m.valid == valid && m.writes() {
			good := slices.ContainsFunc(v.results, func(x result) bool { return x.isGood() && r.isCurrent(cy, x.dest, stored) })
			rests := !v.acts && (m.dest.indexed || r.isCurrent(cy, m.dest.tag, stored))
			if !good && !rests {
				return false
			}
			enabled = enabled || good || m.rising && m.status().state == "ok"
		}
	}
	return enabled && cy.inRun
}

// isCurrent reports whether a Dest may have a good result: of the last rung to act on it, or of an earlier edge.
func (r *reference) isCurrent(cy *cycle, t tag, stored bool) bool {
	has, memory := cy.known[t], &r.controllers[cy.controller].tags[t]
	inLoop := slices.ContainsFunc(cy.mappings, func(m *watched) bool { return m.loop != nil && m.mayWrite(cy.controller, t) })
	// A deadband applies only from one good result to the next.
	wasGood := has.ok && (memory.stored.is(has.number) || inLoop && !r.isOnBad(cy.controller, t, has.number))
	for i, m := range slices.Backward(cy.mappings) {
		v := &cy.verdicts[i]
		for _, x := range v.results {
			if m.writes() && x.dest == t && x.isGood() && (!stored || has.is(x.number) || wasGood && math.Abs(has.number-x.number) <= float64(m.band)) {
				return true
			}
		}
		if m.writes() && v.drives(t) {
			return false
		}
	}
	return memory.byEdge && wasGood
}

// checkBeat demands that ladder, on seeing the heartbeat move, can believe every valid tag.
func (r *reference) checkBeat(cy *cycle) {
	if r.holder != r {
		return // it has yet to learn that it was replaced, and the lease lets no write leave
	}
	c := &r.controllers[cy.controller]
	for t := valid0; t < beat; t++ {
		cell, memory := r.cell(cy.controller, t), &c.tags[t]
		if !cell.isTrue() || memory.hidden && !memory.raised {
			continue
		}
		own := slices.ContainsFunc(cy.mappings, func(m *watched) bool { return m.valid == t && m.writes() })
		seenAt := max(memory.judgedAt, c.interruptedAt)
		if own {
			seenAt = max(seenAt, cy.read[t].at)
		}
		switch listed := r.isListed(cy.controller, t); {
		case max(cell.strayAt, memory.listedAt) >= seenAt && listed: // the gateway cannot know yet
		case !listed && (!memory.raised || cell.strayAt >= memory.readAt):
		case !listed:
			r.fail(3, "the heartbeat moves while %v of a dropped mapping is true", t)
		case r.now() > memory.trueUntil || own && !r.mayBeTrue(cy, t, false):
			r.fail(3, "the heartbeat moves while %v is true and should be false", t)
		}
	}
}
