// Package importer turns the CPT rungs of a Studio 5000 export, or the rows of
// a spreadsheet, into a commented configuration.
//
// A CPT is imported only if its mapping would compute what the rung does. Any
// other is listed with its reason. Mappings and entries are handed on as they
// are made, since an export can have more than are worth holding in memory.
package importer

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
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
	Curves  []string     // if there are any, the file is a sheet of points; each is NAME, NAME=HEADING, or a name with {} for every heading
	XColumn string       // the heading of their X; empty for a sheet with two columns
	Update  bool         // with [MergeIntoFile], a sheet's changed cells are taken
	OnEntry func(Entry)  // if not nil, called for each CPT or row

	route       logix.Route    // nil unless Address had one
	allInShadow bool           // whatever the mode column of a sheet says
	into        mapping.Config // whose constants, functions, curves and results the rows may use
}

// splitAddress takes the route out of Address, and refuses what a configuration would.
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

// Entry accounts for one CPT or one row. Its text is printable.
type Entry struct {
	Origin     string // program, aoi or sheet
	Location   string
	Dest       string
	Expression string
	Mappings   int          // 0 if it was not imported; an Add-On's CPT has one for each instance
	Reason     string       // why not; for an imported Add-On CPT, the instances that were left out
	Changes    []Difference // the cells that an update has taken from this row
}

// Omission is the CPTs that were left out for one reason, wholly or for some instances.
// Reasons that differ only in subscripts are one, with [...] for those.
type Omission struct {
	Reason string
	Count  int
	First  []Entry // all of them, unless there are very many
}

// Result is the account of what went into a configuration. Its text is printable.
type Result struct {
	FromSheet bool
	Found     int // CPTs or rows
	Imported  int // of those
	Mappings  int
	ToReview  []string // the names of the mappings that have a review key
	Trivial   []string // and of those that only copy a value
	Omissions []Omission
	Unlisted  int // CPTs whose reasons found no room in Omissions
	Notes     []string
	Backup    string  // where the file that was there has been kept, if it was
	Merge     *Merge  // nil unless the mappings were added to an existing file
	Curves    *Curves // nil unless curves were imported, and no mappings

	project         *project.Project // nil for a sheet
	namesController bool             // the rows of a sheet do
	shadowed        map[int]bool     // the rows, from 0, that allInShadow has kept from writing
	onEntry         func(Entry)
	byReason        map[string]int // positions in Omissions
	listedBytes     int
}

// Import reads an L5X, L5K, Excel, CSV or TSV file, told apart by content, and writes
// the configuration to yaml. It writes nothing if it refuses the file.
//
// If ctx ends first it returns at once, and the work goes on unheeded: that
// is for a process that is about to exit.
func Import(ctx context.Context, file string, yaml io.Writer, options Options) (*Result, error) {
	return unlessCancelled(ctx, func() (*Result, error) { return importAny(file, yaml, options) })
}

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
	_, _ = source.Read(start) // the reader that is chosen reports any error
	return sheet.IsWorkbook(start)
}

func (r *Result) account(entry Entry) {
	if r.onEntry != nil {
		r.onEntry(entry)
	}
	if r.Found++; entry.Mappings > 0 {
		r.Imported++
	}
	if entry.Reason != "" {
		r.omit(entry)
	}
}

var constantSubscripts = regexp.MustCompile(`\[[\d,]+\]`)

func (r *Result) omit(entry Entry) {
	const mostListed = 2000 // for one reason
	general := constantSubscripts.ReplaceAllString(entry.Reason, "[...]")
	at, isKnown := r.byReason[general]
	if !isKnown {
		if r.listedBytes > maxListBytes {
			r.Unlisted++
			return
		}
		at, r.byReason[general] = len(r.Omissions), len(r.Omissions)
		r.Omissions = append(r.Omissions, Omission{Reason: entry.Reason})
		r.listedBytes += len(entry.Reason)
	}
	omission := &r.Omissions[at]
	if omission.Reason != entry.Reason {
		omission.Reason = general
	}
	if omission.Count++; !isKnown || len(omission.First) < mostListed && r.listedBytes <= maxListBytes {
		omission.First = append(omission.First, entry)
		r.listedBytes += len(entry.String())
	}
}

// String returns the location and the instruction, shortened if they are long.
func (e Entry) String() string {
	return abridge(e.Location) + ": CPT(" + abridge(e.Dest) + "," + abridge(e.Expression) + ")"
}
