package simulation

import (
	"math"
	"slices"
	"time"
)

// maxAnswers bounds the work on a long loop in a catch-up, where each member multiplies the possible results.
const maxAnswers = 5000

// verdict is all that the promises allow a rung to do in one cycle. The reference
// does not know the gateway's ticks, so there may be several answers.
type verdict struct {
	judged, judging bool
	inLoop          bool // a reload may end that before the cycle does

	dests   tagSet // on which it may act; with noTag if it may act on none
	results []result
	acts    bool // surely
	mayRise bool // its rising trigger may fire
	isLow   bool // its condition is surely false

	troubled bool                   // it may be held for a cause of its own
	stumbles bool                   // it surely is
	touches  [maxControllers]tagSet // the tags that it uses
	upstream []*watched             // the rungs that could hold it
	needs    []*watched             // those of its scan that surely drive an operand
}

// result is a value that a rung or an operand may have.
type result struct {
	number  float64
	sampled time.Duration // the oldest reading in it
	dest    tag
	faulted bool // on_fault lets it through
	doubted bool // it may be written, and is not valid
	stands  bool // it is from earlier in the period
}

func (x result) isGood() bool { return !x.faulted && !x.doubted }

func (v *verdict) drives(t tag) bool { return v.acts && v.dests == t.set() }

// judge gives each rung of the cycle its verdict, once.
func (r *reference) judge(cy *cycle) {
	if cy.verdicts != nil {
		return
	}
	cy.verdicts = make([]verdict, len(cy.mappings))
	for i := range cy.mappings {
		r.verdictOf(cy, i)
	}
	r.decided(cy)
}

// verdictOf judges a loop as a whole: in file order, and then with the trouble of each member.
func (r *reference) verdictOf(cy *cycle, i int) *verdict {
	v, loop := &cy.verdicts[i], cy.mappings[i].loop
	if v.judged || v.judging {
		return v
	}
	inLoop := func(j int) bool { return j == i || slices.Contains(loop, cy.mappings[j]) }
	for j := range cy.mappings {
		cy.verdicts[j].judging = cy.verdicts[j].judging || inLoop(j)
	}
	rival := r.controllers[cy.controller].rivalSeenAt
	doubted := loop != nil && rival > r.controllers[cy.controller].interruptedAt && cy.began > rival && r.now() < rival+rivalLingers
	r.count(rivalHeeded, doubted)
	for j, m := range cy.mappings {
		if inLoop(j) {
			(&judging{r, cy, m, j, &cy.verdicts[j]}).run()
			doubted = doubted || loop != nil && cy.verdicts[j].stumbles
		}
	}
	for _, m := range loop {
		doubted = doubted || m.scan != cy.scanMemory && m.verdict.stumbles && !m.rising && m.status().isHeld() && m.scan.running == nil
	}
	// While another controller is not bound, or is on the other side of a reload,
	// the gateway cannot see a loop that passes through it.
	doubted = doubted && !slices.ContainsFunc(loop, func(m *watched) bool {
		return m.controller != cy.controller && (r.controllers[cy.controller].finishing || r.reloadingSince != 0 || r.now() < r.troubleOf(m.scan)+recoveryTime)
	})
	for j := range cy.mappings {
		if member := &cy.verdicts[j]; inLoop(j) {
			member.judged, member.inLoop, member.upstream = true, loop != nil, append(member.upstream, loop...)
			for k := range member.results {
				member.results[k].doubted = member.results[k].doubted || doubted
			}
		}
	}
	return v
}

// judging is one rung being judged.
type judging struct {
	*reference
	cy *cycle
	m  *watched
	at int
	v  *verdict
}

