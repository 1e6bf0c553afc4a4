package sim

import (
	"bytes"
	"encoding/binary"
	"slices"

	"cptgw/internal/base/wire"
)

// call is one service being carried out.
type call struct {
	wire.Request
	endpoint
	reply []byte // the reply so far, to which the service appends its data
	limit int    // the length that reply may reach
}

// endpoint is where a request has arrived.
type endpoint struct {
	atModule   bool       // the route ended at an Ethernet module, and not at the CPU
	linkNumber int        // the number of the socket that it came by
	triad      wire.Triad // of the connection that it came by, if any
	embedded   bool       // inside a Multiple Service Packet
}

func (x *call) room() int { return x.limit - len(x.reply) }

// checkEnd checks that a service's data was neither too short nor too long.
func (c *Controller) checkEnd(x *call, r *wire.Reader) wire.Status {
	switch {
	case r.Err() != nil:
		c.violation("service 0x%02X lacks some of its data", x.Service)
		return notEnoughData
	case r.Len() > 0:
		c.violation("service 0x%02X has %d bytes too many", x.Service, r.Len())
		return tooMuchData
	}
	return success
}

// serve appends the reply to a message. buf may grow up to the length limit.
func (c *Controller) serve(buf, message []byte, at endpoint, limit int) []byte {
	request, err := wire.ParseRequest(message)
	if err != nil {
		c.violation("a request ends inside its path")
		return wire.Reply{Service: request.Service, Status: wire.Status{General: wire.StatusPathSize}}.Append(buf)
	}
	x := call{Request: request, endpoint: at, reply: wire.Reply{Service: request.Service}.Append(buf), limit: limit}
	status := c.dispatch(&x)
	if len(x.reply) > max(limit, len(buf)+wire.ReplyHeaderSize) {
		status, x.reply = replyTooLarge, x.reply[:len(buf)+wire.ReplyHeaderSize]
	}
	if status.Words > 0 { // a refusal, which has no data
		return wire.Reply{Service: request.Service, Status: status}.Append(x.reply[:len(buf)])
	}
	x.reply[len(buf)+generalStatusAt] = status.General
	return x.reply
}

const generalStatusAt = 2 // in a reply

func (c *Controller) dispatch(x *call) wire.Status {
	var segments [8]wire.Segment
	path, err := wire.ParseSegments(segments[:0], x.Path)
	if err != nil || len(path) == 0 {
		c.violation("the path % X is malformed", x.Path)
		return unknownName
	}
	in := c.project.controller
	if len(path) > 1 && isProgramName(path[0].Name) {
		in, path = lookUp(c.project.programs, path[0].Name), path[1:]
	}
	isObject := len(path) > 1 && path[0].Kind == wire.ClassSegment && path[1].Kind == wire.InstanceSegment
	isSymbol := isObject && path[0].Number == uint32(wire.ClassSymbol)
	isTag := path[0].Kind == wire.NameSegment || isSymbol && x.Service != wire.GetInstanceAttributeList
	if isTag {
		c.countTagService(x.Service, isSymbol)
	}
	switch {
	case x.atModule && (isTag || isSymbol):
		return unsupported
	case in == nil:
		return unknownName
	case isTag:
		return c.serveTag(x, in, path)
	case isSymbol:
		return c.listSymbols(x, in, path[1].Number)
	case isObject:
		return c.serveObject(x, wire.Class(path[0].Number), path[1].Number, path[2:])
	}
	return unknownName
}

func isProgramName(name []byte) bool {
	const n = len(wire.ProgramPrefix)
	return len(name) > n && name[n-1] == ':' && bytes.EqualFold(name[:n], []byte(wire.ProgramPrefix))
}

func (c *Controller) countTagService(service wire.Service, byInstance bool) {
	switch {
	case isWrite(service):
		c.stats.WriteServices++
	case isRead(service):
		c.stats.ReadServices++
		if byInstance {
			c.stats.InstanceReads++
		}
	}
}

func (c *Controller) serveObject(x *call, class wire.Class, instance uint32, rest []wire.Segment) wire.Status {
	switch {
	case class == wire.ClassTemplate && !x.atModule:
		return c.serveTemplate(x, instance)
	case instance != 1:
		return unknownObject
	case class == wire.ClassIdentity:
		return c.serveIdentity(x, rest)
	case x.atModule && class == wire.ClassMessageRouter:
		return unsupported
	case x.atModule:
		return unknownObject
	case class == wire.ClassMessageRouter && x.Service == wire.MultipleService:
		return c.serveMultiple(x)
	case class == wire.ClassMessageRouter:
		return c.listClasses(x)
	case class == wire.ClassProjectName:
		return c.serveProjectName(x)
	case class == wire.ClassController:
		return c.serveStamp(x)
	}
	return unknownObject
}

