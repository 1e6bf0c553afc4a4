package web

import (
	"errors"
	"fmt"
	"net/http"
	"slices"
	"testing"

	"cptgw/gateway"
)

func TestThePageAndTheMetricsShowOneJudgement(t *testing.T) {
	s := serve(t, Config{Gateway: inProcess(t, gateway.Process{
		ReloadError: errors.New("line 1\nline 2"), ReloadFailedAt: lastNight,
		Cluster: &gateway.ClusterStatus{Troubles: []gateway.Trouble{{Text: "etcd \x1b does not answer", Since: lastNight}}},
	})})
	s.ask(t, "GET /api/v1/status?limit=0").expect(t, http.StatusOK,
		`"health":"warning","verdict":"warnings","warnings":["since 1999-12-31T03:00:00Z, etcd \\x1b does not answer",`+
			`"a reload was refused at 1999-12-31T03:00:00Z, and the old configuration keeps running"],"reload_error":"line 1\nline 2"`,
		`"warnings":2,`, `"warning_kinds":{"cluster":1,"reload_refused":1}`)
	s.ask(t, "GET /metrics").expect(t, http.StatusOK,
		`cptgw_health{level="warning"} 1`, `cptgw_health{level="good"} 0`, "cptgw_config_last_reload_successful 0",
		`cptgw_warnings{controller="",kind="cluster"} 1`, `cptgw_warnings{controller="",kind="reload_refused"} 1`)
}

func TestWarningsWithoutRoomAreCounted(t *testing.T) {
	health := gateway.Health{ProcessWarnings: []gateway.Warning{{Text: "drained"}}}
	for c := range 8 {
		health.ControllerWarnings = append(health.ControllerWarnings, gateway.Warning{Controller: fmt.Sprint("plc", c), Text: "no standby"})
	}
	want := []string{
		"plc0: no standby", "plc1: no standby", "plc2: no standby", "plc3: no standby", "plc4: no standby",
		"3 more warnings of controllers", "drained",
	}
	if got := new(api).listWarnings(&health); !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}
