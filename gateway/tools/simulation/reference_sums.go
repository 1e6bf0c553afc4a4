package simulation

import (
	"math"
	"slices"
	"time"

	"cptgw/gateway/terms"
)

// These checks are promise 4. Each allowance is a row of the table "How exact a valid result is".

// listSums keeps the ledgers of those sums that the gateway in charge runs.
func (r *reference) listSums() {
	for _, m := range r.mappings {
		if m.ledger = nil; m.writes() && m.meaning.measure.isSum() {
			m.ledger = r.ledgerOf(m.rung)
		}
	}
	r.ledgers = slices.DeleteFunc(r.ledgers, func(l *ledger) bool {
		isListed := slices.ContainsFunc(r.mappings, func(m *watched) bool { return m.ledger == l })
		return !isListed && (r.views[l.controller].wasListed || !slices.Contains(r.file.listed(), l.rung))
	})
	r.isRephased = r.isRephased || slices.ContainsFunc(r.mappings, func(m *watched) bool { return r.isLinked(m.period) })
	for controller := range r.controllers {
		if r.views[controller].reloadedAt == r.now() {
			r.rephaseSums(controller)
		}
	}
}

// rephaseSums follows "by up to one period more once a takeover, a reload or a restart has moved its ticks".
// Only a takeover, a change of period and the scans of another controller give a scan ticks that are not its sums' own.
func (r *reference) rephaseSums(controller int) {
	for _, l := range r.ledgers {
		if l.controller == controller && l.meaning.measure != counts && r.isRephased {
			if l.lowBefore = 0; l.meaning.measure == ticks && l.rephasedAt < l.at {
				l.least, l.most, l.isBlurred, l.rephasedAt = l.least-1, l.most+1, true, r.now()
			}
		}
	}
}

// restartSums follows the start of a process that goes on from its own data folder.
func (r *reference) restartSums() {
	for _, l := range r.ledgers {
		cell := &r.controllers[l.controller].cells[l.dest.tag]
		if gap := r.folder.endedAt - l.ranAt; l.isHandedOn || r.before != stopped && gap > r.stretched(l.period) {
			l.forgive(r.stretched(l.maxGap + l.period)) // "If that came during a gap, [...] it is up to max_gap."
			l.lowBefore = 0
		}
		c := r.controllers[l.controller]
		l.isBlurred, l.isHandedOn = true, true
		switch {
		case r.clockSetAt != 0 && r.clockSetAt >= min(r.savedAt, l.ranAt)-l.period: // nobody can tell for how long it was down
			l.forget()
		case r.before == stopped && !l.isReset:
		// "After a restart, a total may add some time again or miss time unnoticed", says docs/deployment.md.
		case r.before == withoutTrace:
			l.forget()
		// "or one that the gateway did not live to put right", and the row "Dest lagged".
		case l.isReset || cell.isStray && l.band != 0 || cell.strays > 0 && cell.troubledUntil >= r.savedAt || c.rivalAt > 0 && c.troubledUntil >= r.savedAt ||
			cell.value.Float64() < l.value || r.before != crashed && l.hasOnBad:
			l.forget()
		case r.before == damaged:
			l.least, l.mayBeShort, l.isShort = math.Inf(-1), true, !l.skipsGaps && l.isKnown
		case r.before == unsaved: // "If the last saves failed"
			l.least, l.mayBeShort, l.isShort, l.since = math.Inf(-1), true, false, r.savedAt-l.period
			l.ranAt = min(l.ranAt, r.savedAt) - l.period
		default: // "Up to one second and one period of a sum, at the rate that it had then, or one edge of a count."
			l.forgive(r.stretched(time.Second + l.period))
			l.lostInCrash += l.steps(r.stretched(time.Second + l.period))
			if stops := c.stops; len(stops) > 0 && stops[len(stops)-1].to >= r.savedAt-time.Second {
				l.forgive(l.maxGap) // as far as the data folder knows, it was not watching when Run came back
			}
			l.since, l.ranAt, l.lowBefore = min(l.since, r.savedAt), l.ranAt-time.Second-l.period, 0
			l.isShort = l.isShort && l.shortAt < r.savedAt
			l.mayBeShort = l.mayBeShort || max(l.wholeAt, l.resumedAt) >= r.savedAt // "After a crash, the gap is counted from the last save."
		}
	}
	if r.before != stopped && r.before != crashed {
		r.isRephased = true
	}
	r.before = stopped
}

