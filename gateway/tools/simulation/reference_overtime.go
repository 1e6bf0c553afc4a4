package simulation

import (
	"slices"
	"time"

	"cptgw/gateway/terms"
	"cptgw/mapping"
)

// The checks in this file compare each result over time with the plant's signals.

// evaluateOverTime tells only whether there may be a result. The tally checks its value.
func (l *ladderScan) evaluateOverTime(m *watchedMapping) (computed results, mayBeFalse bool) {
	if m.closes != noTag {
		return anyResult, true
	}
	exists := func(o operand) bool {
		values := l.operand(m, o, false)
		return o.tag == noTag || values.exist()
	}
	enable := &l.scan.read[m.enable.tag]
	mayBeFalse = m.enable.tag != noTag && enable.value == 0
	if exists(m.operands[1]) && exists(m.enable) && (mayBeFalse || exists(m.operands[0])) {
		computed = results{any: true, mayBeGood: true, mayBeUncertain: true}
	}
	return computed, mayBeFalse
}

// accountOverTime brings a tally up to date after each cycle whose results the page shows, and checks the result.
func (l *ladderScan) accountOverTime(m *watchedMapping, shown status) {
	t := m.tally
	switch {
	case m.closes != noTag:
		l.checkClosing(m, shown)
		return
	case t.open != l.cycle:
		if shown.isUsable() && !shown.isRepeated && t.rung == m.rung {
			l.fail(2, "m%d has a new result, and nothing was read for it", m.id)
		}
	case shown.isRepeated:
		t.open, t.ownersReset = nil, 0
	case shown.isUsable():
		l.confirm(l.cycle, t, true)
		l.checkResult(m, shown)
	case shown.isDisabled():
		l.confirm(l.cycle, t, true)
		l.checkDisabled(m)
	case (shown.state == terms.StateBadSource || shown.state == terms.StateFallback) && t.hasSampled && t.origins != nil && t.origins[0].kind != atUnknown:
		l.confirm(l.cycle, t, false)
	case m.hasSampledIn(l.cycle):
		l.confirm(l.cycle, t, true)
	}
	if shown.state == terms.StateWaiting && m.aggregate == mapping.Rate && t.mayLackInterval() {
		m.disturb(l.now() + m.period)
	}
	if shown.state == terms.StateContested {
		t.allowIncomplete(l.now() + l.withDrift(contestTime))
	}
}

// mayLackInterval reports whether a rate's window may have had no two samples in a row.
func (t *tally) mayLackInterval() bool {
	start := t.last.at - t.reach()*9/10
	return t.between.hasUnseenCycle || t.unknownUntil > max(start, 0) || t.trail.gather(instant(start), instant(t.last.at), 0).sure == 0
}

// checkDisabled checks that a result over time is disabled only if it has had no enabled time.
func (l *ladderScan) checkDisabled(m *watchedMapping) {
	t := m.tally
	start := t.last.at - t.reach()*9/10
	if t.reach() == 0 {
		start = t.origins[len(t.origins)-1].to
	}
	g := t.trail.gather(instant(start), instant(t.last.at), 0)
	if hasInput := g.sure > 0 && (m.aggregate < mapping.Minimum || g.peaks != noValue); m.aggregate.Accumulates() || hasInput && !g.mayLackTime && start > max(t.unknownUntil, t.mayBeIncompleteBefore) {
		l.fail(5, "m%d is disabled, and has had time with its condition true", m.id)
	}
}

