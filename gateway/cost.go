package gateway

import (
	"slices"
	"time"

	"cptgw/cip"
	"cptgw/gateway/internal/engine"
	"cptgw/gateway/internal/forecast"
	"cptgw/gateway/internal/plan"
	"cptgw/logix"
)

// ScanCost is the load of one scan on its controller, with every rung true.
type ScanCost struct {
	Period   time.Duration
	Mappings int
	// The requests in an average scan, including those that read Dests back.
	// Idle means that no result changes, and Busy that every result changes.
	Idle, Busy float64
	// The services in those requests, and the bytes of requests and replies.
	IdleServices, BusyServices float64
	IdleBytes, BusyBytes       float64
	// How long those requests wait for their replies, while the controller's other scans run too.
	IdleTime, BusyTime time.Duration
	Interval           time.Duration // from one scan to the next, when every result changes
	// What a standby reads in each period, so that its results over time are whole when it takes over.
	StandbyRequests, StandbyServices float64
}

func (s *subject) readTraffic(tags []logix.Tag) (read cip.Traffic) {
	if s.driver == nil {
		read, _ = cip.EstimateTraffic(tags, s.controller.PlainReads)
	} else {
		read, _ = s.driver.NewBatch(tags).Traffic()
	}
	return read
}

// tagRequests returns how many requests it takes to read the tags.
func (s *subject) tagRequests(tags []logix.Tag) int {
	if s.driver == nil {
		return s.readTraffic(tags).Requests
	}
	return s.driver.NewBatch(tags).ReadRequests()
}

func (s *subject) writeTraffic(tags []logix.Tag, readFirst []bool) cip.Traffic {
	if s.driver == nil {
		return cip.EstimateWriteTraffic(tags, s.controller.PlainReads, readFirst)
	}
	return s.driver.NewBatch(tags).WriteTraffic(readFirst)
}

// destTraffic returns the load of writing the Dests of these rungs once. A sum's Dest is read just before it is written.
func (s *subject) destTraffic(p *plan.Scan, rungs []*plan.Rung) cip.Traffic {
	tags, readFirst := make([]logix.Tag, len(rungs)), make([]bool, len(rungs))
	for i, r := range rungs {
		readFirst[i] = r.Is(plan.SumDest) && r.Is(plan.Carried) || r.Accumulates()
		if r.Array != nil {
			tags[i] = r.Array.Tag
		} else {
			tags[i] = p.Tags[r.Dest]
		}
	}
	return s.writeTraffic(tags, readFirst)
}

// cyclesOf returns what a cycle sends when no result changes, and what it sends when every result changes.
func (s *subject) cyclesOf(p *plan.Scan) (idle, busy forecast.Cycle) {
	c := forecast.Cycle{Sources: s.readTraffic(p.Tags[:p.Sources])}
	if elements := elementsOf(p); len(elements) > 0 {
		c.Elements = s.readTraffic(elements)
	}
	if p.Heartbeat != plan.NoSlot {
		c.Beat = s.writeTraffic(p.Tags[p.Heartbeat:][:1], nil)
	}
	latches, fixed, computed := writersOf(p)
	if len(latches)+len(fixed)+len(computed) > 0 {
		c.Check = s.readTraffic(tagsAt(p, p.Written))
	}
	// A heavy scan reads only some of its valid tags back at a time. It does the same for the Dests that it keeps rewriting.
	var inTurns []plan.Slot
	for _, v := range p.Valids {
		inTurns = append(inTurns, v.Slot)
	}
	c.Valids = s.writeTraffic(tagsAt(p, inTurns), nil)
	idle, busy = c, c
	idle.ReadBack = s.readBack(p, inTurns)
	for _, r := range fixed {
		if r.Group == plan.None {
			inTurns = append(inTurns, r.Dest)
		}
	}
	busy.ReadBack, busy.CarriesBeat = s.readBack(p, inTurns), len(fixed) > 0
	for _, rungs := range [][]*plan.Rung{latches, fixed, computed} {
		if len(rungs) > 0 {
			busy.Writes = append(busy.Writes, s.destTraffic(p, rungs))
		}
	}
	return idle, busy
}

