package importer

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"cptgw/expr"
	"cptgw/internal/base/text"
	"cptgw/internal/studio/ladder"
	"cptgw/internal/studio/project"
	"cptgw/internal/studio/review"
	"cptgw/mapping"
)

// Check looks at one controller's mappings as an import would, even if a person wrote them. It warns of each
// doubt that a mapping's review key does not have yet, and of a CPT that still runs beside a mapping that writes.
func Check(p *project.Project, config *mapping.Config, c *mapping.Controller) (warnings mapping.Problems) {
	warn := func(m *mapping.Mapping, message string) {
		problem := m.Problem("dest", errors.New(message))
		problem.Warning = true
		warnings = append(warnings, problem)
	}
	pairs := pairWithCPTs(p, config, c)
	for _, each := range pairs.all {
		for _, doubt := range pairs.doubtsAbout(each) {
			if !slices.Contains(cmp.Or(each.Closes, each.Mapping).Review, doubt) {
				warn(each.Mapping, doubt)
			}
		}
		if each.cpt != nil && !each.Shadow && !pairs.yieldsToGateway(each) {
			warn(each.Mapping, text.Printable(fmt.Sprintf("the project's own logic also writes %s, at %s; to hand that rung over, follow docs/handover.md, or else use a dedicated tag",
				each.Dest, each.cpt.site.Location())))
		}
	}
	return warnings
}

// reviewsOf returns the doubts about each of a controller's mappings that has any.
func reviewsOf(p *project.Project, config *mapping.Config, c *mapping.Controller) map[*mapping.Mapping][]string {
	pairs, reviews := pairWithCPTs(p, config, c), map[*mapping.Mapping][]string{}
	for _, each := range pairs.all {
		if doubts := pairs.doubtsAbout(each); doubts != nil {
			m := cmp.Or(each.Closes, each.Mapping)
			reviews[m] = append(reviews[m], doubts...)
		}
	}
	return reviews
}

// pairing finds the CPT that each mapping replaces.
type pairing struct {
	*exportImport
	all    []*pair
	bySite map[project.SiteKey]*pair
}

// pair is a mapping with the CPT that it replaces.
type pair struct {
	*mapping.Mapping
	inFull review.Mapping
	cpt    *cpt // nil if ladder has none; also nil for a previous tag, since no CPT may write that
}

func pairWithCPTs(p *project.Project, config *mapping.Config, c *mapping.Controller) *pairing {
	pairs := &pairing{exportImport: newExportImport(p, c.Family), bySite: map[project.SiteKey]*pair{}}
	for m := range mapping.WithPrevious(config.Mappings) {
		if m.Controller == c && m.Dest != nil {
			pairs.all = append(pairs.all, &pair{Mapping: m, inFull: spellInFull(p, m)})
		}
	}
	var cpts []*cpt
	pairs.ignoresUsableBits, pairs.onCPT = true, func(c *cpt) { cpts = append(cpts, c) }
	pairs.importAll()
	// Several rungs can share a Dest, and the user may have changed the formula. So the closest matches are paired first.
	for _, textToMatch := range []func(*review.Mapping) string{
		func(m *review.Mapping) string { return normalized(m.Expression + ";" + m.Enable) },
		func(m *review.Mapping) string { return normalized(m.Expression) },
		func(m *review.Mapping) string { return normalized(m.Enable) },
		func(*review.Mapping) string { return "" },
	} {
		keyOf := func(m *review.Mapping) string { return p.Place(nil, m.Dest).String() + ";" + textToMatch(m) }
		waiting := map[string][]*cpt{}
		for _, c := range cpts {
			if key := keyOf(c.forReview()); pairs.bySite[c.site.Key()] == nil {
				waiting[key] = append(waiting[key], c)
			}
		}
		for _, each := range pairs.all {
			if key := keyOf(&each.inFull); each.cpt == nil && each.Closes == nil && len(waiting[key]) > 0 {
				each.cpt, waiting[key] = waiting[key][0], waiting[key][1:]
				each.inFull.CPT, pairs.bySite[each.cpt.site.Key()] = each.cpt.site, each
			}
		}
	}
	return pairs
}

