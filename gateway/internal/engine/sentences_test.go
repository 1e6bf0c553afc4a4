package engine_test

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"cptgw/gateway/internal/bind"
	"cptgw/gateway/internal/engine"
	"cptgw/internal/sim"
	"cptgw/logix"
)

var sentences = slices.Concat(sceneSentences, shellSentences, plantSentences, timeSentences, showSentences)

var sceneSentences = []sentence{
	says(`controller (\w+) has (.+)`, func(g *rig, _ *plc, w []string) {
		p := &plc{
			name: w[1], address: fmt.Sprint("192.0.2.", len(g.plcs)+1), project: "Line", mode: logix.ModeRun, declared: strings.Split(w[2], ", "),
			delays: map[string]time.Duration{}, faults: map[string]error{},
		}
		var err error
		p.tags, err = sim.Declare(p.declared...)
		g.check(err)
		p.store, err = sim.New(sim.Config{Tags: p.tags})
		g.check(err)
		g.t.Cleanup(func() { p.store.Close() })
		g.plcs = append(g.plcs, p)
	}),
	says(`its settings are (.+)`, func(_ *rig, p *plc, w []string) { p.settings = w[1] }),
	says(`its name is (\w+)`, func(_ *rig, p *plc, w []string) { p.name = w[1] }),
	says(`its address is (\S+)`, func(_ *rig, p *plc, w []string) { p.address = w[1] }),
	says(`its phase is (\S+)`, func(g *rig, p *plc, w []string) {
		var err error
		p.phase, err = strconv.ParseFloat(w[1], 64)
		g.check(err)
	}),
	says(`mapping (.+)`, func(g *rig, _ *plc, w []string) { g.mappings = append(g.mappings, w[1]) }),
	says(`drop the mappings? with (.+)`, func(g *rig, _ *plc, w []string) {
		g.mappings = slices.DeleteFunc(g.mappings, func(m string) bool { return strings.Contains(m, w[1]) })
	}),
	says(`in the mappings, (.+) becomes (.+)`, func(g *rig, _ *plc, w []string) {
		for i := range g.mappings {
			g.mappings[i] = strings.ReplaceAll(g.mappings[i], w[1], w[2])
		}
	}),
	says(`the gateway (is in shadow|verifies|runs once)`, func(g *rig, _ *plc, w []string) {
		g.engine.Options = engine.Options{Shadow: w[1] != "runs once", Verify: w[1] == "verifies", Once: w[1] == "runs once"}
	}),
}

var shellSentences = []sentence{
	says(`start|reload`, func(g *rig, _ *plc, _ []string) {
		jobs := g.jobs()
		for _, p := range slices.DeleteFunc(slices.Clone(g.plcs), func(p *plc) bool { return !g.configure(p, jobs) }) {
			g.bind(p)
		}
	}),
	says(`configure`, func(g *rig, p *plc, _ []string) {
		if !g.configure(p, g.jobs()) {
			g.print("the job is the same")
		}
	}),
	says(`bind`, func(g *rig, p *plc, _ []string) { g.bind(p) }),
	says(`lose the connection`, func(_ *rig, p *plc, _ []string) { p.controller.Lose(errors.New("the cable is pulled")) }),
	says(`lose the project`, func(_ *rig, p *plc, _ []string) { p.controller.Lose(logix.ErrProjectChanged) }),
	says(`poll the mode`, func(_ *rig, p *plc, _ []string) { p.controller.SetMode(p.mode) }),
	says(`take (the right|over)`, func(_ *rig, p *plc, w []string) { p.controller.Take(w[1] == "over") }),
	says(`stand by`, func(_ *rig, p *plc, _ []string) { p.controller.StandBy() }),
	says(`shed the plan`, func(_ *rig, p *plc, _ []string) { p.controller.Shed() }),
	says(`finish(, and clear)?`, func(_ *rig, p *plc, w []string) { p.controller.Finish(w[1] != "") }),
	says(`close(, and tidy)?`, func(g *rig, p *plc, w []string) { g.close(p, w[1] != "") }),
	// As a reload that changes a controller's settings: the new one is opened before the old one is tidied.
	says(`reopen`, func(g *rig, p *plc, _ []string) {
		old := p.controller
		g.close(p, false)
		g.configure(p, g.jobs())
		old.Tidy()
	}),
	// As a binding that a reload has overtaken.
	says(`bind the job in force`, func(g *rig, p *plc, _ []string) {
		bound, err := bind.Bind(g.t.Context(), p, bind.Request{Job: p.controller.Job, Identity: logix.Identity{Family: logix.Family5580}})
		if g.check(err); !p.controller.Install(bound.Plan) {
			g.print("the plan is refused")
		}
	}),
	// Closes a controller and no more, so that its last states can be shown.
	says(`close, and keep it`, func(_ *rig, p *plc, _ []string) { p.controller.Close() }),
	// The driver says what it was doing when it found the change.
	says(`lose the project in a request`, func(_ *rig, p *plc, _ []string) {
		p.controller.Lose(fmt.Errorf("reading: %w", logix.ErrProjectChanged))
	}),
}

