package gateway

import (
	"time"

	"cptgw/gateway/internal/engine"
	"cptgw/gateway/terms"
	"cptgw/internal/base/text"
	"cptgw/logix"
	"cptgw/mapping"
)

// Status is a copy of what the scans last found. Taking it touches no controller.
type Status struct {
	Controllers []ControllerStatus
	Mappings    []MappingStatus // by controller, then period, then the order of the file
}

// ControllerStatus describes one controller. Identity's text comes from the
// controller: escape it before showing it.
type ControllerStatus struct {
	Controller   *mapping.Controller
	Identity     logix.Identity // as last known
	Up           bool           // the last exchange was completed
	Since        time.Time      // when Up last changed; zero before the first attempt ends
	Mode         logix.Mode     // ModeUnknown while down
	Writable     bool           // up, in Run, with the right project, and written by no other entry or gateway
	State        terms.State    // StateOK if it is writable, or else the state of its mappings that write
	Reason       string         // why it is not writable
	HasHeartbeat bool           // one is configured, and the gateway is neither in shadow nor a standby
	Beating      bool           // the heartbeat was written in the last three seconds
	BeatAt       time.Time      // when it was last written
	RivalAt      time.Time      // when someone else last moved it, as a second gateway would
	Ownership    Ownership
	Warnings     []Warning
	Scans        []ScanStatus
	ControllerCounts
}

// ControllerCounts start at 0 when the gateway starts, or when a reload changes the settings of the controller.
type ControllerCounts struct {
	Requests           uint64
	Services           uint64 // in those requests
	BytesSent          uint64
	BytesReceived      uint64
	ConnectionFailures uint64 // connections lost, and attempts that failed
	ProjectChanges     uint64
	Writes             WriteCounts // of Dest, valid and heartbeat tags
	Overwritten        uint64
	Overflows          uint64
	Differed           uint64 // comparisons in shadow
	HeartbeatConflicts uint64
}

// WriteCounts counts writes by their [terms.WriteResult].
type WriteCounts struct{ Accepted, Refused, Unknown, Dropped uint64 }

// ScanStatus describes the scans of one controller at one period.
type ScanStatus struct {
	Period       time.Duration
	Mappings     int           // 0 if it only reads for other controllers
	Completed    uint64        // scans that the controller answered to the end
	Failed       uint64        // scans cut short by the link or by a change of project
	Overruns     uint64        // scans skipped because an earlier one was still running
	LastSuccess  time.Time     // the end of the last scan that was completed in time
	LastDuration time.Duration // of the last completed scan
	Duration     time.Duration // of all completed scans
	Histogram    []Bucket
}

// Bucket counts the completed scans that took no longer than a time.
type Bucket struct {
	UpTo  time.Duration
	Count uint64
}

// Summary is a [Status] with the mappings only counted.
type Summary struct {
	Node        string
	Drained     bool
	Generation  uint64 // changes whenever the list of mappings does
	Controllers []ControllerSummary
}

// ControllerSummary is a controller with counts of its mappings.
type ControllerSummary struct {
	ControllerStatus
	Mappings int
	Problems int          // the mappings that are [MappingStatus.IsProblem]
	Warned   int          // the mappings that have a warning
	States   []StateCount // by State
	Filling  StateCount   // those of the incomplete ones that are [MappingStatus.Filling]

	mappingWarnings [numberOfMappingWarningKinds]int
}

// StateCount counts the mappings in one state.
type StateCount struct {
	Mappings     int
	Shadow       int // those of them in shadow
	Warned       int // those of them that are [MappingStatus.Warned]
	warnedShadow int // those that are both
}

func (c *StateCount) add(more StateCount) {
	*c = StateCount{c.Mappings + more.Mappings, c.Shadow + more.Shadow, c.Warned + more.Warned, c.warnedShadow + more.warnedShadow}
}

// Status returns the state of every controller and mapping.
func (g *Gateway) Status() (status Status) {
	count := 0
	for _, c := range g.Summary().Controllers {
		status.Controllers = append(status.Controllers, c.ControllerStatus)
		count += c.Mappings
	}
	status.Mappings = make([]MappingStatus, 0, count)
	for m := range g.Mappings(Filter{}) {
		status.Mappings = append(status.Mappings, *m)
	}
	return status
}

