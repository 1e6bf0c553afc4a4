package mapping

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"
)

// table holds values of for_each. A range or a list makes a table with one name, and a list of rows makes one with
// several.
type table struct {
	names []string
	cells []string // row after row
}

func (t table) rows() int { return len(t.cells) / len(t.names) }

const maxNames = 100 // in the for_each of one block

var (
	variableName = regexp.MustCompile(`^[\pL_][\pL\d_]{0,39}$`)
	numberRange  = regexp.MustCompile(`^(\d{1,9}) *\.\. *(\d{1,9})$`)
	letterRange  = regexp.MustCompile(`^(?:[A-Z] *\.\. *[A-Z]|[a-z] *\.\. *[a-z])$`)
)

// readTables reads for_each. The block's items are all the combinations of one row from each table. Used has the
// {names} in the block's other keys: a range or list with no name of its own takes that name, if there is only one.
func (e *entry) readTables(used []string) []table {
	n := e.values[keyForEach]
	switch {
	case n.Kind != yaml.ScalarNode && len(n.Content) == 0 || isBlank(n):
		e.failAt(keyForEach, n, "for_each has no items; write some, as in %s, or remove the mapping", keyForEach.example())
	case n.Kind == yaml.MappingNode:
		var tables []table
		combinations := 1
		for i, name := range e.readNames(n) {
			if t := e.readColumn(name, resolved(n.Content[2*i+1]), combinations); e.has(keyForEach) {
				tables, combinations = append(tables, t), combinations*t.rows()
			}
		}
		return tables
	case n.Kind == yaml.SequenceNode && resolved(n.Content[0]).Kind == yaml.MappingNode:
		return []table{e.readRows(n.Content)}
	case len(used) == 1:
		return []table{e.readColumn(used[0], n, 1)}
	default:
		e.failAt(keyForEach, n, "for_each must name its values, as in %s, for {n} in the other keys", keyForEach.example())
	}
	return nil
}

// readNames returns the keys of a YAML mapping, or nil if one is at fault.
func (e *entry) readNames(n *yaml.Node) (names []string) {
	for pair := range slices.Chunk(n.Content, 2) {
		switch name := resolved(pair[0]).Value; {
		case len(names) > 0 && n.Style&yaml.FlowStyle != 0 && isBlank(pair[1]):
			e.failAt(keyForEach, pair[0], "inside { } a comma ends the value, so YAML cuts %s short; write a list as [1, 2, 3], and a number with a decimal point", names[len(names)-1])
		case !variableName.MatchString(name):
			e.failAt(keyForEach, pair[0], "%s cannot name a value; use one word, then a colon and a space, as in %s", quoted(name), keyForEach.example())
		case indexOfName(names, name) >= 0:
			e.failAt(keyForEach, pair[0], "%s is given twice; remove one, or start a new row with a dash", name)
		case len(names) == maxNames:
			e.failAt(keyForEach, pair[0], "for_each has more than %d names; split the block", maxNames)
		default:
			names = append(names, name)
			continue
		}
		return nil
	}
	return names
}

func indexOfName(names []string, name string) int {
	return slices.IndexFunc(names, func(other string) bool { return strings.EqualFold(name, other) })
}

// readColumn reads a range, or a list of values and ranges. Each value makes mappingsEach mappings, which count
// towards the limit.
func (e *entry) readColumn(name string, n *yaml.Node, mappingsEach int) table {
	t, parts := table{names: []string{name}}, n.Content
	if n.Kind != yaml.SequenceNode {
		parts = []*yaml.Node{n}
	} else if len(parts) == 0 {
		e.failAt(keyForEach, n, "%s has no values; write some, as in [A, B, C]", name)
	}
	for _, part := range parts {
		written, ok := e.readCell(part)
		values, isRange := parseRange(written)
		switch {
		case !ok:
		case !isRange && (part == n || strings.Contains(written, "..")):
			e.failAt(keyForEach, part, "%s is not a range; write one as '01..40' or 'A..F', or a list of values as [1, 2, 5]", quoted(written))
		case !e.hasRoom(part, int64(len(t.cells)+values.count)*int64(mappingsEach)):
			return t
		case !isRange:
			t.cells = append(t.cells, written)
		default:
			for i := range values.count {
				t.cells = append(t.cells, values.spell(values.first+i*values.step))
			}
		}
	}
	return t
}

func (e *entry) readRows(rows []*yaml.Node) (t table) {
	if !e.hasRoom(e.values[keyForEach], int64(len(rows))) {
		return t
	}
	for i, row := range rows {
		n := resolved(row)
		if n.Kind != yaml.MappingNode || len(n.Content) == 0 {
			e.failAt(keyForEach, row, "row %d has no names; write every row as in {n: '01', k: '12.5'}", i+1)
			continue
		}
		names := e.readNames(n)
		if t.names == nil {
			t.names = names
		}
		if names == nil || e.stopped {
			continue
		}
		if len(names) != len(t.names) || slices.ContainsFunc(names, func(name string) bool { return indexOfName(t.names, name) < 0 }) {
			e.failAt(keyForEach, row, "row %d has %s, and the first row has %s; give every row the same names",
				i+1, abridged(strings.Join(names, ", ")), abridged(strings.Join(t.names, ", ")))
			continue
		}
		for _, name := range t.names {
			cell, _ := e.readCell(n.Content[2*indexOfName(names, name)+1])
			t.cells = append(t.cells, cell)
		}
	}
	return t
}

// readCell reads one value of for_each.
func (e *entry) readCell(n *yaml.Node) (string, bool) {
	if resolved(n).Kind != yaml.ScalarNode {
		e.failAt(keyForEach, n, "found a list or further keys in place of one value; put the value in single quotes, or write rows as for_each: [{n: '01', k: '12.5'}]")
		return "", false
	}
	return e.element(keyForEach, n, parseName)
}

// hasRoom reports whether that many more mappings fit within the limit, and refuses the file if not.
func (e *entry) hasRoom(n *yaml.Node, mappings int64) bool {
	if mappings > int64(maxMappings-e.mappingCount) {
		e.abort(e.problemAt(n.Line, n.Column, "with this for_each there are more than %d mappings; correct it, or split the controllers between several gateways", maxMappings))
		e.faulty[keyForEach] = true
	}
	return !e.stopped
}

// valueRange is a range such as 01..40. It gives its count first, so that a huge range is refused before its values
// are made.
type valueRange struct {
	first, step, count int
	spell              func(int) string
}

// parseRange reads a range of numbers or letters, in which a leading zero sets the width. For any other text it
// returns a count of 1, and isRange is false.
func parseRange(written string) (r valueRange, isRange bool) {
	var last int
	if ends := numberRange.FindStringSubmatch(written); ends != nil {
		r.first, _ = strconv.Atoi(ends[1]) // nine digits always fit
		last, _ = strconv.Atoi(ends[2])
		width := 0
		for _, end := range ends[1:] {
			if end[0] == '0' {
				width = max(width, len(end))
			}
		}
		r.spell = func(n int) string { return fmt.Sprintf("%0*d", width, n) }
	} else if letterRange.MatchString(written) {
		r.first, last = int(written[0]), int(written[len(written)-1])
		r.spell = func(n int) string { return string(rune(n)) }
	}
	if r.step = 1; last < r.first {
		r.step = -1
	}
	r.count = (last-r.first)*r.step + 1
	return r, r.spell != nil
}
