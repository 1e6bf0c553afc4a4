package cip

import (
	"context"
	"errors"
	"fmt"

	"cptgw/internal/base/wire"
	"cptgw/logix"
)

// attributeLists are the ways to ask for the symbol list, best first: as pycomm3
// does, then only what is needed of that, then as pylogix does, without External Access.
// The last is the manual's, and all that some other vendors' targets give whatever is asked.
var attributeLists = [][]uint16{
	{wire.SymbolAttrName, wire.SymbolAttrType, wire.SymbolAttrAddress, wire.SymbolAttrObjectAddress, wire.SymbolAttrControl, wire.SymbolAttrDimensions, wire.SymbolAttrAccess},
	{wire.SymbolAttrName, wire.SymbolAttrType, wire.SymbolAttrDimensions, wire.SymbolAttrAccess},
	{wire.SymbolAttrName, wire.SymbolAttrType, wire.SymbolAttrDimensions},
	{wire.SymbolAttrName, wire.SymbolAttrType},
}

// startList reads the first page of the symbol list, with as many attributes as the firmware has.
func (l *loader) startList(ctx context.Context) error {
	const action = "listing the tags"
	lists := attributeLists
	if l.p.isLogix {
		lists = lists[:len(lists)-1]
	}
	if l.p.isLogix && l.firmware < firstAccessFirmware {
		lists = lists[len(lists)-1:]
	}
	var status wire.Status
	for i, attributes := range lists {
		l.p.attributes = attributes
		var err error
		switch status, err = l.readPage(ctx, l.p, l.p.scopes[""], 0); {
		case errors.Is(err, wire.ErrShort) && (l.p.isLogix || i == len(lists)-1):
			return l.fail(err)
		case errors.Is(err, wire.ErrShort) && l.ended.Err() == nil:
		case err != nil:
			return err
		case !isRefusal(status):
			if l.p.guards.add(offerList); l.p.learnsTypes() {
				l.warn(AboutTagList, "the target lists only the names and types of its tags, so array sizes and External Access are not checked")
			}
			return nil
		case l.p.mayPass(status):
			return busy(action, status)
		// Every Logix controller has the class except during a download, but emulators claim to be one.
		case status.General == wire.StatusPathUnknown && l.p.isLogix:
			if !l.stayedInRun(ctx) {
				return l.perhapsDownload(offerList, action, status)
			}
		}
	}
	l.p.attributes = nil
	if err := l.doWithout(offerList, action, status); err != nil {
		return err
	}
	if l.config.Family == 0 {
		return fmt.Errorf("%s does not list its tags (CIP status %s); check the slot or path, or set family to use tags by name alone", l.config.target(), status)
	}
	l.warnOfLack(AboutTagList, "the target does not list its tags (%s), so types are learned by reading, and array sizes and External Access are not checked", status)
	return nil
}

// ruleOutDownload tells a download from a target that has no stamp, which
// answer alike: during a download the tags cannot be read either.
func (l *loader) ruleOutDownload(ctx context.Context) error {
	if l.p.stampRefusal.General != wire.StatusPathUnknown || l.p.attributes == nil {
		return nil
	}
	samples, err := l.sampleReads(ctx)
	if err != nil {
		return err
	}
	for _, request := range samples {
		if reply, err := l.call(ctx, request); err != nil || !isRefusal(reply.Status) {
			return err
		}
	}
	if len(samples) == 0 && l.stayedInRun(ctx) {
		return nil
	}
	return l.perhapsDownload(offerStamp, "reading the project's change stamp", l.p.stampRefusal)
}

// sampleReads returns requests for a few of the first tags, those of programs if need be.
func (l *loader) sampleReads(ctx context.Context) (requests [][]byte, err error) {
	const enough = 8
	for i := 0; i < len(l.p.scopesInOrder) && len(requests) < enough && l.p.attributes != nil; i++ {
		in := l.p.scopesInOrder[i]
		if err := unlessOfProgram(l.listUntil(ctx, l.p, in, func() bool { return len(in.symbols) > 0 })); err != nil {
			return nil, err
		}
		for i := range min(len(in.symbols), enough) {
			path := logix.Path{Program: in.program, Segments: []logix.Segment{{Name: in.nameOf(&in.symbols[i])}}}
			requests = append(requests, wire.AppendRead(nil, wire.AppendTagPath(nil, path, 0), 1))
		}
	}
	return requests, nil
}
