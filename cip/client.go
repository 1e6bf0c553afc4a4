package cip

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"

	"cptgw/internal/base/wire"
	"cptgw/logix"
)

const (
	defaultTimeout = 2 * time.Second
	maxConnections = 8
	// gracePeriod is the longest wait for a controller once the caller has moved on.
	gracePeriod = time.Second
)

// Config says how to reach a controller. Only Address is needed.
type Config struct {
	Address string      // host or host:port
	Route   logix.Route // from the Ethernet port to the CPU; nil means slot 0, and empty means the port's own device
	// Family overrides what the model implies. It also admits a target that
	// has no identity or no tag list, or is from another vendor.
	Family               logix.Family
	Timeout              time.Duration // for each request; 0 means 2 s
	Connections          int           // up to 8; 0 means 1
	MaxRequestsPerSecond float64       // 0 means no limit
	// DialContext opens the TCP connections; nil means the system's own way.
	DialContext func(ctx context.Context, network, address string) (net.Conn, error)

	// Plain reads every tag alone and by its name: not by symbol instance, and
	// not as part of an array or a structure. Services still share packets.
	// The check of the mode and the project then goes in packets of its own.
	Plain bool
	// OnTraffic is called for each request once it is answered or given up, from any goroutine.
	OnTraffic func(Traffic)
	Logger    *slog.Logger // gets a line at debug level for each request
	Guards    *Guards      // what earlier Clients saw of this controller; nil if there were none

	// OnRevised, if set, lets Load and Lookup return after an online edit before the tag list has been
	// read again. It is called, from any goroutine, when more of the list is known and the tags should be
	// looked up again.
	OnRevised func()
}

// Client holds the connections to one controller. It never reconnects, and is
// safe for concurrent use. A controller drops a connection that is idle for a
// minute, so read at least every few seconds.
type Client struct {
	config       Config
	conns        []*conn
	idle         chan *conn    // used in rotation, so that no connection is idle long enough to time out
	turns        *turnQueue    // has one turn for each connection
	size         int           // the longest message that every connection carries
	limiter      *rate.Limiter // nil without MaxRequestsPerSecond
	limiterQueue *turnQueue    // has one turn, which is the right to wait for the limiter
	warnings     []warning
	leases       sync.Map // its keys are the *Lease values that have not ended

	project atomic.Pointer[project]
	loading chan struct{} // a lock that a context can interrupt, held while reading or extending the description of the project

	ended     context.Context // its cause is why the client is no longer usable
	end       context.CancelCauseFunc
	closeOnce sync.Once
}

// Dial opens a session and a CIP connection for each of config.Connections.
// It settles for fewer, with a warning from Load, if the controller grants at least one.
func Dial(ctx context.Context, config Config) (*Client, error) {
	config, err := config.withDefaults()
	if err != nil {
		return nil, err
	}
	first, err := open(ctx, &config, wire.LargeConnectionSize)
	if err != nil {
		return nil, err
	}
	c := newClient(config, first)
	for len(c.conns) < config.Connections {
		next, err := open(ctx, &c.config, first.size)
		if err != nil { // try once more, since the client keeps the smaller number for as long as it lives
			next, err = open(ctx, &c.config, first.size)
		}
		if err != nil {
			c.warnings = append(c.warnings, warning{AboutConnections, fmt.Sprintf("only %d of %d connections could be opened, so scans may take longer: %v", len(c.conns), config.Connections, err)})
			break
		}
		c.add(next)
	}
	if err := ctx.Err(); err != nil {
		c.Close()
		return nil, err
	}
	if c.size <= wire.MaxSmallSize {
		c.warnings = append(c.warnings, warning{AboutConnections, fmt.Sprintf("packets are limited to %d bytes, so scans take more requests; large packets need firmware 20 or later and an EN2T-class or built-in port", c.size)})
	}
	c.size -= wire.SequenceSize
	if config.MaxRequestsPerSecond > 0 {
		c.limiter = rate.NewLimiter(rate.Limit(config.MaxRequestsPerSecond), 1)
	}
	return c, nil
}

func newClient(config Config, first *conn) *Client {
	c := &Client{config: config, idle: make(chan *conn, config.Connections), size: first.size, loading: make(chan struct{}, 1)}
	c.turns, c.limiterQueue = newTurnQueue(), newTurnQueue()
	c.limiterQueue.add()
	c.ended, c.end = context.WithCancelCause(context.Background())
	c.add(first)
	return c
}

func (c *Client) add(cn *conn) {
	c.conns, c.size = append(c.conns, cn), min(c.size, cn.size)
	c.idle <- cn
	c.turns.add()
}

func (config Config) withDefaults() (Config, error) {
	switch {
	case config.Address == "":
		return config, errors.New("the controller has no address; give the IP address or host name of its Ethernet port")
	case config.Connections < 0 || config.Connections > maxConnections:
		return config, fmt.Errorf("%d connections were asked for; use 1 to %d", config.Connections, maxConnections)
	case config.Timeout < 0 || config.MaxRequestsPerSecond < 0:
		return config, errors.New("the timeout and the limit on requests cannot be negative; use 0 for the default")
	}
	if _, _, err := net.SplitHostPort(config.Address); err != nil {
		config.Address = net.JoinHostPort(strings.Trim(config.Address, "[]"), strconv.Itoa(wire.Port))
	}
	if config.Route == nil {
		config.Route = logix.SlotRoute(0)
	}
	if config.DialContext == nil {
		config.DialContext = new(net.Dialer).DialContext
	}
	if config.Guards == nil {
		config.Guards = new(Guards)
	}
	config.Timeout, config.Connections = cmp.Or(config.Timeout, defaultTimeout), max(config.Connections, 1)
	return config, nil
}

// Close gives the connections back to the controller, within about two
// seconds. Calls in flight get one second to finish. The error is always nil:
// a controller that is not told drops the connections by itself.
// Its leases end as by [Lease.Abort].
func (c *Client) Close() error {
	c.closeOnce.Do(func() {
		c.end(errClosed)
		for key := range c.leases.Range {
			if lease, ok := key.(*Lease); ok {
				lease.Abort()
			}
		}
		healthy := c.collectHealthy()
		deadline := time.Now().Add(min(c.config.Timeout, gracePeriod))
		for _, cn := range c.conns {
			if !healthy[cn] {
				cn.abort()
			}
		}
		for cn := range healthy {
			_ = cn.forwardClose(cn.triad, deadline)
			// A CIP connection can outlive its socket, and a controller has few of them.
			// So the connections of broken sockets are closed over a healthy one.
			for _, other := range c.conns {
				if !healthy[other] && other.released.CompareAndSwap(false, true) {
					_ = cn.forwardClose(other.triad, deadline)
				}
			}
			cn.hangUp()
		}
	})
	return nil
}

// collectHealthy takes the connections that are idle, or soon become so, and still work.
func (c *Client) collectHealthy() map[*conn]bool {
	healthy := map[*conn]bool{}
	timer := time.NewTimer(min(c.config.Timeout, gracePeriod))
	defer timer.Stop()
	for range c.conns {
		select {
		case cn := <-c.idle:
			if !cn.aborted.Load() {
				healthy[cn] = true
			}
		case <-timer.C:
			return healthy
		}
	}
	return healthy
}

// fail ends the client, and returns the first reason for doing so.
func (c *Client) fail(err error) error {
	c.end(err)
	return context.Cause(c.ended)
}
