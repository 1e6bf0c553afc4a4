package metrics

import (
	"github.com/prometheus/client_golang/prometheus"

	"cptgw/gateway"
	"cptgw/gateway/terms"
)

var agreementNames = [...]string{terms.NotCompared: "not_compared", terms.Agrees: "agrees", terms.Differs: "differs"}

// mappingCounts counts the mappings of one controller. A nil pointer stands for a controller without mappings.
type mappingCounts struct {
	byState     [terms.NumberOfStates]uint32
	byAgreement [len(agreementNames)]uint32
	filling     uint32
}

// controllerCounts has the counts of each controller, by its name.
type controllerCounts map[string]*mappingCounts

func (all controllerCounts) add(m *gateway.MappingStatus) {
	t := all[m.Mapping.Controller.Name]
	if t == nil {
		t = new(mappingCounts)
		all[m.Mapping.Controller.Name] = t
	}
	t.byState[m.State]++
	if m.Filling {
		t.filling++
	}
	if m.Shadow {
		t.byAgreement[m.Agreement]++
	}
}

func (t *mappingCounts) collect(out chan<- prometheus.Metric, controller string) {
	if t == nil {
		t = new(mappingCounts)
	}
	for state := range terms.NumberOfStates {
		out <- mappingsInState.sample(float64(t.byState[state]), controller, state.String())
	}
	out <- fillingMappings.sample(float64(t.filling), controller)
	for agreement, name := range agreementNames {
		out <- shadowMappings.sample(float64(t.byAgreement[agreement]), controller, name)
	}
}
