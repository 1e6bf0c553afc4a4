package engine

import (
	"math"
	"time"

	"cptgw/gateway/internal/plan"
	"cptgw/gateway/internal/scan"
	"cptgw/gateway/saved"
	"cptgw/gateway/terms"
	"cptgw/logix"
)

// commit moves the memory on, now that the writes have been answered or given up.
func (s *Scan) commit() {
	cy, m := s.cycle, s.c.memory
	if cy.clock.Expires = cy.clock.Tick + s.currentFor(); s.pace.isBehind { // a scan that is behind begins its cycles later than their ticks
		cy.clock.Expires += cy.clock.Began - cy.clock.Tick
	}
	// A cycle that has lost the right to write on its way still moves its loops on, since its writes may have arrived.
	if cy.follows {
		s.follow()
	} else {
		s.withhold(func(*scan.DestOutcome) (terms.State, error) { return terms.StateStale, s.tooOld })
		s.commitWrites()
		s.noteClosings()
		cy.clock.Lags = s.lags()
		scan.Commit(s.plan, &s.memory, &cy.clock, &cy.result)
		s.judgeResets()
	}
	for i := range cy.result.Groups {
		g := &cy.result.Groups[i]
		if g.Gap != nil {
			s.spreadGap(int32(i), g.Gap, false) // nobody knows where the subscripts led meanwhile
		}
		if s.plan.Groups[i].Circuit != "" {
			s.publishVerdict(i, g.ForPartners(s.verdicts[i]))
		}
	}
	if len(s.plan.Groups) > 0 {
		m.dirty |= saved.Dests
	}
	if m.sweepAt != 0 && s.c.e.now >= m.sweepAt {
		m.sweep(s.c.e.now, false)
	}
	s.editedAt, s.committed = 0, cy.clock.Tick
}

func (s *Scan) commitWrites() {
	cy := s.cycle
	for i := range cy.result.Dests {
		outcome := &cy.result.Dests[i]
		d, has := s.dests[outcome.Slot], &s.tags[outcome.Slot]
		if !cy.stored[i] {
			d.watched = false
			continue
		}
		if scan.IsSet(d.Sent) && has.Value == d.Sent {
			d.Stored, d.Sent = d.Sent, logix.Value{}
		}
		if outcome.Action == scan.Store {
			d.Unfit, d.Replaced = logix.Value{}, logix.Value{}
		}
		// A tag that this cycle has neither read nor written stays watched or unwatched, as it was.
		if has.Fresh || d.StoredAt >= cy.clock.Began {
			d.watched = s.isWatched(&s.plan.Rungs[outcome.Driver])
		}
	}
}

// show copies the cycle's outcomes to the records, tells of changes, and plans when to try a held rung again.
func (s *Scan) show() {
	cy := s.cycle
	for i, record := range s.Records {
		r, o := &s.plan.Rungs[i], &record.memory.Last
		if !o.Repeated {
			record.former = nil
		}
		if s.planRetry(r, o); s.c.Following() {
			continue
		}
		record.Dest, record.Stored = logix.Value{}, false
		if o.Dest != plan.NoSlot && r.HasDest {
			record.Dest = s.tags[o.Dest].Value
			if d := cy.result.Driven(o.Dest); d != nil && d.Driver == int32(i) {
				record.Stored = cy.stored[cy.result.IndexOf(o.Dest)]
			}
		}
		s.count(record, i)
		if r.Compares() {
			s.compare(i)
		}
		state := o.State
		if record.override = nil; s.pace.slow != nil && r.Writes() && state == terms.StateOK {
			state, record.override = terms.StateStale, &s.pace.slow.shown
		} else if r.Is(plan.OverTime) && o.Usable() {
			if record.override = s.closingFailure(i); record.override != nil {
				state, o = record.override.State, new(record.Outcome())
			}
		}
		s.setState(record, state)
		if record.Comparison != nil && record.Comparison.began {
			record.Comparison.began, record.Comparison.Difference = false, s.Evaluation(i)
		}
		news := o.State
		if news == terms.StateIncomplete {
			news = s.stateToTell(record, o)
		}
		// What concerns the whole controller is told once, and not for each mapping.
		if news != record.told && !o.State.IsPending() && !r.Is(plan.Closes) && o.Err != s.tooOld && o.Err != errHeldBack && (s.c.Gate.Open() || !r.Writes()) { //nolint:errorlint // these two errors are never wrapped
			record.told = news
			s.c.tell(Notice{Kind: MappingChanged, Mapping: record.Mapping, Outcome: *o, Found: record.Dest, Evaluation: s.Evaluation(i)})
		}
	}
}

// stateToTell notes whether an incomplete outcome is only a window that is filling, and returns the state for notices. Every window
// begins by filling, so that counts as ok.
func (s *Scan) stateToTell(record *Record, o *scan.Outcome) terms.State {
	if wasFilling := o.IsFilling(); wasFilling != record.wasFilling {
		record.wasFilling, record.Since = wasFilling, s.c.e.now
		s.Changes++
	}
	if record.wasFilling {
		return terms.StateOK
	}
	return terms.StateIncomplete
}

func (s *Scan) count(record *Record, index int) {
	o := &record.memory.Last
	if o.Overflow && !o.Repeated {
		record.Overflows++
		s.c.Counts.Overflows++
	}
	if o.Computed && !o.Repeated {
		record.Evaluations++
		if r := &s.plan.Rungs[index]; r.Is(plan.Sum) && o.Usable() && (s.cycle.clock.ReadsBack || r.Rising) {
			s.checkRounding(record, r)
		}
	}
	if o.State == terms.StateOK && (!o.Repeated || o.Value != record.LastGood) {
		record.LastGood, record.LastGoodAt = o.Value, s.c.e.now
	}
}

