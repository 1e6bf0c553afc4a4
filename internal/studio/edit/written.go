package edit

import (
	"cmp"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"cptgw/internal/base/text"
	"cptgw/mapping"
)

// Written is an entry as the file has it, with its {names} and with the keys that it takes from others through <<.
type Written struct {
	Keys    map[string]string // all but review, spelt as for [File.Set]
	ForEach string            // on one line; empty outside a block
}

// Written returns the entry of a mapping.
func (f *File) Written(m *mapping.Mapping) (Written, error) {
	l, err := f.newLayout(func(start mapping.Position) bool { return start == m.Position("") })
	if err != nil {
		return Written{}, err
	}
	items := itemsOf(l, "mappings", f.Config.Mappings)
	at := slices.IndexFunc(items, func(it item) bool { return it.Position("") == m.Position("") })
	if at < 0 {
		return Written{}, f.errLayout()
	}
	w := Written{Keys: map[string]string{}}
	for _, key := range m.Keys() {
		if value := written(items[at].node, key); value != "" && key != reviewKey {
			w.Keys[key] = value
		}
	}
	if forEach := valueOf(items[at].node, "for_each"); forEach != nil {
		w.ForEach = onOneLine(forEach)
	}
	return w, nil
}

// SameText reports whether two values of a key differ only in their surrounding spaces, or in the order of labels.
func SameText(key, a, b string) bool {
	parts := func(value string) []string {
		value = strings.TrimSpace(strings.Map(text.Unpasted, value))
		switch key {
		case labelsKey:
			return slices.Sorted(strings.SplitSeq(value, "\n"))
		case timesKey:
			return timesOf(value)
		}
		return []string{value}
	}
	return slices.Equal(parts(a), parts(b))
}

// written returns a key's value as the file spells it, or "" if the entry lacks the key.
func written(entry *yaml.Node, key string) string {
	value := valueOf(entry, key)
	switch {
	case value == nil:
		return ""
	case key == labelsKey:
		var lines []string
		for _, label := range writtenLabels(value) {
			lines = append(lines, label.Name+": "+label.Value)
		}
		return strings.Join(lines, "\n")
	case value.Kind == yaml.SequenceNode:
		return strings.Trim(onOneLine(value), "[]")
	}
	return strings.TrimSpace(value.Value)
}

func writtenLabels(n *yaml.Node) (labels []mapping.Label) {
	for pair := range slices.Chunk(n.Content, 2) {
		if pair[0].Tag != "!!merge" {
			labels = append(labels, mapping.Label{Name: resolved(pair[0]).Value, Value: strings.TrimSpace(resolved(pair[1]).Value)})
		}
	}
	for _, source := range mergeSources(n) {
		for _, merged := range writtenLabels(source) {
			if !slices.ContainsFunc(labels, func(own mapping.Label) bool { return strings.EqualFold(own.Name, merged.Name) }) {
				labels = append(labels, merged)
			}
		}
	}
	return labels
}

// valueOf finds an entry's own key, or else the one that it inherits, and follows aliases.
func valueOf(entry *yaml.Node, key string) *yaml.Node {
	if _, own := lookUp(resolved(entry), key); own != nil {
		return resolved(own)
	}
	return inherited(resolved(entry), key)
}

func inherited(entry *yaml.Node, key string) (value *yaml.Node) {
	for _, source := range mergeSources(entry) {
		value = cmp.Or(value, valueOf(source, key))
	}
	return value
}

// mergeSources returns the entries that one takes keys from, with the one that prevails first.
func mergeSources(entry *yaml.Node) (sources []*yaml.Node) {
	for pair := range slices.Chunk(entry.Content, 2) {
		switch value := resolved(pair[1]); {
		case pair[0].Tag != "!!merge":
		case value.Kind == yaml.SequenceNode:
			for _, source := range value.Content {
				sources = append(sources, resolved(source))
			}
		default:
			sources = append(sources, value)
		}
	}
	return sources
}

// onOneLine spells a value for people, without quotes.
func onOneLine(n *yaml.Node) string {
	var parts []string
	switch n = resolved(n); n.Kind {
	case yaml.SequenceNode:
		for _, item := range n.Content {
			parts = append(parts, onOneLine(item))
		}
		return "[" + strings.Join(parts, ", ") + "]"
	case yaml.MappingNode:
		for pair := range slices.Chunk(n.Content, 2) {
			parts = append(parts, onOneLine(pair[0])+": "+onOneLine(pair[1]))
		}
		return "{" + strings.Join(parts, ", ") + "}"
	}
	return strings.TrimSpace(n.Value)
}