// takeOver follows a claim of the lease.
func (r *reference) takeOver(follows, blank, watched bool) {
	isSameProcess := r.holder == r
	watched = watched && (r.holder == nil || !r.holder.hasOverrun()) // "or the owner's scan was behind"
	r.holder, r.isRephased = r, true
	r.listSums()
	r.inheritTallies(follows, watched)
	if follows {
		r.knowledge[0].unfit, r.views[0].lastGood, r.before = 0, [tagCount]results{}, stopped
	} else if !isSameProcess {
		r.restartSums()
	}
	for _, s := range r.scans {
		clear(s.content[:])
	}
	r.views[0].reloadedAt = r.now()
	if !follows {
		r.rephaseSums(0)
	}
	for _, l := range r.ledgers {
		if follows && l.meaning.measure == ticks { // its first tick comes after the other gateway's last
			l.least, l.rephasedAt = l.least-1, r.now()
		}
		l.isBlurred, l.isHandedOn, l.mayBeShort, l.lowBefore = true, true, true, 0 // "This errs towards false alarms."
		if stops := r.controllers[0].stops; len(stops) > 0 && stops[len(stops)-1].to > l.ranAt-l.period && l.meaning.measure == ticks {
			l.most += l.steps(stopDoubt + l.period) // the row "The controller left Run or entered it"
		}
		has := r.controllers[0].cells[l.dest.tag].value.Float64()
		l.isShort = l.isShort && !r.controllers[0].cells[l.valid].isTrue() // "and the sum's valid tag, if it has one, is true"
		switch {
		// The row "Dest lagged", "A standby takes a sum that it finds at 0 for one that has just been reset",
		// and "Resetting a total to 0 does nothing while Dest holds on_bad: 0", which the standby takes for data.
		case l.isReset || has < l.value || has == 0 && l.meaning.measure == ticks || l.hasOnBad && has == float64(l.onBad):
			l.forget()
		// "A blank owner tag tells it nothing", so it goes on from steps of its own that Dest never got.
		case blank && !follows && !isSameProcess:
			l.forget()
		// "nothing else tells the standby that the sum was held or incomplete", and "A blank owner tag tells it nothing"
		case l.valid == noTag || l.skipsGaps || blank && !follows:
			l.least, l.isShort = math.Inf(-1), false
		case watched:
			l.forgive(r.stretched(2*time.Second + l.period))
		default:
			l.forgive(r.stretched(max(l.maxGap, 2*time.Second) + l.period))
		}
	}
}

func (r *reference) hasOverrun() bool {
	return slices.ContainsFunc(r.mappings, func(m *watched) bool { return m.scan.overran || m.part != 0 })
}

// noteReset follows the reading of someone else's value in the Dest of an idiom, by the scan that writes it.
func (r *reference) noteReset(cy *cycle, t tag, found reading, isInvisible bool) {
	for _, m := range cy.mappings {
		l := m.ledger
		switch {
		case l == nil || !r.isInCharge() || (t-idiom0)/idiomSize != (l.dest.tag-idiom0)/idiomSize || t == l.meaning.step.tag:
		case t != l.dest.tag && (l.meaning.measure != counts || isInvisible):
		case isInvisible: // "A write that changes nothing is invisible."
			l.resetAt = found.strayAt
		case t != l.dest.tag || found.value < 0 || l.hasOnBad && found.value == 0:
			l.forget() // no ladder would go on from that
		case found.strayAt > l.resetAt:
			r.reset(cy, l, found)
		}
	}
}

