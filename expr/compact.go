package expr

import (
	"slices"
	"strings"
	"sync/atomic"

	"cptgw/logix"
)

// storedOperand holds an [Operand] in less than half the memory. A large configuration keeps hundreds of thousands of
// operands, and needs the full form only to bind or to explain them.
type storedOperand struct {
	segments                  []logix.Segment
	computed                  *[]computedSubscript
	text, controller, program span
	bit                       uint8
	hasBit                    bool
}

// span is a part of a tree's source.
type span struct{ start, end uint16 }

func (t *tree) textOf(s span) string { return t.source[s.start:s.end] }

// spanWithin finds a part of the operand's text.
func (o *Operand) spanWithin(part string) span {
	start := o.Offset + strings.Index(o.Text, part)
	return span{uint16(start), uint16(start + len(part))}
}

func (o *Operand) stored() storedOperand {
	return storedOperand{
		segments: o.Path.Segments, computed: o.computed, bit: uint8(o.Path.Bit), hasBit: o.Path.HasBit,
		text: o.spanWithin(o.Text), controller: o.spanWithin(o.Controller), program: o.spanWithin(o.Path.Program),
	}
}

func (o *storedOperand) computedSubscripts() []computedSubscript {
	return Operand{computed: o.computed}.computedSubscripts()
}

func (t *tree) operand(index int) Operand {
	o := &t.operands[index]
	return Operand{
		Text: t.operandText(ref(index)), Offset: int(o.text.start), Controller: t.textOf(o.controller), Indirect: o.computed != nil, computed: o.computed,
		Path: logix.Path{Program: t.textOf(o.program), Segments: o.segments, Bit: int(o.bit), HasBit: o.hasBit},
	}
}

func (t *tree) allOperands() []Operand {
	all := make([]Operand, len(t.operands))
	for i := range all {
		all[i] = t.operand(i)
	}
	return all
}

// listCache lets equal lists share their memory, by remembering the latest list of each length. A large configuration
// has long runs of expressions that differ only in their tags, and so have equal nodes, literals and types.
type listCache[T comparable] [32]atomic.Pointer[[]T]

var (
	cachedNodes     listCache[node]
	cachedLiterals  listCache[logix.Value]
	cachedTypes     listCache[logix.Type]
	cachedShortcuts listCache[shortStep]
)

// copyOf returns a list that is equal to s. The list may be shared, so the caller must never change it.
func (r *listCache[T]) copyOf(s []T) []T {
	place := &r[len(s)%len(r)]
	if last := place.Load(); last != nil && slices.Equal(*last, s) {
		return *last
	}
	kept := exactCopy(s)
	place.Store(&kept)
	return kept
}

// exactCopy returns a copy with no spare capacity. Unlike [slices.Clone], it does not keep the array of an empty s
// alive.
func exactCopy[T any](s []T) []T { return slices.Clip(append([]T(nil), s...)) }
