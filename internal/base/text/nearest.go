package text

import (
	"iter"
	"strings"

	"github.com/agnivade/levenshtein"
)

// Nearest returns the candidate that word most likely misspells, or "".
// Letter case is ignored, and the order of the candidates does not matter.
func Nearest(word string, candidates iter.Seq[string]) string {
	word = strings.ToLower(word)
	best, bestDistance := "", min(len(word)/4+1, 3)
	for candidate := range candidates {
		if max(len(candidate)-len(word), len(word)-len(candidate)) > bestDistance {
			continue
		}
		distance := editDistance(word, strings.ToLower(candidate))
		if distance >= len(word) { // nothing in common
			continue
		}
		if distance < bestDistance || distance == bestDistance && (best == "" || candidate < best) {
			best, bestDistance = candidate, distance
		}
	}
	return best
}

// editDistance counts two swapped neighbours as one slip of the fingers.
func editDistance(a, b string) int {
	if len(a) == len(b) {
		for i := 0; i+1 < len(a); i++ {
			if a[i] != b[i] {
				if a[i] == b[i+1] && a[i+1] == b[i] && a[i+2:] == b[i+2:] {
					return 1
				}
				break
			}
		}
	}
	return levenshtein.ComputeDistance(a, b)
}
