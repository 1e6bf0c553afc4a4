package gateway

import (
	"context"
	"runtime"
	"runtime/metrics"
	"sync"
	"time"
)

// A turn is short, so that a slow or silent controller does not hold up the others.
// While the computer is what is slow, more at once would gain nothing, so it lasts longer.
const shortestTurn, longestTurn = 20 * time.Millisecond, 200 * time.Millisecond

// turnstile lets controllers bind a few at a time. Hundreds at once would hold
// all their working memory together, and crowd out the scans of those that run.
type turnstile struct {
	turns  chan struct{}
	isBusy func() bool
}

func newTurnstile() turnstile {
	return turnstile{make(chan struct{}, runtime.GOMAXPROCS(0)), isComputerBusy}
}

// enter waits for a turn, which ends with leave or when its time is up.
func (t turnstile) enter(ctx context.Context) (leave func()) {
	select {
	case t.turns <- struct{}{}:
	case <-ctx.Done():
		return func() {}
	}
	left := make(chan struct{})
	go func() {
		defer func() { <-t.turns }()
		for range longestTurn / shortestTurn {
			select {
			case <-left:
				return
			case <-time.After(shortestTurn):
			}
			if !t.isBusy() {
				return
			}
		}
	}()
	return sync.OnceFunc(func() { close(left) })
}

func isComputerBusy() bool {
	waiting := []metrics.Sample{{Name: "/sched/goroutines/runnable:goroutines"}}
	metrics.Read(waiting)
	return waiting[0].Value.Uint64() > 0
}
