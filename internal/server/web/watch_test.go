package web

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"cptgw/gateway"
	"cptgw/internal/server/history"
	"cptgw/mapping"
	"cptgw/tools/testkit"
)

func oldestFirst(h *history.History) (lines []string) {
	for _, e := range slices.Backward(h.Events(history.Query{})) {
		lines = append(lines, fmt.Sprintf("%s %t %s: %s", e.Kind, e.Problem, e.Controller, e.Reason))
	}
	return lines
}

func TestALastingWarningIsRememberedOnceWithItsEnd(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var (
			process atomic.Pointer[Process]
			log     strings.Builder
		)
		lasts := func(p Process, d time.Duration) {
			process.Store(&p)
			time.Sleep(d)
			synctest.Wait()
		}
		a := newAPI(Config{
			Gateway: newGateway(t, fmt.Sprintf(plantConfig, "127.0.0.1:1", "127.0.0.1:2", oddName)),
			Process: func() Process { return *process.Load() }, Logger: slog.New(slog.NewTextHandler(&log, nil)),
		}.withDefaults())
		lasts(Process{}, 0)
		go a.watch(t.Context())
		lasts(Process{FileChangedAt: justNow}, 4*time.Second) // too short
		lasts(Process{AuditDropped: 1, AuditDroppedAt: lastNight}, time.Minute)
		lasts(Process{AuditDropped: 9, AuditDroppedAt: justNow}, time.Minute)
		lasts(Process{}, time.Minute)
		expectWarning(t, oldestFirst(a.config.History),
			"warning true : the audit log has lost 1 line, last at 1999-12-31T03:00:00Z; check its disk\n"+
				"warning_ended false : the audit log has lost 9 lines, last at 1999-12-31T23:59:59Z; check its disk")
		if began := a.config.History.Events(history.Query{OnlyProblems: true})[0]; began.Duration != 2*time.Minute || began.Ongoing {
			t.Errorf("a warning of two minutes is remembered as %+v", began)
		}
		if strings.Count(log.String(), "audit log has lost") != 2 {
			t.Errorf("the log has:\n%s", &log)
		}
	})
}

func TestAWarningOutlivesAnOutageAndAnothersChatter(t *testing.T) {
	r := warningRecord{history: history.New(), logger: slog.New(slog.DiscardHandler), standing: map[warningKey]*standingWarning{}}
	now := lastNight
	lasts := func(warnings map[string][]string) {
		for range 2 {
			now = now.Add(lastingAfter)
			r.observe(now, warnings, map[string]bool{"line1": warnings == nil})
		}
	}
	lasts(map[string][]string{"line1": {"no standby"}})
	lasts(nil) // offline
	lasts(map[string][]string{"line1": {"no standby"}})
	expectWarning(t, oldestFirst(r.history), "warning true line1: no standby")

	lasts(map[string][]string{"line1": {"no owner tag"}})
	for range 30 {
		lasts(map[string][]string{"line1": {"no standby"}})
		lasts(map[string][]string{"line1": {}})
	}
	if got := oldestFirst(r.history); !slices.Contains(got, "warning true line1: no owner tag") {
		t.Errorf("the history has %q", got)
	}
}

func TestAControllerThatLeavesTheGatewayIsNotOfflineForEver(t *testing.T) {
	for name, leave := range map[string]func(*testing.T, *gateway.Gateway, *history.History){
		"a cluster moves it": func(_ *testing.T, g *gateway.Gateway, _ *history.History) {
			g.Assign(map[string]gateway.Role{"a": gateway.RoleNone})
		},
		"a reload removes it": func(t *testing.T, g *gateway.Gateway, past *history.History) {
			check(t, g.Reload(testkit.Must(mapping.Parse("plant.yaml", strings.NewReader("controllers: [{name: b, address: 127.0.0.2}]")))))
			past.Note(history.Reloaded, "")
		},
	} {
		synctest.Test(t, func(t *testing.T) {
			past := history.New()
			config := testkit.Must(mapping.Parse("plant.yaml", strings.NewReader("controllers: [{name: a, address: 127.0.0.1}, {name: b, address: 127.0.0.2}]")))
			g := gateway.New(config, gateway.Options{
				OnEvent: past.Record, DialContext: func(context.Context, string, string) (net.Conn, error) { return nil, errors.New("unplugged") },
			})
			runUntilCleanup(t, g.Run)
			go newAPI(Config{Gateway: g, History: past}.withDefaults()).watch(t.Context())
			time.Sleep(time.Minute)
			leave(t, g, past)
			time.Sleep(time.Minute)
			for controller, want := range map[string]bool{"a": false, "b": true} {
				if got := past.Events(history.Query{Controller: controller}); len(got) != 1 || got[0].Ongoing != want {
					t.Errorf("after %s, controller %s has %+v", name, controller, got)
				}
			}
		})
	}
}

func TestHabits(t *testing.T) {
	var h habits
	controllers := make([]gateway.ControllerSummary, 1)
	c := &controllers[0]
	c.Controller, c.Scans = &mapping.Controller{Name: "line1"}, []gateway.ScanStatus{{Period: 100 * time.Millisecond}}
	now := lastNight
	minute := func(skipped, takeovers uint64, want string) {
		t.Helper()
		c.Scans[0].Completed += 600 - skipped
		c.Scans[0].Overruns += skipped
		c.Ownership.Takeovers += takeovers
		now = now.Add(time.Minute)
		h.observe(now, controllers, nil)
		if got, _, _ := strings.Cut(strings.Join(h.warnings("line1"), "\n"), ";"); got != want {
			t.Errorf("at %s: got %q, want %q", now.Format(time.TimeOnly), got, want)
		}
	}
	minute(0, 0, "")
	minute(300, 0, "") // one stall
	minute(6, 0, "")
	minute(60, 0, "")
	minute(180, 0, "the 100ms scan has been overrunning since 1999-12-31T03:03:00Z, and skips 30% of its turns")
	c.Scans[0].Completed, c.Scans[0].Overruns = 0, 0 // a reload
	minute(60, 1, "")
	minute(0, 1, "")
	for takeovers := uint64(1); now.Minute() < 36; takeovers = 0 {
		minute(0, takeovers, "this gateway has taken the controller over 3 times since 1999-12-31T03:06:00Z")
	}
	minute(0, 0, "")
}
