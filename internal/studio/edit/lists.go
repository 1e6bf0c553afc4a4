package edit

import (
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"cptgw/mapping"
)

// timesOf splits the value of reset_at.
func timesOf(value string) []string {
	times := strings.Split(strings.ReplaceAll(value, ";", ","), ",")
	for i, at := range times {
		times[i] = strings.TrimSpace(at)
	}
	return times
}

// replaceTimes gives reset_at new times, and keeps its list in brackets or in dashes.
func (l *layout) replaceTimes(entry, old *yaml.Node, s setting) {
	l.replaceParts(old, quoteAll(entry, "", timesOf(s.value)))
}

// replaceParts writes the items of a list, or the pairs of a map, anew. Comment lines among the old ones move to the top.
func (l *layout) replaceParts(old *yaml.Node, parts []string) {
	from, to := l.valueStart(old), l.end(old)
	l.releaseAll(old)
	if isFlow(old) {
		l.replace(from+1, to-1, strings.Join(parts, ", "))
		return
	}
	lines, dash := l.commentLines(l.lineAt(from), l.lineAt(to)), ""
	if old.Kind == yaml.SequenceNode {
		dash = "- "
	}
	for _, part := range parts {
		lines = append(lines, dash+part)
	}
	l.replace(from, to, strings.Join(lines, "\n"+indentOf(l.line(l.lineAt(from)))))
}

// commentLines returns the lines that hold only a comment, between the lines after and before.
func (l *layout) commentLines(after, before int) (comments []string) {
	for n := after + 1; n < before; n++ {
		if line := strings.TrimSpace(l.line(n)); strings.HasPrefix(line, "#") {
			comments = append(comments, line)
		}
	}
	return comments
}

// labelsOf splits the value of labels, which has a line "name: value" for each.
func labelsOf(value string) (labels []mapping.Label) {
	for line := range strings.SplitSeq(value, "\n") {
		name, value, _ := strings.Cut(line, ":")
		labels = append(labels, mapping.Label{Name: name, Value: strings.TrimSpace(value)})
	}
	return labels
}

func spellLabels(entry *yaml.Node, labels []mapping.Label) (pairs []string) {
	for _, label := range labels {
		if isJSON(entry) || !oneWord.MatchString(label.Name) {
			label.Name = quote(entry, label.Name)
		}
		pairs = append(pairs, label.Name+": "+quote(entry, label.Value))
	}
	return pairs
}

// replaceLabels touches only the labels that differ, so that the others keep their comments.
func (l *layout) replaceLabels(entry, old *yaml.Node, s setting) {
	wanted := labelsOf(s.value)
	find := func(key *yaml.Node) int {
		return slices.IndexFunc(wanted, func(label mapping.Label) bool { return label.Name == key.Value })
	}
	var removed []*yaml.Node
	for pair := range slices.Chunk(old.Content, 2) {
		if find(pair[0]) < 0 {
			removed = append(removed, pair[0])
		}
	}
	if isFlow(old) || 2*len(removed) == len(old.Content) {
		l.replaceParts(old, spellLabels(entry, wanted))
		return
	}
	for pair := range slices.Chunk(old.Content, 2) {
		if i := find(pair[0]); i >= 0 {
			if wanted[i].Value != strings.TrimSpace(resolved(pair[1]).Value) {
				l.replaceValue(entry, pair[1], setting{value: wanted[i].Value})
			}
			wanted = slices.Delete(wanted, i, i+1)
		}
	}
	l.removeKeys(old, removed)
	l.addAfter(l.lineAt(l.end(old)), keyIndent(old), spellLabels(entry, wanted))
}
