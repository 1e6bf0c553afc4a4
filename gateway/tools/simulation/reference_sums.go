package simulation

import (
	"math"
	"slices"
	"time"

	"cptgw/gateway/terms"
)

// The checks in this file are promise 4. Each allowance comes from a row of the table "How exact a valid result is" in
// docs/loops.md.

// listSums keeps a ledger for each sum that the gateway in charge runs, and drops the other ledgers.
func (r *reference) listSums() {
	for _, m := range r.mappings {
		m.ledger = nil
		if m.writes() && m.meaning.measure.isSum() {
			m.ledger = r.ledgerOf(m.rung)
		}
	}
	r.ledgers = slices.DeleteFunc(r.ledgers, func(l *ledger) bool {
		isListed := slices.ContainsFunc(r.mappings, func(m *watchedMapping) bool { return m.ledger == l })
		return !isListed && (r.views[l.controller].wasListed || !slices.Contains(r.file.listed(), l.rung))
	})
	r.isRephased = r.isRephased || slices.ContainsFunc(r.mappings, func(m *watchedMapping) bool { return r.isLinked(m.period) })
	for controller := range r.controllers {
		if r.views[controller].reloadedAt == r.now() {
			r.rephaseSums(controller)
		}
	}
}

// rephaseSums lets sums be off by one more period after their ticks have shifted. Only a takeover, a change of period or a
// link to another controller's scans can shift them.
func (r *reference) rephaseSums(controller int) {
	for _, l := range r.ledgers {
		if l.controller == controller && l.meaning.measure != counts && r.isRephased {
			l.lowBefore = 0
			if l.meaning.measure == ticks && l.rephasedAt < l.at {
				l.least--
				l.most++
				l.hasUnseenCycle = true
				l.rephasedAt = r.now()
			}
		}
	}
}

// restartSums allows for the start of a process that goes on from its own data folder.
func (r *reference) restartSums() {
	for _, l := range r.ledgers {
		cell := &r.controllers[l.controller].cells[l.dest.tag]
		if gap := r.folder.endedAt - l.ranAt; l.isHandedOn || r.before != stopped && gap > r.withDrift(l.period) {
			l.allowLoss(r.withDrift(l.maxGap + l.period)) // a crash during a gap may lose up to max_gap
			l.lowBefore = 0
		}
		c := r.controllers[l.controller]
		l.hasUnseenCycle, l.isHandedOn = true, true
		switch {
		case r.clockSetAt != 0 && r.clockSetAt >= min(r.savedAt, l.ranAt)-l.period: // nobody can tell for how long it was down
			l.forget()
		case r.before == stopped && !l.isReset:
		// Without its data folder, a total may add some time again or miss time unnoticed.
		case r.before == withoutTrace:
			l.forget()
		// A reset that the gateway did not put right before it ended is lost, and so is the amount by which Dest lagged.
		case l.isReset || cell.isStray && l.deadband != 0 || cell.strays > 0 && cell.disturbedUntil >= r.savedAt || c.rivalAt > 0 && c.disturbedUntil >= r.savedAt ||
			cell.value.Float64() < l.value || r.before != crashed && l.hasOnBad:
			l.forget()
		// It may rest for a tick, as after a takeover, and then take in all that was counted meanwhile.
		case r.before == damaged && l.meaning.measure == counts:
			l.forget()
		case r.before == damaged:
			l.least = math.Inf(-1)
			l.mayBeIncomplete = true
			l.isIncomplete = !l.skipsGaps && l.isKnown
		case r.before == unsaved: // the last saves failed
			l.least = math.Inf(-1)
			l.mayBeIncomplete = true
			l.isIncomplete = false
			l.since = r.savedAt - l.period
			l.ranAt = min(l.ranAt, r.savedAt) - l.period
		default: // a crash loses up to one second and one period of a sum, or one edge of a count
			l.allowLoss(r.withDrift(time.Second + l.period))
			l.lostInCrash += l.steps(r.withDrift(time.Second + l.period))
			if stops := c.stops; len(stops) > 0 && stops[len(stops)-1].to >= r.savedAt-time.Second {
				l.allowLoss(l.maxGap) // as far as the data folder knows, the gateway was not watching when Run came back
			}
			l.since = min(l.since, r.savedAt)
			l.ranAt = l.ranAt - time.Second - l.period
			l.lowBefore = 0
			l.isIncomplete = l.isIncomplete && l.incompleteAt < r.savedAt
			// After a crash, the gap is counted from the last save.
			l.mayBeIncomplete = l.mayBeIncomplete || max(l.completeAt, l.resumedAt) >= r.savedAt
		}
	}
	if r.before != stopped && r.before != crashed {
		r.isRephased = true
	}
	r.before = stopped
}

