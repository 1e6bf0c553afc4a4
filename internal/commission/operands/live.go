package operands

import (
	"context"
	"errors"
	"fmt"

	"cptgw/cip"
	"cptgw/expr"
	"cptgw/logix"
)

// Live reads from a controller the values that the user did not type. With a nil Client it reads nothing.
type Live struct {
	Client  *cip.Client
	Program string // the scope that is searched first
}

// find looks up each operand, first in the program and then in controller scope. Its error lists those that cannot be
// read.
func (l Live) find(ctx context.Context, operands []expr.Operand) ([]logix.Tag, error) {
	tags := make([]logix.Tag, len(operands))
	var failed failures
	for i, operand := range operands {
		inProgram := operand.Path
		if inProgram.Program == "" {
			inProgram.Program = l.Program
		}
		found, err := l.Client.Lookup(ctx, []logix.Path{inProgram, operand.Path})
		if err != nil {
			return nil, err
		}
		if errors.Is(found[0].Err, logix.ErrNoTag) && found[1].Err == nil {
			found = found[1:]
		}
		if tags[i], err = found[0].Tag, found[0].Err; err == nil {
			err = tags[i].CheckReadable()
		}
		failed.add(operand, err)
	}
	return tags, failed.err()
}

// read returns the operands with their values, as if they had been typed.
func (l Live) read(ctx context.Context, operands []expr.Operand) (Assignments, error) {
	if len(operands) == 0 {
		return nil, nil
	}
	tags, err := l.find(ctx, operands)
	if err != nil {
		return nil, err
	}
	readings := make([]logix.Reading, len(tags))
	if _, err := l.Client.NewBatch(tags).Read(ctx, readings); err != nil {
		return nil, err
	}
	all := make(Assignments, len(tags))
	var failed failures
	for i, reading := range readings {
		all[i] = assignment{tag: operands[i], key: keyOf("", operands[i].Path), value: reading.Value, isLive: true}
		failed.add(operands[i], reading.Err)
	}
	return all, failed.err()
}

// Complete reads the operands that have no value yet, all in one batch, and adds them to given. It leaves out tags of
// other controllers and results of mappings. For a computed subscript it reads element 0, only to learn the type.
func (l Live) Complete(ctx context.Context, given Assignments, operands []expr.Operand) (Assignments, error) {
	if l.Client == nil {
		return given, nil
	}
	var missing []expr.Operand
	listed := map[string]bool{}
	for _, operand := range operands {
		if key := operand.Path.Key(); operand.Controller == "" && operand.Result() == "" && !listed[key] && given.find(operand, operand.Path) == nil {
			missing, listed[key] = append(missing, operand), true
		}
	}
	read, err := l.read(ctx, missing)
	return append(given, read...), err
}

// element reads the array element that an operand's computed subscripts select.
func (l Live) element(ctx context.Context, operand expr.Operand, path logix.Path) (Assignments, error) {
	if l.Client == nil || operand.Controller != "" {
		return nil, nil
	}
	read, err := l.read(ctx, []expr.Operand{{Text: path.String(), Path: path}})
	if err != nil {
		return nil, fmt.Errorf("%s: %w", operand.Text, err)
	}
	return read, nil
}
