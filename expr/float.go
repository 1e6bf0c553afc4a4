package expr

import (
	"math"

	"cptgw/logix"
)

// applyToFloats returns a result that the caller rounds to the working type.
func (m *machine) applyToFloats(o op, a, b float64) float64 {
	switch o {
	case opAdd:
		return a + b
	case opSub:
		return a - b
	case opMul:
		return a * b
	case opDiv:
		if b == 0 {
			m.zeroDivisor()
			if a == 0 && m.is5570() {
				m.assumed.add(ruleZeroOverZero)
				return math.Inf(1)
			}
		}
		return a / b
	case opMod:
		return m.floatModulo(a, b)
	case opPower:
		return m.floatPower(a, b)
	case opNegate:
		return -a
	case opAbs:
		return math.Abs(a)
	case opSqrt:
		m.assumed.addIf(a < 0 && m.is5570(), ruleSqrNegative)
		return math.Sqrt(math.Abs(a))
	case opTrunc:
		m.assumed.addIf(math.Abs(a) >= 1<<31 && m.is5570(), ruleTruncUnchanged)
		return math.Trunc(a)
	case opDeg:
		m.assumed.add(ruleAngleFactor)
		return a * m.round(180/math.Pi, m.working)
	case opRad:
		m.assumed.addIf(m.is5570() || m.working == logix.LREAL, ruleAngleFactor)
		return a * m.round(math.Pi/180, m.working)
	}
	m.checkDomain(o, a)
	return transcendental(o, a, b)
}

// floatModulo is the formula of 1756-RM003N, page 281.
func (m *machine) floatModulo(a, b float64) float64 {
	if b == 0 {
		m.zeroDivisor()
		m.assumed.add(ruleModZero)
		return 0
	}
	times := math.Trunc(m.round(a/b, m.working))
	remainder := a - m.round(float64(times*b), m.working) // the conversion forbids a fused multiply-add
	if m.trace != nil {                                   // math.Mod is slow, and only an explanation needs it
		exact := math.Mod(a, b)
		m.assumed.addIf(remainder != exact && !math.IsNaN(exact), ruleFloatMod)
	}
	return remainder
}

// floatPower follows 1756-RM003N, page 553.
func (m *machine) floatPower(base, exponent float64) float64 {
	switch {
	case exponent == 0:
		m.assumed.addIf(base == 0, ruleZeroPowerZero)
		return 1
	case math.IsNaN(base) || math.IsNaN(exponent):
		return math.NaN()
	case base == 0:
		return 0
	case base < 0 && exponent != math.Trunc(exponent):
		m.fault = true
		m.assumed.add(ruleNegativeBase)
		return math.NaN()
	}
	return power(base, exponent)
}

// checkDomain notes the minor fault and the assumed rules for an argument that is outside a function's usual range.
func (m *machine) checkDomain(o op, a float64) {
	const largeAngle = 1 << 15 * math.Pi // beyond it, a REAL angle is coarser than about half a degree
	switch o {
	case opLn, opLog:
		m.fault = m.fault || a <= 0
		m.assumed.addIf(a <= 0, ruleLogDomain)
	case opAsin, opAcos:
		m.assumed.addIf(math.Abs(a) > 1 && m.is5570(), ruleArcDomain)
	case opSin, opCos, opTan:
		m.assumed.addIf(math.Abs(a) > largeAngle, ruleLargeAngle)
	}
}
