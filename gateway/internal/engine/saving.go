package engine

import (
	"maps"
	"slices"
	"strings"
	"time"

	"cptgw/gateway/internal/scan"
	"cptgw/gateway/saved"
	"cptgw/logix"
)

// Restore takes in what the process before this one saved. It comes before any Open.
func (e *Engine) Restore(from saved.Memory) {
	e.damaged, e.ranUntil = from.Damaged, e.now
	if !from.RanUntil.IsZero() {
		e.ranUntil = min(Time(from.RanUntil.UnixNano())-e.skew, e.now)
	}
	for _, controller := range from.Controllers {
		m := newMemory(controller)
		m.isRestored, m.programTags = true, map[string]bool{}
		for _, key := range controller.ProgramTags {
			m.programTags[key] = true
		}
		for _, v := range controller.Valids {
			if path, err := logix.ParsePath(v.Tag); err == nil {
				m.valids[path.Key()] = &validTag{path: path, dests: v.Dests, mayBeTrue: true}
			}
		}
		for i := range controller.Dests {
			m.dests[controller.Dests[i].Key] = e.restoreDest(&controller.Dests[i])
		}
		for i := range controller.Tallies {
			m.tallies[controller.Tallies[i].Key] = e.restoreTally(&controller.Tallies[i])
		}
		m.dirty, e.memories = saved.Dests, append(e.memories, m) // so that the ticks which restoreDest has put in doubt are saved
	}
}

func (e *Engine) restoreDest(from *saved.Dest) *dest {
	d := &dest{Dest: scan.Dest{Key: from.Key, Stored: from.Stored, Sent: from.Sent, Unfit: from.Unfit, Ordinary: true}}
	if from.Period <= 0 {
		return d
	}
	l := &scan.Loop{
		Value: from.Value, Low: from.Low, Gap: (*scan.Gap)(from.Gap), Period: from.Period, Restored: e.ranUntil,
		Doubt: from.Doubt, HasRun: from.HasRun, Stopped: from.Stopped, Rejected: from.Rejected,
	}
	if from.Tick != 0 {
		l.Tick = Time(from.Tick) - e.skew
	}
	if l.Tick > e.now { // the computer's clock has been set back, so nobody knows how long ago that was
		l.Tick, l.Doubt = e.now, l.Doubt+l.Tick-e.now
	}
	if from.GoesOn { // it may have run ticks that added nothing, which Dest cannot show
		l.RanUntil(min(e.ranUntil, l.Tick+scan.LongestUnsaved))
		l.HasRun = from.HasRun
	}
	d.Loop = l
	return d
}

// Unsaved returns what has changed since the last call, for a store. It is good until the
// next call. If it could not be saved, [Engine.NotSaved] has it offered again.
func (e *Engine) Unsaved() (changes []saved.Change) {
	for _, m := range e.memories {
		if !m.isDirty && m.dirty == 0 {
			continue
		}
		change := saved.Change{Controller: m.Controller, Lists: m.dirty}
		if m.user != nil && m.user.isInheriting() {
			change.Tenure = 0 // so that a restart before the takeover is judged takes over again
		}
		if m.dirty&saved.ProgramTags != 0 {
			change.ProgramTags = slices.Collect(maps.Keys(m.programTags))
		}
		if m.dirty&saved.Valids != 0 {
			for _, v := range m.valids {
				change.Valids = append(change.Valids, saved.Valid{Tag: v.path.String(), Dests: v.dests})
			}
		}
		if m.dirty&saved.Dests != 0 {
			change.Dests = m.savedDests(e.skew)
		}
		if m.dirty&saved.Tallies != 0 {
			change.Tallies = m.savedTallies(e.skew)
		}
		changes, m.isDirty, m.dirty, m.mustSave = append(changes, change), false, 0, false
	}
	return changes
}

// NotSaved marks changes as unsaved again after the store has failed to save them.
func (e *Engine) NotSaved(changes []saved.Change) {
	for _, change := range changes {
		m := e.memories[slices.IndexFunc(e.memories, func(m *memory) bool { return m.ID == change.ID })]
		m.isDirty, m.dirty = true, m.dirty|change.Lists
	}
}

