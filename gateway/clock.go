package gateway

import (
	"time"

	"cptgw/gateway/internal/engine"
)

// clock gives the engine its time. That time starts as Unix time and then follows the monotonic
// clock, so that setting the computer's calendar disturbs no total. It also counts the time for
// which the computer is suspended, because ladder runs on meanwhile and the gateway has missed
// that time. The gateway's lock guards it.
type clock struct {
	started       time.Time
	asleepAtStart time.Duration
	slept         time.Duration // since the start
	drift         time.Duration // how far the calendar has moved away from the monotonic clock
}

func newClock() clock { return clock{started: time.Now(), asleepAtStart: timeAsleep()} }

func (c *clock) now() engine.Time {
	now := time.Now()
	// The calendar jumps after a sleep, and also when someone sets it. Asking the system
	// which it was costs a system call, so that is done only after a jump.
	drift := time.Duration(now.UnixNano()-c.started.UnixNano()) - now.Sub(c.started)
	if (drift - c.drift).Abs() > 100*time.Millisecond {
		c.drift, c.slept = drift, max(c.slept, timeAsleep()-c.asleepAtStart)
	}
	return c.at(now)
}

// at turns a time from time.Now into the engine's time.
func (c *clock) at(t time.Time) engine.Time {
	if t.IsZero() {
		return 0
	}
	return engine.Time(c.started.UnixNano()) + t.Sub(c.started) + c.slept
}

// skew is what must be added to the engine's time to give Unix time.
func (c *clock) skew() time.Duration { return c.drift - c.slept }

// calendar turns the engine's time into that of the calendar.
func (c *clock) calendar(t engine.Time) time.Time {
	if t == 0 {
		return time.Time{}
	}
	return time.Unix(0, int64(t+c.skew()))
}