// takeOver allows for a claim of the lease.
func (r *reference) takeOver(follows, blank, watched bool) {
	isSameProcess := r.holder == r
	// A standby cannot tell when an owner stopped if the owner's scan was behind.
	watched = watched && (r.holder == nil || !r.holder.hasOverrun())
	r.holder, r.isRephased = r, true
	r.listSums()
	r.inheritTallies(follows, watched)
	if follows {
		r.knowledge[0].unfit = 0
		r.views[0].lastGood = [tagCount]results{}
		r.before = stopped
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
		// The gateway errs towards false alarms at a takeover.
		l.hasUnseenCycle = true
		l.isHandedOn = true
		l.mayBeIncomplete = true
		l.lowBefore = 0
		if stops := r.controllers[0].stops; len(stops) > 0 && stops[len(stops)-1].to > l.ranAt-l.period && l.meaning.measure == ticks {
			l.most += l.steps(stopDoubt + l.period) // the manual allows this much when the controller leaves Run or enters it
		}
		has := r.controllers[0].cells[l.dest.tag].value.Float64()
		// A successor learns that a sum is incomplete only from its valid tag.
		l.isIncomplete = l.isIncomplete && !r.controllers[0].cells[l.valid].isTrue()
		switch {
		// The successor goes on from a Dest that lagged. It takes a sum at 0 for one that has just been reset, and it
		// takes on_bad in Dest for data.
		case l.isReset || has < l.value || has == 0 && l.meaning.measure == ticks || l.hasOnBad && has == float64(l.onBad):
			l.forget()
		// A blank owner tag tells the gateway nothing, so it goes on from steps of its own that Dest never got.
		case blank && !follows && !isSameProcess:
			l.forget()
		// Only a valid tag tells a successor that the sum was held or incomplete, and a blank owner tag tells it nothing.
		case l.valid == noTag || l.skipsGaps || blank && !follows:
			l.least, l.isIncomplete = math.Inf(-1), false
		case watched:
			l.allowLoss(r.withDrift(2*time.Second + l.period))
		default:
			l.allowLoss(r.withDrift(max(l.maxGap, 2*time.Second) + l.period))
		}
	}
}

func (r *reference) hasOverrun() bool {
	return slices.ContainsFunc(r.mappings, func(m *watchedMapping) bool { return m.scan.overran || m.part != 0 })
}

// noteReset handles someone else's value in the Dest of an idiom, when the scan that writes the Dest reads it.
func (r *reference) noteReset(cy *cycle, t tag, found reading, isInvisible bool) {
	for _, m := range cy.mappings {
		l := m.ledger
		switch {
		case l == nil || !r.isInCharge() || (t-idiom0)/idiomSize != (l.dest.tag-idiom0)/idiomSize || t == l.meaning.step.tag:
		case t != l.dest.tag && (l.meaning.measure != counts || isInvisible):
		case isInvisible: // the gateway cannot see a write that changes nothing
			l.resetAt = found.strayAt
		case t != l.dest.tag || found.value < 0 || l.hasOnBad && found.value == 0:
			l.forget() // no ladder would go on from that
		case found.strayAt > l.resetAt:
			r.reset(cy, l, found)
		}
	}
}

// reset has a ledger go on from someone else's value. If the reset came during a gap, the sum may lose the part of the gap
// after the reset.
func (r *reference) reset(cy *cycle, l *ledger, found reading) {
	c := r.controllers[l.controller]
	l.accrue(c, cy.began, r.drift)
	if l.meaning.measure == ticks && !l.isHandedOn {
		l.most = min(l.most, l.steps(r.withDrift(r.now()-found.strayAt)+2*l.period))
	}
	l.value, l.least, l.lowBefore = found.value, -l.steps(r.withDrift(2*l.period))-l.steps(r.now()-min(l.ranAt, r.now())), 0
	if l.meaning.measure == counts { // a sum of differences counts all of that gap, or none of it
		l.least = math.Inf(-1)
	}
	l.resetAt, l.isReset, l.isIncomplete = found.strayAt, true, false
	// Three different values in a row are a second writer, which makes the sum incomplete.
	isCalm := l.isKnown && !l.hasUnseenCycle && c.disturbedUntil < l.ranAt-l.period && l.ranAt > r.now()-l.period-l.period/2 && l.meaning.step.tag < dest0
	l.mayBeIncomplete = l.mayBeIncomplete && !isCalm || l.mayBeContested(c)
	r.count(resetTaken, l.isKnown)
}

