package expr

import (
	"math"
	"math/bits"
)

// Package math gives different last digits on different processors: it has
// assembly for some, and the compiler fuses its multiplications and additions
// on others. The functions here use only operations that IEEE 754 defines to
// the bit, and carry enough digits that an exact answer, such as LOG(1000.0) or
// 10.0 ** 2, comes out exact.

var (
	halfPi = doubleDouble{1.5707963267948966, 6.123233995736766e-17}
	ln2    = doubleDouble{0.6931471805599453, 2.3190468138462996e-17}
	ln10   = doubleDouble{2.302585092994046, -2.1707562233822494e-16}
)

// twoOverPi has the bits of 2/π, with the point after the first word.
var twoOverPi = [...]uint64{
	0x0000000000000000, 0xA2F9836E4E441529, 0xFC2757D1F534DDC0, 0xDB6295993C439041,
	0xFE5163ABDEBBC561, 0xB7246E3A424DD2E0, 0x06492EEA09D1921C, 0xFE1DEB1CB129A73E,
	0xE88235F52EBB4484, 0xE99C7026B45F7E41, 0x3991D639835339F4, 0x9C845F8BBDF9283B,
	0x1FF897FFDE05980F, 0xEF2F118B5A0A6D1F, 0x6D367ECF27CB09B7, 0x4F463F669E5FEA2D,
	0x7527BAC7EBE5F17B, 0x3D0739F78A5292EA, 0x6BFB5FB11F8D5D08, 0x56033046FC7B6BAB,
}

// The coefficients of the series: 1/n! and 1/(2n+1).
var overFactorial, overOdd = func() (factorial [24]doubleDouble, odd [17]doubleDouble) {
	factorial[0] = fromFloat(1)
	for n := 1; n < len(factorial); n++ {
		factorial[n] = factorial[n-1].div(fromFloat(float64(n)))
	}
	for n := range odd {
		odd[n] = fromFloat(1).div(fromFloat(float64(2*n + 1)))
	}
	return factorial, odd
}()

// series sums the powers of x, weighted by every stride-th coefficient.
func series(x doubleDouble, coefficients []doubleDouble, stride int) (sum doubleDouble) {
	for i := (len(coefficients) - 1) / stride * stride; i >= 0; i -= stride {
		sum = sum.mul(x).add(coefficients[i])
	}
	return sum
}

// transcendental computes a trigonometric function, LN or LOG. Only ATAN2 uses b.
func transcendental(o op, a, b float64) float64 {
	switch o {
	case opSin, opCos, opTan:
		return circular(o, a)
	case opAtan:
		return angle(fromFloat(a), fromFloat(1))
	case opAtan2:
		return angle(fromFloat(a), fromFloat(b))
	case opAsin, opAcos:
		if math.Abs(a) > 1 {
			return math.NaN()
		}
		other := exactSum(1, -a).mul(exactSum(1, a)).sqrt()
		if o == opAsin {
			return angle(fromFloat(a), other)
		}
		return angle(other, fromFloat(a))
	}
	switch {
	case a <= 0 || !isFinite(a):
		return math.Log(a) // an infinity or NaN, on every processor
	case o == opLog:
		return logarithm(a).div(ln10).high
	}
	return logarithm(a).high
}

// circular is SIN, COS or TAN.
func circular(o op, x float64) float64 {
	if !isFinite(x) {
		return math.NaN()
	}
	quarters, rest := quarterTurns(math.Abs(x))
	minusSquare := rest.mul(rest).negated()
	sin, cos := rest.mul(series(minusSquare, overFactorial[1:], 2)), series(minusSquare, overFactorial[:], 2)
	for range quarters {
		sin, cos = cos, sin.negated()
	}
	if x < 0 {
		sin = sin.negated()
	}
	switch o {
	case opSin:
		return sin.high
	case opCos:
		return cos.high
	}
	return sin.div(cos).high
}

