package simulation

import (
	"slices"
	"time"

	"cptgw/mapping"
)

// meaning is what an engineer expects the Dest of an idiom's rung to measure.
type meaning struct {
	measure measure
	step    operand // the tag that a sum adds in each step
	fixed   int     // the number that a sum adds in each step, if it has no step tag
	gate    operand // the condition under which a sum adds
	reset   operand // the condition of the rung that resets it
}

// measure is the quantity that the result of an idiom measures.
type measure uint8

const (
	nothing  measure = iota
	ticks            // a total
	edges            // a count
	counts           // a sum of the differences of Counter
	interval         // one difference of Counter
	smoothed         // a filtered difference of Counter
)

func (m measure) isSum() bool { return m >= ticks && m <= counts }

// idiom returns, in file order, the rungs of a calculation that engineers commonly write, such as a total or a count. It
// returns nil if the block of Dests that it drew is taken. An idiom reads only sources, so its right results are known.
// Any other rung may read its Dests.
func (d dice) idiom(c *config) []rung {
	b := idiomBuilder{dice: d, config: c, controller: d.IntN(len(c.controllers)), period: d.periodIn(c), maxGap: mapping.DefaultMaxGap}
	b.first = idiom0 + tag(d.IntN(idiomCount))*idiomSize
	if slices.ContainsFunc(c.rungs, func(r rung) bool {
		return r.controller == b.controller && r.dest.tag >= b.first && r.dest.tag < b.first+idiomSize
	}) {
		return nil
	}
	b.skipsGaps = d.chance(12)
	if d.chance(25) {
		b.maxGap = pick(d, 0, 2*time.Second, 2*time.Second, 30*time.Second)
	}
	if c.hasOverTime && d.chance(85) {
		b.resultOverTime()
		return b.rungs
	}
	pick(d, b.total, b.total, b.total, b.twoRungTotal, b.totalOfTotals, b.count, b.count,
		b.difference, b.difference, b.sumOfIncrements, b.sumOfDifferences, b.filter, b.overflow, b.batch)()
	return b.rungs
}

type idiomBuilder struct {
	dice
	config         *config
	controller     int
	period, maxGap time.Duration
	skipsGaps      bool
	first          tag // the first tag of its block of Dests
	rungs          []rung
}

func (b *idiomBuilder) at(t tag) operand  { return operand{b.controller, t, false} }
func (b *idiomBuilder) own(n tag) operand { return b.at(b.first + n) }

// add appends a rung. The pointer that it returns is valid only until the next call.
func (b *idiomBuilder) add(dest operand, f form, operands ...operand) *rung {
	b.config.lastID++
	r := rung{
		id: b.config.lastID, idiom: b.config.lastID - len(b.rungs), controller: b.controller,
		period: b.period, maxGap: b.maxGap, dest: dest, form: f,
	}
	copy(r.operands[:], operands)
	if b.chance(80) {
		r.valid = dest.tag - idiom0 + valid0 + validCount
	}
	if dest.tag.isName() {
		r.valid, r.maxGap = noTag, mapping.DefaultMaxGap
	}
	b.rungs = append(b.rungs, r)
	return &b.rungs[len(b.rungs)-1]
}

func (b *idiomBuilder) makeSum(r *rung, m meaning) {
	r.meaning, r.skipsGaps = m, b.skipsGaps
	if !r.rising && b.chance(25) {
		r.hasOnBad, r.onBad = true, pick(b.dice, alarm, alarm, 0)
	}
}

func (b *idiomBuilder) step() operand {
	step := b.at(pick(b.dice, speed, speed, input))
	if b.chance(15) {
		step.controller = b.IntN(len(b.config.controllers))
	}
	return step
}

func (b *idiomBuilder) total() {
	step := b.step()
	r := b.add(b.own(0), plus, b.own(0), step)
	r.divides = b.chance(20)
	if b.chance(30) {
		r.enable = b.at(switch0)
	}
	if b.chance(12) {
		r.deadband = 150
	}
	b.makeSum(r, meaning{measure: ticks, step: step, gate: r.enable})
	b.mayReset()
}

// mayReset sometimes adds a rung that resets the sum, either before the sum or after it.
func (b *idiomBuilder) mayReset() {
	if !b.chance(30) {
		return
	}
	b.rungs[0].meaning.reset = b.at(switch1)
	r := b.add(b.own(0), copied)
	r.enable, r.valid, r.rising = b.at(switch1), b.rungs[0].valid, b.chance(25)
	if b.chance(50) {
		slices.Reverse(b.rungs)
	}
}

func (b *idiomBuilder) twoRungTotal() {
	step := b.step()
	b.add(b.own(1), plus, b.own(0), step)
	b.makeSum(b.add(b.own(0), copied, b.own(1)), meaning{measure: ticks, step: step})
}

func (b *idiomBuilder) totalOfTotals() {
	step := b.step()
	b.makeSum(b.add(b.own(0), plus, b.own(0), step), meaning{measure: ticks, step: step})
	b.makeSum(b.add(b.own(1), plus, b.own(1), b.own(0)), meaning{measure: ticks, step: b.own(0)})
}

func (b *idiomBuilder) count() {
	r := b.add(b.own(0), plus, b.own(0))
	r.enable, r.rising, r.offset = b.at(switch0), true, 1
	b.makeSum(r, meaning{measure: edges, fixed: 1})
	b.mayReset()
}

func (b *idiomBuilder) difference() {
	rate, last, present := b.own(1), b.own(2), b.own(3)
	if b.chance(65) {
		b.add(rate, minus, b.at(counter), last).meaning.measure = interval
		b.add(last, copied, b.at(counter))
		return
	}
	b.add(last, copied, present)
	b.add(present, copied, b.at(counter))
	b.add(rate, minus, present, last).meaning.measure = interval
}

func (b *idiomBuilder) sumOfIncrements() {
	b.makeSum(b.add(b.own(0), plusIncrement, b.own(0), b.at(counter), b.own(2)), meaning{measure: counts, fixed: 2})
	b.add(b.own(2), copied, b.at(counter))
}

func (b *idiomBuilder) sumOfDifferences() {
	b.difference()
	b.makeSum(b.add(b.own(0), plus, b.own(0), b.own(1)), meaning{measure: counts, fixed: 1})
}

func (b *idiomBuilder) filter() {
	b.difference()
	b.add(b.own(0), average, b.own(0), b.own(1)).meaning.measure = smoothed
}

// batch latches a reading at each edge, unless the reading is out of range. A second rung copies the latched value.
func (b *idiomBuilder) batch() {
	r := b.add(b.own(0), copied, b.at(flow))
	r.enable, r.rising, r.max = b.at(switch0), true, 6000
	b.add(b.own(1), copied, b.own(0))
}

func (b *idiomBuilder) overflow() {
	b.add(b.own(idiomSize-1), scaled, b.at(huge)).writesOverflows = b.chance(25)
}
