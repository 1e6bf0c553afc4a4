package simulation

import (
	"container/heap"
	"errors"
	"io"
	"runtime/debug"
	"time"

	"cptgw/logix"
)

// world runs one case: it has the clock, the network, and one gateway at a time.
type world struct {
	*testCase
	*Plant
	time   time.Duration
	agenda agenda
	serial uint64

	process     *process // nil while the program is not running
	folder      Folder
	pausedUntil time.Duration
	networks    [maxControllers]network
	cuedEvent   func() // the next event, while it waits for a request
	awaitedCue  cue
	inForce     map[faultKey]int // how many faults of each kind are in force
}

// network is the path to one controller. For each kind of fault, it holds when the fault ends and what delay it causes.
type network struct {
	faults        [lookupsSlow + 1]struct{ until, delay time.Duration }
	stalledPeriod time.Duration
}

// run returns the first promise that the case breaks, or nil. It adds what it reached to the report, and writes everything
// that happens to trace, unless trace is nil.
func (c *testCase) run(report *Report, trace io.Writer) (broken *brokenPromise) {
	w := &world{testCase: c, time: time.Second, inForce: map[faultKey]int{}}
	w.Plant = newPlant(c.config, func() time.Duration { return w.time }, report)
	w.Trace = trace
	defer func() {
		if cause := recover(); cause != nil {
			w.fail(6, "panic: %v\n%.1500s", cause, debug.Stack())
		}
		report.simulated += w.time
		broken = w.broken
	}()
	w.start()
	finished := false
	w.play(c.history, func() { w.after(15*time.Second, func() { finished = true }) })
	for !finished && w.broken == nil {
		next := heap.Pop(&w.agenda).(appointment)
		w.time = next.at
		next.do()
	}
	return nil
}

// play injects each event in turn, and calls then after the last.
func (w *world) play(history []event, then func()) {
	if len(history) == 0 {
		then()
		return
	}
	e, injected := &history[0], false
	inject := func() {
		if !injected {
			injected, w.cuedEvent = true, nil
			w.inject(e)
			w.play(history[1:], then)
		}
	}
	w.after(e.after, func() {
		if e.cue == atOnce {
			inject()
			return
		}
		w.cuedEvent, w.awaitedCue = inject, e.cue
		w.after(1500*time.Millisecond, inject)
	})
}

// cue injects the waiting event, if the exchange is the kind of request that the event waits for.
func (w *world) cue(x *Exchange, read, write cue) {
	if w.cuedEvent != nil && (x.IsWrite && w.awaitedCue == write || !x.IsWrite && w.awaitedCue == read) {
		w.cuedEvent()
	}
}

// hop returns how long a packet takes. The time is a hash of the present moment, so that it varies without using up random
// numbers.
func (w *world) hop() time.Duration {
	return w.latency/2 + time.Duration(uint64(w.time)*0x9E3779B97F4A7C15>>40+w.serial*7919)%(w.latency/2)
}

// delay returns the delay of a network fault, if that is in force.
func (w *world) delay(controller int, k eventKind) (_ time.Duration, inForce bool) {
	if f := w.networks[controller].faults[k]; w.time < f.until {
		return f.delay, true
	}
	return 0, false
}

func (w *world) has(controller int, k eventKind) bool {
	_, inForce := w.delay(controller, k)
	return inForce
}

// carry takes a request to its controller, and the reply back.
func (p *process) carry(x *Exchange) {
	w, index := p.world, x.cycle.controller
	c, timeout := w.controllers[index], x.runner.link.settings.timeout
	end := func(after time.Duration, err error) {
		p.after(after, func() {
			if !x.done {
				p.end(x, err)
			}
		})
	}
	var stall time.Duration
	if w.networks[index].stalledPeriod == x.cycle.period {
		stall, _ = w.delay(index, scanStalls)
		if stall > 0 {
			c.disturb(w.time + stall)
		}
	}
	w.cue(x, beforeRead, beforeWrite)
	p.after(stall, func() {
		there, _ := w.delay(index, requestsLate)
		back, _ := w.delay(index, repliesLate)
		if there+back > 0 {
			c.disturb(w.time + min(there+back, timeout))
		}
		switch {
		case x.done:
		case x.IsWrite && x.session != x.runner.link.session || !x.Leave():
			end(0, logix.ErrNotSent)
		case w.has(index, linkDown):
			end(w.hop(), errLinkDown)
		case w.has(index, requestsLost):
			end(timeout, errLinkDown)
		default:
			unanswered := w.has(index, repliesLost) || there+back >= timeout
			if unanswered {
				end(timeout, errLinkDown)
			}
			w.after(there+w.hop(), func() {
				if there > 0 && (x.done || w.process != p) {
					return // a controller drops what comes on a closed connection
				}
				x.Serve()
				if !unanswered {
					end(back+w.hop(), nil)
				}
				w.cue(x, afterRead, afterWrite)
			})
		}
	})
}

// end answers a request. If the answer ends the session, the link connects again.
func (p *process) end(x *Exchange, err error) {
	l, wasAlive := x.runner.link, x.session.failure == nil
	x.End(err)
	if wasAlive && x.session.failure != nil {
		p.reconnect(l, x.session.failure)
	}
}

func needsLoad(err error) bool {
	return errors.Is(err, logix.ErrProjectChanged) || errors.Is(err, logix.ErrBusy)
}

func (w *world) after(d time.Duration, do func()) {
	w.serial++
	heap.Push(&w.agenda, appointment{w.time + d, w.serial, do})
}

type appointment struct {
	at     time.Duration
	serial uint64
	do     func()
}

// agenda is a heap of appointments.
type agenda []appointment

func (a agenda) Len() int      { return len(a) }
func (a agenda) Swap(i, j int) { a[i], a[j] = a[j], a[i] }
func (a *agenda) Push(x any)   { *a = append(*a, x.(appointment)) }

func (a agenda) Less(i, j int) bool {
	return a[i].at < a[j].at || a[i].at == a[j].at && a[i].serial < a[j].serial
}

func (a *agenda) Pop() any {
	last := (*a)[len(*a)-1]
	*a = (*a)[:len(*a)-1]
	return last
}
