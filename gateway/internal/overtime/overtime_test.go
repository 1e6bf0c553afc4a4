package overtime

import (
	"math"
	"math/big"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"cptgw/gateway/saved"
	"cptgw/mapping"
	"cptgw/tools/testkit"
)

const start = 1_800_000_000 * time.Second

// recorder feeds one history, with times in seconds from the start.
type recorder struct {
	History
	m        *mapping.Mapping
	dropOuts DropOuts
}

func mappingOf(keys string) *mapping.Mapping {
	file := "time_zone: Europe/Berlin\ncontrollers: [{name: a, address: 192.0.2.1}]\nmappings: [{dest: D, " + keys + "}]"
	if !strings.Contains(keys, "expression") {
		file = strings.Replace(file, "dest: D", "dest: D, expression: X", 1)
	}
	return testkit.Must(mapping.Parse("test.yaml", strings.NewReader(file))).Mappings[0]
}

func record(keys string) *recorder {
	r := &recorder{m: mappingOf(keys)}
	r.Adapt(r.m, saved.Lineage{}, start)
	return r
}

func at(seconds float64) Time { return start + time.Duration(math.Round(seconds*1e9)) }

// The values of an event that is no sample.
var (
	paused = math.Inf(-1)
	reset  = math.Inf(1)
)

// play takes pairs of a time and a value.
func (r *recorder) play(events ...float64) *recorder {
	for i := 0; i < len(events); i += 2 {
		switch t, value := at(events[i]), events[i+1]; value {
		case paused:
			r.Take(r.m, Sample{At: t, IsPaused: true})
		case reset:
			r.Reset(r.m, t)
		default:
			r.dropOuts.Watch(&r.History, r.m, Sample{At: t, Value: value})
			r.Take(r.m, Sample{At: t, Value: value})
		}
	}
	return r
}

// outcome is a result in short: NaN for none.
type outcome struct {
	value   float64
	isWhole bool
}

func whole(value float64) outcome { return outcome{value, true} }
func short(value float64) outcome { return outcome{value, false} }

var none = whole(math.NaN())

func (want outcome) matches(got Result) bool {
	if math.IsNaN(want.value) {
		return !got.Exists
	}
	return got.Exists && math.Abs(got.Value-want.value) < 1e-9 && want.isWhole == (got.Gap == nil && !got.IsFilling)
}

