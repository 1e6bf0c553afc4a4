package bench

import (
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"cptgw/gateway/terms"
)

// vary returns Scalars with more tags, and with a part of its keys replaced.
func vary(old, replacement string, tags ...string) Shape {
	return Shape{slices.Concat(Scalars.Tags, tags), strings.Replace(Scalars.Keys, old, replacement, 1), Scalars.Moving}
}

func adding(keys string, tags ...string) Shape { return vary("dest:", keys+", dest:", tags...) }

// It is not parallel, since it counts the allocations of the whole process.
func TestASteadyScanAllocatesNothingForAMapping(t *testing.T) {
	const (
		limit    = 100
		mappings = 3 * limit // so one allocation in every third mapping fails
	)
	for _, c := range []struct {
		name  string
		shape Shape
		state terms.State
	}{
		{"plain", Scalars, terms.StateOK},
		{"arrays", Arrays, terms.StateOK},
		{"computed subscripts", Shape{
			slices.Concat(Arrays.Tags, []string{"Base DINT"}),
			"dest: 'Tank_Level_Result[Base + #]', expression: 'Tank_Level_Source[Base + #] * 2'", Arrays.Moving,
		}, terms.StateOK},
		{"rung conditions", adding("enable: 'XIO(Stop#)[XIC(Word.3),GRT(Level_Raw@_#,0.0)]'", "Stop# BOOL", "Word DINT"), terms.StateOK},
		{"false rung conditions", adding("enable: Go#", "Go# BOOL"), terms.StateDisabled},
		{"valid tags and limits", adding("valid: Good#, min: -1000, max: 1000000, deadband: 0.5", "Good# BOOL"), terms.StateOK},
		{"another controller's sources", vary("(Level", "(plc1::Level"), terms.StateOK},
		{"shadow", adding("mode: shadow").Still(), terms.StateDiffers},
		{"shadow of moving values", adding("mode: shadow"), terms.StateDiffers},
		{"held by a zero divisor", vary("+ Level", "/ Level"), terms.StateMathFault},
		{"held by a range", adding("max: -1000"), terms.StateOutOfRange},
		{"held by a missing tag", vary("Min@", "Gone@"), terms.StateBadSource},
		{"held by a subscript", Shape{
			[]string{"Table REAL[10]", "Base DINT", "Result# REAL"}, "dest: Result#, expression: 'Table[Base + 10]'", "",
		}, terms.StateBadSource},
		{"held by a negative subscript", Shape{
			[]string{"Table REAL[10]", "Base DINT", "Source REAL"}, "dest: 'Table[Base - 1]', expression: Source", "",
		}, terms.StateBadSource},
	} {
		t.Run(c.name, func(t *testing.T) {
			w := Workload{Shape: c.shape, Controllers: 1, Mappings: mappings, Period: 10 * time.Millisecond}
			if strings.Contains(w.Keys, "plc1::") {
				w.Controllers, w.Alike = 2, true
			}
			r := run(t, parse(t, w.Config(startApart(t, w))))
			r.expectAll(t, c.state)
			r.awaitScans(t, 2)
			// The best of a few, since a scan in which a mapping is logged is not a steady one.
			least := allocationsInAScan(t, r)
			for tries := 1; tries < 3 && least >= limit; tries++ {
				least = min(least, allocationsInAScan(t, r))
			}
			if t.Logf("%d allocations a scan", least); least >= limit {
				t.Errorf("a scan of %d mappings allocates %d times, want fewer than %d", mappings, least, limit)
			}
		})
	}
}

func allocationsInAScan(t testing.TB, r rig) uint64 {
	first, before := r.scan(), allocations()
	last := r.awaitScans(t, 5)
	return (allocations() - before) / (last.Completed - first.Completed)
}

func allocations() uint64 {
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return stats.Mallocs
}
