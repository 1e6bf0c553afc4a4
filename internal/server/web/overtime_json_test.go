package web

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"
)

const overTimeConfig = `
time_zone: Europe/Berlin
controllers: [{name: line1, address: '%s', timeout: 30s}]
mappings:
  - {name: mean, type: REAL, expression: Level, over_time: average, window: 1h, period: 20ms}
  - {name: today, dest: Litres, expression: Level, over_time: total, per: 1h, cutoff: 10, reset: 'XIO(Running)', reset_at: ['06:00', '18:00'],
     previous: Ladder, labels: {area: North}, mode: shadow, period: 20ms}
  - {name: ratio, type: REAL, expression: 'Zero / Zero', period: 20ms}
  - {name: chosen, type: REAL, expression: 'IF(Running, Level, Zero)', enable: 'CMP(IF(Big > 0, Ladder, Zero) > 1)', period: 20ms}
`

func serveOverTime(t *testing.T) site {
	g := newGateway(t, fmt.Sprintf(overTimeConfig, startController(t)))
	runUntilCleanup(t, g.Run)
	s := serve(t, Config{Gateway: g})
	for deadline := time.Now().Add(time.Minute); s.status(t, "state=ok,incomplete,math_fault").Matched < 4; time.Sleep(2 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal(s.ask(t, "GET /api/v1/status").body)
		}
	}
	return s
}

func TestAWindowThatFillsIsNoProblem(t *testing.T) {
	s := serveOverTime(t)
	s.ask(t, "GET /api/v1/status").expect(t, http.StatusOK, `"mappings":4,"problems":1,"shadow":1`, `"filling":1}`, `"state":"incomplete","problem":false,"filling":true`)
	for parameters, want := range map[string]string{
		"only=problems":                         "ratio",
		"only=problems&filter=incomplete":       "",
		"only=problems&order=problems&limit=50": "ratio",
		"order=problems":                        "ratio mean today chosen",
		"order=problems&limit=50":               "ratio mean today chosen",
		"state=incomplete&limit=50":             "mean",
		"filter=average":                        "mean",
		"filter=area%3Dnorth+ladder+running":    "today",
	} {
		var names []string
		status := s.status(t, parameters)
		for _, m := range status.Mappings {
			names = append(names, m.Name)
		}
		if got := strings.Join(names, " "); got != want || status.Matched != len(names) {
			t.Errorf("%s gives %q of %d, want %q", parameters, got, status.Matched, want)
		}
	}
}

func TestDetailOfAResultOverTime(t *testing.T) {
	serveOverTime(t).ask(t, "GET /api/v1/mapping?name=today").expect(t, http.StatusOK,
		`"value":"0","type":"REAL","dest_value":"0","agreement":"not_compared"`, `"labels":{"area":"North"}`,
		`"over_time":"total","per_seconds":3600,"cutoff":"10","reset":"XIO(Running)","reset_at":["06:00","18:00"],"time_zone":"Europe/Berlin","previous":"Ladder"`,
		`"reset_operands":[{"text":"Running","value":"1","type":"BOOL"}]`, `"result":{"value":"10","type":"LREAL"`,
		`"tally":{"input":"0","paused":false,"sampled_at":"20`, `"next_reset":"20`)
}

func TestABranchNotChosenHasNoOperands(t *testing.T) {
	got := serveOverTime(t).ask(t, "GET /api/v1/mapping?name=chosen")
	got.expect(t, http.StatusOK, `"operands":[{"text":"Running","value":"1","type":"BOOL"},{"text":"Level","value":"10","type":"REAL"}]`, `"result":{"value":"10"`,
		`"enable_operands":[{"text":"Big","value":"4611686018427387904","type":"LINT"},{"text":"Ladder","value":"7","type":"DINT"}]`)
	if strings.Contains(got.body, `"text":"Zero"`) || strings.Contains(got.body, `"tally"`) {
		t.Error(got.body)
	}
}
