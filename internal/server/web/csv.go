package web

import (
	"encoding/csv"
	"io"
	"iter"
	"strconv"
	"strings"
	"time"

	"cptgw/internal/base/text"
)

type csvColumn struct {
	title string
	cell  func(*mappingJSON) string
}

// csvColumns has every key of a mapping except mode, so that cptgw import can make the same mappings again, in shadow.
var csvColumns = [...]csvColumn{
	{"name", func(m *mappingJSON) string { return textCell(m.Name) }},
	{"controller", func(m *mappingJSON) string { return textCell(m.Controller) }},
	{"program", func(m *mappingJSON) string { return textCell(m.Program) }},
	{"dest", func(m *mappingJSON) string { return foldedCell(m.Dest) }},
	{"description", func(m *mappingJSON) string { return foldedCell(m.Description) }},
	{"expression", func(m *mappingJSON) string { return foldedCell(m.Expression) }},
	{"enable", func(m *mappingJSON) string { return foldedCell(m.Enable) }},
	{"value", func(m *mappingJSON) string { return text.NumberCell(m.Value) }},
	{"unit", func(m *mappingJSON) string { return textCell(m.Unit) }},
	{"type", func(m *mappingJSON) string { return m.Type }},
	{"shadow", func(m *mappingJSON) string { return strconv.FormatBool(m.Shadow) }},
	{"state", func(m *mappingJSON) string { return m.State }},
	{"since", func(m *mappingJSON) string { return timeCell(m.Since) }},
	{"reason", func(m *mappingJSON) string { return textCell(m.Reason) }},
	{"warnings", func(m *mappingJSON) string { return textCell(strings.Join(m.Warnings, ". ")) }},
	{"last_good_value", func(m *mappingJSON) string { return text.NumberCell(m.LastGoodValue) }},
	{"last_good_time", func(m *mappingJSON) string { return timeCell(m.LastGoodTime) }},
	{"period", func(m *mappingJSON) string { return m.configured.Setting("period") }},
	{"configured_type", func(m *mappingJSON) string { return m.configured.Setting("type") }},
	keyColumn("trigger", textCell),
	keyColumn("valid", textCell),
	keyColumn("min", text.NumberCell),
	keyColumn("max", text.NumberCell),
	keyColumn("deadband", text.NumberCell),
	keyColumn("on_bad", text.NumberCell),
	keyColumn("on_fault", textCell),
	keyColumn("on_overflow", textCell),
	keyColumn("on_io_fault", textCell),
	keyColumn("max_gap", textCell),
	keyColumn("on_gap", textCell),
	{"review", func(m *mappingJSON) string { return linesCell(m.Review) }},
	{"file_order", func(m *mappingJSON) string { return strconv.Itoa(m.configured.Index + 1) }}, // the rows need not be in that order
	keyColumn("over_time", textCell),
	keyColumn("per", textCell),
	keyColumn("window", textCell),
	keyColumn("cutoff", text.NumberCell),
	keyColumn("rollover", text.NumberCell),
	keyColumn("reset", foldedCell),
	keyColumn("reset_at", textCell),
	keyColumn("previous", textCell),
	keyColumn("labels", func(labels string) string { return linesCell(strings.Split(labels, "\n")) }),
}

// keyColumn is empty where the configuration leaves the key to its default.
func keyColumn(key string, cell func(string) string) csvColumn {
	return csvColumn{key, func(m *mappingJSON) string {
		if !m.configured.Has(key) {
			return ""
		}
		return cell(m.configured.Setting(key))
	}}
}

// linesCell has a line for each item. Each line is guarded against being run as a formula, since Excel can take a line for a new row.
func linesCell(items []string) string {
	lines := make([]string, len(items))
	for i, item := range items {
		lines[i] = foldedCell(item)
	}
	return strings.Join(lines, "\n")
}

func writeCSV(w io.Writer, rows iter.Seq[*mappingJSON]) error {
	// Without a byte-order mark, Excel takes the file for Windows-1252.
	if _, err := io.WriteString(w, "\uFEFF"); err != nil {
		return err
	}
	out := csv.NewWriter(w)
	out.UseCRLF = true
	var cells [len(csvColumns)]string
	for i, column := range csvColumns {
		cells[i] = column.title
	}
	_ = out.Write(cells[:]) // it keeps its first error
	for row := range rows {
		for i, column := range csvColumns {
			cells[i] = column.cell(row)
		}
		if err := out.Write(cells[:]); err != nil {
			return err
		}
	}
	out.Flush()
	return out.Error()
}

func textCell(s string) string { return text.Cell(text.Printable(s)) }

// foldedCell is for text whose line breaks mean nothing. It turns them into spaces, because an import would take the escape \n for text.
func foldedCell(s string) string { return text.Cell(text.OneLine(s)) }

func timeCell(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return t.Format(time.RFC3339)
}
