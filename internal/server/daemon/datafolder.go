package daemon

import (
	"cptgw/gateway"
	"cptgw/internal/server/datafolder"
)

// openDataFolder hands the memory to the options alone, so that it is freed once the gateway has taken it in.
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

func (d *Daemon) dataFolderStatus() *gateway.DataFolderStatus {
	if d.folder == nil {
		return nil
	}
	folder := d.folder.Status()
	status := &gateway.DataFolderStatus{OK: folder.OK, FailedSaves: folder.FailedSaves}
	for _, warning := range folder.Warnings {
		status.Troubles = append(status.Troubles, gateway.Trouble(warning))
	}
	return status
}
