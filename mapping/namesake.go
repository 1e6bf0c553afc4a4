package mapping

import (
	"strings"

	"cptgw/expr"
)

// dollarNames holds everything that can follow a $ in one file, by name in lower case.
type dollarNames struct {
	constants map[string]string
	results   map[string]*Mapping // the mappings without Dest
}

// Namesake is a constant or a result that has the same name as a tag which a mapping reads. The user may have
// forgotten the $.
type Namesake struct {
	name string // as it was defined, with the $
	Kind string // constant or result
}

// Namesake returns the constant or result that has the name of one of m's tags. It ignores m's own result, which m
// cannot read. It also ignores a result that only copies the tag of its name, as people do to get a chart of a tag.
func (m *Mapping) Namesake(operand expr.Operand) (_ Namesake, found bool) {
	if m.names == nil || strings.ContainsAny(operand.Text, `.:[\`) { // a mapping can be named Tank.Level, but $ cannot refer to such a name
		return Namesake{}, false
	}
	name := strings.ToLower(operand.Text)
	if constant, is := m.names.constants[name]; is {
		return Namesake{"$" + constant, "constant"}, true
	}
	result := m.names.results[name]
	if result == nil || result == m || result.OverTime == nil && strings.EqualFold(strings.TrimSpace(result.Expression.String()), name) {
		return Namesake{}, false
	}
	return Namesake{"$" + result.Name, "result"}, true
}

// Remedy tells the user how to read the constant or result in place of the tag.
func (n Namesake) Remedy() string { return "write " + n.name + " for the " + n.Kind + " of that name" }
