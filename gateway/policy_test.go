package gateway_test

import (
	"fmt"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"cptgw/gateway"
	"cptgw/gateway/terms"
	"cptgw/internal/sim"
	"cptgw/logix"
)

func TestWritesOnlyInRun(t *testing.T) {
	onFakeClock(t, func(t *testing.T) {
		p := newPLC(t, "A DINT", "Out DINT", "Beat DINT")
		p.set("A=1")
		p.SetMode(logix.ModeProgram)
		r := runWith(t, gateway.Options{}, configure(t, []string{p.as("plc", "heartbeat: Beat")}, "dest: Out, expression: A, on_bad: -1"))
		for _, mode := range []logix.Mode{logix.ModeProgram, logix.ModeTest, logix.ModeFaulted} {
			p.SetMode(mode)
			r.await("Out", terms.StateNotInRun, mode.String())
			r.settle("plc")
		}
		if c := r.controller("plc"); !c.Up || c.Writable || p.Stats().WriteServices != 0 {
			t.Errorf("outside Run: %+v, and %d writes", c, p.Stats().WriteServices)
		}
		p.SetMinorFault(true)
		p.SetMode(logix.ModeRun)
		p.await("Out=1")
	})
}

func TestSlowScanFollowsTheMode(t *testing.T) {
	onFakeClock(t, func(t *testing.T) {
		p := newPLC(t, "A DINT", "Out DINT")
		r := run(p, "dest: Out, expression: A, period: 1h")
		r.await("Out", terms.StateOK)
		p.SetMode(logix.ModeProgram)
		r.await("Out", terms.StateNotInRun)
		p.set("A=3")
		p.SetMode(logix.ModeRun)
		p.await("Out=3")
	})
}

func TestTargetWithoutModeNeedsFamily(t *testing.T) {
	onFakeClock(t, func(t *testing.T) {
		p := newPLCWith(t, sim.Config{Quirks: sim.Quirks{NoMode: true}}, "Out DINT")
		r := run(p, "dest: Out, expression: '1'")
		r.await("Out", terms.StateNotInRun, "set family")
		r.stop()
		p.expectWrites()

		r = runWith(t, gateway.Options{}, configure(t, []string{p.as("plc", "family: 5580")}, "dest: Out, expression: '1'"))
		p.await("Out=1")
		p.CutLinks()
		eventually(t, "it has reconnected", func() bool { return r.logged("controller is up") == 2 })
		if warnings := r.controller("plc").Warnings; len(warnings) != 1 || r.logged(warnings[0].Text[:20]) != 1 {
			t.Errorf("want one warning, logged once; got %q", warnings)
		}
	})
}

func TestWritesOnlyToTheRightProject(t *testing.T) {
	onFakeClock(t, func(t *testing.T) {
		tags := []string{"Out DINT", "Out_OK BOOL"}
		p := newPLCWith(t, sim.Config{Project: "Other"}, tags...)
		r := runWith(t, gateway.Options{}, configure(t, []string{p.as("plc", "project: line1")}, "dest: Out, expression: '1', valid: Out_OK"))
		r.await("Out", terms.StateWrongProject, `"Other"`, `"line1"`)
		p.expectWrites()
		p.SetSerial(99) // as after a switchover
		p.Download("Line1", declare(t, tags...))
		r.await("Out", terms.StateOK)
		p.expectWrites("Out=1", "Out_OK=1")
		p.Download("Other", declare(t, tags...))
		r.await("Out", terms.StateWrongProject)
		r.stop()
		p.expectWrites()
	})
}

