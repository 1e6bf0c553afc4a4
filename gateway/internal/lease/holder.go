package lease

import "time"

// hold is the memory of a claim and of the tenure that follows it.
type hold struct {
	proved      bool // the duplicate rule was tested on this lease line
	failedTests int  // in a row
	claimBy     time.Time
	predecessor Record // the one that the claim replaced
	succession  Succession

	own       Record    // the latest that was given out to be written
	confirmed Record    // the latest that was accepted in time, so that it overwrote no other gateway's tenure
	renewed   time.Time // the latest record that was accepted left no earlier
	renewAt   time.Time
	verified  bool // the read of this renewal is done, and its write is next

	survey   survey
	leaving  bool // a last survey is under way, and finishing follows
	relieved bool
}

// survey is the holder's search for a beacon.
type survey struct {
	found Line // by the latest complete search; Ordinary for none
	next  int  // index in beaconsFor
	due   time.Time
}

// beaconsFor lists the beacons that a holder looks for, until it finds one.
var beaconsFor = [...][]Line{
	Pair:   {ReadyBeacon, DifferingBeacon, FirstBeacon},
	First:  {ReadyBeacon, DifferingBeacon, FirstBeacon},
	Second: {FirstBeacon, ReadyBeacon, DifferingBeacon},
}

// renewBy is when a standby might soon find the latest record abandoned.
func (m *Machine) renewBy() time.Time { return m.renewed.Add(m.timeout + renewMargin) }

func (m *Machine) write(released bool, notAfter time.Time) Step {
	m.own = Record{
		Counter: m.own.Counter + 1, Instance: m.instance, Digest: m.conditions.Digest,
		Tenure: m.own.Tenure, Released: released, ForFirst: released && m.survey.found == FirstBeacon,
		Timeout: m.timeout, Name: m.name,
		Behind: m.conditions.Behind && (m.state != releasing && m.state != finishing || m.own.Behind), // scans that end in order stay as they were
	}
	return Step{Action: Write, Line: LeaseLine, Words: m.own.Words(), Until: notAfter}
}

func (m *Machine) wrote(now time.Time) {
	m.renewed, m.renewAt = m.began, m.began.Add(renewInterval)
	m.seen.record, m.seen.since, m.seen.free = m.own, now, m.isOffered(m.own)
}

// keep chooses the step while settling, holding or finishing.
func (m *Machine) keep(now time.Time) Step {
	if m.conditions.Stalled {
		m.verified = false
		return Step{Action: Wait, Until: earliest(now.Add(pollInterval), m.renewBy())}
	}
	if m.state == holding && m.conditions.Drained && !m.leaving {
		m.leaving, m.survey.next, m.survey.due = true, 0, now
	}
	switch {
	case m.verified:
		return m.write(false, m.renewBy())
	case !now.Before(m.renewAt):
		return Step{Action: Read, Line: LeaseLine}
	case m.beacon != Ordinary:
		return Step{Action: Close, Line: m.beacon}
	case m.state == finishing && !m.conditions.Writing && now.Before(m.renewed.Add(permitTime)):
		m.state, m.lastEnd = releasing, HandedOver
		return m.choose(now)
	case m.state != holding:
		return Step{Action: Wait, Until: m.renewAt}
	case now.Before(m.survey.due):
		return Step{Action: Wait, Until: earliest(m.renewAt, m.survey.due)}
	}
	beacons := beaconsFor[m.conditions.Role]
	m.survey.next %= len(beacons) // the role may have changed
	return Step{Action: Probe, Line: beacons[m.survey.next]}
}

// reread takes the first half of a renewal. A changed project does not matter
// here: a tag that holds this tenure's latest record is the owner tag.
func (m *Machine) reread(now time.Time, r Result) {
	own := m.seen.record
	m.see(now, r)
	switch {
	case r.Outcome != Succeeded:
		m.renewAt = now.Add(pollInterval)
	case !r.Running:
		m.giveUp(Close, LeftRun)
	case m.seen.serial != m.step.Serial:
		m.giveUp(Drop, Disconnected)
	case r.Words != own.Words():
		if !r.Changed && now.Before(m.renewBy()) {
			m.raiseUntil(Displaced, now.Add(incidentTime), nil)
		}
		m.giveUp(Drop, Overwritten)
	default:
		m.verified = true
	}
}

// rewrote takes the second half of a renewal.
func (m *Machine) rewrote(now time.Time, r Result) {
	m.verified = false
	switch {
	case !now.Before(m.renewBy()):
		m.giveUp(Drop, Lapsed)
	case r.Outcome != Succeeded:
		m.renewAt = now.Add(pollInterval)
	default:
		m.wrote(now)
		if m.confirmed = m.own; m.state == settling {
			m.begin(now)
		} else if !m.own.Behind {
			m.history.active = m.began
		}
	}
}

func (m *Machine) begin(now time.Time) {
	m.state, m.survey, m.leaving = holding, survey{due: now}, false
	m.history.sawAnother, m.history.sawTenure = false, true
	if m.tenures++; m.tookOver() {
		m.takeovers++
	}
}

func (m *Machine) tookOver() bool {
	return m.predecessor != Record{} && m.predecessor.Instance != m.instance
}

func (m *Machine) probed(now time.Time, r Result) {
	found := Ordinary
	if r.Outcome == Taken {
		found = m.step.Line
	} else if m.survey.next++; m.survey.next < len(beaconsFor[m.conditions.Role]) {
		return
	}
	m.survey = survey{found: found, due: now.Add(surveyInterval)}
	if m.leaving && m.conditions.Drained || m.conditions.Role == Second && found == FirstBeacon {
		m.state, m.relieved = finishing, found != Ordinary
	}
	m.leaving = false
}

func (m *Machine) released(now time.Time, r Result) {
	if r.Outcome == Succeeded && now.Before(m.renewBy()) {
		m.wrote(now)
		m.confirmed = m.own
	}
	if m.relieved { // leave it to the standby, unless that fails to come
		m.claimAfter = now.Add(m.timeout)
	}
	m.giveUp(Close, HandedOver)
}
