package mapping

import (
	"strconv"
	"strings"
)

// assignNames refuses a name that two mappings were given, and names each mapping that has none after its Dest.
func (l *loader) assignNames() {
	named := make(map[string]*Mapping, len(l.pending))
	var unnamed []*Mapping
	for _, m := range l.config.Mappings {
		if m.Name == "" {
			unnamed = append(unnamed, m)
		} else if first := named[strings.ToLower(m.Name)]; first != nil {
			l.failMapping(m, keyName, "the mapping on line %d is also named %s; give each its own name", first.places.line(keyNone), first.Name)
		} else {
			named[strings.ToLower(m.Name)] = m
		}
	}
	if len(l.problems) > 0 {
		return
	}
	nameFromDest(unnamed)
	repeats := map[string]int{}
	for _, m := range unnamed {
		base, folded := m.Name, strings.ToLower(m.Name)
		for named[strings.ToLower(m.Name)] != nil {
			repeats[folded]++
			m.Name = base + "#" + strconv.Itoa(repeats[folded]+1)
		}
		named[strings.ToLower(m.Name)] = m
	}
}

// nameFromDest names mappings after their Dests. It puts the controller in front only where several controllers have a
// Dest of that name.
func nameFromDest(mappings []*Mapping) {
	soleOwner := make(map[string]*Controller, len(mappings)) // nil if there are several
	for _, m := range mappings {
		tag := tagOf(m.Dest)
		m.Name = strings.Join(strings.Fields(strings.TrimPrefix(tag.Text, tag.Controller+"::")), " ")
		if m.Program != "" && tag.Path.Program == "" {
			m.Name = m.Program + "/" + m.Name
		}
		folded := strings.ToLower(m.Name)
		if owner, seen := soleOwner[folded]; !seen {
			soleOwner[folded] = m.Controller
		} else if owner != m.Controller {
			soleOwner[folded] = nil
		}
	}
	for _, m := range mappings {
		if soleOwner[strings.ToLower(m.Name)] == nil {
			m.Name = m.Controller.Name + "::" + m.Name
		}
	}
}
