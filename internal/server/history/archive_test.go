package history

import (
	"bytes"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"runtime"
	"testing"
	"testing/synctest"
	"time"

	"cptgw/gateway"
	"cptgw/gateway/terms"
	"cptgw/logix"
	"cptgw/tools/testkit"
)

func TestWhatWasOngoingEndsAtTheLastMomentKnown(t *testing.T) {
	withFile(t, func(t *testing.T, n *night) {
		n.stay("m", "stale", 2*time.Second)
		n.stay("m", "math_fault", 11500*time.Millisecond)
		crashed := n.crash()
		n.Close()
		pass(time.Hour)
		for dir, want := range map[string]string{n.dir: "m:math_fault:11.5s m:stale:2s", crashed: "m:math_fault:9s m:stale:2s"} {
			for range 2 {
				next := openNight(t, dir, Settings{})
				next.expect(Query{}, want)
				pass(2 * aliveInterval)
				next.expect(Query{}, want)
				next.expectTrouble("")
				next.Close()
			}
		}
	})
}

func TestACrashKeepsTheCountOfChatterAndMakesNoLongStopOfIt(t *testing.T) {
	withFile(t, func(t *testing.T, n *night) {
		pass(5 * time.Millisecond) // so that each save falls within a stop
		n.chatter("m", "stale", 5000)
		next := openNight(t, n.crash(), Settings{})
		if _, all := next.count(Query{OnlyProblems: true}); all < 3000 || all > 5000 {
			t.Errorf("%d stops are counted, want those of the first minute", all)
		}
		for _, e := range next.Events(Query{}) {
			if e.Duration != 10*time.Millisecond {
				t.Errorf("got %+v", e)
			}
		}
		n.Close()
		if rows, all := openNight(t, n.dir, Settings{}).count(Query{}); rows > 3*keptAtFirst || all != 10_000 {
			t.Errorf("after a stop, %d rows stand for %d events", rows, all)
		}
	})
}

func TestALongStopAmidChatterAndItsRecoveryAreSavedWhileTheyLast(t *testing.T) {
	withFile(t, func(t *testing.T, n *night) {
		n.chatter("m", "stale", 100)
		n.stay("m", "stale", 4*time.Second)
		openNight(t, n.crash(), Settings{}).expect(Query{Limit: 1}, "m:stale:4s")
		n.stay("m", "ok", 3*time.Second)
		openNight(t, n.crash(), Settings{}).expect(Query{Limit: 2}, "m:ok:3s m:stale:4s")
	})
}

func TestNumbersRiseAcrossRestarts(t *testing.T) {
	var last uint64
	run := func(t *testing.T, dir string) {
		n := openNight(t, dir, Settings{})
		n.Note(Started, "")
		number := n.Events(Query{})[0].Number
		if number <= last || number >= 1<<53 {
			t.Errorf("%d follows %d", number, last)
		}
		last = number
	}
	synctest.Test(t, func(t *testing.T) {
		run(t, "")
		pass(time.Second)
		run(t, "")
	})
	dir := t.TempDir()
	t.Run("now", func(t *testing.T) { run(t, dir) })
	synctest.Test(t, func(t *testing.T) { run(t, dir) }) // with the clock set back by years
}

func TestASmallerSizeShrinksTheFile(t *testing.T) {
	withFile(t, func(t *testing.T, n *night) {
		for i := range 1000 {
			n.Note(Reloaded, fmt.Sprintf("%2000d", i))
		}
		n.Close()
		next := openNight(t, n.dir, Settings{MaxMegabytes: 1})
		pass(saveInterval)
		if size := n.size(); size > 1<<20+pageBytes*4 {
			t.Errorf("the folder has %d bytes", size)
		}
		next.expect(Query{Words: []string{"999"}}, ":reloaded")
	})
}

func TestAHungDiskDelaysOnlyTheFile(t *testing.T) {
	withFile(t, func(t *testing.T, n *night) {
		n.stay("m", "stale", saveInterval)
		answers := make(chan struct{})
		go func() { _ = n.archive.write(func(*file) error { <-answers; return nil }) }()
		pass(hungAfter + time.Second)
		n.expectTrouble("has not answered")
		began := time.Now()
		n.enter("m", "ok")
		n.expect(Query{}, "m:ok:0s+")
		if waited := time.Since(began); waited > 0 || len(n.Troubles()) != 2 {
			t.Errorf("it waited %v, and the troubles are %v", waited, n.Troubles())
		}
		close(answers)
		pass(readShownFor)
		n.expectTrouble("")
		openNight(t, n.crash(), Settings{}).expect(Query{OnlyProblems: true}, "m:stale:12s")
	})
}

