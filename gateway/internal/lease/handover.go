package lease

import "time"

// standbyKind is what a ready standby tells the owner about itself.
type standbyKind uint8

// The order is that of the marks' bits and of the beacons' serial numbers, so it must not change.
const (
	noStandby        standbyKind = iota // none is ready
	plainStandby                        // ready, with the owner's configuration
	differingStandby                    // ready, with another configuration than the owner's
	firstStandby                        // ready, with the owner's configuration and the role First
)

// standbysWanted lists the kinds in the order in which an owner of each role looks for them.
var standbysWanted = [...][3]standbyKind{
	Pair:   {plainStandby, differingStandby, firstStandby},
	First:  {plainStandby, differingStandby, firstStandby},
	Second: {firstStandby, plainStandby, differingStandby},
}

// handOver is what the owner knows of its standby, and how far it has got in leaving the lease to it.
type handOver struct {
	standby  standbyKind
	markedAt time.Time // when the standby's mark was last read; zero if there is none

	// wantedAt is when a hand-over was called for, or zero. The standby must show itself
	// again after that, since it may have been stopped at the same moment as the owner.
	wantedAt time.Time
	relieved bool // a standby was ready when the tenure began to finish

	// A First that failed to take over is offered the lease again only after a pause, which grows.
	yieldAfter time.Time
	yieldPause time.Duration
}

// beginTenure forgets the standby of the last tenure. firstFailed says that the lease was
// released to a gateway of the role First, which did not take it.
func (h *handOver) beginTenure(now time.Time, firstFailed bool) {
	var pause time.Duration
	if firstFailed {
		pause = min(max(2*h.yieldPause, shortestYieldPause), time.Hour)
	}
	*h = handOver{yieldPause: pause, yieldAfter: now.Add(pause)}
}

func (m *Machine) shouldHandOver(now time.Time) bool {
	yields := m.conditions.Role == Second && m.handOver.standby == firstStandby && !now.Before(m.handOver.yieldAfter)
	return m.conditions.Drained || yields
}

// reviewHandOver comes before each step of an owner. It starts a hand-over that is
// called for, and forgets a standby that has stopped marking.
func (m *Machine) reviewHandOver(now time.Time) {
	h := &m.handOver
	if h.wantedAt.IsZero() && m.shouldHandOver(now) {
		h.wantedAt, m.renewAt = now, now
		m.search.start(now)
	}
	if !h.markedAt.IsZero() && now.Sub(h.markedAt) > m.timeout {
		h.standby, h.markedAt = noStandby, time.Time{}
	}
	// A standby that shows a beacon cannot claim with slow replies, so there is no use in finding one.
	if m.isSlow() && m.isSearchDue(now) {
		m.settleStandby(now, noStandby)
	}
}

// marksAreFresh reports whether a mark in the owner tag can only have been left
// since a hand-over was called for, because a renewal has wiped the older ones.
func (m *Machine) marksAreFresh() bool { return !m.renewed.Before(m.handOver.wantedAt) }

// noteMarks takes the words of the owner's latest record, as they were read back.
func (m *Machine) noteMarks(now time.Time, words Words) {
	for _, kind := range standbysWanted[m.conditions.Role] {
		if !words.isMarkedBy(kind) {
			continue
		}
		m.handOver.standby, m.handOver.markedAt = kind, now
		if m.marksAreFresh() {
			m.settleStandby(now, kind)
		}
		return
	}
}

// AwaitsSuccessor reports whether the gateway has left the valid tags to a standby that has yet to
// claim the lease. A gateway that is stopping should stay for so long, since the standby may be
// stopping too. Once the claim is overdue, it should take the lease back, to clear those tags.
// With slow replies it does neither, since there would be no time for that within a stop.
func (m *Machine) AwaitsSuccessor(now time.Time) (awaits, isOverdue bool) {
	isUnclaimed := m.handOver.relieved && m.own.Released && !m.own.forFirst && m.seen.record == m.own
	dueAt := m.seen.since.Add(m.timeout + quietMargin)
	awaits = isUnclaimed && m.isQuick() && now.Before(dueAt.Add(takeBackTime))
	return awaits, awaits && !now.Before(dueAt)
}

// settleStandby takes the final answer on which standby is ready. If a hand-over
// was waiting for that answer, the tenure begins to finish.
func (m *Machine) settleStandby(now time.Time, found standbyKind) {
	h := &m.handOver
	h.standby = found
	m.search.end(now)
	if !h.wantedAt.IsZero() && m.shouldHandOver(now) {
		m.state, h.relieved = finishing, found != noStandby
	}
	h.wantedAt = time.Time{}
}
