package engine

import (
	"errors"
	"time"

	"cptgw/gateway/internal/plan"
	"cptgw/gateway/internal/scan"
	"cptgw/logix"
)

// Scan runs the mappings of one controller and one period, or one part of them. Callers only read its fields.
type Scan struct {
	Task      *plan.Task
	Records   []*Record // one for each mapping of the task
	Stats     *Stats    // of all its parts together
	Completed uint64    // its own cycles that were answered to the end
	Changes   uint64    // goes up when a record's state or warnings change

	c      *Controller
	writes bool // it has a mapping that is not in shadow and has a Dest
	ended  bool
	cycle  *cycle // nil between cycles

	pace *pace

	bound
	schedule
	turn
	published

	inherited        *Succession // until the first readings have shown what the other gateway left
	editedAt         Time        // as scan.Clock.EditedAt
	late, isToldLate bool
	trustedUntil     Time        // until when the heartbeat may vouch for it
	stuck            *stuckValid // about a valid tag that cannot be cleared
	completedAtSwap  uint64
}

// bound is what a scan has for one plan.
type bound struct {
	plan   *plan.Scan // nil until its job has been bound
	memory scan.Memory

	tallies []*tally // for each of the plan's

	// By slot: the plan's tags and results, and then the elements that subscripts have led to.
	described []logix.Tag
	tags      []scan.Reading // what the controller has, as far as is known
	dests     []*dest

	arrays    map[string]*array    // the controller's, by key
	slotByKey map[string]plan.Slot // only with computed subscripts, as is
	elements  map[string]plan.Slot
	valids    []*validTag // for each of the plan's; nil for one that the gateway has not raised
	vanished  *validTag   // one that may be true, and is out of reach
	refusals  map[plan.Slot]refusal
	contested []plan.Slot // the Dests of loops that are

	triggers     []int32 // the rising triggers in groups
	lastLoopTick Time
	isRestoring  bool // its Dests have yet to be read

	tooOld, silence error // made once, so that a held mapping costs a cycle no allocation
}

// RequestKind says what a [Request] asks of the caller.
type RequestKind uint8

// After each but Stop, the caller calls [Scan.Step] again.
const (
	Sleep RequestKind = iota // until the time, or until News has the scan
	Read                     // the tags, and then check the project and the mode
	Write
	Save // store [Engine.Unsaved], or give up on that at the time
	Stop // the scan is over, unless News has it again
)

// Request is good until the next Step of its scan.
type Request struct {
	Kind RequestKind
	Plan *plan.Scan
	Tags []logix.Tag // by slot: the plan's, its results, which are never asked for, and then elements
	// Until is the end of a Sleep or a Save, with 0 for none. No request of a Read or a Write may leave after it.
	Until Time

	Begins                bool        // the Read is the first of a cycle,
	ReadsBack, OnlyChecks bool        // and has the tags that the scan writes, or only those
	Count                 int         // a Read is of the slots below this,
	Slots                 []plan.Slot // or else of these

	Orders []Order // of a Write, by ascending slot; the caller sets each Err and Before
}

// Answer is how a Read or a Write ended. After a Sleep or a Save it is zero.
type Answer struct {
	Readings []logix.Reading
	Mode     logix.Mode
	Requests int   // over which the Read spreads its tags
	Err      error // ends the session, unless it is a [logix.UnfinishedRead]
}

// stage is how far a cycle has come.
type stage uint8

const (
	reading     stage = iota // and evaluating, which may call for further reads
	saving                   // a tick that must not be run again after a crash
	lowering                 // valid tags that must be false
	latching                 // each Last, so that a crash before its sum is written counts less and not more; and closing values, before their totals drop
	writingAged              // Dests whose results rest on an ageing sample, so that their deadline drops no others
	writing                  // the other Dests, with the heartbeat
	raising                  // valid tags, as the writes turned out
	beating                  // the heartbeat, if it had to wait for this cycle
)

