package plan

import (
	"fmt"

	"cptgw/internal/text"
	"cptgw/logix"
	"cptgw/mapping"
)

// Findings collects the problems of one controller, for a check.
type Findings struct {
	Problems mapping.Problems
	// Writers returns where the project's own logic writes a tag. It may be nil.
	Writers func(logix.Path) []string
}

// Add adds a problem or a warning.
func (f *Findings) Add(problem mapping.Problem, isWarning bool) {
	problem.Warning = isWarning
	f.Problems = append(f.Problems, problem)
}

// Refuse adds a problem with a key of a mapping.
func (f *Findings) Refuse(m *mapping.Mapping, key string, err error) {
	f.Add(m.Problem(key, err), false)
}

// review warns of a Dest that the project's own logic writes too.
func (f *Findings) review(m *mapping.Mapping, dest *name) {
	if f.Writers == nil {
		return
	}
	if places := f.Writers(dest.Tag.Path); len(places) > 0 {
		f.Add(m.Problem("dest", fmt.Errorf("the project's own logic also writes %s, at %s; to hand that rung over, follow docs/handover.md, or else use a dedicated tag",
			dest.Tag.Path, Abridge(places))), true)
	}
}

// foresee warns of a tag that is not refused now, and may not keep what the mapping writes.
func (f *Findings) foresee(m *mapping.Mapping, use purpose, n *name) {
	if n == nil || n.readable() != nil {
		return
	}
	if err := n.Tag.CheckKeepsValue(); err != nil {
		f.Add(m.Problem(use.String(), fmt.Errorf("this mapping can run only in shadow: %w", err)), true)
	} else if hasExport := f.Writers != nil; !hasExport && len(n.FaultBits) > 0 { // it is no input, so it has a CONNECTION_STATUS
		f.Add(m.Problem(use.String(), fmt.Errorf("%s may be in a consumed tag, which each update overwrites, or in a produced one; only an export tells, so check with --export", n.Tag.Path)), true)
	}
}

// Abridge joins the first few items of a list, as printable text.
func Abridge(items []string) string {
	const most = 3
	return text.Printable(text.List(items, most))
}
