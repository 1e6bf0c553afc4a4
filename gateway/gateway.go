package gateway

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"math"
	"net"
	"slices"
	"sync"
	"time"

	"cptgw/gateway/internal/engine"
	"cptgw/gateway/internal/plan"
	"cptgw/gateway/saved"
	"cptgw/mapping"
)

// Options are the settings that a reload does not change. All may be left zero.
type Options struct {
	// Shadow puts every mapping in shadow and leaves the heartbeat alone, so
	// that no write is ever sent.
	Shadow bool
	// Verify is Shadow with each mapping judged on its own: it reads the
	// controller's value of an earlier mapping's Dest, so that one difference
	// does not spread. The exception is a Dest that a later mapping uses again.
	Verify bool
	Logger *slog.Logger
	// OnWrite is told of every write. Scans call it and wait for it.
	OnWrite func(Write)
	// OnEvent is told of every event. Scans call it and wait for it, so it must not block.
	OnEvent func(Event)
	// Process reports on the process around the gateway, for [Gateway.Health]. It is called for
	// every status request and scrape, so it must be quick, and must never wait for a disk.
	Process func() Process
	// Node names this gateway among those that share a controller's owner tag.
	Node string
	// Store keeps what must outlive a restart, and Saved is what it held at the start.
	// Without a Store the gateway forgets everything when it stops.
	Store saved.Store
	Saved saved.Memory
	// Dial replaces the EtherNet/IP client of package cip.
	Dial Dialer
	// DialContext opens the TCP connections of package cip, as for a trace.
	DialContext func(ctx context.Context, network, address string) (net.Conn, error)

	maxBackoff time.Duration // tests on real sockets shorten it
}

func (o Options) withDefaults() *Options {
	o.Shadow, o.maxBackoff = o.Shadow || o.Verify, cmp.Or(o.maxBackoff, maxBackoff)
	o.Saved = saved.Memory{} // the engine keeps what it needs
	if o.Logger == nil {
		o.Logger = slog.New(slog.DiscardHandler)
	}
	return &o
}

// Gateway runs a configuration. Its methods are safe for concurrent use.
type Gateway struct {
	options  *Options
	changing chan struct{} // held by a start, a reload or the end of a run
	binding  turnstile
	log      *mappingLog
	saver    *saver // nil without a store, and until Run

	mu      sync.Mutex // guards the rest, the engine and the links; see lock
	stepped sync.Cond  // the engine may have moved on
	clock   clock
	engine  *engine.Engine
	running context.Context // nil until Run
	links   []*link         // in the order of the configuration
	linkOf  map[*engine.Controller]*link
	made    int // how many links there have been
	reports []func()

	roles     map[string]Role
	drained   bool
	reloading bool
	index     mappingIndex

	trendWarnings map[string][]Warning // by controller; see WatchHealth
}

// New returns a gateway that has not connected yet. The configuration must
// come from package mapping, and must not be changed afterwards.
func New(config *mapping.Config, options Options) *Gateway {
	g := &Gateway{
		options: options.withDefaults(), clock: newClock(), changing: make(chan struct{}, 1),
		binding: newTurnstile(), linkOf: map[*engine.Controller]*link{},
	}
	g.stepped.L, g.log = &g.mu, newMappingLog(g.options.Logger, g.hasMapping)
	g.engine = engine.New(engine.Options{Shadow: g.options.Shadow, Verify: g.options.Verify, Saves: options.Store != nil})
	g.lock()
	g.engine.Restore(options.Saved)
	g.unlock()
	g.configure(config)
	return g
}

// lock readies the engine for calls.
func (g *Gateway) lock() {
	g.mu.Lock()
	g.engine.SetTime(g.clock.now())
	g.engine.SetSkew(g.clock.skew())
}

// unlock acts on the engine's news, and then makes the reports that were left for it.
func (g *Gateway) unlock() {
	woken, notices := g.engine.News()
	for _, scan := range woken {
		if l := g.linkOf[scan.Controller()]; l != nil {
			l.wake(scan)
		}
	}
	for i := range notices {
		g.linkOf[notices[i].Controller].notice(&notices[i])
	}
	reports := g.reports
	g.reports = nil
	g.mu.Unlock()
	g.stepped.Broadcast()
	for _, report := range reports {
		report()
	}
}

