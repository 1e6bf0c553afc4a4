package cip

import (
	"context"
	"fmt"
	"slices"

	"cptgw/internal/base/wire"
	"cptgw/logix"
)

// The firmware revisions that brought a feature.
const (
	firstAccessFirmware   = 18
	firstInstanceFirmware = 21 // 1756-PM020, page 19
)

// Load reads the controller's identity, the project's name and its change
// stamp, and forgets all tags. Batches made before then answer
// [logix.ErrProjectChanged] and write nothing.
// Call it after Dial, and after [logix.ErrProjectChanged] or [logix.ErrBusy].
//
// Load goes on without a feature, with a warning, only if the target says twice that it
// does not support the feature and has never offered it. Any other refusal is ErrBusy.
func (c *Client) Load(ctx context.Context) (logix.Identity, error) {
	c.project.Load().retire() // this stops the project's background reading, which holds the lock
	if err := c.lock(ctx); err != nil {
		return logix.Identity{}, err
	}
	defer c.unlock()
	old := c.project.Load()
	old.retire() // another Load may have run while this one waited for the lock
	p, err := c.resume(ctx, old)
	if p == nil && err == nil {
		p, err = c.loadAfresh(ctx, old)
	}
	if err != nil {
		return logix.Identity{}, err
	}
	c.project.Store(p)
	return p.identity, nil
}

func (c *Client) loadAfresh(ctx context.Context, old *project) (*project, error) {
	l := c.newLoader(old)
	for _, step := range []func(context.Context) error{l.identify, l.readStamp, l.startList, l.ruleOutDownload, l.readName, l.tryBatching} {
		if err := step(ctx); err != nil {
			return nil, err
		}
	}
	l.p.byInstance = l.p.isLogix && l.p.stamp != nil && l.firmware >= firstInstanceFirmware
	for _, w := range l.p.warnings {
		l.identity.Warnings = append(l.identity.Warnings, w.text)
	}
	l.p.identity = l.identity
	return l.p, c.confirmUnchanged(ctx, l.p)
}

// loader finds out what a target is and what it offers.
type loader struct {
	*Client
	p        *project
	identity logix.Identity
	firmware uint8
	wasInRun bool // the target was in Run when its identity was read
}

func (c *Client) newLoader(old *project) *loader {
	p := newProject(c.size)
	p.plain, p.guards, p.warnings = c.config.Plain, c.config.Guards, slices.Clone(c.warnings)
	if old != nil {
		p.oldMismatches = old.mismatches
	}
	return &loader{Client: c, p: p}
}

func (l *loader) warn(about Topic, text string) {
	l.p.warnings = append(l.p.warnings, warning{about, text})
}

// warnMissing warns that the target lacks a feature. The format's one verb gets the reason, which is
// usually the status.
func (l *loader) warnMissing(about Topic, format string, status wire.Status) {
	reason := "CIP status " + status.String()
	if !isRefusal(status) {
		reason = "its reply is not that of a Logix controller"
	}
	l.warn(about, fmt.Sprintf(format, reason))
}

// allowMissing returns nil if Load may go on without a feature that was refused with this status.
// Otherwise it returns an error that wraps [logix.ErrBusy].
func (l *loader) allowMissing(wanted feature, action string, status wire.Status) error {
	switch err := busyError(action, status); {
	case !isUnsupported(status) && !l.p.isLockedOut(status):
		return err
	case !l.p.guards.has(wanted):
		return nil
	case status.General == wire.StatusPathUnknown && !l.wasInRun: // this is how a controller answers during a download
		return err
	default:
		err.text = fmt.Sprintf("%s: the controller no longer answers this (CIP status %s), and it is not safe to go on without; if the controller was replaced, restart cptgw", action, status)
		return err
	}
}

