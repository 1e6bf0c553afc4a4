package sim

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"

	"cptgw/internal/base/catalog"
	"cptgw/internal/base/wire"
	"cptgw/logix"
)

const (
	wordSize      = 4
	hostPrefix    = "ZZZZZZZZZZ" // starts the name of a hidden member that holds BOOLs
	firstUserType = 0x100
	lastUserType  = 0xEFF
)

// field is a tag or a member with its place in memory.
type field struct {
	name     string
	template *template
	dims     []int // in bits for a BOOL array
	offset   int   // from the start of memory, or of the structure
	atomic   logix.Type
	bit      uint8 // of a single BOOL, within the byte at offset
	access   logix.Access
	hidden   bool
}

func (f *field) isBoolArray() bool { return f.atomic == logix.BOOL && len(f.dims) > 0 }

// wireType returns the type as clients see it: a BOOL array is one of DWORDs.
func (f *field) wireType() wire.DataType {
	switch {
	case f.template != nil:
		return wire.DataType{Handle: f.template.handle}
	case f.isBoolArray():
		return wire.DataType{Atomic: logix.DWORD}
	}
	return wire.DataType{Atomic: f.atomic}
}

// elementSize returns the bytes of one element as clients count them.
func (f *field) elementSize() int {
	switch size := f.atomic.Size(); {
	case f.template != nil:
		return f.template.size
	case f.isBoolArray(), size == 0: // a type code that nobody knows still needs a size
		return wordSize
	default:
		return size
	}
}

// dimension returns the length of one dimension as clients count it.
func (f *field) dimension(i int) int {
	if f.isBoolArray() && i == len(f.dims)-1 {
		return (f.dims[i] + wire.WordBits - 1) / wire.WordBits
	}
	return f.dims[i]
}

func (f *field) elements() int {
	count := 1
	for i := range f.dims {
		count *= f.dimension(i)
	}
	return count
}

func (f *field) size() int { return f.elements() * f.elementSize() }

// alignment is that of the element, and at least a word for arrays and structures.
func (f *field) alignment() int {
	switch {
	case f.template != nil:
		return f.template.alignment
	case len(f.dims) > 0:
		return max(f.elementSize(), wordSize)
	}
	return f.elementSize()
}

func (f *field) typeWord() wire.TypeWord {
	word := wire.TypeWord(len(f.dims)) << wire.TypeDimsShift
	if f.template != nil {
		return word | wire.TypeStruct | wire.TypeWord(f.template.id)
	}
	return word | wire.TypeWord(f.wireType().Atomic)
}

func roundUp(n, multiple int) int { return (n + multiple - 1) / multiple * multiple }

// template is a structured type, laid out.
type template struct {
	name            string
	id, handle      uint16
	predefined      bool
	members         []field
	byName          map[string]*field // visible members, in lower case
	size, alignment int
	access          logix.Access // the most restrictive of any member, however deep
	newerType       logix.Type   // the type of the first member that a 5570 cannot hold, or 0
}

// builtIn describes the predefined types whose ids and layout are fixed.
var builtIn = map[string]struct {
	id    uint16
	flags string // the BOOL members, from bit 31 of the hidden control word down
}{
	"CONTROL": {0xF81, "EN EU DN EM ER UL IN FD"},
	"COUNTER": {0xF82, "CU CD DN OV UN"},
	"TIMER":   {0xF83, "EN TT DN"},
	"STRING":  {id: 0xFCE},
}

func (p *project) field(declared *catalog.Field) field {
	f := field{name: declared.Name, atomic: declared.Atomic, dims: declared.Dims, access: declared.Access}
	if declared.Struct != nil {
		f.atomic, f.template = 0, p.template(declared.Struct)
	}
	return f
}

// template lays a type out, once.
func (p *project) template(declared *catalog.Struct) *template {
	if t := p.laidOut[declared]; t != nil {
		return t
	}
	t := &template{name: declared.Name, predefined: declared.Kind == catalog.Predefined, alignment: wordSize}
	p.laidOut[declared] = t
	if _, given := p.recorded[declared]; given {
		p.useRecordedLayout(t, declared)
		p.register(t)
		return t
	}
	var flags []string
	if fixed, ok := builtIn[t.name]; ok && t.predefined {
		t.id, flags = fixed.id, strings.Fields(fixed.flags)
	}
	if len(flags) > 0 {
		t.add(field{name: "Control", atomic: logix.DINT, hidden: true})
	}
	for i := range declared.Members {
		if !declared.Members[i].Hidden {
			t.place(p.field(&declared.Members[i]), flags)
		}
	}
	t.finish()
	p.register(t)
	return t
}

