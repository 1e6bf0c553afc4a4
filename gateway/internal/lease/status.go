package lease

import "time"

// Problem is something about the lease that a person should look into.
type Problem uint8

// The problems, the gravest first.
const (
	NoProblem             Problem = iota
	TagUnreadable                 // the controller refuses to read the owner tag
	TagInUse                      // the owner tag holds data that no gateway wrote
	TagUnwritable                 // the controller refuses to write the owner tag
	NoDuplicateRule               // the lease connection was granted twice to this gateway, which therefore does not write
	ScansStalled                  // the gateway neither renews nor claims
	TooSlow                       // replies take too long for a claim
	ConnRefused                   // the lease connection or the tag connection cannot be opened or tested
	ConnStuck                     // the owner tag is free, but the last owner's connection lives on
	SlowClaim                     // a claim did not count
	MarkRefused                   // the owner cannot see this standby
	Displaced                     // someone else wrote the owner tag while this gateway had the lease connection
	RuleFailsAcrossRoutes         // the lease connection was granted while a gateway on another route had it
	problemCount
)

// Blocks reports whether the problem keeps the gateway from becoming the owner.
func (p Problem) Blocks() bool { return p != NoProblem && p < SlowClaim }

// finding is a problem that is shown until it is cleared, or until a time.
type finding struct {
	present bool
	until   time.Time // zero if it does not expire
	err     error
}

func (m *Machine) raise(p Problem, err error) { m.findings[p] = finding{present: true, err: err} }

func (m *Machine) raiseUntil(p Problem, until time.Time, err error) {
	m.findings[p] = finding{true, until, err}
}

func (m *Machine) clear(problems ...Problem) {
	for _, p := range problems {
		m.findings[p] = finding{}
	}
}

// Has reports whether the problem is present, even if Status shows a graver one.
func (m *Machine) Has(p Problem, now time.Time) bool {
	f := &m.findings[p]
	return f.present && (f.until.IsZero() || now.Before(f.until))
}

// End is why a tenure ended.
type End uint8

// The ends of a tenure.
const (
	HandedOver   End = iota // in order, on request
	LeftRun                 // the controller is not in Run
	Disconnected            // the lease connection or the client failed
	Lapsed                  // no renewal succeeded in time
	Overwritten             // the owner tag held something else
)

// Tenure is one unbroken time of holding the lease.
type Tenure struct {
	Number int       // counts this gateway's tenures from 1; 0 if it holds no lease
	Until  time.Time // no write may leave later; each renewal moves it on
	Succession
	Finishing bool // the scans are asked to end, so that the lease can be handed over
	Relieved  bool // the tenure is finishing, and a standby is ready to follow
	// MustClear says that the tenure is finishing, and that no standby with the
	// same configuration is ready to keep the valid tags up to date.
	MustClear bool
}

// Tenure returns the present right to write.
func (m *Machine) Tenure() Tenure {
	if m.state != holding && m.state != finishing {
		return Tenure{}
	}
	t := Tenure{Number: m.tenures, Until: m.permitEnd(), Succession: m.succession, Finishing: m.state == finishing}
	t.Relieved = t.Finishing && m.handOver.relieved
	t.MustClear = t.Finishing && (!t.Relieved || m.handOver.standby == differingStandby)
	return t
}

// Predecessor returns the record that the latest claim replaced, and whether that was another gateway's.
func (m *Machine) Predecessor() (Record, bool) { return m.predecessor, m.tookOver() }

// LastEnd returns why the latest tenure ended.
func (m *Machine) LastEnd() End { return m.lastEnd }

// Idle reports whether the machine has nothing open in the controller but the tag connection.
func (m *Machine) Idle() bool {
	return m.state == standby && m.beacon.shown == noStandby && m.hangUp == Wait
}

// Status is what a gateway knows of a controller's lease.
type Status struct {
	Owned         bool // this gateway is the owner
	Ready         bool // this gateway stands by, and could take over
	Claimed       bool // some gateway is the owner
	Owner         Name // the name of that gateway
	OtherWrites   bool // another gateway is the owner, and has got far enough to write
	StandbyReady  bool // this gateway is a ready standby, or is the owner and has seen one
	ConfigDiffers bool // the owner and its standby have different configurations
	Takeovers     int  // tenures that followed another gateway's
	Problem       Problem
	Cause         error // the controller's or the network's part in Problem, if any
}

// Status returns the state of things as of the latest step.
func (m *Machine) Status(now time.Time) Status {
	s := Status{Takeovers: m.takeovers}
	for p := NoProblem + 1; p < problemCount && s.Problem == NoProblem; p++ {
		if m.Has(p, now) {
			s.Problem, s.Cause = p, m.findings[p].err
		}
	}
	if m.Tenure().Number != 0 {
		s.Owned, s.Claimed, s.Owner = true, true, m.name
		s.StandbyReady, s.ConfigDiffers = m.handOver.standby != noStandby, m.handOver.standby == differingStandby
		return s
	}
	s.Ready = m.isReady()
	s.StandbyReady = s.Ready
	if seen := m.seen.record; m.seen.current && m.isHeldByAnother() {
		s.Claimed, s.Owner, s.ConfigDiffers = true, seen.Name, seen.digest != m.conditions.Digest
		s.OtherWrites = m.history.beyondClaim
	}
	return s
}
