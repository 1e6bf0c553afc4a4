package wire

import (
	"bytes"
	"fmt"
	"math"
)

// Attributes of ClassTemplate (1756-PM020, page 51).
const (
	TemplateAttrHandle  = 1
	TemplateAttrMembers = 2
	TemplateAttrWords   = 4
	TemplateAttrSize    = 5
)

// TemplateInfo is what a template's attributes say of a structure.
type TemplateInfo struct {
	Handle  uint16
	Members uint16
	Words   uint32 // the size of the definition, in 32-bit words
	Size    uint32 // the size of one value, in bytes
}

// BodySize returns the number of bytes to ask Read Template for, or 0 if no request could ask for that
// many. Page 53 of 1756-PM020 says Words × 4 − 23, which cuts the last member's name short. This
// subtracts 20, as libplctag and pylogix do.
func (t TemplateInfo) BodySize() int {
	const header = 20
	size := 4*int64(t.Words) - header
	if size < 0 || size > math.MaxUint16 {
		return 0
	}
	return int(size)
}

// AppendGetTemplateInfo appends a request for a template's attributes.
func AppendGetTemplateInfo(buf []byte, template uint16) []byte {
	buf = Request{Service: GetAttributeList, Path: appendLogixObject(nil, ClassTemplate, uint32(template))}.Append(buf)
	return appendAttributeIDs(buf, TemplateAttrWords, TemplateAttrSize, TemplateAttrMembers, TemplateAttrHandle)
}

// ParseTemplateInfo decodes the reply's data.
func ParseTemplateInfo(data []byte) (TemplateInfo, error) {
	var info TemplateInfo
	r := NewReader(data)
	if count := r.Uint16(); count != 4 {
		return info, fmt.Errorf("the template has %d of the 4 attributes asked for", count)
	}
	for range 4 {
		switch id, status := r.Uint16(), r.Uint16(); {
		case r.Err() != nil:
		case status != StatusOK:
			return info, fmt.Errorf("template attribute %d was refused with status 0x%02X", id, status)
		case id == TemplateAttrHandle:
			info.Handle = r.Uint16()
		case id == TemplateAttrMembers:
			info.Members = r.Uint16()
		case id == TemplateAttrWords:
			info.Words = r.Uint32()
		case id == TemplateAttrSize:
			info.Size = r.Uint32()
		default:
			return info, fmt.Errorf("template attribute %d was not asked for", id)
		}
	}
	return info, r.Err()
}

// AppendReadTemplate appends a request for length bytes of a template's body.
func AppendReadTemplate(buf []byte, template uint16, offset, length int) []byte {
	buf = Request{Service: ReadTemplate, Path: appendLogixObject(nil, ClassTemplate, uint32(template))}.Append(buf)
	return AppendUint16(AppendUint32(buf, uint32(offset)), uint16(length))
}

// Template is the definition of a structure (1756-PM020, page 54).
type Template struct {
	Name    string
	Members []Member
}

// Member is one member of a Template.
type Member struct {
	Name   string // may be empty
	Info   uint16 // the length of an array, or the bit of a BOOL
	Type   TypeWord
	Offset uint32
}

// ParseTemplate decodes a body with that many members. The name may or may not
// have a semicolon and a suffix, and the last name may lack its terminator.
func ParseTemplate(body []byte, members int) (Template, error) {
	const memberSize = 8
	if members*memberSize > len(body) {
		return Template{}, ErrShort
	}
	r := NewReader(body)
	template := Template{Members: make([]Member, members)}
	for i := range template.Members {
		template.Members[i] = Member{Info: r.Uint16(), Type: TypeWord(r.Uint16()), Offset: r.Uint32()}
	}
	name, names, more := bytes.Cut(r.Rest(), []byte{0})
	name, _, _ = bytes.Cut(name, []byte{';'})
	template.Name = string(name)
	for i := range template.Members {
		if !more {
			return Template{}, ErrShort
		}
		name, names, more = bytes.Cut(names, []byte{0})
		template.Members[i].Name = string(name)
	}
	return template, nil
}
