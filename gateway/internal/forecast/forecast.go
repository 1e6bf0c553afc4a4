// Package forecast predicts how long a controller's scans take, and how busy they keep it.
//
// Scans share the connections, the limit on requests and the one queue of the CPU, so the time of each scan depends on the
// others. The forecast therefore plays a minute of their requests against a model of those three. It has no clock and does
// no I/O.
//
// Its words are the engine's. A slow scan is divided into parts, and a lap is one cycle of each part. The work of a lap is
// the time for which its requests are outstanding. A scan that cannot keep its period is behind, and waits between its
// cycles so that the controller gets a rest.
package forecast

import (
	"slices"
	"time"

	"cptgw/cip"
)

// Speed is what a controller's answers cost.
type Speed struct {
	Request, Service time.Duration // the time of the CPU, which serves one request at a time
	Wire             time.Duration // the round trip on the network, during which the CPU serves other requests
}

// Reply returns how long a lone request of one service takes.
func (s Speed) Reply() time.Duration { return s.Wire + s.Request + s.Service }

func (s Speed) cost(t cip.Traffic) time.Duration {
	return time.Duration(t.Requests)*s.Request + time.Duration(t.Services)*s.Service
}

// Link is a controller's speed, together with the settings of the connection to it.
type Link struct {
	Speed
	Connections int
	Limit       float64 // max_requests_per_second; 0 for no limit
	IsPaired    bool    // the gateway has an owner tag, which a standby polls too
}

// Scan is the traffic of the mappings that have one period.
type Scan struct {
	Period  time.Duration
	Parts   []Cycle
	IsPulse bool // it only moves the heartbeat or the lease, so it never waits for a rest
}

// Cycle is the traffic of one part of a scan.
type Cycle struct {
	Sources cip.Traffic // the first read of a cycle
	// ReadBack returns the read that replaces Sources about once a second, to read the Dests too. It depends on the work
	// and the interval of the previous lap, which are zero at the start.
	ReadBack func(work, interval time.Duration) cip.Traffic
	Elements cip.Traffic // the read of the elements that computed subscripts select
	Writes   []cip.Traffic
	Valids   cip.Traffic // the write that raises the valid tags, in the first lap only
	Check    cip.Traffic // the read of the written tags between the ticks of a long period

	Beat        cip.Traffic // the write of the heartbeat, after each read-back
	CarriesBeat bool        // one of Writes includes the heartbeat, so Beat is not sent
}

// Outcome is the average lap of a scan.
type Outcome struct {
	Work      time.Duration // the time for which the lap's requests are outstanding
	Interval  time.Duration // the time from the start of one lap to the start of the next
	FirstWork time.Duration // the work of the first lap, which reads and writes everything
}

// Play returns the outcome of each scan, and the share of the controller's time that the scans take together.
func Play(link Link, scans []Scan) (outcomes []Outcome, busy float64) {
	const length = time.Minute
	q := newQueue(link)
	var players []*player
	var origin time.Duration
	for _, scan := range scans {
		players = append(players, &player{Scan: scan, speed: link.Speed, reading: q.reading, writing: q.writing, origin: origin, dueAt: origin})
		// The other scans start just before the first scan's read is answered, so they get in ahead of its write.
		origin = max(link.Wire+link.cost(scans[0].Parts[0].ReadBack(0, 0))-1, 0)
	}
	if link.IsPaired {
		for _, scan := range leaseScans(link.Reply()) {
			line := newRoute(1, nil)
			players = append(players, &player{Scan: scan, speed: link.Speed, reading: line, writing: line})
		}
	}
	for now := time.Duration(0); now < length || slices.ContainsFunc(players, func(p *player) bool { return p.laps == 0 }); {
		now = q.step(players)
	}
	for _, p := range players {
		outcome, share := p.average()
		outcomes, busy = append(outcomes, outcome), busy+share
	}
	return outcomes[:len(scans)], min(busy, 1)
}

// leaseScans returns scans that stand for the owner's renewals and its standby's polls, with the times of package lease.
func leaseScans(reply time.Duration) []Scan {
	const renewal, quickReply = 500 * time.Millisecond, 25 * time.Millisecond
	poll := renewal
	if reply <= quickReply {
		poll /= 2
	}
	parts := []Cycle{Reading(cip.Traffic{Requests: 1, Services: 4})}
	return []Scan{{Period: renewal, Parts: parts, IsPulse: true}, {Period: poll, Parts: parts, IsPulse: true}}
}

// Reading returns a cycle that is always the same read.
func Reading(t cip.Traffic) Cycle {
	return Cycle{Sources: t, ReadBack: func(_, _ time.Duration) cip.Traffic { return t }}
}
