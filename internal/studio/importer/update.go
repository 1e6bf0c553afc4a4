package importer

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"cptgw/internal/base/text"
	"cptgw/internal/studio/edit"
	"cptgw/internal/studio/sheet"
	"cptgw/mapping"
)

// guardedKeys are the keys that an update never takes from a sheet. They record how far a mapping
// is trusted. That is decided after the sheet was written, so an old sheet would undo a hand-over.
var guardedKeys = []string{"mode", "valid", "review"}

// updater is the state of one update.
type updater struct {
	merger
	table    *sheet.Table
	rows     []updateRow
	problems mapping.Problems // with their positions in the sheet
}

// updateRow is a row of the sheet with what has been found out about it.
type updateRow struct {
	sheet.Row                      // as it was read
	controller *mapping.Controller // the file's controller; nil if the row should name one and does not
	existing   *mapping.Mapping    // nil for a new row
	incoming   *mapping.Mapping    // the row as a mapping, with the existing mapping's keys where the sheet has no column
	changed    []string            // the keys that are to change
}

func (u *updater) refuse(row *updateRow, key, format string, args ...any) {
	const maxListed = 100
	if len(u.problems) < maxListed {
		at := mapping.Position{File: u.table.Name, Line: row.Line, Column: max(u.table.Column(key, ""), 1)}
		u.problems = append(u.problems, mapping.Problem{Position: at, Message: text.Printable(fmt.Sprintf(format, args...))})
	}
}

// Updated says what an update did.
type Updated struct {
	*Result
	// Shadowed has the mappings that wrote before, and are now in shadow because the sheet gave them another Dest.
	Shadowed []*mapping.Mapping

	entries []Entry // one for each row
}

// Update merges a CSV file or a workbook into a configuration, in memory. It adds new rows in shadow, and
// gives the mappings that are there their changed cells. controller is as for [MergeIntoFile].
// The error is [mapping.Problems] if cells are at fault, and [sheet.ErrExport] for an L5X or L5K file.
func Update(f *edit.File, name string, content io.Reader, controller string, options Options) (*Updated, error) {
	options.allInShadow, options.into = true, *f.Config
	if err := options.splitAddress(); err != nil {
		return nil, err
	}
	table, err := sheet.ReadChanges(name, content, options.Sheet)
	if err != nil {
		return nil, err
	}
	u := &updater{merger: merger{file: f, existing: f.Config}, table: table}
	if err := u.findControllers(controller, options); err != nil {
		return nil, err
	}
	if u.pairRows(); u.problems != nil {
		return nil, u.problems
	}
	if err := u.loadRows(name, options); err != nil {
		return nil, err
	}
	if u.takeCells(); u.problems != nil {
		return nil, u.problems
	}
	pairs := map[*mapping.Mapping]*mapping.Mapping{}
	for _, row := range u.rows {
		pairs[row.incoming] = row.existing
	}
	if err := u.addMissing(pairs); err != nil {
		return nil, err
	}
	change, err := f.Apply()
	if err != nil {
		return nil, err
	}
	u.reportController(options)
	u.reportUnpaired(pairs)
	return u.reportRows(change), nil
}

func updateFile(ctx context.Context, file string, f *edit.File, controller string, options Options) (*Result, error) {
	var updated *Updated
	result, err := unlessCancelled(ctx, func() (*Result, error) {
		source, err := os.Open(file)
		if err != nil {
			return nil, err
		}
		defer source.Close()
		if updated, err = Update(f, file, source, controller, options); err != nil {
			return nil, err
		}
		return updated.Result, nil
	})
	switch {
	case errors.Is(err, os.ErrNotExist):
		return nil, errNoFile(file)
	case errors.Is(err, sheet.ErrExport):
		return nil, fmt.Errorf("--update takes the cells of a sheet, and %s is a Studio 5000 export; "+
			"leave out --update, and --merge lists what differs, for you to change in the configuration", text.Printable(file))
	case err != nil:
		return nil, err
	}
	backup, err := f.Save()
	if err != nil {
		return nil, err
	}
	result.Backup = text.Printable(backup)
	for _, entry := range updated.entries {
		result.record(entry)
	}
	if len(updated.Shadowed) > 0 {
		result.Notes = append(result.Notes, text.Printable("a new Dest starts in shadow, so after the next reload neither the old Dest nor the new one is written by "+
			text.Some("mapping", namesOf(updated.Shadowed))+"; look at the results, and then use cptgw promote"))
	}
	return result, nil
}

