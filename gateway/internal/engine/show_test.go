package engine_test

import (
	"fmt"
	"slices"
	"strings"

	"cptgw/gateway/internal/bind"
	"cptgw/gateway/internal/engine"
	"cptgw/logix"
)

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
	says(`show the memory`, func(g *rig, _ *plc, _ []string) { g.print("%s", engine.DescribeMemory(g.engine)) }),
	says(`show the generation`, func(g *rig, _ *plc, _ []string) { g.print("%d", g.engine.Generation()) }),
	says(`show the loops`, func(g *rig, _ *plc, _ []string) {
		var names []string
		for _, p := range g.plcs {
			for _, s := range p.controller.Scans {
				for _, r := range s.Records {
					if r.InLoop() {
						names = append(names, r.Mapping.Name)
					}
				}
			}
		}
		g.print("in a loop: %v", names)
	}),
	says(`check(, with no family)?`, func(g *rig, p *plc, w []string) {
		request := bind.Request{Job: g.jobs()[slices.Index(g.plcs, p)], Findings: &bind.Findings{}}
		if w[1] == "" {
			request.Identity.Family = logix.Family5580
		}
		_, err := bind.Bind(g.t.Context(), p, request)
		g.check(err)
		for _, problem := range request.Findings.Problems {
			g.print("%s", strings.Split(problem.Error(), "\n")[0])
		}
	}),
	says(`show the orders`, func(g *rig, _ *plc, _ []string) {
		for _, r := range g.runners {
			if r.request.Kind != engine.Write {
				continue
			}
			for _, o := range r.request.Orders {
				g.print("%v %v from %v to %v, operands %v, not after %s", o.Purpose, r.request.Plan.Tags[o.Slot].Path, o.Old, o.New, o.Operands, clock(r.request.Until))
			}
		}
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
