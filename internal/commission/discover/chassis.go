package discover

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"cptgw/internal/base/address"
	"cptgw/internal/base/wire"
	"cptgw/logix"
)

// Device is what answers at the end of a route. Its name and project are as the device sent them, so
// make them printable before showing them.
type Device struct {
	wire.Identity
	Route   logix.Route // empty for the device that owns the Ethernet port
	Mode    logix.Mode
	Project string // empty unless it is a controller that reports its project
}

// isController tells a CPU from a communication or I/O module.
func (d Device) isController() bool { return d.DeviceType == wire.DeviceController }

// Revision returns the firmware revision, such as 33.11.
func (d Device) Revision() string { return fmt.Sprintf("%d.%d", d.Major, d.Minor) }

// Slot returns the slot at which the route ends.
func (d Device) Slot() (slot uint8, ok bool) {
	if len(d.Route) == 0 {
		return 0, false
	}
	last := d.Route[len(d.Route)-1]
	return last.Link, last == logix.SlotRoute(last.Link)[0]
}

// Identify asks the device at the end of a route who it is.
func (s *Session) Identify(ctx context.Context, route logix.Route) (d Device, err error) {
	d.Route = route
	data, err := s.getAll(ctx, route, wire.ClassIdentity)
	if err != nil {
		return d, err
	}
	if d.Identity, err = wire.ParseIdentity(data); err != nil {
		return d, fmt.Errorf("the identity from %s: %w", s.address, err)
	}
	d.Mode, _ = wire.ParseMode(data) // the length is checked above
	return d, nil
}

// survey is the search for controllers behind one address. If its session breaks, it opens another and goes on.
type survey struct {
	link    Link
	address string
	session *Session
	found   []Device
	missed  error // the first request that went unanswered
}

// Controllers returns the controllers behind an address. If the target has a route, it asks only
// there; otherwise it asks every slot. If the error is not nil, some controllers may be missing.
func (l Link) Controllers(ctx context.Context, target address.Target) ([]Device, error) {
	session, err := l.open(ctx, target.HostPort)
	if err != nil {
		return nil, err
	}
	s := survey{link: l, address: target.HostPort, session: session}
	defer func() { s.session.Close() }()
	if target.Route != nil {
		_, err := s.visit(ctx, target.Route)
		if isAbsent(err) {
			err = fmt.Errorf("%s answers, but nothing does by path %s; leave out the slot to have every slot asked (%w)", target.Short(), target.Route, err)
		}
		return s.found, err
	}
	owner, err := s.session.Identify(ctx, nil)
	if err != nil || owner.Vendor == wire.VendorRockwell { // another vendor's device has no Logix backplane
		s.walkBackplane(ctx)
	}
	if err == nil && owner.isController() && !s.has(owner) {
		_, _ = s.visit(ctx, logix.Route{}) // visit records its error in s.missed
	}
	return s.found, s.missed
}

func (s *survey) walkBackplane(ctx context.Context) {
	for slot := range uint8(address.LastSlot + 1) {
		if reachable, err := s.visit(ctx, logix.SlotRoute(slot)); !reachable || isNoBackplane(err) {
			return
		}
	}
}

func isNoBackplane(err error) bool {
	refusal, ok := errors.AsType[Refusal](err)
	return ok && (refusal.Is(wire.StatusConnectionFailure, wire.ExtBadPort) || refusal.General == wire.StatusServiceUnsupported)
}

// isAbsent tells an empty slot from a module that is too busy to answer.
func isAbsent(err error) bool {
	refusal, ok := errors.AsType[Refusal](err)
	return ok && refusal.General != wire.StatusNoResource
}

// visit records the controller at the end of a route, unless it was found already. If reachable is
// false, no further route is worth trying.
func (s *survey) visit(ctx context.Context, route logix.Route) (reachable bool, err error) {
	if s.session.broken {
		fresh, err := s.link.open(ctx, s.address)
		if err != nil {
			s.miss(err)
			return false, err
		}
		s.session.Close()
		s.session = fresh
	}
	device, err := s.session.Identify(ctx, route)
	if err != nil && !isAbsent(err) {
		s.miss(fmt.Errorf("by path %s: %w", route, err))
	}
	if err == nil && device.isController() && !s.has(device) {
		data, err := s.session.getAll(ctx, route, wire.ClassProjectName)
		if name, malformed := wire.ParseProjectName(data); err == nil && malformed == nil {
			device.Project = string(name)
		}
		s.found = append(s.found, device)
	}
	return ctx.Err() == nil, err
}

func (s *survey) miss(err error) {
	if s.missed == nil {
		s.missed = err
	}
}

// has reports whether a controller was found already. One controller can answer on several routes, so
// its serial number decides.
func (s *survey) has(device Device) bool {
	return slices.ContainsFunc(s.found, func(d Device) bool { return d.Serial == device.Serial && d.Name == device.Name })
}
