// Package review finds the ways in which ladder's Dest can differ from "this
// formula, when this condition is true", which is all that a mapping knows.
//
// Ladder sees each tag at one place in its scan. A gateway sees it from outside, at any moment and
// once in a period. Each of these files looks for one kind of logic in which that makes a difference:
//
//	dest.go      other logic writes Dest, or needs it at once
//	operands.go  an operand has another value elsewhere in the scan
//	chain.go     ladder would make an operand from a result that comes late
//	pulse.go     the condition is true for too short a time
//	feedback.go  the result depends on how often it is computed
//
// They reason about tests (condition.go), which are input instructions such as XIC and
// GRT, and executions (execution.go), which are instructions at one place in the scan.
// Each check returns a sentence for the mapping's review key, or "" if it finds nothing.
package review

import (
	"regexp"
	"slices"
	"strings"
	"sync"
	"time"

	"cptgw/internal/studio/project"
)

// Mapping is what is reviewed. Its tags are spelt in full, with their programs.
type Mapping struct {
	Dest, Expression string
	Enable           string // as rung text; empty for always
	Rising           bool
	Period           time.Duration
	CPT              *project.Site // the one that it replaces; nil if ladder has none
}

// Doubt is one reason why a mapping could write what ladder would not.
type Doubt struct {
	Text             string // the cause with its rung, and the remedy
	IsAboutCondition bool
}

// Reviewer reviews the mappings for one project. One goroutine at a time may use it.
type Reviewer struct {
	project   *project.Project
	positions map[*project.Program]position
	protected []*project.Routine // the protected routines that may run

	// These are caches.
	entries map[*project.Routine][]execution
	writes  map[string][]execution // by place
	reads   map[logicOwner]*project.Reads

	readsOfPrograms func() *project.Reads
}

// logicOwner is a program or an Add-On Instruction.
type logicOwner struct {
	program *project.Program
	addOn   *project.AddOn
}

// New makes a Reviewer.
func New(p *project.Project) *Reviewer {
	r := &Reviewer{
		project: p, positions: positionsOf(p),
		entries: map[*project.Routine][]execution{}, writes: map[string][]execution{}, reads: map[logicOwner]*project.Reads{},
		readsOfPrograms: sync.OnceValue(func() *project.Reads { return indexPrograms(p) }),
	}
	for _, program := range p.Programs {
		for _, routine := range program.Routines {
			if routine.Protected && len(r.entriesTo(routine)) > 0 {
				r.protected = append(r.protected, routine)
			}
		}
	}
	return r
}

// subject is a mapping under review. The embedded execution is the one place in the scan at which its CPT is being looked at.
type subject struct {
	*Reviewer
	*Mapping
	execution
	executions []execution // every place in the scan at which the CPT runs
	dest       project.Place
	operands   []project.Place          // of the expression and of Dest's subscripts
	inSeries   []test                   // the tests of enable that must all be true; a whole branch counts as one
	enable     []test                   // every test of enable, with those inside branches
	isMapped   func(*project.Site) bool // whether the gateway runs that instruction in this mapping's scan
}

func (r *Reviewer) subjectOf(m *Mapping, isMapped func(*project.Site) bool) *subject {
	s := &subject{Reviewer: r, Mapping: m, dest: r.project.Place(nil, m.Dest)}
	s.isMapped = func(site *project.Site) bool { return site.Name == "CPT" && (s.isOwn(site) || isMapped(site)) }
	s.operands = slices.Concat(r.project.Named(nil, m.Expression), s.subscriptsIn(m.Dest))
	s.inSeries, s.enable = r.testsOf(m.Enable)
	if m.CPT != nil {
		s.executions = r.executionsOf(m.CPT)
	}
	if len(s.executions) == 0 {
		s.executions = []execution{{Site: m.CPT}}
	}
	return s
}

// KeepsCondition reports whether the tags of the condition keep the values that were tested until
// the CPT has run. An instruction that changes them after the CPT is no worse than any later rung.
func (r *Reviewer) KeepsCondition(m *Mapping) bool {
	s := r.subjectOf(m, nil)
	return !slices.ContainsFunc(tagsOf(s.enable), func(tag project.Place) bool {
		return slices.ContainsFunc(s.writers(tag), func(w execution) bool {
			return overlapsAny(tag, tagsOf(w.tests)) && slices.ContainsFunc(s.executions, func(own execution) bool { return !own.precedes(w.position) && !own.excludes(&w) })
		})
	})
}

// Doubts reviews a mapping. isMapped tells whether the gateway runs another CPT in the same scan as this one.
func (r *Reviewer) Doubts(m *Mapping, isMapped func(*project.Site) bool) (doubts []Doubt) {
	s := r.subjectOf(m, isMapped)
	// One doubt of each kind is enough to make a person look at the rung.
	for _, check := range []struct {
		find             func(*subject) string
		isAboutCondition bool
	}{
		{find: (*subject).otherWriters},
		{find: (*subject).protectedWriter},
		{find: (*subject).earlyReader},
		{find: (*subject).skippedElements},
		{find: (*subject).scratchOperand},
		{find: (*subject).operandChangedByEdge},
		{find: (*subject).brokenChain},
		{find: (*subject).comparisonWithLastScan, isAboutCondition: true},
		{find: (*subject).shortCondition, isAboutCondition: true},
		{find: (*subject).repeatedCalls},
		{find: (*subject).feedback},
	} {
		for _, s.execution = range s.executions {
			s.tests = slices.Concat(s.tests, s.inSeries)
			if text := check.find(s); text != "" {
				doubts = append(doubts, Doubt{text, check.isAboutCondition})
				break
			}
		}
	}
	return doubts
}

// isOwn reports whether a site is the CPT that the mapping replaces.
func (s *subject) isOwn(site *project.Site) bool {
	return s.CPT != nil && isSameSite(site, s.CPT)
}

func isSameSite(a, b *project.Site) bool {
	return a.Routine == b.Routine && a.Number == b.Number && a.Key() == b.Key()
}

var brackets = regexp.MustCompile(`\[[^]]*`)

// subscriptsIn returns the tags that choose elements in an operand or an expression.
func (s *subject) subscriptsIn(text string) []project.Place {
	return s.project.Named(nil, strings.Join(brackets.FindAllString(text, -1), " "))
}

// Lacks returns a test that ladder's condition has in series and the mapping's does not, or "".
// An XIC counts as having the XIO of the same bit, since that is how a total is handed over.
func (r *Reviewer) Lacks(enable, laddersEnable string) string {
	own, _ := r.testsOf(enable)
	theirs, _ := r.testsOf(laddersEnable)
	for _, t := range theirs {
		if !slices.ContainsFunc(own, func(o test) bool { return o.key == t.key || o.name == "XIC" && o.excludes(t) }) {
			return t.text
		}
	}
	return ""
}

// Excludes reports whether two conditions cannot both be true.
func (r *Reviewer) Excludes(enable, other string) bool {
	var a, b execution
	a.tests, _ = r.testsOf(enable)
	b.tests, _ = r.testsOf(other)
	return a.excludes(&b)
}

// spelling returns a place as the mapping spells it, or in lower case if the mapping does not name it.
func (s *subject) spelling(place project.Place) string {
	for _, text := range []string{s.Expression, s.Enable, s.Dest} {
		if name := s.project.Spelling(text, place); name != "" {
			return name
		}
	}
	return place.String()
}

func overlapsAny(place project.Place, others []project.Place) bool {
	return slices.ContainsFunc(others, place.Overlaps)
}
