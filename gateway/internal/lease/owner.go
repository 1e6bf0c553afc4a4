package lease

import "time"

// ownerState is what a gateway remembers of its claim, and of the tenure that follows it.
type ownerState struct {
	longPermit   bool      // chosen when the lease connection was opened; see [Record.permit]
	failedProofs int       // tests of the duplicate rule that have failed in a row
	claimBy      time.Time // a claim that is a plain write must be answered by then
	checkedAt    time.Time // when the read that allows the claim was answered
	predecessor  Record    // the record that the claim replaced
	succession   Succession

	own       Record    // the latest record that was given out to be written
	confirmed Record    // the latest record that was accepted in time, so that it overwrote no other gateway's tenure
	renewed   time.Time // the latest record that was accepted was sent no earlier than this
	renewAt   time.Time
	// mustRead makes the next renewal a read and then a write, because what is in the owner tag is in doubt.
	mustRead bool
	// writeIsNext says that the read of a renewal is done, and has found the expected record.
	writeIsNext bool
	// lateRenewals counts the renewals in a row whose permit had run out before they were answered.
	lateRenewals int

	handOver handOver
	search   beaconSearch
}

// renewBy is the deadline for the next renewal. Soon after it, a standby could find the latest record abandoned.
func (m *Machine) renewBy() time.Time { return m.renewed.Add(m.timeout + renewMargin) }

func (m *Machine) permitEnd() time.Time { return m.renewed.Add(m.own.permit()) }

// writeRecord makes the gateway's next record, and returns the step that writes it.
func (m *Machine) writeRecord(action Action, conn Conn, notAfter time.Time) Step {
	released := m.state == releasing
	// Scans that are ending in order have not fallen behind, unless the record before said so already.
	isEnding := released || m.state == finishing
	m.own = Record{
		Name: m.name, Released: released,
		counter: (m.own.counter + 1) & counterMask, instance: m.instance, digest: m.conditions.Digest, tenure: m.own.tenure,
		forFirst: released && m.handOver.standby == firstStandby,
		behind:   m.conditions.Behind && (!isEnding || m.own.behind),
		timeout:  m.timeout, longPermit: m.longPermit, markable: true,
	}
	return Step{Action: action, Conn: conn, Words: m.own.words(), Until: notAfter}
}

// noteOwnRecord follows a write of the owner tag that the controller has accepted.
func (m *Machine) noteOwnRecord(now time.Time) {
	m.renewed, m.renewAt, m.mustRead = m.stepBegan, m.stepBegan.Add(renewInterval), false
	m.seen.record, m.seen.since, m.seen.free = m.own, now, m.isReleasedToUs(m.own)
}

// nextAsOwner chooses the step while settling, holding or finishing.
func (m *Machine) nextAsOwner(now time.Time) Step {
	if m.conditions.Stalled {
		m.writeIsNext = false
		return Step{Action: Wait, Until: earliest(now.Add(pollInterval), m.renewBy())}
	}
	if m.state == holding {
		m.reviewHandOver(now)
	}
	renewal, due := m.nextRenewal(now)
	switch {
	case m.writeIsNext:
		return m.writeRecord(Write, LeaseConn, m.renewBy())
	case m.beacon.shown != noStandby: // left from the time as a standby
		return m.beacon.close()
	case m.state == finishing && !m.conditions.Writing && now.Before(m.permitEnd()):
		m.state, m.lastEnd = releasing, HandedOver
		return m.choose(now)
	case now.Before(due) && m.state == holding && m.isSearchDue(now):
		return m.probeBeacon()
	case now.Before(due):
		return Step{Action: Wait, Until: due}
	case renewal.Action == Swap:
		return m.writeRecord(Swap, renewal.Conn, m.renewBy())
	}
	return renewal
}

