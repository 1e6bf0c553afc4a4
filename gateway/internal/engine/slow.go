package engine

import (
	"fmt"
	"slices"
	"time"

	"cptgw/gateway/internal/scan"
	"cptgw/gateway/terms"
)

// TooSlow is the error for a scan whose laps take longer than the age limit. Its valid tags stay false.
type TooSlow struct {
	Period, Work, MaxAge time.Duration
	Limit                float64 // max_requests_per_second
	Writes, HasHeartbeat bool

	shown scan.Sample // in place of a good result
}

func (e *TooSlow) Error() string {
	effect := ""
	if e.Writes && e.HasHeartbeat {
		effect = ", so its valid tags stay false and the heartbeat stands still"
	} else if e.Writes {
		effect = ", so its valid tags stay false"
	}
	where, other := "on this controller", "lighten the scan"
	if e.Limit > 0 {
		where, other = fmt.Sprintf("with max_requests_per_second: %g", e.Limit), "raise that, or lighten the scan"
	}
	step := max(e.MaxAge/20, time.Millisecond)
	return fmt.Sprintf("the scan of every %s is too slow: it takes %s %s, and the limit is %s%s; set period: %s for its mappings, or %s",
		e.Period, (e.Work + step - 1).Truncate(step).Round(time.Millisecond), where, e.MaxAge, effect, PeriodFor(e.Work), other)
}

// TooSlow returns nil unless the scan runs and is too slow.
func (s *Scan) TooSlow() *TooSlow {
	if !s.runs() {
		return nil
	}
	return s.pace.slow
}

// PeriodFor returns a round period that a scan of that much work keeps, with the controller at rest for a third of the time.
func PeriodFor(work time.Duration) time.Duration {
	needed, step := work+restFor(work), time.Second
	for step > 10*time.Millisecond && needed < step {
		step /= 10
	}
	return (needed + step - 1).Truncate(step)
}

// IsNearlyTooSlow reports whether a scan of that much work, once too slow, would stay so.
func IsNearlyTooSlow(work, maxAge time.Duration) bool { return work > maxAge*9/10 }

// settlingTime is for how long a scan must stay below a limit of time before it counts as quick again.
const settlingTime = time.Minute

// judgeSpeed decides after each lap whether the scan is too slow. It changes that verdict only on clear evidence, so that the valid
// tags and the heartbeat do not flicker.
func (s *Scan) judgeSpeed() {
	p, now, maxAge := s.pace, s.c.e.now, s.plan.MaxAge()
	isOver := p.work > maxAge*5/4 || p.work > maxAge && p.overAt != 0 && now < p.overAt+settlingTime
	if p.work > maxAge {
		p.overAt = now
	}
	if IsNearlyTooSlow(p.work, maxAge) {
		p.nearAt = now
	}
	isQuick := p.work <= maxAge/2 || now > p.nearAt+settlingTime
	if p.hasRelapsed { // raising the valid tags is more work, and has been too much
		isQuick = p.work <= maxAge/3
	}
	switch {
	case p.slow != nil && isQuick:
		p.slow, p.recoveredAt = nil, now
		for _, part := range p.parts {
			part.hurry()
		}
		s.c.tell(Notice{Kind: ScanLate, Period: s.Task.Period})
	case !isOver || !p.isBehind || s.c.e.Options.Once || s.Task.IsPulse():
	case p.slow == nil:
		p.hasRelapsed = p.recoveredAt != 0 && now < p.recoveredAt+settlingTime
		s.markTooSlow(true)
	case PeriodFor(p.work) > PeriodFor(p.slow.Work) || p.work < p.slow.Work/2: // the message changes only when its figures are well out of date
		s.markTooSlow(p.work > p.slow.Work*3/2)
	}
}

func (s *Scan) markTooSlow(isNews bool) {
	p, config := s.pace, s.c.Config
	p.slow = &TooSlow{
		Period: s.Task.Period, Work: p.work, MaxAge: s.plan.MaxAge(), Limit: config.MaxRequestsPerSecond,
		Writes: slices.ContainsFunc(p.parts, func(part *Scan) bool { return part.writes }), HasHeartbeat: config.Heartbeat != nil,
	}
	p.slow.shown = scan.Sample{Quality: scan.Uncertain, Cause: scan.Cause{State: terms.StateStale, Err: p.slow}}
	for _, part := range p.parts {
		part.distrust()
		for i, record := range part.Records {
			if record.State == terms.StateOK && part.plan.Rungs[i].Writes() {
				record.override = &p.slow.shown
				part.setState(record, terms.StateStale)
			}
		}
	}
	if isNews {
		s.c.tell(Notice{Kind: ScanLate, Period: s.Task.Period, Err: p.slow})
	}
}

// lags reports whether nothing may vouch for the scan's results. A plan whose chains
// are cut stays in force for a moment after the scan has become quick again.
func (s *Scan) lags() bool { return s.pace.slow != nil || s.plan.IsCut }

// distrust has a scan clear its valid tags, and stop the heartbeat if it writes.
func (s *Scan) distrust() {
	if s.mustClear = s.mustClear || s.mayWrite(); s.writes {
		s.trustedUntil = 0
	}
	s.wake()
}
