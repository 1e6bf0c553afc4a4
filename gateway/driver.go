package gateway

import (
	"context"
	"sync/atomic"
	"time"

	"cptgw/cip"
	"cptgw/gateway/internal/lease/keeper"
	"cptgw/gateway/internal/plan"
	"cptgw/logix"
	"cptgw/mapping"
)

// Symbols knows the tags of one project.
type Symbols = plan.Symbols

// Driver is all that the gateway asks of a connected controller. It is safe
// for concurrent use.
//
// After [logix.ErrProjectChanged] or [logix.ErrBusy] the gateway calls Load
// again. After any other error it closes the Driver and dials anew.
type Driver interface {
	Symbols
	keeper.Client // for a pair
	// Load identifies the controller and forgets its tags. Batches made
	// before the call write nothing after it.
	Load(ctx context.Context) (logix.Identity, error)
	// List returns every tag of the controller and of its programs, and Members those of a structure.
	List(ctx context.Context) ([]logix.Tag, error)
	Members(ctx context.Context, structure logix.Path) ([]logix.Tag, error)
	// NewBatch prepares to read and write these tags. It does no I/O.
	NewBatch(tags []logix.Tag) Batch
	Close() error
}

// Batch is a fixed list of tags, used by one goroutine at a time.
type Batch interface {
	// ReadBy fills in one reading for each tag. Then it checks that the controller still has the
	// project that was loaded, and returns the mode. It gives up after notAfter, unless that is zero.
	ReadBy(ctx context.Context, into []logix.Reading, notAfter time.Time) (logix.Mode, error)
	// ReadRequests returns how many requests it takes to read the tags.
	ReadRequests() int
	// Write sends each write at most once, and none after notAfter. It sets the
	// outcome of each. The writes must be in ascending order of their indexes.
	Write(ctx context.Context, writes []logix.Write, notAfter time.Time) error
	// WriteOn is Write over the connection of a lease.
	WriteOn(ctx context.Context, line *cip.Lease, writes []logix.Write, notAfter time.Time) error
	// GoAhead makes its reads and writes go before those of other batches.
	GoAhead()
	// Traffic returns the load of one Read, and of one Write of every tag.
	Traffic() (read, write cip.Traffic)
	// WriteTraffic returns the load of one Write of every tag, with the marked tags read just before.
	WriteTraffic(readFirst []bool) cip.Traffic
	// PrepareReads and PrepareWrites encode the requests ahead of their first
	// use, so that the first scan is as quick as later ones. They do no I/O.
	PrepareReads()
	PrepareWrites()
}

// Dialer connects to a controller. The Driver calls onTraffic for each request
// once it is answered or given up, from any goroutine.
type Dialer func(ctx context.Context, controller *mapping.Controller, onTraffic func(cip.Traffic)) (Driver, error)

// dialer makes each new connection to one controller, and counts the traffic of them all.
type dialer struct {
	onRevised                          func() // as cip.Config.OnRevised
	guards                             cip.Guards
	requests, services, sent, received atomic.Uint64
	onTraffic                          func(cip.Traffic) // may be nil
}

func (d *dialer) dial(ctx context.Context, o *Options, c *mapping.Controller) (Driver, error) {
	if o.Dial != nil {
		driver, err := o.Dial(ctx, c, d.count)
		if err != nil {
			return nil, err // the driver may be a nil pointer in an interface that is not nil
		}
		return driver, nil
	}
	client, err := cip.Dial(ctx, cip.Config{
		Address: c.Address, Route: c.Route, Family: c.Family, Timeout: c.Timeout, Connections: c.Connections,
		MaxRequestsPerSecond: c.MaxRequestsPerSecond, Plain: c.PlainReads, Guards: &d.guards,
		DialContext: o.DialContext, Logger: o.Logger.With("controller", c.Name), OnTraffic: d.count, OnRevised: d.onRevised,
	})
	if err != nil {
		return nil, err
	}
	return cipDriver{client}, nil
}

func (d *dialer) count(t cip.Traffic) {
	d.requests.Add(uint64(t.Requests))
	d.services.Add(uint64(t.Services))
	d.sent.Add(uint64(t.BytesSent))
	d.received.Add(uint64(t.BytesReceived))
	if d.onTraffic != nil {
		d.onTraffic(t)
	}
}

func (d *dialer) counts() ControllerCounts {
	return ControllerCounts{Requests: d.requests.Load(), Services: d.services.Load(), BytesSent: d.sent.Load(), BytesReceived: d.received.Load()}
}

type cipDriver struct{ *cip.Client }

func (d cipDriver) NewBatch(tags []logix.Tag) Batch { return d.Client.NewBatch(tags) }
