package metrics

import (
	"iter"
	"slices"
	"strings"

	"github.com/prometheus/client_golang/prometheus"

	"cptgw/gateway"
	"cptgw/internal/base/text"
)

// snapshot is what one scrape shows. It is taken at once, so that its families
// agree with each other and a slow scraper holds no lock.
type snapshot struct {
	process     []prometheus.Metric
	controllers []gateway.ControllerStatus
	tallies     tallies
	mappings    []mappingSample
}

func (c *Collector) takeSnapshot() *snapshot {
	c.scrapeMu.Lock()
	defer c.scrapeMu.Unlock()
	controllers, mappings, count := readSource(c.source)
	taken := &snapshot{process: c.processMetrics(), controllers: controllers, tallies: tallies{}}
	s := sampler{before: c.shownEvents, shown: map[mappingKey]*eventCounts{}, lastInShadow: map[gateway.Target]int{}}
	if !c.options.OmitMappings {
		s.samples = make([]mappingSample, 0, count)
	}
	for m := range mappings {
		taken.tallies.add(m)
		if !c.options.OmitMappings {
			s.add(m)
		}
	}
	taken.mappings, c.shownEvents = s.samples, s.shown
	return taken
}

// readSource spares a gateway the copy of every mapping that Status makes.
func readSource(source Source) (controllers []gateway.ControllerStatus, mappings iter.Seq[*gateway.MappingStatus], count int) {
	if g, isGateway := source.(*gateway.Gateway); isGateway {
		for _, c := range g.Summary().Controllers {
			controllers = append(controllers, c.ControllerStatus)
			for _, inState := range c.States {
				count += inState.Mappings
			}
		}
		return controllers, g.Mappings(gateway.Filter{}), count
	}
	status := source.Status()
	return status.Controllers, func(yield func(*gateway.MappingStatus) bool) {
		for i := range status.Mappings {
			if !yield(&status.Mappings[i]) {
				return
			}
		}
	}, len(status.Mappings)
}

// collectTotals sends all but the series of single mappings.
func (s *snapshot) collectTotals(out chan<- prometheus.Metric) {
	for _, metric := range s.process {
		out <- metric
	}
	for i := range s.controllers {
		controller := &s.controllers[i]
		label := text.Printable(controller.Controller.Name)
		collectOwnership(out, label, &controller.Ownership)
		if controller.Ownership.Role == gateway.RoleNone {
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