// identify reads the identity of the device at the end of the route, which may not be the module that
// owns the Ethernet port. It asks over the connection, where the request can later share a packet with
// reads. If that is not supported, it falls back to an Unconnected Send, as other clients use.
func (l *loader) identify(ctx context.Context) error {
	const action = "reading the controller's identity"
	reply, err := l.callConfirmed(ctx, identityRequest)
	if err == nil && isUnsupported(reply.Status) {
		l.p.identityRequest = l.config.routed(identityRequest)
		reply, err = l.callConfirmed(ctx, l.p.identityRequest)
	}
	switch {
	case err != nil:
		return err
	case reply.Status.General == wire.StatusOK:
		return l.takeIdentity(reply.Data)
	}
	if err := l.allowMissing(featureIdentity, action, reply.Status); err != nil {
		return err
	}
	if l.p.identityRequest, l.identity.Family = identityRequest, l.config.Family; l.config.Family == 0 {
		return fmt.Errorf("%s: %s does not say what it is (CIP status %s); check the slot or path, or set family if it is an emulator", action, l.config.target(), reply.Status)
	}
	l.warnMissing(AboutIdentity, "the target reports neither its identity nor its mode (%s), so the mode is unknown", reply.Status)
	return nil
}

func (l *loader) takeIdentity(data []byte) error {
	id, err := wire.ParseIdentity(data)
	if err != nil {
		return l.failMalformed(l.p.identityRequest, err)
	}
	family, assumption, err := familyOf(id, l.config.Family)
	if err != nil {
		return fmt.Errorf("%s: %w", l.config.target(), err)
	}
	if assumption != "" {
		l.warn(AboutIdentity, assumption)
	}
	l.identity.Model, l.identity.Serial, l.identity.Family = id.Name, id.Serial, family
	l.identity.Revision, l.p.identitySize = fmt.Sprintf("%d.%d", id.Major, id.Minor), len(data)
	l.p.isLogix, l.firmware = id.Vendor == wire.VendorRockwell, id.Major
	l.p.guards.noteIdentity(id)
	mode, _ := wire.ParseMode(data) // the length is checked above
	if l.wasInRun = mode == logix.ModeRun; mode != logix.ModeUnknown {
		l.p.guards.add(featureMode)
	}
	if l.p.reportsMode = l.p.guards.has(featureMode); !l.p.reportsMode {
		l.warn(AboutMode, fmt.Sprintf("the target does not report its mode (status word 0x%04X)", id.Status))
	}
	return nil
}

func (l *loader) readStamp(ctx context.Context) error {
	const consequence = "so tags are read by name and a change to the project shows only in their types"
	reply, err := l.callConfirmed(ctx, stampRequest)
	switch {
	case err != nil:
		return err
	case reply.Status.General == wire.StatusOK:
		l.p.stamp = append([]byte{}, reply.Data...)
		l.p.guards.add(featureStamp)
		return nil
	case reply.Status.General == wire.StatusDeviceState: // CPU Lock, which does not clear by itself (1756-PM020, page 61)
		l.p.locked, l.p.stampRefusal = true, reply.Status
		l.warnMissing(AboutChanges, "the controller has CPU Lock on and does not report changes (%s), "+consequence+"; unlock it with the Logix CPU Security Tool for faster reads", reply.Status)
		return nil
	}
	if err := l.allowMissing(featureStamp, "reading the project's change stamp", reply.Status); err != nil {
		return err
	}
	// Every Read goes on asking for the stamp in two cases: the refusal may have been a download,
	// or the identity goes unconnected and so no other request would keep the connection open.
	if reply.Status.General == wire.StatusPathUnknown || l.p.asksIdentityUnconnected() {
		l.p.stampRefusal = reply.Status
	}
	l.warnMissing(AboutChanges, "the target does not report changes (%s), "+consequence, reply.Status)
	return nil
}

func (l *loader) readName(ctx context.Context) error {
	request := wire.AppendGetAll(nil, wire.ClassProjectName)
	reply, err := l.callConfirmed(ctx, request)
	if err != nil {
		return err
	}
	switch name, err := wire.ParseProjectName(reply.Data); {
	case reply.Status.General != wire.StatusOK:
		if err := l.allowMissing(featureProjectName, "reading the project's name", reply.Status); err != nil {
			return err
		}
	case err == nil:
		l.identity.Project = string(name)
		l.p.guards.add(featureProjectName)
		return nil
	case l.p.isLogix: // another vendor's class of that number may hold anything
		return l.failMalformed(request, err)
	}
	l.warnMissing(AboutIdentity, "the target does not report the name of its project (%s)", reply.Status)
	return nil
}
