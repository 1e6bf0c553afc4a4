package cip

import (
	"context"
	"sync"
	"time"
)

// permit is the time until which writes may be sent on a lease. The zero permit allows none.
type permit struct {
	mu      sync.Mutex
	until   time.Time
	changed chan struct{} // closed when until changes; nil while nobody waits for that
}

func (p *permit) set(until time.Time) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if !until.Equal(p.until) && p.changed != nil {
		close(p.changed)
		p.changed = nil
	}
	p.until = until
}

func (p *permit) allows(now time.Time) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return !p.until.IsZero() && !isPast(now, p.until)
}

// await returns once the permit allows writes. An expired permit is waited for, since a renewal may be
// on its way. The wait ends at notAfter, unless that is zero, or when either context ends.
func (p *permit) await(ctx, ended context.Context, notAfter time.Time) error {
	for {
		moved, err := p.renewal()
		if moved == nil {
			return err
		}
		var tooLate <-chan time.Time
		if !notAfter.IsZero() {
			tooLate = time.After(time.Until(notAfter))
		}
		select {
		case <-moved:
		case <-tooLate:
			return errTooLate
		case <-ctx.Done():
			return ctx.Err()
		case <-ended.Done():
			return context.Cause(ended)
		}
	}
}

// renewal returns, for an expired permit, a channel that is closed when the permit next changes. It
// returns nil for a valid permit, and errTooLate for the zero permit.
func (p *permit) renewal() (moved <-chan struct{}, err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	switch {
	case p.until.IsZero():
		return nil, errTooLate
	case !isPast(time.Now(), p.until):
		return nil, nil
	case p.changed == nil:
		p.changed = make(chan struct{})
	}
	return p.changed, nil
}
