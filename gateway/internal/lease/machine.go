package lease

import "time"

// state is where a gateway stands with one controller's lease.
type state uint8

const (
	// standby is the first state, and the one after every failure. The gateway
	// polls the owner tag, and marks it while it is ready. It opens the lease connection
	// when the tag is free. In another gateway's tenure it makes a [routeTest].
	standby state = iota
	// proving has the lease connection, and asks for it again from another socket.
	// The controller must refuse, which proves that it has the duplicate rule.
	proving
	// checking reads the owner tag, and gives the lease connection up unless the tag is still free.
	checking
	// claiming writes the gateway's record to the tag that was just found free.
	claiming
	// settling waits for any rival claim to arrive, and then renews. If the
	// record was still there, the tenure begins.
	settling
	// holding has the right to write. It renews, which is to read the tag and
	// write the next record, and looks out for a standby. It goes on to finishing
	// when it is to hand over, and back to standby on any doubt.
	holding
	// finishing still has the right and still renews, until the scans have made
	// their last writes.
	finishing
	// releasing has given up the right. It writes a record that says released, and closes
	// the lease connection.
	releasing
)

// Machine is one gateway's side of one controller's lease. It outlives
// connections. All times are those of the gateway's own monotonic clock.
type Machine struct {
	name     Name
	instance uint32
	timeout  time.Duration

	state      state
	conditions Conditions
	step       Step      // the one under way
	stepBegan  time.Time // when that step was given out; nothing of it was sent earlier
	hangUp     Action    // Close or Drop if that is still to be done to the lease connection, or else Wait
	findings   [problemCount]finding

	tagConn tagConn
	seen    seenTag
	history history
	standbyState
	ownerState

	tenures, takeovers int
	lastEnd            End
}

// New returns a standby that has seen nothing yet. No other process may have
// the same instance.
func New(node string, instance uint32) *Machine {
	return &Machine{name: newName(node), instance: instance, timeout: MinTimeout}
}

// SetTimeout gives T, from [Timeout]. Call it only while the machine is idle.
func (m *Machine) SetTimeout(timeout time.Duration) { m.timeout = timeout }

// Disconnect tells the machine that the client has ended, and every connection with it.
func (m *Machine) Disconnect() {
	m.giveUp(Wait, Disconnected)
	m.seen.current, m.ableSince = false, time.Time{}
	m.tagConn, m.beacon, m.claimTries = tagConn{}, beacon{}, backoff{}
	m.clear(TagUnreadable, TagInUse, TagUnwritable, ConnRefused, ConnStuck, MarkRefused)
}

// Next returns what to do now.
func (m *Machine) Next(now time.Time, conditions Conditions) Step {
	if conditions.Role != m.conditions.Role || conditions.Searches != m.conditions.Searches {
		m.search.start(now)
	}
	m.conditions = conditions
	m.findings[ScansStalled].present = conditions.Stalled
	m.step, m.stepBegan = m.choose(now), now
	m.step.Serial, m.step.Timeout = m.seen.serial, m.timeoutOf(m.step.Conn)
	m.findings[TooSlow].present = m.state == standby && m.isTooSlow()
	return m.step
}

func (m *Machine) timeoutOf(conn Conn) time.Duration {
	switch conn {
	case LeaseConn:
		return Record{timeout: m.timeout, longPermit: m.longPermit}.leaseConnTimeout()
	case TagConn: // it must outlast its silence while the lease connection is being opened
		return 2 * m.timeout
	}
	return m.timeout
}

func (m *Machine) choose(now time.Time) Step {
	if m.state >= settling && (!now.Before(m.renewBy()) || m.lateRenewals > 1) {
		m.giveUp(Drop, Lapsed)
	}
	switch {
	case m.hangUp != Wait:
		return Step{Action: m.hangUp, Conn: LeaseConn}
	case m.state == standby:
		return m.nextAsStandby(now)
	case m.state == proving:
		return Step{Action: Probe, Conn: LeaseConn}
	case m.state == checking:
		return Step{Action: Read, Conn: TagConn}
	case m.state == claiming:
		return m.claim()
	case m.state == releasing: // on the lease connection, so that it follows every write
		return m.writeRecord(Write, LeaseConn, m.permitEnd())
	}
	return m.nextAsOwner(now)
}

// Done takes the result of the step that Next returned last.
func (m *Machine) Done(now time.Time, r Result) {
	step := m.step
	if step.Conn == TagConn || step.Action == Probe {
		m.noteTagConn(now, r)
	}
	switch {
	case step.Action == Close || step.Action == Drop:
		m.afterHangUp(step.Conn)
	case m.state == standby:
		m.afterStandbyStep(now, r)
	case r.Outcome == Broken:
		m.giveUp(Drop, Disconnected)
	case m.state == proving:
		m.afterProof(r)
	case m.state == checking:
		m.afterCheck(now, r)
	case m.state == claiming:
		m.afterClaim(now, r)
	case m.state == releasing:
		m.afterRelease(now, r)
	case step.Action == Probe:
		m.afterBeaconProbe(now, r)
	default:
		m.afterRenewalStep(now, r)
	}
}

func (m *Machine) afterHangUp(conn Conn) {
	if conn == LeaseConn {
		m.hangUp = Wait
	} else {
		m.beacon.shown = noStandby
	}
}

// giveUp ends a claim or a tenure. hangUp is what to do with the lease connection.
func (m *Machine) giveUp(hangUp Action, end End) {
	if m.state >= holding {
		m.lastEnd = end
	}
	m.state, m.hangUp = standby, hangUp
}
