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
	for written, entry := range p.entries(routine, 0, in) {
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
	index := func(into *writeIndex, routines []*Routine) {
		for _, routine := range routines {
			for number, in := range routine.Instructions() {
				for written, entry := range p.entries(routine, number, in) {
					into.add(written, entry)
				}
			}
		}
	}
	for _, addOn := range p.AddOns {
		addOn.writes = newWriteIndex()
		index(addOn.writes, addOn.Routines)
	}
	p.writes = newWriteIndex()
	for _, program := range p.Programs {
		index(p.writes, program.Routines)
		program.linkCalls()
	}
	for _, c := range p.connections {
		p.writes.add(p.locate(nil, p.receiver(c)), writeEntry{instruction: unique.Make("")})
	}
}

func (p *Project) entries(routine *Routine, number int, in Instruction) iter.Seq2[Place, writeEntry] {
	return func(yield func(Place, writeEntry) bool) {
		for _, target := range p.targets(in) {
			first := p.locate(routine, target.operand)
			if first == nil {
				continue
			}
			entry := writeEntry{routine: routine, number: int32(number), offset: int32(in.Offset), instruction: unique.Make(in.Name), hasSettings: target.hasSettings}
			if target.addOn != nil {
				entry.call = &callEntry{target.addOn, strings.ToLower(target.inOut), len(first)}
			}
			for _, written := range first.run(target.elements) {
				if !yield(written, entry) {
					return
				}
			}
		}
	}
}

// writeEntry is a use as the index stores it.
type writeEntry struct {
	routine     *Routine
	instruction unique.Handle[string]
	call        *callEntry
	number      int32
	offset      int32
	next        int32 // the entry after this one at the same node
	hasSettings bool
}

// callEntry defers to an Add-On's own index, so that no instance is ever expanded.
type callEntry struct {
	addOn *AddOn
	inOut string // "" for the instance
	steps int    // in the place of the argument
}

// visits are the searches made inside Add-Ons for one outermost call. Making
// each only once bounds recursive and widely nested definitions.
type visits map[visit]bool

type visit struct {
	addOn  *AddOn
	sought string
}

// report yields the writes that an entry stands for, and is false once yield is.
func (e writeEntry) report(sought Place, seen visits, yield func(use) bool) bool {
	write := use{routine: e.routine, number: int(e.number), offset: int(e.offset), instruction: e.instruction.Value()}
	if e.hasSettings && slices.Contains(strings.Fields(settings[write.instruction]), sought.lastMember()) {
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
