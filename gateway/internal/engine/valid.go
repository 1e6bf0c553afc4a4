package engine

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"cptgw/gateway/internal/plan"
	"cptgw/gateway/internal/scan"
	"cptgw/gateway/saved"
	"cptgw/gateway/terms"
	"cptgw/logix"
)

var isFalse, isTrue = logix.Bool(false), logix.Bool(true)

// vouchesFor reports whether a valid tag may be true: its scan is not too slow, one of its rungs has a good result,
// the others have one too or are false, and every Dest has a good result of some rung.
func (s *Scan) vouchesFor(v *plan.Valid) (hasResult bool) {
	if s.vouchesForNothing() {
		return false
	}
	result := &s.cycle.result
	for _, i := range v.Rungs {
		o := &result.Outcomes[i]
		if o.Action != scan.Idle && o.Quality != scan.Good {
			return false
		}
		if o.Dest != plan.NoSlot {
			if d := result.Driven(o.Dest); d == nil || d.Quality != scan.Good {
				return false
			}
		}
		hasResult = hasResult || o.Action != scan.Idle
	}
	return hasResult
}

// vouchesForNothing reports whether every valid tag of the scan must be false. That is so in a
// single run too, since nothing keeps its results current, or would clear the tags after a crash.
func (s *Scan) vouchesForNothing() bool {
	return s.cycle.onlyClears || s.lags() || s.c.Gate.isHold() || s.c.e.Options.Once
}

// firstResultGrace is how long after a takeover, a reconnect or a new plan a valid tag
// waits for its first outcome. The heartbeat waits too, so ladder is not misled.
const firstResultGrace = 500 * time.Millisecond

// mayLeaveAlone reports whether a valid tag may stay as it is for a moment, because its rungs only wait for the first results of
// other scans.
func (s *Scan) mayLeaveAlone(v *plan.Valid) (waits bool) {
	if s.vouchesForNothing() || s.c.e.now >= s.resumedAt+firstResultGrace {
		return false
	}
	waits = len(v.Rungs) == 0 && !v.Former // the tag of a mapping in shadow; if that has just stopped writing, another scan clears it
	for _, i := range v.Rungs {
		switch o := &s.cycle.result.Outcomes[i]; {
		case o.Quality == scan.Waiting && !o.AwaitsNextTick():
			waits = true
		case o.Quality != scan.Good:
			return false
		}
	}
	return waits
}

func (s *Scan) orderValids(mayRaise bool) {
	cy := s.cycle
	for i := range s.plan.Valids {
		v := &s.plan.Valids[i]
		vouches := s.vouchesFor(v)
		wanted, has := logix.Bool(vouches), s.tags[v.Slot].Value
		switch {
		case has == wanted || vouches && !mayRaise || v.Former && s.valids[i] == nil:
		case !vouches && s.mayLeaveAlone(v):
			cy.leavesValid, s.trustedUntil = true, 0
			cy.retryWithin(s.resumedAt + firstResultGrace - s.c.e.now)
		case v.Err != nil:
		case cy.onlyClears || !s.isPaused(v.Slot): // a last chance to clear is taken even if the tag has just refused
			cy.orders = append(cy.orders, Order{Slot: v.Slot, Purpose: ForValid, Old: has, New: wanted, Err: logix.ErrNotSent})
		default:
			cy.retryWithin(plan.CheckInterval)
		}
	}
	s.noteValids()
}

// validTag is the memory of a valid tag that the gateway may have raised. It is known by
// the tag that its name led to, so that it can be cleared once it has left the configuration.
type validTag struct {
	path      logix.Path
	dests     []string // the keys of the Dests that it speaks for
	since     int      // Controller.swaps when it was first in a plan
	trueSince Time     // 0 unless it is known to be true
	mayBeTrue bool
	isFormer  bool
}

// mayBeTrue reports whether a valid tag may be true, which includes one that has not been read.
func (s *Scan) mayBeTrue(i int) bool {
	v := &s.plan.Valids[i]
	return s.tags[v.Slot].Value != isFalse && (!v.Former || s.valids[i] != nil)
}

// noteValids remembers which valid tags may be true, for when the plan is gone.
func (s *Scan) noteValids() {
	for i, v := range s.valids {
		if v == nil {
			continue
		}
		has := s.tags[s.plan.Valids[i].Slot].Value
		if v.mayBeTrue = has != isFalse; has != isTrue {
			v.trueSince = 0
		} else if v.trueSince == 0 {
			v.trueSince = s.c.e.now
		}
		if v.isFormer && !v.mayBeTrue { // it is the project's own tag again
			delete(s.c.memory.valids, v.path.Key())
			s.valids[i], s.c.memory.dirty = nil, s.c.memory.dirty|saved.Valids
		}
	}
}

func (m *memory) forgetValids(isDone func(*validTag) bool) {
	count := len(m.valids)
	if maps.DeleteFunc(m.valids, func(_ string, v *validTag) bool { return isDone(v) }); len(m.valids) < count {
		m.dirty |= saved.Valids
	}
}

