package sim

import (
	"slices"
	"strings"

	"cptgw/internal/base/wire"
	"cptgw/logix"
)

// firstAddress is that of the first tag. No tag of a real controller has been seen at 0.
const firstAddress = 0x6_0000

// listSymbols answers with one page of a scope's symbols (1756-PM020, page 45).
func (c *Controller) listSymbols(x *call, in *scope, from uint32) wire.Status {
	c.stats.SymbolPages++
	switch {
	case c.quirks.NoSymbolList:
		return unsupported
	case c.device.downloading:
		return unknownObject
	}
	ids, status := c.attributeIDs(x)
	if status != success {
		return status
	}
	if c.quirks.BareSymbolList {
		ids = []uint16{wire.SymbolAttrName, wire.SymbolAttrType}
	}
	for _, id := range ids {
		_, known := c.appendSymbolAttribute(x.reply, &symbol{}, id)
		if !known || id == wire.SymbolAttrAccess && c.quirks.firmware() < firmwareExternalAccess {
			return wire.Status{General: wire.StatusAttributeUnsupported}
		}
	}
	first, _ := slices.BinarySearch(in.ids, from)
	records := 0
	for _, s := range in.listed[first:] {
		if s.access == logix.NoAccess {
			continue
		}
		record := wire.AppendUint32(x.reply, s.instance)
		for _, id := range ids {
			record, _ = c.appendSymbolAttribute(record, s, id)
		}
		switch full := len(record) > x.limit; {
		case full && records == 0:
			return replyTooLarge
		case full, records > 0 && records == c.quirks.SymbolsPerPage:
			return partial
		}
		x.reply = record
		records++
	}
	return success
}

func (c *Controller) appendSymbolAttribute(buf []byte, s *symbol, id uint16) (_ []byte, known bool) {
	switch id {
	case wire.SymbolAttrName:
		return append(wire.AppendUint16(buf, uint16(len(s.name))), s.name...), true
	case wire.SymbolAttrType:
		if s.isProgram {
			return wire.AppendUint16(buf, uint16(wire.TypeProgram)), true
		}
		if c.quirks.NoBitPositions {
			return wire.AppendUint16(buf, uint16(s.typeWord())), true
		}
		return wire.AppendUint16(buf, uint16(s.typeWord())|uint16(s.bit)<<8), true
	case wire.SymbolAttrAddress, wire.SymbolAttrObjectAddress:
		return wire.AppendUint32(buf, c.addressOf(s)), true
	case wire.SymbolAttrControl:
		if s.alias || c.quirks.NoBaseTagMarks {
			return wire.AppendUint32(buf, 0), true
		}
		return wire.AppendUint32(buf, wire.SymbolBaseTag), true
	case wire.SymbolAttrElementSize:
		if s.isProgram {
			return wire.AppendUint16(buf, 0), true
		}
		return wire.AppendUint16(buf, uint16(s.elementSize())), true
	case wire.SymbolAttrDimensions:
		for i := range s.dims {
			buf = wire.AppendUint32(buf, uint32(s.dimension(i)))
		}
		for range 3 - len(s.dims) {
			buf = wire.AppendUint32(buf, 0)
		}
		return buf, true
	case wire.SymbolAttrAccess:
		codes := [...]byte{logix.ReadWrite: 0, logix.ReadOnly: 2, logix.NoAccess: 3}
		return append(buf, codes[s.access]), true
	}
	return buf, false
}

func (c *Controller) addressOf(s *symbol) uint32 {
	if address, given := c.quirks.Addresses[s.name]; given {
		return address
	}
	base := s
	for base.alias {
		base = base.root
	}
	return firstAddress + base.address + uint32(s.offset-base.offset)
}

// serveTemplate answers for a structure's attributes or definition (1756-PM020, pages 51 to 53).
func (c *Controller) serveTemplate(x *call, instance uint32) wire.Status {
	const overhead = 5       // the words that a definition counts beyond its body, in every recorded type
	const attrMemberSize = 3 // not documented, but pylogix asks for it
	t := c.project.templates[uint16(instance)]
	switch {
	case c.quirks.NoSymbolList:
		return unsupported
	case t == nil || uint32(t.id) != instance || c.device.downloading:
		return unknownObject
	}
	body := t.body(c.quirks.firmware())
	switch x.Service {
	case wire.GetAttributeList:
		return c.serveAttributes(x, []attribute{
			{wire.TemplateAttrHandle, 2, uint32(t.handle)},
			{wire.TemplateAttrMembers, 2, uint32(len(t.members))},
			{attrMemberSize, 2, uint32(t.size)},
			{wire.TemplateAttrWords, 4, uint32(len(body)/wordSize + overhead)},
			{wire.TemplateAttrSize, 4, uint32(t.size)},
		})
	case wire.ReadTemplate:
		c.stats.TemplateReads++
		if strings.EqualFold(t.name, c.quirks.BrokenTemplate) {
			return unknownObject
		}
		return c.readTemplate(x, body)
	}
	return unsupported
}

func (c *Controller) readTemplate(x *call, body []byte) wire.Status {
	r := wire.NewReader(x.Data)
	offset, length := r.Uint32(), int(r.Uint16())
	status := c.checkEnd(x, &r)
	if status != success {
		return status
	}
	if offset > uint32(len(body)) {
		return offsetPastEnd
	}
	body = body[offset:]
	if body = body[:min(length, len(body))]; len(body) > x.room() {
		body, status = body[:max(x.room(), 0)], partial
	}
	x.reply = append(x.reply, body...)
	return status
}
