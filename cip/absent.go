package cip

import (
	"context"

	"cptgw/internal/base/wire"
	"cptgw/logix"
)

// findAbsent returns the paths whose tags the controller does not know. It reads
// each tag by name, which takes far less than listing a scope to its end.
func (c *Client) findAbsent(ctx context.Context, p *project, paths []logix.Path) (absent []logix.Path, err error) {
	var k packer
	k.reset(&p.abilities)
	for _, path := range paths {
		tag := logix.Path{Program: path.Program, Segments: []logix.Segment{{Name: path.Segments[0].Name}}}
		k.add(wire.AppendRead(nil, wire.AppendTagPath(nil, tag, 0), 1), readReplySize(logix.LINT, 1))
	}
	k.flush()
	take := func(i int, reply wire.Reply) error {
		switch status := reply.Status.General; {
		case p.isBusy(reply.Status):
			return busyError("reading "+paths[i].String(), reply.Status)
		case reply.Service == wire.MultipleService: // the whole packet was refused, which says nothing about this tag
		case status == wire.StatusPathSegment, status == wire.StatusPathUnknown:
			absent = append(absent, paths[i])
		}
		return nil
	}
	err = c.run(ctx, &exchange{messages: k.messages}, func(i int, reply wire.Reply) error { return k.unpack(i, reply, take) })
	return absent, err
}
