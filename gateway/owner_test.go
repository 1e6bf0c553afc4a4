package gateway_test

import (
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"cptgw/gateway"
	"cptgw/gateway/terms"
	"cptgw/internal/sim"
	"cptgw/logix"
)

func TestAStandbyIsQuiet(t *testing.T) {
	withPair(t, func(t *testing.T, p *sharedPLC, a, b *member) {
		for range 70 { // longer than an idle connection lives
			before := b.controller("one").Requests
			time.Sleep(time.Second)
			if requests := b.controller("one").Requests - before; requests == 0 || requests > 5 {
				t.Fatalf("the standby made %d requests in a second", requests)
			}
		}
		p.expect(1, noGap)
		a.expectOwnership("one", gateway.Ownership{Owned: true, Owner: "a", StandbyReady: true})
		b.expectOwnership("one", gateway.Ownership{Ready: true, Owner: "a", StandbyReady: true})
		if status := b.controller("one"); b.mapping("one_out").State != terms.StateStandby || !status.Up || status.Mode != logix.ModeRun {
			t.Errorf("the standby's mapping is %s, and its controller %+v", b.mapping("one_out").State, status)
		}
		if warnings := a.logged("WARN") + b.logged("WARN"); warnings > 0 {
			t.Errorf("%d warnings were logged", warnings)
		}
	})
}

func TestAStopHandsOverWithValidTagsTrue(t *testing.T) {
	withPair(t, func(t *testing.T, p *sharedPLC, a, b *member) {
		a.stop()
		p.expect(2, orderlyGap)
		b.expectOwnership("one", gateway.Ownership{Owned: true, Owner: "b", Takeovers: 1})
		if counts := b.controller("one").ControllerCounts; counts.Overwritten+counts.HeartbeatConflicts > 0 || a.logged("WARN")+b.logged("WARN") > 0 {
			t.Errorf("the hand-over was taken for trouble: %+v", counts)
		}
		b.stop()
		if ok, _ := p.Get("OK"); ok != logix.Bool(false) || p.Stats().Connections > 0 {
			t.Errorf("with no standby, a stop left OK at %v and %d connections open", ok, p.Stats().Connections)
		}
	})
}

func TestAStandbyTakesOver(t *testing.T) {
	for name, fail := range map[string]func(*sharedPLC, *member){
		"crash": func(p *sharedPLC, m *member) {
			m.cables[p].setCut(true)
			go m.stop()
		},
		"cable": func(p *sharedPLC, m *member) {
			m.cables[p].setCut(true)
			time.AfterFunc(6*time.Second, func() { m.cables[p].setCut(false) })
		},
		"pause": func(p *sharedPLC, m *member) { m.cables[p].pause(6 * time.Second) },
	} {
		t.Run(name, func(t *testing.T) {
			for _, phase := range []time.Duration{0, 330 * time.Millisecond, 660 * time.Millisecond} {
				withPair(t, func(_ *testing.T, p *sharedPLC, a, b *member) {
					time.Sleep(phase)
					fail(p, a)
					p.expect(2, takeoverGap)
					p.expect(2, noGap) // there is no failback
					b.expectOwnership("one", gateway.Ownership{Owned: true, Owner: "b", Takeovers: 1, StandbyReady: name != "crash"})
				})
			}
		})
	}
}

func TestEventsSayWhyTheLeaseMoved(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := newSharedPLC(t, sim.Quirks{}, pairTags...)
		a := join(t, "a", p)
		time.Sleep(pairStart)
		events, options := make(chan gateway.Event, 100), new(member).options("b", p)
		options.OnEvent = func(e gateway.Event) {
			if e.Kind == gateway.EventTakeover || e.Kind == gateway.EventController && e.State == terms.StateStandby {
				events <- e
			}
		}
		b := runWith(t, options, pairConfig(t, 1))
		time.Sleep(pairStart)
		a.cables[p].pause(takeoverGap)
		time.Sleep(2 * pairStart)
		b.Drain(true)
		for _, want := range []string{"this gateway writes only while it is the owner", "a stopped renewing the owner tag", "this gateway handed the controller over"} {
			if e := <-events; e.Reason() != want {
				t.Errorf("the reason of a %s event is %q, want %q", e.Kind, e.Reason(), want)
			}
		}
		time.Sleep(pairStart)
		if a.logged("b handed the controller over") != 1 || b.logged(`WARN msg="this gateway now owns`) != 1 {
			t.Error("the log does not name the last owner, or does not warn of the takeover")
		}
		p.SetSilent(true)
		time.Sleep(pairStart)
		p.SetSilent(false)
		if e := <-events; e.Reason() != "this gateway writes only while it is the owner" {
			t.Errorf("after an outage in which it owned nothing, the standby's reason is %q", e.Reason())
		}
	})
}

