package report

import (
	"encoding/csv"
	"io"

	"cptgw/internal/base/text"
)

// csvOpening is the fixed start of the file, by which an earlier report is recognised.
const csvOpening = "\uFEFFmapping,description,program,dest,expression,enable,trigger,period,verdict,"

type cell struct{ heading, value string }

// row returns the cells of one mapping. Each row repeats the facts of the run,
// so that it still makes sense when it is sorted, filtered or pasted alone.
func row(c *content, f *formula) []cell {
	proven, trigger := "no", "level"
	if f.Proven {
		proven = "yes"
	}
	if f.Rising {
		trigger = "rising"
	}
	return []cell{
		{"mapping", text.Cell(f.Mapping)}, {"description", text.Cell(f.Description)}, {"program", text.Cell(f.Program)}, {"dest", text.Cell(f.Dest)},
		{"expression", text.Cell(f.Expression)}, {"enable", text.Cell(f.Enable)}, {"trigger", trigger}, {"period", f.Period},
		{"verdict", string(f.Verdict)}, {"reason", text.Cell(f.Reason)},
		{"proven", proven}, {"not_proven", text.Cell(f.NotProven)}, {"caution", f.Caution},
		{"distinct", f.Distinct}, {"distinct_agreed", f.DistinctAgreed}, {"lowest", text.NumberCell(f.Lowest)}, {"highest", text.NumberCell(f.Highest)}, {"unit", text.Cell(f.Unit)},
		{"agreed", f.Agreed}, {"differed", f.Differed}, {"unsettled", f.Unsettled}, {"result", text.NumberCell(f.Result)}, {"dest_value", text.NumberCell(f.DestValue)},
		{"controller", text.Cell(f.On.Name)}, {"address", text.Cell(f.On.Address)}, {"path", text.Cell(f.On.Path)},
		{"model", text.Cell(f.On.Model)}, {"revision", text.Cell(f.On.Revision)}, {"project", text.Cell(f.On.Project)},
		{"date", c.Date}, {"duration", c.Duration}, {"version", text.Cell(c.Version)}, {"file", text.Cell(c.File)}, {"digest", text.Cell(f.Digest)},
		{"watched_seconds", f.Watched}, {"held_by", f.HeldBy},
	}
}

func writeCSV(out io.Writer, c *content) error {
	// Without a byte-order mark, Excel does not take the file for UTF-8.
	if _, err := io.WriteString(out, "\uFEFF"); err != nil {
		return err
	}
	w := csv.NewWriter(out)
	w.UseCRLF = true
	for i := range c.Formulas {
		var headings, values []string
		for _, cell := range row(c, &c.Formulas[i]) {
			headings, values = append(headings, cell.heading), append(values, cell.value)
		}
		if i == 0 {
			_ = w.Write(headings) // w keeps its first error
		}
		_ = w.Write(values)
	}
	w.Flush()
	return w.Error()
}
