package takeoversim

import (
	"slices"
	"time"

	"cptgw/gateway/internal/lease"
)

const (
	requestTimeout = 2 * time.Second
	redialInterval = 500 * time.Millisecond
	forever        = 24 * time.Hour
)

// process is one run of a gateway. Its keeper thread does for the machine what package keeper
// does, and its other threads run the workloads' scans. It does not wait for its successor when it
// stops. To the machine, taking the lease back then is a drain that is undone, and drains are simulated.
type process struct {
	world       *world
	host        *host
	clock       clock
	pausedUntil time.Duration
	hungUntil   time.Duration // its scans make no progress until then
	stopping    bool          // it exits once it has handed over

	machine    *lease.Machine
	conditions lease.Conditions
	client     *socket
	project    int // the one that it has bound
	conns      map[lease.Conn]*clientConn
	tenure     *tenure // the present one, or nil

	scans    []scans // one for each workload
	reloads  int
	keeper   *thread
	scanners []*thread // one for each workload
	scanning int       // how many of them are in a tenure
}

// clientConn is the gateway's end of a connection with a fixed triad.
type clientConn struct {
	socket     *socket
	connection *connection
	queue      []*thread // the first has a request outstanding
	timeout    time.Duration
	used       time.Time // when the latest request left
}

func (w *world) start(h *host, role lease.Role) {
	p := &process{
		world: w, host: h, machine: lease.New(h.name, w.random.Uint32()), conditions: lease.Conditions{Role: role},
		clock: clock{time.Unix(w.random.Int64N(1<<31), 0), 1 + maxDrift*(2*w.random.Float64()-1)},
		conns: map[lease.Conn]*clientConn{},
	}
	h.process = p
	p.keeper = p.spawn(p.keep)
	for _, load := range w.workloads {
		scans := load.start(slices.Index(w.hosts, h), p.time)
		p.scans = append(p.scans, scans)
		p.scanners = append(p.scanners, p.spawn(func(t *thread) { p.scan(t, scans) }))
	}
}

// end ends the process. Its sockets are closed unless the computer went with it.
func (p *process) end(closeSockets bool) {
	p.keeper.kill()
	for _, t := range p.scanners {
		t.kill()
	}
	for _, scans := range p.scans {
		scans.end(p.stopping && p.tenure == nil && p.scanning == 0)
	}
	if closeSockets {
		p.hangUpAll()
	}
	p.host.process = nil
}

func (p *process) reload() {
	for _, scans := range p.scans {
		scans.reload()
	}
	p.reloads++
	p.wakeScanners()
}

func (p *process) wakeScanners() {
	for _, t := range p.scanners {
		t.wake()
	}
}

func (p *process) time() time.Time { return p.clock.at(p.world.now) }

func (p *process) hangUpAll() {
	for name := lease.LeaseConn; name <= lease.TagConn; name++ {
		p.hangUp(name)
	}
	if p.client != nil {
		p.world.hangUp(p.client)
	}
}

func (p *process) hangUp(name lease.Conn) {
	if l := p.conns[name]; l != nil {
		p.world.hangUp(l.socket)
		delete(p.conns, name)
	}
}

// keep is the keeper thread. It connects again and again, until the process is stopped.
func (p *process) keep(t *thread) {
	for !p.stopping {
		p.client, p.conditions.Bound = p.world.newSocket(p.host), false
		if t.exchange(p.client, nil, scanRead, func() { p.project = p.world.controller.project }) {
			p.conditions.Bound = true
			p.drive(t)
		}
		p.hangUpAll()
		p.machine.Disconnect()
		p.publish()
		t.await(p.time().Add(redialInterval), func() bool { return p.stopping })
	}
	p.world.after(0, func() {
		if p.host.process == p {
			p.end(true)
		}
	})
}

// drive carries out the machine's steps for as long as one connection lasts.
func (p *process) drive(t *thread) {
	for !p.client.closed && (!p.stopping || !p.machine.Idle()) {
		p.conditions.Stalled, p.conditions.Writing = p.world.now < p.hungUntil, p.scanning > 0
		for _, scans := range p.scans {
			scans.instruct(&p.conditions)
		}
		if l := p.conns[lease.LeaseConn]; l != nil {
			p.conditions.LeaseConnUsed = l.used
		}
		step := p.machine.Next(p.time(), p.conditions)
		p.publish()
		if step.Action == lease.Wait {
			t.nap(step.Until)
			continue
		}
		result := p.perform(t, step)
		p.machine.Done(p.time(), result)
		p.publish()
		if result.Changed && p.conditions.Bound {
			p.rebind()
		}
	}
}

// rebind takes up to a second to bind the mappings to a project that has changed.
func (p *process) rebind() {
	w, client := p.world, p.client
	p.conditions.Bound = false
	w.after(w.upTo(time.Second), func() {
		if p.client == client {
			p.project, p.conditions.Bound = w.controller.project, true
		}
	})
}

// publish passes the machine's tenure on to the scanners, and its problems to the report.
func (p *process) publish() {
	w, now := p.world, p.machine.Tenure()
	if old := p.tenure; old != nil && old.state.Number != now.Number {
		old.state, p.tenure = lease.Tenure{}, nil
		w.endTenure(p, old)
		p.wakeScanners()
	}
	if p.tenure == nil && now.Number != 0 {
		p.tenure = w.beginTenure(p, now.Succession)
		p.wakeScanners()
	}
	if p.tenure != nil {
		if now.Finishing && !p.tenure.state.Finishing {
			p.wakeScanners()
		}
		if left := now.Until.Sub(p.time()); left > 0 && now.Until != p.tenure.state.Until {
			w.notePermit(p.tenure, w.now+p.clock.trueLength(left))
		}
		if now.Until != p.tenure.state.Until && p.tenure.overdue > 0 {
			p.wakeScanners()
		}
		p.tenure.state = now
	}
	w.noteProblems(p)
}

func (p *process) perform(t *thread, step lease.Step) (r lease.Result) {
	w, triad := p.world, triad{step.Conn, step.Serial}
	switch step.Action {
	case lease.Open:
		if step.Conn == lease.TagConn {
			triad.serial = w.random.Uint32()
		}
		l, outcome := p.open(t, triad, step.Timeout)
		if r.Outcome = outcome; l != nil {
			p.conns[step.Conn] = l
		}
	case lease.Probe:
		r.Outcome = p.probe(t, triad, step.Timeout)
	case lease.Close:
		p.close(t, p.conns[step.Conn])
		p.hangUp(step.Conn)
	case lease.Drop:
		p.hangUp(step.Conn)
	default:
		r = p.useOwnerTag(t, step)
	}
	if r.Outcome == lease.Taken && step.Action == lease.Open && step.Conn == lease.LeaseConn {
		w.report.reached[leaseConnRefused]++
	}
	return r
}
