package gateway

import (
	"context"
	"maps"
	"slices"
	"time"

	"cptgw/cip"
	"cptgw/gateway/internal/engine"
	"cptgw/gateway/internal/forecast"
	"cptgw/gateway/internal/plan"
)

// weigh works out a controller's load, and reports the scans that cannot keep their periods.
func (s *subject) weigh(ctx context.Context, others map[string]*plan.Plan) (err error) {
	c, checked := s.controller, &s.checked
	*checked = CheckedController{Controller: c, Identity: s.project.Identity, Speed: publishedSpeed(s.project.Identity.Family), IsTimed: s.reply != nil}
	if checked.IsTimed {
		if checked.Speed, err = s.timeServices(ctx); err != nil {
			return err
		}
	}
	link := forecast.Link{Speed: checked.Speed, Connections: c.Connections, Limit: c.MaxRequestsPerSecond, IsPaired: c.Owner != nil}
	idleScans, busyScans := s.scansOf(s.plan)
	idle, err := s.foresee(ctx, others, link, idleScans, false)
	if err != nil {
		return err
	}
	busy, err := s.foresee(ctx, others, link, busyScans, true)
	if err != nil {
		return err
	}
	checked.IdleShare, checked.BusyShare = idle.share, busy.share
	for i, task := range s.job.Tasks {
		cost := costOf(task, busyScans[i].Parts[0])
		cost.IdleTime, cost.BusyTime, cost.Interval = min(idle.scans[i].Work, busy.scans[i].Work), busy.scans[i].Work, busy.scans[i].Interval
		if followed := s.plan.Scans[i].Followed; link.IsPaired && followed != nil {
			read := s.readTraffic(tagsAt(s.plan.Scans[i], followed))
			cost.StandbyRequests, cost.StandbyServices = float64(read.Requests), float64(read.Services)
			checked.StandbyShare += (cost.StandbyRequests*link.Request.Seconds() + cost.StandbyServices*link.Service.Seconds()) / task.Period.Seconds()
		}
		checked.Scans = append(checked.Scans, cost)
	}
	s.judgeScans(setup{link, busyScans})
	if link.IsPaired {
		s.judgePair(s.firstLap(busy.scans))
	}
	return nil
}

// scansOf returns a plan's scans, each with its parts: when no result changes, and when every result does.
func (s *subject) scansOf(p *plan.Plan) (idle, busy []forecast.Scan) {
	for i, task := range p.Tasks {
		if task.Part <= 0 {
			scan := forecast.Scan{Period: task.Period, IsPulse: task.IsPulse()}
			idle, busy = append(idle, scan), append(busy, scan)
		}
		last := len(idle) - 1
		still, changing := s.cyclesOf(p.Scans[i])
		idle[last].Parts, busy[last].Parts = append(idle[last].Parts, still), append(busy[last].Parts, changing)
	}
	return idle, busy
}

// outlook is a forecast for a controller.
type outlook struct {
	scans []forecast.Outcome // one for each task of the job
	share float64
}

// foresee plays the scans whole, and then in each layout that the engine would go on to.
func (s *subject) foresee(ctx context.Context, others map[string]*plan.Plan, link forecast.Link, whole []forecast.Scan, isBusy bool) (o outlook, err error) {
	const mostChanges = 2
	o.scans, o.share = forecast.Play(link, whole)
	var layout plan.Layout
	for range mostChanges {
		next := s.layoutAfter(layout, o.scans)
		if maps.Equal(next, layout) {
			break
		}
		layout = next
		bound, err := plan.Bind(ctx, s.project.Symbols, plan.Request{Job: s.job, Identity: s.project.Identity, Others: others, Layout: layout})
		if err != nil {
			return o, err
		}
		scans, busy := s.scansOf(bound.Plan)
		if isBusy {
			scans = busy
		}
		if s.stopsHeartbeat(o.scans) {
			for _, scan := range scans {
				scan.Parts[0].Beat = cip.Traffic{}
			}
		}
		var outcomes []forecast.Outcome
		outcomes, o.share = forecast.Play(link, scans)
		for i, scan := range whole { // a scan comes before the one that takes over its tags for other controllers
			o.scans[i] = outcomes[slices.IndexFunc(scans, func(laid forecast.Scan) bool { return laid.Period == scan.Period && laid.IsPulse == scan.IsPulse })]
		}
	}
	return o, nil
}

// layoutAfter returns the layout that the engine would choose after these outcomes. Layout is the present one, and nil at the start.
// The first lap is the longest, and the engine keeps the parts that it called for. The heartbeat keeps a scan of its own only while
// it needs one.
func (s *subject) layoutAfter(layout plan.Layout, outcomes []forecast.Outcome) plan.Layout {
	next := plan.Layout{}
	for i, task := range s.job.Tasks {
		if len(task.Mappings) == 0 {
			continue
		}
		work, longest := outcomes[i].Work, max(outcomes[i].Work, outcomes[i].FirstWork)
		parts, maxAge := max(layout[task.Period].Parts, 1), s.maxAge(task.Period)
		if longest > task.Period {
			parts = engine.PartsFor(parts, longest, maxAge, s.tagRequests(s.plan.Scans[i].Tags))
		}
		if layout == nil {
			work = longest
		}
		if parts > 1 || s.job.CarriesMore(task) && engine.IsSlow(task.Period, engine.Interval(task.Period, work), maxAge) {
			next[task.Period] = plan.Division{Parts: parts}
		}
	}
	return next
}

func (s *subject) stopsHeartbeat(outcomes []forecast.Outcome) bool {
	for i, task := range s.job.Tasks {
		if hasWriter(task) && outcomes[i].Work > s.maxAge(task.Period) {
			return true
		}
	}
	return false
}

// firstLap returns the longest first lap among the scans that write, which all run their first laps at the same time.
func (s *subject) firstLap(outcomes []forecast.Outcome) (longest time.Duration) {
	for i, task := range s.job.Tasks {
		if hasWriter(task) {
			longest = max(longest, outcomes[i].FirstWork)
		}
	}
	return longest
}

func (s *subject) maxAge(period time.Duration) time.Duration {
	return (&plan.Scan{Period: period, Timeout: s.controller.Timeout}).MaxAge()
}
