package wire

import (
	"fmt"

	"cptgw/logix"
)

// Attributes of ClassSymbol. 1756-PM020 documents the first two.
const (
	SymbolAttrName          = 1
	SymbolAttrType          = 2
	SymbolAttrAddress       = 3
	SymbolAttrObjectAddress = 5
	SymbolAttrControl       = 6
	SymbolAttrElementSize   = 7
	SymbolAttrDimensions    = 8
	SymbolAttrAccess        = 10 // firmware 18 and later
)

// SymbolBaseTag is the bit of SymbolAttrControl that pycomm3 has found to be clear for an alias.
const SymbolBaseTag = 1 << 26

// TypeWord is the type of a symbol or of a template's member (1756-PM020, page 49).
type TypeWord uint16

// The parts of a TypeWord.
const (
	TypeStruct    TypeWord = 1 << 15
	TypeDimsShift          = 13
	TypeSystem    TypeWord = 1 << 12
	TypeProgram   TypeWord = TypeSystem | TypeWord(ClassProgram)
)

// Atomic returns the atomic type, or 0 for a structure.
func (w TypeWord) Atomic() logix.Type {
	if w&TypeStruct != 0 {
		return 0
	}
	return logix.Type(w)
}

// Bit returns the position of a BOOL symbol in its byte, and 0 for any other.
func (w TypeWord) Bit() int {
	if w.Atomic() != logix.BOOL {
		return 0
	}
	return int(w >> 8 & 7)
}

// Template returns the instance of ClassTemplate that describes a structure.
func (w TypeWord) Template() uint16 { return uint16(w & 0x0FFF) }

// Dimensions returns the number of array dimensions, from 0 to 3.
func (w TypeWord) Dimensions() int { return int(w >> TypeDimsShift & 3) }

// IsPredefined reports whether a structure is one of the controller's own.
func (w TypeWord) IsPredefined() bool { return w.Template() < 0x100 || w.Template() > 0xEFF }

// Symbol is one record of the symbol list.
type Symbol struct {
	Instance uint32
	Name     []byte
	Type     TypeWord
	Dims     [3]uint32
	Access   logix.Access
	Address  uint32 // not documented, but it appears to be the address of the tag's data
	IsAlias  bool   // SymbolAttrControl was asked for, and its SymbolBaseTag bit is clear
}

// AppendListSymbols appends a request for the symbols of a program, or of the
// controller, from an instance on.
func AppendListSymbols(buf []byte, program string, from uint32, attributes []uint16) []byte {
	path := appendLogixObject(appendProgram(nil, program), ClassSymbol, from)
	return appendAttributeIDs(Request{Service: GetInstanceAttributeList, Path: path}.Append(buf), attributes...)
}

// ParseSymbols appends the records of one page to buf. The attributes are those of the request.
func ParseSymbols(buf []Symbol, data []byte, attributes []uint16) ([]Symbol, error) {
	r := NewReader(data)
	for r.Len() > 0 {
		symbol := Symbol{Instance: r.Uint32()}
		for _, attribute := range attributes {
			switch attribute {
			case SymbolAttrName:
				symbol.Name = r.Bytes(int(r.Uint16()))
			case SymbolAttrType:
				symbol.Type = TypeWord(r.Uint16())
			case SymbolAttrElementSize:
				r.Uint16()
			case SymbolAttrAddress:
				symbol.Address = r.Uint32()
			case SymbolAttrObjectAddress:
				r.Uint32()
			case SymbolAttrControl:
				symbol.IsAlias = r.Uint32()&SymbolBaseTag == 0
			case SymbolAttrDimensions:
				symbol.Dims = [3]uint32{r.Uint32(), r.Uint32(), r.Uint32()}
			case SymbolAttrAccess:
				symbol.Access = parseAccess(r.Uint8())
			default:
				return buf, fmt.Errorf("the layout of symbol attribute %d is not known", attribute)
			}
		}
		buf = append(buf, symbol)
	}
	return buf, r.Err()
}

// parseAccess takes a code it does not know as Read/Write, which leaves the
// decision to the controller.
func parseAccess(code uint8) logix.Access {
	switch code {
	case 2:
		return logix.ReadOnly
	case 3:
		return logix.NoAccess
	}
	return logix.ReadWrite
}
