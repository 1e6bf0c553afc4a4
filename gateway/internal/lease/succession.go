package lease

import "time"

// Succession is what a tenure knows of the time before it. The engine needs that
// to decide whether a total has missed any time, and to count no time twice.
type Succession struct {
	// Follows says that another gateway may have written since this one last did.
	Follows bool
	// Blank says that the owner tag has shown no tenure at all, not even this gateway's.
	Blank bool
	// Active is the latest time at which some gateway is known to have been writing.
	// It is zero if this gateway never saw that.
	Active time.Time
	// Ended is a time after which no earlier tenure wrote.
	Ended time.Time
	// TenureID tells this tenure from any other; see [Conditions.LastTenureID].
	TenureID uint64
}

// history is what the owner tag has shown since this gateway's last tenure.
type history struct {
	readAt       time.Time // when the latest read that gave a record was sent
	firstCounter uint32    // the first counter that was seen of the tenure now in the tag
	// beyondClaim says that the tenure in the tag was seen to get far enough to write.
	// It is kept, because the counter goes round and cannot show that for ever.
	beyondClaim bool
	active      time.Time // see [Succession.Active]
	sawAnother  bool      // the tag has shown another gateway's tenure
	sawTenure   bool      // the tag has shown any tenure, this gateway's own included
}

// tenureID is 0 only for a blank tag. The data folder keeps it, so its form must not change.
func (r Record) tenureID() uint64 {
	if r == (Record{}) {
		return 0
	}
	return 1<<40 | uint64(r.tenure)<<32 | uint64(r.instance)
}

// noteHistory follows each read of the owner tag, before the record becomes the one last seen.
func (m *Machine) noteHistory(record Record) {
	h, before := &m.history, m.seen.record
	switch {
	case record == Record{} || record.instance == m.instance:
	case !record.sameTenure(before) || m.seen.since.IsZero():
		h.firstCounter, h.beyondClaim, h.sawTenure = record.counter, false, true
		h.sawAnother = h.sawAnother || record.tenureID() != m.conditions.LastTenureID
	case record != before:
		// A claim and its first renewal come before any write, and a tenure may end there.
		h.beyondClaim = h.beyondClaim || record.renewalsSince(h.firstCounter) >= 2
		if !record.behind && (record.Released || h.beyondClaim) {
			h.active = h.readAt
		}
	}
	h.readAt = m.stepBegan
}

// successionTo judges the record that a claim replaces, which has been in the tag since the given time.
func (m *Machine) successionTo(replaced Record, since time.Time) Succession {
	isBlank := replaced == Record{}
	isFromBeforeRestart := replaced.instance != m.instance && replaced.tenureID() == m.conditions.LastTenureID
	isOwn := !isBlank && (replaced == m.confirmed || isFromBeforeRestart)
	s := Succession{Blank: !m.history.sawTenure, Active: m.history.active, TenureID: m.own.tenureID()}
	s.Follows = m.history.sawAnother || !isOwn && !s.Blank
	switch {
	case isBlank: // a tag that was zeroed twice looks as if it had stood still, so since proves nothing
		s.Ended = m.stepBegan
	case replaced.Released:
		s.Ended = since
	default:
		s.Ended = since.Add(replaced.permit())
	}
	return s
}
