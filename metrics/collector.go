// Package metrics exports a gateway's status to Prometheus.
//
// A scrape reads what the scans last published. It touches no controller and
// holds up no scan.
package metrics

import (
	"iter"
	"sync"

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

// Collector makes the metrics of one gateway, which [Collector.Handler] serves. It is safe for concurrent use.
type Collector struct {
	source  Source
	options Options

	scrapeMu sync.Mutex // scrapes take turns, so that each sees a later status than the last
	events   eventSeries
}

// NewCollector returns a collector for a gateway.
func NewCollector(source Source, options Options) *Collector {
	return &Collector{source: source, options: options, events: eventSeries{lastScrape: map[scraper]scrapeNumber{}}}
}
