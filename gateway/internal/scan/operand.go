package scan

import (
	"slices"

	"cptgw/expr"
	"cptgw/gateway/internal/plan"
	"cptgw/gateway/terms"
	"cptgw/logix"
)

func (e *evaluation) valuesOf(t *plan.Text) []logix.Value { return e.Values[t.First:t.End] }

// load gathers the values of a text's operands. If one cannot be used, it says why
// in the outcome and returns false.
func (e *evaluation) load(text *plan.Text) bool {
	values := e.valuesOf(text)
	compiled := text.Program != nil || text.Test != nil
	if e.uses = e.uses[:0]; text.HasChoices() {
		e.findUses(text)
	}
	for i := range values {
		in := &e.plan.Inputs[int(text.First)+i]
		if len(e.uses) > 0 && e.uses[i] == expr.Unused {
			continue
		}
		// Most operands are tags that only the controller writes.
		if in.Special == nil && in.Bit < 0 && e.memory.Dests[in.Slot] == nil && (!e.rung.Shadow || e.cells[in.Slot].shadowedIn != e.pass) {
			if reading := &e.samples.Tags[in.Slot]; reading.Fresh && reading.Err == nil {
				values[i] = reading.Value
				continue
			}
		}
		if !compiled && (in.Special == nil || in.Special.Err == nil && in.Special.Import == nil) {
			continue // only a tag that is missing, or another controller's, can be the reason
		}
		s := e.operand(in, text, i, compiled)
		if first, end := e.rung.Inputs(); s.Quality != Good && !e.takeIn(&s, int16(text.First-first)+int16(i)+1) {
			clear(e.Values[int(text.First)+i : end])
			return false
		}
		e.outcome.Time, values[i] = min(e.outcome.Time, s.Time), valueOf(in, s.Value)
	}
	if !compiled && text.Err == nil {
		return e.fail(terms.StateWaiting, ErrNoSample)
	}
	return compiled || e.fail(terms.StateConfigError, text.Err)
}

func valueOf(in *plan.Input, whole logix.Value) logix.Value {
	if in.Bit >= 0 {
		return logix.Bool(whole.Bits()>>in.Bit&1 != 0)
	}
	return whole
}

// findUses learns which operands lie in branches of IF that are not taken, so that a bad one among them does not hold the rung. It
// tries the text with zero in place of each unusable operand. If the choice of a branch depends on such an operand, that operand
// counts as used.
func (e *evaluation) findUses(text *plan.Text) {
	values, inputs := e.valuesOf(text), e.plan.Inputs[text.First:text.End]
	outcome, ownGap, spansGap, awaited := *e.outcome, e.ownGap, e.spansGap, len(e.Awaited)
	for i := range inputs {
		if s := e.operand(&inputs[i], text, i, true); s.Usable() {
			values[i] = valueOf(&inputs[i], s.Value)
		} else {
			values[i] = logix.FromBits(inputs[i].Type, 0)
		}
	}
	*e.outcome, e.ownGap, e.spansGap, e.Awaited = outcome, ownGap, spansGap, e.Awaited[:awaited]
	e.uses = slices.Grow(e.uses, len(values))[:len(values)]
	if text.Test != nil {
		text.Test.Uses(values, e.uses)
	} else {
		text.Program.Uses(values, e.uses)
	}
	for i, use := range e.uses {
		if use == expr.Unused {
			values[i] = logix.Value{}
		}
	}
}

func (e *evaluation) operand(in *plan.Input, text *plan.Text, number int, compiled bool) Sample {
	special, at := in.Special, in.Slot
	switch {
	case special == nil:
		return e.tag(in, at)
	case special.Err != nil:
		return Unbound(terms.StateBadSource, special.Err)
	case special.IsOwnResult:
		return good(e.lastResultOverTime(), e.clock.Began)
	case special.Import != nil:
		return e.imported(in, text, number, compiled)
	}
	var subscripts []int
	if special.Array != nil {
		var failure Sample
		if subscripts, failure = e.subscriptsOf(&special.Array.Tag, text, number); subscripts == nil {
			return failure
		}
		if at = e.slotOf(special.Array, subscripts); at == plan.NoSlot {
			return good(logix.FromBits(special.Array.Tag.Type, 0), e.clock.Began) // a guess, to find further elements
		}
	}
	for i := range special.Guards {
		if guard := &special.Guards[i]; guard.Covers(subscripts) && e.read(guard.Slot) {
			if reading := &e.samples.Tags[guard.Slot]; e.rung.Compares() {
				e.outcome.InputFault = e.outcome.InputFault || reading.Err != nil || guard.Trips(reading.Value)
			} else if reading.Err != nil {
				return Unusable(terms.StateBadSource, reading.Err)
			} else if guard.Trips(reading.Value) {
				return Unusable(terms.StateBadSource, guard.Err)
			}
		}
	}
	return e.tag(in, at)
}