func (j *judging) run() {
	m, v := j.m, j.v
	v.touches[m.controller] = m.valid.set() &^ noTag.set()
	for _, o := range [...]operand{m.dest, m.enable, m.operands[0], m.operands[1]} {
		v.touches[o.controller] |= j.locate(o).set() &^ noTag.set()
	}
	dest := j.locate(m.dest)
	if !j.cy.inRun && m.dest.tag != noTag {
		v.dests, v.acts = dest.set(), !m.dest.indexed
		return
	}

	mayBeTrue, mayBeFalse, sampled := true, false, time.Duration(math.MaxInt64)
	if m.enable.tag != noTag {
		mayBeTrue, sampled = false, 0
		for _, x := range j.valuesOf(m.enable) {
			mayBeTrue, mayBeFalse, sampled = mayBeTrue || x.number > threshold, mayBeFalse || !(x.number > threshold), max(sampled, x.sampled)
		}
		v.isLow = mayBeFalse && !mayBeTrue
	}
	if v.acts = !mayBeFalse; m.rising {
		v.mayRise = mayBeTrue && (m.sawLow || m.inShadow)
		v.acts, mayBeTrue = false, v.mayRise
	}
	if !mayBeFalse || mayBeTrue || m.enable.tag >= dest0 || m.enable.controller != m.controller {
		v.dests = dest.set()
	}
	if m.rising && !v.mayRise && j.cy.read[m.enable.tag].ok {
		v.dests = 0
	}
	if mayBeTrue {
		j.compute(dest, sampled)
	}
	j.stand(dest)
	v.stumbles = m.writes() && v.acts && v.troubled && !slices.ContainsFunc(v.results, result.isGood)
	for t := dest0; t < valid0; t++ {
		if memory := &j.controllers[m.controller].tags[t]; (t == dest || v.dests.has(t)) && memory.overwrites >= 3 {
			v.troubled = v.troubled || j.now() < memory.overwrittenAt+contestQuiet+time.Second
		}
	}
}

// locate returns noTag where the subscript is bad.
func (j *judging) locate(o operand) tag {
	if !o.indexed {
		return o.tag
	}
	j.v.touches[j.m.controller] |= index.set()
	if at := j.cy.read[index]; at.ok && at.number >= 0 && at.number < elementCount {
		return element0 + tag(at.number)
	}
	j.v.troubled, j.v.touches[o.controller] = true, j.v.touches[o.controller]|wholeArray
	return noTag
}

func (j *judging) compute(dest tag, sampled time.Duration) {
	m, v := j.m, j.v
	sums := []result{{number: float64(m.offset), sampled: min(sampled, j.cy.began), dest: dest}}
	for _, o := range m.operands {
		if o.tag == noTag {
			continue
		}
		var next []result
		for _, x := range j.valuesOf(o) {
			for _, sum := range sums {
				sum.number, sum.sampled = sum.number+x.number, min(sum.sampled, x.sampled)
				next = append(next, sum)
			}
		}
		if sums = next; len(sums) > maxAnswers {
			j.giveUp()
			return
		}
	}
	by := sample{number: modulus, ok: true}
	if m.divides {
		by, v.touches[m.controller] = j.cy.read[divisor], v.touches[m.controller]|divisor.set()
	}
	if !by.ok || m.dest.indexed && dest == noTag {
		return
	}
	for _, x := range sums {
		x.faulted = by.number == 0 || math.IsNaN(x.number)
		isNaN := math.IsNaN(x.number)
		if x.number = math.Mod(x.number, by.number); x.faulted {
			x.number = 0 // what a zero divisor gives, and what a NaN is in a DINT
		}
		if j.admit(x); isNaN {
			x.number = math.NaN()
			j.admit(x)
		}
	}
}

func (j *judging) admit(x result) {
	m, v := j.m, j.v
	inRange := m.admits(x.number)
	if v.troubled = v.troubled || x.faulted || !inRange; inRange && (!x.faulted || m.writesFaults) {
		v.results = appendNew(v.results, x)
	}
}

func (m *watched) admits(number float64) bool {
	return (m.min == 0 || number >= float64(m.min)) && (m.max == 0 || number <= float64(m.max))
}

// appendNew keeps the freshest of equal results.
func appendNew(results []result, x result) []result {
	for i, y := range results {
		if same(x.number, y.number) && x.dest == y.dest && x.faulted == y.faulted && x.doubted == y.doubted && x.stands == y.stands {
			results[i].sampled = max(x.sampled, y.sampled)
			return results
		}
	}
	return append(results, x)
}

// inPeriodOf reports whether the cycle may belong to the same tick as one that began at some time.
func (j *judging) inPeriodOf(earlier time.Duration) bool {
	period := j.m.period + time.Duration(j.drift*float64(j.m.period))
	if j.drift > 0 || earlier <= j.cy.shiftedAt+2*period { // a first period is longer, to stagger the controllers
		period += min(period, time.Second)
	}
	return j.cy.began < earlier+period
}

