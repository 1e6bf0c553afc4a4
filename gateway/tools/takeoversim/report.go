package takeoversim

import (
	"fmt"
	"strings"
	"time"

	"cptgw/gateway/internal/lease"
)

// situation is a rare turn of events that the lease's rules exist for. A run that never reaches one proves too little.
type situation uint8

const (
	lateWriteDropped situation = iota
	writeWithheld
	pausedAfterCheck
	leaseConnRefused
	staleClose
	lateMark
	writeWaited
)

var (
	situationNames = [...]string{
		lateWriteDropped: "a late write met a dead connection",
		writeWithheld:    "a write was not sent, for want of the right or of time",
		pausedAfterCheck: "a process paused between its check and its packet",
		leaseConnRefused: "the lease connection was refused as a duplicate",
		staleClose:       "a stale Forward Close ended another lease connection",
		lateMark:         "a mark met a tag that was blank or released",
		writeWaited:      "a write waited for a renewal",
	}
	faultNames = [faultCount]string{
		orderlyStop: "an orderly stop", drain: "a drain", crash: "a crash", powerLoss: "a power loss", pulledCable: "a pulled cable",
		pause: "a pause", scansHang: "hanging scans", standbyCrash: "a standby's crash", onlineEdit: "an online edit",
		reload: "a reload", newRanking: "a new ranking", silentController: "a silent controller", programMode: "Program mode", switchover: "a switchover",
		tagZeroed: "a zeroed owner tag",
	}
	endNames = [...]string{
		lease.HandedOver: "handed over", lease.LeftRun: "left Run", lease.Disconnected: "disconnected",
		lease.Lapsed: "lapsed", lease.Overwritten: "overwritten",
	}
	// Only the problems that this world can cause have a name.
	problemNames = [...]string{
		lease.NoDuplicateRule: "no duplicate rule", lease.ScansStalled: "scans stalled", lease.TooSlow: "too slow", lease.ConnRefused: "connection refused",
		lease.ConnStuck: "connection stuck", lease.SlowClaim: "slow claim", lease.Displaced: "displaced",
		lease.RuleFailsAcrossRoutes: "rule fails between routes",
	}
)

func (f fault) String() string { return faultNames[f] }

// report sums up any number of runs.
type report struct {
	worlds, failures, storms, takeovers, writes int
	simulated                                   time.Duration
	// admittedOverlaps counts the tenures with a write that arrived in a later tenure,
	// in worlds where [world.admitsOverlap] holds. Each raised its alarm.
	admittedOverlaps int

	faults    [faultCount]int
	gaps      [len(replyTimes)][len(gapLimits)]gapStats
	lateGaps  gapStats // where the controller does not honour the time-out
	rivalGaps gapStats // where slow claims through two modules can spoil each other
	reached   [len(situationNames)]int
	ends      [len(endNames)]int
	problems  [len(problemNames)]int // the number of worlds in which each was raised
}

// join adds the counts of another report.
func (r *report) join(other *report) {
	add := func(to, from []int) {
		for i, n := range from {
			to[i] += n
		}
	}
	add(r.faults[:], other.faults[:])
	add(r.reached[:], other.reached[:])
	add(r.ends[:], other.ends[:])
	add(r.problems[:], other.problems[:])
	for speed := range other.gaps {
		for f, gaps := range other.gaps[speed] {
			r.gaps[speed][f].join(gaps)
		}
	}
	r.lateGaps.join(other.lateGaps)
	r.rivalGaps.join(other.rivalGaps)
	r.worlds, r.failures, r.storms = r.worlds+other.worlds, r.failures+other.failures, r.storms+other.storms
	r.takeovers, r.writes, r.simulated = r.takeovers+other.takeovers, r.writes+other.writes, r.simulated+other.simulated
	r.admittedOverlaps += other.admittedOverlaps
}

// gapStats sums up the times without a write.
type gapStats struct {
	count          int
	total, longest time.Duration
}

func (g *gapStats) add(gap time.Duration) { g.join(gapStats{1, gap, gap}) }

func (g *gapStats) join(other gapStats) {
	g.count, g.total, g.longest = g.count+other.count, g.total+other.total, max(g.longest, other.longest)
}

func (g gapStats) String() string {
	return fmt.Sprintf("%6d times, mean %.2f s, longest %.2f s", g.count, g.total.Seconds()/float64(max(g.count, 1)), g.longest.Seconds())
}

// missed lists what the runs should have come across, and did not.
func (r *report) missed() []string {
	var missed []string
	note := func(names []string, counts []int) {
		for i, name := range names {
			if counts[i] == 0 && name != "" {
				missed = append(missed, name)
			}
		}
	}
	note(faultNames[:], r.faults[:])
	note(situationNames[:], r.reached[:])
	note(endNames[:], r.ends[:])
	note(problemNames[lease.ScansStalled:], r.problems[lease.ScansStalled:])
	return missed
}

func (r *report) String() string {
	var b strings.Builder
	fmt.Fprintf(&b, "%d takeovers and %d writes in %d worlds, %d storms and %.0f simulated hours\n", r.takeovers, r.writes, r.worlds, r.storms, r.simulated.Hours())
	fmt.Fprintf(&b, "%d overlaps, each with its alarm, where the duplicate rule fails and so does the time-out or the owner tag\n", r.admittedOverlaps)
	for speed := range r.gaps {
		fmt.Fprintf(&b, "gaps in the writes, beyond the controller's own outage, with replies within %v:\n", replyTimes[speed])
		for f, gaps := range r.gaps[speed] {
			fmt.Fprintf(&b, "  %-22s %v\n", fault(f), gaps)
		}
	}
	fmt.Fprintf(&b, "gaps where the time-out is not honoured: %v\n", r.lateGaps)
	fmt.Fprintf(&b, "gaps where replies are slow and the duplicate rule fails: %v\n", r.rivalGaps)
	list := func(title string, names []string, counts []int) {
		b.WriteString(title + ":\n")
		for i, name := range names {
			if name != "" {
				fmt.Fprintf(&b, "  %8d %s\n", counts[i], name)
			}
		}
	}
	list("faults", faultNames[:], r.faults[:])
	list("situations", situationNames[:], r.reached[:])
	list("ends of tenures", endNames[:], r.ends[:])
	list("worlds with an alarm", problemNames[:], r.problems[:])
	return b.String()
}