func (m *memory) savedDests(skew time.Duration) []saved.Dest {
	// A cycle that waits to be saved has its loops saved as they will be. Any other write in
	// flight is left out, so that after a crash it looks like any later one.
	var next map[*scan.Loop]scan.Loop
	if c := m.user; c != nil {
		c.noteLowConditions()
		for _, s := range c.Scans {
			if s.isWriting() && s.cycle.savesFirst {
				if next == nil {
					next = map[*scan.Loop]scan.Loop{}
				}
				s.cycle.result.NextLoops(s.plan, &s.memory, &s.cycle.clock, func(l *scan.Loop, moved scan.Loop) { next[l] = moved })
			}
		}
	}
	if m.spare = m.spare[:0]; m.byKey == nil {
		m.byKey = slices.SortedFunc(maps.Values(m.dests), func(a, b *dest) int { return strings.Compare(a.Key, b.Key) })
	}
	for _, d := range m.byKey {
		if d.Loop == nil && !scan.IsSet(d.Unfit) {
			continue
		}
		m.spare = append(m.spare, d.toSave(next, skew))
	}
	return m.spare
}

func (d *dest) toSave(next map[*scan.Loop]scan.Loop, skew time.Duration) saved.Dest {
	entry, l := saved.Dest{Key: d.Key, Stored: d.Stored, Sent: d.Sent, Unfit: d.Unfit}, d.Loop
	if l == nil {
		return entry
	}
	if !d.lowInDoubt {
		entry.Low = l.Low
	}
	if moved, found := next[l]; found {
		l, entry.Low = new(moved), nil
	} else if d.owner != nil && d.owner.isWriting() && !d.owner.cycle.savesFirst {
		entry.Sent = logix.Value{}
	}
	entry.Value, entry.Gap, entry.Period, entry.HasRun, entry.Rejected = l.Value, (*saved.Gap)(l.Gap), l.Period, l.HasRun, l.Rejected
	if entry.Doubt, entry.Stopped = l.Doubt, l.Stopped; l.Tick != 0 {
		entry.Tick = int64(l.Tick + skew)
	}
	d.isSavedRunning = l.HasRun && !l.Stopped
	entry.GoesOn = l.Tick != 0 && !l.Stopped && d.owner != nil && l.Restored == 0
	return entry
}

// noteLowConditions notes, in each loop, which of its rising triggers are false. A trigger that is found true after a restart has
// then had an edge.
func (c *Controller) noteLowConditions() {
	for _, s := range c.Scans {
		if s.plan == nil || s.isRestoring {
			continue
		}
		s.eachTriggerInGroup(func(_ *Record, d *dest) { d.Loop.Low, d.lowInDoubt = nil, false })
		s.eachTriggerInGroup(func(r *Record, d *dest) {
			if r.memory.Edge == scan.EdgeLow {
				d.Loop.Low = append(d.Loop.Low, r.Mapping.Enable.String())
			}
		})
	}
}

// resumeTriggers restores the edges from noteLowConditions, after the first readings since a restart.
func (s *Scan) resumeTriggers() {
	s.isRestoring = false
	for _, i := range s.triggers {
		r, memory := &s.plan.Rungs[i], s.memory.Rungs[i]
		switch d := s.dests[r.Dest]; {
		case memory.Edge != scan.EdgeUnknown || !slices.Contains(d.Loop.Low, r.Mapping.Enable.String()):
		case !d.lowInDoubt:
			memory.Edge, memory.SampledIn = scan.EdgeLow, d.Loop.Tick
		case r.ResetsSum(): // a count may lose one edge, but a lost reset is no small error
			memory.SuspectEdge()
		}
	}
}

func (s *Scan) eachTriggerInGroup(visit func(*Record, *dest)) {
	for _, i := range s.triggers {
		visit(s.Records[i], s.dests[s.plan.Rungs[i].Dest])
	}
}
