package importer

import (
	"fmt"
	"strconv"
	"strings"

	"cptgw/mapping"
)

// names counts the uses of each mapping name.
type names map[string]int

// forDest returns a new name such as filler_tank_2_level. The name depends only on Dest
// and on earlier mappings of that Dest, so it stays the same when other rungs are edited.
func (n names) forDest(dest string) string {
	const longest = 100
	words := strings.FieldsFunc(strings.ToLower(strings.TrimPrefix(dest, "Program:")), func(r rune) bool {
		return (r < 'a' || r > 'z') && (r < '0' || r > '9')
	})
	name := strings.Join(words, "_")
	name = name[:min(len(name), longest)]
	if n[name]++; n[name] > 1 {
		return name + "-" + strconv.Itoa(n[name]) // this cannot clash, since a name made from a Dest has no hyphen
	}
	return name
}

// nameSet holds the names in use, in lower case, and the Dests that unnamed mappings are called after.
type nameSet struct{ names, dests map[string]bool }

func takenNames(config *mapping.Config) nameSet {
	taken := nameSet{map[string]bool{}, map[string]bool{}}
	for _, m := range config.Mappings {
		if taken.names[strings.ToLower(m.Name)] = true; m.Dest != nil {
			taken.dests[normalized(m.Dest.String())] = true
		}
	}
	return taken
}

// claim returns a name for a new mapping. An existing mapping must keep its name, since its metrics are labelled with it.
func (s nameSet) claim(m *mapping.Mapping) string {
	name, stem := m.Name, m.Name
	if !m.Has("name") {
		if stem = (names{}).forDest(m.Dest.String()); s.dests[normalized(m.Dest.String())] {
			name = stem
		}
	}
	for n := 2; s.names[strings.ToLower(name)]; n++ {
		name = fmt.Sprintf("%s-%d", stem, n)
	}
	s.names[strings.ToLower(name)] = true
	return name
}
