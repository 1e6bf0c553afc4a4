package scan

import (
	"math"
	"time"

	"cptgw/gateway/internal/overtime"
	"cptgw/gateway/internal/plan"
	"cptgw/gateway/saved"
	"cptgw/logix"
	"cptgw/mapping"
)

// A total over time goes on from its own 64 bits, and takes a value from Dest only when that is not one that it wrote.
// Such a value is one of three:
//
//   - a preset, by ladder or by a person;
//   - the owner's total, while this gateway stands by;
//   - this gateway's own, from between its last save and a crash.

// clockSkew is by how much the clocks of two gateways may differ at a time of reset_at.
const clockSkew = time.Minute

// Restore prepares a tally that comes from the data folder.
func (t *Tally) Restore() {
	t.IsRestored, t.isAhead = true, t.Closing.At != 0 && isNearer(t.Stored.Float64(), t.Closing.Amount, t.Amount)
}

// NoteWritten records a write that the controller has accepted.
func (t *Tally) NoteWritten(value logix.Value) {
	t.Stored, t.Sent, t.isAhead = value, logix.Value{}, false
}

// startFromDest gives a total that has no memory its first value. It reports whether the rung can go on.
func (e *evaluation) startFromDest(t *TallyOutcome) bool {
	r := e.rung
	if !r.Accumulates() || IsSet(t.Stored) {
		return true
	}
	found := e.reading(r.Type, r.Dest)
	if !found.Usable() {
		e.outcome.Sample, e.outcome.Operand = found, inDest
		return false
	}
	if t.Stored, t.LookedAt = found.Value, e.clock.Began; e.isTotal(found.Value) {
		t.Amount = found.Value.Float64()
	} else {
		t.MarkIncomplete(r.Mapping, saved.Gap{Kind: saved.StartUnknown, At: int64(e.clock.Began)})
	}
	return true
}

// isTotal reports whether a value in Dest is one to go on from.
func (e *evaluation) isTotal(value logix.Value) bool {
	return areFinite([]logix.Value{value}) && (!e.rung.Writes() || !e.memory.Dests[e.rung.Dest].isUnfit(value))
}

// change returns the value in Dest, and whether it is one that the tally does not know of. It compares numbers and not bits, since
// an online edit may have changed the type.
func (e *evaluation) change(t *TallyOutcome) (value float64, isChanged bool) {
	r := e.rung
	if !r.Accumulates() || !r.Writes() || !e.read(r.Dest) || e.samples.Tags[r.Dest].Err != nil {
		return 0, false
	}
	found := e.samples.Tags[r.Dest].Value
	value = found.Float64()
	mayBeOnBad := t.Custody != Own && found == r.Limits.Fallback && !e.isVouchedFor()
	return value, value != t.Stored.Float64() && (!IsSet(t.Sent) || value != t.Sent.Float64()) && e.isTotal(found) && !mayBeOnBad
}

// isWatched reports whether Dest was read so recently that any change of it came within about one period.
func (e *evaluation) isWatched(t *TallyOutcome, at Time) bool {
	return !t.IsRestored && at-t.LookedAt <= 2*e.plan.Period+plan.CheckInterval
}

// isVouchedFor reports whether the rung has a valid tag, and that is true.
func (e *evaluation) isVouchedFor() bool {
	at := e.rung.Valid
	return at != plan.NoSlot && e.read(at) && e.samples.Tags[at].Value == logix.Bool(true)
}

// resetWithOwner has a standby reset early if Dest falls just before a time of reset_at, since the owner's clock may be ahead. Dest
// must have fallen to under a tenth, or else any preset would pass for the reset.
func (e *evaluation) resetWithOwner(t *TallyOutcome, at Time) {
	o, now := e.rung.Mapping.OverTime, at+e.clock.Skew
	if t.Custody == Own || len(o.ResetAt) == 0 || !e.isWatched(t, at) || t.awaitsFall() {
		return
	}
	next := t.calendar.Next(&t.History, o, now)
	if value, isChanged := e.change(t); isChanged && now < next && next < now+clockSkew && math.Abs(value) < math.Abs(t.Stored.Float64())/10 {
		t.Reset(e.rung.Mapping, at)
		t.Scheduled, t.isAhead = next, false
	}
}

// hasResetEarly reports whether resetWithOwner has served a time of reset_at that has yet to come on this gateway's clock.
func (e *evaluation) hasResetEarly(t *TallyOutcome, at Time) bool {
	o := e.rung.Mapping.OverTime
	return len(o.ResetAt) > 0 && t.Scheduled > at+e.clock.Skew && overtime.NextReset(o, t.Scheduled-1) == t.Scheduled
}

// awaitsFall reports whether Dest has yet to show the last reset, and that reset is so recent that the owner's clock may just be
// behind.
func (t *Tally) awaitsFall() bool { return t.isAhead && t.Closing.At > t.LookedAt-clockSkew }

func isNearer(value, to, than float64) bool { return math.Abs(value-to) < math.Abs(value-than) }

