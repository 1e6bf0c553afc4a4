package lease

import "time"

// A beacon is how a standby shows that it is ready to an owner that knows no marks. The
// standby keeps a connection with a fixed triad open, and the owner finds that triad taken.
// A gateway uses beacons only towards a release that knows no marks. Without them, upgrading
// a pair would clear the valid tags at the hand-over, and so leave every total incomplete.

const (
	beaconInterval = 500 * time.Millisecond // between the requests that keep a beacon open
	searchInterval = 40 * time.Second       // between an owner's looks for a beacon, since each opens a connection
)

// beacon returns the connection that a standby of this kind keeps open.
func (k standbyKind) beacon() Conn { return LeaseConn + Conn(k) }

func (c Conn) isBeacon() bool { return plainStandby.beacon() <= c && c <= firstStandby.beacon() }

// beacon is the standby's side.
type beacon struct {
	shown standbyKind // noStandby if no beacon is open
	used  time.Time
	tries backoff
}

// needsRequest reports whether a beacon is open, and is due for the request that keeps it open.
func (b *beacon) needsRequest(now time.Time) bool {
	return b.shown != noStandby && now.Sub(b.used) >= beaconInterval
}

func (b *beacon) close() Step { return Step{Action: Close, Conn: b.shown.beacon()} }

// noteOpened follows the opening of a beacon. It fails if another standby has that
// beacon, or if the owner was looking for it just then.
func (b *beacon) noteOpened(conn Conn, r Result) {
	if r.Outcome == Succeeded {
		*b = beacon{shown: standbyKind(conn - LeaseConn)}
	}
}

// wantedBeacon returns the kind that this standby should show, which is none unless the owner knows no marks.
func (m *Machine) wantedBeacon() standbyKind {
	if owner := m.seen.record; owner.markable || owner == (Record{}) {
		return noStandby
	}
	return m.ownKind()
}

// beaconSearch is the owner's side. A full search looks for each kind of beacon in turn, with
// no pause. Between full searches the owner looks for one kind every searchInterval.
type beaconSearch struct {
	next int // the index in standbysWanted of the kind to look for
	left int // how many looks remain of a full search
	due  time.Time
}

func (s *beaconSearch) start(at time.Time) {
	*s = beaconSearch{left: len(standbysWanted[Pair]), due: at}
}

func (s *beaconSearch) end(now time.Time) { s.left, s.due = 0, now.Add(searchInterval) }

// isSearchDue is false while a standby leaves marks. An owner that is handing over reads the marks first.
func (m *Machine) isSearchDue(now time.Time) bool {
	return m.handOver.markedAt.IsZero() && !now.Before(m.search.due) && m.marksAreFresh()
}

func (m *Machine) soughtStandby() standbyKind {
	return standbysWanted[m.conditions.Role][m.search.next]
}

func (m *Machine) probeBeacon() Step { return Step{Action: Probe, Conn: m.soughtStandby().beacon()} }

func (m *Machine) afterBeaconProbe(now time.Time, r Result) {
	s := &m.search
	switch {
	case r.Outcome == Taken: // the next look is for the same kind
		m.settleStandby(now, m.soughtStandby())
	case s.left == 0 && m.handOver.standby != noStandby: // the standby may have changed its beacon
		s.start(now)
	default:
		s.next, s.left = (s.next+1)%len(standbysWanted[Pair]), s.left-1
		if s.left <= 0 {
			m.settleStandby(now, noStandby)
		}
	}
}
