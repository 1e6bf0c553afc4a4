package project

import (
	"cmp"
	"fmt"
	"iter"
	"slices"
	"strings"
)

// Site is an instruction together with the rung or line that holds it. An instruction
// in the logic of an Add-On Instruction has a different Site for each call.
type Site struct {
	Instruction
	// Routine is nil for a connection between program parameters, and for a call that the export does not hold.
	Routine *Routine
	Number  int   // of the rung, line or sheet
	Call    *Site // of the Add-On Instruction; nil in a program
}

// SiteKey is equal for equal sites.
type SiteKey struct {
	routine        *Routine
	number, offset int
	calls          string
}

// Key identifies the site.
func (s *Site) Key() SiteKey {
	key := SiteKey{routine: s.Routine, number: s.Number, offset: s.Offset}
	for call := s.Call; call != nil; call = call.Call {
		key.calls += fmt.Sprintf("%p %d %d %s;", call.Routine, call.Number, call.Offset, strings.ToLower(call.Operand(0)))
	}
	return key
}

// Location names the rung, after those of the calls of Add-On Instructions that lead to it.
func (s *Site) Location() string {
	switch {
	case s.Routine == nil:
		return "a parameter connection"
	case s.Call == nil || s.Call.Routine == nil:
		return s.Routine.Location(s.Number)
	}
	return s.Call.Location() + " > " + s.Routine.Location(s.Number)
}

// Outermost returns the call in a program that leads to the site, or the site itself if it is in no Add-On Instruction.
func (s *Site) Outermost() *Site {
	for s.Call != nil {
		s = s.Call
	}
	return s
}

// Rung returns the rung that holds the site, if it is in ladder.
func (s *Site) Rung() (rung Rung, inLadder bool) {
	if s.Routine == nil {
		return Rung{}, false
	}
	rungs := s.Routine.Rungs
	i, found := slices.BinarySearchFunc(rungs, s.Number, func(r Rung, number int) int { return cmp.Compare(r.Number, number) })
	if !found {
		i = slices.IndexFunc(rungs, func(r Rung) bool { return r.Number == s.Number })
	}
	if i < 0 {
		return Rung{}, false
	}
	return rungs[i], true
}

// Conditions returns the condition of each IF or CASE around a site outside ladder, the outermost first.
// An unknown condition is "". A loop or the step of a chart adds an unknown one.
func (s *Site) Conditions() []string {
	if s.Routine == nil || s.Offset >= len(s.Routine.Statements) {
		return nil
	}
	statement := s.Routine.Statements[s.Offset]
	if statement.Repeated || s.Routine.Language == Chart {
		return append(slices.Clip(statement.conditions), "")
	}
	return statement.conditions
}

// siteOf returns the site of a use. If the use leads into an Add-On Instruction, that is the innermost site.
func siteOf(w use, call *Site) *Site {
	s := &Site{Instruction: Instruction{Name: w.instruction, Offset: w.offset}, Routine: w.routine, Number: w.number, Call: call}
	if rung, inLadder := s.Rung(); inLadder && w.offset < len(rung.Text) {
		s.Instruction, _, _ = scanInstruction(rung.Text, w.offset)
	} else if w.routine != nil && w.offset < len(w.routine.Statements) {
		s.Instruction = w.routine.Statements[w.offset].Instruction
	}
	if w.inner != nil {
		return siteOf(*w.inner, s)
	}
	return s
}

// Place returns the storage that an operand means at a site, or in controller scope
// for a nil site. It is nil for an immediate value.
func (p *Project) Place(at *Site, operand string) Place {
	if at == nil {
		return p.locate(nil, operand)
	}
	return p.callersPlace(at, p.locate(at.Routine, operand))
}

// callersPlace turns a place in the logic of an Add-On Instruction into the caller's tag: the
// argument of an InOut parameter, or else a member of the instance. Status flags such as S:V stay as they are.
func (p *Project) callersPlace(at *Site, inner Place) Place {
	if at.Call == nil || inner == nil || strings.HasPrefix(inner[0], "s:") {
		return inner
	}
	for parameter, argument := range at.Routine.AddOn.Arguments(at.Call.Instruction) {
		if parameter.Usage == InOut && strings.EqualFold(parameter.Name, inner[0]) {
			return append(p.Place(at.Call, argument), inner[1:]...)
		}
	}
	return append(p.Place(at.Call, at.Call.Operand(0)), inner...)
}

