package engine

import (
	"slices"

	"cptgw/gateway/internal/plan"
	"cptgw/gateway/internal/scan"
	"cptgw/gateway/saved"
	"cptgw/logix"
)

// Succession is what a gateway knows of the one that wrote before it.
type Succession struct {
	// Follows means that another gateway may have written since this one last did.
	Follows bool
	// Blank means that the owner tag shows no gateway at all, not even this one.
	Blank bool
	// The other gateway still wrote at Active, which is 0 if nobody saw that, and wrote no more after Ended.
	Active, Ended Time
	// Tenure marks this gateway's claim, so that after a restart it can tell that it follows itself.
	Tenure uint64
}

// Take gives the gateway the right to write.
func (c *Controller) Take(s Succession) {
	c.setRight(writer)
	c.memory.Tenure, c.memory.isDirty = s.Tenure, true
	switch {
	case s.Follows:
		c.succeed(s)
	case s.Blank: // someone may have zeroed the tag under another gateway, so nothing is made up
		c.memory.eachLoop(func(l *scan.Loop) { l.Stopped = l.Tick != 0 })
	}
	if c.succession == nil {
		c.memory.eachTally(func(t *tally) { t.KeepOwn() })
	}
}

// LastTenure returns the mark of the gateway's last claim, which may be from before a restart.
func (c *Controller) LastTenure() uint64 { return c.memory.Tenure }

// StandBy takes the right to write away at once.
func (c *Controller) StandBy() { c.setRight(standby) }

func (c *Controller) setRight(r right) {
	c.right, c.beat.left = r, 0
	for _, v := range c.memory.valids {
		v.mayBeTrue = v.mayBeTrue || r == standby // another gateway may raise it
	}
	c.memory.eachTally(func(t *tally) {
		if r == standby && t.Custody == scan.Own {
			t.Custody = scan.Shared
		}
	})
	c.interrupt()
	c.showIdle()
	c.updateFollowing()
}

// succeed drops all that this gateway remembers of the Dests, since another has written them.
func (c *Controller) succeed(s Succession) {
	c.tenure++
	c.forgetResults()
	c.memory.forgetValues()
	if stop := c.stopped; s.Active != 0 && stop.to > s.Active && stop.from < s.Active+WatchdogTime {
		s.Active, s.Ended = stop.to, max(s.Ended, stop.to) // the other gateway stopped writing only because the controller left Run
	}
	s.Ended = min(s.Ended, c.e.now)
	c.succession = &s
	c.inherit()
}

// succeedUnknownRun takes over from a gateway that nobody saw, and that wrote nothing after ended. No total is whole then.
func (c *Controller) succeedUnknownRun(ended Time) {
	gap := saved.Gap{Kind: saved.MemoryOutdated, At: int64(c.e.now)}
	c.memory.eachTally(func(t *tally) {
		if t.rung != nil && t.rung.Mapping.OverTime.Window == 0 {
			t.MarkIncomplete(t.rung.Mapping, gap)
		}
	})
	c.memory.mustSave = c.e.Options.Saves // the next writes clear the signs of that run, and a crash must not lose the gaps then
	unfit := map[*dest]logix.Value{}      // a tag that still holds such a value has had no result since
	for _, d := range c.memory.dests {
		unfit[d] = d.Unfit
	}
	c.succeed(Succession{Follows: true, Ended: ended})
	for d, value := range unfit {
		d.Unfit = value
	}
	c.memory.eachLoop(func(l *scan.Loop) {
		if l.Sum != nil {
			l.MarkIncomplete(&scan.Gap{Kind: gap.Kind, At: gap.At, Mapping: l.Sum.Mapping.Name})
		}
	})
}

// inherit has each loop count as done the ticks in which the other gateway may have run it.
func (c *Controller) inherit() {
	if c.succession == nil || c.plan == nil {
		return
	}
	from := *c.succession
	c.succession = nil
	c.memory.eachTally(func(t *tally) {
		if t.Custody = scan.Inherited; t.rung != nil {
			t.Inherit(t.rung, from.Active, from.Ended, c.e.now)
		}
	})
	for _, s := range c.Scans {
		if len(s.plan.Groups) == 0 {
			continue
		}
		for _, r := range s.Records {
			if d := r.memory.Dest; d != nil && d.Loop != nil {
				d.Loop.Tick, d.Loop.Doubt, d.Loop.HasRun = from.Ended, max(from.Ended-from.Active, 0), true
			}
		}
		if s.inherited = &from; s.Task.Period > plan.CheckInterval && len(c.linked) == 1 {
			s.origin = from.Ended // so that a slow loop's next tick is one period after the takeover, and not up to two
		}
	}
}

