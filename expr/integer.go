package expr

import (
	"math/bits"

	"cptgw/logix"
)

// integer is an integer working type.
type integer interface {
	int32 | uint32 | int64 | uint64
}

func (m *machine) applyToIntegers(o op, a, b logix.Value) logix.Value {
	t, x, y := a.Type(), a.Bits(), b.Bits()
	switch {
	case o == opToBCD:
		return m.toBCD(a)
	case o == opFromBCD:
		return m.fromBCD(a)
	case t == logix.DINT:
		return logix.Dint(applyAs(m, o, int32(x), int32(y)))
	case t == logix.UDINT:
		return logix.FromBits(t, uint64(applyAs(m, o, uint32(x), uint32(y))))
	case t == logix.LINT:
		return logix.Int(t, applyAs(m, o, int64(x), int64(y)))
	}
	return logix.FromBits(t, applyAs(m, o, x, y))
}

func applyAs[T integer](m *machine, o op, a, b T) T {
	switch o {
	case opAdd:
		m.overflowIf(a+b < a != (b < 0))
		return a + b
	case opSub:
		return subtract(m, a, b)
	case opNegate:
		return subtract(m, 0, a)
	case opAbs:
		if a < 0 {
			return subtract(m, 0, a)
		}
		return a
	case opMul:
		m.overflowIf(productOverflows(a, b))
		return a * b
	case opDiv:
		return divide(m, a, b)
	case opMod:
		return modulo(m, a, b)
	case opPower:
		return integerPower(m, a, b)
	case opSqrt:
		m.assumed.addIf(a < 0 && m.is5570(), ruleSqrNegative)
		return T(m.integerRoot(magnitude(a)))
	case opNot:
		return ^a
	case opAnd:
		return a & b
	case opXor:
		return a ^ b
	case opOr:
		return a | b
	}
	m.assumed.add(ruleTruncUnchanged) // TRUNC is the only other operator that integers reach
	return a
}

func magnitude[T integer](a T) uint64 {
	if a < 0 {
		return -uint64(a)
	}
	return uint64(a)
}

func subtract[T integer](m *machine, a, b T) T {
	m.overflowIf(a-b > a != (b < 0))
	return a - b
}

func productOverflows[T integer](a, b T) bool {
	high, low := bits.Mul64(magnitude(a), magnitude(b))
	product := a * b
	return high != 0 || low != magnitude(product) || product != 0 && product < 0 != (a < 0 != (b < 0))
}

func divide[T integer](m *machine, a, b T) T {
	if b == 0 {
		m.zeroDivisor()
		m.assumed.add(ruleIntegerOverZero)
		return a
	}
	quotient := a / b
	wrapped := a < 0 && b < 0 && quotient < 0
	m.overflowIf(wrapped)
	m.assumed.addIf(wrapped, ruleMinimumOverMinusOne)
	m.assumed.addIf(a < 0 != (b < 0) && quotient*b != a, ruleNegativeQuotient)
	return quotient
}

func modulo[T integer](m *machine, a, b T) T {
	if b == 0 {
		m.zeroDivisor()
		m.assumed.add(ruleModZero)
		return 0
	}
	return a % b
}

func integerPower[T integer](m *machine, base, exponent T) T {
	m.assumed.addIf(base == 0 && exponent == 0, ruleZeroPowerZero)
	m.assumed.addIf(base != 0 && exponent < 0, ruleNegativeExponent)
	m.assumed.addIf(base != 0 && exponent > 0 && m.is5570(), ruleIntegerPower)
	if exponent < 0 && magnitude(base) != 1 {
		return 0 // the true power is at most 0.5 in size, which rounds to 0; and 0 ** x is always 0
	}
	result, overflowed := T(1), false
	for rest := magnitude(exponent); rest > 0; rest /= 2 {
		if rest%2 == 1 {
			overflowed = overflowed || productOverflows(result, base)
			result *= base
		}
		overflowed = overflowed || rest > 1 && productOverflows(base, base)
		base *= base
	}
	m.overflowIf(overflowed)
	m.assumed.addIf(overflowed, rulePowerOverflow)
	return result
}

// integerRoot uses Newton's method, since a float cannot hold every LINT.
func (m *machine) integerRoot(n uint64) uint64 {
	if n < 2 {
		return n
	}
	root := uint64(1) << ((bits.Len64(n) + 1) / 2)
	for next := (root + n/root) / 2; next < root; next = (root + n/root) / 2 {
		root = next
	}
	roundsUp := n-root*root > root
	if roundsUp && !m.is5570() {
		return root + 1
	}
	m.assumed.addIf(roundsUp, ruleSqrTruncates)
	return root
}

func (m *machine) toBCD(v logix.Value) logix.Value {
	const allNines = 0x9999_9999_9999_9999
	if isNegative(v) {
		m.overflows++
		return logix.Int(v.Type(), 0)
	}
	rest, bcd := v.Bits(), uint64(0)
	for shift := 0; shift < width(v.Type()); shift += 4 {
		bcd |= (rest % 10) << shift
		rest /= 10
	}
	if rest > 0 {
		m.overflows++
		m.assumed.addIf(m.is5570(), ruleBCDOverflow)
		bcd = allNines
	}
	return logix.FromBits(v.Type(), bcd)
}

func (m *machine) fromBCD(v logix.Value) logix.Value {
	var number uint64
	for shift := width(v.Type()) - 4; shift >= 0; shift -= 4 {
		digit := v.Bits() >> shift & 0xF
		m.assumed.addIf(digit > 9 && m.is5570(), ruleBCDDigits)
		number = number*10 + digit
	}
	return logix.FromBits(v.Type(), number)
}
