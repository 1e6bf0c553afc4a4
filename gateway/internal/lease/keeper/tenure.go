package keeper

import (
	"context"
	"errors"
	"time"

	"cptgw/cip"
	"cptgw/gateway/internal/lease"
	"cptgw/logix"
)

// Tenure is one unbroken time of holding the lease. Another gateway may have
// written before it began, so nothing that was read earlier may be written in it.
//
// A tenure is over when the scans must end, because the lease is lost or is to be
// handed over. In a hand-over, writes still succeed until [Config.Scan] returns.
type Tenure struct {
	lease.Succession
	Began Change

	number     int // counts the keeper's tenures from 1
	conn       *cip.Lease
	over       chan struct{} // closed when the tenure is over
	atFinish   lease.Tenure  // the machine's account of the tenure when it began to finish; zero if it was lost
	ended      Change
	held       context.Context
	cancelHeld context.CancelFunc
}

// Held returns a context that ends when no write can succeed any more.
func (t *Tenure) Held() context.Context { return t.held }

// MustClear waits until the tenure is over. It reports whether the scans must clear the valid
// tags, because the lease is being given up and no standby with the same configuration is ready.
func (t *Tenure) MustClear() bool {
	<-t.over
	return t.atFinish.MustClear
}

// Relieved waits until the tenure is over. It reports whether the lease is being handed to a standby that is ready.
func (t *Tenure) Relieved() bool {
	<-t.over
	return t.atFinish.Relieved
}

// Ended waits until the tenure is over, and says why it is.
func (t *Tenure) Ended() Change {
	<-t.over
	return t.ended
}

// finish declares the tenure over. Only its first call counts.
func (t *Tenure) finish(state lease.Tenure, why Change) {
	select {
	case <-t.over:
	default:
		t.atFinish, t.ended = state, why
		close(t.over)
	}
}

// Batch is what a tenure asks of [cip.Batch].
type Batch interface {
	WriteOn(ctx context.Context, conn *cip.Lease, writes []logix.Write, notAfter time.Time) error
}

// Write is [cip.Batch.Write] over the lease connection. Each packet leaves only while
// the tenure allows it, and waits until notAfter for a renewal that is overdue. If the
// lease is lost, each write has [logix.ErrNotSent] or [logix.ErrOutcomeUnknown], and
// Write itself returns nil, since the client has not failed.
func (t *Tenure) Write(ctx context.Context, batch Batch, writes []logix.Write, notAfter time.Time) error {
	if err := batch.WriteOn(ctx, t.conn, writes, notAfter); !errors.Is(err, cip.ErrLeaseEnded) {
		return err
	}
	return nil
}
