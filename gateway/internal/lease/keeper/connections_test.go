package keeper_test

import (
	"testing"
	"time"

	"cptgw/gateway/internal/lease"
	"cptgw/gateway/internal/lease/keeper"
	"cptgw/internal/sim"
	"cptgw/logix"
)

func TestFewConnectionsAreOpenedInASteadyState(t *testing.T) {
	alone := func(p *plant) { p.start(1, 0, lease.Pair) }
	pair := func(p *plant) { p.pair() }
	for name, c := range map[string]struct {
		quirks    sim.Quirks
		arrange   func(*plant)
		perMinute int
	}{
		"an owner alone":           {arrange: alone, perMinute: 2},
		"a pair":                   {arrange: pair},
		"two standbys":             {arrange: func(p *plant) { p.pair(); p.start(3, 0, lease.Pair) }},
		"a First and a Second":     {arrange: func(p *plant) { p.start(2, 0, lease.Second); p.start(1, 0, lease.First) }},
		"slow replies":             {arrange: func(p *plant) { p.pair(); p.SetLatency(500 * time.Millisecond) }},
		"replies too slow":         {arrange: func(p *plant) { p.pair(); p.SetLatency(1100 * time.Millisecond) }},
		"a drained standby":        {arrange: func(p *plant) { a, _ := p.pair(); a.SetDrained(true) }, perMinute: 2},
		"Program mode":             {arrange: func(p *plant) { p.pair(); p.SetMode(logix.ModeProgram) }},
		"an earlier owner":         {arrange: func(p *plant) { p.startEarlier().own(); p.start(1, 0, lease.Pair); p.start(2, 0, lease.Pair) }, perMinute: 2},
		"a rule for each module":   {quirks: sim.Quirks{DuplicatesPerModule: true}, arrange: pair},
		"no duplicate rule":        {quirks: sim.Quirks{AdmitDuplicates: true}, arrange: alone, perMinute: 2},
		"no room for a tag line":   {quirks: sim.Quirks{MaxConnections: 1}, arrange: alone, perMinute: 2},
		"no room for a lease line": {quirks: sim.Quirks{MaxConnections: 2}, arrange: alone, perMinute: 2},
		"a read-only owner tag": {perMinute: 2, arrange: func(p *plant) {
			p.Download("Simulated", declare(p.t, "GW_Owner DINT[8] readonly"))
			alone(p)
		}},
		"a line that stays": {quirks: sim.Quirks{KeepOrphans: true, ConnectionTimeout: time.Hour}, perMinute: 2, arrange: func(p *plant) {
			a, _ := p.pair()
			a.crash()
		}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			inPlant(t, c.quirks, func(t *testing.T, p *plant) {
				c.arrange(p)
				p.isQuiet.Store(true)
				time.Sleep(5*time.Minute + startUp) // until a standby's second audit
				for range 2 {
					before := p.Stats()
					time.Sleep(time.Minute)
					after := p.Stats()
					if opens, sockets := after.ForwardOpens-before.ForwardOpens, after.Accepts-before.Accepts; max(opens, sockets) > c.perMinute {
						t.Fatalf("%d Forward Opens and %d sockets in a minute, want %d at most", opens, sockets, c.perMinute)
					}
				}
			})
		})
	}
}

func TestAnOwnerSeesAStandbyWithinASecond(t *testing.T) {
	for phase := range time.Duration(5) {
		inPlant(t, sim.Quirks{}, func(t *testing.T, p *plant) {
			a := p.start(1, 0, lease.Pair)
			time.Sleep(startUp + phase*110*time.Millisecond)
			p.start(2, 0, lease.Pair)
			time.Sleep(time.Second)
			a.expect(t, keeper.Status{Owned: true, Owner: "node1", StandbyReady: true})
		})
	}
}

func TestAFirstThatCannotClaimIsSeldomOfferedTheLease(t *testing.T) {
	inPlant(t, sim.Quirks{}, func(t *testing.T, p *plant) {
		second := p.start(2, 0, lease.Second)
		time.Sleep(startUp)
		p.start(1, 0, lease.First).socketsLeft.Store(1) // for its tag connection
		time.Sleep(3 * time.Minute)
		if tenures := second.tenure.Load().Number(); tenures < 2 || tenures > 5 {
			t.Errorf("the Second is in tenure %d", tenures)
		}
	})
}

func TestAMarkFromBeforeAStopDoesNotRelieveTheOwner(t *testing.T) {
	for phase := range time.Duration(5) {
		inPlant(t, sim.Quirks{}, func(t *testing.T, p *plant) {
			a, b := p.pair()
			time.Sleep(phase * 110 * time.Millisecond)
			b.stop()
			if a.stop(); a.cleared.Load() != 1 {
				t.Error("the valid tags were left to a standby that had stopped")
			}
		})
	}
}
