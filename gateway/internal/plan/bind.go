package plan

import (
	"context"
	"fmt"
	"slices"

	"cptgw/expr"
	"cptgw/logix"
	"cptgw/mapping"
)

// Symbols knows the tags of one project.
type Symbols interface {
	// Lookup returns an answer for each path. An error means that the call as a whole has failed.
	Lookup(ctx context.Context, paths []logix.Path) ([]logix.Lookup, error)
}

// Request is what to bind. Bind changes none of it.
type Request struct {
	Job      *Job
	Identity logix.Identity
	Shadow   bool // no mapping writes, and the heartbeat is not written either
	Layout   Layout

	// ProgramTags are the keys of the program tags that names have resolved to before. Such a name never falls back to the
	// controller tag of the same name.
	ProgramTags map[string]bool
	// Raised are the valid tags that may be true. The plan clears those that the job does not use.
	Raised []logix.Path
	// Others are the plans of the other controllers, by lower-case name. They give the types of imported tags.
	Others map[string]*Plan

	Findings *Findings // collects the problems for a check; nil in a running gateway
}

// Binding is a plan, together with what is needed only to put it in force. A mapping that does not fit the project is
// still in the plan, with the reason.
type Binding struct {
	Plan         *Plan
	Slots        [][]Identity    // by scan and slot
	ProgramTags  map[string]bool // for the next Request
	HeartbeatErr error           // why the heartbeat tag cannot be used
	Missing      *Missing        // nil if every name was found
}

// Identity says which tag a slot is, however a mapping spells it.
type Identity struct {
	Key   string
	Array string // the array in which a computed Dest may select the tag; see [Arrays.Of]
}

// binder holds what the scans of one job share while the job is bound.
type binder struct {
	Request
	claims
	table  nameTable
	arrays *Arrays
	// hasComputed means that some mapping computes a subscript.
	hasComputed bool
	// elementGuards are the fault bits of each input that is read with computed subscripts.
	elementGuards map[*name][]unplacedGuard
}

// taskNames are the names in one task.
type taskNames struct {
	rungs  []rungNames
	shared []source
}

// Bind looks up all the names of a job at once, and makes its plan.
func Bind(ctx context.Context, symbols Symbols, request Request) (Binding, error) {
	const usualNames = 3 // how many names a typical mapping has
	plan := &Plan{Job: request.Job, Layout: request.Layout, Complete: true}
	b := binder{Request: request, arrays: &plan.Arrays}
	b.table = nameTable{byText: make(map[string]*name, usualNames*b.Job.mappingCount()), pinned: b.ProgramTags, job: b.Job}
	names := b.gatherNames()
	var heartbeat *name
	if path := b.Job.Controller.Heartbeat; path != nil {
		heartbeat = b.table.add("", *path)
	}
	configured := len(b.table.names)
	raised := make([]*name, len(b.Raised))
	for i, path := range b.Raised {
		raised[i] = b.table.add("", path)
	}
	if err := b.table.resolveAll(ctx, symbols); err != nil {
		return Binding{}, err
	}
	if err := b.findElementGuards(ctx, symbols, names); err != nil {
		return Binding{}, err
	}
	b.collectClaims(names, heartbeat)
	b.findArrays(names)

	bound := Binding{Plan: plan, ProgramTags: b.table.programTags(), Missing: missingAmong(b.table.names[:configured])}
	heartbeat, bound.HeartbeatErr = b.checkHeartbeat(heartbeat)
	plan.Tasks, names = b.layOut(names)
	planners := make([]*planner, len(names))
	for i, t := range plan.Tasks {
		p := b.newPlanner(t, names[i])
		if t.Beats {
			p.bindFormerValids(raised)
			if heartbeat != nil {
				p.Heartbeat = p.slotOf(heartbeat)
			}
		}
		p.finish()
		planners[i] = p
		plan.Scans = append(plan.Scans, p.Scan)
		bound.Slots = append(bound.Slots, p.identities)
		plan.Complete = plan.Complete && !p.lacksTag
	}
	g := newGraph(planners)
	g.findGroups()
	g.refuseLoopsWithoutTags()
	plan.FollowsImports = g.settleOverTime()
	for _, p := range plan.Scans {
		p.findSwitched()
	}
	return bound, nil
}

