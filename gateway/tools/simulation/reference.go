package simulation

import (
	"fmt"
	"slices"
	"time"

	"cptgw/gateway/internal/scan"
	"cptgw/gateway/terms"
	"cptgw/logix"
)

// reference judges one gateway from outside. It sees the requests, the true values of the
// tags, and what the status page shows. The quotations in its comments are from docs/writing-safely.md.
type reference struct {
	listedAt time.Duration // when it last got a file
	*Plant
	views       [maxControllers]view
	knowledge   [maxControllers]knowledge
	mappings    []*watched
	scans       map[scanKey]*watchedScan
	open        []*cycle
	auditedAt   time.Duration
	isReloading bool          // some controllers have another file in force than the others
	before      ending        // of the process before it, until its sums have been told
	savedAt     time.Duration // by that process
	folder      *Folder

	tallies     []*tally
	firstRungs  []rung // of the file with which it started
	generations int    // counts its files
}

func (r *reference) tracef(format string, args ...any) { r.Plant.tracef(r.folder.Host+format, args...) }

// knowledge is what a gateway must remember of a controller, even across a restart.
type knowledge struct {
	project, scope bool   // they are pinned
	raised         tagSet // valid tags
	// unfit are the Dests that hold on_bad, or the value from before an edge that failed.
	unfit       tagSet
	unfitValues [tagCount]float64
}

// view is a controller as the gateway should see it.
type view struct {
	settings
	beats, isActive     bool
	wasListed           bool // so its unwritten tags have been ordinary ones to other controllers
	worth               [tagCount]worth
	lastGood            [tagCount]results // from which a loop goes on
	vouchedUntil        [tagCount]time.Duration
	beatAt              time.Duration
	rivalAt             time.Duration // the last move of a second gateway that it has read,
	quietUntil          time.Duration // and until when it must therefore not write
	boundAt, reloadedAt time.Duration // when it last got a plan, and one for other rungs
}

// status is what the page shows of a mapping.
type status struct {
	isKnown    bool
	lags       bool // its scan is too slow
	isRepeated bool // it is of an earlier cycle
	state      terms.State
	quality    scan.Quality
	value      float64
}

func (s status) isIdle() bool   { return s.state == terms.StateDisabled }
func (s status) isGood() bool   { return s.state == terms.StateOK }
func (s status) isUsable() bool { return s.quality >= scan.Uncertain && !s.isIdle() }
func (s status) isSound() bool  { return s.isGood() || s.isIdle() }

type listing struct {
	rung
	part         int
	show         func() status
	hasSampledIn func(*cycle) bool // as the steps of a result over time show
}

// watched is a mapping that is in force.
type watched struct {
	listing
	scan    *watchedScan
	writers []*watched // that may write one of its operands
	causes  []*watched // itself, and all that it depends on
	group   []*watched // all that may have to run with it; nil outside a loop
	context []rung     // the rungs of causes, to tell whether a reload has touched it
	ledger  *ledger
	tally   *tally // of a result over time, and of its previous tag

	last     status  // after its last cycle
	earlier  results // that, or what a cycle that was cut short may have come to
	counted  terms.State
	elements tagSet // to which that result may have gone
	// When ladder last had a result for it, the page showed that, its condition was false, and the page was sound.
	computedAt, renewedAt, falseAt, sampledAt time.Duration
	wasLow                                    bool // since its last edge

	cause
	soundSince, contestedAt, gatedAt time.Duration
	isShortUntil                     time.Duration // its tally has found a cause for that
	patience                         time.Duration
}

type scanKey struct {
	controller int
	period     time.Duration
	part       int
}

// samplerPart reads for other controllers while a scan is served in parts.
const samplerPart = -1

func (k scanKey) String() string {
	if k.part != 0 {
		return fmt.Sprintf("%s/%v/%d", controllerName(k.controller), k.period, k.part)
	}
	return fmt.Sprintf("%s/%v", controllerName(k.controller), k.period)
}

type watchedScan struct {
	mappings   []*watched
	read, seen [tagCount + 1]reading // the latter has its writes too
	shownAt    time.Duration         // when the last cycle began, if it was completed
	slowReads  []slowRead            // since the tick before
	content    [tagCount + 1]reading // the last good one of seen
	load       load
	overran    bool // its last cycle took longer than its period
	wasOffTick bool // that cycle may have begun at any time, as after a rest
}

type slowRead struct{ answeredAt, took time.Duration }

