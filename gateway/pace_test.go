package gateway_test

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"cptgw/gateway"
	"cptgw/gateway/terms"
	"cptgw/internal/sim"
)

const (
	mostBusy = 0.68 // of a controller that is left idle for a third of the time
	// A heartbeat waits for the requests that are out, and one reply in a hundred is 300 ms late.
	longestBeat = 1900 * time.Millisecond
)

var advisedPeriod = regexp.MustCompile(`too slow.*set period: (\w+) `)

func TestEveryDestOfAnOverloadedScanGetsItsTurn(t *testing.T) {
	for period, maxAge := range map[string]time.Duration{"100ms": 2 * time.Second, "1s": 3 * time.Second} {
		t.Run(period, func(t *testing.T) {
			onFakeClock(t, func(t *testing.T) {
				const count = 2000
				p := newSlowPLC(t, sim.SpeedLoaded, count+5)
				r := p.start(append(outs(0, count, period), outs(count, count+5, "500ms")...)...)
				time.Sleep(10 * time.Second)
				w := p.watch(30 * time.Second)
				if gap, age := w.longestGap(0, count), p.oldest(w); gap > 15*time.Second || age > maxAge*2/3 {
					t.Errorf("a Dest went unwritten for %s, and a value was %s old", gap, age)
				}
				if gap := w.longestGap(count, count+5); gap > 1600*time.Millisecond || w.busy > mostBusy {
					t.Errorf("the small scan had a gap of %s, and the controller was %.2f busy", gap, w.busy)
				}
				if len(w.writes["Beat"]) > 0 || w.validChanges() > 0 || !p.has("OK0=0") || !p.has("OK2000=1") {
					t.Errorf("the heartbeat moved %d times, and valid tags changed %d times", len(w.writes["Beat"]), w.validChanges())
				}
				scans := r.controller("plc").Scans
				if i := slices.IndexFunc(scans, func(s gateway.ScanStatus) bool { return s.Mappings == count }); len(scans) != 2 || i < 0 || scans[i].Overruns == 0 {
					t.Errorf("the parts are not shown as one scan: %+v", scans)
				}
				r.await("Out1999", terms.StateStale, "too slow", "the heartbeat stands still")
			})
		})
	}
}

func TestTwoOverloadedScansRestTogether(t *testing.T) {
	onFakeClock(t, func(t *testing.T) {
		p := newSlowPLC(t, sim.SpeedLoaded, 900)
		p.start(slices.Concat(outs(0, 300, "100ms"), outs(300, 600, "200ms"), outs(600, 900, "300ms"))...)
		time.Sleep(10 * time.Second)
		if w := p.watch(40 * time.Second); w.busy > mostBusy+0.02 || w.busy < 0.5 || w.longestGap(0, 900) > 6*time.Second {
			t.Errorf("the controller was %.2f busy, and a Dest went unwritten for %s", w.busy, w.longestGap(0, 900))
		}
	})
}

func TestChainsAndGroupsStayInOnePart(t *testing.T) {
	onFakeClock(t, func(t *testing.T) {
		p := newSlowPLC(t, sim.SpeedLoaded, 1200, "First DINT", "Second DINT", "Behind DINT", "Twice DINT", "Total DINT", "Last DINT", "Row DINT[4]", "I DINT", "Picked DINT")
		p.start(slices.Concat(
			[]string{"dest: Behind, expression: Second, period: 100ms", "dest: First, expression: Now, period: 100ms", "dest: Twice, expression: Now, period: 100ms",
				"dest: Total, expression: Total + (Now - Last), period: 100ms", "dest: 'Row[I]', expression: Now, period: 100ms"},
			outs(0, 1200, "100ms"),
			[]string{"dest: Second, expression: First, period: 100ms", "dest: Twice, expression: 0 - Twice, period: 100ms",
				"dest: Last, expression: Now, period: 100ms", "dest: Picked, expression: 'Row[0]', period: 100ms"})...)
		time.Sleep(8 * time.Second)
		w := p.watch(25 * time.Second)
		values := func(tag string) (all []int64) {
			for _, each := range w.writes[tag] {
				all = append(all, each.New.Int64())
			}
			return all
		}
		// The watch may begin or end between two requests of a part, so the values at its ends are left out.
		for _, pair := range []struct {
			tag, reader string
			passesLater int
		}{{"First", "Second", 0}, {"Row", "Picked", 0}, {"Last", "Total", 0}, {"Second", "Behind", 1}} {
			own, read := w.writes[pair.tag], w.writes[pair.reader]
			if len(own) < 4 {
				t.Fatalf("%s got only %v", pair.tag, values(pair.tag))
			}
			for i := 1; i < len(own)-1-pair.passesLater; i++ {
				isInThatPass := func(each sim.Write) bool { return each.Time.Sub(own[i+pair.passesLater].Time).Abs() < time.Second }
				if at := slices.IndexFunc(read, isInThatPass); at < 0 || read[at].New != own[i].New {
					t.Errorf("%s got %v, and %s got %v", pair.tag, values(pair.tag), pair.reader, values(pair.reader))
				}
			}
		}
		if twice := values("Twice"); len(twice) < 3 || slices.Max(twice) >= 0 {
			t.Errorf("a Dest of two mappings got %v", twice)
		}
		if len(w.writes["Out0"]) == 0 || w.writes["Out0"][0].New == w.writes["Out1199"][0].New {
			t.Error("the scan was not served in parts")
		}
	})
}

