package gateway

import (
	"context"
	"errors"
	"log/slog"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"cptgw/gateway/internal/engine"
	"cptgw/gateway/internal/plan"
	"cptgw/gateway/terms"
	"cptgw/internal/base/text"
	"cptgw/logix"
	"cptgw/mapping"
)

const (
	// With the default timeout, a controller that is back is written within five seconds.
	firstBackoff, maxBackoff = 100 * time.Millisecond, 2 * time.Second
	// A session that lasts this long was no failed attempt.
	steadySession = 5 * time.Second
	// Nor was one that lasts this long and ends in a change: online edits come in runs.
	betweenEdits = 100 * time.Millisecond
	// Names that were not found are tried again this often. A controller can
	// deny its tags around a download and then not report a change.
	lookAgain = 4 * time.Second
	// shutdownGrace bounds finishing the scans and clearing the valid tags.
	shutdownGrace = 5 * time.Second
)

// link keeps one controller connected, and the engine supplied with its plans.
type link struct {
	g      *Gateway
	config *mapping.Controller
	log    *slog.Logger
	phase  float64
	dialer dialer
	rebind chan struct{}
	opened chan struct{}      // the engine has been given the controller
	stop   context.CancelFunc // nil until it is started
	done   chan struct{}

	// The gateway's lock guards the rest.
	job        *plan.Job
	controller *engine.Controller // nil while the role is RoleNone
	io         context.Context    // for the scans' requests; nil while they do not run
	stopWork   context.CancelFunc
	session    *session
	runners    map[*engine.Scan]*runner
	closing    bool           // no runner may start, though other controllers' scans still wake these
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

// fail needs the gateway's lock.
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

// followRole gives the engine the controller, or takes it away. It needs the lock.
func (l *link) followRole() {
	switch wanted := l.role() != RoleNone; {
	case wanted && l.controller == nil:
		l.controller = l.g.engine.Open(l.config, l.phase)
		l.g.linkOf[l.controller] = l
		l.controller.Configure(l.job)
		signal(l.opened)
	case wanted || l.controller == nil:
	case l.io != nil:
		l.stopWork() // which comes back here
	default:
		l.controller.Close()
		l.controller.Tidy()
		delete(l.g.linkOf, l.controller)
		l.controller, l.state = nil, linkState{}
	}
}

// configure needs the lock.
func (l *link) configure(job *plan.Job) {
	if l.controller == nil {
		l.job = job
	} else if l.controller.Configure(job) {
		l.job = job
		signal(l.rebind)
	}
}

// settle waits until the job is in force.
func (l *link) settle() {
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
	if l.io, l.session = nil, nil; ctx.Err() == nil {
		delete(g.linkOf, c)
		c.Tidy()
		l.controller, l.state = nil, linkState{}
		l.followRole()
	}
}

// finish lets the scans under way end and, if asked, clears the valid tags or says that it could not.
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

// keepConnected returns when ctx ends, with the driver if one is open.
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

// needsLoad reports whether err voids the project and leaves the connection usable.
func needsLoad(err error) bool {
	return errors.Is(err, logix.ErrProjectChanged) || errors.Is(err, logix.ErrBusy)
}

// serve loads the project and keeps the scans bound to it, until that fails.
func (l *link) serve(ctx context.Context, driver Driver) error {
	identity, err := driver.Load(ctx)
	if err != nil {
		return err
	}
	s := &session{driver: driver, failed: make(chan error, 1)}
	l.noteIdentity(s, identity)
	l.awaitEarlierEntries(ctx)
	for err == nil {
		var missing *plan.Missing
		if missing, err = l.bind(ctx, s); err == nil {
			l.bound(s)
			err = l.awaitChange(ctx, s, missing)
		}
	}
	return err
}

// awaitEarlierEntries gives the controllers before this one in the file a moment to
// tell who they are, so that a second entry for one CPU is refused before it writes.
func (l *link) awaitEarlierEntries(ctx context.Context) {
	const patience = 500 * time.Millisecond
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	l.g.waitUntil(ctx, func() bool {
		earlier := l.g.links[:max(slices.Index(l.g.links, l), 0)]
		return !slices.ContainsFunc(earlier, func(other *link) bool {
			return other.controller != nil && !other.controller.Identified() && other.state.since.IsZero()
		})
	})
}

// bind makes a plan while the one in force, if any, goes on running. After an online
// edit the driver may answer from what it knew before, and ask for another binding later.
func (l *link) bind(ctx context.Context, s *session) (*plan.Missing, error) {
	g := l.g
	leave := g.binding.enter(ctx)
	defer leave()
	for {
		g.lock()
		request, isScanning := l.controller.BindRequest(), l.controller.Connected() && !l.controller.IsStandby()
		select {
		case <-l.rebind:
		default:
		}
		g.unlock()
		bound, err := plan.Bind(ctx, s.driver, request)
		if err != nil {
			return nil, err
		}
		var prepared map[*plan.Scan]*batches
		if isScanning {
			prepared = prepareBatches(bound.Plan, s.driver)
		}
		g.lock()
		installed := s.over || l.controller.Install(&bound)
		s.prepared = prepared
		isNews := bound.HeartbeatErr != nil && l.state.heartbeatErr == nil && l.controller.GateIn(logix.ModeRun).Open()
		l.state.heartbeatErr = bound.HeartbeatErr
		g.unlock()
		if isNews {
			l.log.Warn("the heartbeat cannot be written", "reason", text.Printable(bound.HeartbeatErr.Error()))
		}
		if installed {
			return bound.Missing, nil
		}
	}
}

// awaitChange returns nil when there is a reason to bind again.
func (l *link) awaitChange(ctx context.Context, s *session, missing *plan.Missing) error {
	for {
		var retry <-chan time.Time
		if missing != nil {
			retry = time.After(lookAgain)
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case err := <-s.failed:
			return err
		case <-l.rebind:
			return nil
		case <-retry:
		}
		if found, err := missing.AnyFound(ctx, s.driver); found || err != nil {
			return err
		}
	}
}

// awaitsFirstScan needs the lock.
func (l *link) awaitsFirstScan() bool {
	c := l.controller
	if c == nil || c.IsStandby() {
		return c != nil && l.awaitsLease()
	}
	isUnderWay := c.Fault == nil || errors.Is(c.Fault, logix.ErrProjectChanged)
	return isUnderWay && (c.Gate.State == terms.StateWaiting && !c.Gate.Open() || slices.ContainsFunc(c.Scans, func(s *engine.Scan) bool { return s.Stats.Completed == 0 }))
}

// hasWaitingMappings needs the lock.
func (l *link) hasWaitingMappings() bool {
	mayGetResult := func(r *engine.Record) bool {
		return r.State == terms.StateWaiting && r.Mapping.Closes == nil && !new(r.Outcome()).AwaitsNextTick()
	}
	return l.controller != nil && slices.ContainsFunc(l.controller.Scans, func(s *engine.Scan) bool {
		return l.g.census(s).counts[terms.StateWaiting].Mappings > 0 && slices.ContainsFunc(s.Records, mayGetResult)
	})
}

// sleep reports whether the whole time passed.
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
