package engine

import (
	"math"
	"slices"
)

// relink joins the controller's plans to those of the controllers that it reads
// or is read by, and finds the loops and the order of evaluation among them all.
func (c *Controller) relink() {
	affected := c.group
	for _, member := range affected {
		member.group = nil
	}
	for _, member := range append([]*Controller{c}, affected...) {
		if member.group != nil {
			continue
		}
		group := c.e.groupOf(member)
		var scans []*Scan
		for _, each := range group {
			each.group, scans = group, append(scans, each.Scans...)
		}
		for _, s := range scans {
			s.linkRemotes()
		}
		shareClocks(scans)
		orderRungs(group, scans)
		member.updateFollowing()
	}
}

func (e *Engine) groupOf(c *Controller) []*Controller {
	neighbours := map[*Controller][]*Controller{}
	for _, reader := range e.controllers {
		for _, name := range reader.Job.Remotes {
			if source := e.byName[name]; source != nil {
				neighbours[reader], neighbours[source] = append(neighbours[reader], source), append(neighbours[source], reader)
			}
		}
	}
	group, found := []*Controller{c}, map[*Controller]bool{c: true}
	for i := 0; i < len(group); i++ {
		for _, other := range neighbours[group[i]] {
			if !found[other] {
				group, found[other] = append(group, other), true
			}
		}
	}
	return group
}

// linkRemotes finds each remote operand in its controller's plan, and compiles
// the rung again if that tells a new type.
func (s *Scan) linkRemotes() {
	s.sources = nil
	if s.plan == nil || len(s.c.Job.Remotes) == 0 {
		return
	}
	for i := range s.plan.Rungs {
		r, retyped := &s.plan.Rungs[i], false
		first, end := r.inputs()
		for j := first; j < end; j++ {
			in := &s.plan.Inputs[j]
			remote := in.remote()
			if remote == nil {
				continue
			}
			s.link(remote)
			if remote.shared != nil && remote.shared.Err == nil && remote.shared.Tag.Type != in.Type {
				in.Type, retyped = remote.shared.Tag.Type, true
			}
			if s.Records[i].State.Held() && remote.scan != nil {
				remote.scan.sampleAwaited = true // the cause may have gone with the old plan
				remote.scan.addReader(s)
			}
		}
		if retyped {
			s.plan.Compile(r, nil)
		}
	}
}

func (s *Scan) link(remote *Remote) {
	remote.scan, remote.shared = nil, nil
	source := s.c.e.byName[remote.Controller]
	if source == nil {
		return
	}
	i := slices.IndexFunc(source.Scans, func(other *Scan) bool { return other.Task.Period == s.Task.Period && !other.Task.IsPulse() })
	if i < 0 {
		return
	}
	if remote.scan = source.Scans[i]; remote.scan.plan != nil {
		remote.shared = remote.scan.plan.Shared[remote.Key]
	}
	if !slices.Contains(s.sources, remote.scan) {
		s.sources = append(s.sources, remote.scan)
	}
}

// shareClocks has scans that exchange samples tick together, on the clock that started first.
func shareClocks(scans []*Scan) {
	for _, reader := range scans {
		for _, source := range reader.sources {
			kept, dropped := source.clock, reader.clock
			if kept == dropped {
				continue
			}
			if kept.started == 0 || dropped.started != 0 && dropped.started < kept.started {
				kept, dropped = dropped, kept
			}
			for _, s := range scans {
				if s.clock == dropped {
					s.clock, s.served = kept, 0
					s.wake()
				}
			}
		}
	}
}

// loop is rungs whose results feed back into themselves, in one scan or several.
type loop struct{ members []place }

// node is a value that rungs depend on.
type node struct {
	kind nodeKind
	place
	array *array
}

type nodeKind uint8

const (
	resultOf    nodeKind = iota // a rung's result
	destAfter                   // its fixed Dest once it has run, which is an earlier value if it is disabled
	anyComputed                 // the elements of an array that computed subscripts write
	anyElement                  // all the written elements of an array
)

// dependencies yields the nodes that n rests on.
func (n node) dependencies(yield func(node)) {
	switch n.kind {
	case resultOf:
		first, end := n.scan.plan.Rungs[n.rung].inputs()
		for i := first; i < end; i++ {
			n.scan.inputDependencies(&n.scan.plan.Inputs[i], yield)
		}
	case destAfter:
		yield(node{kind: resultOf, place: n.place})
		if r := &n.scan.plan.Rungs[n.rung]; r.Condition != nil {
			n.scan.slots[r.Dest].tag.dependencies(r.earlier, yield)
		}
	case anyElement:
		for _, writer := range n.array.fixed {
			yield(node{kind: resultOf, place: writer})
		}
		fallthrough
	case anyComputed:
		for _, writer := range n.array.computed {
			yield(node{kind: resultOf, place: writer})
		}
	}
}

