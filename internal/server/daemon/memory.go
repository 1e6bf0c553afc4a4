package daemon

import (
	"context"
	"os"
	"runtime/debug"
	"runtime/metrics"
	"sync/atomic"
	"time"
)

// By default Go lets the heap grow to twice what is live. Scans make no garbage,
// so in a large gateway that room would serve only scrapes and reloads.
const (
	roomyHeap                     = 96 << 20 // bytes that the heap may reach before its room is cut
	leastGCPercent, mostGCPercent = 10, 100
	// A reload makes much garbage, and collecting it too often would crowd out the scans.
	leastGCPercentInReload = 35
)

// reloadsUnderWay is the process's, as the heap is.
var reloadsUnderWay atomic.Int32

// makeRoomForReload gives the heap more room until done is called.
func makeRoomForReload() (done func()) {
	reloadsUnderWay.Add(1)
	return func() { reloadsUnderWay.Add(-1) }
}

// gcPercentFor returns the room to give a heap of which this many bytes are live.
func gcPercentFor(live uint64) int {
	return int(min(max(100*roomyHeap/max(live, 1), 100+leastGCPercent), 100+mostGCPercent) - 100)
}

// keepHeapLean follows the live heap until stop is called. It leaves the
// collector alone if the user has set GOGC or GOMEMLIMIT.
func keepHeapLean() (stop func()) {
	if os.Getenv("GOGC") != "" || os.Getenv("GOMEMLIMIT") != "" {
		return func() {}
	}
	ctx, stop := context.WithCancel(context.Background())
	go followHeap(ctx)
	return stop
}

func followHeap(ctx context.Context) {
	var (
		percent = mostGCPercent
		last    uint64           // the live heap, which changes with each collection
		settled <-chan time.Time // when collections have ceased
	)
	for tick := time.Tick(100 * time.Millisecond); ; {
		select {
		case <-ctx.Done():
			return
		case <-settled:
			// The last collection fell within a scrape and took its data for
			// live, so the next scrape would pile up on top of that. The pages that
			// a start or a reload left free are too scattered for a scrape to use.
			debug.FreeOSMemory()
			last = liveHeap()
		case <-tick:
		}
		live := liveHeap()
		next := gcPercentFor(live)
		if reloadsUnderWay.Load() > 0 {
			next = max(next, leastGCPercentInReload)
		}
		if next != percent {
			percent = next
			debug.SetGCPercent(percent)
		}
		if live != last && percent < mostGCPercent {
			last, settled = live, time.After(3*time.Second)
		}
	}
}

func liveHeap() uint64 {
	sample := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(sample)
	return sample[0].Value.Uint64()
}
