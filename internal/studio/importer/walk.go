package importer

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"cptgw/expr"
	"cptgw/internal/studio/ladder"
	"cptgw/internal/studio/project"
)

// step is an instruction with the condition that leads to it inside its routine.
type step struct {
	site
	when      condition
	comment   string
	skippedBy string // the first jump that is part of when, such as "JMP of rung 3"
	repeated  bool   // by a loop of its routine
}

var (
	testInstructions = strings.Fields("XIC XIO AFI EQU EQ NEQ NE LES LT LEQ LE GRT GT GEQ GE LIM LIMIT MEQ CMP")
	flowInstructions = strings.Fields("MCR JMP TND RET BRK")
)

// maxZoneTests bounds the work for each instruction inside an MCR zone.
const maxZoneTests = 32

const leaveTheLoop = " within one scan, which a mapping cannot do; leave the loop in the controller"

// ladderWalk goes through the rungs of one routine, and works out the rung condition at each instruction.
type ladderWalk struct {
	project           *project.Project
	routine           *project.Routine
	wanted            func(project.Instruction) bool
	ignoresUsableBits bool // see the field of exportImport

	labels       map[string]int // the index of each LBL's rung
	zone         *condition     // of the MCR zone that is open
	zoneEnds     bool           // this rung has the MCR that closes the zone
	loopEnd      int            // rungs before this index may be repeated
	jumps        []*jump        // those that have not reached their label yet
	laterProblem string         // why no later rung can be followed

	index int     // of the current rung
	tests []*test // made so far in this rung, its zone and the jumps over it
	steps []step
}

// walk visits the wanted instructions of a routine in the order they run.
func (x *exportImport) walk(routine *project.Routine, wanted func(project.Instruction) bool, visit func(step)) {
	for _, statement := range routine.Statements {
		if wanted(statement.Instruction) {
			visit(statementStep(routine, statement))
		}
	}
	l := ladderWalk{project: x.project, routine: routine, wanted: wanted, ignoresUsableBits: x.ignoresUsableBits}
	loops := l.findLabels()
	for l.index = range routine.Rungs {
		if last, starts := loops[l.index]; starts {
			l.loopEnd = max(l.loopEnd, last+1)
		}
		l.rung()
		// While a jump is open, later rungs may still change what it has tested.
		if len(l.jumps) == 0 || l.index == len(routine.Rungs)-1 {
			for _, s := range l.steps {
				visit(s)
			}
			l.steps = l.steps[:0]
		}
	}
}

// statementStep makes a step of an instruction in a routine that is not ladder.
func statementStep(routine *project.Routine, statement project.Statement) step {
	s := step{site: site{statement.Instruction, routine, statement.Number}, repeated: statement.Repeated}
	switch {
	case statement.Conditional:
		s.when.problem = "the call is inside an IF, CASE, loop or step, and only ladder conditions can be followed; call it from a rung"
	case statement.Pins != nil:
		s.when.text = "XIC(" + statement.Operand(0) + ".EnableIn)"
	}
	return s
}

// findLabels records the rung of each label. It returns the loops: for the index
// of a loop's first rung, the index of the last rung that jumps back to it.
func (l *ladderWalk) findLabels() (loops map[int]int) {
	l.labels, loops = map[string]int{}, map[int]int{}
	for i, rung := range l.routine.Rungs {
		for in := range rung.Instructions() {
			switch in.Name {
			case "LBL":
				l.labels[strings.ToLower(in.Operand(0))] = i
			case "JMP":
				if first, isBehind := l.labels[strings.ToLower(in.Operand(0))]; isBehind {
					loops[first] = i
				}
			}
		}
	}
	return loops
}

func (l *ladderWalk) rung() {
	rung := l.routine.Rungs[l.index]
	var rail condition
	if l.zone != nil {
		rail = *l.zone
	}
	l.tests = slices.Concat(rail.tests, l.jumpTests())
	l.closeJumps()
	if rung.Edit != "" {
		rail.problem = "the rung has an online edit that is not assembled (type " + rung.Edit + "); finalize or cancel the edits and export again"
	}
	if !l.needsWalk(rung) {
		return
	}
	series, err := rung.Split()
	if err == nil {
		l.series(series, rail)
	} else {
		rail.problem = fmt.Sprintf("the rung at line %d cannot be read: %v", rung.Line, err)
		for in := range rung.Instructions() {
			l.output(in, rail)
		}
	}
	if l.zoneEnds {
		l.zone, l.zoneEnds = nil, false
	}
}

// needsWalk reports whether a rung has a wanted instruction, decides which later
// rungs run, or could change a tag that an open zone or jump has tested.
func (l *ladderWalk) needsWalk(rung project.Rung) bool {
	for in := range rung.Instructions() {
		if len(l.tests) > 0 || l.wanted(in) || slices.Contains(flowInstructions, in.Name) {
			return true
		}
	}
	return false
}

