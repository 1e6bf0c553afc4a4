package gateway_test

import (
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"cptgw/gateway"
	"cptgw/gateway/terms"
	"cptgw/logix"
)

// listener keeps what a gateway tells of its mappings.
type listener struct {
	mu     sync.Mutex
	events []gateway.Event
	writes []gateway.Write
}

func (l *listener) options() gateway.Options {
	return gateway.Options{
		OnEvent: func(e gateway.Event) {
			l.mu.Lock()
			defer l.mu.Unlock()
			if e.Mapping != "" {
				l.events = append(l.events, e)
			}
		},
		OnWrite: func(w gateway.Write) {
			l.mu.Lock()
			defer l.mu.Unlock()
			l.writes = append(l.writes, w)
		},
	}
}

func (r *rig) detail(name string) *gateway.Detail {
	_, detail, _ := r.Detail(name)
	return detail
}

func TestAClosingValueIsShownLoggedAndAudited(t *testing.T) {
	onFakeClock(t, func(t *testing.T) {
		p, heard := newPLC(t, "Flow REAL", "Batch DINT", "Last DINT", "Done BOOL"), &listener{}
		p.set("Flow=2.0")
		r := runWith(t, heard.options(), configure(t, []string{p.as("plc")},
			"dest: Batch, expression: Flow, over_time: total, per: 1s, reset: Done, reset_at: ['06:00'], previous: Last, unit: kg, period: 1s"))
		p.await("Batch=18")
		if tally := r.detail("Batch").Tally; tally.Closing != nil || tally.Input != logix.Lreal(2) || tally.SampledAt.Sub(tally.Since) != 9*time.Second ||
			tally.NextReset.Format(time.TimeOnly) != "06:00:00" || time.Until(tally.NextReset) <= 0 || time.Until(tally.NextReset) > 24*time.Hour {
			t.Errorf("before the reset: %+v", tally)
		}
		p.set("Done=1")
		p.await("Last=20")
		r.settle("plc")
		detail := r.detail("Batch")
		if want := (gateway.Closing{Value: logix.Dint(20), Time: detail.Tally.Since}); *detail.Tally.Closing != want || fmt.Sprint(detail.Reset) != "[{Done 1}]" {
			t.Errorf("the closing value is %+v, and the operands of reset are %v", detail.Tally.Closing, detail.Reset)
		}
		if r.logged(`msg="a result over time was reset" controller=plc mapping=Batch closing_value=20`) != 1 {
			t.Error("the log lacks the closing value")
		}
		r.stop()
		if e := heard.events; len(e) != 1 || e[0].Kind != gateway.EventClosed || !strings.HasSuffix(e[0].Reason(), "and closed at 20 kg") {
			t.Errorf("the events are %+v", e)
		}
		var writes []string
		for _, w := range heard.writes {
			writes = append(writes, fmt.Sprint(w.Mapping, " ", w.Tag, " ", w.OverTime, " ", w.IsClosing, " ", w.Operands))
		}
		if slices.Sort(writes); !slices.Equal(slices.Compact(writes), []string{"Batch Batch total false [{Flow 2}]", "Batch Last total true []"}) {
			t.Errorf("the writes are %q", writes)
		}
	})
}

func TestAClosingValueThatMissesTimeSaysSo(t *testing.T) {
	onFakeClock(t, func(t *testing.T) {
		p, heard := newPLC(t, "Flow REAL", "Divisor REAL", "Batch REAL", "Count DINT"), &listener{}
		p.set("Divisor=1.0")
		r := runWith(t, heard.options(), configure(t, []string{p.as("plc")},
			"dest: Batch, expression: Flow / Divisor, over_time: total, per: 1s, reset: 'GRT(Count,9)', period: 1s"))
		r.await("Batch", terms.StateOK)
		p.set("Divisor=0.0")
		time.Sleep(20 * time.Second)
		p.set("Divisor=1.0")
		r.await("Batch", terms.StateIncomplete)
		p.set("Count=10")
		r.await("Batch", terms.StateOK)
		if closing := r.detail("Batch").Tally.Closing; !strings.Contains(closing.Missing, "of counting is missing") {
			t.Errorf("the closing value is %+v", closing)
		}
		if r.logged("its closing value is incomplete") != 1 || r.logged(`operands="Count=0, Flow=0, Divisor=0"`) != 1 {
			t.Error("the log lacks the closing value, or the operands of the fault")
		}
		r.stop()
		if !slices.ContainsFunc(heard.events, func(e gateway.Event) bool { return e.Kind == gateway.EventClosed && e.State == terms.StateIncomplete }) {
			t.Errorf("the events are %+v", heard.events)
		}
	})
}

func TestAWindowThatFillsIsNoNewsUntilItHasAGap(t *testing.T) {
	onFakeClock(t, func(t *testing.T) {
		p, heard := newPLC(t, "Level REAL", "Mean REAL", "Twice REAL"), &listener{}
		r := runWith(t, heard.options(), configure(t, []string{p.as("plc")},
			"dest: Mean, expression: Level, over_time: average, window: 5m, period: 1s", "dest: Twice, expression: Mean * 2, period: 1s"))
		expectFilling := func(want int) {
			t.Helper()
			summary := r.Summary().Controllers[0]
			for filling, count := range map[bool]int{true: want, false: 2 - want} {
				filter := gateway.Filter{Filling: &filling}
				if counted, listed := filter.Count(&summary), len(slices.Collect(r.Mappings(filter))); counted != count || listed != count {
					t.Errorf("with Filling %t, %d are counted and %d listed, want %d", filling, counted, listed, count)
				}
			}
		}
		r.await("Twice", terms.StateIncomplete, "not full yet")
		r.settle("plc")
		if expectFilling(2); r.logged("mapping=") > 0 || len(heard.events) > 0 {
			t.Errorf("it was logged, or has the events %+v", heard.events)
		}
		p.SetRefusing(true)
		p.CutLinks()
		time.Sleep(20 * time.Second)
		p.SetRefusing(false)
		r.await("Twice", terms.StateIncomplete, "of counting is missing")
		if expectFilling(0); r.logged("mapping is incomplete") != 2 {
			t.Error("the gap was not logged")
		}
	})
}

func TestAStandbyThatReadsForItsTotalsHasNoWarning(t *testing.T) {
	onFakeClock(t, func(t *testing.T) {
		p := newPLC(t, "Flow REAL", "Total REAL", "GW_Owner DINT[8]")
		config := configure(t, []string{p.as("plc", paired)}, "dest: Total, expression: Flow, over_time: total, per: 1s, period: 1s")
		runWith(t, gateway.Options{Node: "a"}, config).await("Total", terms.StateOK)
		standby := runWith(t, gateway.Options{Node: "b"}, config)
		time.Sleep(pairStart)
		if c := standby.controller("plc"); standby.warning("plc", "split_ownership") != "" || standby.detail("Total").Tally.SampledAt.IsZero() {
			t.Errorf("it has no sample, or the warnings %q", c.Warnings)
		}
	})
}
