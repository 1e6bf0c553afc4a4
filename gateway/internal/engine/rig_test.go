package engine_test

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"cptgw/gateway/internal/bind"
	"cptgw/gateway/internal/engine"
	"cptgw/internal/catalog"
	"cptgw/internal/sim"
	"cptgw/logix"
	"cptgw/mapping"
)

// epoch is the engine's time when a transcript shows 0.
const epoch = time.Minute

// rig stands in for package gateway and for the controllers, in one thread.
// Nothing in it is random, and nothing happens unless a transcript says so.
type rig struct {
	t        *testing.T
	engine   *engine.Engine
	now      time.Duration
	plcs     []*plc
	mappings []string
	runners  []*runner
	watched  []string // the kinds of event that are printed
	quiet    bool
	lines    []string // printed since the last sentence
}

// plc is one controller, with the gateway's side of it.
type plc struct {
	name, settings, address, project string
	phase                            float64
	declared                         []string
	tags                             *catalog.Catalog
	store                            *sim.Controller
	mode                             logix.Mode
	edition                          int                      // of the project
	delays                           map[string]time.Duration // by "read" or "write", perhaps with a period
	faults                           map[string]error         // by "read" or "write", and a tag

	controller *engine.Controller // nil until it is opened
	loaded     int                // the edition of the gateway's session
}

// runner carries out the requests of one scan.
type runner struct {
	plc     *plc
	scan    *engine.Scan
	request engine.Request
	due     time.Duration // of the answer, or the end of the sleep; 0 for never
	woken   bool
	served  bool // the controller has carried out the request, which it does halfway
	answer  engine.Answer
	loaded  int
}

func (r *runner) String() string { return fmt.Sprintf("%s/%v", r.plc.name, r.scan.Task.Period) }

func (r *runner) isOut() bool { return r.request.Kind == engine.Read || r.request.Kind == engine.Write }

func (g *rig) check(err error) {
	if g.t.Helper(); err != nil {
		g.t.Fatal(err)
	}
}

func (g *rig) print(format string, args ...any) {
	g.lines = append(g.lines, strings.TrimSpace(fmt.Sprintf(format, args...)))
}

func (g *rig) event(kind, format string, args ...any) {
	if !g.quiet && slices.Contains(g.watched, kind) {
		g.print("%s %s", clock(g.now), fmt.Sprintf(format, args...))
	}
}

func clock(t engine.Time) string {
	if t == 0 {
		return "never"
	}
	return fmt.Sprintf("%.3f", (t - epoch).Seconds())
}

// Lookup makes a plc the binder's source of tags.
func (p *plc) Lookup(_ context.Context, paths []logix.Path) ([]logix.Lookup, error) {
	found := make([]logix.Lookup, len(paths))
	for i, path := range paths {
		resolved, err := p.tags.Resolve(path, nil)
		found[i] = logix.Lookup{Tag: resolved.Tag, Err: err}
	}
	return found, nil
}

func (g *rig) jobs() []*engine.Job {
	yaml := "controllers:\n"
	for _, p := range g.plcs {
		yaml += fmt.Sprintf("  - {name: %s, address: %s, %s}\n", p.name, p.address, p.settings)
	}
	yaml += "mappings:\n  - {" + strings.Join(g.mappings, "}\n  - {") + "}\n"
	config, err := mapping.Parse("test.yaml", strings.NewReader(yaml))
	g.check(err)
	return bind.Arrange(config)
}

// configure opens the controller if need be, and gives it its part of the file.
func (g *rig) configure(p *plc, jobs []*engine.Job) (changed bool) {
	job := jobs[slices.Index(g.plcs, p)]
	if p.controller == nil {
		p.controller = g.engine.Open(job.Controller, p.phase)
	}
	defer g.takeNews()
	return p.controller.Configure(job)
}

func (g *rig) bind(p *plc) {
	request := bind.Request{Identity: logix.Identity{Family: logix.Family5580, Project: p.project}, Options: g.engine.Options}
	request.Job, request.Former = p.controller.Wanted()
	bound, err := bind.Bind(g.t.Context(), p, request)
	g.check(err)
	p.loaded = p.edition
	p.controller.Install(bound.Plan)
	g.takeNews()
}

func (g *rig) close(p *plc, tidy bool) {
	if p.controller.Close(); tidy {
		p.controller.Tidy()
	}
	g.takeNews()
	g.run(g.now, nil)
	g.runners, p.controller = slices.DeleteFunc(g.runners, func(r *runner) bool { return r.plc == p }), nil
}

func (g *rig) takeNews() {
	woken, notices := g.engine.News()
	for i := range notices {
		g.notice(&notices[i])
	}
	for _, scan := range woken {
		if i := slices.IndexFunc(g.runners, func(r *runner) bool { return r.scan == scan }); i >= 0 {
			g.runners[i].woken = true
		} else if i := slices.IndexFunc(g.plcs, func(p *plc) bool { return p.controller == scan.Controller() }); i >= 0 {
			g.runners = append(g.runners, &runner{plc: g.plcs[i], scan: scan, woken: true})
		}
	}
}

