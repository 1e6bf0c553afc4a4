package importer

import (
	"bufio"
	"cmp"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"cptgw/internal/base/catalog"
	"cptgw/internal/base/text"
	"cptgw/internal/studio/project"
	"cptgw/internal/studio/review"
	"cptgw/logix"
)

// exportImport is the state of one import of a project.
type exportImport struct {
	project *project.Project
	family  logix.Family // never 0
	result  *Result
	onCPT   func(*cpt) // called in scan order for each CPT whose Dest and expression compile
	// ignoresUsableBits has a rung that was handed over read as if it had no XIO of a _Usable bit.
	ignoresUsableBits bool
	reviewer          func() *review.Reviewer

	addOns   map[*project.AddOn]*definition
	called   map[string]bool          // the Add-On instances that have a call, by shapeOf
	attempts int                      // how many steps of Add-Ons have been expanded; see maxAttempts
	periods  map[string]time.Duration // by Dest, in lower case
	useBase  map[*catalog.Tag]bool    // see prefersBase
	isFull   bool                     // the configuration can take no more mappings
}

// frame is what a step takes from the task, the program and the calls that lead to it.
type frame struct {
	program      string // empty for an instance in controller scope that nothing calls
	timing       timing
	doubts       []string  // why the controller may not run it in every scan, though enable is true
	changeDoubts []string  // doubts about tags that change after a call's condition has tested them
	notes        []string  // for comments above the mapping
	calls        condition // of the JSRs that lead here
	when         condition // of the calls of Add-On Instructions

	// These are set only inside an Add-On Instruction. Tags are spelt in full.
	addOn     *project.AddOn
	call      *project.Site
	instance  string
	arguments map[string]argument // of InOut parameters, by lower-case name
	calledAt  string
}

func (f *frame) siteOf(s step) *project.Site {
	return &project.Site{Instruction: s.Instruction, Routine: s.routine, Number: s.number, Call: f.call}
}

// newExportImport uses the export's own family if family is 0.
func newExportImport(p *project.Project, family logix.Family) *exportImport {
	return &exportImport{
		project: p, family: cmp.Or(family, p.Identity().Family, logix.Family5580), result: &Result{project: p, byReason: map[string]int{}},
		reviewer: sync.OnceValue(func() *review.Reviewer { return review.New(p) }),
		addOns:   map[*project.AddOn]*definition{}, called: map[string]bool{}, periods: map[string]time.Duration{}, useBase: map[*catalog.Tag]bool{},
	}
}

func (x *exportImport) importAll() {
	x.readDefinitions()
	programs := schedule(x.project)
	for _, program := range programs {
		x.importProgram(program)
	}
	x.importUncalledInstances(programs)
	x.recordDefinitions()
}

func importProject(file string, p *project.Project, out *bufio.Writer, options Options) *Result {
	identity := p.Identity()
	plc := options.controller(defaultController)
	plc.family, plc.project = cmp.Or(options.Family, identity.Family), projectOf(p)
	if plc.slot == nil && p.HasSlot {
		plc.slot = &p.Slot
	}
	if logix.CheckName(identity.Project) == nil {
		plc.name = strings.ToLower(identity.Project)
	}
	x := newExportImport(p, options.Family)
	w := newMappingWriter(x, out, head(file, exportSteps, plc))
	x.result.onEntry, x.onCPT = options.OnEntry, w.writeMapping
	x.importAll()
	protected := x.noteProtected()
	x.noteFamily(options.Family)
	if !p.Whole && x.result.Mappings > 0 {
		x.note("the export is not of a whole controller, so logic outside it that writes a Dest or an operand cannot be seen; " +
			"before you promote, run cptgw check --export on an export of the whole controller")
	}
	if x.result.Mappings == 0 {
		w.write(head(file, noSteps, plc) + " []\n")
	}
	w.write(tail(x.result, protected))
	return x.result
}

