package gateway

import (
	"context"
	"time"

	"cptgw/gateway/saved"
)

// saveInterval is short enough that a power cut loses less than a second.
const saveInterval = 500 * time.Millisecond

// saver takes the engine's memory to the store, on a goroutine of its own.
type saver struct {
	g      *Gateway
	store  saved.Store
	wanted chan chan struct{} // each is closed after the next save
	cancel context.CancelFunc
	done   chan struct{}
}

func startSaver(g *Gateway, store saved.Store) *saver {
	ctx, cancel := context.WithCancel(context.Background())
	s := &saver{g: g, store: store, wanted: make(chan chan struct{}), cancel: cancel, done: make(chan struct{})}
	go s.run(ctx)
	return s
}

func (s *saver) run(ctx context.Context) {
	defer close(s.done)
	ticker := time.NewTicker(saveInterval)
	defer ticker.Stop()
	for stopping := false; !stopping; {
		var waiting []chan struct{}
		select {
		case <-ticker.C:
		case <-ctx.Done():
			stopping = true
		case first := <-s.wanted:
			waiting = s.othersWaiting([]chan struct{}{first})
		}
		s.save()
		for _, saved := range waiting {
			close(saved)
		}
	}
}

// othersWaiting lets one save serve all the scans that have asked by now.
func (s *saver) othersWaiting(waiting []chan struct{}) []chan struct{} {
	for {
		select {
		case next := <-s.wanted:
			waiting = append(waiting, next)
		default:
			return waiting
		}
	}
}

func (s *saver) save() {
	g := s.g
	g.lock()
	changes := g.engine.Unsaved()
	g.unlock()
	if len(changes) > 0 && s.store.Save(changes) != nil { // the store itself logs the failure, and has it shown
		g.lock()
		g.engine.NotSaved(changes)
		g.unlock()
	}
}

// saveNow returns once the memory is saved, the store has failed, or patience has run out.
func (s *saver) saveNow(patience time.Duration) {
	saved, timeout := make(chan struct{}), time.After(patience)
	select {
	case s.wanted <- saved:
		select {
		case <-saved:
		case <-timeout:
		}
	case <-timeout:
	}
}

// stop saves a last time.
func (s *saver) stop() {
	s.cancel()
	select {
	case <-s.done:
	case <-time.After(shutdownGrace):
	}
}
