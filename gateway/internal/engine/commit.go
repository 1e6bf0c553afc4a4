package engine

import (
	"cmp"
	"errors"
	"slices"
	"time"

	"cptgw/logix"
)

// remember notes, before the writes, what must not happen twice. A write that is
// never answered may still have counted.
func (s *Scan) remember(record *Record, r *Rung, o *Outcome) {
	cy := s.cycle
	s.setTrouble(record, max(record.trouble, o.trouble)) // the rest of its loop learns of the better only once Dest has it
	record.fedItself = record.fedItself || record.loop != nil && o.action == stand
	switch {
	case r.Mapping.Rising:
		s.rememberEdge(record, r, o)
	case r.Shadow && r.Mapping.Dest != nil, o.action == stand && record.doneIn == cy.tick:
	case o.action != produce || s.c.following:
		record.doneIn = 0
	default:
		record.doneIn, record.result, record.faulted, record.fedItself = cy.tick, o.Value, o.State == MathFault, record.loop != nil
		if r.Array != nil {
			record.element = append(record.element[:0], r.Array.subscripts...)
		}
	}
}

func (s *Scan) rememberEdge(record *Record, r *Rung, o *Outcome) {
	driver := o
	if o.dest != NoSlot && r.writes() && o.action != idle {
		driver = &s.cycle.outcomes[s.slots[o.dest].driver]
	}
	if o.State != Waiting && driver.State != Waiting { // else the edge stays pending, since Dest does not get its result
		record.edge, record.doneIn = o.edge, s.cycle.tick
	}
}

// setTrouble has the other scans of a rung's loop catch up when its trouble changes.
func (s *Scan) setTrouble(record *Record, now trouble) {
	if record.trouble == now {
		return
	}
	if record.trouble = now; record.loop == nil {
		return
	}
	for _, m := range record.loop.members {
		if cy := m.scan.cycle; m.scan != s && (cy == nil || cy.stage != reading) {
			m.scan.hurry()
		}
	}
}

// setQuality gives a Dest the quality of its driver's outcome.
func (s *Scan) setQuality(slot *slot) {
	t, now, writer := slot.tag, good, slot.tag.writer
	if slot.driver != noRung {
		o := &s.cycle.outcomes[slot.driver]
		switch {
		case s.isGood(slot.driver):
		case o.State.isPending():
			now = pending
		default:
			now = held
		}
		cause := slot.driver
		// An edge that came to nothing will not come again, so it does not lift an earlier rung's hold.
		if s.plan.Rungs[cause].Mapping.Rising && !o.hasResult() && o.before != noRung && !s.cycle.outcomes[o.before].hasResult() {
			cause = o.before
		}
		t.writer, t.root = s.Records[cause], s.cycle.outcomes[cause].root
	}
	if s.c.Gate.Open() {
		t.behind = now != good
	}
	if t.awaited && (now != t.quality || writer != t.writer || now == good && isSet(slot.Value) && !t.isSubstitute(slot.Value)) {
		t.awaited, s.hasNews = false, true
	}
	t.quality = now
}

// commit makes the cycle's outcomes those that the records show.
func (s *Scan) commit() {
	cy := s.cycle
	if s.c.following {
		s.followValids()
	}
	for _, at := range s.dests {
		slot := &s.slots[at]
		t := slot.tag
		if slot.driver == noRung && t.scan != s {
			continue // a refused rung's subscript once led to another scan's Dest
		}
		t.left = logix.Value{}
		if slot.driver != noRung && cy.outcomes[slot.driver].Stored {
			t.left = slot.Value
		}
		if t.strikes > 0 && slot.driver != noRung {
			cy.retryWithin(CheckInterval)
		}
		s.setQuality(slot)
	}
	for _, t := range s.elementsBefore {
		if t.scan == s && !slices.ContainsFunc(s.dests, func(at Slot) bool { return s.slots[at].tag == t }) {
			t.release()
			s.hasNews = true
		}
	}
	s.elementsBefore = nil
	copy(s.values, cy.values)
	for i, record := range s.Records {
		s.setTrouble(record, cy.outcomes[i].trouble)
		record.refused = record.refused && (s.plan.Rungs[i].Err != nil || !s.c.Gate.Open())
		if s.c.following {
			record.behind = cy.outcomes[i].behind
			s.planRetry(i)
		} else {
			s.commitRung(i)
		}
	}
}

// followValids believes the gateway that writes where it says that a result is not valid.
func (s *Scan) followValids() {
	for _, v := range s.plan.Valids {
		for _, i := range v.Rungs {
			if o := &s.cycle.outcomes[i]; len(v.Rungs) == 1 && o.hasResult() && s.slots[v.Slot].Value == isFalse {
				o.failWrite(Waiting, nil)
			}
		}
	}
}

