package importer

import (
	"fmt"
	"slices"
	"strings"

	"cptgw/internal/studio/project"
)

// callGraph says how the routines of one program come to run.
type callGraph struct {
	*exportImport
	program  *project.Program
	routines map[string]*project.Routine // by lower-case name
	calls    map[*project.Routine][]step // that each makes
	callers  map[*project.Routine][]step
	entries  map[*project.Routine]*entry
	// loop has the routines that can run many times in a scan, with the reason to leave them out.
	loop map[*project.Routine]string
}

// entry is when a routine runs.
type entry struct {
	isReached bool      // from the main routine
	when      condition // spelt in full, as far as it can be followed
	doubts    []string  // about the rest
	changes   []string  // the doubts about tags of that condition which the calls go on to change
}

func newCallGraph(x *exportImport, program *project.Program) *callGraph {
	g := &callGraph{
		exportImport: x, program: program, routines: map[string]*project.Routine{}, entries: map[*project.Routine]*entry{},
		calls: map[*project.Routine][]step{}, callers: map[*project.Routine][]step{}, loop: map[*project.Routine]string{},
	}
	for _, routine := range program.Routines {
		g.routines[strings.ToLower(routine.Name)] = routine
	}
	for _, routine := range program.Routines {
		x.walk(routine, project.Instruction.CallsRoutine, func(call step) {
			if callee := g.routine(call.Operand(0)); callee != nil && !call.when.never {
				g.calls[routine], g.callers[callee] = append(g.calls[routine], call), append(g.callers[callee], call)
			}
		})
	}
	for _, routine := range program.Routines {
		for _, call := range g.calls[routine] {
			if call.repeated || call.Name == "FOR" {
				g.repeat(g.routine(call.Operand(0)), "the loop at "+call.location()+" repeats this rung"+leaveTheLoop)
			}
		}
	}
	return g
}

// repeat marks a routine, and all that it calls, as part of a loop.
func (g *callGraph) repeat(routine *project.Routine, reason string) {
	if g.loop[routine] == "" {
		g.loop[routine] = reason
		for _, call := range g.calls[routine] {
			g.repeat(g.routine(call.Operand(0)), reason)
		}
	}
}

func (g *callGraph) routine(name string) *project.Routine { return g.routines[strings.ToLower(name)] }

const addToEnable = "Have ladder set a BOOL while it runs this rung, and add that to enable."

// entryTo joins the ways from the main routine to a routine as the legs of a branch.
func (g *callGraph) entryTo(routine *project.Routine) *entry {
	if e := g.entries[routine]; e != nil {
		return e
	}
	e := &entry{isReached: routine == g.routine(g.program.MainRoutine)}
	if g.entries[routine] = e; e.isReached {
		return e
	}
	var ways []condition
	var joined entry
	for _, call := range g.callers[routine] {
		way := g.through(call)
		if way.isReached && way.when.always() && way.doubts == nil {
			*e = way
			return e
		}
		if way.isReached && !slices.ContainsFunc(ways, func(other condition) bool { return other.text == way.when.text && other.rising == way.when.rising }) {
			ways = append(ways, way.when)
		}
		joined.doubts, joined.changes = firstOfEach(joined.doubts, way.doubts), firstOfEach(joined.changes, way.changes)
	}
	if joined.isReached = ways != nil; !joined.isReached {
		joined.doubts = firstOfEach(joined.doubts, []string{g.unreached(routine)})
	} else if joined.when = bounded(anyOf(ways)); joined.when.problem != "" {
		joined.when, joined.doubts = condition{}, []string{fmt.Sprintf("The routine %s is called at %s and elsewhere, on conditions that enable cannot join. %s",
			routine.Name, g.callers[routine][0].location(), addToEnable)}
	}
	*e = joined
	return e
}

// firstOfEach keeps the doubts of one way, since those of all could double at each level of calls.
func firstOfEach(known, further []string) []string {
	if known != nil {
		return known
	}
	return further
}

// through returns the way to a routine by one call.
func (g *callGraph) through(call step) entry {
	way := *g.entryTo(call.routine)
	spelling := speller{exportImport: g.exportImport, frame: &frame{program: g.program.Name}}
	own, err := spelling.condition(call.when)
	if err == nil {
		own, err = behind(way.when, own)
	}
	if err == nil {
		_, err = g.compile(own)
	}
	if err != nil {
		way.doubts = append(slices.Clip(way.doubts), fmt.Sprintf("The routine %s is called at %s on a condition that is not in enable, since %s. %s",
			call.Operand(0), call.location(), problemOf(err), addToEnable))
		return way
	}
	way.when, way.changes = own, firstOfEach(way.changes, changedTests(call))
	return way
}

// problemOf leaves out the remedy, which follows a semicolon.
func problemOf(err error) string {
	problem, _, _ := strings.Cut(err.Error(), "; ")
	return problem
}

func (g *callGraph) unreached(routine *project.Routine) string {
	switch name := "The routine " + routine.String(); {
	case g.program.Partial:
		return name + " was exported without what calls it, so it may be called conditionally or not at all. Export the whole controller, or add the conditions of its call to enable."
	case g.program.Phase:
		return name + " belongs to an equipment phase, which calls it by state. Add the bit of that state to enable."
	case g.routine(g.program.FaultRoutine) == routine:
		return name + " is the fault routine, which runs only on a major fault. Delete this mapping."
	case slices.ContainsFunc(g.program.Routines, func(r *project.Routine) bool { return r.Protected }):
		return name + " is never called, unless a protected routine calls it. Unlock that and import again, or add the conditions of the call to enable."
	default:
		return name + " is never called from the main routine, so the controller does not run this rung. " + deleteUnlessWanted
	}
}
