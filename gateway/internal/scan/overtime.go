package scan

import (
	"slices"

	"cptgw/expr"
	"cptgw/gateway/internal/overtime"
	"cptgw/gateway/internal/plan"
	"cptgw/gateway/saved"
	"cptgw/gateway/terms"
	"cptgw/logix"
	"cptgw/mapping"
)

// Tally is the memory of a result over time. Its history goes by the times of the samples and
// not by ticks, so a cycle between ticks is only one more sample, and nothing can count twice.
type Tally struct {
	overtime.History
	calendar overtime.Calendar
	dropOuts overtime.DropOuts

	// What Dest and the previous tag were last known to hold, and a write to Dest that may have arrived since.
	Stored, Previous, Sent logix.Value
	LookedAt               Time // when Dest was last read
	Custody                Custody

	IsRestored bool // Dest has not been read since a restart or a takeover
	MayLag     bool // the previous process may have written a later total to Dest than this history has
	// MayBeOutdated means that a gateway has run for long since the history was saved. It counts only with IsRestored.
	MayBeOutdated bool
	isAhead       bool // the history has had a reset that Dest does not show yet
}

// Custody says whose results a tally's Dest holds.
type Custody uint8

// A standby keeps a history of its own, and takes the owner's total from Dest whenever that moves.
const (
	Own       Custody = iota // only this gateway writes it
	Shared                   // another gateway may write it
	Inherited                // another gateway has written it until a takeover, which judgeInherited has yet to judge
)

// TallyOutcome is what one cycle makes of a tally.
type TallyOutcome struct {
	Tally
	HasMoved, HasClosed bool
	Replaced            logix.Value // the total whose place a preset has taken

	wasShared bool
}

// recallTally copies a rung's tally into the result, and accounts for time out of Run. It comes first in each run of the rung, even
// if the rung then takes no sample.
func (e *evaluation) recallTally() {
	t, m, clock := &e.Tallies[e.rung.Tally], e.rung.Mapping, e.clock
	t.Tally, t.HasMoved, t.HasClosed, t.Replaced = *e.memory.Rungs[e.index].Tally, false, false, logix.Value{}
	if t.wasShared = t.Custody != Own; t.At == 0 || clock.StoppedTo <= t.At {
		return
	}
	if clock.StoppedFrom+clock.Skew > t.Scheduled {
		e.serveCalendar(t, clock.StoppedFrom)
	}
	t.StandStill(m, clock.StoppedFrom, clock.StoppedTo)
	t.HasMoved = true
}

// runOverTime moves the history on to the present. Resets and presets act even without a sample.
func (e *evaluation) runOverTime() {
	r, o := e.rung, e.outcome
	t, m := &e.Tallies[r.Tally], r.Mapping
	if e.clock.Once && !r.Accumulates() { // what Dest holds is a better answer than one sample
		e.idle()
		o.Err = errNoHistory
		return
	}
	if !e.startFromDest(t) {
		return
	}
	isReset, isResetKnown := false, true
	if r.Reset != nil {
		isReset, isResetKnown = e.test(r.Reset, errInReset)
	}
	sample, hasSample := overtime.Sample{}, isResetKnown
	if hasSample {
		sample, hasSample = e.takeSample()
	}
	// The controller answered at some time between the request and the reply. Another controller's tag may be older.
	if sample.At = (e.clock.Began + e.clock.ReadAt) / 2; hasSample && o.Time < e.clock.Began {
		sample.At = o.Time
	}
	sample.At = max(sample.At, e.clock.StoppedTo+1) // or else the first sample after a stop would cover no time, and be ignored
	t.HasMoved = true
	e.resetWithOwner(t, sample.At)
	e.serveCalendar(t, sample.At)
	if r.Reset != nil && isResetKnown {
		if isReset && t.IsResetLow {
			t.HasClosed, t.isAhead = true, true
		}
		t.WatchReset(m, sample.At, isReset)
	}
	if sample.MayLag = t.IsOfOldFormula && !e.clock.NewTick && e.readsEarlierRung(); hasSample {
		t.dropOuts.Watch(&t.History, m, sample)
		t.Take(m, sample)
	}
	if e.lookAtDest(t, sample.At, hasSample); !hasSample {
		e.fallBack()
		return
	}
	switch result := t.Result(m); {
	case result.Exists:
		e.give(result)
	case sample.IsPaused:
		e.idle()
	default:
		e.fail(terms.StateWaiting, errNoRate)
	}
}

func (e *evaluation) readsEarlierRung() bool {
	formula := &e.rung.Formula
	return slices.ContainsFunc(e.plan.Inputs[formula.First:formula.End], func(in plan.Input) bool { return in.Writer != plan.None })
}

// takeSample leaves the reason in the outcome if there is none.
func (e *evaluation) takeSample() (sample overtime.Sample, ok bool) {
	r, o := e.rung, e.outcome
	if r.Condition != nil {
		isTrue, known := e.test(r.Condition, errInCondition)
		if !isTrue {
			if clear(e.valuesOf(&r.Formula)); known {
				o.edge = EdgeLow
			}
			return overtime.Sample{IsPaused: true, IsUncertain: o.Quality == Uncertain}, known
		}
		e.noteTrue()
	}
	if !e.load(&r.Formula) {
		return sample, false
	}
	result, hasAnswer := e.calculate()
	return overtime.Sample{Value: result.Value.Float64(), IsUncertain: o.Quality == Uncertain}, hasAnswer
}

