package gateway

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"cptgw/gateway/internal/engine"
	"cptgw/gateway/terms"
	"cptgw/logix"
	"cptgw/mapping"
	"cptgw/tools/testkit"
)

var (
	lastNight = time.Date(1999, 12, 31, 3, 0, 0, 0, time.UTC)
	justNow   = time.Date(1999, 12, 31, 23, 59, 59, 0, time.UTC)
	midnight  = justNow.Add(time.Second)
	line1     = &mapping.Controller{Name: "line1"}
)

// expectWarnings takes each warning as its kind, a colon and its text up to the first semicolon.
func expectWarnings(t *testing.T, got []Warning, want ...string) {
	t.Helper()
	var lines []string
	for _, w := range got {
		opening, _, _ := strings.Cut(w.Text, ";")
		lines = append(lines, fmt.Sprint(w.Kind, ": ", opening))
	}
	if want = slices.DeleteFunc(want, func(line string) bool { return line == "" }); !slices.Equal(lines, want) {
		t.Errorf("got %q, want %q", lines, want)
	}
}

func TestEachWarningOfAMappingEndsInItsOwnTime(t *testing.T) {
	const overwrittenAt, lostAt = time.Hour, time.Hour + time.Minute
	record := &engine.Record{OverwrittenAt: overwrittenAt, Rounding: &engine.Rounding{LostAt: lostAt}}
	for _, step := range []struct {
		now, firstEnd engine.Time
		want          mappingWarnings
	}{
		{lostAt, overwrittenAt + engine.WarningTime, mappingWarnings{warnOverwritten: true, warnRounding: true}},
		{overwrittenAt + engine.WarningTime, lostAt + engine.WarningTime, mappingWarnings{warnRounding: true}},
		{lostAt + engine.WarningTime, 0, mappingWarnings{}},
	} {
		if got, firstEnd := warningsOf(record, step.now); got != step.want || firstEnd != step.firstEnd {
			t.Errorf("at %s: got %v until %s", step.now, got, firstEnd)
		}
	}
}

func TestWordsOfAMappingsWarnings(t *testing.T) {
	m := MappingStatus{
		Mapping: &mapping.Mapping{Controller: line1}, Value: logix.Dint(5), OverwrittenAt: justNow, DifferedAt: lastNight, lostStep: 0.25,
		MappingCounts: MappingCounts{Overwritten: 22, Agreed: 38, Differed: 10},
	}
	expectWarnings(t, m.Warnings())
	m.warnings = mappingWarnings{warnDiffered: true, warnOverwritten: true, warnRounding: true}
	expectWarnings(t, m.Warnings(),
		"differed: the result differed from the controller's in 10 of 48 scans, last at 1999-12-31T03:00:00Z",
		"overwritten: something else has overwritten Dest 22 times, last at 1999-12-31T23:59:59Z",
		"rounding: a step of 0.25 is rounded or lost when it is added to a DINT of 5, as it would be in a CPT")
	m.Evidence.StrayFrom, m.Evidence.StrayTo = logix.Dint(1), logix.Dint(2)
	if got := m.Warnings()[0].Text; !strings.Contains(got, "Z; Dest went from 1 to 2 while the rung was false") {
		t.Errorf("a stray change of Dest gives %q", got)
	}
}

