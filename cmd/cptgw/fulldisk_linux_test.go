package main

import (
	"fmt"
	"net/http"
	"path/filepath"
	"testing"

	"golang.org/x/sys/unix"

	"cptgw/internal/sim"
)

// limitFileSize has the system refuse the child's writes to files, as a full disk does.
func (c child) limitFileSize(bytes uint64) {
	c.t.Helper()
	var limit unix.Rlimit
	if err := unix.Getrlimit(unix.RLIMIT_FSIZE, &limit); err != nil {
		c.t.Fatal(err)
	}
	limit.Cur = min(bytes, limit.Max)
	if err := unix.Prlimit(c.command.Process.Pid, unix.RLIMIT_FSIZE, &limit, nil); err != nil {
		c.t.Fatal(err)
	}
}

func TestFullDiskStopsNoCalculation(t *testing.T) {
	t.Parallel()
	b := newBench(t, sim.Config{}, "Slow DINT")
	b.configure("{dest: Out, expression: Out + 1, valid: OK, period: 20ms, max_gap: 1h}",
		"{dest: Slow, expression: Slow + 1, period: 1100ms, max_gap: 1h}") // it is saved before it is written
	run := b.gatewayChild().start()
	b.await("Slow", "1")

	run.limitFileSize(0)
	run.awaitMetric("cptgw_data_folder_ok 0")
	_, status := run.request(http.MethodGet, "/api/v1/status")
	wantAll(t, status, "check that its disk has room")
	b.awaitGrowth("Slow", 1)
	b.awaitGrowth("Out", 3)
	b.await("OK", "1")

	run.limitFileSize(unix.RLIM_INFINITY)
	run.awaitMetric("cptgw_data_folder_ok 1")
	run.stop(0)
	wantAll(t, run.stderr.String(), "the calculations go on", "saving to the data folder works again")
}

func TestFullDiskHoldsResultsAndLosesNoAuditLine(t *testing.T) {
	t.Parallel()
	b, file := newBench(t, sim.Config{}), filepath.Join(t.TempDir(), "writes.jsonl")
	b.configure("{dest: Out, expression: Out + 1, valid: OK, period: 20ms, max_gap: 1h}")
	run := b.gatewayChild("--audit-log", file).start()
	b.await("OK", "1")

	run.limitFileSize(uint64(len(fileText(t, file))) + 50) // within a line
	run.awaitMetric("cptgw_audit_holding_results 1")
	b.await("OK", "0")
	run.awaitState("write_failed")
	_, status := run.request(http.MethodGet, "/api/v1/status")
	wantAll(t, status, ", the audit log cannot be written (", "free some space")
	sent := b.Stats().WriteServices
	if b.awaitReads(5); b.Stats().WriteServices != sent {
		t.Error("the writes go on")
	}

	run.limitFileSize(unix.RLIM_INFINITY)
	b.await("OK", "1")
	run.awaitMetric("cptgw_audit_holding_results 0")
	run.stop(0)
	if lines, sent := decodeLines[struct{}](t, fileText(t, file)), b.Stats().WriteServices; len(lines) != sent {
		t.Errorf("%d lines for %d writes", len(lines), sent)
	}
}

func TestWritesWithoutAnAuditLineFailARun(t *testing.T) {
	t.Parallel()
	b := newBench(t, sim.Config{})
	_, stderr := expectExit(t, 1, "run", "--config", b.file, "--once", "--audit-log", "/dev/full", "--audit-log.on-full", "drop")
	wantAll(t, stderr, fmt.Sprintf("has no line for %d write", b.Stats().WriteServices))
	_, stderr = expectExit(t, 2, "run", "--config", b.file, "--audit-log.on-full", "wait")
	wantAll(t, stderr, "use hold or drop")
}
