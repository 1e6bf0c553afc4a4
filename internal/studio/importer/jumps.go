package importer

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// maxJumps bounds the jumps that decide whether one rung runs. The tests in them are bounded at twice as many.
const maxJumps = 64

// jump is a forward JMP, or a RET, TND or BRK, which jumps to the end of its routine.
type jump struct {
	name     string    // such as "JMP of rung 3"
	until    int       // the index of the first rung that it does not skip
	when     condition // under which the jump is taken, once its rung is reached
	opposite condition
	zone     *condition // the MCR zone that it starts in
	before   []*jump    // the jumps that can skip this one
	history  []*jump    // the jumps in before, the jumps that can skip those, and so on
}

// addJump opens a jump. It stays open until the walk reaches its label.
func (l *ladderWalk) addJump(at site, when condition) {
	until, isLabelled := l.labels[strings.ToLower(at.Operand(0))]
	if at.Name != "JMP" || !isLabelled {
		until = len(l.routine.Rungs)
	}
	if when.never || until <= l.index { // a jump backwards is a loop, which findLabels has found
		return
	}
	j := &jump{name: fmt.Sprintf("%s of rung %d", at.Name, at.number), until: until, zone: l.zone}
	history := l.relevantJumps()
	if len(history) >= maxJumps || len(when.tests)+len(l.jumpTests()) > 2*maxJumps {
		// Replace all the open jumps with one that cannot be followed, and that lasts as long as the longest.
		for _, open := range l.jumps {
			j.until = max(j.until, open.until)
		}
		when, history, l.jumps = condition{problem: "too many jumps and tests decide over it; " + adviceToTestABit}, nil, nil
	}
	if when.rising {
		when.problem = cmp.Or(when.problem, "its condition has a one-shot (ONS), whose state is in the controller; "+adviceToTestABit)
	}
	j.when, j.opposite, j.before, j.history = when, l.opposite(when), slices.Clone(l.jumps), history
	l.jumps = append(l.jumps, j)
}

// relevantJumps returns the open jumps, and the earlier ones that they depend on.
func (l *ladderWalk) relevantJumps() []*jump {
	if len(l.jumps) == 0 {
		return nil
	}
	last := l.jumps[len(l.jumps)-1] // every other open jump can skip it
	return append(slices.Clip(last.history), last)
}

func (l *ladderWalk) jumpTests() (tests []*test) {
	for _, j := range l.relevantJumps() {
		tests = append(tests, j.when.tests...)
	}
	return tests
}

// closeJumps closes the jumps whose label is on this rung.
func (l *ladderWalk) closeJumps() {
	l.jumps = slices.DeleteFunc(l.jumps, func(j *jump) bool {
		if j.until == l.index && j.zone != l.zone {
			l.laterProblem = "the " + j.name + " leads into or out of an MCR zone, so which rungs are in the zone depends on the jump; keep the JMP and its LBL on one side of the MCR"
		}
		return j.until == l.index
	})
}

// behindJumps adds to the condition of a step that none of the open jumps is taken.
func (l *ladderWalk) behindJumps(s step) step {
	s.when.problem = cmp.Or(s.when.problem, l.laterProblem)
	var reached condition
	paths := jumpPaths{at: l.index, takenIf: map[*jump]condition{}, passedIf: map[*jump]condition{}}
	for _, j := range l.jumps {
		passed := paths.passed(j).checkTestable()
		if s.when.rising && !passed.always() {
			passed.problem = cmp.Or(passed.problem, "its one-shot (ONS) keeps its state meanwhile, which trigger: rising does not; put the jump's condition on this rung instead")
		}
		if passed.problem != "" {
			passed.problem = "the " + j.name + " can skip it, and " + passed.problem
		}
		reached, s.skippedBy = bounded(reached.and(passed)), cmp.Or(s.skippedBy, j.name)
	}
	s.when = s.when.checkTestable()
	reached.problem = cmp.Or(s.when.problem, reached.problem)
	s.when = reached.and(s.when)
	return s
}

// jumpPaths works out when jumps are taken, for the rung at one index. A jump is taken if its condition is true and no earlier
// jump skips it. An earlier jump that is still open at that rung is left out here, because behindJumps tests it separately.
type jumpPaths struct {
	at                int
	takenIf, passedIf map[*jump]condition
}

// taken returns the condition under which a jump is taken.
func (p jumpPaths) taken(j *jump) condition {
	c, known := p.takenIf[j]
	if !known {
		for _, earlier := range j.before {
			if earlier.until <= p.at {
				c = bounded(c.and(p.passed(earlier)))
			}
		}
		c = bounded(c.and(j.when))
		p.takenIf[j] = c
	}
	return c
}

// passed returns the condition under which a jump is not taken.
func (p jumpPaths) passed(j *jump) condition {
	c, known := p.passedIf[j]
	if !known {
		var ways []condition
		for _, earlier := range j.before {
			if earlier.until <= p.at {
				ways = append(ways, p.taken(earlier))
			}
		}
		c = bounded(anyPossible(append(ways, j.opposite)))
		p.passedIf[j] = c
	}
	return c
}

// bounded gives up on a condition that is longer than a rung may be. Jumps that cross can double its length at every jump.
func bounded(c condition) condition {
	if len(c.text) > maxSpellingBytes || len(c.tests) > maxSpellingBytes/len("XIC(a)") {
		return condition{problem: "the jumps and calls around it make a condition longer than the limit of 16 KiB; " + adviceToTestABit}
	}
	return c
}
