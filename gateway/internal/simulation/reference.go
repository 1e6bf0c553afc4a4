package simulation

import (
	"cmp"
	"math"
	"slices"
	"time"

	"cptgw/logix"
)

// The figures of docs/writing-safely.md.
const (
	recoveryTime = 5 * time.Second
	contestQuiet = 5 * time.Second
	rivalLingers = 3 * time.Second
	watchdogTime = 3 * time.Second
)

// maxCatchUps in a second is far more than any history calls for: beyond it, scans wake each other for ever.
const maxCatchUps = 120

// longAgo is the time of what has never happened.
const longAgo = -1000 * time.Hour

// reference watches one gateway. This file keeps what it has seen,
// reference_ladder.go works out what each rung may do in a cycle,
// reference_writes.go holds the gateway to that (promises 1 to 4), and
// reference_calm.go demands that it works where nothing keeps it from it (5 and 6).
type reference struct {
	*Plant
	mappings                        []*watched // in force; those of a scan are in file order
	wanted                          []rung     // in the latest file
	controllers                     [maxControllers]controllerMemory
	scans                           map[scanKey]*scanMemory
	startedAt, auditedAt, settledAt time.Duration
	reloadingSince                  time.Duration // 0 between reloads
}

// status is what the status page shows of a mapping.
type status struct {
	state       string
	value       logix.Value
	evaluations uint64
}

func (s status) isHeld() bool {
	return s.state != "ok" && s.state != "disabled" && s.state != "differs"
}

type listing struct {
	rung
	status func() status
}

// watched is a mapping in force.
type watched struct {
	listing
	scan  *scanMemory
	loop  []*watched // the members of its loop; nil if it is in none
	shown status     // after its last cycle
	state string     // when last counted

	verdict    verdict // in its last cycle
	standing   standing
	earlier    standing      // in case its last cycle turns out to have computed nothing
	sawLow     bool          // since its last edge
	lowAt      time.Duration // the start of its last cycle, if that surely sampled a false condition
	drove      tagSet        // in its last cycle that was in time
	heldByEdge bool          // it shows the outcome of its last edge
	troubledAt time.Duration // when there last was a cause for it to be held
}

// standing is what a rung may have computed for this period, and when that cycle began.
type standing struct {
	results    []result
	computedAt time.Duration
	inLoop     bool
}

type scanKey struct {
	controller int
	period     time.Duration
}

type scanMemory struct {
	scanKey
	mappings    []*watched
	known       [tagCount]sample // as last read or written
	readAt      [tagCount]time.Duration
	recent      [4]*cycle // the latest that have read, of which some may be void
	running     *cycle
	begun       int // cycles, in the second
	countedFrom time.Duration
	lastBegan   time.Duration // of the cycles that were completed
	lastGap     time.Duration // between the last two of them
	shiftedAt   time.Duration // when its ticks may last have moved
}

type controllerMemory struct {
	settings
	tags  [tagCount]tagMemory
	file  []rung // the one in force on this controller
	beats bool
	beat  sample // as last read or written

	mayWrite, standby, finishing bool
	interruptedAt, boundBy       time.Duration
	openedAt, tookOverAt         time.Duration
	beatAt, beatTroubledAt       time.Duration
	beatBefore                   time.Duration // the read of the heartbeat before the last
	rivalSeenAt                  time.Duration
	voidedAt                     time.Duration // when the gateway last gave up the cycles under way
}

