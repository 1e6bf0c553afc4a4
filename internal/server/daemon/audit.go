package daemon

import (
	"time"

	"cptgw/gateway"
	"cptgw/internal/server/audit"
)

func (d *Daemon) openAudit(options *gateway.Options) (err error) {
	// d.Gateway is still nil here, but the log cannot fall behind before the gateway's first write.
	hold := func(reason error) { d.Gateway.HoldResults(reason) }
	if d.audit, err = audit.Open(d.settings.Audit, d.logger, hold); err != nil {
		return err
	}
	options.OnWrite = d.audit.Record
	return nil
}

func (d *Daemon) watchAudit(p *gateway.Process) {
	if dropped := d.audit.Dropped(); dropped > p.AuditDropped {
		p.AuditDropped, p.AuditDroppedAt = dropped, time.Now()
	}
}

func (d *Daemon) auditStatus() *gateway.AuditLogStatus {
	if d.audit == nil {
		return nil
	}
	status := &gateway.AuditLogStatus{Waiting: d.audit.Waiting()}
	if hold := d.audit.Hold(); hold != nil {
		status.Hold = &gateway.Trouble{Text: hold.Reason.Error(), Since: hold.Since}
	}
	return status
}

// auditLoss is called after Close. It returns an error if any write has no line.
func (d *Daemon) auditLoss() error {
	if d.audit == nil {
		return nil
	}
	return d.audit.Loss()
}
