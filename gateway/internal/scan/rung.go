package scan

import (
	"math"

	"cptgw/expr"
	"cptgw/gateway/internal/plan"
	"cptgw/gateway/terms"
	"cptgw/logix"
	"cptgw/mapping"
)

// Action is what a rung does to its Dest in one cycle.
type Action uint8

// The actions.
const (
	Hold       Action = iota // its condition is true or unknown, and Dest is left alone
	Idle                     // it does not act: its condition is false, or it is a rising trigger with no earlier result to repeat
	Store                    // it gives Dest its result
	Substitute               // it gives Dest on_bad
)

// Outcome is what one cycle made of one rung.
type Outcome struct {
	Sample // the result, or on_bad
	Dest   plan.Slot
	Action Action

	Computed bool // Value is the expression's result
	Overflow bool
	Repeated bool // it is an earlier cycle's outcome, and was not computed again
	// InputFault means that a rung which is compared in shadow went on with a faulted input, as ladder does.
	InputFault bool

	element      int32 // where Dest's subscripts begin in Result.subscripts
	badSubscript int32 // the input whose subscripts Err is about, counted from 1
	edge         Edge  // as the condition was found; unknown if it was not tested
	byEdge       bool  // it comes from a rising edge
	rejected     bool  // its own result, or one of its group's that it uses, is out of range or a math fault
	unbroken     bool  // see Rung.Unbroken
	inLoop       bool
	outsideCurve bool
}

// hasNoAnswer tells a result that could not be computed from one that is only outside min and max.
func (o *Outcome) hasNoAnswer() bool { return o.State == terms.StateMathFault || o.outsideCurve }

// IsPassedOver reports whether a standby has skipped the rung, because no result over time needs it. No later cycle repeats such an
// outcome, or counts it as a scan of the rung.
func (o *Outcome) IsPassedOver() bool { return o.Action == Idle && o.Quality == Waiting }

// asSeenByReaders returns the outcome's sample for those who read the mapping's Dest.
func (o *Outcome) asSeenByReaders(m *mapping.Mapping) Sample {
	s := o.Sample
	s.attributeTo(m)
	return s
}

// run gives a rung its outcome in three steps, each of which can only make the quality worse. A failed write is a fourth; see
// [Result.FailWrite].
func (e *evaluation) run(index int32, into *Outcome) {
	e.index, e.rung, e.outcome, e.ownGap, e.spansGap = index, &e.plan.Rungs[index], into, nil, false
	e.decide() // by its own condition, operands and result
	if e.rung.Group != plan.None {
		e.passThroughGroup() // by the others of its group, and the time that it has missed
	}
	e.apply(into) // by who else writes its Dest
}

// decide gives the rung its outcome. It starts as a good sample, which each operand can only make worse.
func (e *evaluation) decide() {
	r, o, gate := e.rung, e.outcome, e.samples.Gate
	*o = Outcome{}
	o.Quality, o.State, o.Time = Good, terms.StateOK, e.clock.Began
	o.Dest, o.unbroken, o.inLoop = r.Dest, e.memory.Rungs[e.index].Unbroken, r.Is(plan.InLoop)
	if r.Is(plan.OverTime) {
		e.recallTally()
	}
	switch {
	case e.samples.OnlyFollowed && !r.IsFollowed:
		o.Action, o.Sample = Idle, Sample{} // see IsPassedOver
	case gate != nil && isStoppedBy(gate, r):
		o.Sample = *gate
	case r.Err != nil:
		o.Sample = Unbound(terms.StateConfigError, r.Err)
	case r.Is(plan.Closes):
		e.giveClosing()
	case e.keepsLastOutcome():
	case r.Is(plan.OverTime):
		e.runOverTime()
	case !e.passesCondition():
	case e.locateDest() && e.load(&r.Formula):
		e.compute()
	default:
		e.fallBack()
	}
	if o.State == terms.StateWaiting && gate != nil { // it waits for a mapping that the gate has stopped, so the gate is the reason
		o.Sample = *gate
	}
}

// takeIn is how a hold spreads: it lowers the outcome's quality to that of an operand that is not good. It reports whether the rung
// can still be computed.
func (e *evaluation) takeIn(s *Sample, operand int16) bool {
	o := e.outcome
	if s.Usable() && o.Quality != Good {
		return true // the first doubt is the one that is shown
	}
	o.Quality, o.Cause = s.Quality, s.Cause
	switch o.Operand = operand; s.Quality {
	case Waiting:
		o.State = terms.StateWaiting
	case Bad:
		o.State = terms.StateBadSource
	}
	return s.Usable()
}

// isStoppedBy reports whether a shut gate keeps a rung from running. The gate is shut while the controller is out of Run, has
// another project or is written by another gateway. A rung that writes is always stopped. A rung that does not write is stopped only
// where its result would mean nothing: in another project or, outside Run, if it is compared with ladder or counts time.
func isStoppedBy(gate *Sample, r *plan.Rung) bool {
	return r.Writes() || gate.State == terms.StateWrongProject || gate.State == terms.StateNotInRun && (r.Compares() || r.Is(plan.OverTime))
}

