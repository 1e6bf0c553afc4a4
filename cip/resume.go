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
	// maxTimeUnwatched is how long ago the controller may last have been seen in Run, for a change to
	// count as an online edit. It is less than it takes to leave Run, download a project and enter Run
	// again.
	maxTimeUnwatched = 5 * time.Second
	// maxFormerProjects bounds how many earlier projects a long series of edits keeps in memory.
	maxFormerProjects = 4
)

// runWatch tells an online edit from a download, which a controller takes only out of Run.
type runWatch struct {
	mu     sync.Mutex
	seenAt time.Time // when the controller was last seen in Run with this project; zero if it has been out of Run or busy since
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

// resume is the quick Load after an online edit. It returns the project that follows old, with an
// interim. It returns nil, which calls for a full Load, unless the same controller has stayed in Run
// with a project of the same name.
func (c *Client) resume(ctx context.Context, old *project) (*project, error) {
	if c.config.OnRevised == nil || old == nil || old.stamp == nil || old.learnsTypes() || old.identity.Project == "" {
		return nil, nil
	}
	seenAt, former := old.run.end(), old.withFormer()
	positions := positionsToRevisit(former)
	if seenAt.IsZero() || len(positions) == 0 {
		return nil, nil
	}
	l, began := c.newLoader(old), time.Now()
	// The name is read after the stamp, so a download that comes later changes the stamp again and is noticed.
	stamp, err := l.readCheck(ctx, &old.abilities)
	if err != nil || stamp == nil || !l.wasInRun {
		return nil, err
	}
	if err := l.readName(ctx); err != nil || !isSameControllerAndProject(l.identity, old.identity) || isPast(time.Now(), seenAt.Add(maxTimeUnwatched)) {
		return nil, err
	}
	if bytes.Equal(stamp, old.stamp) && !old.hasChangedTags() {
		return nil, nil // no edit explains the failure, so the old answers would only fail again
	}
	p := l.p
	p.abilities, p.identity = old.abilities, old.identity
	p.stamp, p.unchecked = stamp, true
	p.noteMode(logix.ModeRun)
	budget := old.interim.Load().budgetAt(began)
	budget.left -= time.Since(began)
	if err := c.beginInterim(ctx, p, formerForNext(former), positions, budget); err != nil {
		return nil, err
	}
	old.interim.Store(nil) // otherwise each project would keep all its predecessors in memory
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

func isSameControllerAndProject(a, b logix.Identity) bool {
	return a.Model == b.Model && a.Revision == b.Revision && a.Serial == b.Serial && a.Project == b.Project
}

// withFormer returns the project and the former ones that its interim still relies on, newest first.
func (p *project) withFormer() []*project {
	if in := p.interim.Load(); in != nil {
		return slices.Concat([]*project{p}, in.former)
	}
	return []*project{p}
}

// formerForNext returns the projects that the next interim may rely on. A tag that the newest project
// has found changed is marked unused in all of them, so that no later edit can bring its old answer
// back.
func formerForNext(projects []*project) []*project {
	for _, p := range projects {
		for _, at := range p.usedPositions() {
			if projects[0].stateOf(at.root(), at.was) == changed {
				p.markUnused(at.root())
			}
		}
	}
	if n := len(projects); n > maxFormerProjects { // keep the oldest, since only it was read far enough to know every tag in use
		return append(projects[:maxFormerProjects-1:maxFormerProjects-1], projects[n-1])
	}
	return projects
}

func (p *project) hasChangedTags() bool {
	for range p.changedTags.Range {
		return true
	}
	return false
}
