package gateway

import (
	"iter"
	"time"

	"cptgw/gateway/terms"
	"cptgw/internal/base/text"
)

// Every mapping starts by waiting, so waiting makes no event. A wait that goes on for too long is a warning.
const (
	// A mapping that subtracts its last input needs two scans, and a third if one of them was late.
	scansToWait = 3
	// Every other wait ends within the time in which the manual promises recovery.
	recoveryTime = 5 * time.Second
)

// waitingMappings yields the mappings that wait although their controller is writable.
func (g *Gateway) waitingMappings(controllers []ControllerSummary) iter.Seq[*MappingStatus] {
	return func(yield func(*MappingStatus) bool) {
		for i := range controllers {
			c := &controllers[i]
			if !c.Writable || c.States[terms.StateWaiting].Mappings == 0 {
				continue
			}
			for m := range g.Mappings(Filter{Controller: c.Controller.Name, States: []terms.State{terms.StateWaiting}}) {
				if !yield(m) {
					return
				}
			}
		}
	}
}

// longWaits returns one warning for each controller on which a mapping has waited too long.
// A wait counts from when the controller became writable, so that the time to load its project is left out.
func longWaits(now time.Time, waiting iter.Seq[*MappingStatus], trends map[string]*trend) (warnings []Warning) {
	longestWaiting := map[string]*MappingStatus{} // by controller
	var longestPeriod time.Duration               // a fast mapping may be waiting for a slow one, on any controller
	for m := range waiting {
		if m.Mapping.Rising { // its next result needs an edge, which may never come
			continue
		}
		longestPeriod = max(longestPeriod, m.Mapping.Period)
		controller := m.Mapping.Controller.Name
		if other := longestWaiting[controller]; other == nil || m.Since.Before(other.Since) {
			longestWaiting[controller] = new(*m)
		}
	}
	for controller, m := range longestWaiting {
		if now.Sub(latest(m.Since, trends[controller].writableSince)) > scansToWait*longestPeriod+recoveryTime {
			words := "mapping " + text.Printable(m.Mapping.Name) + " has been waiting" + withTime(" since", m.Since) + ": " + m.Reason()
			warnings = append(warnings, Warning{Kind: warnLongWait, Controller: controller, Text: words})
		}
	}
	return warnings
}
