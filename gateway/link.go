package gateway

import (
	"context"
	"errors"
	"log/slog"
	"math/rand/v2"
	"sync"
	"time"

	"cptgw/gateway/internal/engine"
	"cptgw/gateway/internal/plan"
	"cptgw/logix"
	"cptgw/mapping"
)

const (
	// The pauses between attempts to connect. With the default timeout, a controller that is back is written within five seconds.
	firstBackoff, maxBackoff = 100 * time.Millisecond, 2 * time.Second
	// After a session that lasted this long, the next attempt comes without a pause.
	steadySession = 5 * time.Second
	// A session that a change of project ended needs only this long for that, because online edits come one after another.
	betweenEdits = 100 * time.Millisecond
	// Tags that were not found are looked for again this often. Around a download
	// a controller can deny that it has a tag, and then never report a change.
	missingTagInterval = 4 * time.Second
	// shutdownGrace bounds finishing the scans and clearing the valid tags.
	shutdownGrace = 5 * time.Second
)

// link keeps one controller connected, and the engine supplied with its plans.
type link struct {
	g      *Gateway
	config *mapping.Controller
	log    *slog.Logger
	phase  float64 // the fraction of a period at which its scans start
	dialer dialer
	rebind chan struct{}      // asks for a new plan
	opened chan struct{}      // the engine has been given the controller
	stop   context.CancelFunc // nil until it is started
	done   chan struct{}

	// The gateway's lock guards the fields below.
	job        *plan.Job
	controller *engine.Controller // nil while the role is RoleNone
	io         context.Context    // for the scans' requests; nil while they do not run
	stopWork   context.CancelFunc
	session    *session
	runners    map[*engine.Scan]*runner
	closing    bool           // no new runner may start, even if another controller's scan wakes one of this controller's
	running    sync.WaitGroup // the runners
	owner      owner
	state      linkState
}

// session is one loaded project on one connection.
type session struct {
	driver   Driver
	failed   chan error // has room for the first failure
	over     bool
	prepared map[*plan.Scan]*batches // for the scans of the latest plan that have yet to begin
}

// fail ends the session with its first failure. It needs the lock.
func (s *session) fail(err error) {
	if !s.over {
		s.over = true
		s.failed <- err
	}
}

func newLink(g *Gateway, job *plan.Job, phase float64) *link {
	l := &link{
		g: g, config: job.Controller, log: g.options.Logger.With("controller", job.Controller.Name), phase: phase, job: job,
		rebind: make(chan struct{}, 1), opened: make(chan struct{}, 1), done: make(chan struct{}), runners: map[*engine.Scan]*runner{},
	}
	l.dialer.onRevised = func() { signal(l.rebind) }
	l.followRole()
	return l
}

// followRole opens the controller in the engine, or closes it if a cluster has given it to other gateways. It needs the lock.
func (l *link) followRole() {
	switch wanted := l.role() != RoleNone; {
	case wanted && l.controller == nil:
		l.controller = l.g.engine.Open(l.config, l.phase)
		l.g.linkOf[l.controller] = l
		l.controller.Configure(l.job)
		signal(l.opened)
	case wanted || l.controller == nil: // it is as it should be
	case l.io != nil:
		l.stopWork() // work calls followRole again when it has ended
	default:
		l.controller.Close()
		l.controller.Tidy()
		delete(l.g.linkOf, l.controller)
		l.controller, l.state = nil, linkState{}
	}
}

// configure hands the link its mappings after a reload. It needs the lock.
func (l *link) configure(job *plan.Job) {
	if l.controller == nil {
		l.job = job
	} else if l.controller.Configure(job) {
		l.job = job
		signal(l.rebind)
	}
}

// awaitJob waits until the mappings of a reload have replaced the old ones.
func (l *link) awaitJob() {
	if l.g.running == nil {
		return
	}
	var uncleared []string
	l.g.waitUntil(l.g.running, func() bool {
		if l.controller == nil || l.controller.IsStandby() && l.controller.Settled() {
			return true
		} else if !l.controller.Settled() {
			return false
		}
		uncleared = l.controller.Uncleared(false)
		return true
	})
	if l.g.running.Err() != nil {
		<-l.done // the old mappings may write until then
	} else if len(uncleared) > 0 {
		l.log.Warn("valid tags of dropped mappings may still be true; they will be cleared as soon as the controller allows", "tags", plan.Abridge(uncleared))
	}
}

