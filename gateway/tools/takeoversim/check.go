package takeoversim

import (
	"time"

	"cptgw/gateway/internal/lease"
)

// admitsOverlap reports whether both things fail that keep two gateways apart:
// the duplicate rule, and the time-out or the owner tag. The tag fails if it is
// zeroed twice, since a standby that misses the tenure between sees it stand still.
func (w *world) admitsOverlap() bool {
	return w.Traits.RulePerModule && (w.Traits.LateTimeout || w.zeroings > 1)
}

func (w *world) beginTenure(p *process, succession lease.Succession) *tenure {
	if w.holder != nil && w.holder != p {
		w.report.Takeovers++
	}
	if w.holder != nil && w.holder.host != p.host && !succession.Follows && !succession.Blank && !w.admitsOverlap() {
		w.fail("%s took over, and believes that nobody else has written", p.host.name)
	}
	if w.Traits.NoRule {
		w.fail("%s took the lease of a controller that has no duplicate rule", p.host.name)
	}
	// This finds a wrong margin without waiting for the one packet that would use it.
	if lastArrival := w.permitted + lease.MinTimeout + longestQueue; w.permitted > 0 && w.now < lastArrival && w.zeroings < 2 && !w.admitsOverlap() {
		w.fail("tenure %d began %v before the last write of the one before could have arrived", w.tenures+1, lastArrival-w.now)
	}
	w.tenures++
	w.holder = p
	return &tenure{process: p, serial: w.tenures, line: p.lines[lease.LeaseLine], client: p.client, succession: succession, watched: w.isWatchable}
}

// notePermit takes the true time until which the writes of a tenure may leave.
func (w *world) notePermit(t *tenure, until time.Duration) {
	if t.serial == w.tenures {
		w.permitted = until
	} else if !w.admitsOverlap() {
		w.fail("tenure %d was renewed in tenure %d", t.serial, w.tenures)
	}
}

func (w *world) endTenure(p *process, t *tenure) {
	end := p.machine.LastEnd()
	w.report.Ends[end]++
	if end == lease.HandedOver && p.scanning > 0 {
		w.fail("tenure %d was handed over before its scans had ended", t.serial)
	}
	if end == lease.HandedOver && t.serial == w.tenures {
		w.permitted = 0
	}
}

// noteWrite checks a write that the controller is carrying out. It must not
// follow the start of a later tenure, whose first reads it would outdate.
func (w *world) noteWrite(t *tenure) {
	w.report.Writes++
	switch {
	case t.serial == w.tenures:
	case w.admitsOverlap():
		w.overlapped[t.serial] = true
	default:
		w.fail("a write of tenure %d arrived in tenure %d", t.serial, w.tenures)
	}
}

func (w *world) noteProblems(p *process) {
	now := p.time()
	for problem := range w.problems {
		if w.problems[problem] || !p.machine.Has(lease.Problem(problem), now) {
			continue
		}
		w.problems[problem] = true
		if problem == int(lease.RuleMissesRoutes) && !w.Traits.RulePerModule || problem == int(lease.NoDuplicateRule) && !w.Traits.NoRule {
			w.fail("%s raised a false alarm: %s", p.host.name, problemNames[problem])
		}
	}
}
