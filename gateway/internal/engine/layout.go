package engine

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"cptgw/gateway/internal/plan"
)

// layout is how a controller's scans should be served, going by how long they have taken.
type layout struct {
	parts  plan.Layout
	slowAt map[time.Duration]Time // by period, when a lap was last slow
}

// IsSlow reports whether a scan gets round too seldom to carry the heartbeat, or other controllers' sources.
func IsSlow(period, interval, maxAge time.Duration) bool {
	return interval > period && interval > min(plan.CheckInterval, maxAge/2)
}

// PartsFor returns into how many parts to divide a scan. Parts is how many it has now, and requests how many packets its reads take.
// It never gives more parts than packets, since those would only add to the work.
func PartsFor(parts int, work, maxAge time.Duration, requests int) int {
	longest := min(maxAge*2/3, LongestRest*3/2) // a part must be in time, and have its full rest
	wanted := int(2*work/longest) + 1
	switch each := work / time.Duration(parts); {
	case each > longest:
		return max(min(wanted, requests), parts)
	case each < longest/8:
		return wanted
	}
	return parts
}

// reviewLayout runs after each lap, and asks for a new plan if the scan should be divided in another way. It reports whether it has
// asked for more parts.
func (s *Scan) reviewLayout() (isDivided bool) {
	c, p, now, period := s.c, s.pace, s.c.e.now, s.Task.Period
	if s.Task.IsPulse() {
		return false
	}
	if IsSlow(period, p.interval, s.plan.MaxAge()) {
		c.layout.slowAt[period] = now
	}
	division := c.layout.parts[period]
	asked := division.Parts
	if len(s.Task.Mappings) == 0 || division != c.plan.Layout[period] {
		return asked > max(c.plan.Layout[period].Parts, 1)
	}
	wanted, requests := max(asked, 1), 0
	for _, part := range p.parts {
		requests += part.requests
	}
	if p.isBehind || asked > 1 {
		wanted = PartsFor(wanted, p.work, s.plan.MaxAge(), requests)
	}
	whole := c.Job.Tasks[slices.IndexFunc(c.Job.Tasks, func(t *plan.Task) bool { return t.Period == period && !t.IsPulse() })]
	if slowAt := c.layout.slowAt[period]; wanted == 1 && (slowAt == 0 || now > slowAt+settlingTime || !c.Job.CarriesMore(whole) || c.e.Options.Once) {
		wanted = 0
	}
	// A chain of mappings that is too slow by itself is split between parts, but only while its valid tags are false.
	isLate := func(part *Scan) bool { return part.worked > s.plan.MaxAge() }
	cuts := p.slow != nil && wanted > 1 && (division.CutsChains || asked > 1 && slices.ContainsFunc(p.parts, isLate))
	if next := (plan.Division{Parts: wanted, CutsChains: cuts}); next != division {
		c.layout.parts = maps.Clone(c.layout.parts) // plans keep the one that they were made for
		c.layout.parts[period] = next
		c.tell(Notice{Kind: WantsBinding})
	}
	return wanted > max(asked, 1)
}

// arrangeScans gives each task a scan. Those of the same period go on, with their ticks.
func (c *Controller) arrangeScans(job *plan.Job, tasks []*plan.Task) {
	old, records := c.Scans, c.recordsFor(tasks)
	c.Scans = make([]*Scan, len(tasks))
	isRelisted := job != c.Job || len(tasks) != len(old)
	trust := trustByPeriod(old)
	var unjudged *Succession // a sum may move to another scan before its first reading
	for _, s := range old {
		unjudged = cmp.Or(unjudged, s.inherited)
	}
	for i, task := range tasks {
		s := successorOf(old, task)
		if s.c = c; !slices.Equal(s.Records, records[i]) {
			s.requests, s.hasRun, s.inherited, isRelisted = 0, false, unjudged, true
			if s.trustedUntil = trust[task.Period]; job != c.Job {
				s.trustedUntil = 0 // it may have been given a valid tag that is true
			}
		}
		s.Task, s.Records = task, records[i]
		s.writes = slices.ContainsFunc(s.Records, func(r *Record) bool { return r.Mapping.Dest != nil && !r.Shadow })
		s.Changes++
		s.completedAtSwap, s.resumedAt, c.Scans[i] = s.Completed, 0, s
		s.hurry()
	}
	for _, s := range old {
		if !slices.Contains(c.Scans, s) {
			s.retire()
		}
	}
	for i, s := range c.Scans {
		if s.Task.Part > 0 {
			s.pace = c.Scans[i-1].pace
		} else {
			s.pace = cmp.Or(s.pace, &pace{})
			if s.pace.parts = nil; job != c.Job {
				s.pace.nearAt, s.pace.recoveredAt, s.pace.hasRelapsed = 0, 0, false // it may have been lightened
			}
		}
		s.pace.parts, s.Stats = append(s.pace.parts, s), &s.pace.Stats
	}
	if c.Job = job; isRelisted {
		c.e.generation++
	}
}

// trustByPeriod returns until when the heartbeat may vouch for all the mappings of each period.
func trustByPeriod(scans []*Scan) map[time.Duration]Time {
	trust := map[time.Duration]Time{}
	for _, s := range scans {
		if until, known := trust[s.Task.Period]; len(s.Records) > 0 && (!known || s.trustedUntil < until) {
			trust[s.Task.Period] = s.trustedUntil
		}
	}
	return trust
}

// successorOf returns the scan that serves a task, or a new one. As mappings may move from
// one part to another, a tick counts as done only if all of them have done it.
func successorOf(old []*Scan, task *plan.Task) *Scan {
	s := &Scan{}
	if i := slices.IndexFunc(old, func(s *Scan) bool { return s.serves(task) }); i >= 0 {
		s = old[i]
	}
	for _, other := range old {
		if other == s || other.Task.Period != task.Period || len(other.Records) == 0 || len(task.Mappings) == 0 {
			continue
		}
		if s.origin == 0 {
			s.origin, s.served, s.committed, s.editedAt = other.origin, other.served, other.committed, other.editedAt
		}
		s.committed = min(s.committed, other.committed)
	}
	return s
}

func (s *Scan) serves(task *plan.Task) bool {
	return s.Task.Period == task.Period && s.Task.Part == task.Part && s.Task.IsPulse() == task.IsPulse()
}
