package engine

import (
	"slices"
	"time"

	"cptgw/logix"
)

// CheckInterval is how often Dests are read back and the heartbeat moves.
const CheckInterval = time.Second

// catchUpPace is the least time between a scan's catch-ups once it has used up a
// second's worth. Rungs that switch each other on and off would else never rest.
const catchUpPace = 20 * time.Millisecond

// Scan runs the mappings of one controller and one period. Callers only read its fields.
type Scan struct {
	Task    *Task
	Records []*Record // one for each mapping of the task
	Stats   Stats
	Changes uint64 // goes up when a record's state changes, or it is overwritten or differs

	c      *Controller
	writes bool // it has a mapping that is not in shadow and has a Dest
	ended  bool

	plan               *ScanPlan // nil until its job has been bound
	slots              []slot
	slotByKey          map[string]Slot // only with computed subscripts
	values             []logix.Value   // by input, from the last cycle
	order              []int32         // of evaluation
	dests, shadowDests []Slot
	elementsBefore     []*tag // on which an earlier plan acted
	refusals           map[Slot]refusal

	clock      *clock
	served     uint64 // the number of the last tick that had a cycle or was skipped; 0 for none on this clock
	cycle      *cycle // nil between cycles
	woken      bool
	catchUp    bool // a cycle is due at once
	mustClear  bool // so is one that only clears the valid tags
	pacedUntil Time // before which it does not catch up; see catchUpPace
	retryAt    Time
	readBack   Time // when the last regular read-back began; one that catches up does not shift the next

	sources   []*Scan // of other controllers, whose samples it uses
	readers   []*Scan // that wait for it, or have a rung that is held for it
	sampledAt Time    // just before its slots were read; 0 if they must not be used
	sampleErr error   // why not, if the controller is at fault

	sampleAwaited bool // a reader is held for want of a sample
	hasNews       bool // a Dest that a reader is held for has another quality

	tooOld, silence error // made once, so that a held mapping costs a cycle no allocation
	late            bool
	trustedUntil    Time        // until when the heartbeat may vouch for it
	stuck           *stuckValid // about a valid tag that cannot be cleared
	completedAtSwap uint64
}

// slot is what a scan knows of one tag.
type slot struct {
	logix.Reading      // what the controller has, as far as is known
	tag           *tag // nil if the gateway never writes it

	driver               int32 // the last writing rung to act on it so far in this cycle
	shadow               int32 // the last shadow rung to do so
	lastShadow           int32 // the last shadow rung in the file that has it as a fixed Dest
	finalShadow          int32 // for Verify: lastShadow in the first pass, then the one that did act last
	fresh                bool  // read in this cycle
	isDest, isShadowDest bool
}

// hasOwnResult reports whether a Dest still has the last result that the gateway gave it.
func (s *slot) hasOwnResult() bool { return s.Value == s.tag.value && !s.tag.wasReset }

var emptySlot = slot{driver: noRung, shadow: noRung, lastShadow: noRung}

// RequestKind says what a [Request] asks of the caller.
type RequestKind uint8

// After each but Stop, the caller calls [Scan.Step] again.
const (
	Sleep RequestKind = iota // until the time, or until News has the scan
	Read                     // the tags, and then check the project and the mode
	Write
	Stop // the scan is over, unless News has it again
)

// Request is good until the next Step of its scan.
type Request struct {
	Kind RequestKind
	Plan *ScanPlan // whose Tags the slots refer to
	// Until is the end of a Sleep, with 0 for none. No request of a Write may leave after it.
	Until Time

	Begins bool   // the Read is the first of a cycle
	Count  int    // a Read is of the slots below this,
	Slots  []Slot // or else of these

	Orders []Order // of a Write, by ascending slot; the caller sets each Err
}

// Answer is how a Read or a Write ended. After a Sleep it is zero.
type Answer struct {
	Readings []logix.Reading
	Mode     logix.Mode
	Err      error // ends the session
}

// stage is how far a cycle has come.
type stage uint8

