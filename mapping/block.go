package mapping

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"cptgw/expr"
	"cptgw/internal/base/text"
)

// block is an entry with for_each, which stands for one mapping for each item. Those mappings keep a pointer to it, so
// that a problem can name the item and point into the block's text.
type block struct {
	line      int
	items     int
	variables []variable
	templates [keyCount]template
	library   *expr.Library
	review    []string // the same for every item
}

// variable is one name of for_each.
type variable struct {
	name        string
	table       table
	column      int
	itemsPerRow int // how many consecutive items use the same row of the table
}

func (v variable) value(item int) string {
	return v.table.cells[item/v.itemsPerRow%v.table.rows()*len(v.table.names)+v.column]
}

var placeholderPattern = regexp.MustCompile(`\{ *([\pL_][\pL\d_]*) *\}`)

// readBlock reads an entry with for_each, and counts its mappings and their bytes. It does not make the mappings:
// expandBlocks does that once every block is known to be within the limits.
func (e *entry) readBlock() (ok bool) {
	b := &block{line: e.node.Line, items: 1, library: e.config.Library, review: e.review()}
	var used []string
	for _, k := range mappingSection.keys {
		if k == keyForEach || k == keyReview {
			continue
		}
		if written, ok := e.text(k); ok {
			b.templates[k].text = written
		}
		for _, match := range placeholderPattern.FindAllStringSubmatch(b.templates[k].text, -1) {
			if !k.isProse() && indexOfName(used, match[1]) < 0 {
				used = append(used, match[1])
			}
		}
	}
	e.checkPresence()
	if !e.has(keyForEach) {
		return false
	}
	e.locate(keyForEach)
	tables := e.readTables(used)
	if !e.has(keyForEach) {
		return false
	}
	for _, t := range slices.Backward(tables) {
		for column, name := range slices.Backward(t.names) {
			b.variables = append(b.variables, variable{name, t, column, b.items})
		}
		b.items *= t.rows()
	}
	slices.Reverse(b.variables)
	e.findPlaceholders(b)
	e.checkVariables(b, len(tables) > 1)
	if e.expandedBytes += b.size(); e.expandedBytes > maxFileBytes {
		e.abort(e.problemAt(e.node.Line, e.node.Column, "with for_each written out, the file is larger than the limit of %d MiB; split the controllers between several gateways", maxFileBytes>>20))
	}
	e.block, e.mappingCount = b, e.mappingCount+b.items
	e.node, e.values[keyForEach] = nil, nil // so that the YAML nodes can be freed
	return !e.faulty[keyForEach]
}

// findPlaceholders finds the {names} in each of the block's values, and refuses one that for_each does not give. In a
// description or a unit, unknown braces are ordinary text.
func (e *entry) findPlaceholders(b *block) {
	names := make([]string, len(b.variables))
	for i, v := range b.variables {
		names[i] = v.name
	}
	for _, k := range mappingSection.keys {
		t := &b.templates[k]
		for _, at := range placeholderPattern.FindAllStringSubmatchIndex(t.text, -1) {
			name := t.text[at[2]:at[3]]
			if i := indexOfName(names, name); i >= 0 {
				t.placeholders = append(t.placeholders, placeholder{at[0], at[1], i})
			} else if !k.isProse() && !e.faulty[k] {
				remedy := "it has {" + abridged(strings.Join(names, "}, {")) + "}"
				if nearest := text.Nearest(name, slices.Values(names)); nearest != "" {
					remedy = "did you mean {" + nearest + "}?"
				}
				e.fail(k, "%s: %w", k, &expr.Error{Source: t.text, Offset: at[0], Message: fmt.Sprintf("for_each gives no {%s}; %s", abridged(name), remedy)})
				e.faulty[keyForEach] = true
			}
		}
	}
}

