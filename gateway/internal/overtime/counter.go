package overtime

import (
	"cmp"

	"cptgw/gateway/saved"
	"cptgw/mapping"
)

// A counter that falls has restarted from 0 or, with rollover, has wrapped. But a meter's reading can also slip back or
// drop out, and taking that for a restart would add the whole reading. So a fall that does not look like a restart or
// a wrap adds nothing. Nobody can be sure of it, so the result is incomplete.

// rise returns by how much a counter has gone up. Nothing is known of it while it was paused.
func (v *interval) rise() float64 {
	o, rise := v.m.OverTime, v.last.Value-v.first.Value
	switch {
	case v.first.IsPaused || v.last.IsPaused:
		return 0
	case rise >= 0:
		return rise
	case v.hasWrapped():
		return rise + o.Rollover
	case o.Aggregate == mapping.Rate:
		return rise
	case v.hasRestarted():
		return v.last.Value
	}
	return 0
}

// hasWrapped reports whether a fall is a wrap. One of under a hundredth of a turn is none,
// since the counter would have had to go nearly all the way round between two scans.
func (v *interval) hasWrapped() bool {
	turn, fall := v.m.OverTime.Rollover, v.first.Value-v.last.Value
	return fall <= turn && (fall >= turn/100 || isLong(v.m, v.period, v.last.At-v.first.At))
}

// hasRestarted reports whether a fall is a restart from 0. It is none if the counter is negative or has kept nine tenths of its reading.
func (v *interval) hasRestarted() bool {
	return v.m.OverTime.Rollover == 0 && 0 <= v.last.Value && v.last.Value <= 0.9*v.first.Value
}

// hasUnexplainedFall reports whether the counter has fallen, and has neither wrapped nor restarted.
func (v *interval) hasUnexplainedFall() bool {
	return !v.first.IsPaused && !v.last.IsPaused && v.last.Value < v.first.Value && !v.hasWrapped() && !v.hasRestarted()
}

// DropOuts notices a counter that falls and then leaps back, as a meter does that reads 0 while its link is down.
// It is not saved, so it misses a drop-out that spans a restart of the gateway. The zero DropOuts is ready.
type DropOuts struct {
	fellFrom float64 // the reading before a fall, until the counter has risen again; else 0
	lastRise float64
}

// Watch comes before [History.Take] of the same sample. After a drop-out it has the count go on from the reading before the fall.
func (d *DropOuts) Watch(h *History, m *mapping.Mapping, s Sample) {
	// A counter that is cleared every few scans regains its reading in one step too, but in a step of its usual size.
	const leap = 10
	switch rise := s.Value - h.Input; {
	case m.OverTime.Aggregate != mapping.Increase || h.At == 0 || s.IsPaused || h.IsPaused || h.IsOfOldFormula || isLong(m, h.Period, s.At-h.At):
		*d = DropOuts{}
	case rise < 0:
		d.fellFrom = max(d.fellFrom, h.Input)
	case d.fellFrom > 0 && s.Value >= d.fellFrom && rise > leap*cmp.Or(d.lastRise, 1):
		h.Input, d.fellFrom = d.fellFrom, 0
		h.MarkIncomplete(m, saved.Gap{Kind: saved.CounterSlipped, At: int64(s.At)})
	case rise > 0:
		*d = DropOuts{lastRise: rise}
	}
}
