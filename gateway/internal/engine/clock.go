package engine

import (
	"math"
	"slices"
	"time"
)

// clock gives the ticks of one scan, or of several that exchange samples.
type clock struct {
	started    Time // 0 until the first cycle
	tick, next Time
	count      uint64 // of the ticks so far
}

// advance brings the clock up to now. The first tick is the first cycle. The
// others keep to fixed times, at which the controllers are staggered.
func (k *clock) advance(s *Scan) {
	now, period := s.c.e.now, s.Task.Period
	switch {
	case k.started == 0:
		span := min(period, CheckInterval)
		offset := (Time(s.c.phase*float64(span)) - (now+period)%span + span) % span
		*k = clock{started: now, tick: now, next: now + period + offset, count: s.served + 1}
		if s.c.e.Options.Once {
			k.next = math.MaxInt64
		}
	case now >= k.next:
		passed := (now - k.next) / period
		k.tick, k.count = k.next+passed*period, k.count+uint64(passed)+1
		k.next = k.tick + period
	}
}

// skipTicks gives up the ticks that have passed, up to this one. A scan that is new
// to its clock, or has been kept from running, has overrun none.
func (s *Scan) skipTicks(last uint64) {
	if s.served != 0 && !s.catchUp {
		s.Stats.Overruns += last - s.served
		s.served = last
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

// freshSince is when another scan's sample must have been taken to count as one for this cycle.
func (s *Scan) freshSince() Time {
	return max(s.cycle.tick, s.cycle.began-min(s.Task.Period, CheckInterval/2))
}

// await has the evaluation made again once another scan's cycle has ended, if that is soon.
// A first result is worth a longer wait than a newer sample, as it keeps valid tags true.
func (s *Scan) await(other *Scan, firstResult bool) {
	cy, patience := s.cycle, min(s.maxAge()/4, CheckInterval)
	if !firstResult {
		patience = min(patience, s.Task.Period/2)
	}
	if cy.awaits != nil || s.c.e.now >= cy.began+patience || !other.runs() {
		return
	}
	if other.cycle == nil && !other.isDue() || other.cycle != nil && !firstResult && other.cycle.began+patience < s.freshSince() {
		return
	}
	for waiter := other; waiter != nil && waiter.cycle != nil; waiter = waiter.cycle.awaits {
		if waiter == s {
			return // of two that read each other, the second to ask goes first
		}
	}
	cy.awaits, cy.patience = other, cy.began+patience
}

func (s *Scan) addReader(reader *Scan) {
	if !slices.Contains(s.readers, reader) {
		s.readers = append(s.readers, reader)
	}
}

// wakeReaders wakes the scans that wait for this one. With news for the rungs
// that are held for it, it has their scans catch up too.
func (s *Scan) wakeReaders(news bool) {
	for _, reader := range s.readers {
		if cy := reader.cycle; cy != nil && cy.awaits == s {
			reader.wake()
		} else if news && (cy == nil || cy.stage != reading) {
			reader.hurry()
		}
	}
	if news {
		s.readers = s.readers[:0] // those that still need it will add themselves again
	}
}

// offerSample lets other controllers' rungs use the slots that have just been read.
func (s *Scan) offerSample() {
	if err := s.c.Gate.Err; err != nil {
		s.sampledAt, s.sampleErr = 0, err
	} else {
		s.sampledAt, s.sampleErr = s.cycle.began, nil
	}
}

// withdraw is for a scan whose controller has failed.
func (s *Scan) withdraw(err error) {
	s.sampledAt, s.sampleErr = 0, err
	for _, r := range s.Records {
		s.setTrouble(r, blocked)
	}
	s.wakeReaders(true)
}

// restart is for a scan that has been left out for a while, or will be.
func (s *Scan) restart() {
	if s.sampledAt = 0; s.c.Fault == nil {
		s.sampleErr = nil
		s.expectFirstResults()
	}
}

// expectFirstResults has the readers of the scan's Dests wait for its next cycle.
func (s *Scan) expectFirstResults() {
	for _, r := range s.Records {
		r.trouble = unscanned
	}
	s.eachWrittenTag(func(t *tag) { t.quality = expected })
}

// eachWrittenTag visits the tags on which the scan's rungs have acted.
func (s *Scan) eachWrittenTag(visit func(*tag)) {
	for _, at := range s.dests {
		if t := s.slots[at].tag; t.writer != nil {
			visit(t)
		}
	}
	for _, t := range s.elementsBefore {
		visit(t)
	}
}

// Stats counts a scan's cycles.
type Stats struct {
	Completed   uint64 // that the controller answered to the end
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
