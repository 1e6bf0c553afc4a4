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
	// editBudget is how long Load and the Lookups after it may together spend on the tag list after an
	// online edit. The budget and the first scan must not delay the heartbeat by more than a second.
	editBudget = 400 * time.Millisecond
	// budgetWindow is how long further edits share one budget. With a budget each, a quick series of edits
	// would leave no time for scans.
	budgetWindow = 3 * time.Second
)

// timeBudget is what is left of editBudget, and when its budgetWindow began.
type timeBudget struct {
	since time.Time
	left  time.Duration
}

// interim answers for a project after an online edit, until its tag list has been read again.
//
// A path gets the first of these answers that applies:
//
//  1. The new project's answer, if enough of its tag list has been read.
//  2. The answer from before the edit, if the tag was in use then and nothing shows that it changed.
//     Such a tag is read by name, never by instance or offset, and the type of each reply is checked.
//  3. "There is no such tag", if that was the answer before and the controller refuses to read the name.
//     The name is tried so that a new program tag hides the controller tag of its name from the first scan on.
//  4. [logix.ErrUnlisted], which tells the caller to wait.
//
// The second answer is wrong for a tag that was replaced by another of the same name and type, such as
// an alias. To keep that short, the pages of the tag list that held the tags in use are read first.
type interim struct {
	client  *Client
	project *project
	former  []*project // the projects from before the edit, newest first

	stop       context.CancelFunc // ends the reading in the background
	wanted     chan []logix.Path  // paths for the background reading to look up
	revised    chan struct{}      // signals that Lookup would now give a different answer
	unlistable map[string]bool    // the programs that the controller refuses to list; guarded by Client.loading

	mu     sync.Mutex // held for a whole Lookup
	budget timeBudget
	exists map[rootTag]bool // whether each tag exists, as a read by name has shown
}

// lockInterim returns the current project's interim with its mu held, or nil if there is none.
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

// budgetAt returns the budget for an edit that is noticed now. The interim may be nil.
func (in *interim) budgetAt(now time.Time) timeBudget {
	if in == nil || now.Sub(in.budget.since) > budgetWindow {
		return timeBudget{now, editBudget}
	}
	in.mu.Lock()
	defer in.mu.Unlock()
	return in.budget
}

// end closes the interim and releases the former projects. It declines while a Lookup's paths still
// wait to be read.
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
	if err := in.client.checkUsable(p); err != nil {
		return nil, err
	}
	if err := in.readWithinBudget(ctx, paths); err != nil {
		return nil, err
	}
	answers := make([]logix.Lookup, len(paths))
	var unknown []logix.Path
	var open []int // indexes of the paths that neither the new project nor a former one has found
	for i, path := range paths {
		var known bool
		if answers[i], known = p.lookUpKnown(path); known {
			p.markUsed(answers[i])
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
	if err := in.settleUnfound(ctx, paths, answers, open); err != nil {
		return nil, p.noteError(err)
	}
	if len(unknown) > 0 {
		select {
		case in.wanted <- unknown:
		default: // the paths already queued will end in a call of OnRevised, and so in another Lookup
		}
	}
	return answers, nil
}

// readWithinBudget reads the parts of the project that the paths need, until the budget is used up.
func (in *interim) readWithinBudget(ctx context.Context, paths []logix.Path) error {
	if in.budget.left <= 0 {
		return nil
	}
	began := time.Now()
	limited, cancel := context.WithTimeout(ctx, in.budget.left)
	defer cancel()
	err := in.read(limited, fullSpeed, paths)
	if in.budget.left -= time.Since(began); ctx.Err() == nil && limited.Err() != nil {
		return in.client.checkUsable(in.project)
	}
	return err
}

// formerAnswer returns the newest answer from before the edit that still holds.
func (in *interim) formerAnswer(path logix.Path) (logix.Lookup, bool) {
	for _, former := range in.former {
		if answer, known := former.lookUpKnown(path); known && in.stillHolds(&answer, former) {
			return answer, true
		}
	}
	return logix.Lookup{}, false
}

// stillHolds reports whether every tag that a former answer rests on was in use and has not been seen
// to change. An array of several dimensions must also have been seen again in the new tag list.
func (in *interim) stillHolds(answer *logix.Lookup, former *project) bool {
	for tag := range rootsOf(answer) {
		was, isUsed := former.usedSymbol(tag)
		if found := in.project.stateOf(tag, was); !isUsed || found == changed || found == unread && was.isMultidimensional() {
			return false
		}
	}
	return true
}

// isMultidimensional reports whether a symbol has several dimensions. If an edit has changed those, a
// read of neighbouring elements could run into the next row, and the controller would not refuse it.
func (s *symbol) isMultidimensional() bool { return s.word.Dimensions() > 1 }

// settleUnfound decides the answers at the indexes in open. An answer of "no such tag" stays if a read
// by name confirms it. Every other one becomes [logix.ErrUnlisted].
func (in *interim) settleUnfound(ctx context.Context, paths []logix.Path, answers []logix.Lookup, open []int) error {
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

// formerBitHolder is bitHolder for a path that only a former project describes. The interim may be nil.
func (in *interim) formerBitHolder(path logix.Path) (host logix.Type, known bool) {
	if in == nil {
		return 0, false
	}
	for _, former := range in.former {
		former.mu.RLock()
		found, err := catalog.Resolve(former, path, nil)
		former.mu.RUnlock()
		if err == nil {
			return bitHolder(&found), true
		}
	}
	return 0, false
}
