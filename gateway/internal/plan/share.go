package plan

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"cptgw/expr"
	"cptgw/logix"
	"cptgw/mapping"
)

// Shared is a tag that a scan reads for other controllers. With computed subscripts, it is every element that they could
// select.
type Shared struct {
	Tag      logix.Tag
	Err      error
	Computed []int     // which subscripts vary; the last varies fastest
	Slots    []Slot    // one for each element
	Guards   [][]Guard // also for each element; nil unless the tag is an input

	bit int8
}

// Import is a tag of another controller. That controller's scan of the same period reads it, as a [Shared].
type Import struct {
	Controller string // in lower case
	Key        string
	Shared     *Shared // as it was when this plan was bound; nil if it could not be used
	First      int     // the index of its first sample among the scan's imported samples
}

// Count returns how many samples the import has. An import that cannot be used has one sample, which carries the reason.
func (i *Import) Count() int {
	if i.Shared == nil {
		return 1
	}
	return len(i.Shared.Slots)
}

// Fits reports whether the plan's code suits the tag as it is shared now.
func (i *Import) Fits(now *Shared) bool {
	was := i.Shared
	return was != nil && was.Tag.Type == now.Tag.Type && was.bit == now.bit && slices.Equal(was.Tag.Bounds, now.Tag.Bounds) &&
		(was.Guards == nil) == (now.Guards == nil)
}

// sharedKey returns the key by which both controllers know a shared tag.
func sharedKey(operand expr.Operand) string {
	key := operand.Path.Key()
	for _, subscript := range computedSubscripts(operand) {
		key += " " + strconv.Itoa(subscript)
	}
	return key
}

// maxSharedElements limits an array that another controller reads with a computed subscript. That subscript is not known
// when the array is read, so every element that it could select is read.
const maxSharedElements = 4096

// placeShared gives slots to the tags that other controllers read. A bit is read by way of its integer.
func (p *planner) placeShared() {
	p.Shared = make(map[string]*Shared, len(p.names.shared))
	for _, s := range p.names.shared {
		key, n := sharedKey(*s.Operand), s.name
		if p.Shared[key] != nil {
			continue
		}
		shared := &Shared{Tag: n.Tag, Err: n.checkReadable(), Computed: computedSubscripts(*s.Operand), bit: n.bit()}
		if n.integer != nil && shared.Err == nil {
			shared.Err = n.integer.checkReadable()
		}
		p.Shared[key] = shared
		if shared.Err == nil {
			shared.Err = p.shareElements(shared, s)
		}
	}
}

func (p *planner) shareElements(shared *Shared, s source) error {
	if s.name.isResult {
		shared.Slots = []Slot{p.slotOf(s.name)}
		return nil
	}
	array, guards := newArray(*s.Operand, s.name.whole()), p.guards(s)
	elements := everyElement(array.Tag, shared.Computed, maxSharedElements)
	if elements == nil {
		return fmt.Errorf("a tag can index another controller's array only if that is known to have %d elements or fewer; pick the element in that controller", maxSharedElements)
	}
	for _, subscripts := range elements {
		element, base := array.Element(subscripts)
		shared.Slots = append(shared.Slots, p.slotAt(base.Key(), element, base))
		if guards != nil {
			shared.Guards = append(shared.Guards, slices.DeleteFunc(slices.Clone(guards), func(g Guard) bool { return !g.Covers(subscripts) }))
		}
	}
	return nil
}

// bindImport binds an operand on another controller. Its Type stays 0 until that controller has a plan.
func (p *planner) bindImport(m *mapping.Mapping, names *rungNames, operand expr.Operand) (in Input, err error) {
	controller, key := strings.ToLower(operand.Controller), sharedKey(operand)
	shared := p.sharedBy(controller, key)
	if shared != nil && shared.Err != nil {
		shared, err = nil, fmt.Errorf("on %s, %w", operand.Controller, shared.Err)
	}
	imported := p.imports[controller+"::"+key]
	if imported == nil {
		imported = &Import{Controller: controller, Key: key, Shared: shared, First: p.importedSamples}
		p.imports[controller+"::"+key], p.Imports, p.importedSamples = imported, append(p.Imports, imported), p.importedSamples+imported.Count()
	}
	in = Input{Slot: NoSlot, Bit: -1, Special: &Special{Import: imported}}
	if shared != nil {
		in.Type, in.Bit = shared.Tag.Type, shared.bit
		in.Special.HeedsFaults = shared.Guards != nil && !m.IgnoreIOFaults && !readsGuard(names, operand.Controller, shared)
	}
	return in, err
}

func (p *planner) sharedBy(controller, key string) *Shared {
	other := p.Others[controller]
	if other == nil {
		return nil
	}
	i := slices.IndexFunc(other.Tasks, func(t *Task) bool { return t.Period == p.Period && len(t.Shared) > 0 })
	if i < 0 {
		return nil
	}
	return other.Scans[i].Shared[key]
}

// readsGuard reports whether a mapping itself reads a fault bit of an imported tag.
func readsGuard(names *rungNames, controller string, shared *Shared) bool {
	for s := range names.sources {
		key := s.Path.Key()
		if strings.EqualFold(s.Controller, controller) && slices.ContainsFunc(slices.Concat(shared.Guards...), func(g Guard) bool { return g.isPartOf(key) }) {
			return true
		}
	}
	return false
}