func (e *evaluation) fail(state terms.State, err error) bool {
	e.outcome.Sample = Unusable(state, err)
	return false
}

// passesCondition reports whether the rung goes on. If not, its outcome is complete.
func (e *evaluation) passesCondition() bool {
	r, o := e.rung, e.outcome
	switch {
	case r.Condition == nil:
		return true
	case r.Rising && !e.looksForEdge():
		e.keepLastEdge(true)
		return false
	}
	isTrue, known := e.test(r.Condition, errInCondition)
	switch {
	case !known:
		e.holdElement()
		e.fallBack()
		return false
	case r.Rising:
		return e.hasRisen(isTrue)
	case isTrue:
		e.noteTrue()
		return true
	}
	if e.memory.Rungs[e.index].Edge == EdgePending && r.ResetsSum() {
		e.loseEvent() // a reset, which came and went while its group was held
	}
	o.edge = EdgeLow
	e.idle()
	return false
}

// keepLastEdge is the outcome of a rising trigger between two edges: that of the last
// edge, good or not, for as long as nothing else has acted on Dest.
func (e *evaluation) keepLastEdge(watched bool) {
	r, o, memory := e.rung, e.outcome, e.memory.Rungs[e.index]
	last, dest := &memory.Last, e.lastDest()
	mayRepeat := last.byEdge && (watched || !last.Usable())
	switch {
	case !r.Drives():
		if mayRepeat && e.repeat() {
			o.Action = Idle
			return
		}
	case dest == plan.NoSlot:
		if mayRepeat && e.repeat() { // the edge failed before Dest's subscripts were computed
			return
		}
	case e.Driven(dest) != nil && !e.Outcomes[e.Driven(dest).Driver].Repeated:
	case r.Is(plan.Sum) && e.keepCountValid(dest):
		return
	case mayRepeat && e.memory.Dests[dest].Driver == memory && (!last.Usable() || last.Value.Type() == r.Type) && e.repeat():
		if IsSet(e.memory.Dests[dest].Displaced) && o.Action == Store {
			o.Action = Hold
			e.fail(terms.StateContested, errResultReplaced)
		}
		return
	}
	e.idle()
}

func (e *evaluation) idle() {
	o := e.outcome
	o.Action, o.State = Idle, terms.StateDisabled
	if o.Dest != plan.NoSlot && e.rung.Writes() && o.Quality == Good {
		if d := e.memory.Dests[o.Dest]; IsSet(d.Unfit) && d.Unfit == d.Stored {
			o.Err = errUnfit
		}
	}
}

// test evaluates a rung condition or a reset condition. If the condition cannot be trusted, the outcome gets the error fault, which
// says which of the two it was.
func (e *evaluation) test(condition *plan.Text, fault error) (isTrue, known bool) {
	o, values, before := e.outcome, e.valuesOf(condition), e.outcome.Sample
	if !e.load(condition) {
		// As in ladder, LES(I,4) guards a later GRT(Table[I],0), and XIO(Ch0Fault) a later test of Ch0Data.
		first, _ := e.rung.Inputs()
		operand := int(o.Operand) - 1 - int(condition.First-first)
		guarded := condition.Test != nil && o.State == terms.StateBadSource && o.Writer == nil && condition.Test.IsFalseBefore(operand, values)
		if guarded {
			o.Sample = before
		}
		return false, guarded
	}
	e.ownGap = nil // a reset may test the incomplete sum that it resets, and must not take on that gap
	decision, err := condition.Test.Eval(values)
	switch {
	case err != nil:
		return false, e.fail(terms.StateBadSource, err)
	case decision.Invalid && !e.writesFaults(), decision.Overflow && !e.writesOverflows():
		o.Overflow = !decision.Invalid
		return false, e.reject(terms.StateMathFault, fault)
	case decision.OutsideCurve:
		o.outsideCurve = true
		return false, e.reject(terms.StateOutOfRange, fault)
	}
	return decision.True, true
}

// writesFaults is also true for a rung that is compared in shadow, which needs the controller's own answer.
func (e *evaluation) writesFaults() bool { return e.rung.Mapping.WriteFaults || e.rung.Compares() }

func (e *evaluation) writesOverflows() bool { return e.rung.Mapping.WriteOverflows || e.writesFaults() }

// compute evaluates the expression, and stores the result if Dest may have it.
func (e *evaluation) compute() {
	if result, hasAnswer := e.calculate(); hasAnswer {
		e.store(result)
	}
}

