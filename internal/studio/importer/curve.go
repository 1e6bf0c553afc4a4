package importer

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"cptgw/expr"
	"cptgw/internal/base/text"
	"cptgw/internal/studio/edit"
	"cptgw/internal/studio/sheet"
)

// Curves lists the curves that were taken from a sheet. Its text is printable.
type Curves struct {
	Each      []Curve
	Users     []string // the names of the mappings that the new points have changed
	Undefined []string // the functions that the file calls and still lacks
}

// Curve is one curve that was taken from a sheet.
type Curve struct {
	sheet.Curve
	Name     string
	Replaced bool // the file already had a curve of that name
	Same     bool // that curve has the same points, so it was left as it is
}

// anyHeading stands for a column's heading in the name of a curve, and asks for one curve from each column.
const anyHeading = "{}"

const curveSteps = `Add a mapping that uses the curve, as in - {dest: 'Volume', expression: '%s(Level)'}.
cptgw import TABLE --merge -o FILE adds a sheet of mappings, and with --curve NAME another curve.`

// checkCurveName refuses a name that is malformed or belongs to a built-in function.
func checkCurveName(name string) error {
	if _, mistakes := expr.NewLibrary([]expr.Definition{expr.Curve{Name: name, Points: []expr.Point{{}, {X: 1}}}}); mistakes != nil {
		return mistakes[0].Err
	}
	return nil
}

// chooseCurves reads --curve and --x-column. It returns a name for each Y column, or a single name that holds
// anyHeading. It never guesses the X column of a wide sheet, since a column of row numbers rises just as X does.
func (o *Options) chooseCurves() (names []string, chosen sheet.Columns, err error) {
	chosen.X = o.XColumn
	for _, curve := range o.Curves {
		name, heading, hasHeading := strings.Cut(curve, "=")
		isPattern := strings.Contains(name, anyHeading)
		switch {
		case isPattern && (hasHeading || len(o.Curves) > 1):
			err = errors.New("a name with {} takes every column; give it alone, or give --curve NAME=HEADING for each column")
		case hasHeading && strings.TrimSpace(heading) == "", !hasHeading && !isPattern && (o.XColumn != "" || len(o.Curves) > 1):
			err = fmt.Errorf("its column is not named; give the heading of its Y, as in --curve %s=Volume", name)
		case (hasHeading || isPattern) && o.XColumn == "":
			err = errors.New("the column of X is not named; add its heading, as in --x-column Level")
		case hasHeading:
			chosen.Y = append(chosen.Y, heading)
			fallthrough
		case !isPattern:
			err = checkCurveName(name)
		}
		if err != nil {
			return nil, chosen, errors.New(text.Printable(fmt.Sprintf("--curve %.60s: %v", curve, err)))
		}
		names = append(names, name)
	}
	return names, chosen, nil
}

func readCurves(file string, options Options) (*Result, error) {
	names, chosen, err := options.chooseCurves()
	if err != nil {
		return nil, err
	}
	source, err := os.Open(file)
	if errors.Is(err, os.ErrNotExist) {
		return nil, errNoFile(file)
	} else if err != nil {
		return nil, err
	}
	defer source.Close()
	read, notes, err := sheet.ReadCurves(file, source, options.Sheet, chosen)
	if err != nil {
		return nil, err
	}
	curves := make([]Curve, len(read))
	for i, curve := range read {
		name := strings.ReplaceAll(names[min(i, len(names)-1)], anyHeading, curve.Column)
		if err := checkCurveName(name); err != nil {
			return nil, fmt.Errorf("%s: the heading %.60q gives no name for a curve: %w; change the heading, or give --curve NAME=HEADING for each column", text.Printable(file), curve.Column, err)
		}
		if slices.ContainsFunc(curves[:i], func(other Curve) bool { return strings.EqualFold(other.Name, name) }) {
			return nil, fmt.Errorf("%s: two curves would be named %s; give each column a heading and a name of its own", text.Printable(file), name)
		}
		curves[i] = Curve{Curve: curve, Name: name}
	}
	return &Result{FromSheet: true, Notes: notes, Curves: &Curves{Each: curves}}, nil
}

// importCurves writes a configuration that has only the curves.
func importCurves(file string, yaml io.Writer, options Options) (*Result, error) {
	result, err := readCurves(file, options)
	if err != nil {
		return nil, err
	}
	var lines []string
	for _, c := range result.Curves.Each {
		lines = append(lines, edit.Curve{Name: c.Name, Points: c.Points}.Lines()...)
	}
	start := strings.TrimSuffix(head(file, fmt.Sprintf(curveSteps, result.Curves.Each[0].Name), options.controller(defaultController)), "mappings:")
	_, err = io.WriteString(yaml, start+"curves:\n  "+strings.Join(lines, "\n  ")+"\n\nmappings:\n")
	return result, err
}

// mergeCurves adds the curves to a configuration, or replaces their points, and saves it.
func mergeCurves(ctx context.Context, file string, f *edit.File, options Options) (*Result, error) {
	result, err := unlessCancelled(ctx, func() (*Result, error) { return readCurves(file, options) })
	if err != nil {
		return nil, err
	}
	before, curves := f.Config, result.Curves
	for i := range curves.Each {
		c := &curves.Each[i]
		curve := edit.Curve{Name: c.Name, Points: c.Points}
		if c.Replaced, c.Same = edit.CurveHash(before.Library, c.Name) != 0, curve.IsIn(before.Library); !c.Same {
			f.SetCurve(curve)
		}
	}
	change, err := f.Apply()
	if err != nil {
		return nil, err
	}
	curves.Undefined = f.Undefined
	for _, m := range before.Mappings {
		if !m.Equal(change.Now[m]) {
			curves.Users = append(curves.Users, text.Printable(m.Name))
		}
	}
	backup, err := f.Save()
	result.Backup = text.Printable(backup)
	return result, err
}
