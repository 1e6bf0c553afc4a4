package simulation

import (
	"fmt"
	"math"
	"strings"
	"time"
)

// eventKind is a kind of event.
type eventKind uint8

const (
	ladderSets eventKind = iota // ladder sets a source; every other kind is a fault

	// Faults of the network and of the gateway's computer.
	linkDown
	requestsLost
	repliesLost
	repliesLate
	requestsLate
	scanStalls // the requests of one period wait before they leave
	lookupsSlow
	pause // the computer is suspended
	crash
	restart
	folderLost    // the data folder is lost during a crash or a restart
	folderDamaged // the data folder is damaged during a crash or a restart
	diskFull
	leaseLost

	// Faults of the controller.
	programMode
	download
	wrongProject
	onlineEdit
	typeChanged // between DINT and REAL
	typeUnfit
	readOnly
	noAccess
	tagMissing
	readRefused
	writeRefused
	zeroDivisor
	badSubscript
	overflow
	inputFails

	// Faults that other writers cause.
	strayWrite  // someone else writes a Dest once; in a loop, that is a reset
	strayValid  // someone else writes a valid tag once
	otherWriter // someone else keeps writing a Dest
	rival       // a second gateway moves the heartbeat

	// Reloads.
	sameFile
	addMapping
	dropMapping
	changeMapping
	moveMapping
	changePeriod
	renameMappings
	renameController
	changeSettings
	dropController

	// Only cases with over_time have these kinds. They come last, so that the other cases never draw them.
	clockSet
	clockSetWhileDown
	auditBehind
	kindCount
)

var kindNames = [kindCount]string{
	"ladder sets", "link down", "requests lost", "replies lost", "replies late", "requests late", "scan stalls", "lookups slow",
	"pause", "crash", "restart", "data folder lost", "data folder damaged", "disk full", "lease lost",
	"program mode", "download", "wrong project", "online edit", "type changed", "type unfit",
	"read only", "no access", "tag missing", "read refused", "write refused", "zero divisor", "bad subscript", "overflow", "input fails",
	"stray write", "stray valid", "other writer", "second gateway", "reload same file", "reload adds", "reload drops", "reload changes",
	"reload moves", "reload changes period", "reload renames mappings", "reload renames controller", "reload changes settings",
	"reload drops or restores controller", "clock set", "clock set while down", "audit log behind",
}

// cue makes an event wait for a request, since chance alone would seldom put an event inside a cycle.
type cue uint8

const (
	atOnce cue = iota
	beforeRead
	afterRead
	beforeWrite
	afterWrite
	cueCount
)

// event is one step of a history. Each kind uses some of the fields.
type event struct {
	after      time.Duration // the time since the previous event
	cue        cue
	kind       eventKind
	controller int
	tag        tag
	value      float64
	lasts      time.Duration
	delay      time.Duration // by how much something is late, or a clock is set
	rung       rung          // the mapping at which the event aims; for a reload, as the reload leaves it
	added      []rung        // the mappings that a reload adds
	seed       uint64        // for the choices that are made when the event happens
}

// testCase is everything that a run depends on: a configuration and a history of events.
type testCase struct {
	seed    uint64
	latency time.Duration // the longest time that a packet takes, one way
	shadow  bool          // the whole gateway runs in shadow
	config  *config
	history []event
}

