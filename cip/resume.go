package cip

import (
	"bytes"
	"context"
	"slices"
	"sync"
	"time"

	"cptgw/internal/base/wire"
	"cptgw/logix"
)

const (
	// longestUnwatched is less than it takes to leave Run, download a project and enter Run again.
	longestUnwatched = 5 * time.Second
	// mostFormer bounds the projects that a long run of edits keeps in memory.
	mostFormer = 4
)

// runWatch tells an online edit from a download, which a controller takes only out of Run.
type runWatch struct {
	mu     sync.Mutex
	seenAt time.Time // in Run, with the project unchanged; zero if it has been out of Run or busy since
}

func (p *project) noteMode(mode logix.Mode) {
	p.run.mu.Lock()
	defer p.run.mu.Unlock()
	if mode != logix.ModeRun {
		p.run.seenAt = time.Time{}
	} else if !p.stale.Load() {
		p.run.seenAt = time.Now()
	}
}

// end closes the watch of a stale project, and returns when it last saw Run.
func (w *runWatch) end() (seenAt time.Time) {
	w.mu.Lock()
	defer w.mu.Unlock()
	seenAt, w.seenAt = w.seenAt, time.Time{}
	return seenAt
}

// resume returns the project that follows old, with an interim. It returns nil
// unless all that it sees speaks for an online edit.
func (c *Client) resume(ctx context.Context, old *project) (*project, error) {
	if c.config.OnRevised == nil || old == nil || old.stamp == nil || old.learnsTypes() || old.identity.Project == "" {
		return nil, nil
	}
	seenAt, former := old.run.end(), old.lineage()
	spots := spotsOf(former)
	if seenAt.IsZero() || len(spots) == 0 {
		return nil, nil
	}
	l, began := c.newLoader(old), time.Now()
	// The name comes last, so that the stamp vouches for it.
	stamp, err := l.readCheck(ctx, &old.abilities)
	if err != nil || stamp == nil || !l.wasInRun {
		return nil, err
	}
	if err := l.readName(ctx); err != nil || !isSame(l.identity, old.identity) || isPast(time.Now(), seenAt.Add(longestUnwatched)) {
		return nil, err
	}
	if bytes.Equal(stamp, old.stamp) && !old.hasMisfits() {
		return nil, nil // something did not fit, and the same answers would fail in the same way
	}
	p := l.p
	p.abilities, p.identity = old.abilities, old.identity
	p.stamp, p.unchecked = stamp, true
	p.noteMode(logix.ModeRun)
	patience := old.interim.Load().patienceAt(began)
	patience.left -= time.Since(began)
	if err := c.beginInterim(ctx, p, passOn(former), spots, patience); err != nil {
		return nil, err
	}
	old.interim.Store(nil) // or each project would keep all before it in memory
	return p, nil
}

// readCheck reads the stamp and the identity as a Read does, in one request if it
// can. It leaves out what is refused.
func (l *loader) readCheck(ctx context.Context, known *abilities) (stamp []byte, err error) {
	var plan readPlan
	plan.reset(known)
	plan.addCheck(known)
	take := func(service int, reply wire.Reply) error {
		switch {
		case reply.Status.General != wire.StatusOK:
		case service == plan.stamp:
			stamp = slices.Clone(reply.Data)
		default:
			return l.takeIdentity(reply.Data)
		}
		return nil
	}
	x := exchange{messages: plan.messages, inOrder: true}
	err = l.run(ctx, &x, func(i int, reply wire.Reply) error { return plan.unpack(i, reply, take) })
	return stamp, err
}

func isSame(a, b logix.Identity) bool {
	return a.Model == b.Model && a.Revision == b.Revision && a.Serial == b.Serial && a.Project == b.Project
}

// lineage returns the project and those that it still relies on, newest first.
func (p *project) lineage() []*project {
	if in := p.interim.Load(); in != nil {
		return slices.Concat([]*project{p}, in.former)
	}
	return []*project{p}
}

// passOn returns the projects of a lineage for the next one to rely on. What the newest
// has found changed is no longer in use in any of them, so no later edit brings it back.
func passOn(lineage []*project) []*project {
	for _, p := range lineage {
		for _, at := range p.spots() {
			if lineage[0].judge(at.root(), at.was) == changed {
				p.disuse(at.root())
			}
		}
	}
	if n := len(lineage); n > mostFormer { // the oldest is the one that knows every name
		return append(lineage[:mostFormer-1:mostFormer-1], lineage[n-1])
	}
	return lineage
}

func (p *project) hasMisfits() bool {
	for range p.misfits.Range {
		return true
	}
	return false
}