func TestAChainThatCannotBeWrittenWholeIsCutWhileNothingVouchesForIt(t *testing.T) {
	onFakeClock(t, func(t *testing.T) {
		const count = 1500
		p := newSlowPLC(t, sim.SpeedLoaded, count, "Base DINT")
		mappings := []string{"dest: Base, expression: Now, period: 200ms"}
		for i := range count {
			mappings = append(mappings, fmt.Sprintf("dest: Out%d, expression: Source%[1]d + Base, valid: OK0, period: 200ms", i))
		}
		r := p.start(append(mappings, "dest: Source0, expression: Missing, valid: OK0, period: 200ms")...)
		time.Sleep(20 * time.Second)
		if w := p.watch(25 * time.Second); w.longestGap(1, count) > 10*time.Second || len(w.writes["Beat"]) > 0 {
			t.Errorf("a Dest went unwritten for %s, and the heartbeat moved %d times", w.longestGap(1, count), len(w.writes["Beat"]))
		}
		p.SetSpeed(sim.Speed{})
		time.Sleep(5 * time.Second)
		w := p.watch(time.Second)
		if base, out := w.writes["Base"], w.writes["Out1499"]; len(base) != 5 || len(out) != 5 || base[4].New != out[4].New || r.mapping("Out1499").State != terms.StateOK {
			t.Errorf("once the controller was quick again, Base got %v and the last of its readers %v", base, out)
		}
		if slices.ContainsFunc(p.arrivals["OK0"], func(w sim.Write) bool { return w.New.Bool() }) {
			t.Error("one part raised a valid tag that speaks for a held mapping of another")
		}
	})
}

func TestHeartbeatKeepsItsSecondBesideALongScan(t *testing.T) {
	for _, c := range []struct {
		count  int
		period string
	}{{1100, "1s"}, {1100, "5s"}, {500, "100ms"}, {5, "10ms"}} {
		t.Run(fmt.Sprint(c.count, " every ", c.period), func(t *testing.T) {
			onFakeClock(t, func(t *testing.T) {
				p := newSlowPLC(t, sim.SpeedLoaded, c.count)
				r := p.start(outs(0, c.count, c.period)...)
				eventually(t, "the heartbeat moves", func() bool { return !p.has("Beat=0") })
				w := p.watch(45 * time.Second)
				if gap := w.gap("Beat"); gap > longestBeat || slices.ContainsFunc(w.writes["OK0"], func(w sim.Write) bool { return !w.New.Bool() }) {
					t.Errorf("the heartbeat had a gap of %s, and OK0 was written %d times", gap, len(w.writes["OK0"]))
				}
				if status := r.controller("plc"); w.busy > mostBusy+0.03 || len(status.Warnings) > 0 || status.Writes.Dropped > 0 {
					t.Errorf("the controller was %.2f busy, with %d writes dropped and the warnings %q", w.busy, status.Writes.Dropped, status.Warnings)
				}
			})
		})
	}
}

func TestHeartbeatGoesAheadOfManyScans(t *testing.T) {
	onFakeClock(t, func(t *testing.T) {
		const scans, each = 10, 250
		p := newSlowPLC(t, sim.SpeedLoaded, scans*each)
		var mappings []string
		for i := range scans { // their ticks fall close together
			mappings = append(mappings, outs(i*each, (i+1)*each, fmt.Sprint(15000+i, "ms"))...)
		}
		p.start(mappings...)
		time.Sleep(10 * time.Second)
		if gap := p.watch(20 * time.Second).gap("Beat"); gap > longestBeat {
			t.Errorf("the heartbeat had a gap of %s", gap)
		}
	})
}

