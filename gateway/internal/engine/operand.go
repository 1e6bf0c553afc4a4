package engine

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"cptgw/logix"
	"cptgw/mapping"
)

// load gathers the values of a text's operands. If one is not good, it says why
// in the outcome and returns false.
func (e *evaluation) load(text *Text) bool {
	values := e.valuesOf(text)
	compiled := text.program != nil || text.test != nil
	for i := range values {
		in := &e.plan.Inputs[int(text.First)+i]
		value, ok := logix.Value{}, true
		switch special := in.Special; {
		case special != nil && special.Err != nil:
			ok = e.fail(BadSource, special.Err)
		case special != nil && special.Remote != nil:
			value, ok = e.remoteValue(special.Remote, text, i, compiled)
		case !compiled:
		case special == nil:
			value, ok = e.valueAt(in.Slot)
		default:
			if at, err := e.locate(special.Array, text, i); err != nil {
				ok = e.fail(BadSource, err)
			} else {
				value, ok = e.valueAt(at)
			}
		}
		if !ok {
			first, end := e.rung.inputs()
			e.outcome.culprit = int16(text.First-first) + int16(i) + 1
			clear(e.cycle.values[int(text.First)+i : end])
			return false
		}
		if values[i] = value; in.Bit >= 0 && compiled {
			values[i] = logix.Bool(value.Bits()>>in.Bit&1 != 0)
		}
	}
	return compiled || e.fail(ConfigError, text.err)
}

func (e *evaluation) fail(state State, err error) bool {
	e.outcome.State, e.outcome.err = state, err
	return false
}

// heldBy fails the rung for a Dest that lacks a good result.
func (e *evaluation) heldBy(writer, root *mapping.Mapping, isPending bool) (logix.Value, bool) {
	o := e.outcome
	if o.State, o.writer, o.root = BadSource, writer, cmp.Or(root, writer); isPending {
		o.State = Waiting
	}
	return logix.Value{}, false
}

func (e *evaluation) heldByRung(index int32) (logix.Value, bool) {
	theirs := &e.cycle.outcomes[index]
	e.outcome.behind = theirs.behind
	return e.heldBy(e.Records[index].Mapping, theirs.root, theirs.State.isPending())
}

// heldByLoop fails a rung that reads its own loop while that is held.
func (e *evaluation) heldByLoop(writer *Record) (logix.Value, bool) {
	if writer == nil || writer.loop != e.record.loop {
		writer = e.blocker.record
	}
	return e.heldBy(writer.Mapping, e.blocker.record.Mapping, e.blocker.trouble != blocked)
}

// valueAt returns a tag of the rung's own controller as ladder would see it: the
// result of the last earlier rung that acted on it, or else the controller's value.
func (e *evaluation) valueAt(at Slot) (logix.Value, bool) {
	slot, loop := &e.slots[at], e.record.loop
	earlier := *e.linkTo(at, e.index-1)
	if e.rung.Shadow && slot.shadow > earlier {
		return e.shadowValue(at)
	}
	if earlier != noRung {
		switch inLoop := loop != nil && e.Records[earlier].loop == loop; {
		case inLoop && e.blocker != nil:
			return e.heldByLoop(e.Records[earlier])
		case inLoop && e.cycle.outcomes[earlier].hasResult(), e.isGood(earlier):
			return e.resultOf(earlier), true
		case !inLoop:
			return e.heldByRung(earlier)
		}
	}
	value, ok := e.reading(at)
	switch t := slot.tag; {
	case t == nil || !slot.fresh:
		return value, ok
	case t.scan != nil && t.scan != e.Scan:
		return e.fromOtherScan(t, slot.Reading, e.cycle.began)
	case slot.driver == noRung || earlier != noRung || t.isWrittenBy(loop) && (e.isGood(slot.driver) || e.loopDrives(slot)):
		return e.unlessSubstitute(t, slot.Reading)
	}
	return e.beforeLaterRung(slot)
}

// loopDrives reports whether the rung's loop drives a Dest, or is sure to once all of it has been evaluated.
func (e *evaluation) loopDrives(slot *slot) bool {
	for i := slot.tag.lastRung; i > slot.driver; i = e.plan.Rungs[i].earlier {
		if e.Records[i].loop == e.record.loop && e.plan.Rungs[i].Condition == nil {
			return true
		}
	}
	return e.Records[slot.driver].loop == e.record.loop
}

