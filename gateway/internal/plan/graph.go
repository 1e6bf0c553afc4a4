package plan

// graph says which rung of one controller reads which. Each rung has two nodes. One is its result. The other is its Dest
// after the rung has run, which still holds an earlier rung's result if the rung's own condition is false.
type graph struct {
	rungs []rungAt
	reads []read
	// readsOf has the index in reads of each rung's first read. One more entry ends the last rung.
	readsOf []int32
}

// rungAt is a rung with its place in the graph. The rungs of a scan have consecutive numbers in file order, from first.
type rungAt struct {
	*Rung
	scan  *planner
	first int32
}

// read is an operand that is the Dest of a rung.
type read struct {
	reader int32
	// writer is the last rung before the reader that has that Dest. If there is none, it equals last.
	writer int32
	last   int32 // the last of all the rungs that have that Dest
	input  int32 // the index in the reader's Scan.Inputs
	// backward means that the operand may be a result of an earlier tick.
	backward bool
}

func resultOf(rung int32) int32  { return 2 * rung }
func destAfter(rung int32) int32 { return 2*rung + 1 }

func (g *graph) nodes() int { return 2 * len(g.rungs) }

func (g *graph) input(r read) *Input { return &g.rungs[r.reader].scan.Inputs[r.input] }

func (g *graph) readsBy(rung int32) []read { return g.reads[g.readsOf[rung]:g.readsOf[rung+1]] }

func (g *graph) inOneScan(r read) bool { return g.rungs[r.reader].scan == g.rungs[r.writer].scan }

// operand returns the read's position among the operands of the reader's expression. It is negative for an operand of a
// condition or of Dest's subscripts.
func (g *graph) operand(r read) int { return int(r.input - g.rungs[r.reader].Formula.First) }

// writers yields a rung, and then each earlier rung that has the same Dest, last first.
func (g *graph) writers(rung int32) func(yield func(int32) bool) {
	return func(yield func(int32) bool) {
		for at := g.rungs[rung]; yield(rung) && at.Earlier != None; at = g.rungs[rung] {
			rung = at.first + at.Earlier
		}
	}
}

func newGraph(planners []*planner) *graph {
	g := &graph{}
	last := map[string]int32{}
	for _, p := range planners {
		first := int32(len(g.rungs))
		for i := range p.Rungs {
			r := &p.Rungs[i]
			switch before, shared := last[r.Key]; {
			case !r.Drives():
			case shared && g.rungs[before].scan != p:
				r.Dest, r.Array, r.Key = NoSlot, nil, "" // both rungs are refused, and the other rung holds the readers
			case shared:
				r.Earlier = before - first
				fallthrough
			default:
				last[r.Key] = first + int32(i)
			}
			g.rungs = append(g.rungs, rungAt{r, p, first})
		}
	}
	for _, p := range planners {
		g.addReads(p, last)
	}
	g.readsOf = append(g.readsOf, int32(len(g.reads)))
	return g
}

func (g *graph) addReads(p *planner, last map[string]int32) {
	type written struct {
		rung   int32
		always bool // some rung that has no condition writes it
	}
	soFar := map[string]written{}
	for i := range p.Rungs {
		r, reader := &p.Rungs[i], int32(len(g.readsOf))
		g.readsOf = append(g.readsOf, int32(len(g.reads)))
		input, _ := r.Inputs()
		for s := range p.names.rungs[i].sources {
			if s.name != nil && !isOwnResult(r.Mapping, &p.names.rungs[i], s) {
				key := keyOf(r.Mapping, *s.Operand, s.name)
				if before, found := soFar[key]; found {
					p.Inputs[input].Writer = before.rung - g.rungs[reader].first
					g.reads = append(g.reads, read{reader, before.rung, last[key], input, !before.always})
				} else if writer, found := last[key]; found {
					g.reads = append(g.reads, read{reader, writer, writer, input, true})
				}
			}
			input++
		}
		if r.Drives() && r.Key != "" {
			soFar[r.Key] = written{reader, soFar[r.Key].always || r.Condition == nil}
		}
	}
}

// edges returns the dependencies through the chosen reads.
func (g *graph) edges(chosen func(read) bool) (edges []edge) {
	for _, r := range g.reads {
		if !chosen(r) {
			continue
		}
		edges = append(edges, edge{resultOf(r.reader), destAfter(r.writer)})
		if r.backward && r.last != r.writer {
			edges = append(edges, edge{resultOf(r.reader), destAfter(r.last)})
		}
	}
	for i, r := range g.rungs {
		if !r.Drives() {
			continue
		}
		edges = append(edges, edge{destAfter(int32(i)), resultOf(int32(i))})
		if r.Condition != nil && r.Earlier != None {
			edges = append(edges, edge{destAfter(int32(i)), destAfter(r.first + r.Earlier)})
		}
	}
	return edges
}

func everyRead(read) bool { return true }

// mark gives a role to the rungs whose results are on a cycle.
func (g *graph) mark(component []int32, role Role) {
	for i, r := range g.rungs {
		if component[resultOf(int32(i))] != None {
			r.Role |= role
		}
	}
}

// markDest gives a role to all the rungs of one Dest. It takes the last of those rungs.
func (g *graph) markDest(last int32, role Role) {
	if g.rungs[last].Role&role != role {
		for writer := range g.writers(last) {
			g.rungs[writer].Role |= role
		}
	}
}

// markLocating finds the operands on which the subscripts of a Dest depend.
func (g *graph) markLocating() {
	var starts []int32
	for i, r := range g.rungs {
		if r.Address == nil || !r.Writes() {
			continue
		}
		first, _ := r.Inputs()
		for input := first; input < r.Address.End; input++ {
			r.scan.Inputs[input].Locates = true
		}
		for _, each := range g.readsBy(int32(i)) {
			if each.input < r.Address.End {
				starts = append(starts, destAfter(each.writer), destAfter(each.last))
			}
		}
	}
	if starts == nil {
		return
	}
	feeds := reach(g.nodes(), g.edges(everyRead), starts)
	for i, r := range g.rungs {
		for input, end := r.Inputs(); feeds[resultOf(int32(i))] && input < end; input++ {
			r.scan.Inputs[input].Locates = true
		}
	}
}
