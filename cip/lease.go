package cip

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"cptgw/internal/base/wire"
	"cptgw/logix"
)

var (
	// ErrTaken means that the controller already holds a connection with the lease's numbers.
	ErrTaken = errors.New("the lease is taken")
	// ErrLeaseEnded means that a Lease is over, and sends no more requests.
	ErrLeaseEnded = errors.New("the lease has ended")
)

// A lease's time-out is its RPI × (4 << leaseMultiplier).
const (
	leaseMultiplier = 1
	leaseIntervals  = 4 << leaseMultiplier
)

// LeaseConfig names a lease. A controller admits one connection at a time with
// the same Serial and Originator.
type LeaseConfig struct {
	Serial     uint16        // the connection serial number
	Originator uint32        // the originator serial number
	Timeout    time.Duration // the controller drops the connection after this much silence
}

// Lease is a connection that only one client can hold, and that the controller drops soon after its
// holder falls silent. It has a socket of its own, and is safe for concurrent use: callers take turns,
// one request each.
//
// A Lease ends for good at the first request that goes unanswered. Its Client stays usable.
type Lease struct {
	client  *Client
	line    *Client // a private Client whose only connection is the lease's
	conn    *conn
	timeout time.Duration
	permit  permit
}

// OpenLease takes a lease, or returns [ErrTaken]. It needs no Load.
func (c *Client) OpenLease(ctx context.Context, config LeaseConfig) (*Lease, error) {
	if err := config.check(); err != nil {
		return nil, err
	}
	cn, err := openSession(ctx, &c.config)
	if err != nil {
		return nil, err
	}
	// The size is not negotiated, since the client's batches are packed for it.
	status, err := cn.connect(ctx, config.forwardOpen(cn, c.size+wire.SequenceSize))
	if err == nil && status.General != wire.StatusOK {
		err = c.leaseRefusal(status)
	}
	if err != nil {
		cn.hangUp()
		return nil, err
	}
	l := &Lease{client: c, line: newClient(c.config, cn), conn: cn, timeout: config.Timeout}
	l.line.limiter, l.line.limiterQueue = c.limiter, c.limiterQueue
	if c.leases.Store(l, true); c.ended.Err() != nil {
		l.Abort()
		return nil, context.Cause(c.ended)
	}
	// Until its first request, a target may keep a connection for 10 s whatever was agreed.
	first := exchange{messages: [][]byte{identityRequest}, priority: urgent}
	if err := l.run(ctx, &first, func(int, wire.Reply) error { return nil }); err != nil {
		l.Abort()
		return nil, err
	}
	return l, nil
}

func (config LeaseConfig) check() error {
	if interval := config.Timeout / leaseIntervals; interval < time.Millisecond || interval.Microseconds() > math.MaxUint32 {
		return fmt.Errorf("a lease cannot have a time-out of %s; use a few seconds", config.Timeout)
	}
	return nil
}

func (config LeaseConfig) forwardOpen(cn *conn, size int) wire.ForwardOpen {
	triad := wire.Triad{Serial: config.Serial, Vendor: originatorVendor, OriginatorSerial: config.Originator}
	return cn.forwardOpen(triad, size, config.Timeout/leaseIntervals, leaseMultiplier)
}

func (c *Client) leaseRefusal(status wire.Status) error {
	err := explainRefusal("opening the lease connection to "+c.config.target(), status, onLease)
	if status.Is(wire.StatusConnectionFailure, wire.ExtDuplicateConnection) {
		err.kind = ErrTaken
	}
	return err
}

// Allow lets [Batch.WriteOn] send until the given time. A Lease starts with the zero time, which allows nothing.
func (l *Lease) Allow(until time.Time) { l.permit.set(until) }

// UsedAt returns when the latest request left, from which the controller counts the time-out.
func (l *Lease) UsedAt() time.Time { return l.conn.usedAt() }

