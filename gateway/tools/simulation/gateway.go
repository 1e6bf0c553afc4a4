package simulation

import (
	"context"
	"errors"
	"slices"
	"time"

	"cptgw/gateway/internal/engine"
	"cptgw/gateway/internal/plan"
	"cptgw/gateway/internal/scan"
	"cptgw/gateway/terms"
	"cptgw/logix"
	"cptgw/mapping"
)

// Gateway is one run of the program: the real plan and engine, watched by a
// reference. Its caller carries the requests, so it fits into any simulated world.
type Gateway struct {
	plant     *Plant
	clock     func() time.Duration
	engine    *engine.Engine
	reference *reference
	links     [maxControllers]*link // nil for a controller that is not configured
	runners   []*runner
	ready     []*Exchange
	opened    int // counts the links that it has opened

	folder     *Folder
	saveAt     time.Duration
	saveFailed bool

	file       *config // the file that it loaded last
	generation uint64
	rungOf     map[*mapping.Mapping]rung
}

// link is the gateway's side of one controller.
type link struct {
	index      int
	settings   settings
	controller *engine.Controller
	session    *session // the latest session, which may have failed
	wantsPlan  bool
	ending     bool
	reporting
}

// session is one loaded project on one connection.
type session struct {
	edition int
	project string
	failure error
}

// runner carries out the requests of one scan.
type runner struct {
	link      *link
	scan      *engine.Scan
	session   *session
	cycle     *cycle // the cycle under way, as the reference sees it
	completed uint64
	woken     bool
	until     time.Duration // when its sleep ends
	out       *Exchange     // the request that awaits an answer
	plan      *plan.Scan
	tags      []tag // the tag in each slot of plan
}

func (p *Plant) newGateway(clock func() time.Duration, folder *Folder, shadow bool) *Gateway {
	g := &Gateway{
		plant: p, clock: clock, engine: engine.New(engine.Options{Shadow: shadow, Saves: true}), folder: folder,
		reference: newReference(p, folder), rungOf: map[*mapping.Mapping]rung{},
	}
	g.restore()
	return g
}

// call sets the engine's clock, calls the engine, and then acts on the engine's news.
func (g *Gateway) call(calls func()) {
	g.saveIfDue()
	g.engine.SetTime(g.clock())
	g.engine.SetSkew(g.skew())
	calls()
	g.takeNews()
}

func (g *Gateway) takeNews() {
	woken, notices := g.engine.News()
	for i := range notices {
		g.takeNotice(&notices[i])
	}
	for _, s := range woken {
		i := slices.IndexFunc(g.runners, func(r *runner) bool { return r.scan == s })
		if i >= 0 {
			g.runners[i].woken = true
			continue
		}
		for _, l := range g.links {
			if l != nil && l.controller == s.Controller() {
				g.runners = append(g.runners, &runner{link: l, scan: s, woken: true, completed: s.Completed})
			}
		}
	}
	if g.generation != g.engine.Generation() {
		g.generation = g.engine.Generation()
		g.list()
	}
}

// list gives the reference the mappings that the status page would list.
func (g *Gateway) list() {
	var listed []listing
	for _, l := range g.links {
		for i := 0; l != nil && i < len(l.controller.Scans); i++ {
			s := l.controller.Scans[i]
			for _, record := range s.Records {
				listed = append(listed, listing{g.rungOf[record.Mapping], s.Task.Part, func() status { return statusOf(record) }, func(cy *cycle) bool { return cy.hasMiddle(lastSampleOf(s, record)) }})
			}
		}
	}
	g.reference.list(listed)
	wanted := g.file.listed()
	g.reference.isReloading = len(listed) != len(wanted) || slices.ContainsFunc(listed, func(l listing) bool { return !slices.Contains(wanted, l.rung) })
}

func statusOf(record *engine.Record) status {
	o := record.Outcome()
	shown := status{isKnown: true, isRepeated: o.Repeated, state: record.State, quality: o.Quality, value: o.Value.Float64()}
	_, shown.lags = errors.AsType[*engine.TooSlow](o.Err)
	if shown.lags { // the result is good, although valid stays false
		shown.state = terms.StateOK
		// The rung of the previous tag shows this failure as well.
	} else if _, is := errors.AsType[*scan.ClosingFailure](o.Err); is {
		shown.state = map[scan.Quality]terms.State{scan.Good: terms.StateOK, scan.Uncertain: terms.StateIncomplete}[o.Quality]
		if o.Action == scan.Idle {
			shown.state = terms.StateDisabled
		}
	}
	return shown
}

