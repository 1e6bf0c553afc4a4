package overtime

import (
	"time"

	"cptgw/gateway/saved"
	"cptgw/mapping"
)

// Time is a reading of a clock that never goes back. Zero stands for never.
type Time = time.Duration

// History is the memory of one result. Each method takes the mapping that it serves.
type History saved.History

// Sample is the expression's value at one time.
type Sample struct {
	At          Time
	Value       float64 // it is finite
	IsPaused    bool    // enable is false, so there is no value
	IsUncertain bool
	// MayLag means that the sample is taken between ticks, when an operand may still be the result of an old formula.
	MayLag bool
}

// Result is the value that a history gives.
type Result struct {
	Value     float64
	Exists    bool       // false for an average whose time was all paused, for example
	Gap       *saved.Gap // nil unless something is missing
	IsFilling bool       // the window is not full yet
}

// Adapt fits the history to a mapping that a reload may have changed. A total goes on through a change of formula. Any result that
// would mix the values of two formulas becomes incomplete.
func (h *History) Adapt(m *mapping.Mapping, lineage saved.Lineage, now Time) {
	o := m.OverTime
	hasOneSample := h.At == h.Since && !h.hasWindow() // which makes no span
	isAlike := o.Aggregate == h.Aggregate && (hasOneSample || (o.Window > 0) == h.hasWindow()) || o.Aggregate.Accumulates() && h.Aggregate.Accumulates()
	if !isAlike && (h.At != 0 || h.Amount != 0) {
		*h = History{SpanCount: h.SpanCount}
	}
	if isFar := lineage.Far != h.Lineage.Far; h.At != 0 && (isFar || lineage.Near != h.Lineage.Near || o.Aggregate != h.Aggregate) {
		// The step from a far mapping's new formula may come at any later time, and would then pass for a counter's rise.
		if h.IsOfOldFormula = true; !o.Aggregate.Accumulates() || isFar && o.Aggregate == mapping.Increase {
			h.MarkIncomplete(m, saved.Gap{Kind: saved.FormulaChanged, At: int64(now)})
		}
	}
	if lineage.Reset != h.Lineage.Reset {
		h.ResetSeen, h.IsResetLow = 0, false
	}
	if len(o.ResetAt) == 0 {
		h.Scheduled = 0
	}
	if h.Gap != nil && h.Gap.Mapping != m.Name {
		renamed := *h.Gap
		renamed.Mapping, h.Gap = m.Name, &renamed
	}
	h.forgetOldGap(m)
	h.Aggregate, h.Lineage = o.Aggregate, lineage
	h.Closing.IsOwed = h.Closing.IsOwed && o.Previous != nil
}

// Take adds the time since the last sample.
func (h *History) Take(m *mapping.Mapping, s Sample) {
	o := m.OverTime
	if o.Aggregate == mapping.Total && s.Value <= o.Cutoff {
		s.Value = 0
	}
	s.At = max(s.At, h.CountedTo)
	switch {
	case h.At == 0:
		h.begin(m, s)
	case s.At > h.At:
		h.advance(m, s)
	case !s.IsPaused && !h.IsPaused && !h.IsOfOldFormula:
		return // no time has passed, so a counter's rise is left for the next sample
	}
	isCounter := o.Aggregate == mapping.Increase || o.Aggregate == mapping.Rate
	h.At, h.CountedTo, h.Input, h.IsPaused, h.IsOfOldFormula, h.Period = s.At, s.At, s.Value, s.IsPaused, h.IsOfOldFormula && s.MayLag && isCounter, m.Period
	if !s.IsPaused && isExtreme(o.Aggregate) {
		h.notePeak(m, s.Value)
	}
	if s.IsUncertain {
		h.MarkIncomplete(m, saved.Gap{Kind: saved.UncertainInput, At: int64(s.At)})
	}
	h.forgetOldGap(m)
}

// forgetOldGap forgets a gap that has left the window.
func (h *History) forgetOldGap(m *mapping.Mapping) {
	if window := m.OverTime.Window; window > 0 && h.Gap != nil && h.At-h.FlawedAt >= window-tolerance(m) {
		h.Gap = nil
	}
}

// begin takes the first sample. There is no gap before it, unless a reset has begun the count.
func (h *History) begin(m *mapping.Mapping, s Sample) {
	if h.CountedTo == 0 {
		h.Since = s.At
	} else if isLong(m, m.Period, s.At-h.CountedTo) {
		h.MarkIncomplete(m, saved.Gap{Kind: saved.TimeMissed, Missing: s.At - h.CountedTo, At: int64(s.At)})
	}
}

func (h *History) advance(m *mapping.Mapping, s Sample) {
	between := h.intervalTo(m, s)
	if gap := h.Gap; gap != nil && gap.Kind == saved.ClockSetBack && h.FlawedAt >= h.At && h.losesNothing(m, s) && m.OverTime.Reset == nil {
		h.Gap = nil // the first sample since shows that the time does not matter
	}
	if rollover := m.OverTime.Rollover; rollover > 0 && !h.IsPaused && !s.IsPaused && between.first.Value-s.Value > rollover {
		h.MarkIncomplete(m, saved.Gap{Kind: saved.WrongRollover, At: int64(s.At)})
	}
	if m.OverTime.Window > 0 {
		h.extendWindow(m, &between)
		return
	}
	if c := &h.Closing; c.From != 0 {
		closing := between
		if h.IsOfOldFormula { // another formula says nothing of the time before the reset
			closing.first.Value, closing.last.Value, closing.last.IsPaused = h.Input, h.Input, s.IsPaused || h.IsPaused
		}
		closing.addTo(&c.Sum, c.From, c.At)
		c.From, c.IsOwed = 0, m.OverTime.Previous != nil
	}
	between.addTo(&h.Sum, h.CountedTo, s.At)
}

