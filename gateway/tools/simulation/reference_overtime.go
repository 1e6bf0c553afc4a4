package simulation

import (
	"slices"
	"time"

	"cptgw/gateway/terms"
	"cptgw/mapping"
)

// These checks hold each result over time to the plant's signals.

// evaluateOverTime tells only whether there may be a result. Its value is up to the tally.
func (l *ladderScan) evaluateOverTime(m *watched) (computed results, mayBeFalse bool) {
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

// accountOverTime follows each cycle whose results the page shows.
func (l *ladderScan) accountOverTime(m *watched, shown status) {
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
	case shown.isIdle():
		l.confirm(l.cycle, t, true)
		l.checkIdle(m)
	case (shown.state == terms.StateBadSource || shown.state == terms.StateFallback) && t.hasSampled && t.origins != nil && t.origins[0].kind != atUnknown:
		l.confirm(l.cycle, t, false)
	case m.hasSampledIn(l.cycle):
		l.confirm(l.cycle, t, true)
	}
	if shown.state == terms.StateWaiting && m.aggregate == mapping.Rate && t.mayLackInterval() {
		m.trouble(l.now() + m.period)
	}
	if shown.state == terms.StateContested {
		t.excuse(l.now() + l.stretched(contestTime))
	}
}

// mayLackInterval reports whether a rate's window may have had no two samples in a row.
func (t *tally) mayLackInterval() bool {
	start := t.last.at - t.reach()*9/10
	return t.between.isBlurred || t.unknownUntil > max(start, 0) || t.trail.gather(instant(start), instant(t.last.at), 0).sure == 0
}

// checkIdle follows "An average or rate with no enabled time is disabled".
func (l *ladderScan) checkIdle(m *watched) {
	t := m.tally
	start := t.last.at - t.reach()*9/10
	if t.reach() == 0 {
		start = t.origins[len(t.origins)-1].to
	}
	g := t.trail.gather(instant(start), instant(t.last.at), 0)
	if hasInput := g.sure > 0 && (m.aggregate < mapping.Minimum || g.peaks != nowhere); m.aggregate.Accumulates() || hasInput && !g.mayLackTime && start > max(t.unknownUntil, t.excusedAt) {
		l.fail(5, "m%d is disabled, and has had time with its condition true", m.id)
	}
}

func (l *ladderScan) checkResult(m *watched, shown status) {
	t := m.tally
	if shown.state == terms.StateIncomplete {
		m.isShortUntil = never
	} else {
		m.isShortUntil = min(m.isShortUntil, l.now())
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
	value := nowhere
	for _, o := range candidates(t.origins, past) {
		e := t.expect(t.trail, &o, end)
		if expected = append(expected, e); e.admits(shown) {
			value = value.hull(e.value)
			l.countResult(t, shown, &e, &o)
		}
		if !o.isPast(past) || e.admits(shown) && !t.aggregate.Accumulates() {
			kept = append(kept, o)
		}
	}
	l.judgeOverTime(m, "", shown, expected)
	if t.aggregate.Accumulates() { // so an allowance for one fault hides no later error
		mark := origin{during: end, kind: atResult, value: exactly(shown.value).widened(rounding), isSure: true}
		if mark.may, mark.must = !shown.isGood(), !shown.isGood(); shown.isGood() {
			mark.value = span{max(mark.value.lo, min(value.lo, mark.value.hi)), min(mark.value.hi, max(value.hi, mark.value.lo))}
		}
		kept = slices.Insert(kept, 0, mark)
	}
	if len(kept) > 0 {
		t.origins = kept
	}
	t.isHandedOn = false
}

// checkVouchedWrite is for a result that the page never shows, as before a crash, and that a valid tag vouches for.
func (l *ladderScan) checkVouchedWrite(m *watched, value float64) {
	t := m.tally.clone()
	t.trail, t.between.isBlurred = slices.Clip(t.trail), true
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

// judgeOverTime wants a result to be as one of the expectations has it.
func (l *ladderScan) judgeOverTime(m *watched, what string, shown status, expected []expectation) {
	if l.Trace != nil {
		l.tracef("m%d%s is %v with %v, and may be %v", m.id, what, shown.state, shown.value, expected)
	}
	if slices.ContainsFunc(expected, func(e expectation) bool { return e.admits(shown) }) {
		l.count(shortExplained, !shown.isGood())
		return
	}
	switch l.tracef("it may count from %+v", m.tally.origins); {
	case !shown.isGood():
		l.fail(5, "m%d"+what+" is incomplete, and has had no gap", m.id)
	case !slices.ContainsFunc(expected, func(e expectation) bool { return !e.must }):
		l.fail(4, "m%d"+what+" is ok, and has had a gap", m.id)
	default:
		l.fail(4, "m%d"+what+" is ok with %v, and the signal has %v", m.id, shown.value, expected)
	}
}

// countResult leaves out a check that could not have failed.
func (l *ladderScan) countResult(t *tally, shown status, e *expectation, o *origin) {
	if !shown.isGood() || e.value == anywhere {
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
