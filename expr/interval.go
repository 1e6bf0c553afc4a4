package expr

import (
	"math"

	"cptgw/logix"
)

// interval is the lowest and the highest value that a node can have. It only decides whether a warning is worth
// giving, so a rough answer will do.
type interval struct{ low, high float64 }

var unbounded = interval{-math.MaxFloat64, math.MaxFloat64}

func (i interval) isPoint() bool              { return i.low == i.high }
func (i interval) within(other interval) bool { return other.low <= i.low && i.high <= other.high }
func (i interval) largest() float64           { return max(-i.low, i.high) }

func intervalOfType(t logix.Type) interval {
	switch {
	case t == logix.BOOL:
		return interval{0, 1}
	case t.IsFloat():
		return unbounded
	}
	low, high := limits(t)
	return interval{low.Float64(), high.Float64()}
}

func (r *warningFinder) intervalOf(at ref) interval {
	found, known := r.intervals[at]
	if !known {
		found = r.computeInterval(r.nodes[at])
		if !found.within(unbounded) {
			found = unbounded
		}
		r.intervals[at] = found
	}
	return found
}

func (r *warningFinder) computeInterval(n node) interval {
	switch {
	case n.op == opLiteral:
		return interval{r.literals[n.left].Float64(), r.literals[n.left].Float64()}
	case n.op == opTag:
		return intervalOfType(r.types[n.left])
	case n.op.is(onlyInCMP):
		return intervalOfType(logix.BOOL)
	case n.op == opClamp:
		x, low, high := r.intervalOf(r.input(n, 0)), r.intervalOf(r.input(n, 1)), r.intervalOf(r.input(n, 2))
		return binaryInterval(opMin, binaryInterval(opMax, x, low), high)
	case n.op.is(takesList):
		values := r.valuesOf(n)
		found := r.intervalOf(values[0])
		for _, value := range values[1:] {
			found = binaryInterval(n.op, found, r.intervalOf(value))
		}
		return found
	case n.op.operands() == 2:
		found := binaryInterval(n.op, r.intervalOf(n.left), r.intervalOf(n.right))
		if r.working.IsInteger() {
			return interval{math.Trunc(found.low), math.Trunc(found.high)}
		}
		return found
	}
	return unaryInterval(n.op, r.intervalOf(n.left))
}

func unaryInterval(o op, a interval) interval {
	switch o {
	case opNegate:
		return interval{-a.high, -a.low}
	case opNot:
		return interval{-a.high - 1, -a.low - 1}
	case opAbs:
		return interval{0, a.largest()}
	case opSqrt:
		return interval{0, math.Ceil(math.Sqrt(a.largest()))}
	case opTrunc:
		return interval{math.Trunc(a.low), math.Trunc(a.high)}
	case opSin, opCos:
		return interval{-1, 1}
	case opAsin, opAcos, opAtan:
		return interval{-math.Pi, math.Pi}
	}
	return unbounded
}

func binaryInterval(o op, a, b interval) interval {
	corners := func(w, x, y, z float64) interval { return interval{min(w, x, y, z), max(w, x, y, z)} }
	switch {
	case o == opMin:
		return interval{min(a.low, b.low), min(a.high, b.high)}
	case o == opMax:
		return interval{max(a.low, b.low), max(a.high, b.high)}
	case o == opIf || o == opMedian || o == opAverage:
		return interval{min(a.low, b.low), max(a.high, b.high)}
	case o == opAdd || o == opSum:
		return interval{a.low + b.low, a.high + b.high}
	case o == opSub:
		return interval{a.low - b.high, a.high - b.low}
	case o == opMul:
		return corners(a.low*b.low, a.low*b.high, a.high*b.low, a.high*b.high)
	case o == opDiv && (b.low > 0 || b.high < 0):
		return corners(a.low/b.low, a.low/b.high, a.high/b.low, a.high/b.high)
	case o == opMod:
		size := math.Nextafter(b.largest(), 0)
		return interval{max(min(a.low, 0), -size), min(max(a.high, 0), size)}
	case o == opPower && a.isPoint() && b.isPoint():
		m := machine{working: logix.LREAL}
		point := m.floatPower(a.low, b.low)
		return interval{point, point}
	case o == opAnd && a.low >= 0 && (b.low < 0 || a.high < b.high):
		return interval{0, a.high}
	case o == opAnd && b.low >= 0:
		return interval{0, b.high}
	case o.is(bitwise):
		_, bits := math.Frexp(max(a.high, b.high, -a.low-1, -b.low-1))
		if a.low >= 0 && b.low >= 0 {
			return interval{0, math.Ldexp(1, bits) - 1}
		}
		return interval{-math.Ldexp(1, bits), math.Ldexp(1, bits) - 1}
	}
	return unbounded
}
