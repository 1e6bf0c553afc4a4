package ladder

import (
	"cmp"
	"strings"

	"cptgw/expr"
	"cptgw/logix"
	"cptgw/mapping"
)

// destType returns the mapping's type key, or else the type in which the
// controller would work the expression out, so that storing loses nothing.
func (p *planner) destType(m *mapping.Mapping) (t logix.Type, source string) {
	if m.Type != 0 {
		return m.Type, ""
	}
	t, source = p.workingType(m)
	if o := m.OverTime; o != nil && !t.IsFloat() && (o.Aggregate == mapping.Total || o.Aggregate == mapping.Rate || o.Aggregate == mapping.Average) {
		return logix.REAL, "over_time: " + o.Aggregate.String() + " gives fractions"
	}
	return t, source
}

// previousType returns the type of Dest. A new Dest is declared before its previous tag, so its type is known.
func (p *planner) previousType(n *need) (t logix.Type, source string) {
	if t := p.operandType(n.mapping, n.mapping.DestOperand()); t.IsNumber() {
		return t, "the type of " + n.mapping.Dest.String()
	}
	return p.destType(n.mapping)
}

// workingType returns the type in which the controller would work out the expression, with the reason.
func (p *planner) workingType(m *mapping.Mapping) (t logix.Type, source string) {
	var (
		dest    = m.DestOperand()
		types   []logix.Type
		values  []logix.Value
		unknown string
	)
	for _, operand := range m.Expression.Operands() {
		t := p.operandType(m, operand)
		if t == 0 { // assuming a DINT lets the other operands decide the working type
			if t = logix.DINT; operand.Path.Key() != dest.Path.Key() {
				unknown = cmp.Or(unknown, operand.Text)
			}
		}
		types, values = append(types, t), append(values, logix.FromBits(t, 0))
	}
	// If the family is not known, use the 5580's rules. They accept every type, and agree with older families on the types that those have.
	program, err := m.Expression.Compile(expr.Options{Family: cmp.Or(p.target.family(), logix.Family5580), Types: types})
	if unknown != "" && (err != nil || !program.Working().IsFloat()) { // the error may only mean that an IF needs that tag to be a BOOL
		return logix.REAL, "assumed: the type of " + unknown + " is not known"
	}
	if err != nil {
		return logix.REAL, "assumed: the expression has an error, which cptgw check shows"
	}
	working := program.Explain(values)
	return working.Working, "the expression's type: " + working.Why
}

// operandType returns the type of a tag of the project, a named result
// or a Dest that has been declared. It returns 0 for any other operand.
func (p *planner) operandType(m *mapping.Mapping, operand expr.Operand) logix.Type {
	if named := m.Named(operand); named != nil {
		return named.Type
	}
	if operand.Controller != "" && !strings.EqualFold(operand.Controller, m.Controller.Name) {
		return 0
	}
	if _, found := p.resolve(m.Program, operand.Path); found.Err == nil {
		return found.Tag.Type
	}
	for _, program := range []string{cmp.Or(operand.Path.Program, m.Program), operand.Path.Program} {
		root := Tag{Program: program, Name: operand.Path.Segments[0].Name}
		if t := p.tags[root.Path().Key()]; t != nil {
			return t.Type
		}
	}
	return 0
}

func isWider(a, b logix.Type) bool {
	if a.IsFloat() != b.IsFloat() {
		return a.IsFloat()
	}
	return a.Size() > b.Size()
}
