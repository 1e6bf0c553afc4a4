package engine

import (
	"maps"
	"slices"
	"strings"
	"time"

	"cptgw/logix"
	"cptgw/mapping"
)

// swap is a job, with its plan if there is one, that waits to be put in force.
type swap struct {
	job   *Job
	plan  *Plan
	since Time
}

// swapPatience is how long a swap waits for a moment at which no scan writes,
// before it keeps new cycles from beginning.
const swapPatience = 500 * time.Millisecond

// Configure gives the controller another job, and reports whether it differs.
// The plan in force runs on until one for the new job is installed, or the session ends.
func (c *Controller) Configure(job *Job) (changed bool) {
	if c.wanted != nil && c.wanted.equal(job) {
		return false
	}
	c.wanted = job
	if !c.e.Options.Shadow {
		c.noteDropped(job)
	}
	if !c.live {
		c.swapIn(job, nil)
	}
	return true
}

// noteDropped keeps one mapping for each valid tag that job no longer looks after, and each Dest that it spoke for.
func (c *Controller) noteDropped(job *Job) {
	covered := map[string]bool{"": true}
	for _, t := range job.Tasks {
		for _, m := range t.Mappings {
			covered[validName(m)] = true
		}
	}
	candidates := c.former
	for _, t := range c.Job.Tasks {
		candidates = append(candidates, t.Mappings...)
	}
	c.former = nil
	for _, m := range candidates {
		if name := validName(m); !covered[name] && !covered[name+" "+m.Dest.String()] {
			covered[name+" "+m.Dest.String()], c.former = true, append(c.former, m)
		}
	}
}

// validName is empty for a mapping that writes no valid tag.
func validName(m *mapping.Mapping) string {
	if m.Valid == nil || m.Dest == nil || m.Shadow {
		return ""
	}
	return strings.ToLower(m.Program) + " " + m.Valid.Key()
}

// Wanted returns the job to bind, and the dropped mappings whose valid tags its plan must clear.
func (c *Controller) Wanted() (job *Job, former []*mapping.Mapping) {
	return c.wanted, slices.Clone(c.former)
}

// Install puts a plan of the current session in force, as soon as no write is in
// flight. It refuses one for a job that is no longer wanted.
func (c *Controller) Install(plan *Plan) (accepted bool) {
	if plan.Job != c.wanted {
		return false
	}
	c.swapIn(plan.Job, plan)
	return true
}

// Settled reports whether the wanted job is in force, and the valid tags of
// dropped mappings have been cleared or tried.
func (c *Controller) Settled() bool {
	return c.wanted == c.Job && (len(c.former) == 0 || !slices.ContainsFunc(c.Scans, func(s *Scan) bool {
		return s.Task.Beats && s.runs() && s.Stats.Completed == s.completedAtSwap
	}))
}

func (c *Controller) swapIn(job *Job, plan *Plan) {
	c.swap = &swap{job, plan, c.e.now}
	c.trySwap()
}

func (c *Controller) trySwap() {
	if c.swap != nil && !slices.ContainsFunc(c.Scans, (*Scan).isWriting) {
		next := c.swap
		c.swap = nil
		c.adopt(next.job, next.plan)
	}
}

func (c *Controller) swapIsOverdue() bool {
	return c.swap != nil && c.e.now > c.swap.since+swapPatience
}

