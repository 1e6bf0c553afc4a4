// Package mappingtest checks what must hold for every configuration that cptgw writes.
package mappingtest

import (
	"strings"
	"testing"

	"cptgw/mapping"
)

// ExpectCutsToChangeNoMapping cuts a configuration off after each of its lines, as an interrupted write would. What is
// left must be refused, or hold only mappings that are the same as in the whole file.
func ExpectCutsToChangeNoMapping(t *testing.T, content string) {
	t.Helper()
	whole, err := mapping.Parse("whole", strings.NewReader(content))
	if err != nil || len(whole.Mappings) == 0 {
		t.Fatalf("got no mappings, and %v, from:\n%s", err, content)
	}
	left := ""
	for line := range strings.Lines(content) {
		left += line
		cut, err := mapping.Parse("cut", strings.NewReader(left))
		for i := 0; err == nil && i < len(cut.Mappings); i++ {
			same := *cut.Mappings[i]
			same.Name = whole.Mappings[i].Name
			if !same.Equal(whole.Mappings[i]) { // a default name depends on the others
				t.Errorf("%s loads with other settings from:\n%s", same.Name, left)
			}
		}
	}
}
