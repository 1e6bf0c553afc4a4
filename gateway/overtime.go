package gateway

import (
	"time"

	"cptgw/gateway/internal/engine"
	"cptgw/gateway/internal/overtime"
	"cptgw/gateway/internal/scan"
	"cptgw/logix"
	"cptgw/mapping"
)

// Tally is what a mapping with over_time has gathered.
type Tally struct {
	Input     logix.Value // the last sample, after cutoff; no value before the first, or if IsPaused
	IsPaused  bool        // enable was false at the last sample
	SampledAt time.Time   // zero before the first sample
	// Since is the time of the last reset or preset, or else of the first sample. For a full window it is the start of the window.
	Since     time.Time
	NextReset time.Time // zero without reset_at
	Closing   *Closing  // nil before the first reset
}

// Closing is what a result over time came to at a reset.
type Closing struct {
	Value   logix.Value
	Time    time.Time
	Missing string // why it is incomplete; empty if it is whole
	IsOwed  bool   // the previous tag has yet to get it
}

// describeTally takes a copy of the tally, which it may change, or nil before the first sample. It needs the lock.
func (g *Gateway) describeTally(o *mapping.OverTime, t *scan.Tally, closing *engine.Closing) *Tally {
	if t == nil {
		t = &scan.Tally{}
	}
	tally := &Tally{IsPaused: t.IsPaused, SampledAt: g.clock.calendar(t.At), Since: g.clock.calendar(t.Since), Closing: g.describeClosing(closing)}
	if t.At != 0 && !t.IsPaused {
		tally.Input = logix.Lreal(t.Input)
	}
	if o.Window > 0 && t.At-o.Window > t.Since {
		tally.Since = g.clock.calendar(t.At - o.Window)
	}
	if len(o.ResetAt) > 0 {
		now := g.clock.now() + g.clock.skew()
		t.Scheduled = max(t.Scheduled, now) // the schedule is not advanced while the controller is offline
		tally.NextReset = time.Unix(0, int64(new(overtime.Calendar).Next(&t.History, o, now)))
	}
	return tally
}

// describeClosing needs the lock.
func (g *Gateway) describeClosing(c *engine.Closing) *Closing {
	if c == nil {
		return nil
	}
	closing := &Closing{Value: c.Value, Time: g.clock.calendar(c.At), IsOwed: c.IsOwed}
	if c.Gap != nil {
		closing.Missing = c.Gap.Error()
	}
	return closing
}

// describeClosed words the event of a closing value.
func describeClosed(m *mapping.Mapping, c *Closing) string {
	words := "the " + m.OverTime.Aggregate.String() + " was reset at " + c.Time.UTC().Format(time.RFC3339) + ", and closed at " + c.Value.String()
	if m.Unit != "" {
		words += " " + m.Unit
	}
	if c.Missing != "" {
		words += ", which is incomplete: " + c.Missing
	}
	return words
}
