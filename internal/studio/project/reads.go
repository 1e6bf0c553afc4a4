package project

import (
	"iter"
	"slices"
	"strings"
	"unique"
)

// Reads finds the instructions that read a tag, within one program or Add-On Instruction.
type Reads struct {
	project *Project
	index   *useIndex
}

// ReadsAround indexes the program or Add-On Instruction that holds a routine.
func (p *Project) ReadsAround(r *Routine) *Reads {
	reads := &Reads{p, newUseIndex()}
	var routines []*Routine
	if r.AddOn != nil {
		routines = r.AddOn.Routines
	} else {
		routines = r.Program.Routines
	}
	for _, routine := range routines {
		for number, in := range routine.Instructions() {
			entry := useEntry{routine: routine, number: int32(number), offset: int32(in.Offset), instruction: unique.Make(in.Name)}
			inputs := p.inputs(in)
			for setting := range strings.FieldsSeq(settingMembers[in.Name]) {
				inputs = append(slices.Clip(inputs), in.Operand(0)+"."+setting)
			}
			for _, operand := range inputs {
				for name := range namesIn(operand) {
					reads.index.add(p.locate(routine, name), entry)
				}
			}
		}
	}
	return reads
}

// OfPlace yields the instructions of a program that read a place.
func (r *Reads) OfPlace(sought Place) iter.Seq[*Site] {
	return func(yield func(*Site) bool) {
		r.index.search(sought, nil, func(read use) bool { return yield(siteOf(read, nil)) })
	}
}

// Of yields the instructions that read what an operand means at a site.
func (r *Reads) Of(at *Site, operand string) iter.Seq[*Site] {
	return func(yield func(*Site) bool) {
		if sought := r.project.locate(at.Routine, operand); sought != nil {
			r.index.search(sought, nil, func(read use) bool { return yield(siteOf(read, at.Call)) })
		}
	}
}
