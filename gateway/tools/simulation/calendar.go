package simulation

import "time"

// The plant is in Berlin. This file works out summer time from the legal rule, so that it is independent of the zone
// database that the gateway uses.
const (
	zoneName = "Europe/Berlin"
	day      = 24 * time.Hour
	// longestSetBack is the furthest that a clock may be set back without a reset happening twice.
	longestSetBack = 26 * time.Hour
)

// date is a Unix time, as some computer's clock shows it.
type date time.Duration

func dateOf(year int, month time.Month, dayOfMonth int) date {
	return date(time.Date(year, month, dayOfMonth, 0, 0, 0, 0, time.UTC).UnixNano())
}

func (d date) add(by time.Duration) date { return d + date(by) }

// clocksChange returns 01:00 UTC on the last Sunday of March or October.
func clocksChange(year int, month time.Month) date {
	return dateOf(year, month, 31-int(time.Date(year, month, 31, 0, 0, 0, 0, time.UTC).Weekday())).add(time.Hour)
}

// firstShown returns the date at which the clocks first show a local time, or jump over it.
func firstShown(local date) date {
	year := time.Unix(0, int64(local)).UTC().Year()
	spring, inSummer, inWinter := clocksChange(year, time.March), local.add(-2*time.Hour), local.add(-time.Hour)
	if inWinter < spring || inSummer >= clocksChange(year, time.October) {
		return inWinter
	}
	return max(inSummer, spring)
}

// timesOfDay are the times of reset_at. Each has 1 ns added, so that 0 can mean an unused place and not midnight.
type timesOfDay [4]time.Duration

// after returns the first reset after a date.
func (times *timesOfDay) after(d date) date {
	first, midnight := date(never), date(time.Duration(d).Truncate(day))
	for _, timeOfDay := range times {
		for days := time.Duration(0); timeOfDay != 0 && days <= 2; days++ {
			if at := firstShown(midnight.add(days*day + timeOfDay - 1)); at > d {
				first = min(first, at)
				break
			}
		}
	}
	return first
}

// season says when a case begins: just before the clocks change, before midnight, or before a morning shift.
type season uint8

const (
	spring season = iota
	autumn
	newYear
	morning
	seasonCount
)

// moment returns the date of the season's event, and the time of day that the clocks show just before it and just after
// it.
func (s season) moment() (at date, before, after time.Duration) {
	switch s {
	case spring:
		return clocksChange(2027, time.March), 2 * time.Hour, 3 * time.Hour
	case autumn:
		return clocksChange(2027, time.October), 3 * time.Hour, 2 * time.Hour
	case newYear:
		return dateOf(2028, time.January, 1).add(-time.Hour), day, day
	}
	return dateOf(2027, time.July, 1).add(4 * time.Hour), 6 * time.Hour, 6 * time.Hour
}

// beginning returns the date at which the true time is 0.
func (s season) beginning() date {
	at, _, _ := s.moment()
	return at.add(-40 * time.Second)
}

// resetTimes returns times for reset_at that are likely to come during the case, or to be skipped or repeated in it.
func (d dice) resetTimes(c *config) (times timesOfDay) {
	_, before, after := c.season.moment()
	for i := range 1 + d.IntN(len(times)) {
		near := pick(d, before, after, after) + d.upTo(pick(d, 70*time.Second, c.lasts)) - 30*time.Second
		times[i] = near.Truncate(time.Second)%day + 1
	}
	return times
}
