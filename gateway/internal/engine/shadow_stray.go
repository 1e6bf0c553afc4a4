package engine

import (
	"strings"

	"cptgw/gateway/internal/plan"
	"cptgw/gateway/internal/scan"
	"cptgw/logix"
)

// Stray is a change of Dest for which no mapping acted. Ladder ran the rung on an edge
// that the gateway missed, or on another condition, or something else writes Dest.
type Stray struct{ From, To logix.Value }

// strayWatch looks for stray changes of one mapping's Dest.
type strayWatch struct {
	// Ladder runs a little before or after the scan in which we see its rung true.
	excusedUntil Time
	isSpent      bool // Dest has changed since the last edge, which excuses only one change

	change    Stray
	changedAt Time // 0 unless the change awaits a mapping that explains it

	plan    *plan.Scan // the plan for which sharers and longest were found
	sharers []*Record  // the other mappings that may have the Dest
	longest Time       // of their periods
}

// excuse accepts any change of Dest in this scan and the next two as the rung's own.
func (w *strayWatch) excuse(s *Scan) {
	w.excusedUntil, w.isSpent = s.cycle.clock.Tick+2*s.plan.Period, false
}

// findStray reports whether a change of Dest is stray. It waits until each mapping with that Dest has had time to see its own rung
// true, which would explain the change.
func (s *Scan) findStray(index int, before logix.Value) bool {
	record, r, tick := s.Records[index], &s.plan.Rungs[index], s.cycle.clock.Tick
	w, last := &record.Comparison.strays, &record.memory.Last
	if last.Action != scan.Idle && w.changedAt != 0 {
		w.changedAt, w.isSpent = 0, r.Rising // Dest was read just after the condition
	}
	switch {
	case r.Array != nil, !scan.IsSet(before), !scan.IsSet(record.Dest), scan.Agree(before, record.Dest, r):
	case tick <= w.excusedUntil && !w.isSpent:
		w.isSpent = r.Rising
	case last.Computed && scan.Agree(last.Value, record.Dest, r): // a slow task has caught up with the edge
	case w.changedAt == 0:
		w.change, w.changedAt = Stray{before, record.Dest}, tick
	}
	if w.changedAt == 0 {
		return false
	}
	w.findSharers(s, index)
	for _, other := range w.sharers {
		if !other.Shadow || other.Comparison != nil && other.Comparison.strays.excusedUntil >= w.changedAt {
			w.changedAt = 0
			return false
		}
	}
	if tick < w.changedAt+s.plan.Period+2*w.longest {
		return false
	}
	w.changedAt = 0
	return true
}

func (w *strayWatch) findSharers(s *Scan, index int) {
	if w.plan == s.plan {
		return
	}
	w.plan, w.sharers, w.longest = s.plan, nil, 0
	own := &s.plan.Rungs[index]
	name := s.described[own.Dest].Path.Segments[0].Name
	for _, other := range s.c.Scans {
		for i := 0; other.plan != nil && i < len(other.plan.Rungs); i++ {
			r := &other.plan.Rungs[i]
			if r != own && (r.Key == own.Key || r.Array != nil && strings.EqualFold(r.Array.Tag.Path.Segments[0].Name, name)) {
				w.sharers, w.longest = append(w.sharers, other.Records[i]), max(w.longest, other.plan.Period)
			}
		}
	}
}
