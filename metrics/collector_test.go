package metrics

import (
	"errors"
	"runtime"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus/testutil"

	"cptgw/expr"
	"cptgw/gateway"
	"cptgw/gateway/terms"
	"cptgw/logix"
	"cptgw/tools/testkit"
)

// eventful has a different number in every counter, and a series of every family.
func eventful() *Collector {
	shadowed := inState("shadowed", terms.StateDiffers)
	shadowed.Shadow, shadowed.Agreement = true, terms.Differs
	shadowed.MappingCounts = gateway.MappingCounts{Overflows: 31, Overwritten: 32, Differed: 33}
	filling, replaced := inState("filling", terms.StateIncomplete), inState("replaced", terms.StateOK)
	filling.Filling, replaced.Mapping.Dest = true, testkit.Must(expr.Parse("Out"))
	source := onLine1(shadowed, inState("held", terms.StateBadSource), filling, replaced, inState("gap", terms.StateIncomplete))
	source.controllers[0] = gateway.ControllerStatus{
		Controller: line1, Up: true, Mode: logix.ModeProgram, State: terms.StateNotInRun,
		Identity:     logix.Identity{Model: "1756-L83E/B", Revision: "33.11", Family: logix.Family5580, Project: "Line1"},
		HasHeartbeat: true, Beating: true,
		Ownership: gateway.Ownership{Paired: true, Owned: true, Owner: "gw-a", StandbyReady: true, ConfigDiffers: true, Takeovers: 17, Problem: "two owners"},
		ControllerCounts: gateway.ControllerCounts{
			Requests: 11, ConnectionFailures: 12, ProjectChanges: 13, Overwritten: 14, Overflows: 15, HeartbeatConflicts: 16, Differed: 33,
			Services: 18, BytesSent: 19, BytesReceived: 21,
			Writes: gateway.WriteCounts{Accepted: 1000, Refused: 200, Unknown: 30, Dropped: 4},
		},
		Scans: []gateway.ScanStatus{{
			Period: 100 * time.Millisecond, Completed: 20, Failed: 2, Overruns: 3,
			LastSuccess: time.UnixMilli(1_700_000_000_250), Duration: 500 * time.Millisecond,
			Histogram: []gateway.Bucket{{UpTo: 10 * time.Millisecond, Count: 5}, {UpTo: time.Second, Count: 19}},
		}},
	}
	source.warnings = []gateway.Warning{{Controller: "line1"}, {Controller: "line1"}}
	source.process = gateway.Process{
		File: "plant.yaml", LoadedAt: time.Unix(1000, 0), ReloadError: errors.New("line 3"), FileChangedAt: time.Unix(2000, 0),
		AuditDropped: 7, AuditLog: &gateway.AuditLogStatus{Waiting: 12, Hold: &gateway.Trouble{}},
		DataFolder: &gateway.DataFolderStatus{OK: true, FailedSaves: 4}, Cluster: &gateway.ClusterStatus{Connected: true, Members: 3},
	}
	return NewCollector(source, Options{Version: "1.2.3", Commit: "abc"})
}

