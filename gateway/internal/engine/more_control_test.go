package engine_test

import (
	"fmt"

	"cptgw/gateway/internal/bind"
	"cptgw/gateway/internal/engine"
	"cptgw/logix"
)

func init() {
	sentences = append(sentences,
		// As a reload that changes a controller's settings: the new one is opened before the old one is tidied.
		says(`reopen`, func(g *rig, p *plc, _ []string) {
			old := p.controller
			g.obey("on " + p.name + ", close")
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
		// For a controller that does not tell its project.
		says(`its project has no name`, func(_ *rig, p *plc, _ []string) { p.project = "" }),
		// Prints the controllers that the engine knows, and the tags that it remembers of each.
		says(`show the memory`, func(g *rig, _ *plc, _ []string) { g.print("%s", engine.DescribeMemory(g.engine)) }),
		// Prints the number by which the status knows that the list of mappings has changed.
		says(`show the generation`, func(g *rig, _ *plc, _ []string) { g.print("%d", g.engine.Generation()) }),
	)
}