// readBack returns a [forecast.Cycle.ReadBack]. Under load it reads only a share of the slots in inTurns.
// A slot that is also a source is always read.
func (s *subject) readBack(p *plan.Scan, inTurns []plan.Slot) func(work, interval time.Duration) cip.Traffic {
	inTurns = slices.DeleteFunc(slices.Sorted(slices.Values(inTurns)), func(at plan.Slot) bool { return int(at) < p.Sources })
	known := map[float64]cip.Traffic{}
	return func(work, interval time.Duration) cip.Traffic {
		share := engine.ReadBackShare(len(inTurns), work, interval)
		if _, isKnown := known[share]; !isKnown {
			var tags []logix.Tag
			for at, tag := range p.Tags {
				if i, isInTurns := slices.BinarySearch(inTurns, plan.Slot(at)); !isInTurns || float64(i) < share*float64(len(inTurns)) {
					tags = append(tags, tag)
				}
			}
			known[share] = s.readTraffic(tags)
		}
		return known[share]
	}
}

func tagsAt(p *plan.Scan, slots []plan.Slot) (tags []logix.Tag) {
	for _, at := range slots {
		tags = append(tags, p.Tags[at])
	}
	return tags
}

// elementsOf returns a tag for each element that a computed subscript leads to.
func elementsOf(p *plan.Scan) (elements []logix.Tag) {
	for _, in := range p.Inputs {
		if in.Special != nil && in.Special.Array != nil {
			elements = append(elements, in.Special.Array.Tag)
		}
	}
	for i := range p.Rungs {
		if array := p.Rungs[i].Array; array != nil {
			elements = append(elements, array.Tag)
		}
	}
	return elements
}

// writersOf returns one rung for each Dest that is written, in three groups that are written by separate requests:
// latches, other Dests at a fixed place, and Dests with a computed subscript.
func writersOf(p *plan.Scan) (latches, fixed, computed []*plan.Rung) {
	counted := map[plan.Slot]bool{plan.NoSlot: true}
	for i := range p.Rungs {
		switch r := &p.Rungs[i]; {
		case !r.Writes(), r.Is(plan.Closes):
		case r.Array != nil:
			computed = append(computed, r)
		case counted[r.Dest]:
		case r.Is(plan.Latch):
			latches, counted[r.Dest] = append(latches, r), true
		default:
			fixed, counted[r.Dest] = append(fixed, r), true
		}
	}
	return latches, fixed, computed
}

// costOf counts an average scan that keeps its period, and reads all its Dests back each second.
func costOf(task *plan.Task, c forecast.Cycle) ScanCost {
	cost := ScanCost{Period: task.Period, Mappings: task.MappingCount()}
	add := func(t cip.Traffic, whenIdle, whenBusy float64) {
		requests, services, bytes := float64(t.Requests), float64(t.Services), float64(t.BytesSent+t.BytesReceived)
		cost.Idle, cost.IdleServices, cost.IdleBytes = cost.Idle+requests*whenIdle, cost.IdleServices+services*whenIdle, cost.IdleBytes+bytes*whenIdle
		cost.Busy, cost.BusyServices, cost.BusyBytes = cost.Busy+requests*whenBusy, cost.BusyServices+services*whenBusy, cost.BusyBytes+bytes*whenBusy
	}
	share := 1 / float64(engine.ReadBackEvery(task.Period))
	add(c.Sources, 1, 1)
	add(c.ReadBack(0, 0), share, share)
	add(c.Sources, -share, -share) // a read-back includes the sources
	add(c.Elements, 1, 1)
	for _, write := range c.Writes {
		add(write, 0, 1)
	}
	add(c.Beat, share, share)
	if c.CarriesBeat { // the heartbeat then shares a request with the Dests
		cost.Busy -= share * float64(c.Beat.Requests)
	}
	return cost
}
