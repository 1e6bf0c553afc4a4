package simulation

import (
	"math"
	"slices"
	"time"

	"cptgw/gateway/terms"
)

// ladderScan runs the rungs of a cycle in file order, as ladder does, on the values that the
// controllers gave. Each result that the page shows must be among the ladder's, and the later
// rungs then go on from it. How many ticks a sum has covered is up to its ledger.
type ladderScan struct {
	*reference
	*cycle
	isShown bool

	driven tagSet // some rung may have acted on these,
	surely tagSet // and has on these
	dests  [tagCount]*drive
}

// drive is what the rungs have left in a Dest so far.
type drive struct {
	results
	driver *watched
	shown  status
}

// worth is what a Dest is worth to other scans, and to earlier rungs in the next tick.
type worth struct {
	results
	since, expires time.Duration
	isOrdinary     bool // it may be whatever the tag holds
	isUnwritten    bool
	isExact        bool // the tag holds the result, unless someone else has changed it
	isLoop         bool
	isOfStandby    bool    // a $Name, which a standby computes and does not show
	lagsIn         scanKey // its scan, if that is too slow
}

func (r *reference) setWorth(controller int, t tag, next worth) {
	w := &r.views[controller].worth[t]
	for _, cy := range r.open {
		cy.replaced = append(cy.replaced, replacement{scanKey: scanKey{controller: controller}, tag: t, worth: *w})
	}
	next.since = r.now()
	*w = next
}

func (l *ladderScan) run() {
	for _, m := range l.cycle.mappings {
		if !m.inShadow {
			l.runRung(m)
		}
	}
	for _, m := range l.cycle.mappings {
		if !m.inShadow && l.isShown {
			l.checkExcused(m, m.last)
		}
	}
}

func (l *ladderScan) runRung(m *watched) {
	isSteady := l.isSteady(m)
	computed, mayBeFalse := l.evaluate(m, isSteady)
	if l.isReloading && l.isLinked(l.period) { // its plan may have a loop that another controller's has yet to get
		computed, mayBeFalse = anyResult, true
	}
	elements := m.dest.tags()
	if m.dest.indexed {
		elements = l.element(m.dest).set()
	}
	if computed.exist() || computed.mayBeUnfit {
		m.computedAt = l.began
	}
	if mayBeFalse {
		m.falseAt, m.wasLow = l.began, true
	}
	if !l.isShown {
		m.elements, m.sampledAt = m.elements|elements, l.began
		if m.earlier, m.last = l.orRepeated(m, computed), (status{}); computed.exist() {
			m.renewedAt = l.began
		}
		l.drive(m, m.elements, m.earlier, status{}, false)
		if m.ledger.blur(); m.rising {
			l.suspectDest(m)
		}
		return
	}
	shown := m.show()
	l.countState(m, shown)
	isRepeated := l.judge(m, shown, &computed, isSteady)
	isLocated := elements != 0 || !m.dest.indexed
	if isRepeated || !shown.isUsable() && (m.rising || m.group != nil || isUnwritten(shown.state)) {
		elements |= m.elements
	}
	switch m.elements = elements; {
	case shown.isIdle() && m.group != nil && !isSteady && (computed.exist() || l.writesTo(elements)),
		shown.isIdle() && m.dest.indexed && l.mayMakeUp(m.dest) && l.writesTo(elements): // it may have been true in a tick that was made up
		l.drive(m, elements, anyResult, shown, false)
	case shown.isIdle():
	case shown.isUsable():
		result := resultOf(shown) // a later rung of its Dest may be all that makes it uncertain
		result.mayBeGood = result.mayBeGood || computed.mayBeGood && m.idiom == 0 && l.sharesDest(m)
		l.drive(m, elements, result, shown, elements&(elements-1) == 0)
	case shown.state == terms.StateStale && m.enable.tag != noTag: // it may not have got as far as its condition
		l.drive(m, m.dest.tags(), l.orRepeated(m, computed), shown, false)
	case !isLocated || m.dest.indexed && (m.rising || shown.state == terms.StateConfigError):
		l.drive(m, m.dest.tags(), l.orRepeated(m, computed), shown, false)
	case isUnwritten(shown.state), m.group != nil && shown.state != terms.StateFallback && computed.exist():
		l.drive(m, elements, l.orRepeated(m, computed), shown, elements&(elements-1) == 0)
	default:
		l.drive(m, elements, results{mayBeUnfit: computed.mayBeUnfit}, shown, elements&(elements-1) == 0)
	}
	l.account(m, shown, &computed, isSteady)
	l.judgeState(m, shown, &computed)
	if m.last = shown; shown.isUsable() {
		m.earlier = resultOf(shown)
	} else if shown.state != terms.StateStale { // a scan that is dropped changes nothing
		m.earlier = results{}
	}
}

