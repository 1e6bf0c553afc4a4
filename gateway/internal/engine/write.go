package engine

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"cptgw/logix"
	"cptgw/mapping"
)

// Purpose is why a tag is written.
type Purpose uint8

// Their names are those of the audit log.
const (
	ForResult Purpose = iota
	ForFallback
	ForValid
	ForHeartbeat
)

func (p Purpose) String() string { return [...]string{"result", "fallback", "valid", "heartbeat"}[p] }

// Order is one write. Whatever its answer, it is never tried again: the next
// cycle starts from fresh reads.
type Order struct {
	Slot     Slot
	Purpose  Purpose
	Old, New logix.Value
	Mapping  *mapping.Mapping // nil for valid and heartbeat
	Operands []logix.Value    // of a new result
	Err      error            // the answer; logix.ErrNotSent until there is one
}

// WriteResult is how a write ended.
type WriteResult uint8

// WriteResults is their number.
const (
	Accepted WriteResult = iota
	Rejected
	Unknown // sent and not answered
	Dropped // not sent
	WriteResults
)

// Result sorts the answer.
func (o *Order) Result() WriteResult {
	switch {
	case o.Err == nil:
		return Accepted
	case errors.Is(o.Err, logix.ErrNotSent):
		return Dropped
	case errors.Is(o.Err, logix.ErrOutcomeUnknown):
		return Unknown
	}
	return Rejected
}

// refusal keeps a tag that refuses writes from being asked in every cycle.
type refusal struct {
	err   error
	until Time
}

const refusalPause = 900 * time.Millisecond

func (s *Scan) isPaused(at Slot) bool { return s.c.e.now < s.refusals[at].until }

// observe stores a reading. An outside change to a loop's Dest is a reset, and
// becomes its last good value.
func (s *Scan) observe(at Slot, reading logix.Reading) {
	slot := &s.slots[at]
	slot.Reading, slot.fresh = reading, true
	t := slot.tag
	if t == nil || reading.Err != nil || !s.looksAfter(t) {
		return
	}
	if reading.Value != t.substitute {
		t.substitute = logix.Value{}
	}
	if t.inLoop() != nil {
		t.resetTo(reading.Value)
	}
}

// looksAfter reports whether the scan may write a tag, or none does. Any other's reading may be older than a write.
func (s *Scan) looksAfter(t *tag) bool {
	if t.scan != nil {
		return t.scan == s
	}
	return t.array == nil || len(t.array.computed) == 0 || slices.ContainsFunc(t.array.computed, func(p place) bool { return p.scan == s })
}

// decide makes the outcomes final, and lists the Dests that need a write. From
// here on an edge has counted, and readers know of each Dest that has gone bad.
func (s *Scan) decide() {
	cy := s.cycle
	for _, source := range cy.heldFor {
		source.addReader(s)
	}
	if s.Task.Beats && cy.readsBack && s.c.Gate.Open() && s.c.right != standby {
		s.watchHeartbeat()
	}
	for _, at := range s.dests {
		slot := &s.slots[at]
		if slot.driver != noRung && s.mayWrite() {
			s.decideDest(at)
		}
		if slot.driver != noRung && !s.isGood(slot.driver) {
			s.setQuality(slot)
		}
	}
	for i, record := range s.Records {
		s.remember(record, &s.plan.Rungs[i], &cy.outcomes[i])
	}
}

// decideDest compares the driver's value with what Dest has, and with what the last cycle left in it.
func (s *Scan) decideDest(at Slot) {
	cy, slot, now := s.cycle, &s.slots[at], s.c.e.now
	t, r, o := slot.tag, &s.plan.Rungs[slot.driver], &cy.outcomes[slot.driver]
	if o.action == hold {
		return
	}
	if slot.Err != nil {
		o.failWrite(WriteFailed, fmt.Errorf("dest cannot be read: %w", slot.Err))
		return
	}
	overwritten := isSet(t.left) && slot.Value != t.left && t.inLoop() == nil
	if overwritten {
		t.noteOverwritten(now)
		s.noteOverwritten(at)
	}
	if cy.readsBack {
		if t.noteReadBack(now); o.State == OK && t.isContested(now) {
			o.State, o.err = Contested, errOverwritten
		}
	}
	// The deadband applies only from one good result to the next, so neither
	// on_bad nor a stranger's value can linger.
	band := r.Limits.Deadband
	inBand := isSet(band) && o.State == OK && t.current && slot.hasOwnResult() && within(slot.Value, o.Value, band)
	switch {
	case slot.Value == o.Value || inBand:
		delete(s.refusals, at)
		s.noteStored(slot, slot.Value, cy.began)
	case s.isPaused(at):
		o.failWrite(WriteFailed, s.refusals[at].err)
	default:
		order := Order{Slot: at, Purpose: ForResult, Old: slot.Value, New: o.Value, Mapping: r.Mapping, Err: logix.ErrNotSent}
		switch o.action {
		case substitute:
			order.Purpose = ForFallback
			// Keep the value that on_bad replaces: the rung may be in a loop that the
			// graph does not show while one of its tags is missing from the project.
			t.resetTo(slot.Value)
			// Another scan may read it before the answer comes. An earlier on_bad value counts until then.
			t.substitute = cmp.Or(t.substitute, o.Value)
		case produce:
			order.Operands = s.valuesOf(&r.Formula)
		}
		cy.results = append(cy.results, order)
	}
}

