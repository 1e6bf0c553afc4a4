package gateway_test

import (
	"fmt"
	"sync/atomic"
	"testing"
	"time"

	"cptgw/gateway"
	"cptgw/gateway/terms"
	"cptgw/internal/sim"
	"cptgw/logix"
)

func TestShadowCompares(t *testing.T) {
	onFakeClock(t, func(t *testing.T) {
		p := newPLC(t, "A REAL", "Good REAL", "Wrong REAL", "Sine REAL", "Close REAL", "Temp REAL", "Used REAL", "Real REAL", "Safe REAL readonly")
		p.set("A=2", "Good=4", "Wrong=5", "Sine=0.909298", "Close=4.0000005", "Temp=20", "Used=4", "Safe=2")
		r := run(p,
			"mode: shadow, dest: Good, expression: A * 2",
			"mode: shadow, dest: Wrong, expression: A * 2",
			"mode: shadow, dest: Sine, expression: SIN(A)",
			"mode: shadow, dest: Close, expression: A * 2",
			"mode: shadow, dest: Safe, expression: A",
			"mode: shadow, name: first, dest: Temp, expression: A + 1",
			"mode: shadow, dest: Used, expression: Temp + 1",
			"mode: shadow, name: second, dest: Temp, expression: A * 10",
			"dest: Real, expression: Wrong")
		time.Sleep(2 * terms.ScansToDiffer * shadowPeriod)
		for name, want := range map[string]terms.Agreement{
			"Good": terms.Agrees, "Wrong": terms.Differs, "Sine": terms.Agrees, "Close": terms.Differs, "Safe": terms.Agrees,
			"first": terms.NotCompared, "Used": terms.Agrees, "second": terms.Agrees, "Real": terms.NotCompared,
		} {
			if got := r.mapping(name).Agreement; got != want {
				t.Errorf("%s: agreement is %d, want %d", name, got, want)
			}
		}
		m := r.await("Wrong", terms.StateDiffers, "is 4", "has 5")
		if d := m.Difference; d.Dest != logix.Real(5) || d.Operands[0].Value != logix.Real(2) || d.Explanation.Result.Value != logix.Real(4) {
			t.Errorf("the difference is %+v", d)
		}
		if n := r.controller("plc").Differed; n < 2*m.Differed {
			t.Errorf("the controller counts %d differences, and one of its two mappings %d", n, m.Differed)
		}
		p.expectWrites("Real=5") // from the controller's value, not the shadow's
	})
}

func TestVerifyKeepsADifferenceFromSpreading(t *testing.T) {
	onFakeClock(t, func(t *testing.T) {
		p := newPLC(t, "A DINT", "B DINT", "C DINT", "Zero REAL", "Inf REAL")
		p.set("A=1", "B=50", "C=51", "Inf=+Inf")
		config := configure(t, []string{p.as("plc")}, "dest: B, expression: A + 1", "dest: C, expression: B + 1", "dest: Inf, expression: 1.0 / Zero")
		runWith(t, gateway.Options{Shadow: true}, config).await("C", terms.StateDiffers, "is 3")
		r := runWith(t, gateway.Options{Verify: true}, config)
		r.await("B", terms.StateDiffers)
		if r.mapping("C").Agreement != terms.Agrees || r.mapping("Inf").Agreement != terms.Agrees {
			t.Errorf("C is %+v and Inf is %+v", r.mapping("C").MappingCounts, r.mapping("Inf").MappingCounts)
		}
		p.expectWrites()
	})
}

func TestRisingTriggerInShadow(t *testing.T) {
	onFakeClock(t, func(t *testing.T) {
		p := newPLC(t, "Done BOOL", "A DINT", "Right DINT", "Wrong DINT", "Count DINT")
		const keys = ", mode: shadow, enable: Done, trigger: rising"
		r := run(p, "dest: Right, expression: A"+keys, "dest: Wrong, expression: A"+keys, "dest: Count, expression: Count + 1"+keys)
		r.settle("plc")
		p.set("Done=1", "A=3", "Right=3", "Wrong=4", "Count=1")
		r.settle("plc")
		p.set("A=9") // after the edge, which must not be compared
		r.settle("plc")
		for name, want := range map[string]gateway.MappingCounts{
			"Right": {Evaluations: 1, Agreed: 1}, "Wrong": {Evaluations: 2, Unsettled: 2}, "Count": {Evaluations: 1},
		} {
			if got := r.mapping(name).MappingCounts; got != want {
				t.Errorf("%s: %+v, want %+v", name, got, want)
			}
		}
		if !r.mapping("Wrong").Evidence.InDoubt {
			t.Error("one unequal edge raised no doubt")
		}
		for n := range 2 {
			p.set("Done=0")
			r.settle("plc")
			p.set("Done=1", assign("A", n), assign("Wrong", n+20))
			r.settle("plc")
		}
		r.wantDifferent("Wrong")
	})
}

func TestMovingDestSubscriptIsNoDifference(t *testing.T) {
	onFakeClock(t, func(t *testing.T) {
		p := newPLC(t, "I DINT", "Log DINT[1001]")
		var requests atomic.Int32
		p.OnRequest(func(sim.Request) sim.Fault { // the index always names an element that ladder has yet to fill
			p.set(fmt.Sprint("I=", requests.Add(1)%1001))
			return sim.Fault{}
		})
		r := run(p, "name: log, mode: shadow, dest: 'Log[I]', expression: '7'")
		r.settle("plc")
		if m := r.mapping("log"); m.Differed != 0 || m.Unsettled == 0 {
			t.Errorf("the counts are %+v", m.MappingCounts)
		}
	})
}

func TestHeartbeatResumesWithoutWaitingForASlowScan(t *testing.T) {
	onFakeClock(t, func(t *testing.T) {
		p := newPLC(t, "Out DINT", "Out_OK BOOL", "Beat DINT")
		p.set("Out_OK=1")
		r := runWith(t, gateway.Options{}, configure(t, []string{p.as("plc", "heartbeat: Beat")},
			"dest: Out, expression: '0', valid: Out_OK, mode: shadow, period: 1h"))
		eventually(t, "the stuck tag is reported", func() bool { return r.logged("the heartbeat has stopped") == 1 })
		p.set("Out_OK=0")
		eventually(t, "the heartbeat moves", func() bool { return !p.has("Beat=0") })
	})
}
