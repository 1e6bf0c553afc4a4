package gateway

import (
	"errors"
	"log/slog"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"cptgw/gateway/terms"
	"cptgw/mapping"
	"cptgw/tools/testkit"
)

// toldHistory notes what it is told.
type toldHistory struct{ lines []string }

func (h *toldHistory) RecordWarning(w Warning, began time.Time) {
	h.lines = append(h.lines, began.UTC().Format(time.TimeOnly)+" began: "+w.Text)
}

func (h *toldHistory) RecordWarningEnd(w Warning, ended time.Time) {
	h.lines = append(h.lines, ended.UTC().Format(time.TimeOnly)+" ended: "+w.Text)
}

func (h *toldHistory) EndWhatIsGone() {}

func (h *toldHistory) expect(t *testing.T, want ...string) {
	t.Helper()
	if !slices.Equal(h.lines, want) {
		t.Errorf("the history has %q, want %q", h.lines, want)
	}
}

func TestALastingWarningIsRecordedOnceWithItsEnd(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var (
			process atomic.Pointer[Process]
			log     strings.Builder
			history toldHistory
		)
		lasts := func(p Process, d time.Duration) {
			process.Store(&p)
			time.Sleep(d)
			synctest.Wait()
		}
		config := testkit.Must(mapping.Parse("plant.yaml", strings.NewReader("controllers: [{name: a, address: 127.0.0.1}]\nmappings: [{dest: A, expression: B}]")))
		g := New(config, Options{Process: func() Process { return *process.Load() }, Logger: slog.New(slog.NewTextHandler(&log, nil))})
		lasts(Process{}, 0)
		go g.WatchHealth(t.Context(), &history)
		lasts(Process{FileChangedAt: justNow}, 4*time.Second) // too short
		lasts(Process{AuditDropped: 1}, time.Minute)
		lasts(Process{AuditDropped: 9, ReloadError: errors.New("an event of its own")}, time.Minute)
		lasts(Process{}, time.Minute)
		history.expect(t, "00:00:06 began: the audit log has lost 1 line; check its disk", "00:02:06 ended: the audit log has lost 9 lines; check its disk")
		if strings.Count(log.String(), "kind=audit_lines_lost") != 2 {
			t.Errorf("the log has:\n%s", &log)
		}
	})
}

func TestWarningsAreToldApartByKindAndSubjectAndOutliveAnOutage(t *testing.T) {
	var history toldHistory
	lasting, now := newLastingWarnings(&history, slog.New(slog.DiscardHandler)), lastNight
	c := withMappings(terms.StateOK)
	lasts := func(isUp bool, warnings ...Warning) {
		c.Up, c.Warnings = isUp, warnings
		for range 2 {
			now = now.Add(lastingAfter)
			lasting.observe(now, new(judge(summaryOf(c), Process{})))
		}
	}
	lasts(true, c.newWarning(warnOverruns, "1s", "slow"))
	lasts(false)
	lasts(true, c.newWarning(warnOverruns, "1s", "in other words"), c.newWarning(warnOverruns, "2s", "another scan"))
	lasts(true, c.newWarning(warnOverruns, "2s", "another scan"))
	history.expect(t, "03:00:05 began: slow", "03:00:25 began: another scan", "03:00:35 ended: in other words")
}

func TestOverrunsAndTakeovers(t *testing.T) {
	var followed trend
	c := &ControllerStatus{Controller: line1, Scans: []ScanStatus{{Period: 100 * time.Millisecond}}}
	now := lastNight
	minute := func(skipped, takeovers uint64, want string) {
		t.Helper()
		c.Scans[0].Completed += 600 - skipped
		c.Scans[0].Overruns += skipped
		c.Ownership.Takeovers += takeovers
		now = now.Add(time.Minute)
		expectWarnings(t, followed.observe(now, c), want)
	}
	minute(0, 0, "")
	minute(300, 0, "") // one stall
	minute(6, 0, "")
	minute(60, 0, "")
	minute(180, 0, "overruns: the 100ms scan has been overrunning since 1999-12-31T03:03:00Z, and skips 30% of its turns")
	c.Scans[0].Completed, c.Scans[0].Overruns = 0, 0 // a reload
	minute(60, 1, "")
	minute(0, 1, "")
	for takeovers := uint64(1); now.Minute() < 36; takeovers = 0 {
		minute(0, takeovers, "repeated_takeovers: this gateway has taken the controller over 3 times since 1999-12-31T03:06:00Z")
	}
	minute(0, 0, "")
}

func waitingSince(since time.Time, name string, period time.Duration) *MappingStatus {
	return &MappingStatus{Mapping: &mapping.Mapping{Name: name, Period: period, Controller: line1}, Since: since}
}

func TestLongWaits(t *testing.T) {
	now := lastNight.Add(time.Minute)
	rate, recent := waitingSince(lastNight, "rate", time.Second), waitingSince(now.Add(-7*time.Second), "recent", time.Second)
	hourly, batch := waitingSince(lastNight, "hourly", time.Hour), waitingSince(lastNight, "batch", time.Second)
	batch.Mapping.Rising = true
	warningsFor := func(waiting ...*MappingStatus) []Warning {
		return longWaits(now, slices.Values(waiting), map[string]*trend{"line1": {}})
	}
	expectWarnings(t, warningsFor(recent))
	expectWarnings(t, warningsFor(batch))        // it waits for an edge
	expectWarnings(t, warningsFor(rate, hourly)) // it may read the slow one
	expectWarnings(t, warningsFor(recent, rate), "long_wait: mapping rate has been waiting since 1999-12-31T03:00:00Z: "+rate.Reason())
}

func TestAWaitCountsFromWhenItsControllerBecameWritable(t *testing.T) {
	var followed trend
	waiting := slices.Values([]*MappingStatus{waitingSince(lastNight, "rate", time.Second)})
	followed.observe(lastNight, &ControllerStatus{Controller: line1})
	for _, step := range []struct {
		after    time.Duration
		warnings int
	}{{60 * time.Second, 0}, {68 * time.Second, 0}, {69 * time.Second, 1}} {
		now := lastNight.Add(step.after)
		followed.observe(now, &ControllerStatus{Controller: line1, Writable: true})
		if got := longWaits(now, waiting, map[string]*trend{"line1": &followed}); len(got) != step.warnings {
			t.Errorf("after %s: %q, want %d", step.after, got, step.warnings)
		}
	}
}
