package lease

import "time"

// seenTag is what the gateway last read in the owner tag, or wrote to it.
type seenTag struct {
	record Record
	since  time.Time // when the record was first known to be there; zero before the first read
	free   bool      // the tag may be claimed

	current bool   // the latest read gave a record, from the project that the gateway has loaded
	running bool   // the controller was in Run
	serial  uint32 // of the CPU
}

// see takes in a read of the owner tag.
func (m *Machine) see(now time.Time, r Result) {
	seen := &m.seen
	if r.Serial != seen.serial && r.Serial != 0 { // a switchover, or the first read
		*seen, m.confirmed = seenTag{serial: r.Serial}, Record{}
	}
	if r.Changed { // the new project may have put a faulty owner tag right
		m.claimTries = backoff{}
	}
	seen.current, seen.running = false, r.Running
	m.clear(TagUnreadable, TagInUse)
	record, isRecord := r.Words.Record()
	switch {
	case r.Outcome != Succeeded:
		if !r.Changed {
			m.raise(TagUnreadable, r.Err)
		}
		return
	case !isRecord:
		m.raise(TagInUse, nil)
		return
	}
	m.noteHistory(record)
	m.judgeRouteTest(record)
	if record != seen.record || seen.since.IsZero() {
		m.seeNewRecord(now, record)
	} else if m.stepBegan.Sub(seen.since) >= m.quietTime(record) {
		seen.free = true
	}
	seen.current = !r.Changed
}

// seeNewRecord starts the time for which a record must stand still. A blank tag
// must stand still like any other, since someone may have zeroed it under an owner.
func (m *Machine) seeNewRecord(now time.Time, record Record) {
	seen := &m.seen
	if seen.since.IsZero() && m.conditions.Role == Second { // a First that starts at the same time should win
		now = now.Add(headStart)
	}
	if record.sameTenure(seen.record) && record.instance != m.instance { // another gateway has renewed, so the lease works
		m.claimTries = backoff{}
		m.clear(TagUnwritable)
	}
	seen.record, seen.since, seen.free = record, now, m.isReleasedToUs(record)
	m.takenSince = time.Time{}
	m.clear(ConnStuck)
	if m.tagConn.open {
		m.clear(ConnRefused)
	}
}

// quietTime is how long a record must stand still to be free.
func (m *Machine) quietTime(record Record) time.Duration {
	quiet := max(record.timeout, m.timeout) + quietMargin
	if record.Released { // it is not free at once, so it was released to a First, whose claim may be slow
		return 2 * quiet
	}
	return quiet
}

// isReleasedToUs reports whether the record was released, and a gateway of this one's role may claim it at once.
func (m *Machine) isReleasedToUs(record Record) bool {
	return record.Released && (!record.forFirst || m.conditions.Role == First)
}

// isHeldByAnother reports whether the latest read showed another gateway's tenure.
func (m *Machine) isHeldByAnother() bool {
	return m.seen.record.isClaimed() && !m.seen.free && m.seen.record.instance != m.instance
}
