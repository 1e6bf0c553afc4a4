package cluster

import (
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"cptgw/gateway"
	"cptgw/mapping"
)

// With -v this prints the figures of docs/redundancy.md.
func TestTwoThousandControllersOnTwentyGateways(t *testing.T) {
	w := newWorld(t, 2000, 20)
	w.run(4 * time.Second)
	w.wantSettled(1)
	w.wantMoves("all start", 0, 0, 0)
	var shares []int
	for _, n := range w.nodes {
		shares = append(shares, w.held(n))
	}
	t.Logf("each gateway holds from %d to %d", slices.Min(shares), slices.Max(shares))
	if slices.Min(shares) < 70 || slices.Max(shares) > 130 {
		t.Error("want 100, give or take 30")
	}

	newcomer := w.join()
	w.run(24 * time.Second)
	w.wantSettled(1)
	w.wantMoves("one joins", w.held(newcomer), 20, tick)
	if w.held(newcomer) < 70 {
		t.Errorf("the newcomer holds only %d", w.held(newcomer))
	}

	share := w.held(w.nodes[0])
	w.nodes[0].draining = true
	w.run(48 * time.Second)
	w.wantSettled(1)
	w.wantMoves("one drains", share, movesAtOnce, tick)

	share = w.held(w.nodes[1])
	w.nodes[1].diedAt = w.now
	w.run(10 * time.Second)
	w.wantSettled(1)
	w.wantMoves("one dies", share, 0, lapse)
}

func TestTakeoverAndDrainNeedNoEtcd(t *testing.T) {
	for event, happen := range map[string]func(*world, *node){
		"dies":   func(w *world, n *node) { n.diedAt = w.now },
		"drains": func(_ *world, n *node) { n.draining = true },
	} {
		w := newWorld(t, 30, 3)
		w.run(time.Minute)
		share := w.held(w.nodes[0])
		w.etcdDown = true
		w.run(time.Minute)
		w.wantMoves("etcd goes", 0, 0, 0)
		happen(w, w.nodes[0])
		w.run(time.Minute)
		w.wantMoves("one "+event, share, movesAtOnce, lapse)
		w.etcdDown = false
		w.run(time.Minute)
		w.wantMoves("etcd returns", 0, 0, 0)
		w.wantSettled(1)
	}
}

func TestStartWithoutEtcdWritesAndSpreadsLater(t *testing.T) {
	w := newWorld(t, 30, 3)
	w.etcdDown = true
	w.run(etcdWaitAtStart + bindTime + 2*tick)
	w.wantSettled(2)
	w.etcdDown = false
	w.run(time.Minute)
	w.wantSettled(1)
	w.wantMoves("etcd appears", 30-w.held(w.nodes[0]), movesAtOnce, tick)
	if w.moves == 0 {
		t.Error("one gateway kept them all")
	}
}

func TestControllerMovesOnlyToAGatewayThatIsReady(t *testing.T) {
	w := newWorld(t, 30, 2)
	w.run(time.Minute)
	newcomer := w.join()
	members := []member{{Node: "gw00"}, {Node: "gw01"}}
	share := slices.DeleteFunc(slices.Clone(w.groups), func(g group) bool { return rank(members, newcomer.node, g.key) > 0 })
	newcomer.blindTo = share[0].key
	w.run(time.Minute)
	w.wantMoves("one joins", len(share)-1, movesAtOnce, tick)
	if holder := w.leases[newcomer.blindTo].holder; holder == nil || holder == newcomer {
		t.Error("the controller that the newcomer cannot reach was given up")
	}
}

func TestLastGatewayKeepsWritingThoughDrained(t *testing.T) {
	w := newWorld(t, 10, 1)
	w.run(time.Minute)
	w.nodes[0].draining = true
	w.run(time.Minute)
	w.wantSettled(0)
}

func TestStandbyStaysUntilItsReliefHasBound(t *testing.T) {
	w := newWorld(t, 30, 2)
	w.run(time.Minute)
	w.join()
	for range 30 {
		w.run(tick)
		for name, l := range w.leases {
			if len(l.standbys) == 0 {
				t.Fatalf("%s has no standby", name)
			}
		}
	}
}

func TestDrainWaitsUntilTheOthersHaveHeardOfIt(t *testing.T) {
	p, began := planner{node: "gw"}, time.Now()
	p.configure([]group{{"a", []string{"a"}}})
	draining := view{members: []member{{Node: "gw", Draining: true}, {Node: "other"}}, live: true, draining: true}
	roleAfter := func(d time.Duration) gateway.Role {
		return p.step(began.Add(d), draining, map[string]gateway.Ownership{"a": {Owned: true, StandbyReady: true}})["a"]
	}
	// Each of the two renews once, and the other then lets the list settle.
	for _, d := range []time.Duration{0, 2*renewInterval + settleTime + stepInterval} {
		if role := roleAfter(d); role != gateway.RolePair {
			t.Errorf("after %v the role is %v", d, role)
		}
	}
	if role := roleAfter(5 * time.Second); role != gateway.RoleNone {
		t.Errorf("in the end the role is %v", role)
	}
}

func parse(t *testing.T, file string) *mapping.Config {
	t.Helper()
	config, err := mapping.Parse("plant.yaml", strings.NewReader(file))
	if err != nil {
		t.Fatal(err)
	}
	return config
}

func TestControllersThatReadEachOtherStayTogether(t *testing.T) {
	file := "controllers:\n"
	for i, name := range strings.Fields("e D c b a alone f g") {
		file += "- {name: " + name + ", address: '127.0.0.1:" + string(rune('1'+i)) + "'}\n"
	}
	groups := groupsOf(parse(t, file+`mappings:
- {controller: e, dest: X, expression: 'd::Y + 1'}
- {controller: c, dest: X, expression: '1', enable: 'D::On'}
- {controller: c, dest: 'Z[b::i]', expression: '1'}
- {controller: e, dest: N, expression: $Flow, over_time: increase, reset: 'g::Clear'}
- {controller: f, name: flow, type: REAL, expression: Y}
- {controller: alone, dest: X, expression: 'Y'}`))
	if want := []group{{"b", []string{"e", "D", "c", "b", "f", "g"}}, {"a", []string{"a"}}, {"alone", []string{"alone"}}}; !reflect.DeepEqual(groups, want) {
		t.Fatalf("got %v, want %v", groups, want)
	}

	// Holding one of a group, a gateway keeps them all connected, though it is drained.
	p := planner{node: "gw"}
	p.configure(groups)
	ownership := map[string]gateway.Ownership{"e": {Owned: true}, "c": {Owner: "other"}}
	roles := p.step(time.Now(), view{draining: true}, ownership)
	if roles["b"] != gateway.RolePair || roles["a"] != gateway.RoleNone {
		t.Errorf("the roles are %v", roles)
	}
	if split := p.splitGroups(ownership); !slices.Equal(split, []string{"e + D + c + b + f + g"}) {
		t.Errorf("split: %q", split)
	}
}

// From: printf 'gateway-a\0line1' | sha256sum
func TestWeightIsTheSameInEveryVersion(t *testing.T) {
	if got := weight("gateway-a", "line1"); got != 0x2d9d5b1f6ae0e372 {
		t.Errorf("got %#x", got)
	}
}