// Summary returns the state of every controller, with counts of its mappings. It counts again only
// the scans in which something has changed, so its cost hardly depends on the number of mappings.
func (g *Gateway) Summary() Summary {
	g.lock()
	links := g.links
	summary := Summary{Node: g.options.Node, Drained: g.drained, Generation: g.generation(), Controllers: make([]ControllerSummary, len(links))}
	g.unlock()
	for i, l := range links {
		summary.Controllers[i] = l.summary()
	}
	return summary
}

func (l *link) summary() ControllerSummary {
	g := l.g
	g.lock()
	h := l.state
	s := ControllerSummary{States: make([]StateCount, terms.NumberOfStates), ControllerStatus: ControllerStatus{
		Controller: l.config, Identity: h.identity, Up: h.up, Since: h.since, Ownership: l.ownership(),
		Reason: "other gateways look after it", ControllerCounts: l.dialer.counts(),
	}}
	s.ConnectionFailures, s.ProjectChanges = h.connectionFailures, h.projectChanges
	for _, warning := range h.identity.Warnings {
		s.warn(warnControllerModel, warning, warning)
	}
	if l.controller != nil {
		l.describe(&s)
		l.warnOfScans(&s.ControllerStatus)
	}
	trendWarnings := g.trendWarnings[l.config.Name]
	g.unlock()
	// This comes after the lock, since the words about a missing heartbeat tag take a search of the project.
	s.warnOfHeartbeat(time.Now(), h.heartbeatErr, g.options.Shadow)
	s.warnOfOwnership()
	s.Warnings = append(s.Warnings, trendWarnings...)
	return s
}

// describe adds what the engine knows. It needs the lock.
func (l *link) describe(s *ControllerSummary) {
	g, c := l.g, l.controller
	writes := c.Counts.Writes
	s.Writes = WriteCounts{writes[terms.WriteAccepted], writes[terms.WriteRefused], writes[terms.WriteUnknown], writes[terms.WriteDropped]}
	s.Overwritten, s.Overflows, s.Differed, s.HeartbeatConflicts = c.Counts.Overwritten, c.Counts.Overflows, c.Counts.Differed, c.Counts.HeartbeatConflicts
	s.Mode, s.BeatAt, s.RivalAt = c.Mode, g.clock.calendar(c.BeatAt), g.clock.calendar(c.RivalAt)
	s.HasHeartbeat = l.config.Heartbeat != nil && !g.options.Shadow && !c.IsStandby()
	s.Beating = c.BeatAt != 0 && time.Since(s.BeatAt) < engine.WatchdogTime
	switch {
	case c.Fault != nil:
		s.Reason, s.State, s.Up = text.Printable(c.Fault.Error()), terms.StateOffline, s.Up && needsLoad(c.Fault)
	case l.state.scanning.IsZero():
		s.Reason = "connecting"
	case !c.Gate.Open():
		s.Reason, s.State = text.Printable(c.Gate.Err.Error()), c.Gate.State
	default:
		s.Reason, s.State, s.Writable = "", terms.StateOK, true
	}
	for _, each := range c.Scans {
		mappings := s.add(g.census(each))
		// A slow scan runs in parts, which users see as one scan. They do not see a scan that has only the heartbeat.
		if each.Task.Part == 0 && !each.Task.IsPulse() {
			s.Scans = append(s.Scans, g.scanStatus(each, mappings))
		} else if each.Task.Part > 0 {
			s.Scans[len(s.Scans)-1].Mappings += mappings
		}
	}
}

// add counts the mappings of one scan, and returns how many they are.
func (s *ControllerSummary) add(c *census) (mappings int) {
	for state, count := range c.counts {
		s.States[state].add(count)
		mappings += count.Mappings
		s.Warned += count.Warned
		if IsProblem(terms.State(state)) {
			s.Problems += count.Mappings
		}
	}
	s.Mappings += mappings
	s.Filling.add(c.filling)
	s.Problems -= c.filling.Mappings
	for kind, count := range c.warnings {
		s.mappingWarnings[kind] += count
	}
	return mappings
}

func (g *Gateway) scanStatus(scan *engine.Scan, mappings int) ScanStatus {
	s := scan.Stats
	status := ScanStatus{
		Period: scan.Task.Period, Mappings: mappings, Completed: s.Completed, Failed: s.Failed, Overruns: s.Overruns,
		LastSuccess: g.clock.calendar(s.LastSuccess), LastDuration: s.Last, Duration: s.Total, Histogram: make([]Bucket, len(engine.BucketBounds)),
	}
	var count uint64
	for i, bound := range engine.BucketBounds {
		count += s.Buckets[i]
		status.Histogram[i] = Bucket{bound, count}
	}
	return status
}