func (cy *cycle) writesTo(tags tagSet) bool {
	return slices.ContainsFunc(cy.writes, func(w *write) bool { return tags.has(w.tag) })
}

func (cy *cycle) sharesDest(m *watched) bool {
	return slices.ContainsFunc(cy.mappings, func(other *watched) bool { return other != m && other.isTiedTo(m) })
}

// isUnwritten reports whether a rung may have had a result, which did not get into Dest.
func isUnwritten(state terms.State) bool {
	return state == terms.StateWriteFailed || state == terms.StateStale || state == terms.StateContested
}

// orRepeated adds the result from earlier in the tick, or from the last edge.
func (l *ladderScan) orRepeated(m *watched, computed results) results {
	if m.group != nil && (m.rising || l.isRecent(m, m.computedAt)) {
		return anyResult
	}
	computed.join(m.earlier)
	return computed
}

// isRecent reports whether a time may be in the present tick: "A mapping learns of a hold at its own next scan".
func (l *ladderScan) isRecent(m *watched, at time.Duration) bool {
	if m.group != nil { // "A group that has run in this period waits for the next", as does one whose tick another gateway may have run
		return l.began <= max(at, m.falseAt, m.contestedAt, m.gatedAt, l.view().reloadedAt, l.controllers[l.controller].troubledUntil)+l.stretched(2*l.period)
	}
	return at != 0 && l.began <= at+l.stretched(l.period)
}

func (l *ladderScan) view() *view { return &l.views[l.controller] }

// isSteady reports whether a rung's group has missed no tick and has not been reset, so that it takes exactly one step or none.
func (l *ladderScan) isSteady(m *watched) bool {
	c, since := l.controllers[l.controller], l.began-2*l.period-time.Second
	return l.onTime && l.isShown && c.troubledUntil+2*l.period < l.began && l.view().reloadedAt < since && !slices.ContainsFunc(m.group, func(member *watched) bool {
		for t := range member.dest.tags().each {
			if c.cells[t].troubledUntil >= since {
				return true
			}
		}
		shown := member.show()
		return member.scan != m.scan || member.soundSince == 0 || member.soundSince >= since || !shown.isUsable() && !shown.isIdle()
	})
}

// evaluate returns the results that a rung may have if its condition is true.
func (l *ladderScan) evaluate(m *watched, isSteady bool) (computed results, mayBeFalse bool) {
	if m.tally != nil {
		return l.evaluateOverTime(m)
	}
	condition, isNaN := good(0), false
	if m.enable.tag != noTag {
		condition = l.operand(m, m.enable, isSteady)
		mayBeTrue := condition.any
		mayBeFalse, isNaN = condition.any, condition.any
		for _, value := range condition.list() {
			isNaN = isNaN || math.IsNaN(value)
			mayBeTrue = mayBeTrue || m.enable.tag.enables(value)
			mayBeFalse = mayBeFalse || !m.enable.tag.enables(value) && (m.writesFaults || !math.IsNaN(value))
		}
		if !mayBeTrue {
			return results{mayBeUnfit: isNaN}, mayBeFalse
		}
	}
	operands, by := [3]results{good(0), good(0), good(0)}, good(modulus)
	for i, o := range m.operands {
		if o.tag != noTag {
			operands[i] = l.operand(m, o, isSteady)
		}
	}
	if m.divides {
		by = l.operand(m, operand{l.controller, divisor, false}, false)
	}
	if !by.exist() || m.dest.indexed && l.element(m.dest) == noTag {
		return results{mayBeUnfit: isNaN}, mayBeFalse
	}
	computed = m.compute(&operands, by.values[0])
	condition.mayBeGood = condition.mayBeGood || m.group != nil // a reset may ask about the very sum that it makes whole
	computed.takeIn(&condition)
	computed.mayBeUnfit = computed.mayBeUnfit || isNaN
	return computed, mayBeFalse
}

