package expr

import (
	"math"

	"cptgw/logix"
)

// decide applies an operator of CMP. Its answer is 1 or 0, and any value but 0 is true.
func decide(family logix.Family, o op, a, b logix.Value) bool {
	switch o {
	case opIsNaN:
		return math.IsNaN(a.Float64())
	case opIsInf:
		return math.IsInf(a.Float64(), 0)
	case opLogicalNot:
		return !a.Bool()
	case opLogicalAnd:
		return a.Bool() && b.Bool()
	case opLogicalXor:
		return a.Bool() != b.Bool()
	case opLogicalOr:
		return a.Bool() || b.Bool()
	}
	if family == logix.Family5570 && (math.IsNaN(a.Float64()) || math.IsNaN(b.Float64())) {
		return compareAs(o, nanSign(a), nanSign(b))
	}
	return compare(o, a, b)
}

// nanSign is 1 or -1 for a NaN, by its sign bit, and 0 for a number. On a 5570, NaNs of one sign are equal
// (1756-RM100F, page 133). We assume that they lie beyond every number.
func nanSign(v logix.Value) int64 {
	switch {
	case !math.IsNaN(v.Float64()):
		return 0
	case hasSignBit(v):
		return -1
	}
	return 1
}

// compare compares two values of one type. If either is NaN, only <> is true.
func compare(o op, a, b logix.Value) bool {
	switch {
	case a.Type().IsFloat():
		return compareAs(o, a.Float64(), b.Float64())
	case a.Type().IsSigned():
		return compareAs(o, a.Int64(), b.Int64())
	}
	return compareAs(o, a.Bits(), b.Bits())
}

func compareAs[T int64 | uint64 | float64](o op, a, b T) bool {
	switch o {
	case opEqual:
		return a == b
	case opNotEqual:
		return a != b
	case opLess:
		return a < b
	case opLessEqual:
		return a <= b
	case opGreater:
		return a > b
	}
	return a >= b
}
