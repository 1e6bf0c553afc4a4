//go:build integration

package integration

import (
	"fmt"
	"time"
)

// What a sum may lose beyond one period, by "How exact a valid result is" in docs/loops.md.
const (
	crashLoss    = time.Second
	takeoverLoss = 2 * time.Second
)

// tickTotal judges a total that adds 1 in each period, against a ladder that misses none.
// It compares each write with every earlier one, or else what is lost in one crash would
// hide what is counted twice in the next. It assumes nothing about how long a scan takes.
type tickTotal struct {
	period    time.Duration
	value     int64
	scanAfter time.Time // the scan of the next write begins after this
	zeroAt    time.Time // a ladder that began then is never behind the total
	owedFrom  time.Time // no tick after this may be lost
	owedOnto  int64     // the value to which those ticks add
}

// started comes before a gateway that runs alone is started, or before the first of a pair.
func (s *tickTotal) started(now time.Time) {
	if s.scanAfter = now; s.zeroAt.IsZero() {
		s.zeroAt = now.Add(-s.period - min(s.period, time.Second)) // the first tick is staggered into the past
	}
}

// mayLoseUntil excuses the ticks from the last write up to one period after a time.
func (s *tickTotal) mayLoseUntil(until time.Time) {
	s.owedFrom, s.owedOnto = until.Add(s.period), s.value
}

func (s *tickTotal) written(value int64, now time.Time) error {
	earliestTick := s.scanAfter.Add(-s.period)
	least, most := s.value, int64(now.Sub(s.zeroAt)/s.period)
	if !s.owedFrom.IsZero() {
		least = max(least, s.owedOnto+int64(earliestTick.Sub(s.owedFrom)/s.period))
	}
	before := s.value
	if zeroAt := earliestTick.Add(-time.Duration(value) * s.period); zeroAt.After(s.zeroAt) {
		s.zeroAt = zeroAt
	}
	s.value, s.scanAfter = value, now
	if value < least || value > most {
		return fmt.Errorf("went from %d to %d, want %d to %d", before, value, least, most)
	}
	return nil
}
