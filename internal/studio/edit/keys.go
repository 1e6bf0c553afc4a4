package edit

import (
	"cmp"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"cptgw/mapping"
)

// setKeys writes the settings. An entry that would get a new value through a YAML
// anchor, though none was asked for, is given its old value as its own.
func (l *layout) setKeys(items []item, asked map[mapping.Position][]setting) error {
	keys := map[string]bool{}
	for _, s := range slices.Concat(slices.Collect(maps.Values(asked))...) {
		keys[s.key] = true
	}
	sortedKeys := slices.Sorted(maps.Keys(keys))
	h := inheritance{map[entryKey]bool{}, map[*yaml.Node]bool{}}
	for _, it := range items { // an anchor comes before its aliases
		if it.node.Kind != yaml.MappingNode {
			continue
		}
		settings := slices.Clone(asked[it.Position("")])
		for _, key := range sortedKeys {
			if indexOf(settings, key) >= 0 {
				h.noteChange(it.node, key)
			} else if h.inheritsChange(it.node, key) {
				h.changed[entryKey{it.node, key}] = false
				settings = append(settings, unchangedSetting(it, key)...)
			}
		}
		for _, s := range settings {
			if s.removes() && inherited(it.node, s.key) != nil {
				return mapping.Problems{it.Problem(s.key, fmt.Errorf("%s cannot be removed, since this entry takes it from another through <<; give it a value, or change the other entry", s.key))}
			}
		}
		l.setKeysOf(it.node, settings)
	}
	return nil
}

// unchangedSetting returns the setting that keeps a key as it is, or none if the key has no value.
func unchangedSetting(it item, key string) []setting {
	if m, isMapping := it.Entry.(*mapping.Mapping); isMapping && key == reviewKey {
		return []setting{{key: key, reasons: m.Review}}
	}
	if value := cmp.Or(written(it.node, key), it.Setting(key)); value != "" {
		return []setting{{key: key, value: value}}
	}
	return nil
}

// inheritance tracks which changes would reach other entries through YAML's anchors and merge keys (<<).
type inheritance struct {
	changed       map[entryKey]bool // false for a key that is written out so that it keeps its old value
	changedValues map[*yaml.Node]bool
}

type entryKey struct {
	entry *yaml.Node
	key   string
}

func (h inheritance) noteChange(entry *yaml.Node, key string) {
	h.changed[entryKey{entry, key}] = true
	if _, value := lookUp(entry, key); value != nil {
		h.changedValues[value] = true
	}
}

func (h inheritance) inheritsChange(entry *yaml.Node, key string) bool {
	if changed, isKnown := h.changed[entryKey{entry, key}]; isKnown {
		return changed
	}
	if _, own := lookUp(entry, key); own != nil {
		return h.changedValues[own.Alias]
	}
	return slices.ContainsFunc(mergeSources(entry), func(source *yaml.Node) bool { return h.inheritsChange(source, key) })
}

// setKeysOf changes one entry. It adds new keys last: a new key and new reasons of
// review may both be added after the same line, and the reasons must then come first.
func (l *layout) setKeysOf(entry *yaml.Node, settings []setting) {
	var missing []setting
	var removed []*yaml.Node
	for _, s := range settings {
		key, old := lookUp(entry, s.key)
		switch {
		case old == nil && s.removes():
		case old == nil:
			missing = append(missing, s)
		case s.removes():
			removed = append(removed, key)
		case s.key == reviewKey:
			l.extendReview(entry, old, s)
			l.release(old.Alias)
		case s.key == labelsKey && len(old.Content) > 0:
			l.replaceLabels(entry, old, s)
		case s.key == timesKey && len(old.Content) > 0:
			l.replaceTimes(entry, old, s)
		default:
			l.replaceValue(entry, old, s)
		}
	}
	if rest := l.removeKeys(entry, removed); len(rest.Content) > 0 {
		for _, s := range missing {
			l.addKey(rest, s)
		}
	}
}

var anchorName = regexp.MustCompile(`^&[\w-]+ *`)

// release notes that an alias of this anchor is being removed, and removes the anchor with its
// last alias, because the loader refuses an anchor that nothing uses. The anchor may be nil.
func (l *layout) release(anchored *yaml.Node) {
	if l.aliases[anchored]--; l.aliases[anchored] == 0 {
		at := l.start(anchored)
		l.replace(at, l.past(anchorName, at), "")
	}
}

// releaseAll releases the aliases in a node that is being removed.
func (l *layout) releaseAll(n *yaml.Node) {
	l.release(n.Alias)
	for _, child := range n.Content {
		l.releaseAll(child)
	}
}

