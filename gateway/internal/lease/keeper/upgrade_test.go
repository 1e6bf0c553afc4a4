package keeper_test

import (
	"context"
	"errors"
	"sync"
	"testing"
	"time"

	"cptgw/cip"
	"cptgw/gateway/internal/lease"
	"cptgw/gateway/internal/lease/keeper"
	"cptgw/internal/sim"
	"cptgw/tools/testkit"
)

// The beacons that earlier releases open and look for.
const (
	readyBeacon lease.Conn = 0xC002
	firstBeacon lease.Conn = 0xC004
)

// earlier acts out, request by request, a gateway of the releases that know no
// marks. The pair tests in package integration can run the real thing.
type earlier struct {
	*plant
	client *cip.Client
	serial uint32
	end    func()
}

func (p *plant) startEarlier() *earlier {
	client := testkit.Must(cip.Dial(p.t.Context(), cip.Config{Address: p.Addr(), DialContext: p.DialContext}))
	p.t.Cleanup(func() { client.Close() })
	testkit.Must(client.Load(p.t.Context()))
	return &earlier{plant: p, client: client, serial: testkit.Must(client.ReadWords(p.t.Context(), path("GW_Owner"))).Serial}
}

func (e *earlier) triad(conn lease.Conn) cip.LeaseConfig {
	return cip.LeaseConfig{Serial: uint16(conn), Originator: e.serial, Timeout: 2 * time.Second}
}

// keep opens a connection, and reads the owner tag on it twice a second until end.
func (e *earlier) keep(conn lease.Conn, then func(l *cip.Lease, found [8]int32, isLast bool)) {
	l, stop, done := testkit.Must(e.client.OpenLease(e.t.Context(), e.triad(conn))), make(chan struct{}), make(chan struct{})
	go func() {
		defer close(done)
		defer l.Close()
		for isLast := false; !isLast; {
			select {
			case <-stop:
				isLast = true
			case <-time.After(500 * time.Millisecond):
			}
			then(l, testkit.Must(l.ReadWords(context.Background(), path("GW_Owner"))).Values, isLast)
		}
	}()
	e.end = sync.OnceFunc(func() { close(stop); <-done })
	e.t.Cleanup(e.end)
}

// own holds the lease, and releases it at the end. Any other change of the tag would cost it the lease.
func (e *earlier) own() {
	var own [8]int32
	e.keep(lease.LeaseConn, func(l *cip.Lease, found [8]int32, isLast bool) {
		if own[0] > 0 && found != own {
			e.t.Errorf("the earlier release wrote %08X, and found %08X", own, found)
		}
		if own = [8]int32{own[0] + 1, 77, 0, 0x4757_0204, 0x0064_6C6F}; isLast {
			own[3] |= 1
		}
		testkit.Must(0, l.WriteWords(context.Background(), path("GW_Owner"), own, time.Time{}))
	})
}

func (e *earlier) standBy(beacon lease.Conn) {
	e.keep(beacon, func(_ *cip.Lease, found [8]int32, _ bool) {
		if found[3]>>16 != 0x4757 {
			e.t.Errorf("the earlier release would not take %08X for a record", found)
		}
	})
}

func (e *earlier) finds(beacon lease.Conn) bool {
	l, err := e.client.OpenLease(e.t.Context(), e.triad(beacon))
	if err == nil {
		l.Close()
	}
	return errors.Is(err, cip.ErrTaken)
}

func TestAnOwnerOfAnEarlierReleaseSeesItsStandbyAndHandsOver(t *testing.T) {
	inPlant(t, sim.Quirks{}, func(t *testing.T, p *plant) {
		old := p.startEarlier()
		old.own()
		b := p.start(2, 0, lease.Pair)
		time.Sleep(startUp)
		b.expect(t, keeper.Status{Ready: true, Owner: "old", StandbyReady: true})
		if !old.finds(readyBeacon) {
			t.Error("the standby shows no beacon")
		}
		old.end()
		time.Sleep(time.Second)
		b.expect(t, keeper.Status{Owned: true, Owner: "node2", Takeovers: 1})
		if old.finds(readyBeacon) {
			t.Error("the new owner still shows a beacon")
		}
	})
}

func TestAStandbyOfAnEarlierReleaseIsFound(t *testing.T) {
	for name, c := range map[string]struct {
		latency time.Duration
		wait    func(*node)
		found   bool
	}{
		"in time":                   {wait: func(*node) { time.Sleep(2 * time.Minute) }, found: true},
		"by a search":               {wait: func(n *node) { n.Search(); time.Sleep(100 * time.Millisecond) }, found: true},
		"unless it could not claim": {latency: 250 * time.Millisecond, wait: func(n *node) { time.Sleep(startUp); n.Search(); time.Sleep(startUp) }},
	} {
		t.Run(name, func(t *testing.T) {
			inPlant(t, sim.Quirks{}, func(t *testing.T, p *plant) {
				a := p.start(1, 0, lease.Pair)
				time.Sleep(startUp)
				p.startEarlier().standBy(firstBeacon)
				p.SetLatency(c.latency)
				c.wait(a)
				a.expect(t, keeper.Status{Owned: true, Owner: "node1", StandbyReady: c.found})
				if a.stop(); a.cleared.Load() == 0 != c.found {
					t.Errorf("a stop cleared the valid tags %d times", a.cleared.Load())
				}
			})
		})
	}
}
