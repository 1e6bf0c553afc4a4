package keeper_test

import (
	"errors"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"cptgw/gateway/internal/lease"
	"cptgw/gateway/internal/lease/keeper"
	"cptgw/internal/sim"
	"cptgw/logix"
)

const (
	orderlyGap = 1500 * time.Millisecond
	crashGap   = 5 * time.Second
)

func TestAStopHandsOver(t *testing.T) {
	inPlant(t, sim.Quirks{KeepOrphans: true}, func(t *testing.T, p *plant) {
		a, b := p.pair()
		a.expect(t, keeper.Status{Owned: true, Owner: "node1", StandbyReady: true})
		b.expect(t, keeper.Status{Ready: true, Owner: "node1", StandbyReady: true})
		a.stop()
		time.Sleep(startUp)
		p.expect(orderlyGap, 1, 2)
		b.expect(t, keeper.Status{Owned: true, Owner: "node2", Takeovers: 1})
		b.stop()
		if a.cleared.Load() != 0 || b.cleared.Load() != 1 {
			t.Error("only the node that had no standby should have cleared its valid tags")
		}
		if left := p.Stats().Connections; left != 2 {
			t.Errorf("%d connections are open, want only those of the two clients", left)
		}
	})
}

func TestACrashIsTakenOver(t *testing.T) {
	for name, quirks := range map[string]sim.Quirks{
		"the connection ends with its socket": {},
		"the connection outlives its socket":  {KeepOrphans: true},
		"the rule fails across modules":       {KeepOrphans: true, DuplicatesPerModule: true},
		"no batching":                         {NoBatching: true},
	} {
		t.Run(name, func(t *testing.T) {
			inPlant(t, quirks, func(_ *testing.T, p *plant) {
				a, _ := p.pair()
				a.crash()
				time.Sleep(startUp)
				p.start(1, 0, lease.Pair)
				time.Sleep(startUp)
				p.expect(crashGap, 1, 2)
			})
		})
	}
}

func TestStuckScansLoseTheLease(t *testing.T) {
	inPlant(t, sim.Quirks{}, func(t *testing.T, p *plant) {
		a, _ := p.pair()
		a.stalled.Store(true)
		time.Sleep(startUp)
		if status := a.Status(); status.Owned || status.Ready || !strings.Contains(status.Problem, "stuck") {
			t.Errorf("the stuck node has the status %+v", status)
		}
		a.stalled.Store(false)
		time.Sleep(startUp)
		p.expect(crashGap, 1, 2)
		a.expect(t, keeper.Status{Ready: true, Owner: "node2", StandbyReady: true})
	})
}

func TestATenureWritesOnlyWhileItIsRenewed(t *testing.T) {
	inPlant(t, sim.Quirks{}, func(t *testing.T, p *plant) {
		a := p.start(1, 0, lease.Pair)
		time.Sleep(startUp)
		a.stalled.Store(true)
		time.Sleep(1100 * time.Millisecond) // the lease connection is still open
		if err := a.write(a.tenure.Load()); !errors.Is(err, logix.ErrNotSent) {
			t.Errorf("a write without a renewal gave %v, want it not sent", err)
		}
		a.stalled.Store(false)
		time.Sleep(time.Second)
		p.expect(orderlyGap, 1)
		a.expect(t, keeper.Status{Owned: true, Owner: "node1"})
	})
}

func TestADrainCanBeUndone(t *testing.T) {
	inPlant(t, sim.Quirks{}, func(t *testing.T, p *plant) {
		a, b := p.pair()
		a.SetDrained(true)
		time.Sleep(startUp)
		p.expect(orderlyGap, 1, 2)
		b.expect(t, keeper.Status{Owned: true, Owner: "node2", Takeovers: 1})
		a.SetDrained(false)
		time.Sleep(startUp)
		p.expect(2*period, 1, 2)
		b.expect(t, keeper.Status{Owned: true, Owner: "node2", Takeovers: 1, StandbyReady: true})
	})
}

func TestFirstWinsARaceAndIsHandedBackTo(t *testing.T) {
	inPlant(t, sim.Quirks{}, func(_ *testing.T, p *plant) {
		p.start(2, 0, lease.Second)
		time.Sleep(period)
		first := p.start(1, 0, lease.First)
		p.start(3, 0, lease.Second).SetDrained(true)
		time.Sleep(startUp)
		p.expect(2*period, 1)
		first.crash()
		time.Sleep(startUp)
		p.start(4, 0, lease.Second)
		time.Sleep(startUp)
		p.expect(crashGap, 1, 2)
		p.start(1, 0, lease.First)
		time.Sleep(startUp)
		p.expect(orderlyGap, 1, 2, 1)
	})
}