// read reports whether a slot has been read in this cycle, and asks for that if not.
func (e *evaluation) read(at plan.Slot) bool {
	if !e.samples.Tags[at].Fresh {
		e.Unread = append(e.Unread, at)
	}
	return e.samples.Tags[at].Fresh
}

// tag returns a tag of the rung's own controller as ladder would see it: the result
// of the last earlier rung that acted on it, or else what the tick before left in it.
func (e *evaluation) tag(in *plan.Input, at plan.Slot) Sample {
	if e.rung.Shadow && e.cells[at].shadowedIn == e.pass {
		if s, found := e.shadowResult(at); found {
			return s
		}
	}
	d := e.memory.Dests[at]
	if in.Own && d != nil && d.Loop != nil && e.runsWith(d.Loop) {
		return e.ownValue(in.Type, at)
	}
	if s, unknown := e.unlocatedWriter(in, at); unknown {
		return s
	}
	// While ticks are made up, later rungs have acted too. A difference must not take their results for its Last.
	if driven := e.Driven(at); driven != nil && (!in.Delayed || driven.Driver < e.index) {
		return driven.Sample
	}
	s := e.reading(in.Type, at)
	if d == nil || !s.Usable() || !e.samples.Tags[at].Fresh {
		return s
	}
	// A rung that a subscript has led to its own Dest must not wait for itself.
	if d.Driver == e.memory.Rungs[e.index] && !d.Result.Usable() || in.Delayed && e.clock.Once {
		return d.ordinary(s.Value, s.Time)
	}
	return e.await(d, d.sampleFor(e.memory.Whole, s.Value, s.Time, e.clock.Now))
}

// runsWith reports whether a loop belongs to the rung's own group or circuit. A computed subscript may lead to the Dest of another
// loop.
func (e *evaluation) runsWith(l *Loop) bool {
	if e.rung.Group == plan.None {
		return false
	}
	own := &e.plan.Groups[e.rung.Group]
	return l.Group == own || l.Group != nil && own.Circuit != "" && l.Group.Circuit == own.Circuit
}

// reading returns the controller's value of a tag. If the slot has not been read yet, it asks for that and returns a guess, so that
// the pass can go on and find the other tags that it needs.
func (e *evaluation) reading(typ logix.Type, at plan.Slot) Sample {
	switch reading := &e.samples.Tags[at]; {
	case !e.read(at):
		return good(logix.FromBits(typ, reading.Value.Bits()), e.clock.Began)
	case reading.Err != nil:
		return Unusable(terms.StateBadSource, reading.Err)
	default:
		return good(reading.Value, e.clock.Began)
	}
}

// await notes a Dest that is not good, so that the scan runs again when the Dest's quality changes.
func (e *evaluation) await(d *Dest, s Sample) Sample {
	if s.Quality != Good && d != nil {
		e.Awaited = append(e.Awaited, Wait{d, s.Quality})
	}
	return s
}

// imported returns an operand from another controller. If the text could not be compiled, the sample only tells whether this operand
// is the reason.
func (e *evaluation) imported(in *plan.Input, text *plan.Text, number int, compiled bool) Sample {
	source, element := in.Special.Import, 0
	if shared := source.Shared; compiled && len(shared.Computed) > 0 {
		subscripts, failure := e.subscriptsOf(&shared.Tag, text, number)
		if subscripts == nil {
			return failure
		}
		for _, i := range shared.Computed {
			element = element*shared.Tag.Bounds[i] + subscripts[i]
		}
	}
	imported := &e.samples.Imported[source.First+element]
	isFaulted := imported.Fault != nil && in.Special.HeedsFaults
	if isFaulted && e.rung.Compares() {
		e.outcome.InputFault, isFaulted = true, false
	}
	switch d := imported.Dest; {
	case isFaulted:
		return Unusable(terms.StateBadSource, imported.Fault)
	case imported.Time != 0 && text != e.rung.Condition && imported.Time < e.knownTrueAt():
		return Unusable(terms.StateWaiting, errReadTooEarly)
	case in.Own && d != nil && d.Loop != nil && IsSet(d.Loop.Value):
		return good(d.Loop.Value, imported.Time)
	}
	return e.await(imported.Dest, imported.Sample)
}
