package testkit

import "strings"

// Sides returns a text before and after the changes that «old→new» marks in it. For "a «b→c»" it returns "a b" and "a c".
func Sides(marked string) (before, after string) {
	for {
		head, rest, found := strings.Cut(marked, "«")
		before, after = before+head, after+head
		if !found {
			return before, after
		}
		change, tail, _ := strings.Cut(rest, "»")
		old, replacement, _ := strings.Cut(change, "→")
		before, after, marked = before+old, after+replacement, tail
	}
}
