package web

import (
	"cmp"
	"iter"
	"slices"
	"strings"

	"cptgw/gateway"
	"cptgw/gateway/terms"
	"cptgw/mapping"
)

// This is the chooser's work when the query has words. It takes a group apart by
// state, so that the words of a few rows never have it go through all the others.

// fixedWords returns the words that a mapping of the group can have only from its configuration.
func (c *chooser) fixedWords(g group) words {
	return slices.DeleteFunc(slices.Clone(c.words), func(word []byte) bool { return c.wording.mayHave(g, string(word)) })
}

// divide splits a narrowed group into parts that are not empty. In a plain part only
// the configuration can give the words. Each of the others has one state.
func (c *chooser) divide(g group) (plain, others []group) {
	for _, warned := range []bool{false, true} {
		if g.warned != nil && *g.warned != warned {
			continue
		}
		rest := group{warned: &warned, filling: g.filling}
		for _, state := range g.states {
			switch part := (group{[]terms.State{state}, &warned, g.filling}); {
			case c.size(part) == 0:
			case len(c.fixedWords(part)) < len(c.words):
				others = append(others, part)
			default:
				rest.states = append(rest.states, state)
			}
		}
		if rest.states != nil {
			plain = append(plain, rest)
		}
	}
	return plain, others
}

// firstMatches returns the first mappings of a narrowed group that have the words.
func (c *chooser) firstMatches(g group, most int) (first []*mapping.Mapping) {
	for _, part := range slices.Concat(c.divide(g)) {
		var matches []*mapping.Mapping
		for m := range c.matches(part) {
			if matches = append(matches, m.Mapping); len(matches) == most {
				break
			}
		}
		first = c.merge(first, matches)
	}
	return first[:min(most, len(first))]
}

// merge joins two lists that are in the gateway's order.
func (c *chooser) merge(a, b []*mapping.Mapping) []*mapping.Mapping {
	merged := make([]*mapping.Mapping, 0, len(a)+len(b))
	for len(a) > 0 && len(b) > 0 {
		x, y := a[0], b[0]
		if cmp.Or(cmp.Compare(c.places[x.Controller.Name], c.places[y.Controller.Name]), cmp.Compare(x.Period, y.Period), cmp.Compare(x.Index, y.Index)) <= 0 {
			merged, a = append(merged, x), a[1:]
		} else {
			merged, b = append(merged, y), b[1:]
		}
	}
	return append(append(merged, a...), b...)
}

// countMatches counts the mappings of a narrowed group that have the words.
func (c *chooser) countMatches(all group) (matched int) {
	plain, others := c.divide(all)
	for _, part := range others {
		if slices.ContainsFunc(c.words, func(word []byte) bool { return !strings.Contains(stateWords[part.states[0]], string(word)) }) {
			matched += length(c.matches(part))
		} else {
			matched += c.size(part)
		}
	}
	if c.only != "" || c.states != nil {
		for _, part := range plain {
			matched += length(c.matches(part))
		}
		return matched
	}
	// The plain parts are most of a plant. They have all that the search found, but for those in the others.
	inPlain := len(c.find(c.words))
	for _, part := range others {
		for m := range c.candidates(part, c.words) {
			if c.scratch = appendFixed(c.scratch[:0], m); c.words.occurIn(c.scratch) {
				inPlain--
			}
		}
	}
	return matched + max(inPlain, 0)
}

// matches yields the mappings of a narrowed group that have the words.
func (c *chooser) matches(g group) iter.Seq[*gateway.MappingStatus] {
	return func(yield func(*gateway.MappingStatus) bool) {
		for m := range c.candidates(g, c.fixedWords(g)) {
			if c.hasWords(m) && !yield(m) {
				return
			}
		}
	}
}

func (c *chooser) hasWords(m *gateway.MappingStatus) bool {
	if len(c.words) == 0 {
		return true
	}
	c.scratch = c.wording.appendChanging(appendFixed(c.scratch[:0], m), m)
	return c.words.occurIn(c.scratch)
}

// candidates yields at least those mappings of a narrowed group whose configuration has some words.
// It goes through the group or through what a search for them found, whichever is shorter.
func (c *chooser) candidates(g group, fixed words) iter.Seq[*gateway.MappingStatus] {
	if size := c.size(g); len(fixed) > 0 && size > mostWorded {
		if found := c.find(fixed); len(found) < size {
			return c.lookUp(found, g)
		}
	}
	return c.members(g, 0)
}

func (c *chooser) find(ws words) []string {
	return c.searches.find(c.gateway, c.generation, c.scope, ws)
}

func length[T any](items iter.Seq[T]) (n int) {
	for range items {
		n++
	}
	return n
}
