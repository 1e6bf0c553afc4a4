//go:build !race

// A case runs in one thread, so the race detector would only make it many times slower.

package world_test

import (
	"flag"
	"testing"

	"cptgw/gateway/internal/lease"
	"cptgw/gateway/internal/lease/world"
	"cptgw/gateway/internal/simulation"
)

var (
	takeovers = flag.Int("takeovers", 2000, "how many takeovers to simulate")
	trace     = flag.Bool("requests", false, "print the scans' requests")
	firstSeed = flag.Uint64("seed", 0, "the first world to simulate")
)

func TestTakeovers(t *testing.T) {
	var report world.Report
	var reached simulation.Report
	for seed := *firstSeed; report.Takeovers < *takeovers || report.Worlds < world.Variants; seed++ {
		if err := world.Run(world.Variant(seed), realScans(seed, &reached), &report); err != nil {
			if t.Error(err); report.Failures >= 30 {
				break
			}
		}
	}
	t.Log("\n", &report)
	t.Log("what the scans reached:\n", &reached)
	if missed := report.Missed(); len(missed) > 0 {
		t.Errorf("the simulation never came across %q", missed)
	}
}

// TestOneWorld is for looking into a failure: -run OneWorld -seed N -requests.
func TestOneWorld(t *testing.T) {
	var reports [2]world.Report
	for i := range reports {
		if err := world.Run(world.Variant(*firstSeed), realScans(*firstSeed, new(simulation.Report)), &reports[i]); err != nil {
			t.Fatal(err)
		}
	}
	if reports[0] != reports[1] {
		t.Errorf("two runs of one seed differ:\n%v\n%v", &reports[0], &reports[1])
	}
}

func TestNobodyWritesWithoutTheDuplicateRule(t *testing.T) {
	var report world.Report
	config := world.Config{Gateways: 2, Traits: world.Traits{NoRule: true}, Episodes: 30}
	if err := world.Run(config, realScans(0, new(simulation.Report)), &report); err != nil {
		t.Fatal(err)
	}
	if report.Writes > 0 || report.Problems[lease.NoDuplicateRule] == 0 {
		t.Errorf("want an alarm and no writes, got\n%v", &report)
	}
}
