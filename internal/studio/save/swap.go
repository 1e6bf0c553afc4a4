package save

import (
	"bytes"
	"errors"
	"io"
	"os"
)

// ErrChanged tells that a file no longer has the text that a change began with.
var ErrChanged = errors.New("someone else has just saved the file, and it is left as they saved it")

// Swap replaces the file's content with after, whole or not at all, and only if its content is still before.
// It returns the name of any backup.
func (d *Draft) Swap(before, after []byte, withBackup bool) (backup string, err error) {
	if _, err := d.Write(after); err != nil {
		return "", err
	}
	// The draft holds the lock, so no other cptgw can change the file between this check and the replacement.
	if !hasContent(d.path, before) {
		return "", ErrChanged
	}
	if withBackup {
		if backup, err = d.Backup(); err != nil {
			return "", err
		}
	}
	return backup, d.Replace()
}

func hasContent(path string, want []byte) bool {
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	defer file.Close()
	stored, err := io.ReadAll(io.LimitReader(file, int64(len(want))+1))
	return err == nil && bytes.Equal(stored, want)
}