// newCase makes the case of a seed.
func newCase(seed uint64) *testCase {
	d := newDice(seed)
	c := &testCase{seed: seed, latency: pick(d, 100*time.Microsecond, 300*time.Microsecond), shadow: d.chance(1), config: d.config(pick(d, 1, 1, 2, 2, 3), seed, 150*time.Second)}
	// A case draws its faults from a few kinds, so that faults of those kinds coincide more often.
	kinds := make([]eventKind, pick(d, 3, 6, 12, 40))
	for i := range kinds {
		kinds[i] = 1 + eventKind(d.IntN(int(clockSet)-1))
	}
	for i := 0; c.config.hasOverTime && i < len(kinds); i += 3 { // favour the faults that over_time has rules for
		kinds[i] = pick(d, clockSet, clockSetWhileDown, crash, restart, strayWrite, readRefused, changeMapping, auditBehind, kinds[i])
	}
	config, waitsLong := c.config, d.chance(2)
	for range 80 {
		k := pick(d, kinds...)
		if d.chance(35) {
			k = ladderSets
		}
		e := d.event(k, config)
		e.after = d.upTo(pick(d, 0, 20*time.Millisecond, 300*time.Millisecond, time.Second, 3*time.Second))
		if d.chance(7) {
			e.after = 6*time.Second + d.upTo(8*time.Second) // long enough to recover
		}
		if fastest, slowest := config.periods(); waitsLong && fastest >= time.Second && d.chance(10) {
			e.after, waitsLong = slowest, slowest < time.Hour
		}
		if k >= sameFile && k < clockSet {
			config = config.edited(&e)
		}
		c.history = append(c.history, e)
	}
	return c
}

func (c *config) periods() (fastest, slowest time.Duration) {
	fastest = time.Hour
	for _, r := range c.rungs {
		fastest, slowest = min(fastest, r.period), max(slowest, r.period)
	}
	return fastest, slowest
}

// event makes an event of one kind, and aims it at a tag or a controller that some mapping uses.
func (d dice) event(k eventKind, c *config) event {
	r := pick(d, c.rungs...)
	e := event{kind: k, controller: r.controller, rung: r, seed: d.Uint64(), value: float64(d.IntN(modulus))}
	e.lasts = time.Millisecond + d.upTo(pick(d, 10*time.Millisecond, time.Second, 3*time.Second, 8*time.Second))
	e.delay = d.upTo(pick(d, 50*time.Millisecond, time.Second, 4*time.Second))
	if d.chance(35) {
		e.cue = 1 + cue(d.IntN(int(cueCount)-1))
	}
	aim := func(at ...operand) {
		o := pick(d, at...)
		if o.tag == noTag || o.tag.isName() {
			o = operand{r.controller, level, false}
		}
		e.controller, e.tag = o.controller, o.tag
		if o.indexed {
			e.tag += tag(d.IntN(elementCount))
		}
	}
	own := func(t tag) operand { return operand{r.controller, t, false} }
	switch k {
	case ladderSets:
		aim(own(level), own(index), own(pick(d, speed, input, huge)), own(switch0), own(switch0), own(switch0), own(switch1), own(switch1))
		e.value = d.valueFor(e.tag)
	case typeChanged:
		aim(r.dest, r.operands[0], r.operands[1])
		if e.tag > level && e.tag < dest0 || e.tag == counter || e.tag.isOfIdiom() {
			e.tag = level // any other tag could hold a value that a REAL would round
		}
	case overflow:
		// The third value wraps round to a result that looks plausible.
		e.tag, e.value = huge, pick(d, 40_000, 3_000_000, 1<<32/1000+e.value+1)
	case inputFails:
		e.tag = inputFault
	case typeUnfit, noAccess, tagMissing, readRefused:
		aim(r.dest, r.dest, r.operands[0], r.operands[0], r.operands[1], r.enable, own(r.valid), own(r.valid), own(pick(d, heartbeatTag, index, divisor, inputFault, scoped)))
		if k == typeUnfit && e.tag > level && e.tag < dest0 {
			e.tag = level
		}
	case readOnly, writeRefused:
		aim(r.dest, r.dest, r.dest, own(r.valid), own(r.valid), own(r.valid), own(heartbeatTag))
	case strayWrite:
		aim(r.dest)
		e.value = pick(d, e.value, e.value, e.value, 0, 9000, alarm, math.NaN())
	case strayValid:
		e.tag, e.value = max(r.valid, valid0), float64(d.IntN(2))
	case otherWriter:
		aim(r.dest)
		e.lasts += d.upTo(6 * time.Second)
	case linkDown, pause, crash, restart, programMode, auditBehind:
		if d.chance(15) {
			e.lasts += 8 * time.Second // so that it lasts about as long as max_gap
		}
	case clockSet, clockSetWhileDown:
		e.delay = pick(d, time.Second, time.Second, -time.Second, -time.Second, -time.Second) * pick[time.Duration](d, 2, 2, 15, 15, 45, 45, 3600, 25*3600, 40*3600)
	case rival:
		e.lasts += d.upTo(4 * time.Second)
	case addMapping:
		e.added = d.idiom(c.clone())
		if e.added == nil || d.chance(70) {
			e.added = []rung{d.rung(c.clone())}
		}
	case changeMapping:
		if r.isOverTime() {
			d.revise(c, &e.rung)
		} else if e.rung.offset++; d.chance(70) {
			d.policy(c, &e.rung)
		}
	case changePeriod:
		e.rung.period = d.period()
	case dropController:
		e.controller = d.IntN(len(c.controllers))
	}
	return e
}