// noteOverwrittenReset handles a write that replaced someone else's value in the Dest of an idiom.
func (l *ladderScan) noteOverwrittenReset(w *write) {
	for _, m := range l.cycle.mappings {
		switch {
		case m.ledger == nil || m.dest.tag != w.tag || w.replaced.strayAt <= m.ledger.resetAt:
		case !w.isKnown || w.readsFirst && w.before.Type() == 0: // the reset is lost if the packet gets no answer
			m.ledger.forget()
		default:
			l.count(resetOverwritten, m.ledger.isKnown)
			l.controllers[l.controller].cells[w.tag].disturb(l.now())
			l.noteReset(l.cycle, w.tag, w.replaced, false)
		}
	}
}

// account checks, after each cycle, a mapping whose result depends on time.
func (l *ladderScan) account(m *watchedMapping, shown status, computed *results, isSteady bool) {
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
	case shown.isDisabled() && !m.rising && !m.ledger.hasUnseenCycle && m.ledger.isKnown && !l.mayBeResetByRung(m.ledger):
		l.noteCauses(m.ledger)
		l.payDebt(m.ledger, m.ledger.value, false)
	case shown.isDisabled():
		l.noteCauses(m.ledger)
		if l.began > l.controllers[l.controller].disturbedUntil+2*l.period {
			m.ledger.ranAt = l.began
		}
	default:
		m.ledger.noteUnseenCycle()
	}
}

