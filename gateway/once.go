package gateway

import (
	"context"
	"errors"
	"slices"

	"cptgw/gateway/internal/engine"
	"cptgw/gateway/terms"
	"cptgw/logix"
)

// RunOnce is Run until every mapping has had one scan, and returns the status.
// The heartbeat stands still, and the valid tags are left false.
func (g *Gateway) RunOnce(ctx context.Context) (Status, error) {
	running, stop := context.WithCancel(ctx)
	defer stop()
	if err := g.start(running, true); err != nil {
		return Status{}, err
	}
	g.waitUntil(running, func() bool { return !slices.ContainsFunc(g.links, (*link).awaitsFirstScan) })
	// A mapping that reads another's result may need a few more cycles. The limit is for one that waits for itself.
	patience, giveUp := context.WithTimeout(running, steadySession)
	defer giveUp()
	g.waitUntil(patience, func() bool { return !slices.ContainsFunc(g.links, (*link).hasWaitingMappings) })
	stop()
	g.wait()
	return g.Status(), ctx.Err()
}

// awaitsFirstScan reports whether RunOnce should still wait for this controller. It needs the lock.
func (l *link) awaitsFirstScan() bool {
	c := l.controller
	if c == nil || c.IsStandby() {
		return c != nil && l.awaitsLease()
	}
	isUnderWay := c.Fault == nil || errors.Is(c.Fault, logix.ErrProjectChanged)
	return isUnderWay && (c.Gate.State == terms.StateWaiting && !c.Gate.Open() || slices.ContainsFunc(c.Scans, func(s *engine.Scan) bool { return s.Stats.Completed == 0 }))
}

// hasWaitingMappings reports whether a mapping has no result yet, and may get one within this tick. It needs the lock.
func (l *link) hasWaitingMappings() bool {
	mayGetResult := func(r *engine.Record) bool {
		return r.State == terms.StateWaiting && r.Mapping.Closes == nil && !new(r.Outcome()).AwaitsNextTick()
	}
	return l.controller != nil && slices.ContainsFunc(l.controller.Scans, func(s *engine.Scan) bool {
		return l.g.census(s).counts[terms.StateWaiting].Mappings > 0 && slices.ContainsFunc(s.Records, mayGetResult)
	})
}
