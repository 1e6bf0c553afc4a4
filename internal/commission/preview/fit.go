package preview

import (
	"slices"
	"strings"

	"cptgw/gateway"
	"cptgw/internal/base/text"
	"cptgw/mapping"
)

// Fit is how a change fits the controllers' projects.
type Fit struct {
	*Changes
	misfits gateway.Misfits
	// These are the mappings of the new configuration that do not fit. Those in stopped take the place of a mapping that works.
	// Those in notYetFitting are added, and take nothing away.
	stopped, notYetFitting []*mapping.Mapping
}

// Fit looks up the names of the new configuration in the projects that the gateway has loaded. It does not wait for a controller
// that is down.
func (c *Changes) Fit(g *gateway.Gateway) *Fit {
	touched := map[string]bool{}
	for _, p := range c.controllers {
		touched[strings.ToLower(p.latest().Name)] = true
	}
	for _, p := range c.mappings {
		for _, m := range [...]*mapping.Mapping{p.old, p.new} {
			if m != nil {
				touched[strings.ToLower(m.Controller.Name)] = true
			}
		}
	}
	// A change of order touches every controller, since the order decides which mapping reads which, and which of two is refused a
	// tag.
	isTouched := func(controller *mapping.Controller) bool {
		return touched[strings.ToLower(controller.Name)] || c.reordered != nil
	}
	f := &Fit{Changes: c, misfits: g.FindMisfits(c.after, isTouched)}
	if !f.misfits.IsEmpty() {
		f.judge(g.FindMisfits(c.before, isTouched))
	}
	return f
}

// judge sorts the mappings that do not fit into stopped and notYetFitting. If the change removes a working mapping, each added
// mapping counts as its successor, since a mistyped Dest changes a mapping's default name too.
func (f *Fit) judge(before gateway.Misfits) {
	works := make(map[string]bool, len(f.before.Mappings))
	for _, m := range f.before.Mappings {
		works[m.Name] = !before.Has(m) && before.Unchecked[m.Controller] == nil
	}
	removesWorking := slices.ContainsFunc(f.mappings, func(p pair[mapping.Mapping]) bool { return p.new == nil && works[p.old.Name] })
	// A fault in a controller's own keys stops each mapping that writes to it. Without the heartbeat, for one, ladder trusts no
	// result.
	wasAtFault := map[string]bool{}
	for c := range before.OfControllers {
		wasAtFault[c.Name] = true
	}
	for _, m := range f.after.Mappings {
		_, isAtFault := f.misfits.OfControllers[m.Controller]
		switch hasWorked, existed := works[m.Name]; {
		case !f.misfits.Has(m) && (!isAtFault || wasAtFault[m.Controller.Name] || m.Dest == nil):
		case hasWorked, !existed && removesWorking:
			f.stopped = append(f.stopped, m)
		case !existed:
			f.notYetFitting = append(f.notYetFitting, m)
		}
	}
}

// mostProblems keeps an answer to one screen, and bounds the searches for similar names.
const mostProblems = 10

// problemsOf returns why some mappings do not fit. Of a for_each block, only the first mapping is listed.
func (f *Fit) problemsOf(mappings []*mapping.Mapping, isWarning bool) (problems mapping.Problems) {
	told := map[mapping.Position]bool{}
	for _, m := range mappings {
		problem, place := f.misfits.OfControllers[m.Controller], m.Controller.Position("")
		if f.misfits.Has(m) {
			place = m.Position("")
		}
		if told[place] || len(problems) == mostProblems {
			continue
		}
		told[place] = true
		if f.misfits.Has(m) {
			problem = f.misfits.Problem(m)
		}
		problem.Warning = isWarning
		problems = append(problems, problem)
	}
	return problems
}

// Stop is the refusal of a change that would stop working mappings.
type Stop struct {
	Names    []string
	Problems mapping.Problems // of the first few mappings
}

// Headline is a printable sentence without its capital and full stop.
func (s *Stop) Headline() string {
	return "a name or a type does not fit, so the change would stop " + text.Some("mapping", s.Names)
}

func (s *Stop) Error() string {
	return s.Headline() + "\n" + s.Problems.Error() + "\ncorrect the file or, if the controller is about to get those tags, use `cptgw reload --force`"
}

// Stop returns the refusal, or nil if no working mapping would stop.
func (f *Fit) Stop() *Stop {
	if len(f.stopped) == 0 {
		return nil
	}
	stop := &Stop{Problems: f.problemsOf(f.stopped, false)}
	for _, m := range f.stopped {
		stop.Names = append(stop.Names, m.Name)
	}
	return stop
}

// Warnings are the problems of the first few added mappings that cannot run yet.
func (f *Fit) Warnings() mapping.Problems { return f.problemsOf(f.notYetFitting, true) }

// Problems returns why the first few added or changed mappings do not fit, whether or not they fitted before.
func (f *Fit) Problems() mapping.Problems {
	var misfits []*mapping.Mapping
	for _, p := range f.mappings {
		if p.new != nil && f.misfits.Has(p.new) {
			misfits = append(misfits, p.new)
		}
	}
	return f.problemsOf(misfits, true)
}

// Notes name the mappings that read a tag which would no longer be written, and the controllers that could not be checked. Each is a
// printable sentence without its capital and full stop.
func (f *Fit) Notes() (notes []string) {
	if readers := f.abandonedReaders(); readers != nil {
		notes = append(notes, "the gateway no longer writes a tag that is read by "+text.Some("mapping", readers)+"; unless ladder writes that tag, it keeps its last value, which counts as good")
	}
	byReason := map[string][]string{}
	var reasons []string
	for _, c := range f.after.Controllers {
		if err := f.misfits.Unchecked[c]; err != nil {
			if byReason[err.Error()] == nil {
				reasons = append(reasons, err.Error())
			}
			byReason[err.Error()] = append(byReason[err.Error()], c.Name)
		}
	}
	for _, reason := range reasons {
		notes = append(notes, "names and types were not checked on "+text.Some("controller", byReason[reason])+" ("+text.Printable(reason)+")")
	}
	return notes
}
