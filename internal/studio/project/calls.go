package project

import "strings"

// CallsRoutine reports whether the instruction runs the routine that its first operand names.
func (in Instruction) CallsRoutine() bool { return in.Name == "JSR" || in.Name == "FOR" }

// linkCalls fills in the callers and callees of each routine.
func (program *Program) linkCalls() {
	byName := map[string]*Routine{}
	for _, routine := range program.Routines {
		byName[strings.ToLower(routine.Name)] = routine
	}
	for _, routine := range program.Routines {
		for number, in := range routine.Instructions() {
			if !in.CallsRoutine() {
				continue
			}
			if name := strings.ToLower(in.Operand(0)); byName[name] != nil {
				if routine.callees == nil {
					routine.callees = map[string]*Routine{}
				}
				routine.callees[name] = byName[name]
				byName[name].callers = append(byName[name].callers, &Site{Instruction: in, Routine: routine, Number: number})
			}
		}
	}
}

// subroutineWrites reports whether a routine, or one that it leads to, writes a place.
func (p *Project) subroutineWrites(first *Routine, sought Place) bool {
	if first == nil {
		return false
	}
	reached := map[*Routine]bool{first: true}
	for queue := []*Routine{first}; len(queue) > 0; queue = queue[1:] {
		for _, callee := range queue[0].callees {
			if !reached[callee] {
				reached[callee], queue = true, append(queue, callee)
			}
		}
	}
	return !p.writes.search(sought, nil, func(write use) bool { return !reached[write.routine] }) // the search stops at the first such write
}
