// Package operands gives the tags of one expression their values: those typed
// as NAME[:TYPE]=VALUE, and the rest from a controller.
package operands

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"cptgw/expr"
	"cptgw/internal/base/text"
	"cptgw/logix"
)

// assignment is one NAME[:TYPE]=VALUE.
type assignment struct {
	tag    expr.Operand
	key    string // see keyOf
	value  logix.Value
	used   bool // set by Values
	isLive bool // read from a controller
}

// Assignments are the values that are known so far.
type Assignments []assignment

// ErrNoAssignment is wrapped by the error for an argument that has no =.
var ErrNoAssignment = errors.New("is not NAME=VALUE")

// Parse reads arguments such as Count:INT=40. Without a type, 7 is a DINT and 7.0 a REAL,
// but a mapping's result has the type that its configuration gives it.
func Parse(arguments []string, names Names) (Assignments, error) {
	var all Assignments
	for _, argument := range arguments {
		name, valueText, found := strings.Cut(argument, "=")
		if !found {
			return nil, fmt.Errorf("%q %w; put the whole expression in quotes", argument, ErrNoAssignment)
		}
		a, err := parseAssignment(strings.TrimSpace(name), strings.TrimSpace(valueText), names)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", argument, err)
		}
		if all.find(a.tag, a.tag.Path) != nil {
			return nil, fmt.Errorf("%s has two values; give it one", a.tag.Text)
		}
		all = append(all, a)
	}
	return all, nil
}

func parseAssignment(name, valueText string, names Names) (a assignment, err error) {
	var t logix.Type
	// The last colon may start a type, or belong to a tag such as Local:1:I or Program:Main.Count.
	// What follows it is taken for a misspelt type if it is too long for a module's suffix and has no dot.
	if colon := strings.LastIndex(name, ":"); colon > 0 && name[colon-1] != ':' {
		named, err := logix.ParseType(name[colon+1:])
		switch {
		case err == nil:
			name, t = name[:colon], named
		case len(name[colon+1:]) > 2 && !strings.Contains(name[colon:], "."):
			return a, err
		}
	}
	if name == "" {
		return a, errors.New("the name is missing; a shell removes $Name unless it is in single quotes")
	}
	tag, err := names.Parse(name)
	switch {
	case err != nil:
		return a, err
	case name[0] == '$' && len(tag.Operands()) == 0:
		return a, errors.New("this is a constant, which has its value from the configuration; change it there")
	case !tag.IsTag() || len(tag.Operands()) > 1:
		return a, errors.New("the name must be one tag, with numbers as subscripts")
	}
	a.tag = tag.Operands()[0]
	a.key = keyOf(a.tag.Controller, a.tag.Path)
	a.value, err = logix.ParseValue(cmp.Or(t, names.typeOf(a.tag.Result()), typeAsWritten(valueText)), valueText)
	return a, err
}

// typeAsWritten returns REAL for a value such as 1.5, 1e3, NaN or Inf, and else DINT. It also takes 1,5 for a REAL, so
// that the error about it asks for a decimal point.
func typeAsWritten(value string) logix.Type {
	if !strings.Contains(value, "#") && strings.ContainsAny(value, ".,eEnN") {
		return logix.REAL
	}
	return logix.DINT
}

// keyOf is equal for one tag of one controller, however it is spelt.
func keyOf(controller string, path logix.Path) string {
	return strings.ToLower(controller) + "::" + path.Key()
}

// failures collects errors about operands. It keeps only one error for all the elements of a range, which it
// recognises by their shared offset.
type failures struct {
	errs   []error
	offset int // of the last operand that failed
}

// covers reports whether another element of the operand's range has already failed.
func (f *failures) covers(operand expr.Operand) bool {
	return len(f.errs) > 0 && operand.Offset == f.offset
}

func (f *failures) add(operand expr.Operand, err error) {
	if err != nil && !f.covers(operand) {
		f.errs, f.offset = append(f.errs, err), operand.Offset
	}
}

func (f *failures) err() error { return errors.Join(f.errs...) }

func (all Assignments) find(operand expr.Operand, path logix.Path) *assignment {
	key := keyOf(operand.Controller, path)
	for i := range all {
		if all[i].key == key {
			return &all[i]
		}
	}
	return nil
}

