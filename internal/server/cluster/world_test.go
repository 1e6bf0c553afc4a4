package cluster

import (
	"fmt"
	"maps"
	"slices"
	"testing"
	"time"

	"cptgw/gateway"
)

const (
	tick     = 500 * time.Millisecond
	bindTime = time.Second
	lapse    = 4 * time.Second // from a crash until the lease is free
)

// world runs real planners against a model of the controllers' leases.
type world struct {
	t        *testing.T
	now      time.Time
	groups   []group
	nodes    []*node
	etcdDown bool
	leases   map[string]*lease

	moves, mostAtOnce int
	longestGap        time.Duration
}

type node struct {
	planner
	view
	diedAt    time.Time
	connected map[string]time.Time // since when
	roles     map[string]gateway.Role
	blindTo   string // a controller that it cannot reach
}

type lease struct {
	holder   *node
	released time.Time
	standbys []*node // that are ready
}

func newWorld(t *testing.T, controllers, gateways int) *world {
	w := &world{t: t, now: time.Unix(1e9, 0), leases: map[string]*lease{}}
	for i := range controllers {
		name := fmt.Sprint("plc", i)
		w.groups, w.leases[name] = append(w.groups, group{name, []string{name}}), &lease{}
	}
	for range gateways {
		w.join()
	}
	return w
}

func (w *world) join() *node {
	n := &node{planner: planner{node: fmt.Sprintf("gw%02d", len(w.nodes))}, connected: map[string]time.Time{}}
	n.configure(w.groups)
	w.nodes = append(w.nodes, n)
	return n
}

// run lets time pass, and starts the counts afresh.
func (w *world) run(d time.Duration) {
	w.moves, w.mostAtOnce, w.longestGap = 0, 0, 0
	for end := w.now.Add(d); w.now.Before(end); w.now = w.now.Add(tick) {
		var members []member
		for _, n := range w.nodes {
			if n.diedAt.IsZero() || w.now.Sub(n.diedAt) < memberTTL {
				members = append(members, member{Node: n.node, Draining: n.draining})
			}
		}
		for _, n := range w.nodes {
			if n.live = !w.etcdDown; n.live {
				n.members = members
			}
			w.stepNode(n)
		}
		w.stepLeases()
	}
}

func (w *world) stepNode(n *node) {
	if !n.diedAt.IsZero() {
		clear(n.connected)
		return
	}
	ownership := make(map[string]gateway.Ownership, len(n.connected))
	for name := range n.connected {
		l := w.leases[name]
		ownership[name] = gateway.Ownership{Owned: l.holder == n, StandbyReady: l.holder == n && len(l.standbys) > 0}
	}
	n.roles = n.step(w.now, n.view, ownership)
	maps.DeleteFunc(n.connected, func(name string, _ time.Time) bool { return n.roles[name] == gateway.RoleNone })
	for name, role := range n.roles {
		if role != gateway.RoleNone && name != n.blindTo && n.connected[name].IsZero() {
			n.connected[name] = w.now
		}
	}
}

func (w *world) stepLeases() {
	for _, l := range w.leases {
		l.standbys = l.standbys[:0]
	}
	for _, n := range w.nodes {
		for name, since := range n.connected {
			if l := w.leases[name]; l.holder != n && w.now.Sub(since) >= bindTime {
				l.standbys = append(l.standbys, n)
			}
		}
	}
	releases := 0
	for name, l := range w.leases {
		first := slices.IndexFunc(l.standbys, func(n *node) bool { return n.roles[name] == gateway.RoleFirst })
		switch h := l.holder; {
		case h == nil && len(l.standbys) > 0:
			l.holder = l.standbys[max(first, 0)]
			if !l.released.IsZero() {
				w.moves, w.longestGap = w.moves+1, max(w.longestGap, w.now.Sub(l.released))
			}
		case h == nil:
		case !h.diedAt.IsZero():
			if w.now.Sub(h.diedAt) >= lapse-tick {
				l.holder, l.released = nil, h.diedAt
			}
		case h.roles[name] == gateway.RoleNone, h.roles[name] == gateway.RoleSecond && first >= 0:
			l.holder, l.released = nil, w.now
			releases++
		}
	}
	w.mostAtOnce = max(w.mostAtOnce, releases)
}

func (w *world) held(n *node) (count int) {
	for _, l := range w.leases {
		if l.holder == n {
			count++
		}
	}
	return count
}

// wantSettled checks that each controller has a living holder and so many standbys.
func (w *world) wantSettled(standbys int) {
	w.t.Helper()
	for name, l := range w.leases {
		if l.holder == nil || !l.holder.diedAt.IsZero() || len(l.standbys) != standbys {
			w.t.Fatalf("%s has a holder: %t, and %d standbys, want %d", name, l.holder != nil && l.holder.diedAt.IsZero(), len(l.standbys), standbys)
		}
	}
}

func (w *world) wantMoves(event string, moves, atOnce int, gap time.Duration) {
	w.t.Helper()
	w.t.Logf("%s: %d controllers moved, %d handed over at once, with gaps of up to %s", event, w.moves, w.mostAtOnce, w.longestGap)
	if w.moves != moves || w.mostAtOnce > atOnce || w.longestGap > gap {
		w.t.Errorf("want %d moves, %d at once and %s at most", moves, atOnce, gap)
	}
}