// The expected values are areas and slopes worked out on paper.
func TestResults(t *testing.T) {
	const total, closes = "over_time: total, per: 1s", ", reset: R, previous: P"
	for name, c := range map[string]struct {
		keys            string
		events          []float64
		result, closing outcome
	}{
		"trapezoids":                           {total, []float64{0, 0, 1, 2, 2, 2, 3, -4}, whole(2), none},
		"per":                                  {"over_time: total, per: 1h", []float64{0, 3600, 1, 3600, 2, 3600}, whole(2), none},
		"the times of the samples count":       {total, []float64{0, 1, 0.7, 1, 2.2, 1}, whole(2.2), none},
		"at the cutoff is nothing":             {total + ", cutoff: 2", []float64{0, 2, 1, 2, 2, 4}, whole(2), none},
		"ten missed ticks are bridged":         {total, []float64{0, 0, 11, 2}, whole(11), none},
		"eleven are not":                       {total, []float64{0, 1, 1, 1, 13, 1, 14, 1}, short(2), none},
		"unless they may be skipped":           {total + ", on_gap: skip", []float64{0, 1, 1, 1, 13, 1, 14, 1}, whole(2), none},
		"a late tick is no gap":                {total + ", max_gap: 0s", []float64{0, 1, 1.4, 1}, whole(1.4), none},
		"a pause adds nothing":                 {total + ", enable: E", []float64{0, 1, 1, paused, 2, paused, 3, 1, 4, 1}, whole(2), none},
		"an edge in a gap is in its middle":    {total + ", enable: E", []float64{0, 1, 7, paused, 14, 1}, whole(4 + 3), none},
		"nobody knows of a pause in a gap":     {total + ", enable: E", []float64{0, paused, 60, paused}, short(0), none},
		"a reset splits the line":              {total + closes, []float64{0, 0, 0.5, reset, 1, 8}, whole(3), whole(1)},
		"a reset at a sample":                  {total + closes, []float64{0, 2, 1, reset, 1, 2}, whole(0), whole(2)},
		"a reset in a gap has a value at once": {total + closes, []float64{0, 2, 1, 2, 5, reset}, whole(0), short(2)},
		"which a sample completes":             {total + closes, []float64{0, 2, 1, 2, 5, reset, 7, 2}, whole(4), whole(10)},
		"a reset in a long gap":                {total + closes, []float64{0, 2, 1, 2, 20, reset, 40, 2}, short(0), short(2)},
		"at the start of one":                  {total + closes, []float64{0, 2, 1, 2, 2, reset, 40, 2}, short(0), whole(4)},
		"at the end of one":                    {total + closes, []float64{0, 2, 1, 2, 39.5, reset, 40, 2}, whole(1), short(2)},
		"an empty time replaces no closing":    {total + closes, []float64{0, 2, 1, 2, 20, reset, 40, reset}, whole(0), short(2)},

		"rises":                           {"over_time: increase", []float64{0, 100, 1, 103, 2, 110}, whole(10), none},
		"a fall is a restart":             {"over_time: increase", []float64{0, 100, 1, 103, 2, 4}, whole(7), none},
		"but not a slip back":             {"over_time: increase", []float64{0, 1000, 1, 1003, 2, 1002, 3, 1004}, short(5), none},
		"nor a fall to a negative number": {"over_time: increase", []float64{0, 32760, 1, 32767, 2, -32767}, short(7), none},
		"a slip is no wrap":               {"over_time: increase, rollover: 65536", []float64{0, 1000, 1, 998}, short(0), none},
		"unless it came in a long gap":    {"over_time: increase, rollover: 65536", []float64{0, 1000, 60, 998}, whole(65534), none},
		"a rate shows a slip as it is":    {"over_time: rate, per: 1s, rollover: 65536", []float64{0, 1000, 1, 998}, whole(-2), none},
		"a meter drops out":               {"over_time: increase", []float64{0, 995, 1, 1000, 2, 0, 3, 0, 4, 1010}, short(15), none},
		"a counter is often cleared":      {"over_time: increase", []float64{0, 0, 1, 50, 2, 0, 3, 50}, whole(100), none},
		"and may count one":               {"over_time: increase", []float64{0, 1, 1, 0, 2, 1}, whole(1), none},
		"a slip may be skipped":           {"over_time: increase, on_gap: skip", []float64{0, 1000, 1, 1003, 2, 1002}, whole(3), none},
		"and may span a reset":            {"over_time: increase" + closes, []float64{0, 1000, 1, 1003, 1.5, reset, 2, 1002}, short(0), short(3)},
		"or a wrap":                       {"over_time: increase, rollover: 65536", []float64{0, 32767, 1, -32767}, whole(2), none},
		"but not of more than rollover":   {"over_time: increase, rollover: 32767", []float64{0, 32767, 1, -32766}, short(0), none},
		"a counter needs no bridge":       {"over_time: increase", []float64{0, 5, 9000, 105}, whole(100), none},
		"unless it has fallen":            {"over_time: increase", []float64{0, 500, 9000, 105}, short(105), none},
		"counts are split whole":          {"over_time: increase" + closes, []float64{0, 0, 0.5, reset, 1, 5}, whole(2), whole(3)},
		"and by a guess in a long gap":    {"over_time: increase" + closes, []float64{0, 0, 25, reset, 100, 40}, short(30), short(10)},
		"rises in a pause are left out":   {"over_time: increase, enable: E", []float64{0, 0, 1, 5, 2, paused, 3, 50, 4, 51}, whole(6), none},
		"a rate needs two samples":        {"over_time: rate, per: 1m", []float64{0, 7}, none, none},
		"a rate":                          {"over_time: rate, per: 1m", []float64{0, 7, 1, 9, 2, 10}, whole(60), none},
		"whose readings are early":        {"over_time: rate, per: 1s", []float64{0, 0, 0.9, 9}, whole(10), none},
		"a rate can be negative":          {"over_time: rate, per: 1s, window: 2s", []float64{0, 9, 1, 9, 2, 8, 3, 3}, whole(-3), none},
		"a rate through a wrap":           {"over_time: rate, per: 1s, rollover: 100", []float64{0, 98, 1, 3}, whole(5), none},
		"a rate knows nothing of a gap":   {"over_time: rate, per: 1s", []float64{0, 0, 60, 600}, none, none},
		"an average is weighted by time":  {"over_time: average", []float64{0, 0, 1, 4, 4, 4}, whole(3.5), none},
		"and leaves out a pause":          {"over_time: average, enable: E", []float64{0, 2, 1, paused, 2, 8, 3, 8}, whole(5), none},
		"it begins with its sample":       {"over_time: average" + closes, []float64{0, 0, 2, reset, 2, 6}, whole(6), whole(3)},
		"a window fills":                  {"over_time: average, window: 3s", []float64{0, 0, 1, 1, 2, 2}, short(1), none},
		"its edge cuts a line":            {"over_time: average, window: 5s, period: 10s", []float64{10, 10, 20, 20}, whole(17.5), none},
		"a gap is in it":                  {"over_time: average, window: 2s", []float64{0, 1, 20, 3, 21, 3}, short(3), none},
		"and has left it":                 {"over_time: average, window: 2s", []float64{0, 1, 20, 3, 21, 3, 22, 3}, whole(3), none},
		"a peak at the edge":              {"over_time: maximum, window: 2s", []float64{0, 9, 1, 1, 2, 2}, whole(9), none},
		"and beyond it":                   {"over_time: maximum, window: 2s", []float64{0, 9, 1, 1, 2, 2, 3, 0}, whole(2), none},
		"a minimum on both sides":         {"over_time: minimum" + closes, []float64{0, 8, 0.5, reset, 1, 4}, whole(4), whole(6)},
		"a window of pauses":              {"over_time: minimum, window: 1s, enable: E", []float64{0, 8, 1, paused, 2, paused}, none, none},
	} {
		r := record(c.keys).play(c.events...)
		if got := r.Result(r.m); !c.result.matches(got) {
			t.Errorf("%s: the result is %+v, want %+v", name, got, c.result)
		}
		if got := r.Closed(r.m); !c.closing.matches(got) {
			t.Errorf("%s: the closing value is %+v, want %+v", name, got, c.closing)
		}
	}
}

