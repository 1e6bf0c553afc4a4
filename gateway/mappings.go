package gateway

import (
	"time"

	"cptgw/gateway/internal/engine"
	"cptgw/gateway/internal/plan"
	"cptgw/gateway/internal/scan"
	"cptgw/gateway/terms"
	"cptgw/logix"
	"cptgw/mapping"
)

// MappingStatus describes one mapping.
type MappingStatus struct {
	Mapping   *mapping.Mapping
	Shadow    bool // by its own mode, or the whole gateway's
	State     terms.State
	Agreement terms.Agreement
	Since     time.Time   // when the state began
	Value     logix.Value // the result; no value unless it is good or incomplete
	Dest      logix.Value // as last read or written; no value if not known
	Stored    bool        // Dest is known to have the last scan's result, or on_bad
	// Filling means that the mapping is incomplete only because its window, or a window that it reads, is not yet full.
	Filling bool
	// Difference shows how the latest run of differences in shadow began.
	Difference *Detail
	MappingCounts

	LastGood      logix.Value // no value until there has been a good result
	LastGoodAt    time.Time
	OverwrittenAt time.Time // when Dest was last found changed by someone else
	DifferedAt    time.Time // when it last differed in shadow
	Evidence      Evidence
	Watched       time.Duration // for how long it has been scanned in shadow, with all its tags read

	scan     *engine.Scan
	outcome  scan.Outcome
	warnings mappingWarnings
	lostStep float64          // the last step that a sum lost to rounding
	blocked  string           // why a standby cannot become the owner
	fault    *scan.Evaluation // the operands of a math fault, or of a result out of range
}

// MappingCounts start at 0 when the gateway starts, or when a reload changes the mapping.
type MappingCounts struct {
	Evaluations uint64
	Overflows   uint64
	Overwritten uint64
	// These count comparisons in shadow. A comparison is unsettled if
	// the values were unequal, but that may still turn out to be timing.
	Agreed, Differed, Unsettled uint64
}

// Reason explains the state in one printable line. It is empty for terms.StateOK.
func (m *MappingStatus) Reason() string {
	if m.blocked != "" {
		return m.blocked
	}
	return m.outcome.Reason(m.Mapping, m.Dest, m.fault)
}

// NeedsMoreScans reports whether the mapping only needs more time, like a rate after its first sample or a window that is filling.
func (m *MappingStatus) NeedsMoreScans() bool {
	return m.Filling || m.State == terms.StateWaiting && m.outcome.AwaitsNextTick()
}

// Target identifies a Dest within one scan. Mappings that spell one tag in different ways have equal targets.
type Target struct {
	scan *engine.Scan
	slot plan.Slot
}

// ShadowTarget returns the Dest that a mapping in shadow would have written or held in its last scan.
func (m *MappingStatus) ShadowTarget() (_ Target, acted bool) {
	o := &m.outcome
	return Target{m.scan, o.Dest}, m.Shadow && o.Action != scan.Idle && scan.IsSet(m.Dest) // Dest has no value while the scan does not run
}

// mappingStatus needs the lock.
func (g *Gateway) mappingStatus(scan *engine.Scan, rung int, r *engine.Record, now engine.Time) MappingStatus {
	status := MappingStatus{
		Mapping: r.Mapping, Shadow: r.Shadow, State: r.State, Since: g.clock.calendar(r.Since), Dest: r.Dest, Stored: r.Stored,
		MappingCounts: MappingCounts{Evaluations: r.Evaluations, Overflows: r.Overflows, Overwritten: r.Overwritten},
		LastGood:      r.LastGood, LastGoodAt: g.clock.calendar(r.LastGoodAt), OverwrittenAt: g.clock.calendar(r.OverwrittenAt), scan: scan, outcome: r.Outcome(),
	}
	if r.State == terms.StateOK || r.State == terms.StateDiffers || r.State == terms.StateIncomplete {
		status.Value, status.Filling = status.outcome.Value, r.IsFilling()
	} else if (r.State == terms.StateMathFault || r.State == terms.StateOutOfRange) && rung < len(scan.Records) && scan.Records[rung] == r {
		status.fault = scan.Evaluation(rung)
	} else if l := g.linkOf[scan.Controller()]; r.State == terms.StateStandby && l != nil && l.owner.status.Blocked {
		status.blocked = l.owner.status.Problem
	}
	status.warnings, _ = warningsOf(r, now)
	if r.Rounding != nil {
		status.lostStep = r.Rounding.Step
	}
	if c := r.Comparison; c != nil {
		status.Agreement, status.DifferedAt = c.Agreement, g.clock.calendar(c.DifferedAt)
		status.Agreed, status.Differed, status.Unsettled = c.Agreed, c.Differed, c.Unsettled
		status.Evidence, status.Watched = evidenceOf(c), c.Watched(now)
		status.Difference = g.index.difference(r)
	}
	return status
}

// Mapping returns the status of one mapping.
func (g *Gateway) Mapping(name string) (MappingStatus, bool) {
	g.lock()
	defer g.unlock()
	place, found := g.find(name)
	if !found {
		return MappingStatus{}, false
	}
	return g.mappingStatus(place.scan, place.rung, place.scan.Records[place.rung], g.clock.now()), true
}
