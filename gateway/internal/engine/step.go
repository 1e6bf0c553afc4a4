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
	Stats     *Stats    // shared by all parts of the scan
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

	inherited        *Succession // a takeover whose sums have not been judged yet; see [Scan.judgeInherited]
	editedAt         Time        // as scan.Clock.EditedAt
	late, isToldLate bool
	trustedUntil     Time        // until when the heartbeat may vouch for it
	stuck            *stuckValid // nil unless a valid tag cannot be cleared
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
	slotByKey map[string]plan.Slot // nil without computed subscripts
	elements  map[string]plan.Slot // as scan.Samples.Elements
	valids    []*validTag          // for each of the plan's; nil for one that the gateway has not raised
	vanished  *validTag            // a valid tag that may be true, and has gone from the project
	refusals  map[plan.Slot]refusal
	contested []plan.Slot // the contested Dests of loops and totals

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

	Begins     bool // the Read is the first of its cycle
	ReadsBack  bool // it includes the tags that the scan writes
	OnlyChecks bool // it has only those tags
	Count      int  // the Read is of the slots below Count, unless Slots is set
	Slots      []plan.Slot

	Orders []Order // of a Write, by ascending slot; the caller sets each Err and Before
}

// Answer is how a Read or a Write ended. After a Sleep or a Save it is zero.
type Answer struct {
	Readings []logix.Reading
	Mode     logix.Mode
	Requests int   // how many packets the Read needs for its tags
	Err      error // ends the session, unless it is a [logix.UnfinishedRead]
}

// stage is how far a cycle has come.
type stage uint8

const (
	reading     stage = iota // reads and evaluates, which may call for further reads
	saving                   // saves a tick that must not be run again after a crash
	lowering                 // clears the valid tags that must be false
	latching                 // writes each Last before its sum, so that a crash in between counts less and not more, and each closing value before its total
	writingAged              // writes the results that use an old import, apart from the rest since their deadline is earlier
	writing                  // writes the other Dests, with the heartbeat
	raising                  // sets or clears the valid tags, as the writes turned out
	beating                  // moves the heartbeat, if that had to wait for this cycle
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

	onlyChecks  bool // it reads only the tags that the scan writes, unless one of them has been changed
	onlyClears  bool // it only clears the valid tags
	follows     bool // it began as a standby's, and so writes nothing
	isRoutine   bool // it is the regular read-back of each second, with no interruption before it
	savesFirst  bool // the memory must be saved before its writes are sent
	hasDoubtful bool // some result that it writes is not good
	isGivenUp   bool // a read could not be finished in time
	leavesValid bool // see [Scan.mayLeaveAlone]
	beaten      bool // it has ordered a write of the heartbeat

	awaits    *Scan   // the scan of another controller for whose imports it waits
	confirmed []int32 // the rungs whose operands it has read again
	rereads   int

	samples         scan.Samples
	result          scan.Result
	imported        []scan.Imported
	partners        []scan.Verdict
	wanted          []bool      // by slot, for the first read
	first, needed   []plan.Slot // of that read, and of the next
	orders, results []Order
	sorted          []Order  // scratch space for sortOrders
	places          []uint64 // the same
	stored          []bool   // by result.Dests: the tag has the value, or one within the deadband
	resets          []reset  // someone else's values in the Dests of loops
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

// mostIdleCycles limits the cycles that are kept for reuse, so that one moment in which all scans ran at once does not cost memory
// for ever.
const mostIdleCycles = 16

// newCycle reuses the buffers of a cycle that has ended. All scans share those, since few run at the same time.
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
		cy.work = max(cy.work, cy.deadline-cy.clock.Began+1) // the client may have given up early, as max_requests_per_second would not let it finish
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
		return Request{Kind: Read}, true // reads only the mode, which a scan that never finishes would otherwise never learn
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
	// The mode may have changed during a wait, so it is read again before any write.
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
	// modeLasts is for how long after a read the controller is assumed to be still in the same mode.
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
