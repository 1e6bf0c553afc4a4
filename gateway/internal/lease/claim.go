package lease

import "time"

// A standby becomes the owner in four steps, and each function here takes the result of one:
// it opens the lease connection, tests the duplicate rule, reads the owner tag again, and claims it.

func (m *Machine) afterOpen(now time.Time, r Result) {
	switch {
	case r.Outcome == Succeeded:
		m.state, m.takenSince = proving, time.Time{}
		m.clear(ConnStuck, ConnRefused)
	case r.Outcome != Taken:
		m.raise(ConnRefused, r.Err)
	case m.takenSince.IsZero():
		m.takenSince = now
	case now.Sub(m.takenSince) > m.timeout+quietMargin:
		m.raise(ConnStuck, nil)
	}
}

func (m *Machine) afterProof(r Result) {
	switch r.Outcome {
	case Taken:
		m.state, m.failedProofs = checking, 0
		m.clear(NoDuplicateRule)
	case Succeeded:
		// Once or twice, the lease connection may just have timed out, so that its triad was rightly free.
		m.failedProofs++
		if m.failedProofs > 2 {
			m.raise(NoDuplicateRule, nil)
		}
		m.giveUp(Close, Disconnected)
	default:
		m.raise(ConnRefused, r.Err)
		m.giveUp(Close, Disconnected)
	}
}

func (m *Machine) afterCheck(now time.Time, r Result) {
	m.see(now, r)
	switch {
	case m.seen.record.isClaimed() && !m.seen.free:
		m.giveUp(Drop, Overwritten)
	case !m.mayClaim(now) || m.seen.serial != m.step.Serial:
		m.giveUp(Close, LeftRun)
	default:
		m.state, m.claimBy, m.checkedAt = claiming, m.stepBegan.Add(claimWindow), now
	}
}

// claim returns the step that writes the first record of a new tenure.
func (m *Machine) claim() Step {
	m.own.tenure = (m.own.tenure + 1) & tenureMask
	if m.tagConn.swapsInOneRequest {
		return m.writeRecord(Swap, LeaseConn, m.checkedAt.Add(claimWindow))
	}
	return m.writeRecord(Write, LeaseConn, m.claimBy)
}

func (m *Machine) afterClaim(now time.Time, r Result) {
	m.predecessor, m.succession = m.seen.record, m.successionTo(m.seen.record, m.seen.since)
	replaced, isRecord := r.Words.Record()
	wasStillFree := r.Together && isRecord && replaced == m.predecessor
	if r.Outcome == Succeeded {
		m.noteOwnRecord(now)
	}
	switch {
	case now.After(m.claimBy) && !wasStillFree:
		m.raiseUntil(SlowClaim, now.Add(incidentTime), nil)
		m.giveUp(Close, Lapsed)
	case r.Outcome != Succeeded:
		m.raise(TagUnwritable, r.Err)
		m.giveUp(Close, Lapsed)
	default:
		m.state, m.renewAt = settling, now.Add(settleTime)
		m.mustRead, m.writeIsNext, m.lateRenewals = true, false, 0
		m.clear(SlowClaim, TagUnwritable)
	}
}
