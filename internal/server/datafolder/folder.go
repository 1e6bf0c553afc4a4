// Package datafolder keeps what a gateway must remember across a restart, in one SQLite file.
//
// The folder also has two empty files. The lock keeps a second gateway out. The stamp shows, by its modification time, until when a
// gateway ran. Packages history and revisions keep their own files in the same folder.
package datafolder

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"sync"
	"time"

	"github.com/gofrs/flock"

	"cptgw/gateway"
	"cptgw/gateway/saved"
	"cptgw/internal/server/sqlitefile"
)

const (
	databaseName = "cptgw.db"
	lockName     = "lock"
	stampName    = "ran-until"
)

// Folder is a data folder that this process has locked, or has tried to lock.
type Folder struct {
	dir    string
	lock   *flock.Flock // nil if the folder could not be locked
	stamp  *stamp       // nil until Begin
	health health

	using    sync.Mutex // guards the fields below, and is held during a Save
	database *database  // nil until the first Save in a new folder
	closed   bool
}

// Open locks the folder and returns what it holds. It fails only if the gateway must not start, because another gateway is using the
// folder or a later version of cptgw wrote it. Any other trouble is loggedSpans, and shows in [Folder.Status].
func Open(place Place, logger *slog.Logger) (*Folder, saved.Memory, error) {
	f := &Folder{health: health{logger: logger}}
	memory, err := f.open(place)
	if _, isLater := errors.AsType[laterFormatError](err); isLater || errors.Is(err, errInUse) {
		f.Close()
		return nil, saved.Memory{}, fmt.Errorf("the data folder %s %w", f.dir, err)
	}
	if err != nil {
		f.health.noteUnusable(err)
		if f.dir != "" && exists(f.path(databaseName)) {
			memory = saved.Memory{Damaged: true, RanUntil: time.Now()}
		}
	}
	return f, memory, nil
}

var errInUse = errors.New("is in use by another gateway; stop that one, or, if the two are a pair, give each its own --node or --data-dir")

func (f *Folder) open(place Place) (memory saved.Memory, err error) {
	if f.dir, err = place.path(); err != nil {
		return memory, err
	}
	if err := makeDir(f.dir); err != nil {
		return memory, err
	}
	usedBefore := exists(f.path(lockName)) || exists(f.path(databaseName))
	lock := flock.New(f.path(lockName))
	if got, err := lock.TryLock(); err != nil {
		return memory, err
	} else if !got {
		return memory, errInUse
	}
	f.lock = lock

	found, err := f.load()
	if err != nil {
		return memory, err
	}
	memory.Controllers = found.controllers
	// A file that was set aside as damaged counts as damage at each start, until the first Save has made a new database.
	if f.database == nil {
		if file := lastSetAside(f.dir); file != "" {
			memory.Damaged = true
			f.health.noteDamaged(file)
		}
	}
	if usedBefore {
		memory.RanUntil = ranUntil(f.dir, found.lastSave, time.Now())
	}
	return memory, nil
}

// load opens the database if there is a sound one. It renames a damaged one, and then returns no contents.
func (f *Folder) load() (found contents, err error) {
	f.database, found, err = loadDatabase(f.path(databaseName))
	if sqlitefile.IsDamage(err) {
		f.health.logger.Error("the data folder's file is damaged", "file", f.path(databaseName), "reason", err.Error())
		err = setAside(f.dir, time.Now())
	}
	return found, err
}

// Dir returns where the folder is. It is empty if no place could be found.
func (f *Folder) Dir() string { return f.dir }

// Store returns where the gateway saves its memory, or nil if the folder cannot be used.
func (f *Folder) Store() saved.Store {
	if f.health.isUnusable() {
		return nil
	}
	return f
}

// Status tells how the folder is doing. It is safe to call at any time, and never waits for the disk.
func (f *Folder) Status() gateway.DataFolderStatus { return f.health.status(time.Now()) }

// Begin records that a gateway is running, and must be called before the first write to a controller. It is separate from Open so
// that a start which fails does not count as a run.
func (f *Folder) Begin() {
	if f.lock != nil {
		f.stamp = startStamp(f.path(stampName), f.health.isBehind)
	}
}

// Save implements [saved.Store].
func (f *Folder) Save(changes []saved.Change) error {
	f.using.Lock()
	defer f.using.Unlock()
	if f.closed {
		return os.ErrClosed
	}
	f.health.noteSaving()
	err := f.save(changes)
	if err != nil && f.database != nil {
		// The next changes will not repeat the spans that were new in these, so each span log must be written anew.
		clear(f.database.loggedSpans)
	}
	f.health.noteSaved(f.dir, err)
	return err
}

func (f *Folder) save(changes []saved.Change) (err error) {
	file := f.path(databaseName)
	if f.database == nil {
		if !exists(file) {
			if err := createDatabase(file, changes); err != nil {
				return err
			}
		}
		if f.database, err = openDatabase(file); err != nil {
			return err
		}
	}
	// SQLite would go on writing to a file that has been deleted.
	if _, err := os.Stat(file); err != nil {
		return err
	}
	return f.database.save(changes)
}

// Close records an orderly stop, so the gateway must have ended its writes. If the stop cannot be recorded, the next start treats it
// as a crash.
func (f *Folder) Close() {
	if f.stamp != nil {
		f.stamp.stop()
	}
	if !f.using.TryLock() {
		return // a Save hangs, so the folder stays locked until the process ends
	}
	defer f.using.Unlock()
	if f.closed {
		return
	}
	f.closed = true
	var err error
	if f.database != nil {
		if f.stamp != nil {
			err = f.database.noteStop()
		}
		err = cmp.Or(err, f.database.Close())
	}
	if f.lock != nil {
		err = cmp.Or(err, f.lock.Unlock())
	}
	if err != nil {
		f.health.logger.Warn("the data folder was not closed in order", "reason", err.Error())
	}
}

func (f *Folder) path(name string) string { return filepath.Join(f.dir, name) }
