package plan

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	"cptgw/logix"
	"cptgw/mapping"
)

// Missing is the names that a binding did not find.
type Missing struct{ names []*name }

func missingAmong(names []*name) *Missing {
	var missing Missing
	for _, n := range names {
		if n.Err != nil {
			missing.names = append(missing.names, &name{path: n.path, program: n.program, pinned: n.pinned})
		}
	}
	if len(missing.names) == 0 {
		return nil
	}
	return &missing
}

// AnyFound looks the missing names up again, and reports whether any of them exists now.
func (m *Missing) AnyFound(ctx context.Context, symbols Symbols) (bool, error) {
	err := resolve(ctx, symbols, m.names)
	return slices.ContainsFunc(m.names, func(n *name) bool { return n.Err == nil }), err
}

// limitSuggestions bounds the cost of the messages about missing tags. Each message searches all the project's tags for a
// name to suggest. So a message is built at most once, and only as many messages search as a check can list.
func limitSuggestions(names []*name) {
	missing := 0
	for _, n := range names {
		if !errors.Is(n.Err, logix.ErrNoTag) {
			continue
		}
		missing++
		if missing <= mapping.MaxProblems {
			n.Err = &noTagError{sync.OnceValue(n.Err.Error)}
			continue
		}
		path := n.path // so that the error does not keep the whole name alive
		n.outerErr = nil
		n.Err = &noTagError{func() string {
			return fmt.Sprintf("there is no tag %s; more than %d tags are missing, so check that this is the right project", path, mapping.MaxProblems)
		}}
	}
}

// noTagError is a [logix.ErrNoTag] that is put into words only when they are needed.
type noTagError struct{ words func() string }

func (e *noTagError) Error() string { return e.words() }

func (*noTagError) Unwrap() error { return logix.ErrNoTag }
