//go:build !race

// A case runs in one thread, so the race detector would only make it many times slower.

package simulation

import (
	"flag"
	"os"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"
	"sync"
	"testing"

	"cptgw/mapping"
)

var (
	faults = flag.Int("faults", 30_000, "how many faults to simulate")
	first  = flag.Uint64("first", 1, "the first seed; each is run once more with FirstSeedOverTime added")
	only   = flag.Bool("overtime", false, "run only the seeds that have over_time and $Name")
	seed   = flag.Uint64("seed", 0, "run this seed alone, and trace it once it is shrunk")
	shrink = flag.Bool("shrink", true, "shrink a case that fails")
	survey = flag.Bool("survey", false, "go on after a failure, and show one for each check")
)

func TestPromises(t *testing.T) {
	if *seed != 0 {
		c := newCase(*seed)
		if broken := c.run(&Report{}, nil); broken != nil {
			if *shrink {
				c, broken = c.shrink(broken)
			}
			t.Errorf("%v\n%v", broken, c)
		}
		_ = c.run(&Report{}, os.Stdout)
		return
	}
	var (
		mu       sync.Mutex
		total    Report
		next     = 2 * *first
		failures = map[string][]uint64{}
		workers  sync.WaitGroup
	)
	defer debug.SetGCPercent(debug.SetGCPercent(1000)) // a run keeps little, and allocates much
	for range runtime.GOMAXPROCS(0) {
		workers.Go(func() {
			mu.Lock()
			defer mu.Unlock()
			for total.faults() < *faults && (len(failures) == 0 || *survey) {
				seed, report := next/2+next%2*FirstSeedOverTime, &Report{}
				if next++; *only && seed < FirstSeedOverTime {
					continue
				}
				mu.Unlock()
				broken := newCase(seed).run(report, nil)
				mu.Lock()
				if total.Add(report); broken != nil {
					failures[broken.rule] = append(failures[broken.rule], seed)
				}
			}
		})
	}
	workers.Wait()
	for _, seeds := range failures {
		c := newCase(seeds[0])
		if !*shrink {
			t.Errorf("%d %v %v", len(seeds), seeds[:min(len(seeds), 8)], c.run(&Report{}, nil))
			continue
		}
		c, broken := c.shrink(c.run(&Report{}, nil))
		t.Errorf("-seed %d (%d in all: %v)\n%v\n%v", seeds[0], len(seeds), seeds[:min(len(seeds), 8)], broken, c)
	}
	if t.Failed() {
		return
	}
	t.Logf("seeds %d to %d: %v", *first, (next-1)/2, &total)
	if missed := total.missed(); len(missed) > 0 {
		t.Errorf("never reached: %s", strings.Join(missed, "; "))
	}
}

// A scenario cannot time these coincidences, and a run of the default length does not reach them.
func TestRareCoincidences(t *testing.T) {
	for name, seed := range map[string]uint64{
		"one scan sees Program mode while another's write goes unanswered":                 14005672,
		"two controllers of a held loop each have a condition that has just turned true":   15001376,
		"a reload makes a loop of a Dest that a download has just changed":                 18001270,
		"a reply that a pause has delayed seems one new period old":                        19004971,
		"a crash follows a reload that shortens a period":                                  19014058,
		"a download hides a second gateway's heartbeat":                                    20002845,
		"a difference shares its scan with one that waits for another controller":          20011602,
		"a reload comes within the tick in which a loop of several scans was out of range": 21002345,
		"a reload replaces the last rung of a loop's Dest within a tick":                   22007132,
		"a difference shares its Dest with its Last, in a scan that retries":               23007907,
		"a read is given up after a reload has taken its plan away":                        30005171,
		"an array goes and comes back while its writer's scan stalls":                      23010631,
		"a scan that is too slow would be cut between a difference and its sum":            32000239,
		"a full disk hides a run in which a failed edge has had no successor":              92001094,
		"a counter's controller is out of the file between two crashes":                    1093006794,
		"a filter's input waits after a start with a lost data folder":                     91000072,
		"a crash follows the first writes after a lost data folder":                        91002496,
		"a crash follows a write that the loss of the lease has cut off":                   62001058,
		"a write that was in flight at one crash is still expected after the next":         1084009133,
		"a scan that is too slow would be cut between a copy and its difference":           32005408,
	} {
		if broken := newCase(seed).run(&Report{}, nil); broken != nil {
			t.Errorf("%s (-seed %d): %v", name, seed, broken)
		}
	}
}

func TestGeneratedFilesAreThoseThatUsersCanWrite(t *testing.T) {
	for seed := range uint64(60) {
		c := newCase(seed)
		file := c.config
		for _, e := range c.history {
			file = file.edited(&e)
		}
		for _, file := range []*config{c.config, file} {
			read, err := mapping.Parse("cptgw.yaml", strings.NewReader(file.String()))
			if err != nil {
				t.Fatalf("%v\n%v", err, file)
			}
			if made := file.parsed(); !slices.EqualFunc(read.Controllers, made.Controllers, (*mapping.Controller).Equal) ||
				!slices.EqualFunc(read.Mappings, made.Mappings, (*mapping.Mapping).Equal) {
				t.Fatalf("package mapping reads something else from\n%v", file)
			}
		}
	}
}