// cycle is the working memory of one run of a scan.
type cycle struct {
	epoch, session, tenure uint32
	stage                  stage
	request                Request // the one that is out

	clock     scan.Clock
	deadline  Time          // for its writes
	checkedAt Time          // when the mode was last seen
	sentAt    Time          // the request that is out
	work      time.Duration // see [pace]
	retry     time.Duration // how soon a held rung should be tried again; 0 for never

	onlyChecks  bool // it reads only what the scan writes, unless that is amiss
	onlyClears  bool
	follows     bool // it began as a standby's, and so writes nothing
	isRoutine   bool // it reads back because the second has come round, in an unbroken run
	savesFirst  bool
	hasDoubtful bool // among the results to write
	isGivenUp   bool // a read could not be finished in time
	leavesValid bool // see [Scan.mayLeaveAlone]
	beaten      bool

	awaits    *Scan   // whose cycle it would rather see finished
	confirmed []int32 // the rungs whose operands it has read again
	rereads   int

	samples         scan.Samples
	result          scan.Result
	imported        []scan.Imported
	partners        []scan.Verdict
	wanted          []bool      // by slot, for the first read
	first, needed   []plan.Slot // of that read, and of the next
	orders, results []Order
	sorted          []Order // spare, as is
	places          []uint64
	stored          []bool  // by result.Dests: the tag has the value, or one within the deadband
	resets          []reset // someone else's values in the Dests of loops
}

// Controller returns the scan's controller.
func (s *Scan) Controller() *Controller { return s.c }

// IsCutOff reports whether a new plan, gate or right has made the cycle under way void, so that it will ignore what it reads.
func (s *Scan) IsCutOff() bool { return s.cycle != nil && s.cycle.epoch != s.c.epoch }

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
			if due := s.nextTurn(s.nextDue()); !s.mustClear && (due == 0 || due > s.c.e.now) {
				return Request{Kind: Sleep, Until: due}
			}
			return s.ask(s.begin())
		}
		if s.IsCutOff() {
			s.abandon()
		} else if request, more := s.advance(); more {
			return s.ask(request)
		}
	}
}

func (s *Scan) ask(request Request) Request {
	request.Plan, request.Tags = s.plan, s.described
	if request.Count+len(request.Slots) > 0 { // a look at the mode alone is never given up
		request.Until = s.cycle.deadline
	}
	s.cycle.request = request
	s.noteSent()
	return request
}

// begin starts a cycle, with the read of its sources.
func (s *Scan) begin() Request {
	cy := s.newCycle()
	s.cycle = cy
	if s.mustClear {
		s.mustClear, cy.onlyClears = false, true
		return Request{Kind: Read, Begins: true}
	}
	s.setClock()
	if cy.onlyChecks {
		return Request{Kind: Read, Begins: true, OnlyChecks: true, Slots: s.plan.Written}
	}
	s.hurrySources()
	request := s.firstRead()
	s.beginTurn()
	return request
}

// mostIdleCycles keeps a moment at which all scans ran at once from costing memory for ever.
const mostIdleCycles = 16

// newCycle reuses the memory of one that has ended, of any scan: few run at a time.
func (s *Scan) newCycle() (cy *cycle) {
	c, e := s.c, s.c.e
	if count := len(e.idleCycles); count == 0 {
		cy = new(cycle)
	} else {
		cy, e.idleCycles = e.idleCycles[count-1], e.idleCycles[:count-1]
	}
	*cy = cycle{
		epoch: c.epoch, session: c.session, tenure: c.tenure, deadline: e.now + s.plan.MaxAge(), follows: c.Following(),
		clock:  scan.Clock{Began: e.now, EditedAt: s.editedAt, Once: e.Options.Once, Verifies: e.Options.Verify},
		result: cy.result, imported: cy.imported[:0], partners: cy.partners[:0], needed: cy.needed[:0], confirmed: cy.confirmed[:0],
		wanted: cy.wanted[:0], first: cy.first[:0], orders: cy.orders[:0], results: cy.results[:0], stored: cy.stored[:0], resets: cy.resets[:0],
		sorted: cy.sorted, places: cy.places,
	}
	return cy
}

