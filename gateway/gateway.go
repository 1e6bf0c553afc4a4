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
	// Verify is Shadow with each mapping judged on its own. A mapping that reads an earlier
	// mapping's Dest gets the controller's value, so that one difference does not spread.
	// The exception is a Dest that a later mapping writes again.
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
	binding  bindLimiter
	log      *mappingLog
	saver    *saver // nil without a store, and until Run

	mu          sync.Mutex // guards the fields below, the engine and the links; see lock
	stepped     sync.Cond  // wakes waitUntil each time that the lock is released
	clock       clock
	engine      *engine.Engine
	running     context.Context // nil until Run
	links       []*link         // in the order of the configuration
	linkOf      map[*engine.Controller]*link
	linksMade   int      // so far, including those that have ended
	afterUnlock []func() // such as logging, which must not hold up the scans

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
		binding: newBindLimiter(), linkOf: map[*engine.Controller]*link{},
	}
	g.stepped.L, g.log = &g.mu, newMappingLog(g.options.Logger, g.hasMapping)
	g.engine = engine.New(engine.Options{Shadow: g.options.Shadow, Verify: g.options.Verify, Saves: options.Store != nil})
	g.lock()
	g.engine.Restore(options.Saved)
	g.unlock()
	g.configure(config)
	return g
}

// lock takes the gateway's lock, and tells the engine the time.
func (g *Gateway) lock() {
	g.mu.Lock()
	g.engine.SetTime(g.clock.now())
	g.engine.SetSkew(g.clock.skew())
}

// unlock wakes the scans that the engine names and acts on its notices.
// Then it releases the lock, and does the work that [link.report] has put off.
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
	reports := g.afterUnlock
	g.afterUnlock = nil
	g.mu.Unlock()
	g.stepped.Broadcast()
	for _, report := range reports {
		report()
	}
}

// waitUntil returns once done is true, or ctx has ended. It calls done with the lock held.
func (g *Gateway) waitUntil(ctx context.Context, done func() bool) {
	defer context.AfterFunc(ctx, func() { g.lock(); g.unlock() })()
	g.mu.Lock()
	defer g.mu.Unlock()
	for ctx.Err() == nil && !done() {
		g.stepped.Wait()
	}
}

// beginChange waits until no other start, reload or end of a run is under way.
func (g *Gateway) beginChange() (end func()) {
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

func (g *Gateway) start(ctx context.Context, once bool) error {
	defer g.beginChange()()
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
	defer g.beginChange()()
	for _, l := range g.links { // this needs no lock, since only the holder of beginChange alters the list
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
	defer g.beginChange()()
	if g.running != nil && g.running.Err() != nil {
		return errors.New("the gateway is stopping")
	}
	g.configure(config)
	return nil
}

// configure keeps the link of each controller whose settings are unchanged, and replaces the others.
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
	// The old links end before the new ones start, because a renamed controller is still the same hardware.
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
			// Each controller's scans start at their own point of the period. Steps of the
			// golden ratio spread those points evenly, however many controllers there are.
			_, phase := math.Modf(float64(g.linksMade) * math.Phi)
			links[i] = newLink(g, job, phase)
			g.linksMade++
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
		l.awaitJob()
	}
	g.lock()
	g.reloading = false
	g.log.reloaded.Store(true)
	g.unlock()
}
