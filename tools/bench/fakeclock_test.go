package bench

import (
	"bytes"
	"encoding/json"
	"os"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"cptgw/gateway"
	"cptgw/gateway/terms"
	"cptgw/internal/sim"
	"cptgw/logix"
)

// trialVariable holds a trial as JSON, for TestTrialOfABenchmark.
const trialVariable = "CPTGW_BENCH_TRIAL"

// tryGatewayApart is tryGateway in another process, because only a test can have a fake clock.
func tryGatewayApart(b *testing.B, tr trial) (o outcome) {
	printed, err := childWith(b, trialVariable, tr, "-test.run=^TestTrialOfABenchmark$").Output()
	if err != nil {
		b.Fatalf("%d mappings: %v\n%s", tr.Mappings, err, printed)
	}
	check(b, json.NewDecoder(bytes.NewReader(printed)).Decode(&o))
	return o
}

func TestTrialOfABenchmark(t *testing.T) {
	text := os.Getenv(trialVariable)
	if text == "" {
		t.Skip("BenchmarkBusy and BenchmarkMost run this")
	}
	var tr trial
	check(t, json.Unmarshal([]byte(text), &tr))
	check(t, json.NewEncoder(os.Stdout).Encode(tryGateway(t, tr)))
}

// tryGateway watches a gateway that has settled, on a fake clock.
func tryGateway(t *testing.T, tr trial) (o outcome) {
	const ( // in periods
		settling   = 8
		recovering = 64 // a scan that overran as it started stays in parts for a minute
		watched    = 24 // whole rounds of reading Dests back
	)
	synctest.Test(t, func(t *testing.T) {
		w := tr.workload()
		c, err := w.newController(0, sim.New)
		check(t, err)
		defer c.Close()
		r := runWith(t, parse(t, w.Config([]string{c.Addr()})), gateway.Options{DialContext: c.DialContext})
		defer r.stop()

		var beats, results atomic.Int64
		c.OnWrite(func(write sim.Write) {
			switch {
			case write.New == write.Old:
			case write.Path.Segments[0].Name == heartbeat:
				beats.Add(1)
			default:
				results.Add(1)
			}
		})
		var raw float32
		pass := func(periods int) {
			for range 2 * periods { // twice in each, so that a read which comes early still finds a new value
				raw++
				check(t, c.move(logix.Real(raw)))
				time.Sleep(w.Period / 2)
			}
		}
		for deadline := time.Now().Add(10 * patience); r.scan().Completed == 0 && time.Now().Before(deadline); {
			pass(1)
		}
		if pass(settling); r.scan().Overruns > 0 || r.scan().Completed < settling {
			pass(recovering)
		}
		before, first := c.Stats(), r.scan()
		beats.Store(0)
		results.Store(0)
		pass(watched)
		o = outcomeOf(before, c.Stats(), watched*w.Period)

		// The watch may begin and end in the middle of a scan.
		state, hasWritten := terms.StateOK, results.Load() > int64(tr.Mappings*(watched-1))
		if tr.Task.IsFalse {
			state, hasWritten = terms.StateDisabled, true
		}
		last := r.scan()
		isOnTime := last.Overruns == first.Overruns && last.Completed-first.Completed >= watched-1 && beats.Load() >= watched-1
		o.IsKept = isOnTime && hasWritten && r.Summary().Controllers[0].States[state].Mappings == tr.Mappings
		expectNoViolations(t, c)
	})
	return o
}

func TestServicesForAMapping(t *testing.T) {
	t.Parallel()
	limits := map[string]float64{"tags": 2.3, "arrays": 0.01, "false": 1.3}
	for _, each := range tasks {
		const mappings = 1000
		o := tryGateway(t, trial{each.task, sim.Speed5570, mappings})
		if services := (o.Reads + o.Writes) / mappings; !o.IsKept || services > limits[each.name] {
			t.Errorf("%s: %+v, want every period kept, with %v services for a mapping at most", each.name, o, limits[each.name])
		}
	}
}
