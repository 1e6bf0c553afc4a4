package engine

import (
	"maps"
	"slices"
	"strings"
	"time"

	"cptgw/gateway/internal/overtime"
	"cptgw/gateway/internal/plan"
	"cptgw/gateway/internal/scan"
	"cptgw/gateway/saved"
	"cptgw/gateway/terms"
	"cptgw/logix"
	"cptgw/mapping"
)

// tally is the memory of a result over time, which outlives plans and mappings as a Dest's does.
type tally struct {
	scan.Tally
	key        string
	rung       *plan.Rung // nil while no mapping has it
	droppedAt  Time
	savedSpans uint64 // History.SpanCount at the last save
	// isSavedRunning means that the last save shows the tally as running, so a restart would allow for a later total in Dest.
	isSavedRunning  bool
	hasUnsavedReset bool
}

// claimTally gives a rung its tally. It must run before the rung claims its Dest, whose memory may still have the gap of a hand-made
// sum that wrote the same tag.
func (s *Scan) claimTally(r *plan.Rung, record *Record) *tally {
	c, m := s.c, s.c.memory
	t := m.tallyFor(r, record.tally)
	t.rung, record.tally, m.dirty = r, t, m.dirty|saved.Tallies
	if t.Adapt(r.Mapping, c.plan.Job.LineageOf(r.Mapping), c.e.now); !r.Accumulates() {
		t.Stored, t.Sent = logix.Value{}, logix.Value{}
	}
	if c.right == standby && t.Custody == scan.Own {
		t.Custody = scan.Shared
	} else if c.right != standby && t.Custody == scan.Shared { // a reload has taken the controller out of its pair
		t.KeepOwn()
	}
	if t.Latest() != 0 || r.Mapping.OverTime.Window > 0 {
		return t
	}
	switch d := m.dests[r.Key]; {
	case m.Damaged:
		t.MarkIncomplete(r.Mapping, saved.Gap{Kind: saved.MemoryDamaged, At: int64(c.e.now)})
	case r.Accumulates() && d != nil && d.Loop != nil && d.Loop.Gap != nil:
		t.MarkIncomplete(r.Mapping, saved.Gap(*d.Loop.Gap))
	case c.right == standby:
		t.Join(r.Mapping, c.e.now)
	}
	return t
}

// tallyFor returns the tally of a rung. A mapping without a Dest has its tally under its name, and last is the one that it had
// before a reload, so that a rename keeps the history.
func (m *memory) tallyFor(r *plan.Rung, last *tally) *tally {
	key := r.TallyKey()
	t := m.tallies[key]
	if t != nil {
		return t
	}
	if t = last; t == nil || t.rung != nil || r.Writes() {
		t = &tally{}
	}
	delete(m.tallies, t.key)
	t.key, t.savedSpans = key, t.SpanCount-uint64(len(t.Spans))
	m.tallies[key], m.talliesByKey = t, nil
	return t
}

// dropTallies detaches every tally from its rung, before a new plan claims those that it needs.
func (m *memory) dropTallies(now Time) {
	for _, t := range m.tallies {
		if t.rung != nil {
			t.rung, t.droppedAt, m.dirty = nil, now, m.dirty|saved.Tallies
		}
	}
}

// sweepTallies forgets those whose mappings have long been gone, and returns when the last of the others is due.
func (m *memory) sweepTallies(now Time) (due Time) {
	count := len(m.tallies)
	maps.DeleteFunc(m.tallies, func(_ string, t *tally) bool {
		if t.rung != nil {
			return false
		}
		until := t.droppedAt + t.Period + droppedLoopTime
		due = max(due, until)
		return now >= until || t.Latest() == 0
	})
	if len(m.tallies) < count {
		m.talliesByKey, m.dirty = nil, m.dirty|saved.Tallies
	}
	return due
}

