package simulation

import (
	"math"
	"slices"
	"time"

	"cptgw/gateway/terms"
)

// ladderScan runs the rungs of a cycle in file order, as ladder does, on the values that the controllers gave. Each result
// that the page shows must be one that the ladder may have, and the later rungs then go on from the shown result. The
// ledger of a sum checks how many ticks the sum has covered.
type ladderScan struct {
	*reference
	*cycle
	isShown bool

	maybeSet  tagSet // the Dests that some rung may have set
	surelySet tagSet // the Dests that some rung has surely set
	dests     [tagCount]*pendingDest
}

// pendingDest is what the rungs of a cycle have left in a Dest so far.
type pendingDest struct {
	results
	writer *watchedMapping
	shown  status
}

// published is the result that a scan has published for a Dest. Other scans read it, and so do earlier rungs in the next tick.
type published struct {
	results
	since, expires time.Duration
	isOrdinary     bool // readers may take whatever the tag holds
	isUnwritten    bool // no mapping writes the tag
	isExact        bool // the tag holds the result, unless someone else has changed it
	isLoop         bool
	isOfStandby    bool    // it is a $Name on a standby, which computes it and does not show it
	lagsIn         scanKey // its scan, if that scan is too slow
}

func (r *reference) setPublished(controller int, t tag, next published) {
	w := &r.views[controller].published[t]
	for _, cy := range r.open {
		cy.replaced = append(cy.replaced, replacement{scanKey: scanKey{controller: controller}, tag: t, published: *w})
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

func (l *ladderScan) runRung(m *watchedMapping) {
	isSteady := l.isSteady(m)
	computed, mayBeFalse := l.evaluate(m, isSteady)
	// One controller's plan may have a loop that another controller's plan does not have yet.
	if l.isReloading && l.isLinked(l.period) {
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
		m.earlier, m.last = l.orRepeated(m, computed), (status{})
		if computed.exist() {
			m.renewedAt = l.began
		}
		l.setDest(m, m.elements, m.earlier, status{}, false)
		m.ledger.noteUnseenCycle()
		if m.rising {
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
	m.elements = elements
	switch {
	case shown.isDisabled() && m.group != nil && !isSteady && (computed.exist() || l.writesTo(elements)),
		// Its condition may have been true in a tick that was made up.
		shown.isDisabled() && m.dest.indexed && l.mayMakeUp(m.dest) && l.writesTo(elements):
		l.setDest(m, elements, anyResult, shown, false)
	case shown.isDisabled():
	case shown.isUsable():
		result := resultOf(shown) // a later rung with the same Dest may be the only reason that it is uncertain
		result.mayBeGood = result.mayBeGood || computed.mayBeGood && m.idiom == 0 && l.sharesDest(m)
		l.setDest(m, elements, result, shown, elements&(elements-1) == 0)
	// The cycle may have been dropped before it tested the condition.
	case shown.state == terms.StateStale && m.enable.tag != noTag:
		l.setDest(m, m.dest.tags(), l.orRepeated(m, computed), shown, false)
	case !isLocated || m.dest.indexed && (m.rising || shown.state == terms.StateConfigError):
		l.setDest(m, m.dest.tags(), l.orRepeated(m, computed), shown, false)
	case isUnwritten(shown.state), m.group != nil && shown.state != terms.StateFallback && computed.exist():
		l.setDest(m, elements, l.orRepeated(m, computed), shown, elements&(elements-1) == 0)
	default:
		l.setDest(m, elements, results{mayBeUnfit: computed.mayBeUnfit}, shown, elements&(elements-1) == 0)
	}
	l.account(m, shown, &computed, isSteady)
	l.judgeState(m, shown, &computed)
	m.last = shown
	if shown.isUsable() {
		m.earlier = resultOf(shown)
	} else if shown.state != terms.StateStale { // a dropped cycle changes nothing
		m.earlier = results{}
	}
}

func (cy *cycle) writesTo(tags tagSet) bool {
	return slices.ContainsFunc(cy.writes, func(w *write) bool { return tags.has(w.tag) })
}

func (cy *cycle) sharesDest(m *watchedMapping) bool {
	return slices.ContainsFunc(cy.mappings, func(other *watchedMapping) bool { return other != m && other.isTiedTo(m) })
}

// isUnwritten reports whether a rung in this state may have had a result that did not get into Dest.
func isUnwritten(state terms.State) bool {
	return state == terms.StateWriteFailed || state == terms.StateStale || state == terms.StateContested
}

// orRepeated adds the result that the rung may be repeating: one from earlier in the tick, or from its last edge.
func (l *ladderScan) orRepeated(m *watchedMapping, computed results) results {
	if m.group != nil && (m.rising || l.isRecent(m, m.computedAt)) {
		return anyResult
	}
	computed.join(m.earlier)
	return computed
}

// isRecent reports whether a time may lie in the present tick. A mapping learns of a hold only at its own next scan.
func (l *ladderScan) isRecent(m *watchedMapping, at time.Duration) bool {
	if m.group != nil { // a group that has run in this period, here or on another gateway, waits for the next period
		return l.began <= max(at, m.falseAt, m.contestedAt, m.gatedAt, l.view().reloadedAt, l.controllers[l.controller].disturbedUntil)+l.withDrift(2*l.period)
	}
	return at != 0 && l.began <= at+l.withDrift(l.period)
}

func (l *ladderScan) view() *view { return &l.views[l.controller] }

// isSteady reports whether a rung's group has missed no tick and has not been reset, so that it must take exactly one step
// or none.
func (l *ladderScan) isSteady(m *watchedMapping) bool {
	c, since := l.controllers[l.controller], l.began-2*l.period-time.Second
	return l.onTime && l.isShown && c.disturbedUntil+2*l.period < l.began && l.view().reloadedAt < since && !slices.ContainsFunc(m.group, func(member *watchedMapping) bool {
		for t := range member.dest.tags().each {
			if c.cells[t].disturbedUntil >= since {
				return true
			}
		}
		shown := member.show()
		return member.scan != m.scan || member.healthySince == 0 || member.healthySince >= since || !shown.isUsable() && !shown.isDisabled()
	})
}

// evaluate returns the results that a rung may have if its condition is true.
func (l *ladderScan) evaluate(m *watchedMapping, isSteady bool) (computed results, mayBeFalse bool) {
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
	// A reset's condition may test the incomplete sum that the reset makes complete.
	condition.mayBeGood = condition.mayBeGood || m.group != nil
	computed.takeIn(&condition)
	computed.mayBeUnfit = computed.mayBeUnfit || isNaN
	return computed, mayBeFalse
}

// element returns the tag that an operand names in this cycle, or noTag if its subscript is bad.
func (l *ladderScan) element(o operand) tag {
	switch subscript := &l.scan.read[index]; {
	case !o.indexed:
		return o.tag
	case subscript.isGood && subscript.at >= l.began && subscript.value < elementCount:
		return element0 + tag(subscript.value)
	}
	return noTag
}

// operand returns the values that a rung may rightly use for an operand.
func (l *ladderScan) operand(m *watchedMapping, o operand, isSteady bool) (r results) {
	t := l.element(o)
	if t == noTag {
		return results{}
	}
	isOwn := slices.ContainsFunc(m.group, func(member *watchedMapping) bool { return member.dest.mayBe(o) })
	if o.controller == l.controller && l.maybeSet.has(t) {
		r = l.dests[t].results
		if isOwn && !l.dests[t].shown.isUsable() && (r.exist() || r.mayBeUnfit || l.dests[t].writer.rising) {
			return anyResult // while one mapping of a group is out of range the others go on, so that it can recover
		} else if l.surelySet.has(t) && (!isOwn || !t.isElement()) {
			return r
		}
	}
	if isOwn && !isSteady || l.mayMakeUp(o) {
		return anyResult
	}
	v := &l.views[o.controller]
	w, readings := v.published[t], []reading{l.scan.read[t]}
	if o.controller != l.controller {
		readings = []reading{l.scanOf(scanKey{o.controller, l.period, 0}).seen[t], l.scanOf(scanKey{o.controller, l.period, samplerPart}).seen[t]}
	}
	// Other scans wait for the Dests of a scan that is too slow. That scan's own mappings get the last result, however
	// long a pass takes.
	if isOverdue := w.lagsIn.period == 0 && l.began > w.expires || w.lagsIn.period != 0 && (w.lagsIn.controller != l.controller || w.lagsIn.period != l.period); isOverdue || l.hasReadStray(o.controller, t, &w) {
		w.results = results{}
	}
	for i := range l.replaced {
		switch old := &l.replaced[i]; {
		case old.tag != t || old.controller != o.controller:
		case old.period != 0:
			readings = append(readings, old.reading)
		default:
			w.join(old.published.results)
			w.isOrdinary, w.isLoop = w.isOrdinary || old.published.isOrdinary, w.isLoop || old.published.isLoop
		}
	}
	r.join(w.results)
	if isOwn { // a group goes on from its own last good values
		r.join(v.lastGood[t])
		if !v.lastGood[t].exist() {
			return anyResult // it may go on from a reset, or from the data folder
		}
	}
	if w.isOfStandby {
		return anyResult
	}
	l.count(nameDisabled, t.isName() && w.isOrdinary && !w.exist())
	for _, found := range readings {
		// Someone else's value in a loop's Dest is a reset.
		if (w.isOrdinary || isOwn || w.isLoop && w.exist()) && l.isFit(m, o.controller, t, found) {
			r.join(good(found.value))
			r.mayBeUncertain = r.mayBeUncertain || t.isOfIdiom() || w.isLoop
		}
	}
	return r
}

// mayMakeUp reports whether the cycle may have made up missed ticks, which can give an operand a value that the page never
// showed.
func (l *ladderScan) mayMakeUp(o operand) bool {
	return slices.ContainsFunc(l.cycle.mappings, func(m *watchedMapping) bool {
		return m.dest.mayBe(o) && (m.dest.indexed || m.group != nil && m.enable.tag != noTag)
	}) && slices.ContainsFunc(l.cycle.mappings, func(m *watchedMapping) bool {
		return m.group != nil && (!l.onTime || m.healthySince == 0 || m.healthySince >= l.began)
	})
}

// hasReadStray reports whether the cycle has read someone else's value in the Dest of another scan.
func (l *ladderScan) hasReadStray(controller int, t tag, w *published) bool {
	found, cell := &l.scan.read[t], &l.controllers[l.controller].cells[t]
	return controller == l.controller && w.isExact && w.since < l.began && !w.isLoop && found.isGood && found.at >= l.began &&
		cell.isStray && found.strayAt == cell.strayAt && !w.has(found.value)
}

// hasChanged reports whether another scan has published a Dest during the cycle.
func (l *ladderScan) hasChanged(controller int, t tag) bool {
	return l.views[controller].published[t].since >= l.began
}

// isFit reports whether a reading is good and fresh.
func (l *ladderScan) isFit(m *watchedMapping, controller int, t tag, found reading) bool {
	known := &l.knowledge[controller]
	switch {
	case !found.isGood, found.isFaulted && !m.ignoresInputsFaults, known.unfit.has(t) && found.value == known.unfitValues[t] && !l.hasChanged(controller, t):
		return false
	case controller == l.controller:
		return found.at >= l.began
	}
	return found.inRun && found.at >= l.began-l.maxAge(l.scanKey)
}

// setDest records a rung's results in the Dests that it may have set.
func (l *ladderScan) setDest(m *watchedMapping, tags tagSet, r results, shown status, isSure bool) {
	for t := range tags.each {
		d := &pendingDest{r, m, shown}
		if !isSure && l.maybeSet.has(t) {
			d.join(l.dests[t].results)
		}
		l.dests[t], l.maybeSet = d, l.maybeSet|t.set()
		if isSure {
			l.surelySet |= t.set()
		} else {
			d.shown = status{}
		}
	}
}

// judge checks a shown result against the ladder's. It reports whether the shown result may repeat an earlier one.
func (l *ladderScan) judge(m *watchedMapping, shown status, computed *results, isSteady bool) (mayBeRepeated bool) {
	if shown.isDisabled() && !m.rising && (m.group == nil || isSteady) && !l.isRecent(m, m.falseAt) {
		l.fail(1, "m%d is disabled, and its condition has not been seen false", m.id)
	}
	if !shown.isUsable() {
		return false
	}
	isNew := computed.has(shown.value) && (computed.mayBeGood || !shown.isGood()) && (!m.rising || m.wasLow || m.group != nil)
	isSame := m.earlier.has(shown.value)
	switch {
	case m.group != nil && (!isSteady || m.rising && m.ledger != nil):
		mayBeRepeated, m.renewedAt = m.rising || slices.ContainsFunc(m.group, func(member *watchedMapping) bool {
			// A group may keep its last value until its next period.
			return (member == m || member.dest.mayBe(m.dest)) && l.isRecent(m, member.computedAt)
		}), l.began
	case m.rising:
		mayBeRepeated = isSame
	default:
		mayBeRepeated = isSame && l.isRecent(m, m.renewedAt)
	}
	switch {
	case isNew:
		// An edge stays due while another rung with the same Dest waits.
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

// commit publishes the results of the cycle's Dests.
func (l *ladderScan) commit() {
	var written tagSet
	for _, m := range l.cycle.mappings {
		if m.writes() {
			written |= m.dest.tags()
		}
	}
	v := l.view()
	for t := range written.each {
		w := published{isOrdinary: !l.surelySet.has(t), isOfStandby: t.isName() && !v.isActive, expires: l.now() + l.currentFor(l.cycle)}
		if l.lags {
			w.lagsIn = l.scanKey
		}
		if d := l.dests[t]; l.maybeSet.has(t) {
			w.isLoop, w.isExact = d.writer.group != nil, d.writer.deadband == 0 && d.shown.isUsable()
			if d.shown.isUsable() || !d.shown.isKnown {
				w.results = d.results
			}
			switch {
			case d.writer.group == nil:
				v.lastGood[t] = results{}
			case d.shown.isUsable():
				v.lastGood[t] = d.results
			case d.exist():
				v.lastGood[t] = anyResult
			}
		}
		l.setPublished(l.controller, t, w)
	}
}
