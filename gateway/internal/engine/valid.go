package engine

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	"cptgw/logix"
	"cptgw/mapping"
)

var isFalse = logix.Bool(false)

// mayBeTrue is so for a valid tag that has not been read, too.
func (s *Scan) mayBeTrue(v Valid) bool { return s.slots[v.Slot].Value != isFalse }

// judgeDests notes which Dests have a current good result, if the outcomes so far stand.
func (s *Scan) judgeDests() {
	for _, at := range s.dests {
		slot := &s.slots[at]
		if t := slot.tag; slot.driver != noRung {
			t.current, t.byEdge = s.cycle.outcomes[slot.driver].State == OK, s.plan.Rungs[slot.driver].Mapping.Rising
		} else {
			t.current = t.current && t.byEdge && slot.Err == nil && slot.Value == t.value
		}
	}
}

// vouchesFor reports whether a valid tag may be true.
func (s *Scan) vouchesFor(v Valid) (enabled bool) {
	if s.cycle.onlyClears {
		return false
	}
	for _, i := range v.Rungs {
		o := &s.cycle.outcomes[i]
		hasDest := o.dest != NoSlot
		rests := o.action == idle && hasDest // so another rung's result, or the last edge's, may serve
		if o.State != OK && !rests || hasDest && !s.slots[o.dest].tag.current || o.doubted {
			return false
		}
		enabled = enabled || o.State == OK
	}
	return enabled
}

func (s *Scan) orderValids(mayRaise bool) {
	cy := s.cycle
	if !cy.onlyClears {
		s.judgeDests()
	}
	for _, v := range s.plan.Valids {
		vouches := s.vouchesFor(v)
		wanted, has := logix.Bool(vouches), s.slots[v.Slot].Value
		// A last chance to clear is taken even if the tag has just refused.
		if has != wanted && (mayRaise || !vouches) && v.Err == nil && (cy.onlyClears || !s.isPaused(v.Slot)) {
			cy.orders = append(cy.orders, Order{Slot: v.Slot, Purpose: ForValid, Old: has, New: wanted, Err: logix.ErrNotSent})
		}
	}
	s.noteValids()
}

// noteValids remembers which valid tags may be true, for when the plan is gone.
func (s *Scan) noteValids() {
	var cleared map[*mapping.Mapping]bool
	s.plan.Valids = slices.DeleteFunc(s.plan.Valids, func(v Valid) bool {
		raised := s.mayBeTrue(v)
		for _, i := range v.Rungs {
			s.Records[i].validRaised = raised
		}
		if v.Former == nil || raised {
			return false
		}
		if cleared == nil {
			cleared = map[*mapping.Mapping]bool{}
		}
		cleared[v.Former] = true
		return true // it is the project's own tag again
	})
	if cleared != nil {
		s.c.forgetFormer(func(m *mapping.Mapping) bool { return cleared[m] })
	}
}

// canClear reports whether a cycle that only clears valid tags has anything to do.
func (s *Scan) canClear() bool {
	return s.c.live && s.plan != nil && !s.ended && s.c.right != standby &&
		slices.ContainsFunc(s.plan.Valids, func(v Valid) bool { return v.Err == nil && s.mayBeTrue(v) })
}

// Uncleared returns the valid tags of dropped mappings that may still be true
// and, with all, those of the other mappings too.
func (c *Controller) Uncleared(all bool) (tags []string) {
	seen := map[string]bool{}
	add := func(m *mapping.Mapping) {
		if tag := m.Valid.String(); !seen[tag] {
			tags, seen[tag] = append(tags, tag), true
		}
	}
	for _, m := range c.former {
		add(m)
	}
	for _, s := range c.Scans {
		for _, r := range s.Records {
			if all && r.validRaised {
				add(r.Mapping)
			}
		}
	}
	return tags
}

// holdBehindValid keeps on_bad, and any other value that is no good result, out of
// a Dest for which a valid tag may still be true.
func (s *Scan) holdBehindValid() {
	cy := s.cycle
	isBad := func(order Order) bool { return cy.outcomes[s.slots[order.Slot].driver].State != OK }
	if !slices.ContainsFunc(cy.results, isBad) {
		return
	}
	vouched, anyElement := map[*tag]bool{}, false
	for _, other := range s.c.Scans {
		for _, v := range other.plan.Valids {
			if v.Former != nil && other.mayBeTrue(v) {
				vouched[s.c.tags[v.FormerDest]], anyElement = true, anyElement || v.FormerDest == ""
			}
		}
	}
	for i, r := range s.Records {
		if dest := cy.outcomes[i].dest; r.validRaised && dest != NoSlot {
			vouched[s.slots[dest].tag] = true
		} else if r.validRaised && s.plan.Rungs[i].Array != nil {
			anyElement = true
		}
	}
	cy.results = slices.DeleteFunc(cy.results, func(order Order) bool {
		slot := &s.slots[order.Slot]
		o := &cy.outcomes[slot.driver]
		if !isBad(order) || o.State == Contested || !vouched[slot.tag] && (!anyElement || slot.tag.array == nil) {
			return false
		}
		o.failWrite(WriteFailed, errValidStuck)
		s.setQuality(slot)
		return true
	})
}