func TestEachFigureReachesItsSeries(t *testing.T) {
	const c, s = `{controller="line1"}`, `{controller="line1",period="100ms"}`
	scrape(t, eventful()).expect(t, page{
		`build_info{commit="abc",goversion="` + runtime.Version() + `",version="1.2.3"}`: 1,

		`controller_info{controller="line1",family="5580",model="1756-L83E/B",project="Line1",revision="33.11"}`: 1,

		`config_last_reload_successful`:                0,
		`config_last_reload_success_timestamp_seconds`: 1000,
		`warnings{controller="line1",kind="differed"}`: 2,

		`audit_lines_dropped_total`:                7,
		`audit_lines_waiting`:                      12,
		`audit_holding_results`:                    1,
		`config_file_differs`:                      1,
		`filling_mappings` + c:                     1,
		`mapping_filling` + of("filling"):          1,
		`mapping_filling` + of("gap"):              absent,
		`data_folder_ok`:                           1,
		`data_folder_save_failures_total`:          4,
		`cluster_connected`:                        1,
		`cluster_members`:                          3,
		`controller_up` + c:                        1,
		`controller_writable` + c:                  0,
		`cip_requests_total` + c:                   11,
		`controller_connection_failures_total` + c: 12,
		`controller_project_changes_total` + c:     13,
		`dest_overwritten_total` + c:               14,
		`overflows_total` + c:                      15,
		`heartbeat_ok` + c:                         1,
		`heartbeat_conflicts_total` + c:            16,
		`shadow_differences_total` + c:             33,
		`writes_total` + c:                         1230,
		`writes_dropped_total` + c:                 4,
		`cip_services_total` + c:                   18,
		`controller_owned` + c:                     1,
		`controller_standby_ready` + c:             1,
		`controller_config_differs` + c:            1,
		`controller_ownership_problem` + c:         1,
		`controller_takeovers_total` + c:           17,
		`scans_total` + s:                          22,
		`scan_failures_total` + s:                  2,
		`scan_overruns_total` + s:                  3,
		`scan_period_seconds` + s:                  0.1,
		`scan_last_success_timestamp_seconds` + s:  1_700_000_000.25,
		`scan_duration_seconds_sum` + s:            0.5,

		`scan_duration_seconds_bucket{controller="line1",period="100ms",le="0.01"}`: 5,
		`scan_duration_seconds_bucket{controller="line1",period="100ms",le="1"}`:    19,
		`scan_duration_seconds_bucket{controller="line1",period="100ms",le="+Inf"}`: 20,

		`cip_bytes_total{controller="line1",direction="sent"}`:         19,
		`cip_bytes_total{controller="line1",direction="received"}`:     21,
		`controller_owner_info{controller="line1",owner="gw-a"}`:       1,
		`controller_mode{controller="line1",mode="program"}`:           1,
		`controller_state{controller="line1",state="not_in_run"}`:      1,
		`controller_state{controller="line1",state="ok"}`:              0,
		`controller_mode{controller="line1",mode="run"}`:               0,
		`write_failures_total{controller="line1",outcome="refused"}`:   200,
		`write_failures_total{controller="line1",outcome="unknown"}`:   30,
		`mappings{controller="line1",state="bad_source"}`:              1,
		`mappings{controller="line1",state="incomplete"}`:              2,
		`mappings{controller="line1",state="stale"}`:                   0,
		`shadow_mappings{agreement="differs",controller="line1"}`:      1,
		`shadow_mappings{agreement="not_compared",controller="line1"}`: 0,
	})
}

func TestEveryFamilyIsServedAndPassesTheLinter(t *testing.T) {
	for _, f := range families {
		if testutil.CollectAndCount(registered(eventful()), f.name) == 0 {
			t.Errorf("%s has no series", f.name)
		}
	}
	if problems, err := testutil.CollectAndLint(registered(eventful())); err != nil || len(problems) > 0 {
		t.Errorf("%v %v", problems, err)
	}
}

func TestControllerThatNeverAnswered(t *testing.T) {
	source := onLine1()
	source.controllers[0].Scans = []gateway.ScanStatus{{Period: time.Second}}
	p := scrape(t, NewCollector(source, Options{}))
	p.expect(t, page{
		`config_last_reload_successful`:                      1,
		`controller_up{controller="line1"}`:                  0,
		`controller_mode{controller="line1",mode="unknown"}`: 1,
		`writes_total{controller="line1"}`:                   0,
		`shadow_differences_total{controller="line1"}`:       0,
		`scans_total{controller="line1",period="1s"}`:        0,
		`mappings{controller="line1",state="offline"}`:       0,
	})
	for _, name := range []string{"controller_info", "scan_last_success", "config_file_", "audit_", "data_folder_"} {
		if p.count(name) > 0 {
			t.Errorf("%s is served before there is anything to say", name)
		}
	}
}

func TestSeriesOfEachRole(t *testing.T) {
	const c = `{controller="line1"}`
	for _, test := range []struct {
		ownership        gateway.Ownership
		owned, ready, up float64
	}{
		{gateway.Ownership{Owned: true}, 1, absent, 0},
		{gateway.Ownership{Paired: true, Owned: true, Ready: true}, 1, 0, 0},
		{gateway.Ownership{Paired: true, Ready: true}, 0, 1, 0},
		{gateway.Ownership{Paired: true}, 0, 0, 0},
		{gateway.Ownership{Paired: true, Role: gateway.RoleNone}, 0, 0, absent},
	} {
		source := onLine1()
		source.controllers[0].Ownership = test.ownership
		scrape(t, NewCollector(source, Options{})).expect(t, page{
			"controller_owned" + c: test.owned, "controller_standby_ready" + c: test.ready, "controller_up" + c: test.up,
		})
	}
}

func TestControllersTextStaysText(t *testing.T) {
	source := onLine1()
	source.controllers[0].Identity = logix.Identity{Model: "L8\xff", Revision: `"`, Project: "a\nb", Family: logix.Family5570}
	scrape(t, NewCollector(source, Options{Version: "\xff"})).expect(t, page{
		`controller_info{controller="line1",family="5570",model="L8` + "\uFFFD" + `",project="a\\nb",revision="\""}`: 1,
	})
}