func TestFaultsAndLimits(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		dest, keys string
		state      terms.State
		written    string
	}{
		{"REAL", "expression: 1.0 / Zero", terms.StateMathFault, ""},
		{"DINT", "expression: 5 / Zero", terms.StateMathFault, ""},
		{"DINT", "expression: NaN", terms.StateMathFault, ""},
		{"REAL", "expression: 1.0 / Zero, on_bad: 3", terms.StateMathFault, ""},
		{"REAL", "expression: 1.0 / Zero, on_fault: write", terms.StateMathFault, "+Inf"},
		{"REAL", "expression: NaN, on_fault: write, min: 0", terms.StateOutOfRange, ""},
		{"INT", "expression: '40000'", terms.StateMathFault, ""},
		{"INT", "expression: '40000', on_overflow: write", terms.StateOK, "-25536"},
		{"INT", "expression: '40000', on_fault: write", terms.StateOK, "-25536"},
		{"DINT", "expression: 5 / Zero, on_overflow: write", terms.StateMathFault, ""},
		{"REAL", "expression: '0.1', min: 0.1, max: 0.1", terms.StateOK, "0.1"},
		{"DINT", "expression: '3', max: 2.9", terms.StateOutOfRange, ""},
		{"DINT", "expression: '-3', min: -2.5", terms.StateOutOfRange, ""},
		{"DINT", "expression: '-2', min: -2.5, max: 1e30", terms.StateOK, "-2"},
		{"LINT", "expression: Big, max: 9007199254740992", terms.StateOutOfRange, ""},
		{"ULINT", "expression: Huge, min: -1", terms.StateOK, "18446744073709551615"},
		{"LREAL", "expression: Fine", terms.StateOK, "0.1"},
		{"SINT", "expression: '1', min: 200", terms.StateConfigError, ""},
		{"DINT", "expression: Missing, on_bad: 1.5", terms.StateConfigError, ""},
		{"SINT", "expression: Missing, on_bad: 300", terms.StateConfigError, ""},
		{"DINT", "expression: Missing, on_bad: 2.0", terms.StateFallback, "2"},
		{"REAL", "expression: Missing, on_bad: '16#FF'", terms.StateFallback, "255"},
		{"DINT", "expression: '1', enable: Missing, on_bad: 4", terms.StateFallback, "4"},
		{"DINT", "expression: Missing, enable: 'AFI()', on_bad: 4", terms.StateDisabled, ""},
		{"DINT", "expression: '1', type: REAL", terms.StateConfigError, ""},
		{"DINT", "expression: '1', valid: Zero", terms.StateConfigError, ""},
		{"BOOL", "expression: '1'", terms.StateConfigError, ""},
		{"DINT readonly", "expression: '1'", terms.StateConfigError, ""},
	} {
		t.Run(c.dest+" "+c.keys, func(t *testing.T) {
			onFakeClock(t, func(t *testing.T) {
				p := newPLC(t, "Out "+c.dest, "Zero DINT", "NaN REAL", "Big LINT", "Huge ULINT", "Fine LREAL")
				p.set("NaN=NaN", "Big=9007199254740993", "Huge=18446744073709551615", "Fine=0.1")
				r := run(p, "dest: Out, "+c.keys)
				m := r.await("Out", c.state)
				if c.state != terms.StateOK && (m.Reason() == "" || m.Value.Type() != 0) {
					t.Errorf("a mapping that is not ok has the reason %q and the value %s", m.Reason(), m.Value)
				}
				if overflowed := r.controller("plc").Overflows > 0; overflowed != (c.dest == "INT") {
					t.Errorf("overflow counted: %t", overflowed)
				}
				if r.stop(); c.written == "" {
					p.expectWrites()
				} else {
					p.expectWrites("Out=" + c.written)
				}
			})
		})
	}
}

func TestValidIsFalseBeforeAFallbackAndTrueAfterAResult(t *testing.T) {
	onFakeClock(t, func(t *testing.T) {
		p := newPLC(t, "I DINT", "Table REAL[2]", "Out REAL", "Status DINT", "Next REAL")
		p.set("Table[0]=0.25", "Status=1")
		r := run(p, "dest: Out, expression: 'Table[I]', on_bad: 0, deadband: 10, valid: Status.3", "dest: Next, expression: Out + 1, period: 20ms")
		p.await("Next=1.25")
		p.forgetWrites()
		p.set("I=2")
		r.await("Out", terms.StateFallback, "Dest gets 0")
		r.await("Next", terms.StateBadSource, "mapping Out")
		p.set("I=0")
		r.await("Next", terms.StateOK)
		r.stop()
		p.expectWrites("Status.3=0", "Out=0", "Out=0.25", "Status.3=1", "Status.3=0")
		p.await("Status=1")
	})
}

