package scan

import (
	"time"

	"cptgw/gateway/internal/plan"
)

// intervalTolerance is by how much the two readings behind a difference may be
// more or less than a period apart.
func intervalTolerance(period time.Duration) time.Duration {
	return min(period/2, 250*time.Millisecond+period/100)
}

func isOnePeriod(d, period time.Duration) bool {
	return (d - period).Abs() <= intervalTolerance(period)
}

func (c *Clock) readAtFor(r *plan.Rung) Time {
	if r.Is(plan.TimedByImports) {
		return max(c.ReadAt, c.ImportedAt)
	}
	return c.ReadAt
}

// isPunctual reports whether a sample was taken close enough to the present tick for a difference. An import may be older.
func (c *Clock) isPunctual(s *Sample, period time.Duration) bool {
	return c.Punctual && c.Began-s.Time <= intervalTolerance(period)
}

// coversOnePeriod reports whether a difference's Last is from the tick before. If the difference and its Last both run on edges, it
// is enough that no edge can have been missed.
func (e *evaluation) coversOnePeriod() bool {
	if e.clock.Once {
		return true
	}
	period, byEdges := e.plan.Period, e.rung.Rising
	if group := e.rung.Group; !byEdges && e.isSummed() && e.Groups[group].madeUp > 0 {
		return false // the first tick that is made up takes all of the difference
	}
	for i, end := e.rung.Inputs(); i < end; i++ {
		in := &e.plan.Inputs[i]
		if !in.Delayed || in.Writer != plan.None && e.Driven(in.Slot) != nil {
			continue
		}
		if e.memory.Dests[in.Slot].Driver == e.memory.Rungs[e.index] {
			continue // a subscript has led it to its own Dest, and it must not wait for itself
		}
		switch d := e.memory.Dests[in.Slot]; {
		case byEdges && (d.Ordinary || d.Result.Writer == nil || d.Result.Writer.Rising):
			if !e.outcome.unbroken {
				return false
			}
		case d.ScannedAt == 0, !isOnePeriod(e.clock.Tick-d.scannedIn, period), !isOnePeriod(e.clock.readAtFor(e.rung)-d.ScannedAt, period):
			return false
		}
	}
	return byEdges || e.clock.isPunctual(&e.outcome.Sample, period)
}

// isSummed reports whether a difference is in one group with its Last. It then
// runs whatever time it covers, since the sum needs all of it.
func (e *evaluation) isSummed() bool {
	for i, end := e.rung.Inputs(); i < end; i++ {
		if in := &e.plan.Inputs[i]; in.Delayed && !in.Own {
			return false
		}
	}
	return e.rung.Group != plan.None
}