// inProgramOf returns a function for Rewrite that puts m's program before each tag that the program declares.
func inProgramOf(p *project.Project, m *mapping.Mapping) func(expr.Operand) string {
	return func(operand expr.Operand) string {
		if name := operand.Path.Segments[0].Name; m.Program != "" && operand.Path.Program == "" && operand.Controller == "" && p.Declares(m.Program, name) {
			return tagName(m.Program, name)
		}
		return ""
	}
}

func spellInFull(p *project.Project, m *mapping.Mapping) review.Mapping {
	withProgram := inProgramOf(p, m)
	full := review.Mapping{Dest: oneLine(m.Dest.Rewrite(withProgram)), Expression: oneLine(m.Expression.Rewrite(withProgram)), Rising: m.Rising, Period: m.Period}
	if m.Enable != nil {
		full.Enable = asRungText(oneLine(m.Enable.Rewrite(withProgram)))
	}
	return full
}

var asciiWord = regexp.MustCompile(`"[^"]*"|[^\s;]+`)

// asRungText returns a condition as an export spells it, such as XIC(Run)GRT(Level,5).
// The enable key also takes a bare bit, and the form XIC Run GRT Level 5.
func asRungText(enable string) string {
	if _, err := (project.Rung{Text: enable}).Split(); err == nil {
		return enable
	}
	words := asciiWord.FindAllString(enable, -1)
	branches := map[string]string{"BST": "[", "NXB": ",", "BND": "]"}
	isMnemonic := func(word string) bool {
		return slices.Contains(testInstructions, strings.ToUpper(word)) || branches[strings.ToUpper(word)] != ""
	}
	if len(words) == 1 || !isMnemonic(words[0]) {
		return "XIC(" + strings.Join(words, "") + ")"
	}
	var rung strings.Builder
	for len(words) > 0 {
		end := 1 + slices.IndexFunc(append(words[1:len(words):len(words)], "BND"), isMnemonic)
		rung.WriteString(cmp.Or(branches[strings.ToUpper(words[0])], words[0]+"("+strings.ReplaceAll(strings.Join(words[1:end], ","), `"`, "")+")"))
		words = words[end:]
	}
	return rung.String()
}

// doubtsAbout returns the doubts about a mapping, with the ways in which it differs from its CPT. They are printable.
func (pairs *pairing) doubtsAbout(each *pair) []string {
	doubts := pairs.reviewOf(&each.inFull, each.cpt, func(site *project.Site) bool {
		other := pairs.bySite[site.Key()]
		return other != nil && other.Period == each.Period && (each.Shadow || !other.Shadow)
	})
	if c := each.cpt; c != nil {
		if test := pairs.reviewer().Lacks(each.inFull.Enable, c.forReview().Enable); test != "" {
			doubts = append(doubts, fmt.Sprintf("Ladder runs the CPT at %s only on %s, which enable lacks. Add it.", c.site.Location(), test))
		}
		if c.rising != each.Rising && c.refusal == nil && each.OverTime == nil {
			difference := "has no one-shot. Remove"
			if c.rising {
				difference = "is behind a one-shot. Set"
			}
			doubts = append(doubts, fmt.Sprintf("The CPT at %s %s trigger: rising.", c.site.Location(), difference))
		}
		if c.refusal != nil {
			doubts = append(doubts, fmt.Sprintf("Import would leave out the CPT at %s: %v.", c.site.Location(), c.refusal))
		}
	}
	if o := each.OverTime; o != nil && o.Reset != nil {
		if doubt := pairs.reviewer().BriefReset(asRungText(oneLine(o.Reset.Rewrite(inProgramOf(pairs.project, each.Mapping))))); doubt != "" {
			doubts = append(doubts, doubt)
		}
	}
	for i, doubt := range doubts {
		doubts[i] = printableDoubt(doubt)
	}
	return doubts
}

// yieldsToGateway reports whether the CPT stops while its mapping writes. Either the CPT is behind
// the mapping's _Usable bit, or one of the two tests a bit with XIC and the other with XIO.
func (pairs *pairing) yieldsToGateway(each *pair) bool {
	return ladder.IsFallback(pairs.project, each.Mapping, each.cpt.site) || pairs.reviewer().Excludes(each.inFull.Enable, each.cpt.forReview().Enable)
}
