package engine

import (
	"maps"
	"slices"
	"time"

	"cptgw/gateway/internal/plan"
	"cptgw/gateway/saved"
	"cptgw/logix"
)

// swap is a job, with its plan if there is one, that waits to be put in force.
type swap struct {
	job     *plan.Job
	binding *plan.Binding
	asked   int // Controller.swaps when that was asked for
	since   Time
}

// swapPatience is how long a swap waits for a moment at which no scan writes,
// before it keeps new cycles from beginning.
const swapPatience = 500 * time.Millisecond

// Configure gives the controller another job, and reports whether it differs.
// The plan in force runs on until one for the new job is installed, or the session ends.
func (c *Controller) Configure(job *plan.Job) (changed bool) {
	if c.wanted != nil && c.wanted.Equal(job) {
		return false
	}
	if c.wanted = job; !c.live {
		c.swapIn(job, nil)
	}
	return true
}

// BindRequest returns what to bind, after [Controller.Identify].
func (c *Controller) BindRequest() plan.Request {
	request := plan.Request{Job: c.wanted, Identity: c.identity, Shadow: c.e.Options.Shadow, Layout: c.layout.parts, ProgramTags: c.memory.programTags}
	if c.swapsWhenAsked = c.swaps; !request.Shadow {
		request.Raised = make([]logix.Path, 0, len(c.memory.valids))
		for _, key := range slices.Sorted(maps.Keys(c.memory.valids)) {
			request.Raised = append(request.Raised, c.memory.valids[key].path)
		}
	}
	request.Others = map[string]*plan.Plan{}
	for _, name := range c.wanted.Remotes {
		if other := c.e.byName[name]; other != nil {
			request.Others[name] = other.plan
		}
	}
	return request
}

// Install puts a plan of the current session in force, as soon as no write is in
// flight. It refuses one for a job that is no longer wanted.
func (c *Controller) Install(binding *plan.Binding) (accepted bool) {
	if binding.Plan.Job != c.wanted {
		return false
	}
	c.swapIn(binding.Plan.Job, binding)
	return true
}

// Settled reports whether the wanted job is in force, and the gateway has tried to clear the valid tags of the mappings that were
// removed.
func (c *Controller) Settled() bool {
	return c.wanted == c.Job && !slices.ContainsFunc(c.Scans, func(s *Scan) bool {
		return s.Task.Beats && s.runs() && s.Completed == s.completedAtSwap && s.hasFormerValids()
	})
}

func (c *Controller) swapIn(job *plan.Job, binding *plan.Binding) {
	c.swap = &swap{job, binding, c.swapsWhenAsked, c.e.now}
	c.trySwap()
}

func (c *Controller) trySwap() {
	if c.swap != nil && !slices.ContainsFunc(c.Scans, (*Scan).isWriting) {
		next := c.swap
		c.swap = nil
		c.adopt(next)
	}
}

func (c *Controller) swapIsOverdue() bool {
	return c.swap != nil && c.e.now > c.swap.since+swapPatience
}

// adopt puts a job in force.
func (c *Controller) adopt(next *swap) {
	newSession := next.binding != nil && !c.live
	c.epoch++
	c.noteLowConditions() // for a count whose mapping has changed
	for _, s := range c.Scans {
		s.keepInputs()
	}
	tasks := next.job.Tasks
	if c.plan = nil; next.binding != nil {
		c.plan, tasks = next.binding.Plan, next.binding.Plan.Tasks
		c.swaps++
	}
	c.arrangeScans(next.job, tasks)
	c.attach(next.binding)
	if c.plan != nil && c.projectGate().Open() {
		c.keepOnlyWhatThePlanNeeds(next)
	}
	if newSession {
		c.live, c.Fault = true, nil
	}
	if !c.live || newSession || c.right == standby {
		c.showIdle()
	}
	c.relink()
	c.inherit()
}

func (s *Scan) retire() {
	s.ended = true
	s.wake()
	s.wakeReaders(true)
}

// keepOnlyWhatThePlanNeeds forgets what has left the configuration. Only a plan for the right project can show that.
func (c *Controller) keepOnlyWhatThePlanNeeds(next *swap) {
	m := c.memory
	if !maps.Equal(m.programTags, next.binding.ProgramTags) {
		m.programTags, m.dirty = next.binding.ProgramTags, m.dirty|saved.ProgramTags
	}
	c.attachValids(next.asked)
	m.sweep(c.e.now, !c.plan.Complete) // a Dest that no mapping seems to write may be one that is missing
	if m.Damaged {
		c.distrustSums()
	}
}

// distrustSums makes every sum incomplete after a start with a damaged data folder.
func (c *Controller) distrustSums() {
	for _, s := range c.Scans {
		for i := range s.plan.Groups {
			group := &s.plan.Groups[i]
			gap := newGap(s, group, saved.MemoryDamaged)
			for _, member := range group.Members {
				if d := s.memory.Rungs[member].Dest; d != nil && !d.Loop.HasRun {
					d.Loop.RanUntil(c.e.ranUntil) // it may have run just before
					d.Loop.MarkIncomplete(gap)
				}
			}
		}
	}
	// The mark stays while the project lacks some tags, so that their sums are made incomplete when the tags are back.
	c.memory.Damaged, c.memory.isDirty, c.memory.dirty = !c.plan.Complete, true, c.memory.dirty|saved.Dests
}
