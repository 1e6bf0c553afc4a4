package web

import (
	"maps"
	"slices"
	"testing"
	"time"

	"cptgw/gateway"
	"cptgw/mapping"
)

func TestOverdueWaits(t *testing.T) {
	now := lastNight.Add(time.Minute)
	waiter := func(name string, period time.Duration, since time.Time) *gateway.MappingStatus {
		return &gateway.MappingStatus{Mapping: &mapping.Mapping{Name: name, Period: period, Controller: &mapping.Controller{Name: "line1"}}, Since: since}
	}
	rate, recent := waiter("rate", time.Second, lastNight), waiter("recent", time.Second, now.Add(-7*time.Second))
	hourly, batch := waiter("hourly", time.Hour, lastNight), waiter("batch", time.Second, lastNight)
	batch.Mapping.Rising = true
	for name, test := range map[string]struct {
		waiting []*gateway.MappingStatus
		want    map[string]string
	}{
		"a short wait":                  {waiting: []*gateway.MappingStatus{recent}},
		"a wait for an edge":            {waiting: []*gateway.MappingStatus{batch}},
		"a reader of a slow difference": {waiting: []*gateway.MappingStatus{rate, hourly}},
		"a long wait": {
			[]*gateway.MappingStatus{recent, rate},
			map[string]string{"line1": "mapping rate has been waiting since 1999-12-31T03:00:00Z: " + rate.Reason()},
		},
	} {
		if got := new(waits).overdue(now, slices.Values(test.waiting)); !maps.Equal(got, test.want) {
			t.Errorf("%s: got %q, want %q", name, got, test.want)
		}
	}
}

func TestAWaitCountsFromWhenItsControllerBecameWritable(t *testing.T) {
	line1 := &mapping.Controller{Name: "line1"}
	rate := &gateway.MappingStatus{Mapping: &mapping.Mapping{Name: "rate", Period: time.Second, Controller: line1}, Since: lastNight}
	controllers := []gateway.ControllerSummary{{ControllerStatus: gateway.ControllerStatus{Controller: line1}}}
	var w waits
	w.observe(lastNight, controllers)
	controllers[0].Writable = true
	for _, step := range []struct {
		after    time.Duration
		warnings int
	}{{60 * time.Second, 0}, {68 * time.Second, 0}, {69 * time.Second, 1}} {
		now := lastNight.Add(step.after)
		w.observe(now, controllers)
		if got := w.overdue(now, slices.Values([]*gateway.MappingStatus{rate})); len(got) != step.warnings {
			t.Errorf("after %s: %q, want %d", step.after, got, step.warnings)
		}
	}
}
