package mapping

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"

	"cptgw/internal/base/text"
)

// source is the text of a file as clean UTF-8 with \n line ends.
type source struct {
	file    string
	text    string
	aliases map[string]bool // made on first use
	cursor  cursor
}

// cursor is the last place that was looked up. Most look-ups are a little after the one before, so moving a cursor is
// as quick as a table of lines would be. Unlike such a table, it is also quick in a file that is one long line.
type cursor struct{ line, column, offset int }

func readSource(file string, r io.Reader) (*source, error) {
	s := &source{file: file, cursor: cursor{1, 1, 0}}
	raw, err := readAtMost(r, maxFileBytes)
	if errors.Is(err, errTooLarge) {
		return nil, Problems{s.problemAt(1, 1, "the file is larger than the limit of %d MiB; split the controllers between several gateways", maxFileBytes>>20)}
	}
	if err != nil {
		return nil, fmt.Errorf("cannot read the configuration: %w", err)
	}
	decoded, err := text.Decode(bytes.NewReader(raw))
	if err != nil {
		return nil, Problems{s.problemAt(1, 1, "%v; cptgw import makes a configuration from an L5X, L5K, .xlsx or CSV file", err)}
	}
	var clean strings.Builder
	clean.Grow(len(raw))
	if _, err := io.Copy(&clean, decoded); err != nil {
		return nil, Problems{s.problemAt(1, 1, "the text cannot be decoded (%v); save it as UTF-8", err)}
	}
	s.text = strings.Map(plainRune, lineEnds.Replace(strings.TrimSuffix(clean.String(), dosEndMark)))
	if problem, found := s.findForeignContent(); found {
		return nil, Problems{problem}
	}
	return s, nil
}

const dosEndMark = "\x1A"

var lineEnds = strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n")

var errTooLarge = errors.New("too large")

func readAtMost(r io.Reader, limit int64) ([]byte, error) {
	if file, ok := r.(fs.File); ok {
		if info, err := file.Stat(); err == nil && info.Mode().IsRegular() && info.Size() > limit {
			return nil, errTooLarge
		}
	}
	raw, err := io.ReadAll(io.LimitReader(r, limit+1))
	if int64(len(raw)) > limit {
		return nil, errTooLarge
	}
	return raw, err
}

// plainRune replaces the special spaces and line ends that come with text pasted from a document. YAML would take some
// of them for letters, and others for line ends that an editor does not show.
func plainRune(r rune) rune {
	if r == '\r' {
		return '\n'
	}
	return text.Unpasted(r)
}

var (
	l5kHeader   = regexp.MustCompile(`(?m)^IE_VER :=`)
	sheetHeader = regexp.MustCompile(`(?im)^[^#:\n]*([,;\t] *"?expression"? *([,;\t]|$))|^"?expression"? *[,;\t]`)
)

// findForeignContent recognises an export, a CSV table or a damaged file, for which a YAML error would be no help.
func (s *source) findForeignContent() (Problem, bool) {
	head := strings.TrimSpace(s.text[:min(len(s.text), 2048)])
	switch {
	case strings.HasPrefix(head, "<?xml"), strings.HasPrefix(head, "<RSLogix5000Content"), l5kHeader.MatchString(head):
		return s.problemAt(1, 1, "this looks like a Studio 5000 export, not a configuration; make one from it with cptgw import"), true
	case sheetHeader.MatchString(head) && !strings.Contains(strings.ToLower(head), "controllers"):
		return s.problemAt(1, 1, "this looks like a CSV table, not a configuration; make one from it with cptgw import"), true
	}
	at := strings.IndexFunc(s.text, func(r rune) bool {
		return unicode.IsControl(r) && r != '\n' && r != '\t' || r == 0xFFFE || r == 0xFFFF
	})
	if at < 0 {
		return Problem{}, false
	}
	r, _ := utf8.DecodeRuneInString(s.text[at:])
	p := s.position(at)
	return s.problemAt(p.Line, p.Column, "found the invisible character %U; delete it, or restore the file if it is damaged", r), true
}

func (s *source) position(offset int) Position {
	before := s.text[:offset]
	return Position{s.file, strings.Count(before, "\n") + 1, utf8.RuneCountInString(before[strings.LastIndexByte(before, '\n')+1:]) + 1}
}

func (s *source) end() Position { return s.position(len(s.text)) }

// textFrom returns the text from a line and column to the end of the file.
func (s *source) textFrom(line, column int) string {
	c := &s.cursor
	for c.line > line && c.line > 1 {
		c.offset = strings.LastIndexByte(s.text[:c.offset], '\n')
		c.line, c.column, c.offset = c.line-1, 1, strings.LastIndexByte(s.text[:c.offset], '\n')+1
	}
	for c.line < line {
		length := strings.IndexByte(s.text[c.offset:], '\n')
		if length < 0 {
			return ""
		}
		*c = cursor{c.line + 1, 1, c.offset + length + 1}
	}
	for ; c.column > max(column, 1); c.column-- {
		_, size := utf8.DecodeLastRuneInString(s.text[:c.offset])
		c.offset -= size
	}
	for ; c.column < column && c.offset < len(s.text) && s.text[c.offset] != '\n'; c.column++ {
		_, size := utf8.DecodeRuneInString(s.text[c.offset:])
		c.offset += size
	}
	return s.text[c.offset:]
}

var aliasUse = regexp.MustCompile(`:\s+\*([\w-]+)`)

// hasAlias reports whether some key has *anchor as its value. It searches the text, because the alias may be in a
// piece that has not been parsed yet.
func (s *source) hasAlias(anchor string) bool {
	if s.aliases == nil {
		s.aliases = map[string]bool{}
		for rest := s.text; ; {
			match := aliasUse.FindStringSubmatchIndex(rest)
			if match == nil {
				break
			}
			s.aliases[rest[match[2]:match[3]]] = true
			rest = rest[match[1]:]
		}
	}
	return s.aliases[anchor]
}