func TestWarningsOfAController(t *testing.T) {
	const since = " since 1999-12-31T03:00:00Z"
	type status = ControllerStatus
	paired := func(o Ownership) status {
		o.Paired, o.Since = true, lastNight
		return status{Writable: true, Ownership: o}
	}
	for _, test := range []struct {
		status status
		want   string
	}{
		{status{Writable: true, HasHeartbeat: true, Beating: true}, ""},
		{status{Writable: true, HasHeartbeat: true, Since: justNow}, ""},
		{status{HasHeartbeat: true, BeatAt: lastNight}, ""}, // its state tells why it is not writable
		{status{Writable: true, HasHeartbeat: true, BeatAt: lastNight}, "heartbeat_still: the heartbeat has stood still" + since + ", so ladder distrusts the results"},
		{status{Writable: true, HasHeartbeat: true, BeatAt: lastNight, RivalAt: justNow}, "heartbeat_rival: someone else moves the heartbeat"},
		{status{State: terms.StateContested, RivalAt: justNow}, ""},
		{paired(Ownership{Owned: true, StandbyReady: true}), ""},
		{paired(Ownership{Owner: "other", Ready: true}), ""},
		{paired(Ownership{Role: RoleNone}), ""},
		{paired(Ownership{Owned: true}), "no_standby: no standby has been ready" + since},
		{paired(Ownership{Owner: "other"}), "no_standby: no standby has been ready" + since},
		{paired(Ownership{Ready: true}), "no_owner: no gateway owns the controller, so nothing is written"},
		{paired(Ownership{Owner: "other", Ready: true, Problem: "the owner tag is missing"}), "ownership_problem: the owner tag is missing"},
		{paired(Ownership{Owner: "other", Ready: true, ConfigDiffers: true, ConfigSince: lastNight}),
			"config_differs: the other gateway has had different mappings for this controller" + since},
	} {
		c := &test.status
		c.Controller = line1
		c.warnOfHeartbeat(midnight, nil, false)
		c.warnOfOwnership()
		expectWarnings(t, c.Warnings, test.want)
	}
}

// withMappings returns a writable controller that has one mapping in each of these states.
func withMappings(states ...terms.State) ControllerSummary {
	c := ControllerSummary{
		ControllerStatus: ControllerStatus{Controller: line1, Up: true, Since: lastNight, Writable: true, State: terms.StateOK},
		States:           make([]StateCount, terms.NumberOfStates),
	}
	var counted census
	for _, state := range states {
		counted.counts[state].Mappings++
	}
	c.add(&counted)
	return c
}

func summaryOf(controllers ...ControllerSummary) Summary { return Summary{Controllers: controllers} }

func TestEachTroubleOfTheProcessReachesTheVerdict(t *testing.T) {
	const at = "1999-12-31T03:00:00Z"
	trouble := Trouble{"the disk \x1b is full", lastNight}
	const told = ": since " + at + `, the disk \x1b is full`
	for want, process := range map[string]Process{
		"audit_lines_lost: the audit log has lost 3 lines, last at " + at:                        {AuditDropped: 3, AuditDroppedAt: lastNight},
		"log_lines_lost: the log file has lost 1 line, last at " + at:                            {LogDropped: 1, LogDroppedAt: lastNight},
		"file_differs: the configuration file has differed from the running one since " + at:     {FileChangedAt: lastNight},
		"file_unreadable: the configuration file cannot be read, so a restart would fail (gone)": {FileChangedAt: lastNight, FileError: errors.New("gone")},
		"listen_changed: the configuration has changed listen to :9819, which needs a restart":   {NewListen: ":9819"},
		"reload_refused: a reload was refused, and the old configuration keeps running":          {ReloadError: errors.New("line 3")},

		"data_folder" + told:       {DataFolder: &DataFolderStatus{Troubles: []Trouble{trouble}}},
		"revision_not_kept" + told: {RevisionTroubles: []Trouble{trouble}},
		"history" + told:           {HistoryTroubles: []Trouble{trouble}},
		"audit_behind" + told:      {AuditLog: &AuditLogStatus{Hold: &trouble}},
		"cluster" + told:           {Cluster: &ClusterStatus{Troubles: []Trouble{trouble}}},
	} {
		h := judge(summaryOf(withMappings(terms.StateOK)), process)
		if expectWarnings(t, h.ProcessWarnings, want); h.Verdict != verdictWarnings || h.Totals.Warnings != 1 {
			t.Errorf("%s: the verdict is %s, with %d warnings", want, h.Verdict, h.Totals.Warnings)
		}
	}
}