func (b *binder) gatherNames() []taskNames {
	names := make([]taskNames, len(b.Job.Tasks))
	for i, t := range b.Job.Tasks {
		names[i].rungs = make([]rungNames, len(t.Mappings))
		for j, m := range t.Mappings {
			names[i].rungs[j] = b.table.addRung(m)
			b.hasComputed = b.hasComputed || names[i].rungs[j].indexed != nil
			for s := range names[i].rungs[j].sources {
				b.hasComputed = b.hasComputed || s.Indirect
			}
		}
		for j := range t.Shared {
			names[i].shared = append(names[i].shared, source{&t.Shared[j], b.table.addOperand("", &t.Shared[j])})
		}
	}
	return names
}

// checkHeartbeat returns the heartbeat's name, or nil if there is none or it cannot be used.
func (b *binder) checkHeartbeat(heartbeat *name) (*name, error) {
	switch {
	case heartbeat == nil:
	case !b.Shadow:
		if err := b.byPurpose[claimKey{nil, forHeartbeat}].check(); err != nil {
			return nil, err
		}
	// In shadow the heartbeat is only watched, so a bad one is no error.
	case heartbeat.checkReadable() != nil || heartbeat.Tag.Type != logix.DINT:
		return nil, nil
	}
	return heartbeat, nil
}

// findArrays records the arrays that mappings write through computed subscripts.
func (b *binder) findArrays(names []taskNames) {
	var dests []*Array
	for i, t := range b.Job.Tasks {
		for j, m := range t.Mappings {
			if rung := &names[i].rungs[j]; rung.indexed != nil && b.writes(m) && rung.dest.checkReadable() == nil {
				dests = append(dests, newArray(*rung.indexed, rung.dest))
			}
		}
	}
	b.arrays.add(dests)
}

func newArray(operand expr.Operand, n *name) *Array {
	return &Array{Tag: n.Tag, computed: computedSubscripts(operand), base: n.base()}
}

func (b *binder) writes(m *mapping.Mapping) bool { return m.Dest != nil && !m.Shadow && !b.Shadow }

// planner makes the plan of one task.
type planner struct {
	*binder
	*Scan
	task    *Task
	names   taskNames
	options expr.Options // the family, and the controller's name for messages

	identities      []Identity // which tag each slot is
	slots           map[string]Slot
	shapes          map[Slot]string // the shape of each slot that is an array element; see shapeOf
	validAt         map[Slot]int    // the index in Valids of each valid tag
	results         []*name         // the names of Scan.Results
	imports         map[string]*Import
	arrayCount      int32
	importedSamples int  // how many samples the imports have so far
	lacksTag        bool // some source or Dest is missing, or cannot be read
}

func (b *binder) newPlanner(t *Task, names taskNames) *planner {
	describe := b.Job.Controller.Name
	if b.Identity.Model != "" {
		describe = fmt.Sprintf("%s (%s)", describe, b.Identity.Model)
	}
	inputs := 0
	for _, r := range names.rungs {
		inputs += len(r.reset) + len(r.condition) + len(r.subscripts) + len(r.formula)
	}
	count := min(len(names.shared)+inputs+len(names.rungs), len(b.table.names)) // an estimate of its number of slots
	p := &planner{
		binder: b, task: t, names: names, options: expr.Options{Family: b.Identity.Family, Controller: describe},
		identities: make([]Identity, 0, count), slots: make(map[string]Slot, count), shapes: map[Slot]string{}, validAt: map[Slot]int{}, imports: map[string]*Import{},
		Scan: &Scan{
			Period: t.Period, Timeout: b.Job.Controller.Timeout, Family: b.Identity.Family, Heartbeat: NoSlot,
			IsCut: len(t.Mappings) > 0 && b.Layout[t.Period].CutsChains,
			Tags:  make([]logix.Tag, 0, count), Rungs: make([]Rung, len(t.Mappings)), Inputs: make([]Input, 0, inputs),
		},
	}
	p.placeSources()
	p.placeShared()
	p.Sources = len(p.Tags)
	for i, m := range t.Mappings {
		p.bindRung(int32(i), m, &names.rungs[i])
	}
	return p
}