// lastSampleOf returns when a result over time took its last sample, on the gateway's clock. It uses the evaluation that
// the status page shows.
func lastSampleOf(s *engine.Scan, record *engine.Record) time.Duration {
	if at := slices.Index(s.Records, record); at >= 0 {
		if tally := s.Evaluation(at).Tally; tally != nil {
			return tally.At
		}
	}
	return 0
}

// arrange loads a file. It returns a job for each controller of the file, and nil for the other controllers.
func (g *Gateway) arrange(c *config) (jobs [maxControllers]*plan.Job, listed []*mapping.Controller) {
	rungs, parsed := c.listed(), c.parsed()
	mappings := parsed.Mappings
	for i := range rungs {
		r := &rungs[i]
		r.inShadow = r.inShadow || g.engine.Options.Shadow
		if r.closes == noTag {
			g.rungOf[mappings[0]], mappings = *r, mappings[1:]
			continue
		}
		for _, m := range parsed.Mappings {
			if closed := g.rungOf[m]; closed.idiom == r.idiom && closed.previous != noTag {
				g.rungOf[m.OverTime.Previous] = *r
			}
		}
	}
	g.reference.generations++
	if g.file == nil {
		g.reference.firstRungs = rungs
	}
	for _, job := range plan.Arrange(parsed) {
		jobs[job.Controller.Name[0]-'a'] = job
		if g.plant.isPaired {
			job.Controller.Owner = &ownerTag
		}
	}
	g.file, g.reference.isReloading = c, true
	return jobs, parsed.Controllers
}

func (g *Gateway) open(index int, s settings, job *plan.Job) *link {
	l := &link{index: index, settings: s}
	g.links[index] = l
	g.opened++
	g.reference.opened(index, s, s.heartbeat && !g.engine.Options.Shadow)
	g.call(func() {
		l.controller = g.engine.Open(job.Controller, float64(g.opened*618%1000)/1000)
		l.controller.Configure(job)
	})
	return l
}

func (g *Gateway) configure(l *link, job *plan.Job) {
	g.call(func() { l.wantsPlan = l.controller.Configure(job) || l.wantsPlan })
}

func (g *Gateway) knowsProject(l *link) bool {
	return l.settings.project || g.reference.knowledge[l.index].project
}

func (g *Gateway) load(l *link) {
	c := g.plant.controllers[l.index]
	c.disturb(g.plant.now())
	l.session = &session{edition: c.edition, project: c.project}
	g.call(func() {
		l.controller.Identify(logix.Identity{Family: logix.Family5580, Project: c.project, Serial: uint32(1 + l.index)})
	})
	if c.project == rightProject {
		g.reference.knowledge[l.index].project = true
	}
}

func (l *link) isConnected() bool { return l.session != nil && l.session.failure == nil }

func (g *Gateway) bindRequest(l *link) (request plan.Request) {
	l.wantsPlan = false
	g.call(func() { request = l.controller.BindRequest() })
	return request
}

func (g *Gateway) install(l *link, request plan.Request) {
	// The decoy appears only once the scope is pinned. Before that, the gateway would be right to use the controller tag.
	known := &g.reference.knowledge[l.index]
	project := &symbols{controller: g.plant.controllers[l.index], hasDecoy: known.scope}
	bound, _ := plan.Bind(context.Background(), project, request) // the model's lookups do not fail
	g.reference.bound(l.index)
	for t := range known.raised.each { // a valid tag that is gone from the project need not be cleared
		if cell := &project.cells[t]; !cell.isVisible() || cell.value.Type() != logix.BOOL {
			known.raised &^= t.set()
		}
	}
	g.reference.tracef("%s has a new plan", controllerName(l.index))
	g.call(func() {
		if !l.controller.Install(&bound) {
			l.wantsPlan = true
		} else if l.session.project == rightProject {
			known.scope = (known.scope || project.usesScoped && !l.controller.Connected()) && g.namesScoped(request.Job)
		}
	})
}

// namesScoped reports whether a mapping of the job names the program tag by its short name.
func (g *Gateway) namesScoped(job *plan.Job) bool {
	return g.file.inProgram && slices.ContainsFunc(job.Tasks, func(t *plan.Task) bool {
		return slices.ContainsFunc(t.Mappings, func(m *mapping.Mapping) bool {
			r := g.rungOf[m]
			sources, own := r.sources(), operand{r.controller, scoped, false}
			return r.dest == own || slices.Contains(sources[:], own)
		})
	})
}