func TestDeadband(t *testing.T) {
	onFakeClock(t, func(t *testing.T) {
		p := newPLC(t, "A DINT", "Whole DINT", "Real REAL")
		p.set("A=100")
		r := run(p, "dest: Whole, expression: A, deadband: 2.5", "dest: Real, expression: A, deadband: 2")
		for _, a := range []string{"100", "102", "98", "103", "101"} {
			p.set("A=" + a)
			r.settle("plc")
		}
		got := p.written()
		if slices.Sort(got); !slices.Equal(got, []string{"Real=100", "Real=103", "Whole=100", "Whole=103"}) {
			t.Errorf("writes were %q", got)
		}
	})
}

func TestOverwrittenDestIsPutRight(t *testing.T) {
	onFakeClock(t, func(t *testing.T) {
		p := newPLC(t, "Out DINT", "Out_OK BOOL")
		r := run(p, "dest: Out, expression: '50', deadband: 10, valid: Out_OK")
		time.Sleep(1500 * time.Millisecond) // until then it could be ladder standing in
		p.set("Out=51", "Out_OK=0")
		p.await("Out=50", "Out_OK=1")
		r.settle("plc")
		if r.controller("plc").Overwritten != 1 || r.mapping("Out").Overwritten != 1 || r.logged("tag=Out left=50 found=51") != 1 {
			t.Errorf("the overwrite was not counted and logged once: %+v", r.mapping("Out").MappingCounts)
		}
	})
}

func TestRefusedWriteSparesTheOthersAndTheController(t *testing.T) {
	onFakeClock(t, func(t *testing.T) {
		// A controller does not tell that a tag is a constant.
		p := newPLC(t, "Fixed DINT constant", "Fixed_OK BOOL", "Total DINT")
		r := run(p, "dest: Fixed, expression: '1', valid: Fixed_OK", "dest: Total, expression: Total + 1")
		r.await("Fixed", terms.StateWriteFailed, "Fixed")
		r.settle("plc")
		r.settle("plc")
		if c := r.controller("plc").Writes; c.Refused == 0 || c.Refused*2 > c.Accepted || p.has("Fixed_OK=1") {
			t.Errorf("writes: %+v", c)
		}
	})
}

func TestUnansweredWriteIsNeverReplayed(t *testing.T) {
	onFakeClock(t, func(t *testing.T) {
		p := newPLC(t, "Done BOOL", "Count DINT")
		var (
			mu      sync.Mutex
			results []terms.WriteResult
		)
		r := runWith(t, gateway.Options{OnWrite: func(w gateway.Write) {
			mu.Lock()
			defer mu.Unlock()
			results = append(results, w.Result)
		}}, configure(t, []string{p.as("plc")}, "dest: Count, expression: Count + 1, enable: Done, trigger: rising"))
		r.settle("plc")
		p.OnRequest(func(request sim.Request) (fault sim.Fault) {
			if request.Writes > 0 {
				fault.Action = sim.CutBeforeReply
			}
			return fault
		})
		p.set("Done=1")
		eventually(t, "the link is lost", func() bool { return r.controller("plc").ConnectionFailures > 0 })
		r.settle("plc")
		r.stop()
		p.expectWrites("Count=1")
		if !slices.Equal(results, []terms.WriteResult{terms.WriteUnknown}) {
			t.Errorf("the audit trail has %q", results)
		}
	})
}

