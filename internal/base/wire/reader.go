// Package wire encodes and decodes the bytes of EtherNet/IP explicit messaging
// and of the Logix tag services (Rockwell publication 1756-PM020). It knows no
// sockets and keeps no state.
//
// Append functions add to a buffer and return it. Parse functions check every
// length against the bytes at hand, and the slices they return alias their
// input. Integers are little-endian.
package wire

import (
	"encoding/binary"
	"errors"
)

// ErrShort means that a message ended before its last field.
var ErrShort = errors.New("the message is shorter than its contents require")

// Reader consumes fields from the front of a message. After a short read it
// returns zeros, so a decoder reads all its fields and checks Err once.
type Reader struct {
	data  []byte
	short bool
}

// NewReader returns a Reader of data.
func NewReader(data []byte) Reader { return Reader{data: data} }

// Bytes consumes n bytes. It returns nil if there are fewer.
func (r *Reader) Bytes(n int) []byte {
	if n < 0 || n > len(r.data) {
		r.data, r.short = nil, true
		return nil
	}
	field := r.data[:n:n]
	r.data = r.data[n:]
	return field
}

// Uint8 consumes one byte.
func (r *Reader) Uint8() uint8 {
	if field := r.Bytes(1); len(field) == 1 {
		return field[0]
	}
	return 0
}

// Uint16 consumes two bytes.
func (r *Reader) Uint16() uint16 {
	if field := r.Bytes(2); len(field) == 2 {
		return binary.LittleEndian.Uint16(field)
	}
	return 0
}

// Uint32 consumes four bytes.
func (r *Reader) Uint32() uint32 {
	if field := r.Bytes(4); len(field) == 4 {
		return binary.LittleEndian.Uint32(field)
	}
	return 0
}

// Rest consumes all that is left.
func (r *Reader) Rest() []byte { return r.Bytes(len(r.data)) }

// Len returns the number of bytes left.
func (r *Reader) Len() int { return len(r.data) }

// Err returns ErrShort if any read ran past the end.
func (r *Reader) Err() error {
	if r.short {
		return ErrShort
	}
	return nil
}

// AppendUint16 appends two bytes.
func AppendUint16(buf []byte, n uint16) []byte { return binary.LittleEndian.AppendUint16(buf, n) }

// AppendUint32 appends four bytes.
func AppendUint32(buf []byte, n uint32) []byte { return binary.LittleEndian.AppendUint32(buf, n) }

// appendPadded appends data, and a zero if its length is odd.
func appendPadded[T string | []byte](buf []byte, data T) []byte {
	buf = append(buf, data...)
	if len(data)%2 != 0 {
		buf = append(buf, 0)
	}
	return buf
}
