package plan

import (
	"errors"
	"strings"
	"testing"

	"cptgw/logix"
	"cptgw/mapping"
)

func TestMissingTagsCauseABoundedNumberOfSearches(t *testing.T) {
	searches := 0
	names := make([]*name, 3*mapping.MaxProblems)
	for i := range names {
		names[i] = &name{path: logix.Path{Segments: []logix.Segment{{Name: "Gone"}}}}
		names[i].Err = &noTagError{func() string { searches++; return "there is no tag Gone; did you mean Done?" }}
	}
	limitSuggestions(names)
	for _, n := range append(names, names...) {
		if !errors.Is(n.Err, logix.ErrNoTag) || !strings.HasPrefix(n.Err.Error(), "there is no tag Gone; ") {
			t.Fatal(n.Err)
		}
	}
	if searches != mapping.MaxProblems {
		t.Errorf("got %d searches, want %d", searches, mapping.MaxProblems)
	}
}
