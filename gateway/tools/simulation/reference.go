package simulation

import (
	"fmt"
	"slices"
	"time"

	"cptgw/gateway/internal/scan"
	"cptgw/gateway/terms"
	"cptgw/logix"
)

// reference judges one gateway from outside. It sees the requests, the true values of the tags, and what the status page
// shows. Its rules are those of docs/writing-safely.md and docs/over-time.md.
type reference struct {
	listedAt time.Duration // when it last got a list of mappings
	*Plant
	views       [maxControllers]view
	knowledge   [maxControllers]knowledge
	mappings    []*watchedMapping
	scans       map[scanKey]*watchedScan
	open        []*cycle // the cycles under way
	auditedAt   time.Duration
	isReloading bool          // some controllers already run a new file, and others do not yet
	before      ending        // how the previous process ended; restartSums reads it once
	savedAt     time.Duration // when the previous process last saved
	folder      *Folder

	tallies     []*tally
	firstRungs  []rung // the rungs of the file with which it started
	generations int    // counts the files that it has loaded
}

func (r *reference) tracef(format string, args ...any) { r.Plant.tracef(r.folder.Host+format, args...) }

// knowledge is what a gateway must remember of a controller, even across a restart.
type knowledge struct {
	project, scope bool   // whether the project, and the program tag's scope, are pinned
	raised         tagSet // the valid tags that it has set and not yet cleared
	// unfit are the Dests that hold on_bad, or that still hold the value from before a failed edge.
	unfit       tagSet
	unfitValues [tagCount]float64
}

// view is a controller as the gateway should see it.
type view struct {
	settings
	// Whether it moves a heartbeat, and whether it has the right to write.
	hasHeartbeat, isActive bool
	wasListed              bool // its mappings were listed before, so other controllers have read its unwritten tags as ordinary tags
	published              [tagCount]published
	lastGood               [tagCount]results       // the values from which a loop goes on
	vouchedUntil           [tagCount]time.Duration // until when each valid tag may stay true
	heartbeatAt            time.Duration
	rivalAt                time.Duration // the last move of a second gateway's heartbeat that it has read
	quietUntil             time.Duration // it must not write until then, because of that move
	boundAt, reloadedAt    time.Duration // These are when it last got a plan, and when it last got a plan with different rungs.
}

// status is what the page shows of a mapping.
type status struct {
	isKnown    bool
	lags       bool // its scan is too slow
	isRepeated bool // the result comes from an earlier cycle
	state      terms.State
	quality    scan.Quality
	value      float64
}

func (s status) isDisabled() bool { return s.state == terms.StateDisabled }
func (s status) isGood() bool     { return s.state == terms.StateOK }
func (s status) isUsable() bool   { return s.quality >= scan.Uncertain && !s.isDisabled() }
func (s status) isHealthy() bool  { return s.isGood() || s.isDisabled() }

// listing is a mapping as the gateway lists it, with ways to ask what the page shows of it.
type listing struct {
	rung
	part         int
	show         func() status
	hasSampledIn func(*cycle) bool // whether the page shows a sample from that cycle
}

// watchedMapping is a mapping that is in force.
type watchedMapping struct {
	listing
	scan            *watchedScan
	writers         []*watchedMapping // the mappings that may write one of its operands
	dependencies    []*watchedMapping // the mapping itself, and every mapping that it depends on
	group           []*watchedMapping // the mappings that may have to run with it; nil outside a loop
	dependencyRungs []rung            // the rungs of its dependencies, to tell whether a reload has changed any
	ledger          *ledger
	tally           *tally // set for a result over time, and for its previous tag

	last     status      // its status after its last cycle
	earlier  results     // its last result, or the results that a cycle which was cut short may have had
	counted  terms.State // the state that the report last counted
	elements tagSet      // the tags to which the earlier result may have gone
	// These are the starts of the last cycles in which the ideal ladder had a result for it, its result was new, its
	// condition may have been false, and its trigger was sampled.
	computedAt, renewedAt, falseAt, sampledAt time.Duration
	wasLow                                    bool // its condition has been false since its last edge

	disturbance
	// These are since when it has been healthy, when it was last contested, and when it last waited for the heartbeat.
	healthySince, contestedAt, gatedAt time.Duration
	mayBeIncompleteUntil               time.Duration // its tally has found a cause for it to be incomplete until then
	extraRecovery                      time.Duration // the time that its loops and differences add to recoveryTime
}

type scanKey struct {
	controller int
	period     time.Duration
	part       int
}

// samplerPart is the part of a divided scan that reads tags for other controllers.
const samplerPart = -1

func (k scanKey) String() string {
	if k.part != 0 {
		return fmt.Sprintf("%s/%v/%d", controllerName(k.controller), k.period, k.part)
	}
	return fmt.Sprintf("%s/%v", controllerName(k.controller), k.period)
}