func (g *rig) notice(n *engine.Notice) {
	name := n.Controller.Config.Name
	switch n.Kind {
	case engine.ModeSeen:
		g.event("notices", "%s is in %v", name, n.Controller.Mode)
	case engine.MappingChanged:
		g.event("states", "%s", describe(n.Mapping, &n.Outcome, n.Found, n.Evaluation))
	case engine.Overwritten:
		g.event("notices", "someone changed %v from %v to %v", n.Tag, n.Left, n.Found)
	case engine.RivalSeen:
		g.event("notices", "someone moved the heartbeat %v from %v to %v", n.Tag, n.Left, n.Found)
	case engine.Refused:
		g.event("notices", "%s refused a write of %v", name, n.Tag)
	case engine.ValidStuck:
		g.event("notices", "%v", n.Err)
	case engine.ScanLate:
		g.event("notices", "%s/%v is late: %t", name, n.Period, n.Err != nil)
	case engine.WantsBinding:
		g.event("notices", "%s wants a new plan", name)
	}
}

func describe(m *mapping.Mapping, o *engine.Outcome, dest logix.Value, e *engine.Evaluation) string {
	return strings.TrimSuffix(fmt.Sprintf("%s is %v: %s", m.Name, o.State, o.Reason(m, dest, e)), ": ")
}

// run does all that falls due up to a time, that time included. It stops early once stop reports true of a new request.
func (g *rig) run(until time.Duration, stop func(*runner) bool) {
	for steps := 0; ; steps++ {
		var next *runner
		at := until + 1
		for _, r := range g.runners {
			due := cmp.Or(r.due, until+1)
			if r.woken && !r.isOut() {
				due = g.now
			}
			if due = max(due, g.now); due < at {
				next, at = r, due
			}
		}
		if at > g.now {
			steps = 0
		} else if steps > 1000 {
			g.t.Fatalf("%v never rests", next)
		}
		g.now = min(at, until)
		if g.engine.SetTime(g.now); next == nil {
			return
		}
		if next.isOut() && !next.served {
			g.serve(next)
		} else if g.step(next); stop != nil && stop(next) {
			return
		}
	}
}

func (g *rig) step(r *runner) {
	answer := r.answer
	if !r.isOut() {
		r.woken = false
	}
	r.request, r.answer, r.served = r.scan.Step(answer), engine.Answer{}, false
	g.takeNews()
	switch r.request.Kind {
	case engine.Stop:
		g.event("sleeps", "%v stops", r)
		g.runners = slices.DeleteFunc(g.runners, func(other *runner) bool { return other == r })
	case engine.Sleep:
		r.due = r.request.Until
		g.event("sleeps", "%v sleeps until %s", r, clock(r.due))
	default:
		if r.due = g.now + r.delay()/2; r.request.Begins {
			r.loaded = r.plc.loaded
		}
	}
	if errors.Is(answer.Err, logix.ErrProjectChanged) && r.plc.loaded != r.plc.edition {
		g.bind(r.plc)
	}
}

func (r *runner) delay() time.Duration {
	kind := map[engine.RequestKind]string{engine.Read: "read", engine.Write: "write"}[r.request.Kind]
	return cmp.Or(r.plc.delays[kind+" "+r.scan.Task.Period.String()], r.plc.delays[kind], 2*time.Millisecond)
}

func (g *rig) serve(r *runner) {
	r.served, r.due = true, g.now+r.delay()/2
	if r.request.Kind == engine.Read {
		g.serveRead(r)
	} else {
		g.serveWrite(r)
	}
}

func (g *rig) serveRead(r *runner) {
	p, tags := r.plc, slices.Clone(r.request.Plan.Tags[:r.request.Count])
	for _, at := range r.request.Slots {
		tags = append(tags, r.request.Plan.Tags[at])
	}
	if r.loaded != p.edition {
		r.answer.Err = logix.ErrProjectChanged
		g.event("reads", "%v finds another project", r)
		return
	}
	text := ""
	for _, tag := range tags {
		reading := logix.Reading{Err: p.faults["read "+tag.Path.String()]}
		if reading.Err == nil {
			reading.Value, reading.Err = p.store.Get(tag.Path.String())
		}
		r.answer.Readings, text = append(r.answer.Readings, reading), text+" "+tag.Path.String()
	}
	r.answer.Mode = p.mode
	g.event("reads", "%v reads%s", r, cmp.Or(text, " the mode"))
}

// serveWrite takes a write as leaving when the controller carries it out.
func (g *rig) serveWrite(r *runner) {
	text := ""
	for i := range r.request.Orders {
		order := &r.request.Orders[i]
		tag := r.request.Plan.Tags[order.Slot].Path.String()
		if order.Err = r.plc.faults["write "+tag]; g.now > r.request.Until || r.loaded != r.plc.edition {
			order.Err = logix.ErrNotSent
		}
		if order.Err == nil || errors.Is(order.Err, logix.ErrOutcomeUnknown) {
			g.check(r.plc.store.Set(tag, order.New))
		}
		text += fmt.Sprintf(" %s=%v%s", tag, order.New, [engine.WriteResults]string{
			engine.Rejected: " (refused)", engine.Unknown: " (unanswered)", engine.Dropped: " (dropped)",
		}[order.Result()])
	}
	g.event("writes", "%v writes%s", r, text)
}
