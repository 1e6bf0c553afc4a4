package project

import (
	"slices"
	"strconv"
	"strings"

	"cptgw/internal/base/catalog"
	"cptgw/logix"
)

// decode reads the tag's L5K data, nested lists of values in storage order
// without names. It reports whether all stored values were understood.
func (d *storedData) decode(typ dataType, dims []int) bool {
	d.decodeSettings(typ)
	if raw := d.raw; d.l5k == "" && raw != "" && (!d.decorated || typ.hasLocals()) {
		d.l5k = rawAsL5K(raw, typ, dims)
		d.unread = d.unread || d.l5k == ""
	}
	if d.raw = ""; d.l5k == "" {
		return !d.unread
	}
	r := dataReader{text: d.l5k}
	r.value(nil, typ, dims, !d.decorated)
	d.l5k = ""
	if r.failed { // the values may belong to other members, so none is kept
		return false
	}
	d.values = append(d.values, r.out.values...)
	return !d.unread && !r.out.unread
}

// dataReader reads L5K data, such as [0,[1.5,2.5],'text'], against the type of its tag.
type dataReader struct {
	text   string
	at     int
	out    storedData
	failed bool
}

func (r *dataReader) peek() byte {
	if r.at = skipSpace(r.text, r.at); r.at == len(r.text) {
		r.failed = true
		return 0
	}
	return r.text[r.at]
}

func (r *dataReader) expect(c byte) {
	if r.peek() == c {
		r.at++
	} else {
		r.failed = true
	}
}

// atom reads a number or a quoted string.
func (r *dataReader) atom() string {
	quoted := r.peek() == '\''
	start := r.at
	if quoted {
		r.at = stringEnd(r.text, start)
	} else if length := strings.IndexAny(r.text[start:], ",[]"); length >= 0 {
		r.at += length
	} else {
		r.at = len(r.text)
	}
	r.failed = r.failed || r.at == start
	return strings.TrimSpace(r.text[start:r.at])
}

// value reads one value of any shape, and stores it if keep is set.
func (r *dataReader) value(part []byte, typ dataType, dims []int, keep bool) {
	switch {
	case len(dims) > 0 && typ.atomic == logix.SINT && r.peek() == '\'':
		if characters := r.atom(); keep {
			r.out.addCharacters(part, characters)
		}
	case len(dims) > 0:
		separator := byte('[')
		for i, count := 0, (&catalog.Field{Dims: dims}).Elements(); i < count && !r.failed; i++ {
			r.expect(separator)
			r.value(appendIndex(part, i, dims), typ, nil, keep)
			separator = ','
		}
		r.expect(']')
	case typ.decl == nil:
		if text := r.atom(); keep {
			r.out.addText(part, typ.atomic, text)
		}
	case typ.decl.ordered:
		r.structure(part, typ.decl, keep)
	default:
		r.out.unread = r.out.unread || keep && typ.decl.partial && len(typ.decl.members) > 0
		r.skipList()
	}
}

func (r *dataReader) skipList() {
	r.expect('[')
	for depth := 1; depth > 0 && !r.failed; {
		switch r.peek() {
		case '[':
			depth, r.at = depth+1, r.at+1
		case ']':
			depth, r.at = depth-1, r.at+1
		case ',':
			r.at++
		default:
			r.atom()
		}
	}
}

// structure reads the members of a type. A BOOL member has no value of its own in the list, but is a bit of an
// integer, its host. A user-defined type declares its hosts as hidden members. An Add-On Instruction packs
// its BOOLs 32 to a DINT, which stands in the list where the first of them is declared.
func (r *dataReader) structure(part []byte, decl *typeDecl, keep bool) {
	if keep && decl.aliases != nil {
		defer r.copyToAliases(string(part), decl, len(r.out.values))
	}
	var host uint64 // the bits of the latest host
	separator, packed := byte('['), 0
	next := func() {
		r.expect(separator)
		separator = ','
	}
	for i, member := range decl.members {
		inner, keep := append(append(part, '.'), member.name...), (keep || member.local) && !member.hidden
		switch {
		case r.failed:
			return
		case member.aliasFor != "":
		case member.host != "":
			if keep {
				r.out.add(inner, logix.Bool(host>>uint(member.bit)&1 != 0))
			}
		case decl.Kind == catalog.AddOn && member.typ.atomic == logix.BOOL && member.dims == nil:
			if packed%32 == 0 {
				next()
				host = r.bits(logix.DINT)
			}
			if keep {
				r.out.add(inner, logix.Bool(host>>(packed%32)&1 != 0))
			}
			packed++
		case (member.hidden || i == 0) && member.typ.atomic.IsInteger() && member.dims == nil:
			next()
			if host = r.bits(member.typ.atomic); keep {
				r.out.add(inner, logix.FromBits(member.typ.atomic, host))
			}
		default:
			next()
			r.value(inner, member.typ, member.dims, keep)
		}
	}
	r.expect(']')
}

func (r *dataReader) bits(t logix.Type) uint64 {
	value, ok := parseStored(t, r.atom())
	r.out.unread = r.out.unread || !ok
	return value.Bits()
}

// copyToAliases gives alias parameters, which have no storage, the values of their
// bases. The values of this instance are those in r.out from the index first on.
func (r *dataReader) copyToAliases(part string, decl *typeDecl, first int) {
	stored := r.out.values[first:]
	for _, member := range decl.members {
		if member.aliasFor == "" {
			continue
		}
		base, bit := part+"."+member.aliasFor, -1
		if dot := strings.LastIndexByte(base, '.'); dot+1 < len(base) && isDigit(base[dot+1]) {
			bit, _ = strconv.Atoi(base[dot+1:])
			base = base[:dot]
		}
		if i := slices.IndexFunc(stored, func(v storedValue) bool { return strings.EqualFold(v.part, base) }); i >= 0 {
			value := stored[i].value
			if bit >= 0 {
				value = logix.Bool(value.Bits()>>bit&1 != 0)
			}
			r.out.add([]byte(part+"."+member.name), value)
		}
	}
}
