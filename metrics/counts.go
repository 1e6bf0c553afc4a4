package metrics

import (
	"github.com/prometheus/client_golang/prometheus"

	"cptgw/gateway"
	"cptgw/gateway/terms"
)

var (
	states         = terms.States()
	agreementNames = [...]string{terms.NotCompared: "not_compared", terms.Agrees: "agrees", terms.Differs: "differs"}
)

// tally counts the mappings of one controller. A nil tally has none.
type tally struct {
	byState     [256]uint32 // room for any terms.State
	byAgreement [len(agreementNames)]uint32
	filling     uint32
}

// tallies has each controller's tally, by its name.
type tallies map[string]*tally

func (all tallies) add(m *gateway.MappingStatus) {
	t := all[m.Mapping.Controller.Name]
	if t == nil {
		t = new(tally)
		all[m.Mapping.Controller.Name] = t
	}
	t.byState[m.State]++
	if isFilling(m) {
		t.filling++
	}
	if m.Shadow {
		t.byAgreement[m.Agreement]++
	}
}

func (t *tally) collect(out chan<- prometheus.Metric, controller string) {
	if t == nil {
		t = new(tally)
	}
	for _, state := range states {
		out <- mappingsInState.sample(float64(t.byState[state]), controller, state.String())
	}
	out <- fillingMappings.sample(float64(t.filling), controller)
	for agreement, name := range agreementNames {
		out <- shadowMappings.sample(float64(t.byAgreement[agreement]), controller, name)
	}
}