// reading is a tag's value as a gateway was given it.
type reading struct {
	value     float64
	at        time.Duration
	strayAt   time.Duration // when someone else put it there; 0 for a gateway's value
	isGood    bool
	isFaulted bool // it is an input, and its channel reports a fault
	inRun     bool
	askedAt   time.Duration // when its cycle began
	author
}

func (c *controller) sample(t tag, value logix.Value, now time.Duration) reading {
	r := reading{author: c.cells[t].author, value: value.Float64(), at: now, isGood: value.Type() != 0, isFaulted: t == input && c.cells[inputFault].isTrue()}
	if c.cells[t].isStray && r.isGood {
		r.strayAt = c.cells[t].strayAt
	}
	return r
}

// cycle is one run of a scan.
type cycle struct {
	scanKey
	scan                     *watchedScan
	mappings                 []*watched
	began                    time.Duration
	answeredAt, beganOnClock time.Duration // its first read; and began, on the gateway's clock
	onTime                   bool          // the gateway woke when it had meant to, and has missed no tick
	mayWrite                 bool          // its last read has shown Run, and the right project
	decided                  bool          // it has begun to write
	hasRead                  bool
	lags                     bool // its scan is too slow
	isCheck                  bool // it begins with only the tags that the scan writes
	writes                   []*write
	replaced                 []replacement
}

// onlyClears reports whether it has done no more than clear valid tags, as at a stop.
func (cy *cycle) onlyClears() bool {
	return !cy.hasRead && len(cy.writes) > 0 && !slices.ContainsFunc(cy.writes, func(w *write) bool { return !w.tag.isValid() || w.value.Bool() })
}

// replacement is what another scan had published during a cycle.
type replacement struct {
	scanKey // without a period for a worth
	tag     tag
	worth   worth
	reading reading
}

func newReference(p *Plant, folder *Folder) *reference {
	r := &reference{Plant: p, scans: map[scanKey]*watchedScan{}, knowledge: folder.knowledge, before: folder.ending, savedAt: folder.savedAt, folder: folder}
	if r.restoreTallies(); !p.isPaired {
		r.restartSums()
	}
	return r
}

// fail leaves a gateway that has lost the lease to the lease, which lets none of its writes through.
func (r *reference) fail(promise int, format string, args ...any) {
	if r.isInCharge() {
		r.Plant.fail(promise, format, args...)
	}
}

// isInCharge reports whether no other gateway has taken over from this one.
func (r *reference) isInCharge() bool { return r.holder == r || !r.isPaired }

func (r *reference) opened(controller int, s settings, beats bool) {
	v := &r.views[controller]
	v.settings, v.beats, v.quietUntil = s, beats, 0
	r.mappings = slices.DeleteFunc(r.mappings, func(m *watched) bool { return m.controller == controller })
	if r.resume(controller); !r.isPaired {
		r.rephaseSums(controller)
	}
}

// bound follows a new plan.
func (r *reference) bound(controller int) {
	v := &r.views[controller]
	if v.boundAt <= r.listedAt { // "as soon as both controllers are connected"
		r.shareTicks()
	}
	v.boundAt = r.now()
	for _, m := range r.mappings {
		// "A loop that runs through two periods or two controllers [...] waits for a moment after each reload"
		if slices.ContainsFunc(m.group, func(other *watched) bool { return other.scan != m.scan }) {
			m.trouble(r.now())
		}
	}
	for other := range r.controllers {
		if len(r.controllers) > 1 {
			r.rephaseSums(other)
		}
	}
}

func (r *reference) resume(controller int) {
	r.views[controller].isActive, r.views[controller].boundAt = true, r.now()
	r.controllers[controller].trouble(r.now())
}

// suspend follows the loss of the right to write, or the start of a stop.
func (r *reference) suspend(controller int) {
	v := &r.views[controller]
	v.isActive, v.quietUntil = false, 0
	for _, m := range r.mappings {
		for t := range m.dest.tags().each { // a standby still tests the conditions
			if m.controller == controller && (m.enable.tag != noTag || m.dest.indexed) {
				v.worth[t].isOrdinary = true
			}
		}
	}
}

func (r *reference) scanOf(key scanKey) *watchedScan {
	if r.scans[key] == nil {
		r.scans[key] = &watchedScan{}
	}
	return r.scans[key]
}

func (r *reference) maxAge(key scanKey) time.Duration {
	return r.stretched(max(3*key.period, r.views[key.controller].timeout))
}

// lasts returns for how long after a cycle its results are current. A scan that cannot keep its period may take "twice the age limit" to come round.
func (r *reference) lasts(cy *cycle) time.Duration {
	isDivided := slices.ContainsFunc(r.mappings, func(m *watched) bool { return m.controller == cy.controller && m.period == cy.period && m.part != 0 })
	if cy.scan.overran || isDivided {
		return 3 * r.maxAge(cy.scanKey)
	}
	return r.stretched(cy.period) + r.maxAge(cy.scanKey)
}

