// Package save writes the user's files without losing work. A file appears
// whole or not at all, it has one writer at a time, and a backup never
// replaces another.
package save

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/gofrs/flock"

	"cptgw/internal/base/text"
)

// ErrExists is wrapped by the error of a Create that found its name taken.
var ErrExists = errors.New("already exists")

// Draft is the next content of a file, kept beside it until it is complete.
// A file has one draft at a time, among all processes.
type Draft struct {
	*scratch
	givenPath string // before any symbolic link is followed
	lock      *flock.Flock
}

// scratch is a temporary file that will get the name path when it is complete.
type scratch struct {
	path string
	file *os.File
}

// NewDraft starts a file that is to become path, with the permissions and the owner that
// path has now. It follows a symbolic link, and removes the temporary files of a writer that was killed.
// The caller must defer [Draft.Discard].
func NewDraft(path string) (d *Draft, err error) {
	d = &Draft{givenPath: path}
	if resolved, err := filepath.EvalSymlinks(path); err == nil {
		path = resolved
	}
	if old, err := os.Stat(path); err == nil && !old.Mode().IsRegular() {
		return nil, fmt.Errorf("%s is a folder or a device; give the name of a file", text.Printable(path))
	}
	if d.lock, err = lock(path); err != nil {
		return nil, err
	}
	_ = os.Remove(scratchName(d.givenPath, "old"))
	_ = os.Remove(scratchName(path, "new"))
	if d.scratch, err = newScratch(scratchName(path, "new"), path, path); err != nil {
		unlock(d.lock)
		return nil, err
	}
	return d, nil
}

// Discard removes the draft, and lets others write. It does not undo Create or Replace.
func (d *Draft) Discard() {
	if d.lock.Locked() { // after an earlier Discard, the temporary names may belong to another writer
		d.remove()
		unlock(d.lock)
	}
}

// newScratch creates the temporary file name, with the owner and permissions of the file model if that exists.
func newScratch(name, path, model string) (*scratch, error) {
	file, err := os.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return nil, cannotWrite(path, err)
	}
	if old, err := os.Stat(model); err == nil {
		copyOwner(file, old)
		_ = file.Chmod(old.Mode().Perm()) // not every file system has permissions
	}
	return &scratch{path, file}, nil
}

func (s *scratch) Write(p []byte) (int, error) {
	n, err := s.file.Write(p)
	if err != nil {
		return n, cannotWrite(s.path, err)
	}
	return n, nil
}

func (s *scratch) remove() {
	_ = s.file.Close()
	_ = os.Remove(s.file.Name())
}

// Create puts the draft in place, unless a file is there.
func (s *scratch) Create() error {
	if err := s.finish(); err != nil {
		return err
	}
	// A link, unlike a rename, fails if the file has appeared meanwhile.
	if os.Link(s.file.Name(), s.path) == nil {
		return nil
	}
	if _, err := os.Lstat(s.path); err == nil {
		return fmt.Errorf("%s %w", text.Printable(s.path), ErrExists)
	}
	return s.rename() // the file system has no hard links
}

// Replace puts the draft in place of whatever file is there.
func (s *scratch) Replace() error {
	if err := s.finish(); err != nil {
		return err
	}
	return s.rename()
}

func (s *scratch) finish() error {
	if err := errors.Join(s.file.Sync(), s.file.Close()); err != nil {
		return cannotWrite(s.path, err)
	}
	return nil
}

func (s *scratch) rename() error {
	if err := os.Rename(s.file.Name(), s.path); err != nil {
		return cannotWrite(s.path, err)
	}
	return nil
}

// Whole writes content to path, in place of any file there.
func Whole(path string, content []byte) error {
	draft, err := NewDraft(path)
	if err != nil {
		return err
	}
	defer draft.Discard()
	if _, err := draft.Write(content); err != nil {
		return err
	}
	return draft.Replace()
}

// Backup copies the file that the draft is to replace to a name that no file has,
// such as line1.yaml.20260314-091500.bak, and returns that name.
func (d *Draft) Backup() (string, error) {
	path := d.givenPath
	content, err := os.ReadFile(path)
	if err != nil {
		return "", fmt.Errorf("no backup can be made, so nothing was changed: %w", err)
	}
	stem := path + time.Now().Format(".20060102-150405")
	name := stem + ".bak"
	for n := 2; ; n++ {
		switch err := createLike(name, path, content); {
		case err == nil:
			return name, nil
		case !errors.Is(err, ErrExists):
			return "", err
		}
		name = fmt.Sprintf("%s-%d.bak", stem, n)
	}
}

func createLike(path, model string, content []byte) error {
	backup, err := newScratch(scratchName(model, "old"), path, model)
	if err != nil {
		return err
	}
	defer backup.remove()
	if _, err := backup.Write(content); err != nil {
		return err
	}
	return backup.Create()
}

// cannotWrite leaves out the draft's name, which means nothing to the user.
func cannotWrite(path string, err error) error {
	if failed, ok := errors.AsType[*fs.PathError](err); ok {
		err = failed.Err
	} else if failed, ok := errors.AsType[*os.LinkError](err); ok {
		err = failed.Err
	}
	return fmt.Errorf("%s cannot be written: %w; check that its folder exists, has room and may be written to", text.Printable(path), err)
}

// CheckOwn refuses an existing file unless it starts with opening, as the files that the command writes do.
// A mistyped name could otherwise cost the user an export or a spreadsheet.
func CheckOwn(path, command, opening string) error {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return nil // NewDraft tells what is wrong with such a path
	}
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	start, err := io.ReadAll(io.LimitReader(file, int64(len(opening))))
	if err == nil && len(start) > 0 && string(start) != opening {
		return fmt.Errorf("%s exists, and %s did not write it; choose another name", text.Printable(path), command)
	}
	return err
}
