package cip

import (
	"context"
	"errors"
	"slices"
	"time"

	"cptgw/internal/base/wire"
	"cptgw/logix"
)

// errTooLate stops an exchange whose notAfter has passed.
var errTooLate = errors.New("too late to send")

// errOverdue holds a message back until its permit has been renewed.
var errOverdue = errors.New("the permit has run out")

// exchange is a series of messages under way. The caller's goroutine spreads
// them over the idle connections and takes the replies in order. It gives each
// connection back after each reply, so that a caller who waits is next.
type exchange struct {
	messages [][]byte
	fence    int       // this message waits until all before it are answered
	notAfter time.Time // no message leaves later, unless zero
	permit   *permit   // if set, another such limit, which may move
	project  *project  // if set, no message leaves once it is stale
	inOrder  bool      // each message waits for the reply to the one before
	writes   bool
	priority priority

	sent, answered int
	flying         [maxConnections]*conn // of message i at i % maxConnections
}

// run hands each reply to take. An error from take stops the exchange, and
// ends the client unless it is one that Load cures.
func (c *Client) run(ctx context.Context, x *exchange, take func(int, wire.Reply) error) (err error) {
	for err == nil && x.answered < len(x.messages) {
		if err = c.launch(ctx, x); err == nil {
			err = c.land(ctx, x, take)
		}
	}
	if !x.writes {
		for i := x.answered; i < x.sent; i++ {
			go c.discard(x.flying[i%maxConnections])
		}
		return err
	}
	return c.settle(x, take, err)
}

// launch sends as many messages as it can without a wait, and at least one if none is in flight.
func (c *Client) launch(ctx context.Context, x *exchange) error {
	for x.sent < len(x.messages) {
		var cn *conn
		var err error
		if x.sent == x.answered {
			cn, err = c.acquire(ctx, x, len(x.messages[x.sent]))
		} else if x.sent != x.fence && !x.inOrder {
			cn = c.tryAcquire(x, len(x.messages[x.sent]))
		}
		if cn == nil {
			return err
		}
		now := time.Now()
		if err := c.mayLeave(ctx, x, now); err != nil {
			if c.release(cn, time.Time{}); errors.Is(err, errOverdue) {
				continue // it ran out during the wait for the connection
			}
			return err
		}
		x.flying[x.sent%maxConnections] = cn
		x.sent++
		if err := cn.send(x.messages[x.sent-1], now); err != nil {
			cn.abort()
			return c.fail(err)
		}
	}
	return nil
}

func (c *Client) mayLeave(ctx context.Context, x *exchange, now time.Time) error {
	switch {
	case c.ended.Err() != nil:
		return context.Cause(c.ended)
	case ctx.Err() != nil:
		return ctx.Err()
	case x.project != nil && x.project.stale.Load():
		return logix.ErrProjectChanged
	case isPast(now, x.notAfter):
		return errTooLate
	case x.permit != nil && !x.permit.allows(now):
		return errOverdue
	}
	return nil
}

// land takes the oldest reply.
func (c *Client) land(ctx context.Context, x *exchange, take func(int, wire.Reply) error) error {
	i := x.answered
	cn := x.flying[i%maxConnections]
	reply, err := cn.receive(ctx)
	if err != nil && errors.Is(err, ctx.Err()) {
		return err
	}
	x.answered++
	switch {
	case err != nil:
		cn.abort()
	case cn.connected && isLinkFailure(reply.Status):
		err = during(cn.request, refusal("the connection to "+c.config.target(), reply.Status, onRoute))
	default:
		err = during(cn.request, take(i, reply))
	}
	if err != nil && !needsLoad(err) {
		err = c.fail(err)
	}
	c.release(cn, cn.sentAt)
	return err
}

// settle waits briefly for the writes that were in flight when err stopped the
// exchange. One that stays unanswered ends the client, or it could land after a newer one.
func (c *Client) settle(x *exchange, take func(int, wire.Reply) error, err error) error {
	if x.answered == x.sent {
		return err
	}
	limit := time.Now().Add(grace)
	for x.answered < x.sent {
		cn := x.flying[x.answered%maxConnections]
		if cn.deadline.After(limit) && !errors.Is(err, errTooLate) && !needsLoad(err) {
			cn.deadline = limit
		}
		if later := c.land(context.Background(), x, take); later != nil && (errors.Is(err, errTooLate) || !needsLoad(later)) {
			err = later
		}
	}
	return err
}

// discard awaits a reply that nobody wants any more, to keep the connection.
func (c *Client) discard(cn *conn) {
	if _, err := cn.receive(context.Background()); err != nil {
		cn.abort()
		c.end(err)
	}
	c.release(cn, cn.sentAt)
}

func (c *Client) tryAcquire(x *exchange, size int) *conn {
	t, ok := c.turns.try(x.priority, size)
	if !ok {
		return nil
	}
	select {
	case cn := <-c.idle:
		if c.limiter == nil || x.priority == urgent || c.limiter.Allow() {
			cn.turn = t
			return cn
		}
		c.idle <- cn
	default: // Close has taken it
	}
	c.turns.end(t, time.Time{})
	return nil
}

// acquire waits for a connection on which to send size bytes.
func (c *Client) acquire(ctx context.Context, x *exchange, size int) (*conn, error) {
	if x.permit != nil {
		if err := x.permit.await(ctx, c.ended, x.notAfter); err != nil {
			return nil, err
		}
	}
	if err := c.awaitLimiter(ctx, x); err != nil {
		return nil, err
	}
	t, err := c.turns.await(ctx, c.ended, x.priority, size, x.notAfter)
	if err != nil {
		return nil, err
	}
	select {
	case cn := <-c.idle:
		cn.turn = t
		return cn, nil
	case <-c.ended.Done(): // Close has taken it
		return nil, context.Cause(c.ended)
	}
}

// release gives a connection back. sentAt is when its request left, or zero if none did.
func (c *Client) release(cn *conn, sentAt time.Time) {
	t := cn.turn
	c.idle <- cn
	c.turns.end(t, sentAt)
}

// awaitLimiter waits for the limit on requests. It holds no connection meanwhile.
func (c *Client) awaitLimiter(ctx context.Context, x *exchange) error {
	if c.limiter == nil || x.priority == urgent {
		return nil
	}
	// The limiter knows no priorities, so only one caller at a time waits for it.
	t, err := c.atLimiter.await(ctx, c.ended, x.priority, 0, x.notAfter)
	if err != nil {
		return err
	}
	defer c.atLimiter.end(t, time.Time{})
	slot := c.limiter.Reserve()
	delay := slot.Delay()
	if isPast(time.Now().Add(delay), x.notAfter) {
		slot.Cancel()
		return errTooLate
	}
	if delay == 0 {
		return nil
	}
	select {
	case <-time.After(delay):
		return nil
	case <-ctx.Done():
		slot.Cancel()
		return ctx.Err()
	case <-c.ended.Done():
		return context.Cause(c.ended)
	}
}

// call exchanges one message. The reply's data is the caller's to keep.
func (c *Client) call(ctx context.Context, message []byte) (reply wire.Reply, err error) {
	err = c.run(ctx, &exchange{messages: [][]byte{message}}, func(_ int, r wire.Reply) error {
		reply = r
		reply.Data = slices.Clone(r.Data)
		return nil
	})
	return reply, err
}

// isPast reports whether a limit has passed; the zero limit never does. It asks
// both clocks, since the monotonic one may stand still while a computer sleeps.
func isPast(now, limit time.Time) bool {
	return !limit.IsZero() && (now.After(limit) || now.Round(0).After(limit.Round(0)))
}