func TestAnUncertainSampleSpoilsATotalAndLeavesAWindow(t *testing.T) {
	for keys, wholeAt := range map[string]float64{"over_time: total, per: 1s, on_gap: skip": 99, "over_time: average, window: 3s": 9} {
		r := record(keys).play(0, 1, 4, 1)
		r.Take(r.m, Sample{At: at(5), Value: 1, IsUncertain: true})
		for second := 6.0; second < 20; second++ {
			if gap := r.play(second, 1).Result(r.m).Gap; (gap == nil) != (second >= wholeAt) || gap != nil && gap.Kind != saved.UncertainInput {
				t.Errorf("%s: at %v s the gap is %v", keys, second, gap)
			}
		}
	}
}

func TestAPauseAndANewFormulaPutNoZeroIntoAClosingValue(t *testing.T) {
	r := record("over_time: minimum, enable: On").play(0, 5, 1, 5)
	r.Take(r.m, Sample{At: at(2), IsPaused: true})
	r.Reset(r.m, at(7))
	r.Adapt(r.m, saved.Lineage{Near: 1}, at(7.5))
	if got := r.play(8, 6).Closed(r.m); got.Value != 5 {
		t.Errorf("the closing value is %v", got.Value)
	}
}

func TestAYearOfSmallStepsAddsUp(t *testing.T) {
	r := record("over_time: total, per: 1s, period: 10s")
	r.Amount = 1e9
	const steps = 365 * 8640
	for step := range steps + 1 {
		r.Take(r.m, Sample{At: start + Time(step)*10*time.Second, Value: 0.013})
	}
	if got, want := r.Amount-1e9, steps*0.13; math.Abs(got/want-1) > 1e-6 {
		t.Errorf("it has gained %v, want %v", got, want)
	}
}

// The reference keeps every sample, and adds in exact fractions.
func TestLongWindowsKeepTheirPrecisionInBoundedMemory(t *testing.T) {
	type point struct {
		at    Time
		value int64
	}
	const span = 1000 // of the values
	for _, window := range []time.Duration{30 * time.Second, 100 * time.Second, 150 * time.Second, 10 * time.Minute} {
		dice := rand.New(rand.NewPCG(1, uint64(window)))
		mean, peak := record("over_time: average, window: "+window.String()), record("over_time: maximum, window: "+window.String())
		points, edge := []point{{start, 0}}, window/50
		if window <= 50*time.Second {
			edge = 0
		}
		for step := range 2500 {
			last := points[len(points)-1]
			mean.Take(mean.m, Sample{At: last.at, Value: float64(last.value)})
			peak.Take(peak.m, Sample{At: last.at, Value: float64(last.value)})
			if count := max(len(mean.Spans), len(peak.Spans)); count > 2*spansInWindow {
				t.Fatalf("%s: %d spans", window, count)
			}
			if from := last.at - window; step%7 == 0 && from > start {
				area, surely, maybe := new(big.Rat), int64(0), int64(0)
				for i := len(points) - 1; i > 0 && points[i].at >= from-edge; i-- {
					a, b := points[i-1], points[i]
					if maybe = max(maybe, b.value); b.at >= from {
						surely = max(surely, b.value)
						length := int64(b.at - max(a.at, from))
						height := big.NewRat((a.value-b.value)*length, 2*int64(b.at-a.at))
						area.Add(area, height.Mul(height.Add(height, big.NewRat(b.value, 1)), big.NewRat(length, int64(window))))
					}
				}
				want, _ := area.Float64()
				if got := mean.Result(mean.m).Value; math.Abs(got-want) > 1e-4+span*float64(edge)/float64(window)/4 {
					t.Fatalf("%s, step %d: the average is %v, want %v", window, step, got, want)
				}
				if got := int64(peak.Result(peak.m).Value); got < surely || got > max(maybe, points[0].value) {
					t.Fatalf("%s, step %d: the maximum is %d, want %d to %d", window, step, got, surely, maybe)
				}
			}
			next := point{last.at + 900*time.Millisecond + Time(dice.Int64N(200))*time.Millisecond, last.value}
			if dice.IntN(50) == 0 {
				next.at += 5 * time.Second
			}
			if dice.IntN(5) == 0 {
				next.value = dice.Int64N(span)
			}
			points = append(points, next)
		}
	}
}

