package gateway

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"cptgw/gateway/internal/engine"
	"cptgw/gateway/internal/forecast"
	"cptgw/gateway/internal/plan"
	"cptgw/internal/base/duration"
	"cptgw/mapping"
)

// setup is what a user can change to make scans keep their periods. Advice is
// given only once a forecast of the changed setup has shown that it helps.
type setup struct {
	forecast.Link
	scans []forecast.Scan // one for each task of the job, when every result changes
}

// judgeScans reports each scan that cannot keep its period.
func (s *subject) judgeScans(now setup) {
	var late []int
	for i, cost := range s.checked.Scans {
		isLate := cost.BusyTime > cost.Period
		if task := s.job.Tasks[i]; task.IsPulse() { // it has no period of the user's to keep
			isLate = s.writes(task) && s.isTooSlow(cost.Period, cost.BusyTime)
		}
		if isLate {
			late = append(late, i)
		}
	}
	if late == nil {
		return
	}
	remedies := s.remedies(now, late)
	for _, i := range late {
		task, cost := s.job.Tasks[i], s.checked.Scans[i]
		err := fmt.Errorf("%s; %s", s.describeDelay(task, cost), advise(now, remedies, i, task))
		problem := s.controller.Problem("name", err)
		if len(task.Mappings) > 0 {
			problem = task.Mappings[0].Problem("period", err)
		}
		s.findings.Add(problem, !s.checked.IsTimed || !s.writes(task) || !s.isTooSlow(cost.Period, cost.BusyTime))
	}
}

// isTooSlow uses the lower limit, below which a scan recovers from being too slow. Between the two limits, one slow lap would stop
// the heartbeat for good.
func (s *subject) isTooSlow(period, work time.Duration) bool {
	return engine.IsNearlyTooSlow(work, s.maxAge(period))
}

func (s *subject) writes(task *plan.Task) bool {
	return task.Beats && s.controller.Heartbeat != nil || hasWriter(task)
}

func hasWriter(task *plan.Task) bool {
	return slices.ContainsFunc(task.Mappings, func(m *mapping.Mapping) bool { return m.Dest != nil && !m.Shadow })
}

func (s *subject) describeDelay(task *plan.Task, cost ScanCost) string {
	period, maxAge := duration.Format(task.Period), s.maxAge(task.Period)
	subject, when := "the scan of every "+period, ""
	switch {
	case task.IsPulse():
		subject = "the scan of the mode and the heartbeat"
	case len(task.Mappings) == 0:
		subject += " for other controllers"
	case hasWriter(task):
		when = "when every result changes "
	}
	where := "on this controller"
	if !s.checked.IsTimed {
		where = fmt.Sprintf("at the assumed speed of a %s", s.project.Identity.Family)
	}
	if limit := s.controller.MaxRequestsPerSecond; limit > 0 {
		where += fmt.Sprintf(" with max_requests_per_second: %g", limit)
	}
	takes := fmt.Sprintf("%sit takes about %s %s", when, duration.Roughly(cost.BusyTime), where)
	if !s.isTooSlow(task.Period, cost.BusyTime) {
		return fmt.Sprintf("%s cannot keep its period: %s, so it would run about every %s", subject, takes, duration.Roughly(cost.Interval))
	}
	how, would := "over", "would"
	if cost.BusyTime <= maxAge {
		how, would = "too near", "could"
	}
	effect := "its results " + would + " be stale"
	if s.writes(task) && s.controller.Heartbeat != nil {
		effect = "the heartbeat " + would + " stop"
	} else if s.writes(task) {
		effect += " and its valid tags false"
	}
	return fmt.Sprintf("%s is too slow: %s, which is %s the limit of %s, so %s", subject, takes, how, duration.Roughly(maxAge), effect)
}

