package gateway_test

import (
	"fmt"
	"testing"
	"time"

	"cptgw/gateway"
	"cptgw/gateway/terms"
	"cptgw/logix"
)

func TestAMappingKeepsItsLastGoodValueAndItsTimes(t *testing.T) {
	onFakeClock(t, func(t *testing.T) {
		p := newPLC(t, "A DINT", "Out INT", "Go BOOL")
		p.set("A=40000", "Go=1")
		r := run(p, "dest: Out, expression: A, max: 10, on_overflow: write, enable: Go, period: 1s")
		began := time.Now()
		time.Sleep(2500 * time.Millisecond)
		good := r.mapping("Out")
		if !good.Stored || !good.Since.Equal(began) || good.Overflows != good.Evaluations || good.Overflows != r.controller("plc").Overflows || good.Evaluations != 3 {
			t.Errorf("at first the status is %+v", good)
		}
		p.set("A=11")
		time.Sleep(2 * time.Second)
		m, detail, _ := r.Detail("Out")
		if m.Stored || m.LastGood != logix.Int(logix.INT, -25536) || !m.LastGoodAt.Equal(good.LastGoodAt) || m.Since.Sub(m.LastGoodAt) != time.Second ||
			m.Dest != m.LastGood || m.Overflows != 3 || m.Evaluations != 5 || detail.Operands[0].Value != logix.Dint(11) {
			t.Errorf("held, the status is %+v", m)
		}
		p.set("Go=0")
		time.Sleep(2 * time.Second)
		if m, detail, _ = r.Detail("Out"); m.Evaluations != 5 || detail.Operands != nil || detail.Condition[0].Value != logix.Bool(false) {
			t.Errorf("disabled, the status is %+v with %+v", m, detail)
		}
		p.SetSilent(true)
		r.await("Out", terms.StateOffline)
		if m, detail, _ = r.Detail("Out"); m.Dest.Type() != 0 || detail.Condition != nil || m.LastGood != good.LastGood {
			t.Errorf("offline, the status is %+v with %+v", m, detail)
		}
	})
}

func TestEvidenceCoversWhatWasCompared(t *testing.T) {
	onFakeClock(t, func(t *testing.T) {
		p := newPLC(t, "A REAL", "Out REAL", "Many DINT", "Same DINT", "Same_OK BOOL", "Ours DINT")
		r := run(p, "mode: shadow, dest: Out, expression: A", "mode: shadow, dest: Same, expression: Many, valid: Same_OK",
			"dest: Ours, expression: '1'", "name: echo, mode: shadow, dest: Ours, expression: '1'")
		for _, values := range [][2]string{{"2", "2"}, {"-0", "0"}, {"NaN", "NaN"}, {"-7", "1"}, {"9", "9"}, {"2", "2"}, {"0", "0"}} {
			p.set("A="+values[0], "Out="+values[1])
			time.Sleep(200 * time.Millisecond)
		}
		m := r.mapping("Out")
		if want := (gateway.Evidence{Lowest: logix.Real(-7), Highest: logix.Real(9), Distinct: 4, DistinctAgreed: 3, HeldBy: "on_fault"}); m.Evidence != want {
			t.Errorf("the evidence is %+v, want %+v", m.Evidence, want)
		}
		if ago := time.Since(m.DifferedAt); m.State != terms.StateOK || ago < 600*time.Millisecond || ago > 610*time.Millisecond || m.Difference.Dest != logix.Real(1) {
			t.Errorf("the difference was %s ago: %+v", ago, m.Difference)
		}
		for i := range 2 * terms.MostDistinct {
			p.set(fmt.Sprint("Many=", i), fmt.Sprint("Same=", i))
			time.Sleep(20 * time.Millisecond)
		}
		if e := r.mapping("Same").Evidence; e.Distinct != terms.MostDistinct || e.Highest != logix.Dint(2*terms.MostDistinct-1) || e.ValidSeen {
			t.Errorf("the evidence is %+v", e)
		}
		p.set("Same_OK=1")
		time.Sleep(1100 * time.Millisecond)
		p.set("Same_OK=0")
		time.Sleep(1100 * time.Millisecond)
		if echo := r.mapping("echo"); !r.mapping("Same").Evidence.ValidSeen || echo.Agreed == 0 || echo.Evidence.DistinctAgreed != 0 {
			t.Errorf("agreeing with a gateway counted as evidence: %+v", echo)
		}
		p.SetSilent(true)
		if m := r.await("Out", terms.StateOffline); m.Agreement != terms.NotCompared {
			t.Error("a verdict stands while the controller is offline")
		}
	})
}

