package plan

import (
	"context"
	"fmt"
	"slices"

	"cptgw/logix"
	"cptgw/mapping"
)

// Guard is a fault bit of an input. An input keeps its last value when its
// module is lost, so the operand is bad while a guard trips.
type Guard struct {
	Slot       Slot
	Subscripts []int // of the element that it guards; nil for any
	Err        error // the reason, for when it trips

	allOnes bool
	key     string
}

// Trips reports whether the guard's tag shows a fault.
func (g *Guard) Trips(v logix.Value) bool {
	if g.allOnes {
		return v.Int64() == -1
	}
	return v.Bool()
}

// Covers reports whether the guard is about the element with these subscripts.
func (g *Guard) Covers(subscripts []int) bool {
	return g.Subscripts == nil || slices.Equal(g.Subscripts, subscripts)
}

// fault is a guard that has no slot yet.
type fault struct {
	logix.FaultBit
	subscripts []int
}

// mostGuardedElements is above the channels of any module, and the slots of any rack.
const mostGuardedElements = 256

// findElementGuards looks up every element that an input's computed subscripts could
// name, since each channel has its own fault bit. A larger array has only its connection's.
func (b *binder) findElementGuards(ctx context.Context, symbols Symbols, names []taskNames) error {
	b.elementGuards = map[*name][]fault{}
	var sources []source
	consider := func(s source) bool {
		if s.Indirect && s.name != nil && len(s.name.FaultBits) > 0 {
			sources = append(sources, s)
		}
		return true
	}
	for _, task := range names {
		for i := range task.rungs {
			task.rungs[i].sources(consider)
		}
		for _, s := range task.shared {
			consider(s)
		}
	}
	for _, s := range sources {
		elements := everyElement(s.name.Tag, computedSubscripts(*s.Operand), mostGuardedElements)
		paths := make([]logix.Path, len(elements))
		for i, subscripts := range elements {
			paths[i] = s.name.Tag.Path.WithSubscripts(subscripts)
		}
		found, err := symbols.Lookup(ctx, paths)
		if err != nil {
			return err
		}
		for i, element := range found {
			for _, bit := range element.FaultBits {
				b.elementGuards[s.name] = append(b.elementGuards[s.name], fault{bit, elements[i]})
			}
		}
		for _, bit := range s.name.FaultBits {
			if path := bit.Tag.Path; elements == nil && !path.HasBit && len(path.Subscripts()) == 0 {
				b.elementGuards[s.name] = append(b.elementGuards[s.name], fault{FaultBit: bit})
			}
		}
	}
	return nil
}

// everyElement lists the subscripts that an array can have, the last varying fastest.
// It returns nil if there are more than most, or the array's size is not known.
func everyElement(array logix.Tag, computed []int, most int) (elements [][]int) {
	count := 1
	for _, i := range computed {
		if array.Bounds == nil || array.Bounds[i] > most/count {
			return nil
		}
		count *= array.Bounds[i]
	}
	for number := range count {
		subscripts := array.Path.Subscripts()
		for _, i := range slices.Backward(computed) {
			subscripts[i], number = number%array.Bounds[i], number/array.Bounds[i]
		}
		elements = append(elements, subscripts)
	}
	return elements
}

// guardsOf returns those that a mapping heeds. One that reads a fault bit sees to
// it itself. A comparison in shadow only notes that one has tripped.
func (p *planner) guardsOf(m *mapping.Mapping, names *rungNames, s source) []Guard {
	if len(s.name.FaultBits) == 0 || m.IgnoreIOFaults {
		return nil
	}
	return slices.DeleteFunc(p.guards(s), func(g Guard) bool {
		for other := range names.sources {
			if other.name != nil && g.isPartOf(other.name.key) {
				return true
			}
		}
		return false
	})
}

// isPartOf reports whether the tag with this key is the fault bit, or the integer that holds it.
func (g *Guard) isPartOf(key string) bool {
	return g.key == key || len(g.key) > len(key) && g.key[:len(key)+1] == key+"."
}

func (p *planner) guards(s source) (guards []Guard) {
	faults := p.elementGuards[s.name]
	if !s.Indirect {
		faults = nil
		for _, bit := range s.name.FaultBits {
			faults = append(faults, fault{FaultBit: bit})
		}
	}
	for _, f := range faults {
		path, sign := f.Tag.Path, "is set"
		if f.AllOnes {
			sign = "has every bit set"
		}
		guards = append(guards, Guard{
			Slot: p.slotAt(path.Key(), f.Tag, path), Subscripts: f.subscripts, allOnes: f.AllOnes, key: path.Key(),
			Err: fmt.Errorf("%s %s, so the value may be frozen; check the module or its connection, or set on_io_fault: ignore", path, sign),
		})
	}
	return guards
}
