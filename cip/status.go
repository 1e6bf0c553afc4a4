package cip

import (
	"fmt"

	"cptgw/internal/base/wire"
	"cptgw/logix"
)

// StatusError is a refusal by the controller, or by a module on the route to it.
// Its text says what was refused, why, and what to check.
type StatusError struct {
	General  uint8  // the CIP general status
	Extended uint16 // the first extended status word, or 0

	text string
	kind error
}

func (e *StatusError) Error() string { return e.text }

// Unwrap returns [logix.ErrBusy] or [logix.ErrProjectChanged] if the status means that.
func (e *StatusError) Unwrap() error { return e.kind }

// subject is what a request was about. The same status means different things for each.
type subject uint8

const (
	onAnything subject = iota
	onRoute            // opening or using a connection
	onLease            // opening a lease's connection
	onProject          // the project's description: its stamp, name, tag list or data types
	onUnseen           // the same, for a part that this target has never been seen to serve
	onTag              // reading or writing a tag
)

const (
	anyExtended = -1

	checkRoute   = "check the slot or path against the I/O tree in Studio 5000"
	freeUp       = "lower connections, close other clients, or wait for unused connections to time out"
	checkBounds  = "check the subscript against the size of the array"
	waitForIt    = "wait until it has finished"
	checkNetwork = "check the network, and whether the controller or a module has restarted"
)

// meanings explains CIP statuses (1756-PM020, pages 22, 28 and 61). The first row that matches
// applies. A general status of 0 in a row matches any status.
var meanings = []struct {
	subject       subject
	general       uint8
	extended      int
	cause, remedy string
	kind          error
}{
	{onLease, wire.StatusConnectionFailure, wire.ExtDuplicateConnection, "another gateway holds it", "wait until that gateway gives it up or its connection times out", nil},
	{onAnything, wire.StatusConnectionFailure, wire.ExtDuplicateConnection, "the controller takes every new connection for one that it already has", "wait a minute for old connections to time out", nil},
	{onAnything, wire.StatusConnectionFailure, wire.ExtConnectionNotFound, "the controller no longer has the connection", checkNetwork, nil},
	{onAnything, wire.StatusConnectionFailure, wire.ExtConnectionTimedOut, "the connection timed out", checkNetwork, nil},
	{onAnything, wire.StatusConnectionFailure, wire.ExtBadConnectionSize, "no packet size was accepted", "check that the path ends at a Logix controller", nil},
	{onAnything, wire.StatusConnectionFailure, wire.ExtBadRPI, "the packet interval was refused", "check that the path ends at a Logix controller", nil},
	{onAnything, wire.StatusConnectionFailure, wire.ExtOutOfConnections, "the controller or its Ethernet module is out of connections", freeUp, nil},
	{onAnything, wire.StatusConnectionFailure, wire.ExtOutOfAppConnections, "the controller or its Ethernet module is out of connections", freeUp, nil},
	{onAnything, wire.StatusConnectionFailure, wire.ExtUnconnectedTimedOut, "nothing answers at the end of the route", "check the slot or path, and that every chassis on it has power", nil},
	{onAnything, wire.StatusConnectionFailure, wire.ExtBadPort, "the route names a port that does not exist", "check the path: 1 is the backplane, and 2, 3 or 4 is Ethernet (Micro800 controllers have no backplane and are not supported)", nil},
	{onAnything, wire.StatusConnectionFailure, wire.ExtBadLink, "the route names a slot or address that does not exist", "check the slot or path; a CompactLogix is always slot 0", nil},
	{onAnything, wire.StatusConnectionFailure, wire.ExtBadSegment, "the route was rejected", checkRoute, nil},
	{onAnything, wire.StatusConnectionFailure, anyExtended, "the connection failed", checkRoute, nil},
	{onAnything, wire.StatusConnectionLost, anyExtended, "the connection was lost", checkNetwork, nil},
	{onAnything, wire.StatusNoResource, anyExtended, "the controller is out of communication resources", "lengthen periods, lower connections or close other clients", nil},
	{onAnything, wire.StatusLogix, wire.ExtTransferring, "an upload or download is under way", waitForIt, logix.ErrBusy},
	{onRoute, 0, anyExtended, "the device does not accept a connection for tag access", checkRoute, nil},

	{onProject, wire.StatusPathUnknown, anyExtended, "a download is under way", waitForIt, logix.ErrBusy},
	{onUnseen, wire.StatusPathUnknown, anyExtended, "a download is under way, or else the target does not have this", "wait for any download to finish; an emulator must report that it is in Run", logix.ErrBusy},
	{onProject, wire.StatusDeviceState, anyExtended, "the controller is locked by a download or an edit", waitForIt, logix.ErrBusy},

	{onTag, wire.StatusPathSegment, anyExtended, "the controller does not know the name", "check its spelling, scope and External Access, or wait if a download is under way", nil},
	{onTag, wire.StatusPathUnknown, anyExtended, "the controller has no such element or member", checkBounds + ", or wait if a download is under way", nil},
	{onTag, wire.StatusServiceUnsupported, anyExtended, "the target does not know the name or does not offer the service", "check the spelling and subscripts; an emulator may not write single bits", nil},
	{onTag, wire.StatusPrivilege, anyExtended, "access is denied", "check the tag's External Access, and that it is not a constant or a safety tag", nil},
	{onTag, wire.StatusDeviceState, wire.ExtKeyswitch, "the keyswitch position forbids it", "use a standard tag, or check the keyswitch", nil},
	{onTag, wire.StatusDeviceState, wire.ExtSafetyLocked, "safety memory is protected", "use a standard tag", nil},
	{onTag, wire.StatusDeviceState, anyExtended, "the controller's state forbids it", "check the controller's mode and faults", nil},
	{onTag, wire.StatusLogix, wire.ExtOffsetPastEnd, "the element is past the end of the tag", checkBounds, nil},
	{onTag, wire.StatusLogix, wire.ExtCountPastEnd, "the element is past the end of the tag", checkBounds, nil},
	{onTag, wire.StatusLogix, wire.ExtWrongType, "the tag's data type has changed", "it must be looked up again", logix.ErrProjectChanged},

	{onAnything, wire.StatusServiceUnsupported, anyExtended, "the device does not offer the service", "check that the slot or path ends at a Logix controller", nil},
}

