package engine

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"cptgw/logix"
	"cptgw/mapping"
)

// Controller is what the engine knows of one controller. Callers only read its fields.
type Controller struct {
	Config *mapping.Controller
	Job    *Job    // the one in force
	Scans  []*Scan // one for each task of Job
	Counts Counts

	Fault   error // why the last session ended; nil once another has begun
	Mode    logix.Mode
	Gate    Gate
	BeatAt  Time // when the heartbeat last moved
	RivalAt Time // when someone else last moved it

	e      *Engine
	phase  float64
	closed bool
	group  []*Controller // it, and those that it reads or is read by

	// A session is one loaded project on one connection.
	live     bool // a plan of the current session is in force
	modeSeen bool // in this session
	session  uint32
	epoch    uint32 // a cycle from an earlier epoch is void
	identity logix.Identity

	wanted *Job
	swap   *swap // waits for writes in flight

	right     right
	following bool // a standby that reads and computes for other controllers
	tookOver  Time // from a gateway that may have written just before

	// The memory, which outlives plans and connections.
	tags         map[string]*tag
	arrays       map[string]*array  // by arrayKey
	computed     map[string][]int   // by ArrayKey, the subscripts that some mapping computes
	former       []*mapping.Mapping // dropped, with a valid tag that is still to be cleared
	formerRaised map[string]bool    // by validName, those of their tags that were not known to be false

	heartbeat logix.Value // as the gateway left it
	beatOwed  bool
	rival     bool
}

// Counts go up from when the controller was opened.
type Counts struct {
	Writes                                               [WriteResults]uint64
	Overwritten, Overflows, Differed, HeartbeatConflicts uint64
}

// right is a gateway's right to write to a controller.
type right uint8

const (
	writer  right = iota
	leaving       // the cycles under way finish, and no more begin
	standby
)

// Gate says whether a controller may be written at all. The zero Gate is open.
type Gate struct {
	State State
	Err   error
}

// Open reports whether the controller is in Run, with the right project.
func (g Gate) Open() bool { return g.Err == nil }

// stops reports whether the gate holds a mapping. One without a Dest goes on
// outside Run, but no value of another project means anything.
func (g Gate) stops(m *mapping.Mapping) bool {
	return !g.Open() && (m.Dest != nil || g.State != NotInRun)
}

// GateFor judges a controller's project and mode.
func GateFor(c *mapping.Controller, identity logix.Identity, mode logix.Mode) Gate {
	switch wrong := c.Project != "" && !strings.EqualFold(c.Project, identity.Project); {
	case wrong && identity.Project == "":
		return Gate{WrongProject, fmt.Errorf("%s does not tell the name of its project, so nothing is written; remove project to write regardless", c.Name)}
	case wrong:
		return Gate{WrongProject, fmt.Errorf("%s has project %q, not %q, so nothing is written; check the address, or correct project", c.Name, identity.Project, c.Project)}
	case mode == logix.ModeRun, mode == logix.ModeUnknown && c.Family != 0:
		return Gate{}
	case mode == logix.ModeUnknown:
		return Gate{NotInRun, fmt.Errorf("%s does not report its mode; set family to write to it regardless", c.Name)}
	}
	return Gate{NotInRun, fmt.Errorf("%s is not in Run (mode: %s); nothing is written until it is", c.Name, mode)}
}

// Connected reports whether the current session has a plan and has told its mode.
func (c *Controller) Connected() bool { return c.live && c.modeSeen }

// SetMode takes in the controller's mode. Each read does so too.
func (c *Controller) SetMode(mode logix.Mode) { c.noteMode(mode, nil) }

func (c *Controller) noteMode(mode logix.Mode, by *Scan) {
	if !c.live || c.modeSeen && mode == c.Mode {
		return
	}
	first := !c.modeSeen
	c.modeSeen, c.Mode, c.Gate = true, mode, GateFor(c.Config, c.identity, mode)
	c.tell(Notice{Kind: ModeSeen})
	if c.right == standby {
		c.showIdle()
	}
	if first && c.Gate.Open() {
		return
	}
	// Cycles under way saw the other mode, and slow scans must not wait for a tick.
	c.interrupt()
	if !c.Gate.Open() {
		for _, s := range c.Scans {
			s.sampledAt, s.sampleErr = 0, c.Gate.Err
		}
	}
	if by != nil && by.cycle.request.Begins { // but all that this one has read is from the new mode
		by.cycle.epoch, by.catchUp = c.epoch, !by.cycle.readsBack
	}
}

