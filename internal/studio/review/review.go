// Package review finds the ways in which ladder's Dest can differ from "this formula,
// when this condition is true", which is all that a mapping knows.
//
// Ladder sees each tag at one place in its scan. A gateway sees it from outside, at any
// moment and once in a period. Each file looks at one thing that can come between the two:
//
//	dest.go      other logic writes Dest, or needs it at once
//	operands.go  an operand has another value elsewhere in the scan
//	chain.go     ladder would make an operand from a result that comes late
//	pulse.go     the condition is true for too short a time
//	feedback.go  the result depends on how often it is computed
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
	protected []*project.Routine // those of programs that may run

	entries map[*project.Routine][]run
	writes  map[string][]run // by place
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
		entries: map[*project.Routine][]run{}, writes: map[string][]run{}, reads: map[logicOwner]*project.Reads{},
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

// subject is a mapping under review, at one of the places in the scan where ladder runs it.
type subject struct {
	*Reviewer
	*Mapping
	run
	runs     []run // all of those
	dest     project.Place
	operands []project.Place // of the expression and of Dest's subscripts
	inSeries []test          // of enable
	enable   []test          // all of them, in branches too
	isMapped func(*project.Site) bool
}

func (r *Reviewer) subjectOf(m *Mapping, isMapped func(*project.Site) bool) *subject {
	s := &subject{Reviewer: r, Mapping: m, dest: r.project.Place(nil, m.Dest)}
	s.isMapped = func(site *project.Site) bool { return site.Name == "CPT" && (s.isOwn(site) || isMapped(site)) }
	s.operands = slices.Concat(r.project.Named(nil, m.Expression), s.subscriptsIn(m.Dest))
	s.inSeries, s.enable = r.testsOf(m.Enable)
	if m.CPT != nil {
		s.runs = r.runsOf(m.CPT)
	}
	if len(s.runs) == 0 {
		s.runs = []run{{Site: m.CPT}}
	}
	return s
}

// KeepsCondition reports whether the tags of the condition stay as they were tested until the CPT has run.
// What changes them after that is no different from a later rung.
func (r *Reviewer) KeepsCondition(m *Mapping) bool {
	s := r.subjectOf(m, nil)
	return !slices.ContainsFunc(tagsOf(s.enable), func(tag project.Place) bool {
		return slices.ContainsFunc(s.writers(tag), func(w run) bool {
			return overlapsAny(tag, tagsOf(w.tests)) && slices.ContainsFunc(s.runs, func(own run) bool { return !own.precedes(w.position) && !own.excludes(&w) })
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
		{find: (*subject).rivals},
		{find: (*subject).hiddenLogic},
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
		for _, s.run = range s.runs {
			s.tests = slices.Concat(s.tests, s.inSeries)
			if text := check.find(s); text != "" {
				doubts = append(doubts, Doubt{text, check.isAboutCondition})
				break
			}
		}
	}
	return doubts
}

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

// Lacks returns a test that ladder has in series and a mapping does not, or "". The
// opposite of a test counts as having it: that is the switch by which a total is handed over.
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
	var a, b run
	a.tests, _ = r.testsOf(enable)
	b.tests, _ = r.testsOf(other)
	return a.excludes(&b)
}

// spelling returns a place as the mapping spells it, if it does.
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