func TestVerdictsAndLevelsOfControllers(t *testing.T) {
	with := func(c ControllerSummary, change func(*ControllerSummary)) ControllerSummary {
		change(&c)
		return c
	}
	for name, test := range map[string]struct {
		controller ControllerSummary
		verdict    Verdict
		level      Level // of the controller
	}{
		"all is well":  {withMappings(terms.StateOK, terms.StateDisabled), verdictWorking, LevelGood},
		"standing by":  {withMappings(terms.StateStandby), verdictStandby, LevelGood},
		"waiting":      {withMappings(terms.StateOK, terms.StateWaiting), verdictWaiting, LevelWarning},
		"a math fault": {withMappings(terms.StateMathFault, terms.StateWaiting), verdictProblems, LevelWarning},
		"no mappings":  {withMappings(), verdictWarnings, LevelGood},
		"a window that fills": {with(withMappings(), func(c *ControllerSummary) {
			c.add(&census{counts: [terms.NumberOfStates]StateCount{terms.StateIncomplete: {Mappings: 1}}, filling: StateCount{Mappings: 1}})
		}), verdictWorking, LevelGood},
		"a mapping's warning": {with(withMappings(terms.StateOK), func(c *ControllerSummary) {
			c.Warned, c.mappingWarnings[warnRounding] = 1, 1
		}), verdictWarnings, LevelWarning},
		"offline":       {with(withMappings(terms.StateOffline), func(c *ControllerSummary) { c.Up = false }), verdictControllersDown, LevelFault},
		"a major fault": {with(withMappings(terms.StateNotInRun), func(c *ControllerSummary) { c.Mode = logix.ModeFaulted }), verdictControllersDown, LevelFault},
		"connecting": {with(withMappings(terms.StateStandby), func(c *ControllerSummary) {
			c.Up, c.Since = false, time.Time{}
		}), verdictConnecting, LevelIdle},
		"on other gateways": {with(withMappings(), func(c *ControllerSummary) {
			c.Up, c.Ownership.Role = false, RoleNone
		}), verdictElsewhere, LevelIdle},
		"a standby with the wrong project": {with(withMappings(terms.StateStandby), func(c *ControllerSummary) {
			c.Writable, c.State, c.Reason = false, terms.StateWrongProject, "it has another project"
		}), verdictWarnings, LevelFault},
		"a standby that watches the heartbeat": {with(withMappings(terms.StateStandby), func(c *ControllerSummary) {
			c.Writable, c.State, c.Reason = false, terms.StateWaiting, "it watches the heartbeat"
		}), verdictStandby, LevelIdle},
	} {
		if h := judge(summaryOf(test.controller), Process{}); h.Verdict != test.verdict || test.controller.Level() != test.level {
			t.Errorf("%s: the verdict is %s and the controller's level %s; want %s and %s", name, h.Verdict, test.controller.Level(), test.verdict, test.level)
		}
	}
}

func TestLevelsOfMappings(t *testing.T) {
	warned := mappingWarnings{warnOverwritten: true}
	for i, test := range []struct {
		status MappingStatus
		want   Level
	}{
		{MappingStatus{State: terms.StateOK}, LevelGood},
		{MappingStatus{State: terms.StateOK, warnings: warned}, LevelWarning},
		{MappingStatus{State: terms.StateOK, Shadow: true}, LevelIdle},
		{MappingStatus{State: terms.StateOK, Shadow: true, Agreement: terms.Agrees}, LevelGood},
		{MappingStatus{State: terms.StateIncomplete}, LevelWarning},
		{MappingStatus{State: terms.StateIncomplete, Filling: true}, LevelIdle},
		{MappingStatus{State: terms.StateMathFault, warnings: warned}, LevelFault},
	} {
		if got := test.status.Level(); got != test.want {
			t.Errorf("case %d: got %s, want %s", i, got, test.want)
		}
	}
}

func TestTheOrderOfUrgencyHasEachMappingOnce(t *testing.T) {
	for _, state := range terms.States() {
		for _, filling := range []bool{false, state == terms.StateIncomplete} {
			for _, warned := range []bool{false, true} {
				chosen := slices.DeleteFunc(MappingsByUrgency(), func(f Filter) bool { return !f.admits(state, filling, false, warned) })
				if len(chosen) != 1 {
					t.Errorf("%d filters choose %s, filling %t, warned %t", len(chosen), state, filling, warned)
				}
			}
		}
	}
}

func TestTheManualListsEveryKindOfWarning(t *testing.T) {
	manual := string(testkit.Must(os.ReadFile("../docs/status-page.md")))
	for kind := range numberOfWarningKinds {
		if !strings.Contains(manual, "\n| `"+kind.String()+"` |") {
			t.Errorf("docs/status-page.md has no row for warning %d, %q", kind, kind)
		}
	}
}
