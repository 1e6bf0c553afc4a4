package simulation

import (
	"math"
	"time"
)

// The two signals that move by themselves are known in closed form. Each moves by one in a millisecond.
const (
	waveFloor = 10_000
	waveLeg   = 20 * time.Second // for which Wave rises, and then falls
	meterTurn = 1 << 16          // counts, after which Meter is 0 again
	meterLap  = meterTurn * time.Millisecond
	slope     = 1000.0 // of both, in a second
)

func waveAt(t time.Duration) float64 {
	return waveFloor + slope*(waveLeg-(t%(2*waveLeg)-waveLeg).Abs()).Seconds()
}

func meterAt(t time.Duration) float64 { return float64(t % meterLap / time.Millisecond) }

// span is the numbers from lo to hi. It has none if lo is the greater.
type span struct{ lo, hi float64 }

var nowhere, anywhere = span{math.Inf(1), math.Inf(-1)}, span{math.Inf(-1), math.Inf(1)}

func exactly(value float64) span { return span{value, value} }

func (s span) has(value float64) bool    { return s.lo <= value && value <= s.hi }
func (s span) hull(other span) span      { return span{min(s.lo, other.lo), max(s.hi, other.hi)} }
func (s span) plus(other span) span      { return span{s.lo + other.lo, s.hi + other.hi} }
func (s span) times(factor float64) span { return span{s.lo * factor, s.hi * factor} }
func (s span) widened(by float64) span   { return span{s.lo - by, s.hi + by} }

// during is some true time.
type during struct{ from, to time.Duration }

func instant(t time.Duration) during { return during{t, t} }

func (d during) length() time.Duration { return d.to - d.from }
func (d during) within(other during) during {
	return during{max(d.from, other.from), min(d.to, other.to)}
}
func (d during) passes(every time.Duration) bool { return d.from/every != d.to/every }

// values returns those that a tag which ladder sets has had.
func (c *cell) values(d during) span {
	values := nowhere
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

// course returns the values that a signal has had, and whether they lie on a straight line.
func (c *controller) course(signal tag, d during) (values span, isStraight bool) {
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

// speeds returns by how much Wave or Meter has moved in a second.
func speeds(signal tag, d during) span {
	switch {
	case signal == meter:
		return exactly(slope)
	case d.passes(waveLeg):
		return span{-slope, slope}
	}
	return exactly(slope * float64(1-d.from/waveLeg%2*2))
}

// stopped returns for how long the controller was out of Run, and for how much of that it was watched without a break.
func (c *controller) stopped(d during) (total, watched time.Duration) {
	for _, s := range c.stops {
		if overlap := d.within(during{s.from, s.to}).length(); overlap >= 0 {
			total, watched = total+overlap+1, watched+max(s.watched-(min(s.to, max(s.seenAt, d.to))-s.from-overlap), 0)
		}
	}
	return total, watched
}
