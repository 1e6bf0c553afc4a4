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
	hasValue  bool
}

// mappingFamily is a family with a series for some of the mappings.
type mappingFamily struct {
	*family
	valueOf func(*mappingSample) (value float64, present bool)
}

var mappingFamilies = [...]mappingFamily{
	{mappingValue, func(s *mappingSample) (float64, bool) { return s.value, s.hasValue }},
	{mappingOK, func(s *mappingSample) (float64, bool) { return oneIf(!s.state.Failing()), true }},
	{mappingHeld, func(s *mappingSample) (float64, bool) { return 1, s.state.Held() }},
	{mappingAgrees, func(s *mappingSample) (float64, bool) {
		return oneIf(s.agreement == terms.Agrees), s.agreement != terms.NotCompared
	}},
	{mappingOverflows, func(s *mappingSample) (float64, bool) { return s.counts.valueOf(overflowEvents) }},
	{mappingOverwritten, func(s *mappingSample) (float64, bool) { return s.counts.valueOf(overwriteEvents) }},
	{mappingDifferences, func(s *mappingSample) (float64, bool) { return s.counts.valueOf(differenceEvents) }},
}

// series yields the family's label values, which are valid until the next
// series and may need escaping, and its value.
func (f *mappingFamily) series(samples []mappingSample) iter.Seq2[[]string, float64] {
	return func(yield func([]string, float64) bool) {
		var labels [3]string // controller, mapping and, in some families, state
		for i := range samples {
			s := &samples[i]
			value, present := f.valueOf(s)
			if !present {
				continue
			}
			labels = [...]string{s.mapping.Controller.Name, s.mapping.Name, s.state.String()}
			if !yield(labels[:len(f.labels)], value) {
				return
			}
		}
	}
}

// The events that are counted for each mapping.
const (
	overflowEvents = iota
	overwriteEvents
	differenceEvents
	eventKinds
)

// eventCounts are a mapping's counters as one scrape shows them.
type eventCounts struct {
	count [eventKinds]uint64
	shown [eventKinds]bool
}

func (c *eventCounts) valueOf(kind int) (value float64, present bool) {
	if c == nil {
		return 0, false
	}
	return float64(c.count[kind]), c.shown[kind]
}

// mappingKey outlasts a reload, which makes new mappings.
type mappingKey struct{ controller, name string }

func keyOf(m *mapping.Mapping) mappingKey { return mappingKey{m.Controller.Name, m.Name} }

// sampler takes the samples of one scrape.
type sampler struct {
	samples       []mappingSample
	before, shown map[mappingKey]*eventCounts // by the last scrape, and by this one
}

func (s *sampler) add(m *gateway.MappingStatus) {
	sample := mappingSample{mapping: m.Mapping, state: m.State, agreement: m.Agreement, counts: s.eventsOf(m)}
	if m.Value.Type() != 0 {
		sample.value, sample.hasValue = m.Value.Float64(), true
	}
	s.samples = append(s.samples, sample)
}

// eventsOf gives a mapping no series for what never happened to it. The series
// appears at 0 and has its count from the next scrape on, because increase()
// does not see the value that a series begins with.
func (s *sampler) eventsOf(m *gateway.MappingStatus) *eventCounts {
	now := [eventKinds]uint64{overflowEvents: m.Overflows, overwriteEvents: m.Overwritten, differenceEvents: m.Differed}
	key := keyOf(m.Mapping)
	before := s.before[key]
	if before == nil && now == [eventKinds]uint64{} {
		return nil
	}
	counts := new(eventCounts)
	for kind, count := range now {
		if before != nil && before.shown[kind] {
			counts.count[kind], counts.shown[kind] = count, true
		} else {
			counts.shown[kind] = count > 0
		}
	}
	s.shown[key] = counts
	return counts
}