// commitTallies stores the cycle's tallies. It need not wait for the writes, since a history keeps its samples whether or not the
// result is written.
func (s *Scan) commitTallies() {
	cy := s.cycle
	for i := range cy.result.Tallies {
		if next := &cy.result.Tallies[i]; next.HasMoved {
			closing := s.tallies[i].Closing
			s.tallies[i].Tally, s.c.memory.dirty = next.Tally, s.c.memory.dirty|saved.Tallies
			if s.tellOfClosing(i, &closing); scan.IsSet(next.Replaced) {
				s.c.tell(Notice{Kind: Preset, Mapping: s.Records[s.plan.Tallies[i]].Mapping, Left: next.Replaced, Found: next.Stored})
			}
			if s.c.right == standby { // the cycle may have judged a takeover after which the right to write was lost again
				s.tallies[i].Custody = scan.Shared
			}
			s.tallies[i].hasUnsavedReset = s.tallies[i].hasUnsavedReset || next.HasClosed
		}
		cy.savesFirst = cy.savesFirst || s.tallies[i].hasUnsavedReset && s.c.e.Options.Saves // or a crash could undo half of the reset
	}
}

// noteClosings records, after the writes, which previous tags have got their closing values.
func (s *Scan) noteClosings() {
	cy := s.cycle
	for i, rung := range s.plan.Tallies {
		t, previous := s.tallies[i], rung+1
		if !t.Closing.IsOwed || int(previous) == len(s.plan.Rungs) || !s.plan.Rungs[previous].Is(plan.Closes) {
			continue
		}
		if o := &cy.result.Outcomes[previous]; o.Action == scan.Store && cy.stored[cy.result.IndexOf(o.Dest)] {
			t.Closing.IsOwed, t.Previous, s.c.memory.dirty = false, o.Value, s.c.memory.dirty|saved.Tallies
		}
	}
}

// closingFailure returns why the previous tag of a record has not got its closing value, or nil.
func (s *Scan) closingFailure(index int) *scan.Sample {
	if index+1 == len(s.Records) || s.Records[index+1].Mapping.Closes == nil {
		return nil
	}
	previous := s.Records[index+1]
	if o := &previous.memory.Last; o.State.Held() && !o.State.IsPending() {
		return &scan.Sample{Quality: scan.Uncertain, Cause: scan.Cause{State: terms.StateWriteFailed, Err: &scan.ClosingFailure{Previous: previous.Mapping, Outcome: *o}}}
	}
	return nil
}

func (m *memory) eachTally(visit func(*tally)) {
	for _, t := range m.tallies {
		visit(t)
		m.dirty |= saved.Tallies
	}
}

func (e *Engine) restoreTally(from *saved.Tally) *tally {
	t := &tally{key: from.Key, Tally: scan.Tally{
		History: overtime.History(from.History), Stored: from.Stored, Sent: from.Sent, Previous: from.Previous, MayLag: from.GoesOn,
	}}
	t.Restore()
	t.Shift(-e.skew)
	if ahead := t.Latest() - e.now; ahead > 0 {
		t.Shift(-ahead)
		t.LoseTime(e.now)
	}
	// A run that went on for long after this save may have had presets, so the history cannot account for a change of Dest.
	t.MayBeOutdated = e.ranUntil-t.Latest() > t.Period+mapping.DefaultMaxGap
	t.LookedAt, t.droppedAt, t.savedSpans = t.Latest(), t.Latest(), t.SpanCount
	return t
}

func (m *memory) savedTallies(skew time.Duration) []saved.Tally {
	if m.spareTallies = m.spareTallies[:0]; m.talliesByKey == nil {
		m.talliesByKey = slices.SortedFunc(maps.Values(m.tallies), func(a, b *tally) int { return strings.Compare(a.key, b.key) })
	}
	for _, t := range m.talliesByKey {
		history := t.History
		history.Shift(skew)
		t.isSavedRunning = t.rung != nil && !t.IsRestored && t.At != 0 || t.MayLag
		m.spareTallies = append(m.spareTallies, saved.Tally{
			Key: t.key, History: saved.History(history), Stored: t.Stored, Sent: t.Sent, Previous: t.Previous,
			GoesOn: t.isSavedRunning, NewSpans: int(min(t.SpanCount-t.savedSpans, uint64(len(t.Spans)))),
		})
		t.savedSpans, t.hasUnsavedReset = t.SpanCount, false
	}
	return m.spareTallies
}
