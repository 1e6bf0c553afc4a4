package daemon

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"syscall"
	"time"

	"cptgw/gateway"
	"cptgw/internal/server/revisions"
	"cptgw/mapping"
)

// timestampGrain is the step of file times on the coarsest file system, FAT. A file that is younger than this can change again and
// keep its time.
const timestampGrain = 2 * time.Second

// rereadInterval is how long a comparison is trusted. Some changes do not show in a [fs.FileInfo]: a new owner, a new access list,
// or a copy with the same size and time.
const rereadInterval = 5 * time.Minute

// watchedFile tells whether a file still holds what was loaded from it. It compares bytes, so a changed comment counts too, because
// parsing a large file takes seconds and much memory.
type watchedFile struct {
	name      string
	text      []byte // as it was loaded
	digest    string
	wasLinked bool // a folder listed it when it was loaded; some network file systems always report no links
	isStream  bool // such as a pipe, which cannot be read twice

	// The last comparison, whose outcome holds for as long as the file looks the same.
	compared   fs.FileInfo // nil if there is none to rely on
	comparedAt time.Time
	differed   bool
}

func load(name string) (*mapping.Config, *watchedFile, error) {
	file, err := os.Open(name)
	if errors.Is(err, syscall.ENOTDIR) && runtime.GOOS != "windows" { // on Windows, ENOTDIR stands for any missing folder
		err = fmt.Errorf("%w; in a container, mount the folder that holds %s, and not the file", err, filepath.Base(name))
	}
	if err != nil {
		return nil, nil, fmt.Errorf("cannot read the configuration: %w", err)
	}
	defer file.Close()
	info, err := file.Stat()
	wasLinked, isStream := err == nil && !isUnlinked(info), err == nil && !info.Mode().IsRegular()
	var text bytes.Buffer
	config, err := mapping.Parse(name, io.TeeReader(file, &text))
	loaded := watchedFile{name: name, wasLinked: wasLinked, isStream: isStream}
	return config, loaded.with(bytes.Clone(text.Bytes())), err
}

// with returns the same file with another text.
func (w *watchedFile) with(text []byte) *watchedFile {
	return &watchedFile{name: w.name, text: text, digest: revisions.Digest(text), wasLinked: w.wasLinked, isStream: w.isStream}
}

// A container that mounts a single file keeps seeing the old one after an editor has renamed a new file over it.
var errReplacedOutside = errors.New("the configuration has been replaced outside the container, which still sees the old one; " +
	"restart the container, and mount the folder in place of the file")

func (w *watchedFile) isLeftBehind(info fs.FileInfo) bool { return w.wasLinked && isUnlinked(info) }

func (w *watchedFile) reload() (*mapping.Config, *watchedFile, error) {
	if info, err := os.Stat(w.name); err == nil && w.isLeftBehind(info) {
		return nil, nil, errReplacedOutside
	}
	return load(w.name)
}

// differs reports whether the file on disk is no longer the one that was loaded. A file that cannot be read differs. The file is
// read only if it has been touched, or was last read long ago.
func (w *watchedFile) differs() (bool, error) {
	info, err := os.Stat(w.name)
	switch {
	case err != nil:
		return true, err
	case w.isLeftBehind(info):
		return true, nil
	case w.isStream:
		return false, nil
	case !info.Mode().IsRegular():
		return true, fmt.Errorf("%s is no longer a file", w.name)
	case w.isAsCompared(info):
		return w.differed, nil
	}
	w.compared = nil
	file, err := os.Open(w.name)
	if err != nil {
		return true, err
	}
	defer file.Close()
	sum := sha256.New()
	if _, err := io.Copy(sum, file); err != nil {
		return true, err
	}
	w.differed = hex.EncodeToString(sum.Sum(nil)) != w.digest
	if time.Since(info.ModTime()).Abs() > timestampGrain {
		w.compared, w.comparedAt = info, time.Now()
	}
	return w.differed, nil
}

func (w *watchedFile) isAsCompared(info fs.FileInfo) bool {
	was := w.compared
	return was != nil && time.Since(w.comparedAt) < rereadInterval &&
		os.SameFile(info, was) && info.Size() == was.Size() && info.Mode() == was.Mode() && info.ModTime().Equal(was.ModTime())
}

func (d *Daemon) watchFile() {
	if !d.reloading.TryLock() {
		return
	}
	defer d.reloading.Unlock()
	if d.file == nil {
		return
	}
	differs, err := d.file.differs()
	d.update(func(p *gateway.Process) {
		p.FileError = err
		if !differs { // so any edit that was refused has been undone
			p.FileChangedAt, p.ReloadError, p.ReloadFailedAt = time.Time{}, nil, time.Time{}
		} else if p.FileChangedAt.IsZero() {
			p.FileChangedAt = time.Now()
		}
	})
}

// fileDiffers returns what watchFile last found.
func (d *Daemon) fileDiffers() bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.process.FileDiffers()
}
