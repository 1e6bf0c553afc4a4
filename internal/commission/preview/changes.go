package preview

import (
	"cmp"
	"fmt"
	"slices"

	"cptgw/internal/base/text"
	"cptgw/mapping"
)

// pair is an entry before and after a change. One of the two is nil if it was added or removed.
type pair[T any] struct{ old, new *T }

// Changes is how two configurations differ.
type Changes struct {
	before, after *mapping.Config
	controllers   []pair[mapping.Controller]
	mappings      []pair[mapping.Mapping] // in the order of the new file, with the removed ones last
	reordered     []string                // "controller" or "mapping", for each list whose order has changed
}

// Compare pairs controllers and mappings by their names.
func Compare(before, after *mapping.Config) *Changes {
	c := &Changes{before: before, after: after}
	var isReordered bool
	if c.controllers, isReordered = compare(before.Controllers, after.Controllers, controllerName, (*mapping.Controller).Equal); isReordered {
		c.reordered = append(c.reordered, "controller")
	}
	if c.mappings, isReordered = compare(before.Mappings, after.Mappings, mappingName, (*mapping.Mapping).Equal); isReordered {
		c.reordered = append(c.reordered, "mapping")
	}
	return c
}

func controllerName(c *mapping.Controller) string { return c.Name }
func mappingName(m *mapping.Mapping) string       { return m.Name }

func compare[T any](before, after []*T, nameOf func(*T) string, equal func(a, b *T) bool) (pairs []pair[T], isReordered bool) {
	places := make(map[string]int, len(before)) // of the old entries that the new list has not had so far
	for i, old := range before {
		places[nameOf(old)] = i
	}
	lastPlace := -1
	for _, item := range after {
		place, existed := places[nameOf(item)]
		if !existed {
			pairs = append(pairs, pair[T]{new: item})
			continue
		}
		if !equal(before[place], item) {
			pairs = append(pairs, pair[T]{before[place], item})
		}
		isReordered, lastPlace = isReordered || place < lastPlace, place
		delete(places, nameOf(item))
	}
	for _, old := range before {
		if _, isGone := places[nameOf(old)]; isGone {
			pairs = append(pairs, pair[T]{old: old})
		}
	}
	return pairs, isReordered
}

// Change is what has happened to one entry.
type Change string

// The JSON of a preview has these names.
const (
	added   Change = "added"
	changed Change = "changed"
	removed Change = "removed"
)

func (p pair[T]) change() Change {
	switch {
	case p.old == nil:
		return added
	case p.new == nil:
		return removed
	}
	return changed
}

// latest returns the entry after the change or, if it was removed, before it.
func (p pair[T]) latest() *T {
	if p.new != nil {
		return p.new
	}
	return p.old
}

// Summary has one printable line for each kind of change.
func (c *Changes) Summary() []string {
	lines := slices.Concat(summarize("controller", c.controllers, controllerName), c.changedValues(), summarize("mapping", c.mappings, mappingName))
	for _, noun := range c.reordered {
		lines = append(lines, fmt.Sprintf("changed the order of the %ss", noun))
	}
	if len(lines) == 0 {
		return []string{"no controller or mapping has changed"}
	}
	return lines
}

// changedValues has a line for each changed key of a controller and each changed constant, since no mapping's text shows those.
func (c *Changes) changedValues() (lines []string) {
	tell := func(what, was, is string) {
		if was != is {
			lines = append(lines, text.Printable(fmt.Sprintf("changed %s from %s to %s", what, cmp.Or(was, "none"), cmp.Or(is, "none"))))
		}
	}
	for _, p := range c.controllers {
		if p.change() == changed {
			for _, key := range p.old.Keys() {
				tell(key+" of "+p.new.Name, p.old.Setting(key), p.new.Setting(key))
			}
		}
	}
	for _, name := range c.after.Library.ConstantNames() {
		if was := c.before.Library.Constant(name).String(); was != "" {
			tell("$"+name, was, c.after.Library.Constant(name).String())
		}
	}
	const most = 20
	if len(lines) > most {
		return append(lines[:most], "changed "+text.Count(len(lines)-most, "more value"))
	}
	return lines
}

func summarize[T any](noun string, pairs []pair[T], nameOf func(*T) string) (lines []string) {
	names := map[Change][]string{}
	for _, p := range pairs {
		names[p.change()] = append(names[p.change()], nameOf(p.latest()))
	}
	for _, change := range []Change{added, changed, removed} {
		if len(names[change]) > 0 {
			lines = append(lines, string(change)+" "+text.Some(noun, names[change]))
		}
	}
	return lines
}
