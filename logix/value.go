package logix

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
)

// Value is one atomic value with its type. Two Values are == when type and
// bits are the same, so a NaN equals itself. The zero Value is no value.
type Value struct {
	bits uint64 // signed integers are sign-extended; floats are IEEE 754
	typ  Type
}

// Bool returns a BOOL.
func Bool(b bool) Value {
	if b {
		return Value{1, BOOL}
	}
	return Value{0, BOOL}
}

// Dint returns a DINT.
func Dint(n int32) Value { return Value{uint64(n), DINT} }

// Real returns a REAL.
func Real(f float32) Value { return Value{uint64(math.Float32bits(f)), REAL} }

// Lreal returns an LREAL.
func Lreal(f float64) Value { return Value{math.Float64bits(f), LREAL} }

// Int returns an integer of type t, made from the low bits of n.
func Int(t Type, n int64) Value { return FromBits(t, uint64(n)) }

// FromBits returns the value of type t that the low bytes of bits encode.
// Any non-zero byte is a true BOOL.
func FromBits(t Type, bits uint64) Value {
	spare := 64 - 8*uint(types[t].size)
	switch {
	case t == BOOL:
		return Bool(byte(bits) != 0)
	case types[t].signed:
		return Value{uint64(int64(bits<<spare) >> spare), t}
	}
	return Value{bits << spare >> spare, t}
}

// Type returns the value's type, which is 0 for no value.
func (v Value) Type() Type { return v.typ }

// Bits returns the encoding of v. A signed integer is sign-extended.
func (v Value) Bits() uint64 { return v.bits }

// Bool returns the state of a BOOL.
func (v Value) Bool() bool { return v.bits != 0 }

// Int64 returns the number in an integer. For a ULINT use Bits.
func (v Value) Int64() int64 { return int64(v.bits) }

// Float64 returns the float64 nearest to a value of any type.
func (v Value) Float64() float64 {
	switch {
	case v.typ == REAL:
		return float64(math.Float32frombits(uint32(v.bits)))
	case v.typ == LREAL:
		return math.Float64frombits(v.bits)
	case v.typ.IsSigned():
		return float64(int64(v.bits))
	}
	return float64(v.bits)
}

// String returns the shortest decimal text that ParseValue reads back as v.
// A BOOL is 0 or 1, as in Studio 5000. No value is the empty string.
func (v Value) String() string {
	switch {
	case v.typ == 0:
		return ""
	case v.typ.IsFloat():
		f, format := v.Float64(), byte('f')
		if size := math.Abs(f); size != 0 && (size < 1e-6 || size >= 1e21) {
			format = 'e'
		}
		return strconv.FormatFloat(f, format, -1, 8*v.typ.Size())
	case v.typ.IsSigned():
		return strconv.FormatInt(int64(v.bits), 10)
	}
	return strconv.FormatUint(v.bits, 10)
}

// ParseValue reads text as a value of type t. Integers may be written 16#FF,
// 8#17 or 2#1010_0101. It never rounds to an integer and never wraps.
func ParseValue(t Type, text string) (Value, error) {
	switch {
	case t.Size() == 0:
		return Value{}, fmt.Errorf("%s has no values that cptgw can read from text", t)
	case t == BOOL:
		return parseBool(text)
	case t.IsFloat():
		return parseFloat(t, text)
	}
	return parseInteger(t, text)
}

func parseBool(text string) (Value, error) {
	switch strings.ToLower(text) {
	case "1", "true":
		return Bool(true), nil
	case "0", "false":
		return Bool(false), nil
	}
	return Value{}, fmt.Errorf("%q is not a BOOL; use 0 or 1", text)
}

func parseFloat(t Type, text string) (Value, error) {
	f, err := strconv.ParseFloat(text, 8*t.Size())
	switch {
	case errors.Is(err, strconv.ErrRange):
		return Value{}, fmt.Errorf("%s is too large for %s", text, t)
	case err != nil || strings.ContainsAny(text, "xX_"): // Go also reads 0x1p3 and 1_000, which Logix does not
		return Value{}, fmt.Errorf("%q is not a number; write a value of type %s like 12.5 or 1.25e3, with a decimal point", text, t)
	case t == REAL:
		return Real(float32(f)), nil
	}
	return Lreal(f), nil
}

func parseInteger(t Type, text string) (Value, error) {
	var (
		bits  uint64
		err   error
		width = 8 * t.Size()
	)
	radix, digits, hasRadix := strings.Cut(text, "#")
	switch {
	case hasRadix && (radix == "2" || radix == "8" || radix == "16"):
		base, _ := strconv.Atoi(radix)
		bits, err = strconv.ParseUint(strings.ReplaceAll(digits, "_", ""), base, width)
	case t.IsSigned():
		var n int64
		n, err = strconv.ParseInt(text, 10, width)
		bits = uint64(n)
	default:
		bits, err = strconv.ParseUint(strings.TrimPrefix(text, "+"), 10, width)
	}
	if err == nil {
		return FromBits(t, bits), nil
	}
	low, high := Int(t, 0), Int(t, -1)
	if t.IsSigned() {
		low, high = Int(t, -1<<(width-1)), FromBits(t, 1<<(width-1)-1)
	}
	return Value{}, fmt.Errorf("%q does not fit %s; use a whole number from %s to %s", text, t, low, high)
}
