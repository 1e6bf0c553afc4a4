package sim

import (
	"fmt"
	"math/rand/v2"
	"time"

	"cptgw/internal/base/wire"
)

// Speed is how long a controller takes to serve its clients. One CPU serves the requests of all
// connections, in the order in which they arrive. The zero Speed answers at once.
type Speed struct {
	Name             string
	Request, Service time.Duration // a Multiple Service Packet is one request of many services
	SmallPackets     bool          // it has no Large Forward Open

	Jitter float64       // each cost varies by up to this share of itself, either way
	Stall  time.Duration // one reply in a hundred is this much later, which does not hold up the CPU
}

// These are fits to published measurements; docs/performance.md has the sources.
var (
	Speed5580 = Speed{Name: "5580", Request: 2200 * time.Microsecond, Service: 50 * time.Microsecond}
	Speed5570 = Speed{Name: "5570", Request: 3 * time.Millisecond, Service: 130 * time.Microsecond}
	SpeedENBT = Speed{Name: "enbt", Request: 10 * time.Millisecond, Service: 700 * time.Microsecond, SmallPackets: true}
	// SpeedLoaded is no measurement. It stands for a controller that has little time left for messages.
	SpeedLoaded = Speed{Name: "loaded", Request: 40 * time.Millisecond, Service: 500 * time.Microsecond, Jitter: 0.25, Stall: 300 * time.Millisecond}
)

// ParseSpeed returns the speed of a name. The empty name is the zero Speed.
func ParseSpeed(name string) (Speed, error) {
	for _, speed := range []Speed{{}, Speed5580, Speed5570, SpeedENBT, SpeedLoaded} {
		if speed.Name == name {
			return speed, nil
		}
	}
	return Speed{}, fmt.Errorf("%q is no speed; use 5580, 5570, enbt or loaded", name)
}

// SetSpeed changes the speed from the next request on.
func (c *Controller) SetSpeed(speed Speed) { c.locked(func() { c.cpu.speed = speed }) }

// cpu is the queue of requests.
type cpu struct {
	speed  Speed
	freeAt time.Time
	random rand.PCG // with the same seed in every run, so that a test on a fake clock repeats itself
}

// enqueue returns when a message will have been carried out, what that costs, and by how much its reply is late.
func (q *cpu) enqueue(message []byte) (doneAt time.Time, cost, stall time.Duration) {
	const oneStallIn = 100
	random := rand.New(&q.random)
	cost = q.speed.Request + time.Duration(wire.CountServices(message))*q.speed.Service
	cost += time.Duration(float64(cost) * q.speed.Jitter * (2*random.Float64() - 1))
	if random.IntN(oneStallIn) == 0 {
		stall = q.speed.Stall
	}
	if now := time.Now(); now.After(q.freeAt) {
		q.freeAt = now
	}
	q.freeAt = q.freeAt.Add(cost)
	return q.freeAt, cost, stall
}

// awaitCPU waits until the CPU would have carried out a request. It returns how much later still the
// reply is to be sent.
func (c *Controller) awaitCPU(l *link, frame wire.Frame) (stall time.Duration) {
	c.mu.Lock()
	if c.cpu.speed == (Speed{}) || !isRequest(frame) {
		c.mu.Unlock()
		return 0
	}
	packet, _ := wire.ParsePacket(frame.Data) // one that is malformed costs a request too
	doneAt, cost, stall := c.cpu.enqueue(packet.Message)
	c.stats.Busy += cost
	c.mu.Unlock()
	timer := time.NewTimer(time.Until(doneAt))
	defer timer.Stop()
	select {
	case <-timer.C:
	case <-l.gone:
	}
	return stall
}

func isRequest(frame wire.Frame) bool {
	return frame.Command == wire.SendRRData || frame.Command == wire.SendUnitData
}
