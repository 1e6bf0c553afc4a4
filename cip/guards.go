package cip

import (
	"sync"

	"cptgw/internal/base/wire"
)

// Guards remembers which safeguards one controller has offered: its identity
// and mode, its change stamp, its project's name and its list of tags. A Client
// does not go on without one of these, whatever status it is refused with,
// unless that is CPU Lock. It also remembers how full a packet may be.
//
// Keep one Guards for each controller, and give it to every Client of that
// controller. It forgets all when the model or the firmware changes. The zero
// Guards remembers nothing. It is safe for concurrent use.
type Guards struct {
	mu           sync.Mutex
	device       wire.Identity // its model and firmware alone
	offered      offer
	crowdsFailed int // reads in a row whose crowded packets were not served
}

// offer is a set of things that a controller has been seen to do.
type offer uint8

const (
	offerIdentity offer = 1 << iota
	offerMode
	offerStamp
	offerName
	offerList
	offerLargePackets
	offerCrowdedPackets // of more than provenServices services
)

func (g *Guards) add(offered offer) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.offered |= offered
}

func (g *Guards) has(wanted offer) bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.offered&wanted != 0
}

// meet notes who answers. The serial number is left out, since it changes at a redundancy switchover.
func (g *Guards) meet(id wire.Identity) {
	g.mu.Lock()
	defer g.mu.Unlock()
	id.Status, id.Serial = 0, 0
	if g.device != id && g.device != (wire.Identity{}) {
		g.offered, g.crowdsFailed = 0, 0
	}
	g.device = id
	g.offered |= offerIdentity
}

func (g *Guards) crowdFailed() {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.crowdsFailed++
}

// avoidsCrowds reports whether crowded packets have failed more than once, and never worked.
func (g *Guards) avoidsCrowds() bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.crowdsFailed > 1 && g.offered&offerCrowdedPackets == 0
}
