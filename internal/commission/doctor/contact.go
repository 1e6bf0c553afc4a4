package doctor

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"cptgw/cip"
	"cptgw/internal/base/address"
	"cptgw/internal/base/catalog"
	"cptgw/internal/base/wire"
	"cptgw/internal/commission/discover"
	"cptgw/logix"
)

// slotTimeout bounds the wait for each empty slot while the chassis is searched for the CPU.
const slotTimeout = time.Second

func (e *examination) probe(timeout time.Duration) discover.Link {
	return discover.Link{Timeout: timeout, Dial: e.Link.DialContext, Logger: e.Link.Logger}
}

func (e *examination) tcp(ctx context.Context) verdict {
	began := time.Now()
	var err error
	if e.session, err = e.probe(e.Link.Timeout).Connect(ctx, e.Link.Address); err != nil {
		return Failed.because("%v; check the address, the cable, this computer's subnet, and that no firewall blocks the port", err)
	}
	e.stage = reached
	return OK.because("%s answered in %s", e.Link.Address, milliseconds(time.Since(began)))
}

func (e *examination) register(ctx context.Context) verdict {
	defer e.disconnect() // the client opens a session of its own
	if err := e.session.Register(ctx); err != nil {
		return Failed.because("%v; check that this is the Ethernet port of a Logix controller or of a module in its chassis, that other clients have not filled it, and that CIP Security does not shut this computer out", err)
	}
	e.stage = inSession
	owner, err := e.session.Identify(ctx, nil)
	if err != nil {
		return OK.because("an EtherNet/IP session was opened; the owner of the port does not say what it is")
	}
	return OK.because("the port belongs to %s, revision %s", owner.Name, owner.Revision())
}

func (e *examination) route(ctx context.Context) verdict {
	var err error
	if e.client, err = cip.Dial(ctx, e.Link); err != nil {
		return Failed.because("%v%s", err, e.whereTheCPUIs(ctx))
	}
	e.stage = connected
	return OK.because("a connection was granted by path %s", cmp.Or(e.Link.Route.String(), "none, to the owner of the port"))
}

// whereTheCPUIs searches the local chassis for controllers in other slots. It returns text to append
// to a failure's detail, or "".
func (e *examination) whereTheCPUIs(ctx context.Context) string {
	if len(e.Link.Route) > 1 {
		return ""
	}
	found, _ := e.probe(min(e.Link.Timeout, slotTimeout)).Controllers(ctx, address.Target{HostPort: e.Link.Address}) // only a hint
	var places []string
	for _, device := range found {
		slot, inSlot := device.Slot()
		if device.Route.String() == e.Link.Route.String() {
			return ""
		} else if inSlot {
			places = append(places, fmt.Sprintf("%s is in slot %d, so try --slot %[2]d", device.Name, slot))
		}
	}
	if len(places) == 0 {
		return ""
	}
	return ". " + firstFew(places)
}

func (e *examination) identify(ctx context.Context) verdict {
	var err error
	if e.identity, err = e.client.Load(ctx); err != nil {
		return e.explainLoad(ctx, err)
	}
	e.stage = loaded
	return e.describeIdentity()
}

func (e *examination) describeIdentity() verdict {
	id := e.identity
	var parts []string
	if id.Model != "" {
		parts = append(parts, id.Model, "revision "+id.Revision, fmt.Sprintf("serial number %08X", id.Serial))
	}
	parts = append(parts, id.Family.String()+" rules")
	if id.Project != "" {
		parts = append(parts, "project "+id.Project)
	}
	return OK.because("%s", strings.Join(parts, ", "))
}

// explainLoad finds out which of the doctor's steps a failed Load belongs to, since Load covers several of them.
func (e *examination) explainLoad(ctx context.Context, err error) verdict {
	e.disconnect()
	found, _ := e.probe(e.Link.Timeout).Controllers(ctx, address.Target{HostPort: e.Link.Address, Route: e.Link.Route}) // if this fails too, err already says why
	var family logix.Family
	if len(found) > 0 && found[0].Vendor == wire.VendorRockwell {
		family, _ = catalog.Family(found[0].Name, found[0].ProductCode)
	}
	// With a family set, the client accepts a target that has no identity or tag list, so the other steps can be tried.
	e.Link.Family = cmp.Or(e.Link.Family, family, logix.Family5580)
	e.reconnect(ctx)
	if family == 0 {
		return Failed.because("%v%s", err, e.whereTheCPUIs(ctx))
	}
	cpu := found[0]
	switch {
	case e.stage == loaded && !e.client.Abilities().TagList:
		e.refusals[stepTagList] = err
	case errors.Is(err, logix.ErrBusy) || errors.Is(err, logix.ErrProjectChanged):
		e.refusals[stepChangeCheck] = err
	default:
		return Failed.because("%s answers, and then: %v", cpu.Name, err)
	}
	e.identity.Model, e.identity.Revision, e.identity.Serial = cpu.Name, cpu.Revision(), cpu.Serial
	e.identity.Family, e.identity.Project = e.Link.Family, cpu.Project
	return e.describeIdentity()
}

func milliseconds(d time.Duration) string {
	return fmt.Sprintf("%.1f ms", float64(d)/float64(time.Millisecond))
}