// stand adds the result that the rung has for this period. A loop keeps what its Dest has.
func (j *judging) stand(dest tag) {
	m, v, c := j.m, j.v, &j.controllers[j.m.controller]
	if m.rising {
		return
	}
	var kept []result
	if j.inPeriodOf(m.standing.computedAt) {
		kept = m.standing.results
	}
	for _, x := range kept {
		v.acts, v.troubled = v.acts && v.dests == x.dest.set(), v.troubled || x.faulted && m.loop != nil
		v.dests, v.touches[m.controller] = v.dests|x.dest.set(), v.touches[m.controller]|x.dest.set()&^noTag.set()
		x.stands, x.doubted, x.sampled = true, false, j.cy.began
		if v.results = appendNew(v.results, x); m.loop != nil {
			j.rest(x)
		}
	}
	moved := max(j.moves[m.controller][dest].at, c.tags[dest].stored.at, c.tags[dest].result.at, c.tookOverAt)
	if (m.loop != nil || m.standing.inLoop) && v.dests.has(dest) && dest != noTag && moved != 0 && j.cy.began < moved+2*m.period+time.Second {
		if c.tookOverAt != 0 && j.cy.began < c.tookOverAt+2*m.period+time.Second {
			v.troubled = true // it may have to wait out the period
		}
		j.rest(result{dest: dest, sampled: j.cy.began, stands: true})
	}
}

func (j *judging) rest(x result) {
	for _, good := range j.lastGood(j.m.controller, x.dest) {
		if x.number = good.number; good.ok && j.m.admits(x.number) {
			j.v.results = appendNew(j.v.results, x)
		}
	}
	// Another rung's result may be outside this one's range. That is no ground for a second move.
	memory := &j.controllers[j.m.controller].tags[x.dest]
	for _, theirs := range [...]sample{memory.stored, memory.result} {
		if x.number = theirs.number; theirs.ok && (!j.m.admits(x.number) || math.IsNaN(x.number)) {
			j.v.results, j.v.troubled = appendNew(j.v.results, x), true
		}
	}
}

func (r *reference) lastGood(controller int, t tag) [4]sample {
	memory := &r.controllers[controller].tags[t]
	return [...]sample{memory.found, memory.surelyGood, memory.stored, memory.surelyStored}
}

// valuesOf returns the good values that an operand may have. With none, the rung must be held.
func (j *judging) valuesOf(o operand) (values []result) {
	t, m, cy := j.locate(o), j.m, j.cy
	if t == noTag || o.controller == m.controller && j.controllers[m.controller].tags[t].hidden && j.cy.read[t].at == 0 {
		return nil
	}
	if t < dest0 || o.controller != m.controller {
		return j.fromController(o.controller, t, nil)
	}
	sure := true // that no rung on the way has acted on the tag
	// from adds the results of a rung of this scan, and reports whether nothing else is left in the tag.
	from := func(k int, add bool) (final, mayBeGood bool) {
		writer := cy.mappings[k]
		if !writer.dest.tags().has(t) || writer.inShadow && (!m.inShadow || k >= j.at) {
			return false, false
		}
		j.v.upstream = append(j.v.upstream, writer)
		theirs, inLoop := j.verdictOf(cy, k), slices.Contains(m.loop, writer)
		if !theirs.judged && (!inLoop || k >= j.at) {
			sure = false
			return false, false
		}
		for _, x := range theirs.results {
			if x.dest == t && (inLoop || !x.doubted && (!x.faulted || writer.loop == nil)) {
				if mayBeGood = true; add {
					values = append(values, x)
				}
			}
		}
		if final = theirs.drives(t) && !inLoop; final && sure {
			j.v.needs = append(j.v.needs, writer)
		}
		sure = sure && !theirs.dests.has(t)
		if inLoop && theirs.dests.has(t) && (theirs.troubled || !mayBeGood || !theirs.acts || j.rivalUntil(m.controller) > j.now()-time.Second) {
			values = j.fromController(m.controller, t, values) // the others go on from the last good value
		}
		return theirs.drives(t), mayBeGood
	}
	for k := j.at - 1; k >= 0; k-- {
		if final, _ := from(k, true); final {
			return values
		}
	}
	held, overruled := j.controllers[m.controller].tags[t].heldBy, false
	if held != nil {
		j.v.upstream = append(j.v.upstream, held) // its readers sit out a cycle, though another rung takes over
	}
	// While the tag lacks a good result, a rung may take the later rung's new one.
	lacksResult := held != nil || m.rising || m.status().isHeld() || cy.read[t].is(alarm) ||
		slices.ContainsFunc(cy.mappings, func(writer *watched) bool { return writer.mayWrite(m.controller, t) && writer.shown.isHeld() })
	for k := len(cy.mappings) - 1; k > j.at; k-- {
		final, mayBeGood := from(k, lacksResult)
		if overruled = overruled || mayBeGood && !final; final && (!mayBeGood && !overruled || held == cy.mappings[k] && !j.loopWrites(m.controller, t) && !cy.verdicts[k].mayGive(cy.read[t])) {
			return values
		} else if final || cy.mappings[k].alwaysWrites(t) {
			break
		}
	}
	return j.fromController(o.controller, t, values)
}

