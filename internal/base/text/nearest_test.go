package text

import (
	"slices"
	"testing"
)

func TestNearest(t *testing.T) {
	known := []string{"Level", "Level2", "expression", "dest", "max", "a"}
	reversed := slices.Clone(known)
	slices.Reverse(reversed)
	for word, want := range map[string]string{
		"LEVEL": "Level", "Levl": "Level", "Level3": "Level", "exprsion": "expression", "dset": "dest", "mxa": "max",
		"b": "", "": "", "period": "", "expr": "",
	} {
		for _, candidates := range [][]string{known, reversed} {
			if got := Nearest(word, slices.Values(candidates)); got != want {
				t.Errorf("%q gave %q, want %q", word, got, want)
			}
		}
	}
}
