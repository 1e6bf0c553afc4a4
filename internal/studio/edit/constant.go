package edit

import (
	"fmt"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"cptgw/internal/base/text"
	"cptgw/mapping"
)

// Constant is an entry under the key constants, as it is written.
type Constant struct{ Name, Value, Unit, Description string }

// Constants returns the file's constants in their order.
func (f *File) Constants() ([]Constant, error) {
	l, err := f.newLayout(func(mapping.Position) bool { return false })
	if err != nil {
		return nil, err
	}
	var constants []Constant
	for pair := range slices.Chunk(l.constants().Content, 2) {
		c := Constant{Name: resolved(pair[0]).Value, Value: strings.TrimSpace(resolved(pair[1]).Value)}
		if n := resolved(pair[1]); n.Kind == yaml.MappingNode {
			c.Value, c.Unit, c.Description = written(n, "value"), written(n, "unit"), written(n, "description")
		}
		constants = append(constants, c)
	}
	return constants, nil
}

// SetConstant gives a constant of the file another value.
func (f *File) SetConstant(name, value string) {
	f.constants = append(f.constants, setting{key: name, value: value})
}

func (l *layout) constants() *yaml.Node {
	if constants := valueOf(l.root, "constants"); constants != nil {
		return constants
	}
	return &yaml.Node{}
}

func (l *layout) setConstants(constants []setting) error {
	for _, c := range constants {
		switch _, old := lookUp(l.constants(), c.key); {
		case old == nil:
			return fmt.Errorf("there is no constant %s", text.Printable(c.key))
		case old.Kind == yaml.MappingNode:
			l.setKeysOf(old, []setting{{key: "value", value: c.value}})
		default:
			l.replaceValue(l.constants(), old, setting{value: c.value})
		}
	}
	return nil
}

// checkConstants makes sure that the constants have their new values, and that nothing else of any has changed.
func (c checker) checkConstants() error {
	if len(c.before.constants) == 0 {
		return nil
	}
	wanted, err := c.before.Constants()
	if err != nil {
		return err
	}
	for i, each := range wanted {
		if at := slices.IndexFunc(c.before.constants, func(s setting) bool { return strings.EqualFold(s.key, each.Name) }); at >= 0 {
			wanted[i].Value = c.before.constants[at].value
		}
	}
	got, err := c.after.Constants()
	if err == nil && !slices.Equal(got, wanted) {
		return fmt.Errorf("nothing was changed in %s: the constant shares its value with another through a YAML anchor; give each its own", text.Printable(c.before.Config.File))
	}
	return err
}