// quarterTurns splits a positive angle into a number of quarter turns, modulo 4, and a remainder within π/4 of zero.
// It uses Payne and Hanek's method: the angle is multiplied by only those bits of 2/π that contribute less than a
// whole turn, so that even a huge angle keeps its precision.
func quarterTurns(x float64) (quarters uint64, rest doubleDouble) {
	if x < math.Pi/4 {
		return 0, fromFloat(x)
	}
	fraction, exponent := math.Frexp(x)
	mantissa, firstBit := uint64(fraction*(1<<53)), exponent-53+62
	var turn [3]uint64 // the fraction of a turn, high word first
	var carry uint64
	for i := len(turn) - 1; i >= 0; i-- {
		word, shift := firstBit/64+i, firstBit%64
		high, low := bits.Mul64(mantissa, twoOverPi[word]<<shift|twoOverPi[word+1]>>(64-shift))
		turn[i], carry = bits.Add64(low, carry, 0)
		carry += high
	}
	rest = fromFloat(math.Ldexp(float64(int64(turn[0]<<2)>>34), -30))
	for i, piece := range [...]uint64{turn[0], turn[1] >> 32, turn[1], turn[2] >> 32} {
		rest = rest.add(fromFloat(math.Ldexp(float64(uint32(piece)), -62-32*i)))
	}
	return (turn[0] + 1<<61) >> 62, rest.mul(halfPi)
}

// angle is the direction of the point (x, y), from -π to π.
func angle(y, x doubleDouble) float64 {
	if y.high == 0 || x.high == 0 || !isFinite(y.high) || !isFinite(x.high) {
		return math.Atan2(y.high, x.high) // a special case, whose result is the same on every processor
	}
	_, exponent := math.Frexp(max(math.Abs(y.high), math.Abs(x.high)))
	small, large := y.abs().scaled(-exponent), x.abs().scaled(-exponent)
	isSteep := small.high > large.high
	if isSteep {
		small, large = large, small
	}
	tangent, halvings := small.div(large), 0
	for ; tangent.high > 0.2; halvings++ { // so that the series is short
		tangent = tangent.div(tangent.mul(tangent).add(fromFloat(1)).sqrt().add(fromFloat(1)))
	}
	result := tangent.mul(series(tangent.mul(tangent).negated(), overOdd[:], 1)).scaled(halvings)
	if isSteep {
		result = halfPi.add(result.negated())
	}
	if x.high < 0 {
		result = halfPi.scaled(1).add(result.negated())
	}
	return math.Copysign(result.high, y.high)
}

// logarithm returns the natural logarithm of a positive, finite number.
func logarithm(x float64) doubleDouble {
	fraction, exponent := math.Frexp(x)
	if fraction < math.Sqrt2/2 {
		fraction, exponent = math.Ldexp(fraction, 1), exponent-1
	}
	s := exactSum(fraction, -1).div(exactSum(fraction, 1))
	return s.mul(series(s.mul(s), overOdd[:], 1)).scaled(1).add(ln2.mul(fromFloat(float64(exponent))))
}

// power returns base ** exponent. Neither may be zero or NaN, and a negative base needs a whole exponent.
func power(base, exponent float64) float64 {
	const beyondAnyFloat = 800 // as a natural logarithm
	if !isFinite(base) || !isFinite(exponent) {
		return math.Pow(base, exponent) // 0, 1 or an infinity, on every processor
	}
	if exponent == 2 {
		return base * base // the common case, which must round exactly as * does
	}
	sign := 1.0
	if base < 0 && math.Mod(exponent, 2) != 0 {
		sign = -1
	}
	ln := logarithm(math.Abs(base))
	switch rough := ln.high * exponent; {
	case rough > beyondAnyFloat:
		return math.Inf(int(sign))
	case rough < -beyondAnyFloat:
		return 0
	}
	ln = ln.mul(fromFloat(exponent))
	twos := math.RoundToEven(ln.high / ln2.high)
	rest := ln.add(ln2.mul(fromFloat(-twos)))
	return math.Copysign(math.Ldexp(series(rest, overFactorial[:], 1).high, int(twos)), sign)
}
