// Package metrics exports a gateway's status to Prometheus.
//
// A scrape reads what the scans last published. It touches no controller and
// holds up no scan.
package metrics

import (
	"iter"
	"sync"

	"github.com/prometheus/client_golang/prometheus"

	"cptgw/gateway"
)

// Source is what a Collector reads: a [gateway.Gateway].
type Source interface {
	Health() gateway.Health
	Mappings(gateway.Filter) iter.Seq[*gateway.MappingStatus]
}

// Options may all be left zero.
type Options struct {
	Version, Commit string
	// OmitMappings leaves out the series of single mappings. The numbers of
	// mappings in each state, and the counters of each controller, stay.
	OmitMappings bool
}

// Collector is a [prometheus.Collector]. It is safe for concurrent use.
type Collector struct {
	source  Source
	options Options

	scrapeMu    sync.Mutex // scrapes take turns, so that each sees a later status than the last
	shownEvents map[mappingKey]*eventCounts
}

// NewCollector returns a collector for a gateway.
func NewCollector(source Source, options Options) *Collector {
	return &Collector{source: source, options: options}
}

// Describe implements [prometheus.Collector]. It describes nothing, which makes the
// collector an unchecked one: only such a one may give a family several sets of label names.
func (*Collector) Describe(chan<- *prometheus.Desc) {}

// Collect implements [prometheus.Collector]. [Collector.Handler] serves the
// same series in far less memory.
func (c *Collector) Collect(out chan<- prometheus.Metric) {
	taken := c.takeSnapshot()
	taken.collectTotals(out)
	taken.collectMappings(out)
}