func TestAShortStallCostsNoLease(t *testing.T) {
	withPair(t, func(t *testing.T, p *sharedPLC, a, _ *member) {
		a.cables[p].pause(1200 * time.Millisecond)
		// The write that meets the overdue lease is dropped, which may clear its valid tag for one scan.
		time.Sleep(2 * time.Second)
		if gap := p.gap("Out"); gap > orderlyGap {
			t.Errorf("Out had a gap of %v", gap)
		}
		p.since = time.Now()
		p.expect(1, noGap)
	})
}

func TestAValidTagThatMetAnOverdueLeaseIsWrittenSoon(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := newSharedPLC(t, sim.Quirks{}, append([]string{"Zero DINT", "Zero_OK BOOL"}, pairTags...)...)
		a := join(t, "a", p)
		time.Sleep(pairStart)
		until := time.Now().Add(1500 * time.Millisecond)
		p.OnRequest(func(r sim.Request) (fault sim.Fault) {
			if r.Writes > 0 && strings.Contains(string(r.Message), "GW_Owner") && time.Now().Before(until) {
				fault.Refuse.General = 0x02
			}
			return fault
		})
		time.Sleep(1100 * time.Millisecond)
		if err := a.Reload(pairConfig(t, 1, "dest: Zero, expression: '0', valid: Zero_OK, period: 1h")); err != nil {
			t.Fatal(err)
		}
		time.Sleep(3 * time.Second)
		if ok, _ := p.Get("Zero_OK"); ok != logix.Bool(true) || a.logged("no longer owns") > 0 {
			t.Errorf("Zero_OK is %v, or the lease was lost", ok)
		}
	})
}

func TestADrainHandsOverAndCanBeUndone(t *testing.T) {
	withPair(t, func(t *testing.T, p *sharedPLC, a, b *member) {
		a.Drain(true)
		p.expect(2, orderlyGap)
		a.expectOwnership("one", gateway.Ownership{Owner: "b"})
		b.Drain(true)
		time.Sleep(time.Second)
		if ok, _ := p.Get("OK"); ok != logix.Bool(false) {
			t.Error("a drain with no standby left OK true")
		}
		a.Drain(false)
		p.expect(3, pairStart)
		if ok, _ := p.Get("OK"); ok != logix.Bool(true) {
			t.Error("OK is still false")
		}
		a.expectOwnership("one", gateway.Ownership{Owned: true, Owner: "a", Takeovers: 1})
	})
}

func TestRolesMoveAController(t *testing.T) {
	withPair(t, func(t *testing.T, p *sharedPLC, a, b *member) {
		a.Assign(map[string]gateway.Role{"one": gateway.RoleSecond})
		b.Assign(map[string]gateway.Role{"one": gateway.RoleFirst})
		p.expect(2, orderlyGap)
		b.Assign(map[string]gateway.Role{"one": gateway.RoleNone})
		p.expect(3, orderlyGap)
		b.expectOwnership("one", gateway.Ownership{Role: gateway.RoleNone, Takeovers: 1})
		if open := p.Stats().Connections; open != 4 {
			t.Errorf("%d connections are open, want the owner's two, its lease line and its tag line", open)
		}
		b.Assign(map[string]gateway.Role{"one": gateway.RoleFirst})
		p.expect(4, orderlyGap)
	})
}

