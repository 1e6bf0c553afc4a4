package daemon

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"os"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"

	"cptgw/gateway"
	"cptgw/internal/base/duration"
	"cptgw/internal/server/audit"
	"cptgw/internal/server/cluster"
	"cptgw/internal/server/datafolder"
	"cptgw/internal/server/history"
	"cptgw/internal/server/revisions"
	"cptgw/internal/server/web"
	"cptgw/mapping"
	"cptgw/metrics"
)

// watchInterval is how often the file on disk and the logs are looked at.
const watchInterval = time.Second

// Daemon is a gateway with all that runs around it: its logs, data folder, history, cluster and web server.
type Daemon struct {
	Gateway *gateway.Gateway

	settings   Settings
	logger     *slog.Logger
	history    *history.History
	collector  *metrics.Collector
	audit      *audit.Log         // nil without an audit log
	folder     *datafolder.Folder // nil for the demo and for run --once
	endTrace   func()             // nil without a trace
	cluster    *cluster.Cluster   // nil outside a cluster
	logDropped func() uint64      // nil without a log file
	hangups    <-chan os.Signal   // nil without a file to reload
	listen     string             // the configuration's listen key at the start
	ranUntil   time.Time          // until when the process before this one ran; zero if that is not known
	revisions  *revisions.Store   // nil without a data folder, and until Serve

	previewing sync.Mutex // allows one preview at a time, since each takes as much memory as a reload
	reloading  sync.Mutex // allows one reload at a time; file is replaced only with both this and mu held

	mu      sync.Mutex // guards the fields below, and is never held for long
	config  *mapping.Config
	file    *watchedFile // nil if config came from no file
	process gateway.Process
}

// New returns a daemon that has opened no port and no connection yet.
func New(config *mapping.Config, settings Settings, logger *slog.Logger) (_ *Daemon, err error) {
	d := &Daemon{
		settings: settings, logger: logger,
		config: config, listen: config.Listen, process: gateway.Process{File: settings.ConfigFile, LoadedAt: time.Now(), StartedAt: time.Now()},
	}
	d.logWarnings(config)
	options := gateway.Options{Node: settings.Node, Shadow: settings.Shadow, Logger: logger, Process: d.describe}
	if len(settings.Cluster.Endpoints) > 0 {
		if d.cluster, err = cluster.New(settings.Cluster, settings.Node, config, logger); err != nil {
			return nil, err
		}
	}
	if settings.Audit.File != "" {
		if err := d.openAudit(&options); err != nil {
			return nil, err
		}
	}
	if settings.DataFolder != nil {
		if err := d.openDataFolder(&options); err != nil {
			d.Close()
			return nil, err
		}
	}
	d.openHistory(&options)
	if settings.Trace != nil {
		if options.DialContext, d.endTrace, err = settings.Trace(func(warning string) { logger.Warn(warning) }); err != nil {
			d.Close()
			return nil, err
		}
	}
	if settings.Shadow {
		logger.Info("running in shadow: nothing will be written")
	}
	d.Gateway = gateway.New(config, options)
	d.collector = metrics.NewCollector(d.Gateway, metrics.Options{Version: settings.Version, Commit: settings.Commit, OmitMappings: settings.OmitMappingMetrics})
	return d, nil
}

// Close closes the history, the data folder, the trace and the audit log. The gateway must have stopped.
func (d *Daemon) Close() {
	if d.history != nil { // a start can fail before the history is open
		d.history.Close()
	}
	if d.folder != nil {
		d.folder.Close()
	}
	if d.endTrace != nil {
		d.endTrace()
	}
	if d.audit != nil {
		d.audit.Close()
	}
}

// Config returns the configuration that is running.
func (d *Daemon) Config() *mapping.Config {
	config, _ := d.running()
	return config
}

func (d *Daemon) running() (*mapping.Config, *watchedFile) {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.config, d.file
}

