package lease

import "time"

// standbyState is what a gateway remembers while it stands by.
type standbyState struct {
	nextTurn     time.Time // when the next request is due
	justPolled   bool      // the latest request was a read of the owner tag
	ordinaryUsed time.Time // when a poll last went over the client's ordinary connections, which keeps them open
	ableSince    time.Time // since when the gateway has been able to claim, with the controller in Run; zero if it is not
	claimAfter   time.Time // the gateway makes no claim before this
	claimTries   backoff
	takenSince   time.Time // since when the lease connection has been refused although the tag is free

	beacon    beacon
	routeTest routeTest
}

// isWilling reports whether the gateway would try to take a free lease in Run.
func (m *Machine) isWilling() bool {
	c := m.conditions
	return c.Bound && !c.Drained && !c.Stalled && m.seen.current
}

// isAble reports whether the gateway is willing, and has a tag connection that is quick enough.
func (m *Machine) isAble() bool { return m.isWilling() && m.tagConn.isTimed() && !m.isTooSlow() }

// isReady reports whether the gateway is able, and has no reason to think that its claim would fail.
func (m *Machine) isReady() bool { return m.isAble() && !m.findings[NoDuplicateRule].present }

// mayClaim reports whether the latest read allows a claim.
func (m *Machine) mayClaim(now time.Time) bool {
	if !m.isAble() || !m.seen.running {
		m.ableSince = time.Time{}
		return false
	}
	if m.ableSince.IsZero() {
		m.ableSince = now
	}
	hasWaited := !now.Before(m.claimAfter) && (m.isPreferred() || now.Sub(m.ableSince) >= headStart)
	return m.seen.free && !m.conditions.Writing && hasWaited
}

// isPreferred reports whether the gateway should win when several start, or see Run, at once.
func (m *Machine) isPreferred() bool {
	if m.conditions.Role == Pair {
		return !m.seen.record.isClaimed() || m.seen.record.instance == m.instance
	}
	return m.conditions.Role == First
}

// ownKind returns what this standby has to tell the owner.
func (m *Machine) ownKind() standbyKind {
	switch owner := m.seen.record; {
	case !m.isReady():
		return noStandby
	case owner != Record{} && owner.digest != m.conditions.Digest: // a First says this too, so that the owner clears its valid tags
		return differingStandby
	case m.conditions.Role == First:
		return firstStandby
	}
	return plainStandby
}

// nextAsStandby spaces a standby's requests evenly, in turns, and makes at least every other one a poll.
// Opening the tag connection or the lease connection, and closing a beacon, do not wait for their turn.
func (m *Machine) nextAsStandby(now time.Time) Step {
	var step Step
	wantedBeacon := m.wantedBeacon()
	switch mayClaim := m.mayClaim(now); {
	case m.beacon.shown != noStandby && m.beacon.shown != wantedBeacon:
		step = m.beacon.close()
	case m.justPolled && m.isWilling() && !m.tagConn.open && m.tagConn.tries.try(now):
		m.justPolled, m.nextTurn = false, now
		return Step{Action: Open, Conn: TagConn}
	case m.justPolled && mayClaim && m.claimTries.try(now):
		m.longPermit = m.tagConn.replyTime() > permitTime/2
		step = Step{Action: Open, Conn: LeaseConn}
	case now.Before(m.nextTurn):
		return Step{Action: Wait, Until: m.nextTurn}
	case !m.justPolled || m.beacon.needsRequest(now):
		step = m.poll(now)
	case m.beacon.shown != wantedBeacon && m.beacon.tries.try(now):
		step = Step{Action: Open, Conn: wantedBeacon.beacon()}
	case m.isAble() && m.isHeldByAnother() && m.routeTest.begin(now, m.seen.record):
		step = Step{Action: Probe, Conn: LeaseConn}
	default:
		step = m.poll(now)
	}
	m.nextTurn = latest(m.nextTurn, now).Add(m.turnLength())
	m.justPolled = step.Action == Read || step.Action == Mark
	return step
}

// turnLength is the time between a standby's requests.
func (m *Machine) turnLength() time.Duration {
	if m.isQuick() {
		return pollInterval
	}
	return 2 * pollInterval
}

// poll returns a read of the owner tag. It uses each connection often enough to keep it open.
func (m *Machine) poll(now time.Time) Step {
	switch kind := m.ownKind(); {
	case m.beacon.needsRequest(now) && !m.beacon.used.After(m.tagConn.used):
		m.beacon.used = now
		return Step{Action: Read, Conn: m.beacon.shown.beacon()}
	case !m.tagConn.open || m.tagConn.used.After(m.ordinaryUsed.Add(ordinaryInterval)):
		m.ordinaryUsed = now
		return Step{Action: Read, Conn: Ordinary}
	case kind != noStandby && m.seen.running && m.seen.record.markable && m.isHeldByAnother():
		return Step{Action: Mark, Conn: TagConn, Bits: kind.markBit()}
	}
	return Step{Action: Read, Conn: TagConn}
}

func (m *Machine) afterStandbyStep(now time.Time, r Result) {
	switch step := m.step; {
	case step.Action == Probe:
		m.afterRouteTest(r)
	case step.Action != Open:
		m.afterPoll(now, r)
	case step.Conn == LeaseConn:
		m.afterOpen(now, r)
	case step.Conn.isBeacon():
		m.beacon.noteOpened(step.Conn, r)
	}
}

func (m *Machine) afterPoll(now time.Time, r Result) {
	if r.Outcome == Broken {
		m.justPolled = false
		if m.step.Conn.isBeacon() {
			m.beacon.shown = noStandby
		}
		return
	}
	m.see(now, r)
	if r.MarkErr != nil && r.Outcome == Succeeded {
		m.raiseUntil(MarkRefused, now.Add(incidentTime), r.MarkErr)
	} else if m.step.Action == Mark {
		m.clear(MarkRefused)
	}
}