var (
	oneWord  = regexp.MustCompile(`^\w+$`)
	yamlWord = regexp.MustCompile(`^(?i:null|true|false)$`) // YAML reads these as text only in quotes
	quantity = regexp.MustCompile(`^-?\d[\w.]*$`)           // a number or a duration
)

// replaceValue keeps the user's quotes if one word replaces another. Any other value is spelt anew.
func (l *layout) replaceValue(entry, old *yaml.Node, s setting) {
	from, to := l.valueStart(old), l.end(old)
	word := strings.TrimSpace(old.Value)
	isWordForWord := old.Alias == nil && oneWord.MatchString(word) && oneWord.MatchString(s.value) && !yamlWord.MatchString(s.value)
	switch at := strings.LastIndex(l.source[from:to], word); {
	case at >= 0 && isWordForWord && (old.Style != 0 || !isJSON(entry)):
		l.replace(from+at, from+at+len(word), s.value)
	case from == to: // the key has no value, and so no space after its colon
		l.replace(from, to, " "+spell(entry, s))
	default:
		l.replace(from, to, spell(entry, s))
	}
	l.release(old.Alias)
}

func (l *layout) extendReview(entry, old *yaml.Node, s setting) {
	switch lastLine := l.lineAt(l.end(old)); {
	case len(old.Content) > 0 && isFlow(old):
		at := l.end(old.Content[len(old.Content)-1])
		l.replace(at, at, ", "+strings.Join(quoteAll(entry, "", s.added), ", "))
	case len(old.Content) > 0:
		l.addAfter(lastLine, l.dashIndent(old), quoteAll(entry, "- ", s.added))
	case isFlow(entry) || len(s.reasons) == 0:
		l.replace(l.valueStart(old), l.end(old), spell(entry, s))
	default:
		l.erase(old)
		l.addAfter(lastLine, keyIndent(entry), quoteAll(entry, "  - ", s.reasons))
	}
}

// addKey puts a key near the top of an entry, and always before its expression:
// a file that is cut short then cannot lose the key and still load.
func (l *layout) addKey(entry *yaml.Node, s setting) {
	first, key := entry.Content[0], s.key
	if isJSON(entry) {
		key = strconv.Quote(key)
	}
	lines := []string{key + ": " + spell(entry, s)}
	if len(s.reasons) > 0 && !isFlow(entry) {
		lines = append([]string{key + ":"}, quoteAll(entry, "  - ", s.reasons)...)
	}
	switch at, before := l.start(first), valueToFollow(entry); {
	case isFlow(entry):
		l.replace(at, at, lines[0]+", ")
	case before == nil:
		l.replace(at, at, strings.Join(append(lines, ""), "\n"+keyIndent(entry)))
	default:
		l.addAfter(l.lineAt(l.end(before)), keyIndent(entry), lines)
	}
}

// valueToFollow returns the value after which a new key goes: that of mode or address, or else the
// entry's first. It is always before the expression, so it is nil if the entry starts with its expression.
func valueToFollow(entry *yaml.Node) (value *yaml.Node) {
	for pair := range slices.Chunk(entry.Content, 2) {
		switch key := strings.ToLower(pair[0].Value); {
		case key == "expression":
			return value
		case value == nil, key == "mode", key == "address":
			value = pair[1]
		}
	}
	return value
}

func keyIndent(entry *yaml.Node) string { return strings.Repeat(" ", entry.Content[0].Column-1) }

// isJSON reports whether an entry is written as JSON, which it should stay.
func isJSON(entry *yaml.Node) bool {
	return len(entry.Content) > 0 && entry.Content[0].Style == yaml.DoubleQuotedStyle
}

// spell returns a value on one line.
func spell(entry *yaml.Node, s setting) string {
	switch {
	case s.key == reviewKey:
		return "[" + strings.Join(quoteAll(entry, "", s.reasons), ", ") + "]"
	case s.key == labelsKey:
		return "{" + strings.Join(spellLabels(entry, labelsOf(s.value)), ", ") + "}"
	case s.key == timesKey && len(timesOf(s.value)) > 1:
		return "[" + strings.Join(quoteAll(entry, "", timesOf(s.value)), ", ") + "]"
	case isJSON(entry):
	case quantity.MatchString(s.value), s.key == "mode" && oneWord.MatchString(s.value) && !yamlWord.MatchString(s.value): // as the manual writes them
		return s.value
	}
	return quote(entry, s.value)
}

func quote(entry *yaml.Node, value string) string {
	if isJSON(entry) {
		return strconv.Quote(value)
	}
	return mapping.Quote(value)
}

func quoteAll(entry *yaml.Node, prefix string, values []string) (quoted []string) {
	for _, value := range values {
		quoted = append(quoted, prefix+quote(entry, value))
	}
	return quoted
}
