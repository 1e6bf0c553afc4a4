package cip

import (
	"context"
	"slices"
	"sync"
	"time"
)

// priority orders the requests that wait for a turn.
type priority uint8

const (
	ordinary priority = iota
	ahead             // see [Batch.GoAhead]
	urgent            // keeps a lease, and is not held back by the limit on requests
)

// turnQueue limits how many requests are under way at once. Other requests wait, by priority and then
// in order of arrival. Ordinary requests also wait for room in the window.
type turnQueue struct {
	mu      sync.Mutex
	free    int
	window  window
	waiting []*waiter
	spare   []*waiter // so that waiting costs no allocation
}

// turn is the right to have one request under way.
type turn struct {
	weight   int // of this request; see weight
	load     int // the weight of all requests under way when this one began, itself included
	finished int // window.finished when this one began
}

type waiter struct {
	priority priority
	turn     turn
	granted  chan struct{}
	timer    *time.Timer
}

func newTurnQueue() *turnQueue { return &turnQueue{window: newWindow()} }

// add makes room for one more request. It takes no lock, so call it before the queue is in use.
func (q *turnQueue) add() { q.free++ }

// try takes a turn if that needs no wait.
func (q *turnQueue) try(p priority, size int) (turn, bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if !q.admits(p, weight(size)) || len(q.waiting) > 0 && q.waiting[0].priority >= p {
		return turn{}, false
	}
	return q.grant(weight(size)), true
}

func (q *turnQueue) admits(p priority, weight int) bool {
	return q.free > 0 && (p > ordinary || q.window.admits(weight))
}

func (q *turnQueue) grant(weight int) turn {
	q.free--
	q.window.load += weight
	return turn{weight, q.window.load, q.window.finished}
}

// await takes a turn. It gives up at notAfter, unless that is zero, or when either context ends.
func (q *turnQueue) await(ctx, ended context.Context, p priority, size int, notAfter time.Time) (_ turn, err error) {
	if t, ok := q.try(p, size); ok {
		return t, nil
	}
	w := q.enqueue(p, size)
	var tooLate <-chan time.Time
	if !notAfter.IsZero() {
		w.timer.Reset(time.Until(notAfter) + 1)
		tooLate = w.timer.C
	}
	select {
	case <-w.granted:
	case <-tooLate:
		err = errTooLate
	case <-ctx.Done():
		err = ctx.Err()
	case <-ended.Done():
		err = context.Cause(ended)
	}
	w.timer.Stop()
	q.mu.Lock()
	defer q.mu.Unlock()
	if i := slices.Index(q.waiting, w); i >= 0 {
		q.waiting = slices.Delete(q.waiting, i, i+1)
	} else if err != nil { // the turn was granted just as the wait ended
		<-w.granted
		q.takeBack(w.turn)
	}
	q.spare = append(q.spare, w)
	return w.turn, err
}

func (q *turnQueue) enqueue(p priority, size int) *waiter {
	q.mu.Lock()
	defer q.mu.Unlock()
	if len(q.spare) == 0 {
		q.spare = append(q.spare, &waiter{granted: make(chan struct{}, 1), timer: time.NewTimer(time.Hour)})
	}
	w := q.spare[len(q.spare)-1]
	q.spare, w.priority, w.turn = q.spare[:len(q.spare)-1], p, turn{weight: weight(size)}
	place := len(q.waiting)
	for place > 0 && q.waiting[place-1].priority < p {
		place--
	}
	q.waiting = slices.Insert(q.waiting, place, w)
	q.serve()
	return w
}

// end gives a turn back. sentAt is when its request left, or zero if none did.
func (q *turnQueue) end(t turn, sentAt time.Time) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if !sentAt.IsZero() {
		q.window.observe(t, sentAt, time.Now())
	}
	q.takeBack(t)
}

func (q *turnQueue) takeBack(t turn) {
	q.free++
	q.window.load -= t.weight
	q.window.finished += t.weight
	q.serve()
}

func (q *turnQueue) serve() {
	for len(q.waiting) > 0 && q.admits(q.waiting[0].priority, q.waiting[0].turn.weight) {
		w := q.waiting[0]
		q.waiting, w.turn = slices.Delete(q.waiting, 0, 1), q.grant(w.turn.weight)
		w.granted <- struct{}{}
	}
}