// take stores an answer.
func (s *Scan) take(answer Answer) {
	cy := s.cycle
	s.noteAnswered()
	s.requests = max(s.requests, answer.Requests)
	if unfinished, is := errors.AsType[logix.UnfinishedRead](answer.Err); is {
		cy.isGivenUp = true
		s.addWork(unfinished.Answered, unfinished.Requests)
		cy.work = max(cy.work, cy.deadline-cy.clock.Began+1) // max_requests_per_second may have foreseen that
		return
	}
	switch cy.request.Kind {
	case Read:
		s.addWork(1, 1)
	case Write:
		s.settle(cy.request.Orders)
	}
	if answer.Err != nil && cy.session == s.c.session {
		s.Stats.Failed++
		s.c.Lose(answer.Err)
	}
	if cy.request.Kind == Read && !s.IsCutOff() {
		s.takeReadings(answer)
	}
}

// advance takes the cycle on to its next request, or to its end.
func (s *Scan) advance() (request Request, more bool) {
	cy, now := s.cycle, s.c.e.now
	switch {
	case cy.stage != reading, cy.onlyClears:
	case cy.isGivenUp && cy.request.Until != 0:
		return Request{Kind: Read}, true // or a scan that never finishes would never tell the mode
	case now > cy.deadline, cy.isGivenUp:
		s.dropResults()
		return Request{}, false
	default:
		if request, more = s.evaluate(); more {
			return request, true
		}
		if cy.stage = saving; s.decide() {
			return Request{Kind: Save, Until: now + longestSave}, true
		}
	}
	// A mode that was seen before a wait is no ground for a write after it.
	if waited := cy.request.Kind == Sleep || cy.request.Kind == Save; waited && s.writes && now > cy.checkedAt+modeLasts {
		return Request{Kind: Read}, true
	}
	for cy.stage = max(cy.stage, saving); s.mayWrite() && cy.stage != beating || s.mayClear() && cy.stage == saving; {
		cy.stage++
		if orders, deadline := s.ordersOfStage(); len(orders) > 0 {
			return Request{Kind: Write, Orders: orders, Until: deadline}, true
		}
	}
	if cy.onlyClears {
		s.end()
	} else {
		s.commit()
		s.show()
		s.conclude()
	}
	return Request{}, false
}

const (
	modeLasts = 20 * time.Millisecond
	// longestSave is how long a write waits for the data folder. A disk that hangs stops no calculation.
	longestSave = 500 * time.Millisecond
)

func (s *Scan) mayWrite() bool { return s.mayClear() && !s.c.Gate.isHold() }

// mayClear reports whether a cycle may at least lower valid tags.
func (s *Scan) mayClear() bool {
	c := s.c
	isOpen := c.Gate.letsClear() || s.cycle != nil && s.cycle.onlyClears && c.twinOf != nil && c.Mode == logix.ModeRun
	return isOpen && c.right != standby && !c.e.Options.Shadow
}

func (s *Scan) isWriting() bool { return s.cycle != nil && s.cycle.stage != reading }

// abandon ends a cycle that is void.
func (s *Scan) abandon() {
	s.commitUnfinished()
	s.pace.breakOff()
	s.end()
}

// commitUnfinished commits a cycle that has begun to write, since a write that was not answered may have counted.
func (s *Scan) commitUnfinished() {
	if cy := s.cycle; s.isWriting() && !cy.onlyClears && cy.tenure == s.c.tenure && !s.c.closed {
		s.commit()
	}
}

func (s *Scan) end() {
	if e := s.c.e; len(e.idleCycles) < mostIdleCycles {
		s.cycle.samples = scan.Samples{} // or it would keep a replaced plan's tags alive
		e.idleCycles = append(e.idleCycles, s.cycle)
	}
	s.cycle = nil
	for _, part := range s.pace.parts {
		if part != s {
			part.wake()
		}
	}
	s.wakeReaders(false)
	s.c.trySwap()
}
