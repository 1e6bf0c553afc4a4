package takeoversim

import (
	"time"

	"cptgw/gateway/internal/lease"
)

// admitsOverlap reports whether this world breaks both of the things that keep two gateways
// apart, so that docs/redundancy.md admits that their writes may overlap. One is the duplicate
// rule. The other is the time-out together with the owner tag. The tag fails if it is zeroed
// twice, since a standby that misses the tenure in between sees a blank tag stand still.
func (w *world) admitsOverlap() bool {
	return w.traits.rulePerModule && (w.traits.timesOutLate || w.zeroings > 1)
}

func (w *world) beginTenure(p *process, succession lease.Succession) *tenure {
	if w.owner != nil && w.owner != p {
		w.report.takeovers++
	}
	if w.owner != nil && w.owner.host != p.host && !succession.Follows && !succession.Blank && !w.admitsOverlap() {
		w.fail("%s took over, and believes that nobody else has written", p.host.name)
	}
	if w.traits.noRule {
		w.fail("%s took the lease of a controller that has no duplicate rule", p.host.name)
	}
	// This finds a wrong margin without waiting for the one packet that would use it.
	if lastArrival := w.permitted + lease.MinTimeout + longestQueue; w.permitted > 0 && w.now < lastArrival && w.zeroings < 2 && !w.admitsOverlap() {
		w.fail("tenure %d began %v before the last write of the one before could have arrived", w.tenures+1, lastArrival-w.now)
	}
	w.tenures++
	w.owner = p
	return &tenure{process: p, number: w.tenures, conn: p.conns[lease.LeaseConn], client: p.client, succession: succession, wasObserved: w.isObservable}
}

// notePermit takes the true time until which the writes of a tenure may leave.
func (w *world) notePermit(t *tenure, until time.Duration) {
	if t.number == w.tenures {
		w.permitted = until
	} else if !w.admitsOverlap() {
		w.fail("tenure %d was renewed in tenure %d", t.number, w.tenures)
	}
}

func (w *world) endTenure(p *process, t *tenure) {
	end := p.machine.LastEnd()
	w.report.ends[end]++
	if end == lease.HandedOver && p.scanning > 0 {
		w.fail("tenure %d was handed over before its scans had ended", t.number)
	}
	if end == lease.HandedOver && t.number == w.tenures {
		w.permitted = 0
	}
}

// noteWrite checks a write that the controller is carrying out. It must not
// follow the start of a later tenure, whose first reads it would outdate.
func (w *world) noteWrite(t *tenure) {
	w.report.writes++
	switch {
	case t.number == w.tenures:
	case w.admitsOverlap():
		w.overlapped[t.number] = true
	default:
		w.fail("a write of tenure %d arrived in tenure %d", t.number, w.tenures)
	}
}

// noteProblems records each problem that a gateway shows, and fails on a false alarm.
func (w *world) noteProblems(p *process) {
	now := p.time()
	for problem := range w.problems {
		if w.problems[problem] || !p.machine.Has(lease.Problem(problem), now) {
			continue
		}
		w.problems[problem] = true
		if problem == int(lease.RuleFailsAcrossRoutes) && !w.traits.rulePerModule || problem == int(lease.NoDuplicateRule) && !w.traits.noRule {
			w.fail("%s raised a false alarm: %s", p.host.name, problemNames[problem])
		}
	}
}
