package engine_test

import "cptgw/gateway/internal/engine"

func init() {
	sentences = append(sentences,
		// Prints the writes that are out, with their deadline and what the audit log gets.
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
	)
}
