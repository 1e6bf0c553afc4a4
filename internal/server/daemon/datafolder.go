package daemon

import (
	"cptgw/gateway"
	"cptgw/internal/server/datafolder"
	"cptgw/internal/server/web"
	"cptgw/metrics"
)

// openDataFolder hands the memory to the options alone, so that it is freed once the gateway has taken it in.
func (d *Daemon) openDataFolder(options *gateway.Options, exported *metrics.Options) (err error) {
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
	exported.DataFolder = func() (ok bool, failedSaves uint64) {
		status := d.folder.Status()
		return status.OK, status.FailedSaves
	}
	return nil
}

func (d *Daemon) dataFolderWarnings() (warnings []web.Warning) {
	if d.folder != nil {
		for _, warning := range d.folder.Status().Warnings {
			warnings = append(warnings, web.Warning(warning))
		}
	}
	return warnings
}
