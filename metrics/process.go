package metrics

import (
	"runtime"

	"github.com/prometheus/client_golang/prometheus"

	"cptgw/gateway"
	"cptgw/internal/base/text"
)

func collectBuild(out chan<- prometheus.Metric, o Options) {
	out <- buildInfo.flag(true, text.Printable(o.Version), text.Printable(o.Commit), runtime.Version())
}

func collectHealth(out chan<- prometheus.Metric, h *gateway.Health) {
	for level := range gateway.NumberOfLevels {
		out <- healthLevel.flag(level == h.Verdict.Level(), level.String())
	}
	for group, count := range h.CountWarnings() {
		out <- warnings.sample(float64(count), text.Printable(group.Controller), group.Kind.String())
	}
}

func collectProcess(out chan<- prometheus.Metric, p *gateway.Process) {
	out <- reloadSuccessful.flag(p.ReloadError == nil)
	if !p.LoadedAt.IsZero() {
		out <- reloadTimestamp.timestamp(p.LoadedAt)
	}
	if p.File != "" {
		out <- fileDiffers.flag(p.FileDiffers())
	}
	if log := p.AuditLog; log != nil {
		out <- auditDropped.count(p.AuditDropped)
		out <- auditWaiting.sample(float64(log.Waiting))
		out <- auditHolding.flag(log.Hold != nil)
	}
	if folder := p.DataFolder; folder != nil {
		out <- dataFolderOK.flag(folder.OK)
		out <- saveFailures.count(folder.FailedSaves)
	}
	if cluster := p.Cluster; cluster != nil {
		out <- clusterConnected.flag(cluster.Connected)
		out <- clusterMembers.sample(float64(cluster.Members))
	}
}
