package keeper_test

import (
	"cmp"
	"context"
	"math"
	"net"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"cptgw/cip"
	"cptgw/gateway/internal/lease"
	"cptgw/gateway/internal/lease/keeper"
	"cptgw/internal/base/catalog"
	"cptgw/internal/sim"
	"cptgw/logix"
)

const (
	period  = 100 * time.Millisecond
	startUp = 7 * time.Second // enough to claim a blank tag, and for the holder to see its standby
)

// plant is a controller on the fake clock. Each node writes its own number to Writer.
type plant struct {
	*sim.Controller
	t       *testing.T
	timeout time.Duration // of the nodes that start next
	isPlain bool          // their reads are
	isQuiet atomic.Bool   // the nodes write nothing, which makes a long test cheap

	mu      sync.Mutex
	writers []int64 // in the order of their turns
	last    time.Time
	gap     time.Duration
	writes  int // to any tag
}

func declare(t *testing.T, lines ...string) *catalog.Catalog {
	t.Helper()
	tags, err := sim.Declare(append(lines, "Writer DINT")...)
	if err != nil {
		t.Fatal(err)
	}
	return tags
}

func inPlant(t *testing.T, quirks sim.Quirks, test func(*testing.T, *plant)) {
	synctest.Test(t, func(t *testing.T) {
		controller, err := sim.New(sim.Config{Tags: declare(t, "GW_Owner DINT[8]"), Quirks: quirks})
		if err != nil {
			t.Fatal(err)
		}
		p := &plant{Controller: controller, t: t}
		p.SetLatency(2 * time.Millisecond)
		p.OnWrite(p.observe)
		t.Cleanup(func() {
			if violations := p.Violations(); len(violations) > 0 {
				t.Errorf("the protocol was broken: %q", violations)
			}
			p.Close()
		})
		test(t, p)
	})
}

func (p *plant) observe(w sim.Write) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.writes++
	conn, isOwnerTag := lease.Conn(w.Triad.Serial), w.Path.String() != "Writer"
	if conn != lease.LeaseConn && (conn != lease.TagConn || !isOwnerTag) || isOwnerTag && w.Mode != logix.ModeRun && !w.Path.HasBit {
		p.t.Errorf("%s was written in %v, on connection %v", w.Path, w.Mode, w.Triad)
	}
	if isOwnerTag {
		return
	}
	if n := len(p.writers); n == 0 || p.writers[n-1] != w.New.Int64() {
		p.writers = append(p.writers, w.New.Int64())
	}
	if !p.last.IsZero() {
		p.gap = max(p.gap, w.Time.Sub(p.last))
	}
	p.last = w.Time
}

// expect checks who has written so far, that the last one still does, and the longest gap since it was last called.
func (p *plant) expect(limit time.Duration, writers ...int64) {
	p.t.Helper()
	p.mu.Lock()
	defer p.mu.Unlock()
	if gap := max(p.gap, time.Since(p.last)); gap > limit || !slices.Equal(p.writers, writers) {
		p.t.Errorf("the writers were %v with a gap of %v; want %v and at most %v", p.writers, gap, writers, limit)
	}
	p.gap = 0
}

func (p *plant) expectNoWrites() {
	p.t.Helper()
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.writes > 0 {
		p.t.Errorf("there were %d writes, want none", p.writes)
	}
}

// node is the least of a gateway: it binds, and writes one tag in each period of a tenure.
type node struct {
	*keeper.Keeper
	plant       *plant
	number      int32
	client      *cip.Client
	batch       atomic.Pointer[cip.Batch]
	writing     sync.Mutex // a batch is for one goroutine at a time
	tenure      atomic.Pointer[keeper.Tenure]
	changed     chan struct{}
	requests    atomic.Int64
	socketsLeft atomic.Int64
	writesLast  atomic.Bool // it writes once more when its tenure is over
	stalled     atomic.Bool
	cleared     atomic.Int64 // tenures that ended with MustClear
	release     chan struct{}
	crash       context.CancelFunc
	done        chan struct{}
}

