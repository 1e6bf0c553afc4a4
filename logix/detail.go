package logix

import (
	"errors"
	"slices"
	"strings"
)

// detailed is an error with a detail for the log. Its Error method is that of the inner error, so no page or command
// shows the detail.
type detailed struct {
	error
	detail string
}

func (e detailed) Unwrap() error { return e.error }

// WithDetail attaches a detail that is useful only to someone who knows the protocol, such as the request that failed.
func WithDetail(err error, detail string) error { return detailed{err, detail} }

// Detail returns all that was attached to err, for the log.
func Detail(err error) string {
	var details []string
	for d, ok := errors.AsType[detailed](err); ok; d, ok = errors.AsType[detailed](d.error) {
		details = append(details, d.detail)
	}
	return strings.Join(slices.Compact(details), ": ")
}
