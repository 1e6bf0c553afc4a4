package importer

import (
	"errors"
	"fmt"
	"iter"
	"regexp"
	"slices"
	"strings"

	"cptgw/internal/base/text"
	"cptgw/internal/studio/edit"
	"cptgw/mapping"
)

// addMissing inserts the incoming mappings that are not paired with an existing one.
func (m *merger) addMissing(pairs map[*mapping.Mapping]*mapping.Mapping) error {
	after, shadowed := m.firstInsertionPoint(pairs), 0
	commentedOut, taken := commentedDests(m.file.Lines()), takenNames(m.existing)
	for i, incoming := range m.incoming.Mappings {
		switch existing := pairs[incoming]; {
		case existing != nil:
			if after == nil || existing.Position("").Line > after.Position("").Line {
				after = existing
			}
		case incoming.Dest != nil && commentedOut[normalized(incoming.Dest.String())] > 0:
			commentedOut[normalized(incoming.Dest.String())]--
			m.Merge.CommentedOut = append(m.Merge.CommentedOut, text.Printable(incoming.Dest.String()))
		default:
			name := taken.claim(incoming)
			if incoming.IsNamed && name != incoming.Name { // rows that read it as $Name would get the result of the existing mapping
				return errors.New(text.Printable(fmt.Sprintf("nothing was merged: other rows use $%s, and %s has a different mapping of that name; rename one of the two", incoming.Name, m.existing.File)))
			}
			m.file.Insert(after, m.entryOf(incoming, name))
			if m.Merge.Added = append(m.Merge.Added, text.Printable(name)); m.shadowed[i] {
				shadowed++
			}
		}
	}
	m.noteShadowed(shadowed)
	return nil
}

// firstInsertionPoint returns the existing mapping after which the first incoming ones go, or
// nil for the top of the list. If no mappings are paired, it returns the last in the file.
func (m *merger) firstInsertionPoint(pairs map[*mapping.Mapping]*mapping.Mapping) (before *mapping.Mapping) {
	var partner mapping.Position
	if i := slices.IndexFunc(m.incoming.Mappings, func(incoming *mapping.Mapping) bool { return pairs[incoming] != nil }); i >= 0 {
		partner = pairs[m.incoming.Mappings[i]].Position("")
	}
	for _, existing := range m.existing.Mappings {
		if existing.Position("") == partner {
			break
		}
		before = existing
	}
	return before
}

// entryOf returns the YAML of a new mapping, with its comments and a blank
// line before it. The name and the controller are changed to suit the file.
func (m *merger) entryOf(incoming *mapping.Mapping, name string) []string {
	start := incoming.Position("").Line - 1
	first, end := start, start+slices.Index(m.incomingLines[start:], "")
	for strings.HasPrefix(m.incomingLines[first-1], "  #") {
		first--
	}
	var keys []string
	if name != incoming.Name {
		keys = append(keys, "name: "+mapping.Quote(name))
	}
	for _, line := range m.incomingLines[start:end] {
		if key := line[len("  - "):]; !strings.HasPrefix(key, "controller:") && (name == incoming.Name || !strings.HasPrefix(key, "name:")) {
			keys = append(keys, key)
		}
	}
	if len(m.existing.Controllers) > 1 {
		keys = slices.Insert(keys, 1, "controller: "+mapping.Quote(m.owners[incoming.Controller].Name))
	}
	lines := []string{""}
	for _, comment := range m.incomingLines[first:start] {
		lines = append(lines, strings.TrimSpace(comment))
	}
	lines = append(lines, "- "+keys[0])
	for _, key := range keys[1:] {
		lines = append(lines, "  "+key)
	}
	return lines
}

var commentedDest = regexp.MustCompile(`(?i)^#[\s#-]*dest\s*:\s*["']?([^"'#]+)`)

// commentedDests counts the Dests of the mappings that the user has commented out. If the entry's dash
// is not commented out, the mapping is still in use, and a commented dest in it is only an old value.
func commentedDests(lines iter.Seq[string]) map[string]int {
	dests, dashIsComment := map[string]int{}, false
	for line := range lines {
		line = strings.TrimSpace(line)
		if item := listItem.FindStringSubmatch(line); item != nil {
			dashIsComment = item[1] != ""
		}
		if match := commentedDest.FindStringSubmatch(line); match != nil && dashIsComment {
			dests[normalized(match[1])]++
		}
	}
	return dests
}

// listItem matches the dash that starts a mapping. A dash before plain text, as in the list under review, does not match.
var listItem = regexp.MustCompile(`^(#[# ]*)?- +(?:[&{]|["']?[\w<]+["']? *:)`)

// addReviews gives each mapping in shadow the reasons for review that the export shows. They are worked out
// after the new mappings have been added, since importing a second CPT can remove a doubt about the first.
func (m *merger) addReviews() (edit.Change, error) {
	config := m.file.Config
	var reviews map[*mapping.Mapping][]string
	if m.project != nil {
		reviews = reviewsOf(m.project, config, config.Controllers[slices.Index(m.existing.Controllers, m.owners[m.incoming.Controllers[0]])])
	}
	writes := map[mapping.Position]bool{} // by entry, since the items of a for_each block share one review key
	for _, each := range config.Mappings {
		if each.Dest != nil && !each.Shadow {
			writes[each.Position("")] = true
		}
	}
	var doubted []*mapping.Mapping
	for _, each := range config.Mappings {
		review := Review{Name: text.Printable(each.Name), Writes: writes[each.Position("")]}
		reasons := reviews[each]
		if !review.Writes {
			reasons = m.file.AddReview(each, reasons)
		}
		for _, reason := range reasons {
			review.Reasons = append(review.Reasons, text.OneLine(reason))
		}
		if len(reasons) > 0 {
			doubted, m.Merge.Reviews = append(doubted, each), append(m.Merge.Reviews, review)
		}
	}
	change, err := m.file.Apply()
	if err != nil {
		return change, err
	}
	for i, each := range doubted {
		m.Merge.Reviews[i].Line = change.Now[each].Position("").Line
	}
	return change, nil
}