func (l *link) start(ctx context.Context) {
	ctx, l.stop = context.WithCancel(ctx)
	go func() {
		defer close(l.done)
		for {
			select {
			case <-ctx.Done():
				return
			case <-l.opened:
				l.work(ctx)
			}
		}
	}()
}

// end stops the link for good.
func (l *link) end() {
	if l.stop != nil {
		l.stop()
		<-l.done
	}
	l.g.lock()
	defer l.g.unlock()
	if l.controller != nil {
		l.controller.Close()
	}
}

// work connects and scans until ctx ends or the role becomes RoleNone.
func (l *link) work(ctx context.Context) {
	g := l.g
	working, stopWork := context.WithCancel(ctx)
	defer stopWork()
	io, stopIO := context.WithCancel(context.WithoutCancel(ctx))
	defer stopIO()
	context.AfterFunc(working, func() {
		sleep(io, shutdownGrace)
		stopIO()
	})
	g.lock()
	c := l.controller
	if c == nil || ctx.Err() != nil {
		g.unlock()
		return
	}
	l.io, l.stopWork, l.closing = io, stopWork, false
	for _, scan := range c.Scans {
		l.wake(scan)
	}
	g.unlock()

	driver := l.keepConnected(working)
	l.leave(io)
	g.lock()
	l.closing = true
	c.Close()
	g.unlock()
	stopIO()
	l.running.Wait()
	if driver != nil {
		driver.Close()
	}
	g.lock()
	defer g.unlock()
	l.io, l.session = nil, nil
	if ctx.Err() == nil { // only the role has changed, so the link itself goes on
		delete(g.linkOf, c)
		c.Tidy()
		l.controller, l.state = nil, linkState{}
		l.followRole()
	}
}

// finish waits for the scans under way to end. With clearValid it also clears the valid tags, and logs those that it could not clear.
func (l *link) finish(ctx context.Context, clearValid bool) {
	g := l.g
	g.lock()
	c := l.controller
	clearValid = clearValid && !c.IsStandby()
	c.Finish(clearValid)
	g.unlock()
	g.waitUntil(ctx, c.Finished)
	g.lock()
	uncleared := c.Uncleared(true)
	g.unlock()
	if clearValid && len(uncleared) > 0 {
		l.log.Warn("valid tags could not be cleared, and may still be true", "tags", plan.Abridge(uncleared))
	}
}

// keepConnected connects again after each failure, until ctx ends. It returns the driver if one is still open.
func (l *link) keepConnected(ctx context.Context) (driver Driver) {
	for backoff := time.Duration(0); ; backoff = min(max(2*backoff, firstBackoff), l.g.options.maxBackoff) {
		var err error
		if driver == nil {
			driver, err = l.dialer.dial(ctx, l.g.options, l.config)
		}
		if err == nil {
			err = l.serve(ctx, driver)
		}
		if ctx.Err() != nil {
			return driver
		}
		if served := l.noteFailure(err); served >= steadySession || served >= betweenEdits && errors.Is(err, logix.ErrProjectChanged) {
			backoff = 0
		}
		if driver != nil && !needsLoad(err) {
			l.disconnected()
			driver.Close()
			driver = nil
		}
		if driver != nil {
			backoff = min(backoff, plan.CheckInterval) // asking a busy controller costs one request
		}
		if !sleep(ctx, backoff-rand.N(backoff/2+1)) {
			return driver
		}
	}
}

// needsLoad reports whether, after err, the project must be loaded again while the connection can stay.
func needsLoad(err error) bool {
	return errors.Is(err, logix.ErrProjectChanged) || errors.Is(err, logix.ErrBusy)
}

// sleep waits for d or until ctx ends, and reports whether all of d has passed.
func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}

// signal leaves one pending wake-up in a channel with room for one.
func signal(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}
