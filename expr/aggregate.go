package expr

import (
	"math"
	"slices"

	"cptgw/logix"
)

// maxValues limits the values of one call of MIN, MAX, SUM, AVE or MEDIAN. It also limits the elements of all the
// ranges in one text.
const maxValues = 5000

// aggregate = name "(" value { "," value } ")", where value = expression | range
func (p *parser) aggregate(o op) ref {
	at := p.pos
	opened := p.openCall()
	defer p.leave()
	if p.peek() == ')' {
		p.fail(p.pos, "%s needs values, as in %[1]s(a, b) or %[1]s(Temps[0..19])", o)
	}
	var list []ref
	for more := true; more; more = p.accept(',') {
		p.peek()
		p.rangeMayStart = p.pos
		if list = append(list, p.elementsOf(p.expression())...); len(list) > maxValues {
			p.fail(at, "%s has more than %d values; compute a part of it in a mapping of its own", o, maxValues)
		}
	}
	p.close(opened, ')')
	return p.addListed(o, at, list)
}

// clamp = "CLAMP" "(" expression "," expression "," expression ")"
func (p *parser) clamp() ref {
	at := p.pos
	return p.addListed(opClamp, at, p.arguments("CLAMP", "x, low, high", 3, func(int) ref { return p.expression() }))
}

// evalListValue evaluates one argument of an aggregate or of CLAMP. A NaN or an infinity is kept in step.left, so that
// the cause is blamed on the argument and not on the function. A NaN leaves the function with no answer.
func (m *machine) evalListValue(step *tracedStep, r ref, values []logix.Value) logix.Value {
	v := m.eval(r, values)
	if f := v.Float64(); !isFinite(f) {
		step.left, step.hasNoAnswer = v, step.hasNoAnswer || math.IsNaN(f)
	}
	return v
}

// applyWithinStep applies one operation of a step that has several, such as one addition of SUM, and notes any
// overflow in the step.
func (m *machine) applyWithinStep(step *tracedStep, o op, a, b logix.Value) logix.Value {
	before := m.overflows
	result := m.apply(o, a, b)
	step.overflowed = step.overflowed || m.overflows > before
	return result
}

// evalAggregate adds from left to right, so SUM and AVE have the bits and flags of the written-out sum.
func (m *machine) evalAggregate(step *tracedStep, values []logix.Value) logix.Value {
	o, list := step.node.op, m.list(step.node)
	result := m.evalListValue(step, list[0], values)
	for _, r := range list[1:] {
		switch v := m.evalListValue(step, r, values); {
		case o == opSum || o == opAverage:
			result = m.applyWithinStep(step, opAdd, result, v)
		case o == opMin && compare(opLess, v, result), o == opMax && compare(opGreater, v, result):
			result = v
		}
	}
	if o == opAverage {
		return m.mean(step, result, len(list))
	}
	return result
}

func (m *machine) mean(step *tracedStep, sum logix.Value, count int) logix.Value {
	return m.applyWithinStep(step, opDiv, sum, m.floatResult(float64(count), m.working))
}

// evalMedian sorts in an array on the stack, so that it does not allocate. Most medians are of three transmitters, so
// they get a small array: clearing one with room for maxValues would be slow.
func (m *machine) evalMedian(step *tracedStep, values []logix.Value) logix.Value {
	var room [32]float64
	if int(step.node.right) > len(room) {
		return m.evalLargeMedian(step, values)
	}
	return m.medianIn(room[:], step, values)
}

// evalLargeMedian is never inlined, so that only a large median pays for its array.
//
//go:noinline
func (m *machine) evalLargeMedian(step *tracedStep, values []logix.Value) logix.Value {
	var room [maxValues]float64
	return m.medianIn(room[:], step, values)
}

func (m *machine) medianIn(room []float64, step *tracedStep, values []logix.Value) logix.Value {
	list := m.list(step.node)
	for i, r := range list {
		room[i] = m.evalListValue(step, r, values).Float64()
	}
	slices.Sort(room[:len(list)])
	upper := floatOf(m.working, room[len(list)/2])
	if len(list)%2 == 1 {
		return upper
	}
	return m.mean(step, m.applyWithinStep(step, opAdd, floatOf(m.working, room[len(list)/2-1]), upper), 2)
}

func (m *machine) evalClamp(step *tracedStep, values []logix.Value) logix.Value {
	list := m.list(step.node)
	x, low, high := m.evalListValue(step, list[0], values), m.evalListValue(step, list[1], values), m.evalListValue(step, list[2], values)
	isReversed := compare(opGreater, low, high)
	step.hasNoAnswer = step.hasNoAnswer || isReversed
	switch {
	case isReversed || compare(opLess, x, low):
		return low
	case compare(opGreater, x, high):
		return high
	}
	return x
}
