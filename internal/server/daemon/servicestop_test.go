package daemon

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

// fakeWindows starts and stops a gateway that only notes whether it runs.
type fakeWindows struct {
	ServiceManager
	root      string
	hooks     ServiceHooks
	running   bool
	afterStop func() // happens once
}

func newFakeWindows(t *testing.T) *fakeWindows {
	w := &fakeWindows{root: filepath.Join(t.TempDir(), "data")}
	log := EventLog{Warning: func(string) error { return nil }}
	start := func() error {
		w.running = true
		return nil
	}
	if err := hostUnlessStopped(w, log, start, func() { w.running = false }); err != nil {
		t.Fatal(err)
	}
	return w
}

func (w *fakeWindows) DataRoot() string     { return w.root }
func (w *fakeWindows) Protect(string) error { return nil }
func (w *fakeWindows) Start() error         { return w.hooks.Start(StartOnDemand) }

func (w *fakeWindows) Host(hooks ServiceHooks) error {
	w.hooks = hooks
	return nil
}

func (w *fakeWindows) Stop() error {
	if w.running {
		w.hooks.Stop()
	}
	if next := w.afterStop; next != nil {
		w.afterStop = nil
		next()
	}
	return nil
}

func (w *fakeWindows) act(event string) error {
	switch event {
	case "service stop":
		return StopService(w)
	case "service start":
		return StartService(w)
	case "sc stop":
		return w.Stop()
	case "sc start":
		return w.Start()
	case "restart":
		return w.hooks.Start(StartUnasked)
	case "boot":
		return w.hooks.Start(StartWithWindows)
	case "shutdown":
		w.hooks.Shutdown()
	case "crash":
		w.running = false
	case "a minute":
		time.Sleep(time.Minute)
	case "restart behind the next stop":
		w.afterStop = func() { _ = w.hooks.Start(StartUnasked) }
	default:
		panic(event)
	}
	return nil
}

func TestAStoppedServiceStaysStopped(t *testing.T) {
	for story, wantRunning := range map[string]bool{
		"boot, crash, restart":                                              true,
		"boot, crash, service stop, restart":                                false,
		"boot, crash, service stop, a minute, restart, restart":             false,
		"boot, crash, restart behind the next stop, service stop":           false,
		"boot, crash, sc start, sc stop, restart":                           false,
		"boot, crash, service start, service stop, restart":                 false,
		"boot, service stop, sc start":                                      false,
		"boot, crash, restart behind the next stop, service stop, sc start": false,
		"boot, service stop, a minute, sc start, crash, restart":            true,
		"boot, service stop, service start, crash, restart":                 true,
		"boot, service stop, boot, crash, restart":                          true,
		"boot, sc stop, sc start":                                           true,
		"boot, shutdown, restart":                                           true, // where Windows gives no reason for a start
	} {
		synctest.Test(t, func(t *testing.T) {
			w := newFakeWindows(t)
			for event := range strings.SplitSeq(story, ", ") {
				if err := w.act(event); err != nil && !errors.Is(err, ErrStaysStopped) {
					t.Errorf("%s: %s: %v", story, event, err)
				}
			}
			if w.running != wantRunning {
				t.Errorf("%s: running = %t", story, w.running)
			}
		})
	}
}

func TestAStopThatCannotBeRecordedIsNoSuccess(t *testing.T) {
	w := newFakeWindows(t)
	if err := errors.Join(w.Start(), os.WriteFile(w.root, nil, 0o600)); err != nil {
		t.Fatal(err)
	}
	if err := StopService(w); err == nil || !strings.Contains(err.Error(), "start= disabled") || w.running {
		t.Errorf("got %v, and running = %t", err, w.running)
	}
}
