package desktest

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"cptgw/internal/base/text"
	"cptgw/internal/commission/desktest/timeline"
	"cptgw/mapping"
)

const (
	mostListed   = 20 // the most names that one message lists
	mostProblems = 20
	noColumn     = -1
)

// columns is what the header means.
type columns struct {
	timeColumn, dateColumn int // dateColumn is noColumn unless the date has a column of its own
	times                  timeline.Survey
	inputs                 []*input // connectInputs puts the columns of bits after those of whole tags
	expectations           []*expectation
	unused                 []heading
	qualities
}

func (c *columns) isTimed() bool { return c.timeColumn != noColumn }

// headerReader finds all that is wrong with a header.
type headerReader struct {
	*test
	claimed  map[tagID]*input            // the column that sets each tag
	mappings map[string]*mapping.Mapping // by name in lower case
	problems mapping.Problems
}

func (t *test) readHeader() error {
	r := &headerReader{test: t, claimed: map[tagID]*input{}, mappings: map[string]*mapping.Mapping{}}
	for _, m := range t.Config.Mappings {
		r.mappings[strings.ToLower(m.Name)] = m
	}
	headings := r.takeTimes()
	t.plant.resolve(headings)
	// A heading that could mean several tags is settled last, since the other headings may leave it only one.
	var unclear []heading
	for _, h := range headings {
		switch places := t.plant.find(h.tag); {
		case len(r.problems) == mostProblems:
		case h.isExpect:
			r.report(h.column, r.addExpectation(h, places))
		case len(places) > 1:
			unclear = append(unclear, h)
		default:
			r.report(h.column, r.addInput(h, places))
		}
	}
	for _, h := range unclear {
		places := t.plant.find(h.tag)
		if free := slices.DeleteFunc(slices.Clone(places), func(at place) bool { return r.claimed[at.id()] != nil }); len(free) > 0 {
			places = free
		}
		r.report(h.column, r.addInput(h, places))
	}
	if len(r.problems) == 0 {
		r.reportMissing()
	}
	if len(r.problems) > 0 {
		return r.problems
	}
	r.noteNamesakes()
	r.takeQualities()
	if len(t.unused) > 0 {
		t.note("columns that no mapping uses were left out: " + listOf(t.unused, func(h heading) string { return fmt.Sprintf("%.40q", h.text) }))
	}
	return nil
}

func listOf[T any](items []T, name func(T) string) string {
	names := make([]string, len(items))
	for i, item := range items {
		names[i] = name(item)
	}
	return text.List(names, mostListed)
}

func (r *headerReader) report(column int, err error) {
	if err != nil && len(r.problems) < mostProblems {
		r.problems = append(r.problems, r.table.Problem(r.table.Header.Line, column, err))
	}
}

// takeTimes finds the columns of the time, and returns the other headings.
func (r *headerReader) takeTimes() (others []heading) {
	r.timeColumn, r.dateColumn, r.times = noColumn, noColumn, timeline.Survey{Zone: r.Config.Zone}
	for i, cell := range r.table.Header.Cells {
		h, isTime := r.plant.parseTimeHeading(i, cell)
		column := &r.timeColumn
		if h.word == "date" {
			column = &r.dateColumn
		}
		switch {
		case cell == "":
		case !isTime:
			others = append(others, parseHeading(i, cell))
		case *column != noColumn:
			r.report(i, fmt.Errorf("columns %d and %d both hold the time; rename or delete one of them", *column+1, i+1))
		default:
			*column = i
			r.report(i, h.applyTo(&r.times))
		}
	}
	if !r.isTimed() {
		r.timeColumn, r.dateColumn = r.dateColumn, noColumn
	}
	return others
}

// addInput makes a column set the tag at one of the places, or notes that the column is unused.
func (r *headerReader) addInput(h heading, places []place) error {
	switch {
	case len(places) == 0:
		r.unused = append(r.unused, h)
		return h.checkUnused()
	case len(places) > 1:
		return r.ambiguous(h, places)
	}
	at := places[0]
	if other := r.claimed[at.id()]; other != nil {
		return fmt.Errorf("columns %d and %d both set %s; delete one of them", other.column+1, h.column+1, at.base)
	}
	if found := at.variable.project.exported(at.base); at.variable.typeSource == byExport && found.Err != nil {
		return found.Err
	}
	in := &input{heading: h, place: at, isPreset: len(at.variable.writersOf(at.base)) > 0}
	r.claimed[at.id()], r.inputs = in, append(r.inputs, in)
	at.variable.supply(at.base)
	return at.variable.declareType(&h, at.base)
}

func (r *headerReader) ambiguous(h heading, places []place) error {
	return fmt.Errorf("%s could be any of %s; head the column with the one that you mean", h.name, listOf(places, r.plant.spell))
}

// addExpectation finds what a column that is headed expect is about. A name can be both a mapping's and a
// tag's. It means the tag if no mapping has that name, or if the tag is the Dest of the mapping that has.
func (r *headerReader) addExpectation(h heading, places []place) error {
	e := &expectation{heading: h}
	r.expectations = append(r.expectations, e)
	named := r.mappingNamed(expectWord.ReplaceAllString(h.text, ""))
	if named != nil {
		e.name, e.typ, e.err = named.Name, 0, nil // a colon is part of the name
	} else {
		named = r.mappingNamed(h.name)
	}
	isSource := len(places) > 0
	places = slices.DeleteFunc(places, func(at place) bool {
		return !slices.ContainsFunc(at.variable.writersOf(at.base), func(u *use) bool { return named == nil || u.mapping == named && u.role == asDest })
	})
	switch {
	case len(places) > 1:
		return r.ambiguous(h, places)
	case len(places) == 1:
		e.place, e.writers = places[0], places[0].variable.writersOf(places[0].base)
		return e.variable.declareType(&e.heading, e.base)
	case named != nil:
		e.mapping = named
		return r.declareResultType(e)
	case h.name == "":
		return errors.New("expect needs the name of a mapping or a Dest after it, as in expect Total")
	case isSource:
		return fmt.Errorf("no mapping writes %s, so there is nothing to expect of it; to set it, take expect out", h.name)
	}
	return r.unknownResult(h.name)
}

func (r *headerReader) mappingNamed(name string) *mapping.Mapping {
	return r.mappings[strings.ToLower(strings.TrimPrefix(name, "$"))]
}

// declareResultType takes the type in a heading such as "expect yield:DINT" for that of the mapping's Dest.
func (r *headerReader) declareResultType(e *expectation) error {
	dest := slices.IndexFunc(r.plant.uses, func(u *use) bool { return u.mapping == e.mapping && u.role == asDest })
	switch {
	case e.typ == 0:
		return e.err
	case dest >= 0:
		return r.plant.uses[dest].variable.declareType(&e.heading, r.plant.uses[dest].base)
	case e.typ != e.mapping.Type:
		return fmt.Errorf("%s is a %s here, and its mapping has type: %s; correct one of them", e.name, e.typ, e.mapping.Type)
	}
	return nil
}

func (r *headerReader) unknownResult(name string) error {
	var names []string
	for _, m := range r.Config.Mappings {
		names = append(names, m.Name)
	}
	advice := "the mappings are " + text.List(names, mostListed)
	for _, u := range r.plant.uses {
		if u.role != asSource {
			names = append(names, u.operand.Text)
		}
	}
	if near := text.Nearest(name, slices.Values(names)); near != "" {
		advice = "did you mean " + near + "?"
	}
	return fmt.Errorf("no mapping, Dest, previous or valid tag is called %.60q; %s", name, advice)
}
