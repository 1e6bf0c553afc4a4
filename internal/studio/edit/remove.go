package edit

import (
	"errors"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"cptgw/mapping"
)

var errShared = errors.New("this entry cannot be removed, since others take keys from it through a YAML anchor; remove those first, or write their keys out in the file")

// removeEntries removes mappings. It leaves the comments above each, which may be the heading of several.
func (l *layout) removeEntries(items []item, removals map[mapping.Position]bool) error {
	_, list := lookUp(l.root, "mappings")
	for _, it := range items {
		if !removals[it.Position("")] {
			continue
		}
		if l.releaseAll(it.node); l.isShared(it.node) {
			return mapping.Problems{it.Problem("", errShared)}
		}
		if list := resolved(list); isFlow(list) {
			l.removeFromFlow(list.Content, 1, []*yaml.Node{it.node})
			continue
		}
		first, last := l.dashLine(it.node), l.lastLineOf(it.node, l.dashIndent(list))
		if l.isBlank(first-1) && l.isBlank(last+1) {
			first--
		}
		l.removeLines(first, last)
	}
	return nil
}

// isShared reports whether an alias refers to a node or to a part of it.
func (l *layout) isShared(n *yaml.Node) bool {
	return l.aliases[n] > 0 || slices.ContainsFunc(n.Content, l.isShared)
}

func (l *layout) isBlank(line int) bool {
	return line > l.lastLine() || strings.TrimSpace(l.line(line)) == ""
}

// removeLines removes the line end before the first line, and not the one after the last, since the file's last line may have none.
func (l *layout) removeLines(first, last int) { l.replace(l.starts[first-1]-1, l.starts[last]-1, "") }

// removeKeys removes keys with their values and the comments beside them, and returns the entry's other keys.
// It leaves the text alone if no key would remain.
func (l *layout) removeKeys(entry *yaml.Node, removed []*yaml.Node) (rest *yaml.Node) {
	rest = &yaml.Node{Style: entry.Style}
	for pair := range slices.Chunk(entry.Content, 2) {
		if slices.Contains(removed, pair[0]) {
			l.releaseAll(pair[1])
		} else {
			rest.Content = append(rest.Content, pair...)
		}
	}
	switch {
	case len(removed) == 0, len(rest.Content) == 0:
		return rest
	case isFlow(entry):
		l.removeFromFlow(entry.Content, 2, removed)
		return rest
	}
	first := rest.Content[0]
	if old := entry.Content[0]; old != first { // its line may have the dash, which the next key takes over
		l.replace(l.start(old), l.start(first), strings.Join(append(l.commentLines(old.Line, first.Line), ""), "\n"+keyIndent(entry)))
	}
	for pair := range slices.Chunk(entry.Content, 2) {
		if pair[0].Line > first.Line && slices.Contains(removed, pair[0]) {
			l.removeLines(pair[0].Line, l.lineAt(l.end(pair[1])))
		}
	}
	return rest
}

// removeFromFlow removes parts between brackets with their commas. A part is one node of a list, or a key and its value.
func (l *layout) removeFromFlow(content []*yaml.Node, partSize int, removed []*yaml.Node) {
	keptEnd := -1
	for i := 0; i < len(content); i += partSize {
		from, to := l.start(content[i]), l.end(content[i+partSize-1])
		switch next := i + partSize; {
		case !slices.Contains(removed, content[i]):
			keptEnd = to
		case next < len(content):
			l.replace(from, l.start(content[next]), "")
		case keptEnd >= 0 && !strings.Contains(l.source[keptEnd:from], "#"):
			l.replace(keptEnd, to, "")
		default: // YAML allows a comma at the end
			l.replace(from, to, "")
		}
	}
}
