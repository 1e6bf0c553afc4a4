package operands

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"cptgw/expr"
	"cptgw/internal/base/text"
	"cptgw/logix"
	"cptgw/mapping"
)

// Names are what a configuration gives an expression: its library, and the results of its mappings.
// The zero value is no configuration, and lets any $Name be given a value.
type Names struct{ Config *mapping.Config }

// Parse reads an expression, and refuses a $Name that the configuration lacks.
func (n Names) Parse(source string) (*expr.Expression, error) {
	if n.Config == nil {
		return expr.Parse(source)
	}
	expression, err := n.Config.Library.Parse(source)
	if err != nil {
		return nil, err
	}
	var unknown []error
	for _, operand := range expression.Operands() {
		if name := operand.Result(); name != "" && n.typeOf(name) == 0 {
			unknown = append(unknown, &expr.Error{Source: source, Offset: operand.Offset, Message: n.whyUnknown(name)})
		}
	}
	return expression, errors.Join(unknown...)
}

// typeOf returns the type of a mapping's result, or 0 if none has that name.
func (n Names) typeOf(result string) logix.Type {
	if n.Config == nil || result == "" {
		return 0
	}
	for _, m := range n.Config.Mappings {
		if m.Dest == nil && strings.EqualFold(m.Name, result) {
			return m.Type
		}
	}
	return 0
}

func (n Names) whyUnknown(name string) string {
	known := n.Config.Library.ConstantNames()
	for _, m := range n.Config.Mappings {
		if m.Dest == nil {
			known = append(known, m.Name)
		}
	}
	remedy := "check its spelling, or remove the $ if it is a tag"
	if near := text.Nearest(name, slices.Values(known)); near != "" {
		remedy = "did you mean $" + near + "?"
	}
	return text.Printable(fmt.Sprintf("%s has no constant named %s, and no such mapping without dest; %s", n.Config.File, name, remedy))
}
