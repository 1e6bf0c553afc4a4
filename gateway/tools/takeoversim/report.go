package takeoversim

import (
	"fmt"
	"strings"
	"time"

	"cptgw/gateway/internal/lease"
)

// Situation is a rare turn of events that the rules are there for.
type Situation uint8

// The situations.
const (
	LateWriteDropped Situation = iota
	WriteWithheld
	PausedAfterCheck
	LineRefused
	StaleClose
	LateMark
	WriteWaited
)

var (
	situationNames = [...]string{
		LateWriteDropped: "a late write met a dead connection",
		WriteWithheld:    "a write was not sent, for want of the right or of time",
		PausedAfterCheck: "a process paused between its check and its packet",
		LineRefused:      "the lease line was refused as a duplicate",
		StaleClose:       "a stale Forward Close ended another lease line",
		LateMark:         "a mark met a tag that was blank or released",
		WriteWaited:      "a write waited for a renewal",
	}
	faultNames = [faultCount]string{
		Stop: "an orderly stop", Drain: "a drain", Crash: "a crash", PowerLoss: "a power loss", Cable: "a pulled cable",
		Pause: "a pause", ScansHang: "hanging scans", StandbyCrash: "a standby's crash", OnlineEdit: "an online edit",
		Reload: "a reload", Rerank: "a new ranking", Silence: "a silent controller", ProgramMode: "Program mode", Switchover: "a switchover",
		TagZeroed: "a zeroed owner tag",
	}
	endNames = [...]string{
		lease.HandedOver: "handed over", lease.LeftRun: "left Run", lease.Disconnected: "disconnected",
		lease.Lapsed: "lapsed", lease.Overwritten: "overwritten",
	}
	// Only the problems that this world can cause have a name.
	problemNames = [...]string{
		lease.NoDuplicateRule: "no duplicate rule", lease.ScansStalled: "scans stalled", lease.TooSlow: "too slow", lease.LineRefused: "line refused",
		lease.LineStuck: "line stuck", lease.SlowClaim: "slow claim", lease.Displaced: "displaced",
		lease.RuleMissesRoutes: "rule fails between routes",
	}
)

func (f Fault) String() string { return faultNames[f] }

// Report sums up any number of runs.
type Report struct {
	Worlds, Failures, Storms, Takeovers, Writes int
	Simulated                                   time.Duration
	// AdmittedOverlaps counts tenures with a write that arrived in a later one,
	// where both the duplicate rule and its stand-in fail. Each raised its alarm.
	AdmittedOverlaps int

	Faults    [faultCount]int
	Gaps      [len(Replies)][len(gapLimits)]Gaps
	LateGaps  Gaps // where the controller does not honour the time-out
	RivalGaps Gaps // where slow claims through two modules can spoil each other
	Reached   [len(situationNames)]int
	Ends      [len(endNames)]int
	Problems  [len(problemNames)]int // worlds in which it was raised
}

// Add adds the counts of another report.
func (r *Report) Add(other *Report) {
	add := func(to, from []int) {
		for i, n := range from {
			to[i] += n
		}
	}
	add(r.Faults[:], other.Faults[:])
	add(r.Reached[:], other.Reached[:])
	add(r.Ends[:], other.Ends[:])
	add(r.Problems[:], other.Problems[:])
	for speed := range other.Gaps {
		for fault, gaps := range other.Gaps[speed] {
			r.Gaps[speed][fault].join(gaps)
		}
	}
	r.LateGaps.join(other.LateGaps)
	r.RivalGaps.join(other.RivalGaps)
	r.Worlds, r.Failures, r.Storms = r.Worlds+other.Worlds, r.Failures+other.Failures, r.Storms+other.Storms
	r.Takeovers, r.Writes, r.Simulated = r.Takeovers+other.Takeovers, r.Writes+other.Writes, r.Simulated+other.Simulated
	r.AdmittedOverlaps += other.AdmittedOverlaps
}

// Gaps sums up the times without a write.
type Gaps struct {
	Count          int
	Total, Longest time.Duration
}

func (g *Gaps) add(gap time.Duration) { g.join(Gaps{1, gap, gap}) }

func (g *Gaps) join(other Gaps) {
	g.Count, g.Total, g.Longest = g.Count+other.Count, g.Total+other.Total, max(g.Longest, other.Longest)
}

func (g Gaps) String() string {
	return fmt.Sprintf("%6d times, mean %.2f s, longest %.2f s", g.Count, g.Total.Seconds()/float64(max(g.Count, 1)), g.Longest.Seconds())
}

// Missed lists what the runs should have come across, and did not.
func (r *Report) Missed() []string {
	var missed []string
	note := func(names []string, counts []int) {
		for i, name := range names {
			if counts[i] == 0 && name != "" {
				missed = append(missed, name)
			}
		}
	}
	note(faultNames[:], r.Faults[:])
	note(situationNames[:], r.Reached[:])
	note(endNames[:], r.Ends[:])
	note(problemNames[lease.ScansStalled:], r.Problems[lease.ScansStalled:])
	return missed
}

func (r *Report) String() string {
	var b strings.Builder
	fmt.Fprintf(&b, "%d takeovers and %d writes in %d worlds, %d storms and %.0f simulated hours\n", r.Takeovers, r.Writes, r.Worlds, r.Storms, r.Simulated.Hours())
	fmt.Fprintf(&b, "%d overlaps, each with its alarm, where the duplicate rule fails and so does the time-out or the owner tag\n", r.AdmittedOverlaps)
	for speed := range r.Gaps {
		fmt.Fprintf(&b, "gaps in the writes, beyond the controller's own outage, with replies within %v:\n", Replies[speed])
		for fault, gaps := range r.Gaps[speed] {
			fmt.Fprintf(&b, "  %-22s %v\n", Fault(fault), gaps)
		}
	}
	fmt.Fprintf(&b, "gaps where the time-out is not honoured: %v\n", r.LateGaps)
	fmt.Fprintf(&b, "gaps where replies are slow and the duplicate rule fails: %v\n", r.RivalGaps)
	list := func(title string, names []string, counts []int) {
		b.WriteString(title + ":\n")
		for i, name := range names {
			if name != "" {
				fmt.Fprintf(&b, "  %8d %s\n", counts[i], name)
			}
		}
	}
	list("faults", faultNames[:], r.Faults[:])
	list("situations", situationNames[:], r.Reached[:])
	list("ends of tenures", endNames[:], r.Ends[:])
	list("worlds with an alarm", problemNames[:], r.Problems[:])
	return b.String()
}