// tagMemory is about a tag that the gateway writes.
type tagMemory struct {
	found, stored sample   // the last good values: read by the scan that writes it, and left by it
	surelyGood    sample   // as found, leaving out what the gateway may take for on_bad
	surelyStored  sample   // as stored, leaving out a zero, which may be on_bad
	onBad         sample   // as written, for as long as the tag may have it
	heldBy        *watched // the rung that left it without a good result
	recoveredAt   time.Duration
	result        sample // the last that a rung had for it, which may have needed no write
	mayBeZeroed   bool   // by on_bad: 0, which takes no write if the tag has 0 already
	byEdge        bool   // it has the good result of an edge

	overwrites, strikes                   int // since it was last left alone; and in consecutive cycles that put it right
	overwrittenAt, strikesAt, strikeCycle time.Duration

	// Of a valid tag.
	raised                 bool   // this gateway has vouched with it, and not cleared it
	hidden                 bool   // when it was last bound
	vouchesFor             tagSet // those Dests
	trueUntil              time.Duration
	judgedAt, readAt       time.Duration
	listedAt               time.Duration
	droppedAt, rivalLeftAt time.Duration
}

// sample is a value at a time. The zero sample is none.
type sample struct {
	number float64
	at     time.Duration
	ok     bool
}

func (s sample) is(number float64) bool { return s.ok && same(s.number, number) }

func same(a, b float64) bool { return a == b || math.IsNaN(a) && math.IsNaN(b) }

// cycle is one run of a scan.
type cycle struct {
	*scanMemory
	mappings []*watched
	began    time.Duration
	read     [tagCount]sample // with a time and not ok if the read was refused
	inRun    bool             // and in the right project
	verdicts []verdict        // nil until its first write or its end
	answered time.Duration
	putRight tagSet // Dests that were overwritten, and written again
	failed   tagSet // writes that were not accepted
}

func newReference(p *Plant) *reference {
	return &reference{Plant: p, startedAt: p.now(), scans: map[scanKey]*scanMemory{}}
}

func (r *reference) scan(controller int, period time.Duration) *scanMemory {
	key := scanKey{controller, period}
	if r.scans[key] == nil {
		r.scans[key] = &scanMemory{scanKey: key, shiftedAt: r.now()}
	}
	return r.scans[key]
}

func (r *reference) maxAge(s *scanMemory) time.Duration {
	return max(3*s.period, r.controllers[s.controller].timeout)
}

func (r *reference) cell(controller int, t tag) *cell {
	return &r.Plant.controllers[controller].cells[t]
}

// list takes the mappings that are in force now.
func (r *reference) list(listed []listing) {
	before := r.mappings
	for _, m := range before {
		r.troubleAt(m) // while the mappings that it depends on are still there
	}
	r.mappings = nil
	for _, s := range r.scans {
		s.mappings, s.shiftedAt = nil, r.now()
	}
	for _, l := range listed {
		m := &watched{troubledAt: r.now(), standing: standing{computedAt: longAgo}}
		if i := slices.IndexFunc(before, func(m *watched) bool { return m.rung == l.rung }); i >= 0 {
			m = before[i]
		} else {
			r.controllers[l.controller].tags[l.valid].listedAt = r.now()
		}
		m.listing, m.scan, m.shown.evaluations = l, r.scan(l.controller, l.period), l.status().evaluations
		m.scan.mappings, m.scan.shiftedAt, r.mappings = append(m.scan.mappings, m), r.now(), append(r.mappings, m)
	}
	for _, m := range r.mappings {
		for t := dest0; t < valid0; t++ {
			if last := &r.moves[m.controller][t]; m.mayWrite(m.controller, t) {
				last.period = min(last.period, m.period) // a shorter period ends the one before
			}
		}
	}
	r.findLoops()
}

func (r *reference) opened(controller int, s settings, beats bool) {
	c := &r.controllers[controller]
	c.settings, c.beats, c.openedAt, c.standby, c.finishing = s, beats, r.now(), false, false
	r.Plant.controllers[controller].trouble(r.now())
	r.interrupted(controller)
}

// bound forgets a dropped mapping's valid tag that is not to be seen. Dropping it is the way out for one that has vanished.
func (r *reference) bound(controller int) {
	defer r.findLoops()
	r.controllers[controller].voidedAt = r.now()
	for t := range tagCount {
		wanted := slices.ContainsFunc(r.wanted, func(m rung) bool { return m.controller == controller && m.valid == t && m.writes() })
		memory := &r.controllers[controller].tags[t]
		if memory.hidden = !r.cell(controller, t).isVisible(); memory.hidden && !wanted {
			memory.raised = false
		}
	}
}

