package gateway

import (
	"context"
	"slices"
	"time"

	"cptgw/gateway/internal/plan"
	"cptgw/internal/base/text"
	"cptgw/logix"
)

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

// bind makes a new plan and installs it. The old plan, if any, goes on running meanwhile. After an online
// edit the driver may at first answer from its old list of tags. It then signals rebind if that list was wrong.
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
		if err == nil && l.isPaired() {
			// The driver refuses an owner tag that is an alias of an input, but only once the tag has been looked up.
			_, err = s.driver.Lookup(ctx, []logix.Path{*l.config.Owner})
		}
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
			retry = time.After(missingTagInterval)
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
