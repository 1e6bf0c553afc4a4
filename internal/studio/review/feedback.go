package review

import (
	"fmt"
	"slices"

	"cptgw/internal/studio/project"
)

// repeatedCalls finds a CPT whose routine runs twice in a scan. People do that
// to compute with other values each time, and a mapping gives only one result.
func (s *subject) repeatedCalls() string {
	for _, other := range s.executions {
		if other.precedes(s.position) && (other.actsWhenever(s.tests) || s.actsWhenever(other.tests) || s.isLoadedSince(&other)) {
			return fmt.Sprintf("%s runs more than once in a scan, and the mapping runs once in a period. Give each call a rung of its own, or leave it in the controller.", s.Location())
		}
	}
	return ""
}

// isLoadedSince reports whether an operand gets a new value between an earlier call and this one, as a parameter of SBR does.
func (s *subject) isLoadedSince(earlier *execution) bool {
	return slices.ContainsFunc(s.operands, func(operand project.Place) bool {
		return slices.ContainsFunc(s.writers(operand), func(w execution) bool {
			return earlier.precedes(w.position) && w.precedes(s.position) && !earlier.excludes(&s.execution) && (w.Name == "SBR" || w.Routine != s.Routine)
		})
	})
}

// feedback finds a result that depends on its own past, as a total
// does, and that the gateway would compute at another rate than ladder.
func (s *subject) feedback() string {
	const oftener = "The result feeds itself, so it depends on how often it is computed, and %s. "
	const remedy = "Scale its step to the mapping's period, or move the rung to a periodic task of 10 ms or more and import it again."
	search := loopSearch{subject: s, visited: map[project.SiteKey]bool{}}
	switch isLoop, through := search.leadsBack(&s.execution, s.operands); {
	case !isLoop || s.CPT == nil:
		return ""
	case through != nil:
		return fmt.Sprintf("The result feeds itself through %s, which would run in every scan while the gateway does not. Make that a CPT and import it too, or leave this rung in the controller.",
			through.describe())
	case s.Rising:
		return ""
	case slices.ContainsFunc(s.executions, func(other execution) bool { return other.precedes(s.position) && !other.excludes(&s.execution) }):
		return fmt.Sprintf(oftener, s.Location()+" can run twice in a scan") + "Call its routine from one place."
	case s.task == nil:
		return fmt.Sprintf(oftener, "the export does not tell the task of "+s.Location()) + "Set period to that task's rate."
	case s.task.Rate == 0:
		return fmt.Sprintf(oftener, fmt.Sprintf("%s is in task %s, which has no fixed rate", s.Location(), s.task.Name)) + remedy
	case s.task.Rate != s.Period:
		return fmt.Sprintf(oftener, fmt.Sprintf("task %s runs %s every %s, where the mapping runs every %s", s.task.Name, s.Location(), s.task.Rate, s.Period)) + remedy
	}
	return ""
}

// loopSearch follows operands back through their writers, to see whether they come from the CPT's own result.
type loopSearch struct {
	*subject
	visited map[project.SiteKey]bool
}

// leadsBack reports whether the CPT's result reaches any of the operands of an execution.
// It also returns an instruction on the way that stays in the controller, if there is one.
func (l *loopSearch) leadsBack(ex *execution, operands []project.Place) (isLoop bool, through *execution) {
	const maxVisits = 200
	for _, operand := range operands {
		for _, w := range l.reachingWriters(ex, operand) {
			if l.isOwn(w.Site) {
				isLoop = true
				continue
			}
			key, sources := w.Key(), l.project.Sources(w.Site, w.written)
			if len(sources) == 0 || l.visited[key] || len(l.visited) == maxVisits || l.excludes(w) {
				continue
			}
			l.visited[key] = true
			switch found, further := l.leadsBack(w, sources); {
			case !found:
			case further != nil:
				return true, further
			case l.isMapped(w.Site):
				isLoop = true
			case l.Rising || !l.isMomentary(w): // a tare or a latch takes the result now and then, and closes no loop
				return true, w
			}
		}
	}
	return isLoop, nil
}

// reachingWriters returns the writers whose value an execution can find in an operand.
// A writer that always acts before the execution hides the writers before it.
func (l *loopSearch) reachingWriters(ex *execution, operand project.Place) (found []*execution) {
	writers := l.writers(operand)
	var last *execution
	for i := range writers {
		w := &writers[i]
		isSure := w.precedes(ex.position) && l.project.Stores(w.Instruction) && w.actsWhenever(ex.tests) && slices.Equal(w.written, operand)
		if isSure && (last == nil || last.precedes(w.position)) {
			last = w
		}
	}
	for i := range writers {
		if w := &writers[i]; last == nil || w == last || last.precedes(w.position) && w.precedes(ex.position) {
			found = append(found, w)
		}
	}
	return found
}
