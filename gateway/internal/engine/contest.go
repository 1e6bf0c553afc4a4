package engine

import (
	"errors"
	"math"
	"time"

	"cptgw/gateway/internal/plan"
	"cptgw/gateway/internal/scan"
	"cptgw/gateway/saved"
	"cptgw/gateway/terms"
	"cptgw/logix"
)

const (
	// contestStrikes overwrites in a row make a Dest contested. It is then not
	// written, since the other writer may be a trip.
	contestStrikes = 3
	// tryInterval is how often a contested Dest is tried, and tryTime for how long a try must be left alone.
	tryInterval, tryTime = 10 * time.Second, 2 * time.Second
	// strikePace is the least time between two read-backs that count. Quicker ones could count one overwrite
	// three times, or end a run of strikes before a slow ladder task has written again.
	strikePace = 400 * time.Millisecond
	// ladderLag is how long ladder's own CPT may go on standing in once valid and the heartbeat are back.
	ladderLag = 250 * time.Millisecond
)

// contest is the record of a Dest that someone else has written lately.
type contest struct {
	strikes  int
	struck   bool        // since the last read-back that was judged
	at       Time        // of that read-back, of the last try, or of a loop's last reset
	value    logix.Value // of that reset
	isTrying bool
}

// isWatched reports whether a change to a rung's Dest would be an overwrite. While valid
// is false or the heartbeat stands still, it is ladder's own CPT standing in.
func (s *Scan) isWatched(r *plan.Rung) bool {
	c, since := s.c, s.cycle.clock.Began-ladderLag
	if c.Config.Heartbeat != nil && (!c.isBeating() || c.beat.movingSince > since) {
		return false
	}
	if r.Valid == plan.NoSlot {
		return true
	}
	v := s.valids[r.ValidIndex]
	return v != nil && v.trueSince != 0 && v.trueSince <= since
}

// contend notes what others have done to a Dest, and reports whether it may be written.
func (s *Scan) contend(d *dest, outcome *scan.DestOutcome) bool {
	cy, r := s.cycle, &s.plan.Rungs[outcome.Driver]
	isDisplaced := scan.IsSet(d.Displaced)
	if !isDisplaced && d.contest == nil {
		return true
	}
	isOverwritten := isDisplaced && d.watched && !d.Ordinary && (s.c.Config.Heartbeat == nil || s.c.isBeating())
	switch {
	case d.takesPresets():
		if isDisplaced && outcome.Action == scan.Store {
			cy.resets = append(cy.resets, reset{slot: outcome.Slot, value: d.Stored, counts: isOverwritten})
		}
	case d.Contested:
		return s.try(d, outcome)
	case r.Rising && outcome.State == terms.StateContested && isDisplaced:
		s.noteOverwritten(outcome)
	case outcome.Action != scan.Hold:
		if isOverwritten {
			s.noteOverwritten(outcome)
		}
		s.strike(d, isOverwritten)
	}
	if d.Contested && outcome.Action != scan.Hold {
		s.failWrite(outcome, terms.StateContested, scan.ErrOverwritten)
	}
	return !d.Contested
}

func (s *Scan) noteOverwritten(outcome *scan.DestOutcome) {
	record, d := s.Records[outcome.Driver], s.dests[outcome.Slot]
	record.Overwritten++
	record.OverwrittenAt = s.c.e.now
	s.Changes++
	s.c.Counts.Overwritten++
	s.c.tell(Notice{
		Kind: Overwritten, Mapping: record.Mapping, Outcome: s.cycle.result.Outcomes[outcome.Driver],
		Tag: s.described[outcome.Slot].Path, Left: d.Displaced, Found: d.Stored,
	})
}

// strike counts the read-backs in a row that found a Dest overwritten.
func (s *Scan) strike(d *dest, isOverwritten bool) {
	if d.contest == nil && !isOverwritten {
		return
	} else if d.contest == nil {
		d.contest = &contest{}
	}
	k, now := d.contest, s.c.e.now
	s.cycle.retryWithin(plan.CheckInterval)
	if k.struck = k.struck || isOverwritten; !s.cycle.clock.ReadsBack || now < k.at+strikePace {
		return
	}
	if !k.struck {
		d.contest = nil
		return
	}
	k.strikes, k.struck, k.at = k.strikes+1, false, now
	if d.Contested = k.strikes >= contestStrikes; d.Contested {
		s.hurry() // for the rungs that have read it in this cycle
	}
}

// try lets one write through to a contested Dest every tryInterval, and ends the contest if that value is left alone. It also counts
// as left alone if ladder's own CPT, which stands in meanwhile, replaces it with the present result.
func (s *Scan) try(d *dest, outcome *scan.DestOutcome) (mayWrite bool) {
	cy, k, now := s.cycle, d.contest, s.c.e.now
	switch {
	case outcome.Action != scan.Store && errors.Is(outcome.Err, scan.ErrOverwritten) && now >= k.at+tryInterval:
		// The result rests on the contested Dest, so the try is to end the contest. One more overwrite begins it again.
		d.Contested, *k = false, contest{strikes: contestStrikes - 1, at: now}
		s.hurry()
		return false
	case outcome.Action != scan.Store: // as a difference has none between its ticks
		k.isTrying = k.isTrying && !scan.IsSet(d.Displaced)
	case k.isTrying && scan.IsSet(d.Displaced) && d.Stored != outcome.Value:
		k.isTrying = false
		s.noteOverwritten(outcome)
	case k.isTrying && now >= k.at+tryTime && s.tags[outcome.Slot].Fresh:
		d.contest, d.Contested = nil, false
		s.hurry()
	case !k.isTrying && now >= k.at+tryInterval:
		k.isTrying, k.at, mayWrite = true, now, true
	}
	next := k.at + tryInterval
	if k.isTrying {
		next = k.at + tryTime
	}
	if now < next {
		cy.retryWithin(next - now)
	} else if k.isTrying {
		cy.retryWithin(plan.CheckInterval)
	}
	if outcome.Action != scan.Hold && !mayWrite {
		s.failWrite(outcome, terms.StateContested, scan.ErrOverwritten)
	}
	return mayWrite
}

