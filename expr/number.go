package expr

import (
	"strconv"
	"strings"

	"cptgw/logix"
)

// numeral is the text of a literal, taken apart (1756-RM006K, pages 540 and 541).
type numeral struct {
	digits string // with the point and exponent of a float
	base   int
	typ    logix.Type
}

var (
	integerSuffixes = map[string]logix.Type{"": logix.DINT, "U": logix.UDINT, "L": logix.LINT, "UL": logix.ULINT}
	floatSuffixes   = map[string]logix.Type{"": logix.REAL, "L": logix.LREAL}
	radixDigits     = map[string]string{"2": "01_", "8": "01234567_", "16": "0123456789abcdefABCDEF_"}
)

const decimalDigits = "0123456789"

func (p *parser) atNumber() bool {
	c := p.peek()
	return isDigit(c) || c == '.' && isDigit(p.byteAt(p.pos+1))
}

// takeAny moves past the bytes of a set and returns them.
func (p *parser) takeAny(set string) string {
	start := p.pos
	for p.pos < len(p.source) && strings.IndexByte(set, p.source[p.pos]) >= 0 {
		p.pos++
	}
	return p.source[start:p.pos]
}

// number = ( radix "#" digits | digits [ "." digits ] [ exponent ] ) [ suffix ]
func (p *parser) number() numeral {
	start, suffixes := p.pos, integerSuffixes
	n := numeral{digits: p.takeAny(decimalDigits), base: 10}
	if p.byteAt(p.pos) == '#' {
		n = p.radixNumber(start, n.digits)
	} else if p.fraction(start) {
		n.digits, suffixes = p.source[start:p.pos], floatSuffixes
	}
	suffix := p.word()
	var known bool
	if n.typ, known = suffixes[strings.ToUpper(suffix)]; !known {
		p.failNumber(start, n.base)
	}
	if p.pos += len(suffix); p.byteAt(p.pos) == '.' && !p.atRangeDots() {
		p.failNumber(start, n.base)
	}
	return n
}

func (p *parser) radixNumber(start int, radix string) numeral {
	set, known := radixDigits[radix]
	if !known {
		p.fail(start, "%s# is not a radix; use 2#, 8# or 16#", abridge(radix))
	}
	p.pos++
	base, _ := strconv.Atoi(radix) // one of the three keys
	n := numeral{digits: strings.ReplaceAll(p.takeAny(set), "_", ""), base: base}
	if n.digits == "" {
		p.failNumber(start, base)
	}
	return n
}

// fraction moves past a point and an exponent, and reports whether there was either.
func (p *parser) fraction(start int) bool {
	whole := p.pos
	if p.byteAt(p.pos) == '.' && !p.atRangeDots() {
		p.pos++
		if c := p.byteAt(p.pos); c == '$' || c == '#' {
			p.failWith(p.errorAt(start, "infinity and NaN cannot be written as numbers; use a tag that holds the value").assuming(ruleLiteralForms))
		}
		p.takeAny(decimalDigits)
	}
	exponent := p.pos + 1
	if c := p.byteAt(exponent); c == '+' || c == '-' {
		exponent++
	}
	if p.byteAt(p.pos)|0x20 == 'e' && isDigit(p.byteAt(exponent)) {
		p.pos = exponent
		p.takeAny(decimalDigits)
	}
	return p.pos > whole
}

func (p *parser) failNumber(start, base int) {
	for p.word() != "" || p.byteAt(p.pos) == '.' {
		p.pos += max(len(p.word()), 1)
	}
	written := abridge(p.source[start:p.pos])
	switch {
	case base != 10:
		p.fail(start, "%s is not a number in base %d; write it like 2#1010, 8#17 or 16#00FF", written, base)
	case strings.HasPrefix(strings.ToLower(written), "0x"):
		p.fail(start, "%s is not how Logix writes hexadecimal; use 16#%s", written, written[2:])
	}
	p.fail(start, "%s is not a number, and a tag cannot start with a digit; write 2 * x for a product, and numbers like 12, 1.5 or 2.5e3", written)
}

// negativeLiteral reads a minus and a decimal number as one literal, which
// is the only way to write -2147483648. It declines where ** follows, since
// that binds tighter than the minus.
func (p *parser) negativeLiteral() (ref, bool) {
	minus := p.pos
	if p.pos++; p.atNumber() {
		if n := p.number(); n.takesMinus() && !p.atPower() {
			return p.literal(minus, n, true), true
		}
	}
	p.pos = minus
	return 0, false
}

func (n numeral) takesMinus() bool { return n.base == 10 && (n.typ.IsSigned() || n.typ.IsFloat()) }

// literal appends the node of a numeral that ends here.
func (p *parser) literal(start int, n numeral, negative bool) ref {
	if negative {
		n.digits = "-" + n.digits
	}
	value, err := n.value()
	if err != nil {
		p.failRange(start, n)
	}
	return p.addLiteral(start, value)
}

func (p *parser) addLiteral(start int, value logix.Value) ref {
	p.literals = append(p.literals, value)
	return p.add(opLiteral, start, ref(len(p.literals)-1), 0)
}

func (n numeral) value() (logix.Value, error) {
	if n.base == 10 {
		return logix.ParseValue(n.typ, n.digits)
	}
	bits, err := strconv.ParseUint(n.digits, n.base, 8*n.typ.Size())
	return logix.FromBits(n.typ, bits), err
}

func (p *parser) failRange(start int, n numeral) {
	written := abridge(p.source[start:p.pos])
	switch n.typ {
	case logix.DINT:
		hint := "add .0 to make it a REAL, or on a 5380 or 5580 add L to make it a LINT"
		if n.base != 10 {
			hint = "on a 5380 or 5580, add L to make it a LINT"
		}
		p.failWith(p.errorAt(start, "%s does not fit a DINT; %s", written, hint).assuming(ruleLiteralForms))
	case logix.REAL:
		p.fail(start, "%s is too large for a REAL; on a 5380 or 5580, add L to make it an LREAL", written)
	}
	p.fail(start, "%s does not fit the type %s; use a smaller number or a wider type", written, n.typ)
}
