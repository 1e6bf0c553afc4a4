package overtime

import (
	"cptgw/gateway/saved"
	"cptgw/mapping"
)

// Reset closes the result, and begins the next.
func (h *History) Reset(m *mapping.Mapping, at Time) {
	at = max(at, h.CountedTo)
	// A time with no sample in it must not take the place of a closing value that nobody has got yet.
	if isEmpty := h.At <= h.Closing.At; (h.At != 0 || h.Amount != 0) && (!isEmpty || !h.Closing.IsOwed) {
		h.Closing = saved.Closing{Sum: h.Sum, At: at, IsOwed: m.OverTime.Previous != nil}
		if at > h.CountedTo && h.At != 0 {
			h.Closing.From = h.CountedTo
		}
	}
	h.Sum, h.Since, h.CountedTo = saved.Sum{}, at, at
}

// WatchReset takes in the state of the reset condition, and resets if that has risen.
func (h *History) WatchReset(m *mapping.Mapping, at Time, isTrue bool) {
	// While nobody watched, a whole pulse may have passed, and an edge that is found now may be old.
	// Only an increase needs a mark for that, since the other kinds have a gap for their missing samples.
	blind := saved.Gap{Kind: saved.ResetUnwatched, Missing: at - h.ResetSeen, At: int64(at)}
	wasBlind := h.ResetSeen != 0 && isLong(m, h.Period, blind.Missing)
	if wasBlind && h.Aggregate == mapping.Increase {
		h.MarkIncomplete(m, blind)
	}
	if isTrue && h.IsResetLow {
		if h.Reset(m, at); wasBlind {
			h.MarkIncomplete(m, blind)
		}
	}
	h.ResetSeen, h.IsResetLow = max(at, h.ResetSeen), !isTrue
}

// Closed returns the closing value of the last reset. Until the next sample completes that value, it assumes that no sample will
// come within max_gap.
func (h *History) Closed(m *mapping.Mapping) Result {
	c := h.Closing
	if c.From != 0 {
		never := interval{m: m, first: Sample{At: h.At, Value: h.Input, IsPaused: h.IsPaused}, period: max(h.Period, m.Period), isGap: true}
		never.last = Sample{At: c.At + 2*never.period, Value: h.Input, IsPaused: h.IsPaused}
		never.addTo(&c.Sum, c.From, c.At)
	}
	result := h.resultOf(m, &c.Sum)
	result.Exists = result.Exists && c.At != 0
	return result
}

// Preset has a total go on from a value that was put into Dest between the times since and at. It does not make an incomplete total
// whole.
func (h *History) Preset(m *mapping.Mapping, since, at Time, value float64) {
	if h.Amount = value; h.CountedTo == 0 {
		return
	}
	if h.CountedTo = max(at, h.CountedTo); unlessAccepted(m, h.Gap) == nil && isLong(m, h.Period, at-since) {
		h.MarkIncomplete(m, saved.Gap{Kind: saved.TimeMissed, Missing: at - since, At: int64(at)})
	}
}