// Rounding records that a sum has lost a step to rounding. CPT would lose it too, so it is only a warning.
type Rounding struct {
	LostAt  Time    // 0 if no step has been lost
	Step    float64 // the last step that was lost
	largest float64 // the largest step so far
}

// WarningTime is how long a mapping stays warned after someone else changed its Dest, or it lost a step.
const WarningTime = 10 * time.Minute

func (s *Scan) checkRounding(record *Record, r *plan.Rung) {
	step, isLost := scan.StepOf(s.plan, r, s.memory.Values[r.Formula.First:r.Formula.End], record.memory.Last.Value)
	if record.Rounding == nil {
		record.Rounding = &Rounding{}
	}
	// A step under a tenth of the largest is taken for the noise of a meter at rest, and causes no warning.
	k, now := record.Rounding, s.c.e.now
	if k.largest = max(k.largest, math.Abs(step)); !isLost || math.Abs(step) < k.largest/10 {
		return
	}
	if k.LostAt == 0 || now >= k.LostAt+WarningTime {
		s.Changes++
		s.c.tell(Notice{Kind: StepLost, Mapping: record.Mapping, Outcome: record.memory.Last, Step: step})
	}
	k.LostAt, k.Step = now, step
}

func (s *Scan) setState(record *Record, state terms.State) {
	if record.State != state {
		record.State, record.Since = state, s.c.e.now
		s.Changes++
		if record.memory.Dest != nil && scan.IsSet(record.memory.Dest.Unfit) {
			s.c.memory.dirty |= saved.Dests
		}
	}
	if record.Comparison != nil && state.IsPending() {
		record.Comparison.Agreement, record.memory.SecondLook = terms.NotCompared, false
		record.Comparison.interrupt(s.c.e.now)
	}
}

func (s *Scan) showIdle(why *scan.Sample) {
	for _, record := range s.Records {
		record.override, record.Dest, record.Stored = why, logix.Value{}, false
		s.setState(record, why.State)
	}
}

// planRetry has a slow scan run again soon if a rung is held for a cause of its own. A rung that is held by another mapping needs no
// retry, since that mapping's scan wakes this one.
func (s *Scan) planRetry(r *plan.Rung, o *scan.Outcome) {
	switch {
	case o.Usable() && o.State != terms.StateMathFault || o.State == terms.StateConfigError || !s.c.Gate.Open() || o.IsPassedOver():
	case o.State == terms.StateWriteFailed || o.State == terms.StateStale && r.Group != plan.None:
		s.cycle.retryWithin(2 * plan.CheckInterval)
	case o.Root != nil || o.AwaitsNextTick() || o.State == terms.StateContested || s.isUnbound(r, o):
	case o.Quality == scan.Waiting:
		s.cycle.retryWithin(plan.CheckInterval)
	default:
		s.cycle.retryWithin(2 * plan.CheckInterval)
	}
}

// isUnbound reports whether a rung is held by a tag that the project lacks, which takes a new plan to mend.
func (s *Scan) isUnbound(r *plan.Rung, o *scan.Outcome) bool {
	if o.Operand <= 0 {
		return false
	}
	first, _ := r.Inputs()
	special := s.plan.Inputs[first+int32(o.Operand)-1].Special
	return special != nil && special.Err != nil
}

// dropResults ends a cycle whose reads took too long. It uses up no edge and no tick of a loop.
func (s *Scan) dropResults() {
	if s.mayWrite() { // its writes would have taken their time too
		s.cycle.work += s.cycle.work * time.Duration(len(s.plan.Written)) / time.Duration(max(len(s.plan.Tags), 1))
	}
	stale := scan.Unusable(terms.StateStale, s.tooOld)
	if !s.c.Following() {
		s.showIdle(&stale)
	}
	s.editedAt = 0 // so no edit excuses the time from here on
	s.awaitFirstResults()
	for _, d := range s.memory.Driven {
		d.Result.Quality = scan.Bad
	}
	for i := range s.verdicts {
		s.publishVerdict(i, scan.Verdict{Trouble: scan.Blocked})
	}
	s.conclude()
}

// conclude counts a cycle that was not cut off, and plans the next.
func (s *Scan) conclude() {
	cy, now := s.cycle, s.c.e.now
	if !cy.onlyChecks {
		s.Completed++
		s.endTurn()
	}
	if s.setLate(now > cy.deadline || cy.isGivenUp); s.late {
		cy.retryWithin(plan.CheckInterval)
	}
	if s.Task.Beats && !s.c.beat.gate.Open() {
		cy.retryWithin(watchPace)
		if still := s.c.beat.stillAt(); still > now {
			cy.retryWithin(still - now)
		}
	}
	s.planNext()
	if s.hasNews() {
		s.wakeReaders(true)
	}
	s.end()
}

// setLate tells of a single cycle that took too long. It says nothing for a scan that is too slow, which has its own notice.
func (s *Scan) setLate(late bool) {
	notice := Notice{Kind: ScanLate, Period: s.Task.Period}
	if late {
		notice.Err = s.tooOld
		s.distrust()
	} else if !s.cycle.onlyChecks && s.pace.slow == nil {
		s.Stats.LastSuccess = s.c.e.now
	}
	if late != s.isToldLate && s.pace.slow == nil {
		s.c.tell(notice)
	}
	s.late, s.isToldLate = late, late && s.pace.slow == nil
}
