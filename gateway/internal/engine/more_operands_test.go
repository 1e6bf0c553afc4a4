package engine_test

import (
	"slices"
	"strings"

	"cptgw/gateway/internal/bind"
	"cptgw/logix"
)

func init() {
	sentences = append(sentences,
		// Lists the mappings of all controllers whose results feed back into themselves.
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
		// Binds the file as cptgw check does, and prints the problems.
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
	)
}
