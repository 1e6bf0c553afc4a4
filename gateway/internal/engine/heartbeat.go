package engine

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	"cptgw/gateway/internal/plan"
	"cptgw/gateway/terms"
	"cptgw/logix"
)

const (
	// WatchdogTime is the preset of the ladder watchdog that the manual gives.
	WatchdogTime = 3 * time.Second
	// stillTime is how long a heartbeat that someone else has moved must stand still.
	stillTime = 1500 * time.Millisecond
	watchPace = 250 * time.Millisecond
	// savedBeatSlack is by how many counts the saved heartbeat may lag after a crash.
	savedBeatSlack = 2
	// foreignBeats is by how many counts the heartbeat must be ahead to show a run that this gateway does not remember.
	foreignBeats = 10
)

// heartbeat is what a controller knows of its heartbeat tag.
type heartbeat struct {
	left  int32 // as this gateway last wrote or accepted it; 0 for never
	slack int32 // by how many counts the tag may be ahead of left through this gateway's own writes
	owed  bool  // a move is due
	// movingSince is when ladder's watchdog will have seen it come alive.
	movingSince Time

	checked      bool // it has been read since the connection was made
	gate         Gate // shut while it may be another gateway's
	seen         int32
	seenAt       Time // when it was first found to be that
	watchedSince Time // in this session; a download may have hidden a move before that
	changes      int  // seen since the gate shut
}

func (b *heartbeat) stillAt() Time { return max(b.seenAt, b.watchedSince) + stillTime }

// watchHeartbeat looks for a second gateway, in each read-back of the scan that carries the heartbeat.
func (s *Scan) watchHeartbeat() {
	c, beat := s.c, &s.c.beat
	if !beat.checked {
		beat.checked = true
		for _, other := range c.Scans {
			other.wake()
		}
	}
	if s.plan.Heartbeat == plan.NoSlot || s.tags[s.plan.Heartbeat].Err != nil {
		beat.owed, beat.gate = false, Gate{}
		c.updateGate(s)
		return
	}
	found := int32(s.tags[s.plan.Heartbeat].Value.Int64())
	// No gateway writes 0 or less, so that is a download, or ladder.
	isOurs := found <= 0 || beat.left != 0 && found >= beat.left && found-beat.left <= beat.slack
	switch {
	case !beat.gate.Open():
		s.awaitStillness(found)
	case isOurs:
	case c.e.Options.Shadow || c.Config.Owner != nil: // the lease decides who writes
		if beat.left != 0 {
			s.noteRival(beat.left, found)
		}
	default:
		beat.seen, beat.seenAt, beat.watchedSince, beat.changes = found, c.e.now, c.e.now, 0
		beat.gate = Gate{terms.StateWaiting, fmt.Errorf("the gateway watches the heartbeat for %s, to be sure that no other gateway writes to %s", stillTime, c.Config.Name)}
		if s.trustedUntil != 0 {
			s.noteRival(beat.left, found)
		}
	}
	if beat.gate.Open() {
		beat.left, beat.slack = found, 0
	}
	c.updateGate(s)
}

// awaitStillness opens the gate once a heartbeat that someone else has moved has stood still for stillTime.
func (s *Scan) awaitStillness(found int32) {
	c, beat, now := s.c, &s.c.beat, s.c.e.now
	switch beat.watchedSince = cmp.Or(beat.watchedSince, now); {
	case found != beat.seen && found <= 0: // a download, which hides whether another gateway has moved it
		beat.seen, beat.seenAt = found, now
	case found != beat.seen:
		s.noteRival(beat.seen, found)
		beat.seen, beat.seenAt, beat.changes = found, now, beat.changes+1
		beat.gate = Gate{terms.StateContested, fmt.Errorf(
			"another gateway moves the heartbeat of %s, so this one writes nothing until that has stood still for %s; stop one of them, or set owner on both", c.Config.Name, stillTime)}
	case s.cycle.clock.Began >= beat.stillAt():
		beat.gate = Gate{}
		if beat.changes > 0 {
			c.succeed(Succession{Follows: true, Active: beat.seenAt - watchPace, Ended: beat.seenAt + plan.CheckInterval})
		} else if c.showsUnknownRun(found) {
			c.succeedUnknownRun(beat.seenAt)
		}
	}
}