func (p *plant) start(number int32, module int, role lease.Role) *node {
	ctx, cancel := context.WithCancel(context.Background())
	n := &node{plant: p, number: number, changed: make(chan struct{}, 1), release: make(chan struct{}), crash: cancel, done: make(chan struct{})}
	n.Keeper = keeper.New(keeper.Config{
		Node: "node" + string('0'+number), Scan: n.scan, Polled: n.polled, Changed: func(_, _ keeper.Status) {},
		Progressing: func() bool { return !n.stalled.Load() }, Behind: func() bool { return false },
	})
	n.SetRole(role)
	n.socketsLeft.Store(math.MaxInt64)
	dial := func(ctx context.Context, network, address string) (net.Conn, error) {
		if n.socketsLeft.Add(-1) < 0 {
			return nil, net.ErrClosed
		}
		return p.Dialer(module)(ctx, network, address)
	}
	var err error
	config := cip.Config{Address: p.Addr(), DialContext: dial, Timeout: p.timeout, Plain: p.isPlain, OnTraffic: func(cip.Traffic) { n.requests.Add(1) }}
	if n.client, err = cip.Dial(ctx, config); err != nil {
		p.t.Fatal(err)
	}
	n.bind(ctx)
	timeout := p.timeout
	var running sync.WaitGroup
	running.Go(func() {
		defer close(n.done)
		_ = n.Run(ctx, keeper.Session{Client: n.client, Owner: path("GW_Owner"), Timeout: timeout, Release: n.release})
	})
	running.Go(func() {
		for {
			select {
			case <-n.changed:
				n.bind(ctx)
			case <-n.done:
				return
			}
		}
	})
	p.t.Cleanup(func() {
		cancel()
		running.Wait()
		n.client.Close()
	})
	return n
}

// pair returns a holder and its standby.
func (p *plant) pair() (holder, standby *node) {
	holder = p.start(1, 0, lease.Pair)
	time.Sleep(startUp)
	standby = p.start(2, 1, lease.Pair)
	time.Sleep(startUp)
	p.expect(2*period, 1)
	return holder, standby
}

func path(name string) logix.Path { return logix.Path{Segments: []logix.Segment{{Name: name}}} }

func (n *node) bind(ctx context.Context) {
	n.SetBound(false)
	if _, err := n.client.Load(ctx); err != nil {
		return // the client has ended
	}
	if found, err := n.client.Lookup(ctx, []logix.Path{path("Writer")}); err == nil {
		n.batch.Store(n.client.NewBatch([]logix.Tag{found[0].Tag}))
		n.SetBound(true)
	}
}

func (n *node) polled(mode logix.Mode, changed bool) bool {
	if changed {
		select {
		case n.changed <- struct{}{}:
		default:
		}
	}
	return mode == logix.ModeRun
}

func (n *node) scan(tenure *keeper.Tenure) {
	n.tenure.Store(tenure)
	for {
		if !n.stalled.Load() && !n.plant.isQuiet.Load() {
			_ = n.write(tenure)
		}
		select {
		case <-time.After(period):
		case <-tenure.Over():
			if n.writesLast.Load() {
				_ = n.write(tenure)
			}
			if tenure.MustClear() {
				n.cleared.Add(1)
			}
			return
		}
	}
}

func (n *node) write(tenure *keeper.Tenure) error {
	n.writing.Lock()
	defer n.writing.Unlock()
	writes := []logix.Write{{Value: logix.Dint(n.number)}}
	return cmp.Or(tenure.Write(context.Background(), n.batch.Load(), writes, time.Now().Add(period)), writes[0].Err)
}

func (n *node) stop() {
	close(n.release)
	<-n.done
}

func (n *node) expect(t *testing.T, want keeper.Status) {
	t.Helper()
	want.OtherWrites = !want.Owned && want.Owner != ""
	if got := n.Status(); got != want {
		t.Errorf("node %d has the status\n%+v, want\n%+v", n.number, got, want)
	}
}
