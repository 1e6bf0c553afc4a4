package gateway_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"cptgw/gateway"
	"cptgw/gateway/terms"
	"cptgw/internal/sim"
	"cptgw/logix"
)

func TestTheRemedyForANaNInALoop(t *testing.T) {
	const filter = "dest: Filt, expression: Filt + 0.5 * (Temp - Filt)"
	for _, mappings := range [][]string{
		{filter}, {filter + ", on_fault: write"}, {"dest: Filt, expression: Filt + Temp"},
		{"name: Filt, dest: Step, expression: Temp - Filt", "name: last, dest: Filt, expression: Filt + 0.5 * Step"},
	} {
		t.Run(mappings[0], func(t *testing.T) {
			onFakeClock(t, func(t *testing.T) {
				p := newPLC(t, "Filt REAL", "Temp REAL", "Step REAL")
				p.set("Filt=NaN", "Temp=8")
				r := run(p, mappings...)
				r.await("Filt", terms.StateMathFault, "Filt is NaN", "set Filt once")
				p.set("Filt=1")
				r.await("Filt", terms.StateOK)
			})
		})
	}
	onFakeClock(t, func(t *testing.T) {
		p := newPLC(t, "Filt REAL", "Temp REAL")
		p.set("Filt=NaN", "Temp=NaN")
		run(p, filter).await("Filt", terms.StateMathFault, "the loop goes on once that is put right")
	})
}

func TestReasons(t *testing.T) {
	t.Parallel()
	const bad = "name: bad, dest: A, expression: 1 / Zero"
	for _, c := range []struct {
		keys   string
		others []string
		want   string
	}{
		{"expression: '1'", nil, ""},
		{"expression: 1 / Zero", nil, "the divisor Zero is 0; guard the mapping with enable, or set on_fault: write"},
		{"expression: 7 / Zero, on_fault: write", nil, "the divisor Zero is 0 (on_fault: Dest gets "},
		{"expression: '7', max: 2.5", nil, "the result 7 is outside max 2.5; check the sources, or widen the range"},
		{"expression: '7', min: 8", nil, "the result 7 is outside min 8;"},
		{"expression: '7', min: 1, max: 1e30", nil, ""},
		{"expression: '0', min: 1, max: 1e30", nil, "the result 0 is outside 1..1e+30;"},
		{"expression: '0', min: 1, max: 18446744073709551615", nil, "the result 0 is outside 1..18446744073709551615;"},
		{"expression: '1', enable: Go", nil, "the rung condition is false$"},
		{"expression: '1', enable: Go, on_bad: 9", nil, "the rung condition is false, and Dest still has the on_bad value"},
		{"expression: '1', enable: Go, trigger: rising", nil, "waiting for the rung condition to go from false to true"},
		{"expression: '1', mode: shadow", nil, "the result is 1 and the controller has 9"},
		{"expression: Zero + Gone, on_bad: 3", nil, "source Gone: there is no tag Gone"},
		{"expression: 'Table[Zero + 2]', enable: XIO(Go), on_bad: 3", nil,
			"source Table[Zero + 2]: subscript 2 is outside the array, which has 0 to 1; correct the index tag, or guard the mapping with enable (on_bad: Dest gets 3)"},
		{"expression: '1', enable: 'XIC(Zero.[Out * 9])'", nil, "81"},
		{"expression: Go", nil, "expression: "},
		{"expression: '1', enable: XIC(Zero)", nil, "enable: "},
		{"expression: A", []string{bad}, "source A: mapping bad, which writes it, has no good result; see its reason"},
		{"expression: Zero + B", []string{bad, "dest: B, expression: A, period: 1s"}, "source B: mapping B, which writes it, is held; start with mapping bad"},
		{"expression: Kept", []string{"dest: Kept, expression: '1', enable: Go, on_bad: 5"}, "source Kept: it still holds a mapping's on_bad value"},
		{"expression: A", []string{"dest: A, expression: Out + Gone"}, "mapping A, in the same loop or feeding it, has no good result; all of a loop is held together"},
		{"expression: A", []string{"dest: A, expression: B", "name: root, dest: B, expression: Out + Gone"}, "mapping root, in the same loop or feeding it, has no good result"},
		{"expression: A", []string{"dest: A, expression: Out / Zero"}, "mapping A, in the same loop or feeding it, has no good result; the result is written so that the loop can recover"},
	} {
		t.Run(c.keys, func(t *testing.T) {
			onFakeClock(t, func(t *testing.T) {
				p := newPLC(t, "Out DINT", "A DINT", "B DINT", "Kept DINT", "Zero DINT", "Go BOOL", "Table DINT[2]")
				p.set("Out=9", "Kept=5")
				r := run(p, append([]string{"dest: Out, " + c.keys}, c.others...)...)
				time.Sleep(200 * time.Millisecond)
				m := r.mapping("Out")
				if got := m.Reason(); !strings.Contains(got+"$", c.want) || (got == "") != (c.want == "") {
					t.Errorf("it is %s because %q, want %q", m.State, got, c.want)
				}
			})
		})
	}
}

