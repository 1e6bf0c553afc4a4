package project

import (
	"cmp"
	"iter"
	"math"
	"strconv"
	"strings"

	"cptgw/logix"
)

// storedData holds a tag's values, which an L5X has in up to two forms.
type storedData struct {
	values    []storedValue
	decorated bool              // values came from Decorated data, which lacks Add-On local tags
	l5k       string            // L5K data, until it is decoded
	raw       string            // hexadecimal bytes, until they are decoded
	settings  map[string]string // of a message, alarm or axis, by lower-case name, until decoded
	unread    bool              // some value could not be understood
}

type storedValue struct {
	part  string // what follows the tag's name, such as [2].Level
	value logix.Value
}

// Values yields the stored value of every atomic part of every base tag.
// Values that are zero are left out.
func (p *Project) Values() iter.Seq2[logix.Path, logix.Value] {
	return func(yield func(logix.Path, logix.Value) bool) {
		for _, tag := range p.tags {
			if tag.data == nil || tag.AliasFor != nil {
				continue
			}
			name := tag.path().String()
			for _, stored := range tag.data.values {
				path, err := logix.ParsePath(name + stored.part)
				if err != nil {
					continue
				}
				// Decorated data names its own types, and need not agree with the declarations.
				if found, err := p.Tag(path); err == nil && found.Type == stored.value.Type() && found.Dims == nil && !yield(found.Path, stored.value) {
					return
				}
			}
		}
	}
}

func (d *storedData) add(part []byte, value logix.Value) {
	if value.Bits() != 0 {
		d.values = append(d.values, storedValue{string(part), value})
	}
}

func (d *storedData) addText(part []byte, t logix.Type, text string) {
	value, ok := parseStored(t, text)
	d.add(part, value)
	d.unread = d.unread || !ok
}

// messageSettings are the names that an export gives to members of a MESSAGE.
var messageSettings = map[string]string{"Class": "objecttype", "Instance": "targetobject", "Attribute": "attributenumber", "REQ_LEN": "requestedlength"}

// decodeSettings stores the members that an export gives as settings, not as data.
func (d *storedData) decodeSettings(typ dataType) {
	if typ.decl != nil && d.settings != nil {
		for _, member := range typ.decl.Members {
			setting, isSet := d.settings[cmp.Or(messageSettings[member.Name], strings.ToLower(member.Name))]
			if value, ok := parseStored(member.Atomic, setting); isSet && ok {
				d.add([]byte("."+member.Name), value)
			}
		}
	}
	d.settings = nil
}

// addCharacters stores a quoted string as the elements of a SINT array.
func (d *storedData) addCharacters(part []byte, quoted string) {
	for i, c := range []byte(unquote(quoted)) {
		d.add(appendIndex(part, i, []int{math.MaxInt}), logix.Int(logix.SINT, int64(c)))
	}
}

// appendIndex appends the subscripts of an element counted in storage order.
func appendIndex(part []byte, element int, dims []int) []byte {
	var index [3]int
	for i := len(dims) - 1; i >= 0; i-- {
		index[i], element = element%dims[i], element/dims[i]
	}
	separator := byte('[')
	for _, subscript := range index[:len(dims)] {
		part, separator = strconv.AppendInt(append(part, separator), int64(subscript), 10), ','
	}
	return append(part, ']')
}

// parseStored reads a value in any display style but those of dates and times.
func parseStored(t logix.Type, text string) (logix.Value, bool) {
	switch {
	case t.IsFloat() && strings.ContainsAny(text, "#$"): // 1.#INF, -1.$, 1.#QNAN, -1.#IND
		f := math.NaN()
		if strings.Contains(text, "INF") || strings.HasSuffix(text, "$") {
			f = math.Inf(1)
		}
		if strings.HasPrefix(text, "-") {
			f = -f
		}
		if t == logix.REAL {
			return logix.Real(float32(f)), true
		}
		return logix.Lreal(f), true
	case strings.HasPrefix(text, "'") && t.IsInteger(): // ASCII, high byte first
		var bits uint64
		for _, c := range []byte(unquote(text)) {
			bits = bits<<8 | uint64(c)
		}
		return logix.FromBits(t, bits), true
	case t == logix.BOOL:
		text = text[strings.IndexByte(text, '#')+1:]
	}
	value, err := logix.ParseValue(t, text)
	return value, err == nil
}

// unquote reads a string between quotes with its $ escapes. Line breaks only
// wrap a long string, so they and the tabs that follow are dropped.
func unquote(quoted string) string {
	if len(quoted) < 2 {
		return ""
	}
	body := quoted[1 : len(quoted)-1]
	out := make([]byte, 0, len(body))
	for at := 0; at < len(body); at++ {
		c := body[at]
		if c < ' ' {
			continue
		}
		if c == '$' && at+1 < len(body) {
			at++
			c = body[at]
			if code, err := strconv.ParseUint(body[at:min(at+2, len(body))], 16, 8); err == nil {
				c = byte(code)
				at++
			} else if i := strings.IndexByte("NLPRTQ", c&^0x20); i >= 0 {
				c = "\n\n\f\r\t\""[i]
			}
		}
		out = append(out, c)
	}
	return string(out)
}
