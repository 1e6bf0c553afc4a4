//go:build unix

package main

import (
	"os"
	"strings"
	"testing"

	"cptgw/internal/sim"
	"cptgw/tools/testkit"
)

// The test runs the unit's own ExecReload, with the variable that its RuntimeDirectory sets.
func TestSystemdReloadFailsIfTheGatewayRefuses(t *testing.T) {
	unit := string(testkit.Must(os.ReadFile("../../configs/systemd/cptgw.service")))
	wantAll(t, unit, "\nRuntimeDirectory=cptgw\n", "AF_UNIX")
	_, line, _ := strings.Cut(unit, "\nExecReload=/usr/bin/cptgw ")
	line, _, _ = strings.Cut(line, "\n")
	reload := strings.Fields(line)

	t.Chdir(t.TempDir())
	t.Setenv("RUNTIME_DIRECTORY", ".") // the path of a socket must be short
	_, stderr := expectExit(t, exitFailed, reload...)
	wantAll(t, stderr, "the service does not run")

	b := newBench(t, sim.Config{})
	run := b.launchRun()
	b.await("Out", "42")
	b.configure(strings.Replace(doubling, "In * 2", "Inn * 3", 1)) // only the running gateway can tell that this is wrong
	_, stderr = expectExit(t, exitFailed, reload...)
	wantAll(t, stderr, "would stop 1 mapping: double")
	b.configure(strings.Replace(doubling, "In * 2", "In * 3", 1))
	stdout, _ := expectExit(t, 0, reload...)
	wantAll(t, stdout, "changed 1 mapping: double")
	b.await("Out", "63")
	run.stop(0)
}