func (e *evaluation) serveCalendar(t *TallyOutcome, until Time) {
	if m, skew := e.rung.Mapping, e.clock.Skew; len(m.OverTime.ResetAt) > 0 {
		t.calendar.Due(&t.History, m.OverTime, until+skew, func(at Time) {
			t.Reset(m, at-skew)
			t.HasClosed, t.isAhead = true, true
		})
	}
}

// give makes a result over time the rung's outcome, rounded to Dest's type. The history keeps all its digits.
func (e *evaluation) give(result overtime.Result) {
	o, stored := e.outcome, expr.Store(result.Value, e.rung.Type, e.plan.Family)
	switch o.Quality, o.Cause = Uncertain, (Cause{State: terms.StateIncomplete}); {
	case result.Gap != nil:
		o.Err = (*Gap)(result.Gap)
	case result.IsFilling:
		o.Err = errFilling
	default:
		o.Quality, o.State = Good, terms.StateOK
	}
	if o.Overflow = o.Overflow || stored.Flags.V; stored.Invalid || stored.Flags.V && !e.writesOverflows() {
		e.reject(terms.StateMathFault, errDoesNotFit)
	} else {
		e.store(stored)
	}
}

// lastResultOverTime returns the value that enable and reset see when they test their own mapping. It is always good, or else an
// incomplete result could hold itself.
func (e *evaluation) lastResultOverTime() logix.Value {
	return e.rounded(e.memory.Rungs[e.index].Tally.Result(e.rung.Mapping).Value)
}

func (e *evaluation) rounded(value float64) logix.Value {
	return expr.Store(value, e.rung.Type, e.plan.Family).Value
}

// giveClosing runs the rung that writes a previous tag. Once the tag has got a whole closing value, the rung is idle and the tag is
// ordinary.
func (e *evaluation) giveClosing() {
	r, o := e.rung, e.outcome
	t, has := &e.Tallies[r.Tally], e.samples.Tags[r.Dest].Value
	closed := t.Closed(r.Mapping.Closes)
	if r.Writes() && IsSet(has) && has != t.Previous {
		switch {
		case !IsSet(t.Previous):
		case t.wasShared && t.HasClosed && t.isAhead && t.Aggregate.Accumulates(): // Dest shows that the owner has yet to reset
		case t.wasShared:
			t.Closing.IsOwed = false // the owner has written its own
		case t.HasClosed && closed.Gap != nil: // as after restoring a backup: a later gateway has written the whole value
			t.Closing.IsOwed = false
		case !t.Closing.IsOwed && has != e.rounded(closed.Value): // someone has corrected it
			t.Closing.Gap, t.Closing.From, closed.Gap = nil, 0, nil
		}
		t.Previous, t.HasMoved = has, true
	}
	switch {
	case !r.Writes() || !closed.Exists || !t.Closing.IsOwed && (closed.Gap == nil || !IsSet(has)):
		e.idle()
	case t.Closing.IsOwed:
		e.give(closed)
	default:
		o.Action, o.Value, o.Quality, o.Cause = Store, has, Uncertain, Cause{State: terms.StateIncomplete, Err: (*Gap)(closed.Gap)}
	}
}

// Join marks a tally that starts while another gateway may have been counting for longer. A window needs no mark, since it is not
// valid until it has filled.
func (t *Tally) Join(m *mapping.Mapping, now Time) {
	if m.OverTime.Window == 0 {
		t.MarkIncomplete(m, saved.Gap{Kind: saved.JoinedLate, At: int64(now)})
	}
}

// Inherit prepares a tally after a takeover. Active is the last time at which the other gateway was seen to be
// up to date, or 0 if it never was. That gateway wrote nothing after ended.
func (t *Tally) Inherit(r *plan.Rung, active, ended, now Time) {
	m := r.Mapping
	if t.At == 0 {
		t.Join(m, now)
	}
	if r.Accumulates() && hasJoinedLate(t.Gap) && active > Time(t.Gap.At)+m.Period {
		t.Gap = nil // the owner ran after this gateway had joined, so the total in Dest was current
	}
	// With no valid tag, the owner tells of an incomplete total only by not being up to date.
	if r.Accumulates() && r.Writes() && m.Valid == nil && ended-active > max(m.MaxGap, 2*plan.CheckInterval) {
		t.MarkIncomplete(m, saved.Gap{Kind: saved.NotVouchedFor, At: int64(now)})
	}
	if t.Custody = Inherited; active > t.Closing.At+2*m.Period+clockSkew/2 {
		t.Closing.IsOwed = false
	}
}

// KeepOwn prepares a tally after a claim that no other gateway came before.
func (t *Tally) KeepOwn() {
	if t.Custody == Inherited { // it has yet to look at an earlier takeover
		return
	}
	for _, gap := range [...]**saved.Gap{&t.Gap, &t.Closing.Gap} {
		if hasJoinedLate(*gap) {
			*gap = nil
		}
	}
	t.Custody = Own
}

func hasJoinedLate(gap *saved.Gap) bool { return gap != nil && gap.Kind == saved.JoinedLate }