// valueFor returns what ladder might put in a source.
func (d dice) valueFor(t tag) float64 {
	switch t {
	case index:
		return float64(d.IntN(elementCount))
	case speed, input:
		return float64(3 + d.IntN(95))
	case switch0:
		return float64(d.IntN(2))
	case switch1:
		return pick(d, 3.0, -5, 1<<switchBit)
	}
	return float64(d.IntN(modulus))
}

func (e *event) describe(c *config) string {
	name, on := kindNames[e.kind], controllerName(e.controller)
	switch e.kind {
	case ladderSets, strayWrite, strayValid, overflow:
		return fmt.Sprintf("%s %s::%v = %v", name, on, e.tag, e.value)
	case repliesLate, requestsLate, lookupsSlow:
		return fmt.Sprintf("%s on %s by %v, for %v", name, on, e.delay, e.lasts)
	case clockSet, clockSetWhileDown:
		return fmt.Sprintf("%s by %v (down for %v)", name, e.delay, e.lasts)
	case scanStalls:
		return fmt.Sprintf("%s on %s every %v by %v, for %v", name, on, e.rung.period, e.delay, e.lasts)
	case typeChanged:
		return fmt.Sprintf("%s %s::%v", name, on, e.tag)
	case typeUnfit, readOnly, noAccess, tagMissing, readRefused, writeRefused, otherWriter:
		return fmt.Sprintf("%s %s::%v, for %v", name, on, e.tag, e.lasts)
	case addMapping:
		for _, r := range e.added {
			name += "\n  - " + c.describe(&r)
		}
		return name
	case changeMapping:
		return name + " " + c.describe(&e.rung)
	case dropMapping, moveMapping:
		return fmt.Sprintf("%s m%d", name, e.rung.id)
	case changePeriod:
		return fmt.Sprintf("%s of m%d to %v", name, e.rung.id, e.rung.period)
	case sameFile, renameMappings:
		return name
	case onlineEdit, renameController, changeSettings, dropController:
		return name + " " + on
	}
	return fmt.Sprintf("%s on %s, for %v", name, on, e.lasts)
}

// String returns the configuration and the history.
func (c *testCase) String() string {
	var b strings.Builder
	b.WriteString(c.config.String())
	if c.config.hasOverTime {
		fmt.Fprintf(&b, "from %v\n", time.Unix(0, int64(c.config.season.beginning())).UTC())
	}
	if c.shadow {
		b.WriteString("run in shadow\n")
	}
	for _, e := range c.history {
		cue := [cueCount]string{"", " and before a read", " and a read", " and before a write", " and a write"}[e.cue]
		fmt.Fprintf(&b, "after %v%s: %s\n", e.after, cue, e.describe(c.config))
	}
	return b.String()
}
