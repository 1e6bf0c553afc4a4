package desktest

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"cptgw/tools/testkit"
)

func TestOverTime(t *testing.T) {
	const (
		total = "dest: Total, expression: 'Flow', over_time: total, per: 1h"
		shift = total + ", reset_at: ['06:00'], previous: Last, period: 10s"
	)
	runTrials(t, []trial{
		{name: "a total", mappings: total + ", enable: Running", table: `
				time,Flow,Running:BOOL,expect Total
				0,3600.0,1,0
				10,3600.0,1,10.0
				20,bad,1,bad_source`},
		{name: "a preset", mappings: total, table: "time,Flow,Total,expect Total\n0,3600.0,500,500.0\n10,,,510.0\n11,,0,\n21,,,10.0"},
		{name: "seconds count from midnight", mappings: shift, table: `
				time,Flow,expect Total,expect Last,expect Last
				18000,60.0,0.00,0.00,
				21590,,59.83,0.00,
				21600,,0.00,60.00,ok
				25200,,60.00,60.00,ok`},
		{name: "a day of 25 hours", mappings: shift, table: `
				time,Flow,expect Total,expect Last
				2024-10-26 06:00,1.0,0.00,
				2024-10-27 02:30,,20.50,
				2024-10-27 02:00,,21.00,
				2024-10-27 06:00,,0.00,25.00`},
		{name: "a day of 23 hours, in UTC", mappings: shift, table: "time,Flow,expect Last\n2024-03-30T05:00Z,1.0,\n2024-03-31T04:00Z,,23.00"},
		{name: "a source that is bad at the reset", mappings: shift, table: `
				time,Flow,expect Last,expect Last,expect Total
				05:00,60.0,,,ok
				05:30:10,bad,,,bad_source
				06:30,60.0,30.0,incomplete,incomplete`},
		{name: "a reset condition is a source", mappings: total + ", reset: NewBatch", table: "time,Flow,NewBatch,expect Total\n0,3600.0,0,0\n5,,1,0.0\n7,,,2.0"},
		{name: "a window that fills", mappings: "name: mean, type: REAL, expression: 'Flow', over_time: average, window: 4s\ndest: Out, expression: '$mean * 2'", table: `
				time,Flow,expect mean,expect mean,expect Out
				0,1.0,,incomplete,
				4,,1.0,ok,2.0
				5,9.0,2.0,ok,4.0`},
		{name: "a failure tells the sample from the result", mappings: total + ", reset_at: ['06:00'], previous: Last", table: "time,Flow,expect Total,expect Last\n0,3600.0,,\n10,,11.0,1",
			failures: "3:3: Total: expected 11.0, got 10\n3:4: Last: expected 1, got 0", says: "Dest: the total over time, of which 3600 is the latest sample"},
		{name: "a result of another controller", head: twoControllers, mappings: "controller: line1, dest: Out, expression: '$half + 1'\ncontroller: line2, name: half, type: DINT, expression: 'In / 2'",
			table: "In,expect Out\n8,5\nbad,bad_source"},
	})
}

// example is that of the OPC UA specification, part 13.
type example struct {
	Points  [][2]float64
	Results []struct {
		Aggregate         string
		Start, End, Value float64
	}
}

// at interpolates, since a table's values stand until the next row.
func (e *example) at(second float64) float64 {
	i := max(1, slices.IndexFunc(e.Points, func(p [2]float64) bool { return p[0] >= second }))
	from, to := e.Points[i-1], e.Points[i]
	return from[1] + (to[1]-from[1])*(second-from[0])/(to[0]-from[0])
}

// Each interval of the example is a window, and also the time between two resets.
func TestExampleOfOPCUA(t *testing.T) {
	var e example
	if err := json.Unmarshal(testkit.Must(os.ReadFile(filepath.Join(testkit.Corpus(t), "cases", "over-time.json"))), &e); err != nil {
		t.Fatal(err)
	}
	length := int(e.Results[0].End - e.Results[0].Start)
	var table strings.Builder
	table.WriteString("time,Signal,Tick,expect Window,expect LastAverage,expect LastTotal")
	for second := e.Points[0][0]; second <= e.Points[len(e.Points)-1][0]; second++ {
		wanted := map[string]string{}
		for _, r := range e.Results {
			if r.End == second {
				wanted[r.Aggregate] = fmt.Sprintf("%.5f", r.Value)
			}
		}
		fmt.Fprintf(&table, "\n%v,%.6f,%t,%s,%[4]s,%s", second, e.at(second), int(second)%length == 0, wanted["TimeAverage"], wanted["Total"])
	}
	options := trial{table: table.String(), mappings: fmt.Sprintf(`dest: Window, expression: Signal, over_time: average, window: %ds
		dest: Average, expression: Signal, over_time: average, reset: Tick, previous: LastAverage
		dest: Total, expression: Signal, over_time: total, per: 1s, reset: Tick, previous: LastTotal`, length)}.options(t, new([]string))
	report, err := Run(t.Context(), options)
	if err != nil {
		t.Fatal(err)
	}
	if want := len(e.Results) * 3 / 2; report.Checked != want || report.Failed > 0 { // each average is expected twice
		t.Errorf("want %d expectations met. %s\n%s", want, report.Summary(), report.Failures)
	}
}