// calculate evaluates the expression. It gives no answer for an integer overflow, a zero divisor, or a NaN or an infinity in a
// source or the result, unless on_overflow or on_fault is write.
func (e *evaluation) calculate() (result expr.Result, hasAnswer bool) {
	r, o := e.rung, e.outcome
	// Count - Last means nothing unless Last is from the tick before, so after a gap it waits for one tick.
	// Only a sum that adds it up can use a longer step.
	if r.Is(plan.Difference) && !e.coversOnePeriod() {
		if !e.isSummed() {
			return result, e.fail(terms.StateWaiting, errNoInterval)
		}
		e.spansGap = true
	}
	values := e.valuesOf(&r.Formula)
	result = r.Formula.Program.Eval(values)
	switch o.Computed, o.Overflow = true, result.Flags.V && !result.Invalid; {
	case result.OutsideCurve:
		o.outsideCurve = true
		e.reject(terms.StateOutOfRange, nil)
	case result.Invalid && !r.Mapping.WriteFaults, o.Overflow && !e.writesOverflows(), !areFinite(values) && !e.areUsedFinite(values) && !e.writesFaults():
		e.reject(terms.StateMathFault, nil)
	}
	o.Value = result.Value
	return result, o.Usable()
}

// store makes a result the rung's outcome, unless it is outside min and max or would fault a timer.
func (e *evaluation) store(result expr.Result) {
	r, o := e.rung, e.outcome
	switch {
	case r.Limits.IsTime && result.Value.Int64() < 0:
		e.reject(terms.StateOutOfRange, errNegativeTime)
	case !r.Limits.Admits(result.Value):
		e.reject(terms.StateOutOfRange, nil)
	case result.Invalid:
		o.Action, o.Quality, o.Cause = Store, Uncertain, Cause{State: terms.StateMathFault}
	default:
		o.Action = Store
	}
	o.Value = result.Value
}

func (e *evaluation) reject(state terms.State, err error) bool {
	e.outcome.rejected = true
	return e.fail(state, err)
}

// areUsedFinite is areFinite for the operands that the expression computes with. It skips those that IF only tests with IsNAN or
// IsINF.
func (e *evaluation) areUsedFinite(values []logix.Value) bool {
	for i, use := range e.uses {
		if use == expr.Computed && !areFinite(values[i:i+1]) {
			return false
		}
	}
	return len(e.uses) > 0 || areFinite(values)
}

func areFinite(values []logix.Value) bool {
	for _, v := range values {
		if v.Type().IsFloat() && !(math.Abs(v.Float64()) <= math.MaxFloat64) {
			return false
		}
	}
	return true
}

// fallBack gives Dest on_bad if a source is bad. A source that is still waiting causes no on_bad. The outcome's quality stays bad.
func (e *evaluation) fallBack() {
	r, o := e.rung, e.outcome
	hasFailed := o.State == terms.StateBadSource || o.State == terms.StateConfigError
	if hasFailed && !o.rejected && IsSet(r.Limits.Fallback) && o.Dest != plan.NoSlot && r.Writes() {
		o.Action, o.State, o.Value, o.Time = Substitute, terms.StateFallback, r.Limits.Fallback, e.clock.Began
	}
}

// apply lets the later rungs see an outcome.
func (e *evaluation) apply(o *Outcome) {
	r := e.rung
	switch {
	case !r.HasDest && !r.IsNamed:
	case o.Action == Idle && r.IsNamed && o.Dest != plan.NoSlot && !o.IsPassedOver(): // no tag keeps its last value
		d := e.drive(o.Dest)
		*d = DestOutcome{Unusable(terms.StateWaiting, errNameDisabled), o.Dest, e.index, Hold}
		d.attributeTo(r.Mapping)
	case o.Action == Idle:
		e.doubtEarlierResult(o)
		e.restoreReset(o)
	case !r.Drives():
		if o.Dest != plan.NoSlot {
			e.cells[o.Dest].shadowedIn, e.cells[o.Dest].shadow = e.pass, e.index
		}
	case o.Dest != plan.NoSlot:
		if r.Condition != nil && !o.Repeated && int(o.Dest) < e.plan.Sources {
			e.read(o.Dest) // others may have written it while the rung was false
		}
		// After three overwrites in a row, package engine leaves a Dest to the other writer, but for a try now and then.
		if o.Action == Store && e.memory.Dests[o.Dest].Contested {
			o.Quality, o.Cause = Bad, Cause{State: terms.StateContested, Err: ErrOverwritten}
		}
		d := e.drive(o.Dest)
		d.Sample, d.Slot, d.Driver, d.Action = o.Sample, o.Dest, e.index, o.Action
		d.attributeTo(r.Mapping)
	case r.Array != nil:
		e.unlocated = append(e.unlocated, unlocated{e.memory.Rungs[e.index].Array, o.asSeenByReaders(r.Mapping)})
	}
}

// FailWrite marks the result of a Dest, and of the rung that drives it, as not good because its write was refused, lost or withheld.
func (r *Result) FailWrite(p *plan.Scan, d *DestOutcome, state terms.State, err error) {
	o := &r.Outcomes[d.Driver]
	value := o.Value
	o.Sample, o.Action = Unusable(state, err), Hold
	o.Value, d.Sample, d.Action = value, o.asSeenByReaders(p.Rungs[d.Driver].Mapping), Hold
}
