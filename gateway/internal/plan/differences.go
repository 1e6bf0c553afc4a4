package plan

import "slices"

// findDifferences marks the operands that must come from exactly one tick ago.
func (g *graph) findDifferences(loops []int32) {
	readsLastTick := func(r read) bool { return g.readsLastTick(r) && !together(loops, resultOf(r.reader), resultOf(r.last)) }
	if !slices.ContainsFunc(g.reads, readsLastTick) {
		return
	}
	delay := func(r read) {
		g.input(r).Delayed = true
		g.rungs[r.reader].Role |= Difference
	}
	for _, r := range g.reads {
		if readsLastTick(r) && g.sharesOperand(r) {
			delay(r)
		}
	}
	for i := range g.rungs {
		for _, r := range g.comparedAcrossTicks(int32(i), readsLastTick) {
			delay(r)
			g.rungs[i].Role |= Difference
		}
	}
}

// findTimedImports marks the rungs that depend on another controller's tag. Only differences need that, so it does nothing
// unless a scan has both a difference and an import.
func (g *graph) findTimedImports() {
	var importers []int32
	hasDifference := false
	for i, r := range g.rungs {
		if len(r.scan.Imports) > 0 && slices.ContainsFunc(g.formulaOf(int32(i)), func(in Input) bool { return tagOf(&in).imported != nil }) {
			importers = append(importers, resultOf(int32(i)))
		}
		hasDifference = hasDifference || r.Is(Difference) && len(r.scan.Imports) > 0
	}
	if !hasDifference {
		return
	}
	followsImport := reach(g.nodes(), reversed(g.edges(g.inOneScan)), importers)
	for i, r := range g.rungs {
		if followsImport[resultOf(int32(i))] {
			r.Role |= TimedByImports
		}
	}
}

// readsLastTick reports whether a read gets what a later rung of its scan left in the tick before. Two kinds of value do not
// count, since they are not from one tick ago. One is a result over time. The other is a value that only edges set, such
// as a count at the start of a shift, when the reader runs in every tick.
func (g *graph) readsLastTick(r read) bool {
	reader := g.rungs[r.reader]
	if !r.backward || !g.inOneScan(r) || r.last <= r.reader || g.input(r).Special != nil && g.input(r).Special.Array != nil {
		return false
	}
	for writer := range g.writers(r.last) {
		if w := g.rungs[writer]; writer > r.reader && (reader.Rising || !w.Rising) && !w.Is(OverTime|Closes) {
			return true
		}
	}
	return false
}

// sharesOperand reports whether the reader and the rung that it reads have an operand in common. For example, Count - Last
// and Last = Count share Count.
func (g *graph) sharesOperand(r read) bool {
	reader := g.rungs[r.reader]
	first, end := reader.Inputs()
	for writer := range g.writers(r.last) {
		if writer <= r.reader {
			break
		}
		for _, theirs := range g.formulaOf(writer) {
			for input := first; input < end; input++ {
				if ours := tagOf(&reader.scan.Inputs[input]); ours == tagOf(&theirs) && ours != noTag && ours != tagOf(g.input(r)) {
					return true
				}
			}
		}
	}
	return false
}

func (g *graph) formulaOf(rung int32) []Input {
	r := g.rungs[rung]
	return r.scan.Inputs[r.Formula.First:r.Formula.End]
}

// tagKey is equal for the inputs of a scan that read the same tag, or the same array.
type tagKey struct {
	slot     Slot
	imported *Import
	array    string
	// isMissing makes all missing tags equal, so that a difference stays a difference while its tag is missing.
	isMissing bool
}

var noTag = tagKey{slot: NoSlot}

func tagOf(in *Input) tagKey {
	t := tagKey{slot: in.Slot}
	if in.Special != nil {
		t.imported = in.Special.Import
		if in.Special.Array != nil {
			t.array = shapeOf(in.Special.Array.base)
		}
		t.isMissing = in.Special.Err != nil
	}
	return t
}

// ancestry is where an operand's value comes from, within its scan.
type ancestry struct {
	ages map[tagKey]int // how many ticks old each tag's value is when it reaches the operand
	late []read         // the reads from the tick before that lie on the way
}

// These limits bound the search. They are far above what any real difference needs.
const mostAncestors, mostComparedOperands = 64, 16

// comparedAcrossTicks finds a rung that compares a tag with its own past by way of other rungs, and returns the reads that
// make the delay. In Prev = Cur, Cur = Count, Rate = Cur - Prev, that is the read of Cur by the first rung.
func (g *graph) comparedAcrossTicks(rung int32, readsLastTick func(read) bool) (late []read) {
	r, inputs := g.rungs[rung], g.formulaOf(rung)
	if len(inputs) < 2 || len(inputs) > mostComparedOperands || len(g.readsBy(rung)) == 0 {
		return nil
	}
	ancestries := make([]ancestry, len(inputs))
	for a := range inputs {
		for b := range a {
			if !r.Mapping.Expression.Compares(a, b) {
				continue
			}
			for _, operand := range [...]int{a, b} {
				if ancestries[operand].ages == nil {
					ancestries[operand].ages = map[tagKey]int{}
					g.trace(&ancestries[operand], rung, r.Formula.First+int32(operand), 0, readsLastTick)
				}
			}
			for t, age := range ancestries[a].ages {
				if other, shared := ancestries[b].ages[t]; shared && other != age && t != noTag {
					late = slices.Concat(late, ancestries[a].late, ancestries[b].late)
					break
				}
			}
		}
	}
	return late
}

// trace follows an input back through the rungs that compute it, and records the age of each tag on the way.
func (g *graph) trace(into *ancestry, rung, input int32, age int, readsLastTick func(read) bool) {
	t := tagOf(&g.rungs[rung].scan.Inputs[input])
	if _, known := into.ages[t]; known || len(into.ages) == mostAncestors {
		return
	}
	reads := g.readsBy(rung)
	i := slices.IndexFunc(reads, func(r read) bool { return r.input == input && g.inOneScan(r) })
	into.ages[t] = age
	if i < 0 {
		return
	}
	writer := reads[i].writer
	if readsLastTick(reads[i]) {
		age++
		writer = reads[i].last
		into.late = append(into.late, reads[i])
		into.ages[t] = age
	}
	if w := g.rungs[writer]; !w.Is(InLoop | OverTime) {
		for next := w.Formula.First; next < w.Formula.End; next++ {
			g.trace(into, writer, next, age, readsLastTick)
		}
	}
}
