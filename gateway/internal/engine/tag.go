package engine

import (
	"slices"
	"time"

	"cptgw/logix"
	"cptgw/mapping"
)

// quality says whether readers may use a tag that the gateway writes. Only the
// rung that drives the tag in a cycle sets it.
type quality uint8

const (
	// good: the tag has its driver's result. A tag with no driver is good too,
	// as in ladder, though not while it still has an on_bad value.
	good quality = iota
	// expected: its scan has yet to show which rung drives it. Readers wait, and write no on_bad.
	expected
	// pending: its driver waits, and so do its readers.
	pending
	// held: its driver has no good result, so it has an old value, a doubtful one or on_bad.
	held
)

// A Dest is contested after so many read-backs in a row that found it
// overwritten, and until it has been left alone for so long.
const (
	contestStrikes = 3
	contestQuiet   = 5 * time.Second
)

// tag is the memory of a tag that the gateway writes. It outlives plans,
// connections and mappings.
type tag struct {
	scan      *Scan  // that writes it; nil if none does any more
	array     *array // that it is an element of, if the gateway writes to that
	loop      *loop
	fallbacks []logix.Value // its rungs' on_bad values

	writer *Record          // the rung that set the quality
	root   *mapping.Mapping // where that rung's trouble began

	value      logix.Value // the last good one
	substitute logix.Value // an on_bad value that it may still have
	left       logix.Value // what the last cycle wrote or found right; any other reading is a stranger's

	changedAt     Time // when it was last known to get value
	doneIn        Time // the tick of its last result
	overwrittenAt Time

	lastRung int32 // in scan, of those that have it as a fixed Dest
	typ      logix.Type
	quality  quality
	strikes  uint8

	current     bool // it has a current good result, so valid may be true
	byEdge      bool // that result is of a rising trigger, and lasts until the next
	behind      bool // the last cycle left it without a good result
	wasReset    bool // someone else has replaced its last result
	overwritten bool // since the last read-back
	awaited     bool // a rung of another scan is held for it
}

const noRung = -1

func isSet(v logix.Value) bool { return v.Type() != 0 }

// tagOf returns the memory of a tag, which is empty if the tag is new or has another type.
func (c *Controller) tagOf(key string, typ logix.Type) *tag {
	t := c.tags[key]
	if t == nil {
		t = &tag{lastRung: noRung}
		c.tags[key] = t
	}
	if t.typ != typ {
		t.typ, t.value, t.left, t.changedAt, t.wasReset = typ, logix.Value{}, logix.Value{}, 0, true
		if isSet(t.substitute) { // an edit may have converted it
			t.substitute, _ = logix.ParseValue(typ, t.substitute.String())
		}
	}
	return t
}

// findTag returns nil for a tag that the gateway neither writes nor remembers.
func (c *Controller) findTag(key string, described *logix.Tag) *tag {
	var a *array
	if len(c.arrays) > 0 {
		a = c.arrays[c.arrayKey(described.Path)]
	}
	if c.tags[key] == nil && (a == nil || len(a.computed) == 0) {
		return nil
	}
	t := c.tagOf(key, described.Type)
	t.array = a
	return t
}

func (c *Controller) isWrittenByAnother(key string, s *Scan) bool {
	t := c.tags[key]
	return t != nil && t.scan != nil && t.scan != s
}

// withFallback leaves zero out: every new tag has that, so it is no sign of on_bad.
func withFallback(fallbacks []logix.Value, r *Rung, typ logix.Type) []logix.Value {
	f := r.Limits.Fallback
	if !isSet(f) && r.Mapping.OnBad != "" { // a refused rung may have no limits
		f, _ = logix.ParseValue(typ, r.Mapping.OnBad)
	}
	if f.Bits() != 0 && !r.Mapping.Rising && !slices.Contains(fallbacks, f) {
		return append(fallbacks, f)
	}
	return fallbacks
}

// isSubstitute reports whether a value read from the tag is an on_bad value:
// this gateway's, or one from before a restart, a takeover or a download.
func (t *tag) isSubstitute(v logix.Value) bool {
	return v == t.substitute ||
		v != t.value && (slices.Contains(t.fallbacks, v) || t.array != nil && slices.Contains(t.array.fallbacks, v))
}

// resetTo makes someone else's value the last good one.
func (t *tag) resetTo(v logix.Value) {
	if v != t.value && !t.isSubstitute(v) {
		t.value, t.wasReset = v, true
	}
}

// isWrittenBy reports whether a member of a loop may write the tag. Several loops can share one.
func (t *tag) isWrittenBy(l *loop) bool {
	if l == nil || t.inLoop() == nil {
		return false
	}
	return t.inLoop() == l || slices.ContainsFunc(l.members, func(m place) bool {
		if r := &m.scan.plan.Rungs[m.rung]; r.Array == nil {
			return m.scan.slots[r.Dest].tag == t
		}
		return t.array != nil && slices.Contains(t.array.computed, m)
	})
}

// isDrivenOnlyBy reports whether no rung outside a loop can be the last to act on a fixed Dest.
func (t *tag) isDrivenOnlyBy(l *loop) bool {
	for i := t.lastRung; i != noRung; i = t.scan.plan.Rungs[i].earlier {
		if inLoop := t.scan.Records[i].loop == l; !inLoop || t.scan.plan.Rungs[i].Condition == nil {
			return inLoop
		}
	}
	return true
}

// inLoop returns a loop that writes the tag, or nil.
func (t *tag) inLoop() *loop {
	if t.loop == nil && t.array != nil {
		return t.array.loop
	}
	return t.loop
}

func (t *tag) isContested(now Time) bool {
	return t.strikes >= contestStrikes && now < t.overwrittenAt+contestQuiet
}

func (t *tag) noteOverwritten(now Time) {
	if t.strikes >= contestStrikes && !t.isContested(now) {
		t.strikes = 0 // that contest is over
	}
	t.overwritten, t.overwrittenAt = true, now
}

// noteReadBack counts the read-backs in a row that found the tag overwritten.
func (t *tag) noteReadBack(now Time) {
	switch {
	case t.isContested(now):
	case t.overwritten:
		t.strikes = min(t.strikes+1, contestStrikes)
	default:
		t.strikes = 0
	}
	t.overwritten = false
}

// matters reports whether to keep the memory of a tag that no plan uses: while it may
// have an on_bad value, or a mapping that comes back could move it twice in a period.
// That takes two periods, its own or the slowest scan's, since a mapping may join a
// clock whose tick is already a period old.
func (t *tag) matters(now Time, slowest time.Duration) bool {
	return isSet(t.substitute) || t.doneIn != 0 && now < t.doneIn+2*max(t.writer.Mapping.Period, slowest)+CheckInterval
}

// release is for a tag on which no rung acts any more.
func (t *tag) release() {
	t.scan, t.quality, t.left, t.behind, t.awaited = nil, good, logix.Value{}, false, false
}

// forget is for when another gateway has written the tag.
func (t *tag) forget() {
	t.value, t.substitute, t.changedAt, t.doneIn, t.strikes, t.behind = logix.Value{}, logix.Value{}, 0, 0, 0, false
}
