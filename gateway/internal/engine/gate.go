package engine

import (
	"fmt"
	"strings"
	"time"

	"cptgw/gateway/internal/scan"
	"cptgw/gateway/terms"
	"cptgw/logix"
	"cptgw/mapping"
)

// Gate says whether a controller may be written at all. The zero Gate is open.
type Gate struct {
	State terms.State
	Err   error
}

// Open reports whether the controller is in Run, has the right project, and is this entry's alone.
func (g Gate) Open() bool { return g.Err == nil }

// spoilsSamples reports whether other controllers must not compute from this one's tags.
func (g Gate) spoilsSamples() bool {
	return !g.letsClear() && g.State != terms.StateWaiting && g.State != terms.StateContested
}

// sample returns the outcome that a shut gate gives a rung. During a hold it is waiting and not bad.
// Otherwise a reader that ran before its source when the hold ended would write on_bad.
func (g Gate) sample() *scan.Sample {
	s := scan.Unusable(g.State, g.Err)
	if g.isHold() {
		s.Quality = scan.Waiting
	}
	return &s
}

// Equal reports whether two gates have the same reason.
func (g Gate) Equal(other Gate) bool {
	return g.State == other.State && g.Open() == other.Open() && (g.Open() || g.Err.Error() == other.Err.Error())
}

// GateFor judges a controller's mode, and its project by the configuration alone.
func GateFor(c *mapping.Controller, identity logix.Identity, mode logix.Mode) Gate {
	switch wrong := c.NamesProject() && !strings.EqualFold(c.Project, identity.Project); {
	case wrong && identity.Project == "":
		return Gate{terms.StateWrongProject, fmt.Errorf("%s does not tell the name of its project, so nothing is written; set project: '*' to write regardless", c.Name)}
	case wrong:
		return Gate{terms.StateWrongProject, fmt.Errorf("%s has project %q, not %q, so nothing is written; check the address, or correct project", c.Name, identity.Project, c.Project)}
	case mode == logix.ModeRun, mode == logix.ModeUnknown && c.Family != 0:
		return Gate{}
	case mode == logix.ModeUnknown:
		return Gate{terms.StateNotInRun, fmt.Errorf("%s does not report its mode; set family to write to it regardless", c.Name)}
	}
	return Gate{terms.StateNotInRun, fmt.Errorf("%s is not in Run (mode: %s); nothing is written until it is", c.Name, mode)}
}

// GateIn returns the gate for the project last loaded and for a mode, leaving the heartbeat aside.
func (c *Controller) GateIn(mode logix.Mode) Gate {
	if gate := c.projectGate(); !gate.Open() {
		return gate
	}
	if c.twinOf != nil {
		return Gate{terms.StateConfigError, SameCPU(c.Config, c.twinOf.Config, c.identity)}
	}
	return GateFor(c.Config, c.identity, mode)
}

// SameCPU is the reason for refusing the later of two entries for one CPU.
func SameCPU(later, earlier *mapping.Controller, identity logix.Identity) error {
	return fmt.Errorf("%s is the same CPU as %s (serial number %08X), so nothing is written through it; give its mappings controller: %[2]s, and remove %[1]s",
		later.Name, earlier.Name, identity.Serial)
}

// IsSameCPU reports whether two identities that were read at the same time are of one CPU.
func IsSameCPU(a, b logix.Identity) bool {
	return a.Serial != 0 && a.Serial == b.Serial && a.Model == b.Model && a.Project == b.Project
}

func (c *Controller) projectGate() Gate {
	name, pinned, found := c.Config.Name, c.memory.Project, c.identity.Project
	switch {
	case c.Config.Project != "" || pinned == "" || strings.EqualFold(pinned, found):
		return GateFor(c.Config, c.identity, logix.ModeRun)
	case found == "":
		return Gate{terms.StateWrongProject, fmt.Errorf("%s had project %q and now tells no name, so nothing is written; check the address, or add the line project: '*' to the controller", name, pinned)}
	}
	return Gate{terms.StateWrongProject, fmt.Errorf(
		"%s has project %q, and had %q when the gateway first saw it, so nothing is written; if the new one is right, add the line project: '%[2]s' to the controller and reload", name, found, pinned)}
}

// Identify takes in what a new session has loaded. Without project in the configuration, the first one seen is pinned.
func (c *Controller) Identify(identity logix.Identity) {
	c.identity, c.identified = identity, true
	if m := c.memory; c.projectGate().Open() && m.Project != identity.Project {
		if m.Project != "" && !strings.EqualFold(m.Project, identity.Project) {
			m.forgetValids(func(*validTag) bool { return true }) // they were another project's
		}
		m.Project, m.isDirty = identity.Project, true
	}
	c.e.findTwins()
}

