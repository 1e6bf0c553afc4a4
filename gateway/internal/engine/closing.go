package engine

import (
	"cptgw/expr"
	"cptgw/gateway/internal/plan"
	"cptgw/gateway/internal/scan"
	"cptgw/gateway/saved"
	"cptgw/logix"
)

// Closing is what a result over time came to at its last reset.
type Closing struct {
	Value  logix.Value // in the type of the previous tag, or else of the result
	At     Time
	Gap    *scan.Gap // nil unless it is incomplete
	IsOwed bool      // the previous tag has yet to get it
}

// Closing returns nil for a rung that has no closing value.
func (s *Scan) Closing(rung int) *Closing {
	record := s.Records[rung]
	if s.plan == nil || record.Mapping.OverTime == nil || record.memory.Tally == nil {
		return nil
	}
	t, r := record.memory.Tally, &s.plan.Rungs[rung]
	closed := t.Closed(record.Mapping)
	if !closed.Exists {
		return nil
	}
	if rung+1 < len(s.plan.Rungs) && s.plan.Rungs[rung+1].Is(plan.Closes) {
		r = &s.plan.Rungs[rung+1]
	}
	stored := expr.Store(closed.Value, r.Type, s.plan.Family)
	if stored.Invalid || stored.Flags.V { // a wrapped value would mislead
		stored.Value = logix.Lreal(closed.Value)
	}
	return &Closing{Value: stored.Value, At: t.Closing.At, Gap: (*scan.Gap)(closed.Gap), IsOwed: t.Closing.IsOwed}
}

// tellOfClosing tells of a reset, once the next sample has completed its closing value. Before is the closing value that the tally
// had before this cycle.
func (s *Scan) tellOfClosing(tally int, before *saved.Closing) {
	now := &s.tallies[tally].Closing
	if now.From != 0 || now.At == before.At && before.From == 0 || s.c.right == standby {
		return
	}
	rung := int(s.plan.Tallies[tally])
	if closing := s.Closing(rung); closing != nil {
		s.c.tell(Notice{Kind: Closed, Mapping: s.Records[rung].Mapping, Closing: closing})
	}
}
