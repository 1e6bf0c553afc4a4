package daemon

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"cptgw/internal/server/datafolder"
)

// PrepareServiceFolder makes the service's data folder, and closes it to ordinary users, since it affects what is written to
// controllers. A --data-dir that already holds something keeps its rights, because it may have other uses.
func PrepareServiceFolder(manager ServiceManager, place datafolder.Place) error {
	dir := place.Chosen
	if dir == "" {
		dir = manager.DataRoot()
	} else if entries, _ := os.ReadDir(dir); len(entries) > 0 {
		return nil
	}
	err := os.MkdirAll(dir, 0o700)
	if err == nil {
		err = filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
			if err != nil {
				return err
			}
			if !entry.IsDir() && !entry.Type().IsRegular() {
				return fmt.Errorf("%s is a link; remove it", path)
			}
			return manager.Protect(path)
		})
	}
	if err != nil {
		return fmt.Errorf("the data folder %s cannot be made ready for the service: %w", dir, err)
	}
	return nil
}

// placeServiceFolder points the place at the service's folders. It makes their root if that is missing, as it is for a service that
// an earlier release installed.
func placeServiceFolder(manager ServiceManager, place *datafolder.Place) error {
	place.Root = manager.DataRoot()
	if _, err := os.Stat(place.Root); place.Chosen == "" && errors.Is(err, fs.ErrNotExist) {
		return PrepareServiceFolder(manager, *place)
	}
	return nil
}