// Identified reports whether the current session has loaded its project.
func (c *Controller) Identified() bool { return c.identified }

// findTwins refuses each entry that leads to the same CPU as an earlier entry. It stays refused until one of the two shows another
// CPU, so the later entry does not take over when the earlier one's route fails.
func (e *Engine) findTwins() {
	firstOf := map[uint32]*Controller{}
	for _, listed := range e.listed {
		c := e.byName[strings.ToLower(listed.Name)]
		if c == nil {
			continue
		}
		twin, first := c.twinOf, firstOf[c.identity.Serial]
		if twin != nil && (twin != first || twin.closed || !IsSameCPU(c.identity, twin.identity)) {
			twin = nil
		}
		if first == nil {
			firstOf[c.identity.Serial] = c
		} else if c.identified && first.identified && IsSameCPU(c.identity, first.identity) {
			twin = first
		}
		if twin != c.twinOf {
			c.setTwin(twin)
		}
	}
}

func (c *Controller) setTwin(twin *Controller) {
	for _, s := range c.Scans {
		s.mustClear = s.mustClear || twin != nil && s.trustedUntil != 0 // it must clear the valid tags that it has raised
	}
	if c.twinOf = twin; twin == nil {
		c.tell(Notice{Kind: WantsBinding}) // a pair claims a controller only after a binding
	}
	c.updateGate(nil)
}

// SetMode takes in the controller's mode. Each read does so too.
func (c *Controller) SetMode(mode logix.Mode) { c.noteMode(mode, nil) }

func (c *Controller) noteMode(mode logix.Mode, by *Scan) {
	if !c.live {
		return
	}
	if isFirst := !c.modeSeen; isFirst || mode != c.Mode {
		c.modeSeen, c.Mode = true, mode
		c.tell(Notice{Kind: GateChanged})
		c.stopped.mayEnd = true
		if c.updateGate(by); isFirst && c.right == standby {
			c.showIdle()
		}
	} else if c.e.HandsOver() && c.Gate.Open() { // the time for handing over may be up
		c.updateGate(by)
	}
	c.accountForStoppage()
}

// updateGate works the gate out again after a change of mode, twin, hold or heartbeat. By is the scan whose read showed the change,
// or nil.
func (c *Controller) updateGate(by *Scan) {
	if !c.Connected() {
		return
	}
	gate := c.GateIn(c.Mode)
	if gate.Open() {
		gate = c.beat.gate
	}
	if gate.Open() {
		gate = c.holdGate()
	}
	if gate.Equal(c.Gate) {
		return
	}
	if c.Gate.spoilsSamples() && gate.letsClear() {
		c.beat.checked = false // another gateway may have begun meanwhile
	}
	c.Gate = gate
	c.tell(Notice{Kind: GateChanged})
	c.interrupt() // cycles under way saw the other gate, and slow scans must not wait for a tick
	if gate.spoilsSamples() {
		c.forgetResults()
		for _, s := range c.Scans {
			s.withdraw(gate.Err)
		}
	}
	if c.right == standby {
		c.showIdle()
	}
	// A read that finds the gate shut can go on. One that finds it open may have begun before it opened.
	if by != nil && !gate.letsClear() {
		by.cycle.epoch, by.catchUp = c.epoch, false
	}
}

// stoppage is time in which the controller is seen out of Run. Ladder would not
// have counted it, so it is no gap.
type stoppage struct {
	since     Time // since when the controller has been seen out of Run with no break; 0 in Run
	from, to  Time // the latest stoppage, which may have ended
	accounted Time // when the loops were last told of it
	mayEnd    bool // the mode has changed, so some loops may still be marked as stopped
}

// longestUnwatched is more than the time between two looks at the mode, unless something holds the gateway up.
const longestUnwatched = 1500 * time.Millisecond

func (c *Controller) accountForStoppage() {
	const every = 250 * time.Millisecond
	now, stop := c.e.now, &c.stopped
	if now > stop.to+longestUnwatched {
		stop.since = 0
	}
	switch {
	case !c.Gate.Open() && c.Gate.State == terms.StateNotInRun:
		if stop.since == 0 {
			stop.since, stop.from = now, now
		}
		if stop.to = now; now >= stop.accounted+every || stop.since == now {
			stop.accounted = now
			c.memory.eachLoop(func(l *scan.Loop) { l.StoodStill(stop.since, now) })
		}
	case stop.mayEnd && c.GateIn(c.Mode).Open():
		since := stop.since
		if stop.since, stop.mayEnd = 0, false; since == 0 {
			since = now
		} else {
			stop.to = now
		}
		c.memory.eachLoop(func(l *scan.Loop) {
			if l.Stopped {
				l.StoodStill(since, now)
				l.Stopped = false
			}
		})
	}
}
