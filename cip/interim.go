package cip

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"cptgw/internal/base/catalog"
	"cptgw/logix"
)

const (
	// editPatience is how long Load and the Lookups after it may together take to read the
	// list of tags. With the first scan, it must not delay the heartbeat by more than a second.
	editPatience = 400 * time.Millisecond
	// runOfEdits is for how long further edits share that, or no scan would get in between them.
	runOfEdits = 3 * time.Second
)

// patience is what is left of editPatience.
type patience struct {
	since time.Time
	left  time.Duration
}

// interim answers for a project after an online edit, until its list of tags has been read again.
//
// A path gets the first of these answers that applies:
//
//  1. The project's own, if enough of it has been read.
//  2. A former project's, if its tags were in use and nothing since speaks of a change.
//     Such a tag goes by name, never by instance or offset, and each reply has its type checked.
//  3. That there is no such tag, if the controller refuses to read the name. So a
//     new program tag hides the controller's from the first scan on.
//  4. An error that says to wait.
//
// The second is wrong for a tag that was replaced by another of the same name and
// type, such as an alias. So the pages that held the tags in use are read first.
type interim struct {
	client  *Client
	project *project
	former  []*project // newest first

	stop   context.CancelFunc // ends the reading in the background
	wanted chan []logix.Path  // for it to look up
	news   chan struct{}      // Lookup would answer otherwise
	gone   map[string]bool    // the programs that refuse to be listed; under Client.loading

	mu       sync.Mutex // held for a whole Lookup
	patience patience
	exists   map[root]bool // as reading by name has shown
}

// lockInterim returns that of the current project with its mu held, or nil.
func (c *Client) lockInterim() *interim {
	p := c.project.Load()
	if p == nil {
		return nil
	}
	in := p.interim.Load()
	if in == nil {
		return nil
	}
	if in.mu.Lock(); p.interim.Load() != in {
		in.mu.Unlock()
		return nil
	}
	return in
}

// patienceAt returns that for the next edit. The interim may be nil.
func (in *interim) patienceAt(now time.Time) patience {
	if in == nil || now.Sub(in.patience.since) > runOfEdits {
		return patience{now, editPatience}
	}
	in.mu.Lock()
	defer in.mu.Unlock()
	return in.patience
}

// end lets go of the former projects, unless a Lookup has just relied on them.
func (in *interim) end() (ended bool) {
	in.mu.Lock()
	defer in.mu.Unlock()
	if len(in.wanted) > 0 {
		return false
	}
	in.project.interim.Store(nil)
	return true
}

func (in *interim) lookUp(ctx context.Context, paths []logix.Path) ([]logix.Lookup, error) {
	p := in.project
	if err := in.client.usable(p); err != nil {
		return nil, err
	}
	if err := in.tryInTime(ctx, paths); err != nil {
		return nil, err
	}
	answers := make([]logix.Lookup, len(paths))
	var unknown []logix.Path
	var open []int // the answers that are neither the project's nor a former one's
	for i, path := range paths {
		var known bool
		if answers[i], known = p.recall(path); known {
			p.use(answers[i])
			continue
		}
		unknown = append(unknown, path)
		former, found := in.formerAnswer(path)
		if found {
			answers[i] = former
		}
		if !found || errors.Is(former.Err, logix.ErrNoTag) {
			open = append(open, i)
		}
	}
	if err := in.answerOpen(ctx, paths, answers, open); err != nil {
		return nil, p.note(err)
	}
	if len(unknown) > 0 {
		select {
		case in.wanted <- unknown:
		default: // those that wait there will bring news, and so another Lookup
		}
	}
	return answers, nil
}

// tryInTime reads what the paths need, for as long as the patience lasts.
func (in *interim) tryInTime(ctx context.Context, paths []logix.Path) error {
	if in.patience.left <= 0 {
		return nil
	}
	began := time.Now()
	limited, cancel := context.WithTimeout(ctx, in.patience.left)
	defer cancel()
	err := in.read(limited, atOnce, paths)
	if in.patience.left -= time.Since(began); ctx.Err() == nil && limited.Err() != nil {
		return in.client.usable(in.project)
	}
	return err
}

// formerAnswer returns the newest answer from before the edit that still stands.
func (in *interim) formerAnswer(path logix.Path) (logix.Lookup, bool) {
	for _, former := range in.former {
		if answer, known := former.recall(path); known && in.stands(&answer, former) {
			return answer, true
		}
	}
	return logix.Lookup{}, false
}

func (in *interim) stands(answer *logix.Lookup, former *project) bool {
	for tag := range rootsOf(answer) {
		was, isUsed := former.usedSymbol(tag)
		if found := in.project.judge(tag, was); !isUsed || found == changed || found == unread && was.isGrid() {
			return false
		}
	}
	return true
}

// isGrid reports whether a symbol has several dimensions. Should those have changed,
// a service for neighbouring elements would run into the next row and not be refused.
func (s *symbol) isGrid() bool { return s.word.Dimensions() > 1 }

// answerOpen keeps those of some answers that rightly say that there is no such tag. The rest must wait.
func (in *interim) answerOpen(ctx context.Context, paths []logix.Path, answers []logix.Lookup, open []int) error {
	var untried []logix.Path
	for _, i := range open {
		if _, tried := in.exists[rootOf(paths[i])]; !tried && errors.Is(answers[i].Err, logix.ErrNoTag) {
			in.exists[rootOf(paths[i])], untried = true, append(untried, paths[i])
		}
	}
	absent, err := in.client.findAbsent(ctx, in.project, untried)
	for _, path := range absent {
		in.exists[rootOf(path)] = false
	}
	for _, i := range open {
		if !errors.Is(answers[i].Err, logix.ErrNoTag) || in.exists[rootOf(paths[i])] {
			answers[i] = logix.Lookup{Err: fmt.Errorf("%s %w", paths[i], logix.ErrUnlisted)}
		}
	}
	return err
}

// formerHost is hostOf for a path that only a former project describes. The interim may be nil.
func (in *interim) formerHost(path logix.Path) (host logix.Type, known bool) {
	if in == nil {
		return 0, false
	}
	for _, former := range in.former {
		former.mu.RLock()
		found, err := catalog.Resolve(former, path, nil)
		former.mu.RUnlock()
		if err == nil {
			return hostOf(&found), true
		}
	}
	return 0, false
}
