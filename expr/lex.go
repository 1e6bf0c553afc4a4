package expr

import (
	"strings"
	"unicode"
	"unicode/utf8"
)

func isDigit(c byte) bool     { return '0' <= c && c <= '9' }
func isNameStart(c byte) bool { return c == '_' || 'a' <= c|0x20 && c|0x20 <= 'z' }

// wordAt returns the run of letters, digits and underscores at an offset.
func wordAt(source string, offset int) string {
	end := offset
	for end < len(source) && (isNameStart(source[end]) || isDigit(source[end])) {
		end++
	}
	return source[offset:end]
}

// pastSpace returns the first offset from there on that is not white space.
// The non-breaking spaces of pasted text are white space too.
func (p *parser) pastSpace(offset int) int {
	return len(p.source) - len(strings.TrimLeftFunc(p.source[offset:], unicode.IsSpace))
}

// byteAt returns 0 outside the source.
func (p *parser) byteAt(offset int) byte {
	if offset < 0 || offset >= len(p.source) {
		return 0
	}
	return p.source[offset]
}

// peek moves past white space and returns the byte there.
func (p *parser) peek() byte {
	p.pos = p.pastSpace(p.pos)
	return p.byteAt(p.pos)
}

func (p *parser) atEnd() bool { return p.pastSpace(p.pos) == len(p.source) }

// accept moves past c if it comes next.
func (p *parser) accept(c byte) bool {
	if p.peek() != c {
		return false
	}
	p.pos++
	return true
}

func (p *parser) word() string { return wordAt(p.source, p.pos) }

// atCall reports whether a name and an opening parenthesis come next.
func (p *parser) atCall() bool {
	return isNameStart(p.peek()) && p.byteAt(p.pastSpace(p.pos+len(p.word()))) == '('
}

// peekOperator returns the binary operator that comes next, if one does.
func (p *parser) peekOperator() (op, bool) {
	if isNameStart(p.peek()) {
		o, found := binaryOperators[strings.ToUpper(p.word())]
		return o, found
	}
	rest := p.source[p.pos:]
	for length := min(2, len(rest)); length > 0; length-- {
		if o, found := binaryOperators[rest[:length]]; found {
			p.refuseForeignSymbol()
			return o, true
		}
	}
	return 0, false
}

// describeNext describes what comes next, for a message.
func (p *parser) describeNext() string {
	if p.peek(); p.atEnd() {
		return "the end"
	}
	if word := p.word(); word != "" {
		return `"` + abridge(word) + `"`
	}
	r, _ := utf8.DecodeRuneInString(p.source[p.pos:])
	return `"` + string(r) + `"`
}