// stuckValid is about a valid tag that must be false and may not be.
type stuckValid struct {
	tag   string
	cause error
}

func (e *stuckValid) Error() string {
	if e.cause == nil {
		return fmt.Sprintf("the valid tag %s was true when it went from the project or got External Access None; bring it back, or take valid out of its mapping", e.tag)
	}
	return fmt.Sprintf("the valid tag %s must be false and cannot be cleared (%v); clear it in the controller", e.tag, e.cause)
}

// findStuck looks for a valid tag that should be false and is not.
func (s *Scan) findStuck() {
	var path *logix.Path
	var cause error
	for _, v := range s.plan.Valids {
		if s.mayBeTrue(v) && !s.vouchesFor(v) {
			path, cause = &s.plan.Tags[v.Slot].Path, cmp.Or(v.Err, s.refusals[v.Slot].err, s.slots[v.Slot].Err, logix.ErrNotSent)
			break
		}
	}
	for i, r := range s.Records {
		if path == nil && r.validRaised && s.plan.Rungs[i].Valid == NoSlot {
			path = r.Mapping.Valid
		}
	}
	if path == nil {
		s.stuck = nil
	} else if tag := path.String(); s.stuck == nil || s.stuck.tag != tag {
		s.stuck = &stuckValid{tag, cause}
		s.c.tell(Notice{Kind: ValidStuck, Err: s.stuck})
	}
}

// Stuck returns why valid tags that should be false are not.
func (c *Controller) Stuck() (reasons []error) {
	for _, s := range c.Scans {
		if s.stuck != nil {
			reasons = append(reasons, s.stuck)
		}
	}
	return reasons
}

// rivalLingers is how long after its last move of the heartbeat a second gateway counts as running.
const rivalLingers = 3 * time.Second

// watchHeartbeat looks for a second gateway.
func (s *Scan) watchHeartbeat() {
	c, now, found := s.c, s.c.e.now, logix.Value{}
	if s.plan.Heartbeat != NoSlot {
		found = s.slots[s.plan.Heartbeat].Value
	}
	if isSet(c.heartbeat) && isSet(found) && found != c.heartbeat {
		if found.Int64() > 0 { // no gateway writes anything else
			c.RivalAt = now
		}
		if !c.e.Options.Shadow {
			c.Counts.HeartbeatConflicts++
			c.tell(Notice{Kind: RivalSeen, Tag: s.plan.Tags[s.plan.Heartbeat].Path, Left: c.heartbeat, Found: found})
		}
	}
	if c.heartbeat = found; c.e.Options.Shadow {
		return
	}
	c.beatOwed = c.beatOwed && isSet(found)
	if rival := c.RivalAt != 0 && now < c.RivalAt+rivalLingers; rival != c.rival {
		c.rival = rival
		for _, other := range c.Scans {
			other.hurry() // loops stop or go on, and the valid tags that a rival cleared are put right
		}
	}
}

// mayBeat reports whether each scan that writes has completed a cycle since the
// last interruption, and is not overdue, and no valid tag is stuck. So when ladder
// sees the heartbeat move, the valid tags are up to date.
func (c *Controller) mayBeat() bool {
	return !slices.ContainsFunc(c.Scans, func(s *Scan) bool {
		return s.stuck != nil || s.writes && s.trustedUntil < c.e.now || len(s.plan.Valids) > 0 && s.trustedUntil == 0
	})
}

// earnTrust is for a cycle whose valid tags are up to date.
func (s *Scan) earnTrust() {
	c, now, could := s.c, s.c.e.now, s.c.mayBeat()
	if s.trustedUntil = now + s.Task.Period + s.maxAge(); now > s.cycle.deadline && s.writes {
		s.trustedUntil = 0
	}
	if c.beatOwed && !could && c.mayBeat() {
		for _, other := range c.Scans {
			if other.Task.Beats && (other != s || !s.cycle.readsBack) {
				other.hurry()
			}
		}
	}
}

func (s *Scan) orderBeat() {
	cy, at := s.cycle, s.plan.Heartbeat
	if at == NoSlot || !cy.readsBack || cy.beaten || !s.c.beatOwed || s.isPaused(at) || !s.c.mayBeat() {
		return
	}
	next := int32(max(s.slots[at].Value.Int64(), 0)%math.MaxInt32) + 1 // never negative, and never back at the 0 of a fresh download
	cy.beaten = true
	cy.orders = append(cy.orders, Order{Slot: at, Purpose: ForHeartbeat, Old: s.slots[at].Value, New: logix.Dint(next), Err: logix.ErrNotSent})
}

func (s *Scan) settleBeat(order *Order) {
	c := s.c
	if order.Result() == Accepted {
		c.BeatAt, c.beatOwed = c.e.now, false
	}
	if s.cycle.epoch == c.epoch {
		c.heartbeat = s.slots[order.Slot].Value
	}
}
