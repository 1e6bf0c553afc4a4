package importer

import (
	"cmp"
	"math/big"
	"slices"
	"strings"

	"cptgw/internal/base/text"
	"cptgw/mapping"
)

// takeCells queues the edits that give each existing mapping the values of its row.
func (u *updater) takeCells() {
	sizes, rowsOf := map[mapping.Position]int{}, map[mapping.Position][]*updateRow{} // by entry
	for _, existing := range u.existing.Mappings {
		sizes[existing.Position("")]++
	}
	var starts []mapping.Position
	for i := range u.rows {
		row := &u.rows[i]
		if row.existing == nil {
			continue
		}
		row.changed = u.changedKeys(row.existing, row.incoming)
		u.refuseAccidents(row)
		start := row.existing.Position("")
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

func (u *updater) changedKeys(existing, incoming *mapping.Mapping) (keys []string) {
	isMoved := existing.DestKey() != incoming.DestKey()
	for _, key := range existing.Keys() {
		var isChanged bool
		switch {
		case key == "controller", key == "valid", key == "review":
		case key == "mode":
			// A mapping with no Dest has no mode. Nobody has seen the results for a new Dest, so it starts in shadow.
			isChanged = (existing.Dest == nil) != (incoming.Dest == nil) || isMoved && !existing.Shadow
		case !existing.Has(key) && !incoming.Has(key):
		case key == "name": // a default name would change with Dest, so the old name is written out
			isChanged = incoming.Has(key) && (existing.Name != incoming.Name || isMoved && !existing.Has(key))
		case key == "per", key == "window": // their defaults depend on over_time
			isChanged = !u.isSame(existing, incoming, key) || existing.Has(key) != incoming.Has(key) && !u.isSame(existing, incoming, "over_time")
		default:
			isChanged = !u.isSame(existing, incoming, key)
		}
		if isChanged {
			keys = append(keys, key)
		}
	}
	return keys
}

// isSame compares a key's values. It ignores the differences of spacing,
// case and spelling that a round trip through a sheet can make.
func (u *updater) isSame(existing, incoming *mapping.Mapping, key string) bool {
	was, now := existing.Setting(key), incoming.Setting(key)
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
	return normalized(was) == normalized(now) || strings.EqualFold(existing.Program, incoming.Program) && u.normalizedSetting(existing, key) == u.normalizedSetting(incoming, key)
}

// refuseAccidents refuses a change that is more likely an accident than an edit: a
// line that was cut short, or a formula that Excel replaced with its result.
func (u *updater) refuseAccidents(row *updateRow) {
	for _, key := range row.changed {
		column := u.table.Column(key, "")
		if key == "labels" {
			for _, label := range row.existing.Labels {
				column = max(column, u.table.Column(key, label.Name))
			}
		}
		switch {
		case column > row.Width && row.existing.Has(key) && !slices.Contains(guardedKeys, key):
			u.refuse(row, key, "this row ends before its %s cell, and an empty cell would remove the %[1]s of %s; fill the cell in, or to remove it, give the row a separator for each column", key, row.existing.Name)
		case key == "enable" && !u.table.FromWorkbook && row.HasTruthValue && row.existing.Has(key):
			u.refuse(row, key, "the enable of %s would become TRUE or FALSE; if you typed a formula such as =FT101<5, Excel has saved its result instead: "+
				"format the column as Text and type it again. For always, empty the cell, and for never, write AFI()", row.existing.Name)
		case key == "expression" && !u.table.FromWorkbook && hasNoTag(row.incoming) && !hasNoTag(row.existing):
			u.refuse(row, key, "the expression of %s would become %s, which has no tag; if you typed a formula such as =FT101*2, Excel has saved its result instead: "+
				"use the .xlsx, or format the column as Text and type it again. If you mean the number, use the .xlsx or change it in the configuration", row.existing.Name, abridge(row.incoming.Expression.String()))
		}
	}
}

// changeEntry queues the edits for one entry of the file, which holds that many mappings. A for_each
// block has one value of a key for all its items, so their rows must all be in the sheet and must agree.
func (u *updater) changeEntry(rows []*updateRow, mappings int) {
	var done []string
	for _, row := range rows {
		for _, key := range row.changed {
			if slices.Contains(done, key) {
				continue
			}
			done = append(done, key)
			value := cellValue(row.incoming, key)
			if len(rows) < mappings || slices.ContainsFunc(rows, func(other *updateRow) bool { return cellValue(other.incoming, key) != value }) {
				u.refuse(row, key, "%s is the item %s of the for_each block on line %d of %s, and its %s cannot change alone; "+
					"change the block in the configuration, give every item's row the same %[5]s, or put back %[6]q", row.existing.Name, row.existing.Item(),
					row.existing.Position("").Line, u.existing.File, key, abridge(onOneLine(key, row.existing.Setting(key))))
				return
			}
			if key != "labels" && key != "reset_at" && key != "mode" { // as it was typed, so that 5m does not become 300s
				value = cmp.Or(oneLine(valueOf(row.Row, key)), value)
			}
			u.file.Set(row.existing, key, value)
		}
	}
}

// cellValue returns a key's value, or "" if the row leaves the key to its default.
func cellValue(incoming *mapping.Mapping, key string) string {
	if !incoming.Has(key) {
		return ""
	}
	return incoming.Setting(key)
}