// attachValids links the plan's valid tags to their memory, and forgets the others. It keeps a tag that has vanished from the
// project, and one that was raised after this plan was asked for, which needs a further plan to clear it.
func (c *Controller) attachValids(asked int) {
	m, kept := c.memory, make(map[*validTag]bool, len(c.memory.valids))
	for _, s := range c.Scans {
		s.valids = make([]*validTag, len(s.plan.Valids))
		for i := range s.plan.Valids {
			if s.valids[i] = s.recallValid(&s.plan.Valids[i], kept); s.valids[i] != nil {
				kept[s.valids[i]] = true
			}
		}
		for i := range s.plan.Rungs {
			if v := s.vanishedValid(&s.plan.Rungs[i]); v != nil {
				s.vanished, kept[v] = v, true
			}
		}
	}
	isMissed := false
	m.forgetValids(func(v *validTag) bool {
		isNew := !kept[v] && v.since > asked && v.mayBeTrue
		isMissed = isMissed || isNew
		return !kept[v] && !isNew
	})
	if isMissed {
		c.tell(Notice{Kind: WantsBinding})
	}
}

func (s *Scan) recallValid(bound *plan.Valid, ofOtherParts map[*validTag]bool) *validTag {
	m, path := s.c.memory, s.plan.Tags[bound.Slot].Path
	v := m.valids[path.Key()]
	switch {
	case bound.Former && v != nil && v.mayBeTrue:
		v.isFormer = true
		return v
	case len(bound.Rungs) == 0:
		return nil
	case v == nil:
		v = &validTag{path: path, since: s.c.swaps, mayBeTrue: true}
		m.valids[path.Key()] = v
	}
	dests := make([]string, 0, len(bound.Rungs))
	if ofOtherParts[v] {
		dests = append(dests, v.dests...)
	}
	for _, rung := range bound.Rungs {
		dests = append(dests, s.plan.Rungs[rung].Key)
	}
	if dests, v.isFormer = slices.Compact(dests), false; !slices.Equal(dests, v.dests) {
		v.dests, m.dirty = dests, m.dirty|saved.Valids
	}
	return v
}

// vanishedValid returns the valid tag of a rung if that may be true, and has gone from the project.
func (s *Scan) vanishedValid(r *plan.Rung) *validTag {
	if !r.Writes() || r.Mapping.Valid == nil || r.Valid != plan.NoSlot {
		return nil
	}
	inner := *r.Mapping.Valid
	inner.Program = cmp.Or(inner.Program, r.Mapping.Program)
	if v := cmp.Or(s.c.memory.valids[inner.Key()], s.c.memory.valids[r.Mapping.Valid.Key()]); v != nil && v.mayBeTrue {
		return v
	}
	return nil
}

func (s *Scan) hasFormerValids() bool {
	return slices.ContainsFunc(s.valids, func(v *validTag) bool { return v != nil && v.isFormer })
}

// canClear reports whether a cycle that only clears valid tags has anything to do.
func (s *Scan) canClear() bool {
	if c := s.c; !c.live || s.plan == nil || s.ended || c.right == standby || !c.beat.gate.Open() {
		return false
	}
	for i := range s.valids {
		if s.plan.Valids[i].Err == nil && s.mayBeTrue(i) {
			return true
		}
	}
	return false
}

// Uncleared returns the valid tags that have left the configuration and may still be true. With all, it returns every valid tag that
// may be true. It returns none while another gateway, or another entry for the same CPU, looks after them.
func (c *Controller) Uncleared(all bool) (tags []string) {
	if !c.beat.gate.Open() || c.twinOf != nil {
		return nil
	}
	named := map[string]bool{}
	for _, t := range c.wanted.Tasks {
		for _, m := range t.Mappings {
			if m.Valid != nil && !m.Shadow && !all && len(c.memory.valids) > 0 {
				inner := *m.Valid
				inner.Program = cmp.Or(inner.Program, m.Program)
				named[inner.Key()], named[m.Valid.Key()] = true, true
			}
		}
	}
	for key, v := range c.memory.valids {
		if v.mayBeTrue && (v.isFormer || !named[key]) {
			tags = append(tags, v.path.String())
		}
	}
	slices.Sort(tags)
	return tags
}

var errValidStuck = errors.New("its valid tag cannot be cleared, so Dest is left as it is")

// holdBehindValid keeps on_bad, and any other value that is no good result, out of
// a Dest for which a valid tag may still be true.
func (s *Scan) holdBehindValid() {
	if !s.cycle.hasDoubtful {
		return
	}
	vouched, anyElement := map[string]bool{}, false
	note := func(v *validTag) {
		for _, key := range v.dests {
			vouched[key], anyElement = true, anyElement || plan.IsComputed(key)
		}
	}
	for _, other := range s.c.Scans {
		if other.vanished != nil {
			note(other.vanished)
		}
		for i, v := range other.valids {
			if v != nil && v.mayBeTrue && (v.isFormer || other == s && !s.vouchesFor(&s.plan.Valids[i])) {
				note(v)
			}
		}
	}
	s.withhold(func(d *scan.DestOutcome) (terms.State, error) {
		isElement := s.memory.Arrays != nil && s.memory.Arrays[d.Slot] != nil
		if d.Quality != scan.Good && (vouched[s.dests[d.Slot].Key] || anyElement && isElement) {
			return terms.StateWriteFailed, errValidStuck
		}
		return 0, nil
	})
}

// stuckValid is the error for a valid tag that must be false and could not be cleared.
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
	if s.vanished != nil {
		path = &s.vanished.path
	}
	for i := range s.plan.Valids {
		if v := &s.plan.Valids[i]; s.mayBeTrue(i) && !s.vouchesFor(v) && (!s.cycle.leavesValid || !s.mayLeaveAlone(v)) {
			path, cause = &s.plan.Tags[v.Slot].Path, cmp.Or(v.Err, s.refusals[v.Slot].err, s.tags[v.Slot].Err, logix.ErrNotSent)
			s.cycle.retryWithin(plan.CheckInterval)
			break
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
