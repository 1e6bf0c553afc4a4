package audit

import (
	"bytes"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"cptgw/gateway"
	"cptgw/logix"
)

// rig is a log on a disk that a test can spoil. It needs a synctest bubble.
type rig struct {
	*Log
	t        *testing.T
	recorded int

	mu      sync.Mutex
	stored  bytes.Buffer
	synced  int           // bytes
	room    int           // bytes
	delay   time.Duration // of each write
	stalled chan struct{} // nil unless writes wait for it
	syncErr error
	logged  strings.Builder
	told    []error
}

func withRig(t *testing.T, settings Settings, test func(r *rig)) {
	synctest.Test(t, func(t *testing.T) {
		r := &rig{t: t, room: math.MaxInt}
		r.Log = newLog(disk{r}, settings, slog.New(slog.NewTextHandler(&r.logged, nil)), func(reason error) {
			r.set(func() { r.told = append(r.told, reason) })
		})
		test(r)
		r.resume()
		time.Sleep(time.Minute) // for the writer to end
	})
}

type disk struct{ *rig }

func (d disk) Write(p []byte) (n int, err error) {
	d.mu.Lock()
	stalled, delay := d.stalled, d.delay
	d.mu.Unlock()
	if time.Sleep(delay); stalled != nil {
		<-stalled
	}
	d.set(func() {
		if n = min(len(p), d.room); n < len(p) {
			err = errors.New("no space left")
		}
		d.room -= n
		d.stored.Write(p[:n])
	})
	return n, err
}

func (d disk) Sync() (err error) {
	d.set(func() {
		if err = d.syncErr; err == nil {
			d.synced = d.stored.Len()
		}
	})
	return err
}

func (disk) Close() error { return nil }

func (r *rig) set(change func()) {
	r.mu.Lock()
	defer r.mu.Unlock()
	change()
}

func (r *rig) stall() { r.set(func() { r.stalled = make(chan struct{}) }) }

func (r *rig) resume() {
	r.set(func() {
		if r.stalled != nil {
			close(r.stalled)
		}
		r.stalled, r.room, r.delay, r.syncErr = nil, math.MaxInt, 0, nil
	})
}

// record numbers the writes.
func (r *rig) record(count int) {
	for range count {
		r.Record(gateway.Write{New: logix.Dint(int32(r.recorded))})
		r.recorded++
	}
}

// after waits, and checks how often results have been held and let go.
func (r *rig) after(wait time.Duration, wantChanges int) {
	r.t.Helper()
	time.Sleep(wait)
	synctest.Wait()
	if isHeld := wantChanges%2 == 1; len(r.told) != wantChanges || isHeld != (r.Hold() != nil) || isHeld && r.told[wantChanges-1] == nil {
		r.t.Fatalf("the gateway was told %v, want %d changes", r.told, wantChanges)
	}
}

func (r *rig) wantEachLineOnce() {
	r.t.Helper()
	r.Close()
	found := 0
	for stored := range strings.Lines(r.stored.String()) {
		if !strings.HasPrefix(stored, `{"time"`) || !strings.HasSuffix(stored, fmt.Sprintf(`"new":"%d","outcome":"accepted"}`+"\n", found)) || strings.Count(stored, "{") != 1 {
			r.t.Fatalf("line %d is %s", found, stored)
		}
		found++
	}
	if found != r.recorded || r.synced != r.stored.Len() || r.Loss() != nil {
		r.t.Errorf("%d lines for %d writes, and %d of %d bytes synced: %v", found, r.recorded, r.synced, r.stored.Len(), r.Loss())
	}
}

func (r *rig) wantLoss(want string) {
	r.t.Helper()
	began := time.Now()
	if r.Close(); time.Since(began) > closeWait || !strings.Contains(fmt.Sprint(r.Loss()), want) {
		r.t.Errorf("after %s: %v", time.Since(began), r.Loss())
	}
}

func TestStalledDiskHoldsResultsAndLosesNothing(t *testing.T) {
	withRig(t, Settings{}, func(r *rig) {
		r.stall()
		r.record(100)
		r.after(longestWait-time.Second, 0)
		r.after(time.Second, 1)
		r.record(100) // the valid tags
		r.after(time.Hour, 1)
		r.resume()
		r.after(2*time.Second, 2)
		r.wantEachLineOnce()
	})
}