const (
	reading     stage = iota // and evaluating, which may call for further reads
	lowering                 // valid tags that must be false
	writingAged              // Dests whose results rest on an ageing sample, so that their deadline drops no others
	writing                  // the other Dests, with the heartbeat
	raising                  // valid tags, as the writes turned out
	beating                  // the heartbeat, if it had to wait for this cycle
)

// cycle is the working memory of one run of a scan.
type cycle struct {
	epoch, session uint32
	stage          stage
	request        Request // the one that is out

	began, tick Time
	deadline    Time // for its writes
	checkedAt   Time // when the mode was last seen
	onTick      bool
	readsBack   bool
	onlyClears  bool
	beaten      bool

	outcomes []Outcome     // by rung
	values   []logix.Value // by input
	needed   []Slot        // elements that the evaluation found unread
	awaits   *Scan         // whose cycle the evaluation would rather see finished
	patience Time          // until when
	heldFor  []*Scan
	retry    time.Duration // how soon a held rung should be tried again; 0 for never

	orders, results []Order
	subscripts      []int
	needsSecondPass bool // Verify read a Dest that a later shadow rung may use again; see Scan.evaluate
}

// Controller returns the scan's controller.
func (s *Scan) Controller() *Controller { return s.c }

// Step takes the answer to the scan's last request, and returns the next.
func (s *Scan) Step(answer Answer) Request {
	if s.cycle != nil {
		s.take(answer)
	}
	for {
		if s.cycle == nil {
			if s.ended || s.c.closed {
				return Request{Kind: Stop}
			}
			s.mustClear = s.mustClear && s.canClear()
			if !s.isDue() {
				return Request{Kind: Sleep, Until: s.nextDue()}
			}
			return s.ask(s.begin())
		}
		if s.cycle.epoch != s.c.epoch {
			s.end(false)
		} else if request, more := s.advance(); more {
			return s.ask(request)
		}
	}
}

func (s *Scan) ask(request Request) Request {
	request.Plan = s.plan
	s.cycle.request = request
	return request
}

// runs reports whether the scan has cycles at all.
func (s *Scan) runs() bool {
	return s.c.live && s.plan != nil && !s.ended && (s.c.right == writer || s.c.following)
}

func (s *Scan) isDue() bool {
	due := s.nextDue()
	return s.mustClear || due != 0 && due <= s.c.e.now
}

// nextDue returns when the next cycle that evaluates is due, or 0 for never.
func (s *Scan) nextDue() Time {
	switch {
	case !s.runs() || s.c.swapIsOverdue():
		return 0
	case s.served != s.clock.count || s.clock.started == 0:
		return s.c.e.now
	case s.catchUp:
		return min(max(s.pacedUntil, s.c.e.now), s.clock.next)
	case s.retryAt != 0:
		return min(s.retryAt, s.clock.next)
	}
	return s.clock.next
}

// begin starts a cycle, with the read of its sources.
func (s *Scan) begin() Request {
	e, period := s.c.e, s.Task.Period
	cy := s.newCycle()
	s.cycle = cy
	if s.mustClear {
		s.mustClear, cy.onlyClears = false, true
		return Request{Kind: Read, Begins: true}
	}

	s.clock.advance(s)
	cy.tick, cy.onTick = s.clock.tick, s.served != s.clock.count
	if cy.onTick {
		s.skipTicks(s.clock.count - 1)
	} else {
		s.pacedUntil = max(s.pacedUntil, e.now-CheckInterval) + catchUpPace
	}
	cy.readsBack = s.catchUp || !cy.onTick || s.c.following
	if every := ReadBackEvery(period); cy.onTick && (every == 1 || s.readBack == 0 || e.now-s.readBack > Time(every)*period-period/2) {
		cy.readsBack, s.readBack = true, e.now
		s.c.beatOwed = s.c.beatOwed || s.plan.Heartbeat != NoSlot
	}
	s.served, s.catchUp, s.retryAt = s.clock.count, false, 0
	for _, source := range s.sources {
		if source.cycle == nil && source.sampledAt < s.freshSince() {
			source.hurry()
		}
	}
	if cy.readsBack {
		return Request{Kind: Read, Begins: true, Count: s.plan.Fixed}
	}
	return Request{Kind: Read, Begins: true, Count: s.plan.Sources}
}