func (c *Controller) isInheriting() bool {
	return c.succession != nil || slices.ContainsFunc(c.Scans, func(s *Scan) bool {
		return s.inherited != nil || slices.ContainsFunc(s.tallies, func(t *tally) bool { return t.Custody == scan.Inherited })
	})
}

// judgeInherited decides, from the first readings, which sums the other gateway has left whole.
// It errs towards calling one incomplete.
func (s *Scan) judgeInherited() {
	from, now := s.inherited, s.c.e.now
	s.inherited, s.c.memory.dirty = nil, s.c.memory.dirty|saved.Dests
	for i := range s.plan.Groups {
		group := &s.plan.Groups[i]
		if !s.markJudged(group) {
			continue
		}
		var gap *scan.Gap
		if from.Active == 0 {
			gap = scan.NewGap(s.plan, group, saved.TimeMissed, 0, now)
		} else if now-from.Active > s.plan.LongestGap(group) {
			gap = scan.NewGap(s.plan, group, saved.TimeMissed, now-from.Active, now)
		}
		for _, member := range group.Members {
			r := &s.plan.Rungs[member]
			if r.Rising && r.ResetsSum() {
				s.memory.Rungs[member].SuspectEdge()
			}
			if r.Dest == plan.NoSlot {
				if r.Array != nil && r.Valid != plan.NoSlot && s.tags[r.Valid].Value != isTrue {
					s.markElements(r.Group, newGap(s, group, saved.NotVouchedFor), true)
				}
				continue // its doubt makes it incomplete when it first runs
			}
			d := s.memory.Dests[r.Dest]
			if scan.IsSet(d.Stored) && d.Stored.Float64() == 0 { // the other gateway would not have left a sum at 0, so it may have been reset since
				d.Loop.SuspectReset(now)
			}
			if gap != nil {
				d.Loop.MarkIncomplete(gap)
				d.Loop.RanUntil(now)
				d.Loop.Doubt = 0
			}
			// The other gateway may have stopped between a Last and its sum, with all that time in the difference.
			if r.Is(plan.Lossless) && from.Ended-from.Active > max(group.MaxGap, 2*plan.CheckInterval) {
				d.Loop.MarkIncomplete(scan.NewGap(s.plan, group, saved.EventMissed, 0, now))
			}
			isVouchedFor := s.wasVouchedFor(r, d)
			if !isVouchedFor && r.Is(plan.InLoop) {
				d.Loop.MarkIncomplete(scan.NewGap(s.plan, group, saved.NotVouchedFor, 0, now))
			}
			// A filter or a Last cannot be marked incomplete. If its value may be bad or long out of date, it waits for a new one.
			mayBeBad, isOld := !isVouchedFor && r.Is(plan.InLoop) && !group.HasSum, gap != nil && d.Loop.Sum == nil
			d.Loop.Rejected = d.Loop.Rejected || mayBeBad || isOld
		}
	}
}

// hasUnmarkedGap reports whether a total with no valid tag is held or incomplete. No tag would tell a standby that.
func (s *Scan) hasUnmarkedGap() bool {
	isUnmarked := func(index int32) bool {
		r, state := &s.plan.Rungs[index], s.Records[index].State
		return (r.Is(plan.Sum) || r.Accumulates()) && r.Writes() && r.Mapping.Valid == nil && !r.Mapping.SkipGaps && state.Failing() && !state.IsPending()
	}
	return slices.ContainsFunc(s.plan.Tallies, isUnmarked) ||
		slices.ContainsFunc(s.plan.Groups, func(group plan.Group) bool { return slices.ContainsFunc(group.Members, isUnmarked) })
}

// markJudged marks a group as judged in this tenure, and reports whether it was not before. A new plan may have moved it here from a
// scan that has judged it already.
func (s *Scan) markJudged(group *plan.Group) (isNew bool) {
	for _, member := range group.Members {
		if d := s.c.memory.dests[s.plan.Rungs[member].Key]; d != nil && d.judgedIn != s.c.tenure {
			d.judgedIn, isNew = s.c.tenure, true
		}
	}
	return isNew
}

// wasVouchedFor reports whether a Dest's value can be taken for the other gateway's last good one.
func (s *Scan) wasVouchedFor(r *plan.Rung, d *scan.Dest) bool {
	if r.Valid != plan.NoSlot {
		return s.tags[r.Valid].Value == isTrue
	}
	return d.Stored != r.Limits.Fallback || slices.Contains(d.Fallbacks, d.Stored) // any on_bad value but 0 is recognised by Dest.isUnfit
}
