package plan

import (
	"fmt"
	"math"
	"math/big"
	"strconv"

	"cptgw/logix"
	"cptgw/mapping"
)

// Limits holds a mapping's numbers in Dest's own type, so that a 64-bit integer never passes through a float. The zero
// Value means that the key is not set.
type Limits struct {
	Min, Max logix.Value
	Deadband logix.Value // an LREAL or a ULINT
	Fallback logix.Value // on_bad
	// IsTime means that Dest is a timer's PRE or ACC, in which a negative value faults the controller.
	IsTime bool
}

// Admits reports whether v is within min..max. A NaN is within no range.
func (l *Limits) Admits(v logix.Value) bool {
	return (l.Min.Type() == 0 || AtMost(l.Min, v)) && (l.Max.Type() == 0 || AtMost(v, l.Max))
}

// AtMost reports a <= b for two values of one type.
func AtMost(a, b logix.Value) bool {
	switch {
	case a.Type().IsFloat():
		return a.Float64() <= b.Float64()
	case a.Type().IsSigned():
		return a.Int64() <= b.Int64()
	}
	return a.Bits() <= b.Bits()
}

// Within reports whether two values of one type are no more than band apart.
func Within(a, b, band logix.Value) bool {
	if a.Type().IsFloat() {
		return math.Abs(a.Float64()-b.Float64()) <= band.Float64()
	}
	if AtMost(a, b) {
		a, b = b, a
	}
	return a.Bits()-b.Bits() <= band.Bits()
}

// DescribeRange returns a mapping's min and max as text for a message.
func DescribeRange(m *mapping.Mapping) string {
	switch {
	case m.Max == nil:
		return "min " + describeNumber(m.Min)
	case m.Min == nil:
		return "max " + describeNumber(m.Max)
	}
	return describeNumber(m.Min) + ".." + describeNumber(m.Max)
}

func describeNumber(number *big.Rat) string {
	if number.IsInt() && number.Num().BitLen() <= 64 {
		return number.Num().String()
	}
	f, _ := number.Float64()
	return strconv.FormatFloat(f, 'g', -1, 64)
}

var noLimits = &Limits{}

// bindLimits converts a mapping's min, max, deadband and on_bad to the type of its Dest. With an error, it also returns
// the key whose number does not fit.
func bindLimits(m *mapping.Mapping, t logix.Type, isTime bool) (l *Limits, key string, err error) {
	if m.Min == nil && m.Max == nil && m.Deadband == nil && m.OnBad == "" && !isTime {
		return noLimits, "", nil
	}
	l = &Limits{IsTime: isTime}
	if m.OnBad != "" {
		if l.Fallback, err = parseFallback(t, m.OnBad); err != nil {
			return nil, "on_bad", fmt.Errorf("the value must suit Dest: %w", err)
		} else if isTime && l.Fallback.Int64() < 0 {
			return nil, "on_bad", fmt.Errorf("%s is negative, and a timer with a negative PRE or ACC faults the controller; use 0 or more", m.OnBad)
		}
	}
	if t.IsFloat() {
		l.Min, l.Max, l.Deadband = nearest(m.Min, t), nearest(m.Max, t), nearest(m.Deadband, logix.LREAL)
		return l, "", nil
	}
	low, high := integerRange(t)
	if m.Min != nil {
		ceiling := floor(new(big.Rat).Neg(m.Min))
		low = maxInt(low, ceiling.Neg(ceiling))
	}
	if m.Max != nil {
		high = minInt(high, floor(m.Max))
	}
	if low.Cmp(high) > 0 {
		return nil, "min", fmt.Errorf("the result has type %s, and no such value is within %s; correct min and max", t, DescribeRange(m))
	}
	l.Min, l.Max = integer(t, low), integer(t, high)
	if m.Deadband != nil {
		_, widest := integerRange(logix.ULINT)
		l.Deadband = integer(logix.ULINT, minInt(widest, floor(m.Deadband)))
	}
	return l, "", nil
}

// parseFallback parses on_bad. It also accepts 0.0 for an integer and 16#FF for a REAL, since those are exact. It never
// rounds a fraction to an integer.
func parseFallback(t logix.Type, text string) (logix.Value, error) {
	value, err := logix.ParseValue(t, text)
	if err == nil {
		return value, nil
	}
	if whole, other := logix.ParseValue(logix.DINT, text); other == nil && t.IsFloat() {
		return logix.ParseValue(t, whole.String())
	}
	if _, other := logix.ParseValue(logix.LREAL, text); other == nil {
		if number, ok := new(big.Rat).SetString(text); ok && number.IsInt() {
			return logix.ParseValue(t, number.Num().String())
		}
	}
	return logix.Value{}, err
}

// nearest rounds as a literal is rounded, so that a REAL result of 0.1 passes max: 0.1.
func nearest(number *big.Rat, t logix.Type) logix.Value {
	switch {
	case number == nil:
		return logix.Value{}
	case t == logix.REAL:
		f, _ := number.Float32()
		return logix.Real(f)
	}
	f, _ := number.Float64()
	return logix.Lreal(f)
}

func floor(number *big.Rat) *big.Int { return new(big.Int).Div(number.Num(), number.Denom()) }

func minInt(a, b *big.Int) *big.Int {
	if a.Cmp(b) < 0 {
		return a
	}
	return b
}

func maxInt(a, b *big.Int) *big.Int {
	if a.Cmp(b) > 0 {
		return a
	}
	return b
}

func integerRange(t logix.Type) (low, high *big.Int) {
	if t.IsSigned() {
		most := int64(math.MaxInt64) >> (64 - 8*t.Size())
		return big.NewInt(-most - 1), big.NewInt(most)
	}
	return new(big.Int), new(big.Int).SetUint64(logix.Int(t, -1).Bits())
}

func integer(t logix.Type, n *big.Int) logix.Value {
	if t.IsSigned() {
		return logix.Int(t, n.Int64())
	}
	return logix.FromBits(t, n.Uint64())
}