// element returns noTag if the subscript leads to none.
func (l *ladderScan) element(o operand) tag {
	switch subscript := &l.scan.read[index]; {
	case !o.indexed:
		return o.tag
	case subscript.isGood && subscript.at >= l.began && subscript.value < elementCount:
		return element0 + tag(subscript.value)
	}
	return noTag
}

// operand returns what a rung may take a tag for.
func (l *ladderScan) operand(m *watched, o operand, isSteady bool) (r results) {
	t := l.element(o)
	if t == noTag {
		return results{}
	}
	isOwn := slices.ContainsFunc(m.group, func(member *watched) bool { return member.dest.mayBe(o) })
	if o.controller == l.controller && l.driven.has(t) {
		if r = l.dests[t].results; isOwn && !l.dests[t].shown.isUsable() && (r.exist() || r.mayBeUnfit || l.dests[t].driver.rising) {
			return anyResult // "The other mappings go on, so that it can recover"
		} else if l.surely.has(t) && (!isOwn || !t.isElement()) {
			return r
		}
	}
	if isOwn && !isSteady || l.mayMakeUp(o) {
		return anyResult
	}
	v := &l.views[o.controller]
	w, readings := v.worth[t], []reading{l.scan.read[t]}
	if o.controller != l.controller {
		readings = []reading{l.scanOf(scanKey{o.controller, l.period, 0}).seen[t], l.scanOf(scanKey{o.controller, l.period, samplerPart}).seen[t]}
	}
	// "Other scans wait for the Dests of one that is too slow", and its own mappings get the last result however long a pass takes.
	if isOverdue := w.lagsIn.period == 0 && l.began > w.expires || w.lagsIn.period != 0 && (w.lagsIn.controller != l.controller || w.lagsIn.period != l.period); isOverdue || l.showsStranger(o.controller, t, &w) {
		w.results = results{}
	}
	for i := range l.replaced {
		switch old := &l.replaced[i]; {
		case old.tag != t || old.controller != o.controller:
		case old.period != 0:
			readings = append(readings, old.reading)
		default:
			w.join(old.worth.results)
			w.isOrdinary, w.isLoop = w.isOrdinary || old.worth.isOrdinary, w.isLoop || old.worth.isLoop
		}
	}
	if r.join(w.results); isOwn { // "A group goes on from its own last good values"
		if r.join(v.lastGood[t]); !v.lastGood[t].exist() {
			return anyResult // from a reset, or from the data folder
		}
	}
	if w.isOfStandby {
		return anyResult
	}
	l.count(nameDisabled, t.isName() && w.isOrdinary && !w.exist())
	for _, found := range readings {
		// "Someone else's value in a loop's Dest is a reset"
		if (w.isOrdinary || isOwn || w.isLoop && w.exist()) && l.isFit(m, o.controller, t, found) {
			r.join(good(found.value))
			r.mayBeUncertain = r.mayBeUncertain || t.isOfIdiom() || w.isLoop
		}
	}
	return r
}

// mayMakeUp reports whether "the missed scans are made up", and may have left an operand a value that the page never showed.
func (l *ladderScan) mayMakeUp(o operand) bool {
	return slices.ContainsFunc(l.cycle.mappings, func(m *watched) bool {
		return m.dest.mayBe(o) && (m.dest.indexed || m.group != nil && m.enable.tag != noTag)
	}) && slices.ContainsFunc(l.cycle.mappings, func(m *watched) bool {
		return m.group != nil && (!l.onTime || m.soundSince == 0 || m.soundSince >= l.began)
	})
}

// showsStranger reports whether the cycle has read someone else's value in the Dest of another scan.
func (l *ladderScan) showsStranger(controller int, t tag, w *worth) bool {
	found, cell := &l.scan.read[t], &l.controllers[l.controller].cells[t]
	return controller == l.controller && w.isExact && w.since < l.began && !w.isLoop && found.isGood && found.at >= l.began &&
		cell.isStray && found.strayAt == cell.strayAt && !w.has(found.value)
}

