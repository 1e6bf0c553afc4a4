package cip

import (
	"context"
	"errors"
	"fmt"

	"cptgw/internal/base/wire"
	"cptgw/logix"
)

// attributeLists are the ways to ask for the tag list, best first:
//
//  1. As pycomm3 asks, with the attributes that show aliases.
//  2. The same without those attributes.
//  3. As pylogix asks, without External Access.
//  4. As in 1756-PM020. Some other vendors' targets give only this, whatever is asked.
var attributeLists = [][]uint16{
	{wire.SymbolAttrName, wire.SymbolAttrType, wire.SymbolAttrAddress, wire.SymbolAttrObjectAddress, wire.SymbolAttrControl, wire.SymbolAttrDimensions, wire.SymbolAttrAccess},
	{wire.SymbolAttrName, wire.SymbolAttrType, wire.SymbolAttrDimensions, wire.SymbolAttrAccess},
	{wire.SymbolAttrName, wire.SymbolAttrType, wire.SymbolAttrDimensions},
	{wire.SymbolAttrName, wire.SymbolAttrType},
}

// startList reads the first page of the tag list, with as many attributes as the firmware has.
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
			if l.p.guards.add(featureTagList); l.p.learnsTypes() {
				l.warn(AboutTagList, "the target lists only the names and types of its tags, so array sizes and External Access are not checked")
			}
			return nil
		case l.p.isBusy(status):
			return busyError(action, status)
		// A Logix controller refuses the symbol class in this way only during a download.
		// An emulator that claims to be one may not have the class at all.
		case status.General == wire.StatusPathUnknown && l.p.isLogix:
			if !l.stayedInRun(ctx) {
				return l.perhapsDownload(featureTagList, action, status)
			}
		}
	}
	l.p.attributes = nil
	if err := l.allowMissing(featureTagList, action, status); err != nil {
		return err
	}
	if l.config.Family == 0 {
		return fmt.Errorf("%s does not list its tags (CIP status %s); check the slot or path, or set family to use tags by name alone", l.config.target(), status)
	}
	l.warnMissing(AboutTagList, "the target does not list its tags (%s), so types are learned by reading, and array sizes and External Access are not checked", status)
	return nil
}

// ruleOutDownload tells a download from a target that has no change stamp. Both refuse the stamp with
// status 0x05, but only during a download are reads of tags refused too.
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
	return l.perhapsDownload(featureStamp, "reading the project's change stamp", l.p.stampRefusal)
}

// sampleReads returns read requests for the first few tags. It takes program tags if the controller
// has too few of its own.
func (l *loader) sampleReads(ctx context.Context) (requests [][]byte, err error) {
	const enough = 8
	for i := 0; i < len(l.p.scopesInOrder) && len(requests) < enough && l.p.attributes != nil; i++ {
		in := l.p.scopesInOrder[i]
		if err := ignoreProgramRefusal(l.listUntil(ctx, l.p, in, func() bool { return len(in.symbols) > 0 })); err != nil {
			return nil, err
		}
		for i := range min(len(in.symbols), enough) {
			path := logix.Path{Program: in.program, Segments: []logix.Segment{{Name: in.nameOf(&in.symbols[i])}}}
			requests = append(requests, wire.AppendRead(nil, wire.AppendTagPath(nil, path, 0), 1))
		}
	}
	return requests, nil
}
