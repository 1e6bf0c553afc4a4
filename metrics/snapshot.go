package metrics

import (
	"slices"
	"strings"

	"github.com/prometheus/client_golang/prometheus"

	"cptgw/gateway"
	"cptgw/internal/base/text"
)

// snapshot is what one scrape shows. It is taken at once, so that its families
// agree with each other and a slow scraper holds no lock.
type snapshot struct {
	options  Options
	health   gateway.Health
	tallies  tallies
	mappings []mappingSample
}

func (c *Collector) takeSnapshot() *snapshot {
	c.scrapeMu.Lock()
	defer c.scrapeMu.Unlock()
	taken := &snapshot{options: c.options, health: c.source.Health(), tallies: tallies{}}
	s := sampler{before: c.shownEvents, shown: map[mappingKey]*eventCounts{}, lastInShadow: map[gateway.Target]int{}}
	if !c.options.OmitMappings {
		s.samples = make([]mappingSample, 0, taken.health.Totals.Mappings)
	}
	for m := range c.source.Mappings(gateway.Filter{}) {
		taken.tallies.add(m)
		if !c.options.OmitMappings {
			s.add(m)
		}
	}
	taken.mappings, c.shownEvents = s.samples, s.shown
	return taken
}

// collectTotals sends all but the series of single mappings.
func (s *snapshot) collectTotals(out chan<- prometheus.Metric) {
	collectBuild(out, s.options)
	collectHealth(out, &s.health)
	collectProcess(out, &s.health.Process)
	for i := range s.health.Controllers {
		controller := &s.health.Controllers[i].ControllerStatus
		label := text.Printable(controller.Controller.Name)
		collectOwnership(out, label, controller)
		if controller.IsElsewhere() {
			continue // not connected, and not down either
		}
		collectController(out, label, controller)
		s.tallies[controller.Controller.Name].collect(out, label)
		for _, scan := range controller.Scans {
			collectScan(out, label, scan)
		}
	}
}

// collectMappings leaves out a mapping that the source lists again, since a
// registry fails the whole scrape for a series that comes twice.
func (s *snapshot) collectMappings(out chan<- prometheus.Metric) {
	seen := make(map[mappingKey]bool, len(s.mappings))
	var once []mappingSample
	for _, sample := range s.mappings {
		if key := keyOf(sample.mapping); !seen[key] {
			seen[key], once = true, append(once, sample)
		}
	}
	for i := range mappingFamilies {
		mappingFamilies[i].collect(out, once)
	}
}

// collect makes a description for each set of label names.
func (f *mappingFamily) collect(out chan<- prometheus.Metric, samples []mappingSample) {
	descs := map[string]*prometheus.Desc{}
	var names, values []string
	for labels, value := range f.series(samples) {
		names, values = names[:0], values[:0]
		for _, label := range labels {
			names, values = append(names, label.Name), append(values, text.Printable(label.Value))
		}
		key := strings.Join(names, ",")
		if descs[key] == nil {
			descs[key] = prometheus.NewDesc(f.name, f.help, slices.Clone(names), nil)
		}
		out <- prometheus.MustNewConstMetric(descs[key], f.valueType(), value, values...)
	}
}
