package cluster

import (
	"slices"
	"strings"
	"time"

	"cptgw/gateway"
)

const (
	// settleTime is how long a list of members must stand before it counts, so
	// that gateways which start together share from the start.
	settleTime = 2 * time.Second
	// blindTime is how long a gateway that starts waits for etcd. Then it
	// stands by for every controller, as one of a pair does.
	blindTime = 4 * time.Second
	// drainNotice is how much longer a drain waits, for the others to hear of it and say which
	// of them is first. A controller might else go by way of its new standby.
	drainNotice = 2 * time.Second
	// lingerTime is how long a relieved standby stays, while its relief binds.
	lingerTime = 5 * time.Second

	// movesAtOnce is how many groups move to or from one gateway at a time. In a
	// large cluster it is one from each of the others.
	movesAtOnce = 4
	offerTime   = 5 * time.Second // after which another group gets the turn
	takeUpTime  = time.Second     // from a release until the successor writes
)

// view is what a gateway knows of the cluster.
type view struct {
	members  []member // sorted by name; nil until etcd has answered
	live     bool     // etcd answers now
	draining bool     // this gateway is, whether or not etcd has heard of it
}

// planner decides one gateway's role for each controller. It is pure: time,
// the members and who holds what all come in through step.
type planner struct {
	node   string
	shares []*share

	started time.Time
	latest  view      // as last seen
	since   time.Time // when its members or draining last changed
	adopted *view     // what the wanted roles follow from; nil at first
}

// share is this gateway's part in one group.
type share struct {
	group
	wanted      gateway.Role // once all has moved
	lingerUntil time.Time
	moveEnds    time.Time // after now while the group is on the move
}

// configure keeps what it knows of groups that are still there.
func (p *planner) configure(groups []group) {
	known := make(map[string]*share, len(p.shares))
	for _, s := range p.shares {
		known[s.key] = s
	}
	p.shares = make([]*share, len(groups))
	for i, g := range groups {
		s := known[g.key]
		if s == nil {
			s = &share{wanted: p.wantedRole(g.key)}
		}
		s.group, p.shares[i] = g, s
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
	if now.Sub(p.since) < settleTime || v.members == nil && now.Sub(p.started) < blindTime {
		return false
	}
	if p.adopted == nil || !v.sameAs(*p.adopted) {
		p.adopted = &v
		for _, s := range p.shares {
			if s.wanted != gateway.RoleNone {
				s.lingerUntil = now.Add(lingerTime)
			}
			s.wanted = p.wantedRole(s.key)
		}
	}
	return true
}

// step returns the role for each controller, by name.
func (p *planner) step(now time.Time, v view, ownership map[string]gateway.Ownership) map[string]gateway.Role {
	if settled := p.observe(now, v); settled && p.mayMove(now, v) {
		p.beginMoves(now, ownership)
	}
	roles := make(map[string]gateway.Role, len(p.shares))
	for _, s := range p.shares {
		held, _ := s.holding(ownership)
		moving := now.Before(s.moveEnds)
		if takenUp := now.Add(takeUpTime); moving && !held && s.moveEnds.After(takenUp) {
			s.moveEnds = takenUp
		}
		role := s.wanted
		switch {
		case role == gateway.RoleFirst || role == gateway.RolePair:
		case moving && p.adopted.draining:
			role, s.lingerUntil = gateway.RoleNone, time.Time{} // whichever standby is ready may have it
		case moving:
			role = gateway.RoleSecond // which hands over once its successor is ready
		case held:
			role = gateway.RolePair // keeps it until its turn
		case now.Before(s.lingerUntil):
			role = gateway.RoleSecond
		}
		for _, name := range s.controllers {
			roles[name] = role
		}
	}
	return roles
}

// mayMove rebalances nothing without etcd, but a drain needs only the standbys.
func (p *planner) mayMove(now time.Time, v view) bool {
	if v.draining {
		return !v.live || now.Sub(p.since) >= settleTime+drainNotice
	}
	return v.live
}

// beginMoves offers a few of the groups that belong elsewhere and have a standby ready.
func (p *planner) beginMoves(now time.Time, ownership map[string]gateway.Ownership) {
	turns := movesAtOnce
	if !p.adopted.draining { // the others are moving theirs to the same newcomer
		turns = max(1, movesAtOnce/max(1, len(p.adopted.members)-1))
	}
	var waiting []*share
	for _, s := range p.shares {
		held, relieved := s.holding(ownership)
		if now.Before(s.moveEnds) {
			turns--
		} else if held && relieved && (s.wanted == gateway.RoleSecond || s.wanted == gateway.RoleNone) {
			waiting = append(waiting, s)
		}
	}
	// One that nobody took goes to the back.
	slices.SortStableFunc(waiting, func(a, b *share) int { return a.moveEnds.Compare(b.moveEnds) })
	for _, s := range waiting[:max(0, min(turns, len(waiting)))] {
		s.moveEnds = now.Add(offerTime)
	}
}

// holding reports whether this gateway holds any of a group, and whether all
// that it holds has a standby ready.
func (g group) holding(ownership map[string]gateway.Ownership) (held, relieved bool) {
	relieved = true
	for _, name := range g.controllers {
		if o := ownership[name]; o.Owned {
			held, relieved = true, relieved && o.StandbyReady
		}
	}
	return held, relieved
}

// split returns the groups of which this gateway holds a part, and another gateway another.
func (p *planner) split(ownership map[string]gateway.Ownership) (groups []string) {
	for _, s := range p.shares {
		held, _ := s.holding(ownership)
		if held && slices.ContainsFunc(s.controllers, func(name string) bool { return !ownership[name].Owned && ownership[name].Owner != "" }) {
			groups = append(groups, strings.Join(s.controllers, " + "))
		}
	}
	return groups
}