type watchedScan struct {
	mappings   []*watchedMapping
	read, seen [tagCount + 1]reading // read has the last readings; seen also has the values that the scan has written.
	shownAt    time.Duration         // when the last cycle began, if it was completed
	slowReads  []slowRead            // the slow reads of the last three periods
	content    [tagCount + 1]reading // the last good reading in seen
	load       load
	overran    bool // its last cycle took longer than its period
	wasOffTick bool // that cycle may have begun between ticks, as one does after a rest
}

type slowRead struct{ answeredAt, took time.Duration }

// reading is a tag's value as a gateway was given it.
type reading struct {
	value     float64
	at        time.Duration
	strayAt   time.Duration // when someone else wrote the value; 0 if a gateway did
	isGood    bool
	isFaulted bool // it is an input, and its channel reports a fault
	inRun     bool
	askedAt   time.Duration // when its cycle began
	author
}

func (c *controller) readingOf(t tag, value logix.Value, now time.Duration) reading {
	r := reading{author: c.cells[t].author, value: value.Float64(), at: now, isGood: value.Type() != 0, isFaulted: t == input && c.cells[inputFault].isTrue()}
	if c.cells[t].isStray && r.isGood {
		r.strayAt = c.cells[t].strayAt
	}
	return r
}

// cycle is one run of a scan.
type cycle struct {
	scanKey
	scan     *watchedScan
	mappings []*watchedMapping
	began    time.Duration
	// These are when its first read was answered, and when it began on the gateway's own clock.
	answeredAt, beganOnClock time.Duration
	onTime                   bool // the gateway woke when it had meant to, and has missed no tick
	mayWrite                 bool // its last read has shown Run, and the right project
	decided                  bool // it has begun to write
	hasRead                  bool
	lags                     bool // its scan is too slow
	isCheck                  bool // it begins by reading only the tags that the scan writes
	writes                   []*write
	replaced                 []replacement // what other scans have replaced while it ran
}

// onlyClears reports whether the cycle has done nothing but clear valid tags, as at a stop.
func (cy *cycle) onlyClears() bool {
	return !cy.hasRead && len(cy.writes) > 0 && !slices.ContainsFunc(cy.writes, func(w *write) bool { return !w.tag.isValid() || w.value.Bool() })
}

// replacement is a reading or a result that another scan replaced during a cycle. The cycle may have used either the old
// value or the new one.
type replacement struct {
	scanKey   // its period is 0 if a result was replaced, and not a reading
	tag       tag
	published published
	reading   reading
}

func newReference(p *Plant, folder *Folder) *reference {
	r := &reference{Plant: p, scans: map[scanKey]*watchedScan{}, knowledge: folder.knowledge, before: folder.ending, savedAt: folder.savedAt, folder: folder}
	r.restoreTallies()
	if !p.isPaired {
		r.restartSums()
	}
	return r
}

// fail ignores a gateway that has lost the lease, since the lease lets none of its writes through.
func (r *reference) fail(promise int, format string, args ...any) {
	if r.isInCharge() {
		r.Plant.fail(promise, format, args...)
	}
}

// isInCharge reports whether no other gateway has taken over from this one.
func (r *reference) isInCharge() bool { return r.holder == r || !r.isPaired }

func (r *reference) opened(controller int, s settings, beats bool) {
	v := &r.views[controller]
	v.settings, v.hasHeartbeat, v.quietUntil = s, beats, 0
	r.mappings = slices.DeleteFunc(r.mappings, func(m *watchedMapping) bool { return m.controller == controller })
	r.resume(controller)
	if !r.isPaired {
		r.rephaseSums(controller)
	}
}

