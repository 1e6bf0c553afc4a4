package audit

import (
	"encoding/json"
	"errors"
	"log/slog"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"cptgw/gateway"
	"cptgw/gateway/terms"
	"cptgw/internal/server/spool"
	"cptgw/logix"
	"cptgw/mapping"
	"cptgw/tools/testkit"
)

func read(file string) string {
	return strings.ReplaceAll(string(testkit.Must(os.ReadFile(file))), "\r\n", "\n")
}

var (
	moment = time.Date(2026, 3, 4, 6, 6, 7, 89e6, time.FixedZone("CET", 3600))
	result = gateway.Write{
		Time: moment, Controller: "line1", Mapping: "yield", Kind: "result", Tag: testkit.Must(logix.ParsePath("Line.Yield")),
		Old: logix.Real(96), New: logix.Real(97.5), Result: terms.WriteAccepted,
		Operands: []gateway.Operand{{Text: "Good", Value: logix.Dint(39)}, {Text: "line2::Total", Value: logix.Dint(40)}},
	}
	unanswered = gateway.Write{
		Time: moment, Controller: "line1", Kind: "valid", Tag: testkit.Must(logix.ParsePath("Status.3")),
		New: logix.Bool(false), Result: terms.WriteUnknown, Err: logix.ErrOutcomeUnknown,
	}
)

// record opens the log, writes to it and closes it.
func record(t *testing.T, config spool.Rotation, writes ...gateway.Write) {
	t.Helper()
	log, err := Open(Settings{Rotation: config}, slog.New(slog.NewTextHandler(t.Output(), nil)), func(error) {})
	if err != nil {
		t.Fatal(err)
	}
	for _, write := range writes {
		log.Record(write)
	}
	log.Close()
	if err := log.Loss(); err != nil {
		t.Error(err)
	}
}

func inTempDir(t *testing.T) spool.Rotation {
	return spool.Rotation{File: filepath.Join(t.TempDir(), "writes.jsonl"), MaxMegabytes: 1}
}

func TestFormatIsStillVersion1(t *testing.T) {
	config, want := inTempDir(t), read("testdata/version1.jsonl")
	record(t, config, result)
	record(t, config, unanswered) // a restart appends
	if got := read(config.File); got != want {
		t.Errorf("got\n%swant\n%s", got, want)
	}
	if sample, _, _ := strings.Cut(want, "\n"); !strings.Contains(read("../../../docs/audit-log.md"), sample) {
		t.Error("docs/audit-log.md shows another sample")
	}
}

func TestAResultOverTimeHasNoOperands(t *testing.T) {
	config, total := inTempDir(t), result
	total.OverTime = mapping.Total
	closing := total
	closing.IsClosing, closing.Operands = true, nil
	record(t, config, total, closing)
	const start = `{"time":"2026-03-04T05:06:07.089Z","controller":"line1","mapping":"yield","kind":"result","over_time":"total",`
	const values = `"tag":"Line.Yield","type":"REAL","old":"96","new":"97.5",`
	want := start + values + `"last_sample":{"Good":"39","line2::Total":"40"},"outcome":"accepted"}` + "\n" +
		start + `"closing":true,` + values + `"outcome":"accepted"}` + "\n"
	if got := read(config.File); got != want {
		t.Errorf("got\n%swant\n%s", got, want)
	}
}

func TestTextStaysOnOnePrintableLine(t *testing.T) {
	const hostile = "\n\x1b\u009b\u202e"
	config, write := inTempDir(t), result
	write.Controller, write.Mapping, write.Err = hostile, hostile, errors.New(hostile)
	write.Tag, write.Operands = logix.Path{Segments: []logix.Segment{{Name: hostile}}}, []gateway.Operand{{Text: hostile}}
	record(t, config, write)
	if got := strings.TrimSuffix(read(config.File), "\n"); strings.ContainsAny(got, hostile) || !json.Valid([]byte(got)) {
		t.Errorf("%q", got)
	}
}

func TestTornLastLineDoesNotSpoilTheNext(t *testing.T) {
	const torn = `{"time":"2026-`
	config := inTempDir(t)
	if err := os.WriteFile(config.File, []byte(torn), 0o600); err != nil {
		t.Fatal(err)
	}
	record(t, config, result, unanswered)
	if got := read(config.File); got != torn+"\n"+read("testdata/version1.jsonl") {
		t.Error(got)
	}
}

// bulky returns numbered writes that fill most of a megabyte.
func bulky(first int) (writes []gateway.Write) {
	for i := range 70 {
		write := result
		write.Mapping, write.New = strings.Repeat("m", 10_000), logix.Dint(int32(first+i))
		writes = append(writes, write)
	}
	return writes
}

func TestRotation(t *testing.T) {
	config := inTempDir(t)
	files := func() []string {
		return testkit.Must(filepath.Glob(filepath.Join(filepath.Dir(config.File), "writes*.jsonl")))
	}
	written := 0
	for range 5 {
		writes := bulky(written)
		record(t, config, writes...)
		written += len(writes)
	}
	found := 0
	for _, file := range files() { // the oldest first
		if size := len(read(file)); size > 1<<20 {
			t.Errorf("%s has %d bytes", file, size)
		}
		for stored := range strings.Lines(read(file)) {
			var l line
			if err := json.Unmarshal([]byte(stored), &l); err != nil || l.New != strconv.Itoa(found) {
				t.Fatalf("line %d, in %s, has %q: %v", found, file, l.New, err)
			}
			found++
		}
	}
	if found != written || len(files()) < 4 {
		t.Fatalf("%d of %d lines, in %v", found, written, files())
	}

	config.MaxFiles = 1
	record(t, config, result)
	if len(files()) != 2 {
		t.Errorf("still there: %v", files())
	}
}

func TestLinkIsNotRotated(t *testing.T) {
	config, target := inTempDir(t), filepath.Join(t.TempDir(), "target")
	if err := os.Symlink(target, config.File); err != nil {
		t.Skip(err)
	}
	record(t, config, append(bulky(0), bulky(70)...)...)
	if lines := strings.Count(read(target), "\n"); lines != 140 {
		t.Errorf("the target has %d of 140 lines", lines)
	}
}

func TestOpenFailsAtOnce(t *testing.T) {
	for _, file := range []string{t.TempDir(), filepath.Join(t.TempDir(), "missing", "writes.jsonl")} {
		if _, err := Open(Settings{Rotation: spool.Rotation{File: file}}, slog.Default(), nil); err == nil || !strings.Contains(err.Error(), file) {
			t.Errorf("%s: %v", file, err)
		}
	}
}
