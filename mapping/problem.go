package mapping

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"cptgw/expr"
	"cptgw/internal/base/text"
)

// Position is a place in a file. Lines and columns count from 1, and columns count characters.
type Position struct {
	File         string
	Line, Column int
}

// String returns file:line:column.
func (p Position) String() string {
	return fmt.Sprintf("%s:%d:%d", text.Printable(p.File), p.Line, p.Column)
}

// Problem is a mistake in a configuration, or a warning about it.
type Problem struct {
	Position
	Warning bool
	Missing bool   // a Dest, previous, valid, heartbeat or owner tag does not exist
	Message string // one printable line: what was found, and what to do
	Excerpt string // the text at fault and a caret under it; may be empty

	// These let an editor that shows only one entry point to the problem.
	Entry  Position // the start of the mapping or controller, if Key is set
	Key    string   // the key whose value is at fault; may be empty
	Before string   // the value up to the caret, if there is an Excerpt
}

// Error returns "file:line:column: message", and the excerpt on further lines.
func (p Problem) Error() string {
	line := p.Position.String() + ": "
	if p.Warning {
		line += "warning: "
	}
	if p.Excerpt == "" {
		return line + p.Message
	}
	return line + p.Message + "\n" + p.Excerpt
}

// String returns the same text as Error. Without this method, the embedded Position's String would be used.
func (p Problem) String() string { return p.Error() }

// Problems is a list of problems that is also an error.
type Problems []Problem

// Error returns every problem, one after the other.
func (ps Problems) Error() string {
	lines := make([]string, len(ps))
	for i, p := range ps {
		lines[i] = p.Error()
	}
	return strings.Join(lines, "\n")
}

// MaxProblems is how many problems are listed at once.
const MaxProblems = 1000

var tooManyProblems = fmt.Sprintf("more than %d problems; mend these and check again", MaxProblems)

// Limited returns at most [MaxProblems] of the problems, in their order, and then one that says that there are more.
// Warnings are left out first, so that they never hide an error.
func (ps Problems) Limited() Problems {
	if len(ps) <= MaxProblems {
		return ps
	}
	errorCount := 0
	for _, p := range ps {
		if !p.Warning {
			errorCount++
		}
	}
	room := map[bool]int{false: MaxProblems, true: MaxProblems - errorCount} // by Problem.Warning
	var listed Problems
	for _, p := range ps {
		if room[p.Warning]--; room[p.Warning] >= 0 {
			listed = append(listed, p)
		}
	}
	return append(listed, Problem{Position: ps[len(ps)-1].Position, Warning: errorCount <= MaxProblems, Message: tooManyProblems})
}

func (ps Problems) sort() {
	slices.SortStableFunc(ps, func(a, b Problem) int {
		return cmp.Or(cmp.Compare(a.Line, b.Line), cmp.Compare(a.Column, b.Column))
	})
}

// Problem places err at the value of a key, such as "dest", or at the start of
// the mapping if it has no such key. An [*expr.Error] in err moves the position
// to its own place in the value, and adds the caret.
func (m *Mapping) Problem(key string, err error) Problem {
	return m.places.problem(m.keyNamed(key), err)
}

// keyNamed returns the key of that name. For an [OverTime.Previous], dest means the key previous, which is where the
// file has that tag.
func (m *Mapping) keyNamed(name string) key {
	k := mappingSection.find(name)
	if k == keyDest && m.Closes != nil {
		return keyPrevious
	}
	return k
}

// Item names the item of for_each that made the mapping, as in "n=07". It is empty
// for a mapping that stands alone. The mappings of one block have the same positions.
func (m *Mapping) Item() string {
	if o := m.places.origin; o != nil && o.block != nil {
		return o.block.describe(o.item)
	}
	return ""
}

// Problem is as [Mapping.Problem].
func (c *Controller) Problem(key string, err error) Problem {
	return c.places.problem(controllerSection.find(key), err)
}

func excerpt(err *expr.Error) string {
	const indent = "    "
	return indent + strings.ReplaceAll(err.Caret(), "\n", "\n"+indent)
}

// abridged returns the user's text at a length that suits a message.
func abridged(s string) string {
	const most = 80
	return text.Clip(s, most)
}

func quoted(s string) string { return `"` + abridged(s) + `"` }
