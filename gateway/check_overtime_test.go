package gateway_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"cptgw/gateway"
	"cptgw/internal/studio/project"
	"cptgw/tools/testkit"
)

var adviceTags = []string{
	"Flow REAL", "Total REAL", "Other REAL", "Totals REAL[4]", "Count DINT", "Last DINT", "Step DINT", "Sum DINT", "Small INT", "Go BOOL", "OK BOOL", "GW_Owner DINT[8]",
}

func TestCheckAdvisesOnResultsOverTime(t *testing.T) {
	const (
		total   = "dest: Total, expression: Total + Flow / 3600.0"
		change  = "dest: Step, expression: Count - Last"
		keep    = "dest: Last, expression: Count"
		counted = "dest: Total, expression: Flow, over_time: total, per: 1h"
	)
	for name, c := range map[string]struct {
		mappings []string
		want     string // in the one piece of advice; empty for none
		key      string // of the controller
	}{
		"a total":                {mappings: []string{total}, want: "over_time: total"},
		"running time":           {mappings: []string{"dest: Sum, expression: Sum + 1, enable: Go"}, want: "over_time: total"},
		"a total with a reset":   {mappings: []string{total, "name: clear, dest: Total, expression: '0', enable: Go"}, want: "over_time: total"},
		"a block of totals":      {mappings: []string{"for_each: {n: 0..3}, dest: 'Totals[{n}]', expression: 'Totals[{n}] + Flow'"}, want: "over_time: total"},
		"a sum of changes":       {mappings: []string{"dest: Sum, expression: Sum + Count - Last", keep}, want: "over_time: increase"},
		"the same in two steps":  {mappings: []string{change, keep, "dest: Sum, expression: Sum + Step"}, want: "over_time: increase"},
		"a change":               {mappings: []string{"dest: Other, expression: (Count - Last) * 60.0", keep}, want: "over_time: rate"},
		"a total in shadow":      {mappings: []string{total + ", mode: shadow"}},
		"a change in shadow":     {mappings: []string{change + ", mode: shadow", keep + ", mode: shadow"}},
		"a count of edges":       {mappings: []string{"dest: Sum, expression: Sum + 1, enable: Go, trigger: rising"}},
		"an index that wraps":    {mappings: []string{"dest: Sum, expression: (Sum + 1) MOD 10"}},
		"a peak":                 {mappings: []string{"dest: Total, expression: 'MAX(Total, Flow)'"}},
		"a filter":               {mappings: []string{"dest: Total, expression: Total + (Flow - Total) * 0.1"}},
		"a total for each batch": {mappings: []string{"dest: 'Totals[Count]', expression: 'Totals[Count] + Flow'"}},
		"a total up and down":    {mappings: []string{total + ", enable: Go", "name: down, dest: Total, expression: Total - Other"}},
		"a total with a preset":  {mappings: []string{total, "name: preset, dest: Total, expression: Other, enable: Go"}},
		"a mean of two":          {mappings: []string{"dest: Other, expression: (Count + Last) / 2.0", keep}},

		"a total that is reset":     {mappings: []string{counted + ", reset: Go"}},
		"a total that skips gaps":   {mappings: []string{counted + ", on_gap: skip"}, key: paired},
		"an endless total":          {mappings: []string{counted}, want: "until someone sets Dest"},
		"an endless peak":           {mappings: []string{"dest: Total, expression: Flow, over_time: maximum"}, want: "incomplete for good"},
		"an endless increase":       {mappings: []string{"dest: Sum, expression: Count, over_time: increase"}},
		"the same in an INT":        {mappings: []string{"dest: Small, expression: Count, over_time: increase"}, want: "outgrows its INT"},
		"a pair with no valid tag":  {mappings: []string{counted + ", reset: Go"}, key: paired, want: "only a valid tag"},
		"a pair with a valid tag":   {mappings: []string{counted + ", reset: Go, valid: OK"}, key: paired},
		"a window within a period":  {mappings: []string{"dest: Total, expression: Flow, over_time: average, window: 1s, period: 5s"}, want: "shorter than the period of 5s"},
		"a rate with no window set": {mappings: []string{"dest: Total, expression: Count, over_time: rate, per: 1m"}},
	} {
		t.Run(name, func(t *testing.T) {
			onFakeClock(t, func(t *testing.T) {
				controller := newPLC(t, adviceTags...).as("plc", c.key)
				report := testkit.Must(gateway.Check(t.Context(), configure(t, []string{controller}, c.mappings...), inMemory(gateway.Options{})))
				if got := report.Advice.Error(); hasError(report) || len(report.Advice) != min(len(c.want), 1) || !strings.Contains(got, c.want) {
					t.Errorf("want %q, got:\n%s\n%s", c.want, got, report.Problems.Error())
				}
			})
		})
	}
}

func TestCheckFindsTheMissingTagsOfNewKeys(t *testing.T) {
	onFakeClock(t, func(t *testing.T) {
		p := newPLC(t, "Table DINT[4]")
		exported := testkit.Must(project.Read("line.L5X", strings.NewReader(export)))
		for keys, want := range map[string]string{
			"expression: 'SUM(Table[2..9])'":                                           "subscript 4 is outside Table, which is DINT[4]; use 0 to 3",
			"expression: '1', over_time: increase, reset: 'XIC(Gone)'":                 "no tag Gone",
			"expression: '1', over_time: increase, reset_at: ['6:00'], previous: Gone": "no tag Gone",
		} {
			config := configure(t, []string{p.as("plc")}, "dest: 'Table[0]', period: 1s, "+keys)
			online := testkit.Must(gateway.Check(t.Context(), config, inMemory(gateway.Options{})))
			atDesk := testkit.Must(gateway.CheckAgainst(t.Context(), config, map[string]gateway.Project{"plc": {Symbols: exported, Identity: exported.Identity()}}))
			for _, report := range []gateway.Report{online, atDesk} {
				expectProblems(t, report, [2]string{"4:", want})
			}
		}
	})
}

func TestCheckCountsTheServicesOfTotalsAndOfTheirStandby(t *testing.T) {
	onFakeClock(t, func(t *testing.T) {
		const mappings, seconds = 100, 10
		p := newPLC(t, append(append(each(mappings, "Flow# REAL"), each(mappings, "Total# REAL")...), "GW_Owner DINT[8]")...)
		config := configure(t, []string{p.as("plc", paired)}, each(mappings, "dest: Total#, expression: Flow# + 1.0, over_time: total, per: 1s, period: 1s")...)
		checked := testkit.Must(gateway.Check(t.Context(), config, inMemory(gateway.Options{}))).Controllers[0]
		for node, predicted := range []float64{checked.Scans[0].BusyServices, checked.Scans[0].StandbyServices} {
			r := runWith(t, gateway.Options{Node: fmt.Sprint("node", node)}, config)
			time.Sleep(2*pairStart + 137*time.Millisecond) // so that no scan falls on an end of the count
			before := r.controller("plc").Services
			time.Sleep(seconds * time.Second)
			// The forecast of a scan leaves out the few services of the owner tag.
			if actual := float64(r.controller("plc").Services-before) / seconds; actual < predicted || actual > predicted+20 {
				t.Errorf("gateway %d sent %g services a second, and check says %g", node, actual, predicted)
			}
		}
	})
}