// place lays out the next member. flags names the BOOLs that lie in a predefined type's control word.
func (t *template) place(member field, flags []string) {
	if member.atomic != logix.BOOL || member.isBoolArray() {
		t.add(member)
		return
	}
	for i, flag := range flags {
		if flag == member.name {
			member.offset, member.bit = wordSize-1, uint8(7-i)
			t.members = append(t.members, member)
			return
		}
	}
	// Neighbouring BOOLs share a hidden SINT, eight at a time.
	if n := len(t.members); n > 0 && t.members[n-1].wireType().Atomic == logix.BOOL && t.members[n-1].bit < 7 {
		member.bit = t.members[n-1].bit + 1
	} else {
		t.add(field{name: fmt.Sprintf("%s%.10s%d", hostPrefix, t.name, n), atomic: logix.SINT, hidden: true})
	}
	member.offset = t.members[len(t.members)-1].offset
	t.members = append(t.members, member)
}

func (t *template) add(member field) {
	member.offset = roundUp(t.size, member.alignment())
	t.size = roundUp(member.offset+member.size(), member.alignment())
	t.alignment = max(t.alignment, member.alignment())
	t.members = append(t.members, member)
}

func (t *template) finish() {
	if len(t.members) == 0 { // an export need not describe a predefined type
		t.add(field{name: hostPrefix + "0", atomic: logix.DINT, hidden: true})
	}
	t.size = roundUp(t.size, t.alignment)
	t.byName = make(map[string]*field, len(t.members))
	for i := range t.members {
		member := &t.members[i]
		if !member.hidden {
			t.byName[strings.ToLower(member.name)] = member
		}
		t.access, t.newerType = max(t.access, member.access), cmp.Or(t.newerType, member.newerType())
		if member.template != nil {
			t.access = max(t.access, member.template.access)
		}
	}
	if t.handle = t.id; t.id == 0 {
		t.handle = crc16(t.appendEncoding(nil))
	}
}

// register gives a template its id. A download moves the ids of user-defined types.
func (p *project) register(t *template) {
	const userTypes, firstOwnType, ownTypes = lastUserType - firstUserType + 1, lastUserType + 1, 0x80
	for free := t.id != 0 && p.templates[t.id] == nil; !free && p.userTypes <= userTypes; {
		if t.isBuiltIn() && p.ownTypes < ownTypes {
			t.id = uint16(firstOwnType + p.ownTypes)
			p.ownTypes++
		} else {
			t.id = uint16(firstUserType + (p.userTypes+p.downloads)%userTypes)
			if p.userTypes++; p.userTypes > userTypes {
				p.problem = fmt.Errorf("the project has more than %d data types, which no controller can number; remove some", userTypes)
			}
		}
		_, reserved := p.templates[t.id]
		free = !reserved
	}
	p.templates[t.id] = t
}

// isBuiltIn reports whether a type is one of the controller's own. A module-defined type is not, since
// hardware numbers and names it like a user's type.
func (t *template) isBuiltIn() bool { return t.predefined && !strings.Contains(t.name, ":") }

// wireName returns the name that the template carries. For STRING, that differs from the name in Studio 5000.
func (t *template) wireName() string {
	if t.predefined && t.name == "STRING" {
		return "ASCIISTRING82"
	}
	return t.name
}

// appendEncoding appends the text whose checksum is the structure handle: the
// type's name, then the type of each member but the BOOLs. It gives the handle
// of the example in 1756-PM020.
func (t *template) appendEncoding(buf []byte) []byte {
	buf = append(buf, t.wireName()...)
	for i := range t.members {
		member := &t.members[i]
		switch atomic := member.wireType().Atomic; atomic {
		case logix.BOOL:
			continue
		case 0:
			buf = member.template.appendEncoding(append(buf, ','))
		default:
			buf = append(append(buf, ','), atomic.String()...)
		}
		if len(member.dims) > 0 {
			buf = append(strconv.AppendInt(append(buf, '['), int64(member.elements()), 10), ']')
		}
	}
	return buf
}

func crc16(data []byte) uint16 {
	const polynomial = 0xA001
	var crc uint16
	for _, b := range data {
		crc ^= uint16(b)
		for range 8 {
			crc = crc>>1 ^ polynomial*(crc&1)
		}
	}
	return crc
}

// body returns the definition that Read Template serves (1756-PM020, page 54), in whole words.
func (t *template) body(firmware uint8) []byte {
	var body []byte
	for i := range t.members {
		member := &t.members[i]
		info := uint16(member.bit)
		if len(member.dims) > 0 {
			info = uint16(member.elements())
		}
		body = wire.AppendUint32(wire.AppendUint16(wire.AppendUint16(body, info), uint16(member.typeWord())), uint32(member.offset))
	}
	body = append(body, t.wireName()...)
	if !t.isBuiltIn() || firmware >= firmwareNewTypeNames {
		// Hardware puts two letters for each member here. Their meaning is not published.
		body = append(body, ";n"+strings.Repeat("EA", len(t.members))...)
	}
	for i := range t.members {
		body = append(append(body, 0), t.members[i].name...)
	}
	body = append(body, make([]byte, roundUp(len(body)+1, wordSize)-len(body))...)
	if !t.isBuiltIn() && firmware >= firmwareNewTypeNames {
		body = append(body, 0xC0, 0xCD, 0x43, 0x3E) // as recorded from a 1756-L75; its meaning is not published
	}
	return body
}
