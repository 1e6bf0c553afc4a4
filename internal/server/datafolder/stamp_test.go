package datafolder

import (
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

func TestRanUntilAfterAStopAndAFailedStart(t *testing.T) {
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
	synctest.Test(t, func(t *testing.T) {
		f, _ := running(t, t.TempDir())
		dir, died := crashCopy(t, f.Dir()), time.Now()
		wantRanUntil(t, dir, died, 0) // never after the next start
		time.Sleep(time.Minute)
		wantRanUntil(t, dir, died, stampLead)
	})
}

func TestRanUntilAfterAPowerCutThatLostTheStamp(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f, savedAt := running(t, usedFolder(t))
		dir := crashCopy(t, f.Dir())
		check(t, setFileTime(filepath.Join(dir, stampName), savedAt.Add(-time.Minute)))
		wantRanUntil(t, dir, savedAt.Add(time.Second), 0)
	})
}

func TestRanUntilWhenTheStampCannotBeSet(t *testing.T) {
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
	file, truth := testkit.File(t, stampName, ""), time.Unix(1_800_000_001, 999_000_001)
	for _, step := range []time.Duration{2 * time.Second, time.Second, 10 * time.Millisecond} {
		check(t, setFileTime(file, truth.Truncate(step)))
		if late := ranUntil(file, lastSave{}, truth.Add(time.Hour)).Sub(truth); late < 0 || late > step {
			t.Errorf("with steps of %s it is %s late", step, late)
		}
	}
	if got := ranUntil(file, lastSave{at: truth}, truth.Add(-time.Hour)); got.Before(truth) {
		t.Errorf("%s is before the last Save", got)
	}
}
