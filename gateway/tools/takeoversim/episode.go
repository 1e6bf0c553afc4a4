package takeoversim

import (
	"slices"
	"time"

	"cptgw/gateway/internal/lease"
)

// gapLimits is what the failure table promises for a fault that strikes alone,
// if the controller honours the time-out. The controller's own outage is not counted.
var gapLimits = [Switchover + 1]time.Duration{
	Stop: 1500 * time.Millisecond, Drain: 1500 * time.Millisecond, Rerank: 1500 * time.Millisecond,
	Crash: 5 * time.Second, PowerLoss: 5 * time.Second, Cable: 5 * time.Second, Pause: 5 * time.Second, ScansHang: 5 * time.Second,
	StandbyCrash: 500 * time.Millisecond, OnlineEdit: 500 * time.Millisecond, Reload: 500 * time.Millisecond,
	ProgramMode: 2 * time.Second, Silence: 7 * time.Second, Switchover: 7 * time.Second,
}

// gapLimit adds the replies that a slow takeover waits for.
func (w *world) gapLimit(fault Fault) time.Duration {
	const replies = 20
	return gapLimits[fault] + replies*(Replies[w.Speed]-quickReply)
}

// recoveryLimit is how long it may take to get back to calm. It allows for a
// gateway that held itself unfit, and for connections that linger.
const recoveryLimit = 90 * time.Second

func (w *world) episode() {
	w.zeroings, w.isWatchable = 0, false
	switch {
	case w.Traits.NoRule:
	case w.chance(0.5):
		w.storm()
	default:
		w.single(Fault(w.random.IntN(len(gapLimits))))
	}
}

// single strikes once, and measures the longest gap between writes.
func (w *world) single(fault Fault) {
	holder, tenures, d := w.holder.host, w.tenures, outage+w.upTo(time.Second)
	target := holder
	if fault == StandbyCrash || fault == Rerank {
		target = w.hosts[(slices.Index(w.hosts, holder)+1)%len(w.hosts)]
	}
	w.longestGap, w.isWatchable = 0, fault < Silence && !w.Traits.LateTimeout
	w.strike(fault, target, d)
	w.pass(d)
	if !w.passUntil(recoveryLimit, w.isWritten) {
		return // calm reports it
	}
	gap := w.longestGap
	if fault >= Silence {
		gap -= d
	}
	orderly := fault == Stop || fault == Drain || fault == Rerank
	switch undisturbed := fault == StandbyCrash || fault == OnlineEdit || fault == Reload || fault == Rerank && !w.Cluster; {
	case undisturbed && w.tenures != tenures:
		w.fail("%v cost the holder its lease", fault)
	case w.Traits.LateTimeout && !orderly:
		w.report.LateGaps.add(gap)
	case w.Traits.RulePerModule && w.Speed > 0 && !undisturbed:
		w.report.RivalGaps.add(gap)
	case gap > w.gapLimit(fault):
		w.fail("%v left a gap of %v, and %v is the limit", fault, gap, w.gapLimit(fault))
	case fault != Rerank || w.tenures != tenures:
		w.report.Gaps[w.Speed][fault].add(gap)
	}
	if after := w.holder; !w.Cluster && fault <= ScansHang && !w.admitsOverlap() {
		w.calm()
		if w.holder != after {
			w.fail("the lease went back to a gateway that returned from %v", fault)
		}
	}
}

// storm lets faults strike on top of each other, while packets are held up.
func (w *world) storm() {
	w.report.Storms++
	w.weather.longest = []time.Duration{time.Second, 2200 * time.Millisecond, 6 * time.Second}[w.random.IntN(3)]
	for kind := range w.weather.chance {
		w.weather.chance[kind] = []float64{0, 0, 0, 0.02, 0.1, 0.3}[w.random.IntN(6)]
	}
	if w.chance(0.3) { // late enough to meet the successor's line, if the holder leaves
		w.holder.host.ambush[leaseClose] = lease.MinTimeout + w.upTo(outage)
	}
	for range 1 + w.random.IntN(12) {
		target := w.holder.host
		if w.chance(0.3) {
			target = w.hosts[w.random.IntN(len(w.hosts))]
		}
		for _, h := range w.hosts {
			h.ambush[w.random.IntN(int(packetKinds))] = w.upTo(outage) * time.Duration(w.random.IntN(2))
		}
		w.strike(Fault(w.random.IntN(int(faultCount))), target, w.upTo(outage))
		w.pass(w.upTo(outage))
	}
	w.weather = weather{}
	for _, h := range w.hosts {
		clear(h.ambush[:])
	}
	w.pass(2 * outage) // the faults end, and the last packets arrive
}

func (w *world) isWritten() bool {
	return w.lastWriter == w.tenures && w.now-w.lastWrite < 300*time.Millisecond+4*(Replies[w.Speed]-quickReply) && w.holder != nil && w.holder.tenure != nil
}

// calm starts the gateways that are missing, and waits until one holds the
// lease, all the others are ready, and that has lasted for a while.
func (w *world) calm() {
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
		w.fail("%v after the last fault, there is not one holder with its standbys", recoveryLimit)
	}
	w.pass(w.upTo(time.Second))
}

func (w *world) isOrphan(conn *connection) bool {
	l := conn.socket.host.process.lines[conn.triad.line]
	return w.now <= conn.expires && (l == nil || l.connection != conn)
}

func (w *world) isCalm() bool {
	if w.Traits.NoRule {
		return w.problems[lease.NoDuplicateRule]
	}
	if !w.isWritten() {
		return false
	}
	for _, h := range w.hosts {
		p := h.process
		status := p.machine.Status(p.time())
		if status.Owned != (p == w.holder) || status.Owned == status.Ready || status.Owner.String() != w.holder.host.name ||
			!status.StandbyReady || w.Cluster && status.Owned != (h == w.first) {
			return false
		}
	}
	return true
}
