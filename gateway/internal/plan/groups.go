package plan

import (
	"slices"
	"strings"

	"cptgw/mapping"
)

// findGroups gives each rung its role, and its group if it has one.
func (g *graph) findGroups() {
	g.markLocating()
	ties := g.circuitTies()
	ties = append(ties, g.subscriptTies(ties)...)
	if len(g.reads) == 0 && ties == nil {
		return
	}
	edges := append(g.edges(everyRead), ties...)
	loops := cycles(g.nodes(), edges)
	g.mark(loops, InLoop)
	sums := g.findSums()
	g.findDifferences(loops)
	g.findTimedImports()
	component := g.closeOverDests(append(edges, g.differenceTies()...))
	g.makeGroups(component)
	for _, r := range g.reads {
		if together(component, resultOf(r.reader), resultOf(r.last)) {
			g.input(r).Own = true
			if r.backward {
				g.markDest(r.last, Carried)
			}
		}
	}
	g.markOwnElements(component)
	g.markDests()
	g.markSumDests(sums)
	g.markResets()
}

// markResets finds the rungs that have the role Reset.
func (g *graph) markResets() {
	maySet := func(r rungAt) bool { return r.Is(Carried) && !r.Is(InLoop|Latch) && r.Condition != nil }
	if !slices.ContainsFunc(g.rungs, maySet) {
		return
	}
	var loops []int32
	for i, r := range g.rungs {
		if r.Is(InLoop) {
			loops = append(loops, resultOf(int32(i)))
		}
	}
	followsLoop := reach(g.nodes(), reversed(g.edges(g.inOneScan)), loops)
	for i, r := range g.rungs {
		if maySet(r) && !followsLoop[resultOf(int32(i))] {
			r.Role |= Reset
		}
	}
}

// markDests gives the roles Latch and Scratch, which depend on all the rungs of a Dest together.
func (g *graph) markDests() {
	inLoop, rungs := map[string]bool{}, map[string]int{}
	for _, r := range g.rungs {
		if r.Group != None {
			inLoop[r.Key], rungs[r.Key] = inLoop[r.Key] || r.Is(InLoop), rungs[r.Key]+1
		}
	}
	for _, r := range g.rungs {
		switch {
		case r.Is(Carried) && !inLoop[r.Key]:
			r.Role |= Latch
		case r.Group != None && !r.Is(Carried) && rungs[r.Key] > 1:
			r.Role |= Scratch
		}
	}
}

// tie returns edges in both directions, which put two nodes on one cycle.
func tie(a, b int32) []edge { return []edge{{a, b}, {b, a}} }

// circuitTies joins the rungs that are in one loop by way of other controllers.
func (g *graph) circuitTies() (ties []edge) {
	firstOf := map[string]int32{}
	for i, r := range g.rungs {
		member := r.scan.Job.circuits[r.Mapping]
		if member == nil || !r.Drives() {
			continue
		}
		if _, known := firstOf[member.circuit]; !known {
			firstOf[member.circuit] = int32(i)
		}
		ties = append(ties, tie(resultOf(int32(i)), resultOf(firstOf[member.circuit]))...)
		r.Role |= Carried
		first, _ := r.Inputs()
		for _, operand := range member.feedback {
			r.scan.Inputs[int(first)+operand].Own = true
		}
	}
	return ties
}

// closeOverDests returns the cycles, after each has been extended by the rungs that share its Dests. A rung that then lies
// between two members joins the cycle too.
func (g *graph) closeOverDests(edges []edge) []int32 {
	for {
		component, count := cycles(g.nodes(), edges), len(edges)
		inGroup := map[string]int32{}
		for i, r := range g.rungs {
			if component[resultOf(int32(i))] != None && r.Key != "" {
				inGroup[r.sharedDestKey()] = resultOf(int32(i))
			}
		}
		for i, r := range g.rungs {
			if member, found := inGroup[r.sharedDestKey()]; found && r.Writes() && !together(component, member, resultOf(int32(i))) {
				edges = append(edges, tie(member, resultOf(int32(i)))...)
			}
		}
		if len(edges) == count {
			return component
		}
	}
}

// sharedDestKey returns a key that is equal for rungs that may write the same tag.
func (r rungAt) sharedDestKey() string {
	switch {
	case r.Array != nil && r.Writes():
		return r.scan.arrays.OfDest(r.Array) + " any"
	case r.Dest != NoSlot && r.scan.identities[r.Dest].Array != "":
		return r.scan.identities[r.Dest].Array + " any"
	}
	return r.Key
}

// makeGroups makes a group of each cycle's rungs in each scan.
func (g *graph) makeGroups(component []int32) {
	type part struct {
		scan  *planner
		cycle int32
	}
	numbers, firstOf, circuits := map[part]int32{}, map[int32]rungAt{}, map[int32]string{}
	for i, r := range g.rungs {
		cycle := component[resultOf(int32(i))]
		if cycle == None {
			continue
		}
		first, known := firstOf[cycle]
		if !known {
			firstOf[cycle] = r
		}
		if member := r.scan.Job.circuits[r.Mapping]; member != nil {
			circuits[cycle] = member.circuit
		} else if known && first.scan != r.scan && circuits[cycle] == "" {
			circuits[cycle] = strings.ToLower(r.Mapping.Controller.Name) + " " + first.Key
		}
		r.Group, known = numbers[part{r.scan, cycle}]
		if !known {
			r.Group = int32(len(r.scan.Groups))
			numbers[part{r.scan, cycle}], r.scan.Groups = r.Group, append(r.scan.Groups, Group{MaxGap: r.Mapping.MaxGap})
		}
		r.scan.Groups[r.Group].add(int32(i)-r.first, r.Rung)
	}
	for each, number := range numbers {
		each.scan.Groups[number].Circuit = circuits[each.cycle]
	}
	for _, r := range g.rungs {
		if len(r.scan.Groups) < cap(r.scan.Groups) {
			r.scan.Groups = slices.Clip(slices.Clone(r.scan.Groups))
		}
	}
}

// add adds a member. The group gets the shortest max_gap that any member sets, so a user has to set it on only one.
func (g *Group) add(number int32, r *Rung) {
	g.Members = append(g.Members, number)
	if r.Is(Sum) {
		g.HasSum, g.HasCount = true, g.HasCount || r.Rising
	}
	if gap := r.Mapping.MaxGap; gap != mapping.DefaultMaxGap && (g.MaxGap == mapping.DefaultMaxGap || gap < g.MaxGap) {
		g.MaxGap = gap
	}
}
