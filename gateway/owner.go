package gateway

import (
	"context"
	"maps"
	"sync"
	"time"

	"cptgw/gateway/internal/lease"
	"cptgw/gateway/internal/lease/keeper"
	"cptgw/logix"
	"cptgw/mapping"
)

// writeFunc does what Batch.Write does, over the connection that has the right to write.
type writeFunc func(ctx context.Context, batch Batch, writes []logix.Write, notAfter time.Time) error

// owner is a link's state in a pair or a cluster, where gateways take turns at
// writing. The gateway's lock guards it. Package lease explains the words.
type owner struct {
	write   writeFunc      // nil writes on the driver's own connections
	keeper  *keeper.Keeper // nil unless the link is paired; set before the link starts
	keeping *keeping       // nil while the keeper has no connection

	unboundAt time.Time // zero while the mappings are bound
	status    keeper.Status
	relieved  bool  // the latest tenure was handed to a ready standby
	lastEnd   error // why the latest tenure ended; nil once an event has told of it
	// When status.Owned, StandbyReady and ConfigDiffers last changed.
	since, standbySince, configSince time.Time
}

// Drain hands every controller that has an owner tag over to its standby, or
// undoes that. Where no standby is ready, it clears the valid tags as a stop does.
// It does not wait for the controllers.
func (g *Gateway) Drain(drained bool) {
	g.lock()
	defer g.unlock()
	g.drained = drained
	for _, l := range g.links {
		l.instructKeeper()
	}
}

// SearchStandbys has the gateway look now for standbys of a release that knows no marks, which it
// may otherwise take two minutes to find. It does not wait for the controllers.
func (g *Gateway) SearchStandbys() {
	g.lock()
	defer g.unlock()
	for _, l := range g.links {
		if k := l.owner.keeper; k != nil {
			k.Search()
		}
	}
}

// Drained reports whether the gateway is drained.
func (g *Gateway) Drained() bool {
	g.lock()
	defer g.unlock()
	return g.drained
}

// Assign sets the roles, by the name of the controller. One that is left out has
// RolePair. It does not wait for the controllers.
func (g *Gateway) Assign(roles map[string]Role) {
	g.lock()
	defer g.unlock()
	g.roles = maps.Clone(roles)
	for _, l := range g.links {
		l.followRole()
		l.instructKeeper()
	}
}

// role returns the gateway's role for the link's controller. It needs the lock.
func (l *link) role() Role { return l.g.roles[l.config.Name] }

func (l *link) isPaired() bool { return l.config.Owner != nil && !l.g.options.Shadow }

// instructKeeper tells the keeper its role, and whether to hand the controller over. It needs the lock.
func (l *link) instructKeeper() {
	k := l.owner.keeper
	if k == nil {
		return
	}
	k.SetDrained(l.g.drained || l.g.engine.HandsOver())
	switch l.role() {
	case RolePair:
		k.SetRole(lease.Pair)
	case RoleFirst:
		k.SetRole(lease.First)
	default:
		k.SetRole(lease.Second)
	}
}

// configureOwnership gives each paired link a keeper, and each keeper the digest of
// the configuration. It follows New and each reload, with the lock held.
func (g *Gateway) configureOwnership(config *mapping.Config) {
	digest := sync.OnceValue(config.Digest)
	for _, l := range g.links {
		if !l.isPaired() {
			continue
		}
		if l.owner.keeper == nil {
			now := time.Now()
			l.owner = owner{write: writeNothing, since: now, standbySince: now, configSince: now, keeper: keeper.New(keeper.Config{
				Node: g.options.Node, Scan: l.holdLease, Progressing: l.progressing, Behind: l.isBehind, Polled: l.polled, Changed: l.noteLease,
			})}
			l.instructKeeper()
		}
		// The digest takes a pass over all mappings, which scans should not wait for.
		l.report(func() { l.owner.keeper.SetDigest(digest().Controllers[l.config.Name]) })
	}
}

// writeNothing is the writeFunc of a link that has not yet been the owner. Each write keeps its [logix.ErrNotSent].
func writeNothing(context.Context, Batch, []logix.Write, time.Time) error { return nil }

// awaitsLease reports whether RunOnce should wait for the right to write. It needs the lock.
func (l *link) awaitsLease() bool {
	c, status := l.controller, &l.owner.status
	return c.IsStandby() && c.Fault == nil && c.Gate.Open() && !l.g.drained &&
		(status.Owned || status.Owner == "" && status.Problem == "")
}

// ownership returns the link's part of the status. It needs the lock.
func (l *link) ownership() Ownership {
	if !l.isPaired() {
		return Ownership{Owned: !l.g.options.Shadow && l.controller != nil, Role: l.role()}
	}
	o, s := &l.owner, &l.owner.status
	return Ownership{
		Paired: true, Owned: s.Owned, Ready: s.Ready, Role: l.role(), Owner: s.Owner, Since: o.since,
		StandbyReady: s.StandbyReady, StandbySince: o.standbySince, ConfigDiffers: s.ConfigDiffers, ConfigSince: o.configSince,
		Takeovers: uint64(s.Takeovers), Problem: s.Problem, Relieved: o.relieved, OtherWrites: s.OtherWrites,
	}
}
