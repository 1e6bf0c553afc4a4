package simulation

import (
	"math"
	"time"
)

// The tags Wave and Meter are functions of time, so their integrals and extremes are known exactly. Each moves by one
// count in a millisecond.
const (
	waveFloor = 10_000
	waveLeg   = 20 * time.Second // Wave rises for this long, and then falls for as long
	meterTurn = 1 << 16          // Meter rolls over to 0 after this many counts
	meterLap  = meterTurn * time.Millisecond
	slope     = 1000.0 // counts per second, for both signals
)

func waveAt(t time.Duration) float64 {
	return waveFloor + slope*(waveLeg-(t%(2*waveLeg)-waveLeg).Abs()).Seconds()
}

func meterAt(t time.Duration) float64 { return float64(t % meterLap / time.Millisecond) }

// valueRange is the numbers from lo to hi. It is empty if lo is greater than hi.
type valueRange struct{ lo, hi float64 }

var noValue, anyValue = valueRange{math.Inf(1), math.Inf(-1)}, valueRange{math.Inf(-1), math.Inf(1)}

func exactly(value float64) valueRange { return valueRange{value, value} }

func (s valueRange) has(value float64) bool { return s.lo <= value && value <= s.hi }
func (s valueRange) hull(other valueRange) valueRange {
	return valueRange{min(s.lo, other.lo), max(s.hi, other.hi)}
}
func (s valueRange) plus(other valueRange) valueRange {
	return valueRange{s.lo + other.lo, s.hi + other.hi}
}
func (s valueRange) times(factor float64) valueRange { return valueRange{s.lo * factor, s.hi * factor} }
func (s valueRange) widened(by float64) valueRange   { return valueRange{s.lo - by, s.hi + by} }

// timeRange is an interval of true time.
type timeRange struct{ from, to time.Duration }

func instant(t time.Duration) timeRange { return timeRange{t, t} }

func (d timeRange) length() time.Duration { return d.to - d.from }
func (d timeRange) within(other timeRange) timeRange {
	return timeRange{max(d.from, other.from), min(d.to, other.to)}
}

// passes reports whether the interval crosses a multiple of every.
func (d timeRange) passes(every time.Duration) bool { return d.from/every != d.to/every }

// values returns the range of the values that a tag has had in an interval. The tag is one that ladder sets.
func (c *cell) values(d timeRange) valueRange {
	values := noValue
	for i := len(c.past) - 1; i >= 0; i-- {
		if c.past[i].at <= d.to {
			values = values.hull(exactly(c.past[i].value))
		}
		if c.past[i].at < d.from {
			break
		}
	}
	return values
}

// signalRange returns the range of a signal in an interval, and whether the signal was a straight line there.
func (c *controller) signalRange(signal tag, d timeRange) (values valueRange, isStraight bool) {
	if signal != wave {
		values = c.cells[signal].values(d)
		return values, values.lo == values.hi
	}
	values = exactly(waveAt(d.from)).hull(exactly(waveAt(d.to)))
	for corner := d.to.Truncate(waveLeg); corner > max(d.from, d.to-2*waveLeg); corner -= waveLeg {
		values = values.hull(exactly(waveAt(corner)))
	}
	return values, !d.passes(waveLeg)
}

// slopes returns the range of the slope of Wave or Meter in an interval, in counts per second.
func slopes(signal tag, d timeRange) valueRange {
	switch {
	case signal == meter:
		return exactly(slope)
	case d.passes(waveLeg):
		return valueRange{-slope, slope}
	}
	return exactly(slope * float64(1-d.from/waveLeg%2*2))
}

// stopped returns for how much of an interval the controller was out of Run, and for how much of that time a gateway
// watched it without a break.
func (c *controller) stopped(d timeRange) (total, watched time.Duration) {
	for _, s := range c.stops {
		if overlap := d.within(timeRange{s.from, s.to}).length(); overlap >= 0 {
			total, watched = total+overlap+1, watched+max(s.watched-(min(s.to, max(s.seenAt, d.to))-s.from-overlap), 0)
		}
	}
	return total, watched
}
