package engine

import (
	"slices"
	"time"
)

// Stats counts a scan's laps.
type Stats struct {
	Completed   uint64 // laps that the controller answered to the end
	Failed      uint64 // cut short by the link or a change of project
	Overruns    uint64 // ticks skipped because a cycle was still running
	LastSuccess Time   // the end of the last that was completed in time
	Last, Total time.Duration
	Buckets     [len(BucketBounds) + 1]uint64 // by duration
}

// BucketBounds are the upper bounds of Stats.Buckets.
var BucketBounds = [...]time.Duration{
	time.Millisecond, 2500 * time.Microsecond, 5 * time.Millisecond, 10 * time.Millisecond,
	25 * time.Millisecond, 50 * time.Millisecond, 100 * time.Millisecond, 250 * time.Millisecond,
	500 * time.Millisecond, time.Second, 2500 * time.Millisecond, 5 * time.Second,
}

func (s *Stats) observe(took time.Duration) {
	s.Completed++
	s.Last, s.Total = took, s.Total+took
	bucket, _ := slices.BinarySearch(BucketBounds[:], took)
	s.Buckets[bucket]++
}