func (o *Outcome) failWrite(state State, err error) {
	o.action, o.State, o.err, o.culprit, o.writer, o.root = hold, state, err, 0, nil, nil
}

// noteStored records that Dest had its driver's value at some time or, for 0, may have it.
func (s *Scan) noteStored(slot *slot, value logix.Value, at Time) {
	t, o, certain := slot.tag, &s.cycle.outcomes[slot.driver], at != 0
	o.Stored = certain
	if o.action == substitute {
		t.substitute, t.changedAt = value, 0
		return
	}
	if o.action == produce {
		t.doneIn, t.writer, t.wasReset = s.cycle.tick, s.Records[slot.driver], false
	}
	if !certain || value != t.value || value != slot.Value || t.quality != good {
		t.changedAt = at
	}
	if t.value = value; certain {
		t.substitute = logix.Value{}
	}
}

// ordersOfStage keeps an order that never lets ladder see valid beside a value
// that is not: valid tags are lowered before the Dests are written, and raised after.
func (s *Scan) ordersOfStage() (_ []Order, deadline Time) {
	cy := s.cycle
	cy.orders, deadline = cy.orders[:0], cy.deadline
	switch stage := cy.stage; {
	case stage == lowering:
		s.orderValids(false)
	case cy.onlyClears:
	case stage == writingAged:
		s.findStuck()
		s.holdBehindValid()
		deadline = s.orderResults(true)
	case stage == writing:
		deadline = s.orderResults(false)
		s.orderBeat()
	case stage == raising:
		s.orderValids(true)
	case stage == beating:
		s.findStuck()
		s.earnTrust()
		s.orderBeat()
	}
	slices.SortFunc(cy.orders, func(a, b Order) int { return cmp.Compare(a.Slot, b.Slot) })
	cy.orders = slices.CompactFunc(cy.orders, func(a, b Order) bool { return a.Slot == b.Slot }) // dropped mappings may share a valid tag
	return cy.orders, deadline
}

// orderResults takes the results that rest on an ageing sample, or all that are left.
func (s *Scan) orderResults(onlyAgeing bool) (deadline Time) {
	cy := s.cycle
	deadline = cy.deadline
	cy.results = slices.DeleteFunc(cy.results, func(order Order) bool {
		sampled := cy.outcomes[s.slots[order.Slot].driver].sampled
		if onlyAgeing && (sampled == 0 || s.c.e.now-sampled <= s.maxAge()/2) {
			return false
		}
		if cy.orders = append(cy.orders, order); sampled != 0 {
			deadline = min(deadline, sampled+s.maxAge())
		}
		return true
	})
	return deadline
}

// settle takes in the answers to a Write, even those of a cycle that is void.
func (s *Scan) settle(orders []Order) {
	for i := range orders {
		order := &orders[i]
		result, slot := order.Result(), &s.slots[order.Slot]
		s.c.Counts.Writes[result]++
		if order.Mapping != nil {
			s.settleDest(order, slot)
		}
		switch result {
		case Accepted:
			slot.Reading = logix.Reading{Value: order.New}
			delete(s.refusals, order.Slot)
		case Unknown:
			slot.Reading = logix.Reading{Err: order.Err}
		case Rejected:
			if s.refusals[order.Slot].err == nil && order.Mapping == nil {
				s.c.tell(Notice{Kind: Refused, Tag: s.plan.Tags[order.Slot].Path, Err: order.Err})
			}
			s.refusals[order.Slot] = refusal{order.Err, s.c.e.now + refusalPause}
		}
		if order.Purpose == ForHeartbeat {
			s.settleBeat(order)
		} else if order.Purpose == ForValid && result != Accepted {
			s.cycle.retryWithin(CheckInterval) // a lease that is overdue drops a write of a cycle that is in time
		}
	}
	if orders[0].Purpose == ForValid {
		s.noteValids()
	}
}

func (s *Scan) settleDest(order *Order, slot *slot) {
	o := &s.cycle.outcomes[slot.driver]
	switch order.Result() {
	case Accepted:
		s.noteStored(slot, order.New, s.c.e.now)
		return
	case Unknown:
		s.noteStored(slot, order.New, 0) // it may have counted, so it is not made again in this period
		o.failWrite(WriteFailed, order.Err)
	case Rejected:
		o.failWrite(WriteFailed, order.Err)
	case Dropped:
		o.failWrite(Stale, s.tooOld)
	}
	s.setQuality(slot)
}
