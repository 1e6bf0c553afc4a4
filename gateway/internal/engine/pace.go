package engine

import (
	"slices"
	"time"
)

// pace is how fast a scan gets round on its controller. Its parts share it, and
// run one at a time. A lap is one cycle of each, and its work is the time for
// which their requests were out.
//
// A scan that cannot keep its period is behind, and rests between its cycles. If its
// work is longer than a result may age, it is also too slow: its Dests are
// still written, but neither their valid tags nor the heartbeat vouch for them.
type pace struct {
	Stats
	parts  []*Scan
	cycles uint64 // begun so far

	lapBegan, lapEnded Time
	work               time.Duration // of the last lap
	interval           time.Duration // between laps, while it is behind
	restsSince         Time          // the end of the last cycle
	patience           time.Duration // the longest that it rests after that cycle

	keptAt              Time // when a lap last fitted into the period
	isBehind            bool
	nearAt              Time     // when a lap last came near to being too slow
	overAt, recoveredAt Time     // when a lap was last over the age limit, and when the scan last stopped being too slow
	hasRelapsed         bool     // it became too slow again soon after
	slow                *TooSlow // nil unless the scan is too slow
}

// turn is one part's share of a lap.
type turn struct {
	ranAs        uint64 // the number of its last cycle, in pace.cycles
	lastBegan    Time
	readBacks    int           // how many read-backs in a row have left tags out; see canSpare
	hasRun       bool          // in this lap
	worked, took time.Duration // its last cycle: with a request out, and from start to end
	requests     int           // in its longest read
}

// restFor is the rest that goes with some work. It is two fifths of the time and not
// one third, since the heartbeat and the lease go on meanwhile.
func restFor(work time.Duration) time.Duration { return work * 2 / 3 }

// IsBehind reports whether a scan is behind, given the work of its last lap and the time since a lap last fitted into the period. A
// single stall does not make it so, nor does waiting for another scan's part.
func IsBehind(period, work, sinceKept time.Duration) bool {
	return work > period && sinceKept > period+time.Second
}

// Interval returns how often a scan gets round if each lap takes that much work.
func Interval(period, work time.Duration) time.Duration {
	if work <= period {
		return period
	}
	return work + restFor(work)
}

// rest is the idle time that the gateway owes a controller. Every scan's requests add to it, but only the scans that are behind wait
// for it.
type rest struct {
	owed      time.Duration
	asOf      Time
	out       int  // how many scans have a request out
	busyUntil Time // at the latest, with those
}

// LongestRest limits the rest that can be owed, so that an old overload or a pause of the computer does not delay a recovery.
const LongestRest = 2 * time.Second

// LongestBusy returns more time than any controller is reported to need for these requests. If a reply takes longer, the extra time
// was spent on the network or in waiting for max_requests_per_second, and earns the controller no rest.
func LongestBusy(requests, tags int) time.Duration {
	return time.Duration(requests)*100*time.Millisecond + time.Duration(tags)*2*time.Millisecond
}

func (r *rest) owedAt(now Time) time.Duration {
	idleSince := min(max(r.busyUntil, r.asOf), now)
	return max(min(r.owed+restFor(idleSince-r.asOf), LongestRest)-(now-idleSince), 0)
}

// noteSent and noteAnswered keep the controller's rest up to date, around each request of a cycle.
func (s *Scan) noteSent() {
	request, r, now := &s.cycle.request, &s.c.rest, s.c.e.now
	if s.cycle.sentAt = now; s.loadsController() {
		longest := LongestBusy(max(s.requests, 1), request.Count+len(request.Slots)+len(request.Orders))
		*r = rest{r.owedAt(now), now, r.out + 1, max(r.busyUntil, now) + longest}
	}
}

func (s *Scan) noteAnswered() {
	if r, now := &s.c.rest, s.c.e.now; s.loadsController() {
		if r.owed, r.asOf, r.out = r.owedAt(now), now, r.out-1; r.out == 0 {
			r.busyUntil = now
		}
	}
}

func (s *Scan) loadsController() bool {
	kind := s.cycle.request.Kind
	return (kind == Read || kind == Write) && !s.Task.IsPulse()
}

