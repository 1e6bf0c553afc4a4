package engine

import (
	"slices"

	"cptgw/logix"
)

// array lists the rungs that write elements of one array.
type array struct {
	fixed, computed []place // by the kind of their subscripts
	fallbacks       []logix.Value
	loop            *loop // of one with computed subscripts
}

// place is a rung within its scan.
type place struct {
	scan *Scan
	rung int32
}

// ArrayKey is the same for all elements of an array, and empty for a tag in none.
func ArrayKey(path logix.Path) string {
	count := len(path.Subscripts())
	if count == 0 {
		return ""
	}
	return path.WithoutBit().WithSubscripts(make([]int, count)).Key()
}

// arrayKey is [ArrayKey], but keeps apart the elements that differ in a subscript
// which no mapping computes: Grid[I,0] never leads to Grid[2,1].
func (c *Controller) arrayKey(path logix.Path) string {
	key := ArrayKey(path)
	if c.computed[key] == nil {
		return key
	}
	subscripts := path.Subscripts()
	for _, i := range c.computed[key] {
		subscripts[i] = 0
	}
	return path.WithoutBit().WithSubscripts(subscripts).Key()
}

// noteComputed adds the subscripts that a plan computes to c.computed.
func (c *Controller) noteComputed(p *ScanPlan) {
	note := func(path logix.Path, computed []int) {
		for _, i := range computed {
			if key := ArrayKey(path); !slices.Contains(c.computed[key], i) {
				c.computed[key] = append(c.computed[key], i)
			}
		}
	}
	for i := range p.Rungs {
		if a := p.Rungs[i].Array; a != nil {
			note(a.Tag.Path, a.Computed)
		}
	}
	for _, in := range p.Inputs {
		if in.Special != nil && in.Special.Array != nil {
			note(in.Special.Array.Tag.Path, in.Special.Array.Computed)
		}
	}
	for _, shared := range p.Shared {
		if shared.Err == nil {
			note(shared.Tag.Path, shared.Computed)
		}
	}
}

func (c *Controller) arrayOf(path logix.Path) *array {
	key := c.arrayKey(path)
	if key != "" && c.arrays[key] == nil {
		c.arrays[key] = &array{}
	}
	return c.arrays[key]
}

// maxElements is how many elements a scan may meet before it asks for a fresh plan.
const maxElements = 8192

// elementAt returns the slot of the element with these subscripts, and adds one if need be.
func (s *Scan) elementAt(a *Array, subscripts []int) (Slot, error) {
	if slices.Equal(subscripts, a.subscripts) {
		return a.slot, nil
	}
	if err := checkBounds(&a.Tag, subscripts); err != nil {
		return NoSlot, err
	}
	p, element := s.plan, a.Tag
	element.Path = element.Path.WithSubscripts(subscripts)
	key := element.Path.Key()
	at, known := s.slotByKey[key]
	if !known {
		at, s.slotByKey[key] = Slot(len(s.slots)), Slot(len(s.slots))
		p.Tags, s.slots = append(p.Tags, element), append(s.slots, emptySlot)
		s.slots[at].tag = s.c.findTag(key, &element)
		if len(p.Tags) == p.Fixed+maxElements+len(p.Inputs)+len(p.Rungs) {
			s.c.tell(Notice{Kind: WantsBinding})
		}
	}
	a.subscripts, a.slot = append(a.subscripts[:0], subscripts...), at
	return at, nil
}

// useElement makes an element the rung's Dest, and has it read.
func (e *evaluation) useElement(at Slot) {
	e.useAsDest(at, e.rung)
	if !e.slots[at].fresh {
		e.cycle.needed = append(e.cycle.needed, at)
	}
}

func (s *Scan) useAsDest(at Slot, r *Rung) {
	switch slot := &s.slots[at]; {
	case r.Shadow && !slot.isShadowDest:
		slot.isShadowDest, s.shadowDests = true, append(s.shadowDests, at)
	case !r.Shadow && !slot.isDest:
		if slot.isDest, s.dests = true, append(s.dests, at); slot.tag.lastRung == noRung { // else it is a scan's fixed Dest
			slot.tag.scan = s
		}
	}
}