// projectOf returns the project name that the controller of an export will report, or "".
func projectOf(p *project.Project) string {
	name := p.Identity().Project
	isLibrary := len(p.Programs) == 0                      // an Add-On Instruction alone names its author's controller
	isPlaceholder := strings.EqualFold(name, "Controller") // as cptgw ladder writes when it knows no name
	if logix.CheckName(name) != nil || !p.Whole && (isLibrary || isPlaceholder) {
		return ""
	}
	return name
}

// importProgram follows the calls from the main routine, so that the mappings are in scan
// order. A later mapping sees the results of earlier ones, just as a later rung does.
func (x *exportImport) importProgram(program scheduledProgram) {
	graph := newCallGraph(x, program.Program)
	done := map[*project.Routine]bool{nil: true}
	wanted := func(in project.Instruction) bool { return in.CallsRoutine() || x.leadsToCPT(in) }
	var run func(*project.Routine)
	run = func(routine *project.Routine) {
		if done[routine] {
			return
		}
		done[routine] = true
		entry := graph.entryTo(routine)
		f := &frame{program: program.Name, timing: program.timing, calls: entry.when, doubts: slices.Concat(program.doubts, entry.doubts), changeDoubts: entry.changeDoubts}
		f.when.problem = graph.loop[routine]
		x.walk(routine, wanted, func(s step) {
			switch {
			case s.CallsRoutine():
				run(graph.routine(s.Operand(0)))
			case s.Name == "CPT":
				x.importCPT(f, s)
			default:
				x.expand(f, s)
			}
		})
	}
	run(graph.routine(program.MainRoutine))
	for _, routine := range program.Routines {
		run(routine)
	}
}

func (x *exportImport) importCPT(f *frame, s step) {
	entry := newEntry("program", s)
	if err := x.addMapping(f, s); err != nil {
		entry.Reason = text.Printable(text.Clip(err.Error(), maxReasonBytes))
	} else {
		entry.Mappings = 1
	}
	x.result.record(entry)
}

func newEntry(origin string, s step) Entry {
	return Entry{
		Origin: origin, Location: text.Printable(s.location()),
		Dest: text.Printable(oneLine(s.Operand(0))), Expression: text.Printable(oneLine(s.Operand(1))),
	}
}

func (x *exportImport) note(format string, args ...any) {
	x.result.Notes = append(x.result.Notes, text.Printable(fmt.Sprintf(format, args...)))
}

// noteProtected makes a note of each protected routine and Add-On Instruction, and returns those notes.
func (x *exportImport) noteProtected() []string {
	const maxNamed = 1000
	first, count := len(x.result.Notes), 0
	note := func(what string) {
		if count++; count <= maxNamed {
			x.note("%s is protected, so any CPT in it cannot be seen; unlock it in Studio 5000 and export again", abridge(what))
		}
	}
	routines := func(list []*project.Routine) {
		for _, routine := range list {
			if routine.Protected {
				note("the routine " + routine.String())
			}
		}
	}
	for _, program := range x.project.Programs {
		routines(program.Routines)
	}
	for _, addOn := range x.project.AddOns {
		if routines(addOn.Routines); addOn.Protected {
			note("the Add-On Instruction " + addOn.Name)
		}
	}
	if count > maxNamed {
		x.note("%d more routines and Add-On Instructions are protected", count-maxNamed)
	}
	return x.result.Notes[first:]
}

func (x *exportImport) noteFamily(chosen logix.Family) {
	switch identity := x.project.Identity(); {
	case chosen == 0:
		for _, warning := range identity.Warnings {
			x.note("%s", warning)
		}
		if identity.Family == 0 {
			x.note("the export does not tell the controller's family, so rungs were checked by the wider rules of the 5580; set it with --family")
		}
	case identity.Family != 0 && identity.Family != chosen:
		x.note("the family is set to %s, but the export is from a %s, which computes as a %s", chosen, identity.Model, identity.Family)
	}
}
