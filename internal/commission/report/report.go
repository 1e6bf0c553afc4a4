// Package report writes a verification as a file that can go in a change
// request: one HTML page that needs nothing else, or a CSV for Excel.
package report

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"time"

	"cptgw/gateway"
	"cptgw/internal/base/text"
	"cptgw/internal/commission"
	"cptgw/internal/studio/save"
)

type format struct {
	write   func(io.Writer, *content) error
	opening string // the text that every report of this format starts with
}

var (
	asHTML  = format{writeHTML, htmlOpening}
	formats = map[string]format{".html": asHTML, ".htm": asHTML, ".csv": {writeCSV, csvOpening}}
)

// File is where a report is to go.
type File struct {
	path string
	format
}

// Named picks the format by the file's extension.
func Named(path string) (File, error) {
	f, known := formats[strings.ToLower(filepath.Ext(path))]
	if !known {
		return File{}, fmt.Errorf("the name of a report ends in .html or .csv, and %q does not", path)
	}
	return File{path, f}, nil
}

// CheckWritable finds out before a run of days that its report could not be saved,
// or would replace a file that is no report.
func (f File) CheckWritable() error {
	if err := save.CheckOwn(f.path, "cptgw verify", f.opening); err != nil {
		return err
	}
	draft, err := save.NewDraft(f.path)
	if err == nil {
		draft.Discard()
	}
	return err
}

// Exists reports whether there is an earlier report.
func (f File) Exists() bool {
	info, err := os.Stat(f.path)
	return err == nil && info.Size() > 0
}

// Save writes the report whole, in place of any earlier one. version is cptgw's own.
func (f File) Save(v *commission.Verification, version string) error {
	draft, err := save.NewDraft(f.path)
	if err != nil {
		return err
	}
	defer draft.Discard()
	out := bufio.NewWriter(draft)
	if err := cmp.Or(f.write(out, describe(v, version)), out.Flush()); err != nil {
		return err
	}
	return draft.Replace()
}

// content is what both formats show. Its text is printable, but not yet escaped for HTML or CSV.
type content struct {
	File, Date, Duration, Version string
	Tally                         commission.Tally
	Remarks                       []string
	Controllers                   []controller
	Formulas                      []formula
}

type controller struct {
	Name, Address, Path, Model, Revision, Project string
	Trouble                                       string // what was wrong with it at the end of the run
}

type formula struct {
	commission.Finding
	On                                                     *controller
	Description, Unit, Program, Expression, Enable, Period string
	WatchedFor                                             string
	Rising                                                 bool
}

func describe(v *commission.Verification, version string) *content {
	c := &content{
		File: text.Printable(filepath.Base(v.File)), Date: v.Began.Format("2006-01-02 15:04:05 -07:00"), Duration: lasted(v), Version: version,
		Tally: v.Tally, Remarks: v.Remarks(), Controllers: make([]controller, len(v.Controllers)),
	}
	byName := map[string]*controller{}
	for i, status := range v.Controllers {
		c.Controllers[i] = describeController(status)
		byName[status.Controller.Name] = &c.Controllers[i]
	}
	for _, finding := range v.DifferencesFirst() {
		m := finding.Status.Mapping
		f := formula{
			Finding: finding, On: byName[m.Controller.Name], Description: text.OneLine(m.Description), Unit: text.OneLine(m.Unit),
			Program: m.Program, Expression: text.OneLine(m.Expression.String()), Period: m.Period.String(), Rising: m.Rising, WatchedFor: v.Watched(finding),
		}
		if m.Enable != nil {
			f.Enable = text.OneLine(m.Enable.String())
		}
		c.Formulas = append(c.Formulas, f)
	}
	return c
}

func describeController(c gateway.ControllerStatus) controller {
	return controller{
		Name: text.OneLine(c.Controller.Name), Address: text.OneLine(c.Controller.Address), Path: c.Controller.Route.String(),
		Model: text.OneLine(c.Identity.Model), Revision: text.OneLine(c.Identity.Revision), Project: text.OneLine(c.Identity.Project), Trouble: c.Reason,
	}
}

func lasted(v *commission.Verification) string {
	if v.Lasted == v.Planned {
		return v.Planned.String()
	}
	return fmt.Sprintf("%s, stopped before the planned %s", v.Lasted.Round(100*time.Millisecond), v.Planned)
}
