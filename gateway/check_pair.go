package gateway

import (
	"fmt"
	"time"

	"cptgw/internal/base/duration"
)

// judgePair gives a pair its watchdog preset, and refuses replies that are too slow for one.
// firstLap is how long a new owner needs until every scan that writes has run once.
func (s *subject) judgePair(firstLap time.Duration) {
	const allowedFor = 500 * time.Millisecond // PairWatchdog's preset already allows this much for the first lap
	timeout, reply := s.controller.Timeout, s.checked.Speed.Reply()
	preset, works := PairWatchdog(timeout, reply)
	if firstLap > allowedFor {
		preset += (firstLap + time.Second - 1).Truncate(time.Second)
	}
	if s.checked.Watchdog = preset; works {
		return
	}
	advice := "check the network and the controller's load"
	for longer := timeout.Truncate(time.Second) + time.Second; longer <= time.Minute; longer += time.Second {
		if _, works := PairWatchdog(longer, reply*5/4); works { // with room for slower ones
			advice += fmt.Sprintf(", or set timeout: %s and run check again for the watchdog's preset", duration.Format(longer))
			break
		}
	}
	s.refuse("owner", fmt.Errorf("replies take about %s, which is too slow for a pair with a timeout of %s, so neither gateway would write; %s",
		duration.Roughly(reply), duration.Format(timeout), advice))
}