// showsUnknownRun reports whether, at the start, the controller shows a run of a gateway that the data folder does not know of.
// The folder may be an old copy or a new one, or another gateway may have come and gone.
func (c *Controller) showsUnknownRun(heartbeat int32) bool {
	switch m := c.memory; {
	case m.hasWritten || c.e.Options.Once:
		return false
	case m.isRestored:
		return m.Heartbeat != 0 && heartbeat-m.Heartbeat > foreignBeats
	}
	// With no memory this may be a first start, unless a gateway that did not stop in order has left a valid tag true.
	return slices.ContainsFunc(c.Scans, func(s *Scan) bool {
		return slices.ContainsFunc(s.plan.Valids, func(v plan.Valid) bool { return s.tags[v.Slot].Value == isTrue })
	})
}

func (s *Scan) noteRival(left, found int32) {
	c := s.c
	if c.RivalAt = c.e.now; !c.e.Options.Shadow {
		c.Counts.HeartbeatConflicts++
		c.tell(Notice{Kind: RivalSeen, Tag: s.plan.Tags[s.plan.Heartbeat].Path, Left: logix.Dint(left), Found: logix.Dint(found)})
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

// UpToDate reports whether a gateway that took over now could go by the Dests and the valid tags: the heartbeat may move,
// every loop has run its last tick, and each total that is not whole has a valid tag that says so.
func (c *Controller) UpToDate() bool {
	return c.Connected() && c.mayBeat() && !c.isInheriting() && !slices.ContainsFunc(c.Scans, func(s *Scan) bool {
		return len(s.plan.Groups) > 0 && c.e.now > s.committed+s.Task.Period+plan.CheckInterval || s.hasUnmarkedGap()
	})
}

// earnTrust lets the heartbeat vouch for the scan, after a cycle that has brought its valid tags up to date.
func (s *Scan) earnTrust() {
	c, now, could := s.c, s.c.e.now, s.c.mayBeat()
	if s.trustedUntil = now + s.currentFor(); s.writes && (now > s.cycle.deadline || s.lags()) || s.cycle.leavesValid {
		s.trustedUntil = 0
	}
	if c.beat.owed && !could && c.mayBeat() {
		for _, other := range c.Scans {
			if other.Task.Beats && (other != s || !s.cycle.clock.ReadsBack) {
				other.hurry()
			}
		}
	}
}

func (s *Scan) orderBeat() {
	c, cy, at := s.c, s.cycle, s.plan.Heartbeat
	if at == plan.NoSlot || !cy.clock.ReadsBack || cy.beaten || !c.beat.owed || s.isPaused(at) || !c.mayBeat() {
		return
	}
	next := max(c.beat.left, 0)%math.MaxInt32 + 1 // never negative, and never back at the 0 of a fresh download
	cy.beaten = true
	cy.orders = append(cy.orders, Order{Slot: at, Purpose: ForHeartbeat, Old: s.tags[at].Value, New: logix.Dint(next), Err: logix.ErrNotSent})
}

func (c *Controller) settleBeat(order *Order) {
	beat, now := &c.beat, c.e.now
	switch order.Result() {
	case terms.WriteAccepted:
		if !c.isBeating() {
			beat.movingSince = now
		}
		c.BeatAt, beat.owed, beat.left = now, false, int32(order.New.Int64())
		c.memory.Heartbeat, c.memory.isDirty = beat.left, true
	case terms.WriteUnknown:
		beat.slack = 1
	}
}

func (c *Controller) isBeating() bool { return c.BeatAt != 0 && c.e.now < c.BeatAt+WatchdogTime }
