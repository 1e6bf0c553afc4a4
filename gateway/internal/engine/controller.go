package engine

import (
	"errors"
	"fmt"
	"slices"

	"cptgw/gateway/internal/plan"
	"cptgw/gateway/internal/scan"
	"cptgw/gateway/terms"
	"cptgw/logix"
	"cptgw/mapping"
)

// Controller is what the engine knows of one controller. Callers only read its fields.
type Controller struct {
	Config *mapping.Controller
	Job    *plan.Job // the one in force
	Scans  []*Scan   // one for each task of its plan, or else of Job
	Counts Counts

	Fault   error // why the last session ended; nil once another has begun
	Mode    logix.Mode
	Gate    Gate
	BeatAt  Time // when the heartbeat last moved
	RivalAt Time // when someone else last moved it

	e      *Engine
	memory *memory
	phase  float64
	closed bool
	linked []*Controller // it, and those that it reads or is read by

	plan     *plan.Plan // nil until Job has been bound
	live     bool       // the plan belongs to the current session
	modeSeen bool       // in this session
	session  uint32
	epoch    uint32 // a cycle from an earlier epoch is void

	identity   logix.Identity // as last loaded
	identified bool           // in this session
	twinOf     *Controller    // an earlier entry for the same CPU
	stopped    stoppage

	wanted *plan.Job
	swap   *swap // waits for writes in flight
	// swaps counts the plans that have been put in force, and swapsWhenAsked those before the latest BindRequest.
	swaps, swapsWhenAsked int

	right          right
	tenure         uint32      // counts the gateways that it has succeeded
	succession     *Succession // a takeover that has not been applied to a plan yet
	following      following
	isReadByWriter bool // a controller to which this gateway writes needs its tags
	hasOwner       bool // some other gateway writes to it

	beat   heartbeat
	layout layout
	rest   rest
}

var noJob = &plan.Job{}

// Counts go up from when the controller was opened.
type Counts struct {
	Writes                                               [terms.NumberOfWriteResults]uint64
	Overwritten, Overflows, Differed, HeartbeatConflicts uint64
}

// right is a gateway's right to write to a controller.
type right uint8

const (
	writer  right = iota
	leaving       // the cycles under way finish, and no more begin
	standby
)

// Connected reports whether the current session has a plan and has told its mode.
func (c *Controller) Connected() bool { return c.live && c.modeSeen }

// interrupt voids the cycles under way, and has every scan catch up.
func (c *Controller) interrupt() {
	c.epoch++
	for _, s := range c.Scans {
		s.trustedUntil, s.resumedAt, s.stuck = 0, 0, nil
		s.pace.breakOff()
		s.hurry()
	}
}

// forgetResults drops all results and edges. It is for when the tags may have changed while no scan was watching, as in a download.
func (c *Controller) forgetResults() {
	for _, d := range c.memory.dests {
		if d.Loop != nil {
			d.Loop.Low = nil
		}
	}
	for _, s := range c.Scans {
		for _, r := range s.Records {
			r.memory.Last, r.memory.Edge, r.memory.Element = scan.Outcome{}, scan.EdgeUnknown, nil
			if d := r.memory.Dest; d != nil {
				d.Forget()
			}
		}
		s.awaitFirstResults()
	}
}

// Lose ends the session, or an attempt at one. Nothing is read or written until
// the next [Controller.Install].
func (c *Controller) Lose(err error) {
	isEdit := errors.Is(err, logix.ErrProjectChanged)
	for _, s := range c.Scans {
		if !isEdit {
			s.editedAt = 0
		} else if c.live && s.editedAt == 0 {
			s.editedAt = c.e.now
		}
	}
	if !isEdit && !errors.Is(err, logix.ErrBusy) { // a download keeps a controller out of Run
		c.stopped.since, c.beat.checked = 0, false
	}
	c.session++
	c.beat.watchedSince = 0
	c.live, c.modeSeen, c.identified, c.Fault, c.Mode, c.swap = false, false, false, err, logix.ModeUnknown, nil
	c.interrupt()
	c.showIdle()
	if c.wanted != nil && c.wanted != c.Job {
		c.swapIn(c.wanted, nil)
	}
}

// showIdle gives all mappings the reason why their scans do not run.
func (c *Controller) showIdle() {
	state, err := terms.StateWaiting, c.Fault
	switch {
	case errors.Is(err, logix.ErrProjectChanged):
		err = logix.ErrProjectChanged
	case err != nil:
		state = terms.StateOffline
	case !c.live || c.right != standby:
	case !c.Gate.Open(): // then it could not take over either
		state, err = c.Gate.State, c.Gate.Err
	default:
		state = terms.StateStandby
	}
	idle := scan.Unusable(state, err)
	for _, s := range c.Scans {
		s.showIdle(&idle)
		// While only the project is loaded again, the last sample serves until it is too old.
		if state == terms.StateOffline {
			s.withdraw(fmt.Errorf("%s is offline: %w", c.Config.Name, err))
		}
	}
}

// Finish lets the cycles under way end, and begins no new ones. A long cycle that is still reading is cut off. With clearValid, each
// scan then runs one more cycle that only clears its valid tags. [Controller.Finished] tells when all that is done.
func (c *Controller) Finish(clearValid bool) {
	if c.right != writer {
		return
	}
	c.right = leaving
	for _, s := range c.Scans {
		if s.mustClear = clearValid; s.cycle != nil && !s.isWriting() && s.pace.work > plan.CheckInterval {
			s.cycle.epoch-- // its writes would keep a standby waiting, or outlast the time for a stop
		}
		s.wake()
	}
}

// Finished reports whether the scans have nothing more to write.
func (c *Controller) Finished() bool {
	return !slices.ContainsFunc(c.Scans, func(s *Scan) bool {
		return s.cycle != nil && (s.isWriting() || !s.IsCutOff()) || s.mustClear && s.canClear()
	})
}

// Close ends the scans. Their mappings keep their last state, and a controller that is opened later may take over this one's memory.
func (c *Controller) Close() {
	if c.closed {
		return
	}
	for _, s := range c.Scans {
		s.commitUnfinished() // while its loops still know their rungs
	}
	c.session++
	c.closed, c.live, c.modeSeen, c.identified, c.swap = true, false, false, false, nil
	c.interrupt()
	c.memory.release(c)
	for _, s := range c.Scans {
		s.sampledAt = 0
	}
	c.updateFollowing()
}

// Progressing reports whether no cycle has run for longer than it could.
func (c *Controller) Progressing() bool {
	return !slices.ContainsFunc(c.Scans, func(s *Scan) bool {
		// A cycle's writes are dropped at its deadline, and then its last request times out.
		return s.cycle != nil && c.e.now > s.cycle.deadline+2*c.Config.Timeout
	})
}

// IsStandby reports whether another gateway has the right to write, or none has.
func (c *Controller) IsStandby() bool { return c.right == standby }
