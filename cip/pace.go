package cip

import (
	"context"
	"time"

	"cptgw/internal/base/wire"
)

// pace is how fast a project's description is read.
type pace uint8

const (
	// fullSpeed sends each request as soon as the one before is answered.
	fullSpeed pace = iota
	// throttled rests after each request for twice as long as the request took. The reading then takes at
	// most a third of the controller's time, and less when other clients keep the controller busy.
	throttled
)

type pacer struct {
	pace      pace
	restUntil time.Time
}

// callPaced is callConfirmed at the project's present pace. It is for reading the tag list and the data types.
func (c *Client) callPaced(ctx context.Context, p *project, request []byte) (wire.Reply, error) {
	if p.pacer.pace == fullSpeed {
		return c.callConfirmed(ctx, request)
	}
	if err := pause(ctx, time.Until(p.pacer.restUntil)); err != nil {
		return wire.Reply{}, err
	}
	began := time.Now()
	defer func() { p.pacer.restUntil = time.Now().Add(2 * time.Since(began)) }()
	return c.callConfirmed(ctx, request)
}

func pause(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
