package gateway

import "cptgw/gateway/terms"

// Health is the gateway's judgement of itself at one moment. The status page, the JSON,
// the metrics and the history all show this one judgement, so that they cannot disagree.
type Health struct {
	Summary
	Process Process
	Verdict Verdict
	Totals  Totals
	// The warnings of single mappings are only counted, since there can be 200,000 mappings.
	// A [Filter] finds the mappings that have them.
	ControllerWarnings []Warning
	ProcessWarnings    []Warning
}

// Totals count the mappings, controllers and warnings of the whole gateway.
type Totals struct {
	Mappings int
	States   [terms.NumberOfStates]int // the mappings in each state
	Problems int                       // the mappings that are [MappingStatus.IsProblem]
	Warned   int                       // the mappings that have a warning
	Shadow   int                       // the mappings in shadow
	Filling  int                       // the mappings that are [MappingStatus.Filling]

	Offline    int // the controllers that do not answer
	Connecting int // the controllers that have yet to answer or fail for the first time
	Faulted    int // the controllers with a major fault
	// OtherProblems counts the problems that an offline or faulted controller does not explain.
	// It leaves out the mappings that are waiting.
	OtherProblems int

	Warnings int // of mappings, controllers and the process together
}

// Verdict sums up the whole gateway, as the headline of the status page does. Later releases may add verdicts.
type Verdict string

// The first verdict that applies is given.
const (
	verdictControllersDown Verdict = "controllers_down" // a controller is offline, or has a major fault
	verdictProblems        Verdict = "problems"         // a mapping has a problem other than waiting
	verdictWarnings        Verdict = "warnings"         // there is a warning
	verdictWaiting         Verdict = "waiting"          // a mapping waits for a result
	verdictConnecting      Verdict = "connecting"       // a controller has yet to answer for the first time
	verdictElsewhere       Verdict = "elsewhere"        // a cluster has given every mapping to other gateways
	verdictStandby         Verdict = "standby"          // every mapping is on standby
	verdictWorking         Verdict = "working"
)

// Level returns the level of the whole gateway.
func (v Verdict) Level() Level {
	switch v {
	case verdictControllersDown:
		return LevelFault
	case verdictProblems, verdictWarnings:
		return LevelWarning
	case verdictStandby, verdictWorking:
		return LevelGood
	}
	return LevelIdle
}

// Health judges the gateway and the process around it. Like [Gateway.Summary], it is cheap however many mappings there are.
func (g *Gateway) Health() Health { return judge(g.Summary(), g.Process()) }

func judge(summary Summary, process Process) Health {
	h := Health{Summary: summary, Process: process}
	hasMappings := false
	for i := range summary.Controllers {
		c := &summary.Controllers[i]
		h.Totals.add(c)
		hasMappings = hasMappings || c.Mappings > 0 || c.IsElsewhere()
		// On a standby, or with no Dests, no mapping is held for this. The gateway would then pass for healthy.
		if c.isBarred() && c.Problems == 0 && c.Reason != "" {
			h.ControllerWarnings = append(h.ControllerWarnings, c.newWarning(warnNotWritable, "", c.Reason))
		}
		h.ControllerWarnings = append(h.ControllerWarnings, c.Warnings...)
	}
	h.ProcessWarnings = process.warnings(hasMappings, summary.Drained)
	h.Totals.Warnings += len(h.ControllerWarnings) + len(h.ProcessWarnings)
	h.Verdict = h.Totals.verdict()
	return h
}

func (t *Totals) add(c *ControllerSummary) {
	for state, count := range c.States {
		t.States[state] += count.Mappings
		t.Shadow += count.Shadow
	}
	for _, count := range c.mappingWarnings {
		t.Warnings += count
	}
	t.Mappings += c.Mappings
	t.Problems += c.Problems
	t.Warned += c.Warned
	t.Filling += c.Filling.Mappings
	switch {
	case c.IsElsewhere():
	case c.hasMajorFault():
		t.Faulted++
	case c.Up:
		t.OtherProblems += c.Problems - c.States[terms.StateWaiting].Mappings
	case c.isConnecting():
		t.Connecting++
	default:
		t.Offline++
	}
}

func (t *Totals) verdict() Verdict {
	switch {
	case t.Offline > 0 || t.Faulted > 0:
		return verdictControllersDown
	case t.Problems > t.States[terms.StateWaiting]:
		return verdictProblems
	case t.Warnings > 0:
		return verdictWarnings
	case t.Problems > 0:
		return verdictWaiting
	case t.Connecting > 0:
		return verdictConnecting
	case t.Mappings == 0: // an empty configuration has a warning
		return verdictElsewhere
	case t.States[terms.StateStandby] == t.Mappings:
		return verdictStandby
	}
	return verdictWorking
}

// WarningGroup is the warnings of one kind on one controller and its mappings.
type WarningGroup struct {
	Controller string // empty for the warnings of the process
	Kind       WarningKind
}

// CountWarnings divides [Totals.Warnings] into groups. It leaves out the groups that are empty.
func (h *Health) CountWarnings() map[WarningGroup]int {
	counts := map[WarningGroup]int{}
	for _, warnings := range [][]Warning{h.ControllerWarnings, h.ProcessWarnings} {
		for _, w := range warnings {
			counts[WarningGroup{w.Controller, w.Kind}]++
		}
	}
	for i := range h.Controllers {
		c := &h.Controllers[i]
		for kind, count := range c.mappingWarnings {
			if count > 0 {
				counts[WarningGroup{c.Controller.Name, WarningKind(kind)}] = count
			}
		}
	}
	return counts
}
