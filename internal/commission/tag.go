package commission

import (
	"cmp"
	"slices"
	"strings"

	"cptgw/expr"
	"cptgw/mapping"
)

// Tag identifies a tag as far as the text of a configuration can. In a mapping that has a program, a
// name such as Count may be that program's tag or the controller's. It is taken for the program's.
type Tag struct {
	Controller, Program, Path string // in lower case
}

// TagOf returns the tag that an operand of m names.
func TagOf(m *mapping.Mapping, operand expr.Operand) Tag {
	path, program := operand.Path, operand.Path.Program
	if operand.Controller == "" {
		program = cmp.Or(program, m.Program)
	}
	path.Program = ""
	return Tag{strings.ToLower(cmp.Or(operand.Controller, m.Controller.Name)), strings.ToLower(program), path.Key()}
}

func readsItsDest(m *mapping.Mapping) bool {
	dest := TagOf(m, m.DestOperand())
	return slices.ContainsFunc(m.Expression.Operands(), func(o expr.Operand) bool { return TagOf(m, o) == dest })
}
