package bench

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"cptgw/gateway"
	"cptgw/gateway/terms"
	"cptgw/internal/sim"
)

func TestRequestsInAScan(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		name  string
		shape Shape
		limit float64
	}{
		{"every result changing", Scalars, 17},
		{"nothing changing", Scalars.Still(), 8},
		{"arrays", Arrays, 6},
	} {
		t.Run(c.name, onFakeClock(func(t *testing.T) {
			w := Standard(c.shape)
			plant, options := startInMemory(t, w)
			config := parse(t, w.Config(plant.Addresses()))
			r := runWith(t, config, options)
			counted := averageRequests(t, plant[0], w)
			r.expectAll(t, terms.StateOK)
			r.stop()
			if t.Logf("%.1f requests a scan", counted); counted > c.limit {
				t.Errorf("a scan takes %.1f requests, want %v at most", counted, c.limit)
			}

			report, err := gateway.Check(t.Context(), config, options)
			check(t, err)
			cost := report.Controllers[0].Scans[0]
			predicted, services, bytes := cost.Busy, cost.BusyServices, cost.BusyBytes
			if c.shape.Moving == "" {
				predicted, services, bytes = cost.Idle, cost.IdleServices, cost.IdleBytes
			}
			t.Logf("check predicts %.0f services and %.0f bytes", services, bytes)
			if math.Abs(predicted-counted) > 0.01 {
				t.Errorf("check predicts %.2f requests a scan, and the controller counted %.2f", predicted, counted)
			}
		}))
	}
}

// onFakeClock keeps a busy machine from making the scans slow, which changes their requests.
func onFakeClock(test func(*testing.T)) func(*testing.T) {
	return func(t *testing.T) {
		t.Parallel()
		synctest.Test(t, test)
	}
}

// startInMemory takes a workload of one controller.
func startInMemory(t *testing.T, w Workload) (Plant, gateway.Options) {
	t.Helper()
	plant, err := w.StartInMemory()
	check(t, err)
	t.Cleanup(func() {
		expectNoViolations(t, plant[0])
		check(t, plant.Close())
	})
	return plant, gateway.Options{DialContext: plant[0].DialContext}
}

// averageRequests returns what the scans of one second cost on average. It takes
// those that read the Dests back apart from the others, and checks how often they come.
func averageRequests(t *testing.T, c *Controller, w Workload) float64 {
	t.Helper()
	perSecond := int(time.Second / w.Period)
	var scans, plain, readBack []Scan
	eventually(t, "both kinds of scan have been seen", func() bool {
		if scans, plain, readBack = c.Scans(), nil, nil; len(scans) <= perSecond {
			return false
		}
		for _, s := range scans[1:] { // the first reads and writes everything
			if s.Reads == scans[0].Reads {
				readBack = append(readBack, s)
			} else {
				plain = append(plain, s)
			}
		}
		return len(plain) > 0 && len(readBack) > 0
	})
	if elapsed := scans[len(scans)-1].Began.Sub(scans[0].Began); len(readBack) > int(elapsed/(time.Second-w.Period))+1 {
		t.Errorf("Dests were read back %d times in %s, want once a second", len(readBack), elapsed)
	}
	dearest := func(scans []Scan) int {
		return slices.MaxFunc(scans, func(a, b Scan) int { return a.Requests - b.Requests }).Requests
	}
	return float64((perSecond-1)*dearest(plain)+dearest(readBack)) / float64(perSecond)
}

func TestALargeSlowScanLetsAFastOneThrough(t *testing.T) { onFakeClock(slowAndFastScan)(t) }

func slowAndFastScan(t *testing.T) {
	w := Workload{Shape: Scalars.Still(), Controllers: 1, Mappings: 1000, Period: time.Second, Settings: "connections: 1"}
	w.Tags = slices.Concat(w.Tags, []string{"Speed REAL"})
	plant, options := startInMemory(t, w)
	plant[0].SetQuirks(sim.Quirks{NoLargeForwardOpen: true}) // the slow scan takes some 75 requests to read

	var mu sync.Mutex
	var order strings.Builder // F for a fast scan, s for a read of the slow one and S for its last
	plant[0].OnRequest(func(r sim.Request) sim.Fault {
		mu.Lock()
		defer mu.Unlock()
		switch {
		case r.Reads == 0 && !r.Stamp:
			return sim.Fault{}
		case r.Reads == 1 && r.Stamp:
			order.WriteByte('F')
		case r.Stamp:
			order.WriteByte('S')
		default:
			order.WriteByte('s')
		}
		return sim.Fault{Delay: 5 * time.Millisecond}
	})
	runWith(t, parse(t, w.Config(plant.Addresses())+"  - {name: fast, type: REAL, expression: Speed, period: 10ms}\n"), options)

	var during string
	eventually(t, "the slow scan has read", func() (done bool) {
		mu.Lock()
		defer mu.Unlock()
		_, during, _ = strings.Cut(order.String(), "s")
		during, _, done = strings.Cut(during, "S")
		return done
	})
	if slow, fast := strings.Count(during, "s"), strings.Count(during, "F"); slow < 50 || fast < 5 {
		t.Errorf("%d fast scans came between %d requests of a slow one, want 5 between 50 at least: %s", fast, slow, during)
	}
}

func TestMaxRequestsPerSecondHolds(t *testing.T) {
	t.Parallel()
	const limit = 100 // the scans would take 600
	w := Workload{Shape: Scalars, Controllers: 1, Mappings: 300, Period: 10 * time.Millisecond, Settings: fmt.Sprint("max_requests_per_second: ", limit)}
	plant := startHere(t, w)
	r := run(t, parse(t, w.Config(plant.Addresses())))
	r.expectAll(t, terms.StateOK)

	began, before := time.Now(), plant[0].Stats().Requests
	eventually(t, "50 requests have come", func() bool { return plant[0].Stats().Requests >= before+50 })
	requests, elapsed := plant[0].Stats().Requests-before, time.Since(began)
	const slack = 3 // one on its way on each connection, and one saved up
	if float64(requests) > limit*elapsed.Seconds()+slack {
		t.Errorf("%d requests came in %s, over the limit of %d a second", requests, elapsed, limit)
	}
}

func TestControllersAreStaggered(t *testing.T) {
	t.Parallel()
	w := Workload{Shape: Scalars, Controllers: 8, Mappings: 1, Period: 400 * time.Millisecond}
	plant := startHere(t, w)
	run(t, parse(t, w.Config(plant.Addresses())))
	// A busy machine can bunch the scans of a period, so one good period will do.
	eventually(t, "the scans are spread over the period", func() bool {
		var phases []time.Duration
		for _, c := range plant {
			scans := c.Scans()
			if len(scans) < 2 { // the first follows the binding at once
				return false
			}
			phases = append(phases, time.Duration(scans[len(scans)-1].Began.UnixNano())%w.Period)
		}
		slices.Sort(phases)
		for i, phase := range phases {
			if next := phases[(i+1)%len(phases)]; (next-phase+w.Period)%w.Period > w.Period/3 {
				return false
			}
		}
		return true
	})
}
