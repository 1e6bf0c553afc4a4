package engine

import (
	"cmp"
	"math"
	"slices"

	"cptgw/gateway/internal/plan"
	"cptgw/gateway/internal/scan"
	"cptgw/gateway/terms"
	"cptgw/logix"
)

// Comparison is the record of a mapping in shadow. This file decides which readings are compared,
// shadow_track.go judges them, and shadow_stray.go watches Dest while the rung does not act.
type Comparison struct {
	Agreement                   terms.Agreement
	Agreed, Differed, Unsettled uint64
	DifferedAt                  Time
	Difference                  *scan.Evaluation // the first in the latest run of differences
	Stray                       Stray            // set in place of Difference if the latest difference is a stray change

	Lowest, Highest  logix.Value
	Results, Matched []uint64 // the bits of the different results compared, and of those that agreed
	ValidSeen        bool     // the valid tag was true while it agreed
	Inexact          bool     // some agreement was only as close as the values' movement allows
	HeldBy           string   // the key of the configuration that last would have held a result, if the mapping wrote

	track             track
	strays            strayWatch
	operands, earlier []logix.Value // of the track's last two results
	plan              *plan.Scan    // to which those and the slot belong
	slot              plan.Slot
	dests             [2]logix.Value // of the last two scans, newest first; none before a break
	driven            int            // scans in a row that gave Dest the rung's result
	looks             int            // scans left in which ladder may yet act on an edge
	holds             bool           // the gateway would have held the last result
	unequal           int            // comparisons since the last that agreed
	undecided         int            // comparisons since it last stood as agreeing
	began             bool           // a run of differences has begun in this cycle

	watched, watchedUntil Time
}

// InDoubt reports whether the agreements so far must not be taken for proof. The track's doubt no longer matters after a difference,
// which rules out a proof by itself.
func (c *Comparison) InDoubt() bool {
	return c.unequal >= 2*terms.ScansToDiffer || c.Differed == 0 && c.track.hasDoubt()
}

// IsUndecided reports whether the comparison has gone on for longer than a right formula needs to agree.
func (c *Comparison) IsUndecided() bool { return c.undecided >= 2*terms.ScansToAgree }

// Watched returns for how long the rung's condition, operands and Dest have been read.
func (c *Comparison) Watched(now Time) Time { return c.watched - max(c.watchedUntil-now, 0) }

// interrupt restarts the comparison after a time in which the gateway did not see what ladder did.
func (c *Comparison) interrupt(now Time) {
	c.watched, c.watchedUntil = c.Watched(now), min(c.watchedUntil, now)
	c.dests, c.driven, c.looks, c.strays.changedAt = [2]logix.Value{}, 0, 0, 0
	c.track.interrupt()
}

// compare judges the outcome of a rung in shadow against what its Dest has.
func (s *Scan) compare(index int) {
	record, r := s.Records[index], &s.plan.Rungs[index]
	if record.Comparison == nil {
		record.Comparison = &Comparison{}
	}
	c, o := record.Comparison, &record.memory.Last
	wasUndecided, acts := c.IsUndecided(), o.Action != scan.Idle
	if acts && !record.memory.SecondLook {
		c.strays.excuse(s)
	}
	// A cycle between ticks would count the same moment twice.
	if s.cycle.clock.NewTick || c.plan != s.plan || acts && r.Rising {
		s.watch(c, r, o)
		s.trackResult(c, r, o)
		s.compareResult(index)
		if s.findStray(index, c.dests[0]) {
			s.differ(c)
			c.began, c.Difference, c.Stray = false, nil, c.strays.change
		}
		c.dests, record.memory.SecondLook = [2]logix.Value{record.Dest, c.dests[0]}, c.looks == edgeLooks
	}
	if c.IsUndecided() != wasUndecided {
		s.Changes++
	}
	if o.State == terms.StateOK || o.State == terms.StateDiffers {
		if o.State = terms.StateOK; c.Agreement == terms.Differs {
			o.State = terms.StateDiffers
		}
	}
}

// watch accounts for the time of one tick, and begins afresh after a break.
func (s *Scan) watch(c *Comparison, r *plan.Rung, o *scan.Outcome) {
	clock := &s.cycle.clock
	isBlind := !o.Computed && o.Action != scan.Idle
	if isBlind || c.plan != s.plan || clock.Tick-c.watchedUntil > s.plan.MaxAge() || !scan.IsSet(c.dests[0]) && r.Array == nil {
		c.interrupt(clock.Began)
		c.strays.excuse(s)
	} else if c.slot != o.Dest && !r.Rising {
		c.driven = 0
		c.track.interrupt()
	}
	if c.plan, c.slot = s.plan, o.Dest; isBlind {
		return
	}
	if c.watchedUntil < clock.Tick {
		c.watchedUntil = clock.Began
	}
	end := clock.Tick + s.plan.Period
	c.watched, c.watchedUntil = c.watched+end-c.watchedUntil, end
}