// bound records that a controller has got a new plan.
func (r *reference) bound(controller int) {
	v := &r.views[controller]
	if v.boundAt <= r.listedAt { // linked scans shift their ticks as soon as both controllers are connected
		r.shareTicks()
	}
	v.boundAt = r.now()
	for _, m := range r.mappings {
		// A loop through two periods or two controllers waits for a moment after each reload.
		if slices.ContainsFunc(m.group, func(other *watchedMapping) bool { return other.scan != m.scan }) {
			m.disturb(r.now())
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
	r.controllers[controller].disturb(r.now())
}

// suspend records that the gateway has lost the right to write, or has begun to stop.
func (r *reference) suspend(controller int) {
	v := &r.views[controller]
	v.isActive, v.quietUntil = false, 0
	for _, m := range r.mappings {
		for t := range m.dest.tags().each { // a standby still tests the conditions
			if m.controller == controller && (m.enable.tag != noTag || m.dest.indexed) {
				v.published[t].isOrdinary = true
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

// maxAge returns the age limit of a scan: how long after its reads it may still write.
func (r *reference) maxAge(key scanKey) time.Duration {
	return r.withDrift(max(3*key.period, r.views[key.controller].timeout))
}

// currentFor returns for how long after a cycle its results count as current. A scan that cannot keep its period may take twice
// the age limit to come round.
func (r *reference) currentFor(cy *cycle) time.Duration {
	isDivided := slices.ContainsFunc(r.mappings, func(m *watchedMapping) bool {
		return m.controller == cy.controller && m.period == cy.period && m.part != 0
	})
	if cy.scan.overran || isDivided {
		return 3 * r.maxAge(cy.scanKey)
	}
	return r.withDrift(cy.period) + r.maxAge(cy.scanKey)
}

// driftMargin widens every allowance for drift a little, since a slow clock is off by more than its drift
// when that is measured in true time.
const driftMargin = 1.02

// withDrift lengthens a time, to allow for a slow clock and for the travel of a packet.
func (r *reference) withDrift(d time.Duration) time.Duration {
	return d + time.Duration(driftMargin*r.drift*float64(d)) + time.Millisecond
}

func (r *reference) begin(key scanKey, onTime bool) *cycle {
	s, now := r.scanOf(key), r.now()
	cy := &cycle{scanKey: key, scan: s, mappings: s.mappings, began: now, onTime: onTime && !s.wasOffTick && now-s.shownAt <= r.withDrift(key.period)}
	s.wasOffTick = s.overran || key.part != 0
	r.open = append(r.open, cy)
	r.report.cycles++
	r.checkLoad(cy)
	return cy
}

// read records the answer to a read.
func (r *reference) read(cy *cycle, tags []tag, readings []reading, inRun, isRightProject bool) {
	c, s, now := r.controllers[cy.controller], cy.scan, r.now()
	cy.mayWrite = inRun && isRightProject
	if !inRun {
		c.seeStop(cy.began, now)
		c.disturb(now)
	}
	s.slowReads = slices.DeleteFunc(s.slowReads, func(each slowRead) bool { return each.answeredAt+3*cy.period < cy.began })
	if took := now - cy.began; took > time.Millisecond {
		s.slowReads = append(s.slowReads, slowRead{now, took})
	}
	for i, t := range tags {
		next, last := readings[i], &s.seen[t]
		next.inRun, next.askedAt = inRun, cy.began
		if !isRightProject {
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
		r.shareReading(cy, t, next)
	}
	if cy.answeredAt == 0 {
		cy.answeredAt = now
	}
	if !cy.decided {
		r.readTallies(cy)
	}
}

// shareReading makes a reading the scan's latest. The open cycles of other controllers keep the old reading too, since they may
// have used it.
func (r *reference) shareReading(cy *cycle, t tag, next reading) {
	for _, other := range r.open {
		if other.period == cy.period && other.controller != cy.controller {
			other.replaced = append(other.replaced, replacement{scanKey: cy.scanKey, tag: t, reading: cy.scan.seen[t]})
		}
	}
	cy.scan.seen[t] = next
	if next.isGood {
		cy.scan.content[t] = next
	}
}

// noteContent handles the reading of a tag that gateways write, in which someone else may have put a value.
func (r *reference) noteContent(cy *cycle, t tag, found reading) {
	c, known, last := r.controllers[cy.controller], &r.knowledge[cy.controller], cy.scan.content[t]
	if found.value == 0 { // a valid tag that has left the configuration is cleared only once
		known.raised &^= t.set()
	}
	if found.value != known.unfitValues[t] {
		known.unfit &^= t.set()
	}
	if found.strayAt == 0 || found.strayAt == last.strayAt {
		return
	}
	c.cells[t].disturb(r.now())
	if v := &r.views[cy.controller]; v.lastGood[t].exist() && !v.lastGood[t].any {
		v.lastGood[t].join(good(found.value))
	}
	if w := &r.views[cy.controller].published[t]; w.isLoop && w.exist() { // a stray value resets a loop, which goes on from it
		w.add(found.value)
	}
	if t == heartbeatTag {
		r.noteHeartbeat(cy, found)
	} else if t.isOfIdiom() {
		r.noteReset(cy, t, found, found.value == last.value && last.isGood)
	}
}

// end judges a cycle. isShown means that the cycle was completed, so that the page has its results.
func (r *reference) end(cy *cycle, isShown bool) {
	cy.scan.shownAt = 0
	if isShown || (cy.decided || cy.isCheck) && !cy.onlyClears() {
		l := ladderScan{reference: r, cycle: cy, isShown: isShown}
		l.run()
		l.checkWrites()
		l.commit()
	}
	r.open = slices.DeleteFunc(r.open, func(other *cycle) bool { return other == cy })
	if isShown {
		cy.scan.shownAt = cy.began
	}
	if took := r.now() - cy.began; !cy.isCheck && (isShown || took > cy.period) {
		cy.scan.overran = r.withDrift(took) > cy.period
	}
}
