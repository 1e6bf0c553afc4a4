package web

import (
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"cptgw/gateway"
	"cptgw/gateway/terms"
	"cptgw/internal/server/history"
	"cptgw/logix"
)

// eventsJSON is /api/v1/events.
type eventsJSON struct {
	Events []eventJSON `json:"events"`
}

func TestEvents(t *testing.T) {
	past := history.New()
	s := serve(t, Config{History: past})
	s.ask(t, "GET /api/v1/events").expect(t, http.StatusOK, `{"events":[]}`)

	past.Record(gateway.Event{
		Time: lastNight.In(time.FixedZone("", 3600)), Kind: gateway.EventMapping, Controller: "line1", Mapping: "ratio",
		State: terms.StateMathFault, Operands: []gateway.Operand{{Text: "Zero", Value: logix.Real(0)}},
	})
	past.Record(gateway.Event{Time: lastNight.Add(15250 * time.Millisecond), Kind: gateway.EventMapping, Controller: "line1", Mapping: "ratio", State: terms.StateDisabled})
	past.Record(gateway.Event{Time: lastNight.Add(time.Hour), Kind: gateway.EventController, Controller: "line1", State: terms.StateOffline})
	past.Record(gateway.Event{Time: lastNight.Add(time.Hour), Kind: gateway.EventTakeover, Controller: "line2"})
	past.Note(history.Reloaded, "1 mapping added")
	s.ask(t, "GET /api/v1/events").expect(t, http.StatusOK, `"reason":"the configuration was reloaded: 1 mapping added","operands":[]}`, `"ongoing":true`,
		`,"time":"1999-12-31T03:00:00Z","health":"fault","kind":"mapping","controller":"line1","mapping":"ratio","state":"math_fault",`+
			`"problem":true,"reason":"","operands":[{"text":"Zero","value":"0","type":"REAL"}],"duration_seconds":15.25}`)

	for route, want := range map[string]string{
		"events":                    "reloaded takeover offline disabled math_fault",
		"events?limit=2":            "reloaded takeover",
		"events?mapping=ratio":      "disabled math_fault",
		"events?filter=RATIO+fault": "math_fault",
		"events?filter=%25":         "",
		fmt.Sprint("events?limit=1&before=", past.Events(history.Query{})[2].Number): "disabled",
		"events?from=1999-12-31T03:00:10Z&to=1999-12-31T04:00:11+01:00":              "math_fault",
		"events?from=1999-12-31T05:00:00Z":                                           "reloaded offline disabled",
		"events?controller=line1":                                                    "offline disabled math_fault",
		"events?only=problems":                                                       "offline math_fault",
		"events?mapping=gone":                                                        "",
		"mapping?name=ratio":                                                         "offline disabled math_fault",
	} {
		var answer eventsJSON
		check(t, json.Unmarshal([]byte(s.ask(t, "GET /api/v1/"+route).body), &answer))
		var states []string
		for _, e := range answer.Events {
			states = append(states, e.State)
		}
		if got := strings.Join(states, " "); got != want {
			t.Errorf("%s gives %q, want %q", route, got, want)
		}
	}
}

func TestWrongEventParametersAreExplained(t *testing.T) {
	s := serve(t, Config{})
	for parameters, want := range map[string]string{
		"from=yesterday":      "write a date, a time and a zone",
		"to=2026-03-01T22:00": "write a date, a time and a zone",
		"from=2026-03-02T00:00:00Z&to=2026-03-01T00:00:00Z": "swap them",
		"before=0":                           "write the number of an event",
		"before=99999999999999999999":        "write the number of an event",
		"filter=" + strings.Repeat("a+", 17): "the limit is 16",
	} {
		s.ask(t, "GET /api/v1/events?"+parameters).expect(t, http.StatusBadRequest, want)
	}
}