// reset follows the row "A reset came during a gap".
func (r *reference) reset(cy *cycle, l *ledger, found reading) {
	c := r.controllers[l.controller]
	l.accrue(c, cy.began, r.drift)
	if l.meaning.measure == ticks && !l.isHandedOn {
		l.most = min(l.most, l.steps(r.stretched(r.now()-found.strayAt)+2*l.period))
	}
	l.value, l.least, l.lowBefore = found.value, -l.steps(r.stretched(2*l.period))-l.steps(r.now()-min(l.ranAt, r.now())), 0
	if l.meaning.measure == counts { // "A sum of differences counts all of that gap, or none of it."
		l.least = math.Inf(-1)
	}
	l.resetAt, l.isReset, l.isShort = found.strayAt, true, false
	// "Three different values in a row are a second writer"
	isCalm := l.isKnown && !l.isBlurred && c.troubledUntil < l.ranAt-l.period && l.ranAt > r.now()-l.period-l.period/2 && l.meaning.step.tag < dest0
	l.mayBeShort = l.mayBeShort && !isCalm || l.mayBeContested(c)
	r.count(resetTaken, l.isKnown)
}

// noteOverwrittenReset follows a write that replaced someone else's value in the Dest of an idiom.
func (l *ladderScan) noteOverwrittenReset(w *write) {
	for _, m := range l.cycle.mappings {
		switch {
		case m.ledger == nil || m.dest.tag != w.tag || w.replaced.strayAt <= m.ledger.resetAt:
		case !w.isKnown || w.readsFirst && w.before.Type() == 0: // "or one whose packet gets no answer"
			m.ledger.forget()
		default:
			l.count(resetOverwritten, m.ledger.isKnown)
			l.controllers[l.controller].cells[w.tag].trouble(l.now())
			l.noteReset(l.cycle, w.tag, w.replaced, false)
		}
	}
}

// account follows each cycle of a mapping.
func (l *ladderScan) account(m *watched, shown status, computed *results, isSteady bool) {
	if m.ledger != nil && (shown.isUsable() || isUnwritten(shown.state)) {
		l.controllers[l.controller].cells[m.dest.tag].note(shown.value, l.now())
	}
	switch {
	case m.tally != nil:
		l.accountOverTime(m, shown)
	case m.meaning.measure == interval && shown.isGood():
		l.checkInterval(m, shown.value)
	case m.ledger == nil || l.began <= l.controllers[l.controller].downloadedAt:
	case shown.isUsable():
		l.checkSum(m, shown, computed, isSteady)
	case shown.isIdle() && !m.rising && !m.ledger.isBlurred && m.ledger.isKnown && !l.mayBeResetByRung(m.ledger):
		l.noteCauses(m.ledger)
		l.pay(m.ledger, m.ledger.value, false)
	case shown.isIdle():
		l.noteCauses(m.ledger)
		if l.began > l.controllers[l.controller].troubledUntil+2*l.period {
			m.ledger.ranAt = l.began
		}
	default:
		m.ledger.blur()
	}
}

// checkInterval follows "The two readings of a difference are one period apart, give or take half a period,
// and at most 0.25 s and 1% of the period", as "timed by their replies".
func (l *ladderScan) checkInterval(m *watched, milliseconds float64) {
	slowest := time.Millisecond
	for _, each := range l.scan.slowReads {
		slowest = max(slowest, each.took)
	}
	tolerance := min(l.period/2, 250*time.Millisecond+l.period/100) + slowest
	if off := time.Duration(milliseconds)*time.Millisecond - l.period; off.Abs() > l.stretched(l.period+tolerance)-l.period {
		l.fail(4, "m%d is ok with a difference of %v ms", m.id, milliseconds)
	}
	l.count(differenceChecked, true)
}

func (l *ladderScan) mayBeResetByRung(sum *ledger) bool {
	if sum.meaning.reset.tag != noTag {
		for value := range l.controllers[l.controller].cells[switch1].since(sum.since - 2*l.period) {
			if switch1.enables(value) {
				return true
			}
		}
	}
	return false
}

