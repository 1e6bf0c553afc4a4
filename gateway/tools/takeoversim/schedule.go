package takeoversim

import (
	"container/heap"
	"iter"
	"time"
)

// schedule runs events in the order of true time.
type schedule struct {
	now    time.Duration
	events events
	count  int
}

type event struct {
	at    time.Duration
	order int
	run   func()
}

type events []*event

func (e events) Len() int      { return len(e) }
func (e events) Swap(i, j int) { e[i], e[j] = e[j], e[i] }
func (e *events) Push(x any)   { *e = append(*e, x.(*event)) }

func (e events) Less(i, j int) bool {
	return e[i].at < e[j].at || e[i].at == e[j].at && e[i].order < e[j].order
}

func (e *events) Pop() any {
	last := (*e)[len(*e)-1]
	*e = (*e)[:len(*e)-1]
	return last
}

func (s *schedule) after(d time.Duration, run func()) {
	s.count++
	heap.Push(&s.events, &event{s.now + max(d, 0), s.count, run})
}

// pass lets d go by.
func (s *schedule) pass(d time.Duration) {
	end := s.now + d
	for len(s.events) > 0 && s.events[0].at <= end {
		next := heap.Pop(&s.events).(*event)
		s.now = next.at
		next.run()
	}
	s.now = end
}

// passUntil lets time go by until done, and reports false if that takes longer than limit.
func (s *schedule) passUntil(limit time.Duration, done func() bool) bool {
	for end := s.now + limit; !done(); s.pass(50 * time.Millisecond) {
		if s.now >= end {
			return false
		}
	}
	return true
}

// thread is a goroutine of a gateway. It is a coroutine, so it runs only when
// an event resumes it, and never while its process is paused.
type thread struct {
	process *process
	resume  func() (struct{}, bool)
	yield   func(struct{}) bool
	kill    func()
	naps    int // counts the naps, so that an alarm that was set for an earlier one is ignored
}

// killed unwinds the thread of a process that has ended.
type killed struct{}

func (p *process) spawn(body func(*thread)) *thread {
	t := &thread{process: p}
	t.resume, t.kill = iter.Pull(func(yield func(struct{}) bool) {
		defer func() {
			if r := recover(); r != nil && r != (killed{}) {
				panic(r)
			}
		}()
		t.yield = yield
		body(t)
	})
	t.wake()
	return t
}

// wake ends the thread's present nap.
func (t *thread) wake() { t.wakeAfter(0) }

func (t *thread) wakeAfter(d time.Duration) {
	nap, w := t.naps, t.process.world
	w.after(d, func() {
		switch {
		case nap != t.naps:
		case w.now < t.process.pausedUntil:
			t.wakeAfter(t.process.pausedUntil - w.now)
		default:
			t.naps++
			t.resume()
		}
	})
}

// nap returns at a time on the process's own clock, or when woken.
func (t *thread) nap(until time.Time) {
	t.wakeAfter(t.process.clock.trueLength(until.Sub(t.process.time())))
	if !t.yield(struct{}{}) {
		panic(killed{})
	}
}

// await naps until done, or until the limit.
func (t *thread) await(limit time.Time, done func() bool) {
	for !done() && t.process.time().Before(limit) {
		t.nap(limit)
	}
}

func (t *thread) sleep(d time.Duration) {
	t.await(t.process.time().Add(d), func() bool { return false })
}

// clock is a gateway's own, which starts anywhere and runs fast or slow.
type clock struct {
	start time.Time
	rate  float64
}

func (c clock) at(now time.Duration) time.Time {
	return c.start.Add(time.Duration(float64(now) * c.rate))
}

// trueLength converts a time on this clock to true time. It rounds up, so that a nap is never too short.
func (c clock) trueLength(d time.Duration) time.Duration {
	if d <= 0 {
		return 0
	}
	return time.Duration(float64(d)/c.rate) + time.Microsecond
}
