package engine

import (
	"time"

	"cptgw/gateway/terms"
)

// A hold stops all results for a reason that lies in the gateway, such as an audit log that is behind.
// It is a gate, so the time is a gap like any other, and the heartbeat stands still. Unlike the other
// gates it lets valid tags be cleared, since the controller may still be written.

// handOverTime is how long the owner of a pair goes on while it hands over. If it cleared
// its valid tags first, its standby would take every sum for incomplete.
const handOverTime = 3 * time.Second

type hold struct {
	reason error // nil if there is none
	since  Time
}

// Hold stops the results of all controllers, or lets them go on if reason is nil.
func (e *Engine) Hold(reason error) {
	e.hold = hold{reason, e.now}
	for _, c := range e.controllers {
		c.updateGate(nil)
	}
}

// HandsOver reports whether the gateway should leave its controllers to their standbys, because its results are held. A run with
// Once does not wait for that.
func (e *Engine) HandsOver() bool { return e.hold.reason != nil && !e.Options.Once }

func (c *Controller) holdGate() Gate {
	e := c.e
	if e.hold.reason == nil || c.Config.Owner != nil && e.HandsOver() && e.now < e.hold.since+handOverTime {
		return Gate{}
	}
	return Gate{terms.StateWriteFailed, e.hold.reason}
}

func (g Gate) isHold() bool { return g.State == terms.StateWriteFailed }

// letsClear reports whether valid tags may be cleared.
func (g Gate) letsClear() bool { return g.Open() || g.isHold() }