func TestResultOfASlowScanIsDropped(t *testing.T) {
	onFakeClock(t, func(t *testing.T) {
		p := newPLC(t, "I DINT", "Table DINT[2]", "Out DINT", "Out_OK BOOL")
		p.set("Table[0]=1")
		// Two reads in a row, each in time and together too slow.
		r := runWith(t, gateway.Options{}, configure(t, []string{p.as("plc", "timeout: 500ms")}, "dest: Out, expression: 'Table[I]', valid: Out_OK"))
		r.await("Out", terms.StateOK)
		p.forgetWrites()
		p.SetLatency(260 * time.Millisecond)
		r.await("Out", terms.StateStale, "more than 500ms")
		p.set("Table[0]=2")
		scans := r.controller("plc").Scans[0].Completed
		eventually(t, "a scan has read the new value", func() bool { return r.controller("plc").Scans[0].Completed >= scans+2 })
		p.expectWrites("Out_OK=0")
		p.SetLatency(0)
		p.await("Out=2", "Out_OK=1")
	})
}

func TestShadowGatewaySendsNoWriteService(t *testing.T) {
	onFakeClock(t, func(t *testing.T) {
		p := newPLC(t, "Out DINT", "Out_OK BOOL", "Beat DINT", "Bad DINT")
		p.set("Out_OK=1")
		r := runWith(t, gateway.Options{Shadow: true}, configure(t, []string{p.as("plc", "heartbeat: Beat")},
			"dest: Out, expression: '1', valid: Out_OK, period: 1s", "dest: Bad, expression: Missing, on_bad: 5, period: 1s"))
		r.await("Out", terms.StateDiffers)
		r.stop()
		if n := p.Stats().WriteServices; n != 0 {
			t.Errorf("%d write services arrived", n)
		}
	})
}

func TestHeartbeat(t *testing.T) {
	onFakeClock(t, func(t *testing.T) {
		p := newPLC(t, "Out DINT", "Beat DINT")
		p.set("Beat=2147483647")
		r := runWith(t, gateway.Options{}, configure(t, []string{p.as("plc", "heartbeat: Beat")}, "dest: Out, expression: '1', period: 1h"))
		eventually(t, "the heartbeat has wrapped and moved on", func() bool { return len(p.written()) >= 3 })
		if got := p.written(); !slices.Equal(got[:3], []string{"Out=1", "Beat=1", "Beat=2"}) || r.controller("plc").HeartbeatConflicts != 0 {
			t.Errorf("writes were %q", got)
		}
		p.set("Beat=500")
		eventually(t, "a second gateway is suspected", func() bool { return r.logged("second gateway") == 1 })
		if c := r.controller("plc"); c.HeartbeatConflicts != 1 || !strings.Contains(r.warning("plc", "heartbeat_rival"), "second gateway") {
			t.Errorf("the status is %+v", c)
		}
	})
}

func TestHeartbeatStopsWhileAValidTagCannotBeCleared(t *testing.T) {
	onFakeClock(t, func(t *testing.T) {
		p := newPLC(t, "Out DINT", "Out_OK BOOL constant", "Beat DINT")
		p.set("Out_OK=1")
		r := runWith(t, gateway.Options{}, configure(t, []string{p.as("plc", "heartbeat: Beat")}, "dest: Out, expression: Missing, valid: Out_OK, period: 501ms"))
		eventually(t, "three scans have run", func() bool { return r.controller("plc").Scans[0].Completed >= 3 })
		p.expectWrites()
		p.set("Out_OK=0")
		p.await("Beat=1")
	})
}

func TestAuditTrail(t *testing.T) {
	onFakeClock(t, func(t *testing.T) {
		p := newPLC(t, "A DINT", "Out DINT", "Out_OK BOOL")
		p.set("A=2", "Out=9")
		var trail []string
		r := runWith(t, gateway.Options{OnWrite: func(w gateway.Write) {
			trail = append(trail, fmt.Sprint(w.Controller, " ", w.Mapping, " ", w.Kind, " ", w.Tag, " ", w.Old, ">", w.New, " ", w.Operands, " ", w.Result))
		}}, configure(t, []string{p.as("plc")}, "name: twice, dest: Out, expression: A * 2, valid: Out_OK"))
		r.await("twice", terms.StateOK)
		r.stop()
		want := []string{"plc twice result Out 9>4 [{A 2}] accepted", "plc  valid Out_OK 0>1 [] accepted", "plc  valid Out_OK 1>0 [] accepted"}
		if !slices.Equal(trail, want) {
			t.Errorf("the trail is %q", trail)
		}
	})
}

