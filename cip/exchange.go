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

// errPermitExpired holds a message back until its permit has been renewed.
var errPermitExpired = errors.New("the permit has run out")

// exchange is a series of messages under way. The caller's goroutine spreads
// them over the idle connections and takes the replies in order. It gives each
// connection back after each reply, so that a caller who waits is next.
type exchange struct {
	messages [][]byte
	fence    int       // the index of a message that waits until all before it are answered
	notAfter time.Time // no message is sent after this time, unless it is zero
	permit   *permit   // if set, a second deadline, which the lease's keeper can extend
	project  *project  // if set, no message is sent once the project is stale
	inOrder  bool      // each message waits for the reply to the one before
	writes   bool      // the messages change tags, so their replies are awaited even after an error
	priority priority

	sent, answered int
	inFlight       [maxConnections]*conn // the connection that carries message i is at i % maxConnections
}

// run sends the messages and hands each reply to take. An error from take stops the exchange. It also
// ends the client, unless needsLoad is true of it.
func (c *Client) run(ctx context.Context, x *exchange, take func(int, wire.Reply) error) (err error) {
	for err == nil && x.answered < len(x.messages) {
		if err = c.sendReady(ctx, x); err == nil {
			err = c.receiveOldest(ctx, x, take)
		}
	}
	if !x.writes {
		for i := x.answered; i < x.sent; i++ {
			go c.discard(x.inFlight[i%maxConnections])
		}
		return err
	}
	return c.awaitWrites(x, take, err)
}

// sendReady sends as many messages as it can without waiting. If none is in flight, it waits until it
// can send one.
func (c *Client) sendReady(ctx context.Context, x *exchange) error {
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
		if err := c.checkMaySend(ctx, x, now); err != nil {
			if c.release(cn, time.Time{}); errors.Is(err, errPermitExpired) {
				continue // the permit expired during the wait for a connection; acquire waits for its renewal
			}
			return err
		}
		x.inFlight[x.sent%maxConnections] = cn
		x.sent++
		if err := cn.send(x.messages[x.sent-1], now); err != nil {
			cn.abort()
			return c.fail(err)
		}
	}
	return nil
}

// checkMaySend is the last check before a message goes out. Every limit on writes is enforced here.
func (c *Client) checkMaySend(ctx context.Context, x *exchange, now time.Time) error {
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
		return errPermitExpired
	}
	return nil
}

// receiveOldest waits for the reply to the oldest message in flight, and hands it to take.
func (c *Client) receiveOldest(ctx context.Context, x *exchange, take func(int, wire.Reply) error) error {
	i := x.answered
	cn := x.inFlight[i%maxConnections]
	reply, err := cn.receive(ctx)
	if err != nil && errors.Is(err, ctx.Err()) {
		return err
	}
	x.answered++
	switch {
	case err != nil:
		cn.abort()
	case cn.connected && isLinkFailure(reply.Status):
		err = withRequest(cn.request, explainRefusal("the connection to "+c.config.target(), reply.Status, onRoute))
	default:
		err = withRequest(cn.request, take(i, reply))
	}
	if err != nil && !needsLoad(err) {
		err = c.fail(err)
	}
	c.release(cn, cn.sentAt)
	return err
}

// awaitWrites waits for the writes that were in flight when err stopped the exchange. A write that
// stays unanswered ends the client, since it could otherwise reach the controller after a newer one.
func (c *Client) awaitWrites(x *exchange, take func(int, wire.Reply) error, err error) error {
	if x.answered == x.sent {
		return err
	}
	limit := time.Now().Add(gracePeriod)
	for x.answered < x.sent {
		cn := x.inFlight[x.answered%maxConnections]
		if cn.deadline.After(limit) && !errors.Is(err, errTooLate) && !needsLoad(err) {
			cn.deadline = limit
		}
		if later := c.receiveOldest(context.Background(), x, take); later != nil && (errors.Is(err, errTooLate) || !needsLoad(later)) {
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
	default: // Close has taken the connection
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
	case <-c.ended.Done(): // Close has taken the connection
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
	t, err := c.limiterQueue.await(ctx, c.ended, x.priority, 0, x.notAfter)
	if err != nil {
		return err
	}
	defer c.limiterQueue.end(t, time.Time{})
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

// isPast reports whether a limit has passed; the zero limit never does. It checks the wall clock as
// well as the monotonic clock, which may stand still while the computer sleeps.
func isPast(now, limit time.Time) bool {
	return !limit.IsZero() && (now.After(limit) || now.Round(0).After(limit.Round(0)))
}
