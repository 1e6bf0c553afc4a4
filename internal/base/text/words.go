package text

import (
	"fmt"
	"strings"
)

// Count returns a number with its noun, as in "1 mapping" or "2 mappings".
func Count[N int | uint64](n N, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

// List joins at most that many names with commas, and counts the others, as in "a, b and 3 more".
func List(names []string, most int) string {
	if len(names) > most {
		return fmt.Sprintf("%s and %d more", strings.Join(names[:most], ", "), len(names)-most)
	}
	return strings.Join(names, ", ")
}

// Some counts things and names the first few, as in "2 mappings: flow, yield".
func Some(noun string, names []string) string {
	const most = 10
	return Count(len(names), noun) + ": " + Printable(List(names, most))
}

// Wrap breaks words into lines of about that width. The first line starts
// with the prefix, and the other lines are indented by its length.
func Wrap(prefix, words string, width int) []string {
	var lines []string
	line := []byte(prefix)
	for word := range strings.FieldsSeq(words) {
		switch {
		case len(line) == len(prefix):
		case len(line)+1+len(word) > width:
			lines = append(lines, string(line))
			line = append(line[:0], strings.Repeat(" ", len(prefix))...)
		default:
			line = append(line, ' ')
		}
		line = append(line, word...)
	}
	return append(lines, string(line))
}

// Clip cuts s after that many bytes, and marks the cut with three dots.
func Clip(s string, bytes int) string {
	if len(s) <= bytes {
		return s
	}
	return strings.ToValidUTF8(s[:bytes], "") + "..."
}
