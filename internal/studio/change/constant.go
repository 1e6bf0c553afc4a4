package change

import (
	"slices"
	"strings"

	"cptgw/internal/studio/edit"
)

// Constant is a constant as the file has it.
type Constant struct{ Name, Value, Unit, Description string }

// Constants returns the constants in the order of the file. It parses the whole text, so keep its result.
func Constants(from Source) []Constant {
	f, err := from.open()
	if err != nil {
		return nil
	}
	written, _ := f.Constants() // a file that cannot be edited offers none
	constants := make([]Constant, len(written))
	for i, c := range written {
		constants[i] = Constant(c)
	}
	return constants
}

const valueKey = "value"

// SetConstant gives an existing constant another number, and keeps its unit and description.
func SetConstant(from Source, name, value string) (*Draft, error) {
	d := &Draft{Source: from, form: form{typed: map[string]string{valueKey: value}, isConstant: true}}
	f, err := from.open()
	if err != nil {
		return nil, d.form.refusal(err)
	}
	constants, err := f.Constants()
	if err != nil {
		return nil, d.form.refusal(err)
	}
	at := slices.IndexFunc(constants, func(c edit.Constant) bool { return strings.EqualFold(c.Name, name) })
	switch value = tidy(valueKey, value); {
	case at < 0:
		return nil, refuse("", "the running configuration has no constant named %s; add it under constants in the file", abridged(name))
	case value == "":
		return nil, refuse(valueKey, "the constant %s needs a number, such as 14.696", constants[at].Name)
	case value == constants[at].Value:
		return d, nil
	}
	f.SetConstant(name, value)
	if _, err := d.apply(f); err != nil {
		return nil, err
	}
	return d.finish(from.Config) // the constant may be a subscript of a Dest
}
