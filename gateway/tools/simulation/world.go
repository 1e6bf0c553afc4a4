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
	*Case
	*Plant
	time   time.Duration
	agenda agenda
	serial uint64

	process     *process // nil while the program is not running
	folder      Folder
	pausedUntil time.Duration
	networks    [maxControllers]network
	ambush      func() // the next event, if it waits for a request
	ambushCue   cue
	inForce     map[fault]int // how many faults of each kind are in force
}

// network has, for each kind of fault on the way to a controller, its end and its delay.
type network struct {
	faults        [lookupsSlow + 1]struct{ until, delay time.Duration }
	stalledPeriod time.Duration
}

// Run returns the first promise that the case breaks. It adds what it reached to
// the report, and writes all that happens to trace, if that is not nil.
func (c *Case) Run(report *Report, trace io.Writer) (broken *BrokenPromise) {
	w := &world{Case: c, time: time.Second, inForce: map[fault]int{}}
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

// play strikes with each event in turn.
func (w *world) play(history []event, then func()) {
	if len(history) == 0 {
		then()
		return
	}
	e, struck := &history[0], false
	strike := func() {
		if !struck {
			struck, w.ambush = true, nil
			w.strike(e)
			w.play(history[1:], then)
		}
	}
	w.after(e.after, func() {
		if e.cue == atOnce {
			strike()
			return
		}
		w.ambush, w.ambushCue = strike, e.cue
		w.after(1500*time.Millisecond, strike)
	})
}

func (w *world) cue(x *Exchange, read, write cue) {
	if w.ambush != nil && (x.IsWrite && w.ambushCue == write || !x.IsWrite && w.ambushCue == read) {
		w.ambush()
	}
}

// hop is how long a packet takes.
func (w *world) hop() time.Duration {
	return w.latency/2 + time.Duration(uint64(w.time)*0x9E3779B97F4A7C15>>40+w.serial*7919)%(w.latency/2)
}

// delay returns the delay of a network fault, if that is in force.
func (w *world) delay(controller int, k kind) (_ time.Duration, inForce bool) {
	if f := w.networks[controller].faults[k]; w.time < f.until {
		return f.delay, true
	}
	return 0, false
}

func (w *world) has(controller int, k kind) bool {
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
		if stall, _ = w.delay(index, scanStalls); stall > 0 {
			c.trouble(w.time + stall)
		}
	}
	w.cue(x, beforeRead, beforeWrite)
	p.after(stall, func() {
		there, _ := w.delay(index, requestsLate)
		back, _ := w.delay(index, repliesLate)
		if there+back > 0 {
			c.trouble(w.time + min(there+back, timeout))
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
				if x.Serve(); !unanswered {
					end(back+w.hop(), nil)
				}
				w.cue(x, afterRead, afterWrite)
			})
		}
	})
}

// end answers a request. If that ends the session, the link connects again.
func (p *process) end(x *Exchange, err error) {
	l, wasAlive := x.runner.link, x.session.failure == nil
	if x.End(err); wasAlive && x.session.failure != nil {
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
