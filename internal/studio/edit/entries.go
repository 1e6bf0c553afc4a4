package edit

import (
	"errors"
	"strings"

	"go.yaml.in/yaml/v3"

	"cptgw/mapping"
)

var errFlowList = errors.New("its mappings are written between [ and ], where cptgw cannot add to them; start each on a line of its own, with a dash")

// insertEntries adds the new mappings that go at the top of the list, and those that follow an item.
func (l *layout) insertEntries(items []item, insertions map[mapping.Position][][]string) error {
	top, indent, err := l.openList()
	if err != nil {
		return err
	}
	for _, lines := range insertions[mapping.Position{}] {
		l.addAfter(top, indent, lines)
	}
	for _, it := range items {
		for _, lines := range insertions[it.Position("")] {
			l.addAfter(l.lastLineOf(it.node, indent), indent, lines)
		}
	}
	return nil
}

// linesOf spells a new entry. Its expression goes last, so that a file that is cut short in it does not load.
func linesOf(settings []setting) []string {
	lines, lead := []string{""}, "- "
	for _, isExpression := range []bool{false, true} {
		for _, s := range settings {
			if (s.key == "expression") == isExpression {
				lines, lead = append(lines, lead+s.key+": "+spell(&yaml.Node{}, s)), "  "
			}
		}
	}
	return lines
}

// openList makes the list of mappings ready for entries. It returns the line
// that a first entry follows, and the spaces before each dash.
func (l *layout) openList() (top int, indent string, err error) {
	margin := keyIndent(l.root)
	switch key, list := lookUp(l.root, "mappings"); {
	case isFlow(l.root):
		return 0, "", errFlowList
	case key == nil:
		top = l.lastLineOf(l.root, margin)
		l.addAfter(top, margin, []string{"", "mappings:"})
	case len(list.Content) == 0:
		top = l.lineAt(l.end(list))
		l.erase(list)
	case isFlow(list):
		return 0, "", errFlowList
	default:
		return key.Line, l.dashIndent(list), nil
	}
	return top, margin + "  ", nil
}

// lastLineOf returns the last line of a node. Comments below it belong to it if they are indented further than indent.
func (l *layout) lastLineOf(n *yaml.Node, indent string) int {
	last := l.lineAt(l.end(n))
	for next := last + 1; next <= l.lastLine(); next++ {
		switch line := l.line(next); {
		case strings.TrimSpace(line) == "":
		case len(indentOf(line)) > len(indent):
			last = next
		case !strings.HasPrefix(strings.TrimSpace(line), "#"):
			return last
		}
	}
	return last
}