// addWork adds the time of a Read or a Write to the cycle's work. If only done of all its requests were answered, it scales the time
// up to all of them.
func (s *Scan) addWork(done, all int) {
	cy, config := s.cycle, s.c.Config
	longest := config.Timeout // of one request; any more was a pause of the computer
	if config.MaxRequestsPerSecond > 0 {
		longest += time.Duration(float64(time.Second) / config.MaxRequestsPerSecond)
	}
	took := min(s.c.e.now-cy.sentAt, time.Duration(max(s.requests, 1))*longest)
	if done > 0 {
		took = took * time.Duration(all) / time.Duration(done)
	}
	cy.work += took
}

// nextTurn returns when a cycle that is due may begin, or 0 if another part goes first.
func (s *Scan) nextTurn(due Time) Time {
	// Scans that have waited for the same rest begin together, though the first has added to it by then.
	const negligible = 10 * time.Millisecond
	p, now := s.pace, s.c.e.now
	if due == 0 || due > now {
		return due
	}
	if slices.ContainsFunc(p.parts, s.yieldsTo) {
		return 0
	}
	mayRest := !s.Task.IsPulse() && (s.resumedAt != 0 || p.slow != nil) // after an interruption, the heartbeat waits for each part
	if owed := s.c.rest.owedAt(now); p.isBehind && mayRest && owed > negligible {
		return max(min(now+owed, p.restsSince+p.patience), now)
	}
	return now
}

// yieldsTo lets the part that has waited longest go first.
func (s *Scan) yieldsTo(other *Scan) bool {
	if other == s || other.cycle != nil {
		return other != s
	}
	due := other.nextDue()
	return due != 0 && due <= s.c.e.now && (other.ranAs < s.ranAs || other.ranAs == s.ranAs && other.Task.Part < s.Task.Part)
}

func (s *Scan) beginTurn() {
	p := s.pace
	if p.cycles++; p.lapBegan == 0 {
		p.lapBegan = s.c.e.now
	}
	s.ranAs, s.lastBegan = p.cycles, s.c.e.now
}

// MostPatience limits a rest to this many times the cycle's work, since other scans may keep the controller from ever being idle.
const MostPatience = 3

// endTurn records a cycle that was answered to its end, or was given up as too late.
func (s *Scan) endTurn() {
	p, now, maxAge := s.pace, s.c.e.now, s.plan.MaxAge()
	s.hasRun, s.worked, s.took = true, s.cycle.work, now-s.cycle.clock.Began
	if !slices.ContainsFunc(p.parts, func(part *Scan) bool { return !part.hasRun }) {
		s.endLap()
	}
	worked := min(s.worked, s.took, maxAge)
	if p.restsSince, p.patience = now, MostPatience*worked; p.slow == nil && p.work > 0 { // waiting must not make it overdue
		p.patience = min(p.patience, time.Duration(float64(worked)*float64(2*maxAge-min(p.work, maxAge))/float64(p.work)))
	}
}

// breakOff keeps the time in which a scan cannot run from counting as its interval.
func (p *pace) breakOff() { p.lapBegan, p.lapEnded = 0, 0 }

func (s *Scan) endLap() {
	p, now, period := s.pace, s.c.e.now, s.Task.Period
	took := time.Duration(0)
	p.work = 0
	for _, part := range p.parts {
		p.work, took, part.hasRun = p.work+part.worked, took+part.took, false
	}
	if p.work <= period {
		p.keptAt = now
	}
	p.isBehind = IsBehind(period, p.work, p.lapBegan-p.keptAt)
	if p.interval = Interval(period, p.work); p.isBehind && p.lapEnded != 0 {
		p.interval = max(p.interval, min(now-p.lapEnded, 2*p.interval))
	}
	s.judgeSpeed()
	if isDivided := s.reviewLayout(); !isDivided || !s.c.e.Options.Once { // a single run has yet to be served in parts
		p.observe(took)
	}
	p.lapBegan, p.lapEnded = 0, now
}

// currentFor returns for how long other scans and the heartbeat may rely on a cycle's results.
func (s *Scan) currentFor() time.Duration {
	p, maxAge := s.pace, s.plan.MaxAge()
	switch {
	case p.slow != nil:
		return 2 * p.interval
	case p.isBehind:
		return min(p.interval, 2*maxAge) + maxAge
	}
	return s.Task.Period + maxAge
}
