package change

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"cptgw/internal/base/text"
	"cptgw/internal/studio/edit"
	"cptgw/mapping"
)

// Problem is a mistake in a change, or a warning about it.
type Problem struct {
	Key     string // the field of the form that it is about, if any; "value" for the edited constant
	Offset  int    // in the text that was typed for Key, in characters from 0; -1 if not known
	Line    int    // in the file or sheet; 0 if not known
	Message string // printable
	Warning bool
}

// Refusal says why a change cannot be made.
type Refusal []Problem

// Error returns a line for each problem.
func (r Refusal) Error() string {
	lines := make([]string, len(r))
	for i, p := range r {
		if lines[i] = p.Message; p.Line > 0 {
			lines[i] = fmt.Sprintf("line %d: %s", p.Line, p.Message)
		}
	}
	return strings.Join(lines, "\n")
}

func refuse(key, format string, args ...any) Refusal {
	return Refusal{problemAt(key, 0, format, args...)}
}

func problemAt(key string, line int, format string, args ...any) Problem {
	return Problem{Key: key, Offset: -1, Line: line, Message: text.Printable(fmt.Sprintf(format, args...))}
}

// Place ties problems of d.Config to the fields in which the user typed them. It returns nil if there are no problems.
func (d *Draft) Place(problems mapping.Problems) Refusal { return d.form.place(problems) }

// form is what the user has typed. It is zero for an upload or a removal, which has no fields.
type form struct {
	typed      map[string]string // by key, with those that were left as they are
	isConstant bool
	// entry is where the edited entry starts. While isAdded is set, the new entry has no
	// position yet, and this is where the last old entry starts.
	entry   mapping.Position
	isAdded bool
}

// refusal turns any error of loading or editing into a Refusal.
func (f form) refusal(err error) Refusal {
	if refused, is := errors.AsType[*edit.RefusedError](err); is {
		return f.place(refused.Problems)
	}
	if problems, is := errors.AsType[mapping.Problems](err); is {
		return f.place(problems)
	}
	return refuse("", "%s", text.OneLine(err.Error()))
}

func (f form) place(problems mapping.Problems) (placed Refusal) {
	for _, found := range problems {
		p := Problem{Key: f.keyOf(found), Offset: -1, Line: found.Line, Message: found.Message, Warning: found.Warning}
		if p.Key != "" && found.Excerpt != "" {
			p.Offset = offsetAfter(found.Before, f.typed[p.Key])
		}
		placed = append(placed, p)
	}
	return placed
}

// keyOf returns the field of the form that a problem is about, or "".
func (f form) keyOf(p mapping.Problem) string {
	switch isInEntry := f.isAdded && p.Entry.Line > f.entry.Line || !f.isAdded && p.Entry == f.entry; {
	case f.isConstant && p.Key == valueKey:
		return valueKey
	case f.isConstant, f.typed == nil, !isInEntry:
	case p.Key == "review": // the form has no such field, and it is the mode that a review forbids
		return "mode"
	case slices.Contains(Keys, p.Key):
		return p.Key
	}
	return ""
}

// offsetAfter returns the offset in typed at which the text after start begins. start is the beginning
// of typed as tidy left it, so the two differ only in spaces and in characters with no width.
func offsetAfter(start, typed string) int {
	isVisible := func(r rune) bool { return text.Unpasted(r) >= 0 && !unicode.IsSpace(r) }
	toPass, end := 0, 0
	for _, r := range start {
		if isVisible(r) {
			toPass++
		}
	}
	for at, r := range []rune(typed) {
		if !isVisible(r) {
			continue
		}
		if toPass == 0 {
			return at
		}
		toPass, end = toPass-1, at+1
	}
	return end
}
