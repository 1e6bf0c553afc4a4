package datafolder

import (
	"fmt"
	"os"
	"path/filepath"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"cptgw/tools/testkit"
)

func wantRanUntil(t *testing.T, dir string, from time.Time, slack time.Duration) {
	t.Helper()
	if late := remembered(t, dir).RanUntil.Sub(from); late < 0 || late > slack {
		t.Errorf("RanUntil is %s late, want from 0 to %s", late, slack)
	}
}

// running starts a gateway that saves once, and then runs for a minute.
// The odd time keeps the simulated clock from looking like a coarse file system's.
func running(t *testing.T, dir string) (f *Folder, savedAt time.Time) {
	time.Sleep(time.Microsecond)
	f, _ = open(t, dir)
	f.Begin()
	check(t, f.Save(nil))
	savedAt = time.Now()
	time.Sleep(time.Minute + stampInterval - time.Millisecond)
	return f, savedAt
}

// neverCopied hides when the files were put in place, which the system records by the real clock.
func neverCopied(t *testing.T) {
	placedTime = func(string) (time.Time, error) { return time.Time{}, nil }
	t.Cleanup(func() { placedTime = systemPlacedTime })
}

func TestRanUntilOfARestoredBackupIsWhenItWasRestored(t *testing.T) {
	original, yesterday := usedFolder(t), time.Now().Add(-24*time.Hour)
	execute(t, filepath.Join(original, databaseName), fmt.Sprint("UPDATE last_save SET at = ", yesterday.UnixNano()))
	check(t, setFileTime(filepath.Join(original, stampName), yesterday))
	before := time.Now().Add(-2 * time.Second) // the file system's clock is coarse
	restored := crashCopy(t, original)
	first := remembered(t, restored).RanUntil
	if first.Before(before) {
		t.Errorf("the gateway is said to have run until %s, but it may have run until the backup was restored", first)
	}
	time.Sleep(20 * time.Millisecond)
	if second := remembered(t, restored).RanUntil; !second.Equal(first) {
		t.Errorf("a start that failed has moved RanUntil from %s to %s", first, second)
	}
}

func TestRanUntilAfterAStopAndAFailedStart(t *testing.T) {
	neverCopied(t)
	synctest.Test(t, func(t *testing.T) {
		f, _ := running(t, t.TempDir())
		check(t, f.Save(nil))
		f.Close()
		stopped := time.Now()
		for range 2 {
			time.Sleep(time.Hour)
			wantRanUntil(t, f.Dir(), stopped, 0)
		}
	})
}

func TestRanUntilAfterACrashLongAfterTheLastSave(t *testing.T) {
	neverCopied(t)
	synctest.Test(t, func(t *testing.T) {
		f, _ := running(t, t.TempDir())
		dir, died := crashCopy(t, f.Dir()), time.Now()
		wantRanUntil(t, dir, died, 0) // never after the next start
		time.Sleep(time.Minute)
		wantRanUntil(t, dir, died, stampLead)
	})
}

func TestRanUntilAfterAPowerCutThatLostTheStamp(t *testing.T) {
	neverCopied(t)
	synctest.Test(t, func(t *testing.T) {
		f, savedAt := running(t, usedFolder(t))
		dir := crashCopy(t, f.Dir())
		check(t, setFileTime(filepath.Join(dir, stampName), savedAt.Add(-time.Minute)))
		wantRanUntil(t, dir, savedAt.Add(time.Second), 0)
	})
}

func TestRanUntilWhenTheStampCannotBeSet(t *testing.T) {
	neverCopied(t)
	var failing atomic.Bool
	working := setFileTime
	defer func() { setFileTime = working }()
	setFileTime = func(file string, t time.Time) error {
		if failing.Load() {
			return os.ErrPermission
		}
		return working(file, t)
	}
	synctest.Test(t, func(t *testing.T) {
		f, _ := running(t, t.TempDir())
		readOnly := crashCopy(t, f.Dir()) // there the stamp could not even be removed
		failing.Store(true)
		time.Sleep(time.Minute)
		wantRanUntil(t, readOnly, time.Now(), 0)
		failing.Store(false)
		dir := crashCopy(t, f.Dir())
		time.Sleep(time.Minute)
		wantRanUntil(t, dir, time.Now(), 0)
	})
}

func TestRanUntilAllowsForCoarseTimesAndAClockSetBack(t *testing.T) {
	neverCopied(t)
	file, truth := testkit.File(t, stampName, ""), time.Unix(1_800_000_001, 999_000_001)
	dir := filepath.Dir(file)
	check(t, os.WriteFile(filepath.Join(dir, lockName), nil, 0o600))
	for _, step := range []time.Duration{2 * time.Second, time.Second, 10 * time.Millisecond} {
		check(t, setFileTime(file, truth.Truncate(step)))
		if late := ranUntil(dir, lastSave{}, truth.Add(time.Hour)).Sub(truth); late < 0 || late > step {
			t.Errorf("with steps of %s it is %s late", step, late)
		}
	}
	if got := ranUntil(dir, lastSave{at: truth}, truth.Add(-time.Hour)); got.Before(truth) {
		t.Errorf("%s is before the last Save", got)
	}
}
