package plan

import (
	"cmp"
	"fmt"

	"cptgw/expr"
	"cptgw/internal/base/text"
	"cptgw/mapping"
)

// Findings collects the problems of one controller, for a check.
type Findings struct {
	Problems mapping.Problems
	// HasExport means that the project is known from an export, which tells more than a controller does.
	HasExport bool
	// Mistakes, if it is not nil, collects each mapping's first problem in place of Problems. The problem is built only
	// when asked, because the text for a missing tag costs a search.
	Mistakes map[*mapping.Mapping]func() mapping.Problem
}

// Add adds a problem or a warning.
func (f *Findings) Add(problem mapping.Problem, isWarning bool) {
	problem.Warning = isWarning
	f.Problems = append(f.Problems, problem)
}

// Refuse adds a problem with a key of a mapping.
func (f *Findings) Refuse(m *mapping.Mapping, key string, err error) {
	f.refuseWith(m, func() mapping.Problem { return m.Problem(key, err) })
}

func (f *Findings) refuseOperand(m *mapping.Mapping, key, source string, offset int, err error) {
	f.refuseWith(m, func() mapping.Problem {
		return m.Problem(key, &expr.Error{Source: source, Offset: offset, Message: err.Error()})
	})
}

func (f *Findings) refuseWith(m *mapping.Mapping, problem func() mapping.Problem) {
	m = cmp.Or(m.Closes, m)
	if f.Mistakes == nil {
		f.Add(problem(), false)
	} else if f.Mistakes[m] == nil {
		f.Mistakes[m] = problem
	}
}

// warnIfNotKept warns of a tag that is not refused now, but may not keep what the mapping writes.
func (f *Findings) warnIfNotKept(m *mapping.Mapping, use purpose, n *name) {
	if n == nil || n.checkReadable() != nil {
		return
	}
	if err := n.Tag.CheckKeepsValue(); err != nil {
		f.Add(m.Problem(use.String(), fmt.Errorf("this mapping can run only in shadow: %w", err)), true)
		// A writable tag with fault bits is no input, so it has a CONNECTION_STATUS.
	} else if !f.HasExport && len(n.FaultBits) > 0 {
		f.Add(m.Problem(use.String(), fmt.Errorf("%s may be in a consumed tag, which each update overwrites, or in a produced one; only an export tells, so check with --export", n.Tag.Path)), true)
	}
}

// Abridge joins the first few items of a list, as printable text.
func Abridge(items []string) string {
	const most = 3
	return text.Printable(text.List(items, most))
}
