package edit

import (
	"strings"

	"cptgw/internal/base/text"
	"cptgw/mapping"
)

// outline returns the source as YAML reads it, with empty lines for the mappings that are not wanted.
// A tree of nodes takes some thirty times the memory of its text, and an edit needs few of them.
// The first and the last entry stay, to mark the ends of the list. An entry that may have an anchor or an alias stays too.
func (l *layout) outline(mappings []*mapping.Mapping, isWanted func(start mapping.Position) bool) string {
	var out strings.Builder
	done := 0
	var start mapping.Position
	for _, m := range mappings {
		next := m.Position("")
		if next == start {
			continue
		}
		if start != mappings[0].Position("") && l.followsDash(start) && l.followsDash(next) && !isWanted(start) {
			if from, to := l.starts[start.Line-1], l.starts[next.Line-1]; !mayHaveAnchorOrAlias(strings.Map(text.Unpasted, l.source[from:to])) {
				out.WriteString(l.source[done:from])
				out.WriteString(strings.Repeat("\n", next.Line-start.Line))
				done = to
			}
		}
		start = next
	}
	out.WriteString(l.source[done:])
	return strings.Map(text.Unpasted, out.String())
}

// followsDash reports whether an entry has only its dash before it on its line.
func (l *layout) followsDash(start mapping.Position) bool {
	if start.Line < 1 || start.Line > l.lastLine() {
		return false
	}
	line := l.line(start.Line)
	return strings.TrimSpace(line[:min(start.Column-1, len(line))]) == "-"
}

// mayHaveAnchorOrAlias reports whether a text may have an anchor or an alias.
func mayHaveAnchorOrAlias(yaml string) bool {
	for at := 1; at < len(yaml)-1; at++ {
		if c := yaml[at]; (c == '&' || c == '*') && yaml[at+1] > ' ' && strings.IndexByte(" \t\n[{,:", yaml[at-1]) >= 0 {
			return true
		}
	}
	return false
}