// WritesTo yields the instructions that write a place, each with the part of the place that it writes.
// If from is in an Add-On instance that the export never calls, the writes in that instance's own logic are included.
func (p *Project) WritesTo(sought Place, from *Site) iter.Seq2[*Site, Place] {
	p.indexWrites.Do(p.buildWriteIndex)
	return func(yield func(*Site, Place) bool) {
		visit := func(s *Site) bool { return p.passesToItself(s, sought) || yield(s, p.writtenBy(s, sought)) }
		if sought == nil || !p.writes.search(sought, nil, func(w use) bool { return visit(siteOf(w, nil)) }) {
			return
		}
		if from == nil || from.Outermost().Routine != nil {
			return
		}
		call := from.Outermost()
		if instance := p.Place(call, call.Operand(0)); len(sought) > len(instance) && instance.Overlaps(sought) {
			addOn := p.AddOn(call.Name)
			addOn.writes.search(addOn.unalias(sought[len(instance):]), nil, func(w use) bool { return visit(siteOf(w, call)) })
		}
	}
}

// passesToItself reports whether a JSR or an SBR receives a parameter only from that same tag, which changes nothing.
func (p *Project) passesToItself(s *Site, sought Place) bool {
	first := firstReturned(s.Instruction)
	if first >= len(s.Operands) || s.Routine == nil {
		return false
	}
	senders := s.parametersSent()
	for i, operand := range s.Operands[first:] {
		isOther := func(sent []string) bool { return i >= len(sent) || !strings.EqualFold(sent[i], operand) }
		if p.Place(s, operand).Overlaps(sought) && slices.ContainsFunc(senders, isOther) {
			return false
		}
	}
	return len(senders) > 0
}

// parametersSent returns, for an SBR, the parameters of each JSR that leads to it. For a JSR, it returns those of each RET in the subroutine.
func (s *Site) parametersSent() (senders [][]string) {
	if s.Name == "SBR" {
		for _, call := range s.Routine.callers {
			senders = append(senders, call.Operands[min(2, len(call.Operands)):])
		}
	} else if callee := s.Routine.callees[strings.ToLower(s.Operand(0))]; callee != nil {
		for _, in := range callee.Instructions() {
			if in.Name == "RET" {
				senders = append(senders, in.Operands)
			}
		}
	}
	return senders
}

// writtenBy returns the single operand through which a site writes sought, or else sought itself.
func (p *Project) writtenBy(s *Site, sought Place) Place {
	for _, target := range p.targets(s.Instruction) {
		if written := p.Place(s, target.operand); target.addOn == nil && target.elements == 1 && written.Overlaps(sought) {
			return written
		}
	}
	return sought
}

// Sources returns what an instruction computes a place from. It is empty for one that only keeps a state, as a timer does.
func (p *Project) Sources(s *Site, written Place) (sources []Place) {
	if addOn := p.AddOn(s.Name); addOn != nil {
		for parameter, argument := range addOn.Arguments(s.Instruction) {
			member, outer := p.Place(s, s.Operand(0)+"."+parameter.Name), p.Place(s, argument)
			if parameter.Usage == Input && member.Overlaps(written) && outer != nil {
				sources = append(sources, outer)
			} else if parameter.Usage == Output && outer.Overlaps(written) {
				sources = append(sources, member)
			}
		}
		return sources
	}
	if !p.Stores(s.Instruction) {
		return nil
	}
	for _, operand := range p.inputs(s.Instruction) {
		sources = append(sources, p.Named(s, operand)...)
	}
	return sources
}

// Named returns the places of all the tags in an operand or an expression, those in subscripts too.
func (p *Project) Named(at *Site, text string) (places []Place) {
	for name := range namesIn(text) {
		if found := p.Place(at, name); found != nil {
			places = append(places, found)
		}
	}
	return places
}

// Spelling returns how a text in controller scope spells a place, or "" if it does not name it.
func (p *Project) Spelling(text string, place Place) string {
	for name := range namesIn(text) {
		if slices.Equal(p.Place(nil, name), place) {
			return name
		}
	}
	return ""
}

var operatorWords = strings.Fields("AND OR XOR NOT MOD")

// namesIn yields the tags in an operand or an expression, including those in subscripts.
func namesIn(text string) iter.Seq[string] {
	return func(yield func(string) bool) {
		for at := range len(text) {
			startsName := text[at] == '\\' || isNameByte(text[at]) && !isDigit(text[at])
			if !startsName || at > 0 && (isNameByte(text[at-1]) || strings.IndexByte(`.:#\$`, text[at-1]) >= 0) {
				continue
			}
			end := operandEnd(text, at)
			isFunction := strings.HasPrefix(text[skipSpace(text, end):], "(")
			if !isFunction && !slices.Contains(operatorWords, strings.ToUpper(text[at:end])) && !yield(text[at:end]) {
				return
			}
		}
	}
}

// Callers returns the instructions that run a routine of a program.
func (p *Project) Callers(r *Routine) []*Site {
	p.indexWrites.Do(p.buildWriteIndex)
	return r.callers
}
