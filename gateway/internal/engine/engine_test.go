package engine

import (
	"math"
	"slices"
	"testing"
	"time"

	"cptgw/logix"
	"cptgw/mapping"
)

// Package simulation and the scenarios of package gateway test the scan as a
// whole. These tests are of what neither can see from outside.

func TestTidyKeepsOnlyWhatStillMatters(t *testing.T) {
	hourly := &Record{Mapping: &mapping.Mapping{Period: time.Hour}}
	for name, test := range map[string]struct {
		memory tag
		after  time.Duration
		kept   bool
	}{
		"a plain result":                            {tag{value: logix.Dint(1)}, 0, false},
		"an on_bad value":                           {tag{substitute: logix.Dint(-1)}, 9 * time.Hour, true},
		"a total within its period":                 {tag{doneIn: 1, writer: hourly}, time.Hour, true},
		"a total with no result":                    {tag{writer: hourly}, 0, false},
		"a total that a late clock could add again": {tag{doneIn: 1, writer: hourly}, 2 * time.Hour, true},
		"a total whose period is over":              {tag{doneIn: 1, writer: hourly}, 2*time.Hour + time.Second, false},
	} {
		e := New(Options{})
		e.SetTime(1 + test.after)
		c := e.Open(&mapping.Controller{Name: "Line", Address: "192.0.2.1"}, 0)
		c.tags["total"] = &test.memory
		c.Close()
		c.Tidy()
		if kept := len(c.tags) == 1; kept != test.kept || slices.Contains(e.controllers, c) != test.kept || len(e.byName) != 0 {
			t.Errorf("%s: %d tags, %d controllers and %d names are left", name, len(c.tags), len(e.controllers), len(e.byName))
		}
	}
}

func TestTakingOverForgetsWhatAnotherGatewayMayHaveChanged(t *testing.T) {
	for _, succeedsAnother := range []bool{false, true} {
		c := New(Options{}).Open(&mapping.Controller{}, 0)
		memory := &tag{value: logix.Dint(1), substitute: logix.Dint(-1), changedAt: 1, doneIn: 1, strikes: 1, behind: true}
		c.tags["total"] = memory
		if c.Take(succeedsAnother); memory.isBlank() != succeedsAnother {
			t.Errorf("after another gateway: %t; the memory is %+v", succeedsAnother, memory)
		}
	}
}

func TestCatchingUpIsPaced(t *testing.T) {
	e := New(Options{})
	c := e.Open(&mapping.Controller{Timeout: time.Second}, 0)
	job := &Job{Tasks: []*Task{{Period: time.Hour}}}
	c.Configure(job)
	c.Install(&Plan{Job: job, Scans: []*ScanPlan{{Heartbeat: NoSlot}}})
	s, cycles := c.Scans[0], 0
	for now := time.Minute; now < time.Minute+3*time.Second; now += time.Millisecond {
		e.SetTime(now)
		s.hurry()
		if request := s.Step(Answer{}); request.Kind == Read {
			cycles++
			s.Step(Answer{Mode: logix.ModeRun})
		} else if request.Until <= now || request.Until > now+catchUpPace {
			t.Fatalf("at %v it sleeps until %v", now, request.Until)
		}
	}
	// A second's worth at once, and then at the pace.
	if want := int(4 * time.Second / catchUpPace); cycles < want-2 || cycles > want+2 {
		t.Errorf("%d cycles, want about %d", cycles, want)
	}
}

func TestLimitsIncludeTheirEnds(t *testing.T) {
	for _, of := range []func(int64) logix.Value{
		func(n int64) logix.Value { return logix.Int(logix.DINT, n-6) },
		func(n int64) logix.Value { return logix.FromBits(logix.ULINT, math.MaxInt64-6+uint64(n)) },
		func(n int64) logix.Value { return logix.Real(float32(n - 5)) },
	} {
		limits, band := Limits{Min: of(5), Max: of(7)}, logix.FromBits(logix.ULINT, 1)
		if of(0).Type().IsFloat() {
			band = logix.Lreal(1)
		}
		for n := range int64(10) {
			if want := n >= 5 && n <= 7; limits.admits(of(n)) != want || within(of(n), of(6), band) != want {
				t.Errorf("%v: admitted %t, within the deadband %t", of(n), limits.admits(of(n)), within(of(n), of(6), band))
			}
		}
	}
}

func TestAgreement(t *testing.T) {
	nan, infinity := logix.Lreal(math.NaN()), logix.Lreal(math.Inf(1))
	for _, test := range []struct {
		ours, theirs   logix.Value
		exact, roughly bool
	}{
		{logix.Dint(1), logix.Dint(1), true, true},
		{logix.Dint(1), logix.Real(1), false, false},
		{logix.Dint(1), logix.Dint(2), false, true},
		{logix.Dint(1), logix.Dint(3), false, false},
		{logix.Lreal(0), logix.Lreal(math.Copysign(0, -1)), true, true},
		{logix.Lreal(1000), logix.Lreal(1000.009), false, true},
		{logix.Lreal(1000), logix.Lreal(1000.011), false, false},
		{logix.Lreal(1e5), logix.Lreal(1e5 - 1), false, true},
		{nan, logix.Lreal(-math.NaN()), true, true},
		{nan, logix.Lreal(1), false, false},
		{infinity, logix.Lreal(1), false, false},
		{logix.Lreal(1), infinity, false, false},
	} {
		if exact, roughly := agree(test.ours, test.theirs, false), agree(test.ours, test.theirs, true); exact != test.exact || roughly != test.roughly {
			t.Errorf("%v and %v agree exactly: %t, roughly: %t", test.ours, test.theirs, exact, roughly)
		}
	}
}

func TestCoverageCountsEachResultOnce(t *testing.T) {
	var c Comparison
	for _, number := range []float64{math.NaN(), 0, math.Copysign(0, -1), 2, 2, -1} {
		c.cover(logix.Lreal(number), number == 2)
	}
	if len(c.Results) != 3 || len(c.Matched) != 1 || c.Lowest != logix.Lreal(-1) || c.Highest != logix.Lreal(2) {
		t.Errorf("got %+v", c)
	}
	for n := range 2 * MostDistinct {
		c.cover(logix.Lreal(float64(n)), true)
	}
	if len(c.Results) != MostDistinct {
		t.Errorf("it keeps %d results", len(c.Results))
	}
}

func TestANumberThatIsNoStateHasAName(t *testing.T) {
	if got := StateCount.String(); got != "state_16" {
		t.Errorf("got %q", got)
	}
}