// advise words the remedies for one of the late scans.
func advise(now setup, remedies []setup, i int, task *plan.Task) string {
	var choices []string
	for _, r := range remedies {
		var steps []string
		if period := r.scans[i].Period; period != task.Period && len(task.Mappings) > 0 {
			steps = append(steps, fmt.Sprintf("set period: %s for its mappings", duration.Format(period)))
		} else if period != task.Period {
			steps = append(steps, fmt.Sprintf("set period: %s for the mappings that read its tags", duration.Format(period)))
		}
		if r.Limit != now.Limit {
			steps = append(steps, fmt.Sprintf("set max_requests_per_second: %g", r.Limit))
		}
		if r.Connections != now.Connections {
			steps = append(steps, fmt.Sprintf("set connections: %d, since %s of each reply is spent on the network", r.Connections, duration.Roughly(r.Wire)))
		}
		if steps == nil {
			steps = []string{"lengthen the periods of the other scans as advised"}
		}
		choices = append(choices, strings.Join(steps, " and "))
	}
	if choices == nil {
		return "check the network and the controller's load"
	}
	return strings.Join(choices, ", or ")
}

// remedies returns the setups that would each cure all the late scans.
func (s *subject) remedies(now setup, late []int) (found []setup) {
	const (
		mostConnections = 8
		leastLimit      = 5 // the heartbeat alone takes half of that
	)
	if longer, helps := s.lengthen(now, late); helps {
		found = append(found, longer)
	}
	unlimited := now
	if unlimited.Limit = 0; now.Limit > 0 && s.cures(unlimited, late) {
		freer := now
		for !s.cures(freer, late) {
			freer.Limit = nextLimit(freer.Limit)
		}
		found = append(found, freer)
	} else if found == nil && now.Limit > 0 && now.Limit < leastLimit {
		now.Limit = leastLimit
		return s.remedies(now, late)
	}
	// More requests at once only wait longer in the CPU, unless their time is spent on the wire.
	for wider := now; now.Wire > 0 && wider.Connections < mostConnections; {
		if wider.Connections++; s.cures(wider, late) {
			return append(found, wider)
		}
	}
	return found
}

// nextLimit returns a round number that is about a quarter more.
func nextLimit(limit float64) float64 {
	step := max(math.Pow(10, math.Floor(math.Log10(limit)))/2, 1)
	return math.Ceil(limit*1.2/step) * step
}

// cures reports whether the late scans would keep their periods, with room for an error in the forecast.
func (s *subject) cures(changed setup, late []int) bool {
	outcomes, _ := forecast.Play(changed.Link, s.withPulse(changed.scans))
	return !slices.ContainsFunc(late, func(i int) bool { return outcomes[i].Work > changed.scans[i].Period*4/5 })
}

// lengthen gives the late scans periods that they keep together. It takes
// several tries, since a scan with a longer period reads its Dests back in more of its laps.
func (s *subject) lengthen(now setup, late []int) (longer setup, helps bool) {
	const mostTries = 12
	longer = setup{now.Link, slices.Clone(now.scans)}
	for range mostTries {
		scans := s.withPulse(longer.scans)
		outcomes, _ := forecast.Play(longer.Link, scans)
		isSettled := true
		for _, i := range late {
			if period := engine.PeriodFor(outcomes[i].Work); period > scans[i].Period && !scans[i].IsPulse {
				longer.scans[i].Period, isSettled = period, false
			}
		}
		if isSettled {
			for i, scan := range scans {
				if scan.IsPulse && s.isTooSlow(scan.Period, outcomes[i].Work) {
					return longer, false
				}
			}
			return longer, true
		}
	}
	return longer, false
}

// withPulse adds the scan that the engine runs for the heartbeat alone when the other scans have long periods or slow laps.
func (s *subject) withPulse(scans []forecast.Scan) []forecast.Scan {
	i := slices.IndexFunc(s.job.Tasks, func(t *plan.Task) bool { return t.Beats })
	if scans[i].IsPulse {
		return scans
	}
	pulsePeriod := plan.Arrange(&mapping.Config{Controllers: []*mapping.Controller{s.controller}})[0].Tasks[0].Period // all that a controller with no mappings does
	pulse := forecast.Reading(s.readTraffic(nil))
	pulse.Beat = scans[i].Parts[0].Beat
	return append(slices.Clone(scans), forecast.Scan{Period: pulsePeriod, IsPulse: true, Parts: []forecast.Cycle{pulse}})
}
