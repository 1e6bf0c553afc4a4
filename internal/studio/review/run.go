package review

import (
	"iter"
	"maps"
	"slices"
	"strings"

	"cptgw/internal/studio/project"
)

// These bound the work for one tag, far above what ordinary logic has.
const mostRuns, mostWriters, mostRemembered = 8, 256, 4096

// run is an instruction at one place in the scan: one that is called from two places has two.
type run struct {
	*project.Site
	position
	tests   []test        // in series before it, on its own rung and on those of the calls
	rungs   []test        // those of its own rung, in branches too
	called  int           // how many of tests are of the calls
	written project.Place // if it was found as a writer
}

// position is a place in the scan of a task. Runs of an unknown task have no order.
type position struct {
	task *project.Task
	// program is set in place of task where the export has none.
	program *project.Program
	order   []int // the program, and then the rung and the offset at each call
}

func (p position) sharesScan(other position) bool {
	return p.order != nil && p.task == other.task && p.program == other.program
}

func (p position) precedes(other position) bool {
	return p.sharesScan(other) && other.order != nil && slices.Compare(p.order, other.order) < 0
}

// positionsOf leaves out the programs that no task runs.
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

// entriesTo returns the ways in which a routine comes to run, each as the run of its call.
func (r *Reviewer) entriesTo(routine *project.Routine) []run {
	entries, known := r.entries[routine]
	if known {
		return entries
	}
	r.entries[routine] = nil // for a routine that calls itself
	program := routine.Program
	start, isScheduled := r.positions[program]
	if isScheduled && strings.EqualFold(routine.Name, program.MainRoutine) {
		entries = []run{{position: start}}
	}
	for _, call := range r.project.Callers(routine) {
		if entries = append(entries, r.runsOf(call)...); len(entries) >= mostRuns {
			entries = entries[:mostRuns]
			break
		}
	}
	hasUnseenCaller := program.Partial || program.Phase || slices.ContainsFunc(program.Routines, func(r *project.Routine) bool { return r.Protected })
	if entries == nil && isScheduled && hasUnseenCaller {
		entries = []run{{position: position{program: program, order: []int{slices.Index(program.Routines, routine)}}, tests: []test{unknown(routine.String())}}}
	}
	r.entries[routine] = entries
	return entries
}

// runsOf leaves out what never runs, and what runs only once as the controller starts.
func (r *Reviewer) runsOf(site *project.Site) (runs []run) {
	if site.Routine == nil {
		if site.Name == "" { // a connection
			return []run{{Site: site}}
		}
		return []run{{Site: site, position: position{order: []int{0}}}}
	}
	own, all := r.testsBefore(site)
	if slices.ContainsFunc(own, test.isNeverTrueInRun) && site.Name != "OTE" {
		return nil
	}
	var entries []run
	switch name := site.Routine.Name; {
	case site.Call == nil:
		entries = r.entriesTo(site.Routine)
	case strings.EqualFold(name, "Logic"):
		entries = r.runsOf(site.Call)
	case strings.EqualFold(name, "EnableInFalse"):
		for _, call := range r.runsOf(site.Call) {
			if call.Routine == nil || len(call.tests) > call.called {
				call.tests = append(call.tests[:call.called:call.called], unknown(site.Call.Location()))
				entries = append(entries, call)
			}
		}
	}
	for _, entry := range entries {
		if entry.order != nil {
			entry.order = append(slices.Clip(entry.order), site.Number, site.Offset)
		}
		runs = append(runs, run{Site: site, position: entry.position, tests: slices.Concat(entry.tests, own), rungs: all, called: len(entry.tests)})
	}
	return runs
}