// lookAtDest takes a preset, or the owner's total, from Dest. It runs after the cycle's sample has been taken.
func (e *evaluation) lookAtDest(t *TallyOutcome, at Time, hasSample bool) {
	r := e.rung
	if t.Custody == Inherited {
		defer e.judgeInherited(t, at)
	}
	value, isChanged := e.change(t)
	if !r.Accumulates() || !r.Writes() {
		return
	}
	if e.samples.Tags[r.Dest].Err != nil {
		if t.Custody == Inherited { // the value that is found later may be the old owner's, and must not be taken for a preset
			t.IsRestored, t.MayLag = true, true
		}
		return
	}
	// An outdated history cannot account for a change, so the total goes on from Dest and is incomplete. With on_gap: skip
	// nothing would show that, and the usual cause is the gateway's own last write.
	mayBeCounted := t.Custody != Own || t.MayLag && (!t.MayBeOutdated || r.Mapping.SkipGaps)
	if isChanged && mayBeCounted && !e.isWatched(t, at) && !hasSample && t.Custody != Inherited {
		return // only a sample can tell whether the history already includes the change
	}
	if isChanged && (!mayBeCounted || !e.isCounted(t, value, at)) {
		e.takeChange(t, value, at)
	}
	found := e.samples.Tags[r.Dest].Value
	// The write in Sent has arrived. If the process before sent it, it has arrived or never will.
	if t.Sent == found || t.IsRestored {
		t.Sent = logix.Value{}
	}
	t.Stored, t.LookedAt, t.IsRestored, t.MayLag = found, at, false, false
	t.isAhead = t.isAhead && mayBeCounted // else only this gateway will write Dest
}

// isCounted reports whether a new value in Dest is only an earlier total that the history has already passed, as after a crash. Any
// other value is a preset or the owner's total.
func (e *evaluation) isCounted(t *TallyOutcome, value float64, at Time) bool {
	c, from := &t.Closing, t.Stored.Float64()
	if IsSet(t.Sent) && e.isTotal(t.Sent) { // the write in flight is later than Stored
		from = t.Sent.Float64()
	}
	// Until Dest falls, it holds the owner's total from before the reset, unless it leaps so far that it must have been preset.
	hasLeapt := e.isWatched(t, at) && math.Abs(value) > 2*(math.Abs(from)+math.Abs(c.Amount)+math.Abs(t.Amount))
	wasAhead := t.awaitsFall()
	if t.isAhead = wasAhead && !isNearer(value, 0, from) && !hasLeapt; t.isAhead {
		if c.IsOwed && c.Gap != nil && math.Abs(value) > math.Abs(c.Amount) {
			c.Amount = value
		}
		return true
	}
	if wasAhead {
		from = 0
	}
	if t.Custody != Own && t.IsRestored && at-t.LookedAt > e.plan.Period+mapping.DefaultMaxGap {
		return false // the owner may have taken a preset while this gateway was down
	}
	to := e.rounded(t.Amount).Float64()
	return !e.isWatched(t, at) && min(from, to) <= value && value <= max(from, to)
}

// takeChange has the total go on from a value in Dest, which is a preset or the owner's total.
func (e *evaluation) takeChange(t *TallyOutcome, value float64, at Time) {
	m := e.rung.Mapping
	switch t.isAhead = false; {
	case t.Custody == Own:
		if t.Since = at; !t.IsRestored {
			t.Gap = nil
		}
		t.Replaced = e.rounded(t.Amount)
		t.Preset(m, t.LookedAt, at, value)
		if t.IsRestored && t.MayBeOutdated {
			t.MarkIncomplete(m, saved.Gap{Kind: saved.MemoryOutdated, At: int64(at)})
		}
		return
	case !e.isWatched(t, at):
		t.Join(m, at)
	case hasJoinedLate(t.Gap) || e.isVouchedFor():
		t.Gap = nil
	}
	t.Preset(m, at, at, value)
}

// judgeInherited decides whether a result is whole after a takeover. It errs towards calling it incomplete.
func (e *evaluation) judgeInherited(t *TallyOutcome, at Time) {
	r := e.rung
	doubt := saved.Gap{Kind: saved.NotVouchedFor, At: int64(at), Mapping: r.Mapping.Name}
	markIncomplete := func() {
		if t.MarkIncomplete(r.Mapping, doubt); t.Closing.IsOwed && t.Closing.Gap == nil {
			t.Closing.Gap = new(doubt) // it has come from the same Dest
		}
	}
	if t.Custody = Own; r.Accumulates() && r.Writes() && !e.isVouchedFor() && (r.Valid != plan.NoSlot || t.Stored == r.Limits.Fallback) {
		markIncomplete()
	}
	// The fall of Dest may have been a preset after all, and the old owner can no longer show that by its real reset.
	if doubt.Kind = saved.TakenOverLate; e.hasResetEarly(t, at) {
		markIncomplete()
	}
	for _, gap := range [...]**saved.Gap{&t.Gap, &t.Closing.Gap} {
		if hasJoinedLate(*gap) {
			*gap = new(doubt)
		}
	}
}