func (s *Scan) commitRung(index int) {
	record, r, o := s.Records[index], &s.plan.Rungs[index], &s.cycle.outcomes[index]
	dest := logix.Value{}
	if o.dest != NoSlot {
		dest = s.slots[o.dest].Value
	}
	if o.Computed && o.action != idle && o.action != stand {
		if record.Evaluations++; o.overflow {
			record.Overflows++
			s.c.Counts.Overflows++
		}
	}
	if o.State == OK && o.action != idle && (o.action == produce || o.Value != record.LastGood) {
		record.LastGood, record.LastGoodAt = o.Value, s.c.e.now
	}
	s.planRetry(index)
	if r.Shadow && r.Mapping.Dest != nil {
		s.compare(index, dest)
	}
	s.show(record, *o)
	if record.Dest = dest; record.Comparison != nil && record.Comparison.began {
		record.Comparison.began, record.Comparison.Difference = false, s.Evaluation(index)
	}
	// What concerns the whole controller or scan is told once, and not for each mapping.
	if o.State != record.told && !o.State.isPending() && o.State != Stale {
		record.told = o.State
		s.c.tell(Notice{Kind: MappingChanged, Mapping: record.Mapping, Outcome: *o, Found: dest, Evaluation: s.Evaluation(index)})
	}
}

func (s *Scan) show(record *Record, o Outcome) {
	if record.State != o.State {
		record.Since = s.c.e.now
		s.Changes++
	}
	if record.Outcome, record.Dest = o, (logix.Value{}); record.Comparison != nil && o.State.isPending() {
		record.Comparison.Agreement, record.Comparison.fingerprint = NotCompared, 0
	}
}

// planRetry has a slow scan look again soon at a rung that is held for a cause
// of its own. One that is held for another rung is woken by that one.
func (s *Scan) planRetry(index int) {
	o := &s.cycle.outcomes[index]
	switch {
	case o.action == idle || !o.State.Held() || o.State == ConfigError || !s.c.Gate.Open():
	case o.State == Waiting && o.writer == nil, errors.Is(o.err, errWasRefused):
		s.cycle.retryWithin(CheckInterval)
	case o.root != nil && o.trouble != stumbled || s.isUnbound(index):
	default:
		s.cycle.retryWithin(2 * CheckInterval)
	}
}

// isUnbound reports whether a rung is held by a tag that the project lacks, which takes a new plan to mend.
func (s *Scan) isUnbound(index int) bool {
	culprit := s.cycle.outcomes[index].culprit
	if culprit == 0 {
		return false
	}
	first, _ := s.plan.Rungs[index].inputs()
	special := s.plan.Inputs[first+int32(culprit)-1].Special
	return special != nil && special.Err != nil
}

func (cy *cycle) retryWithin(d time.Duration) { cy.retry = min(cmp.Or(cy.retry, d), d) }

func (s *Scan) noteOverwritten(at Slot) {
	slot := &s.slots[at]
	record := s.Records[slot.driver]
	record.Overwritten++
	record.OverwrittenAt = s.c.e.now
	s.Changes++
	s.c.Counts.Overwritten++
	s.c.tell(Notice{Kind: Overwritten, Mapping: record.Mapping, Outcome: s.cycle.outcomes[slot.driver], Tag: s.plan.Tags[at].Path, Left: slot.tag.left, Found: slot.Value})
}

// dropResults is for a cycle whose reads took too long. A rising edge is not used
// up by it: the next cycle finds it, with fresh data.
func (s *Scan) dropResults() {
	for _, record := range s.Records {
		s.setTrouble(record, blocked)
		if !s.c.following {
			s.show(record, Outcome{State: Stale, err: s.tooOld})
		}
	}
	s.eachWrittenTag(func(t *tag) {
		t.quality, t.root, t.behind, t.current, t.left = held, nil, true, false, logix.Value{}
	})
}

// conclude counts a cycle that the controller answered to the end, and plans the next.
func (s *Scan) conclude() {
	cy, now := s.cycle, s.c.e.now
	s.Stats.observe(now - cy.began)
	late := now > cy.deadline
	s.setLate(late)
	wasPaused := func(v Valid) bool { return s.refusals[v.Slot].until > cy.began }
	if late || s.stuck != nil || slices.ContainsFunc(s.plan.Valids, wasPaused) {
		cy.retryWithin(CheckInterval)
	}
	if cy.retry != 0 {
		s.retryAt = now + cy.retry
	}
	if cy.onTick {
		s.clock.advance(s)
		s.skipTicks(s.clock.count)
	}
	news := s.hasNews || s.sampleAwaited && s.sampleErr == nil && !late
	s.hasNews, s.sampleAwaited = false, s.sampleAwaited && !news
	s.end(news)
}

// setLate has a late scan clear its valid tags, and stop the heartbeat if it writes.
func (s *Scan) setLate(late bool) {
	notice := Notice{Kind: ScanLate, Period: s.Task.Period}
	if late {
		notice.Err = s.tooOld
		s.mustClear = s.mustClear || s.mayWrite()
		if s.writes {
			s.trustedUntil = 0
		}
	} else {
		s.Stats.LastSuccess = s.c.e.now
	}
	if late != s.late {
		s.late = late
		s.c.tell(notice)
	}
}
