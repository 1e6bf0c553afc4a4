package promote

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"cptgw/expr"
	"cptgw/internal/base/text"
	"cptgw/internal/commission"
	"cptgw/mapping"
)

// selection says, by a mapping's number in the file, whether it turns to the other mode, and if not why.
type selection struct {
	turns   []bool
	reasons []string
	writing []bool // it writes already, and is named. One that is not named gets no tag, whose absence would hold it
}

// isPromoted reports whether a mapping is to have the valid tag and the heartbeat that were asked for.
func (s selection) isPromoted(i int) bool { return s.turns[i] || s.writing[i] }

func selectMappings(config *mapping.Config, asked []bool, request Request) selection {
	mappings := config.Mappings
	s := selection{make([]bool, len(mappings)), make([]string, len(mappings)), make([]bool, len(mappings))}
	controllers, loops := commission.ControllersOf(config), inLoops(mappings)
	var staying []int // in the mode that is to be left
	for i, m := range mappings {
		switch {
		case m.Dest == nil:
			continue
		case m.Shadow == request.Undo:
			s.writing[i] = asked[i] && !m.Shadow && len(request.Names) > 0
			continue
		case !asked[i] || request.Undo:
		case len(m.Review) > 0:
			s.reasons[i] = "it has a review key; deal with that, and remove the key: " + text.OneLine(m.Review[0])
		case loops[i]:
			s.reasons[i] = "its result feeds back into it, as a total's does, so ladder and gateway must never both run it; see docs/handover.md"
		case m.OverTime != nil && !request.New:
			s.reasons[i] = "it has over_time, which no CPT computes, so verify cannot prove it; remove any rung that writes its tags, and then name it with --new"
		case !request.New:
			s.reasons[i] = request.Evidence.objection(m.Name, controllers.Digest(m))
		}
		if s.turns[i] = asked[i] && s.reasons[i] == ""; !s.turns[i] {
			staying = append(staying, i)
		}
	}
	s.holdTogether(mappings, staying)
	return s
}

// holdTogether keeps back every mapping that cannot turn without one that stays.
// Of those that share a Dest, one alone would undo the rung that overrides it;
// one that reads such a Dest between two of them needs the result that the tag does not keep;
// and the items of a for_each block have one mode line between them.
func (s selection) holdTogether(mappings []*mapping.Mapping, staying []int) {
	dests := sharedTags(mappings)
	byDest, byBlock := map[commission.Tag][]int{}, map[mapping.Position][]int{}
	for i, m := range mappings {
		if s.turns[i] {
			for _, dest := range dests[i] {
				byDest[dest] = append(byDest[dest], i)
			}
			byBlock[startOf(m.Problem)] = append(byBlock[startOf(m.Problem)], i)
		}
	}
	for ; len(staying) > 0; staying = staying[1:] {
		m, shared := mappings[staying[0]], dests[staying[0]]
		hold := func(group []int, shared string) {
			for _, i := range group {
				if s.turns[i] {
					s.turns[i], staying = false, append(staying, i)
					s.reasons[i] = fmt.Sprintf("it shares %s with %s, which stays in %s; they change together", shared, text.Printable(m.Name), modeName(m.Shadow))
				}
			}
		}
		for i, dest := range shared {
			for _, other := range byDest[dest] {
				if i == 0 && dests[other][0] == dest {
					hold([]int{other}, "its Dest")
				}
			}
			hold(byDest[dest], "a scratch tag")
			delete(byDest, dest)
		}
		hold(byBlock[startOf(m.Problem)], "a for_each block")
		delete(byBlock, startOf(m.Problem))
	}
}