// newCycle reuses the memory of one that has ended, of any scan: few run at a time.
func (s *Scan) newCycle() (cy *cycle) {
	e := s.c.e
	if count := len(e.idleCycles); count == 0 {
		cy = new(cycle)
	} else {
		cy, e.idleCycles = e.idleCycles[count-1], e.idleCycles[:count-1]
	}
	*cy = cycle{
		epoch: s.c.epoch, session: s.c.session, began: e.now, deadline: e.now + s.maxAge(),
		outcomes: slices.Grow(cy.outcomes[:0], len(s.Records))[:len(s.Records)], values: append(cy.values[:0], s.values...),
		needed: cy.needed[:0], heldFor: cy.heldFor[:0], orders: cy.orders[:0], results: cy.results[:0], subscripts: cy.subscripts,
	}
	return cy
}

// take stores an answer.
func (s *Scan) take(answer Answer) {
	cy := s.cycle
	if cy.request.Kind == Write {
		s.settle(cy.request.Orders)
	}
	if answer.Err != nil && cy.session == s.c.session {
		s.Stats.Failed++
		s.c.Lose(answer.Err)
	}
	if cy.request.Kind != Read || cy.epoch != s.c.epoch {
		return
	}
	s.c.noteMode(answer.Mode, s)
	cy.checkedAt = s.c.e.now
	if cy.request.Begins && !cy.onlyClears {
		for i := range s.slots {
			s.slots[i].fresh = false
		}
		s.offerSample()
	}
	for i, reading := range answer.Readings {
		at := Slot(i)
		if cy.request.Slots != nil {
			at = cy.request.Slots[i]
		}
		s.observe(at, reading)
	}
}

// advance takes the cycle on to its next request, or to its end.
func (s *Scan) advance() (request Request, more bool) {
	cy, now := s.cycle, s.c.e.now
	switch {
	case cy.stage != reading:
	case cy.onlyClears:
	case now > cy.deadline:
		s.dropResults()
		s.conclude()
		return Request{}, false
	default:
		s.evaluate()
		// A mode that was seen before a wait is no ground for a write after it.
		const checkLasts = 20 * time.Millisecond
		if cy.awaits != nil {
			cy.awaits.addReader(s)
			return Request{Kind: Sleep, Until: cy.patience}, true
		} else if len(cy.needed) > 0 || s.writes && now > cy.checkedAt+checkLasts && cy.request.Kind == Sleep {
			slices.Sort(cy.needed)
			return Request{Kind: Read, Slots: slices.Compact(cy.needed)}, true
		}
		s.decide()
	}
	for s.mayWrite() && cy.stage != beating {
		cy.stage++
		if orders, deadline := s.ordersOfStage(); len(orders) > 0 {
			return Request{Kind: Write, Orders: orders, Until: deadline}, true
		}
	}
	if cy.onlyClears {
		s.end(false)
	} else {
		s.commit()
		s.conclude()
	}
	return Request{}, false
}

func (s *Scan) mayWrite() bool {
	return s.c.Gate.Open() && s.c.right != standby && !s.c.e.Options.Shadow
}

func (s *Scan) isWriting() bool { return s.cycle != nil && s.cycle.stage != reading }

// end closes the cycle, whether or not it was completed. See wakeReaders for news.
func (s *Scan) end(news bool) {
	s.c.e.idleCycles, s.cycle = append(s.c.e.idleCycles, s.cycle), nil
	s.wakeReaders(news)
	s.c.trySwap()
}

// maxAge is how old a result's sources may be when it is written.
func (s *Scan) maxAge() time.Duration { return max(3*s.Task.Period, s.c.Config.Timeout) }

// ReadBackEvery returns how many ticks there are to each on which Dests are read back.
func ReadBackEvery(period time.Duration) int { return max(1, int(CheckInterval/period)) }
