// Package text handles what people and controllers wrote. It decodes their files, finds the name
// that a misspelling stands for, and makes their text safe for terminals and spreadsheets.
package text

import (
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Printable returns s as one line of valid UTF-8 that cannot steer a terminal.
// Control and invisible formatting characters become escapes such as \x1b.
func Printable(s string) string {
	if utf8.ValidString(s) && !strings.ContainsFunc(s, isHidden) {
		return s
	}
	var out strings.Builder
	for _, r := range s { // an invalid byte arrives as U+FFFD
		if isHidden(r) {
			out.WriteString(strings.Trim(strconv.QuoteRuneToASCII(r), "'"))
		} else {
			out.WriteRune(r)
		}
	}
	return out.String()
}

// PrintableLines is Printable for text of several lines.
func PrintableLines(message string) string {
	lines := strings.Split(strings.TrimSpace(message), "\n")
	for i, line := range lines {
		lines[i] = Printable(strings.ReplaceAll(line, "\t", "  "))
	}
	return strings.Join(lines, "\n")
}

// OneLine is Printable for text whose line breaks and indentation mean nothing, such as an expression.
func OneLine(s string) string { return Printable(strings.Join(strings.Fields(s), " ")) }

func isHidden(r rune) bool { return !unicode.IsGraphic(r) }

// Unpasted is a function for [strings.Map] that undoes what pasting from a document adds.
// Every unusual space becomes a plain one, and a character with no width is dropped.
func Unpasted(r rune) rune {
	switch {
	case r < utf8.RuneSelf:
		return r
	case unicode.IsSpace(r):
		return ' '
	case r == '\u200B', r == '\u2060', r == '\uFEFF', r == '\u200E', r == '\u200F':
		return -1
	}
	return r
}
