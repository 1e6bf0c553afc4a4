package datafolder

import (
	"time"

	"cptgw/gateway/saved"
)

// A Dest is stored as its flags, its key, its Stored value, and then each field that a flag announces, in the order below. Every
// Dest may be saved twice a second for years, so a field that repeats another is left out. The common flags are the low bits, so
// that they fit one byte.
const (
	hasRun = 1 << iota
	goesOn
	hasSent
	sentIsValue // Sent equals Value, and is left out
	ownValue    // Value differs from Stored
	ownTick     // Tick differs from that of the Dest before
	ownPeriod   // Period differs from that of the Dest before
	hasGap
	hasUnfit
	hasLow
	isStopped
	isRejected
	hasDoubt
	knownFlags = 1<<iota - 1
)

func (e *encoder) dests(dests []saved.Dest) {
	e.unsigned(uint64(len(dests)))
	before := &saved.Dest{}
	for i := range dests {
		e.dest(&dests[i], before)
		before = &dests[i]
	}
}

func (e *encoder) dest(dest, before *saved.Dest) {
	flags := flagIf(dest.HasRun, hasRun) | flagIf(dest.GoesOn, goesOn) | flagIf(dest.Stopped, isStopped) | flagIf(dest.Rejected, isRejected) |
		flagIf(dest.Value != dest.Stored, ownValue) | flagIf(dest.Tick != before.Tick, ownTick) | flagIf(dest.Period != before.Period, ownPeriod) |
		flagIf(dest.Gap != nil, hasGap) | flagIf(dest.Unfit.Type() != 0, hasUnfit) | flagIf(len(dest.Low) > 0, hasLow) | flagIf(dest.Doubt != 0, hasDoubt)
	if dest.Sent == dest.Value {
		flags |= sentIsValue
	} else if dest.Sent.Type() != 0 {
		flags |= hasSent
	}
	e.unsigned(flags)
	e.textAfter(dest.Key, before.Key)
	e.value(dest.Stored)
	if flags&hasSent != 0 {
		e.value(dest.Sent)
	}
	if flags&ownValue != 0 {
		e.value(dest.Value)
	}
	if flags&ownTick != 0 {
		e.signed(dest.Tick - before.Tick)
	}
	if flags&ownPeriod != 0 {
		e.signed(int64(dest.Period))
	}
	if flags&hasGap != 0 {
		e.gap(dest.Gap, dest.Tick)
	}
	if flags&hasUnfit != 0 {
		e.value(dest.Unfit)
	}
	if flags&hasLow != 0 {
		e.texts(dest.Low)
	}
	if flags&hasDoubt != 0 {
		e.signed(int64(dest.Doubt))
	}
}

func (d *decoder) dest(before *saved.Dest) saved.Dest {
	flags := d.unsigned()
	if flags > knownFlags {
		d.fail()
	}
	dest := saved.Dest{
		Key: d.textAfter(before.Key), Stored: d.value(), Tick: before.Tick, Period: before.Period,
		HasRun: flags&hasRun != 0, GoesOn: flags&goesOn != 0, Stopped: flags&isStopped != 0, Rejected: flags&isRejected != 0,
	}
	if flags&hasSent != 0 {
		dest.Sent = d.value()
	}
	dest.Value = dest.Stored
	if flags&ownValue != 0 {
		dest.Value = d.value()
	}
	if flags&sentIsValue != 0 {
		dest.Sent = dest.Value
	}
	if flags&ownTick != 0 {
		dest.Tick += d.signed()
	}
	if flags&ownPeriod != 0 {
		dest.Period = time.Duration(d.signed())
	}
	if flags&hasGap != 0 {
		dest.Gap = d.gap(dest.Tick)
	}
	if flags&hasUnfit != 0 {
		dest.Unfit = d.value()
	}
	if flags&hasLow != 0 {
		dest.Low = d.texts()
	}
	if flags&hasDoubt != 0 {
		dest.Doubt = time.Duration(d.signed())
	}
	return dest
}

func (e *encoder) gap(gap *saved.Gap, near int64) {
	e.unsigned(uint64(gap.Kind))
	e.signed(int64(gap.Missing))
	e.signed(near - gap.At)
	e.text(gap.Mapping)
}

func (d *decoder) gap(near int64) *saved.Gap {
	return &saved.Gap{Kind: saved.GapKind(d.unsigned()), Missing: time.Duration(d.signed()), At: near - d.signed(), Mapping: d.text()}
}

func flagIf(condition bool, flag uint64) uint64 {
	if condition {
		return flag
	}
	return 0
}
