package expr

import (
	"math"
	"math/bits"

	"cptgw/logix"
)

// Processors differ in the bits of the NaN that they compute. Every computed NaN is replaced by one of these, so that
// results are the same on every computer.
const (
	realNaN  = 0x7FC0_0000
	lrealNaN = 0x7FF8_0000_0000_0000
)

func width(t logix.Type) int { return 8 * t.Size() }

func isNegative(integer logix.Value) bool { return integer.Type().IsSigned() && integer.Int64() < 0 }

func hasSignBit(float logix.Value) bool { return float.Bits()>>(width(float.Type())-1)&1 != 0 }

// limits returns the smallest and the largest value of an integer type.
func limits(t logix.Type) (low, high logix.Value) {
	if t.IsSigned() {
		sign := uint64(1) << (width(t) - 1)
		return logix.FromBits(t, sign), logix.FromBits(t, sign-1)
	}
	return logix.Int(t, 0), logix.Int(t, -1)
}

// floatDigits returns how many significant bits a float type has.
func floatDigits(t logix.Type) int {
	if t == logix.REAL {
		return 24
	}
	return 53
}

// isDenormal reports whether f is too small for a normal float of type t, and not zero.
func isDenormal(f float64, t logix.Type) bool {
	if t == logix.REAL {
		return f != 0 && math.Abs(f) < 0x1p-126
	}
	return f != 0 && math.Abs(f) < 0x1p-1022
}

// convert changes the type of a value as a controller does (1756-RM006K, pages 541 to 546). It must not be asked to
// turn an LREAL into a REAL; floatResult does that.
func (m *machine) convert(v logix.Value, to logix.Type) logix.Value {
	switch from := v.Type(); {
	case from.IsFloat() && to.IsFloat():
		f := v.Float64()
		if f == 0 || isDenormal(f, from) {
			return logix.FromBits(to, 0)
		}
		if from == to {
			return v
		}
		return logix.Lreal(f)
	case from.IsFloat():
		return m.floatToInteger(v, to)
	case to.IsFloat():
		return m.integerToFloat(v, to)
	}
	kept := logix.FromBits(to, v.Bits())
	m.overflowIf(kept.Bits() != v.Bits() || isNegative(kept) != isNegative(v))
	return kept
}

// integerToFloat rounds once, even from a LINT to a REAL.
func (m *machine) integerToFloat(v logix.Value, to logix.Type) logix.Value {
	size := magnitude(v.Bits())
	if v.Type().IsSigned() {
		size = magnitude(v.Int64())
	}
	isExact := bits.Len64(size)-bits.TrailingZeros64(size) <= floatDigits(to)
	m.assumed.addIf(!isExact && rank(v.Type()) > 0, ruleWideToFloat)
	if to == logix.LREAL {
		return logix.Lreal(v.Float64())
	}
	// On 32-bit processors, Go's own conversion to float32 rounds wrongly between 2^46 and 2^47, so this
	// goes through a float64. The low bits that a float64 cannot hold are first replaced by one set bit.
	// That makes the float64 exact, and still tells a tie from a value just above it.
	const spare = 1<<(64-53) - 1
	if size >= 1<<53 && size&spare != 0 {
		size = size&^spare | (spare + 1)
	}
	f := float32(float64(size))
	if isNegative(v) {
		f = -f
	}
	return logix.Real(f)
}

// floatToInteger rounds to the nearest integer, ties to even, and keeps the low bits of a value that does not fit. It
// takes those bits from the mantissa, because Go's own conversion of such a value differs between processors.
func (m *machine) floatToInteger(v logix.Value, to logix.Type) logix.Value {
	f := math.RoundToEven(v.Float64())
	if !isFinite(f) {
		return m.nonFiniteToInteger(v, to)
	}
	const mantissaBits = 53
	var lowBits uint64
	if fraction, exponent := math.Frexp(f); exponent > mantissaBits {
		lowBits = uint64(int64(fraction*(1<<mantissaBits))) << (exponent - mantissaBits)
	} else {
		lowBits = uint64(int64(f))
	}
	low, beyond := 0.0, math.Ldexp(1, width(to))
	if to.IsSigned() {
		low, beyond = -beyond/2, beyond/2
	}
	m.overflowIf(f < low || f >= beyond)
	m.assumed.addIf(f < low && !to.IsSigned(), ruleSignChangeStore)
	return logix.FromBits(to, lowBits)
}

// nonFiniteToInteger follows 1756-RM100F, page 133, for a NaN.
func (m *machine) nonFiniteToInteger(v logix.Value, to logix.Type) logix.Value {
	m.overflows++
	m.invalid = true
	hasSign := hasSignBit(v)
	if math.IsNaN(v.Float64()) {
		m.assumed.add(ruleNonFiniteOverflow)
		m.assumed.addIf(m.is5570() && m.hasComputed, ruleComputedNaN)
		if m.is5570() && hasSign {
			return logix.Int(to, -1)
		}
		return logix.Int(to, 0)
	}
	m.assumed.add(ruleInfinityToInteger)
	low, high := limits(to)
	if hasSign {
		return low
	}
	return high
}

// round rounds f to the float type t, turns a denormal or -0.0 into 0, and counts a NaN or an infinity as an overflow.
//
// A REAL result is computed as a float64 first. For + - * / and the square root, rounding twice changes no bit, since
// a float64 has more than twice the digits.
func (m *machine) round(f float64, t logix.Type) float64 {
	if t == logix.REAL {
		f = float64(float32(f))
	}
	m.assumed.addIf(isDenormal(f, t), ruleDenormalResult)
	if f == 0 || isDenormal(f, t) {
		return 0
	}
	if !isFinite(f) {
		m.overflows++
		m.assumed.add(ruleNonFiniteOverflow)
	}
	return f
}

// floatResult rounds the result of a step to a value of the float type t.
func (m *machine) floatResult(f float64, t logix.Type) logix.Value {
	f = m.round(f, t)
	switch {
	case math.IsNaN(f) && t == logix.REAL:
		return logix.FromBits(t, realNaN)
	case math.IsNaN(f):
		return logix.FromBits(t, lrealNaN)
	}
	return floatOf(t, f)
}

func floatOf(t logix.Type, f float64) logix.Value {
	if t == logix.REAL {
		return logix.Real(float32(f))
	}
	return logix.Lreal(f)
}
