package datafolder

import (
	"encoding/binary"
	"flag"
	"fmt"
	"maps"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"cptgw/gateway/saved"
	"cptgw/internal/server/sqlitefile"
	"cptgw/logix"
	"cptgw/mapping"
	"cptgw/tools/testkit"
)

var writeSample = flag.Bool("write-sample", false, "write the sample of the newest format; never for one that has been released")

func sampleFile(format int) string { return fmt.Sprintf("testdata/format%d.db", format) }

// sample is what testdata/format1.db holds.
func sample() []saved.Controller {
	const tick = 1_800_000_000_123_456_789
	dests := []saved.Dest{
		{
			Key: "program:filler.total", Stored: logix.Real(1.5), Sent: logix.Real(2.5), Unfit: logix.Real(-1), Value: logix.Real(3.5),
			Tick: tick, Doubt: 700 * time.Millisecond, Period: 100 * time.Millisecond, HasRun: true, GoesOn: true, Stopped: true, Rejected: true, Low: []string{"pulse", "pulse2 > 0", ""},
		},
		{Key: "program:filler.total2", Stored: logix.Dint(1), Sent: logix.Dint(2), Value: logix.Dint(2), Tick: tick, Period: time.Hour, Stopped: true},
		{Key: "not_a_number", Unfit: logix.FromBits(logix.REAL, 0x7fc00123), Sent: logix.Lreal(math.Inf(-1))},
		{Key: strings.Repeat("long", 100) + "1", Value: logix.Lreal(math.Copysign(0, -1)), Tick: math.MinInt64, Rejected: true},
		{Key: strings.Repeat("long", 100) + "2", Tick: math.MaxInt64, HasRun: true},
		{},
	}
	for _, kind := range []saved.GapKind{saved.TimeMissed, saved.EventMissed, saved.UncertainInput, saved.SecondWriter, saved.NotVouchedFor, saved.MemoryDamaged} {
		gap := &saved.Gap{Kind: kind, Missing: time.Duration(kind) * time.Minute, At: tick - int64(kind), Mapping: "größe"}
		dests = append(dests, saved.Dest{Key: fmt.Sprint("gap", len(dests)), Tick: tick, Gap: gap})
	}
	for name := range strings.FieldsSeq("BOOL SINT INT DINT LINT USINT UINT UDINT ULINT REAL LREAL BYTE WORD DWORD LWORD DT LDT TIME32 TIME LTIME") {
		t := testkit.Must(logix.ParseType(name))
		dests = append(dests, saved.Dest{Key: name, Stored: logix.FromBits(t, 0x8182838485868788), Value: logix.FromBits(t, 0x7172737475767778), Sent: logix.FromBits(t, 0)})
	}
	return []saved.Controller{
		{
			ID: 1, Name: "line1", Address: "192.0.2.10:44818/1,0", Project: "Line'); DROP TABLE part; --\x00\xff",
			Heartbeat: math.MinInt32, Tenure: math.MaxUint64, Damaged: true,
			ProgramTags: []string{"program:filler.total", "program:filler.total2"},
			Valids:      []saved.Valid{{Tag: "Program:Filler.OK", Dests: []string{"program:filler.total", "gap6"}}, {Tag: "Status.3"}},
			Dests:       dests,
		},
		{ID: math.MaxInt64, Name: "007"},
	}
}

// sampleIn returns what the file of a format in testdata holds.
func sampleIn(format int) []saved.Controller {
	const at = 1_800_000_000_123_456_789
	controllers := sample()
	if format < 2 {
		return controllers
	}
	gap := &saved.Gap{Kind: saved.StartUnknown, Missing: time.Minute, At: at - 5, Mapping: "größe"}
	controllers[0].Tallies = []saved.Tally{
		{Key: "$mean", History: saved.History{
			Aggregate: mapping.Maximum, Period: time.Second, At: at, IsPaused: true, IsOfOldFormula: true, FlawedAt: at - 7,
			Spans: []saved.Span{{Length: time.Second, Level: -1.25, Covered: 1, Tilt: 0.1}, {Length: time.Hour}}, Open: saved.Span{Level: math.MaxFloat64, Covered: 0.3},
		}},
		{Key: "$never"},
		{Key: "program:filler.total", Stored: logix.Real(1.5), Sent: logix.Real(2.5), Previous: logix.Dint(-3), GoesOn: true, History: saved.History{
			Aggregate: mapping.Total, Lineage: saved.Lineage{Near: math.MaxUint64, Far: 2, Reset: 1}, Period: 100 * time.Millisecond, At: at + 1, Input: 0.1,
			Sum: saved.Sum{Amount: 1e300, Covered: time.Hour, Gap: gap}, Since: at - time.Hour, CountedTo: at + 2, Scheduled: at + 1, ResetSeen: at, IsResetLow: true,
			Closing: saved.Closing{Sum: saved.Sum{Amount: -7, Gap: gap}, At: at - time.Hour, From: at - 2*time.Hour, IsOwed: true},
		}},
	}
	return controllers
}

