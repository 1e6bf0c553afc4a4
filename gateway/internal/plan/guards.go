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
	subscripts []int // the element that it guards; nil if it guards every element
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
	return g.subscripts == nil || slices.Equal(g.subscripts, subscripts)
}

// unplacedGuard is a guard that has no slot yet.
type unplacedGuard struct {
	logix.FaultBit
	subscripts []int
}

// mostGuardedElements is more than the channels of any module, and more than the slots of any rack.
const mostGuardedElements = 256

// findElementGuards looks up every element that an input's computed subscripts could select, since each channel has its
// own fault bit. An array with more than mostGuardedElements is guarded only by the fault bits of its connection.
func (b *binder) findElementGuards(ctx context.Context, symbols Symbols, names []taskNames) error {
	b.elementGuards = map[*name][]unplacedGuard{}
	// Many mappings may read one module, and its elements must be listed only once.
	type selection struct {
		name     *name
		computed string
	}
	var sources []source
	isListed := map[selection]bool{}
	consider := func(s source) bool {
		if !s.Indirect || s.name == nil || len(s.name.FaultBits) == 0 {
			return true
		}
		if key := (selection{s.name, fmt.Sprint(computedSubscripts(*s.Operand))}); !isListed[key] {
			isListed[key], sources = true, append(sources, s)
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
				b.elementGuards[s.name] = append(b.elementGuards[s.name], unplacedGuard{bit, elements[i]})
			}
		}
		for _, bit := range s.name.FaultBits {
			if path := bit.Tag.Path; elements == nil && !path.HasBit && len(path.Subscripts()) == 0 {
				b.elementGuards[s.name] = append(b.elementGuards[s.name], unplacedGuard{FaultBit: bit})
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

// guardsOf returns the guards that a mapping heeds for an operand. It leaves out a fault bit that the mapping reads, since
// the mapping then handles that fault itself. A comparison in shadow only notes that a guard has tripped.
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
			faults = append(faults, unplacedGuard{FaultBit: bit})
		}
	}
	for _, f := range faults {
		path, sign := f.Tag.Path, "is set"
		if f.AllOnes {
			sign = "has every bit set"
		}
		guards = append(guards, Guard{
			Slot: p.slotAt(path.Key(), f.Tag, path), subscripts: f.subscripts, allOnes: f.AllOnes, key: path.Key(),
			Err: fmt.Errorf("%s %s, so the value may be frozen; check the module or its connection, or set on_io_fault: ignore", path, sign),
		})
	}
	return guards
}