// serveMultiple serves the entries in order. Once the reply is full, the reads left get status 0x06.
func (c *Controller) serveMultiple(x *call) wire.Status {
	if c.quirks.NoBatching || x.embedded {
		return unsupported
	}
	entries, err := wire.ParseMultiple(x.Data)
	if err != nil || entries.Len() == 0 {
		c.violation("a Multiple Service Packet is empty or has bad offsets")
		return notEnoughData
	}
	if c.quirks.MaxServices > 0 && entries.Len() > c.quirks.MaxServices {
		return wire.Status{General: wire.StatusNoResource}
	}
	if c.quirks.TagsOnlyInPackets {
		if held := describe(0, wire.Packet{Message: x.Append(nil)}); held.Reads+held.Writes < entries.Len() {
			return unsupported
		}
	}
	count, table, status := entries.Len(), len(x.reply), success
	if 2+count*(wire.MultipleEntrySize+wire.ReplyHeaderSize) > x.room() {
		return replyTooLarge
	}
	x.reply = wire.AppendUint16(x.reply, uint16(count))
	x.reply = slices.Grow(x.reply, x.room())[:len(x.reply)+count*wire.MultipleEntrySize]
	for i := range count {
		start, reserved := len(x.reply), (count-1-i)*wire.ReplyHeaderSize
		binary.LittleEndian.PutUint16(x.reply[table+2+i*wire.MultipleEntrySize:], uint16(start-table))
		x.reply = c.serve(x.reply, entries.Entry(i), endpoint{embedded: true, linkNumber: x.linkNumber, triad: x.triad}, x.limit-reserved)
		if x.reply[start+generalStatusAt] != wire.StatusOK {
			status.General = wire.StatusEmbeddedServiceFailed
		}
		if x.room() < reserved { // no room for a refusal's extended status
			x.reply = x.reply[:start+wire.ReplyHeaderSize]
			x.reply[start+generalStatusAt+1] = 0
		}
	}
	return status
}

func (c *Controller) listClasses(x *call) wire.Status {
	if c.quirks.NoClassList || x.Service != wire.GetAttributesAll {
		return unsupported
	}
	classes := []wire.Class{
		wire.ClassIdentity, wire.ClassMessageRouter, wire.ClassConnectionManager,
		wire.ClassProjectName, wire.ClassSymbol, wire.ClassTemplate, wire.ClassController,
	}
	x.reply = wire.AppendUint16(x.reply, uint16(len(classes)))
	for _, class := range classes {
		x.reply = wire.AppendUint16(x.reply, uint16(class))
	}
	return success
}

// attributeIDs reads the data of a request for a list of attributes.
func (c *Controller) attributeIDs(x *call) ([]uint16, wire.Status) {
	r := wire.NewReader(x.Data)
	c.attributes = c.attributes[:0]
	for count := r.Uint16(); count > 0 && r.Err() == nil; count-- {
		c.attributes = append(c.attributes, r.Uint16())
	}
	return c.attributes, c.checkEnd(x, &r)
}

// attribute is a number of 2 or 4 bytes.
type attribute struct {
	id    uint16
	size  int
	value uint32
}

func (a attribute) append(buf []byte) []byte {
	return wire.AppendUint32(buf, a.value)[:len(buf)+a.size]
}

// serveAttributes answers Get Attribute List.
func (c *Controller) serveAttributes(x *call, known []attribute) wire.Status {
	ids, status := c.attributeIDs(x)
	if status != success {
		return status
	}
	x.reply = wire.AppendUint16(x.reply, uint16(len(ids)))
	for _, id := range ids {
		x.reply = wire.AppendUint16(x.reply, id)
		if i := slices.IndexFunc(known, func(a attribute) bool { return a.id == id }); i >= 0 {
			x.reply = known[i].append(wire.AppendUint16(x.reply, wire.StatusOK))
		} else {
			x.reply, status.General = wire.AppendUint16(x.reply, wire.StatusAttributeUnsupported), wire.StatusAttributeListError
		}
	}
	return status
}
