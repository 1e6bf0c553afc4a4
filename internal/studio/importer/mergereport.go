package importer

import (
	"slices"
	"strings"

	"cptgw/internal/base/text"
	"cptgw/mapping"
)

// differingKeys compares the keys that decide the result, and any other key that the import sets.
func (m *merger) differingKeys(existing, incoming *mapping.Mapping) []string {
	keys := []string{"dest", "expression", "enable", "trigger", "period", "over_time"}
	for _, key := range incoming.Keys() {
		switch {
		case slices.Contains(keys, key), key == "name", key == "controller", key == "program":
		case key == "mode": // every import starts in shadow, and promoting is no difference
		case key == "review" && !m.FromSheet: // addReviews deals with that, for the merged file
		case key == "description" && !m.FromSheet && existing.Description == "":
		case incoming.Has(key):
			keys = append(keys, key)
		}
	}
	return slices.DeleteFunc(keys, func(key string) bool {
		return existing.Program == incoming.Program && existing.Setting(key) == incoming.Setting(key) || m.normalizedSetting(existing, key) == m.normalizedSetting(incoming, key)
	})
}

// report fills in the differences. merged returns an existing mapping as it is in the new file, which gives its new line numbers.
func (m *merger) report(pairs map[*mapping.Mapping]*mapping.Mapping, merged func(*mapping.Mapping) *mapping.Mapping, options Options) {
	m.reportController(options)
	for i, incoming := range m.incoming.Mappings {
		existing := pairs[incoming]
		if existing == nil {
			continue
		}
		keys := m.differingKeys(existing, incoming)
		if m.shadowed[i] && existing.Shadow {
			m.differs(existing.Name, merged(existing).Position("mode").Line, "mode", "shadow", "write")
		} else if len(keys) == 0 {
			m.Merge.Same++
		}
		for _, key := range keys {
			was, now := existing.Setting(key), incoming.Setting(key)
			if normalized(was) == normalized(now) { // the text is the same, so it is the program that differs
				key, was, now = "program", existing.Program, incoming.Program
			}
			if m.differs(existing.Name, merged(existing).Position(key).Line, key, was, now); key == "program" {
				break
			}
		}
	}
	m.reportUnpaired(pairs)
}

func newDifference(name string, line int, key, existing, imported string) Difference {
	return Difference{text.Printable(name), line, key, text.Printable(existing), text.Printable(imported)}
}

func (m *merger) differs(name string, line int, key, existing, imported string) {
	m.Merge.Differences = append(m.Merge.Differences, newDifference(name, line, key, existing, imported))
}

func (m *merger) reportController(options Options) {
	incoming := m.incoming.Controllers[0]
	existing := m.owners[incoming]
	if options.Address != "" && !strings.EqualFold(existing.Address, incoming.Address) {
		m.differs(existing.Name, existing.Position("address").Line, "address", existing.Address, incoming.Address)
	}
	if options.Slot != nil && !slices.Equal(existing.Route, incoming.Route) {
		m.differs(existing.Name, existing.Position("slot").Line, "path", existing.Route.String(), incoming.Route.String())
	}
	if existing.Family != 0 && incoming.Family != 0 && existing.Family != incoming.Family {
		m.differs(existing.Name, existing.Position("family").Line, "family", existing.Family.String(), incoming.Family.String())
	}
	if projectsDiffer(existing, incoming) {
		m.differs(existing.Name, existing.Position("project").Line, "project", existing.Project, incoming.Project)
	}
}

// reportUnpaired lists the mappings that only the file has, for the controllers that the import is about.
func (m *merger) reportUnpaired(pairs map[*mapping.Mapping]*mapping.Mapping) {
	paired, concerned := map[*mapping.Mapping]bool{}, map[*mapping.Controller]bool{m.owners[m.incoming.Controllers[0]]: true}
	for _, incoming := range m.incoming.Mappings {
		paired[pairs[incoming]], concerned[m.owners[incoming.Controller]] = true, true
	}
	for _, existing := range m.existing.Mappings {
		if !paired[existing] && concerned[existing.Controller] {
			m.Merge.OnlyInFile = append(m.Merge.OnlyInFile, text.Printable(existing.Name))
		}
	}
}