// hasChanged reports whether another scan has published a Dest during the cycle.
func (l *ladderScan) hasChanged(controller int, t tag) bool {
	return l.views[controller].worth[t].since >= l.began
}

// isFit reports whether a reading is good and fresh.
func (l *ladderScan) isFit(m *watched, controller int, t tag, found reading) bool {
	known := &l.knowledge[controller]
	switch {
	case !found.isGood, found.isFaulted && !m.ignoresInputsFaults, known.unfit.has(t) && found.value == known.unfitValues[t] && !l.hasChanged(controller, t):
		return false
	case controller == l.controller:
		return found.at >= l.began
	}
	return found.inRun && found.at >= l.began-l.maxAge(l.scanKey)
}

func (l *ladderScan) drive(m *watched, tags tagSet, r results, shown status, isSure bool) {
	for t := range tags.each {
		d := &drive{r, m, shown}
		if !isSure && l.driven.has(t) {
			d.join(l.dests[t].results)
		}
		if l.dests[t], l.driven = d, l.driven|t.set(); isSure {
			l.surely |= t.set()
		} else {
			d.shown = status{}
		}
	}
}

// judge checks a result against the ladder's. It reports whether that may be one from earlier.
func (l *ladderScan) judge(m *watched, shown status, computed *results, isSteady bool) (mayBeRepeated bool) {
	if shown.isIdle() && !m.rising && (m.group == nil || isSteady) && !l.isRecent(m, m.falseAt) {
		l.fail(1, "m%d is disabled, and its condition has not been seen false", m.id)
	}
	if !shown.isUsable() {
		return false
	}
	isNew := computed.has(shown.value) && (computed.mayBeGood || !shown.isGood()) && (!m.rising || m.wasLow || m.group != nil)
	isSame := m.earlier.has(shown.value)
	switch {
	case m.group != nil && (!isSteady || m.rising && m.ledger != nil):
		mayBeRepeated, m.renewedAt = m.rising || slices.ContainsFunc(m.group, func(member *watched) bool {
			return (member == m || member.dest.mayBe(m.dest)) && l.isRecent(m, member.computedAt) // "a group may keep its last value"
		}), l.began
	case m.rising:
		mayBeRepeated = isSame
	default:
		mayBeRepeated = isSame && l.isRecent(m, m.renewedAt)
	}
	switch {
	case isNew:
		// An edge stays due while another rung of its Dest waits.
		m.renewedAt, m.wasLow = l.began, m.wasLow && (mayBeRepeated || m.falseAt == l.began || l.sharesDest(m))
		l.count(resultChecked, !computed.any && m.group == nil)
		l.count(nameInLoop, !computed.any && m.group != nil && m.dest.tag.isName())
		l.count(loopChecked, !computed.any && m.group != nil)
	case mayBeRepeated:
	case !computed.exist() || computed.has(shown.value):
		l.fail(2, "m%d is %v with %v, and has no ground for that", m.id, shown.state, shown.value)
	default:
		l.fail(1, "m%d is %v with %v, and ladder has %v", m.id, shown.state, shown.value, computed.list())
	}
	return mayBeRepeated
}

// commit publishes the Dests.
func (l *ladderScan) commit() {
	var written tagSet
	for _, m := range l.cycle.mappings {
		if m.writes() {
			written |= m.dest.tags()
		}
	}
	v := l.view()
	for t := range written.each {
		w := worth{isOrdinary: !l.surely.has(t), isOfStandby: t.isName() && !v.isActive, expires: l.now() + l.lasts(l.cycle)}
		if l.lags {
			w.lagsIn = l.scanKey
		}
		if d := l.dests[t]; l.driven.has(t) {
			w.isLoop, w.isExact = d.driver.group != nil, d.driver.band == 0 && d.shown.isUsable()
			if d.shown.isUsable() || !d.shown.isKnown {
				w.results = d.results
			}
			switch {
			case d.driver.group == nil:
				v.lastGood[t] = results{}
			case d.shown.isUsable():
				v.lastGood[t] = d.results
			case d.exist():
				v.lastGood[t] = anyResult
			}
		}
		l.setWorth(l.controller, t, w)
	}
}
