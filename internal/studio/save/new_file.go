package save

import (
	"io/fs"
	"os"
)

// IfNew gives a file that does not exist yet these permissions, and the owner
// of model if that exists. Call it before Write if the content is secret.
func (d *Draft) IfNew(permissions fs.FileMode, model string) {
	if _, err := os.Stat(d.path); err == nil {
		return
	}
	if info, err := os.Stat(model); err == nil {
		copyOwner(d.file, info)
	}
	_ = d.file.Chmod(permissions) // not every file system has permissions
}

// Name returns the draft's temporary path, so that a library which takes only paths can check the content.
func (d *Draft) Name() string { return d.file.Name() }
