package engine

import (
	"testing"

	"cptgw/logix"
)

func TestAScanAsksOnceForANewPlanWhenItHasMetTooManyElements(t *testing.T) {
	path, err := logix.ParsePath("Log[0]")
	if err != nil {
		t.Fatal(err)
	}
	// Each rung and each operand may need an element at once, so those are allowed on top.
	const fixed, inputs, rungs = 5, 3, 2
	e := New(Options{})
	s := &Scan{c: &Controller{e: e}, slots: make([]slot, fixed), slotByKey: map[string]Slot{}}
	s.plan = &ScanPlan{Tags: make([]logix.Tag, fixed), Fixed: fixed, Inputs: make([]Input, inputs), Rungs: make([]Rung, rungs)}
	log := &Array{Tag: logix.Tag{Path: path, Type: logix.DINT}}
	for met := 1; met < maxElements+20; met++ {
		for _, subscript := range []int{met, 1} { // an element that it knows does not count again
			if _, err := s.elementAt(log, []int{subscript}); err != nil {
				t.Fatal(err)
			}
		}
		_, notices := e.News()
		if asks := len(notices) == 1 && notices[0].Kind == WantsBinding; asks != (met == maxElements+inputs+rungs) {
			t.Fatalf("after %d elements, the notices are %v", met, notices)
		}
	}
}

func TestArrayKeyIsTheSameOnlyForElementsOfOneArray(t *testing.T) {
	for text, want := range map[string]string{"Level": "", "Word.3": "", "Grid[1,2].3": "grid[0,0]", "Tanks[2].Log[3]": "tanks[0].log[0]"} {
		path, err := logix.ParsePath(text)
		if got := ArrayKey(path); err != nil || got != want {
			t.Errorf("%s has the key %q, want %q; error %v", text, got, want, err)
		}
	}
}
