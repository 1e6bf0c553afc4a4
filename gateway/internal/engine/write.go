package engine

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"cptgw/gateway/internal/plan"
	"cptgw/gateway/internal/scan"
	"cptgw/gateway/saved"
	"cptgw/gateway/terms"
	"cptgw/logix"
	"cptgw/mapping"
)

// Purpose is why a tag is written.
type Purpose uint8

// The purposes. String gives the names that the audit log uses.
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
	Slot      plan.Slot
	Purpose   Purpose
	ReadFirst bool // as in logix.Write
	Old, New  logix.Value
	Mapping   *mapping.Mapping // nil for valid and heartbeat
	Operands  []logix.Value    // of a new result
	Err       error            // the answer; logix.ErrNotSent until there is one
	Before    logix.Value      // what ReadFirst found; no value if that failed

	outcome int32 // in the result's Dests
}

// Result tells how the write ended.
func (o *Order) Result() terms.WriteResult {
	switch {
	case o.Err == nil:
		return terms.WriteAccepted
	case errors.Is(o.Err, logix.ErrNotSent):
		return terms.WriteDropped
	case errors.Is(o.Err, logix.ErrOutcomeUnknown):
		return terms.WriteUnknown
	}
	return terms.WriteRefused
}

// refusal keeps a tag that refuses writes from being asked in every cycle.
type refusal struct {
	err   error
	until Time
}

const refusalPause = 900 * time.Millisecond

func (s *Scan) isPaused(at plan.Slot) bool {
	return len(s.refusals) > 0 && s.c.e.now < s.refusals[at].until
}

// tooOld is the error for a result that was dropped for its age. Its value is the age limit.
type tooOld time.Duration

func (e tooOld) Error() string {
	return fmt.Sprintf("the result was dropped because its sources were read more than %s before; lengthen period or timeout, or lighten the scan", time.Duration(e))
}

var (
	errLastNotStored = errors.New("another Dest of its loop could not be written, and the two must agree; see that mapping's reason")
	errHeldBack      = errors.New("the result was dropped because it could not be sent in time: the connection or the right to write was lost, the project changed, or max_requests_per_second is too low")
	errNoOwner       = errors.New("no gateway writes to its controller")
	errOwnerDoubts   = errors.New("the gateway that writes it has not set its valid tag")
)

// decide makes the result final, and lists the Dests that need a write. It reports
// whether the memory must be saved before they are sent.
func (s *Scan) decide() (savesFirst bool) {
	cy := s.cycle
	s.noteWaits()
	cy.stored = append(cy.stored, make([]bool, len(cy.result.Dests))...)
	if s.commitTallies(); !s.mayWrite() {
		cy.savesFirst = false
		return false
	}
	for i := range cy.result.Dests {
		if !s.plan.IsResult(cy.result.Dests[i].Slot) {
			s.decideDest(int32(i))
		}
	}
	if cy.savesFirst = cy.savesFirst || s.c.memory.mustSave; cy.savesFirst {
		s.c.memory.dirty |= saved.Dests
	}
	return cy.savesFirst
}

// decideDest compares the driver's value with what Dest has.
func (s *Scan) decideDest(index int32) {
	cy, outcome := s.cycle, &s.cycle.result.Dests[index]
	at, r := outcome.Slot, &s.plan.Rungs[outcome.Driver]
	d, has := s.dests[at], &s.tags[at]
	if !s.contend(d, outcome) || outcome.Action == scan.Hold {
		return
	}
	if has.Err != nil {
		s.failWrite(outcome, terms.StateWriteFailed, fmt.Errorf("dest cannot be read: %w", has.Err))
		return
	}
	// The deadband applies only from one usable result to the next, so neither
	// on_bad nor a stranger's value can linger.
	band := r.Limits.Deadband
	inBand := scan.IsSet(band) && outcome.Usable() && d.Result.Usable() && !d.Ordinary && !scan.IsSet(d.Displaced) && plan.Within(d.Stored, outcome.Value, band)
	if outcome.Action == scan.Substitute && d.Unfit != outcome.Value { // before another scan can read it
		d.Unfit, d.Replaced, s.c.memory.dirty = outcome.Value, d.Unfit, s.c.memory.dirty|saved.Dests
	}
	switch {
	case d.Stored == outcome.Value && has.Value == d.Stored || inBand:
		if cy.stored[index] = true; len(s.refusals) > 0 {
			delete(s.refusals, at)
		}
	case s.isPaused(at):
		s.failWrite(outcome, terms.StateWriteFailed, s.refusals[at].err)
	default:
		s.orderResult(index)
	}
}