func (h *History) notePeak(m *mapping.Mapping, value float64) {
	if m.OverTime.Window > 0 {
		h.appendSpan(m, saved.Span{Level: value, Covered: 1})
	} else {
		addExtreme(&h.Sum, m.OverTime.Aggregate, value)
	}
}

// StandStill accounts for time in which the controller was seen out of Run. Ladder would
// not have counted it, so it is a pause and no gap. A counter keeps its last value through it.
func (h *History) StandStill(m *mapping.Mapping, from, to Time) {
	if h.At == 0 || to <= h.At {
		return
	}
	if h.ResetSeen != 0 && !isLong(m, h.Period, from-h.ResetSeen) {
		h.ResetSeen = max(h.ResetSeen, to)
	}
	if h.Aggregate != mapping.Increase || h.IsPaused {
		h.Take(m, Sample{At: from, IsPaused: true})
	} else if isLong(m, h.Period, from-h.At) {
		return
	}
	if to = max(to, h.CountedTo); m.OverTime.Window > 0 {
		h.appendSpan(m, saved.Span{Length: to - h.At})
	}
	h.At, h.CountedTo, h.Closing.From = to, to, 0
}

// Result returns the result as of the last event.
func (h *History) Result(m *mapping.Mapping) Result {
	if m.OverTime.Window == 0 {
		return h.resultOf(m, &h.Sum)
	}
	result := h.windowResult(m)
	result.Gap, result.IsFilling = unlessAccepted(m, h.Gap), result.IsFilling && !m.SkipGaps
	return result
}

func (h *History) resultOf(m *mapping.Mapping, sum *saved.Sum) Result {
	result := Result{Value: sum.Amount, Exists: h.Aggregate.Accumulates() || sum.Covered > 0, Gap: unlessAccepted(m, sum.Gap)}
	if !result.Exists && sum == &h.Sum && h.At != 0 && h.At == h.CountedTo && !h.IsPaused { // no time has passed yet
		result.Value, result.Exists = h.Input, true
	}
	return result
}

// MarkIncomplete gives the result a gap, until a reset or until the gap's time has left the window.
func (h *History) MarkIncomplete(m *mapping.Mapping, gap saved.Gap) {
	if m.OverTime.Window > 0 && !accepts(m, gap.Kind) {
		if h.FlawedAt = Time(gap.At); gap.Kind == saved.UncertainInput {
			h.FlawedAt += m.Period // the line to the next sample rests on it too
		}
		if h.Gap != nil && h.Gap.Kind != gap.Kind {
			h.Gap = nil // the later gap stays in the window longer
		}
	}
	widen(m, &h.Sum, gap)
}

// widen gives a sum a further gap. Missing times add up; otherwise the first gap stays.
func widen(m *mapping.Mapping, sum *saved.Sum, gap saved.Gap) {
	switch old := unlessAccepted(m, sum.Gap); {
	case accepts(m, gap.Kind):
		return
	case old == nil:
	case old.Kind == saved.TimeMissed && gap.Kind == saved.TimeMissed:
		gap.Missing += old.Missing
	default:
		return
	}
	kept := gap // so that only a new gap costs an allocation
	kept.Mapping, sum.Gap = m.Name, &kept
}

// accepts reports whether on_gap: skip covers a kind of gap.
func accepts(m *mapping.Mapping, kind saved.GapKind) bool {
	return m.SkipGaps && kind != saved.UncertainInput && kind != saved.SecondWriter && kind != saved.WrongRollover
}

// unlessAccepted returns nil for a gap that does not make the result incomplete: one that on_gap: skip accepts, since that key may
// have been set later, and JoinedLate, which counts only after a takeover.
func unlessAccepted(m *mapping.Mapping, gap *saved.Gap) *saved.Gap {
	if gap == nil || accepts(m, gap.Kind) || gap.Kind == saved.JoinedLate {
		return nil
	}
	return gap
}

// Shift moves the history to another clock.
func (h *History) Shift(by time.Duration) {
	for _, t := range [...]*Time{&h.At, &h.Since, &h.CountedTo, &h.FlawedAt, &h.ResetSeen, &h.Closing.At, &h.Closing.From} {
		if *t != 0 {
			*t += by
		}
	}
}

// LoseTime marks a history that was saved before the computer's clock was set back, so that nobody knows its age.
func (h *History) LoseTime(now Time) {
	if h.Gap == nil || h.Gap.Kind == saved.JoinedLate || h.hasWindow() {
		h.Gap, h.FlawedAt = &saved.Gap{Kind: saved.ClockSetBack, At: int64(now)}, now
	}
	if h.Aggregate != mapping.Increase {
		h.IsPaused = true // or the line to the next sample would take no time, and a rate would leap
	}
}

// Latest returns the time of the last event.
func (h *History) Latest() Time { return max(h.CountedTo, h.ResetSeen) }
