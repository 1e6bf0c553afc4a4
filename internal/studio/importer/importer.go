// Package importer turns the CPT rungs of a Studio 5000 export, or the rows of a spreadsheet,
// into a commented configuration. It also merges them into a configuration that exists.
//
// A CPT is imported only if its mapping would compute what the rung does. Every other CPT is listed with the reason.
// Each mapping is written as soon as it is made, since an export can have more of them than are worth holding in memory.
//
// An export goes through these stages:
//
//	schedule.go  puts the programs in the order of their tasks, and gives each a period
//	calls.go     finds the conditions of the JSRs that lead to each routine
//	walk.go      finds the condition of each instruction in a routine (with jumps.go and opposite.go)
//	addon.go     repeats the CPTs of an Add-On Instruction for each of its calls
//	spell.go     spells each tag in full
//	cpt.go       compiles the CPT as the gateway will
//	mappings.go  has package review look at it, and writes the mapping
//
// A tag is "spelt in full" when it means the same from outside the controller as it does in its rung: it has its
// program, as in Program:Filler.Count, or its Add-On instance. A "doubt" is a sentence for a mapping's review key.
package importer

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"cptgw/internal/base/address"
	"cptgw/internal/base/text"
	"cptgw/internal/studio/project"
	"cptgw/internal/studio/sheet"
	"cptgw/logix"
	"cptgw/mapping"
)

// Options describe the controller that the configuration is for.
type Options struct {
	Address string       // empty for this computer, where cptgw sim listens
	Slot    *uint8       // nil for the export's own, or 0 if it has none
	Family  logix.Family // 0 for the export's own, or auto if it has none
	Sheet   string       // of a workbook; empty for the first with a table of mappings
	Curves  []string     // NAME, NAME=HEADING or a name with {}; if there are any, the file is a sheet of points
	XColumn string       // the heading of the curves' X column; empty for a sheet with two columns
	Update  bool         // for [MergeIntoFile]: existing mappings take the changed cells of a sheet
	OnEntry func(Entry)  // if not nil, called for each CPT or row

	route       logix.Route    // nil unless Address had one
	allInShadow bool           // put every row in shadow, whatever its mode cell says
	into        mapping.Config // the merge's target, whose constants, functions, curves and results the rows may use
}

// splitAddress moves a route such as /2 from Address into its own field.
// It refuses an address or slot that a configuration would refuse.
func (o *Options) splitAddress() error {
	if o.Slot != nil && *o.Slot > address.LastSlot {
		return fmt.Errorf("there is no slot %d; a chassis has slots 0 to %d", *o.Slot, address.LastSlot)
	}
	if o.Address == "" {
		return nil
	}
	target, err := address.Parse(o.Address)
	switch {
	case err != nil:
		return err
	case target.Route != nil && o.Slot != nil && !slices.Equal(target.Route, logix.SlotRoute(*o.Slot)):
		return fmt.Errorf("the address has the path %s, and --slot says %d; give only one of them", target.Route, *o.Slot)
	}
	o.Address, o.route = target.Short(), target.Route
	return nil
}

func (o *Options) controller(name string) controller {
	return controller{name: name, address: o.Address, route: o.route, slot: o.Slot, family: o.Family}
}

// Import reads an L5X, L5K, Excel, CSV or TSV file, told apart by content, and
// writes the configuration to yaml. It writes nothing if it refuses the file.
//
// If ctx ends first, Import returns at once and the work continues in
// the background. So cancel only when the process is about to exit.
func Import(ctx context.Context, file string, yaml io.Writer, options Options) (*Result, error) {
	return unlessCancelled(ctx, func() (*Result, error) { return importAny(file, yaml, options) })
}

// unlessCancelled waits for work, or abandons it when ctx ends.
func unlessCancelled(ctx context.Context, work func() (*Result, error)) (*Result, error) {
	var result *Result
	done := make(chan error, 1)
	go func() {
		var err error
		result, err = work()
		done <- err
	}()
	select {
	case <-ctx.Done():
		return nil, ctx.Err()
	case err := <-done:
		return result, err
	}
}

func importAny(file string, yaml io.Writer, options Options) (*Result, error) {
	if err := options.splitAddress(); err != nil {
		return nil, err
	}
	if len(options.Curves) > 0 {
		return importCurves(file, yaml, options)
	}
	if options.Sheet != "" || isWorkbook(file) {
		return importSheet(file, yaml, options)
	}
	p, err := project.Open(file, project.SkipValues)
	switch extension := strings.ToLower(filepath.Ext(file)); {
	case err == nil:
		out := bufio.NewWriter(yaml) // keeps its first error for Flush
		return importProject(file, p, out, options), out.Flush()
	case errors.Is(err, os.ErrNotExist):
		return nil, errNoFile(file)
	case extension == ".acd":
		return nil, fmt.Errorf("%s: %w", text.Printable(file), text.ErrACD)
	case extension == ".csv", extension == ".tsv", extension == ".xlsx":
	case !errors.Is(err, project.ErrNotExport), extension == ".l5x", extension == ".l5k":
		return nil, err
	}
	return importSheet(file, yaml, options)
}

func errNoFile(file string) error {
	return fmt.Errorf("there is no file %s; check its name and folder", text.Printable(file))
}

func isWorkbook(file string) bool {
	if info, err := os.Stat(file); err != nil || !info.Mode().IsRegular() { // a pipe can be read only once
		return false
	}
	source, err := os.Open(file)
	if err != nil {
		return false
	}
	defer source.Close()
	start := make([]byte, 8)
	_, _ = source.Read(start) // the reader of the file reports any error again
	return sheet.IsWorkbook(start)
}
