package takeoversim

import (
	"slices"
	"time"

	"cptgw/gateway/internal/lease"
)

// gapLimits is the longest gap in the writes that a fault may cause when it strikes alone,
// if the controller honours the time-out. The controller's own outage is not counted.
var gapLimits = [switchover + 1]time.Duration{
	orderlyStop: 1500 * time.Millisecond, drain: 1500 * time.Millisecond, newRanking: 1500 * time.Millisecond,
	crash: 5 * time.Second, powerLoss: 5 * time.Second, pulledCable: 5 * time.Second, pause: 5 * time.Second, scansHang: 5 * time.Second,
	standbyCrash: 500 * time.Millisecond, onlineEdit: 500 * time.Millisecond, reload: 500 * time.Millisecond,
	programMode: 2 * time.Second, silentController: 7 * time.Second, switchover: 7 * time.Second,
}

// gapLimit adds to gapLimits the time of the slow replies that a takeover waits for.
func (w *world) gapLimit(f fault) time.Duration {
	const replies = 20
	return gapLimits[f] + replies*(replyTimes[w.speed]-quickReply)
}

// recoveryLimit is how long it may take to get back to calm. It allows for the longest
// pause between a gateway's tries, and for connections that outlive their sockets.
const recoveryLimit = 90 * time.Second

func (w *world) episode() {
	w.zeroings, w.isObservable = 0, false
	switch {
	case w.traits.noRule:
	case w.chance(0.5):
		w.storm()
	default:
		w.singleFault(fault(w.random.IntN(len(gapLimits))))
	}
}

// singleFault strikes once, and measures the longest gap between writes.
func (w *world) singleFault(f fault) {
	owner, tenures, d := w.owner.host, w.tenures, outage+w.upTo(time.Second)
	target := owner
	if f == standbyCrash || f == newRanking {
		target = w.hosts[(slices.Index(w.hosts, owner)+1)%len(w.hosts)]
	}
	w.longestGap, w.isObservable = 0, f < silentController && !w.traits.timesOutLate
	w.strike(f, target, d)
	w.pass(d)
	if !w.passUntil(recoveryLimit, w.isBeingWritten) {
		return // awaitCalm reports it
	}
	gap := w.longestGap
	if f >= silentController {
		gap -= d
	}
	orderly := f == orderlyStop || f == drain || f == newRanking
	switch undisturbed := f == standbyCrash || f == onlineEdit || f == reload || f == newRanking && !w.isCluster; {
	case undisturbed && w.tenures != tenures:
		w.fail("%v cost the owner its lease", f)
	case w.traits.timesOutLate && !orderly:
		w.report.lateGaps.add(gap)
	case w.traits.rulePerModule && w.speed > 0 && !undisturbed:
		w.report.rivalGaps.add(gap)
	case gap > w.gapLimit(f):
		w.fail("%v left a gap of %v, and %v is the limit", f, gap, w.gapLimit(f))
	case f != newRanking || w.tenures != tenures:
		w.report.gaps[w.speed][f].add(gap)
	}
	if after := w.owner; !w.isCluster && f <= scansHang && !w.admitsOverlap() {
		w.awaitCalm()
		if w.owner != after {
			w.fail("the lease went back to a gateway that returned from %v", f)
		}
	}
}

// storm lets faults strike on top of each other, while packets are held up.
func (w *world) storm() {
	w.report.storms++
	w.delays.longest = []time.Duration{time.Second, 2200 * time.Millisecond, 6 * time.Second}[w.random.IntN(3)]
	for kind := range w.delays.chance {
		w.delays.chance[kind] = []float64{0, 0, 0, 0.02, 0.1, 0.3}[w.random.IntN(6)]
	}
	if w.chance(0.3) { // if the owner leaves, its Forward Close comes late enough to meet the successor's connection
		w.owner.host.holdUp[leaseClose] = lease.MinTimeout + w.upTo(outage)
	}
	for range 1 + w.random.IntN(12) {
		target := w.owner.host
		if w.chance(0.3) {
			target = w.hosts[w.random.IntN(len(w.hosts))]
		}
		for _, h := range w.hosts {
			h.holdUp[w.random.IntN(int(packetKinds))] = w.upTo(outage) * time.Duration(w.random.IntN(2))
		}
		w.strike(fault(w.random.IntN(int(faultCount))), target, w.upTo(outage))
		w.pass(w.upTo(outage))
	}
	w.delays = packetDelays{}
	for _, h := range w.hosts {
		clear(h.holdUp[:])
	}
	w.pass(2 * outage) // the faults end, and the last packets arrive
}

// isBeingWritten reports whether the latest tenure goes on, and has written the counter a moment ago.
func (w *world) isBeingWritten() bool {
	return w.lastWriter == w.tenures && w.now-w.lastWrite < 300*time.Millisecond+4*(replyTimes[w.speed]-quickReply) && w.owner != nil && w.owner.tenure != nil
}

// awaitCalm starts the gateways that are missing, and waits until one holds the
// lease, all the others are ready, and that has lasted for a while.
func (w *world) awaitCalm() {
	const lasting = 3 * time.Second
	since, tenures := w.now, w.tenures
	settled := w.passUntil(recoveryLimit, func() bool {
		for _, h := range w.hosts {
			w.revive(h)
		}
		if !w.isCalm() || w.tenures != tenures {
			since, tenures = w.now, w.tenures
		}
		return w.now-since >= lasting && !slices.ContainsFunc(w.controller.connections, w.isOrphan)
	})
	if !settled {
		w.fail("%v after the last fault, there is not one owner with its standbys", recoveryLimit)
	}
	w.pass(w.upTo(time.Second))
}

// isOrphan reports whether the controller keeps a connection that its gateway has given up.
func (w *world) isOrphan(conn *connection) bool {
	l := conn.socket.host.process.conns[conn.triad.conn]
	return w.now <= conn.expires && (l == nil || l.connection != conn)
}

func (w *world) isCalm() bool {
	if w.traits.noRule {
		return w.problems[lease.NoDuplicateRule]
	}
	if !w.isBeingWritten() {
		return false
	}
	for _, h := range w.hosts {
		p := h.process
		status := p.machine.Status(p.time())
		if status.Owned != (p == w.owner) || status.Owned == status.Ready || status.Owner.String() != w.owner.host.name ||
			!status.StandbyReady || w.isCluster && status.Owned != (h == w.first) {
			return false
		}
	}
	return true
}
