package web

import (
	"bytes"
	"slices"
	"strings"
	"sync"
	"unicode/utf8"

	"cptgw/gateway"
)

// words are the words of a filter, in lower case.
type words [][]byte

func (ws words) occurIn(text []byte) bool {
	return !slices.ContainsFunc(ws, func(word []byte) bool { return !bytes.Contains(text, word) })
}

// appendLower is strings.ToLower without an allocation for ASCII, since a search calls it for every field of every mapping.
func appendLower(to []byte, text string) []byte {
	for i := range len(text) {
		c := text[i]
		switch {
		case c >= utf8.RuneSelf:
			return append(to, strings.ToLower(text[i:])...)
		case 'A' <= c && c <= 'Z':
			c += 'a' - 'A'
		}
		to = append(to, c)
	}
	return to
}

// Past either limit, the searches are forgotten.
const (
	mostSearches   = 64
	mostNamesFound = 400_000
)

// searches remembers what filters found, since an open page asks again each second.
type searches struct {
	mu         sync.Mutex
	generation uint64
	found      map[search][]string
	names      int // in found
}

type search struct{ controller, words string }

// find returns the names of the mappings whose configuration has the words, in the gateway's order.
func (s *searches) find(g *gateway.Gateway, generation uint64, controller string, ws words) []string {
	s.mu.Lock()
	defer s.mu.Unlock()
	key := search{controller, string(bytes.Join(ws, []byte{' '}))}
	if names, known := s.found[key]; known && generation == s.generation {
		return names
	}
	var names []string
	var scratch []byte
	for m := range g.Mappings(gateway.Filter{Controller: controller}) {
		if scratch = appendFixed(scratch[:0], m); ws.occurIn(scratch) {
			names = append(names, m.Mapping.Name)
		}
	}
	s.names += len(names)
	if s.found == nil || generation != s.generation || len(s.found) == mostSearches || s.names > mostNamesFound {
		s.generation, s.found, s.names = generation, map[search][]string{}, len(names)
	}
	s.found[key] = names
	return names
}
