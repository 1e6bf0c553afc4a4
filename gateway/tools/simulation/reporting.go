package simulation

import (
	"strings"

	"cptgw/gateway/internal/engine"
	"cptgw/gateway/terms"
)

// The checks in this file are not among the six promises. They check what the engine tells people: the log, each mapping's
// reason and the counters.

// reporting compares what the engine has reported about one controller with what it should have reported.
type reporting struct {
	writes   [terms.NumberOfWriteResults]uint64 // what the counters should show
	refusing tagSet                             // the valid tags and heartbeat that have refused a write
	refused  tagSet                             // those of them that a notice has named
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

// countWrites counts the outcomes of a request's writes, before the engine gets them.
func (l *link) countWrites(x *Exchange) {
	for i := range x.orders {
		result, t := x.orders[i].Result(), x.writes[i].tag
		l.writes[result]++
		if result == terms.WriteRefused && t >= valid0 {
			l.refusing |= t.set()
		}
	}
}

// checkReporting runs after the engine has taken an answer.
func (g *Gateway) checkReporting(l *link) {
	if l.controller.Counts.Writes != l.writes {
		g.plant.fail(0, "the counts of writes are %v, and should be %v", l.controller.Counts.Writes, l.writes)
	}
	if l.refused != l.refusing {
		g.plant.fail(0, "the notices do not tell of just those valid tags and heartbeats that were refused")
	}
}