func TestReasonsWhileAControllerIsNotThereYet(t *testing.T) {
	onFakeClock(t, func(t *testing.T) {
		near, far := newPLC(t, "Copy DINT", "Next DINT", "Log DINT[2]", "I DINT"), newPLC(t, "Src DINT")
		far.SetSilent(true)
		near.set("I=5")
		r := runWith(t, gateway.Options{}, configure(t, []string{near.as("near"), far.as("far")},
			"controller: near, dest: Copy, expression: 'far::Src'", "controller: near, dest: Next, expression: Copy",
			"controller: near, name: log, dest: 'Log[I]', expression: '1'", "controller: far, dest: Src, expression: '1'"))
		time.Sleep(time.Second)
		for name, want := range map[string]string{
			"Copy": "source far::Src: its controller has not been read yet",
			"Next": "source Copy: mapping Copy, which writes it, has no result yet",
			"Src":  "not scanned yet",
			"log":  "dest Log[I]: subscript 5 is outside the array",
		} {
			if m := r.mapping(name); !strings.HasPrefix(m.Reason(), want) {
				t.Errorf("%s is %s because %q, want %q", name, m.State, m.Reason(), want)
			}
		}
	})
}

func TestTheLogTellsOfEachTroubleOnce(t *testing.T) {
	onFakeClock(t, func(t *testing.T) {
		p := newPLC(t, "Out DINT", "Out_OK BOOL constant", "Fixed DINT constant", "Stuck BOOL constant", "Held DINT", "I DINT", "Table DINT[2]", "Late DINT")
		p.set("Stuck=1")
		r := runWith(t, gateway.Options{}, configure(t, []string{p.as("plc", "timeout: 500ms")},
			"dest: Out, expression: '1', valid: Out_OK", "dest: Fixed, expression: I + 1", "dest: Held, expression: Gone, valid: Stuck", "dest: Late, expression: 'Table[I]'"))
		time.Sleep(10 * time.Second)
		p.SetLatency(300 * time.Millisecond)
		time.Sleep(10 * time.Second)
		if s := r.controller("plc").Scans[0]; time.Since(s.LastSuccess) < 9*time.Second {
			t.Errorf("a late scan counted as a success at %s", s.LastSuccess)
		}
		p.SetLatency(0)
		time.Sleep(10 * time.Second)
		r.stop()
		for _, line := range []string{
			`"a write was refused" controller=plc tag=Out_OK`, `"a write was refused" controller=plc tag=Stuck`, `mapping=Fixed state=write_failed`, `operands="I=0"`,
			`the valid tag Stuck must be false and cannot be cleared (writing Stuck`, `"scan is too slow" controller=plc period=10ms reason="the result was dropped`,
			`"scan is in time again" controller=plc period=10ms`, `"valid tags could not be cleared, and may still be true" controller=plc tags=Stuck` + "\n",
		} {
			if count := r.logged(line); count != 1 {
				t.Errorf("%s was logged %d times", line, count)
			}
		}
		if r.logged("tag=Fixed")+r.logged("state=stale") > 0 {
			t.Error("a refused Dest was logged twice, or a late scan for each mapping")
		}
	})
}

func TestTheAuditTrailOfFallbacksRefusalsAndBeats(t *testing.T) {
	onFakeClock(t, func(t *testing.T) {
		p := newPLC(t, "Bad DINT", "Fixed DINT constant", "I DINT", "Log DINT[4]", "Beat DINT")
		p.set("I=2", "Log[2]=1")
		var trail []string
		r := runWith(t, gateway.Options{OnWrite: func(w gateway.Write) {
			trail = append(trail, fmt.Sprint(w.Mapping, " ", w.Kind, " ", w.Tag, " ", w.Old, ">", w.New, " ", w.Operands, " ", w.Result))
		}}, configure(t, []string{p.as("plc", "heartbeat: Beat")},
			"dest: Bad, expression: I + Gone, on_bad: -1", "dest: Fixed, expression: I", "name: log, dest: 'Log[I]', expression: I * 3"))
		time.Sleep(500 * time.Millisecond)
		r.stop()
		want := []string{"Bad fallback Bad 0>-1 [] accepted", "Fixed result Fixed 0>2 [{I 2}] refused", "log result Log[2] 1>6 [{I 2}] accepted", " heartbeat Beat 0>1 [] accepted"}
		if counts := r.controller("plc").Writes; !slices.Equal(trail, want) || counts != (gateway.WriteCounts{Accepted: 3, Refused: 1}) {
			t.Errorf("the trail is %q, and the counts are %+v", trail, counts)
		}
	})
}

func TestCheckTellsEachRefusalAndWarningAtItsKey(t *testing.T) {
	onFakeClock(t, func(t *testing.T) {
		p := newPLCWith(t, sim.Config{Family: logix.Family5570}, "Out DINT[4]", "Big LINT", "Huge LINT", "Count DINT", "Level REAL", "Go BOOL", "Locked DINT readonly")
		report, err := gateway.Check(t.Context(), configure(t, []string{p.as("plc")},
			"dest: 'Out[0]', expression: Big + Huge",
			"dest: 'Out[1]', expression: '1', enable: XIC(Count)",
			"dest: 'Out[Level]', expression: '1'",
			"dest: Locked, expression: Count / 3",
			"dest: Count, expression: Count + 1, on_bad: 0, enable: Go, trigger: level"), inMemory(gateway.Options{}))
		if err != nil {
			t.Fatal(err)
		}
		expectProblems(t, report, [2]string{"4:", "Big"}, [2]string{"4:", "Huge"}, [2]string{"5:", "Count"}, [2]string{"6:", "Level"},
			[2]string{"7:", "Read Only"}, [2]string{"8:", "warning: no mapping resets this sum"}, [2]string{"8:", "warning: the Dest feeds itself"})
	})
}
