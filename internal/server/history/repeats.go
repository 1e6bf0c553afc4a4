package history

import (
	"hash/maphash"
	"maps"
	"math/bits"
	"time"

	"cptgw/gateway"
)

// An event is a repeat of the earlier events of its topic that lasted about as long. The first few repeats are kept, and then one
// now and then. Every other repeat is replaceable: it is kept until the next event of its topic takes its place and counts it as
// omitted. So the latest event is always in the history, and the counts add up.
const (
	keptAtFirst = 10
	keptEvery   = 10 * time.Minute

	// These are the limits of isNotable.
	longLasting   = 3 * time.Second
	standsOutBy   = 3 // times
	standsOutFrom = 100 * time.Millisecond

	// A problem counts as new if no similar one was seen for this long. Since that is counted in whole hours, it can take twice as
	// long.
	newAfter = time.Hour
	// More new problems of mappings than this in a minute are a flood, such as one broken input that holds thousands of mappings.
	// They get a lower priority, or they would push all earlier faults out of the history.
	floodPerMinute = 100
)

// repeats tells new events from repeats. It remembers only the topics of the last two hours, by their hashes, so its size is in
// proportion to the configuration.
type repeats struct {
	seed            maphash.Seed
	latest          map[uint64]*entry    // by topic
	allowanceFullAt map[uint64]time.Time // by likeness: when keptAtFirst repeats will be allowed again
	newness         newness
}

// likeness is what similar events share: a topic and a class of durations. Each class ends at four times the duration of the class
// before.
type likeness struct {
	topic
	class int // -1 while it is ongoing
}

func newRepeats() repeats {
	return repeats{seed: maphash.MakeSeed(), latest: map[uint64]*entry{}, allowanceFullAt: map[uint64]time.Time{}}
}

func (r *repeats) likenessOf(e *entry) uint64 {
	class := -1
	if !e.ongoing {
		class = bits.Len64(uint64(e.duration.Milliseconds())) / 2
	}
	return maphash.Comparable(r.seed, likeness{e.topic, class})
}

// begin takes in a new entry. It returns the replaceable entry whose place that one takes, or nil.
func (r *repeats) begin(e *entry) (replaced *entry) {
	key := maphash.Comparable(r.seed, e.topic)
	if before := r.latest[key]; before != nil && e.time.Sub(before.ended()) < keptEvery {
		e.previous = before.duration
		if before.isReplaceable {
			replaced, e.omitted = before, before.omitted+1
		}
	}
	r.latest[key] = e
	if e.ongoing {
		e.priority = r.priorityFor(e, r.likenessOf(e))
	}
	return replaced
}

// end settles an entry's priority, and whether it is replaceable, now that its duration is known.
func (r *repeats) end(e *entry) {
	like := r.likenessOf(e)
	if s := r.priorityFor(e, like); e.priority != faultPriority {
		e.priority = s
	}
	_, isNote := openings[e.kind]
	e.isReplaceable = !r.allow(like, e.ended()) && !e.isNotable(e.duration) && !isNote
}

// isNotable reports whether an entry that has lasted so long is always kept. A problem is kept if it lasts long, or much longer than
// the one before it. Any other state needs both, since rungs go true and false all day.
func (e *entry) isNotable(lasted time.Duration) bool {
	isLasting, standsOut := lasted >= longLasting, lasted >= max(standsOutFrom, standsOutBy*e.previous)
	if e.problem {
		return isLasting || standsOut
	}
	return isLasting && standsOut
}

// allow is a token bucket that holds keptAtFirst repeats, and gains one each keptEvery. It takes one timestamp for each likeness,
// where a rate.Limiter would take several times the memory.
func (r *repeats) allow(like uint64, now time.Time) bool {
	until := r.allowanceFullAt[like]
	if until.Before(now) {
		until = now
	}
	if until.Sub(now) > (keptAtFirst-1)*keptEvery {
		return false
	}
	r.allowanceFullAt[like] = until.Add(keptEvery)
	return true
}

func (r *repeats) priorityFor(e *entry, like uint64) priority {
	isNew := e.problem && r.newness.isNew(like, e.ended())
	switch {
	case isNew && (e.mapping == "" || r.newness.isNoFlood(e.ended())):
		return faultPriority
	case isNew, e.problem && (e.ongoing || e.duration >= longLasting), e.kind == Kind(gateway.EventClosed):
		return repeatPriority
	case !e.problem && e.mapping == "":
		return plantPriority
	}
	return routinePriority
}

// forget drops what can no longer affect a new event, and reports whether anything is left to drop later.
func (r *repeats) forget(now time.Time) (more bool) {
	r.latest = without(r.latest, func(e *entry) bool { return !e.ongoing && now.Sub(e.ended()) >= keptEvery })
	r.allowanceFullAt = without(r.allowanceFullAt, now.After)
	r.newness.turn(now)
	return len(r.allowanceFullAt)+len(r.newness.thisHour)+len(r.newness.lastHour) > 0
}

// without deletes the stale values of a map. It copies a map that has mostly emptied, since Go never shrinks one.
func without[V any](m map[uint64]V, isStale func(V) bool) map[uint64]V {
	before := len(m)
	if maps.DeleteFunc(m, func(_ uint64, v V) bool { return isStale(v) }); len(m) < before/2 {
		return maps.Collect(maps.All(m))
	}
	return m
}

// newness tells whether a problem has been seen in the last hour or two, however many mappings repeat their problems.
type newness struct {
	thisHour, lastHour map[uint64]struct{}
	hourBegan          time.Time

	minuteBegan time.Time
	inMinute    int
}

func (n *newness) turn(now time.Time) {
	if age := now.Sub(n.hourBegan); age >= newAfter || n.thisHour == nil {
		n.thisHour, n.lastHour, n.hourBegan = map[uint64]struct{}{}, n.thisHour, now
		if age >= 2*newAfter {
			n.lastHour = nil
		}
	}
}

func (n *newness) isNew(like uint64, now time.Time) bool {
	n.turn(now)
	_, inThisHour := n.thisHour[like]
	_, inLastHour := n.lastHour[like]
	n.thisHour[like] = struct{}{}
	return !inThisHour && !inLastHour
}

func (n *newness) isNoFlood(now time.Time) bool {
	if now.Sub(n.minuteBegan) >= time.Minute {
		n.minuteBegan, n.inMinute = now, 0
	}
	n.inMinute++
	return n.inMinute <= floodPerMinute
}

// isChatter reports whether an entry is likely to be replaced soon, and so not worth saving at once.
func (e *entry) isChatter(now time.Time) bool {
	return e.isReplaceable || e.ongoing && e.omitted > 0 && !e.isNotable(e.lastedBy(now))
}