// series returns the condition that some elements in series add to the condition before them.
func (l *ladderWalk) series(elements project.Series, before condition) (added condition) {
	for _, element := range elements {
		switch {
		case element.Legs != nil:
			legs, fork := make([]condition, len(element.Legs)), before.and(added)
			for i, leg := range element.Legs {
				legs[i] = l.series(leg, fork)
			}
			added = added.and(anyOf(legs))
		// A project may have an Add-On with a name that a later version took, such as LIMIT.
		case slices.Contains(testInstructions, element.Name) && l.project.AddOn(element.Name) == nil:
			added = added.and(l.test(element.Instruction))
		default:
			l.output(element.Instruction, before.and(added))
			added = added.and(l.effectOnCondition(element.Instruction))
		}
	}
	return added
}

// test returns the condition of one input instruction, and starts to watch its operands for changes.
func (l *ladderWalk) test(in project.Instruction) condition {
	t := &test{text: oneLine(in.String())}
	parsed, err := expr.ParseCondition(t.text)
	if err == nil && !parsed.IsLadder() {
		err = errNoLadder
	}
	if err != nil {
		return condition{text: t.text, problem: "the condition " + abridge(t.text) + " cannot be followed: " + err.Error()}
	}
	if in.Name == "XIO" && ladder.IsUsableBit(l.project, in.Operand(0)) {
		if l.ignoresUsableBits {
			return condition{}
		}
		// This rung has been handed over. A mapping with this test would disable itself as soon as it wrote.
		return condition{text: t.text, problem: "it is a fallback, which runs only while the gateway does not write; keep the mapping that took its place, or remove the XIO of the _Usable bit"}
	}
	for _, operand := range parsed.Operands() {
		t.operands = append(t.operands, operand.Text)
	}
	l.tests = append(l.tests, t)
	return condition{text: t.text, never: in.Name == "AFI", tests: []*test{t}}
}

// effectOnCondition returns what an output instruction or a one-shot adds to the rung condition of the instructions after it.
func (l *ladderWalk) effectOnCondition(in project.Instruction) condition {
	switch addOn := l.project.AddOn(in.Name); {
	case addOn != nil && l.project.SetsEnableOut(addOn):
		return condition{problem: "the Add-On Instruction " + addOn.Name + " comes before it and can set its own EnableOut; " + adviceToTestABit}
	case addOn != nil, in.PassesCondition():
		return condition{}
	case in.Name == "ONS":
		return condition{rising: true}
	}
	return condition{problem: in.Name + " comes before it, and what that does to the rung condition cannot be followed from outside; " + adviceToTestABit}
}

// output handles an instruction that is not a test, and that runs under the condition when.
func (l *ladderWalk) output(in project.Instruction, when condition) {
	rung := l.routine.Rungs[l.index]
	at := site{in, l.routine, rung.Number}
	repeated := l.index < l.loopEnd
	if repeated {
		when.problem = cmp.Or(when.problem, fmt.Sprintf("the JMP of rung %d repeats this rung", l.routine.Rungs[l.loopEnd-1].Number)+leaveTheLoop)
	}
	isAddOn := l.project.AddOn(in.Name) != nil
	if isAddOn { // its logic may change the condition before it reaches a CPT
		l.noteChanges(at)
	}
	if l.wanted(in) {
		l.steps = append(l.steps, l.behindJumps(step{site: at, when: when, comment: rung.Comment, repeated: repeated}))
	}
	if !isAddOn {
		l.noteChanges(at)
	}
	l.noteFlowControl(at, when)
}

// noteChanges marks each earlier test whose operand an instruction can write.
func (l *ladderWalk) noteChanges(by site) {
	for _, t := range l.tests {
		for _, operand := range t.operands {
			if t.changed == "" && l.project.Changes(l.routine, by.Instruction, operand) {
				t.changed, t.changedBy = operand, by
			}
		}
	}
}

// noteFlowControl opens or closes an MCR zone, or opens a jump, if the instruction is of that kind.
func (l *ladderWalk) noteFlowControl(at site, when condition) {
	switch at.Name {
	case "MCR":
		if l.zoneEnds = l.zone != nil; l.zoneEnds {
			return
		}
		if len(when.tests) > maxZoneTests {
			when = condition{problem: fmt.Sprintf("the MCR zone of rung %d has more than %d tests; %s", at.number, maxZoneTests, adviceToTestABit)}
		}
		l.zone = &when
	case "JMP", "TND", "RET", "BRK":
		l.addJump(at, when)
	}
}