// interrupt voids the cycles under way, and forgets what holds only while the
// gateway watches and writes without a break.
func (c *Controller) interrupt() {
	c.epoch++
	c.heartbeat = logix.Value{}
	for _, t := range c.tags {
		t.left, t.current = logix.Value{}, false
	}
	for _, s := range c.Scans {
		s.trustedUntil, s.stuck = 0, nil
		for _, r := range s.Records {
			r.edge = edgeUnknown
		}
		s.hurry()
	}
}

// restart is an interruption after which no sample or result from before is passed on.
func (c *Controller) restart() {
	c.interrupt()
	for _, s := range c.Scans {
		s.restart()
	}
}

// Lose ends the session, or an attempt at one. Nothing is read or written until
// the next [Controller.Install].
func (c *Controller) Lose(err error) {
	c.session++
	c.live, c.modeSeen, c.Fault, c.Mode, c.Gate, c.swap = false, false, err, logix.ModeUnknown, Gate{}, nil
	c.interrupt()
	c.showIdle()
	if c.wanted != nil && c.wanted != c.Job {
		c.swapIn(c.wanted, nil)
	}
}

// showIdle gives all mappings the reason why their scans do not run.
func (c *Controller) showIdle() {
	state, err := Waiting, c.Fault
	switch {
	case errors.Is(err, logix.ErrProjectChanged):
		err = logix.ErrProjectChanged
	case err != nil:
		state = Offline
	case !c.live || c.right != standby:
	case !c.Gate.Open(): // then no other gateway writes either
		state, err = c.Gate.State, c.Gate.Err
	default:
		state = Standby
	}
	for _, s := range c.Scans {
		for _, r := range s.Records {
			s.show(r, Outcome{State: state, err: err})
		}
		// While only the project is loaded again, the last sample serves until it is too old.
		if state == Offline {
			s.withdraw(fmt.Errorf("%s is offline: %w", c.Config.Name, err))
		}
	}
}

// Take gives the gateway the right to write. If another gateway may have written
// since this one last did, all that this one remembers of the Dests is out of
// date, and a Dest that feeds itself rests for a whole period.
func (c *Controller) Take(succeedsAnother bool) {
	c.setRight(writer)
	if !succeedsAnother {
		return
	}
	c.tookOver = c.e.now
	for _, t := range c.tags {
		t.forget()
	}
	for _, s := range c.Scans {
		if len(c.group) <= 1 {
			s.clock = &clock{} // so that the rest lasts one period, and not up to two
		}
		for _, r := range s.Records {
			r.doneIn = 0
		}
	}
}

// StandBy takes the right to write away at once.
func (c *Controller) StandBy() { c.setRight(standby) }

func (c *Controller) setRight(r right) {
	c.right = r
	c.restart()
	c.showIdle()
	c.updateFollowing()
}

// Finish lets the cycles under way end, and begins no more but those that clear
// the valid tags, if asked. [Controller.Finished] tells when.
func (c *Controller) Finish(clearValid bool) {
	if c.right != writer {
		return
	}
	c.right = leaving
	for _, s := range c.Scans {
		s.mustClear = clearValid
		s.wake()
	}
}

// Finished reports whether the scans have nothing more to write.
func (c *Controller) Finished() bool {
	return !slices.ContainsFunc(c.Scans, func(s *Scan) bool { return s.cycle != nil || s.mustClear && s.canClear() })
}

// Close ends the scans, which must have finished. Their mappings keep their last state.
func (c *Controller) Close() {
	c.session++
	c.closed, c.live, c.modeSeen, c.swap = true, false, false, nil
	c.restart()
	c.updateFollowing()
}

// Progressing reports whether no cycle has run for longer than it could.
func (c *Controller) Progressing() bool {
	return !slices.ContainsFunc(c.Scans, func(s *Scan) bool {
		// A cycle's writes are dropped after maxAge, and then its last request times out.
		return s.cycle != nil && c.e.now > s.cycle.began+s.maxAge()+2*c.Config.Timeout
	})
}

// IsStandby reports whether another gateway has the right to write, or none has.
func (c *Controller) IsStandby() bool { return c.right == standby }

// Following reports whether a controller that this gateway writes to reads this
// one, to which it does not write.
func (c *Controller) Following() bool { return c.following }

// updateFollowing has a standby read and compute only while a writer needs its tags.
func (c *Controller) updateFollowing() {
	needed := map[*Controller]bool{}
	var need func(*Controller)
	need = func(reader *Controller) {
		for _, name := range reader.Job.Remotes {
			if source := c.e.byName[name]; source != nil && !needed[source] {
				needed[source] = true
				need(source)
			}
		}
	}
	for _, member := range c.group {
		if member.right != standby && !member.closed {
			need(member)
		}
	}
	for _, member := range c.group {
		if follows := member.right == standby && needed[member]; follows != member.following {
			member.following = follows
			member.restart()
		}
	}
}
