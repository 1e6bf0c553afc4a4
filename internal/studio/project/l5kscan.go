package project

import (
	"bufio"
	"errors"
	"io"
	"strings"
)

// scanner reads the words, attribute lists and statements of an L5K file. It
// remembers its first error, after which it finds nothing more. The end of the
// file is an error too, since nothing reads past END_CONTROLLER.
type scanner struct {
	source *bufio.Reader
	line   int
	inside string // the innermost block, for messages
	err    error
}

func (s *scanner) fail(err error) {
	if s.err == nil {
		s.err = err
	}
}

// peek returns the next byte, or 0 after an error.
func (s *scanner) peek() byte {
	if s.err != nil {
		return 0
	}
	next, err := s.source.Peek(1)
	switch {
	case errors.Is(err, io.EOF):
		s.fail(cutShort(s.line, s.inside))
	case err != nil:
		s.fail(errorAt(s.line, "%v", err))
	default:
		return next[0]
	}
	return 0
}

func (s *scanner) next() byte {
	c := s.peek()
	if s.err == nil {
		_, _ = s.source.ReadByte() // cannot fail: it was peeked
	}
	if c == '\n' || c == '\r' && !s.sees("\n") {
		s.line++
	}
	return c
}

// sees reports whether text comes next, and does not consume it.
func (s *scanner) sees(text string) bool {
	next, _ := s.source.Peek(len(text)) // a short result does not match
	return s.err == nil && string(next) == text
}

// take consumes text if it comes next.
func (s *scanner) take(text string) bool {
	if !s.sees(text) {
		return false
	}
	_, _ = s.source.Discard(len(text)) // cannot fail: it was peeked
	return true
}

// skipSpace skips comments too, and returns the byte that follows.
func (s *scanner) skipSpace() byte {
	for s.err == nil {
		switch c := s.peek(); {
		case c <= ' ':
			s.next()
		case c == '(' && s.take("(*"):
			for s.err == nil && !s.take("*)") {
				s.next()
			}
		case c == '%' && s.take("%%"):
			s.restOfLine()
		case !s.take("\u00a0"):
			return c
		}
	}
	return 0
}

func (s *scanner) keep(text *strings.Builder, c byte) {
	if text.WriteByte(c); text.Len() > maxItemBytes {
		s.fail(errorAt(s.line, "%v", errItemTooLarge))
	}
}

func (s *scanner) while(wanted func(byte) bool) string {
	var text strings.Builder
	for wanted(s.peek()) && s.err == nil {
		s.keep(&text, s.next())
	}
	return text.String()
}

func (s *scanner) restOfLine() string {
	return s.while(func(c byte) bool { return c != '\n' && c != '\r' })
}

// word returns the next name or number, or "" if something else comes first.
func (s *scanner) word() string {
	s.skipSpace()
	var word strings.Builder
	// The file may end right after its last word.
	for next, _ := s.source.Peek(1); s.err == nil && len(next) == 1 && isNameByte(next[0]); next, _ = s.source.Peek(1) {
		s.keep(&word, s.next())
	}
	return word.String()
}

// until reads up to one of the stop bytes outside strings and brackets. If the
// semicolon is a stop byte, it stops the reading inside brackets too.
func (s *scanner) until(stops string) string {
	var text strings.Builder
	for depth := 0; ; {
		c := s.peek()
		if s.err != nil || (depth <= 0 || c == ';') && strings.IndexByte(stops, c) >= 0 {
			return strings.TrimSpace(strings.ReplaceAll(text.String(), "\u00a0", " "))
		}
		s.keep(&text, s.next())
		switch c {
		case '"', '\'':
			s.restOfString(&text, c)
		case '[', '(':
			depth++
		case ']', ')':
			depth--
		}
	}
}

func (s *scanner) restOfString(text *strings.Builder, quote byte) {
	for escaped := false; s.err == nil; {
		c := s.next()
		if s.keep(text, c); c == quote && !escaped {
			return
		}
		escaped = c == '$' && !escaped
	}
}

// statement returns the text up to a semicolon, and consumes that.
func (s *scanner) statement() string {
	text := s.until(";")
	s.next()
	return text
}

// attributes are the values of a list "(Name := value, ...)", by lower-case name.
type attributes map[string]string

// attributes reads a list if one comes next.
func (s *scanner) attributes() attributes {
	list := attributes{}
	if s.skipSpace() != '(' {
		return list
	}
	for s.next() != ')' && s.err == nil {
		s.skipSpace()
		name, value, _ := strings.Cut(s.until(",)"), ":=")
		if name = strings.ToLower(strings.TrimSpace(name)); !strings.HasPrefix(name, "comment") {
			list[name] = joinStrings(strings.TrimSpace(value))
		}
	}
	return list
}

// joinStrings reads one or more quoted strings as one. Other text stays as it is.
func joinStrings(text string) string {
	if !strings.HasPrefix(text, `"`) {
		return text
	}
	var joined strings.Builder
	for at := 0; at < len(text) && text[at] == '"'; {
		end := stringEnd(text, at)
		joined.WriteString(unquote(text[at:end]))
		at = skipSpace(text, end)
	}
	return joined.String()
}

// block calls item with the first word of each item of a block, up to END_keyword.
func (s *scanner) block(keyword, name string, item func(word string)) {
	outer := s.inside
	s.inside = strings.TrimSpace(keyword + " " + name)
	for word := s.word(); word != "END_"+keyword && s.err == nil; word = s.word() {
		item(word)
	}
	s.inside = outer
}

// skipBlock passes over a block that does not matter.
func (s *scanner) skipBlock(keyword string) { s.block(keyword, "", s.skipItem) }

// skipItem passes over a string or one punctuation mark, if no word was found. A skipped block can hold XML
// and encoded data, whose quotes need not pair up, so a string ends with its line at the latest.
func (s *scanner) skipItem(word string) {
	if word != "" || s.next() != '"' {
		return
	}
	for c := s.next(); c != '"' && c != '\n' && c != '\r' && s.err == nil; c = s.next() {
		if c == '$' {
			s.next()
		}
	}
}

func (s *scanner) unexpected(word, wanted string) {
	if word == "" {
		word = s.restOfLine()
	}
	if s.peek(); s.err == nil { // at the end of the file, the error is that the export is truncated
		s.fail(errorAt(s.line, "found %.40q in %s, where %s belongs; %s", word, s.inside, wanted, exportAgain))
	}
}