func TestOnlyTheLostControllerMoves(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		one, two := newSharedPLC(t, sim.Quirks{}, pairTags...), newSharedPLC(t, sim.Quirks{}, pairTags...)
		a, b := startPair(t, one, two)
		a.cables[two].setCut(true)
		two.expect(2, takeoverGap)
		one.expect(1, noGap)
		a.expectOwnership("one", gateway.Ownership{Owned: true, Owner: "a", StandbyReady: true})
		a.expectOwnership("two", gateway.Ownership{})
		b.expectOwnership("two", gateway.Ownership{Owned: true, Owner: "b", Takeovers: 1})
	})
}

func TestAnOwnerReadsAControllerThatItDoesNotOwn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		tags := append([]string{"Copy DINT"}, pairTags...)
		one, two := newSharedPLC(t, sim.Quirks{}, tags...), newSharedPLC(t, sim.Quirks{}, tags...)
		a, b := startPair(t, one, two)
		for _, m := range []*member{a, b} {
			if err := m.Reload(pairConfig(t, 2, "name: copy, controller: one, dest: Copy, expression: 'two::Ramp', period: 100ms")); err != nil {
				t.Fatal(err)
			}
		}
		a.Assign(map[string]gateway.Role{"two": gateway.RoleSecond})
		b.Assign(map[string]gateway.Role{"two": gateway.RoleFirst})
		two.expect(2, orderlyGap)
		one.expect(1, noGap)
		time.Sleep(pairStart)
		if gap := one.gap("Copy"); gap > noGap {
			t.Errorf("Copy had a gap of %v", gap)
		}
	})
}

func TestATotalNeverCountsTwiceAcrossTakeovers(t *testing.T) {
	withPair(t, func(t *testing.T, p *sharedPLC, a, b *member) {
		for turn := range 12 {
			time.Sleep(time.Duration(turn) * 270 * time.Millisecond)
			if turn%3 == 0 {
				a.cables[p].pause(5 * time.Second)
				p.expect(turn+2, takeoverGap)
			} else {
				a.Drain(true)
				p.expect(turn+2, orderlyGap)
				a.Drain(false)
			}
			time.Sleep(2 * time.Second)
			a, b = b, a
		}
		counts := p.writesOf("Total")
		for i := 1; i < len(counts); i++ {
			if apart := counts[i].Time.Sub(counts[i-1].Time); apart < 2900*time.Millisecond || counts[i].New.Int64() != int64(i+1) {
				t.Errorf("Total became %v, %v after the count before", counts[i].New, apart)
			}
		}
		if len(counts) < 30 {
			t.Errorf("Total counted only %d times", len(counts))
		}
	})
}

func TestAnEditOrAReloadCostsNoLease(t *testing.T) {
	withPair(t, func(t *testing.T, p *sharedPLC, a, b *member) {
		p.Edit(declare(t, append([]string{"Added DINT"}, pairTags...)...))
		p.expect(1, time.Second)
		for _, m := range []*member{a, b} {
			if changes := m.controller("one").ProjectChanges; changes != 1 {
				t.Errorf("%d changes of the project were counted", changes)
			}
			if err := m.Reload(pairConfig(t, 1, "dest: Added, expression: Ramp")); err != nil {
				t.Fatal(err)
			}
			p.expect(1, noGap)
			a.expectOwnership("one", gateway.Ownership{Owned: true, Owner: "a", StandbyReady: true, ConfigDiffers: m == a})
			b.expectOwnership("one", gateway.Ownership{Ready: true, Owner: "a", StandbyReady: true, ConfigDiffers: m == a})
		}
	})
}

func TestAPairSitsOutADownload(t *testing.T) {
	withPair(t, func(t *testing.T, p *sharedPLC, a, b *member) {
		p.SetMode(logix.ModeProgram)
		time.Sleep(time.Second)
		written := p.Stats().WriteServices
		p.BeginDownload()
		time.Sleep(pairStart)
		p.Download("Simulated", declare(t, pairTags...))
		time.Sleep(pairStart)
		if p.Stats().WriteServices != written || b.controller("one").Mode != logix.ModeProgram {
			t.Error("something was written outside Run, or the standby does not know the mode")
		}
		p.SetMode(logix.ModeRun)
		time.Sleep(orderlyGap)
		p.since = time.Now()
		p.expect(2, noGap)
		if a.controller("one").Ownership.Owned == b.controller("one").Ownership.Owned {
			t.Error("there is not one owner")
		}
	})
}