// WriteOn is [Batch.Write] over a lease of the batch's Client. No request is sent once the lease has
// ended, or after the time last given to [Lease.Allow]. If that time has passed, a request waits until
// Allow extends it, but not beyond notAfter.
func (b *Batch) WriteOn(ctx context.Context, l *Lease, writes []logix.Write, notAfter time.Time) error {
	return l.explain(b.write(ctx, l.line, writes, exchange{notAfter: notAfter, permit: &l.permit}))
}

func (l *Lease) run(ctx context.Context, x *exchange, take func(int, wire.Reply) error) error {
	return l.explain(l.line.run(ctx, x, take))
}

// explain returns err as it is while the lease lasts. If the lease has failed, explain resets its
// socket, so that nothing more is sent, and returns an error that wraps ErrLeaseEnded.
func (l *Lease) explain(err error) error {
	cause := context.Cause(l.line.ended)
	if cause == nil {
		return err
	}
	if errors.Is(cause, ErrLeaseEnded) { // Close or Abort ended it, and they close the socket themselves
		return cause
	}
	l.Abort()
	return fmt.Errorf("%w: %w", ErrLeaseEnded, cause)
}

// Probe reports whether another lease is taken, by asking for it from this
// lease's socket. If it is granted, Probe gives it back at once.
func (l *Lease) Probe(ctx context.Context, other LeaseConfig) (taken bool, err error) {
	if err := other.check(); err != nil {
		return false, err
	}
	x := exchange{priority: urgent}
	cn, err := l.line.acquire(ctx, &x, 0)
	if err != nil {
		return false, l.explain(err)
	}
	defer l.line.release(cn, time.Time{})
	if err := l.line.checkMaySend(ctx, &x, time.Now()); err != nil {
		return false, l.explain(err)
	}
	// The reply is awaited even if ctx ends. Otherwise a granted lease would stay taken, with no holder.
	open := other.forwardOpen(cn, min(l.line.size, leastCommonSize))
	askedAt := time.Now()
	reply, err := cn.ask(context.WithoutCancel(ctx), open.Append(nil), askedAt.Add(cn.config.Timeout))
	switch {
	case err != nil || reply.Status.General != wire.StatusOK:
	case isPast(time.Now(), askedAt.Add(other.Timeout/2)): // it may have timed out, and a Forward Close could end the next holder's lease
		err = errors.New("the controller granted a connection too late for it to be given back")
	default:
		err = cn.forwardClose(open.Triad, time.Now().Add(cn.config.Timeout))
	}
	switch {
	case err != nil:
		return false, l.explain(l.line.fail(err))
	case reply.Status.General == wire.StatusOK:
		return false, nil
	case reply.Status.Is(wire.StatusConnectionFailure, wire.ExtDuplicateConnection):
		return true, nil
	}
	return false, l.client.leaseRefusal(reply.Status)
}

// Close gives the lease back, so that another client can take it at once. A
// request in flight gets a second to finish. If the controller may have dropped
// the connection, Close is Abort: a Forward Close could end the next holder's lease.
func (l *Lease) Close() {
	l.line.closeOnce.Do(func() {
		defer l.Abort()
		if l.line.ended.Err() != nil || !l.line.collectHealthy()[l.conn] {
			return
		}
		l.line.end(errLeaseClosed)
		if !errors.Is(context.Cause(l.line.ended), errLeaseClosed) || isPast(time.Now(), l.UsedAt().Add(l.timeout/2)) {
			return
		}
		if l.conn.forwardClose(l.conn.triad, time.Now().Add(min(l.timeout/4, gracePeriod))) == nil {
			l.conn.hangUp()
		}
	})
}

var errLeaseClosed = fmt.Errorf("%w: it was given back", ErrLeaseEnded)

// Abort ends the lease at once and resets its socket. The controller may keep
// the connection until it times out.
func (l *Lease) Abort() {
	l.line.end(ErrLeaseEnded)
	l.conn.abort()
	l.client.leases.Delete(l)
}
