package datafolder

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"time"
)

// sqliteSuffixes name the files of one database. The main file is last, so that
// work on them which is cut short is found and done again.
var sqliteSuffixes = []string{"-journal", "-shm", "-wal", ""}

const setAsidePrefix = "damaged-"

// setAside renames the database and its logs, which takes no room on the disk.
func setAside(dir string, now time.Time) error {
	var name string
	for taken := true; taken; now = now.Add(time.Millisecond) {
		name = filepath.Join(dir, setAsidePrefix+now.UTC().Format("2006-01-02T15-04-05.000")+".db")
		_, err := os.Lstat(name)
		taken = err == nil
	}
	return RenameDatabase(filepath.Join(dir, databaseName), name)
}

// RenameDatabase renames a closed SQLite file with its logs, within its folder.
func RenameDatabase(from, to string) error {
	for _, suffix := range sqliteSuffixes {
		if err := os.Rename(from+suffix, to+suffix); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return syncDir(filepath.Dir(to))
}

// lastSetAside returns the path of the newest such file, or "" if there is none.
func lastSetAside(dir string) string {
	entries, _ := os.ReadDir(dir) // sorted by name, and so by date
	for _, entry := range slices.Backward(entries) {
		if name := entry.Name(); strings.HasPrefix(name, setAsidePrefix) {
			stem, _, _ := strings.Cut(name, ".db")
			if database := filepath.Join(dir, stem+".db"); exists(database) {
				return database
			}
			return filepath.Join(dir, name)
		}
	}
	return ""
}

// RemoveDatabase removes a closed SQLite file with its logs.
func RemoveDatabase(file string) error {
	for _, suffix := range sqliteSuffixes {
		if err := os.Remove(file + suffix); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return nil
}

// exists is also true of a file that cannot be looked at, so that it is not replaced.
func exists(file string) bool {
	_, err := os.Stat(file)
	return err == nil || !errors.Is(err, fs.ErrNotExist) && isDir(filepath.Dir(file))
}

func isDir(dir string) bool {
	info, err := os.Stat(dir)
	return err == nil && info.IsDir()
}

// makeDir makes a folder and its parents so that they outlive a power cut.
func makeDir(dir string) error {
	existing := dir
	for !isDir(existing) && existing != filepath.Dir(existing) {
		existing = filepath.Dir(existing)
	}
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	for ; dir != existing; dir = filepath.Dir(dir) {
		_ = syncDir(filepath.Dir(dir)) // a parent need not be readable
	}
	return nil
}

// syncDir makes the names in a folder outlive a power cut.
func syncDir(dir string) error {
	if runtime.GOOS == "windows" {
		return nil // it cannot flush a folder
	}
	err := syncFile(dir, os.O_RDONLY)
	if errors.Is(err, errors.ErrUnsupported) || errors.Is(err, syscall.EINVAL) {
		return nil // nor can some shared folders
	}
	return err
}

func syncFile(name string, flag int) error {
	file, err := os.OpenFile(name, flag, 0)
	if err != nil {
		return err
	}
	return errors.Join(file.Sync(), file.Close())
}