// isElementOf reports whether the assignment's tag and the operand differ at most in their subscripts.
func (a *assignment) isElementOf(operand expr.Operand) bool {
	subscripts := a.tag.Path.Subscripts()
	return len(subscripts) == len(operand.Path.Subscripts()) && strings.EqualFold(a.tag.Controller, operand.Controller) &&
		a.tag.Path.Key() == operand.Path.WithSubscripts(subscripts).Key()
}

// Types returns the type of each operand. An operand with a computed subscript has the type of any given element of
// its array.
func (all Assignments) Types(operands []expr.Operand) ([]logix.Type, error) {
	types := make([]logix.Type, len(operands))
	var missing failures
	for i, operand := range operands {
		a := all.find(operand, operand.Path)
		for j := 0; j < len(all) && a == nil && operand.Indirect; j++ {
			if all[j].isElementOf(operand) {
				a = &all[j]
			}
		}
		if a != nil {
			types[i] = a.value.Type()
		} else if !missing.covers(operand) {
			missing.add(operand, all.noValue(operand.Text, operand.Controller, operand.Path))
		}
	}
	return types, missing.err()
}

// Values returns the value of each operand. If a computed subscript selects an element that has no value, it reads
// that element through live. As in the gateway, an element need not exist if it is only in a branch of an IF that is
// not chosen.
func (all Assignments) Values(ctx context.Context, operands []expr.Operand, types []logix.Type, program *expr.Program, live Live) ([]logix.Value, error) {
	values, errs := make([]logix.Value, len(operands)), make([]error, len(operands))
	for i, operand := range operands {
		values[i] = logix.FromBits(types[i], 0)
		all.markUsed(operand)
		subscripts, err := program.Subscripts(i, values, nil)
		if err == nil {
			values[i], err = all.value(ctx, operand, operand.Path.WithSubscripts(subscripts), types[i], live)
		}
		if errs[i] = err; err != nil && !program.HasChoices() {
			return nil, err
		}
	}
	uses := make([]expr.Use, len(operands))
	program.Uses(values, uses)
	for i, err := range errs {
		if err != nil && uses[i] != expr.Unused {
			return nil, err
		}
	}
	return values, nil
}

// value returns the value at path, which is the operand with its subscripts computed. With an error it returns a zero
// of type t, so that the caller can go on to see whether the operand is used at all.
func (all Assignments) value(ctx context.Context, operand expr.Operand, path logix.Path, t logix.Type, live Live) (logix.Value, error) {
	zero, a := logix.FromBits(t, 0), all.find(operand, path)
	if a == nil {
		found, err := live.element(ctx, operand, path)
		if err != nil {
			return zero, err
		}
		a = found.find(operand, path)
	}
	switch {
	case a == nil:
		return zero, all.noValue(fmt.Sprintf("%s is %s, which", operand.Text, path), operand.Controller, path)
	case a.value.Type() != t:
		return zero, fmt.Errorf("%s has type %s, and another element has %s; give all elements of an array one type", path, a.value.Type(), t)
	}
	return a.value, nil
}

// markUsed marks the assignments that an operand uses. For a computed subscript it marks every typed element of the
// array, since other values of the subscript would select those.
func (all Assignments) markUsed(operand expr.Operand) {
	key := keyOf(operand.Controller, operand.Path)
	for i := range all {
		a := &all[i]
		a.used = a.used || a.key == key || operand.Indirect && !a.isLive && a.isElementOf(operand)
	}
}

// Unused returns the tags that were typed, and that Values did not need.
func (all Assignments) Unused() (tags []string) {
	for _, a := range all {
		if !a.used && !a.isLive {
			tags = append(tags, a.tag.Text)
		}
	}
	return tags
}

func (all Assignments) noValue(subject, controller string, path logix.Path) error {
	name := path.String()
	if controller != "" {
		name = controller + "::" + name
	}
	if strings.HasPrefix(name, "$") {
		return fmt.Errorf("%s has no value; add one such as '%s=1', in single quotes, or for a constant name its file with --config", subject, name)
	}
	var given []string
	for _, a := range all {
		given = append(given, a.tag.Text)
	}
	if near := text.Nearest(name, slices.Values(given)); near != "" {
		return fmt.Errorf(`%s has no value, though %s has; add one such as "%s=1"`, subject, near, name)
	}
	return fmt.Errorf(`%s has no value; add one such as "%s=1" or "%[2]s:REAL=1.5"`, subject, name)
}
