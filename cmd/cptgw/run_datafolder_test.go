package main

import (
	"net/http"
	"os"
	"path/filepath"
	"testing"

	"cptgw/internal/sim"
	"cptgw/tools/testkit"
)

func (b *bench) launchRun(flags ...string) *launched {
	return launch(b.t, append([]string{"run", "--config", b.file, "--listen", anyPort}, flags...)...)
}

func TestEachGatewayHasItsOwnDataFolder(t *testing.T) {
	state := t.TempDir()
	t.Setenv("XDG_STATE_HOME", state)
	b := newBench(t, sim.Config{})
	for _, flags := range [][]string{nil, {"--shadow"}, {"--node", "b"}} {
		b.launchRun(flags...).awaitMetric("cptgw_data_folder_ok 1")
		_, stderr := expectExit(t, exitFailed, append([]string{"run", "--config", b.file, "--listen", anyPort}, flags...)...)
		wantAll(t, stderr, filepath.Join(state, "cptgw", "line-"), "is in use by another gateway")
	}
}

// The host name changes with each new container.
func TestHostNameDoesNotNameTheDataFolder(t *testing.T) {
	command := newRunCommand()
	if err := command.ParseFlags([]string{"--config", "line.yaml"}); err != nil {
		t.Fatal(err)
	}
	if settings := testkit.Must(runSettings(command)); settings.Node == "" || settings.DataFolder.Node != "" {
		t.Errorf("the node is %q, and the folder %+v", settings.Node, settings.DataFolder)
	}
}

func TestRefusedDataFolderConnectsToNothing(t *testing.T) {
	taken, b := t.TempDir(), newBench(t, sim.Config{})
	newBench(t, sim.Config{}).launchRun("--data-dir", taken).url()
	later := testkit.Must(os.ReadFile("../../internal/server/datafolder/testdata/format1.db"))
	later[62]++ // user_version
	for want, dir := range map[string]string{"another gateway": taken, "a later version": filepath.Dir(testkit.File(t, "cptgw.db", string(later)))} {
		t.Setenv("CPTGW_DATA_DIR", dir)
		_, stderr := expectExit(t, exitFailed, "run", "--config", b.file, "--listen", anyPort)
		wantAll(t, stderr, dir, want)
	}
	if b.Stats().Accepts > 0 {
		t.Error("the controller was dialled")
	}
}

func TestTroubleWithTheDataFolderIsToldAndStopsNothing(t *testing.T) {
	damaged := testkit.File(t, "cptgw.db", "garbage")
	for _, c := range []struct{ dir, warning, ok string }{
		{filepath.Join(damaged, "below a file"), "there is no usable data folder", "0"},
		{filepath.Dir(damaged), "has been set aside as", "1"},
	} {
		b := newBench(t, sim.Config{})
		run := b.launchRun("--data-dir", c.dir)
		b.await("Out", "42")
		run.awaitMetric("cptgw_data_folder_ok " + c.ok)
		_, status := run.request(http.MethodGet, "/api/v1/status")
		wantAll(t, status, c.warning)
		run.stop(0)
		wantAll(t, run.stderr.String(), c.warning)
	}
}

func TestOnlyALastingGatewayHasADataFolder(t *testing.T) {
	state := t.TempDir()
	t.Setenv("XDG_STATE_HOME", state)
	b := newBench(t, sim.Config{})
	expectExit(t, 0, "run", "--config", b.file, "--once")
	expectExit(t, 0, "run", "--config", b.file, "--once", "--data-dir", state)
	expectExit(t, 0, "check", "--config", b.file)
	demo := launch(t, "demo", "--listen", anyPort)
	demo.url()
	demo.stop(0)
	if made := testkit.Must(os.ReadDir(state)); len(made) > 0 {
		t.Errorf("%v was made", made)
	}
}
