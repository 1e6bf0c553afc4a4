package gateway_test

import (
	"cmp"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"cptgw/gateway"
	"cptgw/internal/sim"
	"cptgw/mapping"
	"cptgw/tools/testkit"
)

var (
	adviceFor = regexp.MustCompile(`the scan of (?:every (\w+)|the mode).*; (.*)`)
	setting   = regexp.MustCompile(`set (\w+): ([\w.]+)`)
)

// following returns the workload with a choice of the advice applied: the one that begins by setting a key.
func (w workload) following(t *testing.T, problems, key string) workload {
	w.keys, w.mappings = slices.Clone(w.keys), slices.Clone(w.mappings)
	if !strings.Contains(problems, "set "+key+":") {
		t.Fatalf("there is no advice on %s: %s", key, problems)
	}
	original := slices.Clone(w.mappings)
	for _, advice := range adviceFor.FindAllStringSubmatch(problems, -1) {
		choices := strings.Split(advice[2], ", or ")
		i := slices.IndexFunc(choices, func(choice string) bool { return strings.HasPrefix(choice, "set "+key) })
		for _, step := range setting.FindAllStringSubmatch(choices[max(i, 0)], -1) {
			if step[1] != "period" {
				w.keys = append(slices.DeleteFunc(w.keys, func(k string) bool { return strings.HasPrefix(k, step[1]) }), step[1]+": "+step[2])
				continue
			}
			for m, line := range original {
				if old := "period: " + advice[1]; strings.Contains(line, old) {
					w.mappings[m] = strings.Replace(line, old, "period: "+step[2], 1)
				}
			}
		}
	}
	return w
}

func TestTheAdviceOfCheckHelps(t *testing.T) {
	const wire = 80 * time.Millisecond
	for name, c := range map[string]struct {
		workload
		stops  bool     // the heartbeat, before the advice is followed
		advice []string // the keys on which there is some
	}{
		"behind":                          {workload{speed: sim.SpeedENBT, mappings: outs(0, 100, "100ms")}, false, []string{"period"}},
		"too slow":                        {workload{speed: sim.SpeedENBT, mappings: outs(0, 500, "100ms"), keys: []string{"timeout: 1s", "connections: 1"}}, true, []string{"period"}},
		"too slow together":               {workload{speed: sim.SpeedENBT, mappings: slices.Concat(outs(0, 200, "100ms"), outs(200, 400, "200ms")), keys: []string{"timeout: 800ms"}}, true, []string{"period"}},
		"a pair":                          {workload{speed: sim.SpeedLoaded, mappings: outs(0, 100, "200ms"), keys: []string{paired}}, false, []string{"period"}},
		"a limit":                         {workload{speed: sim.SpeedENBT, mappings: outs(0, 150, "1s"), keys: []string{"max_requests_per_second: 3"}}, true, []string{"period", "max_requests_per_second"}},
		"a tiny limit":                    {workload{speed: sim.Speed5580, mappings: outs(0, 5, "5s"), keys: []string{"max_requests_per_second: 1"}}, true, []string{"max_requests_per_second"}},
		"a tiny limit and a short period": {workload{speed: sim.SpeedENBT, mappings: outs(0, 5, "10ms"), keys: []string{"max_requests_per_second: 1"}}, true, []string{"period", "max_requests_per_second"}},
		"a long wire":                     {workload{speed: sim.Speed{Request: time.Millisecond, SmallPackets: true}, wire: wire, mappings: outs(0, 200, "1s"), keys: []string{"connections: 1"}}, false, []string{"period", "connections"}},
		// Its writes go one at a time.
		"a pair on a long wire": {workload{speed: sim.Speed{Request: time.Millisecond, SmallPackets: true}, wire: wire, mappings: each(300, "dest: Out#, expression: Now, period: 1s"), keys: []string{"connections: 1", paired}}, false, []string{"period"}},
	} {
		t.Run(name, func(t *testing.T) {
			onFakeClock(t, func(t *testing.T) {
				before := c.build(t)
				report := before.check(t)
				problems := report.Problems.Error()
				if o := before.run(t, 8*time.Second, 8*time.Second); hasError(report) != c.stops || o.beats() == c.stops || !c.stops && o.keepsPeriods() {
					t.Errorf("the heartbeat had a gap of %s, with the scans %+v, and check says: %s", o.gap("Beat"), o.scans, problems)
				}
				for _, step := range setting.FindAllStringSubmatch(problems, -1) {
					if !slices.Contains(c.advice, step[1]) {
						t.Errorf("it is of no use to %s", step[0])
					}
				}
				for _, key := range c.advice {
					w := c.following(t, problems, key).build(t)
					again := w.check(t)
					period := slices.MaxFunc(again.Controllers[0].Scans, func(a, b gateway.ScanCost) int { return cmp.Compare(a.Period, b.Period) }).Period
					if o := w.run(t, 2*period, max(3*period, 8*time.Second)); !o.beats() || !o.keepsPeriods() || len(again.Problems) > 0 {
						t.Errorf("after the advice on %s, the heartbeat had a gap of %s, with the scans %+v, and check says: %s", key, o.gap("Beat"), o.scans, again.Problems.Error())
					}
				}
			})
		})
	}
}

func TestASlowScanThatWritesNothingIsOnlyAWarning(t *testing.T) {
	onFakeClock(t, func(t *testing.T) {
		w := workload{speed: sim.SpeedENBT, keys: []string{"timeout: 300ms"},
			mappings: append(each(300, "dest: Out#, expression: Source# + Now, mode: shadow, period: 100ms"), outs(300, 301, "1s")...)}.build(t)
		expectProblems(t, w.check(t), [2]string{"4:", "warning: the scan of every 100ms is too slow: it takes about"})
		if o := w.run(t, 4*time.Second, 6*time.Second); !o.beats() {
			t.Errorf("the heartbeat had a gap of %s", o.gap("Beat"))
		}
	})
}

func TestTheAdviceOnTagsForAnotherControllerHelps(t *testing.T) {
	onFakeClock(t, func(t *testing.T) {
		near, far := newSlowPLC(t, sim.Speed{}, 100), newSlowPLC(t, sim.SpeedENBT, 100)
		every := func(period string) *mapping.Config {
			return configure(t, []string{near.as("near"), far.as("far")}, each(100, "controller: near, dest: Out#, expression: 'far::Source#', period: "+period)...)
		}
		problems := testkit.Must(gateway.Check(t.Context(), every("50ms"), inMemory(gateway.Options{}))).Problems.Error()
		advice := regexp.MustCompile(`warning: the scan of every 50ms for other controllers cannot keep.*set period: (\w+) for the mappings that read`).FindStringSubmatch(problems)
		if advice == nil {
			t.Fatal(problems)
		}
		for period, isKept := range map[string]bool{"50ms": false, advice[1]: true} {
			r := runWith(t, gateway.Options{}, every(period))
			time.Sleep(2 * time.Second)
			before := r.controller("far").Scans[0].Overruns
			time.Sleep(2 * time.Second)
			if overruns := r.controller("far").Scans[0].Overruns - before; (overruns == 0) != isKept {
				t.Errorf("at %s there were %d overruns", period, overruns)
			}
			r.stop()
		}
	})
}
