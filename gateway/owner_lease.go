package gateway

import (
	"context"
	"errors"
	"time"

	"cptgw/gateway/internal/engine"
	"cptgw/gateway/internal/lease/keeper"
	"cptgw/gateway/terms"
	"cptgw/logix"
)

// longestBinding is how long an owner keeps the lease while it binds a changed project.
const longestBinding = 30 * time.Second

// keeping is a keeper's run on one connection.
type keeping struct {
	release chan struct{}
	abort   context.CancelFunc
	done    chan struct{}
}

// bound tells the keeper that the mappings have been bound to the project. The first call on a connection starts the keeper.
func (l *link) bound(s *session) {
	o := &l.owner
	if o.keeper == nil {
		return
	}
	l.g.lock()
	defer l.g.unlock()
	o.unboundAt = time.Time{}
	o.keeper.SetBound(l.controller.GateIn(logix.ModeRun).Open())
	if o.keeping == nil {
		o.keeper.SetLastTenureID(l.controller.LastTenure())
		o.keeping = l.startKeeping(s.driver)
	}
}

func (l *link) startKeeping(client keeper.Client) *keeping {
	ctx, abort := context.WithCancel(context.Background())
	k := &keeping{release: make(chan struct{}), abort: abort, done: make(chan struct{})}
	go func() {
		defer close(k.done)
		err := l.owner.keeper.Run(ctx, keeper.Session{Client: client, Owner: *l.config.Owner, Timeout: l.config.Timeout, Release: k.release})
		if err != nil && ctx.Err() == nil {
			l.g.lock()
			defer l.g.unlock()
			l.session.fail(err)
		}
	}()
	return k
}

// unbound tells the keeper that a session has ended, so that it makes no claim. It needs the lock.
func (l *link) unbound() {
	if o := &l.owner; o.keeper != nil && o.unboundAt.IsZero() {
		o.unboundAt = time.Now()
		o.keeper.SetBound(false)
	}
}

// disconnected stops the keeper at once, with no hand-over. It must come before a failed driver is closed.
func (l *link) disconnected() {
	l.g.lock()
	k := l.owner.keeping
	l.owner.keeping = nil
	l.g.unlock()
	if k != nil {
		k.abort()
		<-k.done
	}
}

// leave ends the link's writing in order, before its driver is closed. A paired link hands the controller over.
func (l *link) leave(ctx context.Context) {
	if l.owner.keeper == nil {
		l.finish(ctx, true)
	} else if k := l.owner.keeping; k != nil { // only this goroutine changes it
		close(k.release)
		select {
		case <-k.done:
		case <-ctx.Done():
		}
		l.disconnected()
	}
}

// holdLease lets the scans write for one tenure.
func (l *link) holdLease(tenure *keeper.Tenure) {
	l.g.lock()
	l.owner.write = func(ctx context.Context, batch Batch, writes []logix.Write, notAfter time.Time) error {
		return tenure.Write(ctx, batch, writes, notAfter)
	}
	once := l.g.engine.Options.Once
	l.controller.Take(engine.Succession{
		Follows: tenure.Follows && !once, // a single scan knows no gaps
		Blank:   tenure.Blank, Active: l.g.clock.at(tenure.Active), Ended: l.g.clock.at(tenure.Succession.Ended), Tenure: tenure.TenureID,
	})
	l.owner.lastEnd, l.owner.relieved = nil, false
	l.tell(Event{Kind: EventTakeover, State: terms.StateOK, reason: func() string { return tenure.Began.Reason }})
	l.noteState()
	l.g.unlock()
	l.logChange("this gateway now owns the controller", tenure.Began)

	mustClear := tenure.MustClear()
	ctx, cancel := context.WithTimeout(tenure.Held(), shutdownGrace)
	defer cancel()
	l.finish(ctx, mustClear)
	l.logChange("this gateway no longer owns the controller", tenure.Ended())

	l.g.lock()
	defer l.g.unlock()
	l.owner.relieved = tenure.Relieved()
	if !once || l.g.running.Err() == nil { // RunOnce reports the last states
		l.controller.StandBy()
		l.owner.lastEnd = errors.New(tenure.Ended().Reason)
		l.noteState()
	}
}

// takeStandbyReason says why the gateway stands by. It gives the end of a tenure as the reason only
// once, since that does not explain why the gateway stands by again after a later outage. It needs the lock.
func (l *link) takeStandbyReason() error {
	if end := l.owner.lastEnd; end != nil {
		l.owner.lastEnd = nil
		return end
	}
	return errors.New("this gateway writes only while it is the owner")
}

// progressing reports whether the scans make progress. An owner that has been unbound for too long makes none.
func (l *link) progressing() bool {
	l.g.lock()
	defer l.g.unlock()
	o := &l.owner
	return l.controller.Progressing() && (!o.status.Owned || o.unboundAt.IsZero() || time.Since(o.unboundAt) < longestBinding)
}

func (l *link) isBehind() bool {
	l.g.lock()
	defer l.g.unlock()
	return !l.controller.UpToDate()
}

// polled passes on what the keeper reads, since the scans of a standby read nothing.
func (l *link) polled(mode logix.Mode, changed bool) (running bool) {
	l.g.lock()
	defer l.g.unlock()
	if changed {
		l.session.fail(logix.ErrProjectChanged)
	} else {
		l.controller.SetMode(mode)
	}
	return l.controller.GateIn(mode).Open()
}

// noteLease takes each new status from the keeper.
func (l *link) noteLease(before, after keeper.Status) {
	l.g.lock()
	o, now := &l.owner, time.Now()
	o.status = after
	if l.controller != nil {
		l.controller.SetHasOwner(after.Owner != "")
	}
	if before.Owned != after.Owned {
		o.since = now
	}
	if before.StandbyReady != after.StandbyReady {
		o.standbySince = now
	}
	if before.ConfigDiffers != after.ConfigDiffers {
		o.configSince = now
	}
	l.g.unlock()
	l.logLease(before, after)
}

func (l *link) logChange(message string, change keeper.Change) {
	if change.Orderly {
		l.log.Info(message, "reason", change.Reason)
	} else {
		l.log.Warn(message, "reason", change.Reason)
	}
}

func (l *link) logLease(before, after keeper.Status) {
	switch {
	case !after.Owned && after.Owner != "" && after.Owner != before.Owner:
		l.log.Info("another gateway owns the controller", "owner", after.Owner)
	case after.Owned && after.StandbyReady && !before.StandbyReady:
		l.log.Info("a standby is ready")
	case after.Owned && before.Owned && !after.StandbyReady && before.StandbyReady:
		l.log.Warn("no standby is ready")
	}
	if after.ConfigDiffers && !before.ConfigDiffers {
		l.log.Warn("the owner and its standby have different configurations for this controller; copy the file to both and reload")
	}
	switch {
	case after.Problem == before.Problem || after.Problem == "":
	case after.Blocked:
		l.log.Error(after.Problem)
	default:
		l.log.Warn(after.Problem)
	}
}
