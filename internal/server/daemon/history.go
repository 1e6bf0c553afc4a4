package daemon

import (
	"cptgw/gateway"
	"cptgw/internal/server/history"
)

// openHistory is called after the data folder has been opened, whose lock protects the history's file too.
func (d *Daemon) openHistory(options *gateway.Options) {
	dir := ""
	if d.folder != nil && d.folder.Store() != nil {
		dir, d.ranUntil = d.folder.Dir(), options.Saved.RanUntil
	}
	d.history = history.Open(dir, d.settings.History, d.logger)
	options.OnEvent = d.history.Record
}
