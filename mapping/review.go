package mapping

import (
	"strings"

	"go.yaml.in/yaml/v3"

	"cptgw/internal/base/text"
)

// review reads the reasons why a mapping may not write: a list of texts, or one text.
// They often quote a rung or its comment, so for_each fills in none of their braces.
func (e *entry) review() (reasons []string) {
	n := e.values[keyReview]
	switch {
	case e.isItem():
		return e.block.review
	case n == nil:
		return nil
	}
	e.locate(keyReview)
	items := []*yaml.Node{n}
	if n.Kind == yaml.SequenceNode {
		items = n.Content
	}
	for _, item := range items {
		switch item = resolved(item); {
		case item.Kind != yaml.ScalarNode:
			e.reportAt(item, "YAML reads this reason as a list or as further keys; put each reason in single quotes, as in %s", keyReview.example())
		case item.ShortTag() == "!!null", strings.TrimSpace(item.Value) == "":
		default:
			if reason, ok := e.element(keyReview, item, parseDescription); ok {
				reasons = append(reasons, reason)
			}
		}
	}
	return reasons
}

// checkReview refuses a mapping that would write although it has a reason under review.
func (e *entry) checkReview(m *Mapping) {
	if len(m.Review) > 0 && m.Dest != nil && !m.Shadow && !e.faulty[keyMode] && !e.hasStrayKey {
		e.fail(keyReview, "this mapping would write, but its review says \"%s\"; deal with each reason and remove the review key, or set %s",
			text.Clip(text.OneLine(m.Review[0]), 400), keyMode.example())
	}
}
