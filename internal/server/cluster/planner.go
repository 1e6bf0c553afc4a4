package cluster

import (
	"slices"
	"strings"
	"time"

	"cptgw/gateway"
)

const (
	// settleTime is how long a list of members must stay the same before it counts, so
	// that gateways which start together share the controllers from the start.
	settleTime = 2 * time.Second
	// etcdWaitAtStart is how long a gateway that starts waits for etcd. Then it
	// stands by for every controller, as one of a pair does.
	etcdWaitAtStart = 4 * time.Second
	// drainDelay is how much longer than settleTime a drain waits, so that the others hear of it and
	// take their new roles. Otherwise a controller might go to its new standby first, and then move again.
	drainDelay = 2 * time.Second
	// lingerTime is how long a gateway goes on standing by for a group that is no longer
	// its own, so that the new standby has time to connect and bind.
	lingerTime = 5 * time.Second

	// movesAtOnce is how many groups move to or from one gateway at a time. In a
	// large cluster it is one from each of the others.
	movesAtOnce        = 4
	offerTime          = 5 * time.Second // how long a group is offered to its successor before another group gets the turn
	successorStartTime = time.Second     // from a release until the successor writes
)

// view is what a gateway knows of the cluster.
type view struct {
	members  []member // sorted by name; nil until etcd has answered
	live     bool     // etcd answers now
	draining bool     // this gateway is draining, whether or not etcd has heard of that
}

// planner decides one gateway's role for each controller. It is pure: time,
// the members and who holds what all come in through step.
type planner struct {
	node   string
	groups []*groupPlan

	started time.Time
	latest  view      // as last seen
	since   time.Time // when its members or draining last changed
	adopted *view     // the settled view from which the wanted roles follow; nil at first
}

// groupPlan is this gateway's part in one group.
type groupPlan struct {
	group
	wanted      gateway.Role // the role that the gateway will have when all moves are done
	lingerUntil time.Time    // see lingerTime
	moveEnds    time.Time    // is in the future while the group is being handed over
}

// configure takes the groups of a new configuration, and keeps the plan of each group that is still there.
func (p *planner) configure(groups []group) {
	known := make(map[string]*groupPlan, len(p.groups))
	for _, plan := range p.groups {
		known[plan.key] = plan
	}
	p.groups = make([]*groupPlan, len(groups))
	for i, g := range groups {
		plan := known[g.key]
		if plan == nil {
			plan = &groupPlan{wanted: p.wantedRole(g.key)}
		}
		plan.group, p.groups[i] = g, plan
	}
}

func (p *planner) wantedRole(groupKey string) gateway.Role {
	switch v := p.adopted; {
	case v == nil || v.draining:
		return gateway.RoleNone
	case v.members == nil:
		return gateway.RolePair
	}
	switch rank(p.adopted.members, p.node, groupKey) {
	case 0:
		return gateway.RoleFirst
	case 1:
		return gateway.RoleSecond
	}
	return gateway.RoleNone
}

func (v view) sameAs(other view) bool {
	return v.draining == other.draining && slices.EqualFunc(v.members, other.members, func(a, b member) bool {
		return a.Node == b.Node && a.Draining == b.Draining
	})
}

// observe adopts a view once it has settled, and reports whether it has.
func (p *planner) observe(now time.Time, v view) (settled bool) {
	if p.started.IsZero() {
		p.started, p.since = now, now
	}
	if !v.sameAs(p.latest) {
		p.since = now
	}
	p.latest = v
	if now.Sub(p.since) < settleTime || v.members == nil && now.Sub(p.started) < etcdWaitAtStart {
		return false
	}
	if p.adopted == nil || !v.sameAs(*p.adopted) {
		p.adopted = &v
		for _, plan := range p.groups {
			if plan.wanted != gateway.RoleNone {
				plan.lingerUntil = now.Add(lingerTime)
			}
			plan.wanted = p.wantedRole(plan.key)
		}
	}
	return true
}

// step returns the role for each controller, by name.
func (p *planner) step(now time.Time, v view, ownership map[string]gateway.Ownership) map[string]gateway.Role {
	if settled := p.observe(now, v); settled && p.mayMove(now, v) {
		p.beginMoves(now, ownership)
	}
	roles := make(map[string]gateway.Role, len(p.groups))
	for _, plan := range p.groups {
		held, _ := plan.holding(ownership)
		moving := now.Before(plan.moveEnds)
		// A group that has been released keeps its turn only until its successor writes.
		if started := now.Add(successorStartTime); moving && !held && plan.moveEnds.After(started) {
			plan.moveEnds = started
		}
		role := plan.wanted
		switch {
		case role == gateway.RoleFirst || role == gateway.RolePair:
		case moving && p.adopted.draining:
			role, plan.lingerUntil = gateway.RoleNone, time.Time{} // whichever standby is ready may have it
		case moving:
			role = gateway.RoleSecond // which hands over once its successor is ready
		case held:
			role = gateway.RolePair // the gateway keeps the group until its turn to move comes
		case now.Before(plan.lingerUntil):
			role = gateway.RoleSecond
		}
		for _, name := range plan.controllers {
			roles[name] = role
		}
	}
	return roles
}

// mayMove reports whether groups may be handed over now. Nothing is rebalanced without etcd, but a drain needs only the standbys.
func (p *planner) mayMove(now time.Time, v view) bool {
	if v.draining {
		return !v.live || now.Sub(p.since) >= settleTime+drainDelay
	}
	return v.live
}

// beginMoves offers a few of the groups that belong elsewhere and have a standby ready.
func (p *planner) beginMoves(now time.Time, ownership map[string]gateway.Ownership) {
	turns := movesAtOnce
	if !p.adopted.draining { // the others are moving theirs to the same newcomer
		turns = max(1, movesAtOnce/max(1, len(p.adopted.members)-1))
	}
	var waiting []*groupPlan
	for _, plan := range p.groups {
		held, hasStandby := plan.holding(ownership)
		if now.Before(plan.moveEnds) {
			turns--
		} else if held && hasStandby && (plan.wanted == gateway.RoleSecond || plan.wanted == gateway.RoleNone) {
			waiting = append(waiting, plan)
		}
	}
	// A group that was offered and not taken goes to the back of the queue.
	slices.SortStableFunc(waiting, func(a, b *groupPlan) int { return a.moveEnds.Compare(b.moveEnds) })
	for _, plan := range waiting[:max(0, min(turns, len(waiting)))] {
		plan.moveEnds = now.Add(offerTime)
	}
}

// holding reports whether this gateway holds any of a group, and whether all
// that it holds has a standby ready.
func (g group) holding(ownership map[string]gateway.Ownership) (held, hasStandby bool) {
	hasStandby = true
	for _, name := range g.controllers {
		if o := ownership[name]; o.Owned {
			held, hasStandby = true, hasStandby && o.StandbyReady
		}
	}
	return held, hasStandby
}

// splitGroups names each group whose controllers are owned partly by this gateway and partly by another.
func (p *planner) splitGroups(ownership map[string]gateway.Ownership) (groups []string) {
	for _, plan := range p.groups {
		held, _ := plan.holding(ownership)
		if held && slices.ContainsFunc(plan.controllers, func(name string) bool { return !ownership[name].Owned && ownership[name].Owner != "" }) {
			groups = append(groups, strings.Join(plan.controllers, " + "))
		}
	}
	return groups
}
