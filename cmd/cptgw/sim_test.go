package main

import (
	"path/filepath"
	"regexp"
	"testing"

	"cptgw/tools/testkit"
)

func launchSim(t *testing.T, flags ...string) (address string) {
	t.Helper()
	simulator := launch(t, append([]string{"sim", "--listen", anyPort}, flags...)...)
	return simulator.find(&simulator.stdout, `listening on (\S+),`)
}

func TestSimOfAnOldLockedController(t *testing.T) {
	stdout, _ := expectExit(t, 0, "doctor", launchSim(t, "--family", "5570", "--firmware", "19", "--locked"), "--timeout", "20s")
	wantAll(t, squeezed(stdout), "revision 19.", "warning packet size", "CPU Lock")
}

func TestSimAnnouncesTheModelThatClientsSee(t *testing.T) {
	for family, want := range map[string]struct{ model, standsFor string }{
		"5590": {"1756-L83E/B", "5380, 5390, 5480, 5580, 5590."},
		"5370": {"1756-L73/B LOGIX5573", "5370, 5570."},
	} {
		simulator := launch(t, "sim", "--listen", anyPort, "--family", family)
		address := simulator.find(&simulator.stdout, `cptgw tags (\S+)\n`)
		wantAll(t, simulator.stdout.String(), "A simulated "+want.model+",", "stands in for every family with those rules: "+want.standsFor)
		_, stderr := expectExit(t, 0, "tags", address, "--timeout", "20s")
		wantAll(t, stderr, want.model+",")
	}
}

func TestEachSimIsAnotherCPU(t *testing.T) {
	serial := func() string {
		stdout, _ := expectExit(t, 0, "doctor", launchSim(t), "--timeout", "20s")
		return regexp.MustCompile(`serial number \w+`).FindString(stdout)
	}
	if first := serial(); first == serial() {
		t.Errorf("two simulators have the same %q", first)
	}
}

func TestDoctorPassesARecordedTagList(t *testing.T) {
	corpus := testkit.Corpus(t)
	address := launchSim(t, "--tag-list", filepath.Join(corpus, "wire", "l23e-tags.json"), "--family", "5570", "--firmware", "20")
	stdout, _ := expectExit(t, 0, "doctor", address, "--timeout", "20s")
	wantAll(t, squeezed(stdout), "none is marked as an alias", "ok templates 19 data types", "ok reads")
	stdout, _ = expectExit(t, 0, "eval", "--address", address, "Local:1:I.Data * 2 + 1")
	wantAll(t, stdout, "1 (DINT)")
}

// Each export holds the values that a 5570 leaves.
func TestVerifyAgreesWithTheNaNsOfA5570(t *testing.T) {
	for export, verdicts := range map[string][]string{
		"nan-compare-5570.L5X":    {`"dest":"Same","verdict":"agrees"`, `"dest":"Other","verdict":"never enabled"`},
		"zero-over-zero-5570.L5X": {`"dest":"Ratio","verdict":"agrees"`},
	} {
		t.Run(export, func(t *testing.T) {
			t.Parallel()
			export, config := filepath.Join("testdata", export), filepath.Join(t.TempDir(), "bench.yaml")
			expectExit(t, 0, "import", export, "--address", launchSim(t, "--export", export), "-o", config)
			stdout, _ := expectExit(t, 0, "verify", "--config", config, "--for", "1s", "--json")
			wantAll(t, stdout, verdicts...)
		})
	}
}
