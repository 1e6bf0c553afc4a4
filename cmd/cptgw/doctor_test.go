package main

import (
	"archive/zip"
	"bytes"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"cptgw/internal/base/wire"
	"cptgw/internal/commission/doctor"
	"cptgw/internal/sim"
	"cptgw/logix"
)

func TestDoctorSavesABundle(t *testing.T) {
	b := newBench(t, sim.Config{Project: "Line" + steering, Route: logix.SlotRoute(2)})
	bundle, trace := filepath.Join(t.TempDir(), "doctor.zip"), filepath.Join(t.TempDir(), "own.pcapng")
	stdout, stderr := expectExit(t, 0, "doctor", b.Addr()+"/2", "--timeout", "20s", "--json", "-o", bundle, "--trace", trace)
	wantAll(t, stderr, "holds tag names and values", "0 failed")
	var steps []string
	for _, finding := range decodeLines[doctor.Finding](t, stdout) {
		steps = append(steps, finding.Step)
	}
	if got := strings.Join(steps, ", "); got != "tcp, session, route, identity, packet size, mode, change check, tag list, templates, batching, reads, reply times" {
		t.Errorf("the steps are %s", got)
	}
	archive, err := zip.OpenReader(bundle)
	if err != nil {
		t.Fatal(err)
	}
	defer archive.Close()
	for name, want := range map[string]string{"report.txt": `project Line\x1b[2J`, "report.jsonl": stdout, "version.txt": currentBuild().String(), "trace.pcapng": "Beat"} {
		content, _ := fs.ReadFile(archive, name)
		wantAll(t, string(content), want)
	}
	wantAll(t, fileText(t, trace), "Beat")
	b.wantNoWrite()
	b.wantClosed()

	stdout, _ = expectExit(t, exitFailed, "doctor", b.Addr(), "--timeout", "20s")
	wantAll(t, squeezed(stdout), "ok session", "failed route", "try --slot 2", "skipped identity")
}

func TestDoctorTakesItsSettingsFromAConfiguration(t *testing.T) {
	b := newBench(t, sim.Config{Route: logix.SlotRoute(2)})
	b.keys += ", slot: 2"
	b.configure(doubling)
	for _, written := range []string{"LINE", b.Addr()} {
		stdout, _ := expectExit(t, 0, "doctor", written, "--config", b.file)
		wantAll(t, stdout, "path 1,2", "line has all 4 tags")
	}
	stdout, _ := expectExit(t, exitFailed, "doctor", "line", "--config", b.file, "--slot", "1")
	wantAll(t, stdout, "path 1,1")
}

func TestAWrongShortcutFailsTheDoctor(t *testing.T) {
	b := newBench(t, sim.Config{Quirks: sim.Quirks{InstancesOffByOne: true}}, "List DINT[4]", "Next DINT[4]")
	b.set("List[1]", logix.Dint(5))
	sum := "{name: sum, type: DINT, expression: 'List[0] + List[1]'}"
	b.configure(sum)
	stdout, _ := expectExit(t, exitFailed, "doctor", "line", "--config", b.file)
	wantAll(t, stdout, "List[1] is 5 by name and 0 by shortcut", "reads: plain")
	b.keys += ", reads: plain"
	b.configure(sum)
	expectExit(t, 0, "doctor", "line", "--config", b.file)
}

func TestDiscover(t *testing.T) {
	first, second := newBench(t, sim.Config{Project: "A" + steering}), newBench(t, sim.Config{Project: "B", Family: logix.Family5570, Route: logix.SlotRoute(3)})
	second.SetMode(logix.ModeProgram)
	quickly := []string{"discover", "--rate", "1000", "--timeout", "20s"}
	stdout, stderr := expectExit(t, 0, append(quickly, first.Addr(), second.Addr(), first.Addr())...)
	wantTable(t, stdout, "ADDRESS SLOT MODEL REVISION PROJECT MODE",
		first.Addr()+` 0 1756-L83E/B 33.11 A\x1b[2J run`, second.Addr()+" 3 1756-L73/B LOGIX5573 33.11 B program")
	wantAll(t, stderr, "Asked 2 of 2 addresses, and found 2 controllers")
	stdout, _ = expectExit(t, 0, append(quickly, "--json", strings.Replace(second.Addr(), ":", "/32:", 1))...)
	wantTable(t, stdout, `{"address":"`+second.Addr()+`","slot":"3","model":"1756-L73/B LOGIX5573","revision":"33.11","project":"B","mode":"program"}`)

	_, stderr = expectExit(t, exitFailed, append(quickly, second.Addr()+"/2")...)
	wantAll(t, stderr, "nothing does by path 1,2; leave out the slot", "check the addresses and slots")

	first.SetRefusing(true)
	_, stderr = expectExit(t, exitFailed, append(quickly, first.Addr())...)
	wantAll(t, stderr, "warning: ", first.Addr(), "no controller was found", "firewall")
}

func TestEvalReadsAController(t *testing.T) {
	b := newBench(t, sim.Config{Family: logix.Family5570}, "List INT[30]", "Zero REAL", "Program:Filler.In REAL")
	b.set("List[22]", logix.Int(logix.INT, 3))
	b.set("Program:Filler.In", logix.Real(1.5))
	for line, want := range map[string]string{
		"In*2":                          "42 (DINT)\n",
		"In*2 In=4":                     "8 (DINT)\n",
		"SQR(List[In+1])+List[0]":       "1 (DINT)\n", // a 5580 gives 2
		"SQR(List[In+1]) --family 5580": "2 (DINT)\n",
		"In+Out --program Filler":       "1.5 (REAL)\n",
		"In+two::In two::In=1":          "22 (DINT)\n",
		"In/Zero":                       "Cause: the divisor Zero is 0\n",
	} {
		stdout, _ := expectExit(t, 0, append([]string{"eval", "--address", b.Addr()}, strings.Fields(line)...)...)
		wantAll(t, stdout, want)
	}
	for source, want := range map[string]string{"Inn+Nope": "did you mean In?", "List[In*2]": "subscript 42 is outside", "List": "whole array", "OK+1": "BOOL", "two::In": "has no value"} {
		_, stderr := expectExit(t, exitFailed, "eval", "--address", b.Addr(), source)
		wantAll(t, stderr, want)
	}
	b.wantNoWrite()
	b.wantClosed()
}

