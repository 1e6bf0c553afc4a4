package text

import (
	"iter"
	"math/bits"
	"strings"
	"unicode"

	"github.com/agnivade/levenshtein"
)

// Nearest returns the candidate that word most likely misspells, or "".
// Letter case is ignored, and the order of the candidates does not matter.
func Nearest(word string, candidates iter.Seq[string]) string {
	word = strings.ToLower(word)
	best, bestDistance := "", min(len(word)/4+1, 3)
	letters := lettersOf(word)
	for candidate := range candidates {
		// Two cheap tests spare most candidates the full comparison: each extra byte and each missing letter takes an edit.
		if max(len(candidate)-len(word), len(word)-len(candidate)) > bestDistance ||
			bits.OnesCount64(letters&^lettersOf(candidate)) > bestDistance {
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

// lettersOf returns a bit for each character in s, whatever its case. Rare characters share bits.
func lettersOf(s string) (letters uint64) {
	for _, r := range s {
		letters |= 1 << (unicode.ToUpper(r) % 64)
	}
	return letters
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
