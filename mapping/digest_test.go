package mapping

import (
	"reflect"
	"strings"
	"testing"
	"time"
)

const everyKey = `listen: ':9818'
controllers:
  - {name: line1, address: 192.0.2.10, slot: 1, family: 5570, timeout: 1s, connections: 4, max_requests_per_second: 50,
     project: P, heartbeat: Beat, owner: Own, reads: plain}
  - {name: line2, address: 192.0.2.20}
mappings:
  - {name: a, controller: line1, program: Main, dest: D, type: REAL, expression: A + 1, enable: Run, trigger: level, period: 2s,
     mode: shadow, on_bad: hold, on_fault: write, min: 0, max: 9, deadband: 0.5, valid: OK, description: Flow, unit: l/s}
  - {controller: line2, dest: E, expression: B}
  - {controller: line2, dest: F, expression: B}
`

func TestEverySettingCountsInEqualAndDigest(t *testing.T) {
	original := mustParse(t, everyKey)
	want := original.Digest()
	for before, after := range map[string]string{
		"5570": "5580", "timeout: 1s": "timeout: 3s", "connections: 4": "connections: 5", "second: 50": "second: 60",
		"project: P": "project: Q", "Beat": "Beat2", "Own,": "Own2,", "plain": "auto", "name: a": "name: b", "Main": "Other",
		"dest: D": "dest: G", "REAL": "DINT", "A + 1": "A + 2", "Run": "Go", "level": "rising", "period: 2s": "period: 3s",
		"shadow": "write", "on_bad: hold": "on_bad: 1", "on_fault: write": "on_fault: hold", "min: 0": "min: 1", "max: 9": "max: 8",
		"0.5": "0.25", "OK": "Good", "Flow": "Level", "l/s": "gpm",
		"description:": "review: Why, description:",
		"min:":         "on_overflow: write, min:", "max:": "on_io_fault: ignore, max:", "valid:": "on_gap: skip, valid:", "unit:": "max_gap: 0s, unit:",
	} {
		changed := mustParse(t, strings.Replace(everyKey, before, after, 1))
		if sameConfig(changed, original) {
			t.Errorf("Equal misses %s for %s", after, before)
		}
		got := changed.Digest()
		if got.Whole == want.Whole || got.Controllers["line1"] == want.Controllers["line1"] || got.Controllers["line2"] != want.Controllers["line2"] {
			t.Errorf("%s for %s: the digest went from %v to %v", after, before, want, got)
		}
	}
	if swapped := strings.NewReplacer("dest: E", "dest: F", "dest: F", "dest: E").Replace(everyKey); mustParse(t, swapped).Digest().Whole == want.Whole {
		t.Error("the digest misses the order of mappings")
	}
}

func TestDigestIgnoresWhatMayDifferBetweenComputers(t *testing.T) {
	other := strings.NewReplacer(":9818", ":1", "192.0.2.10", "192.0.2.11", "slot: 1", "path: '1,2'", "\n", " # note\r\n",
		"period: 2s", "period: 2000 msec", "0.5", "0.50", "dest: E,", "dest: E, mode: write,").Replace(everyKey)
	if got, want := mustParse(t, other).Digest(), mustParse(t, everyKey).Digest(); !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

// Without time_zone, two gateways with one file reset their totals at different moments if their computers' zones differ.
func TestDigestTellsTheComputersZonesApart(t *testing.T) {
	digestOn := func(computer *time.Location, resetKey string) uint64 {
		config := mustParse(t, everyKey+"  - {controller: line2, dest: T, over_time: total, per: 1h, "+resetKey+", expression: B}\n")
		config.Zone, config.Mappings[3].OverTime.Zone = computer, computer
		return config.Digest().Controllers["line2"]
	}
	name := time.Local.String()
	berlin, alsoBerlin, container := time.FixedZone(name, 3600), time.FixedZone(name, 3600), time.FixedZone(name, 0)
	if digestOn(berlin, "reset_at: '06:00'") == digestOn(container, "reset_at: '06:00'") {
		t.Error("reset_at has one digest in two zones")
	}
	if digestOn(berlin, "reset_at: '06:00'") != digestOn(alsoBerlin, "reset_at: '06:00'") {
		t.Error("reset_at has two digests in one zone")
	}
	if digestOn(berlin, "reset: Start") != digestOn(container, "reset: Start") {
		t.Error("the zone counts for a mapping that has no reset_at")
	}
}

func BenchmarkDigest(b *testing.B) {
	config := mustParse(b, plant(100_000))
	b.ReportAllocs()
	for b.Loop() {
		config.Digest()
	}
}

// The digests were computed by release 9ce3e4b. Its standby must not find that the same file differs.
func TestFilesOfEarlierReleasesLoadAndKeepTheirDigests(t *testing.T) {
	const defaults = "    on_overflow: hold\n    on_io_fault: hold\n    max_gap: 10000ms\n    on_gap: incomplete\n    review: []\n"
	for file, want := range map[string]uint64{
		"version1.yaml":          0x9cbc01272cdb2a85, // every key of release 63b5028
		"63b5028/cptgw.yaml":     0x1ab3cf9ecfea96d8,
		"9ce3e4b/cptgw.yaml":     0xf018bb902197abd0,
		"9ce3e4b/every-key.yaml": 0xe9c31058d21c8778,
	} {
		stored := readFile(t, "testdata/"+file)
		spelledOut := strings.ReplaceAll(stored, "    dest:", defaults+"    dest:")
		if spelledOut == stored {
			t.Errorf("%s has no place for the later keys", file)
		}
		for _, content := range []string{stored, spelledOut} {
			if config := mustParse(t, content); config.Digest().Whole != want || len(config.Warnings) > 0 {
				t.Errorf("got %#x and the warnings %v, want %#x, for:\n%s", config.Digest().Whole, config.Warnings, want, content)
			}
		}
	}
}