func TestEveryCommandThatTalksToAControllerCanShowIt(t *testing.T) {
	b := newBench(t, sim.Config{})
	for _, line := range []string{
		"tags ADDRESS", "read ADDRESS In", "write ADDRESS Out=1", "eval --address ADDRESS In", "doctor ADDRESS", "discover ADDRESS/0",
		"check --config FILE", "run --once --config FILE",
	} {
		trace := filepath.Join(t.TempDir(), "t.pcapng")
		args := append(strings.Fields(line), "--log-level", "debug", "--trace", trace)
		for i, arg := range args {
			args[i] = strings.NewReplacer("ADDRESS", b.Addr(), "FILE", b.file).Replace(arg)
		}
		_, stderr := expectExit(t, 0, args...)
		wantAll(t, stderr, "level=DEBUG")
		wantAll(t, fileText(t, trace), "1756-L83E")
	}
}

func TestATraceOrAZipReplacesOnlyItsOwnKind(t *testing.T) {
	b := newBench(t, sim.Config{})
	var archive bytes.Buffer
	w := zip.NewWriter(&archive)
	if _, err := w.Create("report.txt"); err != nil || w.Close() != nil {
		t.Fatal("no zip could be made")
	}
	for _, c := range []struct{ flag, name, usersOwn string }{
		{"-o", "line1.zip", archive.String()},
		{"--trace", "line1.pcapng", "a capture from Wireshark"},
	} {
		file := filepath.Join(t.TempDir(), c.name)
		expectExit(t, 0, "doctor", b.Addr(), c.flag, file)
		expectExit(t, 0, "doctor", b.Addr(), c.flag, file)

		if err := os.WriteFile(file, []byte(c.usersOwn), 0o600); err != nil {
			t.Fatal(err)
		}
		_, stderr := expectExit(t, exitFailed, "doctor", b.Addr(), c.flag, file)
		wantAll(t, stderr, c.name+" exists", "choose another name")
		if fileText(t, file) != c.usersOwn {
			t.Errorf("%s changed the user's %s", c.flag, c.name)
		}
	}
}

func TestCommissioningRefusesBeforeItConnects(t *testing.T) {
	b := newBench(t, sim.Config{})
	before := fileText(t, b.file)
	for want, args := range map[string][]string{
		"ends in .pcapng":      {"read", b.Addr(), "In", "--trace", b.file},
		"ends in .zip":         {"doctor", b.Addr(), "-o", b.file},
		"keep one":             {"tags", b.Addr() + "/2", "--slot", "3"},
		"did you mean 127.0.0": {"tags", strings.Replace(b.Addr(), ".1:", ".001:", 1)},
		"the log level":        {"tags", b.Addr(), "--log-level", "loud"},
		"with --address":       {"eval", "1", "--slot", "2"},
		"--rate is 0":          {"discover", b.Addr(), "--rate", "0"},
		"more than 4096":       {"discover", b.Addr(), "127.0.0.0/8"},
	} {
		_, stderr := expectExit(t, exitUsage, args...)
		wantAll(t, stderr, want)
	}
	if b.Stats().Accepts > 0 || fileText(t, b.file) != before {
		t.Error("a refused command connected, or overwrote the configuration")
	}
}

func TestDoctorNeedsNoAddressForTheOnlyController(t *testing.T) {
	b := newBench(t, sim.Config{})
	stdout, _ := expectExit(t, 0, "doctor", "--config", b.file)
	wantAll(t, stdout, "ok configuration line has all")
	b.save("controllers: [{name: filler, address: '127.0.0.1:1'}, {name: packer, address: '127.0.0.1:2'}]")
	_, stderr := expectExit(t, exitUsage, "doctor", "--config", b.file)
	wantAll(t, stderr, "cptgw doctor filler --config")
}

func TestPlainReadsServeATargetThatHangsUpOnTheCheckInAPacket(t *testing.T) {
	t.Parallel()
	b := newBench(t, sim.Config{})
	b.OnRequest(func(request sim.Request) (fault sim.Fault) {
		if request.Service == wire.MultipleService && wire.CountServices(request.Message) > request.Reads+request.Writes {
			fault.Action = sim.CutBeforeRequest
		}
		return fault
	})
	for _, args := range [][]string{{"doctor", b.Addr()}, {"read", b.Addr(), "In"}, {"check", "--config", b.file}} {
		stdout, stderr := expectExit(t, exitFailed, args...)
		wantAll(t, stdout+stderr, "set 'reads: plain' for the controller, or give --plain")
	}
	expectExit(t, 0, "doctor", b.Addr(), "--plain", "--timeout", "20s")
	b.keys += ", reads: plain"
	b.configure(doubling)
	expectExit(t, 0, "check", "--config", b.file)
	b.SetMode(logix.ModeProgram)
	launch(t, "run", "--once", "--config", b.file).awaitExit(exitFailed)
	b.wantNoWrite()
	b.SetMode(logix.ModeRun)
	expectExit(t, 0, "run", "--once", "--config", b.file)
	stdout, _ := expectExit(t, 0, "read", b.Addr(), "--plain", "In", "Out")
	wantTable(t, stdout, "In DINT 21", "Out DINT 42")
}