// noteCauses looks for one that the manual gives for an incomplete sum.
func (l *ladderScan) noteCauses(sum *ledger) {
	c, longest := l.controllers[l.controller], sum.maxGap
	if sum.meaning.measure == edges {
		longest = min(longest, l.view().timeout)
	}
	gap := l.began - sum.ranAt
	for _, s := range c.stops { // "Nor is time [...] with the controller seen out of Run"
		if s.from > sum.ranAt && !sum.isHandedOn {
			gap += l.period - max(s.watched-l.period, 0) // nobody knows on which side of the change a tick fell
		}
	}
	isLong := l.stretched(gap) > longest && sum.meaning.measure != counts
	hasEvents := sum.meaning.measure == edges || sum.meaning.reset.tag != noTag
	if !sum.skipsGaps && (isLong || hasEvents && (sum.isBlurred || gap > l.stretched(l.period) || l.began < l.view().reloadedAt+2*l.period)) || sum.mayBeContested(c) {
		sum.mayBeShort = true
	}
	if sum.skipsGaps && isLong { // "on_gap: skip accepts missing time"
		sum.least = math.Inf(-1)
	}
}

func (l *ladderScan) checkSum(m *watched, shown status, computed *results, isSteady bool) {
	sum, c := m.ledger, l.controllers[l.controller]
	if l.noteCauses(sum); l.mayBeResetByRung(sum) {
		sum.isKnown, sum.isShort = false, false
	}
	switch {
	case shown.state == terms.StateIncomplete:
		takesDoubt := sum.meaning.step.tag >= dest0 && computed.mayBeUncertain
		if !sum.mayBeShort && !takesDoubt {
			l.fail(5, "m%d is incomplete without a cause", m.id)
		}
		if l.count(alarmExplained, !sum.isShort); !sum.isShort {
			sum.shortAt = l.now()
		}
		sum.least, sum.isShort, sum.mayBeShort = math.Inf(-1), true, true
	case sum.isShort:
		l.fail(4, "m%d is ok again, and has not been reset", m.id)
	case sum.mayBeShort:
		sum.mayBeShort, sum.wholeAt = false, l.now()
	}
	if !sum.isKnown && sum.meaning.measure == counts && !isSteady {
		return // there is no telling up to when it has counted
	} else if !sum.isKnown {
		sum.isKnown, sum.value, sum.at, sum.since, sum.rises = true, shown.value, l.began, l.began, c.cells[switch0].rises
		sum.ranAt = max(sum.ranAt, l.began-l.period-sum.maxGap)
		sum.least, sum.most, sum.lowBefore = -sum.steps(2*l.period+l.now()-l.began), sum.steps(l.stretched(2*l.period)), 0
	}
	l.pay(sum, shown.value, isSteady)
}

// stepRange returns what a sum may have added in one step: "A gap was made up [...] on the present readings".
func (l *ladderScan) stepRange(sum *ledger) (smallest, largest float64) {
	step, since := sum.meaning.step, sum.since
	if step.tag == noTag {
		return float64(sum.meaning.fixed), float64(sum.meaning.fixed)
	} else if step.controller != l.controller {
		since -= l.maxAge(l.scanKey)
	}
	cell := &l.controllers[step.controller].cells[step.tag]
	smallest, largest = cell.value.Float64(), cell.value.Float64()
	if step.tag >= dest0 && sum.isBlurred { // that total may have had values which nobody saw
		smallest, largest = min(smallest, l.scan.read[step.tag].value), math.Inf(1)
	}
	for value := range cell.since(since) {
		smallest, largest = min(smallest, value), max(largest, value)
	}
	if sum.meaning.gate.tag == noTag {
		return smallest, largest
	}
	wasOpen := false
	for value := range l.controllers[l.controller].cells[switch0].since(sum.since) {
		if wasOpen = wasOpen || value != 0; value == 0 {
			smallest = 0
		}
	}
	if !wasOpen {
		return 0, 0
	}
	return smallest, largest
}

