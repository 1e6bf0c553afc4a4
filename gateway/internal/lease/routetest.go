package lease

import "time"

// routeTestsPerTenure is two, since the first refusal may have been caused by a connection of the standby's own.
const routeTestsPerTenure = 2

// routeTest is a standby's test of the duplicate rule between its own route and the
// owner's. The standby asks for the lease connection while the owner has it, and the
// controller should refuse.
type routeTest struct {
	tenure   Record // a record of the tenure that is being tested
	answered int    // how many tests of that tenure the controller has answered
	due      time.Time
	granted  bool   // the connection was granted, and the owner tag has not been read since
	suspect  Record // the first record that was read after such a grant
}

// begin reports whether a test of the record's tenure is due, and if so schedules the next.
func (t *routeTest) begin(now time.Time, record Record) bool {
	if !record.sameTenure(t.tenure) {
		t.tenure, t.answered = record, 0
	} else if t.answered >= routeTestsPerTenure || now.Before(t.due) {
		return false
	}
	t.due = now.Add(routeTestInterval)
	return true
}

func (m *Machine) afterRouteTest(r Result) {
	switch r.Outcome {
	case Taken:
		m.routeTest.answered++
		m.clear(RuleFailsAcrossRoutes, NoDuplicateRule)
	case Succeeded:
		m.routeTest.answered++
		m.routeTest.granted = true
	default:
	}
}

// judgeRouteTest raises the alarm if an owner went on renewing after this gateway
// was granted the lease connection. A few renewals prove nothing: the owner may have
// made them on its tag connection, before it found that it had lost the lease connection.
func (m *Machine) judgeRouteTest(record Record) {
	t := &m.routeTest
	switch {
	case !record.sameTenure(t.tenure):
		t.suspect = Record{}
	case t.granted:
		t.suspect = record
	case t.suspect.isClaimed() && record.renewalsSince(t.suspect.counter) >= int(2*m.timeout/renewInterval):
		m.raise(RuleFailsAcrossRoutes, nil)
	}
	t.granted = false
}