// slotOf returns the slot of a name that was found. It adds a slot if the name has none yet.
func (p *planner) slotOf(n *name) Slot {
	if n.isResult {
		return p.reserveResult(n)
	}
	return p.slotAt(n.key, n.Tag, n.base())
}

func (p *planner) slotAt(key string, tag logix.Tag, base logix.Path) Slot {
	at, known := p.slots[key]
	if !known {
		at = Slot(len(p.Tags))
		identity := Identity{Key: key}
		if p.arrays.written != nil && !base.HasBit {
			identity.Array = p.arrays.Of(base)
		}
		if p.hasComputed {
			p.shapes[at] = shapeOf(base)
		}
		p.slots[key] = at
		p.Tags = append(p.Tags, tag)
		p.identities = append(p.identities, identity)
	}
	return at
}

// placeSources gives the first slots to the tags that every cycle must read. These are the operands that no earlier
// mapping is sure to compute, with their fault bits. They also include each Dest whose present value matters: one that is
// compared in shadow, one that keeps its value while its rung is false, and one that takes presets.
func (p *planner) placeSources() {
	computed := make(map[string]bool, len(p.names.rungs))
	for i, m := range p.task.Mappings {
		names := &p.names.rungs[i]
		for s := range names.sources {
			if s.name == nil || s.name.checkReadable() != nil {
				continue
			}
			p.guardsOf(m, names, s)
			if !s.Indirect && !computed[s.name.whole().key] {
				p.slotOf(s.name.whole())
			}
		}
		switch dest := names.dest; {
		case dest == nil || dest.checkReadable() != nil || names.indexed != nil || m.Closes != nil:
		case p.writes(m) && m.Enable == nil && (m.OverTime == nil || !m.OverTime.Aggregate.Accumulates()):
			computed[dest.key] = true
		case !p.writes(m) || !computed[dest.key]:
			p.slotOf(dest)
		}
	}
}

// bindFormerValids adds the valid tags that have left the configuration, so that they are cleared. It skips a tag that the job
// writes for another purpose. It also skips an input, whose module has long since overwritten the gateway's value.
func (p *planner) bindFormerValids(raised []*name) {
	for _, valid := range raised {
		if valid.isBool() && !p.covers(valid) && !valid.Tag.IsFed() {
			p.Valids = append(p.Valids, Valid{Key: valid.key, Slot: p.slotOf(valid), Err: valid.Tag.CheckWritable(), Former: true})
		}
	}
}

// finish lists the slots that the scan writes, once all tags have their slots.
func (p *planner) finish() {
	p.placeResults()
	for i := range p.Rungs {
		if r := &p.Rungs[i]; r.Writes() && r.Dest != NoSlot {
			p.Written = append(p.Written, r.Dest)
		}
	}
	for _, v := range p.Valids {
		p.Written = append(p.Written, v.Slot)
	}
	if p.Heartbeat != NoSlot {
		p.Written = append(p.Written, p.Heartbeat)
	}
	slices.Sort(p.Written)
	// A plan lives long, so it keeps no spare capacity.
	p.Written = slices.Clone(slices.Compact(p.Written))
	if len(p.Tags) < cap(p.Tags) {
		p.Tags = slices.Clone(p.Tags)
	}
	p.Tags, p.HasElements = slices.Clip(p.Tags), p.arrayCount > 0
}
