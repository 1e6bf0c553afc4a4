package datafolder

import (
	"encoding/binary"
	"math"

	"cptgw/logix"
)

// encoder writes numbers as varints, and a length before each text and list.
type encoder struct{ bytes []byte }

func (e *encoder) unsigned(n uint64) { e.bytes = binary.AppendUvarint(e.bytes, n) }
func (e *encoder) signed(n int64)    { e.bytes = binary.AppendVarint(e.bytes, n) }

func (e *encoder) text(s string) {
	e.unsigned(uint64(len(s)))
	e.bytes = append(e.bytes, s...)
}

// textAfter leaves out the start that s shares with the text before it.
func (e *encoder) textAfter(s, before string) {
	shared, most := 0, min(len(s), len(before), math.MaxUint8)
	for shared < most && s[shared] == before[shared] {
		shared++
	}
	e.bytes = append(e.bytes, byte(shared))
	e.text(s[shared:])
}

func (e *encoder) texts(list []string) {
	e.unsigned(uint64(len(list)))
	before := ""
	for _, s := range list {
		e.textAfter(s, before)
		before = s
	}
}

// value writes the CIP type code, and the bytes that the type takes.
func (e *encoder) value(v logix.Value) {
	var bits [8]byte
	binary.LittleEndian.PutUint64(bits[:], v.Bits())
	e.bytes = append(append(e.bytes, byte(v.Type())), bits[:v.Type().Size()]...)
}

// decoder reads what encoder wrote. Once it has failed, it returns zero values, so a caller checks only at the end.
type decoder struct {
	rest   []byte
	failed bool
}

func (d *decoder) fail() { d.rest, d.failed = nil, true }

func (d *decoder) take(n uint64) (taken []byte) {
	if n > uint64(len(d.rest)) {
		d.fail()
		return nil
	}
	taken, d.rest = d.rest[:n], d.rest[n:]
	return taken
}

func (d *decoder) byte() byte {
	if taken := d.take(1); taken != nil {
		return taken[0]
	}
	return 0
}

func (d *decoder) unsigned() uint64 { return decodeVarint(d, binary.Uvarint) }
func (d *decoder) signed() int64    { return decodeVarint(d, binary.Varint) }

func decodeVarint[N int64 | uint64](d *decoder, decode func([]byte) (N, int)) N {
	n, size := decode(d.rest)
	if size <= 0 {
		d.fail()
		return 0
	}
	d.rest = d.rest[size:]
	return n
}

func (d *decoder) text() string { return string(d.take(d.unsigned())) }

func (d *decoder) textAfter(before string) string {
	shared := int(d.byte())
	if shared > len(before) {
		d.fail()
		return ""
	}
	return before[:shared] + string(d.take(d.unsigned()))
}

func (d *decoder) texts() []string {
	return decodeList(d, func(before *string) string { return d.textAfter(*before) })
}

func (d *decoder) value() logix.Value {
	var bits [8]byte
	t := logix.Type(d.byte())
	copy(bits[:], d.take(uint64(t.Size())))
	return logix.FromBits(t, binary.LittleEndian.Uint64(bits[:]))
}

// decodeList calls next for each item, with the item before it. It returns nil for an empty list.
func decodeList[T any](d *decoder, next func(before *T) T) []T {
	const leastItemBytes = 2
	count := d.unsigned()
	if count > uint64(len(d.rest)/leastItemBytes) {
		d.fail()
	}
	if count == 0 || d.failed {
		return nil
	}
	list, before := make([]T, count), new(T)
	for i := range list {
		list[i] = next(before)
		before = &list[i]
	}
	return list
}