// pay sets the change of a sum against what it owes.
func (l *ladderScan) pay(sum *ledger, value float64, isSteady bool) {
	sum.accrue(l.controllers[l.controller], l.began, l.drift)
	smallest, largest := l.stepRange(sum)
	fewest, most := stepsBehind(value-sum.value, smallest, largest)
	if smallest > 0 && !math.IsInf(largest, 1) && sum.lostInCrash > 0 { // each of those steps may be worth several of the present ones
		sum.least -= sum.lostInCrash * (largest/smallest - 1)
	}
	ahead, lag := l.margins(sum, isSteady, value != sum.value)
	switch {
	case fewest > most:
		l.fail(4, "m%d goes from %v to %v, in steps of %v to %v", sum.id, sum.value, value, smallest, largest)
	case fewest > sum.most+ahead:
		l.fail(4, "m%d has counted %v steps, and ladder at most %.2f", sum.id, fewest, sum.most)
	case most < sum.least-lag:
		l.fail(4, "m%d has counted %v steps and is valid, and ladder at least %.2f", sum.id, most, sum.least)
	}
	l.count([...]trait{ticks: totalChecked, edges: countChecked, counts: incrementsChecked}[sum.meaning.measure], !sum.isShort)
	l.count(gapMadeUp, fewest > 1 && sum.meaning.measure == ticks && !sum.isShort)
	l.count(restartChecked, sum.isHandedOn && !sum.isShort)
	// What was forgiven may be lost in the ticks just after the trouble, and no later.
	c := l.controllers[l.controller]
	isCalm := l.began > max(c.troubledUntil, c.cells[sum.dest.tag].troubledUntil)+2*l.period
	if sum.least, sum.most = sum.least-most, max(min(sum.most-fewest, lag), -ahead); isCalm && (value != sum.value || math.IsInf(most, 1) || lag == 0) {
		sum.least = max(sum.least, -ahead-min(lag, 1))
	}
	if value != sum.value || l.began > c.troubledUntil+2*l.period { // else it may only show its last value
		if l.began > sum.ranAt+l.stretched(l.period) {
			sum.resumedAt = l.now()
		}
		sum.ranAt = l.began
	}
	sum.value, sum.since, sum.lostInCrash = value, l.began, 0
	sum.isReset, sum.isBlurred, sum.isHandedOn = false, false, false
}

// margins returns by how many steps a sum may be ahead of ladder at the start of the cycle, and by how many behind.
func (l *ladderScan) margins(sum *ledger, isSteady, hasMoved bool) (ahead, lag float64) {
	const jitter = 2 * time.Millisecond
	isSteady = isSteady && !sum.isBlurred
	atTick := isSteady && hasMoved
	switch sum.meaning.measure {
	case edges:
		return 0, l.pendingEdges(sum)
	case counts:
		if ahead, lag = sum.steps(l.now()-l.began+jitter), sum.steps(l.stretched(2*l.period)); atTick {
			lag = sum.steps(jitter)
		} else if l.began < l.controllers[l.controller].troubledUntil+l.stretched(2*l.period) {
			lag = math.Inf(1) // "a group may keep its last value until its next period begins"
		}
		return ahead, lag
	}
	if ahead = sum.steps(jitter); isSteady && l.began >= sum.rephasedAt+2*l.period { // "A sum lags by the time that a scan takes", so it owed no whole step until now
		sum.most = min(sum.most, 1)
	}
	switch {
	case l.began < sum.rephasedAt+2*l.period:
		return ahead, 2 + ahead
	case atTick:
		return ahead, ahead
	}
	return ahead, 1 + ahead
}

// pendingEdges has a count owe each edge that a tick must have seen. "A pulse shorter than a period can go unseen. So can one inside a gap."
func (l *ladderScan) pendingEdges(sum *ledger) float64 {
	cell := &l.controllers[l.controller].cells[switch0]
	switch {
	case l.began < max(cell.strayAt, l.view().reloadedAt, l.controllers[l.controller].troubledUntil)+l.stretched(2*l.period):
		return 1
	case !cell.isTrue():
		sum.lowBefore = cell.rises + 1
	case cell.isTrue() && sum.lowBefore == cell.rises && cell.rises > 0:
		sum.least, sum.lowBefore = sum.least+1, 0
	}
	return 0
}
