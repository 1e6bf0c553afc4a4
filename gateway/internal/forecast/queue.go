package forecast

import (
	"slices"
	"time"

	"cptgw/gateway/internal/engine"
)

// longestQueue is the most work that the client lets wait in a controller. It copies the limit in package cip.
const longestQueue = 100 * time.Millisecond

// queue is what the scans share. Its times count from the start of the play.
type queue struct {
	speed            Speed
	reading, writing *route
	cpuFreeAt        time.Duration
	// busyUntil is when the scans' last request was answered. The controller is owed a rest until restedAt.
	busyUntil, restedAt time.Duration
}

// route is a set of connections.
type route struct {
	freeAt  []time.Duration // when each connection is free again
	roomAt  time.Duration   // when a further large request may leave
	limiter *limiter        // nil if no limit applies
}

// limiter keeps a gap between requests, for max_requests_per_second.
type limiter struct{ gap, freeAt time.Duration }

func newRoute(connections int, l *limiter) *route {
	return &route{freeAt: make([]time.Duration, connections), limiter: l}
}

func newQueue(link Link) *queue {
	var l *limiter
	if link.Limit > 0 {
		gap := time.Duration(float64(time.Second) / link.Limit)
		l = &limiter{gap: gap, freeAt: gap} // the lookup of the tags came just before
	}
	q := &queue{speed: link.Speed, reading: newRoute(link.Connections, l)}
	q.writing = q.reading
	if link.IsPaired {
		q.writing = newRoute(1, l)
	}
	return q
}

// step carries out the next event, and returns its time. If several events fall at the same time, a cycle begins before a
// request leaves, and the request that has waited longest leaves first.
func (q *queue) step(players []*player) (at time.Duration) {
	var first *player
	for _, p := range players {
		next := q.nextEvent(p)
		if first == nil || next < at || next == at && len(first.requests) > 0 && (len(p.requests) == 0 || p.answeredAt < first.answeredAt) {
			first, at = p, next
		}
	}
	if len(first.requests) == 0 {
		first.beginCycle(at)
		return at
	}
	answeredAt := q.send(&first.requests[0], at)
	if !first.IsPulse {
		q.owe(max(first.answeredAt, answeredAt-first.requests[0].longestBusy), answeredAt)
	}
	first.take(answeredAt)
	return at
}

// nextEvent returns when a player could send its next request or, between cycles, begin one.
func (q *queue) nextEvent(p *player) time.Duration {
	if len(p.requests) == 0 {
		return max(p.dueAt, min(q.restedAt, p.waitsUntil))
	}
	r := &p.requests[0]
	at := max(p.beganAt, slices.Min(r.route.freeAt))
	if r.waits {
		at = max(at, p.answeredAt)
	}
	if r.isLarge {
		at = max(at, r.route.roomAt)
	}
	if l := r.route.limiter; l != nil {
		at = max(at, l.freeAt)
	}
	return at
}

// owe adds the rest that the controller has earned by working from one time to another.
func (q *queue) owe(from, to time.Duration) {
	from = max(from, q.busyUntil)
	if to < from {
		return
	}
	q.busyUntil, q.restedAt = to, min(max(q.restedAt, from)+engine.Interval(0, to-from), to+engine.LongestRest)
}

// send returns when a request is answered.
func (q *queue) send(r *request, at time.Duration) (answeredAt time.Duration) {
	q.cpuFreeAt = max(q.cpuFreeAt, at) + r.cost
	answeredAt = q.cpuFreeAt + q.speed.Wire
	r.route.freeAt[slices.Index(r.route.freeAt, slices.Min(r.route.freeAt))] = answeredAt
	if l := r.route.limiter; l != nil {
		l.freeAt = at + l.gap
	}
	if r.cost-q.speed.Request > longestQueue {
		r.route.roomAt = answeredAt
	} else if r.isLarge {
		r.route.roomAt = q.cpuFreeAt - r.cost - longestQueue
	}
	return answeredAt
}
