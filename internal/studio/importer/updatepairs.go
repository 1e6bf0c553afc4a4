package importer

import (
	"slices"
	"strings"

	"cptgw/internal/base/text"
	"cptgw/mapping"
)

// anyDest stands for a Dest as it is written, whatever its program.
const anyDest = "dest in any program"

// pairRows finds the mapping of each row that has one. The surest likeness goes first.
// It makes no guess between several, since the wrong mapping would be changed.
func (u *updater) pairRows() {
	dests := []string{"dest"}
	if u.table.Column("program", "") == 0 {
		dests = append(dests, anyDest)
	}
	unpaired := u.pairBy(slices.Clone(u.kept.Mappings), "name")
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
		rows []*updateRow
		kept []*mapping.Mapping
	}
	groups := map[likeness]*group{}
	var inOrder []*group
	for i := range u.rows {
		if row := &u.rows[i]; row.kept == nil {
			l := likenessIn(row.controller, keys, func(key string) string { return valueOf(row.Row, key) })
			if groups[l] == nil {
				groups[l] = &group{}
				inOrder = append(inOrder, groups[l])
			}
			groups[l].rows = append(groups[l].rows, row)
		}
	}
	if delete(groups, likeness{}); len(groups) == 0 {
		return unpaired
	}
	for _, kept := range unpaired {
		if g := groups[likenessIn(kept.Controller, keys, kept.Setting)]; g != nil {
			g.kept = append(g.kept, kept)
		}
	}
	paired := map[*mapping.Mapping]bool{}
	for _, g := range inOrder {
		switch areCopies := keys[0] == "dest" && len(keys) == 3 && len(g.rows) == len(g.kept); {
		case len(g.kept) == 0:
		case len(g.rows) == 1 && len(g.kept) == 1, areCopies:
			for i, kept := range g.kept {
				g.rows[i].kept, paired[kept] = kept, true
			}
		case keys[0] == "name":
			u.refuse(g.rows[1], "name", "the row on line %d is also named %s; give each its own name", g.rows[0].Line, g.kept[0].Name)
		case len(keys) == 1 && u.problems == nil:
			u.refuse(g.rows[0], "dest", "it is not clear which mapping this row is, since the sheet has %s for its Dest, and the configuration has %s; put each mapping's name in a column headed name",
				text.Count(len(g.rows), "row"), text.Some("mapping", namesOf(g.kept)))
		}
	}
	return slices.DeleteFunc(unpaired, func(kept *mapping.Mapping) bool { return paired[kept] })
}

func namesOf(mappings []*mapping.Mapping) (names []string) {
	for _, m := range mappings {
		names = append(names, m.Name)
	}
	return names
}

// likenessIn is zero if the first key has no value.
func likenessIn(controller *mapping.Controller, keys []string, setting func(key string) string) (l likeness) {
	for i, key := range keys {
		var value string
		switch key {
		case "name":
			value = strings.ToLower(setting(key))
		case "dest":
			value = inScope(setting("program"), squeezed(setting(key)))
		case anyDest:
			value = squeezed(setting("dest"))
		default:
			value = squeezed(setting(key))
		}
		if i == 0 && value == "" {
			return likeness{}
		}
		l = likeness{controller, l.values + value + "\n"}
	}
	return l
}

// inScope spells a squeezed Dest with its program, in one way.
func inScope(program, dest string) string {
	switch program = strings.TrimPrefix(squeezed(program), "program:"); {
	case strings.HasPrefix(dest, `\`):
		return "program:" + dest[1:]
	case dest == "", program == "", strings.HasPrefix(dest, "program:"):
		return dest
	}
	return "program:" + program + "." + dest
}