func TestEveryRoleSeesAStandbyOfEveryRole(t *testing.T) {
	roles := []lease.Role{lease.Pair, lease.First, lease.Second}
	inPlant(t, sim.Quirks{}, func(t *testing.T, p *plant) {
		a, b := p.pair()
		for _, holder := range roles {
			for _, standby := range roles {
				if holder == lease.Second && standby == lease.First {
					standby = lease.Pair // or it would be handed over
				}
				b.SetRole(standby)
				time.Sleep(time.Second)
				a.SetRole(holder)
				time.Sleep(3 * time.Second)
				a.expect(t, keeper.Status{Owned: true, Owner: "node1", StandbyReady: true})
			}
		}
	})
}

func TestBothSeeThatConfigurationsDiffer(t *testing.T) {
	inPlant(t, sim.Quirks{}, func(t *testing.T, p *plant) {
		a, b := p.pair()
		for _, digest := range []uint64{1 << 40, 0} {
			b.SetDigest(digest)
			time.Sleep(startUp)
			a.expect(t, keeper.Status{Owned: true, Owner: "node1", StandbyReady: true, ConfigDiffers: digest != 0})
			b.expect(t, keeper.Status{Ready: true, Owner: "node1", StandbyReady: true, ConfigDiffers: digest != 0})
		}
	})
}

func TestAStandbyMakesFiveRequestsASecondAtMost(t *testing.T) {
	inPlant(t, sim.Quirks{}, func(t *testing.T, p *plant) {
		p.start(1, 0, lease.Pair)
		time.Sleep(startUp)
		standbys := []*node{p.start(2, 0, lease.Pair), p.start(3, 0, lease.Pair)}
		for second := range 70 {
			for _, n := range standbys {
				if requests := n.requests.Swap(0); second > 1 && requests > 5 {
					t.Errorf("node %d made %d requests in second %d", n.number, requests, second)
				}
			}
			time.Sleep(time.Second)
		}
		if timeouts := p.Stats().Timeouts; timeouts > 1 { // the holder here never reads
			t.Errorf("%d connections timed out", timeouts)
		}
	})
}

func TestAnOnlineEditCostsNoLease(t *testing.T) {
	inPlant(t, sim.Quirks{}, func(t *testing.T, p *plant) {
		a, b := p.pair()
		p.Edit(declare(t, "Added DINT", "GW_Owner DINT[8]"))
		time.Sleep(startUp)
		p.expect(time.Second, 1)
		if number := a.tenure.Load().Number(); number != 1 || !b.Status().Ready {
			t.Errorf("the holder is in tenure %d, and the standby has the status %+v", number, b.Status())
		}
	})
}

func TestTheHolderResumesAfterProgramMode(t *testing.T) {
	inPlant(t, sim.Quirks{}, func(t *testing.T, p *plant) {
		a, _ := p.pair()
		p.SetMode(logix.ModeProgram)
		time.Sleep(time.Minute)
		a.expect(t, keeper.Status{Ready: true, StandbyReady: true})
		p.SetMode(logix.ModeRun)
		time.Sleep(startUp)
		p.expect(time.Minute+time.Second, 1)
		if a.tenure.Load().Follows {
			t.Error("the holder believes that another gateway wrote meanwhile")
		}
	})
}

func TestOneRefusedRenewalCostsNoLease(t *testing.T) {
	inPlant(t, sim.Quirks{}, func(t *testing.T, p *plant) {
		a, _ := p.pair()
		var refused atomic.Bool
		p.OnRequest(func(r sim.Request) (fault sim.Fault) {
			if r.Writes > 0 && strings.Contains(string(r.Message), "GW_Owner") && !refused.Swap(true) {
				fault.Refuse.General = 0x02
			}
			return fault
		})
		time.Sleep(startUp)
		p.expect(2*period, 1)
		if number := a.tenure.Load().Number(); number != 1 || !refused.Load() {
			t.Errorf("the holder is in tenure %d", number)
		}
	})
}