// dropped follows the end of a link. A controller that is not opened again is forgotten.
func (r *reference) dropped(controller int, reopened bool) {
	// A new name makes new mappings of those that read it, and nothing is remembered of a tag that is not to be seen.
	for _, m := range r.mappings {
		for t := dest0; t < valid0; t++ {
			if memory := &r.controllers[m.controller].tags[t]; memory.heldBy == m && memory.hidden && m.uses(controller) {
				memory.heldBy = nil
			}
		}
	}
	if c := &r.controllers[controller]; !reopened {
		c.beats = false
		for t := valid0; t < beat; t++ {
			c.tags[t].raised = false
		}
	}
}

// interrupted is for when the gateway learns that it has not watched or written without a break.
func (r *reference) interrupted(controller int) {
	c := &r.controllers[controller]
	c.mayWrite, c.interruptedAt, c.voidedAt, c.beat.ok = false, r.now(), r.now(), false
	for t := range c.tags {
		c.tags[t].trueUntil, c.tags[t].strikes, c.tags[t].byEdge = 0, 0, false
	}
	for _, m := range r.mappings {
		if m.controller == controller {
			m.sawLow, m.lowAt, m.scan.shiftedAt = false, 0, r.now()
		}
	}
}

func (r *reference) stoodBy(controller int) {
	r.interrupted(controller)
	c := &r.controllers[controller]
	c.standby = true
	for t := range c.tags {
		c.tags[t].heldBy = nil // another gateway may write it
	}
}

func (r *reference) took(controller int, succeedsAnother bool) {
	c := &r.controllers[controller]
	r.interrupted(controller)
	r.Plant.controllers[controller].trouble(r.now())
	r.holder = r
	if c.standby, c.finishing = false, false; succeedsAnother {
		c.tookOverAt = r.now()
		for t := range c.tags {
			c.tags[t] = tagMemory{listedAt: c.tags[t].listedAt, hidden: c.tags[t].hidden}
		}
	}
}

func (r *reference) begin(controller int, period time.Duration) *cycle {
	s := r.scan(controller, period)
	if s.begun++; r.now() > s.countedFrom+time.Second {
		s.begun, s.countedFrom = 0, r.now()
	} else if s.begun > int(time.Second/period)+maxCatchUps {
		r.fail(6, "%s runs %d cycles in a second", s, s.begun)
	}
	r.checkLoad(s)
	s.running = &cycle{scanMemory: s, mappings: s.mappings, began: r.now()}
	return s.running
}

// read takes the answer to a read that the controller served at some time.
func (r *reference) read(cy *cycle, tags []tag, readings []logix.Reading, at time.Duration, inRun bool, project string) {
	c := &r.controllers[cy.controller]
	cy.inRun = inRun && (!c.project || project == rightProject)
	if isOldNews := cy.began < c.interruptedAt || !cy.inRun && cy.began < c.voidedAt; cy.inRun != c.mayWrite && !isOldNews {
		r.interrupted(cy.controller)
		c.interruptedAt, c.mayWrite = cy.began, cy.inRun
	}
	if cy.answered = r.now(); cy.recent[0] != cy {
		copy(cy.recent[1:], cy.recent[:])
		cy.recent[0] = cy
	}
	for i, t := range tags {
		found, memory := sample{readings[i].Value.Float64(), at, readings[i].Err == nil && (readings[i].Value.Type() == logix.BOOL) == t.isValid()}, &c.tags[t]
		if found.ok && t >= dest0 && t < valid0 {
			r.noteDest(cy, t, found)
		} else if readings[i].Err == nil && !memory.onBad.is(found.number) {
			memory.onBad = sample{} // the tag has an unfit type, and another value
		}
		memory.raised = memory.raised && !found.is(0)
		cy.read[t], cy.known[t], cy.readAt[t], memory.readAt = found, found, at, at
	}
}

