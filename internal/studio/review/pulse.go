package review

import (
	"fmt"
	"slices"
	"strings"

	"cptgw/internal/studio/project"
)

// maxChainDepth is the most bits and copies through which a pulse is followed.
const maxChainDepth = 6

var coils, timers = strings.Fields("OTE OSR OSF"), strings.Fields("TON TOF RTO")

// shortCondition finds a condition that is true for one ladder scan, which a
// gateway seldom sees. It also finds an ONS whose storage bit other logic writes.
func (s *subject) shortCondition() string {
	for _, t := range s.enable {
		if cause := s.pulseCause(t, s.tests, maxChainDepth); cause != nil {
			return fmt.Sprintf("The condition with %s is true for only one ladder scan, because of %s, so the gateway would miss it most of the time. "+
				"Have ladder hold a bit and the operands for longer than the period, and run the CPT behind an ONS of that bit. Or leave this rung in the controller.", t.text, cause.describe())
		}
	}
	for _, t := range s.rungTests {
		if !t.isOneShot() || len(t.tags) == 0 {
			continue
		}
		for _, w := range s.writers(t.tags[0]) {
			if w.Routine != s.Routine || w.Number != s.Number {
				return fmt.Sprintf("The bit of %s is also written by %s, so it does not fire on each edge as trigger: rising does. Give the ONS a bit of its own.", t.text, w.describe())
			}
		}
	}
	return ""
}

// BriefReset returns a doubt if the gateway would seldom see the reset condition of a mapping, or else "".
func (r *Reviewer) BriefReset(reset string) string {
	s := r.subjectOf(&Mapping{Enable: reset}, nil)
	for _, t := range s.enable {
		if cause := s.pulseCause(t, s.inSeries, maxChainDepth); cause != nil {
			return fmt.Sprintf("The reset with %s is true for only one ladder scan, because of %s, so the gateway would miss it most of the time. "+
				"Have ladder hold a bit for longer than the period, and test that in reset.", t.text, cause.describe())
		}
	}
	return ""
}

// isMomentary reports whether an execution acts for only one scan at a time.
func (s *subject) isMomentary(ex *execution) bool {
	return slices.ContainsFunc(ex.tests, func(t test) bool { return t.isOneShot() || s.pulseCause(t, ex.tests, maxChainDepth) != nil })
}

// pulseCause returns the instruction that makes a test true for only
// one scan, or nil. The tests in beside are taken to be true as well.
func (s *subject) pulseCause(t test, beside []test, depth int) *execution {
	if depth == 0 {
		return nil
	}
	facts := append(slices.Clip(beside), t)
	for _, tag := range t.tags {
		writers := s.writers(tag)
		for i := range writers {
			w := &writers[i]
			if s.undoesTest(w, t, tag, facts) || s.timerRunsPast(w, t, tag) {
				return w
			}
			if copied, isCopy := s.testOfOriginal(w, t, tag); isCopy {
				if cause := s.pulseCause(copied, facts, depth-1); cause != nil {
					return cause
				}
			}
			if t.isBitTest("XIC", tag) {
				if cause := s.pulseFromWriter(w, tag, facts, depth); cause != nil {
					return cause
				}
			}
		}
	}
	return nil
}

// undoesTest reports whether a writer makes a test false as soon as it is true, as the OTU does in XIC(Request)OTU(Request).
func (s *subject) undoesTest(w *execution, t test, tag project.Place, facts []test) bool {
	undoes := (w.Name == "RES" || s.project.Stores(w.Instruction) && s.project.AddOn(w.Name) == nil) && t.isAmong(w.requiredTests())
	if left, isKnown := w.factAfter(tag); isKnown {
		undoes = t.excludes(left) || undoes && !t.followsFrom(left)
	}
	undoes = undoes || s.stepsAwayFrom(w, t)
	return undoes && !s.isMapped(w.Site) && s.eventOf(facts).makesTrue(w.requiredTests())
}

// timerRunsPast reports whether a test waits for a value that a timer only passes through.
func (s *subject) timerRunsPast(w *execution, t test, tag project.Place) bool {
	if slices.Contains(timers, w.Name) && tag[len(tag)-1] == "acc" {
		restarts := s.rungTurnsFalseOn(w, append(slices.Clip(tag[:len(tag)-1]), "dn"), maxChainDepth)
		return t.name == "EQU" && (restarts || !slices.Contains(t.operands, "0")) || restarts && t.name == "GEQ" && strings.HasSuffix(t.key, ".pre)")
	}
	return false
}

