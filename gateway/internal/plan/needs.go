package plan

import "slices"

// findSwitched finds the rungs whose tags need not be read while the rung is false, and the slots that must be read
// regardless. Loops, differences and comparisons in shadow need every reading.
func (p *Scan) findSwitched() {
	isSwitched := func(r *Rung) bool { return r.Condition != nil && r.Role == 0 && r.Group == None && !r.Compares() }
	if p.HasElements { // a computed subscript may select any slot
		return
	}
	for i := range p.Rungs {
		if isSwitched(&p.Rungs[i]) {
			p.Switched = append(p.Switched, int32(i))
		}
	}
	if p.Switched == nil {
		return
	}
	p.Needed = slices.Repeat([]bool{true}, p.Sources)
	for _, i := range p.Switched {
		p.MarkTags(&p.Rungs[i], p.Needed, false)
	}
	for i := range p.Rungs {
		r := &p.Rungs[i]
		if r.Condition != nil {
			p.markOperands(r.Condition, p.Needed, true)
		}
		if !isSwitched(r) {
			p.MarkTags(r, p.Needed, true)
		}
	}
	for _, shared := range p.Shared {
		for _, at := range shared.Slots {
			p.mark(at, p.Needed, true)
		}
		for _, guard := range slices.Concat(shared.Guards...) {
			p.Needed[guard.Slot] = true
		}
	}
}

// MarkTags sets the mark of each source that a rung uses while it is true. marks is indexed by slot.
func (p *Scan) MarkTags(r *Rung, marks []bool, to bool) {
	p.markOperands(&r.Formula, marks, to)
	p.mark(r.Dest, marks, to)
}

func (p *Scan) markOperands(t *Text, marks []bool, to bool) {
	for i := t.First; i < t.End; i++ {
		in := &p.Inputs[i]
		p.mark(in.Slot, marks, to)
		for g := 0; in.Special != nil && g < len(in.Special.Guards); g++ {
			p.mark(in.Special.Guards[g].Slot, marks, to)
		}
	}
}

func (p *Scan) mark(at Slot, marks []bool, to bool) {
	if at != NoSlot && int(at) < p.Sources {
		marks[at] = to
	}
}
