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
	options          Options
	health           gateway.Health
	controllerCounts controllerCounts
	mappings         []mappingSample
}

func (c *Collector) takeSnapshot(by scraper) *snapshot {
	c.scrapeMu.Lock()
	defer c.scrapeMu.Unlock()
	taken := &snapshot{options: c.options, health: c.source.Health(), controllerCounts: controllerCounts{}}
	s := sampler{events: c.events.beginScrape(by), lastInShadow: map[gateway.Target]int{}}
	if !c.options.OmitMappings {
		s.samples = make([]mappingSample, 0, taken.health.Totals.Mappings)
	}
	for m := range c.source.Mappings(gateway.Filter{}) {
		taken.controllerCounts.add(m)
		if !c.options.OmitMappings {
			s.add(m)
		}
	}
	taken.mappings = s.samples
	return taken
}

// collectAll sends every series.
func (s *snapshot) collectAll(out chan<- prometheus.Metric) {
	s.collectTotals(out)
	s.collectMappings(out)
}

// collectTotals sends every series except those of single mappings.
func (s *snapshot) collectTotals(out chan<- prometheus.Metric) {
	collectBuild(out, s.options)
	collectHealth(out, &s.health)
	collectProcess(out, &s.health.Process)
	for i := range s.health.Controllers {
		controller := &s.health.Controllers[i].ControllerStatus
		label := text.Printable(controller.Controller.Name)
		collectOwnership(out, label, controller)
		if controller.IsElsewhere() {
			continue // this gateway does not connect to it, so it must not be reported as down
		}
		collectController(out, label, controller)
		s.controllerCounts[controller.Controller.Name].collect(out, label)
		for _, scan := range controller.Scans {
			collectScan(out, label, scan)
		}
	}
}

// collectMappings sends the series of single mappings. It takes a mapping that the source lists
// twice only once, because a registry fails the whole scrape for a series that comes twice.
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

// collect sends the family's series. Mappings have different labels, and each set of label names needs its own description.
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
