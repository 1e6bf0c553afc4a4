package gateway_test

import (
	"math"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"cptgw/gateway"
	"cptgw/internal/sim"
	"cptgw/internal/studio/project"
	"cptgw/tools/testkit"
)

const mostError = 0.25

func TestCheckPredictsWhatTheGatewayDoes(t *testing.T) {
	every := []sim.Speed{sim.Speed5580, sim.Speed5570, sim.SpeedENBT, sim.SpeedLoaded}
	for name, c := range map[string]struct {
		workload
		speeds []sim.Speed
	}{
		"scalars":        {workload{mappings: outs(0, 1000, "1s")}, every},
		"arrays":         {workload{mappings: each(400, "dest: 'To[#]', expression: 'From[#] + Now', period: 1s"), tags: []string{"To DINT[400]", "From DINT[400]"}}, every},
		"sums":           {workload{mappings: each(100, "dest: Out#, expression: Out# + Source# + 1, period: 1s")}, every},
		"valid tags":     {workload{mappings: each(120, "dest: Out#, expression: Source# + Now, valid: OK#, period: 1s")}, every},
		"periods":        {workload{mappings: slices.Concat(outs(0, 10, "500ms"), outs(10, 60, "1s"), outs(60, 260, "3s"))}, every},
		"limit":          {workload{mappings: outs(0, 250, "500ms"), keys: []string{"max_requests_per_second: 5"}}, every},
		"pair":           {workload{mappings: outs(0, 150, "1s"), keys: []string{paired}}, every},
		"overloaded":     {workload{mappings: outs(0, 200, "10ms")}, every},
		"two overloaded": {workload{mappings: slices.Concat(outs(0, 150, "10ms"), outs(150, 300, "20ms"))}, every[2:3]},
		"wire":           {workload{mappings: outs(0, 200, "1s"), keys: []string{"connections: 4"}, wire: 40 * time.Millisecond}, every[2:]},
	} {
		for _, c.speed = range c.speeds {
			w := c.workload
			t.Run(name+" on "+w.speed.Name, func(t *testing.T) { onFakeClock(t, w.expectAsPredicted) })
		}
	}
}

func (w workload) expectAsPredicted(t *testing.T) {
	s := w.build(t)
	report := s.check(t)
	checked := report.Controllers[0]
	var longest time.Duration
	for _, scan := range checked.Scans {
		longest = max(longest, scan.Interval)
	}
	length := max(4*longest, time.Second)
	if w.speed.Jitter > 0 {
		length = max(length, 20*time.Second)
	}
	o := s.run(t, max(2*longest, 1500*time.Millisecond), length)
	expectNear(t, "the busy share", checked.BusyShare, o.busy)
	for i, predicted := range slices.DeleteFunc(checked.Scans, func(s gateway.ScanCost) bool { return s.Mappings == 0 }) {
		actual := o.scans[i]
		expectNear(t, "the interval", predicted.Interval, actual.interval)
		// How long a short scan waits for others depends on how their ticks happen to fall.
		if len(o.scans) == 1 || (predicted.BusyTime-actual.work).Abs() > actual.period/7 {
			expectNear(t, "the scan's time", predicted.BusyTime, actual.work)
		}
	}
	if hasError(report) == o.beats() {
		t.Errorf("the heartbeat had a gap of %s, and check says: %s", o.gap("Beat"), report.Problems.Error())
	}
}

func expectNear[T time.Duration | float64](t *testing.T, what string, predicted, actual T) {
	t.Helper()
	off := float64(predicted-actual) / float64(actual)
	if t.Logf("%s is off by %+.0f%%", what, 100*off); math.Abs(off) > mostError || math.IsNaN(off) {
		t.Errorf("%s is %v, and check made it %v", what, actual, predicted)
	}
}

func TestCheckPredictsAScanInWhichNothingChanges(t *testing.T) {
	onFakeClock(t, func(t *testing.T) {
		w := workload{speed: sim.SpeedENBT, mappings: each(200, "dest: Out#, expression: Source# + 1, valid: OK#, period: 1s")}.build(t)
		checked, o := w.check(t).Controllers[0], w.run(t, 5*time.Second, 8*time.Second)
		expectNear(t, "the busy share", checked.IdleShare, o.busy)
		expectNear(t, "the scan's time", checked.Scans[0].IdleTime, o.scans[0].work)
	})
}

func TestCheckTimesTheControllerWhateverTheSettings(t *testing.T) {
	for _, keys := range []string{"connections: 1", "connections: 8", "max_requests_per_second: 1", "max_requests_per_second: 3, reads: plain"} {
		t.Run(keys, func(t *testing.T) {
			onFakeClock(t, func(t *testing.T) {
				w := workload{speed: sim.Speed5570, wire: 20 * time.Millisecond, keys: []string{keys}, mappings: outs(0, 100, "1s")}
				if got, want := w.build(t).check(t).Controllers[0].Speed, (gateway.Speed{Request: w.speed.Request, Service: w.speed.Service, Wire: w.wire}); got != want {
					t.Errorf("got %+v, want %+v", got, want)
				}
			})
		})
	}
}

func TestALateReplyDoesNotMisleadCheck(t *testing.T) {
	onFakeClock(t, func(t *testing.T) {
		w := workload{speed: sim.SpeedENBT, mappings: outs(0, 20, "1s")}
		for late, requests := 0, 1; late < requests; late += 2 {
			s := w.build(t)
			var count atomic.Int32
			s.plc.OnRequest(func(sim.Request) (fault sim.Fault) {
				if int(count.Add(1)) == late {
					fault.Delay = 1500 * time.Millisecond
				}
				return fault
			})
			began := time.Now()
			report := s.check(t)
			if got, want := report.Controllers[0].Speed, (gateway.Speed{Request: w.speed.Request, Service: w.speed.Service}); got != want {
				t.Fatalf("with reply %d late, got %+v, want %+v", late, got, want)
			}
			if requests = int(count.Load()); requests > 80 || time.Since(began) > 3*time.Second {
				t.Fatalf("check took %d requests and %s", requests, time.Since(began))
			}
		}
	})
}

func TestCheckAtADeskAssumesThePublishedSpeedAndOnlyWarns(t *testing.T) {
	t.Parallel()
	p := testkit.Must(project.Read("line.L5X", strings.NewReader(export)))
	for _, speed := range []sim.Speed{sim.Speed5570, sim.Speed5580} {
		config := configure(t, []string{"name: line, address: 192.0.2.10, timeout: 1ms, max_requests_per_second: 10, family: " + speed.Name}, "dest: 'Table[0]', expression: Guard")
		report := testkit.Must(gateway.CheckAgainst(t.Context(), config, map[string]gateway.Project{"line": {Symbols: p, Identity: p.Identity()}}))
		if c := report.Controllers[0]; c.IsTimed || c.Speed != (gateway.Speed{Request: speed.Request, Service: speed.Service}) {
			t.Errorf("for a %s it took %+v", speed.Name, c.Speed)
		}
		expectProblems(t, report, [2]string{"4:", "warning: the scan of every 10ms is too slow: when every result changes it takes about 120ms at the assumed speed of a " + speed.Name})
	}
}