// findControllers gives each row its controller in the file.
func (u *updater) findControllers(chosen string, options Options) error {
	var named sheetImport
	named.addControllers(u.table.Rows, options)
	incoming, err := mapping.Parse(u.table.Name, strings.NewReader(head("", "", named.controllers...)))
	if err != nil {
		return errors.New(text.Printable(u.table.Name + ": the controller column has a name that no controller can have; use those of " + u.existing.File))
	}
	u.Result, u.incoming = &named.Result, incoming
	if err := u.pairControllers(chosen, options); err != nil {
		return err
	}
	byName := map[string]*mapping.Controller{}
	for _, c := range incoming.Controllers {
		byName[strings.ToLower(c.Name)] = u.owners[c]
	}
	if !named.namesController || len(u.existing.Controllers) == 1 {
		byName[""] = u.owners[incoming.Controllers[0]]
	}
	for _, row := range u.table.Rows {
		u.rows = append(u.rows, updateRow{Row: row, controller: byName[strings.ToLower(valueOf(row, "controller"))]})
		if last := &u.rows[len(u.rows)-1]; last.controller == nil {
			u.refuse(last, "controller", "this row names no controller, and others do; fill it in")
		}
	}
	return nil
}

// loadRows makes a mapping of each row. The row is checked together with the keys
// that its existing mapping keeps, so that a new min is held against the old max.
func (u *updater) loadRows(name string, options Options) error {
	whole := *u.table
	whole.Rows = make([]sheet.Row, len(u.rows))
	for i, row := range u.rows {
		whole.Rows[i] = sheet.Row{Line: row.Line, Cells: u.cellsOf(row)}
	}
	s, err := convertTable(name, &whole, nil, options)
	if err != nil {
		return err
	}
	u.Result, u.incoming, u.incomingLines = &s.Result, s.config, strings.Split(s.yaml.String(), "\n")
	u.Merge = &Merge{}
	for i := range u.rows {
		u.rows[i].incoming = u.incoming.Mappings[i]
	}
	return u.pairControllers("", options)
}

// cellsOf returns a row's own cells, and a cell for each key of its existing mapping that has no column.
func (u *updater) cellsOf(row updateRow) []sheet.Cell {
	cells := slices.DeleteFunc(slices.Clone(row.Cells), func(c sheet.Cell) bool {
		return c.Key == "controller" || row.existing != nil && slices.Contains(guardedKeys, c.Key)
	})
	add := func(key, value string) {
		// Cells of one key stay together.
		at := slices.IndexFunc(cells, func(c sheet.Cell) bool { return c.Key == key })
		if at < 0 {
			at = len(cells)
		}
		cells = slices.Insert(cells, at, sheet.Cell{Key: key, Value: value, Column: 1})
	}
	if add("controller", row.controller.Name); row.existing == nil {
		return cells
	}
	for _, label := range row.existing.Labels {
		if u.table.Column("labels", label.Name) == 0 {
			add("labels", label.Name+": "+label.Value)
		}
	}
	for _, key := range row.existing.Keys() {
		switch {
		case !row.existing.Has(key), key == "controller", key == "labels", slices.Contains(guardedKeys, key):
		case u.table.Column(key, "") == 0, key == "name" && valueOf(row.Row, key) == "":
			add(key, row.existing.Setting(key))
		}
	}
	return cells
}

// reportRows records what became of the rows that belong to existing mappings.
func (u *updater) reportRows(change edit.Change) *Updated {
	updated := &Updated{Result: u.Result}
	for _, row := range u.rows {
		entry := entryOfRow(row.Row)
		if row.existing != nil {
			now := change.Now[row.existing]
			entry.Changes = changesOf(row, now)
			u.Merge.Changes = append(u.Merge.Changes, entry.Changes...)
			switch differs := u.reportGuarded(row, now); {
			case entry.Changes != nil:
				u.Merge.Changed++
			case !differs:
				u.Merge.Same++
			}
			if row.existing.Dest != nil && !row.existing.Shadow && now.Dest != nil && now.Shadow {
				updated.Shadowed = append(updated.Shadowed, now)
			}
		}
		updated.entries = append(updated.entries, entry)
	}
	return updated
}

func changesOf(row updateRow, now *mapping.Mapping) (changes []Difference) {
	for _, key := range row.changed {
		if was, is := settingOf(row.existing, key), settingOf(now, key); was != is {
			changes = append(changes, newDifference(row.existing.Name, now.Position(key).Line, key, onOneLine(key, was), onOneLine(key, is)))
		}
	}
	return changes
}

// settingOf is like [mapping.Mapping.Setting], but a mapping with no Dest has no mode.
func settingOf(m *mapping.Mapping, key string) string {
	if key == "mode" && m.Dest == nil {
		return ""
	}
	return m.Setting(key)
}

func onOneLine(key, value string) string {
	if key == "labels" || key == "review" {
		value = strings.ReplaceAll(value, "\n", "; ")
	}
	return text.OneLine(value)
}

// reportGuarded reports the cells of guardedKeys that differ from the file. An empty mode cell is no difference.
func (u *updater) reportGuarded(row updateRow, now *mapping.Mapping) (differs bool) {
	for _, key := range guardedKeys {
		existing, cell := now.Setting(key), valueOf(row.Row, key)
		if u.table.Column(key, "") == 0 || key == "mode" && (cell == "" || now.Dest == nil) || normalized(text.OneLine(existing)) == normalized(cell) {
			continue
		}
		differs = true
		u.differs(row.existing.Name, now.Position(key).Line, key, onOneLine(key, existing), onOneLine(key, cell))
	}
	return differs
}