func TestTooSlowIsToldWithAPeriodThatWorks(t *testing.T) {
	onFakeClock(t, func(t *testing.T) {
		const count = 1500
		p := newSlowPLC(t, sim.Speed5580, count)
		r := p.start(outs(0, count, "500ms")...)
		p.await("OK1400=1")
		time.Sleep(3 * time.Second)
		p.SetSpeed(sim.SpeedLoaded)
		time.Sleep(7 * time.Second)
		advice := advisedPeriod.FindStringSubmatch(r.warning("plc", "scan_too_slow"))
		if advice == nil || r.logged("set period: "+advice[1]) == 0 {
			t.Fatalf("after 7 s the warnings are %q", r.controller("plc").Warnings)
		}
		w := p.watch(30 * time.Second)
		if len(w.writes["Beat"]) > 0 || !p.has("OK1400=0") || slices.ContainsFunc(w.writes["OK0"], func(w sim.Write) bool { return w.New.Bool() }) {
			t.Errorf("the heartbeat moved %d times, and OK0 was written %d times", len(w.writes["Beat"]), len(w.writes["OK0"]))
		}

		p.SetSpeed(sim.Speed5580)
		time.Sleep(5 * time.Second)
		before := r.controller("plc")
		if w = p.watch(10 * time.Second); w.gap("Beat") > 1100*time.Millisecond || !p.has("OK1400=1") || len(before.Warnings) > 0 || r.logged("in time again") != 1 {
			t.Errorf("once the controller was quick again, the heartbeat had a gap of %s, with the warnings %q", w.gap("Beat"), before.Warnings)
		}

		p.SetSpeed(sim.SpeedLoaded)
		if err := r.Reload(configure(t, []string{p.as("plc", "heartbeat: Beat")}, outs(0, count, advice[1])...)); err != nil {
			t.Fatal(err)
		}
		time.Sleep(10 * time.Second)
		if w = p.watch(30 * time.Second); w.gap("Beat") > longestBeat || w.busy > mostBusy || r.controller("plc").Scans[0].Overruns > 0 {
			t.Errorf("at %s the heartbeat had a gap of %s, the controller was %.2f busy, and the scan has %+v", advice[1], w.gap("Beat"), w.busy, r.controller("plc").Scans[0])
		}
	})
}

// The controller's speed wanders about the limit, so that every few laps are over it.
func TestAScanOnTheEdgeStaysStopped(t *testing.T) {
	onFakeClock(t, func(t *testing.T) {
		costing := func(microseconds int) sim.Speed { // for each of a lap's 300 services
			return sim.Speed{Service: time.Duration(microseconds) * time.Microsecond, SmallPackets: true}
		}
		p := newSlowPLC(t, costing(9000), 100)
		r := p.start(outs(0, 100, "100ms")...)
		r.await("Out0", terms.StateStale, "too slow")
		for i := range 12 {
			p.SetSpeed(costing(5000 + i%2*1800))
			if w := p.watch(10 * time.Second); len(w.writes["Beat"]) > 0 || p.has("OK0=1") {
				t.Fatalf("after %d changes of speed the heartbeat moves, or the valid tag is true", i)
			}
		}
		p.SetSpeed(costing(5000))
		time.Sleep(70 * time.Second)
		if w := p.watch(10 * time.Second); w.gap("Beat") > longestBeat || !p.has("OK0=1") {
			t.Errorf("a minute after its last slow lap, the heartbeat had a gap of %s", w.gap("Beat"))
		}

		p.SetSpeed(costing(9000))
		r.await("Out0", terms.StateStale, "too slow")
		p.SetSpeed(costing(5000))
		if w := p.watch(100 * time.Second); len(w.writes["Beat"]) > 0 {
			t.Error("the heartbeat came back at a speed from which it had just relapsed")
		}
	})
}

// Each part would take as long as the whole.
func TestAScanThatOnlyWaitsForTheNetworkIsNotDivided(t *testing.T) {
	onFakeClock(t, func(t *testing.T) {
		p := newSlowPLC(t, sim.Speed{}, 50)
		p.SetQuirks(sim.Quirks{TagsOnlyInPackets: true})
		p.SetLatency(400 * time.Millisecond)
		r := p.start(outs(0, 50, "100ms")...)
		time.Sleep(10 * time.Second)
		if w := p.watch(30 * time.Second); w.longestGap(0, 50) > 3*time.Second || r.mapping("Out0").State != terms.StateOK {
			t.Errorf("a Dest went unwritten for %s, and is %s", w.longestGap(0, 50), r.mapping("Out0").State)
		}
	})
}

