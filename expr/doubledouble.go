package expr

import "math"

// doubleDouble is a number with about 100 bits of precision, held as the sum of two floats (Dekker's double-length
// arithmetic). High is the float that is nearest to the number.
//
// Its results must be the same on every processor. So each product is converted explicitly, which forbids the compiler
// to fuse it with an addition. math.FMA, which gives the rounding error of a product, is exact everywhere.
type doubleDouble struct{ high, low float64 }

func fromFloat(f float64) doubleDouble { return doubleDouble{f, 0} }

func exactSum(a, b float64) doubleDouble {
	sum := a + b
	fromB := sum - a
	return doubleDouble{sum, (a - (sum - fromB)) + (b - fromB)}
}

func (a doubleDouble) negated() doubleDouble { return doubleDouble{-a.high, -a.low} }

func (a doubleDouble) abs() doubleDouble {
	if a.high < 0 {
		return a.negated()
	}
	return a
}

// scaled multiplies by a power of two.
func (a doubleDouble) scaled(twos int) doubleDouble {
	return doubleDouble{math.Ldexp(a.high, twos), math.Ldexp(a.low, twos)}
}

func (a doubleDouble) add(b doubleDouble) doubleDouble {
	sum := exactSum(a.high, b.high)
	return exactSum(sum.high, sum.low+(a.low+b.low))
}

func (a doubleDouble) mul(b doubleDouble) doubleDouble {
	product := float64(a.high * b.high)
	return exactSum(product, math.FMA(a.high, b.high, -product)+(float64(a.high*b.low)+float64(a.low*b.high)))
}

func (a doubleDouble) div(b doubleDouble) doubleDouble {
	rough := a.high / b.high
	return exactSum(rough, a.add(b.mul(fromFloat(-rough))).high/b.high)
}

func (a doubleDouble) sqrt() doubleDouble {
	if a.high == 0 {
		return a
	}
	rough := math.Sqrt(a.high)
	return exactSum(rough, a.add(fromFloat(rough).mul(fromFloat(-rough))).high/(rough+rough))
}
