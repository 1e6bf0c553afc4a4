package sim

import (
	"slices"

	"cptgw/internal/base/catalog"
	"cptgw/internal/base/wire"
	"cptgw/logix"
)

var (
	success        = wire.Status{}
	unknownName    = wire.ExtendedStatus(wire.StatusPathSegment, 0)
	unknownPath    = wire.ExtendedStatus(wire.StatusPathUnknown, 0)
	unknownObject  = wire.Status{General: wire.StatusPathUnknown}
	unsupported    = wire.Status{General: wire.StatusServiceUnsupported}
	accessDenied   = wire.Status{General: wire.StatusPrivilege}
	partial        = wire.Status{General: wire.StatusPartial}
	notEnoughData  = wire.Status{General: wire.StatusNotEnoughData}
	tooMuchData    = wire.Status{General: wire.StatusTooMuchData}
	replyTooLarge  = wire.Status{General: wire.StatusReplyTooLarge}
	badValue       = wire.Status{General: wire.StatusBadParameterValue}
	offsetPastEnd  = wire.ExtendedStatus(wire.StatusLogix, wire.ExtOffsetPastEnd)
	countPastEnd   = wire.ExtendedStatus(wire.StatusLogix, wire.ExtCountPastEnd)
	wrongType      = wire.ExtendedStatus(wire.StatusLogix, wire.ExtWrongType)
	transferring   = wire.ExtendedStatus(wire.StatusLogix, wire.ExtTransferring)
	safetyReadOnly = wire.ExtendedStatus(wire.StatusDeviceState, wire.ExtSafetyLocked)
)

func isRead(s wire.Service) bool { return s == wire.ReadTag || s == wire.ReadFragmented }

func isWrite(s wire.Service) bool {
	return s == wire.WriteTag || s == wire.WriteFragmented || s == wire.ReadModifyWrite
}

// target is what a request's path names: a field, from one of its elements on.
type target struct {
	field
	first      int // the first element, counted as clients do: in words for a BOOL array
	root       *symbol
	byInstance bool
	path       logix.Path // of the field; kept only for OnWrite
}

func (t *target) start() int { return t.offset + t.first*t.elementSize() }

// wholeAccess returns the External Access of the target. For a whole structure, it is that of the most
// restricted member.
func (t *target) wholeAccess() logix.Access {
	if t.template != nil {
		return max(t.access, t.template.access)
	}
	return t.access
}

// serveTag carries out a tag service.
func (c *Controller) serveTag(x *call, in *scope, path []wire.Segment) wire.Status {
	reading := isRead(x.Service)
	switch {
	case !reading && !isWrite(x.Service):
		return unsupported
	case c.device.downloading && reading:
		return unknownName
	case c.device.downloading:
		return transferring
	}
	var t target
	if status := c.resolve(&t, in, path, !reading && c.onWrite != nil); status != success {
		return status
	}
	switch {
	case reading && t.wholeAccess() == logix.NoAccess:
		return accessDenied
	case reading:
		return c.read(x, &t)
	case t.root.safety:
		return safetyReadOnly
	case t.root.constant || t.wholeAccess() != logix.ReadWrite:
		return accessDenied
	case x.Service == wire.ReadModifyWrite:
		return c.modify(x, &t)
	}
	return c.write(x, &t)
}

// resolve follows a request's path. If spell is set it also fills in t.path.
func (c *Controller) resolve(t *target, in *scope, path []wire.Segment, spell bool) wire.Status {
	path, status := c.resolveRoot(t, in, path)
	if status != success {
		return status
	}
	if spell {
		t.path = logix.Path{Program: in.program, Segments: []logix.Segment{{Name: t.name}}}
	}
	for {
		given := 0
		for ; given < len(path) && path[given].Kind == wire.ElementSegment; given++ {
			index := path[given].Number
			if c.quirks.InstancesCountBits && t.byInstance && t.isBoolArray() {
				index /= wire.WordBits
			}
			if given >= len(t.dims) || index >= uint32(t.dimension(given)) {
				return unknownPath
			}
			t.first = t.first*t.dimension(given) + int(index)
		}
		switch path = path[given:]; {
		case given < len(t.dims) && (given > 0 || len(path) > 0):
			return unknownPath
		case len(path) == 0:
			return success
		case path[0].Kind != wire.NameSegment:
			return unknownName
		case len(path[0].Name) > 0 && '0' <= path[0].Name[0] && path[0].Name[0] <= '9':
			c.violation("the bit number %q of %s was sent as a name", path[0].Name, t.name)
			return unknownPath
		case t.template == nil:
			return unknownName
		}
		member := lookUp(t.template.byName, path[0].Name)
		if member == nil {
			return unknownName
		}
		if spell {
			if given > 0 {
				t.path.Segments[len(t.path.Segments)-1].Index = catalog.Subscripts(t.first, t.dims)
			}
			t.path.Segments = append(t.path.Segments, logix.Segment{Name: member.name})
		}
		t.field, t.first, path = t.element(t.first).member(member), 0, path[1:]
	}
}