func TestTimeOnTheNetworkEarnsTheControllerNoRest(t *testing.T) {
	onFakeClock(t, func(t *testing.T) {
		p := newSlowPLC(t, sim.Speed{}, 2)
		p.SetLatency(400 * time.Millisecond)
		p.start(append(outs(0, 1, "100ms"), outs(1, 2, "1s")...)...)
		if gap := p.watch(20 * time.Second).gap("Out0"); gap > 1700*time.Millisecond {
			t.Errorf("the faster scan had a gap of %s", gap)
		}
	})
}

func TestAnotherControllerReadsASlowOneSteadily(t *testing.T) {
	onFakeClock(t, func(t *testing.T) {
		near, far := newSlowPLC(t, sim.Speed{}, 1), newSlowPLC(t, sim.SpeedLoaded, 1200)
		mappings := []string{"controller: near, dest: Out0, expression: 'far::Now', valid: OK0, period: 500ms"}
		for _, m := range outs(0, 1200, "500ms") {
			mappings = append(mappings, "controller: far, name: far"+strings.Trim(strings.Fields(m)[1], ",")+", "+m)
		}
		runWith(t, gateway.Options{}, configure(t, []string{near.as("near"), far.as("far")}, mappings...))
		time.Sleep(15 * time.Second)
		if w := near.watch(30 * time.Second); w.validChanges() > 0 || !near.has("OK0=1") || w.gap("Out0") > 2*time.Second {
			t.Errorf("the valid tag changed %d times, and Dest had a gap of %s", w.validChanges(), w.gap("Out0"))
		}
	})
}

func TestASingleRunIsServedInPartsToo(t *testing.T) {
	onFakeClock(t, func(t *testing.T) {
		p := newSlowPLC(t, sim.SpeedLoaded, 1500, "Count DINT")
		config := configure(t, []string{p.as("plc")}, append(outs(0, 1500, "100ms"), "dest: Count, expression: Count + 1, period: 100ms")...)
		status, err := gateway.New(config, inMemory(gateway.Options{})).RunOnce(t.Context())
		if i := slices.IndexFunc(status.Mappings, func(m gateway.MappingStatus) bool { return m.State != terms.StateOK }); err != nil || i >= 0 {
			t.Fatalf("%v, and mapping %d is not ok", err, i)
		}
		if p.has("Out0=0") || p.has("Out1499=0") || !p.has("Count=1") {
			t.Error("the mappings were not each run once")
		}
	})
}

func TestAStopDoesNotWaitForALongRead(t *testing.T) {
	onFakeClock(t, func(t *testing.T) {
		p := newSlowPLC(t, sim.SpeedLoaded, 2500)
		r := p.start(outs(0, 2500, "15s")...)
		time.Sleep(2 * time.Second)
		reads := p.Stats().ReadServices
		eventually(t, "the next scan reads", func() bool { return p.Stats().ReadServices > reads+200 })
		if r.stop(); r.controller("plc").Writes.Dropped > 0 || len(p.arrivals["Out0"]) != 1 || !p.has("OK2400=0") {
			t.Errorf("the writes were %+v, and Out0 got %v", r.controller("plc").Writes, p.arrivals["Out0"])
		}
	})
}

func TestADroppedWriteIsTold(t *testing.T) {
	onFakeClock(t, func(t *testing.T) {
		var told []string
		p := newPLCWith(t, sim.Config{Quirks: sim.Quirks{NoBatching: true}}, "A DINT", "B DINT", "C DINT")
		options := gateway.Options{OnEvent: func(e gateway.Event) {
			if e.Kind == gateway.EventDropped {
				told = append(told, e.Reason())
			}
		}}
		// The limit leaves time for the read and one write, and the cycle is over before its deadline.
		r := runWith(t, options, configure(t, []string{p.as("plc", "max_requests_per_second: 2", "timeout: 3200ms")},
			"dest: A, expression: '1'", "dest: B, expression: '2'", "dest: C, expression: '3'"))
		p.await("A=1", "B=2", "C=3")
		r.stop()
		if dropped := r.controller("plc").Writes.Dropped; dropped == 0 || len(told) == 0 || r.logged("writes were dropped") != len(told) ||
			!strings.HasPrefix(told[0], "2 writes of the scan of every 10ms") || !strings.Contains(told[0], "max_requests_per_second") {
			t.Errorf("%d writes were dropped, with the events %q", dropped, told)
		}
	})
}
