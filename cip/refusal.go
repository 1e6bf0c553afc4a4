package cip

import (
	"context"

	"cptgw/internal/base/wire"
	"cptgw/logix"
)

// isLockedOut reports whether a status is that of CPU Lock, on a controller known to have it.
func (a *abilities) isLockedOut(status wire.Status) bool {
	return a.locked && status.General == wire.StatusDeviceState
}

// isBusy reports whether a refusal calls for another Load, and is not the fault of a tag. CPU Lock has
// a transient status, but does not clear.
func (a *abilities) isBusy(status wire.Status) bool {
	return isTransient(status) && !a.isLockedOut(status)
}

// callConfirmed is call for a request whose refusal would be remembered, as during Load. It returns a
// refusal only after getting the same one twice in a row. If the refusals keep differing, it returns
// ErrBusy.
func (c *Client) callConfirmed(ctx context.Context, request []byte) (wire.Reply, error) {
	const attempts = 3
	var previous wire.Status
	for range attempts {
		reply, err := c.call(ctx, request)
		if err != nil || !isRefusal(reply.Status) || reply.Status == previous {
			return reply, err
		}
		previous = reply.Status
	}
	return wire.Reply{}, withRequest(request, busyError("reading the project", previous))
}

// busyError explains a refusal as [logix.ErrBusy], whatever its status, so that the caller loads again.
func busyError(action string, status wire.Status) *StatusError {
	err := explainRefusal(action, status, onProject)
	err.kind = logix.ErrBusy
	return err
}

// stayedInRun reports whether the target was in Run when Load began and still is. If so, a status 0x05
// in between was not caused by a download, since a controller takes a download only in Program mode.
func (l *loader) stayedInRun(ctx context.Context) bool {
	if !l.wasInRun {
		return false
	}
	reply, err := l.call(ctx, l.p.identityRequest)
	if err != nil || reply.Status.General != wire.StatusOK {
		return false
	}
	mode, _ := wire.ParseMode(reply.Data)
	return mode == logix.ModeRun
}

// perhapsDownload explains a status 0x05. That is how a controller answers during a
// download (1756-PM020, page 61), and how any target answers for an object that it lacks.
func (l *loader) perhapsDownload(wanted feature, action string, status wire.Status) error {
	if l.p.guards.has(wanted) {
		return busyError(action, status)
	}
	return explainRefusal(action, status, onUnseen)
}

// failMalformed ends the client because a reply cannot be decoded.
func (c *Client) failMalformed(request []byte, err error) error {
	return c.fail(withRequest(request, malformed(err)))
}