// explainRefusal returns the error for an action, such as "reading Level", that was refused with a status.
func explainRefusal(action string, status wire.Status, on subject) *StatusError {
	cause, remedy := "the controller refused the request", "check the controller's faults; if it has none, report this as a fault in cptgw"
	err := &StatusError{General: status.General, Extended: status.Extended}
	for _, m := range meanings {
		if (m.subject == onAnything || m.subject == on) && (m.general == 0 || m.general == status.General) &&
			(m.extended == anyExtended || m.extended == int(status.Extended)) {
			cause, remedy, err.kind = m.cause, m.remedy, m.kind
			break
		}
	}
	err.text = fmt.Sprintf("%s: %s (CIP status %s); %s", action, cause, status, remedy)
	return err
}

// isRefusal reports whether a request was not carried out. A partial reply is no refusal, and neither
// is a Multiple Service Packet in which only some services failed.
func isRefusal(status wire.Status) bool {
	return status.General != wire.StatusOK && status.General != wire.StatusPartial && status.General != wire.StatusEmbeddedServiceFailed
}

func isLinkFailure(status wire.Status) bool {
	return status.General == wire.StatusConnectionFailure || status.General == wire.StatusConnectionLost
}

// isTransient reports whether a status means that the controller is busy, so that the same request may
// succeed later.
func isTransient(status wire.Status) bool {
	switch status.General {
	case wire.StatusNoResource, wire.StatusObjectState, wire.StatusDeviceState:
		return true
	}
	return status.Is(wire.StatusLogix, wire.ExtTransferring)
}

// isUnsupported reports whether a status says that the target does not have, allow or understand what
// was asked. It is false for any status that is not listed here, so an unknown status never switches a
// feature off.
func isUnsupported(status wire.Status) bool {
	switch status.General {
	case wire.StatusPathSegment, wire.StatusPathUnknown, wire.StatusNoObject, wire.StatusServiceUnsupported,
		wire.StatusAttributeListError, wire.StatusAttributeUnsupported, wire.StatusPrivilege,
		wire.StatusBadParameterValue, wire.StatusBadParameter, wire.StatusNotEnoughData, wire.StatusTooMuchData, wire.StatusPathSize:
		return true
	}
	return status.Is(wire.StatusConnectionFailure, wire.ExtBadPort) || status.Is(wire.StatusConnectionFailure, wire.ExtBadSegment)
}