// writers returns the first runs that write a place.
func (s *subject) writers(place project.Place) []run {
	key := place.String()
	runs, known := s.writes[key]
	if known {
		return runs
	}
	for site, written := range s.project.WritesTo(place, s.CPT) {
		if site.Name == "CPT" && ChangesNothing(site.Operand(0), site.Operand(1)) {
			continue
		}
		for _, each := range s.runsOf(site) {
			each.written = written
			runs = append(runs, each)
		}
		if len(runs) >= mostWriters {
			break
		}
	}
	if len(s.writes) == mostRemembered {
		clear(s.writes)
	}
	s.writes[key] = runs
	return runs
}

// destReaders returns the first runs that read Dest, in the CPT's own logic and in any program.
func (s *subject) destReaders() []run {
	return slices.Concat(s.readers(s.CPT.Operand(0)), s.callersReaders(), s.readersInOtherPrograms())
}

// readers returns the first runs that read an operand of the CPT, in its own program or Add-On Instruction.
func (s *subject) readers(operand string) []run {
	return s.runsAt(s.readsAround(s.CPT.Routine).Of(s.CPT, operand), s.CPT)
}

// callersReaders returns the first runs that read Dest in the program that calls the CPT's Add-On Instruction.
func (s *subject) callersReaders() []run {
	call := s.CPT.Outermost()
	if call == s.CPT || call.Routine == nil {
		return nil
	}
	return s.runsAt(s.readsAround(call.Routine).OfPlace(s.dest), call)
}

func (s *subject) readersInOtherPrograms() []run {
	call := s.CPT.Outermost()
	readers := s.runsAt(s.readsOfPrograms().OfPlace(s.dest), call)
	return slices.DeleteFunc(readers, func(reader run) bool { return call.Routine != nil && reader.Routine.Program == call.Routine.Program })
}

// indexPrograms indexes the reads of all programs together. Each routine still resolves its names in its own program.
func indexPrograms(p *project.Project) *project.Reads {
	all := &project.Program{}
	for _, program := range p.Programs {
		all.Routines = append(all.Routines, program.Routines...)
	}
	return p.ReadsAround(&project.Routine{Program: all})
}

func (s *subject) runsAt(sites iter.Seq[*project.Site], except *project.Site) (runs []run) {
	for site := range sites {
		if !isSameSite(site, except) {
			runs = append(runs, s.runsOf(site)...)
		}
		if len(runs) >= mostWriters {
			break
		}
	}
	return runs
}

func (r *Reviewer) readsAround(routine *project.Routine) *project.Reads {
	owner := logicOwner{routine.Program, routine.AddOn}
	if r.reads[owner] == nil {
		if owner.program != nil { // mappings come program by program
			maps.DeleteFunc(r.reads, func(other logicOwner, _ *project.Reads) bool { return other.program != nil })
		}
		r.reads[owner] = r.project.ReadsAround(routine)
	}
	return r.reads[owner]
}

// actsOnFalseRungs has the instructions that write whether their rung is true or not.
var actsOnFalseRungs = strings.Fields("OTE TON TOF RTO CTU CTD ONS OSR OSF")

// needs returns the tests without which a run writes nothing.
func (r *run) needs() []test {
	if r.Site != nil && slices.Contains(actsOnFalseRungs, r.Name) {
		return r.tests[:r.called]
	}
	return r.tests
}

// excludes reports whether two runs cannot both act in one scan.
func (r *run) excludes(other *run) bool {
	return slices.ContainsFunc(r.needs(), func(t test) bool { return slices.ContainsFunc(other.needs(), t.excludes) })
}

// follows reports whether a run acts whenever all of some tests are true.
func (r *run) follows(tests ...[]test) bool {
	return !slices.ContainsFunc(r.needs(), func(t test) bool { return !t.isAmong(tests...) })
}

func (r *run) hasOneShot() bool { return slices.ContainsFunc(r.needs(), test.isOneShot) }

// describe gives, for example, "the MOV at Filler/Main rung 3".
func (r *run) describe() string {
	switch {
	case r.Routine == nil:
		return r.Location()
	case r.Routine.Language != project.Ladder:
		return "the logic at " + r.Location()
	}
	return "the " + r.Name + " at " + r.Location()
}
