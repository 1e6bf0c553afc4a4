package daemon

import (
	"errors"
	"fmt"
	"os"

	"cptgw/internal/base/text"
	"cptgw/internal/studio/save"
)

// checkWritable tries the file as well as its folder, since a new file could be renamed over one that is read-only.
func checkWritable(path string) error {
	draft, err := save.NewDraft(path)
	if err != nil {
		return err
	}
	draft.Discard()
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_APPEND, 0)
	if err != nil {
		return fmt.Errorf("%s cannot be written: %w", text.Printable(path), errors.Unwrap(err))
	}
	return file.Close()
}

// replaceFile writes a file whole or not at all, and only if it still has the old text. It returns the name of any backup.
func replaceFile(path string, old, now []byte, withBackup bool) (backup string, err error) {
	if err := checkWritable(path); err != nil {
		return "", err
	}
	draft, err := save.NewDraft(path)
	if err != nil {
		return "", err
	}
	defer draft.Discard()
	return draft.Swap(old, now, withBackup)
}