func TestLineThatFailedIsWrittenOnceAndWhole(t *testing.T) {
	withRig(t, Settings{}, func(r *rig) {
		r.set(func() { r.room = 5000 })
		r.record(100)
		r.after(lookInterval, 1)
		for range 300 { // so that a write fails at every place in a line
			r.set(func() { r.room++ })
			r.after(retryPause, 1)
		}
		r.resume()
		r.after(2*time.Second, 2)
		r.wantEachLineOnce()
		if !strings.Contains(r.told[0].Error(), "the audit log cannot be written (no space left)") || strings.Count(r.logged.String(), "no space left") != 1 {
			t.Errorf("the reason is %q, and the log has:\n%s", r.told[0], &r.logged)
		}
	})
}

func TestOneLargeScanHoldsNothing(t *testing.T) {
	withRig(t, Settings{}, func(r *rig) {
		r.set(func() { r.delay = time.Millisecond }) // 4 MB a second
		r.record(100_000)
		r.after(2*longestWait, 0)
		r.wantEachLineOnce()
	})
}

func TestMemoryIsBounded(t *testing.T) {
	if (backlog{lines: mostWaiting - 1}).trouble() != nil || (backlog{lines: mostWaiting}).trouble() == nil {
		t.Error("the number of lines that wait does not decide")
	}
	withRig(t, Settings{}, func(r *rig) {
		r.capacity = 10
		r.stall()
		r.record(13)
		r.resume()
		r.wantLoss("no line for 3 writes")
	})
}

func TestDiskThatIsTooSlowDoesNotFlap(t *testing.T) {
	withRig(t, Settings{}, func(r *rig) {
		r.set(func() { r.delay = 3 * time.Second })
		for range 600 {
			if time.Sleep(time.Second); r.Hold() == nil {
				r.record(20)
			}
		}
		r.resume()
		time.Sleep(2 * longestCalm)
		synctest.Wait()
		changes := len(r.told)
		if changes < 2 || changes > 2*15 {
			t.Errorf("%d holds in ten minutes", changes/2)
		}
		// That is forgotten after a good minute.
		time.Sleep(longestCalm)
		r.stall()
		r.record(1)
		r.after(longestWait+time.Second, changes+1)
		r.resume()
		r.after(2*time.Second, changes+2)
		r.wantEachLineOnce()
	})
}

func TestLinesAreSyncedWithinASecond(t *testing.T) {
	withRig(t, Settings{}, func(r *rig) {
		r.record(3)
		if r.after(time.Second, 0); r.synced == 0 || r.synced != r.stored.Len() {
			t.Errorf("%d of %d bytes", r.synced, r.stored.Len())
		}
		r.set(func() { r.syncErr = errors.New("input/output error") })
		r.record(2)
		r.after(time.Minute, 1)
		r.resume()
		r.after(3*time.Second, 2)
		r.wantLoss("may have no line for 2 writes")
	})
}

func TestStopCountsTheWritesWithoutALine(t *testing.T) {
	for name, spoil := range map[string]func(*rig){
		"stalled": (*rig).stall,
		"full":    func(r *rig) { r.set(func() { r.room = 7 }) },
	} {
		for _, drops := range []bool{false, true} {
			t.Run(fmt.Sprint(name, " ", drops), func(t *testing.T) {
				withRig(t, Settings{Drops: drops}, func(r *rig) {
					r.record(5)
					synctest.Wait()
					spoil(r)
					r.record(200)
					r.wantLoss("has no line for 200 writes")
				})
			})
		}
	}
}

func TestStopWaitsForADiskThatComesBack(t *testing.T) {
	withRig(t, Settings{}, func(r *rig) {
		r.set(func() { r.room = 7 })
		r.record(5)
		time.AfterFunc(closeWait/2, r.resume)
		r.wantEachLineOnce()
	})
}

func TestDropHoldsNothing(t *testing.T) {
	withRig(t, Settings{Drops: true}, func(r *rig) {
		r.set(func() { r.room = 7 })
		for range 3 {
			r.record(1)
			r.after(time.Minute, 0)
		}
		r.resume()
		r.record(1)
		r.after(time.Second, 0)
		if torn, next, _ := strings.Cut(r.stored.String(), "\n"); r.Dropped() != 3 || len(torn) != 7 || !strings.Contains(next, `"new":"3"`) {
			t.Errorf("%d dropped, and the file has:\n%s", r.Dropped(), &r.stored)
		}
		r.stall()
		r.record(droppingCapacity + 5)
		if r.after(time.Minute, 0); r.Dropped() != 3+5 {
			t.Errorf("%d dropped", r.Dropped())
		}
		r.wantLoss("has no line for")
	})
}
