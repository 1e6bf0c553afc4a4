package scan

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"cptgw/gateway/internal/plan"
	"cptgw/gateway/terms"
	"cptgw/logix"
)

// Element is an element of an array that computed subscripts have selected.
type Element struct {
	Array      *plan.Array
	Subscripts []int
}

// ElementKey appends the key of an element in [Samples.Elements].
func ElementKey(key []byte, array *plan.Array, subscripts []int) []byte {
	key = binary.AppendUvarint(key, uint64(array.ID))
	for _, subscript := range subscripts {
		key = binary.AppendUvarint(key, uint64(subscript))
	}
	return key
}

// slotOf returns NoSlot for an element that has no slot yet, and asks for one.
func (e *evaluation) slotOf(array *plan.Array, subscripts []int) plan.Slot {
	e.key = ElementKey(e.key[:0], array, subscripts)
	if at, known := e.samples.Elements[string(e.key)]; known {
		return at
	}
	e.subscripts = append(e.subscripts, subscripts...)
	e.Elements = append(e.Elements, Element{array, e.subscripts[len(e.subscripts)-len(subscripts):]})
	return plan.NoSlot
}

// subscriptsOf computes the subscripts of an operand, or returns nil and the reason. The slice is reused by the next call.
func (e *evaluation) subscriptsOf(array *logix.Tag, text *plan.Text, operand int) (_ []int, failure Sample) {
	values, place := e.valuesOf(text), text.First+int32(operand)+1
	// The last cycle's error is reused if the index tags are unchanged, so that a held mapping costs a cycle no allocation.
	sameInSubscript := func(a, b logix.Value) bool { return a == b || a.Type().IsFloat() }
	last := &e.memory.Rungs[e.index].Last
	err := last.Err
	if last.badSubscript != place || last.State != terms.StateBadSource && last.State != terms.StateFallback ||
		!slices.EqualFunc(values[:operand], e.memory.Values[text.First:][:operand], sameInSubscript) {
		err = e.computeSubscripts(array, text, operand)
	}
	if err != nil {
		if e.outcome.Usable() { // else the rung has failed already, and holdElement is calling
			e.outcome.badSubscript = place
		}
		return nil, Unusable(terms.StateBadSource, err)
	}
	return e.scratch, failure
}

func (e *evaluation) computeSubscripts(array *logix.Tag, text *plan.Text, operand int) (err error) {
	if text.Test != nil {
		e.scratch, err = text.Test.Subscripts(operand, e.valuesOf(text), e.scratch[:0])
	} else {
		e.scratch, err = text.Program.Subscripts(operand, e.valuesOf(text), e.scratch[:0])
	}
	if err != nil {
		return cmp.Or(errors.Unwrap(err), err) // without the operand's text, which the reason has already
	}
	for i, size := range array.Bounds {
		if e.scratch[i] >= size {
			return fmt.Errorf("subscript %d is outside the array, which has 0 to %d; correct the index tag, or guard the mapping with enable", e.scratch[i], size-1)
		}
	}
	return nil
}

// locateDest follows Dest's computed subscripts, if it has any.
func (e *evaluation) locateDest() bool {
	r, o := e.rung, e.outcome
	if r.Array == nil {
		return true
	}
	if !e.load(r.Address) {
		return false
	}
	subscripts, failure := e.subscriptsOf(&r.Array.Tag, r.Address, int(r.Address.End-r.Address.First))
	if subscripts == nil {
		o.Sample, o.Operand = failure, inDest
		return false
	}
	if o.Dest = e.slotOf(r.Array, subscripts); o.Dest != plan.NoSlot {
		e.noteElement(subscripts)
		e.read(o.Dest)
	}
	return true
}

func (e *evaluation) noteElement(subscripts []int) {
	e.outcome.element, e.subscripts = int32(len(e.subscripts)), append(e.subscripts, subscripts...)
}

// lastDest returns the slot of the tag on which the rung last acted, or would have.
func (e *evaluation) lastDest() plan.Slot {
	array, subscripts := e.rung.Array, e.memory.Rungs[e.index].Element
	if array == nil || len(subscripts) == 0 {
		return e.rung.Dest
	}
	for i, size := range array.Tag.Bounds {
		if i >= len(subscripts) || subscripts[i] >= size { // an edit has made the array smaller
			return plan.NoSlot
		}
	}
	return e.slotOf(array, subscripts)
}

// holdElement computes Dest's subscripts for a rung that has already failed, so that only the readers of that one element are held.
func (e *evaluation) holdElement() {
	failed := e.outcome.Sample
	e.locateDest()
	e.outcome.Sample = failed
}

// unlocated is a rung that acts on an array but cannot compute its subscripts, so any element may be the one that lacks its result.
type unlocated struct {
	array *Dest
	Sample
}

// unlocatedWriter returns the sample for an element of an array that has an unlocated rung. It reports false for any other tag.
func (e *evaluation) unlocatedWriter(in *plan.Input, at plan.Slot) (_ Sample, unknown bool) {
	if e.memory.Arrays == nil || e.memory.Arrays[at] == nil || in.Locates {
		return Sample{}, false
	}
	array := e.memory.Arrays[at]
	for i := range e.unlocated {
		if e.unlocated[i].array == array {
			return e.unlocated[i].Sample, true
		}
	}
	if array.Ordinary || e.Driven(at) != nil {
		return Sample{}, false
	}
	return e.await(array, array.Result), true
}
