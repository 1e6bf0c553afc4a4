package simulation

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"cptgw/mapping"
)

// FirstSeedOverTime is the first seed whose case uses over_time and $Name, and has the computer's clock set.
const FirstSeedOverTime = 1_000_000_000

// overTime is the part of a rung that only a mapping with over_time has. The first operand of such a rung supplies the
// signal, and its second operand is the switch that resets it.
type overTime struct {
	aggregate mapping.Aggregate // 0 for a rung without over_time
	signal    operand
	factor    int
	cutoff    int // 0 for none
	window    time.Duration
	rollsOver bool
	resetAt   timesOfDay
	previous  tag
	spelling  int // changes when the signal's controller is renamed, since that changes the formula
}

// shortestOverTime is the shortest period of a result over time. Each result is checked against all of its samples, so a
// shorter period would make a case too slow.
const shortestOverTime = 100 * time.Millisecond

func (r *rung) isOverTime() bool   { return r.aggregate != 0 }
func (r *rung) hasResetRule() bool { return r.operands[1].tag != noTag }
func (r *rung) takesPresets() bool { return r.aggregate.Accumulates() && !r.dest.tag.isName() }

// reach returns how far back the result looks: its window, or one period for a rate that has no window. It is 0 for a
// result that counts from a reset.
func (r *rung) reach() time.Duration {
	if r.window == 0 && r.aggregate == mapping.Rate {
		return r.period
	}
	return r.window
}

func (d dice) window() time.Duration {
	return pick(d, 2*time.Second, 5*time.Second, 10*time.Second, 10*time.Second, 30*time.Second, time.Minute)
}

// resultOverTime adds a rung with over_time. It may also add a rung that supplies the signal as a $Name, and a rung that
// stands for the previous tag.
func (b *idiomBuilder) resultOverTime() {
	b.period = max(b.period, shortestOverTime)
	if b.period > 5*time.Second && b.chance(70) {
		b.period = time.Second
	}
	o := b.aggregate()
	dest, source, name := b.own(0), o.signal, b.config.freeName(b.controller)
	switch n := b.IntN(100); {
	case n < 10:
		o.signal.controller = b.IntN(len(b.config.controllers))
		source = o.signal
	case n < 22 && name.tag != noTag:
		dest = name
	case n < 37 && name.tag != noTag:
		source = name
		b.add(name, copied, o.signal)
	}
	r := b.add(dest, multiplied, source)
	r.overTime, r.skipsGaps, r.maxGap = o, b.skipsGaps, b.maxGap
	if b.chance(30) {
		r.enable = b.at(switch0)
	}
	if r.reach() == 0 && b.chance(35) {
		r.operands[1] = b.at(switch1)
	}
	if r.reach() == 0 && b.chance(60) {
		r.resetAt = b.resetTimes(b.config)
	}
	if dest == name {
		return
	}
	if b.chance(25) {
		r.hasOnBad, r.onBad = true, pick(b.dice, alarm, alarm, 0)
	}
	if b.chance(12) {
		r.deadband = pick(b.dice, 3000, 50_000)
	}
	if (r.hasResetRule() || r.resetAt != timesOfDay{}) && b.chance(80) {
		r.previous = b.own(1).tag
		closing := b.add(b.own(1), copied)
		closing.closes, closing.valid = dest.tag, noTag
	}
}

func (b *idiomBuilder) aggregate() overTime {
	o := overTime{signal: b.at(pick(b.dice, wave, wave, wave, speed, input)), factor: 1}
	o.aggregate = pick(b.dice, mapping.Total, mapping.Total, mapping.Total, mapping.Total, mapping.Increase, mapping.Increase,
		mapping.Rate, mapping.Average, mapping.Average, mapping.Minimum, mapping.Maximum)
	switch o.aggregate {
	case mapping.Total:
		if b.chance(15) {
			o.cutoff = waveFloor + 5000
		}
	case mapping.Increase:
		o.signal.tag, o.rollsOver = meter, b.chance(65)
	case mapping.Rate:
		o.signal.tag = pick(b.dice, meter, wave)
		o.rollsOver, o.window = o.signal.tag == meter, pick(b.dice, 0, b.window())
	default:
		o.window = pick(b.dice, 0, b.window())
	}
	if o.signal.tag == speed || o.signal.tag == input {
		o.factor = 200 // so that rounding to a DINT hides nothing
	}
	return o
}

// revise changes the formula, the window or the times of the resets.
func (d dice) revise(c *config, r *rung) {
	switch {
	case r.window != 0 && d.chance(60):
		r.window = d.window()
	case r.resetAt != timesOfDay{} && d.chance(60):
		r.resetAt = d.resetTimes(c)
	default:
		r.factor ^= 2
	}
}

// hasRevision reports whether the other rung is this rung, either unchanged or as revise has changed it.
func (r rung) hasRevision(other rung) bool {
	r.window = other.window
	r.resetAt = other.resetAt
	r.factor = other.factor
	r.period = other.period
	return r == other
}

// keysOverTime returns the rung's over_time keys as YAML.
func (r *rung) keysOverTime() string {
	keys := fmt.Sprint("over_time: ", r.aggregate)
	add := func(isSet bool, key string, value any) {
		if isSet {
			keys += fmt.Sprintf(", %s: %v", key, value)
		}
	}
	var times []string
	for _, t := range r.resetAt {
		if text := (time.Time{}).Add(t).Format("'15:04:05'"); t != 0 && !slices.Contains(times, text) {
			times = append(times, text)
		}
	}
	add(r.aggregate == mapping.Total || r.aggregate == mapping.Rate, "per", time.Second)
	add(r.window != 0, "window", r.window)
	add(r.cutoff != 0, "cutoff", r.cutoff)
	add(r.rollsOver, "rollover", meterTurn*r.factor)
	add(r.hasResetRule(), "reset", fmt.Sprintf("'XIC(%v.%d)'", switch1, switchBit))
	add(times != nil, "reset_at", "["+strings.Join(times, ", ")+"]")
	add(r.previous != noTag, "previous", r.previous)
	return keys
}
