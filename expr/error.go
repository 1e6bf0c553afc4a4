package expr

import (
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"cptgw/internal/base/text"
)

// Error is a refusal or a warning about one place in an expression or a rung.
type Error struct {
	Source  string // the whole text
	Offset  int    // in bytes
	Message string // one printable line: what was found, and what to do
	// Secondary means that the text uses a definition which [NewLibrary] refused. It may have no mistake of its own.
	Secondary bool
}

// Error returns the message.
func (e *Error) Error() string { return e.Message }

// Caret returns two lines for a terminal: the source around the place, and a
// caret under it.
func (e *Error) Caret() string {
	const window = 48 // characters on each side
	offset := min(max(e.Offset, 0), len(e.Source))
	before, after := []rune(e.Source[:offset]), []rune(e.Source[offset:])
	if len(before) > window {
		before = append([]rune("..."), before[len(before)-window:]...)
	}
	if len(after) > window {
		after = append(after[:window], []rune("...")...)
	}
	lead := oneLine(before)
	return strings.TrimRight(lead+oneLine(after), " ") + "\n" + strings.Repeat(" ", utf8.RuneCountInString(lead)) + "^"
}

func oneLine(runes []rune) string {
	for i, r := range runes {
		if unicode.IsSpace(r) {
			runes[i] = ' '
		}
	}
	return text.Printable(string(runes))
}

// errorAt makes an error about an offset. If the offset lies in the body of a function, the error points to the call
// and names the function.
func (t *tree) errorAt(offset int, format string, args ...any) *Error {
	message := fmt.Sprintf(format, args...)
	if c := t.callAt(offset); c != nil {
		place := c.function.name
		if _, innermost := t.locate(offset); innermost != c.function {
			place = innermost.name + ", which " + place + " uses"
		}
		offset, message = c.at, "in the function "+place+", "+message
	}
	return &Error{Source: t.source, Offset: offset, Message: text.Printable(message)}
}

// assuming marks an error as resting on an assumed rule.
func (e *Error) assuming(r rule) *Error {
	e.Message += " (assumed rule " + rules[r].Name + ")"
	return e
}