// adopt puts a job in force. Scans of the same period go on, with their ticks.
func (c *Controller) adopt(job *Job, plan *Plan) {
	newSession := plan != nil && !c.live
	c.epoch++
	old, records := c.Scans, c.recordsFor(job)
	c.Scans = make([]*Scan, len(job.Tasks))
	for i, task := range job.Tasks {
		s := &Scan{c: c, clock: &clock{}}
		if j := slices.IndexFunc(old, func(s *Scan) bool { return s.serves(task) }); j >= 0 {
			s = old[j]
		}
		s.Task, s.Records = task, records[i]
		s.writes = slices.ContainsFunc(s.Records, func(r *Record) bool { return r.Mapping.Dest != nil && !r.Shadow })
		s.tooOld, s.silence = tooOld(s.maxAge()), silence(s.maxAge())
		s.Changes++
		s.completedAtSwap, c.Scans[i] = s.Stats.Completed, s
		s.hurry()
	}
	for _, s := range old {
		if !slices.Contains(c.Scans, s) {
			s.ended = true
			s.wake()
			s.wakeReaders(true)
		}
	}
	if job != c.Job {
		c.Job = job
		c.e.generation++
	}
	c.attach(plan)
	if newSession {
		c.live, c.Fault, c.identity = true, nil, plan.Identity
		for _, s := range c.Scans {
			s.sampleErr = nil
			s.expectFirstResults()
		}
	}
	if !c.live || newSession || c.right == standby {
		c.showIdle()
	}
	c.relink()
}

// attach gives the scans their plans, and the slots their tags from the memory.
func (c *Controller) attach(plan *Plan) {
	owners := make(map[*tag]*Scan, len(c.tags))
	for _, t := range c.tags {
		if t.scan != nil {
			owners[t] = t.scan
		}
		t.scan, t.array, t.fallbacks, t.lastRung = nil, nil, nil, noRung
	}
	c.arrays, c.computed = map[string]*array{}, map[string][]int{}
	if plan != nil {
		for _, p := range plan.Scans {
			c.noteComputed(p)
		}
	}
	for i, s := range c.Scans {
		if plan == nil {
			s.setPlan(nil)
			continue
		}
		s.setPlan(plan.Scans[i])
		s.claimDests(owners)
	}
	used := make(map[*tag]bool, len(c.tags))
	for _, s := range c.Scans {
		s.findTags(used)
	}
	for t, s := range owners {
		// An element keeps its quality until its scan has shown whether it still acts on it.
		if t.scan == nil && t.writer != nil && (s.slotByKey != nil || plan == nil) && !s.ended && !c.closed {
			t.scan, s.elementsBefore, used[t] = s, append(s.elementsBefore, t), true
		} else if t.scan == nil {
			t.left = logix.Value{} // a change from now on overwrites no result
		}
	}
	if plan != nil || c.closed {
		var slowest time.Duration
		for _, s := range c.Scans {
			slowest = max(slowest, s.Task.Period)
		}
		maps.DeleteFunc(c.tags, func(_ string, t *tag) bool { return !used[t] && !t.matters(c.e.now, slowest) })
	}
	if plan != nil && GateFor(c.Config, plan.Identity, logix.ModeRun).Open() {
		c.forgetFormerNotIn(plan)
		for _, s := range c.Scans {
			s.noteHiddenValids()
		}
	}
}

// noteHiddenValids has a valid tag in controller scope cleared, as a dropped
// mapping's, once a program tag of the same name has taken its place.
func (s *Scan) noteHiddenValids() {
	for i, record := range s.Records {
		at, m := s.plan.Rungs[i].Valid, record.Mapping
		if at == NoSlot || m.Program == "" {
			continue
		}
		isOuter := s.plan.Tags[at].Path.Program == ""
		if record.validIsOuter && !isOuter && record.validRaised {
			former := *m
			former.Program = ""
			s.c.former = append(s.c.former, &former)
			s.c.tell(Notice{Kind: WantsBinding})
		}
		record.validIsOuter = isOuter
	}
}

// forgetFormerNotIn drops the valid tags that the project lacks, or that have another use now.
func (c *Controller) forgetFormerNotIn(plan *Plan) {
	bound := map[*mapping.Mapping]bool{}
	for _, p := range plan.Scans {
		for _, v := range p.Valids {
			bound[v.Former] = true
		}
	}
	c.forgetFormer(func(m *mapping.Mapping) bool { return !bound[m] })
}

