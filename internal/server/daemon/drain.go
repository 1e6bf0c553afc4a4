package daemon

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"cptgw/gateway"
	"cptgw/internal/base/text"
	"cptgw/internal/server/history"
	"cptgw/mapping"
)

const (
	standbyWait = 3 * time.Second  // for a standby that has only just started
	stallWait   = 15 * time.Second // without progress, before a drain gives up waiting
	answerWait  = 90 * time.Second // for a whole drain; less than the web server allows for an answer
	drainPoll   = 200 * time.Millisecond
)

// Drain hands every controller over, and waits until another gateway writes to it. It refuses to leave a controller without a
// writer. If drain is false, it lets the gateway stand by again.
func (d *Daemon) Drain(drain bool) (answer string, err error) {
	if !slices.ContainsFunc(d.Config().Controllers, func(c *mapping.Controller) bool { return c.Owner != nil }) {
		return "", errors.New("no controller has an owner tag, so no other gateway can take over; docs/redundancy.md shows how to set up a pair")
	}
	if !drain {
		d.setDrained(false)
		return "the gateway is back in service", nil
	}
	answerBy := time.Now().Add(answerWait)
	d.Gateway.SearchStandbys()
	if alone := awaitNone(standbyWait, answerBy, func() []string { return d.controllersWhere(lacksStandby) }); len(alone) > 0 {
		return "", fmt.Errorf("not drained, since no standby is ready for %s; start the other gateway, or stop this one if writing may cease",
			text.Some("controller", alone))
	}
	held := d.controllersWhere(isOwnedInPair)
	d.setDrained(true)
	if left := awaitNone(stallWait, answerBy, func() []string { return d.controllersWhere(isOwnedInPair) }); len(left) > 0 {
		return "", fmt.Errorf("still draining, and still writing to %s; ask again to wait longer", text.Some("controller", left))
	}
	if dropped := d.awaitSuccessors(held, answerBy); len(dropped) > 0 {
		d.setDrained(false)
		return "", fmt.Errorf("not drained, since no standby took over %s; this gateway is back in service, and the other's status page says what is wrong",
			text.Some("controller", dropped))
	}
	answer = "the gateway is drained; it held no controller"
	if len(held) > 0 {
		answer = "the gateway is drained; it handed over " + text.Some("controller", held)
	}
	if kept := d.controllersWhere(func(o gateway.Ownership) bool { return o.Owned && !o.Paired }); len(kept) > 0 {
		answer += "\nwarning: with no owner tag to hand over, it goes on writing to " + text.Some("controller", kept)
	}
	return answer, nil
}

func isOwnedInPair(o gateway.Ownership) bool { return o.Paired && o.Owned }

func lacksStandby(o gateway.Ownership) bool { return isOwnedInPair(o) && !o.StandbyReady }

// awaitSuccessors returns those of the released controllers that no other gateway writes to.
func (d *Daemon) awaitSuccessors(released []string, answerBy time.Time) []string {
	releasedWhere := func(matches func(gateway.Ownership) bool) []string {
		return slices.DeleteFunc(d.controllersWhere(matches), func(name string) bool { return !slices.Contains(released, name) })
	}
	if left := releasedWhere(func(o gateway.Ownership) bool { return !o.Relieved && o.Owner == "" }); len(left) > 0 {
		return left // the standby had just gone, so there is nothing to wait for
	}
	var timeout time.Duration
	for _, c := range d.Config().Controllers {
		timeout = max(timeout, c.Timeout)
	}
	slowestHandOver := max(6*timeout, 12*time.Second)
	return awaitNone(slowestHandOver, answerBy, func() []string {
		// In a cluster the gateway has disconnected, and cannot see its successor.
		return releasedWhere(func(o gateway.Ownership) bool { return !o.OtherWrites && o.Role != gateway.RoleNone })
	})
}

func (d *Daemon) setDrained(drained bool) {
	d.update(func(p *gateway.Process) {
		switch wasDrained := !p.DrainedAt.IsZero(); {
		case drained == wasDrained:
			return
		case drained:
			p.DrainedAt = time.Now()
			d.logger.Info("draining")
			d.history.Note(history.Drained, "")
		default:
			p.DrainedAt = time.Time{}
			d.logger.Info("back in service")
			d.history.Note(history.Undrained, "")
		}
		if d.cluster != nil {
			d.cluster.Drain(drained)
		} else {
			d.Gateway.Drain(drained)
		}
	})
}

// awaitNone polls a list of controllers until it is empty. It gives up once the list has not shrunk for the patience, or at
// answerBy, and returns the controllers that are left.
func awaitNone(patience time.Duration, answerBy time.Time, list func() []string) []string {
	left, progressed := list(), time.Now()
	for fewest := len(left); len(left) > 0 && time.Since(progressed) < patience && time.Now().Before(answerBy); {
		time.Sleep(drainPoll)
		if left = list(); len(left) < fewest {
			fewest, progressed = len(left), time.Now()
		}
	}
	return left
}

func (d *Daemon) controllersWhere(matches func(gateway.Ownership) bool) (names []string) {
	for _, c := range d.Gateway.Summary().Controllers {
		if matches(c.Ownership) {
			names = append(names, c.Controller.Name)
		}
	}
	return names
}
