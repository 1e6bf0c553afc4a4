package audit

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"
)

const (
	// Time is counted in looks at the backlog, so that a computer that was paused does not blame its disk.
	lookInterval = 100 * time.Millisecond

	// The log is behind once a write has failed, a line has waited this long, or this many wait.
	// That is more than one scan of the largest configuration writes, with its valid tags.
	longestWait = 5 * time.Second
	mostWaiting = 500_000

	// Results go on once no line has had to wait promptWait for a while. That while doubles with each hold that
	// soon follows another, since a disk that is only too slow catches up whenever the results are held.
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
	waited  time.Duration // by the oldest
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
		if calm += lookInterval; trouble != nil || found.waited >= promptWait {
			calm = 0
		}
		switch {
		case !isHeld && trouble != nil:
			if calmNeeded = min(2*calmNeeded, longestCalm); time.Since(lastEnded) > longestCalm {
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
