package wire

import (
	"encoding/binary"
	"errors"
)

// What a Multiple Service Packet adds to its entries (1756-PM020, page 35).
const (
	MultipleRequestSize = 2 + 4 + 2           // service and path size, path, count
	MultipleReplySize   = ReplyHeaderSize + 2 // header, count
	MultipleEntrySize   = 2                   // an offset, in either direction
)

// AppendMultipleRequest appends a Multiple Service Packet that holds the
// requests laid end to end in bodies. Request i ends at ends[i].
func AppendMultipleRequest(buf, bodies []byte, ends []int) []byte {
	buf = AppendObject(append(buf, byte(MultipleService), 2), ClassMessageRouter, 1)
	return appendMultiple(buf, bodies, ends)
}

// appendMultiple appends the data of a Multiple Service Packet request or
// reply. The entries lie end to end in bodies, and entry i ends at ends[i].
func appendMultiple(buf, bodies []byte, ends []int) []byte {
	buf = AppendUint16(buf, uint16(len(ends)))
	table, start := 2+MultipleEntrySize*len(ends), 0
	for _, end := range ends {
		buf, start = AppendUint16(buf, uint16(table+start)), end
	}
	return append(buf, bodies[:start]...)
}

// Multiple is the checked data of a Multiple Service Packet request or reply.
type Multiple struct {
	data  []byte
	count int
}

var errOffsets = errors.New("the offsets of a Multiple Service Packet are out of order or out of range")

// ParseMultiple checks the offsets of a Multiple Service Packet.
func ParseMultiple(data []byte) (Multiple, error) {
	r := NewReader(data)
	count := int(r.Uint16())
	previous := 2 + MultipleEntrySize*count
	if previous > len(data) {
		return Multiple{}, ErrShort
	}
	m := Multiple{data, count}
	for i := range count {
		offset := m.offset(i)
		if offset < previous || offset > len(data) {
			return Multiple{}, errOffsets
		}
		previous = offset
	}
	return m, nil
}

// Len returns the number of entries.
func (m Multiple) Len() int { return m.count }

// Entry returns the request or reply numbered i, from 0.
func (m Multiple) Entry(i int) []byte {
	end := len(m.data)
	if i+1 < m.count {
		end = m.offset(i + 1)
	}
	return m.data[m.offset(i):end:end]
}

func (m Multiple) offset(i int) int {
	return int(binary.LittleEndian.Uint16(m.data[2+MultipleEntrySize*i:]))
}
