package takeoversim

import "time"

// host is a gateway's computer, with its cable.
type host struct {
	name     string
	module   int // the Ethernet module through which it reaches the controller
	latency  time.Duration
	delay    time.Duration // of a slow network, each way
	cutUntil time.Duration
	// holdUp delays the next request of each kind by this much.
	holdUp  [packetKinds]time.Duration
	process *process // nil while none runs
}

// packetKind lets a storm pick on packets of one kind, which finds narrow races sooner.
type packetKind uint8

const (
	scanRead packetKind = iota
	scanWrite
	ownerRead
	ownerWrite
	leaseClose // the Forward Close of a lease connection
	connecting // any other that opens or closes something
	packetKinds
)

// packetDelays is what the network and the controller's queue do to packets. It is zero outside a storm.
type packetDelays struct {
	chance  [packetKinds]float64 // that a request, or its reply, is held up
	longest time.Duration
}

// longestQueue is how long the controller may take to carry out a request that
// it has accepted. The lease assumes that this is under half a second.
const longestQueue = 400 * time.Millisecond

// socket is a TCP connection: what arrives, arrives in order.
type socket struct {
	host     *host
	restarts int           // of the controller, when it was opened
	arrival  time.Duration // of the latest packet
	closed   bool
}

func (w *world) newSocket(h *host) *socket { return &socket{host: h, restarts: w.controller.restarts} }

// transit returns how long a packet takes, and false if it is lost. One that
// meets a cut cable is either lost, or sent again once the cable is back.
func (w *world) transit(h *host, kind packetKind) (time.Duration, bool) {
	d := h.latency/2 + w.upTo(h.latency) + h.delay - w.upTo(h.delay/4)
	if w.chance(w.delays.chance[kind]) {
		d += w.upTo(w.delays.longest)
	}
	if cut := max(h.cutUntil, w.silentUntil) - w.now; cut > 0 {
		return cut + d, w.chance(0.5)
	}
	return d, true
}

func (w *world) deliver(s *socket, kind packetKind, arrive func()) {
	d, arrives := w.transit(s.host, kind)
	if !arrives {
		return
	}
	d, s.host.holdUp[kind] = d+s.host.holdUp[kind], 0
	s.arrival = max(s.arrival, w.now+d)
	w.after(s.arrival-w.now, func() {
		if s.restarts == w.controller.restarts {
			arrive()
		}
	})
}

// hangUp closes the gateway's end. A packet that has left may still arrive.
func (w *world) hangUp(s *socket) {
	if !s.closed {
		s.closed = true
		w.deliver(s, connecting, func() { w.controller.socketClosed(s) })
	}
}

// exchange sends a request on conn, or unconnected if that is nil, and reports
// whether it was answered in time. If not, it closes the socket. The services run at
// the controller, perhaps long after exchange has returned, and with other requests between them.
func (t *thread) exchange(s *socket, conn *connection, kind packetKind, services ...func()) bool {
	if s.closed {
		return false
	}
	w, answered := t.process.world, false
	var carryOut func(next int, queueLeft time.Duration)
	carryOut = func(next int, queueLeft time.Duration) {
		if next == len(services) {
			if d, arrives := w.transit(s.host, kind); arrives {
				w.after(d, func() { answered = true; t.wake() })
			}
			return
		}
		serve := func(waited time.Duration) {
			if s.restarts == w.controller.restarts {
				services[next]()
				carryOut(next+1, queueLeft-waited)
			}
		}
		if conn != nil && w.chance(w.delays.chance[kind]) {
			d := w.upTo(queueLeft)
			w.after(d, func() { serve(d) })
		} else {
			serve(0)
		}
	}
	w.deliver(s, kind, func() {
		if conn == nil || w.controller.accepts(conn) {
			carryOut(0, longestQueue)
		} else if kind == scanWrite {
			w.report.reached[lateWriteDropped]++
		}
	})
	t.await(t.process.time().Add(requestTimeout), func() bool { return answered || s.closed })
	if !answered {
		w.hangUp(s)
	}
	return !s.closed
}
