package simulation

import (
	"strings"

	"cptgw/gateway/internal/engine"
	"cptgw/gateway/terms"
)

// These checks are no promises. They hold the engine to what it tells people:
// in the log, in a mapping's reason and in the counters.

// told is what a link has been told, and should have been.
type told struct {
	writes   [terms.NumberOfWriteResults]uint64
	refusing tagSet // the valid tags and heartbeat that have refused a write
	refused  tagSet // those that a notice has named
}

func (g *Gateway) takeNotice(n *engine.Notice) {
	for _, l := range g.links {
		if l == nil || l.controller != n.Controller {
			continue
		}
		switch n.Kind {
		case engine.WantsBinding:
			l.wantsPlan = true
		case engine.Refused:
			l.refused |= tagsByKey[n.Tag.Key()].set()
		case engine.Overwritten:
			if n.Left.Type() == 0 || n.Found.Type() == 0 {
				g.plant.fail(0, "a notice says that %v went from %q to %q", n.Tag, n.Left, n.Found)
			}
		case engine.MappingChanged:
			g.checkReason(n)
		}
	}
}

func (g *Gateway) checkReason(n *engine.Notice) {
	m, o := g.rungOf[n.Mapping], &n.Outcome
	reason := o.Reason(n.Mapping, n.Found, n.Evaluation)
	says := func(text string) bool { return strings.Contains(reason, text) }
	fits := reason != "" && !says("not scanned yet")
	switch o.State {
	case terms.StateOK:
		fits = reason == ""
	case terms.StateDisabled:
		fits = says("from false to true") == m.rising && says("rung condition")
	case terms.StateBadSource, terms.StateFallback:
		fits = fits && says("(on_bad: Dest gets") == (o.State == terms.StateFallback)
	case terms.StateOutOfRange:
		fits = says("the result " + o.Value.String())
	}
	if !fits {
		g.plant.fail(0, "m%d is %v, with the reason %q", m.id, o.State, reason)
	}
}

// countWrites takes the outcomes of a Write before the engine does.
func (l *link) countWrites(x *Exchange) {
	for i := range x.orders {
		result, t := x.orders[i].Result(), x.writes[i].tag
		if l.writes[result]++; result == terms.WriteRefused && t >= valid0 {
			l.refusing |= t.set()
		}
	}
}

// checkTold follows the engine's step.
func (g *Gateway) checkTold(l *link) {
	if l.controller.Counts.Writes != l.writes {
		g.plant.fail(0, "the counts of writes are %v, and should be %v", l.controller.Counts.Writes, l.writes)
	}
	if l.refused != l.refusing {
		g.plant.fail(0, "the notices do not tell of just those valid tags and heartbeats that were refused")
	}
}
