package preview

import (
	"fmt"
	"strings"
	"testing"

	"cptgw/mapping"
)

func TestChangesAreCountedAndTheFirstFewNamed(t *testing.T) {
	config := func(names string) *mapping.Config {
		file := "controllers: [{name: line, address: 192.0.2.10}]\nmappings:\n"
		for name := range strings.FieldsSeq(names) {
			file += fmt.Sprintf("- {name: %s, type: DINT, expression: '1'}\n", name)
		}
		parsed, err := mapping.Parse("line.yaml", strings.NewReader(file))
		if err != nil {
			t.Fatal(err)
		}
		return parsed
	}
	for after, want := range map[string]string{
		"b a":                         "changed the order of the mappings",
		"b":                           "removed 1 mapping: a",
		"a c d e f g h i j k l m n b": "added 12 mappings: c, d, e, f, g, h, i, j, k, l and 2 more",
	} {
		if got := strings.Join(Compare(config("a b"), config(after)).Summary(), "\n"); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
