package spool

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"time"
)

const (
	// stampLayout is the time in the name of a rotated file. It sorts by age, and has no character that Windows forbids.
	stampLayout = "2006-01-02T15-04-05.000"
	// rotationRetry is how long to wait before another try at renaming a full file.
	rotationRetry = 10 * time.Second
)

// Rotation says where lines go, and how many of them are kept.
type Rotation struct {
	File         string
	MaxMegabytes int // of one file
	MaxFiles     int // older files to keep; 0 keeps all
}

// file appends to a regular file, and starts a new one when that is full.
type file struct {
	Rotation
	current *os.File    // nil after an error or a rotation, until the next write opens the file again
	opened  fs.FileInfo // identifies current
	mode    fs.FileMode
	size    int64
	begun   []byte    // the part of a line that a failed write has left at the end
	retryAt time.Time // zero unless the last rotation failed
	onError func(error)
}

// File takes lines. It may also be a pipe or a device.
type File interface {
	io.WriteCloser
	// Sync returns once what was written would outlast a power cut.
	Sync() error
}

// unrotated is a device, a pipe or a symbolic link, which must not be renamed.
type unrotated struct{ *os.File }

func (u unrotated) Sync() error { return syncFile(u.File) }

// syncFile does nothing for a pipe or a device, and accepts a file system that cannot sync.
func syncFile(f *os.File) error {
	if info, err := f.Stat(); err != nil || !info.Mode().IsRegular() {
		return err
	}
	if err := f.Sync(); !errors.Is(err, errors.ErrUnsupported) && !errors.Is(err, syscall.EINVAL) {
		return err
	}
	return nil
}

// OpenFile opens a file for appending. It fails at once if it could not later start a new file in that folder. A rotation can fail
// all the same, as it does on Windows while a viewer has the file open. The full file then keeps growing, and onError is called
// once.
func OpenFile(rotation Rotation, onError func(error)) (File, error) {
	f := &file{Rotation: rotation, mode: 0o640, onError: onError}
	if err := f.open(); err != nil {
		return nil, err
	}
	if info, err := os.Lstat(f.File); err != nil || !info.Mode().IsRegular() {
		return unrotated{f.current}, nil
	}
	if err := errors.Join(checkFolder(filepath.Dir(f.File)), f.endLine()); err != nil {
		f.Close()
		return nil, err
	}
	f.prune()
	return f, nil
}

func checkFolder(folder string) error {
	probe, err := os.CreateTemp(folder, ".cptgw-")
	if err != nil {
		return fmt.Errorf("no new file can be made in the folder %s when this one is full: %w", folder, errors.Unwrap(err))
	}
	return errors.Join(probe.Close(), os.Remove(probe.Name()))
}

func (f *file) open() error {
	// The file is opened for reading too, or opening a pipe would wait for its reader.
	opened, err := os.OpenFile(f.File, os.O_RDWR|os.O_CREATE|os.O_APPEND, f.mode)
	if err != nil {
		return err
	}
	info, err := opened.Stat()
	if err != nil {
		opened.Close()
		return err
	}
	f.current, f.opened, f.size, f.mode = opened, info, info.Size(), info.Mode().Perm()
	return nil
}

// endLine adds the newline to a last line that a power cut has cut short.
func (f *file) endLine() error {
	if f.size == 0 {
		return nil
	}
	var last [1]byte
	_, err := f.current.ReadAt(last[:], f.size-1)
	if err == nil && last[0] != '\n' {
		_, err = f.current.WriteString("\n")
		f.size++
	}
	return err
}

// Write appends lines. After an error the caller may go on with the rest of a line, and that line then stays whole and in one file.
func (f *file) Write(lines []byte) (int, error) {
	if f.hasBeenMoved() {
		_ = f.Sync() // the file is someone else's now
		f.Close()
		f.size = 0
	}
	if f.size > 0 && len(f.begun) == 0 && f.size+int64(len(lines)) > int64(f.MaxMegabytes)<<20 && !time.Now().Before(f.retryAt) {
		if err := f.Sync(); err != nil {
			return 0, err
		}
		f.rotate()
	}
	if f.current == nil {
		if err := f.open(); err != nil {
			return 0, err
		}
	}
	if f.size < int64(len(f.begun)) { // someone has emptied or deleted the file to make room
		if _, err := f.append(f.begun[f.size:]); err != nil {
			return 0, err
		}
	}
	n, err := f.append(lines)
	lineStart := bytes.LastIndexByte(lines[:n], '\n') + 1
	if lineStart > 0 {
		f.begun = nil
	}
	f.begun = append(f.begun, lines[lineStart:n]...)
	return n, err
}

// hasBeenMoved reports whether the open file has been renamed or deleted, as by logrotate. Further lines in it could be lost.
func (f *file) hasBeenMoved() bool {
	if f.current == nil {
		return false
	}
	named, err := os.Stat(f.File)
	return errors.Is(err, fs.ErrNotExist) || err == nil && !os.SameFile(named, f.opened)
}

// append closes the file after an error. A user who then deletes the file frees its room, which an open file would keep.
func (f *file) append(data []byte) (int, error) {
	n, err := f.current.Write(data)
	if f.size += int64(n); err != nil {
		f.Close()
	}
	return n, err
}

func (f *file) Sync() error {
	if f.current == nil {
		if err := f.open(); err != nil {
			return err
		}
	}
	err := syncFile(f.current)
	if err != nil {
		f.Close()
	}
	return err
}

func (f *file) rotate() {
	f.Close() // Windows renames no open file
	switch err := os.Rename(f.File, f.unusedName()); {
	case err == nil, errors.Is(err, fs.ErrNotExist):
		f.size, f.retryAt = 0, time.Time{}
		f.prune()
	case f.retryAt.IsZero():
		f.onError(err)
		fallthrough
	default:
		f.retryAt = time.Now().Add(rotationRetry)
	}
}

// nameParts returns what stands before and after the time in an older file's name.
func (f *file) nameParts() (before, after string) {
	after = filepath.Ext(f.File)
	return strings.TrimSuffix(filepath.Base(f.File), after) + "-", after
}

func (f *file) unusedName() string {
	before, after := f.nameParts()
	for at := time.Now().UTC(); ; at = at.Add(time.Millisecond) {
		name := filepath.Join(filepath.Dir(f.File), before+at.Format(stampLayout)+after)
		if _, err := os.Lstat(name); err != nil {
			return name
		}
	}
}

// prune deletes the oldest rotated files beyond MaxFiles. A file that cannot be deleted is tried again at the next rotation.
func (f *file) prune() {
	if f.MaxFiles == 0 {
		return
	}
	before, after := f.nameParts()
	entries, _ := os.ReadDir(filepath.Dir(f.File)) // sorted by name
	var older []string
	for _, entry := range entries {
		if _, err := time.Parse(stampLayout, strings.TrimSuffix(strings.TrimPrefix(entry.Name(), before), after)); err == nil &&
			len(entry.Name()) == len(before+stampLayout+after) {
			older = append(older, entry.Name())
		}
	}
	for _, name := range older[:max(len(older)-f.MaxFiles, 0)] {
		_ = os.Remove(filepath.Join(filepath.Dir(f.File), name))
	}
}

func (f *file) Close() error {
	if f.current == nil {
		return nil
	}
	err := f.current.Close()
	f.current = nil
	return err
}
