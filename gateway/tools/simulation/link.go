package simulation

import (
	"slices"
	"time"
)

// These times copy those of package gateway.
const (
	firstBackoff, maxBackoff = 100 * time.Millisecond, 2 * time.Second
	steadySession            = 5 * time.Second
	shutdownGrace            = 5 * time.Second
)

// process is a gateway in a world. It connects, binds and reloads as package gateway does.
type process struct {
	*Gateway
	world       *world
	connections map[*link]*connection
	alarm       time.Duration // the next wake-up that is on the agenda
	changes     []func()      // queued reloads and stops; the first is under way
	awaited     func() bool   // reports whether the change under way can go on
	then        func()        // the next step of that change
}

type connection struct {
	backoff, since time.Duration
	binding        *session
}

func (w *world) start() {
	// As in package gateway, the engine's clock starts at Unix time and is never set.
	zero := time.Duration(w.epoch) + w.folder.clockError
	p := &process{Gateway: w.newGateway(func() time.Duration { return zero + w.time }, &w.folder, w.shadow), world: w, connections: map[*link]*connection{}}
	w.process = p
	p.reload(w.file)
}

// after schedules something inside the gateway. It is dropped if the process has ended by then, and it waits while the
// computer is suspended.
func (p *process) after(d time.Duration, do func()) {
	w := p.world
	w.after(d, func() {
		switch {
		case w.process != p:
		case w.time < w.pausedUntil:
			p.after(w.pausedUntil-w.time, do)
		default:
			do()
			p.work()
		}
	})
}

// work sends the requests that are due.
func (p *process) work() {
	w := p.world
	for w.process == p && w.time >= w.pausedUntil {
		x, until := p.Next()
		switch {
		case x != nil:
			p.carry(x)
		case p.bindWanted():
		case p.awaited != nil && p.awaited():
			p.awaited = nil
			p.then()
		default:
			if until != 0 {
				until += w.time - p.clock()
			}
			if until == 0 || until > w.time+time.Second {
				until = w.time + time.Second // so that the reference notices a gateway that sleeps for ever
			}
			if p.alarm <= w.time || until < p.alarm {
				p.alarm = until
				p.after(until-w.time, func() {})
			}
			return
		}
	}
	p.after(0, func() {})
}

// bindWanted starts a binding if the engine has asked for a new plan, and reports whether it did.
func (p *process) bindWanted() bool {
	for _, l := range p.links {
		if l != nil && l.wantsPlan && l.isConnected() && p.connections[l].binding != l.session {
			p.bind(l)
			return true
		}
	}
	return false
}

func (p *process) connect(l *link) {
	w := p.world
	took, err := 3*w.latency, error(nil)
	if w.has(l.index, linkDown) {
		err = errLinkDown
	} else if w.has(l.index, requestsLost) || w.has(l.index, repliesLost) {
		took, err = l.settings.timeout, errLinkDown
	}
	p.after(took, func() {
		if c := w.controllers[l.index]; err == nil {
			if err = c.check(c.edition); c.project != rightProject && !p.knowsProject(l) {
				err = errLinkDown // a gateway with no pin yet would rightly pin the wrong project for good
			}
		}
		switch {
		case l.ending:
		case err != nil:
			p.reconnect(l, err)
		default:
			p.load(l)
			p.connections[l].since = w.time
			p.bind(l)
		}
	})
}

func (p *process) reconnect(l *link, err error) {
	if l.ending {
		return
	}
	p.lose(l, err)
	c := p.connections[l]
	if c.since != 0 && p.world.time-c.since >= steadySession {
		c.backoff = 0
	}
	if needsLoad(err) {
		c.backoff = min(c.backoff, time.Second)
	} else {
		p.hangUp(l)
	}
	p.after(c.backoff, func() { p.connect(l) })
	c.backoff, c.since = min(max(2*c.backoff, firstBackoff), maxBackoff), 0
}

// hangUp fails the link's outstanding requests.
func (p *process) hangUp(l *link) {
	for _, r := range slices.Clone(p.runners) {
		if x := r.out; r.link == l && x != nil {
			p.ready = slices.DeleteFunc(p.ready, func(other *Exchange) bool { return other == x })
			x.End(errLinkDown)
		}
	}
}

// bind makes a new plan. That takes simulated time, during which the old plan goes on running.
func (p *process) bind(l *link) {
	w, s, c := p.world, l.session, p.connections[l]
	if !l.isConnected() || c.binding == s {
		return
	}
	c.binding = s
	request := p.bindRequest(l)
	took, _ := w.delay(l.index, lookupsSlow)
	if took > 0 {
		w.controllers[l.index].disturb(w.time + took)
	}
	p.after(took+w.latency, func() {
		if s.failure != nil || l.ending {
			return
		}
		c.binding = nil
		if err := w.controllers[l.index].check(s.edition); err != nil {
			p.reconnect(l, err)
		} else {
			p.install(l, request)
		}
	})
}

// change queues a reload or a stop. The queued function must end by calling nextChange.
func (p *process) change(do func()) {
	p.changes = append(p.changes, do)
	if len(p.changes) == 1 {
		p.after(0, do)
	}
}

func (p *process) nextChange() {
	p.changes = p.changes[1:]
	if len(p.changes) > 0 {
		p.after(0, p.changes[0])
	}
}

func (p *process) reload(f *config) {
	p.change(func() {
		jobs, listed := p.arrange(f)
		var dropped []*link
		for i, l := range p.links {
			if jobs[i] == nil {
				p.reference.knowledge[i].unfit = 0 // no mapping writes those Dests any more
			}
			switch {
			case l == nil:
			case l.settings != f.controllers[i]:
				dropped = append(dropped, l)
			default:
				p.configure(l, jobs[i])
			}
		}
		p.close(dropped, func() {
			p.call(func() { p.engine.List(listed) })
			for i, job := range jobs {
				if job != nil && p.links[i] == nil {
					l := p.open(i, f.controllers[i], job)
					p.connections[l] = &connection{}
					p.connect(l)
				}
			}
			for _, l := range dropped {
				p.call(l.controller.Tidy)
			}
			p.list()
			p.awaited = func() bool {
				return !slices.ContainsFunc(p.links[:], func(l *link) bool { return l != nil && !l.controller.Settled() })
			}
			p.then = p.nextChange
		})
	})
}

// close lets links finish their cycles and clear their valid tags, for up to shutdownGrace.
func (p *process) close(links []*link, then func()) {
	for _, l := range links {
		l.ending = true
		p.finish(l, !l.controller.IsStandby())
	}
	deadline := p.world.time + shutdownGrace
	p.then, p.awaited = then, func() (all bool) {
		all = true
		for _, l := range links {
			switch {
			case p.links[l.index] != l:
			case l.controller.Finished() || p.world.time >= deadline:
				p.reference.suspend(l.index)
				p.call(l.controller.Close)
				if l.isConnected() {
					l.session.failure = errLinkDown
				}
				p.hangUp(l)
				p.links[l.index] = nil
				p.runners = slices.DeleteFunc(p.runners, func(r *runner) bool { return r.link == l })
			default:
				all = false
			}
		}
		return all
	}
}

// stop ends the program in order.
func (p *process) stop(then func()) {
	p.change(func() {
		p.close(slices.DeleteFunc(slices.Clone(p.links[:]), func(l *link) bool { return l == nil }), then)
	})
}