func TestStopFinishesTheScanAndClearsValid(t *testing.T) {
	onFakeClock(t, func(t *testing.T) {
		p := newPLC(t, "A DINT", "Out DINT", "Out_OK BOOL")
		r := run(p, "dest: Out, expression: A, valid: Out_OK")
		r.await("Out", terms.StateOK)
		p.forgetWrites()
		var (
			once     atomic.Bool
			underWay = make(chan struct{})
		)
		p.OnRequest(func(request sim.Request) (fault sim.Fault) {
			if request.Reads > 0 && !once.Swap(true) {
				p.set("A=6")
				close(underWay)
				fault.Delay = 100 * time.Millisecond
			}
			return fault
		})
		<-underWay
		r.stop()
		p.expectWrites("Out=6", "Out_OK=0")
		if s := p.Stats(); s.Connections != 0 || s.ForwardCloses != s.ForwardOpens {
			t.Errorf("connections were left open: %+v", s)
		}
	})
}

func TestHeartbeatStopsForATrueValidTagThatBecameReadOnly(t *testing.T) {
	onFakeClock(t, func(t *testing.T) {
		p := newPLC(t, "Out DINT", "Out_OK BOOL readonly", "Beat DINT")
		p.set("Out_OK=1")
		r := runWith(t, gateway.Options{}, configure(t, []string{p.as("plc", "heartbeat: Beat")}, "dest: Out, expression: '1', valid: Out_OK, period: 501ms"))
		eventually(t, "three scans have run", func() bool { return r.controller("plc").Scans[0].Completed >= 3 })
		p.expectWrites()
		p.set("Out_OK=0")
		p.await("Beat=1")
	})
}

func TestHeartbeatMovesInTheSecondScan(t *testing.T) {
	onFakeClock(t, func(t *testing.T) {
		p := newPLC(t, "A DINT", "Out DINT", "Beat DINT")
		var reads atomic.Int32
		p.OnRequest(func(request sim.Request) sim.Fault {
			if request.Reads > 0 && p.has("Beat=0") {
				reads.Add(1)
			}
			return sim.Fault{}
		})
		runWith(t, gateway.Options{}, configure(t, []string{p.as("plc", "heartbeat: Beat")}, "dest: Out, expression: A"))
		p.await("Beat=1")
		if n := reads.Load(); n > 2 { // or each online edit would cost the watchdog another second
			t.Errorf("the first beat came after %d scans", n)
		}
	})
}

func TestHeartbeatStopsForAValidTagThatAShadowMappingFindsTrue(t *testing.T) {
	onFakeClock(t, func(t *testing.T) {
		p := newPLC(t, "Out DINT", "Out_OK BOOL", "Live DINT", "Live_OK BOOL", "Trial DINT", "Beat DINT")
		p.set("Out_OK=1", "Live=1", "Live_OK=1") // as a gateway that was killed leaves them
		r := runWith(t, gateway.Options{}, configure(t, []string{p.as("plc", "heartbeat: Beat")},
			"dest: Out, expression: '0', valid: Out_OK, mode: shadow, period: 501ms",
			"dest: Live, expression: '1', valid: Live_OK, period: 501ms",
			"dest: Trial, expression: '0', valid: Live_OK, mode: shadow, period: 501ms"))
		eventually(t, "three scans have run", func() bool { return r.controller("plc").Scans[0].Completed >= 3 })
		p.expectWrites()
		if c := r.controller("plc"); !c.HasHeartbeat || c.Beating || r.warning("plc", "valid_stuck") == "" || r.logged("valid tag Out_OK must be false") != 1 {
			t.Errorf("the status is %+v", c)
		}
		p.set("Out_OK=0")
		eventually(t, "the heartbeat moves", func() bool { c := r.controller("plc"); return c.Beating && len(c.Warnings) == 0 })
	})
}
