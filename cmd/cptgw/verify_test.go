package main

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"cptgw/gateway/terms"
	"cptgw/internal/commission"
	"cptgw/internal/sim"
	"cptgw/logix"
)

// verifySomeScans ends verify with Ctrl-C, which unlike --for suits a busy machine.
func (b *bench) verifySomeScans(wantStatus int, flags ...string) string {
	b.t.Helper()
	verify := launch(b.t, append([]string{"verify", "--config", b.file, "--for", "1h"}, flags...)...)
	b.awaitVerdicts()
	verify.stop(wantStatus)
	return verify.stdout.String()
}

// awaitVerdicts waits for as many scans as a difference takes, and some to spare.
func (b *bench) awaitVerdicts() {
	b.t.Helper()
	for range 2 * terms.ScansToDiffer {
		b.awaitReads(1)
	}
}

func TestVerifyVerdicts(t *testing.T) {
	b := newBench(t, sim.Config{}, "Copy DINT", "Idle DINT", "Never BOOL")
	b.set("Out", logix.Dint(42))
	mappings := []string{doubling, "{dest: Idle, expression: In, enable: Never, period: 20ms}", "{name: shown, type: DINT, expression: In, period: 20ms}"}
	b.configure(mappings...)
	wantAll(t, b.verifySomeScans(0), "double agrees in", "Idle never enabled Never was never true", "2 mappings were not verified.\n", "shown not compared it has no Dest", "3 mappings: 1 agree, 0 differ", "1e-05")

	b.configure(append(mappings, "{dest: Copy, expression: 'In + 1', period: 20ms}")...)
	wantAll(t, b.verifySomeScans(exitFailed), "DETAIL\nCopy differs", "was watched for at least", "The controller has 0, and cptgw computes 22.", "In + 1 = 22")
	report := b.verifySomeScans(exitFailed, "--json")
	if got := decodeLines[commission.Finding](t, report)[3]; got.Verdict != commission.Differs || got.Result != "22" || got.DestValue != "0" || got.Operands["In"] != "21" || len(got.Steps) != 2 {
		t.Error(report)
	}

	b.configure(doubling, "{dest: Copy, expression: Missing, period: 20ms}")
	wantAll(t, b.verifySomeScans(exitFailed), "Copy failed", "no tag Missing")
	b.wantNoWrite()
	b.wantClosed()
}

// A mapping that writes would be held in each case. Ladder's CPT is not, and that is what verify compares with.
func TestVerifyGivesTheControllersOwnAnswer(t *testing.T) {
	b := newBench(t, sim.Config{}, "Odd REAL", "Half REAL", "Scaled REAL", "Ratio REAL", "Huge REAL",
		"module AB:1756_IF8_Float:I:0 Ch0Fault:BOOL Ch0Data:REAL", "Local:1:I AB:1756_IF8_Float:I:0")
	nan := logix.Real(float32(math.NaN()))
	for tag, value := range map[string]logix.Value{
		"In": logix.Dint(49_000_000), "Out": logix.Dint(12),
		"Odd": nan, "Half": nan,
		"Huge":               logix.Real(float32(math.Inf(1))),
		"Local:1:I.Ch0Fault": logix.Bool(true), "Local:1:I.Ch0Data": logix.Real(4), "Scaled": logix.Real(8),
	} {
		b.set(tag, value)
	}
	b.configure(
		"{dest: Out, expression: In * 100 / 50000000, period: 20ms}",
		"{dest: Half, expression: Odd / 2.0, period: 20ms}",
		"{dest: Ratio, expression: 5.0 / Huge, period: 20ms}",
		"{dest: Scaled, expression: 'Local:1:I.Ch0Data * 2.0', period: 20ms}")
	wantAll(t, b.verifySomeScans(0), "4 mappings: 4 agree, 0 differ")
}

func TestVerifyWarnsOfTooShortATime(t *testing.T) {
	b := newBench(t, sim.Config{})
	b.configure(doubling, "{name: slow, dest: Out, mode: shadow, expression: In, period: 1h}")
	verify := launch(t, "verify", "--config", b.file, "--for", "2", "hours")
	verify.find(&verify.stderr, "warning: 2h0m0s is under 15 periods of 1 mapping, .* --for 15h0m0s or more")
	verify.interrupt()
}

func TestVerifyJudgesMovingOperands(t *testing.T) {
	b := newBench(t, sim.Config{})
	b.OnRequest(func(sim.Request) sim.Fault {
		_ = b.Set("In", logix.Dint(int32(b.Stats().Requests)))
		return sim.Fault{}
	})
	wantAll(t, b.verifySomeScans(exitFailed), "double differs")
}

func TestVerifyStopsWhenNoControllerAnswers(t *testing.T) {
	b := newBench(t, sim.Config{})
	b.configure(doubling, "{name: shown, type: DINT, expression: In}")
	b.SetRefusing(true)
	verify := launch(t, "verify", "--config", b.file, "--for", "1h")
	verify.awaitExit(exitFailed)
	report := verify.stdout.String()
	wantAll(t, report, "Controller line: ", "2 mappings could not be computed")
	if strings.Count(report, b.Addr()) != 1 {
		t.Errorf("the reason should stand once:\n%s", report)
	}
}

func TestVerifyGoesOnWithTheControllersThatAnswer(t *testing.T) {
	b, down, stopped := newBench(t, sim.Config{}), newBench(t, sim.Config{}), newBench(t, sim.Config{})
	b.set("Out", logix.Dint(21))
	down.SetRefusing(true)
	stopped.SetMode(logix.ModeProgram)
	b.save(fmt.Sprintf(`controllers: [{name: up, address: '%s'}, {name: down, address: '%s'}, {name: stopped, address: '%s'}]
mappings:
  - &m {name: a, controller: up, dest: Out, expression: In, period: 20ms}
  - {<<: *m, name: b, controller: down}
  - {<<: *m, name: c, controller: stopped}
  - {<<: *m, name: d, controller: stopped, dest: Beat}`, b.Addr(), down.Addr(), stopped.Addr()))
	verify := launch(t, "verify", "--config", b.file, "--for", "1h")
	for range 12 {
		b.awaitReads(1)
		stopped.awaitReads(1)
	}
	verify.stop(exitFailed)
	report := verify.stdout.String()
	wantAll(t, report, "a agrees", "Controller down: ", "Controller stopped: ", "1 agree, 0 differ, 3 failed")
	if strings.Count(report, "not in Run") != 1 {
		t.Errorf("the mode should stand once:\n%s", report)
	}
}

func TestVerifyNeedsAMapping(t *testing.T) {
	b := newBench(t, sim.Config{})
	b.save("controllers: [{name: line, address: '" + b.Addr() + "'}]")
	_, stderr := expectExit(t, exitFailed, "verify", "--config", b.file)
	wantAll(t, stderr, "nothing to verify")
}