var plantSentences = []sentence{
	says(`set (.+)`, func(g *rig, p *plc, w []string) {
		for assignment := range strings.SplitSeq(w[1], ", ") {
			tag, text, _ := strings.Cut(assignment, "=")
			old, err := p.store.Get(tag)
			g.check(err)
			value, err := logix.ParseValue(old.Type(), text)
			g.check(err)
			g.check(p.store.Set(tag, value))
		}
	}),
	says(`switch to (Run|Program|no mode)`, func(_ *rig, p *plc, w []string) {
		p.mode = map[string]logix.Mode{"Run": logix.ModeRun, "Program": logix.ModeProgram, "no mode": logix.ModeUnknown}[w[1]]
	}),
	says(`its project is (\w+)`, func(_ *rig, p *plc, w []string) { p.project, p.edition = w[1], p.edition+1 }),
	says(`an online edit (adds|removes) (.+)`, func(g *rig, p *plc, w []string) {
		if items := strings.Split(w[2], ", "); w[1] == "adds" {
			p.declared = append(p.declared, items...)
		} else {
			p.declared = slices.DeleteFunc(p.declared, func(line string) bool { return slices.Contains(items, strings.Fields(line)[0]) })
		}
		var err error
		p.tags, err = sim.Declare(p.declared...)
		g.check(err)
		p.store.Edit(p.tags)
		p.edition++
	}),
	says(`(read|write)s (?:every (\S+) )?take (\S+)`, func(g *rig, p *plc, w []string) {
		p.delays[strings.TrimSpace(w[1]+" "+w[2])] = g.duration(w[3])
	}),
	says(`(read|write)s of (.+) are (refused|unanswered|dropped|fine)`, func(_ *rig, p *plc, w []string) {
		for tag := range strings.SplitSeq(w[2], ", ") {
			p.faults[w[1]+" "+tag] = map[string]error{"refused": errors.New("refused"), "unanswered": logix.ErrOutcomeUnknown, "dropped": logix.ErrNotSent}[w[3]]
		}
	}),
	says(`its project has no name`, func(_ *rig, p *plc, _ []string) { p.project = "" }),
}

var timeSentences = []sentence{
	says(`watch (.+)`, func(g *rig, _ *plc, w []string) { g.watched = strings.Split(w[1], ", ") }),
	says(`run (\S+)`, func(g *rig, _ *plc, w []string) { g.run(g.now+g.duration(w[1]), nil) }),
	says(`skip (\S+)`, func(g *rig, _ *plc, w []string) {
		g.quiet = true
		g.run(g.now+g.duration(w[1]), nil)
		g.quiet = false
	}),
	says(`pause (\S+)`, func(g *rig, _ *plc, w []string) {
		g.now += g.duration(w[1])
		g.engine.SetTime(g.now)
	}),
	says(`run until (\S+) (reads|writes)`, func(g *rig, _ *plc, w []string) {
		found := false
		g.run(g.now+2*time.Hour, func(r *runner) bool {
			found = r.String() == w[1] && r.isOut() && (r.request.Kind == engine.Read) == (w[2] == "reads")
			return found
		})
		if !found {
			g.t.Fatalf("%s never %s", w[1], w[2])
		}
	}),
}

func (g *rig) duration(text string) time.Duration {
	d, err := time.ParseDuration(text)
	g.check(err)
	return d
}
