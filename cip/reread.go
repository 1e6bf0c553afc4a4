package cip

import (
	"cmp"
	"context"
	"time"

	"cptgw/logix"
)

const (
	// headStart delays the background reading after an edit, so that the first scan and heartbeat have the
	// controller to themselves.
	headStart = 750 * time.Millisecond
	// revisionInterval is the least time between calls of OnRevised. Each makes the gateway bind a new
	// plan, which may cost it a scan.
	revisionInterval = time.Second
	// lingerTime is how long an interim stays after its last work, so that it can still answer the Lookups
	// that follow the last call of OnRevised.
	lingerTime = 4 * time.Second
)

// beginInterim rereads the tag list at the given positions until the budget is used up. It leaves the
// remaining positions to a goroutine in the background.
func (c *Client) beginInterim(ctx context.Context, p *project, former []*project, positions []position, allowed timeBudget) error {
	in := &interim{
		client: c, project: p, former: former,
		wanted: make(chan []logix.Path, 1), revised: make(chan struct{}, 1), exists: map[rootTag]bool{}, unlistable: map[string]bool{},
	}
	const atLeast = 2 // the end of the list, and one page of tags in use
	until := time.Now().Add(allowed.left)
	for visited := 0; len(positions) > 0 && (visited < atLeast || time.Now().Before(until)); visited, positions = visited+1, positions[1:] {
		if err := in.revisit(ctx, &positions[0]); err != nil {
			return err
		}
	}
	in.budget = timeBudget{since: allowed.since, left: time.Until(until)}
	p.pacer.restUntil = time.Now().Add(max(in.budget.left, 0) + headStart)
	background, stop := context.WithCancel(c.ended)
	in.stop = stop
	p.interim.Store(in)
	go in.notifyRevisions(background)
	go in.reread(background, positions)
	return nil
}

// revisit reads the page of the tag list that starts at a tag's old position, unless it is already
// known whether that tag has changed.
func (in *interim) revisit(ctx context.Context, at *position) error {
	p := in.project
	if p.stateOf(at.root(), at.was) != unread || in.unlistable[at.program] {
		return nil
	}
	s := cmp.Or(p.scopes[at.root().program], &scope{program: at.program})
	err := in.client.listFrom(ctx, p, s, at.was.instance)
	in.unlistable[at.program] = s.refusal != nil
	return ignoreProgramRefusal(err)
}

// reread is the background reading. It revisits the remaining positions, and then reads what Lookups
// ask for, until none has asked for lingerTime. It reports no error, because any error makes the
// project stale or ends the client, and the next Read reports that.
func (in *interim) reread(ctx context.Context, positions []position) {
	defer in.stop()
	err := in.extend(ctx, throttled, func(*project) error {
		for i := range positions {
			at := &positions[i]
			if err := in.revisit(ctx, at); err != nil {
				return err
			}
			if at.name != "" && in.project.stateOf(at.root(), at.was) == changed {
				in.signalRevision()
			}
		}
		return nil
	})
	for err == nil {
		select {
		case paths := <-in.wanted:
			err = in.read(ctx, throttled, paths)
			in.signalRevision()
		case <-time.After(lingerTime):
			if in.end() {
				return
			}
		case <-ctx.Done():
			return
		}
	}
}

func (in *interim) signalRevision() {
	select {
	case in.revised <- struct{}{}:
	default:
	}
}

// notifyRevisions calls OnRevised after each signalRevision, at most once in revisionInterval.
func (in *interim) notifyRevisions(ctx context.Context) {
	for {
		select {
		case <-in.revised:
			in.client.config.OnRevised()
			_ = pause(ctx, revisionInterval)
		case <-ctx.Done():
			return
		}
	}
}

// extend is Client.browse for the interim's own project, which a Load may have replaced.
func (in *interim) extend(ctx context.Context, pace pace, visit func(*project) error) error {
	if err := in.client.lock(ctx); err != nil {
		return err
	}
	defer in.client.unlock()
	pacer := &in.project.pacer
	pacer.pace = pace
	defer func() { pacer.pace = fullSpeed }()
	return in.client.extend(ctx, in.project, visit)
}

// read reads as much of the project as the paths need.
func (in *interim) read(ctx context.Context, pace pace, paths []logix.Path) error {
	return in.extend(ctx, pace, func(p *project) error { return in.client.lookUp(ctx, p, paths, make([]logix.Lookup, len(paths))) })
}