// sharedTags returns each mapping's Dest, and those that it reads between two
// mappings that write them, itself or through a $Name.
func sharedTags(mappings []*mapping.Mapping) [][]commission.Tag {
	type span struct{ first, last int }
	dests, writers := destsOf(mappings), map[commission.Tag]*span{}
	for i, dest := range dests {
		if writers[dest] == nil {
			writers[dest] = &span{first: i}
		}
		writers[dest].last = i
	}
	scratch := map[*mapping.Mapping][]commission.Tag{}
	var scratchOf func(*mapping.Mapping) []commission.Tag
	scratchOf = func(m *mapping.Mapping) []commission.Tag {
		if tags, isKnown := scratch[m]; isKnown {
			return tags
		}
		scratch[m] = nil // for a mapping that tests its own result
		tags := map[commission.Tag]bool{}
		for operand := range m.Sources() {
			if named := m.Named(operand); named != nil {
				for _, tag := range scratchOf(named) {
					tags[tag] = true
				}
			} else if tag := tagAmong(writers, m, operand); writers[tag] != nil && writers[tag].first < m.Index && m.Index < writers[tag].last {
				tags[tag] = true
			}
		}
		scratch[m] = slices.SortedFunc(maps.Keys(tags), func(a, b commission.Tag) int { return writers[a].first - writers[b].first })
		return scratch[m]
	}
	shared := make([][]commission.Tag, len(mappings))
	for i, m := range mappings {
		shared[i] = []commission.Tag{dests[i]}
		for _, tag := range scratchOf(m) {
			if tag != dests[i] {
				shared[i] = append(shared[i], tag)
			}
		}
	}
	return shared
}

// tagAmong takes a name under a program for the controller's tag, unless the program's is among those known.
func tagAmong[T any](known map[commission.Tag]*T, m *mapping.Mapping, operand expr.Operand) commission.Tag {
	if named := m.Named(operand); named != nil {
		return resultOf(named)
	}
	tag := commission.TagOf(m, operand)
	if known[tag] == nil && operand.Path.Program == "" {
		return unscoped(tag)
	}
	return tag
}

// resultOf stands in for the Dest of a mapping that has none. No tag has such a path.
func resultOf(m *mapping.Mapping) commission.Tag { return commission.Tag{Path: "$" + m.Name} }

var errOnlyForItsPlace = errors.New("")

// startOf returns where a mapping or a controller starts in its file, given its Problem method.
func startOf(problem func(key string, err error) mapping.Problem) mapping.Position {
	return problem("", errOnlyForItsPlace).Position
}

// destsOf returns each mapping's Dest. A name under a program counts as the
// controller's tag if another mapping writes a controller tag of that name.
func destsOf(mappings []*mapping.Mapping) []commission.Tag {
	dests, written := make([]commission.Tag, len(mappings)), map[commission.Tag]bool{}
	for i, m := range mappings {
		if m.Dest == nil {
			dests[i] = resultOf(m)
		} else {
			dests[i] = commission.TagOf(m, m.DestOperand())
			written[dests[i]] = true
		}
	}
	for i, m := range mappings {
		if outer := unscoped(dests[i]); written[outer] && m.Dest != nil && m.DestOperand().Path.Program == "" {
			dests[i] = outer
		}
	}
	return dests
}

func unscoped(t commission.Tag) commission.Tag {
	t.Program = ""
	return t
}

// inLoops marks the mappings whose result comes back to their own expression,
// directly or through others: the cycles of a graph of tags, by Tarjan's method.
func inLoops(mappings []*mapping.Mapping) []bool {
	type node struct {
		sources    []*node
		order, low int // 0 until visited
		component  *node
	}
	dests, nodes := destsOf(mappings), map[commission.Tag]*node{}
	for _, dest := range dests {
		nodes[dest] = &node{}
	}
	sources := make([][]*node, len(mappings))
	for i, m := range mappings {
		for _, operand := range m.Expression.Operands() {
			if source := nodes[tagAmong(nodes, m, operand)]; source != nil {
				sources[i] = append(sources[i], source)
			}
		}
		nodes[dests[i]].sources = append(nodes[dests[i]].sources, sources[i]...)
	}
	var (
		visit   func(*node)
		stack   []*node
		visited int
	)
	visit = func(n *node) {
		visited++
		n.order, n.low = visited, visited
		depth := len(stack)
		stack = append(stack, n)
		for _, source := range n.sources {
			if source.order == 0 {
				visit(source)
			}
			if source.component == nil {
				n.low = min(n.low, source.low)
			}
		}
		if n.low == n.order {
			for _, member := range stack[depth:] {
				member.component = n
			}
			stack = stack[:depth]
		}
	}
	loops := make([]bool, len(mappings))
	for i, dest := range dests {
		n := nodes[dest]
		if n.order == 0 {
			visit(n)
		}
		loops[i] = slices.ContainsFunc(sources[i], func(source *node) bool { return source.component == n.component })
	}
	return loops
}