// checkInterval checks that the two readings of a difference are one period apart. They may be off by half a period, and
// at most by 0.25 s plus 1% of the period. The gateway times them by their replies, so a slow read adds to that.
func (l *ladderScan) checkInterval(m *watchedMapping, milliseconds float64) {
	slowest := time.Millisecond
	for _, each := range l.scan.slowReads {
		slowest = max(slowest, each.took)
	}
	tolerance := min(l.period/2, 250*time.Millisecond+l.period/100) + slowest
	if off := time.Duration(milliseconds)*time.Millisecond - l.period; off.Abs() > l.withDrift(l.period+tolerance)-l.period {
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

// noteCauses looks for any of the causes that the manual gives for an incomplete sum.
func (l *ladderScan) noteCauses(sum *ledger) {
	c, longest := l.controllers[l.controller], sum.maxGap
	if sum.meaning.measure == edges {
		longest = min(longest, l.view().timeout)
	}
	gap := l.began - sum.ranAt
	for _, s := range c.stops { // time in which the controller was seen out of Run is no gap
		if s.from > sum.ranAt && !sum.isHandedOn {
			gap += l.period - max(s.watched-l.period, 0) // nobody knows on which side of the change a tick fell
		}
	}
	isLong := l.withDrift(gap) > longest && sum.meaning.measure != counts
	hasEvents := sum.meaning.measure == edges || sum.meaning.reset.tag != noTag
	if !sum.skipsGaps && (isLong || hasEvents && (sum.hasUnseenCycle || gap > l.withDrift(l.period) || l.began < l.view().reloadedAt+2*l.period)) || sum.mayBeContested(c) {
		sum.mayBeIncomplete = true
	}
	if sum.skipsGaps && isLong { // on_gap: skip accepts missing time
		sum.least = math.Inf(-1)
	}
}

func (l *ladderScan) checkSum(m *watchedMapping, shown status, computed *results, isSteady bool) {
	sum, c := m.ledger, l.controllers[l.controller]
	l.noteCauses(sum)
	if l.mayBeResetByRung(sum) {
		sum.isKnown, sum.isIncomplete = false, false
	}
	switch {
	case shown.state == terms.StateIncomplete:
		takesDoubt := sum.meaning.step.tag >= dest0 && computed.mayBeUncertain
		if !sum.mayBeIncomplete && !takesDoubt {
			l.fail(5, "m%d is incomplete without a cause", m.id)
		}
		l.count(alarmExplained, !sum.isIncomplete)
		if !sum.isIncomplete {
			sum.incompleteAt = l.now()
		}
		sum.least = math.Inf(-1)
		sum.isIncomplete = true
		sum.mayBeIncomplete = true
	case sum.isIncomplete:
		l.fail(4, "m%d is ok again, and has not been reset", m.id)
	case sum.mayBeIncomplete:
		sum.mayBeIncomplete, sum.completeAt = false, l.now()
	}
	if !sum.isKnown && sum.meaning.measure == counts && !isSteady {
		return // nobody can tell up to when it has counted
	} else if !sum.isKnown {
		sum.isKnown = true
		sum.value = shown.value
		sum.at = l.began
		sum.since = l.began
		sum.rises = c.cells[switch0].rises
		sum.ranAt = max(sum.ranAt, l.began-l.period-sum.maxGap)
		sum.least, sum.most, sum.lowBefore = -sum.steps(2*l.period+l.now()-l.began), sum.steps(l.withDrift(2*l.period)), 0
	}
	l.payDebt(sum, shown.value, isSteady)
}

// stepRange returns what a sum may have added in one step. A gap is made up on the present readings, so any value of the
// step since the last result is allowed.
func (l *ladderScan) stepRange(sum *ledger) (smallest, largest float64) {
	step, since := sum.meaning.step, sum.since
	if step.tag == noTag {
		return float64(sum.meaning.fixed), float64(sum.meaning.fixed)
	} else if step.controller != l.controller {
		since -= l.maxAge(l.scanKey)
	}
	cell := &l.controllers[step.controller].cells[step.tag]
	smallest, largest = cell.value.Float64(), cell.value.Float64()
	if step.tag >= dest0 && sum.hasUnseenCycle { // that total may have had values which nobody saw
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
		wasOpen = wasOpen || value != 0
		if value == 0 {
			smallest = 0
		}
	}
	if !wasOpen {
		return 0, 0
	}
	return smallest, largest
}

// payDebt checks the change of a sum against its debt, and takes the steps off the debt.
func (l *ladderScan) payDebt(sum *ledger, value float64, isSteady bool) {
	sum.accrue(l.controllers[l.controller], l.began, l.drift)
	smallest, largest := l.stepRange(sum)
	fewest, most := stepsFor(value-sum.value, smallest, largest)
	// Each step that the crash lost may be worth several of the present steps.
	if smallest > 0 && !math.IsInf(largest, 1) && sum.lostInCrash > 0 {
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
	l.count([...]trait{ticks: totalChecked, edges: countChecked, counts: incrementsChecked}[sum.meaning.measure], !sum.isIncomplete)
	l.count(gapMadeUp, fewest > 1 && sum.meaning.measure == ticks && !sum.isIncomplete)
	l.count(restartChecked, sum.isHandedOn && !sum.isIncomplete)
	// Steps that a fault was allowed to lose may be lost in the ticks just after the fault, and no later.
	c := l.controllers[l.controller]
	isCalm := l.began > max(c.disturbedUntil, c.cells[sum.dest.tag].disturbedUntil)+2*l.period
	sum.least, sum.most = sum.least-most, max(min(sum.most-fewest, lag), -ahead)
	if isCalm && (value != sum.value || math.IsInf(most, 1) || lag == 0) {
		sum.least = max(sum.least, -ahead-min(lag, 1))
	}
	if value != sum.value || l.began > c.disturbedUntil+2*l.period { // otherwise it may only be showing its last value
		if l.began > sum.ranAt+l.withDrift(l.period) {
			sum.resumedAt = l.now()
		}
		sum.ranAt = l.began
	}
	sum.value, sum.since, sum.lostInCrash = value, l.began, 0
	sum.isReset, sum.hasUnseenCycle, sum.isHandedOn = false, false, false
}

// margins returns by how many steps a sum may be ahead of ladder at the start of the cycle, and by how many behind.
func (l *ladderScan) margins(sum *ledger, isSteady, hasMoved bool) (ahead, lag float64) {
	const jitter = 2 * time.Millisecond
	isSteady = isSteady && !sum.hasUnseenCycle
	atTick := isSteady && hasMoved
	switch sum.meaning.measure {
	case edges:
		return 0, l.pendingEdges(sum)
	case counts:
		ahead, lag = sum.steps(l.now()-l.began+jitter), sum.steps(l.withDrift(2*l.period))
		if atTick {
			lag = sum.steps(jitter)
		} else if l.began < l.controllers[l.controller].disturbedUntil+l.withDrift(2*l.period) {
			lag = math.Inf(1) // a group may keep its last value until its next period begins
		}
		return ahead, lag
	}
	// A sum lags only by the time that a scan takes, so it owed at most one step.
	ahead = sum.steps(jitter)
	if isSteady && l.began >= sum.rephasedAt+2*l.period {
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

// pendingEdges adds to a count's debt each edge that a tick must have seen, and returns how many edges may still be
// pending. A pulse that is shorter than a period, or that falls inside a gap, can go unseen.
func (l *ladderScan) pendingEdges(sum *ledger) float64 {
	cell := &l.controllers[l.controller].cells[switch0]
	switch {
	case l.began < max(cell.strayAt, l.view().reloadedAt, l.controllers[l.controller].disturbedUntil)+l.withDrift(2*l.period):
		return 1
	case !cell.isTrue():
		sum.lowBefore = cell.rises + 1
	case cell.isTrue() && sum.lowBefore == cell.rises && cell.rises > 0:
		sum.least, sum.lowBefore = sum.least+1, 0
	}
	return 0
}
