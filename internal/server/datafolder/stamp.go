package datafolder

import (
	"context"
	"os"
	"time"
)

const (
	stampInterval = 250 * time.Millisecond
	// stampLead covers the wait for the next stamp, and as much again for its being late.
	stampLead = 2 * stampInterval
	// saveLead covers the wait for the next Save, for when a power cut has lost the stamp.
	saveLead = time.Second
)

// stamp keeps the modification time of an empty file just ahead of the clock.
// That needs no room, so it goes on when the disk is full. While the file
// exists, the gateway has written nothing after its time.
type stamp struct {
	file   string
	cancel context.CancelFunc
	ended  chan struct{}
}

// startStamp returns once the stamp is set. From then on it is flushed only
// while savesAreBehind, since otherwise the last Save tells as much.
func startStamp(file string, savesAreBehind func() bool) *stamp {
	ctx, cancel := context.WithCancel(context.Background())
	s := &stamp{file: file, cancel: cancel, ended: make(chan struct{})}
	_ = os.WriteFile(file, nil, 0o600) // a missing stamp is safe
	s.set(time.Now().Add(stampLead))
	go func() {
		defer close(s.ended)
		for tick := time.Tick(stampInterval); ; {
			select {
			case <-ctx.Done():
				s.set(time.Now())
				return
			case <-tick:
				s.set(time.Now().Add(stampLead))
			}
		}
	}()
	s.flush()
	go s.flushWhile(ctx, savesAreBehind)
	return s
}

// flushWhile is apart from the stamping, which a slow disk must not delay.
func (s *stamp) flushWhile(ctx context.Context, needed func() bool) {
	for tick := time.Tick(stampInterval); ; {
		select {
		case <-ctx.Done():
			return
		case <-tick:
			if needed() {
				s.flush()
			}
		}
	}
}

// flush ignores a disk that fails, since the saves tell of that.
func (s *stamp) flush() { _ = syncFile(s.file, os.O_RDWR) }

// set removes a stamp that cannot be moved, since it would soon be false.
func (s *stamp) set(until time.Time) {
	if setFileTime(s.file, until) != nil {
		_ = os.Remove(s.file) // or else at the next try
	}
}

// setFileTime is a variable so that tests can have it fail.
var setFileTime = func(file string, t time.Time) error { return os.Chtimes(file, t, t) }

func (s *stamp) stop() {
	s.cancel()
	<-s.ended
}

// lastSave is what the database says of the process before this one.
type lastSave struct {
	at      time.Time // zero if there was none
	stopped bool      // it stopped in order at that time
}

// ranUntil returns a time after which the process before this one wrote nothing.
// Since we hold the lock, now is always such a time.
func ranUntil(stampFile string, last lastSave, now time.Time) time.Time {
	until := now
	// If we cannot set the stamp, that process may have been unable to as well.
	if info, err := os.Stat(stampFile); err == nil && setFileTime(stampFile, info.ModTime()) == nil {
		until = roundUp(info.ModTime())
	}
	if !last.stopped {
		until = later(until, last.at.Add(saveLead))
	}
	if until.After(now) {
		until = now
	}
	return later(until, last.at) // the clock may have been set back
}

// roundUp allows for a file system that has cut a time short: FAT keeps two
// seconds, ext3 and HFS+ one, and exFAT a hundredth.
func roundUp(t time.Time) time.Time {
	for _, step := range []time.Duration{2 * time.Second, time.Second, 10 * time.Millisecond} {
		if t.Truncate(step).Equal(t) {
			return t.Add(step)
		}
	}
	return t
}

func later(a, b time.Time) time.Time {
	if b.After(a) {
		return b
	}
	return a
}
