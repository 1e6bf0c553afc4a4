package mapping

import (
	"slices"
	"testing"
)

func TestWarningsNeverHideAnError(t *testing.T) {
	mistake := Problem{Message: "the mistake"}
	listed := append(slices.Repeat(Problems{{Warning: true}}, 2*MaxProblems), mistake).Limited()
	if len(listed) != MaxProblems+1 || listed[MaxProblems-1] != mistake || !listed[MaxProblems].Warning {
		t.Errorf("got %d problems that end in %v", len(listed), listed[len(listed)-2:])
	}
	if again := listed.Limited(); !slices.Equal(again, listed) {
		t.Errorf("a second limit ends in %v", again[len(again)-2:])
	}
}
