package web

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"cptgw/gateway"
	"cptgw/logix"
)

// Inside synctest the time is midnight at the start of 2000.
var (
	justNow   = time.Date(1999, 12, 31, 23, 59, 59, 0, time.UTC)
	lastNight = time.Date(1999, 12, 31, 3, 0, 0, 0, time.UTC)
)

func expectWarning(t *testing.T, got []string, want string) {
	t.Helper()
	if got == nil || strings.Join(got, "\n") != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestMappingWarnings(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var m gateway.MappingStatus
		expectWarning(t, mappingWarnings(&m), "")
		m.Overwritten, m.OverwrittenAt = 22, justNow
		expectWarning(t, mappingWarnings(&m), "something else has overwritten Dest 22 times, last at 1999-12-31T23:59:59Z")
		m.OverwrittenAt = lastNight
		expectWarning(t, mappingWarnings(&m), "")
		m.Agreed, m.Differed, m.DifferedAt = 38, 10, lastNight
		expectWarning(t, mappingWarnings(&m), "the result differed from the controller's in 10 of 48 scans, last at 1999-12-31T03:00:00Z")
	})
}

func TestRoundingIsAWarningBesideAnOverwrite(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		m := gateway.MappingStatus{Value: logix.Dint(5), StepLostAt: justNow}
		rounding := m.RoundingWarning()
		if got := mappingWarnings(&m); len(got) != 1 || !strings.Contains(got[0], "rounded or lost") {
			t.Errorf("got %q, want only the warning about rounding", got)
		}
		m.Overwritten, m.OverwrittenAt = 1, justNow
		expectWarning(t, mappingWarnings(&m), "something else has overwritten Dest 1 time, last at 1999-12-31T23:59:59Z\n"+rounding)
		m.StepLostAt, m.OverwrittenAt = lastNight, lastNight
		expectWarning(t, mappingWarnings(&m), "")
	})
}

func TestControllerWarnings(t *testing.T) {
	const since = " since 1999-12-31T03:00:00Z"
	type status = gateway.ControllerStatus
	paired := func(o gateway.Ownership) status {
		o.Paired, o.Since = true, lastNight
		return status{Writable: true, Ownership: o}
	}
	synctest.Test(t, func(t *testing.T) {
		for _, test := range []struct {
			status status
			want   string
		}{
			{status{Writable: true, HasHeartbeat: true, Beating: true}, ""},
			{status{Writable: true, HasHeartbeat: true, Since: justNow}, ""},
			{status{HasHeartbeat: true, BeatAt: lastNight}, ""}, // the card tells why it is not writable
			{status{Writable: true, HasHeartbeat: true, BeatAt: lastNight}, "the heartbeat has stood still" + since + ", so ladder distrusts the results"},
			{status{Writable: true, HasHeartbeat: true, BeatAt: lastNight, RivalAt: justNow}, ""}, // a contest has only just ended
			{paired(gateway.Ownership{Owned: true, StandbyReady: true}), ""},
			{paired(gateway.Ownership{Owner: "other", Ready: true}), ""},
			{paired(gateway.Ownership{Role: gateway.RoleNone}), ""},
			{paired(gateway.Ownership{Owned: true}), "no standby has been ready" + since},
			{paired(gateway.Ownership{Owner: "other"}), "no standby has been ready" + since},
			{paired(gateway.Ownership{Ready: true}), "no gateway owns the controller, so nothing is written; standing by" + since},
			{paired(gateway.Ownership{Owner: "other", Ready: true, Problem: "the owner tag is missing"}), "the owner tag is missing"},
			{paired(gateway.Ownership{Owner: "other", Ready: true, ConfigDiffers: true, ConfigSince: lastNight}),
				"the other gateway has had different mappings for this controller" + since + sameFileAdvice},
		} {
			expectWarning(t, controllerWarnings(&test.status), test.want)
		}
	})
}

func TestProcessWarningsReachTheStatus(t *testing.T) {
	const at = "1999-12-31T03:00:00Z"
	for want, process := range map[string]Process{
		"":                                       {LoadedAt: lastNight},
		"the audit log has lost 3 lines, last":   {AuditDropped: 3, AuditDroppedAt: lastNight},
		"has differed from the running one":      {FileChangedAt: lastNight},
		"so a restart would fail (gone)":         {FileChangedAt: lastNight, FileError: errors.New("gone")},
		"listen to :9819, which needs a restart": {NewListen: ":9819", LoadedAt: lastNight},
		"a reload was refused":                   {ReloadError: errors.New("line 3"), ReloadFailedAt: lastNight},
		"the log file has lost 1 line, last":     {LogDropped: 1, LogDroppedAt: lastNight},
		`Z, etcd \x1b does not answer`:           {Warnings: []Warning{{"etcd \x1b does not answer", lastNight}}},
	} {
		status := serve(t, Config{Process: inProcess(process)}).status(t, "limit=0")
		got := strings.Join(status.Warnings, "\n")
		if none := want == ""; !strings.Contains(got, want) || strings.Contains(got, at) == none || (status.Totals.Warnings == 0) != none {
			t.Errorf("%d warnings, %q; want %q with its time", status.Totals.Warnings, got, want)
		}
	}
}

func TestEmptyConfigurationIsAWarning(t *testing.T) {
	expectWarning(t, processWarnings(Process{LoadedAt: lastNight}, gateway.Summary{}),
		"the configuration loaded at 1999-12-31T03:00:00Z has no mappings, so nothing is computed")
	spare := gateway.Summary{Controllers: make([]gateway.ControllerSummary, 1)}
	spare.Controllers[0].Ownership.Role = gateway.RoleNone
	expectWarning(t, processWarnings(Process{}, spare), "")
}

func TestManyWarningsAreCounted(t *testing.T) {
	controllers := []controllerJSON{
		{Name: "paired", Up: true, Mappings: 3, Reason: "it is in Program"},
		{Name: "watched", Up: true, State: "waiting", Reason: "the gateway watches the heartbeat"},
		{Name: "held", Up: true, Mappings: 3, Problems: 3, Reason: "it is in Program"},
	}
	for c := range 7 {
		controllers = append(controllers, controllerJSON{Name: fmt.Sprint("plc", c), Warnings: []string{"no standby"}})
	}
	list, total := new(api).listWarnings([]string{"drained"}, controllers, 0)
	want := []string{"paired: it is in Program", "plc0: no standby", "plc1: no standby", "plc2: no standby", "plc3: no standby",
		"3 more warnings of controllers", "drained"}
	if !slices.Equal(list, want) || total != 9 {
		t.Errorf("%d warnings: %q", total, list)
	}
}