func (j *judging) loopWrites(controller int, t tag) bool {
	return slices.ContainsFunc(j.m.loop, func(member *watched) bool { return member.mayWrite(controller, t) })
}

func (v *verdict) mayGive(found sample) bool {
	return slices.ContainsFunc(v.results, func(x result) bool { return found.is(x.number) })
}

// fromController adds what was read of a tag, or what another scan has written since.
func (j *judging) fromController(controller int, t tag, values []result) []result {
	m, memory := j.m, &j.controllers[controller].tags[t]
	ownLoop, otherScan := j.loopWrites(controller, t), false
	for _, writer := range j.mappings {
		if t >= dest0 && writer.scan != m.scan && writer.mayWrite(controller, t) {
			otherScan, j.v.upstream = true, append(j.v.upstream, writer)
		}
	}
	if held := memory.heldBy; otherScan && held != nil && !slices.Contains(m.loop, held) && slices.Contains(j.mappings, held) && held.stillDrives(t) &&
		held.status().isHeld() && held.status().state != "standby" && held.status().state != "waiting" {
		return values
	}
	cycles := []*cycle{j.cy}
	if controller != m.controller {
		cycles = j.scan(controller, m.period).recent[:]
	}
	for _, cy := range cycles {
		if cy == nil || cy.read[t].at == 0 || cy != j.cy && (!cy.inRun || j.isOutdated(cy, controller)) {
			continue
		}
		found := cy.read[t]
		isOnBad := found.ok && t >= dest0 && j.isOnBad(controller, t, found.number)
		mayBeOnBad := isOnBad || found.ok && (found.number == alarm || found.number == 0 && memory.mayBeZeroed)
		j.v.troubled = j.v.troubled || !found.ok || mayBeOnBad
		if found.ok && !isOnBad && (!otherScan || ownLoop || found.at >= memory.recoveredAt) {
			values = appendNew(values, result{number: found.number, sampled: found.at})
		}
		for _, good := range j.lastGood(controller, t) {
			if good.ok && (ownLoop && mayBeOnBad || (otherScan || cy != j.cy) && good.at >= cy.began) {
				j.count(lastGoodUsed, isOnBad && ownLoop)
				values = appendNew(values, result{number: good.number, sampled: found.at})
			}
		}
	}
	return values
}

// stillDrives looks ahead to the end of a cycle, which the status page does not show yet.
func (m *watched) stillDrives(t tag) bool {
	later := m.scan.mappings[slices.Index(m.scan.mappings, m)+1:]
	return m.verdict.drives(t) && !slices.ContainsFunc(later, func(other *watched) bool {
		return other.alwaysWrites(t) || other.writes() && m.scan.running != nil && other.verdict.dests.has(t)
	})
}

func (m *watched) alwaysWrites(t tag) bool {
	return m.writes() && m.dest.tags() == t.set() && m.enable.tag == noTag
}

// isOutdated reports whether another controller's sample is too old: for any write,
// or, while nothing troubles either controller, for this tick.
func (j *judging) isOutdated(sampled *cycle, controller int) bool {
	calmSince := max(j.m.troubledAt, j.troubleOf(j.m.scan), j.troubleOf(j.scan(controller, j.m.period)), j.cy.shiftedAt)
	return j.now()-sampled.answered > j.maxAge(j.m.scan) ||
		j.now() > calmSince+recoveryTime && sampled.began < j.cy.began-min(j.m.period-time.Millisecond, time.Second/2) &&
			j.now() > sampled.began+j.waitForOthers(sampled.scanMemory)
}
