package review

import (
	"slices"
	"strconv"
	"strings"

	"cptgw/internal/studio/project"
)

// event works out what else becomes true, within a scan or two, once some tests are true.
type event struct {
	*subject
	facts []test          // the tests that are taken to be true
	asked map[string]bool // the answers of causes, by the test's key
}

func (s *subject) eventOf(facts []test) *event {
	return &event{s, facts, map[string]bool{}}
}

// makesTrue reports whether the event makes all the tests true.
func (e *event) makesTrue(tests []test) bool {
	return !slices.ContainsFunc(tests, func(t test) bool {
		return !t.isOneShot() && !slices.ContainsFunc(e.facts, t.followsFrom) && !e.causes(t)
	})
}

// causes reports whether the event triggers an instruction that
// makes a test true, such as a latch or a move to the next step.
func (e *event) causes(t test) bool {
	const maxAsked = 32
	answer, isAsked := e.asked[t.key]
	if isAsked || len(e.asked) == maxAsked || len(t.tags) != 1 {
		return answer
	}
	e.asked[t.key] = false // ends the search if the logic leads back to this test
	writers := e.writers(t.tags[0])
	for i := range writers {
		w := &writers[i]
		setsIt := w.Name == "OTE" && t.name == "XIC"
		if left, isKnown := w.factAfter(t.tags[0]); isKnown {
			setsIt = t.followsFrom(left)
		}
		if setsIt && len(w.tests) > w.callTestCount && e.makesTrue(w.tests) {
			e.asked[t.key] = true
			return true
		}
	}
	return false
}

// constant returns the number that a writer stores, if it always stores the same.
func (ex *execution) constant() (number string, isKnown bool) {
	switch ex.Name {
	case "CLR", "OTU", "RES":
		return "0", true
	case "OTL":
		return "1", true
	case "MOV", "MOVE", "FLL":
		number = ex.Operand(0)
	case "CPT", ":=":
		number = ex.Operand(1)
	}
	number = strings.TrimSpace(number)
	_, err := strconv.ParseFloat(number, 64)
	return number, err == nil
}

// factAfter returns a test that is true of a tag after the writer has acted, such as EQU(Step,20) after MOV(20,Step). If the
// tag is only a part of what was written, such as one bit of a word, its value is known only when the writer stores 0.
func (ex *execution) factAfter(tag project.Place) (left test, isKnown bool) {
	number, isKnown := ex.constant()
	value, _ := strconv.ParseFloat(number, 64)
	if !isKnown || len(ex.written) > len(tag) || len(ex.written) < len(tag) && value != 0 {
		return test{}, false
	}
	return test{name: "EQU", operands: []string{tag.String(), number}}, true
}
