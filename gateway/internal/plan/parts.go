package plan

import (
	"slices"
	"time"
)

// Layout lists the scans that are slow on their controller, by period. Such a scan hands the heartbeat, and the tags that
// other controllers read, to separate tasks, so that those stay on time.
type Layout map[time.Duration]Division

// Division says how to serve a slow scan.
type Division struct {
	Parts int
	// CutsChains lets mappings in different parts share a valid tag, or read the Dest of an earlier mapping in another
	// part. No part may then set its valid tags.
	CutsChains bool
}

// samplerPart is the Task.Part of the task that reads tags for other controllers in place of a slow scan.
const samplerPart = -1

// CarriesMore reports whether a task also carries the heartbeat or reads for other controllers. Even a layout of one part
// changes such a task.
func (j *Job) CarriesMore(t *Task) bool {
	return len(t.Mappings) > 0 && (len(t.Shared) > 0 || t.Beats && j.Controller.Heartbeat != nil)
}

// layOut returns the tasks that serve the job, with their names.
func (b *binder) layOut(names []taskNames) (tasks []*Task, laid []taskNames) {
	add := func(t *Task, n taskNames) { tasks, laid = append(tasks, t), append(laid, n) }
	for i, t := range b.Job.Tasks {
		division := b.Layout[t.Period]
		if division.Parts == 0 || len(t.Mappings) == 0 {
			add(t, names[i])
			continue
		}
		hasPulse := t.Beats && b.Job.Controller.Heartbeat != nil
		if hasPulse {
			add(&Task{Period: pulsePeriod, Beats: true}, taskNames{})
		}
		for number, members := range b.divide(t, names[i].rungs, division) {
			part, partNames := &Task{Period: t.Period, Part: number, Beats: t.Beats && !hasPulse && number == 0}, taskNames{}
			for _, member := range members {
				part.Mappings, partNames.rungs = append(part.Mappings, t.Mappings[member]), append(partNames.rungs, names[i].rungs[member])
			}
			add(part, partNames)
		}
		if len(t.Shared) > 0 {
			add(&Task{Period: t.Period, Part: samplerPart, Shared: t.Shared}, taskNames{shared: names[i].shared})
		}
	}
	return tasks, laid
}

// divide shares a task's mappings among parts of about equal cost, each in file order.
func (b *binder) divide(t *Task, rungs []rungNames, division Division) (parts [][]int32) {
	chains := b.findChains(t, rungs, division.CutsChains)
	costs, total := make([]int, len(rungs)), 0
	for i := range rungs {
		cost := rungs[i].services()
		costs[chains[i]], total = costs[chains[i]]+cost, total+cost
	}
	partOf, placed, last := make([]int, len(rungs)), 0, None
	for i, chain := range chains {
		if int(chain) == i {
			// A chain goes into the part in which its middle falls, so a very long chain is alone in its part.
			if share := (2*placed + costs[i]) * division.Parts / (2 * total); share != last {
				parts, last = append(parts, nil), share
			}
			partOf[i], placed = len(parts)-1, placed+costs[i]
		}
		parts[partOf[chain]] = append(parts[partOf[chain]], int32(i))
	}
	return parts
}

// services estimates how many CIP services a cycle spends on a rung.
func (r *rungNames) services() int {
	count := 1 + len(r.reset) + len(r.condition) + len(r.subscripts) + len(r.formula)
	if r.dest != nil {
		count++
	}
	if r.valid != nil {
		count++
	}
	return count
}

// findChains finds the chains of mappings that must run in the same part, and returns for each mapping the first member of
// its chain. A mapping is chained to those whose Dests it reads, and to those that share its Dest, its valid tag or its
// circuit.
//
// With cuts, a shared valid tag does not chain mappings. Reading an earlier mapping's Dest then chains them only if it
// closes a loop, or if that Dest depends on a later mapping. This keeps a difference with its Last, and with the sum that
// adds it up.
func (b *binder) findChains(t *Task, rungs []rungNames, cuts bool) []int32 {
	keyOf := tieKeys(rungs)
	var edges []edge
	writers := map[string]int32{} // the last writer of each key
	write := func(key string, i int) {
		if before, known := writers[key]; known {
			edges = append(edges, tie(int32(i), before)...)
		}
		writers[key] = int32(i)
	}
	for i, r := range rungs {
		if r.dest != nil {
			write(keyOf(r.dest), i)
		}
		if t.Mappings[i].Closes != nil {
			edges = append(edges, tie(int32(i), int32(i-1))...)
		}
		if r.valid != nil && !cuts {
			write(r.valid.key, i)
		}
		if member := b.Job.circuits[t.Mappings[i]]; member != nil {
			write(member.circuit, i)
		}
	}
	restsOnLater := map[string]bool{} // the Dests that depend on a later mapping
	for i, r := range rungs {
		for s := range r.sources {
			if s.name == nil {
				continue
			}
			writer, found := writers[keyOf(s.name)]
			if !found {
				continue
			}
			isOfEarlierTick := writer > int32(i) || restsOnLater[keyOf(s.name)]
			if cuts && !isOfEarlierTick && !s.Indirect && rungs[writer].indexed == nil && !t.Mappings[writer].Shadow && !b.Shadow {
				edges = append(edges, edge{int32(i), writer})
			} else {
				edges = append(edges, tie(int32(i), writer)...)
			}
			if isOfEarlierTick && r.dest != nil {
				restsOnLater[keyOf(r.dest)] = true
			}
		}
	}
	chains, firstOf := cycles(len(rungs), edges), map[int32]int32{}
	for i, component := range slices.Clone(chains) {
		if _, known := firstOf[component]; !known || component == None {
			firstOf[component] = int32(i)
		}
		chains[i] = firstOf[component]
	}
	return chains
}

// tieKeys returns a function that gives one key to all names that may be the same tag in some cycle. If any mapping
// computes a subscript of an array, all of that array's elements get one key.
func tieKeys(rungs []rungNames) func(*name) string {
	shape := func(n *name) string {
		if n.Err != nil {
			return shapeOf(n.path)
		}
		return shapeOf(n.base())
	}
	computed := map[string]bool{}
	for i := range rungs {
		if rungs[i].indexed != nil {
			computed[shape(rungs[i].dest)] = true
		}
		for s := range rungs[i].sources {
			if s.Indirect && s.name != nil {
				computed[shape(s.name)] = true
			}
		}
	}
	return func(n *name) string {
		if len(computed) > 0 && computed[shape(n)] {
			return shape(n)
		}
		return n.whole().key
	}
}