func TestHowCloseAnApproximateResultMustBe(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		dest, expression, has string
		want                  terms.Agreement
	}{
		{"REAL", "1000.0 * COS(0.0)", "1000.009", terms.Agrees},
		{"REAL", "1000.0 * COS(0.0)", "1000.02", terms.Differs},
		{"REAL", "1000.0", "1000.009", terms.Differs},
		{"REAL", "1000.0 * COS(0.0)", "+Inf", terms.Differs},
		{"REAL", "1000.0 * COS(0.0)", "NaN", terms.Differs},
		{"REAL", "COS(0.0) / Zero", "1e38", terms.Differs},
		{"DINT", "1000.0 * COS(0.0)", "1001", terms.Agrees},
		{"DINT", "1000.0 * COS(0.0)", "999", terms.Agrees},
		{"DINT", "1000.0 * COS(0.0)", "1002", terms.Differs},
		{"DINT", "1000", "1001", terms.Differs},
	} {
		t.Run(fmt.Sprint(c), func(t *testing.T) {
			onFakeClock(t, func(t *testing.T) {
				p := newPLC(t, "Out "+c.dest, "Zero REAL")
				p.set("Out=" + c.has)
				r := run(p, "mode: shadow, dest: Out, expression: '"+c.expression+"'")
				time.Sleep(200 * time.Millisecond)
				if got := r.mapping("Out").Agreement; got != c.want {
					t.Errorf("the agreement is %d, want %d", got, c.want)
				}
			})
		})
	}
}

func TestVerifyUsesItsOwnResultOnlyWhereTheControllerHasLostIt(t *testing.T) {
	onFakeClock(t, func(t *testing.T) {
		p := newPLC(t, "Both BOOL", "Temp DINT", "Used DINT", "Room DINT", "Share DINT", "Late DINT", "Sine REAL", "Gain REAL", "Beat DINT")
		p.set("Temp=20", "Used=4", "Room=1", "Share=50", "Late=21", "Sine=1.000005", "Gain=1.000005", "Beat=5")
		config := configure(t, []string{p.as("plc", "heartbeat: Beat")},
			"name: first, dest: Temp, expression: '3'", "dest: Used, expression: Temp + 1", "name: second, dest: Temp, expression: '20'", "dest: Late, expression: Temp + 1",
			"name: wrong, dest: Room, expression: '0', enable: XIO(Both)", "dest: Share, expression: 50 / Room", "name: idle, dest: Room, expression: '7', enable: Both",
			"dest: Sine, expression: COS(0.0)", "dest: Gain, expression: Sine")
		verify, shadow := runWith(t, gateway.Options{Verify: true}, config), runWith(t, gateway.Options{Shadow: true}, config)
		time.Sleep(1500 * time.Millisecond)
		for _, name := range []string{"Used", "Late", "Share", "Gain"} {
			if m := verify.mapping(name); m.Agreement != terms.Agrees {
				t.Errorf("%s does not agree: %s", name, m.Reason())
			}
		}
		if shadow.mapping("Gain").Agreement != terms.Agrees || shadow.mapping("Share").State != terms.StateMathFault {
			t.Error("in shadow, want a result to pass on, with the controller's last digits")
		}
		quiet := verify.controller("plc").RivalAt.IsZero()
		p.set("Beat=6")
		time.Sleep(1500 * time.Millisecond)
		if c := verify.controller("plc"); !quiet || c.RivalAt.IsZero() || c.HeartbeatConflicts != 0 {
			t.Errorf("a running gateway was not noticed, or was taken for a conflict: %+v", c)
		}
	})
}
