package desktest

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"cptgw/internal/base/text"
	"cptgw/logix"
	"cptgw/mapping"
)

// reportMissing tells of the sources that have no column, and of each unused heading that seems to be meant for one.
func (r *headerReader) reportMissing() {
	var missing []string
	seen := map[tagID]bool{}
	for _, u := range r.plant.uses {
		if !u.lacksColumn() || seen[u.id()] {
			continue
		}
		seen[u.id()] = true
		if namesake, found := u.namesake(); found {
			r.report(len(r.table.Header.Cells), fmt.Errorf("%s has no column, and the mapping on line %d of %s reads it as a tag; there, %s, or add the column if a tag is meant",
				u.operand.Text, u.mapping.Position("").Line, r.Config.File, namesake.Remedy()))
			continue
		}
		name := r.headingFor(u)
		missing = append(missing, name)
		if len(missing) > mostListed {
			continue
		}
		if h := r.meantFor(name); h != nil {
			r.report(h.column, fmt.Errorf("no mapping uses %.60q; did you mean %s?", h.text, name))
		}
	}
	switch byTag := slices.IndexFunc(r.unused, func(h heading) bool { return tagNameHeading.MatchString(h.text) }); {
	case len(missing) == 0:
	case byTag >= 0:
		r.report(r.unused[byTag].column, fmt.Errorf("this table seems to have a row for each tag, and a test needs a column for each; export it in the wide form or pivot it, with %s", text.List(missing, mostListed)))
	default:
		r.report(len(r.table.Header.Cells), fmt.Errorf("every source needs a column; add %s", text.List(missing, mostListed)))
	}
}

// namesake finds the constant or result that a source may have been meant for.
func (u *use) namesake() (_ mapping.Namesake, found bool) {
	if u.role != asSource {
		return mapping.Namesake{}, false
	}
	return u.mapping.Namesake(u.operand)
}

// noteNamesakes tells of each source that has the name of a constant or a result. The $ may have been
// forgotten, and with a column for that name the test would pass where the plant would fail.
func (r *headerReader) noteNamesakes() {
	noted := map[*variable]bool{}
	for _, u := range r.plant.uses {
		if namesake, found := u.namesake(); found && !noted[u.variable] {
			noted[u.variable] = true
			r.note(fmt.Sprintf("the mapping on line %d of %s reads the tag %s; if no tag is meant, %s",
				u.mapping.Position("").Line, r.Config.File, u.operand.Text, namesake.Remedy()))
		}
	}
}

var tagNameHeading = regexp.MustCompile(`(?i)^tag[ _]?(name|path)?$`)

// headingFor returns the shortest heading that would set a source.
func (r *headerReader) headingFor(u *use) string {
	name := u.operand.Path.String()
	tag := parseHeading(0, name).tag
	switch _, isTime := r.plant.parseTimeHeading(0, name); {
	case isTime:
		return name + ":" + cmp.Or(u.variable.typ, logix.DINT).String()
	case len(r.plant.find(tag)) > 1:
		return r.plant.spell(u.place)
	}
	return name
}

// meantFor returns the unused heading that misspells a name, or that has it among other words, as in Flow (m3/h).
func (r *headerReader) meantFor(name string) *heading {
	for i := range r.unused {
		words := strings.FieldsFunc(strings.ToLower(r.unused[i].text), func(c rune) bool { return strings.ContainsRune(` ()[]\/.`, c) })
		if slices.Contains(words, strings.ToLower(name)) || text.Nearest(name, slices.Values([]string{r.unused[i].name})) != "" {
			return &r.unused[i]
		}
	}
	return nil
}
