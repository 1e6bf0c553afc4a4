package daemon

import (
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"cptgw/internal/server/history"
	"cptgw/internal/server/spool"
	"cptgw/internal/server/web"
)

const controllers = "controllers: [{name: line, address: '127.0.0.1:1'}]\n"

func saveFile(t *testing.T, file, content string) {
	t.Helper()
	if err := os.WriteFile(file, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
}

// withDaemon loads a file, and dials nothing.
func withDaemon(t *testing.T, settings Settings, test func(d *Daemon, file string)) {
	settings.ConfigFile = filepath.Join(t.TempDir(), "line.yaml")
	saveFile(t, settings.ConfigFile, controllers+"# 1")
	err := Run(settings, io.Discard, func(d *Daemon) error {
		test(d, settings.ConfigFile)
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
}

func TestFileThatDiffersFromTheRunningOneShows(t *testing.T) {
	withDaemon(t, Settings{}, func(d *Daemon, file string) {
		for _, step := range []struct {
			what    string
			do      func()
			differs bool
		}{
			{"the start", func() {}, false},
			{"an edit of the same length", func() { saveFile(t, file, controllers+"# 2") }, true},
			{"putting it back", func() { saveFile(t, file, controllers+"# 1") }, false},
			{"deleting it", func() { os.Remove(file) }, true},
			{"a refused reload", func() { saveFile(t, file, "colour: red"); _, _ = d.Reload(web.PlainReload) }, true},
			{"undoing what was refused", func() { saveFile(t, file, controllers+"# 1") }, false},
			{"a reload", func() { saveFile(t, file, controllers); _, _ = d.Reload(web.PlainReload) }, false},
		} {
			step.do()
			if d.watchFile(); d.describe().FileChangedAt.IsZero() == step.differs {
				t.Errorf("after %s, it differs: %t", step.what, !step.differs)
			}
			if err := d.describe().ReloadError; (err != nil) != (step.what == "a refused reload") {
				t.Errorf("after %s, the page warns of %v", step.what, err)
			}
			if err := d.describe().FileError; (err != nil) != (step.what == "deleting it") {
				t.Errorf("after %s, the file's error is %v", step.what, err)
			}
		}
		if events := d.history.Events(history.Query{}); len(events) != 2 || events[0].Kind != history.Reloaded || !strings.Contains(events[1].Reason, "colour") {
			t.Errorf("the history has %+v", events)
		}
	})
}

func TestDroppedLogLinesShow(t *testing.T) {
	const fullDisk = "/dev/full"
	if _, err := os.Stat(fullDisk); err != nil {
		t.Skip(err)
	}
	withDaemon(t, Settings{Log: LogSettings{Rotation: spool.Rotation{File: fullDisk}}}, func(d *Daemon, _ string) {
		d.logger.Info("lost")
		for deadline := time.Now().Add(time.Minute); d.describe().LogDropped == 0; time.Sleep(time.Millisecond) {
			if d.watchLogs(); time.Now().After(deadline) {
				t.Fatalf("the page is told %+v", d.describe())
			}
		}
	})
}
