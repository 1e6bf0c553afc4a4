// Package spool has the two parts of a log on disk. A [Spool] writes lines in the background, so that a slow or full disk never
// holds up the caller; it drops and counts what does not fit its queue. [OpenFile] gives a file that is rotated when it is full.
package spool

import (
	"bytes"
	"io"
	"sync/atomic"
	"time"
)

const (
	chunkSize = 64 << 10
	// closeWait bounds Close, since a write to a dead disk may never return.
	closeWait = 2 * time.Second
)

// Spool turns items into lines and writes them in order.
type Spool[T any] struct {
	queue      chan T
	stop, done chan struct{}
	dropped    atomic.Uint64

	out     io.Writer
	encode  func(*bytes.Buffer, T)
	onError func(error)
	failing bool
	torn    bool // the last write ended inside a line
}

// New starts a spool. The function encode appends one line with its newline, and onError is called for the first error of each
// series.
func New[T any](out io.Writer, capacity int, encode func(*bytes.Buffer, T), onError func(error)) *Spool[T] {
	s := &Spool[T]{
		queue: make(chan T, capacity), stop: make(chan struct{}), done: make(chan struct{}),
		out: out, encode: encode, onError: onError,
	}
	go s.run()
	return s
}

// Add queues an item, or drops it if the queue is full. It never waits.
func (s *Spool[T]) Add(item T) {
	select {
	case s.queue <- item:
	default:
		s.dropped.Add(1)
	}
}

// Dropped counts the lines that found the queue full, or could not be written.
func (s *Spool[T]) Dropped() uint64 { return s.dropped.Load() }

// Close writes what is queued, and reports whether that ended in time.
func (s *Spool[T]) Close() bool {
	close(s.stop)
	select {
	case <-s.done:
		return true
	case <-time.After(closeWait):
		return false
	}
}

func (s *Spool[T]) run() {
	defer close(s.done)
	var chunk bytes.Buffer
	for {
		select {
		case item := <-s.queue:
			s.encode(&chunk, item)
		case <-s.stop:
			if len(s.queue) == 0 {
				return
			}
		}
		for len(s.queue) > 0 && chunk.Len() < chunkSize {
			s.encode(&chunk, <-s.queue)
		}
		s.write(chunk.Bytes())
		chunk.Reset()
	}
}

func (s *Spool[T]) write(lines []byte) {
	var (
		n   int
		err error
	)
	if s.torn { // end the broken line, or it would spoil the next one too
		_, err = s.out.Write([]byte{'\n'})
		s.torn = err != nil
	}
	if err == nil {
		n, err = s.out.Write(lines)
	}
	if err != nil {
		s.torn = s.torn || n > 0 && lines[n-1] != '\n'
		s.dropped.Add(uint64(bytes.Count(lines[n:], []byte{'\n'})))
		if !s.failing {
			s.onError(err)
		}
	}
	s.failing = err != nil
}
