package main

import (
	"net/http"
	"path/filepath"
	"strings"
	"testing"

	"cptgw/internal/sim"
	"cptgw/logix"
)

const anyPort = "127.0.0.1:0"

func TestRunOnce(t *testing.T) {
	b := newBench(t, sim.Config{})
	b.configure("{name: slow, type: LINT, expression: 'In * 3'}", doubling)
	stdout, _ := expectExit(t, 0, "run", "--config", b.file, "--once", "--shadow")
	wantTable(t, stdout, "MAPPING DEST RESULT STATE", "slow 63 ok", "double Out 42 ok (shadow): the controller has 0")
	b.wantNoWrite()

	// A port that cannot be opened shows that none is.
	stdout, _ = expectExit(t, 0, "run", "--config", b.file, "--once", "--json", "--listen", b.Addr())
	wantAll(t, stdout, `{"mapping":"double","controller":"line","dest":"Out","value":"42","type":"DINT","state":"ok","shadow":false}`)
	if b.value("Out") != "42" || b.value("OK") != "0" {
		t.Errorf("Out is %s and OK is %s", b.value("Out"), b.value("OK"))
	}
	b.wantClosed()
}

func TestRunOnceFailsWithAHeldMapping(t *testing.T) {
	b := newBench(t, sim.Config{})
	b.configure(doubling, "{name: ratio, type: DINT, expression: 'In / (In - 21)'}")
	stdout, stderr := expectExit(t, exitFailed, "run", "--config", b.file, "--once")
	wantAll(t, stdout+stderr, "ratio math_fault: the divisor In - 21 is 0", "1 of 2 mappings had no good result")

	b.configure(doubling, "{dest: In, expression: '1'}")
	b.SetMode(logix.ModeProgram)
	stdout, stderr = expectExit(t, exitFailed, "run", "--config", b.file, "--once")
	if strings.Count(stdout, "not_in_run") != 2 || strings.Count(stdout+stderr, "is not in Run") != 1 {
		t.Errorf("the reason should stand once:\n%s%s", stdout, stderr)
	}
}

func TestRunOnceWritesNothingBesideAnotherGateway(t *testing.T) {
	b := newBench(t, sim.Config{}, "Hours DINT")
	b.configure(doubling, "{dest: Hours, expression: Hours + 1, period: 1h}")
	b.set("OK", logix.Bool(true))
	b.OnRequest(func(sim.Request) sim.Fault {
		_ = b.Set("Beat", logix.Dint(int32(b.Stats().Requests+1)))
		return sim.Fault{}
	})
	stdout, stderr := expectExit(t, exitFailed, "run", "--config", b.file, "--once")
	if strings.Count(stdout, "contested") != 2 || strings.Count(stdout+stderr, "another gateway moves the heartbeat") != 1 {
		t.Errorf("the reason should stand once:\n%s%s", stdout, stderr)
	}
	b.wantNoWrite()
}

func TestRunThatCannotStartConnectsToNothing(t *testing.T) {
	b := newBench(t, sim.Config{})
	missing := filepath.Join(t.TempDir(), "missing", "file")
	for want, flags := range map[string][]string{
		"choose another with --listen":   {"--listen", b.Addr()},
		"the audit log cannot be opened": {"--listen", anyPort, "--audit-log", missing},
		"cannot read the configuration":  {"--config", missing},
	} {
		_, stderr := expectExit(t, exitFailed, append([]string{"run", "--config", b.file}, flags...)...)
		wantAll(t, stderr, want)
	}
	t.Setenv("CPTGW_SHADOW", "yes")
	_, stderr := expectExit(t, exitUsage, "run", "--config", b.file, "--once")
	wantAll(t, stderr, `CPTGW_SHADOW is "yes"; use true or false`)
	if b.Stats().Accepts > 0 {
		t.Error("the controller was dialled")
	}
}

func TestFlagBeatsVariableBeatsFile(t *testing.T) {
	// Each address is taken, so the refusal tells which was tried.
	b, variable, flag := newBench(t, sim.Config{}), newBench(t, sim.Config{}), newBench(t, sim.Config{})
	b.save(fileText(t, b.file) + "listen: '" + b.Addr() + "'\n")
	t.Setenv("CPTGW_CONFIG", b.file)
	wantTried := func(address string, args ...string) {
		t.Helper()
		_, stderr := expectExit(t, exitFailed, args...)
		wantAll(t, stderr, "cannot listen on "+address+":")
	}
	wantTried(b.Addr(), "run")
	t.Setenv("CPTGW_LISTEN", variable.Addr())
	wantTried(variable.Addr(), "run")
	wantTried(flag.Addr(), "run", "--listen", flag.Addr())
}

