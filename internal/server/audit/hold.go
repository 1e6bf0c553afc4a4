package audit

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"
)

const (
	// Waiting time is counted in looks at the backlog and not by the clock. A computer that was suspended then does not blame its
	// disk for that time.
	lookInterval = 100 * time.Millisecond

	// The log is behind once a write has failed, a line has waited for longestWait, or mostWaiting lines wait. That is more lines
	// than one scan of the largest configuration makes, with its valid tags.
	longestWait = 5 * time.Second
	mostWaiting = 500_000

	// A hold ends after a calm time, in which no line has waited for promptWait. The calm time doubles with each hold that soon
	// follows another, because a disk that is merely too slow catches up whenever results are held.
	promptWait                = time.Second
	shortestCalm, longestCalm = time.Second, time.Minute
)

// Hold is a time in which results must not be written.
type Hold struct {
	Reason error
	Since  time.Time
}

// Hold returns nil unless results are held.
func (l *Log) Hold() *Hold {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.hold
}

// backlog is what one look finds.
type backlog struct {
	lines   int
	waited  time.Duration // by the oldest line
	failure error
}

// trouble is nil unless the log is behind.
func (b backlog) trouble() error {
	switch {
	case b.failure != nil:
		return fmt.Errorf("the audit log cannot be written (%w)", b.failure)
	case b.waited >= longestWait || b.lines >= mostWaiting:
		return errors.New("the audit log cannot keep up, since its disk has stalled or is too slow")
	}
	return nil
}

func (l *Log) look() backlog {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.looks++
	b := backlog{lines: len(l.waiting), failure: cmp.Or(l.writeErr, l.syncErr)}
	if b.lines > 0 {
		b.waited = time.Duration(l.looks-l.waiting[0].look) * lookInterval
	}
	return b
}

// watch holds the results while the log is behind.
func (l *Log) watch(ctx context.Context, tell func(reason error)) {
	var (
		calm, calmNeeded time.Duration
		lastEnded        time.Time
	)
	for tick := time.Tick(lookInterval); ; {
		select {
		case <-ctx.Done():
			return
		case <-tick:
		}
		found := l.look()
		trouble, isHeld := found.trouble(), l.Hold() != nil
		calm += lookInterval
		if trouble != nil || found.waited >= promptWait {
			calm = 0
		}
		switch {
		case !isHeld && trouble != nil:
			calmNeeded = min(2*calmNeeded, longestCalm)
			if time.Since(lastEnded) > longestCalm {
				calmNeeded = shortestCalm
			}
			reason := fmt.Errorf("%w, so this gateway holds its results; free some space on that disk or repair it, and they go on by themselves", trouble)
			l.setHold(&Hold{reason, time.Now()})
			l.logger.Error("the audit log is behind, so results are held", "file", l.settings.File, "lines", found.lines)
			tell(reason)
		case isHeld && calm >= calmNeeded:
			lastEnded = time.Now()
			l.setHold(nil)
			l.logger.Info("the audit log has caught up")
			tell(nil)
		}
	}
}

func (l *Log) setHold(hold *Hold) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.hold = hold
}
