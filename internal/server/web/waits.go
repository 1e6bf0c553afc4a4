package web

import (
	"cmp"
	"iter"
	"time"

	"cptgw/gateway"
	"cptgw/gateway/terms"
	"cptgw/internal/base/text"
)

// A difference needs two scans, and a third if one of them was late. Any other wait ends within the promised time of recovery.
const (
	scansToWait  = 3
	recoveryTime = 5 * time.Second
)

// waitingMappings yields the mappings that wait although their controller is writable.
func waitingMappings(g *gateway.Gateway, controllers []gateway.ControllerSummary) iter.Seq[*gateway.MappingStatus] {
	return func(yield func(*gateway.MappingStatus) bool) {
		for i := range controllers {
			c := &controllers[i]
			if !c.Writable || c.States[terms.StateWaiting].Mappings == 0 {
				continue
			}
			for m := range g.Mappings(gateway.Filter{Controller: c.Controller.Name, States: []terms.State{terms.StateWaiting}}) {
				if !yield(m) {
					return
				}
			}
		}
	}
}

// waits finds mappings that wait too long. The gateway makes no event of waiting, since every mapping starts that way.
type waits struct {
	// writableSince keeps the time that a project took to load from counting as a mapping's own wait.
	writableSince map[string]time.Time
}

func (w *waits) observe(now time.Time, controllers []gateway.ControllerSummary) {
	before := w.writableSince
	w.writableSince = make(map[string]time.Time, len(controllers))
	for i := range controllers {
		if c := &controllers[i]; c.Writable {
			w.writableSince[c.Controller.Name] = cmp.Or(before[c.Controller.Name], now)
		}
	}
}

// overdue returns a warning for each controller on which a mapping has waited too long.
func (w *waits) overdue(now time.Time, waiting iter.Seq[*gateway.MappingStatus]) map[string]string {
	longestWaiter := map[string]*gateway.MappingStatus{}
	var slowest time.Duration // a fast mapping may be waiting for a slow one
	for m := range waiting {
		if m.Mapping.Rising { // its next result takes an edge, whenever that comes
			continue
		}
		slowest = max(slowest, m.Mapping.Period)
		controller := m.Mapping.Controller.Name
		if other := longestWaiter[controller]; other == nil || m.Since.Before(other.Since) {
			longestWaiter[controller] = new(*m)
		}
	}
	warnings := map[string]string{}
	for controller, m := range longestWaiter {
		if now.Sub(latest(m.Since, w.writableSince[controller])) > scansToWait*slowest+recoveryTime {
			warnings[controller] = "mapping " + text.Printable(m.Mapping.Name) + " has been waiting" + timed(" since", m.Since) + ": " + m.Reason()
		}
	}
	return warnings
}
