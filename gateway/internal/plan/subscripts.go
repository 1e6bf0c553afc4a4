package plan

// shapeRead is an operand in an array that some rung writes. hub is the node that stands for the writers which it may
// meet.
type shapeRead struct {
	reader, hub int32
}

// subscriptTies returns edges that join the rungs which form a loop whenever two subscripts are equal, as Total = List[0]
// and List[I] = Total do. If they were not one group, they would wait for each other for ever.
func (g *graph) subscriptTies(circuitTies []edge) (ties []edge) {
	if len(g.rungs) == 0 || !g.rungs[0].scan.hasComputed {
		return nil
	}
	// Each array gets two further nodes, its hubs. The first stands for all of its writers, and the second for those that
	// compute their subscripts.
	edges, hubs := append(g.edges(everyRead), circuitTies...), map[string]int32{}
	for i, r := range g.rungs {
		shape := r.scan.shapeAt(r.Dest, r.Array)
		if shape == "" || !r.Writes() {
			continue
		}
		if _, known := hubs[shape]; !known {
			hubs[shape] = int32(g.nodes() + 2*len(hubs))
		}
		hub := hubs[shape]
		edges = append(edges, edge{hub, resultOf(int32(i))})
		if r.Array != nil {
			edges = append(edges, edge{hub + 1, resultOf(int32(i))})
		}
	}
	reads := g.shapeReads(hubs)
	for _, each := range reads {
		edges = append(edges, edge{resultOf(each.reader), each.hub})
	}
	component, sizes := cycles(g.nodes()+2*len(hubs), edges), map[int32]int{}
	for i := range g.rungs {
		sizes[component[resultOf(int32(i))]]++
	}
	firstOf := map[int32]int32{} // by component
	for _, each := range reads {
		// One rung alone needs no loop, since it does not wait for itself.
		if cycle := component[each.hub]; together(component, resultOf(each.reader), each.hub) && sizes[cycle] > 1 {
			firstOf[cycle] = each.reader
		}
	}
	for i, r := range g.rungs {
		if first, found := firstOf[component[resultOf(int32(i))]]; found {
			ties = append(ties, tie(resultOf(int32(i)), resultOf(first))...)
			if r.scan.shapeAt(r.Dest, r.Array) != "" {
				r.Role |= Carried
			}
		}
	}
	return ties
}

func (g *graph) shapeReads(hubs map[string]int32) (reads []shapeRead) {
	for i, r := range g.rungs {
		for input, end := r.Inputs(); input < end; input++ {
			in := &r.scan.Inputs[input]
			hub, written := hubs[r.scan.shapeAt(in.Slot, in.array())]
			switch {
			case !written:
			case in.array() == nil:
				reads = append(reads, shapeRead{int32(i), hub + 1})
			default:
				reads = append(reads, shapeRead{int32(i), hub})
			}
		}
	}
	return reads
}

// markOwnElements lets a group go on from the array elements that it writes, however it spells them. Otherwise the group
// would wait for itself.
func (g *graph) markOwnElements(component []int32) {
	type written struct {
		cycle int32
		shape string
	}
	isWritten := map[written]bool{}
	for i, r := range g.rungs {
		if shape := r.scan.shapeAt(r.Dest, r.Array); shape != "" && r.Group != None {
			isWritten[written{component[resultOf(int32(i))], shape}] = true
		}
	}
	for i := 0; len(isWritten) > 0 && i < len(g.rungs); i++ {
		r := g.rungs[i]
		for input, end := r.Inputs(); input < end; input++ {
			in := &r.scan.Inputs[input]
			in.Own = in.Own || !in.Delayed && isWritten[written{component[resultOf(int32(i))], r.scan.shapeAt(in.Slot, in.array())}]
		}
	}
}

// array returns nil unless the operand has computed subscripts.
func (in *Input) array() *Array {
	if in.Special == nil {
		return nil
	}
	return in.Special.Array
}

// shapeAt is shapeOf for a tag with a slot, or with computed subscripts.
func (p *planner) shapeAt(at Slot, array *Array) string {
	switch {
	case array != nil:
		return shapeOf(array.base)
	case at != NoSlot:
		return p.shapes[at]
	}
	return ""
}
