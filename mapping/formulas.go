package mapping

import (
	"iter"

	"cptgw/expr"
)

// formula is an expression or a condition.
type formula interface {
	String() string
	Operands() []expr.Operand
	Definitions() uint64
}

// formulas yields each text of m that can read something, with its key.
func (m *Mapping) formulas(yield func(key, formula) bool) {
	_ = (m.Dest == nil || yield(keyDest, m.Dest)) &&
		(m.Expression == nil || yield(keyExpression, m.Expression)) &&
		(m.Enable == nil || yield(keyEnable, m.Enable)) &&
		(m.OverTime == nil || m.OverTime.Reset == nil || yield(keyReset, m.OverTime.Reset))
}

// Sources yields every operand that m reads: in the subscripts of Dest, and in expression, enable and reset. An
// operand that several of those have is yielded several times. [Mapping.Named] tells results from tags.
func (m *Mapping) Sources() iter.Seq[expr.Operand] {
	return func(yield func(expr.Operand) bool) {
		for k, f := range m.formulas {
			for _, operand := range sources(k, f) {
				if !yield(operand) {
					return
				}
			}
		}
	}
}

// Definitions is a hash of the constants, functions and curves that m's texts use, or 0 if they use none.
func (m *Mapping) Definitions() (hash uint64) {
	const prime = 1099511628211 // FNV's prime; it keeps the hashes of two texts that use one constant from cancelling
	for _, f := range m.formulas {
		hash = hash*prime + f.Definitions()
	}
	if previous := m.previous(); previous != nil {
		hash = hash*prime + previous.Dest.Definitions()
	}
	return hash
}

// sources returns the operands that a formula reads, which in a Dest are those of its subscripts.
func sources(k key, f formula) []expr.Operand {
	operands := f.Operands()
	if k == keyDest {
		return operands[:len(operands)-1]
	}
	return operands
}
