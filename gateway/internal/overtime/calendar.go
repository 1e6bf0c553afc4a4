package overtime

import (
	"time"

	"cptgw/mapping"
)

const day = 24 * time.Hour

// NextReset returns the first time of reset_at after a time. Both are Unix times.
func NextReset(o *mapping.OverTime, after Time) Time {
	year, month, today := time.Unix(0, int64(after)).In(o.Zone).Date()
	for days := 0; ; days++ {
		midnight := time.Date(year, month, today+days, 0, 0, 0, 0, time.UTC)
		for _, timeOfDay := range o.ResetAt {
			if at := Time(firstReading(midnight.Add(timeOfDay), o.Zone).UnixNano()); at > after {
				return at
			}
		}
	}
}

// firstReading returns the moment at which the clocks of a zone first show a date and time. Shown gives those as if they were in
// UTC. If the clocks skip that time, it returns the moment of the jump. time.Date promises neither.
func firstReading(shown time.Time, zone *time.Location) time.Time {
	for t := shown.Add(-2 * day).In(zone); ; {
		_, offset := t.Zone()
		_, end := t.ZoneBounds()
		switch at := shown.Add(-time.Duration(offset) * time.Second); {
		case at.Before(t):
			return t
		case end.IsZero() || at.Before(end):
			return at
		}
		t = end
	}
}

// Calendar serves the times of reset_at for one history. The zero Calendar is ready.
type Calendar struct {
	next Time // the first after History.Scheduled
	of   *mapping.OverTime
}

// longestSetBack is how far the clock may be set back without any reset happening twice. A clock that was further ahead than this
// was plainly wrong, and must not block all resets until that time comes again.
const longestSetBack = 26 * time.Hour

// Next returns the Unix time of the next reset that is not yet served.
func (c *Calendar) Next(h *History, o *mapping.OverTime, now Time) Time {
	if h.Scheduled == 0 || h.Scheduled > now+longestSetBack {
		h.Scheduled, c.of = now, nil
	}
	if c.of != o || c.next <= h.Scheduled {
		c.next, c.of = NextReset(o, h.Scheduled), o
	}
	return c.next
}

// Due yields the Unix times of the resets up to now, and counts them as served. Of those
// in a long absence it gives the first, which closes the result, and the last few.
func (c *Calendar) Due(h *History, o *mapping.OverTime, now Time, yield func(at Time)) {
	for at := c.Next(h, o, now); at <= now; at = c.Next(h, o, now) {
		yield(at)
		h.Scheduled = max(at, now-2*day)
	}
	h.Scheduled = max(h.Scheduled, now)
}
