package sqlitefile

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"syscall"
)

// suffixes name the files of one database. The main file is last, so that a rename or
// a removal that is cut short leaves it in place, and the next start does the work again.
var suffixes = []string{"-journal", "-shm", "-wal", ""}

// Rename renames a closed database with its journals, within its folder.
func Rename(from, to string) error {
	for _, suffix := range suffixes {
		if err := os.Rename(from+suffix, to+suffix); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return SyncFolder(filepath.Dir(to))
}

// Remove removes a closed database with its journals.
func Remove(file string) error {
	for _, suffix := range suffixes {
		if err := os.Remove(file + suffix); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return nil
}

// SyncFolder makes the names in a folder outlive a power cut, where the system offers that.
func SyncFolder(dir string) error {
	if runtime.GOOS == "windows" {
		return nil // Windows cannot flush a folder
	}
	folder, err := os.Open(dir)
	if err != nil {
		return err
	}
	defer folder.Close()
	err = folder.Sync()
	if errors.Is(err, errors.ErrUnsupported) || errors.Is(err, syscall.EINVAL) {
		return nil // some network file systems cannot flush one either
	}
	return err
}