// Serve runs the gateway and its web server until ctx ends. It calls ready
// once the port is open.
func (d *Daemon) Serve(ctx context.Context, ready func(url string)) error {
	// The port is opened before any scan, so that a gateway that was started twice by mistake fails before it writes.
	server, err := web.Listen(d.webConfig())
	if err != nil {
		return err
	}
	if d.folder != nil {
		d.folder.Begin()
	}
	d.beginRevisions()
	ctx, stop := context.WithCancel(ctx)
	if d.settings.Orders != nil {
		d.takeOrders(ctx, d.settings.Orders)
	}
	d.announce(server.URL())
	ready(server.URL())

	var (
		running sync.WaitGroup
		runErr  error
	)
	if d.cluster != nil {
		d.cluster.Steer(d.Gateway)
		running.Go(func() { d.cluster.Run(ctx) })
	}
	running.Go(func() { runErr = d.Gateway.Run(ctx) })
	running.Go(func() { d.Gateway.WatchHealth(ctx, d.history) })
	running.Go(func() { d.watch(ctx) })
	err = server.Serve(ctx)
	stop()
	running.Wait()
	d.history.Note(history.Stopped, "")
	return cmp.Or(err, runErr)
}

func (d *Daemon) webConfig() web.Config {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	config := web.Config{
		Listen: d.listenFor(d.listen), WebConfigFile: d.settings.WebConfigFile,
		Gateway: d.Gateway, Metrics: d.collector.Handler(registry), History: d.history,
		Editors: d.settings.Editors, Version: d.settings.Version, Logger: d.logger,
	}
	if d.settings.ControlByHTTP {
		config.Reload, config.PreviewReload, config.Drain = d.Reload, d.previewReload, d.Drain
	}
	if d.file != nil {
		config.File = d
	}
	return config
}

// listenFor returns the address to listen at, given a configuration's listen key.
func (d *Daemon) listenFor(ofFile string) string {
	return cmp.Or(d.settings.Listen, ofFile, DefaultListen)
}

func (d *Daemon) announce(url string) {
	config := d.Config()
	d.logger.Info("serving", "url", url, "version", d.settings.Version,
		"controllers", len(config.Controllers), "mappings", len(config.Mappings))
	details := fmt.Sprintf("version %s, on %s", d.settings.Version, config.File)
	if !d.ranUntil.IsZero() {
		d.history.NoteAnyCrash(d.ranUntil)
		details += ", after about " + duration.Format(max(time.Since(d.ranUntil).Round(time.Second), time.Second)) + " down"
	}
	d.history.Note(history.Started, details)
}

func (d *Daemon) logWarnings(config *mapping.Config) {
	for _, warning := range config.Warnings {
		d.logger.Warn(warning.Message, "at", warning.Position.String())
	}
}

func (d *Daemon) watch(ctx context.Context) {
	for tick := time.Tick(watchInterval); ; {
		select {
		case <-ctx.Done():
			d.logger.Info("stopping")
			return
		case <-d.hangups:
			_, _ = d.Reload(web.PlainReload) // Reload logs the outcome
		case <-tick:
			d.watchLogs()
			d.watchFile()
		}
	}
}

func (d *Daemon) watchLogs() {
	d.update(func(p *gateway.Process) {
		if d.audit != nil {
			d.watchAudit(p)
		}
		if d.logDropped != nil && d.logDropped() > p.LogDropped {
			p.LogDropped, p.LogDroppedAt = d.logDropped(), time.Now()
		}
	})
}

func (d *Daemon) update(change func(*gateway.Process)) {
	d.mu.Lock()
	defer d.mu.Unlock()
	change(&d.process)
}

// describe gathers the facts about the process from which the gateway judges its health.
func (d *Daemon) describe() gateway.Process {
	d.mu.Lock()
	process := d.process
	d.mu.Unlock()
	process.AuditLog, process.HistoryTroubles = d.auditStatus(), d.history.Troubles()
	if d.folder != nil {
		process.DataFolder = new(d.folder.Status())
	}
	if d.cluster != nil {
		process.Cluster = new(gateway.ClusterStatus)
		process.Cluster.Connected, process.Cluster.Members = d.cluster.Membership()
		for _, warning := range d.cluster.Warnings() {
			process.Cluster.Troubles = append(process.Cluster.Troubles, gateway.Trouble(warning))
		}
	}
	return process
}
