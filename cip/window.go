package cip

import (
	"time"

	"cptgw/internal/base/wire"
)

const (
	// longestQueue is how much work a client may have waiting in a controller, besides one request.
	longestQueue = 100 * time.Millisecond
	// quickestLasts lets the window follow a network that has become slower.
	quickestLasts = 5 * time.Second
)

// window limits the bytes of requests that are under way. A controller serves all
// connections from one queue, so more requests at once gain only where the delay
// is on the wire. Elsewhere they keep renewals, heartbeats and HMIs waiting.
//
// The quickest recent reply stands for the wire. What another takes beyond that
// is put down to the requests that were under way when it left.
type window struct {
	load, limit int
	finished    int // the weight of all requests that have ended
	quickest    time.Duration
	quickestAt  time.Time
}

// newWindow admits two full packets.
func newWindow() window { return window{limit: wire.LargeConnectionSize} }

// weight is what a request of that size adds to the load. One of a few services
// adds nothing, since to hold it back would gain little.
func weight(size int) int {
	const slight = 128
	return max(size-slight, 0)
}

func (w *window) admits(weight int) bool { return weight == 0 || w.load <= w.limit }

// learn takes in the reply of a turn.
func (w *window) learn(t turn, sentAt, now time.Time) {
	took := now.Sub(sentAt)
	// The controller had little to do for this client, even counting later requests that overtook this one.
	showsWire := t.load <= smallSize && w.finished-t.finished <= smallSize
	if took <= w.quickest || w.quickestAt.IsZero() || showsWire && now.Sub(w.quickestAt) > quickestLasts {
		w.quickest, w.quickestAt = took, now
	}
	queued := max(took-w.quickest, longestQueue/2) // so that the limit at most doubles
	if fits := int(time.Duration(t.load) * longestQueue / queued); queued > longestQueue {
		w.limit = min(w.limit, fits)
	} else {
		// The others may have been nearly done, or come after it, so a quick reply vouches only for its own weight.
		w.limit = max(w.limit, min(fits, w.limit+2*t.weight))
	}
}
