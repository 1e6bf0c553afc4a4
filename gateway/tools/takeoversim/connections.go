package takeoversim

import (
	"slices"
	"time"

	"cptgw/gateway/internal/lease"
)

// The methods here imitate what package cip does with a connection of a fixed triad.

func (p *process) open(t *thread, triad triad, timeout time.Duration) (*clientConn, lease.Outcome) {
	w := p.world
	l := &clientConn{socket: w.newSocket(p.host), timeout: timeout}
	handshake, session := func() {}, func() {}
	answered := t.exchange(l.socket, nil, connecting, handshake) && t.exchange(l.socket, nil, connecting, session) &&
		t.exchange(l.socket, nil, connecting, func() { l.connection = w.controller.forwardOpen(l.socket, triad, timeout) })
	switch {
	case !answered:
		return nil, lease.Broken
	case l.connection == nil:
		w.hangUp(l.socket)
		return nil, lease.Taken
	}
	if p.request(t, l, connecting, nil, func() {}) != lease.Succeeded { // the short time-out counts only from the first request
		return nil, lease.Broken
	}
	return l, lease.Succeeded
}

// acquire waits until no request is outstanding on l. The caller must release l after its own.
func (p *process) acquire(t *thread, l *clientConn) (release func()) {
	l.queue = append(l.queue, t)
	t.await(p.time().Add(forever), func() bool { return l.queue[0] == t })
	return func() {
		if l.queue = slices.Delete(l.queue, 0, 1); len(l.queue) > 0 {
			l.queue[0].wake()
		}
	}
}

// request sends a request on l, unless notAfter gives a time that has passed.
func (p *process) request(t *thread, l *clientConn, kind packetKind, notAfter func() time.Time, services ...func()) lease.Outcome {
	release := p.acquire(t, l)
	defer release()
	checked := p.time()
	if notAfter != nil && checked.After(notAfter()) {
		return lease.Refused
	}
	if w := p.world; notAfter != nil && w.chance(w.delays.chance[kind]/4) {
		w.report.reached[pausedAfterCheck]++
		p.pausedUntil = max(p.pausedUntil, w.now+w.upTo(2*w.delays.longest))
		t.nap(checked)
	}
	if l.socket.closed {
		return lease.Broken
	}
	if l.used = checked; !t.exchange(l.socket, l.connection, kind, services...) {
		return lease.Broken
	}
	return lease.Succeeded
}

func (p *process) probe(t *thread, triad triad, timeout time.Duration) lease.Outcome {
	l, granted, asked := p.conns[lease.TagConn], false, p.time()
	release := p.acquire(t, l)
	defer release()
	switch {
	case !t.exchange(l.socket, nil, connecting, func() { granted = p.world.controller.forwardOpen(l.socket, triad, timeout) != nil }):
		return lease.Broken
	case !granted:
		return lease.Taken
	case p.time().Sub(asked) > timeout/2:
		p.world.hangUp(l.socket)
		return lease.Broken
	case !p.forwardClose(t, l.socket, triad):
		return lease.Broken
	}
	return lease.Succeeded
}

func (p *process) close(t *thread, l *clientConn) {
	release := p.acquire(t, l)
	defer release()
	if p.time().Sub(l.used) <= l.timeout/2 {
		p.forwardClose(t, l.socket, l.connection.triad)
	}
	p.world.hangUp(l.socket)
}

func (p *process) forwardClose(t *thread, s *socket, triad triad) bool {
	kind := connecting
	if triad.conn == lease.LeaseConn {
		kind = leaseClose
	}
	return t.exchange(s, nil, kind, func() {
		if w := p.world; w.controller.forwardClose(s, triad) && triad.conn == lease.LeaseConn {
			w.report.reached[staleClose]++
		}
	})
}
