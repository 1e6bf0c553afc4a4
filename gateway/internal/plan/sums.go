package plan

import "slices"

// findSums marks the loops within one scan that feed back only through + and -. It returns their cycles.
func (g *graph) findSums() []int32 {
	sums := cycles(g.nodes(), g.edges(func(r read) bool {
		reader := g.rungs[r.reader]
		return reader.Is(InLoop) && g.inOneScan(r) && g.operand(r) >= 0 && g.input(r).Bit < 0 && reader.Mapping.Expression.Adds(g.operand(r))
	}))
	g.mark(sums, Sum)
	return sums
}

// differenceTies returns edges that put each difference which a sum adds up into the sum's group, with its Last and the
// rungs between them. The sum then loses nothing in a gap. Any other loop, such as a filter, must not see a difference
// that spans a gap, so for such a loop the difference stays an ordinary source.
func (g *graph) differenceTies() (ties []edge) {
	var sums, lasts []int32
	for i, r := range g.rungs {
		if r.Is(Sum) {
			sums = append(sums, resultOf(int32(i)))
		}
	}
	if sums == nil || !slices.ContainsFunc(g.reads, g.isOfEarlierTick) {
		return nil
	}
	edges := g.edges(func(r read) bool {
		reader := g.rungs[r.reader]
		return g.inOneScan(r) && (reader.Is(Sum) || !reader.Is(InLoop|OverTime)) && (g.isOfEarlierTick(r) || g.input(r).Writer != None && !g.rungs[r.writer].Is(InLoop))
	})
	feedsSum := reach(g.nodes(), edges, sums)
	for _, r := range g.reads {
		if !g.isOfEarlierTick(r) || !feedsSum[resultOf(r.reader)] {
			continue
		}
		lasts = append(lasts, resultOf(r.last))
		for _, each := range g.readsBy(r.last) { // the index of a ring buffer
			if each.input < g.rungs[r.last].Formula.First && g.rungs[r.last].Array != nil && g.inOneScan(each) && g.rungs[each.last].Is(InLoop) {
				ties = append(ties, tie(resultOf(r.last), resultOf(each.last))...)
			}
		}
	}
	followsLast := reach(g.nodes(), reversed(edges), lasts)
	for _, e := range edges {
		if feedsSum[e.from] && followsLast[e.to] {
			ties = append(ties, edge{e.to, e.from})
		}
	}
	return ties
}

// isOfEarlierTick reports whether a read is the delayed operand of a difference, or takes the oldest value out of a ring
// buffer before a later rung replaces it.
func (g *graph) isOfEarlierTick(r read) bool {
	return g.input(r).Delayed || r.backward && r.last > r.reader && g.inOneScan(r) && g.rungs[r.last].Array != nil
}

// markSumDests gives the roles SumDest, Lossless and SkipsGaps. A Dest with several sums gets only the roles that all of them
// have.
func (g *graph) markSumDests(sums []int32) {
	lossy, skips := map[int32]bool{}, map[int32]bool{}
	adds := make([]bool, len(g.rungs)) // the rung gives an exact difference, perhaps scaled
	takesDifference := map[int32]bool{}
	for i, r := range g.rungs {
		if r.Group == None {
			continue
		}
		sum := sums[resultOf(int32(i))]
		linear, found := g.addsDifferences(int32(i), sums, adds)
		adds[i] = linear && found && sum == None
		if sum != None {
			lossy[sum], takesDifference[sum] = lossy[sum] || !linear, takesDifference[sum] || found
			skips[sum] = skips[sum] || r.Mapping.SkipGaps
		}
	}
	roles := map[string]Role{}
	for i, r := range g.rungs {
		sum := sums[resultOf(int32(i))]
		if sum == None {
			continue
		}
		role := SumDest
		if !lossy[sum] && takesDifference[sum] {
			role |= Lossless
		}
		if skips[sum] {
			role |= SkipsGaps
		}
		if before, shared := roles[r.Key]; shared {
			role &= before
		}
		roles[r.Key] = role
	}
	for _, r := range g.rungs {
		if r.Group != None {
			r.Role |= roles[r.Key]
		}
	}
}

// addsDifferences examines a rung's expression. linear means that in every tick it adds up only its own past and exact
// differences, which may be scaled. found means that it has such a difference.
func (g *graph) addsDifferences(rung int32, sums []int32, adds []bool) (linear, found bool) {
	r, chosen := g.rungs[rung], map[int]bool{}
	for _, each := range g.readsBy(rung) {
		operand := g.operand(each)
		switch {
		case operand < 0:
		case together(sums, resultOf(rung), destAfter(each.writer)), together(sums, resultOf(rung), destAfter(each.last)):
			chosen[operand] = true
		case !each.backward && adds[each.writer] && g.rungs[each.writer].Condition == nil:
			chosen[operand], found = true, true
		default:
			if present := g.presentOf(each); present != None && r.Mapping.Expression.Subtracts(present, operand) {
				chosen[operand], chosen[present], found = true, true, true
			}
		}
	}
	return r.Condition == nil && r.Mapping.Expression.IsLinearIn(func(operand int) bool { return chosen[operand] }), found
}

// presentOf takes the read of a plain copy from the tick before, such as Last in Count - Last. It returns the position of
// the operand that has the present value, Count, or None if there is no such operand.
func (g *graph) presentOf(past read) int {
	copier := g.rungs[past.writer]
	copied := g.formulaOf(past.writer)
	if copier.Condition != nil || copier.Earlier != None || past.last != past.writer || !copier.Mapping.Expression.IsTag() {
		return None
	}
	// Either the copy is made after this rung, or before it and from a Dest that is written in between.
	if source := &copied[len(copied)-1]; g.input(past).Delayed != source.Delayed {
		return slices.IndexFunc(g.formulaOf(past.reader), func(in Input) bool { return tagOf(&in) == tagOf(source) && !in.Delayed })
	}
	return None
}
