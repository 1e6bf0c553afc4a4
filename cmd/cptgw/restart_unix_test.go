//go:build unix

package main

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"cptgw/internal/sim"
	"cptgw/logix"
	"cptgw/tools/testkit"
)

// newTotalBench has no heartbeat, which a gateway that has lost its memory would have to watch first.
func newTotalBench(t *testing.T, keys string) *bench {
	b := newBench(t, sim.Config{})
	b.keys = "timeout: 20s"
	b.configureTotal(keys)
	return b
}

func (b *bench) configureTotal(keys string) {
	b.configure("{name: total, dest: Out, expression: Out + 1, valid: OK, " + keys + "}")
}

// runUntilValid runs a gateway until OK is true, and stops it in order.
func (b *bench) runUntilValid(flags ...string) {
	b.t.Helper()
	run := b.gatewayChild(flags...).start()
	b.await("OK", "1")
	run.stop(0)
}

// wantIncompleteUntilReset starts a gateway whose total must go on counting, and not be valid before it is reset.
func (b *bench) wantIncompleteUntilReset(flags ...string) child {
	b.t.Helper()
	run := b.gatewayChild(flags...).start()
	b.awaitGrowth("Out", 3)
	run.awaitState("incomplete")
	if b.value("OK") != "0" {
		b.t.Error("the incomplete total is valid")
	}
	b.set("Out", logix.Dint(-1000))
	b.await("OK", "1")
	return run
}

func TestProjectPinOutlivesARestart(t *testing.T) {
	t.Parallel()
	b := newBench(t, sim.Config{Project: "Filler"})
	b.runUntilValid()
	b.Download("Packer", testkit.Must(sim.Declare("In DINT", "Out DINT", "OK BOOL", "Beat DINT")))
	writes := b.Stats().WriteServices
	run := b.gatewayChild().start()
	run.awaitState("wrong_project")
	run.stop(0)
	if b.Stats().WriteServices != writes {
		t.Error("the other project was written")
	}
}

func TestScopePinOutlivesARestart(t *testing.T) {
	t.Parallel()
	b := newBench(t, sim.Config{}, "Program:Filler.Out DINT")
	b.configure("{program: Filler, dest: Out, expression: In * 2, valid: OK, period: 20ms}")
	b.runUntilValid()
	b.Edit(testkit.Must(sim.Declare("In DINT", "Out DINT", "OK BOOL", "Beat DINT", "Program:Filler.Renamed DINT")))
	run := b.gatewayChild().start()
	run.awaitState("config_error")
	run.stop(0)
	if b.value("Out") != "0" {
		t.Error("the controller tag of that name was written")
	}
}

func TestHourlyTotalAddsOnceHoweverOftenItStarts(t *testing.T) {
	t.Parallel()
	b := newTotalBench(t, "period: 1h")
	for _, end := range []syscall.Signal{syscall.SIGKILL, syscall.SIGTERM, syscall.SIGKILL, syscall.SIGTERM} {
		b.set("OK", logix.Bool(false))
		run := b.gatewayChild().start()
		b.await("OK", "1")
		run.signal(end)
		<-run.ended
		if got := b.value("Out"); got != "1" {
			t.Fatalf("the total is %s", got)
		}
	}
}

func TestTheHistoryTellsAStopFromACrash(t *testing.T) {
	t.Parallel()
	b := newBench(t, sim.Config{})
	folder := t.TempDir()
	b.runUntilValid("--data-dir", folder)
	run := b.gatewayChild("--data-dir", folder).start()
	waitUntil(t, "the second start is on the disk", func() bool {
		stored, _ := os.ReadFile(filepath.Join(folder, "history.db-wal"))
		return strings.Contains(string(stored), "s down")
	})
	run.signal(syscall.SIGKILL)
	<-run.ended
	run = b.gatewayChild("--data-dir", folder).start()
	run.awaitState("ok")
	_, body := run.request("GET", "/api/v1/events?filter=gateway+st")
	var kinds []string
	for _, e := range decodeLines[struct{ Events []struct{ Kind string } }](t, strings.ReplaceAll(body, "\n", ""))[0].Events {
		kinds = append(kinds, e.Kind)
	}
	if !slices.Equal(kinds, words("started crashed started stopped started")) {
		t.Errorf("the events are %q", kinds)
	}
	run.stop(0)
}

func TestIncompleteTotalOutlivesARestart(t *testing.T) {
	t.Parallel()
	b := newTotalBench(t, "period: 20ms, max_gap: 1h")
	b.runUntilValid()
	b.configureTotal("period: 20ms, max_gap: 0s")
	time.Sleep(100 * time.Millisecond) // the gap
	run := b.gatewayChild().start()
	run.awaitState("incomplete")
	run.stop(0)

	b.configureTotal("period: 20ms, max_gap: 1h") // so that this restart is no gap of its own
	b.wantIncompleteUntilReset().stop(0)
}

func TestValidTagOfAMappingRemovedBetweenRunsIsCleared(t *testing.T) {
	t.Parallel()
	b := newBench(t, sim.Config{})
	run := b.gatewayChild().start()
	b.await("OK", "1")
	b.SetMode(logix.ModeProgram)
	run.awaitState("not_in_run")
	run.stop(0)
	if b.value("OK") != "1" {
		t.Fatal("OK was written outside Run")
	}
	b.configure("{dest: In, expression: '5'}")
	b.SetMode(logix.ModeRun)
	run = b.gatewayChild().start()
	b.await("OK", "0")
	run.stop(0)
}

func TestDamagedDataFileMakesTotalsIncomplete(t *testing.T) {
	t.Parallel()
	b, dir := newTotalBench(t, "period: 20ms, max_gap: 1h"), t.TempDir()
	b.runUntilValid("--data-dir", dir)
	if err := os.Truncate(filepath.Join(dir, "cptgw.db"), 1000); err != nil {
		t.Fatal(err)
	}
	run := b.wantIncompleteUntilReset("--data-dir", dir)
	run.stop(0)
	wantAll(t, run.stderr.String(), "has been set aside as "+filepath.Join(dir, "damaged-"))
}

func TestSecondProcessOnADataFolderIsRefused(t *testing.T) {
	t.Parallel()
	b := newTotalBench(t, "period: 20ms, max_gap: 1h")
	first := b.gatewayChild().start()
	b.await("OK", "1")
	second := b.gatewayChild().start()
	second.awaitExit(exitFailed)
	wantAll(t, second.stderr.String(), "is in use by another gateway")
	b.awaitGrowth("Out", 3)
	first.awaitMetric("cptgw_data_folder_ok 1")
	first.stop(0)
}

func TestTotalRunsWithNoWritableDataFolder(t *testing.T) {
	t.Parallel()
	b := newTotalBench(t, "period: 2s") // slow enough to be saved before it is written
	run := b.gatewayChild()
	run.command.Env = append(run.command.Env, "XDG_STATE_HOME="+b.file) // no folder can be made below a file
	run.start()
	b.await("OK", "1")
	run.awaitMetric("cptgw_data_folder_ok 0")
	run.stop(0)
	wantAll(t, run.stderr.String(), "there is no usable data folder")
}
