package review

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"cptgw/internal/studio/project"
)

// inputs returns the operands and the tags of the condition. It leaves out Dest, which otherWriters looks at.
func (s *subject) inputs() []project.Place {
	return slices.DeleteFunc(slices.Concat(s.operands, tagsOf(s.enable)), s.dest.Overlaps)
}

// scratchOperand finds an operand that has two values within one scan. The gateway reads it at any moment, and so may get either.
func (s *subject) scratchOperand() string {
	for _, operand := range s.inputs() {
		writers := s.writers(operand)
		if len(writers) < 2 || !slices.ContainsFunc(writers, func(w execution) bool { return !s.isMapped(w.Site) }) {
			continue // the gateway runs mappings in order, as ladder does
		}
		for i := range writers {
			if second := s.replacerOf(&writers[i], writers); second != nil {
				return fmt.Sprintf("%s gets one value from %s and another from %s within a scan, so the gateway may read the one that this rung does not use. "+
					"Copy it to a tag of its own just before this rung, and use that.", s.spelling(operand), writers[i].describe(), second.describe())
			}
		}
	}
	return ""
}

// replacerOf returns a writer that can replace the first writer's value within a scan. Two writers that take
// turns, as a start and a stop button or two recipes do, leave one value that ladder and gateway both see.
func (s *subject) replacerOf(first *execution, writers []execution) *execution {
	// A writer that cannot act while the mapping does is harmless, unless it changes the tag that keeps the two apart.
	isHarmless := func(w *execution) bool { return s.excludes(w) && !overlapsAny(w.written, tagsOf(w.requiredTests())) }
	if !s.project.Stores(first.Instruction) && !strings.HasPrefix(first.Name, "OT") || isHarmless(first) {
		return nil
	}
	// renews means that the first writer gives the tag a new value in every scan.
	renews := !first.hasOneShot() && s.overwrites(first)
	feeds := first.precedes(s.position)
	for i := range writers {
		second := &writers[i]
		if second.Site == first.Site || second.precedes(first.position) || !second.written.Overlaps(first.written) || first.excludes(second) || isHarmless(second) {
			continue
		}
		comesAfter := feeds && !second.precedes(s.position)
		switch {
		case renews && (first.actsWhenever(second.requiredTests()) || second.actsWhenever(first.requiredTests())), comesAfter && second.actsWhenever(first.tests, s.tests):
			return second
		case renews && comesAfter && (first.actsWhenever(s.tests) || !first.isConstant()):
			return second
		case first.precedes(second.position) && second.actsWhenever(first.requiredTests()) && s.overwrites(first) && s.overwrites(second) && s.project.Stores(second.Instruction):
			return second // even behind a one-shot, the tag has the first value between the two instructions
		}
	}
	return nil
}

// overwrites reports whether a writer's value does not depend on the
// value that it replaces. MOV overwrites, and ADD(N,1,N) does not.
func (s *subject) overwrites(w *execution) bool {
	return w.Name == "OTE" || !overlapsAny(w.written, s.sources(w))
}

// sources returns the tags from which a writer makes its value. For a coil, those are the tags of its rung condition.
func (s *subject) sources(w *execution) []project.Place {
	if w.Name == "OTE" {
		return tagsOf(w.rungTests)
	}
	return s.project.Sources(w.Site, w.written)
}

func (ex *execution) isConstant() bool {
	_, isKnown := ex.constant()
	return isKnown
}

// operandChangedByEdge finds an operand that changes on the same edge that runs the rung, such as a counter that is reset just
// after its count is taken. It looks through copies that ladder renews in every scan, since they change with their source.
func (s *subject) operandChangedByEdge() string {
	if !s.Rising {
		return ""
	}
	isCopiedLater := false
	operands, _ := s.upstream(s.operands, func(w *execution) bool {
		isRenewed := !s.excludes(w) && !s.isMomentary(w)
		isCopiedLater = isCopiedLater || isRenewed && s.precedes(w.position)
		return isRenewed
	})
	for _, operand := range operands {
		for _, w := range s.writers(operand) {
			if !operand.Overlaps(s.dest) && (isCopiedLater || !w.precedes(s.position)) && !s.isMapped(w.Site) && !s.excludes(&w) && s.isRelated(&w) {
				return fmt.Sprintf("On the same edge, %s changes %s, before the gateway can read it. "+
					"Copy the operand to a tag of its own between the ONS and the CPT, so that the copy lasts until the next edge, and use that.",
					w.describe(), cmp.Or(s.project.Spelling(strings.Join(w.Operands, " "), operand), s.spelling(operand)))
			}
		}
	}
	return ""
}

