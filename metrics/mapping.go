package metrics

import (
	"iter"

	"cptgw/gateway"
	"cptgw/gateway/terms"
	"cptgw/mapping"
)

// mappingSample is what a scrape needs of one mapping. There can be 200,000,
// so it is a small part of a gateway.MappingStatus.
type mappingSample struct {
	mapping   *mapping.Mapping
	value     float64
	counts    *eventCounts // nil if nothing ever happened to the mapping
	state     terms.State
	agreement terms.Agreement
	result    result
	filling   bool
}

// result says what has become of a mapping's result.
type result uint8

const (
	noResult   result = iota
	shown             // it is in Dest, would be but for shadow, or needs no Dest
	superseded        // a later mapping has acted on the same Dest
)

func resultOf(m *gateway.MappingStatus) result {
	switch {
	case m.Value.Type() == 0:
		return noResult
	case m.Mapping.Dest != nil && !m.Shadow && !m.Stored: // a mapping whose own write failed has no value, so another has replaced this result
		return superseded
	}
	return shown
}

// mappingFamily is a family with a series for some of the mappings.
type mappingFamily struct {
	*family
	labelsOf labeler
	valueOf  func(*mappingSample) (value float64, present bool)
}

var mappingFamilies = [...]mappingFamily{
	{mappingValue, resultLabels, func(s *mappingSample) (float64, bool) { return s.value, s.result == shown }},
	{mappingOK, nameLabels, func(s *mappingSample) (float64, bool) { return oneIf(!s.state.Failing()), true }},
	{mappingHeld, stateLabels, func(s *mappingSample) (float64, bool) { return 1, s.state.Held() }},
	{mappingFilling, nameLabels, func(s *mappingSample) (float64, bool) { return 1, s.filling }},
	{mappingSuperseded, nameLabels, func(s *mappingSample) (float64, bool) { return 1, s.result == superseded }},
	{mappingAgrees, nameLabels, func(s *mappingSample) (float64, bool) {
		return oneIf(s.agreement == terms.Agrees), s.agreement != terms.NotCompared
	}},
	{mappingOverflows, nameLabels, func(s *mappingSample) (float64, bool) { return s.counts.valueOf(overflowEvents) }},
	{mappingOverwritten, nameLabels, func(s *mappingSample) (float64, bool) { return s.counts.valueOf(overwriteEvents) }},
	{mappingDifferences, nameLabels, func(s *mappingSample) (float64, bool) { return s.counts.valueOf(differenceEvents) }},
}

// series yields the family's labels, which are valid until the next series and
// may need escaping, and its value.
func (f *mappingFamily) series(samples []mappingSample) iter.Seq2[[]mapping.Label, float64] {
	return func(yield func([]mapping.Label, float64) bool) {
		var labels []mapping.Label
		for i := range samples {
			value, present := f.valueOf(&samples[i])
			if !present {
				continue
			}
			if labels = f.labelsOf(labels[:0], &samples[i]); !yield(labels, value) {
				return
			}
		}
	}
}

// sampler takes the samples of one scrape.
type sampler struct {
	samples      []mappingSample
	events       *eventScrape
	lastInShadow map[gateway.Target]int // for each Dest, the index of the last sample that acted on it
}

func (s *sampler) add(m *gateway.MappingStatus) {
	sample := mappingSample{
		mapping: m.Mapping, state: m.State, agreement: m.Agreement, counts: s.events.countsOf(m), result: resultOf(m), filling: m.Filling,
	}
	if sample.result == shown {
		sample.value = m.Value.Float64()
	}
	// Nothing is stored in shadow, so the order of the rungs tells whose result ladder has left in Dest.
	if target, acted := m.ShadowTarget(); acted {
		if earlier, found := s.lastInShadow[target]; found && s.samples[earlier].result == shown {
			s.samples[earlier].result = superseded
		}
		s.lastInShadow[target] = len(s.samples)
	}
	s.samples = append(s.samples, sample)
}