// beforeLaterRung returns what a Dest had before this cycle, for a rung that comes
// earlier in the file than the one that drives it. That one has been evaluated.
func (e *evaluation) beforeLaterRung(slot *slot) (logix.Value, bool) {
	t := slot.tag
	if !e.isGood(slot.driver) {
		value, ok := e.heldByRung(slot.driver)
		// A reader sits out one cycle when the later rung recovers; see below. Waiting counts
		// as that cycle, or a chain would lose one in each scan that it passes through. It does
		// not count if both rungs wait for the same operand, as Count - Last and Last = Count do.
		if o := e.outcome; o.State == Waiting && !e.readsCulpritOf(slot.driver) {
			o.behind = true
		}
		return value, ok
	}
	if slot.Err != nil {
		return logix.Value{}, e.fail(BadSource, slot.Err)
	}
	if !t.behind && !e.Records[slot.driver].refused && !t.isSubstitute(slot.Value) {
		return slot.Value, true
	}
	// Dest has yet to get the good result. Sitting out one cycle keeps a difference
	// such as Count - Last right. After that the new result serves, so that a long
	// chain in reverse order does not take a cycle for each link.
	if e.outcome.behind = true; e.record.behind {
		return e.resultOf(slot.driver), true
	}
	return logix.Value{}, e.fail(Waiting, errBehind)
}

// readsCulpritOf reports whether the rung's expression has the operand that holds another rung.
func (e *evaluation) readsCulpritOf(other int32) bool {
	first, _ := e.plan.Rungs[other].inputs()
	culprit, formula := int32(e.cycle.outcomes[other].culprit), &e.rung.Formula
	return culprit > 0 && slices.ContainsFunc(e.plan.Inputs[formula.First:formula.End], e.plan.Inputs[first+culprit-1].isSameTag)
}

// fromOtherScan judges a reading, taken at some time, of a tag that another scan writes.
func (e *evaluation) fromOtherScan(t *tag, reading logix.Reading, taken Time) (logix.Value, bool) {
	// What the members of its own loop say of the tag does not hold a rung; see runLoop.
	ownLoop := e.record.loop != nil && t.writer != nil && t.writer.loop == e.record.loop &&
		(t.quality != expected || t.isDrivenOnlyBy(e.record.loop))
	if t.scan != nil && t.quality != good && !ownLoop {
		if t.quality != held {
			e.awaitFirst(t.scan)
		}
		t.awaited = true
		e.holdFor(t.scan)
		return e.heldBy(t.writer.Mapping, t.root, t.quality != held)
	}
	if t.changedAt >= taken { // the read may have come before the write
		reading = logix.Reading{Value: t.value}
	}
	value, ok := e.unlessSubstitute(t, reading)
	if !ok && t.scan != nil && reading.Err == nil && e.blocker == nil {
		t.awaited = true
		e.holdFor(t.scan)
	}
	return value, ok
}

// unlessSubstitute never passes an on_bad value on. A loop gets the last good value in its place.
func (e *evaluation) unlessSubstitute(t *tag, reading logix.Reading) (logix.Value, bool) {
	ownLoop := t.isWrittenBy(e.record.loop)
	switch {
	case reading.Err != nil:
		return logix.Value{}, e.fail(BadSource, reading.Err)
	case ownLoop && e.blocker != nil:
		return e.heldByLoop(t.writer)
	case !t.isSubstitute(reading.Value):
		return reading.Value, true
	case !ownLoop:
		return logix.Value{}, e.fail(BadSource, errSubstitute)
	case !isSet(t.value):
		return logix.Value{}, e.fail(BadSource, errNoLastGood)
	}
	return t.value, true
}

func (e *evaluation) resultOf(index int32) logix.Value {
	theirs := &e.cycle.outcomes[index]
	e.restOn(theirs.sampled)
	return theirs.Value
}

// restOn notes that the result rests on another controller's sample of that time.
func (e *evaluation) restOn(sampled Time) {
	if o := e.outcome; sampled != 0 && (o.sampled == 0 || sampled < o.sampled) {
		o.sampled = sampled
	}
}

// reading returns the controller's value. For a slot that the cycle has not read,
// it asks for that, and guesses.
func (e *evaluation) reading(at Slot) (logix.Value, bool) {
	slot := &e.slots[at]
	switch {
	case !slot.fresh:
		e.cycle.needed = append(e.cycle.needed, at)
		return logix.FromBits(e.plan.Tags[at].Type, slot.Value.Bits()), true
	case slot.Err != nil:
		return logix.Value{}, e.fail(BadSource, slot.Err)
	}
	return slot.Value, true
}

