package lease

import "time"

// backoff spaces out tries that each open a connection, since Ethernet modules have been
// reported to fault when they are asked for a few connections a minute. The zero backoff allows a try at once.
type backoff struct {
	pause time.Duration
	next  time.Time
}

// try reports whether a try is due, and if so counts it.
func (b *backoff) try(now time.Time) bool {
	if now.Before(b.next) {
		return false
	}
	b.next = now.Add(b.pause)
	b.pause = min(max(b.pause*3/2, pollInterval/2), longestPause)
	return true
}
