package mapping

import (
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"
)

// locate notes where a key's value stands, once.
func (e *entry) locate(k key) {
	n := e.values[k]
	if n == nil || slices.ContainsFunc(e.spots, func(s spot) bool { return s.key == k }) {
		return
	}
	e.spots = append(e.spots, spot{k, wholeValue, int32(n.Line), int32(n.Column)})
	if (k.holdsTags() || k == keyValue) && n.Kind == yaml.ScalarNode && len(n.Value) <= maxLongBytes {
		e.followValue(n, func(s spot) {
			s.key = k
			e.spots = append(e.spots, s)
		})
	}
}

// scalarLead matches what stands before the text of a value: an anchor, then an
// opening quote or the header line of a block.
var scalarLead = regexp.MustCompile(`^(&[\w-]+(\s+#.*)*\s+)?(['"]|[|>].*)?`)

// followValue follows a value's characters through the text of the file. It yields a spot at each place where the two get
// out of step, as after a line break or an escape. It returns the text after the value.
func (s *source) followValue(n *yaml.Node, yield func(spot)) (after string) {
	w := walker{s.textFrom(n.Line, n.Column), int32(n.Line), int32(n.Column)}
	if n.Anchor != "" || n.Style&blockStyles != 0 {
		w.skip(len(scalarLead.FindString(w.rest)))
	} else if n.Style&quotedStyles != 0 {
		w.skip(1)
	}
	line, column := int32(n.Line), int32(n.Column) // where the next character would be if the two were in step
	for offset, r := range n.Value {
		if r > ' ' {
			for w.rest != "" && (w.rest[0] <= ' ' || n.Style&yaml.DoubleQuotedStyle != 0 && isSpaceEscape(w.rest)) {
				w.skip(rawLength(w.rest, n.Style))
			}
			if w.line != line || w.column != column {
				line, column = w.line, w.column
				yield(spot{offset: int32(offset), line: line, column: column})
			}
			w.skip(rawLength(w.rest, n.Style))
		}
		column++
	}
	return w.rest
}

func isSpaceEscape(raw string) bool {
	return len(raw) > 1 && raw[0] == '\\' && strings.IndexByte("nrt \t\n", raw[1]) >= 0
}

// rawLength returns the bytes that spell the next character of a value.
func rawLength(raw string, style yaml.Style) int {
	switch {
	case style&yaml.SingleQuotedStyle != 0 && strings.HasPrefix(raw, "''"):
		return 2
	case style&yaml.DoubleQuotedStyle != 0 && len(raw) > 1 && raw[0] == '\\':
		if size := strings.IndexByte("xuU", raw[1]); size >= 0 {
			return 2 + 2<<size // 2, 4 or 8 hexadecimal digits
		}
		return 2
	}
	_, size := utf8.DecodeRuneInString(raw)
	return size
}

// walker moves through text and keeps its line and column.
type walker struct {
	rest         string
	line, column int32
}

func (w *walker) skip(bytes int) {
	bytes = min(bytes, len(w.rest))
	for _, r := range w.rest[:bytes] {
		if w.column++; r == '\n' {
			w.line, w.column = w.line+1, 1
		}
	}
	w.rest = w.rest[bytes:]
}
