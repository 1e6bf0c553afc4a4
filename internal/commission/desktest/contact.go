package desktest

import (
	"slices"
	"strings"

	"cptgw/expr"
	"cptgw/logix"
	"cptgw/mapping"
)

// formula is an expression or a condition.
type formula struct {
	operands []expr.Operand
	compile  func(expr.Options) error
}

// formulasOf returns the expression and the conditions of a mapping.
func formulasOf(m *mapping.Mapping) []formula {
	texts := []formula{{m.Expression.Operands(), func(o expr.Options) error { _, err := m.Expression.Compile(o); return err }}}
	conditions := []*expr.Condition{m.Enable}
	if m.OverTime != nil {
		conditions = append(conditions, m.OverTime.Reset)
	}
	for _, c := range conditions {
		if c != nil {
			texts = append(texts, formula{c.Operands(), func(o expr.Options) error { _, err := c.Compile(o); return err }})
		}
	}
	return texts
}

// needsBool reports whether a source is tested as a contact. Only the compiler knows every place that
// takes a BOOL, so it asks that: such a formula has fewer errors with a BOOL there than with a DINT.
func (u *use) needsBool() bool {
	return u.role == asSource && !u.base.HasBit && slices.ContainsFunc(formulasOf(u.mapping), func(c formula) bool {
		at := slices.IndexFunc(c.operands, func(o expr.Operand) bool { return strings.EqualFold(o.Text, u.operand.Text) })
		if at < 0 {
			return false
		}
		withDint := c.countErrors(at, logix.DINT)
		return withDint > 0 && c.countErrors(at, logix.BOOL) < withDint
	})
}

// countErrors compiles with one operand of a given type, and the others DINTs or bits.
func (c formula) countErrors(operand int, t logix.Type) int {
	types := make([]logix.Type, len(c.operands))
	for i, o := range c.operands {
		if types[i] = logix.DINT; o.Path.HasBit {
			types[i] = logix.BOOL
		}
	}
	types[operand] = t
	err := c.compile(expr.Options{Family: logix.Family5580, Types: types})
	if joined, isList := err.(interface{ Unwrap() []error }); isList {
		return len(joined.Unwrap())
	} else if err != nil {
		return 1
	}
	return 0
}