func (s *Scan) inputDependencies(in *Input, yield func(node)) {
	wholeArray := func(a *array) {
		if a != nil {
			yield(node{kind: anyElement, array: a})
		}
	}
	switch special := in.Special; {
	case special == nil:
		s.slots[in.Slot].tag.dependencies(in.earlier, yield)
	case special.Array != nil:
		wholeArray(s.c.arrays[s.c.arrayKey(special.Array.Tag.Path)])
	case special.Remote == nil || special.Remote.shared == nil || special.Remote.shared.Err != nil:
	case len(special.Remote.shared.Computed) > 0:
		source := special.Remote.scan.c
		wholeArray(source.arrays[source.arrayKey(special.Remote.shared.Tag.Path)])
	default:
		special.Remote.scan.slots[special.Remote.shared.Slots[0]].tag.dependencies(noRung, yield)
	}
}

// dependencies yields what the tag rests on after a rung of its scan or, for
// noRung, between cycles.
func (t *tag) dependencies(after int32, yield func(node)) {
	if t == nil {
		return
	}
	if after == noRung {
		after = t.lastRung
	}
	if after != noRung {
		yield(node{kind: destAfter, place: place{t.scan, after}})
	}
	if t.array != nil {
		yield(node{kind: anyComputed, array: t.array})
	}
}

// orderRungs puts each rung after the rungs that it depends on, so that quality
// spreads in one pass. The members of a loop stay together, in file order. Rungs
// that write nothing come last. Values still flow in file order; see operand.go.
func orderRungs(group []*Controller, scans []*Scan) {
	for _, c := range group {
		for _, t := range c.tags {
			t.loop = nil
		}
		for _, a := range c.arrays {
			a.loop = nil
		}
	}
	g := components{visited: map[node]int{}}
	scans = slices.DeleteFunc(slices.Clone(scans), func(s *Scan) bool { return s.plan == nil })
	var dependent []node
	for _, s := range scans {
		s.order = make([]int32, 0, len(s.plan.Rungs))
		for i := range s.plan.Rungs {
			s.Records[i].loop = nil
			switch n := (node{kind: resultOf, place: place{s, int32(i)}}); {
			case !s.plan.Rungs[i].writes():
			case n.hasDependencies():
				dependent = append(dependent, n)
			default: // most rungs, which are spared the search
				s.order = append(s.order, int32(i))
			}
		}
	}
	for _, n := range dependent {
		if _, seen := g.visited[n]; !seen {
			g.visit(n)
		}
	}
	for _, s := range scans {
		for i := range s.plan.Rungs {
			if !s.plan.Rungs[i].writes() {
				s.order = append(s.order, int32(i))
			}
		}
	}
}

func (n node) hasDependencies() (has bool) {
	n.dependencies(func(node) { has = true })
	return has
}

// components is Tarjan's search for strongly connected components, which finds
// each after all that it depends on.
type components struct {
	visited map[node]int // the number of the visit; math.MaxInt once it is in a component
	stack   []node
}

// visit returns the earliest node on the stack that n leads to.
func (g *components) visit(n node) (earliest int) {
	own, depth := len(g.visited), len(g.stack)
	g.visited[n], g.stack, earliest = own, append(g.stack, n), own
	n.dependencies(func(next node) {
		if number, seen := g.visited[next]; seen {
			earliest = min(earliest, number)
		} else if next.hasDependencies() {
			earliest = min(earliest, g.visit(next))
		}
	})
	if earliest == own {
		g.found(g.stack[depth:])
		g.stack = g.stack[:depth]
	}
	return earliest
}

func (g *components) found(nodes []node) {
	var members []place
	for _, n := range nodes {
		if g.visited[n] = math.MaxInt; n.kind == resultOf {
			members = append(members, n.place)
		}
	}
	slices.SortStableFunc(members, func(a, b place) int { return int(a.rung - b.rung) })
	var l *loop
	if len(nodes) > 1 {
		l = &loop{members: members}
	}
	for _, m := range members {
		m.scan.order, m.scan.Records[m.rung].loop = append(m.scan.order, m.rung), l
		switch r := &m.scan.plan.Rungs[m.rung]; {
		case l == nil:
		case r.Array != nil:
			m.scan.c.arrayOf(r.Array.Tag.Path).loop = l
		default:
			m.scan.slots[r.Dest].tag.loop = l
		}
	}
}