// reset is someone else's value in the Dest of a loop, or of a total over time.
type reset struct {
	slot  plan.Slot
	value logix.Value
	// overwritten means that it came after the cycle's read, so the gateway has written over it.
	overwritten bool
	counts      bool // it came while Dest was watched
}

// judgeResets handles the strangers' values that a cycle found in loops and totals, after the commit. Three different values in a
// row show a second writer. A reset that ladder holds at one value does not.
func (s *Scan) judgeResets() {
	now := s.c.e.now
	for _, each := range s.cycle.resets {
		d := s.dests[each.slot]
		if each.overwritten {
			s.takeOverwritten(d, each.value, now)
			if d.Driver = nil; s.Task.Period > plan.CheckInterval/10 {
				s.hurry()
			}
			d.Forget()
		}
		if d.contest == nil {
			d.contest = &contest{}
		}
		k := d.contest
		if !d.Contested && now > k.at+3*max(s.Task.Period, plan.CheckInterval)/2 && (!k.isTrying || now > k.at+2*tryInterval) {
			*k = contest{}
		}
		if each.value != k.value && (each.counts || d.Contested || k.isTrying) {
			k.strikes, k.value, k.at = k.strikes+1, each.value, now
		}
		if k.strikes >= contestStrikes && !d.Contested {
			d.Contested, s.contested = true, append(s.contested, each.slot)
			s.hurry()
		}
	}
	s.endLoopContests()
}

// takeOverwritten has a loop or a total go on from a value that the gateway has written over.
func (s *Scan) takeOverwritten(d *dest, value logix.Value, now Time) {
	if d.total == nil {
		d.Loop.Reset(value, now)
		d.Loop.IsOwed = true
	} else if number := value.Float64(); !math.IsNaN(number) && !math.IsInf(number, 0) {
		s.c.tell(Notice{Kind: Preset, Mapping: d.total.rung.Mapping, Left: d.total.Stored, Found: value})
		d.total.Gap, d.total.Since = nil, now
		d.total.Preset(d.total.rung.Mapping, now, now, number)
	}
}

// endLoopContests ends the contest of each loop or total whose Dest has been left alone for tryInterval. No trial write is needed,
// since a second writer shows itself by moving Dest. For a while afterwards, one more stranger's value starts the contest again.
func (s *Scan) endLoopContests() {
	kept := s.contested[:0]
	for _, at := range s.contested {
		d, driven := s.dests[at], s.cycle.result.Driven(at)
		if !d.Contested {
			continue
		}
		if d.total != nil {
			d.total.MarkIncomplete(d.total.rung.Mapping, saved.Gap{Kind: saved.SecondWriter, At: int64(s.c.e.now)})
		} else if driven != nil {
			s.markSums(s.plan.Rungs[driven.Driver].Group, saved.SecondWriter)
		}
		if s.c.e.now < d.contest.at+tryInterval {
			if kept = append(kept, at); d.total != nil { // a total over time can go on between ticks
				s.cycle.retryWithin(d.contest.at + tryInterval - s.c.e.now)
			}
			continue
		}
		d.Contested, d.contest.strikes, d.contest.isTrying = false, contestStrikes-1, true
		s.hurry()
	}
	s.contested = kept
}

// markSums makes the sums of a group incomplete, with the elements that they have written.
func (s *Scan) markSums(group int32, kind saved.GapKind) {
	if group != plan.None {
		s.spreadGap(group, newGap(s, &s.plan.Groups[group], kind), true)
	}
}

// spreadGap gives a gap to the array elements that a group's sums have written. With toFixed, it also gives it to their Dests
// without computed subscripts, and to the elements in use.
func (s *Scan) spreadGap(group int32, gap *scan.Gap, toFixed bool) {
	for _, member := range s.plan.Groups[group].Members {
		r, memory := &s.plan.Rungs[member], s.memory.Rungs[member]
		switch {
		case r.Array != nil && r.Is(plan.Sum):
			s.markElements(group, gap, toFixed)
		case toFixed && memory.Dest != nil:
			memory.Dest.Loop.MarkIncomplete(gap)
		}
	}
}

// markElements gives a gap to the array elements that a group's sums have written. Unless all is set, it skips the elements on which
// a rung acts at present.
func (s *Scan) markElements(group int32, gap *scan.Gap, all bool) {
	for _, d := range s.c.memory.dests {
		if d.Loop != nil && d.Loop.Sum != nil && d.Loop.Sum.Array != nil && d.owner == s && d.Loop.Sum.Group == group && (all || d.Ordinary) {
			d.Loop.MarkIncomplete(gap)
		}
	}
}
