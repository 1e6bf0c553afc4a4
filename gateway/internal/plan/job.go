package plan

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"cptgw/expr"
	"cptgw/gateway/saved"
	"cptgw/mapping"
)

// CheckInterval is how often Dests are read back and the heartbeat moves.
const CheckInterval = time.Second

// Job is what a configuration asks of one controller. It never changes.
type Job struct {
	Controller *mapping.Controller
	Tasks      []*Task  // fastest first
	Remotes    []string // the other controllers that it reads, in lower case

	circuits circuits                           // its mappings that are in loops through several controllers; nil if there are none
	lineages map[*mapping.Mapping]saved.Lineage // for each of its mappings with over_time
	results  map[string]*mapping.Mapping        // its mappings that are read as $Name, by resultKey
}

// Task is what a job does at one period. A plan may serve it as several; see [Layout].
type Task struct {
	Period   time.Duration
	Mappings []*mapping.Mapping // in file order; each is followed by its OverTime.Previous, if it has one
	Shared   []expr.Operand     // tags that mappings of other controllers read
	Part     int                // numbers the parts of a divided scan, from 0
	Beats    bool               // it carries the heartbeat, and clears the valid tags of dropped mappings
}

// IsPulse reports whether the task exists only to watch the controller's mode and to move the heartbeat.
func (t *Task) IsPulse() bool { return len(t.Mappings) == 0 && len(t.Shared) == 0 }

// MappingCount counts the task's mappings, without the rungs that stand for previous tags.
func (t *Task) MappingCount() (count int) {
	for _, m := range t.Mappings {
		if m.Closes == nil {
			count++
		}
	}
	return count
}

// mappingCount adds up the mappings of all tasks.
func (j *Job) mappingCount() (count int) {
	for _, t := range j.Tasks {
		count += t.MappingCount()
	}
	return count
}

// LineageOf returns the fingerprints of the formulas behind a mapping with over_time.
func (j *Job) LineageOf(m *mapping.Mapping) saved.Lineage { return j.lineages[m] }

// SharedOnly returns the job without its mappings. Binding that gives the types of the tags that other controllers read.
func (j *Job) SharedOnly() *Job {
	bare := &Job{Controller: j.Controller, results: j.results}
	for _, t := range j.Tasks {
		bare.Tasks = append(bare.Tasks, &Task{Period: t.Period, Shared: t.Shared})
	}
	return bare
}

// Equal reports whether two jobs would give the same plan.
func (j *Job) Equal(other *Job) bool {
	sameMapping := func(a, b *mapping.Mapping) bool {
		return a.Equal(b) && j.circuits[a].equal(other.circuits[b]) && j.lineages[a] == other.lineages[b]
	}
	return slices.EqualFunc(j.Tasks, other.Tasks, func(a, b *Task) bool {
		return a.Period == b.Period && a.Beats == b.Beats && slices.EqualFunc(a.Mappings, b.Mappings, sameMapping) &&
			slices.EqualFunc(a.Shared, b.Shared, func(a, b expr.Operand) bool { return a.Text == b.Text })
	})
}

// pulsePeriod is the period of a task that has no mappings; see [Task.IsPulse].
const pulsePeriod = 800 * time.Millisecond

// Arrange sorts a configuration into a job for each controller, in the order of
// the file. A tag that another controller's mapping reads is read by its own
// controller's task of the same period.
func Arrange(config *mapping.Config) []*Job {
	jobs := make([]*Job, len(config.Controllers))
	byName := map[string]*Job{}
	for i, c := range config.Controllers {
		jobs[i] = &Job{Controller: c}
		byName[strings.ToLower(c.Name)] = jobs[i]
	}
	type taskKey struct {
		job    *Job
		period time.Duration
	}
	tasks := map[taskKey]*Task{}
	taskOf := func(controller string, period time.Duration) (*Job, *Task) {
		key := taskKey{byName[strings.ToLower(controller)], period}
		if tasks[key] == nil {
			tasks[key] = &Task{Period: period}
			key.job.Tasks = append(key.job.Tasks, tasks[key])
		}
		return key.job, tasks[key]
	}
	for _, m := range config.Mappings {
		job, own := taskOf(m.Controller.Name, m.Period)
		own.Mappings = append(own.Mappings, m)
		if m.OverTime != nil && m.OverTime.Previous != nil {
			own.Mappings = append(own.Mappings, m.OverTime.Previous)
		}
		job.noteResult(m)
		for _, operand := range Operands(m) {
			if !isRemote(m, operand) {
				continue
			}
			_, theirs := taskOf(operand.Controller, m.Period)
			theirs.Shared = append(theirs.Shared, operand)
			if name := strings.ToLower(operand.Controller); !slices.Contains(job.Remotes, name) {
				job.Remotes = append(job.Remotes, name)
			}
		}
	}
	for _, job := range jobs {
		placeHeartbeat(job)
	}
	findCircuits(jobs)
	findLineages(config, byName)
	return jobs
}

// placeHeartbeat sorts the tasks and chooses the one that carries the heartbeat. That task must be fast enough to see a change
// of mode and to keep the connections alive, so a pulse is added if none is. The heartbeat travels with a task that
// writes, or else alone, because a task with no Dest may run late without stopping the heartbeat.
func placeHeartbeat(job *Job) {
	slices.SortFunc(job.Tasks, func(a, b *Task) int { return cmp.Compare(a.Period, b.Period) })
	carrier := slices.IndexFunc(job.Tasks, func(t *Task) bool {
		return t.Period <= CheckInterval &&
			(job.Controller.Heartbeat == nil || slices.ContainsFunc(t.Mappings, func(m *mapping.Mapping) bool { return m.Dest != nil && !m.Shadow }))
	})
	if carrier < 0 {
		carrier, job.Tasks = 0, slices.Insert(job.Tasks, 0, &Task{Period: pulsePeriod})
	}
	job.Tasks[carrier].Beats = true
}

func isRemote(m *mapping.Mapping, operand expr.Operand) bool {
	return operand.Controller != "" && !strings.EqualFold(operand.Controller, m.Controller.Name)
}

// Operands lists the operands of a mapping's reset, of its rung condition, of its Dest's subscripts and of its expression,
// in that order. The Controller of a $Name is that of the mapping which has the name.
func Operands(m *mapping.Mapping) []expr.Operand {
	texts := operandsByText(m)
	if len(texts[0])+len(texts[1])+len(texts[2]) == 0 {
		return texts[3]
	}
	return slices.Concat(texts[:]...)
}

// operandsByText returns the four lists that [Operands] joins.
func operandsByText(m *mapping.Mapping) (texts [4][]expr.Operand) {
	if m.OverTime != nil && m.OverTime.Reset != nil {
		texts[0] = m.OverTime.Reset.Operands()
	}
	if m.Enable != nil {
		texts[1] = m.Enable.Operands()
	}
	if m.Dest != nil {
		operands := m.Dest.Operands()
		texts[2] = operands[:len(operands)-1]
	}
	texts[3] = m.Expression.Operands()
	for _, operands := range texts {
		for i := range operands {
			if named := m.Named(operands[i]); named != nil {
				operands[i].Controller = named.Controller.Name
			}
		}
	}
	return texts
}
