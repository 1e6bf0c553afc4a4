package gateway

import (
	"context"
	"runtime"
	"runtime/metrics"
	"sync"
	"time"
)

// A turn is short, so that a slow or silent controller does not hold up the others.
// A turn lasts longer while this computer is busy, because binding more at once would then gain nothing.
const shortestTurn, longestTurn = 20 * time.Millisecond, 200 * time.Millisecond

// bindLimiter lets controllers bind a few at a time. Hundreds at once would hold
// all their working memory together, and take the CPU from the scans that already run.
type bindLimiter struct {
	turns  chan struct{}
	isBusy func() bool
}

func newBindLimiter() bindLimiter {
	return bindLimiter{make(chan struct{}, runtime.GOMAXPROCS(0)), isComputerBusy}
}

// enter waits for a turn, which ends with leave or when its time is up.
func (b bindLimiter) enter(ctx context.Context) (leave func()) {
	select {
	case b.turns <- struct{}{}:
	case <-ctx.Done():
		return func() {}
	}
	left := make(chan struct{})
	go func() {
		defer func() { <-b.turns }()
		for range longestTurn / shortestTurn {
			select {
			case <-left:
				return
			case <-time.After(shortestTurn):
			}
			if !b.isBusy() {
				return
			}
		}
	}()
	return sync.OnceFunc(func() { close(left) })
}

// isComputerBusy reports whether any goroutine is waiting for a CPU.
func isComputerBusy() bool {
	waiting := []metrics.Sample{{Name: "/sched/goroutines/runnable:goroutines"}}
	metrics.Read(waiting)
	return waiting[0].Value.Uint64() > 0
}