func sampleFolder(t *testing.T, format int) string {
	t.Helper()
	return filepath.Dir(testkit.File(t, databaseName, string(testkit.Must(os.ReadFile(sampleFile(format))))))
}

func TestEveryFormatOpens(t *testing.T) {
	if *writeSample {
		check(t, os.WriteFile(sampleFile(len(migrations)), []byte(filesIn(usedFolder(t, sampleIn(len(migrations))...))[databaseName]), 0o644))
	}
	for format := 1; format <= len(migrations); format++ {
		f, memory := open(t, sampleFolder(t, format))
		wantSound(t, memory, sampleIn(format)...)
		latest := sampleIn(len(migrations))
		check(t, f.Save(whole(latest...)))
		f.Close()
		wantSound(t, remembered(t, f.Dir()), latest...)
	}
}

// A field that is added to package saved must be added to the blobs too.
func TestSampleFillsEveryField(t *testing.T) {
	filled := map[string]bool{}
	var visit func(reflect.Value)
	visit = func(v reflect.Value) {
		switch v = reflect.Indirect(v); {
		case v.Kind() == reflect.Slice:
			for _, item := range v.Seq2() {
				visit(item)
			}
		case v.Kind() == reflect.Struct:
			for field, value := range v.Fields() {
				name := v.Type().Name() + "." + field.Name
				filled[name] = filled[name] || !value.IsZero()
				visit(value)
			}
		}
	}
	visit(reflect.ValueOf(sampleIn(len(migrations))))
	for name, isFilled := range filled {
		if isStored := name != "History.SpanCount" && name != "Tally.NewSpans"; isStored && !isFilled {
			t.Errorf("the sample leaves %s empty", name)
		}
	}
}

func addMigration(t *testing.T, statements string) (undo func()) {
	released := migrations
	migrations = append(slices.Clone(migrations), statements)
	undo = func() { migrations = released }
	t.Cleanup(undo)
	return undo
}

func TestLaterFormatIsRefusedUntouched(t *testing.T) {
	undo := addMigration(t, "CREATE TABLE history (value)")
	f, memory := open(t, sampleFolder(t, 1))
	wantSound(t, memory, sample()...)
	justMigrated := crashCopy(t, f.Dir())
	check(t, f.Save(whole(totals(1, 10, 1)...)))
	crashed := crashCopy(t, f.Dir())
	f.Close()
	undo()

	for _, dir := range []string{f.Dir(), justMigrated, crashed} {
		before := filesIn(dir)
		for range 2 { // the first refusal must let go of the lock
			_, _, err := Open(Place{Chosen: dir}, noLog)
			if message := fmt.Sprint(err); !strings.Contains(message, dir+" was written by a later version") || !strings.Contains(message, "run that version again") {
				t.Errorf("got %v", err)
			}
		}
		if after := filesIn(dir); !maps.Equal(before, after) {
			t.Errorf("the files %v were changed, and are now %v", slices.Sorted(maps.Keys(before)), slices.Sorted(maps.Keys(after)))
		}
	}
}

func TestFailedMigrationLosesNothing(t *testing.T) {
	undo := addMigration(t, "DELETE FROM part; DELETE FROM no_such_table")
	f, _ := open(t, sampleFolder(t, 1))
	wantWarning(t, f, "cannot be brought up to date")
	f.Close()
	undo()
	wantSound(t, remembered(t, f.Dir()), sample()...)
}

func FuzzDecodePart(f *testing.F) {
	for kind := range kindsOf(allLists) {
		blob := appendPart(nil, kind, &sample()[0])
		f.Add(uint8(kind), blob[:len(blob)-4])
	}
	f.Fuzz(func(t *testing.T, number uint8, data []byte) {
		kind, first, second := partKind(number), saved.Controller{ID: 1}, saved.Controller{ID: 1}
		if err := decodePart(binary.LittleEndian.AppendUint32(slices.Clone(data), checksum(1, kind, data)), kind, &first); err != nil {
			if !sqlitefile.IsDamage(err) {
				t.Fatal(err)
			}
			return
		}
		if err := decodePart(appendPart(nil, kind, &first), kind, &second); err != nil || !reflect.DeepEqual(first, second) {
			t.Fatalf("%+v came back as %+v: %v", first, second, err)
		}
	})
}
