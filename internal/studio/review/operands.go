package review

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"cptgw/internal/studio/project"
)

// tested returns the operands with the tags of the condition, less Dest, whose other writers are rivals.
func (s *subject) tested() []project.Place {
	return slices.DeleteFunc(slices.Concat(s.operands, tagsOf(s.enable)), s.dest.Overlaps)
}

// scratchOperand finds an operand that has two values within one scan. The gateway reads it at any moment, and so may get either.
func (s *subject) scratchOperand() string {
	for _, operand := range s.tested() {
		writers := s.writers(operand)
		if len(writers) < 2 || !slices.ContainsFunc(writers, func(w run) bool { return !s.isMapped(w.Site) }) {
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

// replacerOf returns a writer that can replace the first one's value within a scan. Two that only take turns,
// as a start and a stop button or two recipes do, leave one value that ladder and gateway both see.
func (s *subject) replacerOf(first *run, writers []run) *run {
	// A writer that cannot act while the mapping does is harmless, unless that rests on the very tag that it writes.
	isHarmless := func(w *run) bool { return s.excludes(w) && !overlapsAny(w.written, tagsOf(w.needs())) }
	if !s.project.Stores(first.Instruction) && !strings.HasPrefix(first.Name, "OT") || isHarmless(first) {
		return nil
	}
	// It gives the tag a new value in every scan.
	renews := !first.hasOneShot() && s.overwrites(first)
	feeds := first.precedes(s.position)
	for i := range writers {
		second := &writers[i]
		if second.Site == first.Site || second.precedes(first.position) || !second.written.Overlaps(first.written) || first.excludes(second) || isHarmless(second) {
			continue
		}
		comesAfter := feeds && !second.precedes(s.position)
		switch {
		case renews && (first.follows(second.needs()) || second.follows(first.needs())), comesAfter && second.follows(first.tests, s.tests):
			return second
		case renews && comesAfter && (first.follows(s.tests) || !first.isConstant()):
			return second
		case first.precedes(second.position) && second.follows(first.needs()) && s.overwrites(first) && s.overwrites(second) && s.project.Stores(second.Instruction):
			return second // also on an edge: the first value lasts from one instruction to the other
		}
	}
	return nil
}

// overwrites reports whether a writer's value owes nothing to the one that it replaces.
func (s *subject) overwrites(w *run) bool {
	return w.Name == "OTE" || !overlapsAny(w.written, s.sources(w))
}

// sources returns the tags from which a writer makes its value. Those of a coil are its conditions.
func (s *subject) sources(w *run) []project.Place {
	if w.Name == "OTE" {
		return tagsOf(w.rungs)
	}
	return s.project.Sources(w.Site, w.written)
}

func (r *run) isConstant() bool {
	_, isKnown := r.constant()
	return isKnown
}

// operandChangedByEdge finds an operand that the rung's own edge goes on to change, as a counter that is reset
// once it has been latched. A copy that ladder renews in every scan changes with its source.
func (s *subject) operandChangedByEdge() string {
	if !s.Rising {
		return ""
	}
	isCopiedLater := false
	operands, _ := s.upstream(s.operands, func(w *run) bool {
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

// isRelated reports whether a run's condition and the mapping's rest on the same tag, directly or through a coil,
// or whether the mapping's brings the other about.
func (s *subject) isRelated(other *run) bool {
	throughCoils := func(tests []test) []project.Place {
		tags := tagsOf(tests)
		for _, tag := range slices.Clone(tags) {
			for _, w := range s.writers(tag) {
				if slices.Contains(coils, w.Name) {
					tags = append(tags, tagsOf(w.rungs)...)
				}
			}
		}
		return tags
	}
	// A call that both are behind tells nothing of the edge.
	own := slices.DeleteFunc(slices.Clone(other.tests), func(t test) bool { return t.isAmong(s.tests[:s.called]) && len(s.rungs) > 0 })
	ours := throughCoils(s.enable)
	return slices.ContainsFunc(throughCoils(own), func(tag project.Place) bool { return overlapsAny(tag, ours) }) ||
		slices.ContainsFunc(own, s.eventOf(s.tests).bringsAbout)
}

func (s *subject) comparisonWithLastScan() string {
	if last, w := s.lastScanAmong(&s.run, s.tested()); w != nil {
		return fmt.Sprintf("%s is last scan's value, which %s keeps, and the gateway does not see each scan. Leave this rung in the controller.",
			s.spelling(last), w.describe())
	}
	return ""
}

// lastScanAmong finds a tag that is made from another of those that a run uses, whenever that has run, or just before that one is renewed.
func (s *subject) lastScanAmong(r *run, used []project.Place) (project.Place, *run) {
	for _, last := range used {
		writers := s.writers(last)
		for i := range writers {
			w := &writers[i]
			isBehind := func(source project.Place) bool {
				renews := func(next run) bool {
					return w.precedes(next.position) && next.precedes(r.position) && next.follows(r.tests)
				}
				return !source.Overlaps(last) && overlapsAny(source, used) && (r.precedes(w.position) || slices.ContainsFunc(s.writers(source), renews))
			}
			if w.follows(r.tests) && (w.Name != "OTE" || r.findsEdgeOf(w)) && slices.ContainsFunc(s.sources(w), isBehind) {
				return last, w
			}
		}
	}
	return nil, nil
}

// findsEdgeOf reports whether a run holds a coil's bit against that coil's own condition, as a home-made one-shot does and a seal-in does not.
func (r *run) findsEdgeOf(coil *run) bool {
	tests, condition := slices.Concat(r.tests, r.rungs), coil.tests[coil.called:]
	switch asks := func(name string) bool {
		return slices.ContainsFunc(tests, func(t test) bool { return t.asks(name, coil.written) })
	}; {
	case asks("XIO") && !slices.ContainsFunc(condition, func(t test) bool { return !t.isAmong(tests) }):
		return true
	case asks("XIC") && slices.ContainsFunc(condition, func(t test) bool { return slices.ContainsFunc(tests, t.excludes) }):
		return true
	}
	return len(coil.rungs) == 1
}

var bare = strings.NewReplacer(" ", "", "(", "", ")", "")

var neutralSteps = regexp.MustCompile(`^(1(\.0*)?\*|0(\.0*)?\+)*@([*/]1(\.0*)?|[-+]0(\.0*)?)*$`)

// ChangesNothing reports whether a CPT gives Dest the value that it has, as X * 1 into X does.
func ChangesNothing(dest, expression string) bool {
	before, after, found := strings.Cut(bare.Replace(strings.ToLower(expression)), bare.Replace(strings.ToLower(dest)))
	return found && neutralSteps.MatchString(before+"@"+after)
}
