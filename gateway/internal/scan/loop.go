package scan

import (
	"cmp"
	"fmt"
	"math"
	"time"

	"cptgw/gateway/internal/plan"
	"cptgw/gateway/saved"
	"cptgw/logix"
)

// Loop is what a group remembers of one of its Dests. The group goes on from
// here and not from the tag, which may lag by a deadband or a failed write, or hold on_bad.
type Loop struct {
	Value logix.Value // the last good one
	Gap   *Gap        // nil unless it is an incomplete sum

	// Low is as saved.Dest.Low, until the triggers have been resumed after a restart.
	Low []string

	Tick   Time          // the last tick that is accounted for; 0 for none
	Doubt  time.Duration // for how long before Tick nobody knows whether it ran
	Period time.Duration

	seenAt Time   // when Dest was last read
	change change // the last change of Dest that the loop did not make

	Group *plan.Group // nil while no mapping runs it
	Sum   *plan.Rung  // one that writes it, if it is the Dest of a sum

	Carried  bool // as plan.Carried
	HasRun   bool // a sum whose rung has never been true has no gap
	Stopped  bool // the ticks after Tick may have passed out of Run, so none is made up
	IsOwed   bool // the gateway has written over a reset, so Dest must get Value even if no rung acts
	Rejected bool // a result of its group's last tick was out of range
	// Restored is 0 unless the loop comes from the data folder and its tag has not been read since.
	// It is the latest time at which the previous process may have run.
	Restored Time
}

// change is a value in a loop's Dest that the loop did not compute. If ticks were missed before it was found, the change may already
// include some of them, and only the others are made up.
type change struct {
	after, at Time    // it came between these times; after is 0 unless it is surely a reset
	by        float64 // how far it moved Dest; infinite for a reset, which accounts for every tick
}

// Gap says why a sum is incomplete. It never changes.
type Gap saved.Gap

func (g *Gap) Error() string {
	at := time.Unix(0, g.At).UTC().Format("2006-01-02 15:04:05 UTC")
	switch g.Kind {
	case saved.EventMissed:
		return "an edge, a reset or a step could not be counted at " + at
	case saved.UncertainInput:
		return "it took in a value that was not valid at " + at
	case saved.SecondWriter:
		return "someone else was adding to it too at " + at
	case saved.NotVouchedFor:
		return "it was not valid when this gateway took over at " + at + ", if only because it was held or its rung was false"
	case saved.ResetUnwatched:
		return fmt.Sprintf("nobody watched its reset condition for %s, up to %s", g.Missing.Round(time.Millisecond), at)
	case saved.FormulaChanged:
		return "its expression, or one that it rests on, was changed at " + at + ", so it mixes the values of two"
	case saved.WrongRollover:
		return "its input fell by more than rollover at " + at + "; set rollover to the number of counts in a full turn, such as 65536 for an INT"
	case saved.CounterSlipped:
		return "its counter slipped back, dropped out or went negative at " + at + ", which fits neither a restart from 0 nor a wrap; if the counter wraps, check rollover"
	case saved.ClockSetBack:
		return "the computer's clock was set back while the gateway was down, so nobody knows how much time is missing before " + at
	case saved.TakenOverLate:
		return "this gateway had not seen all of it as a standby when it took over at " + at
	case saved.StartUnknown:
		return "Dest held on_bad or no number at " + at + ", so it began at 0"
	case saved.MemoryOutdated:
		return "at " + at + " the controller showed a run of a gateway that the data folder does not know of, as after restoring a backup or losing the folder"
	case saved.MemoryDamaged:
		return "the data folder was found damaged at " + at + ", so time may be missing"
	}
	if g.Missing == 0 {
		return "nobody knows for how long it stood still before this gateway took over at " + at
	}
	return fmt.Sprintf("%s of counting is missing, up to %s", g.Missing.Round(time.Millisecond), at)
}

func (l *Loop) observe(value logix.Value, isStranger, isUnfit bool, now Time) {
	switch {
	case isUnfit:
	case isStranger && l.Carried && l.Restored != 0:
		// That may be a reset, ladder standing in, or the process before this one after its last save.
		l.suspect(value.Float64()-l.Value.Float64(), now)
		l.Value = value
		l.allowForUnsavedRun(now)
	case isStranger && l.Carried:
		l.Reset(value, now)
	case !IsSet(l.Value):
		l.Value = value
	}
	l.seenAt, l.Restored = now, 0
}

