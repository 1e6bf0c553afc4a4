package importer

import (
	"slices"
	"strings"

	"cptgw/internal/base/text"
	"cptgw/mapping"
)

// anyDest is a key for pairBy that compares Dests as they are written, whatever their programs.
const anyDest = "dest in any program"

// pairRows finds the existing mapping of each row that has one. The closest matches are paired first.
// If several mappings fit equally well, the row is refused, since a guess could change the wrong one.
func (u *updater) pairRows() {
	dests := []string{"dest"}
	if u.table.Column("program", "") == 0 {
		dests = append(dests, anyDest)
	}
	unpaired := u.pairBy(slices.Clone(u.existing.Mappings), "name")
	for _, dest := range dests {
		for _, keys := range [][]string{{dest, "expression", "enable"}, {dest, "enable"}, {dest, "expression"}, {dest}} {
			if !slices.ContainsFunc(keys[1:], func(key string) bool { return u.table.Column(key, "") == 0 }) {
				unpaired = u.pairBy(unpaired, keys...)
			}
		}
	}
}

// pairBy pairs the rows and mappings that are alike in some keys, and returns the mappings that are left.
func (u *updater) pairBy(unpaired []*mapping.Mapping, keys ...string) []*mapping.Mapping {
	type group struct {
		rows     []*updateRow
		existing []*mapping.Mapping
	}
	groups := map[matchKey]*group{}
	var inOrder []*group
	for i := range u.rows {
		if row := &u.rows[i]; row.existing == nil {
			l := matchKeyFrom(row.controller, keys, func(key string) string { return valueOf(row.Row, key) })
			if groups[l] == nil {
				groups[l] = &group{}
				inOrder = append(inOrder, groups[l])
			}
			groups[l].rows = append(groups[l].rows, row)
		}
	}
	if delete(groups, matchKey{}); len(groups) == 0 {
		return unpaired
	}
	for _, existing := range unpaired {
		if g := groups[matchKeyFrom(existing.Controller, keys, existing.Setting)]; g != nil {
			g.existing = append(g.existing, existing)
		}
	}
	paired := map[*mapping.Mapping]bool{}
	for _, g := range inOrder {
		switch areCopies := keys[0] == "dest" && len(keys) == 3 && len(g.rows) == len(g.existing); {
		case len(g.existing) == 0:
		case len(g.rows) == 1 && len(g.existing) == 1, areCopies:
			for i, existing := range g.existing {
				g.rows[i].existing, paired[existing] = existing, true
			}
		case keys[0] == "name":
			u.refuse(g.rows[1], "name", "the row on line %d is also named %s; give each its own name", g.rows[0].Line, g.existing[0].Name)
		case len(keys) == 1 && u.problems == nil:
			u.refuse(g.rows[0], "dest", "it is not clear which mapping this row is, since the sheet has %s for its Dest, and the configuration has %s; put each mapping's name in a column headed name",
				text.Count(len(g.rows), "row"), text.Some("mapping", namesOf(g.existing)))
		}
	}
	return slices.DeleteFunc(unpaired, func(existing *mapping.Mapping) bool { return paired[existing] })
}

func namesOf(mappings []*mapping.Mapping) (names []string) {
	for _, m := range mappings {
		names = append(names, m.Name)
	}
	return names
}

// matchKeyFrom collects the values of some keys. It returns the zero value if the first key is empty.
func matchKeyFrom(controller *mapping.Controller, keys []string, setting func(key string) string) (l matchKey) {
	for i, key := range keys {
		var value string
		switch key {
		case "name":
			value = strings.ToLower(setting(key))
		case "dest":
			value = inScope(setting("program"), normalized(setting(key)))
		case anyDest:
			value = normalized(setting("dest"))
		default:
			value = normalized(setting(key))
		}
		if i == 0 && value == "" {
			return matchKey{}
		}
		l = matchKey{controller, l.values + value + "\n"}
	}
	return l
}

// inScope returns a normalized Dest in the form program:name.tag, however its program was given.
func inScope(program, dest string) string {
	switch program = strings.TrimPrefix(normalized(program), "program:"); {
	case strings.HasPrefix(dest, `\`):
		return "program:" + dest[1:]
	case dest == "", program == "", strings.HasPrefix(dest, "program:"):
		return dest
	}
	return "program:" + program + "." + dest
}
