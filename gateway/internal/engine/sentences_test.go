package engine_test

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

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
	says(`close(, and tidy)?`, func(g *rig, p *plc, w []string) {
		if p.controller.Close(); w[1] != "" {
			p.controller.Tidy()
		}
		g.takeNews()
		g.run(g.now, nil)
		g.runners, p.controller = slices.DeleteFunc(g.runners, func(r *runner) bool { return r.plc == p }), nil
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

var showSentences = []sentence{
	says(`show the tags (.+)`, func(g *rig, p *plc, w []string) {
		var values []string
		for tag := range strings.SplitSeq(w[1], ", ") {
			value, err := p.store.Get(tag)
			g.check(err)
			values = append(values, fmt.Sprint(tag, "=", value))
		}
		g.print("%s", strings.Join(values, ", "))
	}),
	says(`show the (states|records|operands|comparisons)`, func(g *rig, p *plc, w []string) {
		for _, s := range p.controller.Scans {
			for i, r := range s.Records {
				g.showRecord(w[1], r, s.Evaluation(i))
			}
		}
	}),
	says(`show the scans`, func(g *rig, p *plc, _ []string) {
		for _, s := range p.controller.Scans {
			g.print("%s/%v: %d completed, %d failed, %d overruns, %d changes; last success %s, last %v, total %v",
				p.name, s.Task.Period, s.Stats.Completed, s.Stats.Failed, s.Stats.Overruns, s.Changes, clock(s.Stats.LastSuccess), s.Stats.Last, s.Stats.Total)
		}
	}),
	says(`show the counts`, func(g *rig, p *plc, _ []string) { g.print("%+v", p.controller.Counts) }),
	says(`show the controller`, func(g *rig, p *plc, _ []string) {
		c := p.controller
		facts := []string{"mode " + c.Mode.String(), "beat " + clock(c.BeatAt)}
		for _, fact := range []struct {
			text  string
			holds bool
		}{
			{"connected", c.Connected()}, {"standby", c.IsStandby()}, {"following", c.Following()}, {"shed", c.IsShed()},
			{"unsettled", !c.Settled()}, {"busy", !c.Finished()}, {"hanging", !c.Progressing()}, {"rival " + clock(c.RivalAt), c.RivalAt != 0},
			{fmt.Sprint("fault: ", c.Fault), c.Fault != nil}, {"gate " + c.Gate.State.String(), !c.Gate.Open()}, {fmt.Sprint("stuck ", len(c.Stuck())), c.Stuck() != nil},
			{fmt.Sprint("may be true ", c.Uncleared(true)), c.Uncleared(true) != nil}, {fmt.Sprint("dropped ", c.Uncleared(false)), c.Uncleared(false) != nil},
		} {
			if fact.holds {
				facts = append(facts, fact.text)
			}
		}
		g.print("%s", strings.Join(facts, ", "))
	}),
}

func (g *rig) showRecord(what string, r *engine.Record, e *engine.Evaluation) {
	name := r.Mapping.Name
	switch c := r.Comparison; what {
	case "states":
		g.print("%s", describe(r.Mapping, &r.Outcome, r.Dest, e))
	case "records":
		g.print("%s: %v since %s, value %v, Dest %v, stored %t, last good %v at %s, %d evaluations, %d overflows, %d overwritten",
			name, r.State, clock(r.Since), r.Value, r.Dest, r.Stored, r.LastGood, clock(r.LastGoodAt), r.Evaluations, r.Overflows, r.Overwritten)
	case "operands":
		g.print("%s: condition %v, expression %v, explained %t", name, e.Condition, e.Operands, e.Program != nil)
	default:
		if c != nil {
			g.print("%s: %s; %d agreed, %d differed, %d unsettled; %d results from %v to %v, %d matched; valid seen %t",
				name, [...]string{"not compared", "agrees", "disagrees"}[c.Agreement], c.Agreed, c.Differed, c.Unsettled,
				len(c.Results), c.Lowest, c.Highest, len(c.Matched), c.ValidSeen)
		}
		if c != nil && c.Difference != nil {
			g.print("%s last differed at %s, beginning with %v and Dest %v", name, clock(c.DifferedAt), c.Difference.Operands, c.Difference.Dest)
		}
	}
}

func (g *rig) duration(text string) time.Duration {
	d, err := time.ParseDuration(text)
	g.check(err)
	return d
}
