package project

import (
	"iter"
	"slices"
	"strings"
	"unique"
)

// use is an instruction that writes a tag, or in [Reads] reads one.
type use struct {
	routine     *Routine // nil for a connection between program parameters
	number      int      // of the rung, line or sheet
	offset      int      // as in Instruction
	instruction string
	inner       *use // for a call of an Add-On Instruction: the write in its logic, if that can be read
}

// Changes reports whether an instruction of a routine, or the logic that it
// calls, can write an operand of that routine.
func (p *Project) Changes(routine *Routine, in Instruction, operand string) bool {
	p.indexWrites.Do(p.buildWriteIndex)
	sought := p.locate(routine, operand)
	for written, entry := range p.writesOf(routine, 0, in) {
		if written.Overlaps(sought) && !entry.report(sought, nil, func(use) bool { return false }) {
			return true
		}
	}
	return in.CallsRoutine() && sought != nil && p.subroutineWrites(routine.callees[strings.ToLower(in.Operand(0))], sought)
}

// SetsEnableOut reports whether the Add-On's logic can change the rung
// condition that it hands on.
func (p *Project) SetsEnableOut(addOn *AddOn) bool {
	p.indexWrites.Do(p.buildWriteIndex)
	return addOn.Protected || !addOn.writes.search(Place{"enableout"}, nil, func(use) bool { return false })
}

func (p *Project) buildWriteIndex() {
	index := func(into *useIndex, routines []*Routine) {
		for _, routine := range routines {
			for number, in := range routine.Instructions() {
				for written, entry := range p.writesOf(routine, number, in) {
					into.add(written, entry)
				}
			}
		}
	}
	for _, addOn := range p.AddOns {
		addOn.writes = newUseIndex()
		index(addOn.writes, addOn.Routines)
	}
	p.writes = newUseIndex()
	for _, program := range p.Programs {
		index(p.writes, program.Routines)
		program.linkCalls()
	}
	for _, c := range p.connections {
		p.writes.add(p.locate(nil, p.receiver(c)), useEntry{instruction: unique.Make("")})
	}
}

// writesOf yields each place that an instruction writes, with its entry for the index.
func (p *Project) writesOf(routine *Routine, number int, in Instruction) iter.Seq2[Place, useEntry] {
	return func(yield func(Place, useEntry) bool) {
		for _, target := range p.targets(in) {
			first := p.locate(routine, target.operand)
			if first == nil {
				continue
			}
			entry := useEntry{routine: routine, number: int32(number), offset: int32(in.Offset), instruction: unique.Make(in.Name), hasSettings: target.hasSettings}
			if target.addOn != nil {
				entry.call = &callEntry{target.addOn, strings.ToLower(target.inOut), len(first)}
			}
			for _, written := range first.span(target.elements) {
				if !yield(written, entry) {
					return
				}
			}
		}
	}
}

// useEntry is a use as the index stores it.
type useEntry struct {
	routine     *Routine
	instruction unique.Handle[string]
	call        *callEntry
	number      int32
	offset      int32
	next        int32 // the entry after this one at the same node
	hasSettings bool
}

// callEntry stands for the writes of a call of an Add-On Instruction. A search follows it into
// the Add-On's own index, so that the Add-On's logic is indexed once and not for each instance.
type callEntry struct {
	addOn *AddOn
	inOut string // the InOut parameter that the argument is for; "" for the instance
	steps int    // how many steps the argument's Place has
}

// visits are the searches made inside Add-Ons for one outermost call. Making
// each only once bounds recursive and widely nested definitions.
type visits map[visit]bool

type visit struct {
	addOn  *AddOn
	sought string
}

// report yields the uses of sought that an entry stands for. It stops and returns false as soon as yield returns false.
func (e useEntry) report(sought Place, seen visits, yield func(use) bool) bool {
	write := use{routine: e.routine, number: int(e.number), offset: int(e.offset), instruction: e.instruction.Value()}
	if e.hasSettings && slices.Contains(strings.Fields(settingMembers[write.instruction]), sought.lastMember()) {
		return true
	}
	if e.call == nil {
		return yield(write)
	}
	addOn, inside := e.call.addOn, sought[min(e.call.steps, len(sought)):]
	switch {
	case e.call.inOut != "":
		inside = append(Place{e.call.inOut}, inside...)
	case len(inside) == 0, inside[0] == "enablein", inside[0] == "enableout":
		return yield(write)
	}
	if addOn.Protected {
		return addOn.isInput(inside[0]) || yield(write)
	}
	if seen == nil {
		seen = visits{}
	}
	key := visit{addOn, strings.Join(inside, ".")}
	if seen[key] || len(inside) > maxNesting {
		return true
	}
	seen[key] = true
	return addOn.writes.search(addOn.unalias(inside), seen, func(inner use) bool {
		write.inner = &inner
		return yield(write)
	})
}

func (a *AddOn) isInput(name string) bool {
	return slices.ContainsFunc(a.Parameters, func(p Parameter) bool { return p.Usage == Input && strings.EqualFold(p.Name, name) })
}
