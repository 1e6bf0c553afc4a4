package review

import (
	"fmt"
	"slices"
	"strings"

	"cptgw/internal/base/text"
	"cptgw/internal/studio/project"
)

// otherWriters finds logic that writes Dest and stays in the controller. Logic that acts only while the CPT's
// rung is false counts too, because the gateway's last write can arrive after the rung has turned false.
func (s *subject) otherWriters() string {
	var names, instructions []string
	takeTurns := true
	writers := s.writers(s.dest)
	for i := range writers {
		w := &writers[i]
		if name := w.describe(); !s.isInOrder(w) && !slices.Contains(names, name) && !s.isReset(w) {
			names, instructions, takeTurns = append(names, name), append(instructions, w.Name), takeTurns && s.excludes(w)
		}
	}
	switch {
	case len(names) > 0 && takeTurns:
		return fmt.Sprintf("Dest is also written by %s while this rung is false, and the gateway's last write can arrive after that. %s", text.List(names, 3), remedyFor(instructions))
	case len(names) > 0:
		return fmt.Sprintf("Dest is also written by %s, and the gateway would write over that. %s", text.List(names, 3), remedyFor(instructions))
	case len(writers) >= maxWriters:
		return fmt.Sprintf("Dest is written in over %d places, which are too many to follow. Give this rung a Dest of its own.", maxWriters)
	}
	return ""
}

// remedyFor takes the names of the other instructions that write Dest.
func remedyFor(names []string) string {
	switch {
	case slices.Equal(names, []string{"PID"}):
		return "A PID changes its SP with PV tracking, and its BIAS with bias calculation. If its set-up leaves Dest alone, remove this reason."
	case slices.ContainsFunc(names, func(name string) bool { return !slices.Contains(likeCPT, name) }):
		return "Give this rung a Dest of its own, and let ladder choose between the two."
	}
	return "Make that a CPT and import it too, or give this rung a Dest of its own and let ladder choose between the two."
}

// likeCPT has the instructions that a CPT can stand for.
var likeCPT = strings.Fields("MOV MOVE CLR ADD SUB MUL DIV MOD NEG ABS SQR SQRT XPY EXPT")

// isInOrder reports whether the gateway runs a writer too, and in the
// same order as ladder. CPTs in different tasks have no fixed order.
func (s *subject) isInOrder(w *execution) bool {
	return s.isMapped(w.Site) && (s.isOwn(w.Site) || s.task == nil || w.task == nil || s.task == w.task || s.excludes(w))
}

// isReset reports whether a writer only resets or presets a result that feeds
// itself, such as a total. The gateway continues from that value, as ladder would.
func (s *subject) isReset(w *execution) bool {
	return overlapsAny(s.dest, s.operands) && s.project.Stores(w.Instruction) && !overlapsAny(s.dest, s.sources(w)) && s.isMomentary(w)
}

// protectedWriter finds a protected routine that has Dest in its scope.
func (s *subject) protectedWriter() string {
	for _, routine := range s.protected {
		if scope := "program:" + strings.ToLower(routine.Program.Name) + "."; !strings.HasPrefix(s.dest[0], "program:") || strings.HasPrefix(s.dest[0], scope) {
			return fmt.Sprintf("The routine %s is protected, and could write Dest. Unlock it and import again, or check Dest's cross reference in Studio 5000.", routine)
		}
	}
	return ""
}

var mathFlags = []string{"S:V", "S:Z", "S:N", "S:C"}

// earlyReader finds logic that needs the CPT's result in the same scan. The gateway's result comes up to a period later.
func (s *subject) earlyReader() string {
	if s.CPT == nil {
		return ""
	}
	const leaveIt = " Leave this rung in the controller."
	if argument := s.outputArgument(); argument != "" && s.Rising {
		return fmt.Sprintf("The call at %s copies Dest to %s only on the edge, before the gateway could have written it.", s.CPT.Call.Location(), argument) + leaveIt
	}
	for _, reader := range s.destReaders() {
		switch {
		case reader.precedes(s.position):
			if s.actsWhenever(reader.tests) && slices.ContainsFunc(s.namedBy(&reader), func(p project.Place) bool { return !p.Overlaps(s.dest) && overlapsAny(p, s.operands) }) {
				return fmt.Sprintf("Dest keeps a value for one scan, since %s compares it with its source before this rung renews it.", reader.describe()) + leaveIt
			}
		case s.isMapped(reader.Site) || s.excludes(&reader):
		case s.Rising && s.isRelated(&reader), s.isMomentary(&reader) && (s.isRelated(&reader) || s.isLoadedWith(&reader)):
			return fmt.Sprintf("On the same edge, %s reads Dest, before the gateway could have written it.", reader.describe()) + leaveIt
		default:
			if w := s.replacerAfter(&reader); w != nil {
				return fmt.Sprintf("This result is read by %s before %s replaces it, and the gateway writes only the last. "+
					"Give this rung a Dest of its own, test that, and add a CPT that copies it to the old Dest.",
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

// outputArgument returns the tag to which the call of an Add-On Instruction copies Dest, or "".
func (s *subject) outputArgument() string {
	call := s.CPT.Call
	if call == nil || call.Routine == nil {
		return ""
	}
	for parameter, argument := range s.CPT.Routine.AddOn.Arguments(call.Instruction) {
		if parameter.Usage == project.Output && s.project.Place(call, call.Operand(0)+"."+parameter.Name).Overlaps(s.dest) {
			return argument
		}
	}
	return ""
}

// isLoadedWith reports whether the condition on which Dest is read also loads an operand before
// the CPT. The rung then works like a subroutine: load, compute and read within one scan.
func (s *subject) isLoadedWith(reader *execution) bool {
	ownTags := func(ex *execution) []project.Place {
		return tagsOf(slices.DeleteFunc(slices.Clone(ex.tests), func(t test) bool { return t.isAmong(s.tests) }))
	}
	theirs := ownTags(reader)
	return slices.ContainsFunc(s.operands, func(operand project.Place) bool {
		return slices.ContainsFunc(s.writers(operand), func(w execution) bool {
			return w.precedes(s.position) && slices.ContainsFunc(ownTags(&w), func(tag project.Place) bool { return overlapsAny(tag, theirs) })
		})
	})
}

// replacerAfter returns another mapping's CPT that can write Dest again in the same scan, after reader has read this CPT's result.
func (s *subject) replacerAfter(reader *execution) *execution {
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
func (s *subject) namedBy(ex *execution) []project.Place {
	return s.project.Named(ex.Site, strings.Join(ex.Operands, " , "))
}

// skippedElements finds a subscript that ladder advances in every scan. The gateway would see only some of its values.
func (s *subject) skippedElements() string {
	for _, subscript := range s.subscriptsIn(s.Dest + " " + s.Expression) {
		for _, w := range s.writers(subscript) {
			if !s.Rising && w.actsWhenever(s.tests) && overlapsAny(subscript, s.sources(&w)) {
				return fmt.Sprintf("In every scan, %s steps %s on, so the gateway would skip elements. Leave this rung in the controller.",
					w.describe(), s.spelling(subscript))
			}
		}
	}
	return ""
}