// nextRenewal says how the next renewal begins, and when. With quick replies, a renewal is
// a read and then a write on the lease connection. With slower ones, two requests would take
// that connection and the controller's time from the scans. A renewal is then one request on
// the tag connection, or on the lease connection if that needs a request to stay open.
func (m *Machine) nextRenewal(now time.Time) (_ Step, due time.Time) {
	if m.mustRead || !m.tagConn.swapsInOneRequest || m.isQuick() {
		return Step{Action: Read, Conn: TagConn}, m.renewAt
	}
	keepAlive := m.conditions.LeaseConnUsed.Add(m.own.leaseConnTimeout()/2 + keepAliveDelay)
	if now.Before(keepAlive) {
		return Step{Action: Swap, Conn: TagConn}, earliest(m.renewAt, keepAlive)
	}
	return Step{Action: Swap, Conn: LeaseConn}, now
}

// afterRenewalStep takes the result of a renewal's read, of its write, or of a Swap that is both.
func (m *Machine) afterRenewalStep(now time.Time, r Result) {
	action := m.step.Action
	m.writeIsNext = false
	switch {
	case r.Serial != 0 && r.Serial != m.step.Serial: // a switchover, so the lease connection has the wrong triad
		m.see(now, r)
		m.giveUp(Drop, Disconnected)
	case r.Outcome != Succeeded:
		m.renewAt, m.mustRead = now.Add(pollInterval), true
		if action == Read {
			m.see(now, r)
		}
	case action == Read:
		m.writeIsNext = m.isStillOwner(now, r)
	case action == Write || m.isStillOwner(now, r):
		m.afterRenewal(now)
	}
}

// isStillOwner judges what a renewal has read, and gives up the lease if that is not as it should be.
// A changed project does not matter here: a tag that holds this tenure's latest record is the owner tag.
func (m *Machine) isStillOwner(now time.Time, r Result) bool {
	accepted := m.seen.record
	m.see(now, r)
	switch found, _ := r.Words.Record(); {
	case !r.Running:
		m.giveUp(Close, LeftRun)
	case found != accepted && found != m.own: // a Swap that was refused may have been written
		if !r.Changed && now.Before(m.renewBy()) {
			m.raiseUntil(Displaced, now.Add(incidentTime), nil)
		}
		if m.state == settling && m.isSlow() { // without a pause, two slow claims could spoil each other time after time
			m.claimAfter = now.Add(2 * (m.timeout + quietMargin))
		}
		m.giveUp(Drop, Overwritten)
	case m.state == holding:
		m.noteMarks(now, r.Words)
	}
	return m.state != standby
}

// afterRenewal follows the accepted write of a renewal. The first one after a claim begins the tenure.
func (m *Machine) afterRenewal(now time.Time) {
	if !now.Before(m.renewBy()) {
		m.giveUp(Drop, Lapsed)
		return
	}
	m.noteOwnRecord(now)
	m.confirmed = m.own
	if now.Before(m.permitEnd()) {
		m.lateRenewals = 0
	} else {
		m.lateRenewals++
	}
	if m.state == settling {
		m.beginTenure(now)
	} else if !m.own.behind {
		m.history.active = m.stepBegan
	}
}

func (m *Machine) beginTenure(now time.Time) {
	m.state, m.claimTries = holding, backoff{}
	m.handOver.beginTenure(now, m.predecessor.forFirst && m.conditions.Role != First)
	m.search.start(now.Add(m.timeout)) // unless a mark comes first
	m.history.sawAnother, m.history.sawTenure = false, true
	m.tenures++
	if m.tookOver() {
		m.takeovers++
	}
}

// tookOver reports whether the latest claim replaced another gateway's record.
func (m *Machine) tookOver() bool {
	return m.predecessor != Record{} && m.predecessor.instance != m.instance
}

func (m *Machine) afterRelease(now time.Time, r Result) {
	if r.Outcome == Succeeded && now.Before(m.renewBy()) {
		m.noteOwnRecord(now)
		m.confirmed = m.own
	}
	if m.handOver.relieved { // the standby gets time to claim before this gateway tries again
		m.claimAfter = now.Add(m.timeout)
	}
	m.giveUp(Close, HandedOver)
}
