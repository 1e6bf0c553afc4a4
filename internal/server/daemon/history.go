package daemon

import (
	"cptgw/gateway"
	"cptgw/internal/server/history"
)

// openHistory comes after the data folder has been opened, whose lock covers the history's file too.
func (d *Daemon) openHistory(options *gateway.Options) {
	dir := ""
	if d.folder != nil && d.folder.Store() != nil {
		dir, d.ranUntil = d.folder.Dir(), options.Saved.RanUntil
	}
	d.history = history.Open(dir, d.settings.History, d.logger)
	options.OnEvent = d.history.Record
}

func (d *Daemon) closeHistory() {
	if d.history != nil { // a start can fail before it is open
		d.history.Close()
	}
}

func (d *Daemon) historyTroubles() (troubles []gateway.Trouble) {
	if d.history != nil {
		for _, trouble := range d.history.Troubles() {
			troubles = append(troubles, gateway.Trouble(trouble))
		}
	}
	return troubles
}