func (g *Gateway) lose(l *link, err error) {
	if l.isConnected() {
		l.session.failure = err
	}
	c := g.plant.controllers[l.index]
	c.lostAt = g.plant.now()
	c.disturb(c.lostAt)
	g.call(func() { l.controller.Lose(err) })
}

func (g *Gateway) standBy(l *link) {
	g.reference.suspend(l.index)
	g.call(l.controller.StandBy)
}

func (g *Gateway) take(l *link, s engine.Succession) {
	g.reference.resume(l.index)
	g.call(func() { l.controller.Take(s) })
}

func (g *Gateway) finish(l *link, clearValid bool) {
	g.reference.suspend(l.index)
	g.call(func() { l.controller.Finish(clearValid) })
}

// Next returns a request to carry. If there is none, it returns the time on the gateway's clock at which to ask again, or
// 0 for never.
func (g *Gateway) Next() (_ *Exchange, until time.Duration) {
	for now := g.clock(); len(g.ready) == 0; {
		until = 0
		i := slices.IndexFunc(g.runners, func(r *runner) bool {
			if r.out == nil && r.until != 0 && (until == 0 || r.until < until) {
				until = r.until
			}
			return r.out == nil && (r.woken || r.until != 0 && r.until <= now)
		})
		if i < 0 {
			g.reference.audit()
			return nil, until
		}
		g.runners[i].woken = false
		g.step(g.runners[i], engine.Answer{})
	}
	x := g.ready[0]
	g.ready = slices.Delete(g.ready, 0, 1)
	return x, 0
}

// step gives a scan its answer, and turns the scan's next request into an exchange, a save or a sleep.
func (g *Gateway) step(r *runner, answer engine.Answer) {
	g.saveIfDue()
	now, sleptUntil := g.clock(), r.until
	g.engine.SetTime(now)
	g.engine.SetSkew(g.skew())
	if r.cycle != nil && r.scan.IsCutOff() {
		r.cycle.isCheck = false // otherwise its end would look like the end of a completed check
	}
	request := r.scan.Step(answer)
	completed, c := r.scan.Completed != r.completed, r.link.controller
	isIdle := request.Kind == engine.Sleep || request.Kind == engine.Stop
	// Completed does not count checks
	completed = completed || request.Kind == engine.Sleep && r.cycle != nil && r.cycle.isCheck && !r.cycle.onlyClears()
	r.completed, r.until = r.scan.Completed, 0
	if completed || request.Begins || isIdle && r.cycle != nil && r.cycle.decided {
		if completed && r.cycle != nil {
			r.cycle.decided = true
		}
		if completed && r.cycle != nil && c.Following() {
			g.reference.followed(r.cycle)
		}
		g.endCycle(r, completed && c.Connected() && !c.IsStandby() && g.reference.isInCharge())
	}
	g.takeNews()
	switch request.Kind {
	case engine.Stop:
		g.runners = slices.DeleteFunc(g.runners, func(other *runner) bool { return other == r })
	case engine.Sleep:
		r.until = request.Until
	case engine.Save:
		g.save()
		r.cycle.decided, r.until = true, now+saveTime
	default:
		if request.Begins {
			onTime := sleptUntil != 0 && (now-sleptUntil).Abs() < time.Millisecond
			r.session, r.cycle = r.link.session, g.reference.begin(scanKey{r.link.index, r.scan.Task.Period, r.scan.Task.Part}, onTime)
			r.cycle.beganOnClock = now
			r.cycle.lags = r.scan.TooSlow() != nil || request.Plan.IsCut
			r.cycle.isCheck = request.OnlyChecks || !request.ReadsBack && len(request.Plan.Tags) > 0 && r.scan.Task.Period > strayNoticeTime
		} else if request.Count == 0 && len(request.Slots) == 0 { // a read of the mode alone, just before the writes
			r.cycle.decided = true
		}
		r.out = g.newExchange(r, request)
		g.ready = append(g.ready, r.out)
	}
}

const saveTime = 2 * time.Millisecond

func (g *Gateway) endCycle(r *runner, isShown bool) {
	if r.cycle != nil {
		g.reference.end(r.cycle, isShown)
		r.cycle = nil
	}
}
