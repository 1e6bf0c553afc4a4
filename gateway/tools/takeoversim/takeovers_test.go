//go:build !race

// A case runs in one thread, so the race detector would only make it many times slower.

package takeoversim

import (
	"flag"
	"runtime"
	"runtime/debug"
	"sync"
	"testing"

	"cptgw/gateway/internal/lease"
	"cptgw/gateway/tools/simulation"
)

var (
	takeovers = flag.Int("takeovers", 2000, "how many takeovers to simulate")
	trace     = flag.Bool("requests", false, "print the scans' requests")
	overTime  = flag.Bool("overtime", false, "give every world over_time and $Name, and not every third")
	firstSeed = flag.Uint64("seed", 0, "the first world to simulate")
)

func TestTakeovers(t *testing.T) {
	var (
		mu      sync.Mutex
		total   report
		reached simulation.Report
		next    = *firstSeed
		workers sync.WaitGroup
	)
	defer debug.SetGCPercent(debug.SetGCPercent(1000)) // a run keeps little, and allocates much
	for range runtime.GOMAXPROCS(0) {
		workers.Go(func() {
			mu.Lock()
			defer mu.Unlock()
			for (total.takeovers < *takeovers || total.worlds < variantCount) && total.failures < 30 {
				seed, report, scans := next, &report{}, &simulation.Report{}
				if next++; seed%3 == 0 || *overTime {
					seed = seed%simulation.FirstSeedOverTime + simulation.FirstSeedOverTime
				}
				mu.Unlock()
				if err := simulate(variantOf(seed), newEngineWorkload(seed, scans), report); err != nil {
					t.Error(err)
				}
				mu.Lock()
				total.join(report)
				reached.Add(scans)
			}
		})
	}
	workers.Wait()
	t.Logf("seeds %d to %d:\n%v", *firstSeed, next-1, &total)
	t.Log("what the scans reached:\n", &reached)
	if missed := append(total.missed(), reached.MissedInPairs()...); len(missed) > 0 {
		t.Errorf("the simulation never came across %q", missed)
	}
}

// TestOneWorld is for looking into a failure: -run OneWorld -seed N -requests.
func TestOneWorld(t *testing.T) {
	var reports [2]report
	for i := range reports {
		if err := simulate(variantOf(*firstSeed), newEngineWorkload(*firstSeed, new(simulation.Report)), &reports[i]); err != nil {
			t.Fatal(err)
		}
	}
	if reports[0] != reports[1] {
		t.Errorf("two runs of one seed differ:\n%v\n%v", &reports[0], &reports[1])
	}
}

// A run of the default length does not reach these.
func TestRareCoincidences(t *testing.T) {
	for name, seed := range map[string]uint64{
		"a gateway follows another, after a tenure of its own in which its scans never caught up": 800883,
		"a scan is divided after it has judged the sums of a takeover, and before another has":    4000197,
		"the same, with a sum of differences":                                                     4002116,
		"a standby has had its reset when Dest falls, and the next is due within a minute":        1007000195,
		"the last owner's total from before a reset cannot be read at the takeover":               1008000694,
	} {
		if err := simulate(variantOf(seed), newEngineWorkload(seed, new(simulation.Report)), &report{}); err != nil {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestNobodyWritesWithoutTheDuplicateRule(t *testing.T) {
	var report report
	config := variant{gateways: 2, traits: traits{noRule: true}, episodes: 30}
	if err := simulate(config, newEngineWorkload(0, new(simulation.Report)), &report); err != nil {
		t.Fatal(err)
	}
	if report.writes > 0 || report.problems[lease.NoDuplicateRule] == 0 {
		t.Errorf("want an alarm and no writes, got\n%v", &report)
	}
}
