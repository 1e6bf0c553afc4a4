package daemon

import (
	"context"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"cptgw/gateway"
	"cptgw/gateway/saved"
	"cptgw/internal/server/datafolder"
	"cptgw/internal/server/history"
	"cptgw/tools/testkit"
)

func TestGatewayIsGivenTheMemoryAndFailedSavesShow(t *testing.T) {
	var (
		options gateway.Options
		place   = &datafolder.Place{Chosen: t.TempDir()}
	)
	start := func() *Daemon {
		d := &Daemon{settings: Settings{DataFolder: place}, history: history.New(), logger: slog.New(slog.DiscardHandler)}
		if err := d.openDataFolder(&options); err != nil {
			t.Fatal(err)
		}
		return d
	}
	changes := []saved.Change{{Controller: saved.Controller{ID: 1, Project: "Line1"}}}
	d := start()
	obstacle := filepath.Join(place.Chosen, "cptgw.db.new")
	if err := os.MkdirAll(filepath.Join(obstacle, "full"), 0o700); err != nil {
		t.Fatal(err)
	}
	for _, wantOK := range []bool{false, true} {
		err := options.Store.Save(changes)
		if got := d.describe().DataFolder; got.OK != wantOK || got.FailedSaves != 1 || (len(got.Troubles) == 0) != wantOK {
			t.Errorf("after %v the gateway is told %+v", err, got)
		}
		os.RemoveAll(obstacle)
	}
	d.Close()
	defer start().Close()
	if got := options.Saved.Controllers; len(got) != 1 || got[0].Project != "Line1" {
		t.Errorf("the next gateway is given %+v", options.Saved)
	}
}

func TestOnlyAGatewayThatServedHasRun(t *testing.T) {
	place := datafolder.Place{Chosen: t.TempDir()}
	ranUntil := func(listen string) (began, until, ended time.Time) {
		began = time.Now()
		withDaemon(t, Settings{DataFolder: &place, Listen: listen}, func(d *Daemon, _ string) {
			ctx, stop := context.WithCancel(t.Context())
			defer stop()
			_ = d.Serve(ctx, func(string) { stop() })
		})
		ended = time.Now()
		folder, memory, err := datafolder.Open(place, slog.New(slog.DiscardHandler))
		if err != nil {
			t.Fatal(err)
		}
		folder.Close()
		return began, memory.RanUntil, ended
	}
	began, first, ended := ranUntil("127.0.0.1:0")
	if first.Before(began) {
		t.Errorf("it ran from %s to %s, and is said to have run until %s", began, ended, first)
	}
	stamp := filepath.Join(place.Chosen, "ran-until")
	before := testkit.Must(os.Stat(stamp)).ModTime()
	if ranUntil("no port"); !testkit.Must(os.Stat(stamp)).ModTime().Equal(before) {
		t.Error("a start that failed passes for a run")
	}
}

// fakeRights stands in for Windows, as far as it guards files.
type fakeRights struct {
	ServiceManager
	root      string
	protected []string
}

func (f *fakeRights) DataRoot() string { return f.root }
func (f *fakeRights) Protect(path string) error {
	f.protected = append(f.protected, path)
	return nil
}

func TestServiceFolderIsProtected(t *testing.T) {
	planted, fresh := testkit.File(t, "planted", ""), filepath.Join(t.TempDir(), "fresh")
	used := filepath.Dir(planted)
	for chosen, want := range map[string][]string{"": {used, planted}, fresh: {fresh}, used: nil} {
		windows := &fakeRights{root: used}
		if err := PrepareServiceFolder(windows, datafolder.Place{Chosen: chosen}); err != nil || !slices.Equal(windows.protected, want) {
			t.Errorf("for %q it protected %q, want %q: %v", chosen, windows.protected, want, err)
		}
	}
	if err := os.Symlink(fresh, filepath.Join(used, "link")); err != nil {
		t.Skip(err)
	}
	if err := PrepareServiceFolder(&fakeRights{root: used}, datafolder.Place{}); err == nil || !strings.Contains(err.Error(), "is a link") {
		t.Errorf("got %v", err)
	}
}
