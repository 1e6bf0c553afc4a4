package edit

import (
	"cmp"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"

	"cptgw/internal/base/text"
	"cptgw/mapping"
)

// layout knows where each YAML node stands in a document, and collects changes to its text.
// It skips a change that it cannot place. The check of the result then refuses the whole edit.
type layout struct {
	source  string // the document in UTF-8, with \n at the end of each line
	starts  []int  // the offset of each line in source, followed by the length of source
	root    *yaml.Node
	aliases map[*yaml.Node]int // how many aliases refer to each anchor
	splices []splice
}

// splice replaces some bytes of the source, and adds lines after the line where they end.
type splice struct {
	from, to int
	text     string
	added    []string
}

// newLayout parses the file. To save memory, it leaves out the mappings that are not wanted and that no edit can affect.
func (f *File) newLayout(isWanted func(start mapping.Position) bool) (*layout, error) {
	d := f.document
	l := &layout{starts: []int{0}, aliases: map[*yaml.Node]int{}}
	var source strings.Builder
	for n := 1; n <= len(d.lines); n++ {
		source.WriteString(d.line(n) + "\n")
		l.starts = append(l.starts, source.Len())
	}
	l.source = source.String()
	var file yaml.Node
	if err := yaml.Unmarshal([]byte(l.outline(f.Config.Mappings, isWanted)), &file); err != nil { // as package mapping reads it
		return nil, err
	}
	l.root = file.Content[0] // a file that loads is not empty
	l.countAliases(l.root)
	return l, nil
}

func (l *layout) countAliases(n *yaml.Node) {
	if n.Alias != nil {
		l.aliases[n.Alias]++
	}
	for _, child := range n.Content {
		l.countAliases(child)
	}
}

// resolved follows an alias to its anchor.
func resolved(n *yaml.Node) *yaml.Node { return cmp.Or(n.Alias, n) }

// isFlow reports whether a node is written in brackets or braces, which YAML calls flow style.
func isFlow(n *yaml.Node) bool { return n.Style&yaml.FlowStyle != 0 }

// lookUp finds a key that is written in the entry itself. [valueOf] also finds inherited keys.
func lookUp(entry *yaml.Node, name string) (key, value *yaml.Node) {
	for pair := range slices.Chunk(entry.Content, 2) {
		if strings.EqualFold(pair[0].Value, name) {
			return pair[0], pair[1]
		}
	}
	return nil, nil
}

// item is an entry of the configuration with its YAML. A for_each block is one item.
type item struct {
	Entry
	node *yaml.Node
}

// itemsOf pairs the entries of a top-level list with their nodes.
func itemsOf[E Entry](l *layout, list string, entries []E) (items []item) {
	_, value := lookUp(l.root, list)
	if value == nil {
		return nil
	}
	nodes := resolved(value).Content
	for _, entry := range entries {
		if start := entry.Position(""); len(items) < len(nodes) && start.Line == nodes[len(items)].Line && start.Column == nodes[len(items)].Column {
			items = append(items, item{entry, nodes[len(items)]})
		}
	}
	return items
}

// line returns line n as YAML reads it.
func (l *layout) line(n int) string {
	return strings.Map(text.Unpasted, l.source[l.starts[n-1]:l.starts[n]-1])
}

// lineAt returns the number of the line that holds an offset.
func (l *layout) lineAt(offset int) int {
	line, _ := slices.BinarySearch(l.starts, offset+1)
	return min(line, l.lastLine())
}

func (l *layout) lastLine() int { return len(l.starts) - 1 }

// start returns the offset of a node, or of its anchor if it has one.
func (l *layout) start(n *yaml.Node) int {
	line := min(n.Line, l.lastLine())
	first, end, column := l.starts[line-1], l.starts[line]-1, 1
	for at, r := range l.source[first:end] {
		if text.Unpasted(r) < 0 { // the parser was not given this character
			continue
		}
		if column == n.Column {
			return first + at
		}
		column++
	}
	return end
}

