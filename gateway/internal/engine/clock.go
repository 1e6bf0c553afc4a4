package engine

import (
	"math"
	"time"

	"cptgw/gateway/internal/plan"
)

const (
	// CatchUpPace limits a scan to one catch-up in this time, after a burst of one second's worth.
	// Without it, rungs that switch each other on and off would run without pause.
	CatchUpPace = 20 * time.Millisecond
	// LongestUnchecked is how often a slow scan reads its Dests back, so that it finds a stranger's value within the 10 s that the manual promises.
	LongestUnchecked = 8 * time.Second
)

// schedule is when a scan runs.
type schedule struct {
	origin    Time // of its ticks, which are whole periods from it; 0 until the first cycle
	served    Time // the last tick that had a cycle or was skipped
	committed Time // the last whose cycle came to a result

	woken      bool
	catchUp    bool // a cycle is due at once
	mustClear  bool // a cycle that only clears the valid tags is due at once
	pacedUntil Time // before which it does not catch up; see CatchUpPace
	retryAt    Time // by when a cycle must read back, as something was left undone
	checkAt    Time // when a cycle that only checks the Dests is due
	readBack   Time // when the last regular read-back began; one that catches up does not shift the next
	resumedAt  Time // when the first cycle after an interruption or a new plan began
}

// ReadBackEvery returns how many ticks there are to each on which Dests are read back.
func ReadBackEvery(period time.Duration) int { return max(1, int(plan.CheckInterval/period)) }

// tickAt returns the last tick that is not after a time.
func (s *Scan) tickAt(now Time) Time {
	if s.c.e.Options.Once {
		return s.origin
	}
	return s.origin + (now - s.origin).Truncate(s.Task.Period)
}

func (s *Scan) nextTick() Time {
	if s.c.e.Options.Once {
		return math.MaxInt64
	}
	return s.tickAt(s.c.e.now) + s.Task.Period
}

// runs reports whether the scan has cycles at all. Until the heartbeat has been checked for a second gateway, only the scan that
// carries the heartbeat runs.
func (s *Scan) runs() bool {
	c := s.c
	return c.live && s.plan != nil && !s.ended && (s.follows() || c.right == writer && (c.beat.checked || s.Task.Beats || c.Config.Heartbeat == nil))
}

// nextDue returns when the next cycle that evaluates is due, or 0 for never.
func (s *Scan) nextDue() Time {
	now := s.c.e.now
	switch {
	case !s.runs() || s.c.swapIsOverdue():
		return 0
	case s.origin == 0 || s.tickAt(now) > s.served:
		return now
	case s.catchUp:
		return min(max(s.pacedUntil, now), s.nextTick())
	}
	due := s.nextTick()
	for _, at := range [...]Time{s.retryAt, s.checkAt} {
		if at != 0 {
			due = min(due, at)
		}
	}
	return due
}

// startClock chooses the origin of a scan's ticks. A scan with loops that have run before keeps their ticks. One with new loops, or
// linked to other controllers, counts from now. Any other is shifted by its controller's phase, so that the controllers are not all
// scanned at once.
func (s *Scan) startClock() {
	now := s.c.e.now
	switch {
	case s.lastLoopTick != 0:
		s.origin = min(s.lastLoopTick, now)
	case s.c.e.Options.Once, len(s.plan.Groups) > 0, len(s.c.linked) > 1:
		s.origin = now
	default:
		s.origin = max(now-Time(s.c.phase*float64(min(s.Task.Period, plan.CheckInterval))), 1)
	}
	s.c.shareTicks()
}

// setClock says what kind of cycle the one that begins is.
func (s *Scan) setClock() {
	cy, now, period := s.cycle, s.c.e.now, s.Task.Period
	if s.origin == 0 {
		s.startClock()
	}
	clock, resumes := &cy.clock, s.resumedAt == 0
	clock.Tick = s.tickAt(now)
	if clock.NewTick = clock.Tick > s.committed; clock.Tick <= s.served {
		s.pacedUntil = max(s.pacedUntil, now-plan.CheckInterval) + CatchUpPace
		cy.onlyChecks = !s.catchUp && s.retryAt == 0 && !clock.NewTick
	} else if s.served != 0 && (!s.catchUp || s.pace.isBehind && s.pace.lapEnded != 0) { // else it was kept from running, and has overrun nothing
		s.overrun((clock.Tick-s.served)/period - 1)
	}
	// A tick that a start or a reconnect serves halfway through would make the next difference short.
	clock.Punctual = clock.NewTick && (!resumes || clock.Tick-s.committed == period || now-clock.Tick <= period/100)
	clock.ReadsBack = s.catchUp || clock.Tick <= s.served || s.c.Following() || s.retryAt != 0 && now >= s.retryAt
	if every := ReadBackEvery(period); clock.Tick > s.served && (every == 1 || s.readBack == 0 || now-s.readBack > Time(every)*period-max(period, s.pace.interval)/2) {
		cy.isRoutine, clock.ReadsBack, s.readBack = !resumes && !s.c.Following(), true, now
		s.c.beat.owed = s.c.beat.owed || s.plan.Heartbeat != plan.NoSlot && !s.c.e.Options.Once
	}
	if resumes {
		s.resumedAt = now
	}
	if clock.ReadsBack {
		s.retryAt = 0
	}
	s.served, s.catchUp, s.checkAt = max(s.served, clock.Tick), false, 0
}

// planNext sets the time of the next retry or check, and counts overruns, after a cycle that was answered to its end.
func (s *Scan) planNext() {
	cy, now := s.cycle, s.c.e.now
	if cy.retry != 0 && (s.retryAt == 0 || now+cy.retry < s.retryAt) {
		s.retryAt = now + cy.retry
	}
	if s.writes && s.Task.Period > LongestUnchecked && s.c.Gate.letsClear() && !s.c.e.Options.Once && s.c.following != followsTallies {
		s.checkAt = cy.clock.Began + LongestUnchecked
	}
	// A cycle that runs into the next tick skips that tick, unless it is the first cycle, which may have begun just before it.
	// A scan that is behind skips nothing here, since its rests pace it. The heartbeat's own scan does the opposite: it skips
	// nothing after a single stall, and skips ticks while it is behind, so that it does not crowd out the others on a slow network.
	skipsTicks := s.pace.isBehind == s.Task.IsPulse()
	if tick := s.tickAt(now); skipsTicks && cy.clock.NewTick && tick > s.served && (cy.clock.Began != s.resumedAt || now-cy.clock.Began >= s.Task.Period) {
		s.overrun((tick - s.served) / s.Task.Period)
		s.served = tick
	}
}

func (s *Scan) overrun(ticks Time) {
	if s == s.pace.parts[0] {
		s.Stats.Overruns += uint64(ticks)
	}
}

func (cy *cycle) retryWithin(d time.Duration) {
	if cy.retry == 0 || d < cy.retry {
		cy.retry = max(d, 1)
	}
}

func (s *Scan) wake() {
	if !s.woken {
		s.woken, s.c.e.woken = true, append(s.c.e.woken, s)
	}
}

// hurry has the scan catch up without waiting for its tick.
func (s *Scan) hurry() {
	s.catchUp = true
	s.wake()
}
