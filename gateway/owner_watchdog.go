package gateway

import (
	"time"

	"cptgw/gateway/internal/lease"
)

// PairWatchdog returns a preset for the ladder watchdog that a takeover does not outlast.
// timeout is the controller's, and reply is how long it takes to answer, or 0 if that was not measured.
// works is false if a pair cannot run with such replies.
func PairWatchdog(timeout, reply time.Duration) (preset time.Duration, works bool) {
	const (
		// The heartbeat can be a second old when its owner dies, and the standby waits up to two
		// seconds longer than the time-out. The last half second is for the standby's first scan.
		waits = 3500 * time.Millisecond
		// A takeover and the first scan take 15 requests, one after another. The other five allow for the slow polls before them.
		requests = 20
	)
	preset = lease.Timeout(timeout) + waits + requests*reply
	return (preset + time.Second - 1).Truncate(time.Second), reply <= lease.SlowestReply(timeout)
}
