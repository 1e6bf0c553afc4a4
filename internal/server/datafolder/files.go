package datafolder

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"cptgw/internal/server/sqlitefile"
)

const setAsidePrefix = "damaged-"

// setAside renames a damaged database and its journals. Unlike a copy, that needs no room on the disk.
func setAside(dir string, now time.Time) error {
	var name string
	for taken := true; taken; now = now.Add(time.Millisecond) {
		name = filepath.Join(dir, setAsidePrefix+now.UTC().Format("2006-01-02T15-04-05.000")+".db")
		_, err := os.Lstat(name)
		taken = err == nil
	}
	return sqlitefile.Rename(filepath.Join(dir, databaseName), name)
}

// lastSetAside returns the path of the newest file that was set aside, or "" if there is none.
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

// exists also reports true for a file that cannot be examined, so that such a file is never replaced.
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
		_ = sqlitefile.SyncFolder(filepath.Dir(dir)) // a parent need not be readable
	}
	return nil
}