func TestEventsWaitForAFolderThatIsMissing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n := openNight(t, filepath.Join(t.TempDir(), "missing"), Settings{})
		n.journal.room = 100
		n.stay("m", "stale", time.Second)
		n.stay("m", "ok", time.Second)
		n.expectTrouble("cannot be saved")
		n.expect(Query{}, "m:ok:1s+ m:stale:1s")
		for m := range 99 {
			n.enter(fmt.Sprint(m), "disabled")
		}
		check(t, os.Mkdir(n.dir, 0o700))
		pass(saveInterval)
		n.expectTrouble("has lost 11 events")
		openNight(t, n.crash(), Settings{}).expect(Query{OnlyProblems: true}, "m:stale:1s")
	})
}

func TestADeletedFileIsMadeAgain(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("an open file cannot be deleted")
	}
	withFile(t, func(t *testing.T, n *night) {
		if mode := testkit.Must(os.Stat(n.path())).Mode(); mode != 0o600 {
			t.Errorf("the file's mode is %v", mode)
		}
		check(t, os.Remove(n.path()))
		n.stay("m", "stale", 2*saveInterval)
		n.expectTrouble("")
		openNight(t, n.crash(), Settings{}).expect(Query{}, "m:stale:2s")
	})
}

var newSample = flag.Bool("new-sample", false, "write the sample of the present format")

func sampleOf(format int) string { return fmt.Sprintf("testdata/format%d.db", format) }

func folderWith(t *testing.T, content []byte) string {
	return filepath.Dir(testkit.File(t, fileName, string(content)))
}

func TestTheSampleOfEachFormatOpens(t *testing.T) {
	operands := []gateway.Operand{{Text: "Level", Value: logix.Real(1.5)}, {Text: "Count", Value: logix.Int(logix.LINT, -1<<62)}, {Text: "Unread"}}
	if *newSample {
		withFile(t, func(t *testing.T, n *night) {
			n.Note(Started, "version 1")
			for range keptAtFirst + 3 {
				n.Record(gateway.Event{Time: time.Now(), Kind: gateway.EventMapping, Controller: "line1", Mapping: "Öl", State: terms.StateStale, Operands: operands})
				pass(50 * time.Millisecond)
			}
			n.Close()
			check(t, os.WriteFile(sampleOf(format), testkit.Must(os.ReadFile(n.path())), 0o600))
		})
	}
	for format := range format {
		synctest.Test(t, func(t *testing.T) {
			n := openNight(t, folderWith(t, testkit.Must(os.ReadFile(sampleOf(format+1)))), Settings{})
			want := Event{
				Time: time.UnixMilli(time.Now().UnixMilli() + 600), Duration: 50 * time.Millisecond, Kind: "mapping",
				Controller: "line1", Mapping: "Öl", State: "stale", Problem: true, Operands: operands, Omitted: 2,
			}
			pass(saveInterval)
			for _, q := range []Query{{Mapping: "öl"}, {Controller: "Line1"}} {
				got := n.Events(q)[0]
				if got.Number = 0; !reflect.DeepEqual(got, want) {
					t.Errorf("got %+v\nwant %+v", got, want)
				}
			}
			n.expect(Query{Words: []string{"version"}}, ":started")
			n.expectTrouble("")
		})
	}
}

func TestALaterFormatIsLeftAlone(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		later := testkit.Must(os.ReadFile(sampleOf(format)))
		later[63]++ // user_version
		n := openNight(t, folderWith(t, later), Settings{})
		n.stay("m", "stale", 2*saveInterval)
		n.expect(Query{}, "m:stale:2s+")
		n.expectTrouble("a later version")
		if n.Close(); !bytes.Equal(testkit.Must(os.ReadFile(n.path())), later) || n.size() != int64(len(later)) {
			t.Error("the folder has been changed")
		}
	})
}

func TestADamagedFileIsSetAside(t *testing.T) {
	sound := testkit.Must(os.ReadFile(sampleOf(format)))
	spoiled := bytes.Clone(sound)
	clear(spoiled[2*pageBytes : 3*pageBytes]) // the events, which opening the file does not read
	for _, damaged := range [][]byte{nil, []byte("garbage"), sound[:len(sound)/2], spoiled} {
		synctest.Test(t, func(t *testing.T) {
			n := openNight(t, folderWith(t, damaged), Settings{})
			n.expect(Query{}, "")
			n.stay("m", "stale", 2*saveInterval)
			n.expectTrouble("has been set aside")
			openNight(t, n.crash(), Settings{}).expect(Query{}, "m:stale:1s")
			if aside := testkit.Must(os.ReadFile(filepath.Join(n.dir, setAsideName))); len(aside) != len(damaged) {
				t.Errorf("%d bytes are set aside, of %d", len(aside), len(damaged))
			}
		})
	}
}
