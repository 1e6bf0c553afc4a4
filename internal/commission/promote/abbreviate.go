package promote

import (
	"regexp"
	"slices"
	"strings"
)

var word = regexp.MustCompile(`[A-Z]?[a-z]+|[A-Z]+`)

// abbreviate shortens a name to a length. It trims the longest words first, so that each word
// keeps its start and every number stays, since those tell one tag from the next. If that is not
// enough, it drops parts from the front, because the end of a tag's path says more than its start.
func abbreviate(name string, length int) string {
	const shortestWord = 3
	size := func(span []int) int { return span[1] - span[0] }
	for len(name) > length {
		words := append(word.FindAllStringIndex(name, -1), []int{0, 0})
		longest := slices.MaxFunc(words, func(a, b []int) int { return size(a) - size(b) })
		switch _, rest, hasParts := strings.Cut(name, "_"); {
		case size(longest) > shortestWord:
			name = name[:longest[1]-1] + name[longest[1]:]
		case hasParts && len(rest) > length/2:
			name = rest
		default:
			name = strings.TrimPrefix(name[1:], "_")
		}
	}
	return name
}
