package daemon

import (
	"cptgw/gateway"
	"cptgw/internal/server/datafolder"
)

// openDataFolder keeps the saved memory only in the options, so that it is freed once the gateway has taken it in.
func (d *Daemon) openDataFolder(options *gateway.Options) (err error) {
	if d.folder, options.Saved, err = datafolder.Open(*d.settings.DataFolder, d.logger); err != nil {
		return err
	}
	if options.Store = d.folder.Store(); options.Store != nil {
		message := "using the data folder"
		if len(options.Saved.Controllers) == 0 {
			message += "; it holds nothing yet, so each total goes on from its Dest"
		}
		d.logger.Info(message, "folder", d.folder.Dir())
	}
	return nil
}