// checkVariables reports a {name} that was forgotten in the other keys. It also refuses lists that were meant to be paired
// row by row, but whose combinations would write one Dest several times.
func (e *entry) checkVariables(b *block, areCombined bool) {
	if e.has(keyName) && b.items > 1 && b.templates[keyName].placeholders == nil {
		e.fail(keyName, "every item of for_each would have this name; put {%s} in it", b.variables[0].name)
	}
	if slices.Contains(e.faulty[:], true) || e.hasStrayKey {
		return
	}
	for i, v := range b.variables {
		isIn := func(keys ...key) bool {
			return slices.ContainsFunc(keys, func(k key) bool {
				return slices.ContainsFunc(b.templates[k].placeholders, func(h placeholder) bool { return h.variable == i })
			})
		}
		switch {
		case areCombined && v.table.rows() > 1 && e.has(keyDest) && !isIn(keyDest, keyProgram, keyController, keyEnable):
			e.fail(keyForEach, "for_each makes every combination of its lists, so each value of %s would write the same Dest; "+
				"to pair values, write rows, as in [{n: '01', k: '12.5'}, {n: '02', k: '8.0'}]", v.name)
		case !isIn(mappingSection.keys...):
			e.warnAt(e.values[keyForEach], "no key of this mapping has {%s}; use it, or remove it from for_each", v.name)
		}
	}
}

// size returns the bytes of all values of all items.
func (b *block) size() (bytes int64) {
	sums := make([]int64, len(b.variables))
	for i, v := range b.variables {
		for row := range v.table.rows() {
			sums[i] += int64(len(v.value(row*v.itemsPerRow))) * int64(b.items/v.table.rows())
		}
	}
	for _, reason := range b.review {
		bytes += int64(len(reason)) * int64(b.items)
	}
	for _, t := range b.templates {
		bytes += int64(len(t.text)) * int64(b.items)
		for _, h := range t.placeholders {
			bytes += sums[h.variable]
		}
	}
	return bytes
}

// expandBlocks puts each block's mappings in its place.
func (l *loader) expandBlocks() {
	expanded := make([]pendingMapping, 0, l.mappingCount)
	for _, d := range l.pending {
		if d.unexpanded == nil {
			expanded = append(expanded, d)
			continue
		}
		shared := d.unexpanded.places().packed
		for i := 0; i < d.unexpanded.block.items && !l.stopped; i++ {
			e := *d.unexpanded
			e.item = places{&origin{l.file, e.block, i}, shared}
			expanded = append(expanded, e.mapping())
		}
	}
	l.pending = expanded
}

// describe names an item by its values, as in n=07, k=12.5.
func (b *block) describe(item int) string {
	pairs := make([]string, len(b.variables))
	for i, v := range b.variables {
		pairs[i] = v.name + "=" + v.value(item)
	}
	return abridged(strings.Join(pairs, ", "))
}

// checkRepeats refuses an item of a block that has the same Dest and enable as an earlier item. It would overwrite
// that item's result, or add the same term to a total twice.
func (l *loader) checkRepeats() {
	type write struct {
		block  *block
		dest   target
		enable *expr.Condition  // equal texts are parsed once
		term   *expr.Expression // the expression, if it reads Dest; items may add different terms to one Dest
	}
	firsts := map[write]*Mapping{}
	for _, d := range l.pending {
		b := d.places.origin.block
		if b == nil || d.inDoubt || d.Controller == nil || d.Dest == nil || d.Expression == nil {
			continue
		}
		w := write{block: b, dest: destTarget(d.Mapping), enable: d.Enable}
		if dest := tagOf(d.Dest).Path.Key(); slices.ContainsFunc(d.Expression.Operands(), func(o expr.Operand) bool { return o.Path.Key() == dest }) {
			w.term = d.Expression
		}
		if first := firsts[w]; first == nil {
			firsts[w] = d.Mapping
		} else {
			l.failMapping(d.Mapping, keyDest, "the item %s has the same Dest; put {%s} in dest, and list each item once", first.Item(), b.variables[0].name)
		}
	}
}