// remoteValue returns an operand from another controller's sample. For a text
// with no code it only tells whether this operand is the reason.
func (e *evaluation) remoteValue(r *Remote, text *Text, operand int, compiled bool) (logix.Value, bool) {
	source := r.scan
	if source == nil {
		return logix.Value{}, e.fail(Waiting, errNoSample)
	}
	if source.cycle != nil || source.sampledAt < e.freshSince() {
		e.await(source, false)
	}
	unsampled := func(state State, err error) (logix.Value, bool) {
		if state == Waiting {
			e.awaitFirst(source)
		}
		source.sampleAwaited = true
		e.holdFor(source)
		return logix.Value{}, e.fail(state, err)
	}
	switch {
	case source.sampleErr != nil:
		return unsampled(BadSource, source.sampleErr)
	case r.shared == nil || source.sampledAt == 0:
		return unsampled(Waiting, errNoSample)
	case r.shared.Err != nil:
		return logix.Value{}, e.fail(BadSource, r.shared.Err)
	case e.c.e.now > source.sampledAt+e.maxAge():
		return unsampled(BadSource, e.silence)
	case !compiled:
		return logix.Value{}, true
	}
	element, err := e.sharedElement(r.shared, text, operand)
	if err != nil {
		return logix.Value{}, e.fail(BadSource, err)
	}
	slot := &source.slots[r.shared.Slots[element]]
	e.restOn(source.sampledAt)
	switch {
	case slot.Err == nil && !isSet(slot.Value):
		return unsampled(Waiting, errNoSample)
	case slot.tag != nil:
		return e.fromOtherScan(slot.tag, slot.Reading, source.sampledAt)
	case slot.Err != nil:
		return logix.Value{}, e.fail(BadSource, slot.Err)
	}
	return slot.Value, true
}

// awaitFirst waits longer for a source where that keeps a good mapping good, or the scan has just begun.
func (e *evaluation) awaitFirst(source *Scan) {
	e.await(source, e.record.State == OK || e.trustedUntil == 0 && e.record.trouble == unscanned)
}

// holdFor has the scan catch up when the source has news.
func (e *evaluation) holdFor(source *Scan) {
	if !slices.Contains(e.cycle.heldFor, source) {
		e.cycle.heldFor = append(e.cycle.heldFor, source)
	}
}

func (e *evaluation) sharedElement(shared *Shared, text *Text, operand int) (element int, err error) {
	if len(shared.Computed) == 0 {
		return 0, nil
	}
	subscripts, err := e.subscripts(text, operand)
	if err = cmp.Or(err, checkBounds(&shared.Tag, subscripts)); err != nil {
		return 0, err
	}
	for _, i := range shared.Computed {
		element = element*shared.Tag.Bounds[i] + subscripts[i]
	}
	return element, nil
}

func (e *evaluation) subscripts(text *Text, operand int) (_ []int, err error) {
	cy := e.cycle
	if text.test != nil {
		cy.subscripts, err = text.test.Subscripts(operand, e.valuesOf(text), cy.subscripts[:0])
	} else {
		cy.subscripts, err = text.program.Subscripts(operand, e.valuesOf(text), cy.subscripts[:0])
	}
	return cy.subscripts, cmp.Or(errors.Unwrap(err), err) // without the operand's text, which the reason has already
}

func checkBounds(array *logix.Tag, subscripts []int) error {
	for i, size := range array.Bounds {
		if i < len(subscripts) && subscripts[i] >= size {
			return fmt.Errorf("subscript %d is outside the array, which has 0 to %d; correct the index tag, or guard the mapping with enable",
				subscripts[i], size-1)
		}
	}
	return nil
}

// locate returns the slot of the element that an operand's subscripts lead to.
func (e *evaluation) locate(a *Array, text *Text, operand int) (at Slot, err error) {
	inputs := e.valuesOf(text)[:operand]
	sameInSubscript := func(a, b logix.Value) bool { return a == b || a.Type().IsFloat() }
	if a.err != nil && slices.EqualFunc(a.errInputs, inputs, sameInSubscript) {
		return NoSlot, a.err
	}
	subscripts, err := e.subscripts(text, operand)
	if err == nil {
		at, err = e.elementAt(a, subscripts)
	}
	if err == nil {
		return at, nil
	}
	if text == e.rung.Address && operand == len(e.valuesOf(text)) {
		err = fmt.Errorf("dest %s: %w", e.rung.Mapping.Dest, err)
	}
	a.err, a.errInputs = err, append(a.errInputs[:0], inputs...)
	return NoSlot, err
}
