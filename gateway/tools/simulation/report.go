package simulation

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"cptgw/gateway/terms"
)

// trait is a kind of mapping, or a kind of check, that a run should reach. The kinds of mapping come first, and the traits
// that need a pair come last.
type trait uint8

const (
	chainForward trait = iota
	chainBackward
	chainAcrossScans
	chainAcrossControllers
	loopOfOne
	loopInScan
	loopAcrossScans
	loopAcrossControllers
	sharedDest
	sharedValid
	risingTrigger
	computedSource
	computedDest
	limited
	deadband
	withFallback
	shadowed
	exportOnly
	every10ms
	everyHour
	nameInChain
	nameInCondition
	nameAcrossScans
	nameAcrossControllers
	nameIntoOverTime
	nameOfOverTime

	resultWritten
	fallbackWritten
	validRaised
	validCleared
	heartbeatMoved
	resultChecked
	loopChecked
	totalChecked
	countChecked
	incrementsChecked
	differenceChecked
	gapMadeUp
	resetTaken
	resetOverwritten
	restartChecked
	alarmExplained
	nameDisabled
	nameInLoop
	nameRefused
	totalOverTime
	increaseOverTime
	rateOverTime
	averageOverTime
	minimumOverTime
	maximumOverTime
	windowChecked
	gapBridged
	pauseChecked
	incompleteExplained
	presetChecked
	presetOverwritten
	riseChecked
	splitChecked
	skippedTimeChecked
	repeatedTimeChecked
	setBackChecked
	setForwardChecked
	closingChecked
	closingWithoutSample
	vouchedWriteChecked
	tallyHandedOn
	tallyTakenOver
	ownerBehind
	ownerAhead
	closingInherited
	traitCount
)

var traitNames = [traitCount]string{
	"chain in file order", "chain in reverse order", "chain across scans", "chain across controllers",
	"loop of one", "loop in a scan", "loop across scans", "loop across controllers", "shared Dest", "shared valid", "rising trigger",
	"computed source", "computed Dest", "min or max", "deadband", "on_bad", "shadow", "no Dest", "every 10 ms", "every hour",
	"$Name from $Name", "$Name in a condition", "$Name across periods", "$Name across controllers", "over_time of a $Name", "$Name with over_time",
	"result written", "on_bad written", "valid raised", "valid cleared", "heartbeat moved", "result exact", "loop's step exact",
	"total", "count", "sum of differences", "difference", "gap made up", "reset taken", "reset between read and write",
	"sum across a restart or takeover", "incomplete with a cause",
	"$Name while its rung is false", "$Name within a loop", "$Name refused in a loop", "over_time: total", "over_time: increase",
	"over_time: rate", "over_time: average", "over_time: minimum", "over_time: maximum", "window",
	"gap bridged", "enable false", "incomplete over time, with a cause", "preset", "preset between read and write",
	"reset by a condition", "interval split at reset_at", "reset_at in the skipped hour", "reset_at in the repeated hour", "reset_at on a clock set back",
	"reset_at on a clock set forward", "closing value", "closing value with a bad source", "valid write of a cycle cut short", "result over time across a restart", "result over time across a takeover",
	"owner's clock behind at reset_at", "owner's clock ahead at reset_at", "closing value left to a successor",
}

// Report counts what runs have reached, so that a test notices when the generator misses something.
type Report struct {
	kinds     [kindCount]int
	traits    [traitCount]int
	states    [terms.NumberOfStates]int // how often a mapping entered each state
	cycles    int
	simulated time.Duration
}

// Add adds the counts of another report.
func (r *Report) Add(other *Report) {
	add := func(to, from []int) {
		for i, n := range from {
			to[i] += n
		}
	}
	add(r.kinds[:], other.kinds[:])
	add(r.traits[:], other.traits[:])
	add(r.states[:], other.states[:])
	r.cycles, r.simulated = r.cycles+other.cycles, r.simulated+other.simulated
}

