package cip

import (
	"context"
	"time"

	"cptgw/internal/base/wire"
)

// pace is how fast a project's description is read.
type pace uint8

const (
	atOnce pace = iota
	// atLeisure follows each request with a rest twice as long as that took. So it takes
	// a third of a controller's time at most, and less the more that others ask of it.
	atLeisure
)

type pacer struct {
	pace      pace
	restUntil time.Time
}

// insistAtPace is insist for a part of the project's description.
func (c *Client) insistAtPace(ctx context.Context, p *project, request []byte) (wire.Reply, error) {
	if p.pacer.pace == atOnce {
		return c.insist(ctx, request)
	}
	if err := pause(ctx, time.Until(p.pacer.restUntil)); err != nil {
		return wire.Reply{}, err
	}
	began := time.Now()
	defer func() { p.pacer.restUntil = time.Now().Add(2 * time.Since(began)) }()
	return c.insist(ctx, request)
}

func pause(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
