package wire

import (
	"encoding/binary"

	"cptgw/logix"
)

const (
	structMarker = 0x02A0 // an abbreviated structure type: a handle follows
	// WordBits is the number of BOOL array elements in one word. On the wire, the index of a BOOL array
	// counts such words.
	WordBits = 32
)

// DataType is the type that goes before the data in a read reply or a write request.
type DataType struct {
	Atomic logix.Type // 0 for a structure
	Handle uint16     // of a structure
}

// Size returns the bytes that the type itself takes.
func (t DataType) Size() int {
	if t.Atomic == 0 {
		return 4
	}
	return 2
}

// Append appends the type.
func (t DataType) Append(buf []byte) []byte {
	if t.Atomic == 0 {
		return AppendUint16(AppendUint16(buf, structMarker), t.Handle)
	}
	return append(buf, byte(t.Atomic), 0)
}

// DataType consumes a type. The bit number that a BOOL may carry is dropped.
func (r *Reader) DataType() DataType {
	code := r.Uint16()
	if code == structMarker {
		return DataType{Handle: r.Uint16()}
	}
	return DataType{Atomic: logix.Type(code)}
}

// ParseTagData splits the data of a Read Tag or Read Fragmented reply.
func ParseTagData(data []byte) (DataType, []byte, error) {
	r := NewReader(data)
	dataType, values := r.DataType(), r.Rest()
	return dataType, values, r.Err()
}

// AppendValue appends the bytes of a value, without its type. A true BOOL is FF.
func AppendValue(buf []byte, value logix.Value) []byte {
	if value == logix.Bool(true) {
		return append(buf, 0xFF)
	}
	return appendBits(buf, value.Bits(), value.Type().Size())
}

func appendBits(buf []byte, bits uint64, size int) []byte {
	var raw [8]byte
	binary.LittleEndian.PutUint64(raw[:], bits)
	return append(buf, raw[:size]...)
}

// Value decodes the value at the front of data, which must hold t.Size() bytes.
func Value(t logix.Type, data []byte) logix.Value {
	var bits uint64
	switch t.Size() {
	case 1:
		bits = uint64(data[0])
	case 2:
		bits = uint64(binary.LittleEndian.Uint16(data))
	case 4:
		bits = uint64(binary.LittleEndian.Uint32(data))
	case 8:
		bits = binary.LittleEndian.Uint64(data)
	}
	return logix.FromBits(t, bits)
}

// AppendRead appends a Read Tag request for count elements.
func AppendRead(buf, path []byte, count int) []byte {
	return AppendUint16(Request{Service: ReadTag, Path: path}.Append(buf), uint16(count))
}

// AppendReadFragmented appends a request for count elements, from a byte offset in them.
func AppendReadFragmented(buf, path []byte, count, offset int) []byte {
	buf = AppendUint16(Request{Service: ReadFragmented, Path: path}.Append(buf), uint16(count))
	return AppendUint32(buf, uint32(offset))
}

// AppendWrite appends the start of a Write Tag request. The caller appends count values, and then calls PadToWord.
func AppendWrite(buf, path []byte, t logix.Type, count int) []byte {
	buf = DataType{Atomic: t}.Append(Request{Service: WriteTag, Path: path}.Append(buf))
	return AppendUint16(buf, uint16(count))
}

// PadToWord completes a Write Tag request that has an odd number of bytes, as libplctag does.
func PadToWord(request []byte) []byte {
	if len(request)%2 != 0 {
		return append(request, 0)
	}
	return request
}

// AppendModify appends a Read-Modify-Write request that sets and clears bits
// in an integer of size bytes, and leaves its other bits alone.
func AppendModify(buf, path []byte, size int, set, reset uint64) []byte {
	buf = AppendUint16(Request{Service: ReadModifyWrite, Path: path}.Append(buf), uint16(size))
	return appendBits(appendBits(buf, set, size), ^reset, size)
}
