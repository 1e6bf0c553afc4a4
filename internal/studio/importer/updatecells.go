package importer

import (
	"cmp"
	"math/big"
	"slices"
	"strings"

	"cptgw/internal/base/text"
	"cptgw/mapping"
)

// takeCells asks for the edits that make each mapping what its row says.
func (u *updater) takeCells() {
	sizes, rowsOf := map[mapping.Position]int{}, map[mapping.Position][]*updateRow{} // by entry
	for _, kept := range u.kept.Mappings {
		sizes[kept.Position("")]++
	}
	var starts []mapping.Position
	for i := range u.rows {
		row := &u.rows[i]
		if row.kept == nil {
			continue
		}
		row.changed = u.changedKeys(row.kept, row.fresh)
		u.checkIntent(row)
		start := row.kept.Position("")
		if rowsOf[start] == nil {
			starts = append(starts, start)
		}
		rowsOf[start] = append(rowsOf[start], row)
	}
	for _, start := range starts {
		u.changeEntry(rowsOf[start], sizes[start])
	}
	slices.SortStableFunc(u.problems, func(a, b mapping.Problem) int { return a.Line - b.Line })
}

func (u *updater) changedKeys(kept, fresh *mapping.Mapping) (keys []string) {
	isMoved := kept.DestKey() != fresh.DestKey()
	for _, key := range kept.Keys() {
		var isChanged bool
		switch {
		case key == "controller", key == "valid", key == "review":
		case key == "mode":
			// A mapping with no Dest has no mode. Nobody has seen the results for a new Dest, so it starts in shadow.
			isChanged = (kept.Dest == nil) != (fresh.Dest == nil) || isMoved && !kept.Shadow
		case !kept.Has(key) && !fresh.Has(key):
		case key == "name": // one that comes from Dest would change with it
			isChanged = fresh.Has(key) && (kept.Name != fresh.Name || isMoved && !kept.Has(key))
		case key == "per", key == "window": // their defaults depend on over_time
			isChanged = !u.isSame(kept, fresh, key) || kept.Has(key) != fresh.Has(key) && !u.isSame(kept, fresh, "over_time")
		default:
			isChanged = !u.isSame(kept, fresh, key)
		}
		if isChanged {
			keys = append(keys, key)
		}
	}
	return keys
}

// isSame passes over what a sheet does to a value without anyone's editing it.
func (u *updater) isSame(kept, fresh *mapping.Mapping, key string) bool {
	was, now := kept.Setting(key), fresh.Setting(key)
	switch {
	case was == now:
		return true
	case key == "description", key == "unit", key == "labels":
		return text.OneLine(was) == text.OneLine(now)
	case key == "on_bad":
		a, isNumber := new(big.Rat).SetString(was)
		b, isOneToo := new(big.Rat).SetString(now)
		return isNumber && isOneToo && a.Cmp(b) == 0
	}
	return squeezed(was) == squeezed(now) || strings.EqualFold(kept.Program, fresh.Program) && u.meaning(kept, key) == u.meaning(fresh, key)
}

// checkIntent refuses the changes that a spreadsheet or a copy can make by itself.
func (u *updater) checkIntent(row *updateRow) {
	for _, key := range row.changed {
		column := u.table.Column(key, "")
		if key == "labels" {
			for _, label := range row.kept.Labels {
				column = max(column, u.table.Column(key, label.Name))
			}
		}
		switch {
		case column > row.Width && row.kept.Has(key) && !slices.Contains(guardedKeys, key):
			u.refuse(row, key, "this row ends before its %s cell, and an empty cell would remove the %[1]s of %s; fill the cell in, or to remove it, give the row a separator for each column", key, row.kept.Name)
		case key == "enable" && !u.table.FromWorkbook && row.HasTruthValue && row.kept.Has(key):
			u.refuse(row, key, "the enable of %s would become TRUE or FALSE; if you typed a formula such as =FT101<5, Excel has saved its result instead: "+
				"format the column as Text and type it again. For always, empty the cell, and for never, write AFI()", row.kept.Name)
		case key == "expression" && !u.table.FromWorkbook && hasNoTag(row.fresh) && !hasNoTag(row.kept):
			u.refuse(row, key, "the expression of %s would become %s, which has no tag; if you typed a formula such as =FT101*2, Excel has saved its result instead: "+
				"use the .xlsx, or format the column as Text and type it again. If you mean the number, use the .xlsx or change it in the configuration", row.kept.Name, abridge(row.fresh.Expression.String()))
		}
	}
}

// changeEntry takes the rows of an entry that has some number of mappings.
// A for_each block has one value for all its items, so their rows must all be there and agree.
func (u *updater) changeEntry(rows []*updateRow, mappings int) {
	var done []string
	for _, row := range rows {
		for _, key := range row.changed {
			if slices.Contains(done, key) {
				continue
			}
			done = append(done, key)
			value := cellValue(row.fresh, key)
			if len(rows) < mappings || slices.ContainsFunc(rows, func(other *updateRow) bool { return cellValue(other.fresh, key) != value }) {
				u.refuse(row, key, "%s is the item %s of the for_each block on line %d of %s, and its %s cannot change alone; "+
					"change the block in the configuration, give every item's row the same %[5]s, or put back %[6]q", row.kept.Name, row.kept.Item(),
					row.kept.Position("").Line, u.kept.File, key, abridge(onOneLine(key, row.kept.Setting(key))))
				return
			}
			if key != "labels" && key != "reset_at" && key != "mode" { // as it was typed, so that 5m does not become 300s
				value = cmp.Or(oneLine(valueOf(row.Row, key)), value)
			}
			u.file.Set(row.kept, key, value)
		}
	}
}

// cellValue is empty for a key that a row leaves to its default.
func cellValue(fresh *mapping.Mapping, key string) string {
	if !fresh.Has(key) {
		return ""
	}
	return fresh.Setting(key)
}