var (
	anchorLead   = regexp.MustCompile(`^&[\w-]+(?:[\s\p{Zs}]|#.*)*`)
	singleQuoted = regexp.MustCompile(`^'(?:[^']|'')*'`)
	doubleQuoted = regexp.MustCompile(`^"(?:[^"\\]|\\(?s:.))*"`)
	restOfLine   = regexp.MustCompile(`^.*`)
	closing      = regexp.MustCompile(`^(?:[^#\]}]|#.*\n)*[\]}]`)
)

// past returns the offset after what a pattern matches at an offset.
func (l *layout) past(pattern *regexp.Regexp, at int) int {
	return at + len(pattern.FindString(l.source[at:]))
}

// valueStart returns the offset of a node after any anchor.
func (l *layout) valueStart(n *yaml.Node) int { return l.past(anchorLead, l.start(n)) }

// end returns the offset after a node, which the parser does not tell.
func (l *layout) end(n *yaml.Node) int {
	at := l.valueStart(n)
	if len(n.Content) > 0 {
		at = l.end(n.Content[len(n.Content)-1])
	}
	switch {
	case isFlow(n):
		return l.past(closing, at)
	case len(n.Content) > 0:
		return at
	case n.Style&yaml.SingleQuotedStyle != 0:
		return l.past(singleQuoted, at)
	case n.Style&yaml.DoubleQuotedStyle != 0:
		return l.past(doubleQuoted, at)
	case n.Style&(yaml.LiteralStyle|yaml.FoldedStyle) != 0:
		at = l.past(restOfLine, at)
	}
	for _, r := range n.Value { // without quotes, the source has the characters of the value, and only the spaces may differ
		if unicode.IsSpace(r) {
			continue
		}
		if found := strings.IndexRune(l.source[at:], r); found >= 0 {
			at += found + utf8.RuneLen(r)
		}
	}
	return at
}

// dashIndent returns the spaces before the dashes of a list in block style.
func (l *layout) dashIndent(list *yaml.Node) string {
	return indentOf(l.line(l.dashLine(list.Content[0])))
}

// dashLine returns the line of the dash that starts an item of a list.
func (l *layout) dashLine(item *yaml.Node) int {
	n := item.Line
	for n > 1 && !strings.HasPrefix(strings.TrimSpace(l.line(n)), "-") {
		n--
	}
	return n
}

func indentOf(line string) string { return line[:len(line)-len(strings.TrimLeft(line, " "))] }

func (l *layout) replace(from, to int, with string) {
	l.splices = append(l.splices, splice{from: from, to: to, text: with})
}

// erase removes a value with the spaces before it.
func (l *layout) erase(n *yaml.Node) {
	l.replace(len(strings.TrimRight(l.source[:l.valueStart(n)], " ")), l.end(n), "")
}

// addAfter adds lines after line n and after those already added there.
func (l *layout) addAfter(n int, indent string, lines []string) {
	s := splice{from: l.starts[n] - 1, to: l.starts[n] - 1}
	for _, line := range lines {
		s.added = append(s.added, strings.TrimRight(indent+line, " "))
	}
	l.splices = append(l.splices, s)
}

// patches turns the splices into changes of whole lines, and joins those that touch the same line.
func (l *layout) patches() (patches []patch) {
	slices.SortStableFunc(l.splices, func(a, b splice) int { return a.from - b.from })
	for rest := l.splices; len(rest) > 0; {
		first := l.lineAt(rest[0].from)
		p, done := patch{first: first, last: first}, l.starts[first-1]
		var edited strings.Builder
		for ; len(rest) > 0 && l.lineAt(rest[0].from) <= p.last; rest = rest[1:] {
			s := rest[0]
			edited.WriteString(l.source[done:max(done, s.from)] + s.text)
			done, p.last, p.added = max(done, s.to), max(p.last, l.lineAt(s.to)), append(p.added, s.added...)
		}
		p.lines = strings.Split(edited.String()+strings.TrimSuffix(l.source[done:l.starts[p.last]], "\n"), "\n")
		patches = append(patches, p)
	}
	return patches
}