// stretched allows for a clock that runs slow, and for the time that a packet takes.
func (r *reference) stretched(d time.Duration) time.Duration {
	return d + time.Duration(1.02*r.drift*float64(d)) + time.Millisecond
}

func (r *reference) begin(key scanKey, onTime bool) *cycle {
	s, now := r.scanOf(key), r.now()
	cy := &cycle{scanKey: key, scan: s, mappings: s.mappings, began: now, onTime: onTime && !s.wasOffTick && now-s.shownAt <= r.stretched(key.period)}
	s.wasOffTick = s.overran || key.part != 0
	r.open = append(r.open, cy)
	r.report.cycles++
	r.checkLoad(cy)
	return cy
}

// read takes the answer to a read.
func (r *reference) read(cy *cycle, tags []tag, readings []reading, inRun, isRightProject bool) {
	c, s, now := r.controllers[cy.controller], cy.scan, r.now()
	if cy.mayWrite = inRun && isRightProject; !inRun {
		c.seeStop(cy.began, now)
		c.trouble(now)
	}
	s.slowReads = slices.DeleteFunc(s.slowReads, func(each slowRead) bool { return each.answeredAt+3*cy.period < cy.began })
	if took := now - cy.began; took > time.Millisecond {
		s.slowReads = append(s.slowReads, slowRead{now, took})
	}
	for i, t := range tags {
		next, last := readings[i], &s.seen[t]
		if next.inRun, next.askedAt = inRun, cy.began; !isRightProject {
			next = reading{at: next.at}
		}
		next.isFaulted = next.isFaulted && (last.isFaulted || last.at < cy.began) // the fault bit is read once
		switch {
		case t == decoy && r.knowledge[cy.controller].scope:
			r.fail(1, "%v reads the controller tag that has the name of a program tag", cy)
		case t >= dest0 && t != decoy && next.isGood:
			r.noteContent(cy, t, next)
		}
		s.read[t], cy.hasRead = next, true
		r.publish(cy, t, next)
	}
	if cy.answeredAt == 0 {
		cy.answeredAt = now
	}
	if !cy.decided {
		r.readTallies(cy)
	}
}

// publish keeps the reading before for the cycles of other controllers, which may have used it.
func (r *reference) publish(cy *cycle, t tag, next reading) {
	for _, other := range r.open {
		if other.period == cy.period && other.controller != cy.controller {
			other.replaced = append(other.replaced, replacement{scanKey: cy.scanKey, tag: t, reading: cy.scan.seen[t]})
		}
	}
	if cy.scan.seen[t] = next; next.isGood {
		cy.scan.content[t] = next
	}
}

// noteContent follows the reading of a tag that gateways write.
func (r *reference) noteContent(cy *cycle, t tag, found reading) {
	c, known, last := r.controllers[cy.controller], &r.knowledge[cy.controller], cy.scan.content[t]
	if found.value == 0 { // it is "cleared once"
		known.raised &^= t.set()
	}
	if found.value != known.unfitValues[t] {
		known.unfit &^= t.set()
	}
	if found.strayAt == 0 || found.strayAt == last.strayAt {
		return
	}
	c.cells[t].trouble(r.now())
	if v := &r.views[cy.controller]; v.lastGood[t].exist() && !v.lastGood[t].any {
		v.lastGood[t].join(good(found.value))
	}
	if w := &r.views[cy.controller].worth[t]; w.isLoop && w.exist() { // "the loop goes on from it"
		w.add(found.value)
	}
	if t == beat {
		r.noteBeat(cy, found)
	} else if t.isOfIdiom() {
		r.noteReset(cy, t, found, found.value == last.value && last.isGood)
	}
}

// end judges a cycle. It is shown if it was completed, so that the page has its results.
func (r *reference) end(cy *cycle, isShown bool) {
	if cy.scan.shownAt = 0; isShown || (cy.decided || cy.isCheck) && !cy.onlyClears() {
		l := ladderScan{reference: r, cycle: cy, isShown: isShown}
		l.run()
		l.checkWrites()
		l.commit()
	}
	if r.open = slices.DeleteFunc(r.open, func(other *cycle) bool { return other == cy }); isShown {
		cy.scan.shownAt = cy.began
	}
	if took := r.now() - cy.began; !cy.isCheck && (isShown || took > cy.period) {
		cy.scan.overran = r.stretched(took) > cy.period
	}
}
