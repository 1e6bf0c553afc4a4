package review

import (
	"slices"
	"strconv"
	"strings"

	"cptgw/internal/studio/project"
)

// event finds what follows, within a scan or two, once some tests are true.
type event struct {
	*subject
	facts []test
	asked map[string]bool // by the test's key, with the answer
}

func (s *subject) eventOf(facts []test) *event {
	return &event{s, facts, map[string]bool{}}
}

// passes reports whether the event makes all of some tests true.
func (e *event) passes(tests []test) bool {
	return !slices.ContainsFunc(tests, func(t test) bool {
		return !t.isOneShot() && !slices.ContainsFunc(e.facts, t.followsFrom) && !e.bringsAbout(t)
	})
}

// bringsAbout reports whether the event sets off an instruction that makes a test true, as a latch or a move to the next step does.
func (e *event) bringsAbout(t test) bool {
	const mostAsked = 32
	answer, isAsked := e.asked[t.key]
	if isAsked || len(e.asked) == mostAsked || len(t.tags) != 1 {
		return answer
	}
	e.asked[t.key] = false
	writers := e.writers(t.tags[0])
	for i := range writers {
		w := &writers[i]
		makesTrue := w.Name == "OTE" && t.name == "XIC"
		if left, isKnown := w.leaves(t.tags[0]); isKnown {
			makesTrue = t.followsFrom(left)
		}
		if makesTrue && len(w.tests) > w.called && e.passes(w.tests) {
			e.asked[t.key] = true
			return true
		}
	}
	return false
}

// constant returns the number that a writer stores, if it always stores the same.
func (r *run) constant() (number string, isKnown bool) {
	switch r.Name {
	case "CLR", "OTU", "RES":
		return "0", true
	case "OTL":
		return "1", true
	case "MOV", "MOVE", "FLL":
		number = r.Operand(0)
	case "CPT", ":=":
		number = r.Operand(1)
	}
	number = strings.TrimSpace(number)
	_, err := strconv.ParseFloat(number, 64)
	return number, err == nil
}

// leaves returns a test that is true of a tag once a writer has acted, if one is known.
// Only a 0 tells what a part holds, such as one bit of the word that was written.
func (r *run) leaves(tag project.Place) (left test, isKnown bool) {
	number, isKnown := r.constant()
	value, _ := strconv.ParseFloat(number, 64)
	if !isKnown || len(r.written) > len(tag) || len(r.written) < len(tag) && value != 0 {
		return test{}, false
	}
	return test{name: "EQU", operands: []string{tag.String(), number}}, true
}
