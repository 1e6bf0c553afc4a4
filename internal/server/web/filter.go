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

// This file has the chooser's work for a query with words. A word can come from a mapping's configuration,
// which is searched once and remembered, or from its state, which must be searched at every request.
// The chooser splits a group by state, so that only the states that can have the word are searched again.

// fixedWords returns the words that a mapping of the group can have only from its configuration.
func (c *chooser) fixedWords(g group) words {
	return slices.DeleteFunc(slices.Clone(c.words), func(word []byte) bool { return c.searched.mayHave(g, string(word)) })
}

// divide splits a narrowed group into parts that are not empty. In a fixed part, the words can only come from the
// configuration. In a changing part they can also come from the state, and all its mappings have the same state.
func (c *chooser) divide(g group) (fixed, changing []group) {
	for _, warned := range []bool{false, true} {
		if g.warned != nil && *g.warned != warned {
			continue
		}
		rest := group{warned: &warned, filling: g.filling}
		for _, state := range g.states {
			switch part := (group{[]terms.State{state}, &warned, g.filling}); {
			case c.size(part) == 0:
			case len(c.fixedWords(part)) < len(c.words):
				changing = append(changing, part)
			default:
				rest.states = append(rest.states, state)
			}
		}
		if rest.states != nil {
			fixed = append(fixed, rest)
		}
	}
	return fixed, changing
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
		first = append(first, matches...)
	}
	slices.SortFunc(first, func(a, b *mapping.Mapping) int { // into the gateway's order
		return cmp.Or(cmp.Compare(c.places[a.Controller.Name], c.places[b.Controller.Name]), cmp.Compare(a.Period, b.Period), cmp.Compare(a.Index, b.Index))
	})
	return first[:min(most, len(first))]
}

// countMatches counts the mappings of a narrowed group that have the words.
func (c *chooser) countMatches(all group) (matched int) {
	fixed, changing := c.divide(all)
	for _, part := range changing {
		if slices.ContainsFunc(c.words, func(word []byte) bool { return !strings.Contains(stateWords[part.states[0]], string(word)) }) {
			matched += length(c.matches(part))
		} else {
			matched += c.size(part)
		}
	}
	if c.only != "" || c.states != nil {
		for _, part := range fixed {
			matched += length(c.matches(part))
		}
		return matched
	}
	// The fixed parts are most of a plant, so they are not gone through. Their matches are
	// those that the remembered search found, less those that are in a changing part.
	inFixed := len(c.find(c.words))
	for _, part := range changing {
		for m := range c.candidates(part, c.words) {
			if c.scratch = appendFixed(c.scratch[:0], m); c.words.occurIn(c.scratch) {
				inFixed--
			}
		}
	}
	return matched + max(inFixed, 0)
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
	c.scratch = c.searched.appendChanging(appendFixed(c.scratch[:0], m), m)
	return c.words.occurIn(c.scratch)
}

// candidates yields those mappings of a narrowed group whose configuration has the fixed words, and perhaps others.
// It goes through the group or through the remembered search for those words, whichever is shorter.
func (c *chooser) candidates(g group, fixed words) iter.Seq[*gateway.MappingStatus] {
	if size := c.size(g); len(fixed) > 0 && size > mostSearchedReasons {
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