func TestAPairSurvivesASwitchover(t *testing.T) {
	withPair(t, func(_ *testing.T, p *sharedPLC, _, _ *member) {
		p.SetSerial(0x5EC0_0D)
		p.Restart()
		p.expect(2, takeoverGap)
	})
}

func TestNothingIsWrittenWithoutALease(t *testing.T) {
	for name, c := range map[string]struct {
		owner  string
		quirks sim.Quirks
		want   string
	}{
		"missing tag":       {owner: "Other DINT[8]", want: "the owner tag GW_Owner cannot be read"},
		"wrong type":        {owner: "GW_Owner INT[16]", want: "DINT[8]"},
		"no duplicate rule": {owner: pairTags[0], quirks: sim.Quirks{AdmitDuplicates: true}, want: "connection twice"},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				p := newSharedPLC(t, c.quirks, append([]string{c.owner}, pairTags[1:]...)...)
				a := join(t, "a", p)
				time.Sleep(time.Minute)
				if problem := a.controller("one").Ownership.Problem; !strings.Contains(problem, c.want) || a.logged("level=ERROR") != 1 {
					t.Errorf("the problem is %q, logged %d times; want %q once", problem, a.logged("level=ERROR"), c.want)
				}
				if m := a.mapping("one_out"); !strings.Contains(m.Reason(), c.want) {
					t.Errorf("the mapping's reason is %q", m.Reason())
				}
				a.stop()
				if _, err := gateway.New(pairConfig(t, 1), new(member).options("once", p)).RunOnce(t.Context()); err != nil {
					t.Error(err)
				}
				if written := p.Stats().WriteServices; written > 0 {
					t.Errorf("there were %d writes", written)
				}
			})
		})
	}
}

func TestRunOnceTakesOnlyAFreeLease(t *testing.T) {
	withPair(t, func(t *testing.T, p *sharedPLC, a, b *member) {
		once := func(want terms.State) {
			t.Helper()
			status, err := gateway.New(pairConfig(t, 1), new(member).options("once", p)).RunOnce(t.Context())
			for _, m := range status.Mappings {
				if err != nil || m.State != want {
					t.Errorf("%s is %s (%v), want %s", m.Mapping.Name, m.State, err, want)
				}
			}
		}
		once(terms.StateStandby)
		p.expect(1, noGap)
		b.stop()
		a.stop()
		once(terms.StateOK)
	})
}

func TestShadowTakesNoLease(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := newSharedPLC(t, sim.Quirks{}, pairTags...)
		options := new(member).options("shadow", p)
		options.Shadow = true
		r := runWith(t, options, pairConfig(t, 1))
		time.Sleep(pairStart)
		if stats := p.Stats(); stats.WriteServices > 0 || stats.ForwardOpens != 2 || r.mapping("one_out").State == terms.StateStandby {
			t.Errorf("the mapping is %s, and the controller saw %+v", r.mapping("one_out").State, stats)
		}
	})
}

// The standby may be stopped at any moment of a hand-over, even after the owner has counted on it.
func TestTwoStopsLeaveNoValidTagTrue(t *testing.T) {
	for skew := time.Duration(0); skew < 1500*time.Millisecond; skew += 150 * time.Millisecond {
		withPair(t, func(t *testing.T, p *sharedPLC, a, b *member) {
			var stopping sync.WaitGroup
			stopping.Go(a.stop)
			time.Sleep(skew)
			b.stop()
			stopping.Wait()
			if ok, _ := p.Get("OK"); ok != logix.Bool(false) {
				t.Errorf("the standby was stopped %v after the owner, and the valid tag is still true", skew)
			}
		})
	}
}
