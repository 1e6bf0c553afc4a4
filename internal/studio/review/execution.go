package review

import (
	"iter"
	"maps"
	"slices"
	"strings"

	"cptgw/internal/studio/project"
)

// These limits bound the work for one mapping. Ordinary logic stays far below them.
const (
	maxEntries    = 8    // ways to one routine
	maxWriters    = 256  // writers of one tag, and likewise its readers
	maxCachedTags = 4096 // tags whose writers are remembered
)

// execution is an instruction at one place in the scan. An instruction in a routine that is called from two places has two executions.
type execution struct {
	*project.Site
	position
	tests         []test        // those in series before it: first the tests of the calls, then those of its own rung
	rungTests     []test        // every test before it on its own rung, with those inside branches
	callTestCount int           // how many of tests belong to the calls
	written       project.Place // what it writes; set only by writers
}

// position is a place in the scan of a task. If the task is not known, order is nil.
type position struct {
	task *project.Task
	// program is set in place of task if the export has no tasks.
	program *project.Program
	order   []int // the program's number in its task, then the rung and offset of each call and of the instruction
}

func (p position) sharesScan(other position) bool {
	return p.order != nil && p.task == other.task && p.program == other.program
}

func (p position) precedes(other position) bool {
	return p.sharesScan(other) && other.order != nil && slices.Compare(p.order, other.order) < 0
}

// positionsOf returns where each program starts. It leaves out the programs that no task runs.
func positionsOf(p *project.Project) map[*project.Program]position {
	scheduled := map[string]position{}
	for _, task := range p.Tasks {
		for i, name := range task.Programs {
			scheduled[strings.ToLower(name)] = position{task: task, order: []int{i}}
		}
	}
	positions := map[*project.Program]position{}
	for _, program := range p.Programs {
		if at, found := scheduled[strings.ToLower(program.Name)]; found {
			positions[program] = at
		} else if !p.Whole {
			positions[program] = position{program: program, order: []int{0}}
		}
	}
	return positions
}

// entriesTo returns the ways in which a routine comes to run, each as the execution of its call.
func (r *Reviewer) entriesTo(routine *project.Routine) []execution {
	entries, known := r.entries[routine]
	if known {
		return entries
	}
	r.entries[routine] = nil // ends the search if the routine calls itself
	program := routine.Program
	start, isScheduled := r.positions[program]
	if isScheduled && strings.EqualFold(routine.Name, program.MainRoutine) {
		entries = []execution{{position: start}}
	}
	for _, call := range r.project.Callers(routine) {
		if entries = append(entries, r.executionsOf(call)...); len(entries) >= maxEntries {
			entries = entries[:maxEntries]
			break
		}
	}
	hasUnseenCaller := program.Partial || program.Phase || slices.ContainsFunc(program.Routines, func(r *project.Routine) bool { return r.Protected })
	if entries == nil && isScheduled && hasUnseenCaller {
		entries = []execution{{position: position{program: program, order: []int{slices.Index(program.Routines, routine)}}, tests: []test{unknown(routine.String())}}}
	}
	r.entries[routine] = entries
	return entries
}

// executionsOf returns each place in the scan at which an instruction runs.
// It leaves out logic that never runs, or runs only on the first scan.
func (r *Reviewer) executionsOf(site *project.Site) (executions []execution) {
	if site.Routine == nil {
		if site.Name == "" { // a connection between program parameters
			return []execution{{Site: site}}
		}
		return []execution{{Site: site, position: position{order: []int{0}}}}
	}
	own, all := r.testsBefore(site)
	if slices.ContainsFunc(own, test.isNeverTrueInRun) && site.Name != "OTE" {
		return nil
	}
	var entries []execution
	switch name := site.Routine.Name; {
	case site.Call == nil:
		entries = r.entriesTo(site.Routine)
	case strings.EqualFold(name, "Logic"):
		entries = r.executionsOf(site.Call)
	case strings.EqualFold(name, "EnableInFalse"):
		for _, call := range r.executionsOf(site.Call) {
			if call.Routine == nil || len(call.tests) > call.callTestCount {
				call.tests = append(call.tests[:call.callTestCount:call.callTestCount], unknown(site.Call.Location()))
				entries = append(entries, call)
			}
		}
	}
	for _, entry := range entries {
		if entry.order != nil {
			entry.order = append(slices.Clip(entry.order), site.Number, site.Offset)
		}
		executions = append(executions, execution{Site: site, position: entry.position, tests: slices.Concat(entry.tests, own), rungTests: all, callTestCount: len(entry.tests)})
	}
	return executions
}