// waitUntil returns once done, which is called with the lock held, or ctx ends.
func (g *Gateway) waitUntil(ctx context.Context, done func() bool) {
	defer context.AfterFunc(ctx, func() { g.lock(); g.unlock() })()
	g.mu.Lock()
	defer g.mu.Unlock()
	for ctx.Err() == nil && !done() {
		g.stepped.Wait()
	}
}

func (g *Gateway) oneChange() (done func()) {
	g.changing <- struct{}{}
	return func() { <-g.changing }
}

// Run connects and scans until ctx ends. Then it finishes the scans under way,
// clears the valid tags and closes the connections, which takes a few seconds
// at most. A gateway runs once.
func (g *Gateway) Run(ctx context.Context) error {
	if err := g.start(ctx, false); err != nil {
		return err
	}
	<-ctx.Done()
	g.wait()
	return nil
}

// RunOnce is Run until every mapping has had one scan, and returns the status.
// The heartbeat stands still, and the valid tags are left false.
func (g *Gateway) RunOnce(ctx context.Context) (Status, error) {
	running, stop := context.WithCancel(ctx)
	defer stop()
	if err := g.start(running, true); err != nil {
		return Status{}, err
	}
	g.waitUntil(running, func() bool { return !slices.ContainsFunc(g.links, (*link).awaitsFirstScan) })
	// A chain may take a few more cycles, and a mapping that waits for itself would take for ever.
	patience, giveUp := context.WithTimeout(running, steadySession)
	defer giveUp()
	g.waitUntil(patience, func() bool { return !slices.ContainsFunc(g.links, (*link).hasWaitingMappings) })
	stop()
	g.wait()
	return g.Status(), ctx.Err()
}

func (g *Gateway) start(ctx context.Context, once bool) error {
	defer g.oneChange()()
	g.lock()
	defer g.unlock()
	if g.running != nil {
		return errors.New("this gateway has already run; make a new one")
	}
	g.running, g.engine.Options.Once = ctx, once
	g.log.start()
	if g.options.Store != nil {
		g.saver = startSaver(g, g.options.Store)
	}
	for _, l := range g.links {
		l.start(ctx)
	}
	return nil
}

func (g *Gateway) wait() {
	defer g.oneChange()()
	for _, l := range g.links { // only a change alters the list
		<-l.done
	}
	if g.saver != nil {
		g.saver.stop()
	}
	g.log.stop()
}

// Reload swaps in another configuration. When it returns, no mapping that was
// dropped or changed can write any more. Controllers whose settings are the same
// keep their connections, and go on scanning while the new mappings are bound.
func (g *Gateway) Reload(config *mapping.Config) error {
	defer g.oneChange()()
	if g.running != nil && g.running.Err() != nil {
		return errors.New("the gateway is stopping")
	}
	g.configure(config)
	return nil
}

func (g *Gateway) configure(config *mapping.Config) {
	jobs := plan.Arrange(config)
	old, links := g.links, make([]*link, len(jobs))
	for i, job := range jobs {
		if j := slices.IndexFunc(old, func(l *link) bool { return l.config.Equal(job.Controller) }); j >= 0 {
			links[i] = old[j]
			g.lock() // for one controller at a time, so that the others' scans go on
			g.reloading = true
			links[i].configure(job)
			g.unlock()
		}
	}
	// A renamed controller is the same hardware, so old links end before new ones start.
	dropped := slices.DeleteFunc(slices.Clone(old), func(l *link) bool { return slices.Contains(links, l) })
	var stopping sync.WaitGroup
	for _, l := range dropped {
		stopping.Go(l.end)
	}
	stopping.Wait()

	g.lock()
	for _, l := range dropped {
		delete(g.linkOf, l.controller)
	}
	g.engine.List(config.Controllers)
	for i, job := range jobs {
		if links[i] == nil {
			// Steps of the golden ratio spread any number of controllers evenly over a period.
			_, phase := math.Modf(float64(g.made) * math.Phi)
			links[i] = newLink(g, job, phase)
			g.made++
		}
	}
	for _, l := range dropped {
		if l.controller != nil {
			l.controller.Tidy()
		}
	}
	g.links = links
	g.index.listChanged()
	g.configureOwnership(config)
	for _, l := range links {
		if g.running != nil && !slices.Contains(old, l) {
			l.start(g.running)
		}
	}
	g.unlock()
	for _, l := range links {
		l.settle()
	}
	g.lock()
	g.reloading = false
	g.log.reloaded.Store(true)
	g.unlock()
}
