// Package bind turns a configuration into jobs, and a job into the engine's plan
// for one project: it looks names up, checks types and access, gives each tag a
// slot and compiles the expressions. Nothing is looked up in a scan.
package bind

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"cptgw/expr"
	"cptgw/gateway/internal/engine"
	"cptgw/logix"
	"cptgw/mapping"
)

// Symbols knows the tags of one project.
type Symbols interface {
	Lookup(ctx context.Context, paths []logix.Path) ([]logix.Lookup, error)
}

// Request is what to bind.
type Request struct {
	Job      *engine.Job
	Former   []*mapping.Mapping // dropped mappings, whose valid tags are to be cleared
	Identity logix.Identity
	Options  engine.Options
	Findings *Findings // nil unless a check is listening
}

// Binding is the outcome. A mapping that does not fit the project is in its plan
// all the same, with the reason.
type Binding struct {
	Plan         *engine.Plan
	HeartbeatErr error
	Missing      *Missing // nil if every name was found
}

type binder struct {
	Request
	table     nameTable
	claims    map[claimKey]*claim
	validTags map[string]bool     // by key, those that mappings write
	otherUses map[string]bool     // by key, the fixed Dests and the heartbeat
	indexed   map[string][]*claim // by shape, the Dests with computed subscripts
}

type claimKey struct {
	mapping *mapping.Mapping
	purpose purpose
}

type taskNames struct {
	rungs  []rungNames
	shared []*name
}

// Bind looks up all the names of a job at once, and makes its plan.
func Bind(ctx context.Context, symbols Symbols, request Request) (Binding, error) {
	const usualNames = 3 // in a mapping
	tasks, count := request.Job.Tasks, request.Job.MappingCount()
	b := binder{Request: request, table: nameTable{byText: make(map[string]*name, usualNames*count)}, claims: make(map[claimKey]*claim, count)}
	names := make([]taskNames, len(tasks))
	for i, t := range tasks {
		names[i].rungs = make([]rungNames, len(t.Mappings))
		for j, m := range t.Mappings {
			names[i].rungs[j] = b.table.addRung(m)
		}
		for _, operand := range t.Shared {
			names[i].shared = append(names[i].shared, b.table.add("", operand.Path))
		}
	}
	var heartbeat *name
	if path := request.Job.Controller.Heartbeat; path != nil && !b.Options.Once {
		heartbeat = b.table.add("", *path)
	}
	configured := len(b.table.names)
	former := make([]rungNames, len(b.Former))
	for i, m := range b.Former {
		former[i] = rungNames{dest: b.table.add(m.Program, destOperand(m).Path), valid: b.table.add(m.Program, *m.Valid)}
	}
	if err := b.table.resolve(ctx, symbols); err != nil {
		return Binding{}, err
	}
	b.stakeClaims(names, heartbeat)

	bound := Binding{Plan: &engine.Plan{Job: b.Job, Identity: b.Identity}, Missing: missingAmong(b.table.names[:configured])}
	switch {
	case heartbeat == nil:
	case !b.Options.Shadow:
		if bound.HeartbeatErr = b.claims[claimKey{nil, forHeartbeat}].check(); bound.HeartbeatErr != nil {
			heartbeat = nil
		}
	case heartbeat.readable() != nil || heartbeat.Tag.Type != logix.DINT: // in shadow it is only watched
		heartbeat = nil
	}
	for i, t := range tasks {
		p := b.newPlanner(t, names[i])
		if t.Beats {
			p.bindFormer(former)
			if heartbeat != nil {
				p.Heartbeat = p.slotOf(heartbeat.key, heartbeat.Tag)
			}
		}
		p.Tags, p.Fixed = slices.Clip(trimmed(p.Tags)), len(p.Tags)
		p.FirstWritable = p.firstWritable()
		bound.Plan.Scans = append(bound.Plan.Scans, p.ScanPlan)
	}
	return bound, nil
}

func (p *planner) firstWritable() engine.Slot {
	first := engine.Slot(p.Sources)
	consider := func(at engine.Slot) {
		if at != engine.NoSlot {
			first = min(first, at)
		}
	}
	for i := range p.Rungs {
		if consider(p.Rungs[i].Dest); p.Rungs[i].Array != nil {
			return 0 // a subscript may lead to any of them
		}
	}
	for _, v := range p.Valids {
		consider(v.Slot)
	}
	consider(p.Heartbeat)
	return first
}

// trimmed drops the spare capacity that appending leaves, since a plan lives long.
func trimmed[T any](s []T) []T {
	if len(s) == cap(s) {
		return s
	}
	return slices.Clone(s)
}

func (b *binder) writes(m *mapping.Mapping) bool {
	return m.Dest != nil && !m.Shadow && !b.Options.Shadow
}

func (b *binder) stakeClaims(names []taskNames, heartbeat *name) {
	b.validTags, b.otherUses, b.indexed = map[string]bool{}, map[string]bool{}, map[string][]*claim{}
	var resolved []*claim
	stake := func(c *claim) {
		b.claims[claimKey{c.mapping, c.purpose}] = c
		if c.name.Err == nil {
			owner := b.Job.Controller.Owner
			resolved, c.inOwner = append(resolved, c), owner != nil && strings.HasPrefix(c.name.key, owner.Key()+"[")
		}
		switch {
		case c.purpose == forValid:
			b.validTags[c.name.key] = true
		case len(b.Former) == 0 || c.name.Err != nil:
		case c.indexed != nil:
			b.indexed[c.shape()] = append(b.indexed[c.shape()], c)
		default:
			b.otherUses[c.name.key] = true
		}
	}
	for i, t := range b.Job.Tasks {
		for j, m := range t.Mappings {
			if !b.writes(m) {
				continue
			}
			rung := &names[i].rungs[j]
			stake(&claim{purpose: forDest, name: rung.dest, task: t, mapping: m, indexed: rung.indexed})
			if rung.valid != nil {
				stake(&claim{purpose: forValid, name: rung.valid, task: t, mapping: m})
			}
		}
	}
	if heartbeat != nil {
		stake(&claim{purpose: forHeartbeat, name: heartbeat})
	}
	findClashes(resolved)
}

