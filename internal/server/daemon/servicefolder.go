package daemon

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"cptgw/internal/server/datafolder"
)

// PrepareServiceFolder makes the service's data folder, which steers what is
// written to controllers and so is closed to ordinary users. A chosen folder
// with something in it keeps its rights, as it may serve other ends too.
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

// placeServiceFolder also makes the folder for a service that an earlier release installed.
func placeServiceFolder(manager ServiceManager, place *datafolder.Place) error {
	place.Root = manager.DataRoot()
	if _, err := os.Stat(place.Root); place.Chosen == "" && errors.Is(err, fs.ErrNotExist) {
		return PrepareServiceFolder(manager, *place)
	}
	return nil
}