func (r *reference) noteDest(cy *cycle, t tag, found sample) {
	memory := &r.controllers[cy.controller].tags[t]
	if slices.ContainsFunc(r.mappings, func(m *watched) bool { return m.mayWrite(cy.controller, t) && m.scan != cy.scanMemory }) {
		return
	}
	if memory.mayBeZeroed = memory.mayBeZeroed && found.number == 0; !memory.onBad.is(found.number) {
		memory.onBad = sample{}
	}
	if !r.isOnBad(cy.controller, t, found.number) {
		zeroes := slices.ContainsFunc(cy.mappings, func(m *watched) bool { return m.mayWrite(cy.controller, t) && m.hasOnBad && m.onBad == 0 })
		if memory.found = found; !memory.mayBeZeroed && (found.number != alarm || zeroes) {
			memory.surelyGood = found
		}
	}
	if before := cmp.Or(cy.known[t], memory.stored); before.ok && !before.is(found.number) {
		memory.overwrites, memory.overwrittenAt = memory.overwrites+1, r.now()
	} else if r.now() > memory.overwrittenAt+contestQuiet+2*time.Second && memory.stored.at > memory.overwrittenAt+contestQuiet+time.Second {
		memory.overwrites = 0
	}
}

func (m *watched) mayWrite(controller int, t tag) bool {
	return m.controller == controller && m.writes() && m.dest.tags().has(t)
}

// isOnBad reports whether a value found in a tag is an on_bad value. Zero is
// one only if this gateway wrote it, since every new tag has that.
func (r *reference) isOnBad(controller int, t tag, number float64) bool {
	memory := &r.controllers[controller].tags[t]
	return memory.onBad.is(number) ||
		number == alarm && !memory.found.is(alarm) && slices.ContainsFunc(r.mappings, func(m *watched) bool {
			return m.mayWrite(controller, t) && m.hasOnBad && m.onBad == alarm
		})
}

// writersSeenBy lists the rungs whose result a rung may find in an operand: back
// through its own scan, and then back from the end of the file, as far as one that
// always writes the tag. A computed subscript, on either side, may be any element.
func (r *reference) writersSeenBy(reader *watched, o operand) (writers []*watched) {
	earlier := reader.scan.mappings[:slices.Index(reader.scan.mappings, reader)]
	covered := false
	if r.controllers[o.controller].tags[o.tag].hidden {
		return nil
	}
	for _, m := range slices.Backward(slices.Concat(r.mappings, earlier)) {
		if m.controller != o.controller || !m.writes() || m.dest.tags()&o.tags() == 0 {
			continue
		}
		if !covered || m.dest.indexed || o.indexed {
			writers = append(writers, m)
		}
		covered = covered || m.enable.tag == noTag && !m.dest.indexed
	}
	return writers
}

// findLoops puts two rungs in one loop if each rests on the other, however indirectly.
func (r *reference) findLoops() {
	restsOn := make([]uint64, len(r.mappings))
	for i, m := range r.mappings {
		for _, o := range m.sources() {
			for _, writer := range r.writersSeenBy(m, o) {
				restsOn[i] |= 1 << slices.Index(r.mappings, writer)
				r.countChain(m, writer)
			}
		}
	}
	for via := range restsOn {
		for i := range restsOn {
			if restsOn[i]>>via&1 != 0 {
				restsOn[i] |= restsOn[via]
			}
		}
	}
	for i, m := range r.mappings {
		m.loop = nil
		for j, other := range r.mappings {
			if restsOn[i]>>j&1 != 0 && restsOn[j]>>i&1 != 0 {
				m.loop = append(m.loop, other)
			}
		}
		r.countTraits(m)
	}
}
