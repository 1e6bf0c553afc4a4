package daemon

import (
	"errors"
	"fmt"
	"os"

	"cptgw/internal/base/text"
	"cptgw/internal/studio/save"
)

// checkWritable tries the file as well as its folder. A rename would replace a read-only file, which its owner has meant to protect.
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

// replaceFile writes a file whole or not at all, and only if it still has the old text. It returns the name of the backup, if it
// made one. The caller has called checkWritable.
func replaceFile(path string, old, now []byte, withBackup bool) (backup string, err error) {
	draft, err := save.NewDraft(path)
	if err != nil {
		return "", err
	}
	defer draft.Discard()
	return draft.Swap(old, now, withBackup)
}
