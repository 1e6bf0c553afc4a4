package importer

import (
	"regexp"
	"slices"
	"strings"

	"cptgw/expr"
	"cptgw/internal/base/text"
	"cptgw/mapping"
)

// likeness is what two mappings must share to be taken for the same.
type likeness struct {
	controller *mapping.Controller
	values     string
}

// pairMappings finds the kept mapping for each fresh one that has any. The surest
// likeness goes first, since several rungs can share a Dest, and the user may
// have changed the name, the formula or the Dest.
func (m *merger) pairMappings() map[*mapping.Mapping]*mapping.Mapping {
	pairs, paired := map[*mapping.Mapping]*mapping.Mapping{}, map[*mapping.Mapping]bool{}
	for _, keys := range [][]string{{"dest", "expression", "enable"}, {"dest", "enable"}, {"dest", "expression"}, {"dest"}, {"name"}} {
		likenessOf := func(of *mapping.Mapping) likeness {
			l := likeness{controller: m.owners[of.Controller]}
			for _, key := range keys {
				l.values += m.meaning(of, key) + "\n"
			}
			return l
		}
		waiting := map[likeness][]*mapping.Mapping{}
		for _, kept := range m.kept.Mappings {
			if !paired[kept] {
				l := likenessOf(kept)
				waiting[l] = append(waiting[l], kept)
			}
		}
		for _, fresh := range m.fresh.Mappings {
			if pairs[fresh] != nil || fresh.Dest == nil && keys[0] == "dest" {
				continue
			}
			if l := likenessOf(fresh); len(waiting[l]) > 0 {
				pairs[fresh], paired[waiting[l][0]], waiting[l] = waiting[l][0], true, waiting[l][1:]
			}
		}
	}
	return pairs
}

// fallbackTest is what a handover puts before a CPT, so that the rung runs only while its mapping does not.
var fallbackTest = regexp.MustCompile(`xio\(\w+_usable\)`)

// meaning returns a key's value in a form that is the same however it is spaced, cased or scoped.
func (m *merger) meaning(of *mapping.Mapping, key string) string {
	inFull := func(operand expr.Operand) string {
		name := operand.Path.Segments[0].Name
		// A sheet does not tell which tags a program has.
		if of.Program != "" && operand.Result() == "" && operand.Path.Program == "" && operand.Controller == "" && (m.project == nil || m.project.Declares(of.Program, name)) {
			return tagName(of.Program, name)
		}
		return ""
	}
	switch {
	case key == "dest" && of.Dest != nil:
		return squeezed(of.Dest.Rewrite(inFull))
	case key == "expression":
		return squeezed(of.Expression.Rewrite(inFull))
	case key == "enable" && of.Enable != nil:
		return fallbackTest.ReplaceAllString(squeezed(of.Enable.Rewrite(inFull)), "")
	}
	return squeezed(of.Setting(key))
}

func squeezed(value string) string { return strings.ToLower(strings.Join(strings.Fields(value), "")) }

// differingKeys compares what decides the result, and whatever else the import gives.
func (m *merger) differingKeys(kept, fresh *mapping.Mapping) []string {
	keys := []string{"dest", "expression", "enable", "trigger", "period", "over_time"}
	for _, key := range fresh.Keys() {
		switch {
		case slices.Contains(keys, key), key == "name", key == "controller", key == "program":
		case key == "mode": // every import starts in shadow, and promoting is no difference
		case key == "review" && !m.FromSheet: // addReviews knows better
		case key == "description" && !m.FromSheet && kept.Description == "":
		case fresh.Has(key):
			keys = append(keys, key)
		}
	}
	return slices.DeleteFunc(keys, func(key string) bool {
		return kept.Program == fresh.Program && kept.Setting(key) == fresh.Setting(key) || m.meaning(kept, key) == m.meaning(fresh, key)
	})
}

// report fills in the account. merged gives each kept mapping as it stands in the new file.
func (m *merger) report(pairs map[*mapping.Mapping]*mapping.Mapping, merged func(*mapping.Mapping) *mapping.Mapping, options Options) {
	m.reportController(options)
	for i, fresh := range m.fresh.Mappings {
		kept := pairs[fresh]
		if kept == nil {
			continue
		}
		keys := m.differingKeys(kept, fresh)
		if m.shadowed[i] && kept.Shadow {
			m.differs(kept.Name, merged(kept).Position("mode").Line, "mode", "shadow", "write")
		} else if len(keys) == 0 {
			m.Merge.Same++
		}
		for _, key := range keys {
			was, now := kept.Setting(key), fresh.Setting(key)
			if squeezed(was) == squeezed(now) { // the same words in another scope
				key, was, now = "program", kept.Program, fresh.Program
			}
			if m.differs(kept.Name, merged(kept).Position(key).Line, key, was, now); key == "program" {
				break
			}
		}
	}
	m.reportUnpaired(pairs)
}

func newDifference(name string, line int, key, kept, imported string) Difference {
	return Difference{text.Printable(name), line, key, text.Printable(kept), text.Printable(imported)}
}

func (m *merger) differs(name string, line int, key, kept, imported string) {
	m.Merge.Differences = append(m.Merge.Differences, newDifference(name, line, key, kept, imported))
}

func (m *merger) reportController(options Options) {
	fresh := m.fresh.Controllers[0]
	kept := m.owners[fresh]
	if options.Address != "" && !strings.EqualFold(kept.Address, fresh.Address) {
		m.differs(kept.Name, kept.Position("address").Line, "address", kept.Address, fresh.Address)
	}
	if options.Slot != nil && !slices.Equal(kept.Route, fresh.Route) {
		m.differs(kept.Name, kept.Position("slot").Line, "path", kept.Route.String(), fresh.Route.String())
	}
	if kept.Family != 0 && fresh.Family != 0 && kept.Family != fresh.Family {
		m.differs(kept.Name, kept.Position("family").Line, "family", kept.Family.String(), fresh.Family.String())
	}
	if projectsDiffer(kept, fresh) {
		m.differs(kept.Name, kept.Position("project").Line, "project", kept.Project, fresh.Project)
	}
}

func (m *merger) reportUnpaired(pairs map[*mapping.Mapping]*mapping.Mapping) {
	paired, concerned := map[*mapping.Mapping]bool{}, map[*mapping.Controller]bool{m.owners[m.fresh.Controllers[0]]: true}
	for _, fresh := range m.fresh.Mappings {
		paired[pairs[fresh]], concerned[m.owners[fresh.Controller]] = true, true
	}
	for _, kept := range m.kept.Mappings {
		if !paired[kept] && concerned[kept.Controller] {
			m.Merge.OnlyInFile = append(m.Merge.OnlyInFile, text.Printable(kept.Name))
		}
	}
}
