// Package desk runs the gateway's own plan and engine on a simulated clock, with
// tags in memory. It has no socket and no goroutine, so a day takes a moment and
// every run gives the same results. The command test and the preview of a change use it.
//
// Nothing goes wrong at a desk. Reads and writes take no time and never fail by
// themselves, every controller is in Run with the right project, and there is no
// other gateway.
package desk

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strings"

	"cptgw/expr"
	"cptgw/gateway/internal/engine"
	"cptgw/gateway/internal/plan"
	"cptgw/logix"
	"cptgw/mapping"
)

// Project stands in for a controller.
type Project interface {
	Identity() logix.Identity
	Lookup(path logix.Path) logix.Lookup
	// Tag returns the memory of a path that Lookup finds, or of another element of its array.
	Tag(path logix.Path) Tag
}

// Desk is a configuration that is bound to projects, and can be started any number of times.
type Desk struct {
	config      *mapping.Config
	controllers []*controller
	results     map[*mapping.Mapping]*Result

	engine     *engine.Engine
	generation uint64 // the engine's generation when the results were last connected to their rungs
	start, now engine.Time
	runners    []*runner // fastest first
	runnerOf   map[*engine.Scan]*runner
	readings   []logix.Reading
}

// controller is one controller of the configuration, with the project that stands in for it.
type controller struct {
	project  Project
	identity logix.Identity
	job      *plan.Job
	binding  plan.Binding       // what each Start installs
	state    *engine.Controller // made anew by each Start
}

// Operands lists everything that a mapping reads. Do not change the list.
func Operands(m *mapping.Mapping) []expr.Operand { return plan.Operands(m) }

// New binds a configuration, which needs a project for each controller. It changes the
// configuration, so that every mapping writes. The error is [mapping.Problems].
func New(config *mapping.Config, projects map[*mapping.Controller]Project) (*Desk, error) {
	for m := range mapping.WithPrevious(config.Mappings) {
		m.Shadow = false
	}
	findings := &plan.Findings{}
	d := bindAll(config, projects, findings)
	for _, c := range d.controllers {
		if err := c.binding.HeartbeatErr; err != nil {
			findings.Add(c.job.Controller.Problem("heartbeat", err), false)
		}
	}
	if problems := slices.DeleteFunc(findings.Problems, func(p mapping.Problem) bool { return p.Warning }); len(problems) > 0 {
		slices.SortStableFunc(problems, func(a, b mapping.Problem) int { return cmp.Compare(a.Line, b.Line) })
		return nil, problems.Limited()
	}
	return d, nil
}

// AsItIs binds a configuration as a gateway would. It changes nothing, and a mapping that does not fit its project is held.
func AsItIs(config *mapping.Config, projects map[*mapping.Controller]Project) *Desk {
	return bindAll(config, projects, nil)
}

func bindAll(config *mapping.Config, projects map[*mapping.Controller]Project, findings *plan.Findings) *Desk {
	d := &Desk{config: config, results: map[*mapping.Mapping]*Result{}}
	for m := range mapping.WithPrevious(config.Mappings) {
		d.results[m] = &Result{Mapping: m}
	}
	for _, job := range plan.Arrange(config) {
		project := projects[job.Controller]
		c := &controller{project: project, identity: project.Identity(), job: job}
		c.identity.Project, c.identity.Serial = job.Controller.Project, 0
		d.controllers = append(d.controllers, c)
	}
	// The first round learns the types of the tags that controllers read from each other.
	others := map[string]*plan.Plan{}
	for _, c := range d.controllers {
		if slices.ContainsFunc(c.job.Tasks, func(t *plan.Task) bool { return len(t.Shared) > 0 }) {
			others[strings.ToLower(c.job.Controller.Name)] = c.bind(plan.Request{Job: c.job, Identity: c.identity}).Plan
		}
	}
	for _, c := range d.controllers {
		c.binding = c.bind(plan.Request{Job: c.job, Identity: c.identity, Others: maps.Clone(others), Findings: findings})
	}
	return d
}

func (c *controller) bind(request plan.Request) plan.Binding {
	binding, _ := plan.Bind(context.Background(), c, request) // only Lookup could fail it
	return binding
}

// Lookup implements [plan.Symbols].
func (c *controller) Lookup(_ context.Context, paths []logix.Path) ([]logix.Lookup, error) {
	found := make([]logix.Lookup, len(paths))
	for i, path := range paths {
		found[i] = c.project.Lookup(path)
	}
	return found, nil
}

// Result returns the result of a mapping of the configuration, or of a mapping's [mapping.OverTime.Previous].
func (d *Desk) Result(m *mapping.Mapping) *Result { return d.results[m] }

// DependsOnFamily returns the first mapping of a controller whose result may depend on the controller's
// family, or nil. Such a mapping computes in integers, or with a type that only some families have.
// REALs do not count, since there the families differ only in what they make of NaN.
func (d *Desk) DependsOnFamily(config *mapping.Controller) *mapping.Mapping {
	c := d.controllers[slices.Index(d.config.Controllers, config)]
	isNewer := func(t logix.Type) bool { return t.IsNumber() && !logix.Family5570.Computes(t) }
	for _, scan := range c.binding.Plan.Scans {
		for i := range scan.Rungs {
			r := &scan.Rungs[i]
			first, end := r.Inputs()
			inIntegers := r.Formula.Program != nil && r.Formula.Program.Working().IsInteger() && r.Mapping.Closes == nil
			if inIntegers || isNewer(r.Type) || slices.ContainsFunc(scan.Inputs[first:end], func(in plan.Input) bool { return isNewer(in.Type) }) {
				return r.Mapping
			}
		}
	}
	return nil
}
