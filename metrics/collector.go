// Package metrics exports a gateway's status to Prometheus.
//
// A scrape reads what the scans last published. It touches no controller and
// holds up no scan.
package metrics

import (
	"runtime"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"cptgw/gateway"
	"cptgw/internal/base/text"
)

// Source is what a Collector reads: a [gateway.Gateway].
type Source interface{ Status() gateway.Status }

// Options may all be left zero.
type Options struct {
	Version, Commit string
	// OmitMappings leaves out the series of single mappings. The numbers of
	// mappings in each state, and the counters of each controller, stay.
	OmitMappings bool
	// FileDiffers reports whether the file on disk was last found to differ from the
	// running one. It must not wait for the disk. It is nil without a file.
	FileDiffers func() bool
	// AuditDropped returns the lines that the audit log has dropped. It is nil
	// without an audit log.
	AuditDropped func() uint64
	// AuditBacklog returns the lines that wait for the audit log's disk, and whether
	// results are held for them. It is nil without an audit log.
	AuditBacklog func() (lines int, holds bool)
	// DataFolder reports whether the gateway's memory is being saved, and how many
	// saves have failed. It is nil for a gateway that needs no data folder.
	DataFolder func() (ok bool, failedSaves uint64)
	// Cluster reports whether etcd answers, and how many gateways it last
	// listed. It is nil without a cluster.
	Cluster func() (connected bool, members int)
}

// Collector is a [prometheus.Collector]. It is safe for concurrent use.
type Collector struct {
	source  Source
	options Options

	reloadMu     sync.Mutex
	reloadFailed bool
	loaded       time.Time

	scrapeMu    sync.Mutex // scrapes take turns, so that each sees a later status than the last
	shownEvents map[mappingKey]*eventCounts
}

// NewCollector returns a collector for a gateway whose configuration has just been loaded.
func NewCollector(source Source, options Options) *Collector {
	return &Collector{source: source, options: options, loaded: time.Now()}
}

// NoteReload records the outcome of an attempt to reload the configuration.
func (c *Collector) NoteReload(err error) {
	c.reloadMu.Lock()
	defer c.reloadMu.Unlock()
	c.reloadFailed = err != nil
	if err == nil {
		c.loaded = time.Now()
	}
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

func (c *Collector) processMetrics() []prometheus.Metric {
	c.reloadMu.Lock()
	failed, loaded := c.reloadFailed, c.loaded
	c.reloadMu.Unlock()

	metrics := []prometheus.Metric{
		buildInfo.flag(true, text.Printable(c.options.Version), text.Printable(c.options.Commit), runtime.Version()),
		reloadSuccessful.flag(!failed),
		reloadTimestamp.timestamp(loaded),
	}
	if c.options.FileDiffers != nil {
		metrics = append(metrics, fileDiffers.flag(c.options.FileDiffers()))
	}
	if c.options.AuditDropped != nil {
		metrics = append(metrics, auditDropped.count(c.options.AuditDropped()))
	}
	if c.options.AuditBacklog != nil {
		lines, holds := c.options.AuditBacklog()
		metrics = append(metrics, auditWaiting.sample(float64(lines)), auditHolding.flag(holds))
	}
	if c.options.DataFolder != nil {
		ok, failedSaves := c.options.DataFolder()
		metrics = append(metrics, dataFolderOK.flag(ok), saveFailures.count(failedSaves))
	}
	if c.options.Cluster != nil {
		connected, members := c.options.Cluster()
		metrics = append(metrics, clusterConnected.flag(connected), clusterMembers.sample(float64(members)))
	}
	return metrics
}
