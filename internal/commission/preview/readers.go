package preview

import (
	"cmp"
	"slices"
	"strings"

	"cptgw/expr"
	"cptgw/gateway/desk"
	"cptgw/mapping"
)

// tag identifies a tag by how the configuration spells it. Only the project could tell its scope, or whether it is an alias.
type tag struct{ controller, key string }

func tagOf(m *mapping.Mapping, operand expr.Operand) tag {
	return tag{strings.ToLower(cmp.Or(operand.Controller, m.Controller.Name)), operand.Path.WithoutBit().Key()}
}

// writtenBy returns the tag that a mapping writes. It returns false if the mapping writes none, or if its Dest has a computed
// subscript.
func writtenBy(m *mapping.Mapping) (tag, bool) {
	if m == nil || m.Dest == nil || m.Shadow {
		return tag{}, false
	}
	dest := m.DestOperand()
	return tagOf(m, dest), !dest.Indirect
}

// abandonedReaders names the mappings that read a tag which was written before the change, and is not after it.
func (c *Changes) abandonedReaders() (names []string) {
	abandoned := map[tag]bool{}
	for _, p := range c.mappings {
		was, wrote := writtenBy(p.old)
		if is, writes := writtenBy(p.new); wrote && (!writes || is != was) {
			abandoned[was] = true
		}
	}
	if len(abandoned) == 0 {
		return nil
	}
	for _, m := range c.after.Mappings {
		if written, writes := writtenBy(m); writes {
			delete(abandoned, written)
		}
	}
	for _, m := range c.after.Mappings {
		if !m.Shadow && slices.ContainsFunc(desk.Operands(m), func(operand expr.Operand) bool { return abandoned[tagOf(m, operand)] }) {
			names = append(names, m.Name)
		}
	}
	return names
}
