// Package audit records every write as a line of JSON, in a file that it rotates.
// No scan waits for the disk. Lines wait in memory, and results are held while they wait too long.
//
//	line.go    the stored format
//	writer.go  taking the lines to the disk
//	hold.go    when results are held, and when they go on
package audit

import (
	"context"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"cptgw/gateway"
	"cptgw/internal/base/text"
	"cptgw/internal/server/spool"
)

const (
	// holdingCapacity is how many lines may wait if results are held. Above mostWaiting, it has room for all that the largest
	// configuration can still write once a hold has begun: the cycles under way, and then the clearing of its valid tags. Only a
	// valid tag that must be cleared again and again can fill it.
	holdingCapacity = 1_500_000
	// droppingCapacity is how many lines may wait if lines are dropped. It covers a disk that stalls for six seconds at 10,000
	// writes a second.
	droppingCapacity = 1 << 16
	// closeWait bounds Close, since a write to a dead disk may never return.
	closeWait = 5 * time.Second
)

// Settings say where the log is kept, and what to do when its disk cannot keep up.
type Settings struct {
	spool.Rotation
	Drops bool // drop lines in that case, and hold no result
}

// Log is safe for concurrent use.
type Log struct {
	settings Settings
	logger   *slog.Logger

	added        chan struct{} // wakes the writer
	closing      chan struct{}
	done         chan struct{} // the writer has ended
	stopWatching context.CancelFunc

	mu       sync.Mutex // guards the fields below, and is never held during I/O
	waiting  []*entry   // oldest first; each stays until the disk has all of its line
	capacity int
	dropped  uint64
	// unsynced counts the written lines that have yet to be synced, and doubtful counts those whose sync failed.
	unsynced, doubtful uint64
	writeErr, syncErr  error // of the latest write and the latest sync
	looks              int   // how often the backlog has been looked at
	hold               *Hold
}

type entry struct {
	gateway.Write
	look int // the value of Log.looks when the write was recorded
}

// Open starts a log that appends to the file, and fails at once if it cannot. It calls hold with the reason when results must be
// held, and with nil when they may go on.
func Open(settings Settings, logger *slog.Logger, hold func(reason error)) (*Log, error) {
	file, err := spool.OpenFile(settings.Rotation, func(err error) {
		logger.Warn("the audit log is full and cannot be renamed, so it grows on", "reason", err.Error())
	})
	if err != nil {
		return nil, fmt.Errorf("the audit log cannot be opened: %w; name a file in a folder that exists and that cptgw may write to", err)
	}
	return newLog(file, settings, logger, hold), nil
}

func newLog(file spool.File, settings Settings, logger *slog.Logger, hold func(error)) *Log {
	watching, stopWatching := context.WithCancel(context.Background())
	l := &Log{
		settings: settings, logger: logger, capacity: droppingCapacity,
		added: make(chan struct{}, 1), closing: make(chan struct{}), done: make(chan struct{}), stopWatching: stopWatching,
	}
	if !settings.Drops {
		l.capacity = holdingCapacity
		go l.watch(watching, hold)
	}
	go (&writer{Log: l, file: file}).run()
	return l
}

// Record queues a line for a write. It never waits for the disk.
func (l *Log) Record(write gateway.Write) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if len(l.waiting) >= l.capacity {
		l.dropped++
		return
	}
	l.waiting = append(l.waiting, &entry{write, l.looks})
	select {
	case l.added <- struct{}{}:
	default:
	}
}

// Waiting counts the lines that the disk has yet to take.
func (l *Log) Waiting() int {
	l.mu.Lock()
	defer l.mu.Unlock()
	return len(l.waiting)
}

// Dropped counts the writes that have no line, and will get none.
func (l *Log) Dropped() uint64 {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.dropped
}

// Close is called after the last Record. It gives the disk a bounded time to take the waiting lines, and drops those that are left.
func (l *Log) Close() {
	l.stopWatching()
	close(l.closing)
	select {
	case <-l.done:
	case <-time.After(closeWait):
	}
	l.mu.Lock()
	l.dropped, l.waiting, l.capacity = l.dropped+uint64(len(l.waiting)), nil, 0
	l.doubtful, l.unsynced = l.doubtful+l.unsynced, 0
	l.mu.Unlock()
	if dropped := l.Dropped(); dropped > 0 {
		l.logger.Error("audit lines were dropped", "lines", dropped)
	}
}

// Loss is called after Close. It returns an error unless every write is known to have its line.
func (l *Log) Loss() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	const remedy = "check its disk before the next start"
	switch {
	case l.dropped > 0:
		return fmt.Errorf("the audit log %s has no line for %s, since its disk was full, failing or too slow; %s", l.settings.File, text.Count(l.dropped, "write"), remedy)
	case l.doubtful > 0:
		return fmt.Errorf("the audit log %s may have no line for %s, since its disk did not confirm them; %s", l.settings.File, text.Count(l.doubtful, "write"), remedy)
	}
	return nil
}