// edgeLooks allows ladder's task a period to act on an edge that we saw first, and another for jitter.
const edgeLooks = 2

func (s *Scan) compareResult(index int) {
	record, r := s.Records[index], &s.plan.Rungs[index]
	c, o := record.Comparison, &record.memory.Last
	if !s.isComparable(index) {
		if c.driven, c.looks = 0, 0; c.Agreement != terms.Differs || c.Stray == (Stray{}) {
			c.Agreement = terms.NotCompared
		}
		return
	}
	if o.Action == scan.Idle && c.looks == 0 {
		return // the last edge's verdict stands
	}
	isNew := o.Action != scan.Idle && !record.memory.SecondLook
	if isNew {
		key := s.keyThatHolds(r, o)
		c.holds, c.HeldBy = key != "", cmp.Or(key, c.HeldBy)
	}
	isEqual, changed := scan.Agree(o.Value, record.Dest, r), record.Dest != c.dests[0]
	var found place
	switch {
	case !r.Rising:
		// Ladder may not have run yet in the first scan for which the rung is true.
		if c.driven++; c.driven > 2 {
			found = c.track.judge(r, c.dests[0], c.dests[0] != c.dests[1])
		}
	case isEqual:
		c.looks = 0
		c.track.noteEqualEdge(record.Dest)
	case isNew:
		c.looks = edgeLooks
	case c.looks == edgeLooks && !changed && c.dests[0] == c.dests[1]:
		c.looks--
		return
	default:
		c.looks, changed = 0, true
		found = c.track.judge(r, record.Dest, changed)
	}
	switch {
	case isEqual:
		s.agree(record, r, true)
	case found == different:
		c.began, c.Stray = c.Agreement != terms.Differs || c.Difference == nil, Stray{}
		s.differ(c)
		c.cover(o.Value, false)
	case found == inBand && c.track.isMature() && !c.track.hasDoubt():
		c.Inexact = true
		s.agree(record, r, changed)
	default:
		c.Unsettled++
		c.unequal++
	}
	if c.Agreement == terms.Agrees && c.InDoubt() {
		c.Agreement = terms.NotCompared
	}
	if c.undecided++; c.Agreement == terms.Agrees {
		c.undecided = 0
	}
}

// isComparable reports whether ladder should have left the rung's result in Dest. That is not so if a later rung shares the Dest, or
// if the rung counts edges, since ladder has counted an edge by the time that the gateway sees it.
func (s *Scan) isComparable(index int) bool {
	record, r := s.Records[index], &s.plan.Rungs[index]
	o := &record.memory.Last
	if !o.Computed || !scan.IsSet(record.Dest) || r.Rising && s.readsOwnDest(r, o.Dest) {
		return false
	}
	driver := s.cycle.result.Shadowed(o.Dest)
	return driver == int32(index) || o.Action == scan.Idle && (driver == plan.None || record.Comparison.looks == 0)
}

// agree counts an agreement. Only a result that Dest has followed adds to the evidence.
func (s *Scan) agree(record *Record, r *plan.Rung, followed bool) {
	c, o := record.Comparison, &record.memory.Last
	c.Agreement, c.unequal = terms.Agrees, 0
	c.Agreed++
	if d := s.dests[o.Dest]; d == nil || d.owner == nil { // agreeing with this gateway's own writes shows nothing
		c.cover(o.Value, followed && !c.holds)
	}
	c.ValidSeen = c.ValidSeen || r.Valid != plan.NoSlot && s.tags[r.Valid].Value == isTrue
}

func (s *Scan) differ(c *Comparison) {
	c.Agreement, c.DifferedAt = terms.Differs, s.c.e.now
	if c.Differed++; c.Differed == 1 {
		s.Changes++
	}
	s.c.Counts.Differed++
}

// cover adds a result to those that have been compared.
func (c *Comparison) cover(result logix.Value, agreed bool) {
	bits := result.Bits()
	if result.Type().IsFloat() && (result.Float64() == 0 || math.IsNaN(result.Float64())) {
		bits = 0 // neither -0 nor a NaN is a further result
	}
	add := func(list []uint64) []uint64 {
		if len(list) < terms.MostDistinct && !slices.Contains(list, bits) {
			return append(list, bits)
		}
		return list
	}
	if c.Results = add(c.Results); agreed {
		c.Matched = add(c.Matched)
	}
	if !plan.AtMost(result, result) { // NaN
		return
	}
	if c.Lowest.Type() != result.Type() || plan.AtMost(result, c.Lowest) {
		c.Lowest = result
	}
	if c.Highest.Type() != result.Type() || plan.AtMost(c.Highest, result) {
		c.Highest = result
	}
}
