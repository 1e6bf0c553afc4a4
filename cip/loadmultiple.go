package cip

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"cptgw/internal/base/wire"
)

// tryBatching finds out, by trying, whether the target takes Multiple Service Packets, and whether
// such a packet may hold the check. No other client is known to put the check there, so plain reads
// never do.
func (l *loader) tryBatching(ctx context.Context) error {
	var (
		entries [][]byte
		status  wire.Status
		err     error
	)
	if l.p.checkAlone = l.p.plain; !l.p.plain || l.p.attributes == nil { // without a tag list, no tag is known to try them with
		if entries, status, err = l.sendTwo(ctx, stampRequest, identityRequest); err != nil && l.ended.Err() != nil && !l.p.plain {
			return fmt.Errorf("%w; if that happens at every attempt, set 'reads: plain' for the controller, or give --plain", err)
		}
	}
	if err == nil && entries == nil {
		l.p.checkAlone = true
		var samples [][]byte
		if samples, err = l.sampleReads(ctx); len(samples) > 0 {
			var ofReads wire.Status
			entries, ofReads, err = l.sendTwo(ctx, samples[0], samples[0])
			status = cmp.Or(status, ofReads)
		}
	}
	if err != nil {
		return err
	}
	if l.p.batching = entries != nil; !l.p.batching {
		l.warnMissing(AboutBatching, "the target does not take Multiple Service Packets (%s), so each tag costs a request", status)
		return nil
	}
	for i, servedAlone := range []bool{l.p.stamp != nil, l.p.identitySize > 0} {
		entry, err := wire.ParseReply(entries[i])
		switch {
		case !servedAlone || l.p.checkAlone:
		case err == nil && isTransient(entry.Status):
			return busyError("checking the project for changes", entry.Status)
		case err != nil || isRefusal(entry.Status):
			l.p.checkAlone, status = true, entry.Status
		}
	}
	if l.p.checkAlone = l.p.checkAlone || l.p.asksIdentityUnconnected(); l.p.checkAlone && !l.p.plain {
		l.warnMissing(AboutBatching, "the target tells its mode and changes only in packets of their own (%s), so each read takes up to two more requests", status)
	}
	if l.p.guards.avoidsCrowdedPackets() {
		l.warn(AboutBatching, fmt.Sprintf("packets of more than %d services have failed, so scans take more requests", provenServices))
	}
	return nil
}

// sendTwo returns the replies to two requests in one packet, or none if the target lacks such packets.
func (l *loader) sendTwo(ctx context.Context, first, second []byte) (replies [][]byte, status wire.Status, err error) {
	both := slices.Concat(first, second)
	request := wire.AppendMultipleRequest(nil, both, []int{len(first), len(both)})
	if len(request) > l.size {
		return nil, status, nil
	}
	reply, err := l.callConfirmed(ctx, request)
	if err != nil {
		return nil, status, err
	}
	if isRefusal(reply.Status) {
		return nil, reply.Status, l.allowMissing(0, "sending several requests in one packet", reply.Status)
	}
	if entries, err := wire.ParseMultiple(reply.Data); err == nil && entries.Len() == 2 {
		replies = [][]byte{entries.Entry(0), entries.Entry(1)}
	}
	return replies, reply.Status, nil
}