// planner makes the plan of one task.
type planner struct {
	*binder
	*engine.ScanPlan
	task    *engine.Task
	slots   map[string]engine.Slot
	validAt map[engine.Slot]int // in Valids
}

func (b *binder) newPlanner(t *engine.Task, names taskNames) *planner {
	describe := b.Job.Controller.Name
	if b.Identity.Model != "" {
		describe = fmt.Sprintf("%s (%s)", describe, b.Identity.Model)
	}
	inputs := 0
	for _, r := range names.rungs {
		inputs += len(r.condition) + len(r.subscripts) + len(r.formula)
	}
	count := min(len(names.shared)+inputs+len(names.rungs), len(b.table.names)) // about as many slots as it will have
	p := &planner{binder: b, task: t, slots: make(map[string]engine.Slot, count), validAt: map[engine.Slot]int{}, ScanPlan: &engine.ScanPlan{
		Tags: make([]logix.Tag, 0, count), Keys: make([]string, 0, count), Rungs: make([]engine.Rung, len(t.Mappings)), Inputs: make([]engine.Input, 0, inputs),
		Heartbeat: engine.NoSlot, Options: expr.Options{Family: b.Identity.Family, Controller: describe},
	}}
	p.placeSources(names.rungs)
	p.share(names.shared)
	p.Sources = len(p.Tags)
	for i, m := range t.Mappings {
		p.bindRung(int32(i), m, names.rungs[i])
	}
	return p
}

// slotOf returns the slot of a tag, and adds one if need be.
func (p *planner) slotOf(key string, tag logix.Tag) engine.Slot {
	at, known := p.slots[key]
	if !known {
		at = engine.Slot(len(p.Tags))
		p.slots[key], p.Tags, p.Keys = at, append(p.Tags, tag), append(p.Keys, key)
	}
	return at
}

// placeSources gives the first slots to the tags that every cycle must read: the
// operands that no earlier mapping is sure to compute, and the Dests that are
// compared in shadow or are at times left to others.
func (p *planner) placeSources(names []rungNames) {
	computed := make(map[string]bool, len(names))
	for i, m := range p.task.Mappings {
		for s := range names[i].sources {
			if n := s.name; n != nil && n.readable() == nil && !s.Indirect && !computed[n.whole().key] {
				p.slotOf(n.whole().key, n.whole().Tag)
			}
		}
		switch dest := names[i].dest; {
		case dest == nil || dest.readable() != nil || names[i].indexed != nil:
		case p.writes(m) && m.Enable == nil:
			computed[dest.key] = true
		case !p.writes(m) || !computed[dest.key]:
			p.slotOf(dest.key, dest.Tag)
		}
	}
}

// The index of another controller's array is not known when that controller is
// read, so every element that it could name is read.
const maxSharedElements = 4096

// share gives slots to the tags that other controllers read. A bit is taken from its integer.
func (p *planner) share(names []*name) {
	p.Shared = make(map[string]*engine.Shared, len(names))
	for i, operand := range p.task.Shared {
		key, n := sharedKey(operand), names[i]
		if p.Shared[key] != nil {
			continue
		}
		shared := &engine.Shared{Tag: n.Tag, Err: n.readable(), Computed: computedSubscripts(operand)}
		if n.host != nil && shared.Err == nil {
			shared.Err = n.host.readable()
		}
		if p.Shared[key] = shared; shared.Err == nil {
			shared.Err = p.shareElements(shared, n.whole().Tag)
		}
	}
}

func (p *planner) shareElements(shared *engine.Shared, array logix.Tag) error {
	count := 1
	for _, i := range shared.Computed {
		if array.Bounds == nil || array.Bounds[i] > maxSharedElements/count {
			return fmt.Errorf("a tag can index another controller's array only if that is known to have %d elements or fewer; pick the element in that controller", maxSharedElements)
		}
		count *= array.Bounds[i]
	}
	subscripts := array.Path.Subscripts()
	for number := range count {
		for _, i := range slices.Backward(shared.Computed) {
			subscripts[i], number = number%array.Bounds[i], number/array.Bounds[i]
		}
		element := array
		element.Path = array.Path.WithSubscripts(subscripts)
		shared.Slots = append(shared.Slots, p.slotOf(element.Path.Key(), element))
	}
	return nil
}

// bindFormer has the valid tags of dropped mappings cleared, unless they have another use now.
func (p *planner) bindFormer(former []rungNames) {
	for i, names := range former {
		valid, old := names.valid, &claim{name: names.valid}
		if !valid.isBool() || p.validTags[valid.key] || p.otherUses[valid.whole().key] || slices.ContainsFunc(p.indexed[old.shape()], old.overlaps) {
			continue
		}
		v := engine.Valid{Slot: p.slotOf(valid.key, valid.Tag), Err: valid.Tag.CheckWritable(), Former: p.Former[i]}
		if !destOperand(v.Former).Indirect {
			v.FormerDest = names.dest.key
		}
		p.Valids = append(p.Valids, v)
	}
	for _, v := range p.Valids { // only now, since several may share a tag
		if v.Former != nil {
			p.validTags[p.Keys[v.Slot]] = true
		}
	}
}

var errInShadow = errors.New("its mapping is in shadow, and writes nothing")
