package cip

import (
	"time"

	"cptgw/internal/base/wire"
)

const (
	// maxQueueTime is how much work a client may have waiting in a controller, besides one request.
	maxQueueTime = 100 * time.Millisecond
	// quickestLifetime is how long the quickest reply is remembered, so that the window can follow a
	// network that has become slower.
	quickestLifetime = 5 * time.Second
)

// window limits the bytes of requests that are under way. A controller serves all connections from one
// queue, so sending more requests at once helps only where the delay is in the network. Otherwise it
// just keeps lease renewals, heartbeats and HMIs waiting.
//
// The quickest recent reply is taken for the network's delay. Any time that another reply takes beyond
// that is taken for time in the controller's queue, behind the requests that were under way when it
// was sent. The limit is adjusted so that this time stays near maxQueueTime.
type window struct {
	load, limit int // the weight under way, and the load above which ordinary requests wait
	finished    int // the weight of all requests that have ended
	quickest    time.Duration
	quickestAt  time.Time
}

// newWindow admits two full packets.
func newWindow() window { return window{limit: wire.LargeConnectionSize} }

// weight is what a request of that size adds to the load. A small request adds nothing, since holding
// it back would gain little.
func weight(size int) int {
	const slight = 128
	return max(size-slight, 0)
}

func (w *window) admits(weight int) bool { return weight == 0 || w.load <= w.limit }

// observe adjusts the limit to the time that a request took.
func (w *window) observe(t turn, sentAt, now time.Time) {
	took := now.Sub(sentAt)
	// The reply shows the network's own delay if the controller had little else to do
	// for this client, even counting later requests that overtook this one.
	showsNetworkDelay := t.load <= smallSize && w.finished-t.finished <= smallSize
	if took <= w.quickest || w.quickestAt.IsZero() || showsNetworkDelay && now.Sub(w.quickestAt) > quickestLifetime {
		w.quickest, w.quickestAt = took, now
	}
	queued := max(took-w.quickest, maxQueueTime/2) // so that the limit at most doubles
	if fits := int(time.Duration(t.load) * maxQueueTime / queued); queued > maxQueueTime {
		w.limit = min(w.limit, fits)
	} else {
		// A quick reply does not prove that the whole load was handled quickly, since the other requests may have
		// been nearly done or served after it. The limit therefore grows only in step with this request's own weight.
		w.limit = max(w.limit, min(fits, w.limit+2*t.weight))
	}
}