func (s *Scan) orderResult(index int32) {
	cy, outcome := s.cycle, &s.cycle.result.Dests[index]
	r, d := &s.plan.Rungs[outcome.Driver], s.dests[outcome.Slot]
	order := Order{Slot: outcome.Slot, Purpose: ForResult, Old: d.Stored, New: outcome.Value, Mapping: r.Mapping, Err: logix.ErrNotSent, outcome: index}
	if outcome.Action == scan.Substitute {
		order.Purpose = ForFallback
	} else if o := &cy.result.Outcomes[outcome.Driver]; !o.Repeated && o.Dest == outcome.Slot {
		order.Operands = cy.result.Values[r.Formula.First:r.Formula.End]
	}
	if d.Sent = outcome.Value; r.Group != plan.None {
		// Ladder may reset a sum between the read and the write.
		order.ReadFirst = d.Loop.Sum != nil && d.Loop.Carried
		isLarge := cy.result.Groups[r.Group].Owed+s.Task.Period > scan.LongestUnsaved
		cy.savesFirst = s.c.e.Options.Saves && (cy.savesFirst || isLarge || !d.isSavedRunning || order.Purpose == ForFallback)
	}
	if d.total != nil {
		order.ReadFirst, d.total.Sent, s.c.memory.dirty = true, outcome.Value, s.c.memory.dirty|saved.Tallies
		// Unless these writes are saved first, a restart after a crash would take on_bad: 0, or this process's first result, for a preset.
		cy.savesFirst = cy.savesFirst || s.c.e.Options.Saves && (order.Purpose == ForFallback || !d.total.isSavedRunning)
	}
	cy.results, cy.hasDoubtful = append(cy.results, order), cy.hasDoubtful || outcome.Quality != scan.Good
}

func (s *Scan) failWrite(outcome *scan.DestOutcome, state terms.State, err error) {
	s.cycle.result.FailWrite(s.plan, outcome, state, err)
}

// withhold drops the listed results that must not be sent.
func (s *Scan) withhold(reason func(*scan.DestOutcome) (terms.State, error)) {
	cy := s.cycle
	cy.results = slices.DeleteFunc(cy.results, func(order Order) bool {
		outcome := &cy.result.Dests[order.outcome]
		state, err := reason(outcome)
		if err != nil {
			s.dests[order.Slot].notSent()
			s.failWrite(outcome, state, err)
		}
		return err != nil
	})
}

// ordersOfStage returns the writes of the cycle's present stage. Valid tags are lowered before the Dests are written and raised
// afterwards, so ladder never sees valid beside a value that is not good.
func (s *Scan) ordersOfStage() (_ []Order, deadline Time) {
	cy := s.cycle
	cy.orders, deadline = cy.orders[:0], cy.deadline
	switch stage := cy.stage; {
	case stage == lowering:
		s.orderValids(false)
	case cy.onlyClears:
	case stage == latching:
		if s.stuck == nil { // a tag that was stuck is looked at again only in the last stage, once its Dest has been written
			s.findStuck()
		}
		s.holdBehindValid()
		if len(s.plan.Groups)+len(s.plan.Tallies) > 0 {
			deadline = s.takeResults(func(d *scan.DestOutcome) bool { return s.plan.Rungs[d.Driver].Is(plan.Latch | plan.Closes) })
		}
	case stage == writingAged:
		s.holdBehindLatches()
		if len(s.plan.Imports) > 0 {
			deadline = s.takeResults(func(d *scan.DestOutcome) bool {
				return d.Time < cy.clock.Began && s.c.e.now-d.Time > s.plan.MaxAge()/2
			})
		}
	case stage == writing:
		cy.orders, cy.results = cy.results, cy.orders
		deadline = s.deadlineOf(cy.orders)
		s.orderBeat()
	case stage == raising:
		s.orderValids(true)
	case stage == beating:
		s.findStuck()
		s.earnTrust()
		s.orderBeat()
	}
	cy.sortOrders()
	return cy.orders, deadline
}

// sortOrders sorts the orders by slot. An Order is large, so this sorts indexes and moves each order once, and does nothing if they
// are sorted already.
func (cy *cycle) sortOrders() {
	inOrder := 1
	for orders := cy.orders; inOrder < len(orders) && orders[inOrder-1].Slot <= orders[inOrder].Slot; {
		inOrder++
	}
	if inOrder >= len(cy.orders) {
		return
	}
	cy.places = cy.places[:0]
	for i := range cy.orders {
		cy.places = append(cy.places, uint64(cy.orders[i].Slot)<<32|uint64(i))
	}
	slices.Sort(cy.places)
	cy.sorted = cy.sorted[:0]
	for _, place := range cy.places {
		cy.sorted = append(cy.sorted, cy.orders[uint32(place)])
	}
	cy.orders, cy.sorted = cy.sorted, cy.orders
}

