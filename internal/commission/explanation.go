// Package commission judges whether mappings in shadow agree with the controller, and whether that is
// enough to prove them. It also holds what the commissioning commands share: how to reach a controller,
// and the JSON that they and the HTTP API both print. The names in that JSON are promised to users.
package commission

import "cptgw/expr"

// Flags is [expr.Flags] with JSON names. A Go conversion turns one into the other.
type Flags struct {
	N bool `json:"N"`
	Z bool `json:"Z"`
	V bool `json:"V"`
}

// Step is one part of an expression, with its value.
type Step struct {
	Text  string `json:"text"`
	Value string `json:"value"`
	Note  string `json:"note,omitempty"`
}

// Steps returns the steps of an explanation for JSON. It never returns nil, which JSON would spell as null.
func Steps(e *expr.Explanation) []Step {
	steps := make([]Step, len(e.Steps))
	for i, step := range e.Steps {
		steps[i] = Step{step.Text, step.Value.String(), step.Note}
	}
	return steps
}