func TestACopyCanBeDropped(t *testing.T) {
	kept, alone := record("over_time: average, window: 20s"), record("over_time: average, window: 20s")
	for second := range 200 {
		trial := *kept
		trial.play(float64(second)-0.5, 1e6)
		if got, want := kept.play(float64(second), float64(second%7)).Result(kept.m), alone.play(float64(second), float64(second%7)).Result(alone.m); got != want {
			t.Fatalf("at %d s: %+v, want %+v", second, got, want)
		}
	}
}

func unix(text string) Time { return Time(testkit.Must(time.Parse(time.RFC3339, text)).UnixNano()) }

// The changes of the clocks are those of the IANA database.
func TestEachTimeOfDayComesOnce(t *testing.T) {
	for _, c := range []struct{ zone, times, from, want string }{
		{"Europe/Berlin", "['02:30', '06:00']", "2026-03-28T12:00:00Z", "03-29T01:00 03-29T04:00 03-30T00:30"},
		{"Europe/Berlin", "['02:30', '06:00']", "2026-10-24T12:00:00Z", "10-25T00:30 10-25T05:00 10-26T01:30"},
		{"Europe/Berlin", "['02:00', '02:30', '03:00']", "2026-03-28T12:00:00Z", "03-29T01:00 03-30T00:00"},
		{"America/New_York", "['01:30']", "2026-10-31T12:00:00Z", "11-01T05:30 11-02T06:30"},
		{"America/Santiago", "['00:00']", "2026-09-05T12:00:00Z", "09-06T04:00 09-07T03:00"},
		{"America/Santiago", "['23:30']", "2026-04-04T12:00:00Z", "04-05T02:30 04-06T03:30"},
		{"Australia/Lord_Howe", "['02:15']", "2026-10-03T00:00:00Z", "10-03T15:30 10-04T15:15"},
	} {
		o := mappingOf("over_time: increase, reset_at: " + c.times).OverTime
		o.Zone = testkit.Must(time.LoadLocation(c.zone))
		var got []string
		for at := unix(c.from); len(got) < len(strings.Fields(c.want)); {
			at = NextReset(o, at)
			got = append(got, time.Unix(0, int64(at)).UTC().Format("01-02T15:04"))
		}
		if strings.Join(got, " ") != c.want {
			t.Errorf("%s %s: %s, want %s", c.zone, c.times, got, c.want)
		}
	}
}

func TestAClockThatIsSet(t *testing.T) {
	var (
		h        History
		calendar Calendar
	)
	o := mappingOf("over_time: increase, reset_at: ['06:00']").OverTime
	for _, c := range []struct {
		now    string
		resets int
	}{
		{"2026-01-10T05:59:00+01:00", 0},
		{"2026-01-10T06:00:00+01:00", 1},
		{"2026-01-10T05:00:00+01:00", 0}, // set back
		{"2026-01-10T06:30:00+01:00", 0},
		{"2026-01-11T06:00:01+01:00", 1},
		{"2099-01-01T12:00:00+01:00", 3}, // wrong: the first that was due, and those of the last two days
		{"2026-01-11T07:00:00+01:00", 0},
		{"2026-01-12T06:00:00+01:00", 1},
	} {
		resets := 0
		if calendar.Due(&h, o, unix(c.now), func(Time) { resets++ }); resets != c.resets {
			t.Errorf("at %s: %d resets, want %d", c.now, resets, c.resets)
		}
	}
}
