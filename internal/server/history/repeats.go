package history

import (
	"hash/maphash"
	"maps"
	"math/bits"
	"time"

	"cptgw/gateway"
)

// An event can only be a repeat of those of its topic that lasted about as long. Of those, the
// first few are kept, and then one now and then. Any other is spare: it is kept until the next of
// its topic takes its place and counts it. So the latest is always there, and the counts add up.
const (
	keptAtFirst = 10
	keptEvery   = 10 * time.Minute

	// See isNotable.
	lasting       = 3 * time.Second
	standsOutBy   = 3 // times
	standsOutFrom = 100 * time.Millisecond

	// A problem is new after this long, or up to twice as long, without its like.
	newAfter = time.Hour
	// More new problems of mappings than this are a flood, which would clear their shelf.
	faultsAMinute = 100
)

// repeats tells what is news from what is chatter. It remembers only the topics of the
// last two hours, by their hashes, so its size follows the configuration's.
type repeats struct {
	seed    maphash.Seed
	latest  map[uint64]*entry    // by topic
	usedUp  map[uint64]time.Time // by likeness: when keptAtFirst will be allowed again
	newness newness
}

// likeness is a topic with a class of durations. Each class reaches four times as far as the one before.
type likeness struct {
	topic
	class int // -1 while it is ongoing
}

func newRepeats() repeats {
	return repeats{seed: maphash.MakeSeed(), latest: map[uint64]*entry{}, usedUp: map[uint64]time.Time{}}
}

func (r *repeats) likenessOf(e *entry) uint64 {
	class := -1
	if !e.ongoing {
		class = bits.Len64(uint64(e.duration.Milliseconds())) / 2
	}
	return maphash.Comparable(r.seed, likeness{e.topic, class})
}

// begin returns the spare entry whose place e takes, if any.
func (r *repeats) begin(e *entry) (replaced *entry) {
	key := maphash.Comparable(r.seed, e.topic)
	if before := r.latest[key]; before != nil && e.time.Sub(before.ended()) < keptEvery {
		if e.previous = before.duration; before.spare {
			replaced, e.omitted = before, before.omitted+1
		}
	}
	if r.latest[key] = e; e.ongoing {
		e.shelf = r.shelfFor(e, r.likenessOf(e))
	}
	return replaced
}

// end judges an entry, now that its duration is known.
func (r *repeats) end(e *entry) {
	like := r.likenessOf(e)
	if s := r.shelfFor(e, like); e.shelf != faultShelf {
		e.shelf = s
	}
	_, isNote := openings[e.kind]
	e.spare = !r.allow(like, e.ended()) && !e.isNotable(e.duration) && !isNote
}

// isNotable reports whether an entry is never spare once it has lasted so long. For a problem it is enough to be
// lasting or to stand out from the one before it. Any other state needs both, since rungs go true and false all day.
func (e *entry) isNotable(lasted time.Duration) bool {
	isLasting, standsOut := lasted >= lasting, lasted >= max(standsOutFrom, standsOutBy*e.previous)
	if e.problem {
		return isLasting || standsOut
	}
	return isLasting && standsOut
}

func (r *repeats) allow(like uint64, now time.Time) bool {
	until := r.usedUp[like]
	if until.Before(now) {
		until = now
	}
	if until.Sub(now) > (keptAtFirst-1)*keptEvery {
		return false
	}
	r.usedUp[like] = until.Add(keptEvery)
	return true
}

func (r *repeats) shelfFor(e *entry, like uint64) shelf {
	isNew := e.problem && r.newness.isNew(like, e.ended())
	switch {
	case isNew && (e.mapping == "" || r.newness.isNoFlood(e.ended())):
		return faultShelf
	case isNew, e.problem && (e.ongoing || e.duration >= lasting), e.kind == Kind(gateway.EventClosed):
		return repeatedShelf
	case !e.problem && e.mapping == "":
		return plantShelf
	}
	return routineShelf
}

// forget drops what can no longer bear on a new event, and reports whether there is more.
func (r *repeats) forget(now time.Time) (more bool) {
	r.latest = without(r.latest, func(e *entry) bool { return !e.ongoing && now.Sub(e.ended()) >= keptEvery })
	r.usedUp = without(r.usedUp, now.After)
	r.newness.turn(now)
	return len(r.usedUp)+len(r.newness.thisHour)+len(r.newness.lastHour) > 0
}

// without gives back the room of a map that has mostly emptied, which Go does not.
func without[V any](m map[uint64]V, isStale func(V) bool) map[uint64]V {
	before := len(m)
	if maps.DeleteFunc(m, func(_ uint64, v V) bool { return isStale(v) }); len(m) < before/2 {
		return maps.Collect(maps.All(m))
	}
	return m
}

// newness tells a new problem from chatter, however many mappings chatter.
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
	return n.inMinute <= faultsAMinute
}

// isChatter reports whether an entry is likely to be replaced soon, and so not worth saving at once.
func (e *entry) isChatter(now time.Time) bool {
	return e.spare || e.ongoing && e.omitted > 0 && !e.isNotable(e.lastedBy(now))
}
