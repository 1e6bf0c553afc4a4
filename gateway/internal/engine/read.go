package engine

import (
	"slices"

	"cptgw/gateway/internal/plan"
	"cptgw/gateway/internal/scan"
	"cptgw/gateway/terms"
	"cptgw/logix"
)

// takeReadings stores the answer to a Read.
func (s *Scan) takeReadings(answer Answer) {
	c, cy, request := s.c, s.cycle, &s.cycle.request
	if c.noteMode(answer.Mode, s); cy.epoch != c.epoch {
		return
	}
	if cy.checkedAt = c.e.now; cy.onlyClears {
		return
	}
	if request.Begins {
		cy.clock.ReadAt = c.e.now
		for i := range s.tags {
			s.tags[i].Fresh = false
		}
	}
	isOurs := c.Gate.Open() || c.Gate.State != terms.StateWrongProject
	for i := range answer.Readings {
		at, reading := plan.Slot(i), &answer.Readings[i]
		if request.Slots != nil {
			at = request.Slots[i]
		}
		// Another scan's reading may be older than the owner's last write.
		if s.tags[at].Reading, s.tags[at].Fresh = *reading, true; isOurs && reading.Err == nil && s.dests[at] != nil {
			s.observe(s.dests[at], reading.Value)
		}
	}
	if request.Begins {
		s.afterFirstRead()
	}
}

func (s *Scan) observe(d *dest, value logix.Value) {
	if d.owner != s && d.owner != nil {
		return
	}
	// An element that a sum uses for the first time, and that is not 0, may have been counting in a gap. So it gets the array's gap.
	if l := d.Loop; l != nil && l.Sum != nil && l.Sum.Array != nil && !scan.IsSet(l.Value) && value.Float64() != 0 {
		if array := s.c.memory.dests[l.Sum.Key]; array != nil && array.Loop != nil {
			l.MarkIncomplete(array.Loop.Gap)
		}
	}
	if d.Observe(value, s.c.e.now); scan.IsSet(d.Displaced) && d.Loop != nil {
		d.lowInDoubt = len(d.Loop.Low) > 0
	}
}

func (s *Scan) afterFirstRead() {
	c, cy := s.c, s.cycle
	if !cy.onlyChecks && c.following != followsTallies {
		s.offerSample()
	}
	if !cy.clock.ReadsBack || c.right == standby {
		return
	}
	if s.Task.Beats && c.GateIn(c.Mode).Open() {
		s.watchHeartbeat()
	} else if s.Task.Beats && !c.beat.checked { // the other scans wait for this check, and must run to show why the gate is shut
		c.beat.checked = true
		for _, other := range c.Scans {
			other.wake()
		}
	}
	if cy.epoch != c.epoch || !c.Gate.Open() {
		return
	}
	if s.inherited != nil {
		s.judgeInherited()
	}
	if s.isRestoring {
		s.resumeTriggers()
	}
}

// evaluate gives the cycle its result, or returns the request that must come first.
func (s *Scan) evaluate() (_ Request, more bool) {
	cy := s.cycle
	for {
		if until, waits := s.awaitSources(); waits {
			return Request{Kind: Sleep, Until: until}, true
		}
		cy.samples = scan.Samples{Tags: s.tags, Elements: s.elements, Imported: s.importSamples(), Partners: s.partnerVerdicts()}
		cy.samples.OnlyFollowed = s.c.following == followsTallies
		s.recallResults()
		if gate := s.c.Gate; !gate.Open() {
			cy.samples.Gate = gate.sample()
		}
		cy.clock.Now, cy.clock.Skew, cy.clock.StoppedFrom, cy.clock.StoppedTo = s.c.e.now, s.c.e.skew, s.c.stopped.from, s.c.stopped.to
		scan.Evaluate(s.plan, &s.memory, &cy.samples, &cy.clock, &cy.result)
		cy.needed = append(cy.needed[:0], cy.result.Unread...)
		for _, element := range cy.result.Elements {
			if at := s.addElement(element); !s.tags[at].Fresh {
				cy.needed = append(cy.needed, at)
			}
		}
		// A rung that has just turned true has its other operands read along with those that were left out.
		isVoid := cy.result.IsVoid()
		again := (!isVoid || s.plan.Switched != nil) && s.confirmRisen() || isVoid
		if len(cy.needed) > 0 {
			slices.Sort(cy.needed)
			return Request{Kind: Read, Slots: slices.Compact(cy.needed)}, true
		} else if !again {
			return Request{}, false
		}
	}
}

// recallResults fills in the readings of the $Name results, which live in the gateway and are never read from the controller.
func (s *Scan) recallResults() {
	for at := len(s.plan.Tags); at < len(s.plan.Tags)+len(s.plan.Results); at++ {
		s.tags[at] = scan.Reading{Reading: logix.Reading{Value: s.dests[at].Stored}, Fresh: true}
	}
}

// mostRereads bounds a cycle in which each further read finds another condition true.
const mostRereads = 3

// confirmRisen asks for the operands of each rung whose condition has just turned true to be read again, along with the tags from
// which earlier rungs compute them. It reports whether there is anything to read.
func (s *Scan) confirmRisen() bool {
	cy, p := s.cycle, s.plan
	if len(cy.result.Rose) == 0 || cy.rereads == mostRereads || s.c.Following() {
		return false
	}
	var pending []int32
	for _, rung := range cy.result.Rose {
		if _, done := slices.BinarySearch(cy.confirmed, rung); !done && cy.result.Outcomes[rung].Computed {
			pending = append(pending, rung)
		}
	}
	if len(pending) == 0 {
		return false
	}
	cy.confirmed = append(cy.confirmed, pending...)
	slices.Sort(cy.confirmed)
	// The imports are read again only once for each edge, or else two controllers that read each other would never stop.
	isNews := slices.ContainsFunc(pending, func(rung int32) bool { return s.memory.Rungs[rung].Edge != scan.EdgePending })
	seen, imports, elements := map[int32]bool{}, false, false
	for ; len(pending) > 0; pending = pending[1:] {
		r := &p.Rungs[pending[0]]
		first := r.Formula.First
		if r.Address != nil {
			first = r.Address.First
		}
		for _, in := range p.Inputs[first:r.Formula.End] {
			for writer := in.Writer; writer != plan.None && !seen[writer]; writer = p.Rungs[writer].Earlier {
				seen[writer], pending = true, append(pending, writer)
			}
			if in.Special != nil {
				imports, elements = imports || isNews && in.Special.Import != nil, elements || in.Special.Array != nil
			}
			if in.Slot != plan.NoSlot && s.mayComeFromLadder(in.Slot) {
				cy.needed = append(cy.needed, in.Slot)
			}
		}
	}
	for _, at := range s.elements {
		if elements && s.tags[at].Fresh {
			cy.needed = append(cy.needed, at)
		}
	}
	if cy.rereads++; imports {
		cy.clock.Confirmed = s.c.e.now
		s.hurrySources()
	}
	return imports || len(cy.needed) > 0
}

// mayComeFromLadder reports whether a tag may have its value from the controller's own logic.
func (s *Scan) mayComeFromLadder(at plan.Slot) bool {
	d := s.dests[at]
	return s.tags[at].Fresh && !s.plan.IsResult(at) && (d == nil || d.Ordinary && d.Loop == nil)
}