func TestSettingsAsVariables(t *testing.T) {
	b := newBench(t, sim.Config{})
	t.Setenv("CPTGW_METRICS_MAPPINGS", "false")
	t.Setenv("CPTGW_WEB_ENABLE_RELOAD", "true")
	t.Setenv("CPTGW_LOG_FORMAT", "json")
	run := launch(t, "run", "--config", b.file, "--listen", anyPort)
	run.awaitMetric(`cptgw_mappings\{.*state="ok"\} 1`)
	if _, metrics := run.request(http.MethodGet, "/metrics"); strings.Contains(metrics, `mapping="double"`) {
		t.Error("a single mapping has a series")
	}
	if status, body := run.request(http.MethodPost, "/-/reload"); status != http.StatusOK {
		t.Error(status, body)
	}
	run.stop(0)
	if log := decodeLines[struct{ Msg string }](t, run.stderr.String()); log[len(log)-1].Msg == "" || run.stdout.String() != "" {
		t.Error("want the log on standard error alone")
	}
}

func TestExampleConfigurationRunsAgainstSim(t *testing.T) {
	onBothFamilies(t, func(t *testing.T, family logix.Family) {
		simulator := launch(t, "sim", "--family", family.String(), "--listen", anyPort)
		address := simulator.find(&simulator.stdout, "with the "+family.String()+` rules.* listening on (127\.0\.0\.1:\d+)`)
		before, after, found := strings.Cut(fileText(t, "../../configs/cptgw.yaml"), "address: '127.0.0.1'")
		if !found {
			t.Fatal("the example does not name the simulator's default address")
		}
		b := &bench{t: t, file: filepath.Join(t.TempDir(), "cptgw.yaml")}
		b.save(before + "address: '" + address + "'" + after)

		report, _ := expectExit(t, 0, "check", "--config", b.file)
		wantAll(t, report, family.String()+" rules", "0 errors, 0 warnings")
		results, _ := expectExit(t, 0, "run", "--config", b.file, "--once", "--json")
		if got := strings.Count(results, `"state":"ok"`); got != 7 {
			t.Errorf("%d mappings are ok:\n%s", got, results)
		}
		_, stderr := expectExit(t, exitFailed, "sim", "--listen", address)
		wantAll(t, stderr, "choose another address or port")
		simulator.stop(0)
	})
}

func TestSimInAnotherMode(t *testing.T) {
	for _, flags := range []string{"--mode Program", "--mode faulted --export " + walkthroughExport} {
		simulator := launch(t, words("sim --listen "+anyPort+" "+flags)...)
		b := &bench{t: t, file: filepath.Join(t.TempDir(), "cptgw.yaml")}
		b.save("controllers: [{name: line, address: '" + simulator.find(&simulator.stdout, `listening on (127\.0\.0\.1:\d+)`) + "'}]\n" +
			"mappings: [{name: one, type: DINT, expression: '1'}]")
		run := launch(t, "run", "--config", b.file, "--listen", anyPort)
		run.find(&run.stderr, `not in Run \(mode: `+strings.ToLower(words(flags)[1]))
		run.stop(0)
		simulator.stop(0)
	}
}

func TestSimTellsWhatItAssumesOfAnExport(t *testing.T) {
	b := &bench{t: t, file: filepath.Join(t.TempDir(), "old.L5K")}
	b.save(`CONTROLLER Old (ProcessorType := "1768-L45") END_CONTROLLER`)
	simulator := launch(t, "sim", "--listen", anyPort, "--export", b.file)
	simulator.find(&simulator.stdout, "listening")
	wantAll(t, simulator.stderr.String(), "warning: 1768-L45 is older")
	simulator.stop(0)
}

func TestDemo(t *testing.T) {
	b := newBench(t, sim.Config{})
	t.Setenv("CPTGW_CONFIG", b.file)
	demo := launch(t, "demo", "--listen", anyPort)
	if url := demo.find(&demo.stdout, `Status page +(\S+)/`); url != demo.url() {
		t.Errorf("it printed %s and serves %s", url, demo.url())
	}
	for _, mapping := range []string{"tank_level", "tank_litres", "flow", "batch_litres", "minutes_left", "yield", "pasteuriser_celsius", "on_conveyor", "energy"} {
		demo.awaitMetric(mappingMetric("ok", mapping, "1"))
	}
	demo.awaitMetric(`cptgw_controller_info\{controller="filler".*family="5570".*`)
	demo.awaitMetric(`cptgw_controller_info\{controller="packer".*family="5580".*`)
	values, _ := expectExit(t, 0, strings.Fields(demo.find(&demo.stdout, `Try also +cptgw (.*)`))...)
	wantAll(t, values, "Tank.Litres REAL")
	demo.stop(0)
	if b.Stats().Accepts > 0 {
		t.Error("the demo loaded CPTGW_CONFIG")
	}
}
