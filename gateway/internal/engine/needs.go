package engine

import (
	"time"

	"cptgw/gateway/internal/plan"
	"cptgw/gateway/internal/scan"
)

// A controller pays for each tag that is read, so a cycle leaves out what it does not need.
// Evaluate asks for any of it that turns out to be needed after all.

const (
	// A scan with this much work, and this many tags that it could spare, reads only some of those back each time; see canSpare.
	// A lighter scan would save too little to be worth noticing a second writer later.
	heavyWork, fewestSpared = 100 * time.Millisecond, 100
	// It reads them all within readBackTurns read-backs, or in fewer if those would take longer than longestRound.
	readBackTurns, longestRound = 4, 9 * time.Second
)

// ReadBackShare returns which share of the tags that it could spare a scan reads in each read-back.
func ReadBackShare(spared int, work, interval time.Duration) float64 {
	if spared < fewestSpared || work < heavyWork {
		return 1
	}
	return 1 / float64(min(max(longestRound/max(interval, 1), 1), readBackTurns))
}

// firstRead returns the request with which a cycle begins.
func (s *Scan) firstRead() Request {
	cy, p := s.cycle, s.plan
	if s.c.following == followsTallies {
		return Request{Kind: Read, Begins: true, ReadsBack: true, Slots: p.Followed}
	}
	request := Request{Kind: Read, Begins: true, Count: p.Sources}
	if cy.clock.ReadsBack {
		request.Count, request.ReadsBack = len(p.Tags), true
	}
	maySpare := cy.isRoutine && s.workUnspared() >= heavyWork && len(p.Written) >= fewestSpared
	if cy.isRoutine && !maySpare {
		s.readBacks = 0
	}
	if p.Switched == nil && !maySpare {
		return request
	}
	s.markNeeded(request.Count)
	if cy.clock.ReadsBack {
		s.markReadBack(maySpare)
	}
	for at, isWanted := range cy.wanted {
		if isWanted {
			cy.first = append(cy.first, plan.Slot(at))
		}
	}
	if len(cy.first) < request.Count {
		request.Count, request.Slots = 0, cy.first
	}
	return request
}

// workUnspared returns the most work that the last lap would have taken if it had read every tag back. Without that correction, a
// scan that spares tags would seem light, and stop sparing them.
func (s *Scan) workUnspared() time.Duration {
	if s.readBacks > 0 {
		return 2 * s.pace.work
	}
	return s.pace.work
}

// markNeeded marks the sources that the cycle must read, and leaves out the operands of the rungs that were false. Those are read
// when the rung turns true, since they would have to be read again then in any case.
func (s *Scan) markNeeded(count int) {
	cy, p := s.cycle, s.plan
	for cy.wanted = append(cy.wanted, p.Needed...); len(cy.wanted) < count; {
		cy.wanted = append(cy.wanted, len(cy.wanted) < p.Sources)
	}
	for _, i := range p.Switched {
		r, memory := &p.Rungs[i], s.memory.Rungs[i]
		last := &memory.Last
		isActive := last.Action != scan.Idle && (memory.Edge != scan.EdgeUnknown || last.Action == scan.Substitute)
		if isActive && (!r.Rising || !last.Usable() && !last.Repeated) {
			p.MarkTags(r, cy.wanted, true)
		}
	}
}

// markReadBack adds the tags that the scan writes. Of those that it can spare, it may add only some.
func (s *Scan) markReadBack(maySpare bool) {
	cy, p := s.cycle, s.plan
	for at := p.Sources; at < len(p.Tags); at++ {
		cy.wanted[at] = true
	}
	spared := cy.needed[:0]
	for _, at := range p.Written {
		isNeeded := int(at) < p.Sources && cy.wanted[at]
		if cy.wanted[at] = true; maySpare && !isNeeded && s.canSpare(at) {
			spared = append(spared, at)
		}
		maySpare = maySpare && (s.dests[at] == nil || s.dests[at].contest == nil)
	}
	turns := int(1 / ReadBackShare(len(spared), s.workUnspared(), s.pace.interval))
	if cy.needed = spared[:0]; !maySpare {
		return
	}
	s.readBacks++
	for _, at := range spared {
		// Neighbours take their turn together, since they may share a service.
		cy.wanted[at] = (int(at-p.Written[0])*readBackTurns/(len(p.Tags)-int(p.Written[0]))+s.readBacks)%turns == 0
	}
}

// canSpare reports whether a tag's read-back may wait for its turn. That is so if a stranger's value could not pass for a good
// result meanwhile: the tag is a Dest that every cycle rewrites, a Dest on which no rung acts, or a valid tag that is true.
func (s *Scan) canSpare(at plan.Slot) bool {
	d, has := s.dests[at], &s.tags[at]
	switch {
	case has.Err != nil || !scan.IsSet(has.Value):
		return false
	case d == nil:
		return has.Value == isTrue
	}
	return d.Loop == nil && d.total == nil && (d.Ordinary || d.StoredAt >= s.lastBegan)
}
