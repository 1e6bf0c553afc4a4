package project

import (
	"encoding/binary"
	"encoding/hex"
	"strings"

	"cptgw/internal/base/catalog"
	"cptgw/logix"
)

// Older L5X files have no L5K data but the tag's bytes in hexadecimal, which is
// then the only place that holds an Add-On's local tags.

// rawAsL5K spells those bytes as L5K data. It returns "" unless the type
// accounts for exactly that many bytes.
func rawAsL5K(hexadecimal string, typ dataType, dims []int) string {
	raw, err := hex.DecodeString(strings.Join(strings.Fields(hexadecimal), ""))
	r := rawReader{raw: raw, failed: err != nil}
	if r.value(typ, dims); r.failed || r.at != len(raw) {
		return ""
	}
	return r.out.String()
}

// rawReader walks a tag's bytes against its type, and writes L5K data to out.
type rawReader struct {
	raw    []byte
	at     int
	out    strings.Builder
	failed bool
}

// Arrays and structures start and end on a DINT.
const wordBytes = 4

func (r *rawReader) align(size int) { r.at += (size - r.at%size) % size }

func (r *rawReader) take(size int) uint64 {
	var bits [8]byte
	if r.align(size); r.at+size > len(r.raw) {
		r.failed = true
		return 0
	}
	r.at += copy(bits[:size], r.raw[r.at:])
	return binary.LittleEndian.Uint64(bits[:])
}

func (r *rawReader) value(typ dataType, dims []int) {
	switch {
	case len(dims) > 0:
		r.array(typ, (&catalog.Field{Dims: dims}).Elements())
	case typ.decl == nil:
		r.out.WriteString(logix.FromBits(typ.atomic, r.take(typ.atomic.Size())).String())
	case typ.decl.ordered:
		r.structure(typ.decl)
	default:
		r.failed = true
	}
}

func (r *rawReader) array(typ dataType, count int) {
	r.align(wordBytes)
	var bits uint64
	for i, separator := 0, byte('['); i < count && !r.failed; i, separator = i+1, ',' {
		if r.out.WriteByte(separator); typ.atomic != logix.BOOL {
			r.value(typ, nil)
			continue
		}
		if i%32 == 0 {
			bits = r.take(wordBytes)
		}
		r.out.WriteByte('0' + byte(bits>>(i%32)&1))
	}
	r.out.WriteByte(']')
	r.align(wordBytes)
}

// structure follows the storage order that dataReader.structure describes.
func (r *rawReader) structure(decl *typeDecl) {
	r.align(wordBytes)
	separator, packed := byte('['), 0
	for _, member := range decl.members {
		if member.aliasFor != "" || member.host != "" || r.failed {
			continue
		}
		if decl.Kind == catalog.AddOn && member.typ.atomic == logix.BOOL && member.dims == nil {
			if packed++; packed%32 != 1 {
				continue
			}
			member.typ.atomic = logix.DINT
		}
		r.out.WriteByte(separator)
		r.value(member.typ, member.dims)
		separator = ','
	}
	r.out.WriteByte(']')
	r.align(wordBytes)
}
