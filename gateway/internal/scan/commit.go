package scan

import (
	"cmp"
	"slices"

	"cptgw/gateway/internal/plan"
	"cptgw/gateway/terms"
	"cptgw/logix"
)

// LeaveGroupsAlone keeps Commit from moving any loop.
func (r *Result) LeaveGroupsAlone() { r.Groups, r.loops = r.Groups[:0], r.loops[:0] }

// Commit moves the memory on, once the writes that follow from a result have been
// answered. A group moves on even if its writes failed: its Dests catch up later.
func Commit(p *plan.Scan, memory *Memory, clock *Clock, r *Result) {
	r.NextLoops(p, memory, clock, func(l *Loop, next Loop) { *l = next })
	copy(memory.Values, r.Values)
	for _, d := range memory.Driven {
		d.Ordinary = true
	}
	memory.Driven = memory.Driven[:0]
	for i := range r.unlocated {
		array := r.unlocated[i].array
		array.Ordinary, array.Result, memory.Driven = false, r.unlocated[i].Sample, append(memory.Driven, array)
	}
	for i := range r.Dests {
		r.commitDest(p, memory, clock, &r.Dests[i])
	}
	for i, rung := range memory.Rungs {
		r.commitRung(p, rung, clock, i)
	}
}

func (r *Result) commitDest(p *plan.Scan, memory *Memory, clock *Clock, outcome *DestOutcome) {
	d, o := memory.Dests[outcome.Slot], &r.Outcomes[outcome.Driver]
	// A result that is repeated, or comes out the same between ticks, keeps the time of its scan. An edge's result gets a new time in each tick.
	keepsScanTime := outcome.Usable() && (!o.byEdge || !clock.NewTick) && (o.Repeated || !clock.NewTick && outcome.Value == d.Result.Value)
	d.Ordinary, d.Result, d.Driver, d.Displaced = false, outcome.Sample, memory.Rungs[outcome.Driver], logix.Value{}
	if d.Expires, d.lagsIn, memory.Driven = clock.Expires, nil, append(memory.Driven, d); clock.Lags {
		d.lagsIn = memory.Whole
	}
	if d.Loop != nil && outcome.Usable() {
		d.Loop.IsOwed = false
	}
	if p.IsResult(outcome.Slot) && outcome.Action == Store { // a $Name needs no write
		d.Stored, d.StoredAt, d.Unfit = outcome.Value, clock.Now, logix.Value{}
	}
	if o.byEdge && !outcome.Usable() && d.Loop == nil {
		d.Unfit = d.Stored // until a good edge, even after a restart
	}
	if !keepsScanTime {
		if d.ScannedAt = 0; outcome.Usable() && clock.isPunctual(&outcome.Sample, p.Period) {
			d.ScannedAt, d.scannedIn = clock.readAtFor(&p.Rungs[outcome.Driver]), clock.Tick
		}
	}
}

func (r *Result) commitRung(p *plan.Scan, memory *Rung, clock *Clock, index int) {
	o, rung := &r.Outcomes[index], &p.Rungs[index]
	if o.edge == EdgePending && memory.Edge != EdgePending {
		memory.pendingSince = cmp.Or(clock.Confirmed, clock.Now)
	}
	if o.edge != EdgeUnknown {
		if memory.Edge = o.edge; o.edge != EdgePending {
			memory.SampledIn = clock.Tick
		}
	}
	memory.Last, memory.Unbroken = *o, o.unbroken || o.byEdge && !o.Repeated && o.State != terms.StateStale
	if rung.Array != nil && o.Action != Idle {
		if memory.Element = memory.Element[:0]; o.Dest != plan.NoSlot {
			memory.Element = append(memory.Element, r.subscripts[o.element:][:countSubscripts(rung.Array.Tag.Path)]...)
		}
	}
	if d := memory.Dest; d != nil && d.Ordinary {
		if d.Displaced = (logix.Value{}); clock.NewTick {
			if d.ScannedAt = 0; clock.Punctual && !o.IsPassedOver() {
				d.ScannedAt, d.scannedIn = clock.readAtFor(rung), clock.Tick
			}
		}
	}
}

func countSubscripts(path logix.Path) (count int) {
	for _, segment := range path.Segments {
		count += len(segment.Index)
	}
	return count
}

// NextLoops calls tell with what each Dest of a group will remember once the result is committed. It may do so more than once for a
// Dest, and the last call counts.
func (r *Result) NextLoops(p *plan.Scan, memory *Memory, clock *Clock, tell func(l *Loop, next Loop)) {
	for i := range r.Groups {
		g, group := &r.Groups[i], &p.Groups[i]
		if !g.ran() && g.Gap == nil {
			continue
		}
		moved := r.hasMoved(group)
		for _, member := range group.Members {
			if d := memory.Rungs[member].Dest; d != nil {
				tell(d.Loop, r.nextLoop(d.Loop, p.Rungs[member].Dest, g, clock, moved))
			}
		}
	}
	for i := range r.loops {
		if l := &r.loops[i]; memory.Arrays != nil && memory.Arrays[l.slot] != nil && l.group != plan.None && r.Groups[l.group].ran() {
			tell(l.memory, r.nextLoop(l.memory, l.slot, &r.Groups[l.group], clock, true))
		}
	}
}

// hasMoved reports whether a rung of a group has computed a new result.
func (r *Result) hasMoved(group *plan.Group) bool {
	return slices.ContainsFunc(group.Members, func(i int32) bool { return r.Outcomes[i].Computed && !r.Outcomes[i].Repeated })
}

func (r *Result) nextLoop(l *Loop, at plan.Slot, g *GroupOutcome, clock *Clock, moved bool) Loop {
	next, acted := *l, false
	// While the writes were out, another scan may have seen the controller leave Run, and moved the loop past this tick.
	if g.ran() || g.isDone && g.missing > 0 {
		next.Doubt = min(l.Doubt, max(l.Tick-g.tick, 0)) // any earlier doubt has gone into the gap, or was too short to make one
	}
	if g.ran() {
		next.Tick, next.Stopped, next.HasRun = max(l.Tick, g.tick), l.Stopped && l.Tick >= g.tick, l.HasRun || moved
		if moved {
			next.Rejected = g.verdict.Trouble == Rejected
		}
		if at != plan.NoSlot && r.cells[at].loopIn == r.call {
			outcome := &r.loops[r.cells[at].loop]
			next.Value, next.Gap, acted = outcome.present.value, outcome.present.gap, outcome.writer != plan.None && outcome.trouble == NoTrouble
		}
	}
	switch {
	case l.Sum == nil:
		next.Gap = nil // any other loop forgets its past by itself
	case !acted:
		next.Gap = l.gapAfter(next.Gap, g.Gap, clock.Tick)
	}
	return next
}
