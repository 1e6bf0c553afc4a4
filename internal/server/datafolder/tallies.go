package datafolder

import (
	"math"
	"math/bits"
	"time"

	"cptgw/gateway/saved"
	"cptgw/mapping"
)

// The flags of a stored tally, which is the memory of a result over time. Its spans are stored separately: see spanlog.go.
const (
	tallyGoesOn = 1 << iota
	isPaused
	isResetLow
	hasWindow
	hasClosing
	isOfOldFormula
	isOwed
	knownTallyFlags = 1<<iota - 1
)

func (e *encoder) tallies(tallies []saved.Tally) {
	e.unsigned(uint64(len(tallies)))
	before := &saved.Tally{}
	for i := range tallies {
		e.tally(&tallies[i], before)
		before = &tallies[i]
	}
}

func (e *encoder) tally(t, before *saved.Tally) {
	flags := flagIf(t.GoesOn, tallyGoesOn) | flagIf(t.IsPaused, isPaused) | flagIf(t.IsResetLow, isResetLow) | flagIf(t.IsOfOldFormula, isOfOldFormula) |
		flagIf(len(t.Spans) > 0 || t.Open != saved.Span{}, hasWindow) | flagIf(t.Closing != saved.Closing{}, hasClosing) | flagIf(t.Closing.IsOwed, isOwed)
	e.unsigned(flags)
	e.textAfter(t.Key, before.Key)
	e.unsigned(uint64(t.Aggregate))
	e.unsigned(t.Lineage.Near)
	e.unsigned(t.Lineage.Far)
	e.unsigned(t.Lineage.Reset)
	e.signed(int64(t.Period - before.Period))
	e.signed(int64(t.At - before.At))
	for _, at := range [...]time.Duration{t.CountedTo, t.FlawedAt, t.ResetSeen, t.Scheduled} {
		e.timeNear(at, t.At)
	}
	e.timeNear(t.Since, before.Since)
	e.float(t.Input)
	e.sum(&t.Sum)
	e.value(t.Stored)
	e.value(t.Sent)
	e.value(t.Previous)
	if flags&hasWindow != 0 {
		e.unsigned(uint64(len(t.Spans)))
		e.span(t.Open)
	}
	if flags&hasClosing != 0 {
		e.sum(&t.Closing.Sum)
		e.timeNear(t.Closing.At, t.Since)
		e.timeNear(t.Closing.From, t.At)
	}
}

// tally leaves Spans empty, and sets NewSpans to the number of spans that readSpans must find for it.
func (d *decoder) tally(before *saved.Tally) (t saved.Tally) {
	flags := d.unsigned()
	t.GoesOn, t.IsPaused, t.IsResetLow, t.IsOfOldFormula = flags&tallyGoesOn != 0, flags&isPaused != 0, flags&isResetLow != 0, flags&isOfOldFormula != 0
	t.Key = d.textAfter(before.Key)
	aggregate := d.unsigned()
	if flags > knownTallyFlags || aggregate > uint64(mapping.Maximum) {
		d.fail()
	}
	t.Aggregate, t.Lineage = mapping.Aggregate(aggregate), saved.Lineage{Near: d.unsigned(), Far: d.unsigned(), Reset: d.unsigned()}
	t.Period, t.At = before.Period+time.Duration(d.signed()), before.At+time.Duration(d.signed())
	t.CountedTo, t.FlawedAt, t.ResetSeen, t.Scheduled = d.timeNear(t.At), d.timeNear(t.At), d.timeNear(t.At), d.timeNear(t.At)
	t.Since, t.Input, t.Sum = d.timeNear(before.Since), d.float(), d.sum()
	t.Stored, t.Sent, t.Previous = d.value(), d.value(), d.value()
	if flags&hasWindow != 0 {
		t.NewSpans, t.Open = int(min(d.unsigned(), math.MaxInt32)), d.span()
	}
	if flags&hasClosing != 0 {
		t.Closing = saved.Closing{Sum: d.sum(), At: d.timeNear(t.Since), From: d.timeNear(t.At), IsOwed: flags&isOwed != 0}
	}
	return t
}

func (e *encoder) sum(s *saved.Sum) {
	e.float(s.Amount)
	e.signed(int64(s.Covered))
	e.unsigned(flagIf(s.Gap != nil, 1))
	if s.Gap != nil {
		e.gap(s.Gap, 0)
	}
}

func (d *decoder) sum() saved.Sum {
	s := saved.Sum{Amount: d.float(), Covered: time.Duration(d.signed())}
	if d.unsigned() != 0 {
		s.Gap = d.gap(0)
	}
	return s
}

func (e *encoder) span(s saved.Span) {
	e.signed(int64(s.Length))
	e.float(s.Level)
	e.float(float64(s.Covered))
	e.float(float64(s.Tilt))
}

func (d *decoder) span() saved.Span {
	return saved.Span{Length: time.Duration(d.signed()), Level: d.float(), Covered: float32(d.float()), Tilt: float32(d.float())}
}

// float reverses the bytes, so that the trailing zeros of a number with few digits take no room in the varint.
func (e *encoder) float(f float64) { e.unsigned(bits.ReverseBytes64(math.Float64bits(f))) }

func (d *decoder) float() float64 { return math.Float64frombits(bits.ReverseBytes64(d.unsigned())) }

// timeNear writes a time as its distance from another. It takes one byte if the time is 0 or the two are equal.
func (e *encoder) timeNear(at, other time.Duration) {
	switch at {
	case 0:
		e.unsigned(0)
	case other:
		e.unsigned(1)
	default:
		e.unsigned(2)
		e.signed(int64(at - other))
	}
}

func (d *decoder) timeNear(other time.Duration) time.Duration {
	switch d.unsigned() {
	case 0:
		return 0
	case 1:
		return other
	}
	return other + time.Duration(d.signed())
}
