// Package desktest runs a configuration on a table of inputs, and compares its
// results with what the table expects. Package desk does the running.
//
// First the header is matched with the configuration:
//
//	heading.go   takes one heading apart
//	plant.go     lists every place where the configuration names a tag
//	project.go   stands in for one controller, and holds its tags
//	variable.go  chooses the type of each tag
//	columns.go   finds the tag or the result that each column stands for
//	missing.go   reports the sources that have no column
//
// Then the rows are read three times, so that no row has to be kept, and nothing runs until
// the whole table is known to be good. In each pass, quality.go applies a historian's qualities.
//
//	survey.go    the first pass learns the types, the decimal mark and the form of the times
//	rows.go      the second pass checks every cell, which cell.go turns into a value
//	replay.go    the third pass runs the scans: input.go sets the tags, expect.go judges
//	             the results, report.go words the failures, and results.go saves the output
package desktest

import (
	"context"
	"errors"
	"fmt"

	"cptgw/gateway"
	"cptgw/gateway/desk"
	"cptgw/internal/base/text"
	"cptgw/internal/studio/sheet"
	"cptgw/mapping"
)

// Options say what to test.
type Options struct {
	// Config is changed by the test, as [desk.New] says.
	Config  *mapping.Config
	Exports map[string]gateway.Project // by the name of their controller
	Table   string                     // the table's file
	Sheet   string                     // the sheet to read, if the table is a workbook; may be empty
	Output  string                     // the file for every result; may be empty

	// Note is told what was left out or assumed, in one printable line.
	Note func(string)
	// Progress is called very often, with what is being done and the share of it that is finished.
	Progress func(stage string, share float64)
	// Each gets every expectation as it is checked. It may be nil.
	Each func(*Check) error
}

// test is one run of a table.
type test struct {
	Options
	ctx   context.Context
	plant *plant
	table *sheet.Stream
	columns
	survey
	desk *desk.Desk
}

// Run runs the test. It fails only if the test cannot be made: a failed expectation is in the report.
func Run(ctx context.Context, options Options) (*Report, error) {
	t := &test{Options: options, ctx: ctx, plant: newPlant(options.Config, options.Exports)}
	if err := t.checkOutput(); err != nil {
		return nil, err
	}
	if err := t.openTable(); err != nil {
		return nil, err
	}
	defer t.table.Close()
	for _, step := range []func() error{t.readHeader, t.surveyRows, t.bindColumns, t.checkRows} {
		if err := step(); err != nil {
			return nil, err
		}
	}
	return t.replay()
}

func (t *test) openTable() (err error) {
	t.table, err = sheet.OpenStream(t.ctx, t.Table, sheet.StreamOptions{Sheet: t.Sheet, Score: t.plant.scoreHeader, Progress: t.progressOf("unpacking the workbook")})
	if errors.Is(err, sheet.ErrNoHeader) {
		return fmt.Errorf("%w; above the values, name the tags to set and the results to expect, as in %s", err, t.plant.exampleHeader())
	} else if err != nil {
		return err
	}
	for _, note := range t.table.Notes {
		t.note(note)
	}
	return nil
}

// bindColumns gives the tags their types, and the columns their tags and results.
func (t *test) bindColumns() (err error) {
	projects := map[*mapping.Controller]desk.Project{}
	for _, p := range t.plant.projects {
		p.settleTypes()
		projects[p.controller] = p
		if names := p.unexported(); len(names) > 0 {
			t.note(fmt.Sprintf("the export of %s lacks tags that the test made up: %s", p.controller.Name, text.List(names, mostListed)))
		}
	}
	if t.desk, err = desk.New(t.Config, projects); err != nil {
		if t.plant.hasGuessedTypes() {
			t.note("a tag that no export has takes its type from its values, or is a REAL if it is written; to give it another, head its column as in Count:INT or expect Count:INT")
		}
		return err
	}
	for _, p := range t.plant.projects {
		if m := t.desk.DependsOnFamily(p.controller); m != nil && !p.hasFamily() {
			t.note(fmt.Sprintf("%s has no family, so the 5580 rules were used, and a 5370 or 5570 may compute %s differently; set family, or give --export", p.controller.Name, m.Name))
		}
	}
	t.connectInputs()
	for _, e := range t.expectations {
		e.connect(t.desk)
	}
	return nil
}

func (t *test) note(note string) { t.Note(text.Printable(note)) }

func (t *test) progressOf(stage string) func(share float64) {
	return func(share float64) { t.Progress(stage, share) }
}

// problem returns an error that points at a cell of the table.
func (t *test) problem(line, column int, err error) error {
	return mapping.Problems{t.table.Problem(line, column, err)}
}