func (l *ladderScan) checkResult(m *watchedMapping, shown status) {
	t := m.tally
	if shown.state == terms.StateIncomplete {
		m.mayBeIncompleteUntil = never
	} else {
		m.mayBeIncompleteUntil = min(m.mayBeIncompleteUntil, l.now())
	}
	if t.reach() > 0 {
		e := t.expectWindow(l.drift)
		l.judgeOverTime(m, "", shown, []expectation{e})
		l.countResult(t, shown, &e, nil)
		return
	}
	end := instant(t.last.at)
	past := instant(end.to - t.last.doubt - time.Millisecond)
	var expected []expectation
	var kept []origin
	value := noValue
	for _, o := range candidates(t.origins, past) {
		e := t.expect(t.trail, &o, end)
		expected = append(expected, e)
		if e.admits(shown) {
			value = value.hull(e.value)
			l.countResult(t, shown, &e, &o)
		}
		if !o.isPast(past) || e.admits(shown) && !t.aggregate.Accumulates() {
			kept = append(kept, o)
		}
	}
	l.judgeOverTime(m, "", shown, expected)
	// Go on from the shown value, so that the allowance for one fault cannot hide a later error.
	if t.aggregate.Accumulates() {
		mark := origin{timeRange: end, kind: atResult, value: exactly(shown.value).widened(rounding), isSure: true}
		mark.may, mark.must = !shown.isGood(), !shown.isGood()
		if shown.isGood() {
			mark.value = valueRange{max(mark.value.lo, min(value.lo, mark.value.hi)), min(mark.value.hi, max(value.hi, mark.value.lo))}
		}
		kept = slices.Insert(kept, 0, mark)
	}
	if len(kept) > 0 {
		t.origins = kept
	}
	t.isHandedOn = false
}

// checkVouchedWrite checks a result that was written while its valid tag was true and that the page never shows, as just
// before a crash.
func (l *ladderScan) checkVouchedWrite(m *watchedMapping, value float64) {
	t := m.tally.clone()
	t.trail, t.between.hasUnseenCycle = slices.Clip(t.trail), true
	t.take(l.Plant, t.pending, l.wall())
	var expected []expectation
	if t.reach() > 0 {
		expected = append(expected, t.expectWindow(l.drift))
	}
	for _, o := range candidates(t.origins, instant(t.last.at-t.last.doubt-time.Millisecond)) {
		if t.reach() == 0 {
			expected = append(expected, t.expect(t.trail, &o, instant(t.last.at)))
		}
	}
	l.judgeOverTime(m, "'s Dest", status{state: terms.StateOK, value: value}, expected)
	l.count(vouchedWriteChecked, true)
}

// judgeOverTime fails unless one of the expectations admits the result.
func (l *ladderScan) judgeOverTime(m *watchedMapping, what string, shown status, expected []expectation) {
	if l.Trace != nil {
		l.tracef("m%d%s is %v with %v, and may be %v", m.id, what, shown.state, shown.value, expected)
	}
	if slices.ContainsFunc(expected, func(e expectation) bool { return e.admits(shown) }) {
		l.count(incompleteExplained, !shown.isGood())
		return
	}
	l.tracef("it may count from %+v", m.tally.origins)
	switch {
	case !shown.isGood():
		l.fail(5, "m%d"+what+" is incomplete, and has had no gap", m.id)
	case !slices.ContainsFunc(expected, func(e expectation) bool { return !e.must }):
		l.fail(4, "m%d"+what+" is ok, and has had a gap", m.id)
	default:
		l.fail(4, "m%d"+what+" is ok with %v, and the signal has %v", m.id, shown.value, expected)
	}
}

// countResult counts the traits that a result has reached, unless its check could not have failed.
func (l *ladderScan) countResult(t *tally, shown status, e *expectation, o *origin) {
	if !shown.isGood() || e.value == anyValue {
		return
	}
	last := &t.trail[len(t.trail)-1]
	l.count(totalOverTime+trait(t.aggregate-mapping.Total), true)
	l.count(windowChecked, o == nil)
	l.count(gapBridged, last.length() > 2*t.period && last.isStraight)
	l.count(pauseChecked, last.most == 0 && last.length() > 0)
	l.count(tallyHandedOn, t.isHandedOn && !t.wasTakenOver)
	l.count(tallyTakenOver, t.isHandedOn && t.wasTakenOver)
	if o == nil {
		t.isHandedOn = false
		return
	}
	l.count(presetChecked, o.kind == atPreset)
	l.count(riseChecked, o.kind == atRise)
	l.count(splitChecked, o.kind == atTime && last.isStraight)
	l.countCalendar(t, o)
}
