package review

import (
	"fmt"
	"slices"
	"strings"

	"cptgw/internal/studio/project"
	"cptgw/internal/text"
)

// rivals finds logic that writes Dest and stays in the controller. Even one that acts only while the
// CPT does not is a rival: the gateway's write can arrive after the condition has turned.
func (s *subject) rivals() string {
	var names []string
	writers := s.writers(s.dest)
	for i := range writers {
		w := &writers[i]
		if name := w.describe(); !s.isMapped(w.Site) && !slices.Contains(names, name) && !s.isReset(w) {
			names = append(names, name)
		}
	}
	switch {
	case len(names) > 0:
		return fmt.Sprintf("Dest is also written by %s, and the gateway would write over that. "+
			"Make that a CPT and import it too, or give this rung a Dest of its own and let ladder choose between the two.", text.List(names, 3))
	case len(writers) >= mostWriters:
		return fmt.Sprintf("Dest is written in over %d places, which are too many to follow. Give this rung a Dest of its own.", mostWriters)
	}
	return ""
}

// isReset reports whether a writer only gives a loop a value to go on from, which the gateway does as ladder would.
func (s *subject) isReset(w *run) bool {
	return overlapsAny(s.dest, s.operands) && s.project.Stores(w.Instruction) && !overlapsAny(s.dest, s.sources(w)) && s.isMomentary(w)
}

func (s *subject) hiddenLogic() string {
	for _, routine := range s.protected {
		if scope := "program:" + strings.ToLower(routine.Program.Name) + "."; !strings.HasPrefix(s.dest[0], "program:") || strings.HasPrefix(s.dest[0], scope) {
			return fmt.Sprintf("The routine %s is protected, and could write Dest. Unlock it and import again, or check Dest's cross reference in Studio 5000.", routine)
		}
	}
	return ""
}

var mathFlags = []string{"S:V", "S:Z", "S:N", "S:C"}

// earlyReader finds logic that needs the CPT's result within the scan, and a gateway's comes later.
func (s *subject) earlyReader() string {
	if s.CPT == nil {
		return ""
	}
	const leaveIt = " Leave this rung in the controller."
	for _, reader := range s.readers(s.CPT.Operand(0)) {
		switch {
		case reader.precedes(s.position):
			if s.follows(reader.tests) && slices.ContainsFunc(s.namedBy(&reader), func(p project.Place) bool { return !p.Overlaps(s.dest) && overlapsAny(p, s.operands) }) {
				return fmt.Sprintf("Dest keeps a value for one scan, since %s compares it with its source before this rung renews it.", reader.describe()) + leaveIt
			}
		case s.isMapped(reader.Site) || s.excludes(&reader):
		case s.Rising && s.isRelated(&reader):
			return fmt.Sprintf("On the same edge, %s reads Dest, before the gateway could have written it.", reader.describe()) + leaveIt
		default:
			if w := s.replacerAfter(&reader); w != nil {
				return fmt.Sprintf("This result is read by %s before %s replaces it, and the gateway writes only the last. Give this rung a Dest of its own.",
					reader.describe(), w.describe())
			}
		}
	}
	for _, flag := range mathFlags {
		for _, reader := range s.readers(flag) {
			if reader.Routine == s.Routine && s.precedes(reader.position) && reader.Number <= s.Number+1 {
				return fmt.Sprintf("After this rung, %s tests %s, which the gateway cannot set.", reader.describe(), flag) + leaveIt
			}
		}
	}
	return ""
}

// replacerAfter returns another mapping's CPT that can write Dest again in the scan in which a run has read this one's result.
func (s *subject) replacerAfter(reader *run) *run {
	writers := s.writers(s.dest)
	for i := range writers {
		w := &writers[i]
		isLater := reader.precedes(w.position) && s.precedes(reader.position)
		if isLater && w.Name == "CPT" && !s.isOwn(w.Site) && !s.excludes(w) && !reader.excludes(w) && s.isMapped(w.Site) {
			return w
		}
	}
	return nil
}

// namedBy returns every tag in an instruction.
func (s *subject) namedBy(r *run) []project.Place {
	return s.project.Named(r.Site, strings.Join(r.Operands, " , "))
}

// skippedElements finds a subscript of Dest that ladder steps on in every scan.
func (s *subject) skippedElements() string {
	for _, subscript := range s.subscripts() {
		for _, w := range s.writers(subscript) {
			if !s.Rising && !s.isMapped(w.Site) && w.follows(s.tests) && overlapsAny(subscript, s.sources(&w)) {
				return fmt.Sprintf("In every scan, %s steps %s on, so the gateway would skip elements of Dest. Leave this rung in the controller.",
					w.describe(), s.spelling(subscript))
			}
		}
	}
	return ""
}
