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

// addMissing inserts the mappings that have no partner.
func (m *merger) addMissing(pairs map[*mapping.Mapping]*mapping.Mapping) error {
	after, shadowed := m.beforeFirstPartner(pairs), 0
	commentedOut, taken := commentedDests(m.file.Lines()), takenNames(m.kept)
	for i, fresh := range m.fresh.Mappings {
		switch kept := pairs[fresh]; {
		case kept != nil:
			if after == nil || kept.Position("").Line > after.Position("").Line {
				after = kept
			}
		case fresh.Dest != nil && commentedOut[squeezed(fresh.Dest.String())] > 0:
			commentedOut[squeezed(fresh.Dest.String())]--
			m.Merge.CommentedOut = append(m.Merge.CommentedOut, text.Printable(fresh.Dest.String()))
		default:
			name := taken.claim(fresh)
			if fresh.IsNamed && name != fresh.Name { // its readers would get the other's result
				return errors.New(text.Printable(fmt.Sprintf("nothing was merged: other rows use $%s, and %s has a different mapping of that name; rename one of the two", fresh.Name, m.kept.File)))
			}
			m.file.Insert(after, m.entryOf(fresh, name))
			if m.Merge.Added = append(m.Merge.Added, text.Printable(name)); m.shadowed[i] {
				shadowed++
			}
		}
	}
	m.noteShadowed(shadowed)
	return nil
}

// beforeFirstPartner returns the kept mapping that the import's first ones are to follow,
// or nil for the top. If the two have nothing in common, it is the last.
func (m *merger) beforeFirstPartner(pairs map[*mapping.Mapping]*mapping.Mapping) (before *mapping.Mapping) {
	var partner mapping.Position
	if i := slices.IndexFunc(m.fresh.Mappings, func(fresh *mapping.Mapping) bool { return pairs[fresh] != nil }); i >= 0 {
		partner = pairs[m.fresh.Mappings[i]].Position("")
	}
	for _, kept := range m.kept.Mappings {
		if kept.Position("") == partner {
			break
		}
		before = kept
	}
	return before
}

// entryOf returns the lines of a new mapping, from the blank line before it, as the kept file needs them.
func (m *merger) entryOf(fresh *mapping.Mapping, name string) []string {
	start := fresh.Position("").Line - 1
	first, end := start, start+slices.Index(m.freshLines[start:], "")
	for strings.HasPrefix(m.freshLines[first-1], "  #") {
		first--
	}
	var keys []string
	if name != fresh.Name {
		keys = append(keys, "name: "+mapping.Quote(name))
	}
	for _, line := range m.freshLines[start:end] {
		if key := line[len("  - "):]; !strings.HasPrefix(key, "controller:") && (name == fresh.Name || !strings.HasPrefix(key, "name:")) {
			keys = append(keys, key)
		}
	}
	if len(m.kept.Controllers) > 1 {
		keys = slices.Insert(keys, 1, "controller: "+mapping.Quote(m.owners[fresh.Controller].Name))
	}
	lines := []string{""}
	for _, comment := range m.freshLines[first:start] {
		lines = append(lines, strings.TrimSpace(comment))
	}
	lines = append(lines, "- "+keys[0])
	for _, key := range keys[1:] {
		lines = append(lines, "  "+key)
	}
	return lines
}

var commentedDest = regexp.MustCompile(`(?i)^#[\s#-]*dest\s*:\s*["']?([^"'#]+)`)

// commentedDests counts the Dests of the mappings that the user has commented out.
// A dest that is commented out inside an entry that still has its dash is only an old value.
func commentedDests(lines iter.Seq[string]) map[string]int {
	dests, dashIsComment := map[string]int{}, false
	for line := range lines {
		line = strings.TrimSpace(line)
		if item := listItem.FindStringSubmatch(line); item != nil {
			dashIsComment = item[1] != ""
		}
		if match := commentedDest.FindStringSubmatch(line); match != nil && dashIsComment {
			dests[squeezed(match[1])]++
		}
	}
	return dests
}

// listItem matches a dash before a key. One before a text, as in review, starts no mapping.
var listItem = regexp.MustCompile(`^(#[# ]*)?- +(?:[&{]|["']?[\w<]+["']? *:)`)

// addReviews gives each mapping in shadow the reasons for review that the export
// shows. They are worked out with the new mappings in place, which can settle some.
func (m *merger) addReviews() (edit.Change, error) {
	config := m.file.Config
	var reviews map[*mapping.Mapping][]string
	if m.project != nil {
		reviews = reviewsOf(m.project, config, config.Controllers[slices.Index(m.kept.Controllers, m.owners[m.fresh.Controllers[0]])])
	}
	writes := map[mapping.Position]bool{} // the items of a block have one review between them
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
