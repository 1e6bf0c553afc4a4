package simulation

import (
	"math"
	"slices"
)

// results are the values that a rung or an operand may rightly have. Usually there is just one. The zero results hold no
// value, which means that the mapping must be held.
type results struct {
	values [4]float64
	count  int
	any    bool // the reference cannot tell, so any value is accepted

	mayBeGood, mayBeUncertain bool
	mayBeUnfit                bool // a math fault, or out of range
}

var anyResult = results{any: true, mayBeGood: true, mayBeUncertain: true, mayBeUnfit: true}

func good(value float64) results {
	return results{values: [4]float64{value}, count: 1, mayBeGood: true}
}

func resultOf(s status) results {
	r := good(s.value)
	r.mayBeGood, r.mayBeUncertain = s.isGood(), !s.isGood()
	return r
}

func (r *results) exist() bool     { return r.any || r.count > 0 }
func (r *results) list() []float64 { return r.values[:r.count] }

func (r *results) has(value float64) bool {
	return r.any || slices.ContainsFunc(r.list(), func(v float64) bool { return v == value || math.IsNaN(v) && math.IsNaN(value) })
}

func (r *results) add(value float64) {
	switch {
	case r.has(value):
	case r.count == len(r.values):
		r.any = true
	default:
		r.values[r.count] = value
		r.count++
	}
}

func (r *results) join(other results) {
	for _, value := range other.list() {
		r.add(value)
	}
	r.any, r.mayBeUnfit = r.any || other.any, r.mayBeUnfit || other.mayBeUnfit
	r.mayBeGood, r.mayBeUncertain = r.mayBeGood || other.mayBeGood, r.mayBeUncertain || other.mayBeUncertain
}

// takeIn lowers the quality of the results to that of an operand.
func (r *results) takeIn(operand *results) {
	r.mayBeGood, r.mayBeUncertain = r.mayBeGood && operand.mayBeGood, r.mayBeUncertain || operand.mayBeUncertain
}

// exactInReal is well below the size at which a REAL begins to round whole numbers.
const exactInReal = 1 << 21

// compute evaluates the rung for every combination of its operands' values, and applies its min, max and fault keys. by is
// the divisor.
func (m *rung) compute(operands *[3]results, by float64) (r results) {
	r.mayBeGood = true
	for i := range operands {
		if !operands[i].exist() {
			return results{}
		}
		r.takeIn(&operands[i])
		r.any = r.any || operands[i].any
	}
	for _, a := range operands[0].list() {
		for _, b := range operands[1].list() {
			for _, c := range operands[2].list() {
				m.computeOne(&r, a, b, c, by)
			}
		}
	}
	switch {
	case by == 0 && m.writesFaults: // with on_fault: write, the result of a zero divisor is written, and is uncertain
		return results{any: true, mayBeUncertain: true, mayBeUnfit: true}
	case by == 0:
		return results{mayBeUnfit: true}
	case r.any:
		r.mayBeUnfit, r.mayBeUncertain = true, r.mayBeUncertain || m.writesFaults
	}
	return r
}

func (m *rung) computeOne(into *results, a, b, c, by float64) {
	value, overflows := m.arithmetic(a, b, c, by)
	switch {
	case math.IsNaN(value) && m.writesFaults, m.form == mix && math.Abs(a)+math.Abs(b) > exactInReal:
		into.any = true
	case math.IsNaN(value), overflows && !m.writesOverflows, m.min != 0 && value < float64(m.min), m.max != 0 && value > float64(m.max):
		into.mayBeUnfit = true
	default:
		into.add(value)
	}
}

// arithmetic evaluates the expression. The caller passes 0 for an operand that the rung does not have.
func (m *rung) arithmetic(a, b, c, by float64) (value float64, overflows bool) {
	switch offset := float64(m.offset); m.form {
	case mix:
		return math.Mod(a+b+offset, by), false
	case plus:
		value = a + b + offset
	case copied:
		value = a + offset
	case minus:
		value = a - b
	case plusIncrement:
		value = a + (b-c)*2
	case average:
		value = math.Trunc((a + b) / 2)
	case scaled:
		value = float64(int16(int32(int64(a)*1000) / 1000))
		return value, value != a
	}
	return value, math.Abs(value) > math.MaxInt32
}
