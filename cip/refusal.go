package cip

import (
	"context"

	"cptgw/internal/base/wire"
	"cptgw/logix"
)

// passes reports whether a status is about the moment, and not about the request.
func passes(status wire.Status) bool {
	switch status.General {
	case wire.StatusNoResource, wire.StatusObjectState, wire.StatusDeviceState:
		return true
	}
	return status.Is(wire.StatusLogix, wire.ExtTransferring)
}

// lacks reports whether a status says that the target does not have, allow or
// understand what was asked. A status that is not known says no such thing.
func lacks(status wire.Status) bool {
	switch status.General {
	case wire.StatusPathSegment, wire.StatusPathUnknown, wire.StatusNoObject, wire.StatusServiceUnsupported,
		wire.StatusAttributeListError, wire.StatusAttributeUnsupported, wire.StatusPrivilege,
		wire.StatusBadParameterValue, wire.StatusBadParameter, wire.StatusNotEnoughData, wire.StatusTooMuchData, wire.StatusPathSize:
		return true
	}
	return status.Is(wire.StatusConnectionFailure, wire.ExtBadPort) || status.Is(wire.StatusConnectionFailure, wire.ExtBadSegment)
}

// isLockedOut reports whether a status is that of CPU Lock, on a controller known to have it.
func (a *abilities) isLockedOut(status wire.Status) bool {
	return a.locked && status.General == wire.StatusDeviceState
}

// mayPass reports whether a refusal calls for another Load, and not for blaming a tag.
func (a *abilities) mayPass(status wire.Status) bool { return passes(status) && !a.isLockedOut(status) }

// insist is call for a request whose refusal would be remembered. It returns
// a refusal only after getting it twice in a row, and ErrBusy if they differ.
func (c *Client) insist(ctx context.Context, request []byte) (wire.Reply, error) {
	const attempts = 3
	var previous wire.Status
	for range attempts {
		reply, err := c.call(ctx, request)
		if err != nil || !isRefusal(reply.Status) || reply.Status == previous {
			return reply, err
		}
		previous = reply.Status
	}
	return wire.Reply{}, during(request, busy("reading the project", previous))
}

// busy is a refusal that another Load may get past.
func busy(action string, status wire.Status) *StatusError {
	err := refusal(action, status, onProject)
	err.kind = logix.ErrBusy
	return err
}

// stayedInRun reports whether the target was in Run when Load began and still is. Then a
// status 0x05 in between was no download, since a controller takes one only in Program mode.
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
func (l *loader) perhapsDownload(wanted offer, action string, status wire.Status) error {
	if l.p.guards.has(wanted) {
		return busy(action, status)
	}
	return refusal(action, status, onUnseen)
}

// garbled ends the client over a reply that cannot be decoded.
func (c *Client) garbled(request []byte, err error) error {
	return c.fail(during(request, malformed(err)))
}
