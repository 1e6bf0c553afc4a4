// Package lease holds the rules by which gateways that have no link to each
// other agree on who writes to a controller. It has no clock, goroutine, lock,
// logger or socket: a driver asks [Machine.Next] for one step, carries it out,
// and reports to [Machine.Done]. Package keeper drives it over a real client,
// and package takeoversim in a simulation.
//
// The right to write rests on two things in the controller.
//
// The lease line is a CIP connection with a fixed triad and a short time-out,
// T. It carries every write of the scans, one request at a time. The controller
// refuses a second connection with that triad (the duplicate rule), and drops a
// request that comes more than T after the one before it.
//
// The owner tag holds a [Record], which the holder renews twice a second. A
// standby may claim it once it is released, or has stood still for T + 1 s.
//
// Either the duplicate rule or the time-out is enough to keep the writes of two
// gateways apart. The duplicate rule does so by itself. Without it, and as long as
// only gateways write the owner tag:
//
//   - Two claims cannot both succeed. A claim counts only if it was carried out
//     less than settleTime after a read that found the tag free. Either it was
//     answered within claimWindow of such a read, or that read was in the same
//     request, which the controller is assumed to carry out in less than that time.
//     It is read back after settleTime. By then any rival claim that counts has
//     arrived, and only the last one is still in the tag.
//   - Nobody claims while the holder goes on. A renewal counts only if it was
//     answered before the previous record can have stood still for T + 1 s.
//   - The old holder's writes end before the new holder's begin. They leave
//     within permitTime of a renewal, and arrive within T of that or never. The
//     successor starts T + 1 s + settleTime after that renewal at the earliest.
//     The half second between is for the controller's queue and for clock drift.
//     A holder with slow replies may take a longer permit. It then opens its line
//     with a time-out that is shorter by as much.
//
// None of this depends on which connection carries a renewal. So each gateway
// has a tag line too, a connection of its own for the owner tag, and slow
// renewals do not hold up the scans. One that arrives after a takeover can
// only end the successor's tenure, and must then stand still like any record. A
// release lets a standby claim at once, so it goes on the lease line, behind the last write.
//
// A ready standby shows itself with a mark: it clears a bit that each renewal
// sets. A mark is no part of the record, so it neither keeps a record alive nor
// ends a tenure. It decides only whether a holder that leaves clears the valid
// tags, and to whom it hands over. Earlier releases know no marks. A standby shows
// them a beacon, as theirs do: it keeps open a connection with another fixed
// triad, which the holder then fails to open.
package lease

import "time"

const (
	// MinTimeout is T, unless requests may take longer.
	MinTimeout = 2 * time.Second

	renewInterval = 500 * time.Millisecond
	permitTime    = time.Second            // writes may leave for this long after a renewal was sent
	renewMargin   = 500 * time.Millisecond // a renewal must be answered within T and this of the last
	quietMargin   = time.Second            // a record is abandoned once it has stood still for T and this
	claimWindow   = 400 * time.Millisecond
	settleTime    = 500 * time.Millisecond
	quickReply    = 25 * time.Millisecond // with slower ones, gateways make half as many requests
	// keepAliveDelay lets a scan that writes once a second keep the lease line open by itself.
	keepAliveDelay = 125 * time.Millisecond

	pollInterval       = 250 * time.Millisecond // between the requests of a standby
	beaconInterval     = 500 * time.Millisecond // between those that keep its beacon open
	ordinaryInterval   = 2 * time.Second        // and its ordinary connections
	lookInterval       = 40 * time.Second       // between the holder's looks for a beacon
	headStart          = 500 * time.Millisecond // of the preferred gateway, when several become able at once
	longestPause       = 90 * time.Second       // between tries to open a line
	shortestYieldPause = 20 * time.Second
	auditInterval      = 5 * time.Minute // between a standby's tests of the duplicate rule
	incidentTime       = time.Minute     // a problem that has no visible end is shown this long
)

// Timeout returns T for a controller whose requests may take as long as request.
func Timeout(request time.Duration) time.Duration {
	whole := (request + time.Second - 1).Truncate(time.Second) // a Record holds seconds
	return min(max(whole, MinTimeout), maxTimeout)
}

// SlowestReply returns how long replies may take: 0.6 s for the shortest T. Three
// must fit the lease line's time-out while it is proved, and one a permit with room to spare.
func SlowestReply(request time.Duration) time.Duration { return (Timeout(request) + quietMargin) / 5 }
