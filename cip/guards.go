package cip

import (
	"sync"

	"cptgw/internal/base/wire"
)

// Guards remembers which safeguards one controller has offered: its identity and mode, its change
// stamp, its project's name and its tag list. Once the controller has offered one, a Client refuses to
// go on without it, so that a passing fault cannot switch a safeguard off. CPU Lock is the one
// exception. Guards also remembers whether large and crowded packets have worked.
//
// Keep one Guards for each controller, and give it to every Client of that controller. It forgets
// everything when the model or the firmware changes. The zero Guards is ready to use, and it is safe
// for concurrent use.
type Guards struct {
	mu              sync.Mutex
	device          wire.Identity // without its status and serial number
	offered         feature
	crowdedFailures int // how many reads have failed that had crowded packets
}

// feature is a set of things that a controller has been seen to offer.
type feature uint8

const (
	featureIdentity feature = 1 << iota
	featureMode
	featureStamp
	featureProjectName
	featureTagList
	featureLargePackets
	featureCrowdedPackets // of more than provenServices services
)

func (g *Guards) add(offered feature) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.offered |= offered
}

func (g *Guards) has(wanted feature) bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.offered&wanted != 0
}

// noteIdentity records which device answers, and forgets everything if it is another model or
// firmware. The serial number is ignored, since it changes at a redundancy switchover.
func (g *Guards) noteIdentity(id wire.Identity) {
	g.mu.Lock()
	defer g.mu.Unlock()
	id.Status, id.Serial = 0, 0
	if g.device != id && g.device != (wire.Identity{}) {
		g.offered, g.crowdedFailures = 0, 0
	}
	g.device = id
	g.offered |= featureIdentity
}

func (g *Guards) noteCrowdedFailure() {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.crowdedFailures++
}

// avoidsCrowdedPackets reports whether crowded packets have failed more than once, and never worked.
func (g *Guards) avoidsCrowdedPackets() bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.crowdedFailures > 1 && g.offered&featureCrowdedPackets == 0
}