// isRelated reports whether another execution may act on the same event as the mapping. That is so if their
// conditions test the same tag, directly or through a coil, or if the mapping's condition causes the other's.
func (s *subject) isRelated(other *execution) bool {
	throughCoils := func(tests []test) []project.Place {
		tags := tagsOf(tests)
		for _, tag := range slices.Clone(tags) {
			for _, w := range s.writers(tag) {
				if slices.Contains(coils, w.Name) {
					tags = append(tags, tagsOf(w.rungTests)...)
				}
			}
		}
		return tags
	}
	// The condition of a JSR that leads to both says nothing about the edge, so it is left out.
	own := slices.DeleteFunc(slices.Clone(other.tests), func(t test) bool { return t.isAmong(s.tests[:s.callTestCount]) && len(s.rungTests) > 0 })
	ours := throughCoils(s.enable)
	return slices.ContainsFunc(throughCoils(own), func(tag project.Place) bool { return overlapsAny(tag, ours) }) ||
		slices.ContainsFunc(own, s.eventOf(s.tests).causes)
}

// comparisonWithLastScan finds an operand that holds the last scan's value
// of another, as Last does in CPT(Speed,Count - Last)MOV(Count,Last).
func (s *subject) comparisonWithLastScan() string {
	if last, w := s.lastScanAmong(&s.execution, s.inputs()); w != nil {
		return fmt.Sprintf("%s is last scan's value, which %s keeps, and the gateway does not see each scan. Leave this rung in the controller.",
			s.spelling(last), w.describe())
	}
	return ""
}

// lastScanAmong finds a tag in used that holds the last scan's value of another tag in used, and returns it with the
// writer that copies it. The copy is made either after the execution, or just before the other tag gets its new value.
func (s *subject) lastScanAmong(ex *execution, used []project.Place) (project.Place, *execution) {
	for _, last := range used {
		writers := s.writers(last)
		for i := range writers {
			w := &writers[i]
			isBehind := func(source project.Place) bool {
				renews := func(next execution) bool {
					return w.precedes(next.position) && next.precedes(ex.position) && next.actsWhenever(ex.tests)
				}
				return !source.Overlaps(last) && overlapsAny(source, used) && (ex.precedes(w.position) || slices.ContainsFunc(s.writers(source), renews))
			}
			if w.actsWhenever(ex.tests) && (w.Name != "OTE" || ex.findsEdgeOf(w)) && slices.ContainsFunc(s.sources(w), isBehind) {
				return last, w
			}
		}
	}
	return nil, nil
}

// findsEdgeOf reports whether an execution compares a coil's bit with that coil's own condition.
// A home-made one-shot does so, as in XIC(A)XIO(Prev) with XIC(A)OTE(Prev). A seal-in does not.
func (ex *execution) findsEdgeOf(coil *execution) bool {
	tests, condition := slices.Concat(ex.tests, ex.rungTests), coil.tests[coil.callTestCount:]
	switch isBitTest := func(name string) bool {
		return slices.ContainsFunc(tests, func(t test) bool { return t.isBitTest(name, coil.written) })
	}; {
	case isBitTest("XIO") && !slices.ContainsFunc(condition, func(t test) bool { return !t.isAmong(tests) }):
		return true
	case isBitTest("XIC") && slices.ContainsFunc(condition, func(t test) bool { return slices.ContainsFunc(tests, t.excludes) }):
		return true
	}
	return len(coil.rungTests) == 1
}

var withoutParentheses = strings.NewReplacer(" ", "", "(", "", ")", "")

// neutralSteps matches an expression, with @ in place of Dest, that only multiplies or divides by 1 and adds or subtracts 0.
var neutralSteps = regexp.MustCompile(`^(1(\.0*)?\*|0(\.0*)?\+)*@([*/]1(\.0*)?|[-+]0(\.0*)?)*$`)

// ChangesNothing reports whether a CPT gives Dest the value that it has, as X * 1 into X does.
func ChangesNothing(dest, expression string) bool {
	before, after, found := strings.Cut(withoutParentheses.Replace(strings.ToLower(expression)), withoutParentheses.Replace(strings.ToLower(dest)))
	return found && neutralSteps.MatchString(before+"@"+after)
}
