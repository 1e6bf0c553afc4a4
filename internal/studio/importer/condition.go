package importer

import (
	"cmp"
	"slices"
	"strings"

	"cptgw/internal/studio/project"
)

// condition is what must hold for an instruction to run. The zero condition is always true.
type condition struct {
	text    string // input instructions, as rung text
	rising  bool   // the text ends at a one-shot
	never   bool   // an AFI is in series
	problem string // why it cannot be followed from outside
	tests   []*test
}

// test is one input instruction of a condition.
type test struct {
	text     string
	operands []string
	// The first instruction to write an operand after the test was made.
	changed   string
	changedBy site
}

// site is an instruction with its place in a routine.
type site struct {
	project.Instruction
	routine *project.Routine
	number  int // of the rung, line or sheet
}

func (s site) location() string { return s.routine.Location(s.number) }

func (s site) is(routine *project.Routine, number, offset int) bool {
	return s.routine == routine && s.number == number && s.Offset == offset
}

// always reports whether the condition is known to be always true.
func (c condition) always() bool { return c.text == "" && !c.rising && c.problem == "" }

const adviceToTestABit = "let the ladder set a BOOL there, and test that instead"

// and puts next in series after c.
func (c condition) and(next condition) condition {
	if c.rising && !next.always() {
		// trigger: rising would also fire when only the later part turns true.
		next.problem = cmp.Or(next.problem, "more is tested after a one-shot (ONS), whose state is in the controller; move the ONS to just before the CPT")
	}
	return condition{
		text: c.text + next.text, rising: c.rising || next.rising, never: c.never || next.never,
		problem: cmp.Or(c.problem, next.problem), tests: slices.Concat(c.tests, next.tests),
	}
}

// anyOf joins the legs of a branch.
func anyOf(legs []condition) condition {
	if len(legs) == 1 {
		return legs[0]
	}
	if slices.ContainsFunc(legs, condition.always) {
		return condition{}
	}
	var branch condition
	texts := make([]string, len(legs))
	for i, leg := range legs {
		if leg.rising {
			leg.problem = cmp.Or(leg.problem, "one leg of a branch has a one-shot (ONS), whose state is in the controller; "+adviceToTestABit)
		}
		texts[i], branch.problem = leg.text, cmp.Or(branch.problem, leg.problem)
		branch.tests = append(branch.tests, leg.tests...)
	}
	branch.text = "[" + strings.Join(texts, ",") + "]"
	return branch
}

// checkTestable gives the condition a problem if the gateway cannot test it. Ladder tests a bit at one place in its
// scan, and the gateway reads it at any moment, so the bit must not change between the test and the instruction.
func (c condition) checkTestable() condition {
	if c.rising && c.text == "" {
		c.problem = cmp.Or(c.problem, "a one-shot (ONS) with nothing before it cannot be followed from outside; "+adviceToTestABit)
	}
	for _, t := range c.tests {
		if t.changed != "" && c.problem == "" {
			c.problem = t.changedBy.Name + " changes " + t.changed + " after " + t.text + " has tested it, so the condition cannot be seen from outside; " + adviceToTestABit
		}
	}
	return c
}