// resolveRoot finds the tag by name or by instance, and returns the rest of the path.
func (c *Controller) resolveRoot(t *target, in *scope, path []wire.Segment) ([]wire.Segment, wire.Status) {
	missing := unknownName
	if path[0].Kind == wire.NameSegment {
		t.root, path = lookUp(in.byName, path[0].Name), path[1:]
	} else {
		if c.quirks.NoInstanceAddressing || c.quirks.firmware() < firmwareInstances {
			return nil, unsupported // as recorded from a 1769-L32E
		}
		if i, found := slices.BinarySearch(in.ids, path[1].Number); found {
			if c.quirks.InstancesOffByOne {
				i = (i + 1) % len(in.listed)
			}
			t.root = in.listed[i]
		}
		t.byInstance, missing, path = true, unknownPath, path[2:]
	}
	if t.root == nil || t.root.isProgram || t.root.access == logix.NoAccess {
		return nil, missing
	}
	t.field = t.root.field
	return path, success
}

// span checks a count of elements and a byte offset in them, and returns their whole size.
func (t *target) span(count uint16, offset uint32) (int, wire.Status) {
	if int(count) > t.elements()-t.first {
		return 0, countPastEnd
	}
	size := int(count) * t.elementSize()
	switch {
	case count == 0:
		return 0, badValue
	case offset >= uint32(size):
		return 0, offsetPastEnd
	}
	return size, success
}

func (c *Controller) read(x *call, t *target) wire.Status {
	r := wire.NewReader(x.Data)
	count, offset := r.Uint16(), uint32(0)
	if x.Service == wire.ReadFragmented {
		offset = r.Uint32()
	}
	if status := c.checkEnd(x, &r); status != success {
		return status
	}
	size, status := t.span(count, offset)
	if status != success {
		return status
	}
	dataType, data := t.wireType(), c.project.memory[t.start():][offset:size]
	if room := x.room() - dataType.Size(); len(data) > room {
		c.stats.PartialReads++
		unit := t.elementSize()
		if t.template != nil {
			unit = wordSize
		}
		if room < unit {
			return partial
		}
		data, status = data[:room-room%unit], partial
	}
	x.reply = dataType.Append(x.reply)
	if dataType.Atomic == logix.BOOL {
		x.reply = wire.AppendValue(x.reply, c.project.load(&t.field))
	} else {
		x.reply = append(x.reply, data...)
	}
	return status
}

// checkWriteEnd counts extra bytes after a write's data as a violation, but lets the write go ahead.
// Hardware must accept them too, since pycomm3 sends such bytes.
func (c *Controller) checkWriteEnd(x *call, r *wire.Reader) wire.Status {
	if status := c.checkEnd(x, r); status != tooMuchData {
		return status
	}
	return success
}

func (c *Controller) write(x *call, t *target) wire.Status {
	r := wire.NewReader(x.Data)
	dataType, count, offset := r.DataType(), r.Uint16(), uint32(0)
	if x.Service == wire.WriteFragmented {
		offset = r.Uint32()
	}
	if r.Err() != nil {
		return c.checkEnd(x, &r)
	}
	if dataType != t.wireType() {
		if c.edits == 0 { // otherwise the type may have changed under a careful client
			c.violation("%s was written with the wrong type", t.name)
		}
		return wrongType
	}
	size, status := t.span(count, offset)
	if status != success {
		return status
	}
	if size -= int(offset); x.Service == wire.WriteFragmented {
		size = min(size, max(r.Len(), 1))
	}
	data := r.Bytes(size)
	if size%2 != 0 && r.Len() == 1 {
		r.Uint8() // clients may pad to a whole word
	}
	if status := c.checkWriteEnd(x, &r); status != success {
		return status
	}
	var parts []part
	if c.onWrite != nil {
		parts = t.partsWithin(int(offset), int(offset)+size)
	}
	c.observe(x, t, parts, func() {
		if dataType.Atomic == logix.BOOL {
			c.project.store(&t.field, logix.Bool(data[0] != 0))
		} else {
			copy(c.project.memory[t.start()+int(offset):], data)
		}
	})
	return success
}

func (c *Controller) modify(x *call, t *target) wire.Status {
	r := wire.NewReader(x.Data)
	size := int(r.Uint16())
	or, and := r.Bytes(size), r.Bytes(size)
	if status := c.checkWriteEnd(x, &r); status != success {
		return status
	}
	refusal := success
	if t.atomic != logix.BOOL && !hasBits(t.atomic) {
		refusal = wrongType
	} else if size != t.elementSize() {
		refusal = badValue
	}
	if refusal != success {
		if c.edits == 0 {
			c.violation("masks of %d bytes do not suit %s", size, t.name)
		}
		return refusal
	}
	var parts []part
	if c.onWrite != nil {
		var touched uint64
		for i := range size {
			touched |= uint64(or[i]|^and[i]) << (8 * i)
		}
		parts = t.bitParts(touched)
	}
	c.observe(x, t, parts, func() {
		if t.wireType().Atomic == logix.BOOL {
			c.project.store(&t.field, logix.Bool((byte(c.project.load(&t.field).Bits())|or[0])&and[0]&1 != 0))
			return
		}
		for i, old := range c.project.memory[t.start():][:size] {
			c.project.memory[t.start()+i] = (old | or[i]) & and[i]
		}
	})
	return success
}
