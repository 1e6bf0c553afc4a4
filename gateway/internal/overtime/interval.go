package overtime

import (
	"math"
	"time"

	"cptgw/gateway/saved"
	"cptgw/mapping"
)

// interval is the time between two samples.
type interval struct {
	m           *mapping.Mapping
	first, last Sample
	period      time.Duration
	isGap       bool // it is too long to bridge
}

// isLong reports whether two events are further apart than a period and max_gap. Only whole
// ticks are missed, so one that is merely late is no gap.
func isLong(m *mapping.Mapping, period, apart time.Duration) bool {
	period = max(period, m.Period)
	return apart.Round(period)-period > m.MaxGap
}

func (h *History) intervalTo(m *mapping.Mapping, s Sample) interval {
	v := interval{m: m, first: Sample{At: h.At, Value: h.Input, IsPaused: h.IsPaused}, last: s, period: max(h.Period, m.Period), isGap: isLong(m, h.Period, s.At-h.At)}
	if h.IsOfOldFormula && !s.IsPaused {
		v.first.Value = s.Value
	}
	v.isGap = v.isGap && !h.losesNothing(m, s)
	return v
}

// losesNothing reports whether the time until a sample may be of any length. That is so for a counter, which counts through a gap,
// unless it has fallen, may have been paused, or has a new formula.
func (h *History) losesNothing(m *mapping.Mapping, s Sample) bool {
	return h.Aggregate == mapping.Increase && m.Enable == nil && !h.IsOfOldFormula && (s.Value >= h.Input || m.OverTime.Rollover > 0)
}

// line is a stretch of time in which the input is taken for a straight line.
type line struct {
	from, to   Time
	start, end float64
}

func (l line) at(t Time) float64 {
	if t == l.to {
		return l.end
	}
	return l.start + (l.end-l.start)*(float64(t-l.from)/float64(l.to-l.from))
}

// counted returns the straight line for the part of from..to in which the mapping was enabled. It reports false if that time lies in
// a gap. Only the period next to each sample is known there.
func (v *interval) counted(from, to Time) (_ line, isKnown bool) {
	first, last := v.first, v.last
	whole := line{first.At, last.At, first.Value, last.Value}
	// An edge of enable is taken to come when it is seen, or in the middle of the ticks that were missed.
	edge := last.At - max(last.At-first.At-v.period, 0)/2
	switch {
	case v.isGap && to <= first.At+v.period+v.period/2 && to < last.At:
		last.IsPaused, whole.end = first.IsPaused, first.Value
	case v.isGap && from >= last.At-v.period && from > first.At:
		first.IsPaused, whole.start = last.IsPaused, last.Value
	case v.isGap:
		return line{}, false
	case last.IsPaused:
		whole.to, whole.end = edge, first.Value
	case first.IsPaused:
		whole.from, whole.start = edge, last.Value
	}
	if from, to = max(from, whole.from), min(to, whole.to); to <= from || first.IsPaused && last.IsPaused {
		return line{}, true
	}
	return line{from, to, whole.at(from), whole.at(to)}, true
}

// riseUntil returns the share of the rise that came before a time. A whole number of counts is split into whole numbers.
func (v *interval) riseUntil(t Time) float64 {
	rise := v.rise()
	share := line{v.first.At, v.last.At, 0, rise}.at(t)
	if rise == math.Trunc(rise) {
		return math.Round(share)
	}
	return share
}

// addTo adds some of the interval's time to a sum.
func (v *interval) addTo(sum *saved.Sum, from, to Time) {
	m, o := v.m, v.m.OverTime
	if to <= from {
		return
	}
	piece, isKnown := v.counted(from, to)
	if o.Aggregate == mapping.Increase {
		sum.Amount += v.riseUntil(to) - v.riseUntil(from)
		// The count at a cut inside a long silence is only a guess, though no rise is lost.
		isCut := from > v.first.At || to < v.last.At
		isKnown = !v.isGap && (!isCut || !isLong(m, v.period, v.last.At-v.first.At))
	}
	if o.Aggregate == mapping.Increase && v.hasUnexplainedFall() {
		widen(m, sum, saved.Gap{Kind: saved.CounterSlipped, At: int64(v.last.At)})
	}
	if !isKnown {
		widen(m, sum, saved.Gap{Kind: saved.TimeMissed, Missing: to - from, At: int64(to)})
	}
	length, mean := piece.to-piece.from, piece.start/2+piece.end/2
	switch {
	case length == 0:
	case o.Aggregate == mapping.Total:
		sum.Amount += mean * (float64(length) / float64(o.Per))
	case o.Aggregate == mapping.Average:
		sum.Covered += length
		sum.Amount += (mean - sum.Amount) * (float64(length) / float64(sum.Covered))
	case isExtreme(o.Aggregate):
		addExtreme(sum, o.Aggregate, piece.start)
		addExtreme(sum, o.Aggregate, piece.end)
	}
	if v.last.IsUncertain && to < v.last.At {
		widen(m, sum, saved.Gap{Kind: saved.UncertainInput, At: int64(to)})
	}
}

func isExtreme(a mapping.Aggregate) bool { return a == mapping.Minimum || a == mapping.Maximum }

func extremeOf(a mapping.Aggregate, x, y float64) float64 {
	if a == mapping.Minimum {
		return min(x, y)
	}
	return max(x, y)
}

func addExtreme(sum *saved.Sum, a mapping.Aggregate, value float64) {
	if sum.Covered == 0 {
		sum.Amount, sum.Covered = value, 1
	}
	sum.Amount = extremeOf(a, sum.Amount, value)
}
