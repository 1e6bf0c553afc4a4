package importer

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"cptgw/internal/studio/project"
)

const deleteUnlessWanted = "Delete this mapping, unless the gateway is to run it all the same."

const (
	defaultPeriod  = time.Second
	shortestPeriod = 10 * time.Millisecond
)

// timing is how often a program runs.
type timing struct {
	period time.Duration
	why    string   // for a comment beside the period
	doubts []string // why the program may not run once in every period
}

type scheduledProgram struct {
	*project.Program
	timing
}

// schedule returns the programs in the order their tasks run them, and then those of no task.
func schedule(p *project.Project) []scheduledProgram {
	waiting := map[string][]*project.Program{}
	for _, program := range p.Programs {
		key := strings.ToLower(program.Name)
		waiting[key] = append(waiting[key], program)
	}
	var order []scheduledProgram
	ssvs := findSSVs(p)
	take := func(name string, t timing) {
		for _, program := range waiting[strings.ToLower(name)] {
			t := t
			if program.Disabled {
				t.doubt("The program %s is inhibited, so the controller does not run this rung. %s", program.Name, deleteUnlessWanted)
			}
			t.doubtIfSSV(ssvs["program "+strings.ToLower(program.Name)], "program "+program.Name)
			order = append(order, scheduledProgram{program, t})
		}
		delete(waiting, strings.ToLower(name))
	}
	for _, task := range p.Tasks {
		for _, name := range task.Programs {
			t := timingOf(task)
			t.doubtIfSSV(ssvs["task "+strings.ToLower(task.Name)], "task "+task.Name)
			take(name, t)
		}
	}
	for _, program := range p.Programs {
		t := timing{period: defaultPeriod, why: "a default: the export names no task"}
		if p.Whole {
			t.why = "a default: no task runs this program"
			t.doubt("No task schedules the program %s, so the controller does not run this rung in its scans. %s", program.Name, deleteUnlessWanted)
		}
		take(program.Name, t)
	}
	return order
}

func timingOf(task *project.Task) timing {
	t := timing{period: task.Rate, why: "task " + task.Name}
	switch {
	case task.Type == "event":
		t.period, t.why = defaultPeriod, "a default: "+task.Name+" is an event task"
		t.doubt("The controller runs this rung only on the event of task %s, and the mapping runs at every period. Leave this rung in the controller.", task.Name)
	case task.Rate == 0:
		t.period, t.why = defaultPeriod, "a default: "+task.Name+" is a continuous task"
	case task.Rate < shortestPeriod:
		t.period, t.why = shortestPeriod, fmt.Sprintf("the shortest there is: task %s runs every %s", task.Name, task.Rate)
	}
	if task.Inhibited {
		t.doubt("The task %s is inhibited, so the controller does not run this rung. %s", task.Name, deleteUnlessWanted)
	}
	return t
}

func (t *timing) doubt(format string, args ...any) {
	t.doubts = append(slices.Clip(t.doubts), fmt.Sprintf(format, args...))
}

// doubtIfSSV adds a doubt if at, the location of an SSV, is not empty.
func (t *timing) doubtIfSSV(at, what string) {
	if at != "" {
		t.doubt("The SSV at %s can inhibit %s, or change how often it runs. Add the condition on which it runs to enable.", at, what)
	}
}

// findSSVs returns the location of an SSV that can inhibit each task or program, or
// change its rate. The keys are in lower case, such as "task fast" and "program filler".
func findSSVs(p *project.Project) map[string]string {
	taskOf := map[string]string{}
	for _, task := range p.Tasks {
		for _, name := range task.Programs {
			taskOf[strings.ToLower(name)] = task.Name
		}
	}
	ssvs := map[string]string{}
	for _, program := range p.Programs {
		this := map[string]string{"program": program.Name, "task": taskOf[strings.ToLower(program.Name)]}
		for _, routine := range program.Routines {
			for number, in := range routine.Instructions() {
				if in.Name != "SSV" || !slices.Contains([]string{"disableflag", "inhibittask", "rate"}, strings.ToLower(in.Operand(2))) {
					continue
				}
				class, name := strings.ToLower(in.Operand(0)), in.Operand(1)
				if strings.EqualFold(name, "THIS") {
					name = this[class]
				}
				ssvs[class+" "+strings.ToLower(name)] = routine.Location(number)
			}
		}
	}
	return ssvs
}
