package importer

import (
	"fmt"
	"slices"

	"cptgw/internal/studio/project"
	"cptgw/internal/studio/review"
	"cptgw/logix"
)

// reviewOf returns the doubts about a mapping, with the doubts about the calls
// and the task that run its CPT. c is nil if the mapping replaces no CPT.
func (x *exportImport) reviewOf(m *review.Mapping, c *cpt, isMapped func(*project.Site) bool) (doubts []string) {
	found := x.reviewer().Doubts(m, isMapped)
	if c != nil {
		doubts = slices.Clone(c.doubts)
		if c.changeDoubts != nil && !slices.ContainsFunc(found, func(d review.Doubt) bool { return d.IsAboutCondition }) && !x.reviewer().KeepsCondition(m) {
			doubts = append(doubts, c.changeDoubts...)
		}
	}
	for _, doubt := range found {
		doubts = append(doubts, doubt.Text)
	}
	return doubts
}

// changedTests returns a doubt if a later instruction changes a tag that was tested on the way to a step.
func changedTests(at step) []string {
	for _, t := range at.when.tests {
		if t.changed != "" && (!t.changedBy.is(at.routine, at.number, at.Offset) || at.CallsRoutine()) {
			return []string{fmt.Sprintf("The %s at %s changes %s after %s has tested it, so from outside the condition may seldom be true. "+
				"Have ladder set a BOOL that lasts while it runs this rung, and test that in enable.", t.changedBy.Name, t.changedBy.location(), t.changed, t.text)}
		}
	}
	return nil
}

func noteOnJump(at step) []string {
	if at.skippedBy == "" {
		return nil
	}
	return []string{"The " + at.skippedBy + " can skip this rung, so enable also tests that it does not."}
}

// notesOnDest tells why the controller would refuse the mapping's writes.
func notesOnDest(dest logix.Tag) []string {
	switch {
	case dest.Safety:
		return []string{"Dest is a safety tag, which only safety logic may write, so this mapping stays in shadow."}
	case dest.Constant:
		return []string{"Dest is a constant, so this mapping stays in shadow until that is cleared."}
	case dest.Access != logix.ReadWrite:
		return []string{"Dest has External Access Read Only, so it cannot leave shadow until that changes."}
	}
	return nil
}

// isTrivial reports whether a CPT only copies a tag or a number into a Dest that nothing else writes.
func (x *exportImport) isTrivial(c *cpt) bool {
	if !c.expression.IsTag() && len(c.expression.Operands()) > 0 {
		return false
	}
	for site := range x.project.WritesTo(x.project.Place(nil, c.dest.String()), c.site) {
		if site.Key() != c.site.Key() {
			return false
		}
	}
	return true
}
