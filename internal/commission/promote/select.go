package promote

import (
	"fmt"
	"maps"
	"slices"

	"cptgw/expr"
	"cptgw/internal/base/text"
	"cptgw/internal/commission"
	"cptgw/mapping"
)

// selection says what becomes of each mapping. Its slices are in the order of the file.
type selection struct {
	changesMode []bool   // it changes to the other mode
	reasons     []string // why it does not, although it was asked for
	// writing marks the mappings that write already and were named. Only a named one is given
	// a valid tag, since a working mapping would be held until that tag exists in the controller.
	writing []bool
}

// isPromoted reports whether a mapping is to have the valid tag and the heartbeat that were asked for.
func (s selection) isPromoted(i int) bool { return s.changesMode[i] || s.writing[i] }

func selectMappings(config *mapping.Config, asked []bool, request Request) selection {
	mappings := config.Mappings
	s := selection{make([]bool, len(mappings)), make([]string, len(mappings)), make([]bool, len(mappings))}
	controllers, loops := commission.ControllersOf(config), inLoops(mappings)
	var staying []int // the mappings that stay in the old mode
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
		if s.changesMode[i] = asked[i] && s.reasons[i] == ""; !s.changesMode[i] {
			staying = append(staying, i)
		}
	}
	s.holdTogether(mappings, staying)
	return s
}

// holdTogether keeps back each mapping that must not change its mode without one that stays. There are three such ties:
//
//	Mappings share a Dest. If only one wrote, it would undo the rung that overrides it.
//	A mapping reads a Dest between two of its writers. It needs a result that the tag does not keep.
//	Mappings are items of one for_each block, which has one mode line for all of them.
func (s selection) holdTogether(mappings []*mapping.Mapping, staying []int) {
	dests := sharedTags(mappings)
	byDest, byBlock := map[commission.Tag][]int{}, map[mapping.Position][]int{}
	for i, m := range mappings {
		if s.changesMode[i] {
			for _, dest := range dests[i] {
				byDest[dest] = append(byDest[dest], i)
			}
			byBlock[m.Position("")] = append(byBlock[m.Position("")], i)
		}
	}
	for ; len(staying) > 0; staying = staying[1:] {
		m, shared := mappings[staying[0]], dests[staying[0]]
		hold := func(group []int, shared string) {
			for _, i := range group {
				if s.changesMode[i] {
					s.changesMode[i], staying = false, append(staying, i)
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
		hold(byBlock[m.Position("")], "a for_each block")
		delete(byBlock, m.Position(""))
	}
}

// sharedTags returns, for each mapping, its Dest and then its scratch tags. A scratch tag is a Dest that one
// mapping writes before this one and another writes after it, and that this one reads, directly or through a $Name.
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
		scratch[m] = nil // ends the search if a mapping reads its own result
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

// tagAmong returns the tag that an operand names. In a mapping with a program, a plain name
// means the program's tag if that is among the known tags, and otherwise the controller's.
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