// stepsAwayFrom reports whether a writer moves a tag away from the one value that a test waits for.
func (s *subject) stepsAwayFrom(w *execution, t test) bool {
	return t.name == "EQU" && (w.Name == "ADD" || w.Name == "SUB") && !s.overwrites(w)
}

// testOfOriginal turns a test of a copy, such as a parameter of an Add-On Instruction, into the same test of the tag that is copied.
func (s *subject) testOfOriginal(w *execution, t test, tag project.Place) (copied test, isCopy bool) {
	isCopy = w.Name == "MOV" || w.Name == "MOVE" || w.Name == ":=" || s.project.AddOn(w.Name) != nil
	if !isCopy || len(t.tags) != 1 || len(t.operands) == 0 || len(w.written) > len(tag) || len(w.requiredTests()) > w.callTestCount && t.name != "XIC" {
		return test{}, false
	}
	sources := s.sources(w)
	if len(sources) != 1 {
		return test{}, false
	}
	source := slices.Concat(sources[0], tag[len(w.written):])
	copied = test{name: t.name, operands: slices.Concat([]string{source.String()}, t.operands[1:]), tags: []project.Place{source}}
	copied.key = copied.spell()
	return copied, true
}

// pulseFromWriter returns the instruction that makes a writer set a bit for only one scan, or nil.
func (s *subject) pulseFromWriter(w *execution, bit project.Place, facts []test, depth int) *execution {
	switch {
	case w.Name == "OSR", w.Name == "OSF":
		if s.project.Place(w.Site, w.Operand(1)).Overlaps(bit) {
			return w
		}
	case w.Name == "OSRI", w.Name == "OSFI", w.Name == "BLOCK":
		if bit[len(bit)-1] == "outputbit" {
			return w
		}
	case w.drives(bit):
		if s.rungTurnsFalseOn(w, bit, maxChainDepth) {
			return w
		}
		return s.pulseFromRung(w, bit, facts, depth)
	case s.project.Stores(w.Instruction):
		if _, renewer := s.lastScanAmong(w, s.sources(w)); renewer != nil {
			return w
		}
	}
	return nil
}

// pulseFromRung returns the instruction that makes a coil's rung true for only one scan, or nil.
func (s *subject) pulseFromRung(coil *execution, bit project.Place, facts []test, depth int) *execution {
	if slices.ContainsFunc(coil.rungTests, func(t test) bool { return t.isBitTest("XIC", bit) }) {
		return nil // it seals itself in
	}
	if _, renewer := s.lastScanAmong(coil, tagsOf(coil.rungTests)); renewer != nil || slices.ContainsFunc(coil.rungTests, test.isOneShot) || slices.ContainsFunc(coil.rungTests, test.isFirstScan) {
		return coil
	}
	for _, t := range coil.rungTests {
		if cause := s.pulseCause(t, slices.Concat(facts, coil.tests), depth-1); cause != nil {
			return cause
		}
	}
	return nil
}

// drives reports whether a bit is true only while the execution's rung is true.
func (ex *execution) drives(bit project.Place) bool {
	return ex.Name == "OTE" || ex.Name == "TON" && bit[len(bit)-1] == "dn"
}

// rungTurnsFalseOn reports whether an execution's rung turns false once a bit is true, as the rung of XIO(T.DN)TON(T,?,?) does.
func (s *subject) rungTurnsFalseOn(ex *execution, bit project.Place, depth int) bool {
	return slices.ContainsFunc(ex.tests, func(t test) bool { return s.testTurnsFalseOn(t, bit, depth) })
}

// testTurnsFalseOn reports whether a test turns false once a bit is true, directly or through coils.
func (s *subject) testTurnsFalseOn(t test, bit project.Place, depth int) bool {
	if t.isBitTest("XIO", bit) {
		return true
	}
	if depth == 0 || t.name != "XIC" && t.name != "XIO" || len(t.tags) == 0 {
		return false
	}
	return slices.ContainsFunc(s.writers(t.tags[0]), func(w execution) bool {
		if t.name == "XIO" {
			return w.Name == "OTE" && len(w.rungTests) == 1 && w.rungTests[0].isBitTest("XIC", bit)
		}
		return w.drives(t.tags[0]) && s.rungTurnsFalseOn(&w, bit, depth-1)
	})
}