// LongestUnsaved is how much of a loop's time a crash may leave unsaved. A write that covers more waits for the disk.
const LongestUnsaved = time.Second

// allowForUnsavedRun handles a Dest that has changed since it was saved. The data folder may be an old copy, and a later run of the
// gateway has then counted ticks that this memory lacks.
func (l *Loop) allowForUnsavedRun(now Time) {
	isLossless := l.Sum != nil && l.Sum.Is(plan.Lossless)
	if l.Period > LongestUnsaved && !isLossless {
		l.RanUntil(now) // a crash cannot explain the change, so Dest may already have the present tick
	} else {
		l.RanUntil(l.Restored)
	}
	if isLossless && l.Group != nil && l.Doubt > max(l.Group.MaxGap, l.Period)+LongestUnsaved {
		l.MarkIncomplete(&Gap{Kind: saved.MemoryOutdated, At: int64(now), Mapping: l.Sum.Mapping.Name}) // it may have become incomplete meanwhile
	}
}

// Reset takes a value that was not computed from the loop's own, which makes a sum whole again.
func (l *Loop) Reset(value logix.Value, now Time) {
	l.Value, l.Gap, l.Doubt, l.Rejected, l.change = value, nil, 0, false, change{l.seenAt, now, math.Inf(1)}
}

// SuspectReset notes a value in Dest that may or may not be a reset. No earlier tick is made up, and an incomplete sum stays
// incomplete.
func (l *Loop) SuspectReset(now Time) { l.suspect(math.Inf(1), now) }

// suspect notes a change of unknown origin, so that a sum counts less rather than more. A sum of differences needs no such care,
// since its Last shows what it has counted.
func (l *Loop) suspect(movedBy float64, now Time) {
	if movedBy != 0 && l.Sum != nil && !l.Sum.Is(plan.Lossless) {
		l.change = change{at: now, by: movedBy}
	}
}

// RanUntil counts every tick up to a time as done, and adds those ticks to the doubt, since nobody knows whether they were run.
func (l *Loop) RanUntil(latest Time) {
	if l.Tick == 0 {
		l.Tick = latest
	} else if latest > l.Tick {
		ticks := (latest - l.Tick).Truncate(l.Period)
		l.Tick, l.Doubt = l.Tick+ticks, l.Doubt+ticks
	}
	l.HasRun = true
}

// SetPeriod changes the period without adding a tick or making a gap. After a restart it counts from the end of the previous
// process, which may have made the same change without saving it.
func (l *Loop) SetPeriod(period time.Duration, now Time) {
	if l.Period > period && l.Tick != 0 {
		l.Tick = max(l.Tick, min(cmp.Or(l.Restored, now), l.Tick+l.Period)-period)
	}
	l.Period = period
}

// StoodStill counts the ticks up to now as done, because the controller is out of Run and ladder would not have counted them either.
// The ticks before seenSince, when nobody saw the mode, are added to the doubt.
func (l *Loop) StoodStill(seenSince, now Time) {
	if l.Tick == 0 {
		return
	}
	if unseen := seenSince - l.Tick; unseen > l.Period {
		l.Doubt += unseen.Truncate(l.Period)
	}
	l.Tick, l.Stopped = l.Tick+max(now-l.Tick, 0).Truncate(l.Period), true
}

// MarkIncomplete gives a sum a gap, unless the sum accepts gaps of that kind. It does nothing to any other loop.
func (l *Loop) MarkIncomplete(gap *Gap) { l.Gap = widen(l.Gap, l.Sum, gap) }

// widen returns a sum's gap after a further one. Missing times add up; otherwise the first gap stays.
func widen(old *Gap, r *plan.Rung, gap *Gap) *Gap {
	switch {
	case gap == nil || r == nil || accepts(r, gap):
		return old
	case old == nil:
		return gap
	case old.Kind != saved.TimeMissed || gap.Kind != saved.TimeMissed || old.At == gap.At:
		return old
	}
	wider := *gap
	wider.Missing += old.Missing
	return &wider
}

// accepts reports whether a sum stays good through a gap of this kind.
func accepts(r *plan.Rung, gap *Gap) bool {
	switch gap.Kind {
	case saved.UncertainInput, saved.SecondWriter:
		return false
	case saved.TimeMissed:
		return r.Is(plan.SkipsGaps | plan.Lossless)
	}
	return r.Is(plan.SkipsGaps)
}
