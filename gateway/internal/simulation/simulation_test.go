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
	faults = flag.Int("faults", 20_000, "how many faults to simulate")
	first  = flag.Uint64("first", 1, "the first seed")
	seed   = flag.Uint64("seed", 0, "run this seed alone, and trace it once it is shrunk")
	shrink = flag.Bool("shrink", true, "shrink a case that fails")
	survey = flag.Bool("survey", false, "go on after a failure, and show one for each check")
)

func TestPromises(t *testing.T) {
	if *seed != 0 {
		c := NewCase(*seed)
		if broken := c.Run(&Report{}, nil); broken != nil {
			if *shrink {
				c, broken = c.Shrink(broken)
			}
			t.Errorf("%v\n%v", broken, c)
		}
		_ = c.Run(&Report{}, os.Stdout)
		return
	}
	var (
		mu       sync.Mutex
		total    Report
		next     = *first
		failures = map[string][]uint64{}
		workers  sync.WaitGroup
	)
	defer debug.SetGCPercent(debug.SetGCPercent(1000)) // a run keeps little, and allocates much
	for range runtime.GOMAXPROCS(0) {
		workers.Go(func() {
			mu.Lock()
			defer mu.Unlock()
			for total.Faults() < *faults && (len(failures) == 0 || *survey) {
				seed, report := next, &Report{}
				next++
				mu.Unlock()
				broken := NewCase(seed).Run(report, nil)
				mu.Lock()
				if total.Add(report); broken != nil {
					failures[broken.rule] = append(failures[broken.rule], seed)
				}
			}
		})
	}
	workers.Wait()
	for _, seeds := range failures {
		c := NewCase(seeds[0])
		if !*shrink {
			t.Errorf("%d %v %v", len(seeds), seeds[:min(len(seeds), 8)], c.Run(&Report{}, nil))
			continue
		}
		c, broken := c.Shrink(c.Run(&Report{}, nil))
		t.Errorf("-seed %d (%d in all: %v)\n%v\n%v", seeds[0], len(seeds), seeds[:min(len(seeds), 8)], broken, c)
	}
	if t.Failed() {
		return
	}
	t.Logf("seeds %d to %d: %v", *first, next-1, &total)
	if missed := total.Missed(); len(missed) > 0 {
		t.Errorf("never reached: %s", strings.Join(missed, "; "))
	}
}

// Each of these reaches a corner that a short run does not. They mean something only while the generator stays as it is.
func TestPromisesInRareCases(t *testing.T) {
	for _, seed := range []uint64{
		464, 635, 1187, 1666, 2984, 3065, 3202, 3275, 3345, 3448, 3685, 3758, 5876, 6110, 6668, 6897, 7057, 7197, 8119,
		8430, 8848, 9555, 9601, 10319, 10577, 10759, 14349, 14871, 14890, 15949, 1009888, 1015496, 1006547, 1009578,
		1001011, 1007975, 1008835, 1018906, 1005143, 1010174, 1010203, 1019521, 1027848, 1034236, 1038202, 1040000, 1041324, 1054844, 1054916,
		2007764, 2024930, 2025963, 2026648, 2026807, 2027282, 2029423, 2030736, 2032475, 2039845, 2040063, 2046570, 2047087, 2051934,
		3017130, 3026469, 3049884, 3051717, 3052026, 4002828, 4009888, 4014288, 4024976, 4032380, 4036560, 4040216,
		4046853, 4053612, 4060710, 4067454, 5001236, 5016612, 5046323, 6009717, 6037589, 6056640,
		7001128, 7008899, 7010407, 8057553, 9040587, 10020575,
	} {
		if broken := NewCase(seed).Run(&Report{}, nil); broken != nil {
			t.Errorf("-seed %d: %v", seed, broken)
		}
	}
}

func TestGeneratedFilesAreThoseThatUsersCanWrite(t *testing.T) {
	for seed := range uint64(60) {
		c := NewCase(seed)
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
