package overtime

import (
	"time"

	"cptgw/gateway/saved"
	"cptgw/mapping"
)

// spansInWindow bounds the memory of a window. Intervals shorter than that share of it are merged
// into spans, and only the span at the window's old edge is then known less well than it was sampled.
const spansInWindow = 100

// tolerance keeps the jitter of the readings from costing a window one more period.
func tolerance(m *mapping.Mapping) time.Duration { return min(m.Period, m.OverTime.Window) / 4 }

func (h *History) hasWindow() bool { return len(h.Spans) > 0 || h.Open != saved.Span{} }

func (h *History) extendWindow(m *mapping.Mapping, v *interval) {
	from, to := v.first.At, v.last.At
	piece, isKnown := v.counted(from, to)
	if !isKnown {
		h.MarkIncomplete(m, saved.Gap{Kind: saved.TimeMissed, Missing: to - from, At: int64(to)})
	}
	span := saved.Span{Length: piece.to - piece.from, Covered: 1}
	switch aggregate := m.OverTime.Aggregate; {
	case isExtreme(aggregate) && !v.last.IsPaused:
		h.appendSpan(m, saved.Span{Length: to - from, Level: v.last.Value, Covered: 1})
		return
	case span.Length == 0, isExtreme(aggregate), aggregate == mapping.Rate && (v.first.IsPaused || v.last.IsPaused || h.IsOfOldFormula):
		h.appendSpan(m, saved.Span{Length: to - from})
		return
	case aggregate == mapping.Rate:
		span.Level = v.rise() / span.Length.Seconds()
	default:
		span.Level, span.Tilt = piece.start/2+piece.end/2, float32(piece.end-piece.start)
	}
	h.appendSpan(m, saved.Span{Length: piece.from - from})
	h.appendSpan(m, span)
	h.appendSpan(m, saved.Span{Length: to - piece.to})
}

// appendSpan adds a span to the window. Short spans are merged into the open one, and a long span keeps its own entry.
func (h *History) appendSpan(m *mapping.Mapping, span saved.Span) {
	o := m.OverTime
	if span == (saved.Span{}) {
		return
	}
	full := o.Window / spansInWindow
	if span.Length > 0 && h.Open != (saved.Span{}) && max(h.Open.Length, span.Length) >= full {
		h.closeSpan(o.Window)
	}
	h.Open = merged(o.Aggregate, h.Open, span)
}

func merged(aggregate mapping.Aggregate, a, b saved.Span) saved.Span {
	if a == (saved.Span{}) {
		return b
	}
	both := saved.Span{Length: a.Length + b.Length, Level: a.Level}
	switch weightA, weightB := weightOf(a), weightOf(b); {
	case isExtreme(aggregate) && b.Covered > 0:
		if both.Level, both.Covered = b.Level, 1; a.Covered > 0 {
			both.Level = extremeOf(aggregate, a.Level, b.Level)
		}
	case isExtreme(aggregate):
		both.Covered = a.Covered
	case weightA+weightB > 0:
		both.Level += (b.Level - a.Level) * (weightB / (weightA + weightB))
		both.Covered = float32((weightA + weightB) / float64(both.Length))
	}
	return both
}

func weightOf(s saved.Span) float64 { return float64(s.Length) * float64(s.Covered) }

// closeSpan moves the open span to the list. It changes no span that is already in the list, since a copy of the history may share
// them.
func (h *History) closeSpan(window time.Duration) {
	const spare = 10
	if h.Spans, _ = h.inWindow(window); len(h.Spans) == cap(h.Spans) {
		h.Spans = append(make([]saved.Span, 0, len(h.Spans)+spare), h.Spans...)
	}
	h.Spans, h.Open, h.SpanCount = append(h.Spans, h.Open), saved.Span{}, h.SpanCount+1
}

// inWindow returns the closed spans that reach into a window, and how far back they reach with the open one.
func (h *History) inWindow(window time.Duration) (spans []saved.Span, reach time.Duration) {
	first := len(h.Spans)
	for reach = h.Open.Length; first > 0 && reach <= window; first-- {
		reach += h.Spans[first-1].Length
	}
	return h.Spans[first:], reach
}

func (h *History) windowResult(m *mapping.Mapping) (result Result) {
	o := m.OverTime
	spans, reach := h.inWindow(o.Window)
	switch {
	case isExtreme(o.Aggregate):
		result.Value, result.Exists = extremeIn(o.Aggregate, spans, h.Open)
	case len(spans) == 0:
		result.Value, result.Exists = meanIn(nil, shortened(h.Open, reach-o.Window), saved.Span{})
	default:
		result.Value, result.Exists = meanIn(spans[1:], shortened(spans[0], reach-o.Window), h.Open)
	}
	if o.Aggregate == mapping.Rate {
		result.Value *= o.Per.Seconds()
	} else if o.Aggregate == mapping.Average && !result.Exists && h.At != 0 && !h.IsPaused { // no time has passed yet
		result.Value, result.Exists = h.Input, true
	}
	if h.Gap == nil && h.FlawedAt != 0 { // a window that has grown may reach back to a gap that had left it
		reach = min(reach, h.At-h.FlawedAt)
	}
	result.IsFilling = reach < o.Window-tolerance(m)
	return result
}

// shortened takes the start off a span.
func shortened(s saved.Span, by time.Duration) saved.Span {
	if by > 0 {
		s.Level, s.Length = s.Level+float64(s.Tilt)*(float64(by)/float64(s.Length))/2, s.Length-by
	}
	return s
}

// meanIn adds up the differences from the newest level, so that a steady input comes out as it is.
func meanIn(spans []saved.Span, oldest, newest saved.Span) (mean float64, exists bool) {
	base, weight := newest.Level, weightOf(newest)+weightOf(oldest)
	if newest.Covered == 0 {
		base = oldest.Level
	}
	sum := (oldest.Level - base) * weightOf(oldest)
	for i := range spans {
		each := weightOf(spans[i])
		weight, sum = weight+each, sum+(spans[i].Level-base)*each
	}
	if weight == 0 {
		return 0, false
	}
	return base + sum/weight, true
}

func extremeIn(aggregate mapping.Aggregate, spans []saved.Span, newest saved.Span) (extreme float64, exists bool) {
	extreme, exists = newest.Level, newest.Covered > 0
	sign := extremeOf(aggregate, -1, 1)
	for i := range spans {
		if s := &spans[i]; s.Covered > 0 && (!exists || sign*s.Level > sign*extreme) {
			extreme, exists = s.Level, true
		}
	}
	return extreme, exists
}