// writers returns the executions that write a place, up to about maxWriters.
func (s *subject) writers(place project.Place) []execution {
	key := place.String()
	executions, known := s.writes[key]
	if known {
		return executions
	}
	for site, written := range s.project.WritesTo(place, s.CPT) {
		if site.Name == "CPT" && ChangesNothing(site.Operand(0), site.Operand(1)) {
			continue
		}
		for _, each := range s.executionsOf(site) {
			each.written = written
			executions = append(executions, each)
		}
		if len(executions) >= maxWriters {
			break
		}
	}
	if len(s.writes) == maxCachedTags {
		clear(s.writes)
	}
	s.writes[key] = executions
	return executions
}

// destReaders returns the executions that read Dest, in the CPT's own logic and in any program.
func (s *subject) destReaders() []execution {
	return slices.Concat(s.readers(s.CPT.Operand(0)), s.callersReaders(), s.readersInOtherPrograms())
}

// readers returns the executions that read an operand, in the CPT's own program or Add-On Instruction.
func (s *subject) readers(operand string) []execution {
	return s.executionsAt(s.readsAround(s.CPT.Routine).Of(s.CPT, operand), s.CPT)
}

// callersReaders returns the executions that read Dest in the program that calls the CPT's Add-On Instruction.
func (s *subject) callersReaders() []execution {
	call := s.CPT.Outermost()
	if call == s.CPT || call.Routine == nil {
		return nil
	}
	return s.executionsAt(s.readsAround(call.Routine).OfPlace(s.dest), call)
}

func (s *subject) readersInOtherPrograms() []execution {
	call := s.CPT.Outermost()
	readers := s.executionsAt(s.readsOfPrograms().OfPlace(s.dest), call)
	return slices.DeleteFunc(readers, func(reader execution) bool {
		return call.Routine != nil && reader.Routine.Program == call.Routine.Program
	})
}

// indexPrograms indexes the reads of all programs together. Each routine still resolves its names in its own program.
func indexPrograms(p *project.Project) *project.Reads {
	all := &project.Program{}
	for _, program := range p.Programs {
		all.Routines = append(all.Routines, program.Routines...)
	}
	return p.ReadsAround(&project.Routine{Program: all})
}

// executionsAt returns the executions of some instructions, up to about maxWriters.
func (s *subject) executionsAt(sites iter.Seq[*project.Site], except *project.Site) (executions []execution) {
	for site := range sites {
		if !isSameSite(site, except) {
			executions = append(executions, s.executionsOf(site)...)
		}
		if len(executions) >= maxWriters {
			break
		}
	}
	return executions
}

// readsAround returns the index of reads for the program or Add-On Instruction that holds a routine.
func (r *Reviewer) readsAround(routine *project.Routine) *project.Reads {
	owner := logicOwner{routine.Program, routine.AddOn}
	if r.reads[owner] == nil {
		if owner.program != nil { // mappings are reviewed program by program, so the last program's index can go
			maps.DeleteFunc(r.reads, func(other logicOwner, _ *project.Reads) bool { return other.program != nil })
		}
		r.reads[owner] = r.project.ReadsAround(routine)
	}
	return r.reads[owner]
}

// actsOnFalseRungs has the instructions that write whether their rung is true or not.
var actsOnFalseRungs = strings.Fields("OTE TON TOF RTO CTU CTD ONS OSR OSF")

// requiredTests returns the tests that must be true for the execution to write anything.
func (ex *execution) requiredTests() []test {
	if ex.Site != nil && slices.Contains(actsOnFalseRungs, ex.Name) {
		return ex.tests[:ex.callTestCount]
	}
	return ex.tests
}

// excludes reports whether two executions cannot both act in one scan.
func (ex *execution) excludes(other *execution) bool {
	return slices.ContainsFunc(ex.requiredTests(), func(t test) bool { return slices.ContainsFunc(other.requiredTests(), t.excludes) })
}

// actsWhenever reports whether the execution acts whenever all the tests are true.
func (ex *execution) actsWhenever(tests ...[]test) bool {
	return !slices.ContainsFunc(ex.requiredTests(), func(t test) bool { return !t.isAmong(tests...) })
}

func (ex *execution) hasOneShot() bool {
	return slices.ContainsFunc(ex.requiredTests(), test.isOneShot)
}

// describe gives, for example, "the MOV at Filler/Main rung 3".
func (ex *execution) describe() string {
	switch {
	case ex.Routine == nil:
		return ex.Location()
	case ex.Routine.Language != project.Ladder:
		return "the logic at " + ex.Location()
	}
	return "the " + ex.Name + " at " + ex.Location()
}