// takeResults moves the chosen results to the orders, and returns when the first of them is too old.
func (s *Scan) takeResults(chosen func(*scan.DestOutcome) bool) (deadline Time) {
	cy, kept := s.cycle, 0
	for i := range cy.results {
		if chosen(&cy.result.Dests[cy.results[i].outcome]) {
			cy.orders = append(cy.orders, cy.results[i])
		} else {
			cy.results[kept], kept = cy.results[i], kept+1
		}
	}
	cy.results = cy.results[:kept]
	return s.deadlineOf(cy.orders)
}

// deadlineOf is the cycle's own, unless a result rests on another controller's older sample.
func (s *Scan) deadlineOf(results []Order) Time {
	deadline := s.cycle.deadline
	for i := 0; len(s.plan.Imports) > 0 && i < len(results); i++ {
		deadline = min(deadline, s.cycle.result.Dests[results[i].outcome].Time+s.plan.MaxAge())
	}
	return deadline
}

// holdBehindLatches keeps a sum out of its Dest while its Last could not be written.
// Whoever went on from the two tags would add the same difference again.
func (s *Scan) holdBehindLatches() {
	cy := s.cycle
	var failed map[int32]bool
	for i := 0; len(s.plan.Groups) > 0 && i < len(cy.result.Dests); i++ {
		d := &cy.result.Dests[i]
		if r := &s.plan.Rungs[d.Driver]; r.Is(plan.Latch) && !cy.stored[i] && !r.Is(plan.Difference) {
			if failed == nil {
				failed = map[int32]bool{}
			}
			failed[r.Group] = true
		}
	}
	if failed != nil {
		s.withhold(func(d *scan.DestOutcome) (terms.State, error) {
			if r := &s.plan.Rungs[d.Driver]; failed[r.Group] && r.Is(plan.SumDest) && d.Action == scan.Store {
				return terms.StateWriteFailed, errLastNotStored
			}
			return 0, nil
		})
	}
}

// settle takes in the answers to a Write, even those of a cycle that is void.
func (s *Scan) settle(orders []Order) {
	cy, dropped := s.cycle, 0
	for i := range orders {
		order := &orders[i]
		result, has := order.Result(), &s.tags[order.Slot]
		s.c.Counts.Writes[result]++
		switch result {
		case terms.WriteAccepted:
			s.c.memory.hasWritten = true
			if has.Reading = (logix.Reading{Value: order.New}); len(s.refusals) > 0 {
				delete(s.refusals, order.Slot)
			}
		case terms.WriteUnknown:
			has.Reading = logix.Reading{Err: order.Err}
		case terms.WriteDropped:
			dropped++
		case terms.WriteRefused:
			if s.refusals[order.Slot].err == nil && order.Mapping == nil {
				s.c.tell(Notice{Kind: Refused, Tag: s.described[order.Slot].Path, Err: order.Err})
			}
			s.refusals[order.Slot] = refusal{order.Err, s.c.e.now + refusalPause}
		}
		switch order.Purpose {
		case ForHeartbeat:
			s.c.settleBeat(order)
		case ForValid:
			// A failed write is tried again soon, since an overdue lease can drop it even in a cycle that is in time.
			// A raised tag needs another cycle too, after which its Dest is watched for overwrites; see isWatched.
			if result != terms.WriteAccepted || order.New == isTrue {
				cy.retryWithin(plan.CheckInterval)
			}
		default:
			s.settleDest(order)
		}
	}
	if orders[0].Purpose == ForValid {
		s.noteValids()
	}
	s.addWork(len(orders)-dropped, len(orders))
	if dropped > 0 {
		s.c.tell(Notice{Kind: WritesDropped, Period: s.Task.Period, Count: dropped, Err: s.whyDropped()})
	}
}

func (s *Scan) whyDropped() error {
	if s.c.e.now >= s.cycle.request.Until {
		return s.tooOld
	}
	return errHeldBack
}

func (s *Scan) settleDest(order *Order) {
	cy, d := s.cycle, s.dests[order.Slot]
	outcome := &cy.result.Dests[order.outcome]
	switch order.Result() {
	case terms.WriteAccepted:
		if d.StoredAt, cy.stored[order.outcome] = s.c.e.now, true; d.total != nil {
			d.total.NoteWritten(order.New)
			s.c.memory.dirty |= saved.Tallies
		}
		if scan.IsSet(order.Before) && order.Before != order.Old && !slices.Contains(d.Fallbacks, order.Before) { // no loop goes on from on_bad
			cy.resets = append(cy.resets, reset{order.Slot, order.Before, true, d.watched})
		}
		return
	case terms.WriteUnknown:
		s.failWrite(outcome, terms.StateWriteFailed, order.Err)
		return
	case terms.WriteRefused:
		s.failWrite(outcome, terms.StateWriteFailed, order.Err)
	case terms.WriteDropped:
		s.failWrite(outcome, terms.StateStale, s.whyDropped())
	}
	d.notSent()
}

func (d *dest) notSent() {
	if d.Sent = (logix.Value{}); d.total != nil {
		d.total.Sent = logix.Value{}
	}
}