func (c *Controller) forgetFormer(isDone func(*mapping.Mapping) bool) {
	for _, m := range c.former {
		if isDone(m) {
			delete(c.formerRaised, validName(m))
		}
	}
	c.former = slices.DeleteFunc(c.former, isDone)
}

func (s *Scan) setPlan(p *ScanPlan) {
	before, slots := s.plan, s.slots
	s.plan, s.slots, s.values, s.order, s.slotByKey = p, nil, nil, nil, nil
	s.dests, s.shadowDests, s.elementsBefore, s.refusals = nil, nil, nil, map[Slot]refusal{}
	if p == nil {
		return
	}
	s.slots, s.values = make([]slot, len(p.Tags)), make([]logix.Value, len(p.Inputs))
	for i := range s.slots {
		s.slots[i] = emptySlot
	}
	if before == nil {
		return
	}
	// The sample goes on serving other controllers until the first cycle renews it.
	for key, shared := range p.Shared {
		if old := before.Shared[key]; old != nil && old.Tag.Type == shared.Tag.Type && slices.Equal(old.Tag.Bounds, shared.Tag.Bounds) && old.Err == nil {
			for i, at := range shared.Slots {
				s.slots[at].Reading = slots[old.Slots[i]].Reading
			}
		}
	}
}

// claimDests makes the scan the owner of the tags that it writes.
func (s *Scan) claimDests(owners map[*tag]*Scan) {
	p, hasArrays := s.plan, false
	for i := range p.Rungs {
		r := &p.Rungs[i]
		first, end := r.inputs()
		for j := first; j < end; j++ {
			in := &p.Inputs[j]
			if in.Slot != NoSlot {
				in.earlier = s.slots[in.Slot].driver
			}
			hasArrays = hasArrays || in.Special != nil && in.Special.Array != nil
		}
		hasArrays = hasArrays || r.Array != nil
		s.Records[i].refused = s.Records[i].refused || r.Err != nil
		switch here := (place{s, int32(i)}); {
		case r.Array != nil && r.writes():
			a := s.c.arrayOf(r.Array.Tag.Path)
			a.computed, a.fallbacks = append(a.computed, here), withFallback(a.fallbacks, r, r.Array.Tag.Type)
		case r.Dest == NoSlot:
		case r.writes() && s.c.isWrittenByAnother(p.Keys[r.Dest], s):
			r.Dest = NoSlot // both rungs are refused, and the other holds the readers
		case r.writes():
			t := s.c.tagOf(p.Keys[r.Dest], p.Tags[r.Dest].Type)
			s.slots[r.Dest].tag = t
			s.useAsDest(r.Dest, r)
			r.earlier, s.slots[r.Dest].driver = t.lastRung, int32(i)
			t.lastRung, t.fallbacks = int32(i), withFallback(t.fallbacks, r, t.typ)
			if a := s.c.arrayOf(p.Tags[r.Dest].Path); a != nil {
				a.fixed = append(a.fixed, here)
			}
			if owners[t] != s || s.Records[i].trouble == unscanned {
				t.quality, t.writer = expected, s.Records[i]
			}
		default:
			s.useAsDest(r.Dest, r)
			s.slots[r.Dest].lastShadow = int32(i)
		}
	}
	if hasArrays {
		s.slotByKey = make(map[string]Slot, len(p.Keys))
		for at, key := range p.Keys {
			s.slotByKey[key] = Slot(at)
		}
	}
}

// findTags links each slot to the memory of its tag, if the gateway writes it or has done so.
func (s *Scan) findTags(used map[*tag]bool) {
	if s.plan == nil {
		return
	}
	for at, key := range s.plan.Keys {
		if t := s.c.findTag(key, &s.plan.Tags[at]); t != nil {
			s.slots[at].tag, used[t] = t, true
		}
	}
	s.plan.Keys = nil
}
