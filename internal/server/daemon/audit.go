package daemon

import (
	"time"

	"cptgw/gateway"
	"cptgw/internal/server/audit"
	"cptgw/internal/server/web"
	"cptgw/metrics"
)

func (d *Daemon) openAudit(options *gateway.Options, exported *metrics.Options) (err error) {
	// There is a gateway by the time of the first write.
	hold := func(reason error) { d.Gateway.HoldResults(reason) }
	if d.audit, err = audit.Open(d.settings.Audit, d.logger, hold); err != nil {
		return err
	}
	options.OnWrite, exported.AuditDropped = d.audit.Record, d.audit.Dropped
	exported.AuditBacklog = func() (int, bool) { return d.audit.Waiting(), d.audit.Hold() != nil }
	return nil
}

func (d *Daemon) watchAudit(p *web.Process) {
	if dropped := d.audit.Dropped(); dropped > p.AuditDropped {
		p.AuditDropped, p.AuditDroppedAt = dropped, time.Now()
	}
}

func (d *Daemon) auditWarnings() []web.Warning {
	if d.audit == nil {
		return nil
	}
	hold := d.audit.Hold()
	if hold == nil {
		return nil
	}
	return []web.Warning{{Text: hold.Reason.Error(), Since: hold.Since}}
}

// auditLoss follows Close, and is an error if any write has no line.
func (d *Daemon) auditLoss() error {
	if d.audit == nil {
		return nil
	}
	return d.audit.Loss()
}