// faults returns how many faults were injected.
func (r *Report) faults() (count int) {
	for _, n := range r.kinds[ladderSets+1:] {
		count += n
	}
	return count
}

func (r *Report) each(row func(group, name string, count int)) {
	for i, n := range r.kinds {
		row("event", kindNames[i], n)
	}
	for i, n := range r.traits {
		group := "check"
		if trait(i) < resultWritten {
			group = "mapping"
		}
		row(group, traitNames[i], n)
	}
	for i, n := range r.states {
		row("state", terms.State(i).String(), n)
	}
}

// MissedInPairs lists the traits that need a pair of gateways and were never reached.
func (r *Report) MissedInPairs() (missed []string) {
	for t := tallyTakenOver; t < traitCount; t++ {
		if r.traits[t] == 0 {
			missed = append(missed, traitNames[t])
		}
	}
	return missed
}

// missed lists the events, states and traits that one gateway can reach and that were never reached.
func (r *Report) missed() (missed []string) {
	r.each(func(group, name string, count int) {
		if count == 0 && !slices.Contains(traitNames[tallyTakenOver:], name) {
			missed = append(missed, group+": "+name)
		}
	})
	return missed
}

// String returns the counts as a table.
func (r *Report) String() string {
	var b strings.Builder
	fmt.Fprintf(&b, "%d faults and %d cycles in %.0f simulated hours\n", r.faults(), r.cycles, r.simulated.Hours())
	r.each(func(group, name string, count int) { fmt.Fprintf(&b, "%-8s %-36s %10d\n", group, name, count) })
	return b.String()
}

func (r *reference) count(t trait, reached bool) {
	if reached {
		r.report.traits[t]++
	}
}

func (r *reference) countTraits(m *watchedMapping) {
	for _, other := range m.writers {
		order := slices.Index(r.mappings, m) - slices.Index(r.mappings, other)
		r.count(chainForward, m.scan == other.scan && order > 0)
		r.count(chainBackward, m.scan == other.scan && order < 0)
		r.count(chainAcrossScans, m.scan != other.scan && m.controller == other.controller)
		r.count(chainAcrossControllers, m.controller != other.controller)
	}
	other := func(among []*watchedMapping, is func(*watchedMapping) bool) bool {
		return slices.ContainsFunc(among, func(o *watchedMapping) bool { return o != m && is(o) })
	}
	r.count(loopOfOne, len(m.group) == 1)
	r.count(loopInScan, other(m.group, func(o *watchedMapping) bool { return o.scan == m.scan }))
	r.count(loopAcrossScans, other(m.group, func(o *watchedMapping) bool { return o.period != m.period }))
	r.count(loopAcrossControllers, other(m.group, func(o *watchedMapping) bool { return o.controller != m.controller }))
	r.count(sharedDest, m.writes() && other(m.scan.mappings, func(o *watchedMapping) bool { return o.dest == m.dest }))
	r.count(sharedValid, m.valid != noTag && other(m.scan.mappings, func(o *watchedMapping) bool { return o.valid == m.valid }))
	r.count(risingTrigger, m.rising)
	r.count(computedSource, m.operands[0].indexed || m.operands[1].indexed)
	r.count(computedDest, m.dest.indexed)
	r.count(limited, m.min != 0 || m.max != 0)
	r.count(deadband, m.deadband != 0)
	r.count(withFallback, m.hasOnBad)
	r.count(shadowed, m.inShadow)
	r.count(exportOnly, m.dest.tag == noTag)
	r.count(every10ms, m.period == 10*time.Millisecond)
	r.count(everyHour, m.period == time.Hour)
}

func (r *reference) countState(m *watchedMapping, now status) {
	if m.counted != now.state {
		m.counted = now.state
		r.report.states[now.state]++
		r.tracef("m%d is %v", m.id, now.state)
	}
}
