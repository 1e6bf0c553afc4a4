package lease

import "time"

// The package comment argues from these times.
const (
	// MinTimeout is the shortest T. T is longer only where a request may take longer.
	MinTimeout = 2 * time.Second

	renewInterval = 500 * time.Millisecond
	permitTime    = time.Second            // writes may leave for this long after a renewal was sent
	renewMargin   = 500 * time.Millisecond // a renewal must be answered within T + renewMargin of the one before
	quietMargin   = time.Second            // a record is abandoned once it has stood still for T + quietMargin
	claimWindow   = 400 * time.Millisecond // from the read that finds the tag free to the answer to the claim
	settleTime    = 500 * time.Millisecond // from a claim until it is read back
)

// These times decide the load on the controller and how soon things are noticed. Safety does not depend on them.
const (
	quickReply = 25 * time.Millisecond // with slower replies, gateways make half as many requests
	// keepAliveDelay puts off the owner's own request on an idle lease connection, so
	// that a scan that writes once a second keeps the connection open by itself.
	keepAliveDelay = 125 * time.Millisecond

	pollInterval       = 250 * time.Millisecond // between the requests of a standby
	ordinaryInterval   = 2 * time.Second        // between the polls that keep a standby's ordinary connections open
	headStart          = 500 * time.Millisecond // of the preferred gateway, when several could claim at once
	longestPause       = 90 * time.Second       // between tries to open a connection
	shortestYieldPause = 20 * time.Second       // before the lease is offered again to a First that failed to take it
	takeBackTime       = time.Second            // for which a gateway that is stopping tries to claim a lease that its standby has not taken
	routeTestInterval  = 5 * time.Minute        // between a standby's tests of the duplicate rule
	incidentTime       = time.Minute            // a problem that has no visible end is shown this long
)

// Timeout returns T for a controller whose requests may take as long as request.
func Timeout(request time.Duration) time.Duration {
	whole := (request + time.Second - 1).Truncate(time.Second) // a Record holds seconds
	return min(max(whole, MinTimeout), maxTimeout)
}

// SlowestReply returns how long a reply may take, which is 0.6 s for the shortest T. Three
// replies must fit the lease connection's time-out while the duplicate rule is tested,
// and one must fit a permit with room to spare.
func SlowestReply(request time.Duration) time.Duration { return (Timeout(request) + quietMargin) / 5 }

func latest(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}

func earliest(a, b time.Time) time.Time {
	if a.Before(b) {
		return a
	}
	return b
}
