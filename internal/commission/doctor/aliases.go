package doctor

import (
	"context"
	"fmt"
)

// aliases lists the tags that the controller marks as aliases, with the base found for each. No manual
// describes the marks, so the engineer is asked to compare the result with the project.
func (e *examination) aliases(ctx context.Context) verdict {
	aliases, err := e.client.Aliases(ctx)
	if err != nil {
		return Failed.because("%v", err)
	}
	var traced, doubted []string
	for _, alias := range aliases {
		if alias.Doubt == nil {
			traced = append(traced, fmt.Sprintf("%s is %s", alias.Path, alias.Base))
		} else {
			doubted = append(doubted, fmt.Sprintf("%s: %v", alias.Path, alias.Doubt))
		}
	}
	if len(aliases) == 0 {
		return OK.because("none is marked as an alias")
	}
	found := fmt.Sprintf("%d marked as an alias, %d of them traced to a base tag", len(aliases), len(traced))
	if len(traced) > 0 {
		found += " (" + firstFew(traced) + ")"
	}
	if len(doubted) > 0 {
		return Warning.because("%s; the rest count as tags of their own (%s), so name their base tags in mappings", found, firstFew(doubted))
	}
	return OK.because("%s; tell us if Studio 5000 shows otherwise", found)
}