func TestASwitchoverEndsTheTenureEvenIfTheReadThatShowsItIsRefused(t *testing.T) {
	inPlant(t, sim.Quirks{NoBatching: true}, func(t *testing.T, p *plant) {
		a := p.start(1, 0, lease.Pair)
		time.Sleep(startUp)
		var switched atomic.Bool
		p.OnRequest(func(r sim.Request) (fault sim.Fault) {
			if r.Writes == 0 && strings.Contains(string(r.Message), "GW_Owner") && !switched.Swap(true) {
				p.SetSerial(7)
				fault.Refuse.General = 0x02
			}
			return fault
		})
		time.Sleep(startUp)
		if number := a.tenure.Load().Number(); number != 2 {
			t.Errorf("the holder is in tenure %d", number)
		}
	})
}

func TestNothingIsWrittenWithoutASoundLease(t *testing.T) {
	for name, c := range map[string]struct {
		quirks     sim.Quirks
		tag, value string
		want       string
	}{
		"no tag":            {tag: "Other DINT[8]", want: "GW_Owner cannot be read: it must be a controller tag of type DINT[8]"},
		"too short":         {tag: "GW_Owner DINT[4]", want: "cannot be read"},
		"no array":          {tag: "GW_Owner DINT", want: "cannot be read"},
		"another type":      {tag: "GW_Owner REAL[8]", want: "cannot be read"},
		"read only":         {tag: "GW_Owner DINT[8] readonly", want: "cannot be written"},
		"in use":            {tag: "GW_Owner DINT[8]", value: "GW_Owner[5]", want: "holds values that no gateway wrote"},
		"no duplicate rule": {tag: "GW_Owner DINT[8]", quirks: sim.Quirks{AdmitDuplicates: true}, want: "connection twice"},
	} {
		t.Run(name, func(t *testing.T) {
			inPlant(t, c.quirks, func(t *testing.T, p *plant) {
				p.Download("Simulated", declare(t, c.tag))
				if c.value != "" {
					if err := p.Set(c.value, logix.Dint(1)); err != nil {
						t.Fatal(err)
					}
				}
				a := p.start(1, 0, lease.Pair)
				time.Sleep(2 * time.Minute)
				p.expectNoWrites()
				if status := a.Status(); !status.Blocked || !strings.Contains(status.Problem, c.want) {
					t.Errorf("the status is %+v, want the problem %q", status, c.want)
				}
				p.SetQuirks(sim.Quirks{})
				p.Download("Simulated", declare(t, "GW_Owner DINT[8]"))
				time.Sleep(time.Minute)
				a.expect(t, keeper.Status{Owned: true, Owner: "node1"})
			})
		})
	}
}

func TestAStandbyFindsThatTheRuleFailsAcrossModules(t *testing.T) {
	inPlant(t, sim.Quirks{DuplicatesPerModule: true}, func(t *testing.T, p *plant) {
		a, b := p.pair()
		a.expect(t, keeper.Status{Owned: true, Owner: "node1", StandbyReady: true})
		if status := b.Status(); status.Blocked || !strings.Contains(status.Problem, "to two gateways at once") {
			t.Errorf("the standby has the status %+v", status)
		}
	})
}

func TestAConnectionThatDoesNotTimeOutIsReported(t *testing.T) {
	inPlant(t, sim.Quirks{KeepOrphans: true, ConnectionTimeout: 30 * time.Second}, func(t *testing.T, p *plant) {
		a, b := p.pair()
		a.crash()
		time.Sleep(20 * time.Second)
		if status := b.Status(); status.Owned || !strings.Contains(status.Problem, "still keeps its connection") {
			t.Errorf("the standby has the status %+v", status)
		}
		time.Sleep(30 * time.Second)
		p.expect(46*time.Second, 1, 2) // each pause between tries is half as long again
	})
}

func TestAHolderStopsWhenItsTagIsOverwritten(t *testing.T) {
	inPlant(t, sim.Quirks{}, func(t *testing.T, p *plant) {
		a := p.start(1, 0, lease.Pair)
		time.Sleep(startUp)
		if err := p.Set("GW_Owner[1]", logix.Dint(7)); err != nil {
			t.Fatal(err)
		}
		time.Sleep(time.Second)
		if status := a.Status(); status.Owned || !strings.Contains(status.Problem, "something else wrote the owner tag") {
			t.Errorf("the status is %+v", status)
		}
		a.stop()
		a.expect(t, keeper.Status{})
	})
}
