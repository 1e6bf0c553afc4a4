package datafolder

import (
	"context"
	"os"
	"path/filepath"
	"time"
)

const (
	stampInterval = 250 * time.Millisecond
	// stampLead is how far the stamp is set ahead of the clock. It covers the wait for the next tick, even if that tick is one
	// interval late.
	stampLead = 2 * stampInterval
	// saveLead covers the wait for the next Save, for when a power cut has lost the stamp.
	saveLead = time.Second
)

// stamp tells the next process until when this one may have written to a controller. It keeps the modification time of an empty file
// just ahead of the clock. That needs no room, so it works on a full disk. If the file exists, the gateway has written nothing after
// the file's time.
type stamp struct {
	file   string
	cancel context.CancelFunc
	ended  chan struct{}
}

// startStamp returns once the stamp is set and on the disk. From then on the stamp is flushed only while savesAreBehind. At other
// times the time of the last Save is on the disk, and is nearly as recent.
func startStamp(file string, savesAreBehind func() bool) *stamp {
	ctx, cancel := context.WithCancel(context.Background())
	s := &stamp{file: file, cancel: cancel, ended: make(chan struct{})}
	_ = os.WriteFile(file, nil, 0o600) // if the stamp is missing, the next start assumes the worst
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

// flushWhile has a goroutine of its own, so that a slow disk does not delay the setting of the stamp.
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

// flush ignores errors, since a failing disk is reported by Save.
func (s *stamp) flush() {
	if file, err := os.OpenFile(s.file, os.O_RDWR, 0); err == nil {
		_ = file.Sync()
		file.Close()
	}
}

// set moves the stamp. If that fails it removes the file, whose time would soon be false.
func (s *stamp) set(until time.Time) {
	if setFileTime(s.file, until) != nil {
		_ = os.Remove(s.file) // if this fails too, the next tick tries again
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

// ranUntil returns a time after which no gateway has written with this folder as its memory. The caller holds the lock, so the
// present is always such a time, but an earlier one lets the engine make up more of a short stop.
func ranUntil(dir string, last lastSave, now time.Time) time.Time {
	until, err := readStamp(dir, now)
	if err != nil {
		until = now
	}
	if !last.stopped {
		until = later(until, last.at.Add(saveLead))
	}
	if until.After(now) {
		until = now
	}
	return later(until, last.at) // the clock may have been set back
}

// readStamp returns the stamp's time. For a folder that was restored from a backup, it returns when that was done,
// since a gateway may have run on for any time after the backup was made.
func readStamp(dir string, now time.Time) (time.Time, error) {
	// If this process cannot set a file's time here, the process before it may not have kept the stamp up to date.
	// The test is made on the lock, since it would make the stamp look like a fresh copy.
	if err := setFileTime(filepath.Join(dir, lockName), now); err != nil {
		return time.Time{}, err
	}
	file := filepath.Join(dir, stampName)
	info, err := os.Stat(file)
	if err != nil {
		return time.Time{}, err
	}
	placed, err := placedTime(file)
	return later(roundUp(info.ModTime()), placed), err
}

// placedTime returns a time no earlier than when a file was put in its place, even if it has kept the modification
// time of its original. It is a variable so that tests can run on a simulated clock.
var placedTime = systemPlacedTime

// roundUp allows for a file system that has rounded a time down. FAT stores times in steps of two seconds, ext3 and HFS+ of one
// second, and exFAT of a hundredth.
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
