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
	calls    map[*project.Routine][]step // by the routine that makes them
	callers  map[*project.Routine][]step // by the routine that they call
	entries  map[*project.Routine]*routineEntry
	// loop has the routines that can run many times in a scan, with the reason to leave them out.
	loop map[*project.Routine]string
}

// routineEntry says under which condition a routine runs.
type routineEntry struct {
	isReached    bool      // a chain of calls leads to it from the main routine
	when         condition // spelt in full, as far as it can be followed
	doubts       []string  // about the part of the condition that cannot be followed
	changeDoubts []string  // doubts about tags that change after the condition has tested them
}

func newCallGraph(x *exportImport, program *project.Program) *callGraph {
	g := &callGraph{
		exportImport: x, program: program, routines: map[string]*project.Routine{}, entries: map[*project.Routine]*routineEntry{},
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
				g.markLoop(g.routine(call.Operand(0)), "the loop at "+call.location()+" repeats this rung"+leaveTheLoop)
			}
		}
	}
	return g
}

// markLoop marks a routine, and all that it calls, as part of a loop.
func (g *callGraph) markLoop(routine *project.Routine, reason string) {
	if g.loop[routine] == "" {
		g.loop[routine] = reason
		for _, call := range g.calls[routine] {
			g.markLoop(g.routine(call.Operand(0)), reason)
		}
	}
}

func (g *callGraph) routine(name string) *project.Routine { return g.routines[strings.ToLower(name)] }

const addToEnable = "Have ladder set a BOOL while it runs this rung, and add that to enable."

// entryTo returns the condition under which a routine runs. Several calls of it become the legs of a branch.
func (g *callGraph) entryTo(routine *project.Routine) *routineEntry {
	if e := g.entries[routine]; e != nil {
		return e
	}
	e := &routineEntry{isReached: routine == g.routine(g.program.MainRoutine)}
	if g.entries[routine] = e; e.isReached {
		return e
	}
	var ways []condition
	var joined routineEntry
	for _, call := range g.callers[routine] {
		way := g.entryBy(call)
		if way.isReached && way.when.always() && way.doubts == nil {
			*e = way
			return e
		}
		if way.isReached && !slices.ContainsFunc(ways, func(other condition) bool { return other.text == way.when.text && other.rising == way.when.rising }) {
			ways = append(ways, way.when)
		}
		joined.doubts, joined.changeDoubts = firstDoubts(joined.doubts, way.doubts), firstDoubts(joined.changeDoubts, way.changeDoubts)
	}
	if joined.isReached = ways != nil; !joined.isReached {
		joined.doubts = firstDoubts(joined.doubts, []string{g.unreached(routine)})
	} else if joined.when = bounded(anyOf(ways)); joined.when.problem != "" {
		joined.when, joined.doubts = condition{}, []string{fmt.Sprintf("The routine %s is called at %s and elsewhere, on conditions that enable cannot join. %s",
			routine.Name, g.callers[routine][0].location(), addToEnable)}
	}
	*e = joined
	return e
}

// firstDoubts returns known, or further if nothing is known yet. Keeping the doubts
// of every way to a routine could double their number at each level of calls.
func firstDoubts(known, further []string) []string {
	if known != nil {
		return known
	}
	return further
}

// entryBy returns the condition under which one call runs its routine.
func (g *callGraph) entryBy(call step) routineEntry {
	way := *g.entryTo(call.routine)
	spelling := speller{exportImport: g.exportImport, frame: &frame{program: g.program.Name}}
	own, err := spelling.condition(call.when)
	if err == nil {
		own, err = afterCall(way.when, own)
	}
	if err == nil {
		_, err = g.compile(own)
	}
	if err != nil {
		way.doubts = append(slices.Clip(way.doubts), fmt.Sprintf("The routine %s is called at %s on a condition that is not in enable, since %s. %s",
			call.Operand(0), call.location(), problemOf(err), addToEnable))
		return way
	}
	way.when, way.changeDoubts = own, firstDoubts(way.changeDoubts, changedTests(call))
	return way
}

// problemOf returns a message without its remedy, which follows a semicolon.
func problemOf(err error) string {
	problem, _, _ := strings.Cut(err.Error(), "; ")
	return problem
}

// unreached words the doubt about a routine that no call from the main routine leads to.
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
